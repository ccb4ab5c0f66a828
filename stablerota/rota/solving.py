"""From a rota with only its kept periods to a whole one, with what the solvers proved of it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s
from stablerota.rota.model.costs import CostTable, RotaCosts
from stablerota.rota.model.judging import Judged
from stablerota.rota.model.placement import Placement
from stablerota.rota.model.rota import Rota
from stablerota.rota.period import PeriodMarket
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.prices import Prices
from stablerota.rota.solvers.core.problem import Problem
from stablerota.rota.solvers.stable.ordering import spread_repeats


def solved(
    start: Rota,
    costs: RotaCosts | None,
    fixed: Sequence[Placement],
    budget: Budget,
    previous: Int32s | None = None,
    earlier: Rota | None = None,
) -> Rota:
    """A re-plan has the `previous` places, and maybe their rota. Its bound on changes is from 0 down."""
    # The solvers take long to import, and most commands do not plan.
    from stablerota.rota.solvers.portfolio import solve

    instance, compiled, cells = start.instance, start.judged.compiled, _cells(start, fixed)
    prices = None if costs is None else Prices.of(instance, costs, start.periods)
    accepted = {}
    if earlier and earlier.mode == "stable" and start.mode == "stable" and not earlier.fixed:
        accepted["blocking_pairs"] = sum(earlier.blocking_pairs[len(start.kept) :])
    problem = Problem.of(
        start.mode or "stable", start.judged, cells, prices=prices, previous=previous, accepted=accepted
    )
    solution = solve(problem, budget)
    places = solution.plan
    alike = not (compiled.constraints or instance.period_lists or cells or (prices and prices.table.periods))
    if start.mode == "stable" and previous is None and alike:
        places = spread_repeats(Judged(compiled, places), budget)

    cost = None if costs is None else CostTable(instance, costs).total(replace(start, places=places).matchings)
    rota = replace(start, places=places, cost=cost, fixed=_placements(start, cells))
    proved, gaps = solution.proved, solution.gaps
    if cells:
        # People who were placed by hand cannot block in the search, but can in the figures.
        proved = tuple(name for name in proved if not name.endswith("blocking_pairs") or not _figure(rota, name))
        gaps = {name: gap for name, gap in gaps.items() if not name.endswith("blocking_pairs")}
    if start.mode == "fair" and _answered_only_in_part(rota):
        # The solvers' mean for such a person counts the periods with no answer, and the figure does not.
        proved = tuple(takewhile(lambda name: name != "worst_mean_rank", proved))
        gaps = {name: gap for name, gap in gaps.items() if name != "worst_mean_rank"}
    figures = {name: figure for name in gaps if (figure := _figure(rota, name)) is not None}
    bounds = {name: figure + (gaps[name] if name == "filled" else -gaps[name]) for name, figure in figures.items()}
    if "worst_mean_rank" in bounds:
        bounds["worst_mean_rank"] = round(bounds["worst_mean_rank"], 9)

    # A stable rota that fills more seats may have more repeats. `optimal` has always excluded that.
    proves_all = solution.proved == problem.objectives and problem.objectives[-1] in proved
    optimal = proves_all and not solution.repeats_gap
    rota = replace(rota, optimal=optimal if previous is None else "changes" in proved, proved=proved, bounds=bounds)
    if start.mode == "stable" and previous is None:
        return replace(rota, lower_bound=rota.repeats - solution.repeats_gap)
    if start.mode == "rotate":
        return replace(rota, fill_bound=rota.filled + solution.fill_gap, repeat_free_periods=_lasting(rota))
    return rota


def _answered_only_in_part(rota: Rota) -> bool:
    """Whether someone gave no answer for a period that was planned, and did for another."""
    no_answer = rota.judged.no_answer
    return bool((no_answer[len(rota.kept) :].any(axis=0) & ~no_answer.all(axis=0)).any())


def _figure(rota: Rota, objective: str) -> float | None:
    if objective == "blocking_pairs":
        return sum(rota.blocking_pairs)
    if objective == "places_rank":
        return rota.total_rank - rota.people_rank
    return 0 if objective == "changes" else getattr(rota, objective, None)


def _cells(rota: Rota, fixed: Sequence[Placement]) -> dict[tuple[int, int], int]:
    """The place of each fixed cell that is not in a kept period. Of two for one cell, the later counts."""
    people, places, cells = rota.instance.left, rota.instance.right, {}
    for cell in fixed:
        rota.require_period(cell.period)
        if cell.period > len(rota.kept):
            place = NOBODY if cell.place is None else places.number(cell.place)
            cells[cell.period - 1, people.number(cell.person)] = place
    return cells


def _placements(rota: Rota, cells: dict[tuple[int, int], int]) -> tuple[Placement, ...]:
    people, places = rota.instance.left.names, (*rota.instance.right.names, None)
    return tuple(Placement(index + 1, people[person], places[place]) for (index, person), place in cells.items())


def _lasting(rota: Rota) -> int:
    from stablerota.rota.solvers.rotate.planning import repeat_free_periods

    instance, compiled = rota.instance, rota.judged.compiled
    everyone, seats = np.ones(len(instance.left), bool), instance.capacities.clip(max=len(instance.left))
    return repeat_free_periods(
        PeriodMarket(instance.pairs, compiled.allowed & ~(compiled.used_before > 0), everyone, seats)
    )
