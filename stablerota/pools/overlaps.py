"""Small overlaps of a pool."""

import time

import numpy as np

from stablerota.overlaps.result import DEFAULT_SECONDS, Overlaps, answer, check_request, too_few
from stablerota.overlaps.search import MOST_LISTED, least_overlap
from stablerota.pools.formula import PoolFormula
from stablerota.pools.market import PoolMarket, pool_market
from stablerota.preferences.pool import Pool


def small_overlaps(
    pool: Pool, size: int, overlap: int | None = None, seconds: float = DEFAULT_SECONDS, *, seed: int = 0
) -> Overlaps:
    """Distinct stable matchings of which any two share few pairs, as `stablerota.small_overlaps` finds for two sides.

    Parameters
    ----------
    pool : Pool
    size : int
        How many matchings, up to 1,000.
    overlap : int, optional
        The most pairs that two may share. By default, as few as can be.
    seconds : float
        The time for the search.
    seed : int
        The seed of the lottery that breaks ties. What is proved holds for that lottery.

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
    >>> from stablerota import load_example
    >>> result = small_overlaps(load_example("pairs"), 3)
    >>> len(result.chain), result.optimal
    (3, True)
    """
    return overlaps_of(pool_market(pool, seed), size, overlap, seconds)


def overlaps_of(market: PoolMarket, size: int, overlap: int | None, seconds: float) -> Overlaps:
    """Do what `small_overlaps` does, for a pool whose ties are already broken."""
    check_request(size, overlap, seconds)
    if not market.solvable:
        return too_few(market, size, overlap)
    deadline = time.monotonic() + seconds
    pool_formula = PoolFormula(market)
    disjoint = pool_formula.greedy_disjoint()
    if len(disjoint) >= size:
        return answer(market, pool_formula.partners(disjoint[:size]), overlap=0, lower_bound=0, allowed=overlap)

    listed = pool_formula.first_solutions(MOST_LISTED + 1)
    if len(listed) < size:
        return too_few(market, size, overlap)

    formula = pool_formula.formula
    lower = formula.fixed_pairs
    if size > pool_formula.disjoint_bound():
        lower = max(lower, 1)
    # The search starts from the disjoint matchings, repeated in turn until there are enough.
    start = disjoint[np.arange(size) % len(disjoint)]
    solutions, lower = least_overlap(formula, listed, start, lower, overlap, deadline)
    return answer(market, pool_formula.partners(solutions), formula.overlap(solutions), lower, overlap)
