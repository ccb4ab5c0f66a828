"""One stable matching of a pool, or the odd cycles that prevent one."""

from stablerota.base.arrays import Int32s
from stablerota.matchings.stability import blocking_pairs as blocking_both_ways
from stablerota.matchings.teams import require_pairs
from stablerota.pools.market import pool_market
from stablerota.preferences.instance import AnyMatching
from stablerota.preferences.pool import Pool, checked_pool


def stable_matching(pool: Pool, seed: int = 0) -> Int32s | None:
    """One stable matching, by Irving's algorithm, in time linear in the lists.

    Parameters
    ----------
    pool : Pool
    seed : int
        The seed of the lottery that breaks ties. If that has no stable matching, up to 99 further seeds are tried. The
        matching is stable for the lists as given too. With ties, None does not prove that those lists have none.

    Returns
    -------
    ndarray or None
        The index of each person's partner, or -1. None if no matching is stable; `odd_cycles` then says why.

    Examples
    --------
    >>> pool = Pool.from_dict({"people": {"Ann": ["Cy", "Bo"], "Bo": ["Ann"], "Cy": ["Ann"]}})
    >>> pool.name_matching(stable_matching(pool))
    {'Ann': 'Cy', 'Bo': None, 'Cy': 'Ann'}
    """
    market = pool_market(pool, seed)
    return market.partition if market.solvable else None


def odd_cycles(pool: Pool, seed: int = 0) -> list[list[str]]:
    """Why no matching is stable: the odd cycles of Tan's stable partition.

    Parameters
    ----------
    pool : Pool
    seed : int
        The seed of the lottery that breaks ties.

    Returns
    -------
    list of list of str
        Cycles of 3, 5, ... people, shortest first, in which each prefers the next to the one before. There are none
        exactly if a stable matching exists. Without one person of each cycle, the others have one.

    Examples
    --------
    >>> odd_cycles(Pool.from_dict({"people": {"Ann": ["Bo", "Cy"], "Bo": ["Cy", "Ann"], "Cy": ["Ann", "Bo"]}}))
    [['Ann', 'Bo', 'Cy']]
    """
    return pool_market(pool, seed).odd_cycles


def blocking_pairs(pool: Pool, matching: AnyMatching) -> list[tuple[str, str]]:
    """The pairs of people who would both strictly rather have each other. A stable matching has none.

    Parameters
    ----------
    pool : Pool
    matching : mapping or array_like
        Each person's partner, by name or index. People who are left out have none.

    Returns
    -------
    list of (str, str)
        Each pair once.

    Raises
    ------
    InputError
        If a pair of the matching is not mutual, or not on both lists.

    Examples
    --------
    >>> pool = Pool.from_dict({"people": {"Ann": ["Cy", "Bo"], "Bo": ["Ann"], "Cy": ["Ann"]}})
    >>> blocking_pairs(pool, {"Ann": "Bo", "Bo": "Ann"})
    [('Ann', 'Cy')]
    """
    people = checked_pool(pool).people
    partners = pool.index_matching(matching)
    require_pairs(people, partners)
    # The two-sided check finds each pair from both of its ends.
    pairs = blocking_both_ways(pool, partners)
    return [(person, other) for person, other in pairs if people.numbers[person] < people.numbers[other]]
