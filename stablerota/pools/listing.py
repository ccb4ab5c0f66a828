"""Every stable matching of a pool."""

from collections.abc import Sequence

from stablerota.chains.conditions import Condition
from stablerota.chains.enumeration import ChainStream
from stablerota.pools.market import pool_market
from stablerota.pools.space import PoolSpace, pool_space
from stablerota.preferences.pool import Pool


def matching_space(pool: Pool, conditions: Sequence[Condition] = (), *, seed: int = 0) -> PoolSpace:
    """The stable matchings as chains of one, for `count_chains`, `sample_chains`, or listing in batches.

    Parameters
    ----------
    pool : Pool
    conditions : sequence of Condition
        Pairs to use or avoid. The `place` of a condition is the partner.
    seed : int
        The seed of the lottery that breaks ties. The space has the stable matchings of that lottery.

    Returns
    -------
    ChainSpace
        It is empty if no matching is stable.

    Raises
    ------
    InfeasibleError
        If there are stable matchings, but none meets the conditions.

    Examples
    --------
    >>> from stablerota import count_chains, load_example
    >>> count_chains(matching_space(load_example("pairs"))).exact
    5
    """
    return pool_space(pool_market(pool, seed), conditions)


def stable_matchings(
    pool: Pool, conditions: Sequence[Condition] = (), cursor: bytes | None = None, *, seed: int = 0
) -> ChainStream:
    """Every stable matching, each as a chain of one, in flat memory and with polynomial delay.

    Parameters
    ----------
    pool : Pool
    conditions : sequence of Condition
        Pairs to use or avoid.
    cursor : bytes, optional
        The `cursor` of an earlier stream, to go on from there.
    seed : int
        The seed of the lottery that breaks ties.

    Returns
    -------
    ChainStream

    Raises
    ------
    InfeasibleError
        If there are stable matchings, but none meets the conditions.

    Examples
    --------
    >>> lists = {"Ann": ["Bo", "Di"], "Bo": ["Cy", "Ann"], "Cy": ["Di", "Bo"], "Di": ["Ann", "Cy"]}
    >>> sorted(chain.matchings[0]["Ann"] for chain in stable_matchings(Pool.from_dict({"people": lists})))
    ['Bo', 'Di']
    """
    space = matching_space(pool, conditions, seed=seed)
    return ChainStream(pool, space, space.start if cursor is None else cursor)
