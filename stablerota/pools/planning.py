"""Planning a pool's rota. These functions call those of `stablerota.rota`, but take a Pool and return a PoolRota."""

from typing import Any, cast

from stablerota.preferences.instance import Instance
from stablerota.preferences.pool import checked_pool
from stablerota.preferences.renames import Renames
from stablerota.rota import planning
from stablerota.rota.model.rota import Mode, Rota
from stablerota.rota.named import NamedMatchings
from stablerota.rota.settings import takes_settings
from stablerota.rota.teams.rota import PoolRota as PoolRota


@takes_settings
def plan_rota(instance: Instance, periods: int, mode: Mode = "rotate", **settings: Any) -> PoolRota:
    """Plan rounds of pairs in which nobody has a partner twice.

    Its aims, in order, are to pair as many people as it can, to share out evenly the rounds of sitting out and then the
    turns in a team of three, to have the fewest unmet blocking pairs, and to have the least total rank. The same
    arguments give the same rota.

    Parameters
    ----------
    instance : Pool
    periods : int
        The number of rounds.
    mode : str
        A pool's rota is always a rotating one. If another mode is asked for, the rota's notes say so.
    trio : bool
        Allow one team of three in each round, so that nobody need sit out.
    seed : int
    rules : Rules, optional
        They may be of the kinds never, at, away, joins and leaves, with a partner as the `place`, and have a history.
    costs, fixed
        These need two sides. A rule of the kind at fixes a pair.
    effort : float
        Scales the budget of the search.
    last_choice : bool
        Treat all whom a person left out as their last choice, so that any two can be partners.
    progress : callable, optional
        Gets the share that is done, and may raise to cancel.

    Returns
    -------
    PoolRota
        `proved` names the aims in which it is proved best, and `optimal` says whether that is all of them.

    Raises
    ------
    InputError
        For costs, a wish, another kind of rule, or a number out of range.
    InfeasibleError
        If rules conflict.

    Examples
    --------
    >>> from stablerota.pools import Pool
    >>> rota = plan_rota(Pool.from_dict({"people": ["Ann", "Bo", "Cy", "Di"]}), 3)
    >>> sorted(matching["Ann"] for matching in rota.matchings), rota.optimal
    (['Bo', 'Cy', 'Di'], True)
    """
    rota = planning.plan_rota(checked_pool(instance), periods, mode, **settings)
    return cast(PoolRota, rota)


@takes_settings
def replan(
    instance: Instance,
    earlier: Rota | NamedMatchings,
    from_period: int,
    mode: Mode = "rotate",
    *,
    renames: Renames | None = None,
    **settings: Any,
) -> PoolRota:
    """Keep the rounds before `from_period`, and plan the rest again: the most people paired, then the fewest changes.

    Parameters
    ----------
    instance : Pool
        It may be a newer version, with people come, gone or renamed.
    earlier : Rota or sequence of mappings
        A Rota also keeps the figures of its kept rounds, by the lists of their time.
    from_period : int
        Counted from 1.
    renames : Renames, optional
    mode, trio, seed, rules, costs, effort, last_choice, fixed, progress
        As for `plan_rota`.

    Returns
    -------
    PoolRota
        With its `changes`.

    Raises
    ------
    InputError
        As `plan_rota` does, or if the earlier rota is not one of teams of these people.

    Examples
    --------
    >>> from stablerota.pools import Pool
    >>> earlier = [{"Ann": "Bo", "Bo": "Ann", "Cy": None}, {"Ann": "Cy", "Cy": "Ann", "Bo": None}]
    >>> replan(Pool.from_dict({"people": ["Ann", "Bo", "Cy", "Di"]}), earlier, 2).teams[1]
    [['Ann', 'Cy'], ['Bo', 'Di']]
    """
    rota = planning.replan(checked_pool(instance), earlier, from_period, mode, renames=renames, **settings)
    return cast(PoolRota, rota)
