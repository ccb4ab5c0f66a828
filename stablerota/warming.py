"""Compile or load the kernels ahead of need."""

from stablerota.families import pinned
from stablerota.solution import solve
from stablerota.space import chain_space


def warm_up() -> None:
    """Run every kernel once. After an install this takes several seconds, and from then on a fraction of one."""
    instance = pinned(2)
    solve(instance)
    space = chain_space(instance)
    codes, _ = space.batch(space.start, 1)
    space.decode(codes)
    space.scores(codes)
