"""Small overlaps of a two-sided instance, whose formula is its rotation poset."""

import math
import time

import numpy as np

from stablerota.base.arrays import Bools, Int32s, pair_keys
from stablerota.chains.levels import sequence_levels
from stablerota.chains.optimise import best_levels
from stablerota.chains.space import space_of
from stablerota.matchings.market import Market, as_market
from stablerota.matchings.proposals import disjoint_matchings
from stablerota.matchings.rotations import START, RotationPoset, rotation_poset
from stablerota.overlaps.formula import FALSE, Formula
from stablerota.overlaps.result import DEFAULT_SECONDS, Overlaps, answer, check_request, too_few
from stablerota.overlaps.search import MOST_LISTED, least_overlap
from stablerota.preferences.instance import Instance

# The least time that the lower bound gets, however short the budget is. It is polynomial, and usually quick.
_LEAST_SECONDS_FOR_BOUND = 2.0


def small_overlaps(
    source: Instance | Market, size: int, overlap: int | None = None, seconds: float = DEFAULT_SECONDS
) -> Overlaps:
    """Distinct stable matchings of which any two share few pairs.

    Pairs that are in every stable matching count towards every overlap. No polynomial method is known, so the search
    has a budget; what it calls impossible or optimal is proved.

    Parameters
    ----------
    source : Instance or Market
        An instance has its ties broken with seed 0.
    size : int
        How many matchings, up to 1,000.
    overlap : int, optional
        The most pairs that two may share. By default, as few as can be.
    seconds : float, optional
        The time for the search.

    Returns
    -------
    Overlaps
        Its `status` says whether the matchings were found, are impossible, or neither within the time.

    Raises
    ------
    InputError
        If a number is out of range.

    Examples
    --------
    >>> from stablerota.families import doubling
    >>> result = small_overlaps(doubling(4), 7)
    >>> len(result.chain), result.overlap, result.optimal
    (7, 2, True)
    >>> small_overlaps(doubling(4), 7, overlap=1).status
    'impossible'
    """
    check_request(size, overlap, seconds)
    market = as_market(source)
    deadline = time.monotonic() + seconds
    disjoint = disjoint_matchings(market)
    if len(disjoint) >= size:
        return answer(market, disjoint.places[:size], overlap=0, lower_bound=0, allowed=overlap)

    poset = rotation_poset(market)
    listed = _listed(poset, MOST_LISTED + 1)
    if len(listed) < size:
        return too_few(market, size, overlap)

    formula = _formula(poset)
    start, lower = _start_and_bound(poset, formula, size, deadline)
    solutions, lower = least_overlap(formula, listed, start, lower, overlap, deadline)
    return answer(market, _matchings_by_rank(poset, solutions), formula.overlap(solutions), lower, overlap)


def _start_and_bound(poset: RotationPoset, formula: Formula, size: int, deadline: float) -> tuple[Bools, int]:
    """Return the `size` solutions with the fewest repeats, and a lower bound on the overlap.

    No other solutions share fewer pairs on average, two by two. The overlap of any set is at least its own average, so
    the average of these solutions bounds it.
    """
    deadline = max(deadline, time.monotonic() + _LEAST_SECONDS_FOR_BOUND)
    levels = best_levels(sequence_levels(poset, size), spread=True, deadline=deadline)
    # Matching i has applied the nodes whose level is at most i. The end node has no variable.
    solutions = levels[:-1] <= np.arange(size)[:, None]
    if time.monotonic() >= deadline:
        # The repeats may not be the fewest. The caller has already ruled out an overlap of 0.
        return solutions, max(formula.fixed_pairs, 1)
    total_overlap = int(np.triu(formula.overlaps(solutions), 1).sum())
    mean_rounded_up = -(-total_overlap // math.comb(size, 2))
    return solutions, mean_rounded_up


def _matchings_by_rank(poset: RotationPoset, solutions: Bools) -> Int32s:
    """Turn solutions into matchings, with the one that the people rank best first."""
    left_ranks = solutions @ poset.change_of(poset.left_rank)[:-1]
    matchings = []
    for applied in solutions[np.argsort(left_ranks, kind="stable")]:
        # In a sequence of one matching, the applied nodes have level 0. The others, and the end, have level 1.
        levels = np.append(~applied, True).astype(np.int64)
        matchings.append(poset.matchings_at(levels))
    return np.vstack(matchings)


def _formula(poset: RotationPoset) -> Formula:
    """Write the poset as a formula, in which variable n + 1 says that node n is applied.

    START is always applied, so its variable is TRUE. The end is never applied, so its literal is FALSE.
    """
    literal_of_node = np.append(np.arange(1, poset.end + 1), FALSE)
    # Pairs with the same maker and the same breaker are held together, so they share a row.
    _, pairs, weights = np.unique(pair_keys(poset.made_by, poset.broken_by), return_index=True, return_counts=True)
    held = np.column_stack([literal_of_node[poset.made_by[pairs]], literal_of_node[poset.broken_by[pairs]]])
    # Each arc says that its earlier rotation is applied, or its later one is not.
    clauses = literal_of_node[poset.arcs + 1] * [1, -1]
    return Formula(poset.end, clauses, held, weights)


def _listed(poset: RotationPoset, most: int) -> Bools:
    """List up to `most` stable matchings, as solutions of the formula."""
    space = space_of(sequence_levels(poset, 1))
    codes, _ = space.batch(space.start, most)
    solutions = np.zeros((len(codes), poset.end), bool)
    solutions[:, START] = True
    solutions[:, space.moves.bit_rotation] = np.unpackbits(codes, axis=1, count=space.bits, bitorder="little")
    return solutions
