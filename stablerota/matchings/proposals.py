"""Extended Gale-Shapley, and Algorithm 1 of Ganesh et al., which finds a largest set of disjoint stable matchings."""

from collections.abc import Iterator

import numpy as np

from stablerota.base.arrays import NOBODY, Bools, Int32s, Int64s
from stablerota.errors import InputError
from stablerota.kernels.proposals import propose, release
from stablerota.matchings.chain import Chain
from stablerota.matchings.market import Market, as_market
from stablerota.preferences.instance import AnyMatching, Instance
from stablerota.preferences.side import Side, SideName


def is_left(side: SideName) -> bool:
    """Whether a side that a user named is the left one. Raise InputError if there is no such side."""
    if side not in ("left", "right"):
        raise InputError(f'The side is "left" or "right", not {side!r}.')
    return side == "left"


def _rounds(market: Market, side: SideName, after: Int64s | None = None) -> Iterator[Int32s]:
    """Yield stable matchings, each the best for `side` of those that are strictly worse for it than the one before.

    `after` holds the left entries of a stable matching to start after.
    """
    left = is_left(side)
    proposers = market.left_lists if left else market.right_lists
    receivers = market.right_lists if left else market.left_lists
    twins = market.left_twins if left else market.right_twins
    pointers = proposers.offsets[:-1].copy()
    # A receiver with no seat accepts nobody.
    cutoffs = np.where(receivers.quotas > 0, receivers.offsets[1:], receivers.offsets[:-1])
    held = np.zeros(len(receivers.choices), bool)
    engaged: Bools | None = None  # Which receivers held someone in the matching before, if there was one.
    if after is not None:
        people = np.flatnonzero(after != NOBODY)
        entries = after[people]
        holding_receivers = market.left.choices[entries] if left else people
        receiver_entries = twins[entries] if left else entries
        np.minimum.at(cutoffs, holding_receivers, receiver_entries)
        engaged = np.bincount(holding_receivers, minlength=len(cutoffs)) > 0
    while engaged is None or engaged.any():
        loads = propose(proposers, receivers, twins, pointers, cutoffs, held)
        # A receiver that let its holders go and is not full again would take them back, so the new matching is not
        # stable. No other pair can block it.
        if engaged is not None and (loads < receivers.quotas)[engaged].any():
            return
        matching = np.full(len(market.left), NOBODY, np.int32)
        release(receivers, loads, cutoffs, held, matching, left)
        yield matching
        engaged = loads > 0


def stable_matching(source: Instance | Market, side: SideName = "left") -> Int32s:
    """The stable matching that is best for every member of one side (Gale and Shapley 1962), in linear time.

    Parameters
    ----------
    source : Instance or Market
        An instance has its ties broken with seed 0.
    side : {"left", "right"}, optional
        Who proposes, and does best.

    Returns
    -------
    ndarray
        Each person's place index, or -1.

    Raises
    ------
    InputError
        If there is no such side.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> stable_matching(cyclic(3)).tolist(), stable_matching(cyclic(3), "right").tolist()
    ([0, 1, 2], [2, 0, 1])
    """
    return next(_rounds(as_market(source), side))


def disjoint_matchings(source: Instance | Market, side: SideName = "left") -> Chain:
    """A largest set of stable matchings that share no pair: Algorithm 1 of Ganesh et al., in linear time.

    Parameters
    ----------
    source : Instance or Market
        An instance has its ties broken with seed 0.
    side : {"left", "right"}, optional
        Of all longest chains, the result is the best for this side.

    Returns
    -------
    Chain
        From left-best to right-best. If nobody can be matched, it is one empty matching.

    Raises
    ------
    InputError
        If there is no such side.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> disjoint_matchings(cyclic(3)).places.tolist()
    [[0, 1, 2], [1, 2, 0], [2, 0, 1]]
    """
    market = as_market(source)
    matchings = list(_rounds(market, side))
    if not is_left(side):
        matchings.reverse()
    return market.chain(np.array(matchings))


def next_disjoint(source: Instance | Market, matching: AnyMatching, side: SideName = "left") -> Int32s | None:
    """The best stable matching for a side in which all its matched members fare worse than in a given one.

    Parameters
    ----------
    source : Instance or Market
        An instance has its ties broken with seed 0.
    matching : array or dict
        A stable matching, as place indices or by name.
    side : {"left", "right"}, optional
        Who is to fare worse.

    Returns
    -------
    ndarray or None
        Each person's place index, or -1. None if there is no such matching.

    Raises
    ------
    InputError
        If a matching is not stable. The message names a blocking pair.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> next_disjoint(cyclic(3), [1, 2, 0]).tolist(), next_disjoint(cyclic(3), [2, 0, 1])
    ([2, 0, 1], None)
    """
    market = as_market(source)
    return next(_rounds(market, side, market.stable_entries(matching)), None)


def gs_lists(source: Instance | Market, side: SideName | None = None) -> Instance:
    """The lists that extended Gale-Shapley leaves.

    Parameters
    ----------
    source : Instance or Market
        An instance has its ties broken with seed 0.
    side : {"left", "right"}, optional
        Who proposes. By default, each side in turn.

    Returns
    -------
    Instance
        With strict lists, and the same stable matchings (Gusfield and Irving 1989, theorem 1.2.5).

    Raises
    ------
    InputError
        If there is no such side.

    Examples
    --------
    >>> lists = {"left": {"Ann": ["ICU", "ER"], "Bo": ["ICU", "ER"]}, "right": {"ICU": ["Bo", "Ann"], "ER": None}}
    >>> gs_lists(Instance.from_dict(lists)).to_dict()["left"]
    {'Ann': ['ER'], 'Bo': ['ICU']}
    """
    market = as_market(source)
    people = market.left.raters
    places = market.left.choices
    twins = market.left_twins
    kept = twins != NOBODY
    if side is None or is_left(side):
        # Each place deletes the people below its worst holder in the left-best matching.
        left_best = market.entries_of(stable_matching(market))
        kept &= twins <= market.worst_holders(left_best)[places]
    if side is None or not is_left(side):
        # Each person deletes the places below their own in the right-best matching.
        right_best = market.entries_of(stable_matching(market, "right"))
        last_entry = right_best[people]
        kept &= (last_entry == NOBODY) | (np.arange(len(people)) <= last_entry)
    people = people[kept]
    places = places[kept]
    return Instance(
        Side.from_entries(market.left.label, market.left.names, people, places, np.flatnonzero(kept)),
        Side.from_entries(market.right.label, market.right.names, places, people, twins[kept]),
        market.instance.capacities,
    )
