"""Proofs by counting that the hard rules cannot hold, because their minimums ask for more than there is.

A *count* is a `CountConstraint`, and its *spots* are the separate totals that it limits, such as one for each person.

A *demand* is a count with a minimum that the settled cells do not yet meet. Each choice that serves a demand uses up
one unit of every *supply*: a seat, a free cell, or room under another count's maximum. If some demands need more
choices than the units that those choices draw on, no rota exists.

The proofs read only the hard counts. Any other constraint can only rule out more rotas, so they hold whatever the
other constraints are.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from stablerota.base.arrays import NOBODY, Int64s, Ints, offsets_of, pair_keys, split_keys
from stablerota.base.report import counted
from stablerota.rota.rules.kinds.counts import CountConstraint, hard_counts
from stablerota.rota.rules.phrases import names_in
from stablerota.rota.rules.rows import NO_LIMIT, ONE, RowWriter
from stablerota.rota.solvers.core.evaluation import RULES, Evaluation, Goal
from stablerota.rota.solvers.core.problem import RotaProblem
from stablerota.rota.solvers.general.choices import Choices
from stablerota.rota.solvers.general.programme import ProgrammeBuilder
from stablerota.rota.solvers.general.rule_rows import ProgrammeRowWriter
from stablerota.rota.solvers.general.stages import HUGE_SIZE
from stablerota.rota.wording import in_periods, listed

# Up to this many counts, each minimum is also compared with each maximum. The time grows with their square.
_MOST_COUNTS_TO_COMPARE = 8


@dataclass(frozen=True, eq=False)
class _RemainingCount:
    """What a count still asks of the free cells, once the settled cells have been taken off."""

    count: CountConstraint
    choices: Int64s  # The choices that add to the count.
    spot: Int64s  # The spot that each of those choices adds to.
    need: Int64s  # By spot: how many more placements the minimum needs.
    room: Int64s  # By spot: how many more placements the maximum allows.

    @classmethod
    def of(cls, count: CountConstraint, writer: RowWriter) -> "_RemainingCount":
        spots = count.spots(writer, count.people)
        is_settled = spots.options.variable == ONE
        settled_counts = np.bincount(spots.spot[is_settled], minlength=len(spots.low))
        return cls(
            count=count,
            choices=spots.options.variable[~is_settled],
            spot=spots.spot[~is_settled],
            need=(spots.low - settled_counts).clip(min=0),
            room=spots.high - settled_counts,
        )


class _Supply(NamedTuple):
    """Something that choices use up. It is divided into stocks, such as the seats of one place in one period."""

    kind: Literal["seats", "cells", "maximum"]
    stock: Int64s  # By choice of the problem: the stock from which it takes one unit.
    units: Int64s  # By stock.


class _Shortage(NamedTuple):
    """Demands that need `needed` of these choices, when a supply allows only `available` of them."""

    demands: Sequence[_RemainingCount]
    choices: Int64s
    needed: int
    supply: _Supply
    available: int


def find_shortage(problem: RotaProblem) -> str | None:
    """Return a clause with the arithmetic that shows that the hard rules cannot hold, or None if none is found."""
    counts = hard_counts(problem.constraints)
    if not any(count.low for count in counts) or not 0 < problem.size <= HUGE_SIZE:
        return None
    choices = Choices.of(problem, problem.free)
    builder = ProgrammeBuilder(Evaluation(problem, problem.settled), Goal(()), choices)
    writer = ProgrammeRowWriter(builder, RULES)

    # With `within`, one choice serves several spots, so their needs do not add up.
    remaining = [_RemainingCount.of(count, writer) for count in counts if count.within is None]
    supplies = [_seat_supply(problem, choices), _cell_supply(choices)]
    if len(counts) <= _MOST_COUNTS_TO_COMPARE:
        supplies += [_room_supply(limit, choices) for limit in remaining if limit.count.high is not None]

    for demands in _sets_of_demands(remaining, choices):
        if shortage := _first_shortage(demands, supplies, choices):
            return _describe_shortage(shortage, problem, choices)
    for count in counts:
        if reason := _unreachable_minimum(count, problem, writer):
            return reason
    return None


def _seat_supply(problem: RotaProblem, choices: Choices) -> _Supply:
    """Return the seats, with a stock for each period and place."""
    seats = np.zeros_like(problem.compiled.capacities)
    seats[problem.periods] = [market.seats for market in problem.markets.values()]
    return _Supply("seats", stock=choices.period * seats.shape[1] + choices.place, units=seats.ravel())


def _cell_supply(choices: Choices) -> _Supply:
    """Return the free cells, each of which is a stock of one unit."""
    return _Supply("cells", stock=choices.cell, units=np.ones(len(choices.offsets), np.int64))


def _room_supply(limit: _RemainingCount, choices: Choices) -> _Supply:
    """Return the room under a count's maximum. The choices that it does not count share a last, unlimited stock."""
    stock = np.full(len(choices), len(limit.room))
    stock[limit.choices] = limit.spot
    return _Supply("maximum", stock=stock, units=np.append(limit.room.clip(min=0), NO_LIMIT))


def _sets_of_demands(remaining: Sequence[_RemainingCount], choices: Choices) -> Iterator[list[_RemainingCount]]:
    """Yield each demand alone, then the demands on single people together, and then the other demands together."""
    demands = [demand for demand in remaining if demand.need.any()]
    for demand in demands:
        yield [demand]
    for each_person in (True, False):
        alike = [demand for demand in demands if demand.count.each_person == each_person]
        if len(alike) > 1:
            yield _disjoint_demands(alike, len(choices))


def _disjoint_demands(demands: Sequence[_RemainingCount], choice_count: int) -> list[_RemainingCount]:
    """Pick demands, the largest first, such that no choice serves two of them. Then their needs add up."""
    is_claimed = np.zeros(choice_count, bool)
    picked = []
    for demand in sorted(demands, key=lambda demand: -demand.need.sum()):
        if not is_claimed[demand.choices].any():
            is_claimed[demand.choices] = True
            picked.append(demand)
    return picked


def _first_shortage(
    demands: Sequence[_RemainingCount], supplies: Sequence[_Supply], choices: Choices
) -> _Shortage | None:
    """Compare what these demands need with each supply: in all, then by spot, by period and by person."""
    # Number the spots of all the demands in one sequence, and keep the choices that serve a spot in need.
    first_spots = offsets_of([len(demand.need) for demand in demands])
    need = np.concatenate([demand.need for demand in demands])
    spot = np.concatenate([demand.spot + first for demand, first in zip(demands, first_spots[:-1], strict=True)])
    is_useful = need[spot] > 0
    if not is_useful.any():
        return None
    spot = spot[is_useful]
    useful_choices = np.concatenate([demand.choices for demand in demands])[is_useful]

    # A grouping gives each choice a group. All the choices of a spot must be in one group.
    groupings = [np.zeros_like(spot), spot]
    if all(demand.count.each_period for demand in demands):
        groupings.append(choices.period[useful_choices])
    if all(demand.count.each_person for demand in demands):
        groupings.append(choices.person[useful_choices])

    for groups in groupings:
        needed = _sum_of_distinct(groups, spot, need)
        for supply in supplies:
            available = _sum_of_distinct(groups, supply.stock[useful_choices], supply.units)
            short_groups = np.flatnonzero(needed > available)
            if len(short_groups):
                group = short_groups[0]
                return _Shortage(
                    demands=demands,
                    choices=useful_choices[groups == group],
                    needed=int(needed[group]),
                    supply=supply,
                    available=int(available[group]),
                )
    return None


def _sum_of_distinct(groups: Ints, items: Ints, amount_of_item: Ints) -> Int64s:
    """Return, for each group, the sum of the amounts of its items. An item counts once, however often it occurs."""
    groups, items = split_keys(np.unique(pair_keys(groups, items)))
    return np.bincount(groups, amount_of_item[items]).astype(np.int64)


def _describe_shortage(shortage: _Shortage, problem: RotaProblem, choices: Choices) -> str:
    """Return a clause that says what is needed, and how much of it there is."""
    instance = problem.compiled.instance
    count = shortage.demands[0].count
    people = np.unique(choices.person[shortage.choices])
    places = np.unique(choices.place[shortage.choices])
    when = _periods_suffix(problem, np.unique(choices.period[shortage.choices]))
    people_label = instance.left.label.lower()
    is_one_person = count.each_person and len(people) == 1

    # Where the shortage covers just the places of one rule, the rule's own words are shorter: it may name a group.
    is_whole_rule = len(shortage.demands) == 1 and len(places) == len(count.places) and not count.each_place
    if is_whole_rule and count.rule.place:
        where = names_in(count.rule, "place")
    else:
        where = listed(instance.right.names[place] for place in places)

    if not count.each_person:
        verb = "needs" if len(places) == 1 else "need"
        demand = f"{where} {verb} {counted(shortage.needed, 'placement')}{when}"
    elif is_one_person:
        demand = f"{instance.left.names[people[0]]} needs {counted(shortage.needed, 'period')} at {where}{when}"
    elif shortage.needed == len(people):
        demand = f"{len(people):,} {people_label} must visit {where}{when}"
    else:
        demand = f"{len(people):,} {people_label} need {shortage.needed:,} periods at {where}{when}"

    if shortage.supply.kind == "seats":
        verb = "has" if len(places) == 1 else "have"
        return f"{demand}, which {verb} {counted(shortage.available, 'seat')} in all"
    if shortage.supply.kind == "maximum":
        return f"{demand}, and the maximum allows {shortage.available:,}"
    if is_one_person:
        return f"{demand}, and has {counted(shortage.available, 'period')} free for that"
    return f"{demand}, and the {people_label} who could go there can fill only {shortage.available:,}"


def _unreachable_minimum(count: CountConstraint, problem: RotaProblem, writer: RowWriter) -> str | None:
    """Describe the first spot of a count that has a minimum, but to which no cell can add."""
    compiled = problem.compiled
    if compiled.kept:
        return None
    # An empty plan falls short by the minimums of all spots, whereas `spots` lists only those that a cell can add to.
    # If the two totals agree, no spot is out of reach.
    minimum_only = replace(count, high=None)
    all_minimums = minimum_only.breach(np.full_like(problem.settled, NOBODY), compiled)
    if all_minimums <= count.spots(writer, count.people).low.sum():
        return None

    for breach in minimum_only.breaches(problem.settled, compiled):
        people = breach.people if count.each_person else count.people
        if np.isin(writer.options(people, breach.places).period, breach.periods).any():
            continue
        who_cannot = f"{compiled.instance.left.names[people[0]]} cannot" if count.each_person else "nobody can"
        if len(breach.places):
            where = listed((compiled.instance.right.names[place] for place in breach.places), joined_by="or")
        else:
            where = f"{names_in(count.rule, 'place')} (a group with no members)"
        return f"{who_cannot} go to {where}{_periods_suffix(problem, breach.periods)}"
    return None


def _periods_suffix(problem: RotaProblem, periods: Ints) -> str:
    """Return words such as " in period 2" to end a clause with, or nothing if the periods are the whole rota."""
    if len(periods) == problem.shape[0]:
        return ""
    return f" {in_periods(periods + 1, None)}"
