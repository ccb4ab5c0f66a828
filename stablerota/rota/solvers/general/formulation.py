"""A goal as a programme, in which each objective differs from the evaluator's by a constant."""

from collections.abc import Callable

import numpy as np

from stablerota.base.arrays import NOBODY, pair_keys, ranges, split_keys
from stablerota.rota.rules.constraints import Stay
from stablerota.rota.solvers.core.evaluation import ABOVE_CAP, ABOVE_TARGET, RULES, Evaluation, Goal
from stablerota.rota.solvers.general.choices import Choices
from stablerota.rota.solvers.general.programme import ONE, Builder, Programme
from stablerota.rota.solvers.general.rule_rows import add_constraint
from stablerota.rota.solvers.general.stability_rows import add_blocking_pairs, add_unmet_blocking_pairs


def formulate(found: Evaluation, goal: Goal, choices: Choices) -> Programme:
    """The choices must include those that `found` makes in their cells."""
    builder, previous = Builder(found, goal, choices), found.problem.previous
    _add_seats(builder)
    costs = {
        "filled": choices.place == NOBODY,
        "changes": 0 if previous is None else ~choices.made_in(previous),
        "cost": choices.price,
        "people_rank": choices.left_rank,
        "places_rank": choices.right_rank,
        "total_rank": choices.left_rank + choices.right_rank,
    }
    for name in goal.order:
        if name in costs:
            builder.cost(name, np.arange(len(choices)), np.asarray(costs[name], np.int64))
        else:
            _ROWS[name](builder)
    return builder.programme()


def _add_seats(builder: Builder) -> None:
    choices, seats = builder.choices, builder.problem.compiled.capacities.copy()
    period, person = np.nonzero(~builder.cells & (builder.found.plan != NOBODY))
    np.subtract.at(seats, (period, builder.found.plan[period, person]), 1)
    placed = np.flatnonzero(choices.place != NOBODY)
    builder.add(builder.rows(None, seats.shape, high=seats.clip(min=0))[choices.period, choices.place][placed], placed)


def _add_constraints(builder: Builder, objective: str) -> None:
    for each in builder.problem.constraints:
        if each.wish == (objective != RULES) and builder.active[each.people].any():
            add_constraint(each, builder, objective)


def _add_waiting(builder: Builder) -> None:
    choices, found = builder.choices, builder.found
    rows, idle = builder.rows("waiting", len(found.waits), 0, 1, rising=True), choices.offsets[:-1]
    builder.add(rows[choices.person[idle]], idle)
    builder.add(rows, ONE, found.waits - (found.empty & builder.cells).sum(axis=0))


def _add_evenness(builder: Builder) -> None:
    choices, found, periods = builder.choices, builder.found, builder.problem.periods
    rows, idle = builder.rows("evenness", len(periods), 0, 1, rising=True), choices.offsets[:-1]
    builder.add(rows[np.searchsorted(periods, choices.period[idle])], idle, -1)
    builder.add(rows, ONE, found.heads + (found.empty & builder.cells)[periods].sum(axis=1))


def _add_repeats(builder: Builder) -> None:
    problem, entries = builder.problem, builder.entries(np.flatnonzero(builder.active))
    entries = entries[builder.place[entries] != NOBODY]
    keys, pair, periods = np.unique(
        pair_keys(builder.person[entries], builder.place[entries]), return_inverse=True, return_counts=True
    )
    person, place = split_keys(keys)
    lengths, rows = problem.stay_length(person, place), builder.rows("repeats", len(keys), 0, 1, rising=True)
    builder.add(rows, ONE, problem.turns(keys, problem.uses_in_history(keys)))
    plain = lengths[pair] == 1
    builder.add(rows[pair[plain]], builder.variable[entries[plain]])

    # A variable for each stay that a pair may have. Its periods are no more than those of its stays, and a rest.
    long = np.flatnonzero(lengths > 1)
    there = builder.found.plan[:, person[long]] == place[long]
    whole = (there.sum(axis=0) % lengths[long] == 0) & ~there[: problem.compiled.kept].any(axis=0)
    whole &= not problem.has_edits and not any(each.wish for each in problem.constraints if isinstance(each, Stay))
    number, which = ranges(0 * long, periods[long] // lengths[long])
    stays = builder.variables(number < (there.sum(axis=0) // lengths[long])[which])
    links = builder.rows(None, len(long), high=np.where(whole, 0, lengths[long] - 1))
    builder.add(links[np.searchsorted(long, pair[~plain])], builder.variable[entries[~plain]])
    builder.add(links[which], stays, -lengths[long[which]])
    builder.add(rows[long[which]], stays)


def _add_cap(builder: Builder) -> None:
    found, choices = builder.found, builder.choices
    rest = found.people_rank - int(found.ranks[builder.cells].sum())
    row = builder.rows(ABOVE_CAP, 1, high=builder.goal.rank_cap - rest)
    builder.add(row, np.arange(len(choices)), choices.left_rank)


def _add_target(builder: Builder) -> None:
    target, entries = builder.goal.target, builder.entries(np.flatnonzero(builder.active))
    entries = entries[builder.rank[entries] > 0]
    rows = builder.rows(ABOVE_TARGET, len(builder.active), high=0)
    excess = target.denominator * builder.rank[entries] - target.numerator
    builder.add(rows[builder.person[entries]], builder.variable[entries], excess)


_ROWS: dict[str, Callable[[Builder], None]] = {
    RULES: lambda builder: _add_constraints(builder, RULES),
    "wishes_broken": lambda builder: _add_constraints(builder, "wishes_broken"),
    "blocking_pairs": add_blocking_pairs,
    "unmet_blocking_pairs": add_unmet_blocking_pairs,
    "waiting": _add_waiting,
    "evenness": _add_evenness,
    "repeats": _add_repeats,
    ABOVE_CAP: _add_cap,
    ABOVE_TARGET: _add_target,
}
