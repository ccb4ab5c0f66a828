"""Compiling or loading every kernel before it is needed."""

import math

import numpy as np

from stablerota.chains.estimating import load_kernel
from stablerota.chains.solution import solve
from stablerota.chains.space import chain_space
from stablerota.exports.batches import ListedBatch
from stablerota.exports.text import json_chains
from stablerota.families import blocks, pinned
from stablerota.formats.files.large_json import parse_with_coded_lists
from stablerota.overlaps.two_sided import small_overlaps
from stablerota.pools.warming import warm_up_pools
from stablerota.rota.solvers.warming import warm_up_planner


def warm_up() -> None:
    """Compile or load every kernel now, so that no later call waits for it.

    After an install this takes about a minute, and from then on about a second.

    Examples
    --------
    >>> warm_up()
    """
    # Each call is the smallest job that reaches some kernels.
    solve(pinned(2))  # Long lists and short ones take different kernels.
    small_overlaps(pinned(4), 6, seconds=math.inf)  # Compiling would use up any time limit.
    load_kernel()
    warm_up_pools()
    warm_up_planner()
    parse_with_coded_lists(b"{}")
    _export_one_chain()


def _export_one_chain() -> None:
    instance = blocks(2)
    space = chain_space(instance)
    codes, _ = space.batch(space.start, 1)
    batch = ListedBatch(np.arange(1), space.scores(codes), codes)
    next(json_chains(instance, space, [batch]))
