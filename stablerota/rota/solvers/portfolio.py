"""Solving a problem: the fast methods that support it, and then the general solver for what they leave unproved."""

from dataclasses import dataclass, replace

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s
from stablerota.errors import NoRotaFoundError
from stablerota.rota.solvers.conflicts import conflict_in, refuse_by_counting
from stablerota.rota.solvers.core.bounds import Bounds
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.evaluation import ABOVE_TARGET, RULES, Evaluation, Goal
from stablerota.rota.solvers.core.problem import Problem
from stablerota.rota.solvers.general import stages
from stablerota.rota.solvers.general.search import Search
from stablerota.rota.solvers.methods import METHODS, first_plan


@dataclass(frozen=True)
class Solution:
    plan: Int32s
    proved: tuple[str, ...]  # The first objectives, on which no plan is better.
    gaps: dict[str, float]  # By objective: the most that a plan which equals this one on those before could save.
    repeats_gap: int  # The most that any plan which is as stable could save.
    fill_gap: int


def solve(problem: Problem, budget: Budget) -> Solution:
    """Raises ConflictError if the hard rules cannot all hold, and NoRotaFoundError if the search could not tell."""
    problem = _without_stable_periods(problem)
    goal, bounds = Goal.of(problem), Bounds(problem)
    search = Search(Evaluation(problem, first_plan(problem)), bounds, budget)
    refuse_by_counting(problem, budget)
    if problem.constraints and problem.size > stages.PROVABLE:
        bounds.enough = problem.accepted
    for method in METHODS:
        if problem.periods and method.supports(problem) and _first_open(search, goal):
            search.offer(method.run(search.found, bounds, budget), goal)
    budget.checkpoint(0.3 if problem.constraints else 0.8)

    searches = bool(problem.periods) and _gains_by_search(search, goal)
    improves = searches and (problem.size <= stages.TINY or _first_open(search, goal) is not None)
    budget.expect(1.5 * stages.search_work(search))
    if improves:
        stages.repair(search, goal)
    _refuse_broken_rules(search)
    if improves:
        stages.optimise(search, goal)
    if problem.mode == "fair":
        return _solution(search, goal, _spend_allowance(search, goal, searches))
    if searches and problem.previous is None and not bounds.with_exact_costs:
        # Among plans that are equal on every objective, share the luck.
        stages.lower_the_worst(search, goal.order, search.found.people_rank * 2 + problem.size, ())
    return _solution(search, goal, ())


def _without_stable_periods(problem: Problem) -> Problem:
    """In a stable re-plan with no constraints, a period that is still stable stays as it is."""
    if problem.mode != "stable" or problem.previous is None or problem.constraints:
        return problem
    found, free = Evaluation(problem, first_plan(problem)), problem.free.copy()
    for index, period in found.periods.items():
        free[index] &= (found.plan != problem.previous)[index, free[index]].any() or len(period.blocking) > 0
    return replace(problem, start=replace(problem.start, places=np.where(free, NOBODY, found.plan)), free=free)


def _gains_by_search(search: Search, goal: Goal) -> bool:
    """Without constraints the fast methods do better on all but small problems, unless they fell short early on."""
    problem, effort = search.problem, search.budget.effort
    if problem.constraints or problem.size <= stages.PROVABLE * effort:
        return True
    unproved = _first_open(search, goal)
    if not effort or not unproved:
        return False
    if problem.mode == "fair" or (problem.mode == "rotate" and not problem.compiled.instance.places_rank):
        return True
    return problem.mode == "rotate" and unproved in ("filled", "changes", "waiting")


def _rank_cap(search: Search, goal: Goal) -> int:
    least = search.bounds.least("people_rank", search.found, goal)
    return least + search.problem.rank_allowance(least)


def _first_open(search: Search, goal: Goal) -> str | None:
    """In `fair`, a people's rank within the allowance is as good as the least."""
    name = search.bounds.first_open(search.found, goal)
    allowed = search.problem.mode == "fair" and name == "people_rank"
    return None if allowed and search.found.people_rank <= _rank_cap(search, goal) else name


def _spend_allowance(search: Search, goal: Goal, searches: bool) -> tuple[str, ...]:
    """The last objectives of `fair`. Returns those that are proved, given that the ones before are."""
    before, bounds = goal.order[:-1], search.bounds
    is_least = bounds.is_met("people_rank", search.found, goal)
    cap = max(_rank_cap(search, goal), search.found.people_rank)
    if not search.problem.periods:
        lowest = True
    elif searches:
        lowest = stages.lower_the_worst(search, before, cap, ("people_rank",))
    else:
        lowest = search.found.worst_mean_rank <= bounds.least_worst_mean_rank(search.found, goal)
    bounds.forget(ABOVE_TARGET)
    last = Goal((*before, ABOVE_TARGET, "people_rank", "places_rank"), cap, search.found.worst_mean_rank)
    if searches and (search.problem.size <= stages.PROVABLE or search.problem.compiled.instance.places_rank):
        stages.optimise(search, last, 0.25)
    if search.found.people_rank > _rank_cap(search, goal):
        return ()
    if not (is_least and lowest):
        return ("people_rank",)
    is_best = all(bounds.is_met(name, search.found, last) for name in last.order[-2:])
    return ("people_rank", "worst_mean_rank", "places_rank")[: 3 if is_best else 2]


def _refuse_broken_rules(search: Search) -> None:
    problem, found, budget = search.problem, search.found, search.budget
    if not found.rules:
        return
    # Edits by hand may break rules, but do not excuse rules that conflict by themselves.
    if (stages.is_settled(search) or problem.has_edits) and (conflict := conflict_in(problem, budget)):
        raise conflict
    if stages.is_settled(search):
        return
    if problem.has_edits and problem.previous is not None:
        # Without a proof, accept only what the edited plan already broke, where it concerns someone who was moved.
        breaches = zip(problem.constraints, found.breaches, found.after(first_plan(problem)).breaches, strict=True)
        broken = [(each, now <= before) for each, now, before in breaches if now and not each.wish]
        if all(is_no_worse and problem.edited.intersection(each.people.tolist()) for each, is_no_worse in broken):
            return
    raise NoRotaFoundError(
        "No rota that keeps every rule was found within the budget, though one may exist. "
        "Raise the effort, or make some rules wishes to see which are hard to keep."
    )


def _solution(search: Search, goal: Goal, last_proved: tuple[str, ...]) -> Solution:
    problem, found, bounds, prices = search.problem, search.found, search.bounds, search.problem.prices
    gaps: dict[str, float] = {n: found.value(n, goal) - bounds.least(n, found, goal) for n in goal.order}
    proved = list(goal.order[: next((at for at, gap in enumerate(gaps.values()) if gap), None)])
    if problem.mode == "fair" and len(proved) >= len(goal.order) - 1:
        proved[len(goal.order) - 1 :] = last_proved
        least = found.worst_mean_rank if "worst_mean_rank" in proved else bounds.least_worst_mean_rank(found, goal)
        gaps["worst_mean_rank"] = float(found.worst_mean_rank - least)
    if prices and not prices.exact and not bounds.with_exact_costs:
        proved = proved[: goal.order.index("cost")]
        gaps = {name: gaps[name] for name in goal.order[: goal.order.index("cost")]}
    elif prices and prices.unit is None and gaps["cost"]:
        del gaps["cost"]
    elif prices:
        gaps["cost"] *= prices.unit or 0
    first = goal.order[: 2 if problem.mode != "fair" else 1]
    fill_gap = found.filled - bounds.least("filled", found, Goal((*first, "filled")))
    return Solution(
        found.plan, tuple(proved[1:]), {n: gaps[n] for n in gaps if n != RULES}, _repeats_gap(search), fill_gap
    )


def _repeats_gap(search: Search) -> int:
    """Against stable plans that fill fewer seats, too."""
    problem, goal = search.problem, Goal((RULES, "blocking_pairs", "repeats"))
    if problem.mode != "stable" or problem.previous is not None:
        return 0
    if problem.size <= stages.TINY:
        Search(search.found, search.bounds, search.budget).prove(goal, stages.search_work(search))
    return search.found.repeats - search.bounds.least("repeats", search.found, goal)
