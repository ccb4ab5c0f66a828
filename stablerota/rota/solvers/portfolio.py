"""Solves a problem by running the table of methods in methods.py. core/problem.py defines the solvers' terms."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s
from stablerota.errors import NoRotaFoundError
from stablerota.rota.solvers.claims import Claims, claims_of, repeats_gap
from stablerota.rota.solvers.conflicts import find_conflict, refuse_by_counting
from stablerota.rota.solvers.core.bounds import Bounds
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.evaluation import Evaluation, Goal
from stablerota.rota.solvers.core.method import run_methods
from stablerota.rota.solvers.core.pair_problem import GroupResult, PairProblem, fits_in_seats
from stablerota.rota.solvers.core.problem import RotaProblem
from stablerota.rota.solvers.general import stages
from stablerota.rota.solvers.general.search import GeneralSearch
from stablerota.rota.solvers.methods import METHODS, MethodFamily, needs_general_solver
from stablerota.rota.solvers.whole import WholeSearch

# How many times each group of periods is planned, given the other groups. More seldom helps.
_SWEEPS = 2
# The progress when the fast methods have ended, if there are no constraints.
_PROGRESS_AFTER_FAST_METHODS = 0.8
# The progress at that point if there are constraints, when most of the work is still to come.
_PROGRESS_AFTER_FAST_METHODS_WITH_CONSTRAINTS = 0.3
# All the general solver's methods together do about this many times the work of one search. It paces the progress.
_EXPECTED_SEARCHES = 1.5


@dataclass(frozen=True)
class SolvedPlan:
    """The best plan that was found, and what is proved about it."""

    plan: Int32s
    claims: Claims
    repeats_gap: int  # For a new stable plan: the most repeats that any plan which is as stable could save.
    methods: tuple[str, ...]  # The names of the methods that ran, in order.


def solve(problem: RotaProblem, budget: Budget) -> SolvedPlan:
    """Find the best plan that the budget allows.

    Raises RuleConflictError if the hard rules cannot all hold, and NoRotaFoundError if the search could not tell.
    """
    problem = _with_stable_periods_settled(problem)
    refuse_by_counting(problem, budget)
    bounds = Bounds(problem)
    if problem.constraints and problem.size > stages.SMALL_SIZE:
        bounds.good_enough = problem.accepted
    search = GeneralSearch(Evaluation(problem, _starting_plan(problem)), bounds, budget)
    whole = WholeSearch(search, Goal.of(problem))
    methods_run: list[str] = []

    # 1. The fast methods.
    for family in METHODS.fast:
        if problem.periods and family.supports(problem) and whole.first_unproved():
            search.offer(_run_family(family, search, methods_run), whole.goal)
    if problem.constraints:
        budget.checkpoint(_PROGRESS_AFTER_FAST_METHODS_WITH_CONSTRAINTS)
    else:
        budget.checkpoint(_PROGRESS_AFTER_FAST_METHODS)

    # 2. The general solver. In `fair`, a people's rank within the allowance (see general/fairness.py) ends the search,
    #    but a tiny problem is still solved to its least rank.
    uses_general_solver = needs_general_solver(whole)
    has_room_to_improve = stages.is_tiny(search) or whole.first_unproved() is not None
    budget.expect(_EXPECTED_SEARCHES * stages.search_work(search))
    if uses_general_solver and has_room_to_improve:
        run_methods(METHODS.repair, whole, methods_run)
    _refuse_broken_rules(search)
    if uses_general_solver and has_room_to_improve:
        run_methods(METHODS.improve, whole, methods_run)
    if uses_general_solver:
        run_methods(METHODS.finish, whole, methods_run)

    # 3. Work out what is proved about the objectives, and then run the methods that change none of them.
    claims = claims_of(whole)
    run_methods(METHODS.afterwards, whole, methods_run)
    return SolvedPlan(search.incumbent.plan, claims, repeats_gap(whole), tuple(methods_run))


def _starting_plan(problem: RotaProblem) -> Int32s:
    """In a re-plan, as much of the earlier plan as the lists and the seats allow. Otherwise no free cell is filled."""
    plan = problem.settled.copy()
    if not problem.is_replan:
        return plan
    for index, market in problem.markets.items():
        pairs = market.pairs
        surviving = problem.surviving_pairs(index)
        # A place that has lost seats keeps the people whom it ranks highest.
        surviving = surviving[np.lexsort((pairs.right_rank[surviving], pairs.place[surviving]))]
        places = pairs.place[surviving]
        seated = surviving[fits_in_seats(places, market.seats[places])]
        plan[index, pairs.person[seated]] = pairs.place[seated]
    return plan


def _with_stable_periods_settled(problem: RotaProblem) -> RotaProblem:
    """In a stable re-plan with no constraints, settle each period that is still stable, so that it stays as it is."""
    if problem.mode != "stable" or problem.previous is None or problem.constraints:
        return problem
    start = Evaluation(problem, _starting_plan(problem))
    is_changed = problem.free & (start.plan != problem.previous)
    free = problem.free.copy()
    for index, period in start.periods.items():
        if not is_changed[index].any() and not len(period.blocking):
            free[index] = False
    settled = np.where(free, NOBODY, start.plan)
    return replace(problem, start=replace(problem.start, places=settled), free=free)


def _run_family(family: MethodFamily[Any], search: GeneralSearch, methods_run: list[str]) -> Int32s:
    """Plan every group of periods with a family's methods, and return the whole plan.

    The bounds that the methods prove are recorded only if there is one group. With several, each group's bounds
    depend on the plan of the others.
    """
    problem = search.problem
    groups: dict[object, list[int]] = {}
    for index in problem.periods:
        groups.setdefault(family.group_key(problem, index), []).append(index)

    if len(groups) == 1:
        result = _plan_group(family, PairProblem.of(search.incumbent, problem.periods), search.budget, methods_run)
        # The fast methods count each period of a stay as a use, so with stays their bounds on repeats are too high.
        if not problem.has_stays:
            for least_values in result.least_values:
                search.bounds.add_in_order(least_values)
        if result.exact_costs and not problem.constraints:
            search.bounds.with_exact_costs = True
        return result.evaluation.plan

    best = search.incumbent
    for _ in range(_SWEEPS):
        for indices in groups.values():
            group = PairProblem.of(best, indices)
            with search.budget.scaled(len(indices) / len(problem.periods) / _SWEEPS):
                candidate = _plan_group(family, group, search.budget, methods_run).evaluation
            if not best.beats(candidate, group.goal):
                best = candidate
    return best.plan


def _plan_group(family: MethodFamily[Any], group: PairProblem, budget: Budget, methods_run: list[str]) -> GroupResult:
    """Run a family's methods on one group of periods."""
    with budget.scaled(family.share_with_constraints if group.whole.constraints else 1):
        group_search = family.start(group, budget)
        # A family may narrow the problem as it goes. Once no pair is left, the empty plan is the only one.
        methods = (method for method in family.methods if len(group_search.problem.pairs))
        run_methods(methods, group_search, methods_run)
        if not len(group_search.problem.pairs):
            return GroupResult.proved_best(group, group.empty_plan())
        result: GroupResult = group_search.result()
        return result


def _refuse_broken_rules(search: GeneralSearch) -> None:
    """Raise unless the plan keeps the hard rules, or breaks them only as far as edits by hand force it to."""
    problem = search.problem
    if not search.incumbent.rules:
        return
    is_decided = stages.hard_rules_are_decided(search)
    # Edits by hand may break rules, but they do not excuse rules that conflict by themselves.
    if is_decided or problem.has_edits:
        conflict = find_conflict(problem, search.budget)
        if conflict:
            raise conflict
    if is_decided or (problem.has_edits and problem.is_replan and _breaks_only_what_edits_broke(search)):
        return
    raise NoRotaFoundError(
        "No rota that keeps every rule was found within the budget, though one may exist. "
        "Raise the effort, or make some rules wishes to see which are hard to keep."
    )


def _breaks_only_what_edits_broke(search: GeneralSearch) -> bool:
    """Whether every broken hard rule concerns someone moved by hand, and is no more broken than before the search."""
    problem = search.problem
    breaches_before = search.incumbent.with_plan(_starting_plan(problem)).breaches
    for constraint, breach, before in zip(problem.constraints, search.incumbent.breaches, breaches_before, strict=True):
        if not breach or constraint.wish:
            continue
        if breach > before or problem.edited.isdisjoint(constraint.people.tolist()):
            return False
    return True
