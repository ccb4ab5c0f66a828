"""Random and structured instances, for experiments, checks and benchmarks."""

import random
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s
from stablerota.base.limits import MAX_ENTRIES
from stablerota.errors import InputError, TooLargeError
from stablerota.preferences.instance import Instance

__all__ = ["blocks", "correlated", "cyclic", "doubling", "pinned", "tangled", "uniform"]


def _check_size(size: int, entries: int) -> None:
    if size < 1:
        raise InputError(f"The size must be 1 or more, not {size}.")
    if entries > MAX_ENTRIES:
        raise TooLargeError(f"Size {size:,} needs {entries:,} list entries, and the limit is {MAX_ENTRIES:,}.")


def _indices(size: int) -> Int32s:
    """Return the indices of one side's members, after checking that complete lists of this size are allowed."""
    _check_size(size, 2 * size**2)
    return np.arange(size, dtype=np.int32)


def _renamed(instance: Instance, suffixes: list[str]) -> Instance:
    """Call the people "m" and the places "w", each followed by the suffix of their index."""
    return replace(
        instance,
        left=replace(instance.left, names=tuple(f"m{suffix}" for suffix in suffixes)),
        right=replace(instance.right, names=tuple(f"w{suffix}" for suffix in suffixes)),
    )


def uniform(size: int, seed: int = 0) -> Instance:
    """Complete lists, each shuffled independently.

    Parameters
    ----------
    size : int
        The number of people, and of places.
    seed : int, optional
        The same seed gives the same instance.

    Returns
    -------
    Instance
        People m1, m2, ... and places w1, w2, ... of one seat each.

    Raises
    ------
    InputError
        If an argument is out of range.
    TooLargeError
        If the lists would pass the limit on entries.

    Examples
    --------
    >>> uniform(3).to_dict()["left"]["m1"]
    ['w2', 'w3', 'w1']
    """
    members = _indices(size).tolist()
    shuffler = random.Random(seed)
    lists = np.array([shuffler.sample(members, size) for _ in range(2 * size)], np.int32)
    return Instance.from_arrays(lists[:size], lists[size:])


def correlated(size: int, seed: int = 0, correlation: float = 0.5) -> Instance:
    """Complete lists, sorted by normally distributed scores on which the members of a side partly agree.

    Parameters
    ----------
    size : int
        The number of people, and of places.
    seed : int, optional
        The same seed gives the same instance.
    correlation : float, optional
        The correlation between any two members' scores. At 0 the lists are independent, and at 1 they are all equal.

    Returns
    -------
    Instance
        People m1, m2, ... and places w1, w2, ... of one seat each.

    Raises
    ------
    InputError
        If an argument is out of range.
    TooLargeError
        If the lists would pass the limit on entries.

    Examples
    --------
    >>> lists = correlated(5, correlation=1).to_dict()["left"]
    >>> lists["m1"] == lists["m2"]
    True
    """
    if not 0 <= correlation <= 1:
        raise InputError(f"The correlation must be from 0 to 1, not {correlation}.")
    _check_size(size, 2 * size**2)
    generator = np.random.default_rng(seed)
    # The first axis is the side. All raters of a side have the same shared scores.
    shared = generator.normal(size=(2, 1, size))
    personal = generator.normal(size=(2, size, size))
    scores = correlation**0.5 * shared + (1 - correlation) ** 0.5 * personal
    left, right = np.argsort(scores)
    return Instance.from_arrays(left, right)


def _cyclic_lists(size: int) -> tuple[Int32s, Int32s]:
    steps = _indices(size)
    left = np.add.outer(steps, steps) % size
    return left, np.roll(left, -1, axis=1)


def cyclic(size: int, seed: int = 0) -> Instance:
    """A Latin square. Its one longest chain has `size` matchings and uses every pair.

    Parameters
    ----------
    size : int
        The number of people, and of places.
    seed : int, optional
        Unused, so that every family is called alike.

    Returns
    -------
    Instance
        People m1, m2, ... and places w1, w2, ... of one seat each.

    Raises
    ------
    InputError
        If an argument is out of range.
    TooLargeError
        If the lists would pass the limit on entries.

    Examples
    --------
    >>> cyclic(3).to_dict()["left"]["m2"]
    ['w2', 'w3', 'w1']
    """
    return Instance.from_arrays(*_cyclic_lists(size))


def _doubling_lists(size: int) -> tuple[Int32s, Int32s]:
    steps = _indices(size)
    if size.bit_count() != 1:
        raise InputError(f"The size of this family must be a power of two, not {size}.")
    left = np.bitwise_xor.outer(steps, steps)
    return left, left[:, ::-1].copy()


def doubling(size: int, seed: int = 0) -> Instance:
    """Irving and Leather's family: 2, 10, 268, 195,472, ... stable matchings for sizes 2, 4, 8, 16, ...

    Parameters
    ----------
    size : int
        The number of people, and of places: a power of two.
    seed : int, optional
        Unused, so that every family is called alike.

    Returns
    -------
    Instance
        People m1, m2, ... and places w1, w2, ... of one seat each.

    Raises
    ------
    InputError
        If an argument is out of range.
    TooLargeError
        If the lists would pass the limit on entries.

    Examples
    --------
    >>> from stablerota import stable_matchings
    >>> len(list(stable_matchings(doubling(4))))
    10
    """
    return Instance.from_arrays(*_doubling_lists(size))


def _side_by_side(markets: list[tuple[Int32s, Int32s]]) -> Instance:
    """Join the lists of several markets into one instance, in which everyone accepts only their own market."""
    sizes = [len(left) for left, _ in markets]
    lists = np.full((2, sum(sizes), max(sizes)), NOBODY, np.int32)
    start = 0
    for market, size in zip(markets, sizes, strict=True):
        lists[:, start : start + size, :size] = np.array(market) + start
        start += size
    return Instance.from_arrays(lists[0], lists[1])


def pinned(size: int, seed: int = 0) -> Instance:
    """`doubling` with one more pair that is in every stable matching, so that each of those is a longest chain.

    Parameters
    ----------
    size : int
        The size of the `doubling` instance: a power of two.
    seed : int, optional
        Unused, so that every family is called alike.

    Returns
    -------
    Instance
        The added pair is m0 and w0.

    Raises
    ------
    InputError
        If an argument is out of range.
    TooLargeError
        If the lists would pass the limit on entries.

    Examples
    --------
    >>> from stablerota import count_chains
    >>> count = count_chains(pinned(8))
    >>> count.length, count.exact
    (1, 268)
    """
    instance = _side_by_side([_doubling_lists(size), _cyclic_lists(1)])
    return _renamed(instance, [*map(str, range(1, size + 1)), "0"])


def blocks(size: int, seed: int = 0) -> Instance:
    """`cyclic(3)` beside `size` copies of `cyclic(5)`: 10**size chains of three matchings.

    Parameters
    ----------
    size : int
        The number of copies.
    seed : int, optional
        Unused, so that every family is called alike.

    Returns
    -------
    Instance
        Person m2.1 is the second of the first copy.

    Raises
    ------
    InputError
        If an argument is out of range.
    TooLargeError
        If the lists would pass the limit on entries.

    Examples
    --------
    >>> from stablerota import count_chains
    >>> count = count_chains(blocks(6))
    >>> count.length, count.exact
    (3, 1000000)
    """
    _check_size(size, entries=2 * (3**2 + size * 5**2))
    block_sizes = [3, *[5] * size]
    instance = _side_by_side([_cyclic_lists(members) for members in block_sizes])
    suffixes = [f"{member + 1}.{block}" for block, members in enumerate(block_sizes) for member in range(members)]
    return _renamed(instance, suffixes)


def tangled(size: int, seed: int = 0) -> Instance:
    """`doubling` after size/2 random swaps of neighbours in lists: many long chains, and no symmetry.

    Parameters
    ----------
    size : int
        The number of people, and of places: a power of two.
    seed : int, optional
        The same seed gives the same instance.

    Returns
    -------
    Instance
        People m1, m2, ... and places w1, w2, ... of one seat each.

    Raises
    ------
    InputError
        If an argument is out of range.
    TooLargeError
        If the lists would pass the limit on entries.

    Examples
    --------
    >>> from stablerota import count_chains
    >>> count = count_chains(tangled(16, 0))
    >>> count.length, count.exact
    (13, 66201560)
    """
    lists = np.vstack(_doubling_lists(size))
    generator = random.Random(seed)
    for _ in range(size // 2):
        row = generator.randrange(2 * size)
        column = generator.randrange(size - 1)
        lists[row, [column, column + 1]] = lists[row, [column + 1, column]]
    return Instance.from_arrays(lists[:size], lists[size:])


FAMILIES: dict[str, Callable[[int, int], Instance]] = {
    family.__name__: family for family in (uniform, correlated, cyclic, doubling, pinned, blocks, tangled)
}
