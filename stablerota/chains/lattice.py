"""The lattice of stable matchings, ordered from left-best to right-best."""

from collections.abc import Iterable, Iterator

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s, Int64s
from stablerota.chains.enumeration import batch_size
from stablerota.chains.levels import at_most, sequence_levels
from stablerota.chains.space import ChainSpace, space_of
from stablerota.errors import InputError
from stablerota.matchings.chain import Chain
from stablerota.matchings.market import Market, as_market
from stablerota.matchings.rotations import START, rotation_poset
from stablerota.preferences.instance import AnyMatching, Instance

Interval = tuple[AnyMatching, AnyMatching]


def dominates(source: Instance | Market, first: AnyMatching, second: AnyMatching, *, strictly: bool = False) -> bool:
    """Whether every person does at least as well in one stable matching as in another.

    Parameters
    ----------
    source : Instance or Market
        An instance has its ties broken with seed 0.
    first, second : array or dict
        Stable matchings, as place indices or by name.
    strictly : bool, optional
        Ask that every matched person does better, and that there is one.

    Returns
    -------
    bool
        True if `first` dominates `second`.

    Raises
    ------
    InputError
        If a matching is not stable. The message names a blocking pair.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> dominates(cyclic(3), [0, 1, 2], [1, 2, 0], strictly=True)
    True
    """
    market = as_market(source)
    # Within one person's list, a lower entry is a better one.
    first_entries = market.stable_entries(first)
    second_entries = market.stable_entries(second)
    if not strictly:
        return bool((first_entries <= second_entries).all())
    matched = first_entries != NOBODY
    return bool(matched.any() and (first_entries < second_entries)[matched].all())


def sort_into_chain(source: Instance | Market, matchings: Iterable[AnyMatching]) -> Chain:
    """Give each person their i-th best place among some stable matchings, for each i.

    The results are stable, and each dominates the next (Teo and Sethuraman 1998). They hold the same pairs
    equally often, so disjoint matchings stay disjoint.

    Parameters
    ----------
    source : Instance or Market
        An instance has its ties broken with seed 0.
    matchings : iterable of array or dict
        Stable matchings in any order.

    Returns
    -------
    Chain
        As many matchings, from left-best to right-best.

    Raises
    ------
    InputError
        If a matching is not stable. The message names a blocking pair.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> sort_into_chain(cyclic(3), [[2, 0, 1], [0, 1, 2]]).places.tolist()
    [[0, 1, 2], [2, 0, 1]]
    """
    market = as_market(source)
    rows = [market.stable_entries(matching) for matching in matchings]
    entries: Int64s = np.array(rows, np.int64).reshape(len(rows), len(market.left))
    place_or_nobody = np.append(market.left.choices, NOBODY)
    return market.chain(place_or_nobody[np.sort(entries, axis=0)])


def meet(source: Instance | Market, first: AnyMatching, second: AnyMatching) -> Int32s:
    """The stable matching that gives each person the better of their two places.

    Parameters
    ----------
    source : Instance or Market
        An instance has its ties broken with seed 0.
    first, second : array or dict
        Stable matchings, as place indices or by name.

    Returns
    -------
    ndarray
        Each person's place index, or -1.

    Raises
    ------
    InputError
        If a matching is not stable. The message names a blocking pair.

    Examples
    --------
    >>> from stablerota.families import doubling
    >>> meet(doubling(4), [1, 0, 2, 3], [0, 1, 3, 2]).tolist()
    [0, 1, 2, 3]
    """
    return sort_into_chain(source, [first, second]).places[0, :]


def join(source: Instance | Market, first: AnyMatching, second: AnyMatching) -> Int32s:
    """The stable matching that gives each person the worse of their two places.

    Parameters
    ----------
    source : Instance or Market
        An instance has its ties broken with seed 0.
    first, second : array or dict
        Stable matchings, as place indices or by name.

    Returns
    -------
    ndarray
        Each person's place index, or -1.

    Raises
    ------
    InputError
        If a matching is not stable. The message names a blocking pair.

    Examples
    --------
    >>> from stablerota.families import doubling
    >>> join(doubling(4), [1, 0, 2, 3], [0, 1, 3, 2]).tolist()
    [1, 0, 3, 2]
    """
    return sort_into_chain(source, [first, second]).places[1, :]


def matching_space(source: Instance | Market, between: Interval | None = None) -> ChainSpace:
    """The stable matchings as chains of length one, to count, sample or list in batches.

    Parameters
    ----------
    source : Instance or Market
        An instance has its ties broken with seed 0.
    between : (matching, matching), optional
        Two stable matchings, the first dominating the second. Only they and those between them count.

    Returns
    -------
    ChainSpace
        Its `length` is 1.

    Raises
    ------
    InputError
        If those of `between` are not stable, or are in the wrong order.

    Examples
    --------
    >>> from stablerota import count_chains, families
    >>> count_chains(matching_space(families.doubling(16))).exact
    195472
    """
    poset = rotation_poset(source)
    levels = sequence_levels(poset, 1)
    if between is None:
        return space_of(levels)
    upper_pairs, lower_pairs = (np.isin(poset.entry, poset.market.stable_entries(matching)) for matching in between)
    # Every pair of the upper matching has been made, and no pair of the lower one has been broken.
    narrowed = levels.narrowed(
        at_most(poset.made_by[upper_pairs], START, 0),
        at_most(START, poset.broken_by[lower_pairs], -1),
    )
    if narrowed is None:
        raise InputError("The first matching must dominate the second: every person does at least as well in it.")
    return space_of(narrowed)


def stable_matchings(source: Instance | Market, between: Interval | None = None) -> Iterator[Int32s]:
    """Every stable matching, in flat memory.

    Parameters
    ----------
    source : Instance or Market
        An instance has its ties broken with seed 0.
    between : (matching, matching), optional
        Two stable matchings, the first dominating the second. Only they and those between them count.

    Yields
    ------
    ndarray
        Each person's place index, or -1. The left-best matching comes first.

    Raises
    ------
    InputError
        If those of `between` are not stable, or are in the wrong order.

    Examples
    --------
    >>> from stablerota.families import doubling
    >>> sum(1 for _ in stable_matchings(doubling(8)))
    268
    """
    space = matching_space(source, between)
    cursor: bytes | None = space.start
    while cursor is not None:
        codes, cursor = space.batch(cursor, batch_size(space))
        yield from space.decode(codes)[:, 0]
