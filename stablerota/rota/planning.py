"""The ways to make a rota, of two sides or of one pool: plan one, re-plan one after a change, or take a chain."""

from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from stablerota.base.arrays import NOBODY
from stablerota.errors import InputError
from stablerota.matchings.chain import Chain
from stablerota.preferences.instance import Instance
from stablerota.preferences.pool import Pool
from stablerota.preferences.renames import Renames
from stablerota.rota.checking import check_rules
from stablerota.rota.earlier import EarlierRota
from stablerota.rota.model.kept import KeptPeriod
from stablerota.rota.model.rota import MAX_PERIODS, Mode, Rota, rota_type
from stablerota.rota.named import NamedMatchings, known_places
from stablerota.rota.planner import Planner
from stablerota.rota.rules.rule import Rules
from stablerota.rota.settings import PlanSettings, check_whole, takes_settings
from stablerota.rota.teams.planner import PoolPlanner
from stablerota.rota.two_sided import TwoSidedPlanner


class _DefaultMode(str):
    """The type of the default for `mode`, which lets planning tell whether the caller named a mode.

    The default equals "stable", as the signatures promise. But a pool has no stable mode, and the notes on its rota
    should say so only if the caller really asked for that mode.
    """


_DEFAULT_MODE = cast(Mode, _DefaultMode("stable"))


@takes_settings
def plan_rota(instance: Instance, periods: int, mode: Mode = _DEFAULT_MODE, **settings: Any) -> Rota:
    """Plan a rota. The same arguments give the same rota; docs/development/planner.md says what each mode aims for.

    Parameters
    ----------
    instance : Instance
        It may be a `Pool`. `stablerota.pools.plan_rota` says what a pool's rota aims for.
    periods : int
        From 1 to 104.
    mode : {"stable", "rotate", "fair"}, default "stable"
    seed : int, default 0
        Settles ties.
    rules : Rules, optional
    costs : mapping, optional
        By (person, place), or by (person, place, period).
    effort : float, default 1
        From 0 to 100. Scales the budget of the search, which counts work and not seconds.
    last_choice : bool, default False
        Treat the places that someone left out as their last choice.
    fixed : sequence of Placement
        Cells that were set by hand. They stay, whatever the lists, seats and rules say, and hard rules are broken
        no further than they force.
    trio : bool, default False
        For a `Pool`: allow one team of three in each period.
    progress : callable, optional
        It is called with the share of the work that is done, from 0 to 1. It may raise to cancel the planning.

    Returns
    -------
    Rota
        Its `proved` and `bounds` say how good it is known to be.

    Raises
    ------
    InputError
        For an unknown name, or an argument out of range.
    InfeasibleError
        If the hard rules cannot all hold. The message names a smallest set that conflict.
    NoRotaFoundError
        If the search found neither a rota that keeps the hard rules nor a proof that there is none.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> rota = plan_rota(cyclic(2), 4)
    >>> [matching["m1"] for matching in rota.matchings], rota.repeats, rota.optimal
    (['w1', 'w2', 'w1', 'w2'], 4, True)
    """
    planner: Planner[Rota] = _planner_for(instance, mode, PlanSettings(**settings))
    start = _empty_rota(planner, periods)
    budget = planner.settings.new_budget()
    return budget.run(lambda: planner.solve(start, budget, earlier=None), planner.settings.progress)


@takes_settings
def replan(
    instance: Instance,
    earlier: Rota | NamedMatchings,
    from_period: int,
    mode: Mode = _DEFAULT_MODE,
    *,
    renames: Renames | None = None,
    **settings: Any,
) -> Rota:
    """Keep the periods before `from_period` as they were, and change as little as possible in the rest.

    Parameters
    ----------
    instance : Instance
        It may be a newer version, with people and places come, gone or renamed. The kept periods stay whole.
    earlier : Rota or sequence of mappings
        The rota to change. A Rota knows the lists of its time, so its kept periods keep their figures too.
    from_period : int
        The first period that may change, counted from 1.
    mode : {"stable", "rotate", "fair"}, default "stable"
    renames : Renames, optional
        From the earlier rota's names to those of `instance`.
    seed, rules, costs, effort, last_choice, fixed, trio, progress
        As for `plan_rota`. Give all the rules, old and new. Fixed cells in kept periods are ignored.

    Returns
    -------
    Rota
        With its `changes`.

    Raises
    ------
    InputError, InfeasibleError, NoRotaFoundError
        As for `plan_rota`.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> from stablerota.rota import Rule
    >>> away = Rules([Rule("away", "m1", period=2)])
    >>> replan(cyclic(2), plan_rota(cyclic(2), 2, "fair"), 2, "fair", rules=away).changes[0].person
    'm1'
    """
    planner: Planner[Rota] = _planner_for(instance, mode, PlanSettings(**settings))
    all_renames = planner.full_renames(renames or Renames())
    earlier_rota = EarlierRota.of(instance, earlier, all_renames)
    periods = len(earlier_rota.matchings)
    check_whole("The first period to re-plan", from_period, 1, periods)
    start = replace(
        _empty_rota(planner, periods, from_period),
        places=known_places(instance, earlier_rota.matchings),
        replanned_from=int(from_period),
    )
    planner.check_earlier(start, earlier_rota)
    budget = planner.settings.new_budget()

    def plan() -> Rota:
        kept = tuple(_kept_period(planner, start, earlier_rota, index) for index in range(from_period - 1))
        return planner.solve(replace(start, kept=kept), budget, earlier_rota)

    return budget.run(plan, planner.settings.progress)


def rota_from_chain(
    instance: Instance, chain: Chain | NamedMatchings | ArrayLike, periods: int | None = None, *, seed: int = 0
) -> Rota:
    """Make a rota whose periods are a chain's matchings, in order.

    Parameters
    ----------
    instance : Instance
    chain : Chain, sequence of mappings or array_like
    periods : int, optional
        By default there is a period for each matching. With more periods, the matchings come round again.
    seed : int, default 0
        It is stored in the rota, and has no other effect.

    Returns
    -------
    Rota

    Raises
    ------
    InputError
        If there is no matching, or one is not stable.

    Examples
    --------
    >>> from stablerota import families, solve
    >>> rota_from_chain(families.cyclic(2), solve(families.cyclic(2)).chain, 3).repeats
    2
    """
    matchings: Any = chain.places if isinstance(chain, Chain) else chain
    if not len(matchings):
        raise InputError("The chain has no matchings.")
    if periods is None:
        periods = min(len(matchings), MAX_PERIODS)
    planner = _planner_for(instance, "stable", PlanSettings(seed=seed))
    empty = _empty_rota(planner, periods)
    planner.check_matchings(matchings[:periods])
    places = Chain.of(instance, matchings[:periods]).places
    matching_of_period = np.arange(periods) % len(places)
    rota = replace(empty, places=places[matching_of_period], mode="stable")
    if not planner.is_stable(rota):
        raise InputError("These matchings are not all stable, so they are not a chain of this instance.")
    return rota


def _planner_for(instance: Instance, mode: Mode, settings: PlanSettings) -> Planner[Any]:
    planner_type: type[Planner[Any]] = PoolPlanner if isinstance(instance, Pool) else TwoSidedPlanner
    asked_mode = planner_type.default_mode if mode is _DEFAULT_MODE else mode
    return planner_type(instance, asked_mode, settings)


def _empty_rota(planner: Planner[Rota], periods: int, from_period: int = 1) -> Rota:
    """Check the number of periods and the rules, and make a rota in which nobody has a place yet."""
    instance = planner.instance
    settings = planner.settings
    rules = settings.rules or Rules()
    check_whole("The number of periods", periods, 1, MAX_PERIODS)
    check_rules(instance, rules, periods, from_period=from_period)
    return rota_type(instance)(
        instance=instance.with_last_choices() if settings.last_choice else instance,
        places=np.full((periods, len(instance.left)), NOBODY, np.int32),
        rules=rules,
        mode=planner.mode,
        seed=int(settings.seed),
        last_choice=settings.last_choice,
    )


def _kept_period(planner: Planner[Rota], start: Rota, earlier: EarlierRota, index: int) -> KeptPeriod:
    """The record of a period that a re-plan keeps. It comes from the earlier rota's own lists, if they are known."""
    if earlier.rota is None:
        return planner.record_of(start, index, earlier.matchings[index])
    return earlier.rota.judged.record(index).renamed(earlier.renames)
