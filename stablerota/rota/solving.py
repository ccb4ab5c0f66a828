"""Poses a rota's open periods as a problem for the solvers, and turns their answer into a rota.

An objective's *gap* is the most by which another rota could still do better on it.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s
from stablerota.rota.model.costs import CostTable, RotaCosts
from stablerota.rota.model.objectives import figure_of
from stablerota.rota.model.placement import Placement
from stablerota.rota.model.rota import Rota
from stablerota.rota.period import PeriodMarket
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.evaluation import BLOCKING
from stablerota.rota.solvers.core.prices import Prices
from stablerota.rota.solvers.core.problem import RotaProblem
from stablerota.rota.solvers.rotate.fill_bounds import repeat_free_periods

# A bound on a mean is rounded to this many decimals, to hide the error of subtracting floats.
_DECIMALS_OF_MEAN = 9

FixedCells = dict[tuple[int, int], int]  # The place, or NOBODY, by the indices of a period and a person.


def solve_rota(
    start: Rota,
    costs: RotaCosts | None,
    fixed: Sequence[Placement],
    budget: Budget,
    previous: Int32s | None = None,
    earlier: Rota | None = None,
) -> Rota:
    """Plan the periods that `start` does not keep, and record what was proved and which methods ran.

    A re-plan passes the `previous` places, and their rota as `earlier` if it has one. The result's bound on "changes"
    is then relative to its own changes, so it is 0 or less. The caller counts the changes, and adds them.
    """
    # The methods take long to import, and most commands do not plan.
    from stablerota.rota.solvers.portfolio import solve

    fixed_cells = _fixed_cells(start, fixed)
    prices = None if costs is None else Prices.of(start.instance, costs, start.periods)
    accepted = _accepted_values(start, earlier)
    mode = start.mode or "stable"
    problem = RotaProblem.of(mode, start.judged, fixed_cells, prices=prices, previous=previous, accepted=accepted)
    solution = solve(problem, budget)
    claims = solution.claims

    rota = replace(start, places=solution.plan)
    cost = None if costs is None else CostTable(start.instance, costs).total(rota.matchings)
    rota = replace(rota, cost=cost, fixed=_placements(start, fixed_cells), methods=solution.methods)
    proved, gaps = _claims_true_of_figures(rota, claims.proved, claims.gaps)
    if problem.is_replan:
        optimal = "changes" in proved
    else:
        is_all_proved = claims.proved == problem.objectives and problem.objectives[-1] in proved
        # A stable rota that fills fewer seats may have fewer repeats. `optimal` promises that none does.
        optimal = is_all_proved and not solution.repeats_gap
    rota = replace(rota, optimal=optimal, proved=proved, bounds=_bounds_on_figures(rota, gaps))

    if start.mode == "stable" and not problem.is_replan:
        return replace(rota, lower_bound=rota.repeats - solution.repeats_gap)
    if start.mode == "rotate":
        return replace(rota, fill_bound=rota.filled + claims.fill_gap, repeat_free_periods=_repeat_free_periods(rota))
    return rota


def _accepted_values(start: Rota, earlier: Rota | None) -> dict[str, int]:
    """The values that a re-plan need not improve on, by objective.

    The only one is the number of blocking pairs that rules forced on an earlier stable rota, in the periods that are
    planned again.
    """
    if earlier and earlier.mode == "stable" and start.mode == "stable" and not earlier.fixed:
        return {"blocking_pairs": sum(earlier.blocking_pairs[len(start.kept) :])}
    return {}


def _claims_true_of_figures(
    rota: Rota, proved: tuple[str, ...], gaps: dict[str, float]
) -> tuple[tuple[str, ...], dict[str, float]]:
    """Drop the solvers' claims about objectives that they count differently from the rota's figures."""
    if rota.fixed:
        # People who were placed by hand cannot block in the search, but can in the figures.
        proved = tuple(name for name in proved if name not in BLOCKING or not figure_of(rota, name))
        gaps = {name: gap for name, gap in gaps.items() if name not in BLOCKING}
    if rota.mode == "fair" and _someone_answered_in_part(rota):
        # The solvers' mean for such a person counts the periods with no answer, and the figure does not.
        proved = tuple(takewhile(lambda name: name != "worst_mean_rank", proved))
        gaps = {name: gap for name, gap in gaps.items() if name != "worst_mean_rank"}
    return proved, gaps


def _someone_answered_in_part(rota: Rota) -> bool:
    """Whether someone gave no answer for a period that was planned, but did answer for another period."""
    no_answer = rota.judged.no_answer
    missed_a_planned_period = no_answer[len(rota.kept) :].any(axis=0)
    answered_some_period = ~no_answer.all(axis=0)
    return bool((missed_a_planned_period & answered_some_period).any())


def _bounds_on_figures(rota: Rota, gaps: dict[str, float]) -> dict[str, float]:
    """Turn each objective's gap into the best value that its figure could have."""
    bounds = {}
    for objective, gap in gaps.items():
        figure = figure_of(rota, objective)
        if figure is None:
            continue
        if objective == "filled":
            bounds[objective] = figure + gap
        elif objective == "worst_mean_rank":
            bounds[objective] = round(figure - gap, _DECIMALS_OF_MEAN)
        else:
            bounds[objective] = figure - gap
    return bounds


def _fixed_cells(rota: Rota, fixed: Sequence[Placement]) -> FixedCells:
    """The cells that were set by hand, outside the kept periods. Of two placements for one cell, the later counts."""
    people = rota.instance.left
    places = rota.instance.right
    cells = {}
    for placement in fixed:
        rota.require_period(placement.period)
        if placement.period > len(rota.kept):
            place = NOBODY if placement.place is None else places.number(placement.place)
            cells[placement.period - 1, people.number(placement.person)] = place
    return cells


def _placements(rota: Rota, cells: FixedCells) -> tuple[Placement, ...]:
    """The fixed cells by name."""
    people = rota.instance.left.names
    places = (*rota.instance.right.names, None)  # NOBODY indexes the final None.
    return tuple(Placement(index + 1, people[person], places[place]) for (index, person), place in cells.items())


def _repeat_free_periods(rota: Rota) -> int:
    """How many full periods the main lists allow with no repeat, if everyone is free and every place is open."""
    instance = rota.instance
    compiled = rota.judged.compiled
    people_count = len(instance.left)
    market = PeriodMarket(
        pairs=instance.pairs,
        allowed=compiled.allowed & (compiled.used_before == 0),
        free=np.ones(people_count, bool),
        seats=instance.capacities.clip(max=people_count),
    )
    return repeat_free_periods(market)
