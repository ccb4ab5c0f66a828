"""Proofs by counting that the hard rules cannot hold: their minimums ask for more than there is."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stablerota.base.arrays import NOBODY, Int64s, Ints, pair_keys, split_keys
from stablerota.base.report import counted
from stablerota.rota.rules.constraints import Count
from stablerota.rota.rules.kinds.phrases import named
from stablerota.rota.solvers.core.evaluation import Evaluation, Goal
from stablerota.rota.solvers.core.problem import Problem
from stablerota.rota.solvers.general.choices import Choices
from stablerota.rota.solvers.general.programme import NO_LIMIT, ONE, Builder
from stablerota.rota.solvers.general.rule_rows import spots_of
from stablerota.rota.solvers.general.stages import HUGE
from stablerota.rota.wording import in_periods, listed

# With more counts than this, none is held against another's maximum, as that takes time for each two.
_FEW_COUNTS = 8


@dataclass(frozen=True, eq=False)
class _Tally:
    """A count's choices, the spot of each, and what each spot still needs and may still take."""

    count: Count
    choices: Int64s
    spot: Int64s
    need: Int64s
    room: Int64s

    @classmethod
    def of(cls, count: Count, builder: Builder) -> "_Tally":
        entries, spot, low, high = spots_of(count, builder, count.people)
        settled = builder.variable[entries] == ONE
        have = np.bincount(spot[settled], minlength=len(low))
        return cls(count, builder.variable[entries[~settled]], spot[~settled], (low - have).clip(min=0), high - have)


def shortage(problem: Problem) -> str | None:
    """The arithmetic, as a clause."""
    counts = [each for each in problem.constraints if isinstance(each, Count) and not each.wish]
    if not any(each.low for each in counts) or not 0 < problem.size <= HUGE:
        return None
    builder = Builder(Evaluation(problem, problem.settled), Goal(()), Choices.of(problem, problem.free))
    tallies = [_Tally.of(each, builder) for each in counts if each.within is None]
    limits = [each for each in tallies if each.count.high is not None and len(counts) <= _FEW_COUNTS]
    demands = [each for each in tallies if each.need.any()]
    by_axis = ([each for each in demands if each.count.each_person == axis] for axis in (True, False))
    sets = [*([each] for each in demands), *(_disjoint(some, len(builder.choices)) for some in by_axis if some[1:])]
    shortages = (reason for some in sets for reason in _shortages(builder, some, limits))
    return next(shortages, None) or next((reason for each in counts for reason in _out_of_reach(builder, each)), None)


def _out_of_reach(builder: Builder, count: Count) -> Iterator[str]:
    """Spots that are short, and that no choice can add to."""
    problem, (_, _, low, _) = builder.problem, spots_of(count, builder, count.people)
    least = replace(count, high=None)
    nobody = np.full_like(problem.settled, NOBODY)
    if not problem.compiled.kept and least.breach(nobody, problem.compiled) > low.sum():
        for breach in least.found(problem.settled, problem.compiled):
            people = breach.people if count.each_person else count.people
            if not np.isin(builder.period[builder.entries(people, breach.places)], breach.periods).any():
                instance = problem.compiled.instance
                who = f"{instance.left.names[people[0]]} cannot" if count.each_person else "nobody can"
                where = listed((instance.right.names[place] for place in breach.places), joined_by="or")
                # With no places, the rule names a group that is empty.
                where = where or f"{named(count.rule, 'place')} (a group with no members)"
                yield f"{who} go to {where}{_when(problem, breach.periods)}"


def _disjoint(tallies: Sequence[_Tally], size: int) -> list[_Tally]:
    """Some of which no choice serves two, so that their needs add up."""
    taken, chosen = np.zeros(size, bool), []
    for tally in sorted(tallies, key=lambda each: -each.need.sum()):
        if not taken[tally.choices].any():
            taken[tally.choices] = True
            chosen.append(tally)
    return chosen


def _shortages(builder: Builder, demands: Sequence[_Tally], limits: Sequence[_Tally]) -> Iterator[str]:
    problem, every = builder.problem, builder.choices
    first_spots = np.cumsum([0, *(len(each.need) for each in demands)])
    spot = np.concatenate([each.spot + first for each, first in zip(demands, first_spots, strict=False)])
    need, choices = (np.concatenate([getattr(each, name) for each in demands]) for name in ("need", "choices"))
    spot, choices = spot[need[spot] > 0], choices[need[spot] > 0]
    period, place = every.period[choices], every.place[choices]

    # What each choice takes up, and how much there is of it.
    seats = np.zeros_like(problem.compiled.capacities)
    seats[problem.periods] = [market.seats for market in problem.markets.values()]
    supplies = [("seats", period * seats.shape[1] + place, seats.ravel())]
    supplies.append(("cells", every.cell[choices], np.ones(len(every.offsets), np.int64)))
    for limit in limits:
        taken = np.full(len(every), len(limit.room))
        taken[limit.choices] = limit.spot
        supplies.append(("limit", taken[choices], np.append(limit.room.clip(min=0), NO_LIMIT)))

    groupings = [0 * spot, spot]
    groupings += [period] if all(each.count.each_period for each in demands) else []
    groupings += [every.person[choices]] if all(each.count.each_person for each in demands) else []
    for group in groupings if len(spot) else ():
        needs = _sums(group, spot, need)
        for kind, taken, amounts in supplies:
            supply = _sums(group, taken, amounts)
            for at in np.flatnonzero(needs > supply)[:1]:
                yield _sentence(builder, demands, choices[group == at], int(needs[at]), kind, int(supply[at]))


def _sums(group: Ints, item: Ints, amounts: Ints) -> Int64s:
    """For each group, the sum over its different items."""
    group, item = split_keys(np.unique(pair_keys(group, item)))
    return np.bincount(group, amounts[item]).astype(np.int64)


def _when(problem: Problem, periods: Ints) -> str:
    return "" if len(periods) == problem.shape[0] else f" {in_periods(periods + 1, None)}"


def _sentence(builder: Builder, demands: Sequence[_Tally], choices: Ints, need: int, kind: str, supply: int) -> str:
    instance, every, count = builder.problem.compiled.instance, builder.choices, demands[0].count
    people, places, periods = (np.unique(each[choices]) for each in (every.person, every.place, every.period))
    where, when = listed(instance.right.names[place] for place in places), _when(builder.problem, periods)
    if len(demands) == 1 and count.rule.place and len(places) == len(count.places) and not count.each_place:
        where = named(count.rule, "place")
    label = instance.left.label.lower()

    if not count.each_person:
        asks = f"{where} {'needs' if len(places) == 1 else 'need'} {counted(need, 'placement')}{when}"
    elif len(people) == 1:
        asks = f"{instance.left.names[people[0]]} needs {counted(need, 'period')} at {where}{when}"
    elif need == len(people):
        asks = f"{len(people):,} {label} must visit {where}{when}"
    else:
        asks = f"{len(people):,} {label} need {need:,} periods at {where}{when}"
    if kind == "seats":
        return f"{asks}, which {'has' if len(places) == 1 else 'have'} {counted(supply, 'seat')} in all"
    if kind == "limit":
        return f"{asks}, and the maximum allows {supply:,}"
    if count.each_person and len(people) == 1:
        return f"{asks}, and has {counted(supply, 'period')} free for that"
    return f"{asks}, and the {label} who could go there can fill only {supply:,}"
