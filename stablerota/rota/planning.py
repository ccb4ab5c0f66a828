"""The ways to make a rota: plan one, re-plan one after a change, or take a chain."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stablerota.base.arrays import NOBODY
from stablerota.errors import InputError
from stablerota.matchings.chain import Chain
from stablerota.preferences.instance import Instance
from stablerota.preferences.renames import Renames
from stablerota.rota.costs import RotaCosts
from stablerota.rota.dispatch import or_pool
from stablerota.rota.kept import KeptPeriod
from stablerota.rota.named import NamedMatchings, known_places
from stablerota.rota.placement import Placement
from stablerota.rota.reports.notes import notes_on
from stablerota.rota.requests import budget_of, check_whole, earlier_matchings
from stablerota.rota.rota import MAX_PERIODS, MODES, Change, Mode, Rota
from stablerota.rota.rules.checking import check_rules
from stablerota.rota.rules.rule import Rules
from stablerota.rota.solvers.budget import Progress
from stablerota.rota.solvers.problem import ANYWHERE
from stablerota.rota.solving import solved


@or_pool
def plan_rota(
    instance: Instance,
    periods: int,
    mode: Mode = "stable",
    *,
    seed: int = 0,
    rules: Rules | None = None,
    costs: RotaCosts | None = None,
    effort: float = 1.0,
    last_choice: bool = False,
    fixed: Sequence[Placement] = (),
    progress: Progress | None = None,
) -> Rota:
    """Plan a rota. The same arguments give the same rota; docs/planner.md says what each mode aims for.

    Parameters
    ----------
    instance : Instance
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
    progress : callable, optional
        Gets the share that is done, and may raise to cancel.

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
        If the search found neither a rota that keeps them nor a proof that there is none.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> rota = plan_rota(cyclic(2), 4)
    >>> [matching["m1"] for matching in rota.matchings], rota.repeats, rota.optimal
    (['w1', 'w2', 'w1', 'w2'], 4, True)
    """
    blank, work = _blank(instance, periods, mode, seed, rules, last_choice), budget_of(seed, effort)
    return work.run(lambda: _with_notes(solved(blank, costs, fixed, work)), progress)


@or_pool
def replan(
    instance: Instance,
    earlier: Rota | NamedMatchings,
    from_period: int,
    mode: Mode = "stable",
    *,
    renames: Renames | None = None,
    seed: int = 0,
    rules: Rules | None = None,
    costs: RotaCosts | None = None,
    effort: float = 1.0,
    last_choice: bool = False,
    fixed: Sequence[Placement] = (),
    progress: Progress | None = None,
) -> Rota:
    """Keep the periods before `from_period` as they were, and change as little as possible in the rest.

    Parameters
    ----------
    instance : Instance
        It may be a newer version, with people and places come, gone or renamed. The kept periods stay whole.
    earlier : Rota or sequence of mappings
        The kept periods keep their figures too if it is a Rota, which knows the lists of its time.
    from_period : int
        The first that may change, counted from 1.
    mode : {"stable", "rotate", "fair"}, default "stable"
    renames : Renames, optional
        From the earlier rota's names to those of `instance`.
    seed, rules, costs, effort, last_choice, fixed, progress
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
    source = earlier
    earlier, renames = earlier_matchings(instance, source, from_period, renames)
    blank, work = _blank(instance, len(earlier), mode, seed, rules, last_choice, from_period), budget_of(seed, effort)
    instance = blank.instance
    places = known_places(instance, earlier)
    unrelated = (places == NOBODY).all() and any(any(matching.values()) for matching in earlier)
    if unrelated and not isinstance(source, Rota):
        raise InputError(f"The earlier rota puts none of these {instance.left.label} at these {instance.right.label}.")
    idle = [[each.get(person, "") is None for person in instance.left.names] for each in earlier]
    previous = np.where((places == NOBODY) & ~np.array(idle, bool), np.int32(ANYWHERE), places)

    def plan() -> Rota:
        start = replace(blank, places=places, replanned_from=int(from_period))
        if isinstance(source, Rota):
            kept = [source.judged.record(index).renamed(renames) for index in range(from_period - 1)]
        else:
            kept = [_record_of(start, index, earlier[index]) for index in range(from_period - 1)]
        rota = solved(
            replace(start, kept=tuple(kept)), costs, fixed, work, previous, source if isinstance(source, Rota) else None
        )
        changes = tuple(_changes(earlier, rota))
        # The solver leaves out the changes that no plan could avoid.
        bounds = {name: value + len(changes) * (name == "changes") for name, value in rota.bounds.items()}
        return _with_notes(replace(rota, changes=changes, bounds=bounds))

    return work.run(plan, progress)


def _record_of(start: Rota, index: int, matching: Mapping[str, str | None]) -> KeptPeriod:
    """A kept period whose lists are not known. Today's stand in for its stability only if nothing shows a change."""
    today = start.judged.record(index)
    placed = sum(place is not None for place in matching.values())
    all_listed = np.count_nonzero(start.ranks[index]) == placed
    if today.matching == matching and all_listed and not (start.mode == "stable" and today.blocking):
        return replace(today, matching=dict(matching))
    waiting = [person for person in today.waiting if matching.get(person, "") is None]
    unfilled = max(int(start.judged.compiled.capacities[index].sum()) - placed, 0)
    return replace(today, matching=dict(matching), waiting=waiting, blocking={}, unfilled_seats=unfilled)


@or_pool
def rota_from_chain(
    instance: Instance, chain: Chain | NamedMatchings | ArrayLike, periods: int | None = None, *, seed: int = 0
) -> Rota:
    """A chain's matchings as periods, in order.

    Parameters
    ----------
    instance : Instance
    chain : Chain, sequence of mappings or array_like
    periods : int, optional
        With more periods than matchings, they come round again. By default there is one for each.
    seed : int, default 0
        Only recorded.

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
    periods = min(len(matchings), MAX_PERIODS) if periods is None else periods
    blank = _blank(instance, periods, "stable", seed, None)
    places = Chain.of(instance, matchings[:periods]).places
    rota = replace(blank, places=places[np.arange(periods) % len(places)])
    if any(rota.blocking_pairs):
        raise InputError("These matchings are not all stable, so they are not a chain of this instance.")
    return rota


def _blank(
    instance: Instance,
    periods: int,
    mode: Mode,
    seed: int,
    rules: Rules | None,
    last_choice: bool = False,
    from_period: int = 1,
) -> Rota:
    check_whole("The number of periods", periods, 1, MAX_PERIODS)
    check_whole("The seed", seed, 0)
    if mode not in MODES:
        raise InputError(f'The mode is "stable", "rotate" or "fair", not {mode!r}.')
    check_rules(instance, rules or Rules(), periods, from_period=from_period)
    lists = instance.with_last_choices() if last_choice else instance
    nobody = np.full((periods, len(instance.left)), NOBODY, np.int32)
    return Rota(lists, nobody, rules or Rules(), mode, int(seed), last_choice=last_choice)


def _changes(earlier: NamedMatchings, rota: Rota) -> Iterator[Change]:
    for number in range(rota.replanned_from or 1, rota.periods + 1):
        before, after = earlier[number - 1], rota.matchings[number - 1]
        for person in {**after, **before}:
            if before.get(person) != after.get(person):
                yield Change(number, person, before.get(person), after.get(person))


def _with_notes(rota: Rota) -> Rota:
    return replace(rota, notes=tuple(notes_on(rota)))
