"""The general solver's stages: round the relaxation, repair, improve, prove, and lower the worst mean rank."""

import math
from fractions import Fraction
from itertools import takewhile
from typing import TYPE_CHECKING

from stablerota.rota.solvers.core.evaluation import ABOVE_CAP, ABOVE_TARGET, BLOCKING, RULES, SUMS, Goal
from stablerota.rota.solvers.core.problem import Problem
from stablerota.rota.solvers.general.search import Search

if TYPE_CHECKING:
    from stablerota.rota.solvers.general.linear import Relaxation

# Sizes in choices. CP-SAT gets a tiny problem whole at once, and a provable one last. A huge one is not relaxed.
TINY, PROVABLE, HUGE = 300, 1_000, 1_000_000
# Up to this size, CP-SAT is asked early whether the rules can hold.
_DECIDABLE = 20_000
# The terms that blocking pairs may add to a whole programme.
_MOST_BLOCKING_TERMS = 600_000
# Work, in CP-SAT's units. The search gets the size over the first of these, up to the second.
_WORK_SCALE, _MOST_WORK, _PROOF_WORK = 4000, 4.0, 0.5
# The least work on an early objective before it gets a relaxation of its own.
_FIRST_TRY = 0.25
# How much more each objective weighs than the next in the relaxation: at first, and at the second try.
_STEPS_UP = (0.7, 3.0)
# Keeping the rules is worth more than any effort.
_REPAIR_WORK = 20.0


def search_work(search: Search) -> float:
    return search.budget.effort * min(max(search.problem.size / _WORK_SCALE, _PROOF_WORK / 2), _MOST_WORK)


def repair(search: Search, goal: Goal, share: float = 1.0) -> None:
    """Reach a good plan that keeps the hard rules, or prove that there is none, or give up."""
    problem, bounds, work = search.problem, search.bounds, share * _REPAIR_WORK * max(search.budget.effort, 1)
    if problem.size <= TINY:
        search.prove(goal, _PROOF_WORK * search.budget.effort)
    elif problem.previous is not None:
        # The earlier plan is the best start, if it can be mended.
        search.improve(goal, min(work / 4, 2 * search_work(search)), "changes")
        decide_quickly(search)
        search.improve(goal, search_work(search), "changes")
    unproved = bounds.first_open(search.found, goal)
    if (
        TINY < problem.size <= HUGE
        and unproved
        and not is_refuted(search)
        and _gains_by_relaxing(problem, goal, unproved)
    ):
        _relax(search, goal, work / 4)
    if is_settled(search):
        return
    search.improve(goal, work / 4, RULES)
    if not is_settled(search) and problem.size <= HUGE:
        search.prove(goal.up_to(RULES), work / 2)
    if not is_settled(search):
        search.improve(goal.up_to(RULES), work / 4)


def _gains_by_relaxing(problem: Problem, goal: Goal, unproved: str) -> bool:
    """The relaxation sees blocking pairs only dimly, so without constraints the fast methods' plans are better."""
    if problem.previous is not None:
        return unproved in _early(goal.up_to("changes"))
    sees_enough = problem.mode == "rotate" and not problem.compiled.instance.places_rank
    return bool(problem.constraints) or sees_enough or problem.mode == "fair" or unproved in _early(goal)


def _early(goal: Goal) -> list[str]:
    return list(takewhile(lambda name: name not in (*SUMS, *BLOCKING), goal.order))


def is_settled(search: Search) -> bool:
    """Whether the hard rules are kept as well as can be, or cannot be kept."""
    return search.bounds.is_met(RULES, search.found, Goal((RULES,))) or is_refuted(search)


def is_refuted(search: Search) -> bool:
    return search.bounds.least(RULES, search.found, Goal((RULES,))) > 0 and not search.problem.has_edits


def _relax(search: Search, goal: Goal, work: float) -> None:
    """Start from the rounded relaxation. If that falls short on an early objective, try again with more weight."""
    problem, bounds, earlier = search.problem, search.bounds, search.found
    seen = Goal(tuple(name for name in goal.order if name not in BLOCKING or _has_few_blocking_terms(problem)))
    for step_up in _STEPS_UP:
        fresh = Search(search.found.after(problem.settled), bounds, search.budget)
        relaxation = _relaxed(fresh, seen, step_up)
        if is_refuted(search):
            return
        if seen == goal or not problem.compiled.instance.places_rank:
            fresh.neighbourhoods.set_regrets(relaxation.programme.choices, relaxation.regrets())
            search.neighbourhoods = fresh.neighbourhoods
        fresh.found = fresh.found.after(relaxation.rounded())
        for name in _early(goal):
            # A little search is cheaper than a bound, and often makes one needless.
            fresh.improve(goal, max(_FIRST_TRY, search_work(search) / 4), name)
            if bounds.first_open(fresh.found, goal) == name and goal.order[1:]:
                _relaxed(fresh, goal.up_to(name), step_up)
                if name == RULES:
                    decide_quickly(search)
            if not is_refuted(search):
                fresh.improve(goal, work if name == RULES else search_work(search) / 2, name)
            if fresh.found.rules:
                break
        search.offer(fresh.found.plan, goal)
        is_short = fresh.found.rules or bounds.first_open(search.found, goal) in _early(goal)
        if not is_short or is_refuted(search) or problem.previous is not None or not search.budget.effort:
            break
    # A fast method's plan may need less repair.
    if earlier.rules and (earlier.plan != problem.settled).any() and not is_refuted(search):
        rival = Search(earlier, bounds, search.budget)
        rival.improve(goal, min(work, search_work(search)), RULES)
        search.offer(rival.found.plan, goal)


def _relaxed(search: Search, goal: Goal, step_up: float) -> "Relaxation":
    # Numba is slow to import, and tiny problems never come here.
    from stablerota.rota.solvers.general.linear import Relaxation

    relaxation = Relaxation(search.whole(goal), search.budget, step_up)
    relaxation.solve(search.bounds)
    return relaxation


def decide_quickly(search: Search) -> None:
    """CP-SAT often sees at once whether the rules of a small problem can hold."""
    if search.problem.size <= _DECIDABLE:
        search.prove(Goal((RULES,)), _FIRST_TRY)


def _has_few_blocking_terms(problem: Problem) -> bool:
    return problem.size**2 / int(problem.free.sum()) / 2 <= _MOST_BLOCKING_TERMS


def optimise(search: Search, goal: Goal, share: float = 1.0) -> None:
    size, proof_work = search.problem.size, _PROOF_WORK * search.budget.effort * share
    if size <= TINY:
        search.prove(goal, proof_work)
    search.improve(goal, share * search_work(search))
    if TINY < size <= PROVABLE * search.budget.effort:
        search.prove(goal, proof_work)


def lower_the_worst(search: Search, before: tuple[str, ...], rank_cap: int, after: tuple[str, ...]) -> bool:
    """Lower the worst mean rank at no cost to the objectives `before`. True if it is then proved least."""
    problem, work = search.problem, search_work(search) / 2
    while True:
        start, worst = search.found, search.found.worst_mean_rank
        if worst <= search.bounds.least_worst_mean_rank(start, Goal.of(problem)):
            return True
        goal = Goal((*before, ABOVE_CAP, ABOVE_TARGET, *after), rank_cap, _mean_below(worst, problem.shape[0]))
        search.bounds.forget(ABOVE_TARGET)
        if problem.size <= TINY:
            search.prove(goal.up_to(ABOVE_TARGET), _PROOF_WORK * search.budget.effort)
        else:
            work = search.improve(goal, work, ABOVE_TARGET)
        if search.found.worst_mean_rank >= worst and not search.found.beats(start, Goal(before)):
            search.found = start
            return search.bounds.least(ABOVE_TARGET, start, goal) > 0


def _mean_below(mean: Fraction, periods: int) -> Fraction:
    """The greatest mean of up to so many whole numbers that is less than this."""
    return max(Fraction(math.ceil(mean * count) - 1, count) for count in range(1, periods + 1))
