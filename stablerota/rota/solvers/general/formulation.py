"""Writes a goal as an integer programme. Each objective there differs from that of `Evaluation` by a constant.

programme.py defines open cells, options and rising rows.

Waiting, evenness and repeats are sums of n(n - 1)/2 over some counts n. A rising row with the bounds 0 and 1 adds
exactly that, for any whole number n.
"""

from collections.abc import Callable

import numpy as np

from stablerota.base.arrays import NOBODY, pair_keys, ranges, split_keys
from stablerota.rota.rules.rows import ONE
from stablerota.rota.solvers.core.evaluation import ABOVE_CAP, ABOVE_TARGET, RULES, Evaluation, Goal
from stablerota.rota.solvers.general.choices import Choices
from stablerota.rota.solvers.general.programme import Programme, ProgrammeBuilder
from stablerota.rota.solvers.general.rule_rows import add_hard_rules, add_wishes
from stablerota.rota.solvers.general.stability_rows import add_blocking_pairs, add_unmet_blocking_pairs


def formulate(incumbent: Evaluation, goal: Goal, choices: Choices) -> Programme:
    """Return the programme that plans the cells of `choices` again, and holds the rest of the incumbent plan still.

    The choices must include those that the incumbent plan makes in these cells.
    """
    builder = ProgrammeBuilder(incumbent, goal, choices)
    _add_seats(builder)
    previous = incumbent.problem.previous
    # These objectives are plain sums over the choices that are made. The others need rows.
    choice_costs = {
        "filled": choices.place == NOBODY,
        "changes": 0 if previous is None else ~choices.made_in(previous),
        "cost": choices.price,
        "people_rank": choices.left_rank,
        "places_rank": choices.right_rank,
        "total_rank": choices.left_rank + choices.right_rank,
    }
    for objective in goal.order:
        if objective in choice_costs:
            builder.add_costs(objective, np.arange(len(choices)), np.asarray(choice_costs[objective], np.int64))
        else:
            _ADD_ROWS_FOR[objective](builder)
    return builder.build()


def _add_seats(builder: ProgrammeBuilder) -> None:
    """In each period, a place takes no more people than the seats that the cells held still leave it."""
    choices = builder.choices
    plan = builder.incumbent.plan
    seats_left = builder.problem.compiled.capacities.copy()
    period, person = np.nonzero(~builder.open_cells & (plan != NOBODY))
    np.subtract.at(seats_left, (period, plan[period, person]), 1)

    rows = builder.firm_rows(seats_left.shape, high=seats_left.clip(min=0))
    placements = np.flatnonzero(choices.place != NOBODY)
    builder.add_terms(rows[choices.period[placements], choices.place[placements]], placements)


def _add_waiting(builder: ProgrammeBuilder) -> None:
    """Each person's row counts their periods without a place."""
    choices = builder.choices
    incumbent = builder.incumbent
    waits_in_open_cells = (incumbent.empty & builder.open_cells).sum(axis=0)
    rows = builder.penalty_rows("waiting", len(incumbent.waits), low=0, high=1, rising=True)
    builder.add_terms(rows[choices.person[choices.of_no_place]], choices.of_no_place)
    builder.add_terms(rows, ONE, incumbent.waits - waits_in_open_cells)


def _add_evenness(builder: ProgrammeBuilder) -> None:
    """Each period's row is its head count with every open cell filled, less the open cells that are left empty."""
    choices = builder.choices
    incumbent = builder.incumbent
    periods = builder.problem.periods
    empty_open_cells = (incumbent.empty & builder.open_cells)[periods].sum(axis=1)
    rows = builder.penalty_rows("evenness", len(periods), low=0, high=1, rising=True)
    period_index = np.searchsorted(periods, choices.period[choices.of_no_place])
    builder.add_terms(rows[period_index], choices.of_no_place, -1)
    builder.add_terms(rows, ONE, incumbent.heads + empty_open_cells)


def _add_repeats(builder: ProgrammeBuilder) -> None:
    """Each pair's row counts its uses, in the history and in the rota. A use is one period, or one whole stay."""
    problem = builder.problem
    options = builder.options(np.flatnonzero(builder.is_movable))
    options = options[options.place != NOBODY]
    keys, pair_of_option, possible_periods = np.unique(
        pair_keys(options.person, options.place), return_inverse=True, return_counts=True
    )
    stay_lengths = problem.stay_length(*split_keys(keys))
    use_rows = builder.penalty_rows("repeats", len(keys), low=0, high=1, rising=True)
    builder.add_terms(use_rows, ONE, problem.as_uses(keys, problem.uses_in_history(keys)))

    # 1. Where a stay lasts one period, each option is a use.
    is_one_use = stay_lengths[pair_of_option] == 1
    builder.add_terms(use_rows[pair_of_option[is_one_use]], options.variable[is_one_use])

    # 2. Every other pair gets a variable for each stay that it has time for, and those are its uses.
    long_pairs = np.flatnonzero(stay_lengths > 1)
    lengths = stay_lengths[long_pairs]
    person, place = split_keys(keys[long_pairs])
    is_there = builder.incumbent.plan[:, person] == place
    stays_in_plan, spare_periods = np.divmod(is_there.sum(axis=0), lengths)
    most_stays = possible_periods[long_pairs] // lengths
    stay_number, pair_of_stay = ranges(np.zeros_like(long_pairs), most_stays)
    stays = builder.new_variables(stay_number < stays_in_plan[pair_of_stay])
    builder.add_terms(use_rows[long_pairs[pair_of_stay]], stays)

    # 3. The stays must account for all the pair's periods, except a remainder that is shorter than a stay. Where hard
    #    rules allow no remainder and the plan has none, allowing none here makes the relaxation tighter.
    was_there_in_past = is_there[: problem.compiled.kept].any(axis=0)
    stays_may_break = problem.has_edits or any(stay.rule.wish for stay in problem.compiled.stays)
    may_have_remainder = (spare_periods > 0) | was_there_in_past | stays_may_break
    remainder_rows = builder.firm_rows(len(long_pairs), high=np.where(may_have_remainder, lengths - 1, 0))
    long_pair_of_option = np.searchsorted(long_pairs, pair_of_option[~is_one_use])
    builder.add_terms(remainder_rows[long_pair_of_option], options.variable[~is_one_use])
    builder.add_terms(remainder_rows[pair_of_stay], stays, -lengths[pair_of_stay])


def _add_rank_cap(builder: ProgrammeBuilder) -> None:
    """One row measures how far the people's rank exceeds the goal's cap."""
    incumbent = builder.incumbent
    rank_of_other_cells = incumbent.people_rank - int(incumbent.ranks[builder.open_cells].sum())
    row = builder.penalty_rows(ABOVE_CAP, 1, high=builder.goal.rank_cap - rank_of_other_cells)
    builder.add_terms(row, np.arange(len(builder.choices)), builder.choices.left_rank)


def _add_mean_rank_target(builder: ProgrammeBuilder) -> None:
    """Each person's row sums how far their ranks exceed the goal's target, times its denominator to stay whole."""
    target = builder.goal.target
    indices = builder.option_indices(np.flatnonzero(builder.is_movable))
    ranked_indices = indices[builder.option_ranks[indices] > 0]
    options = builder.all_options[ranked_indices]
    excess = target.denominator * builder.option_ranks[ranked_indices] - target.numerator
    rows = builder.penalty_rows(ABOVE_TARGET, len(builder.is_movable), high=0)
    builder.add_terms(rows[options.person], options.variable, excess)


# By objective: the function that writes its rows.
_ADD_ROWS_FOR: dict[str, Callable[[ProgrammeBuilder], None]] = {
    RULES: add_hard_rules,
    "wishes_broken": add_wishes,
    "blocking_pairs": add_blocking_pairs,
    "unmet_blocking_pairs": add_unmet_blocking_pairs,
    "waiting": _add_waiting,
    "evenness": _add_evenness,
    "repeats": _add_repeats,
    ABOVE_CAP: _add_rank_cap,
    ABOVE_TARGET: _add_mean_rank_target,
}
