"""The fast methods. Each ignores constraints, so its plan may be only a start, but what it proves holds with them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s
from stablerota.rota.solvers.core.bounds import Bounds
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.evaluation import Evaluation
from stablerota.rota.solvers.core.pair_problem import Outcome, PairProblem
from stablerota.rota.solvers.core.problem import Problem
from stablerota.rota.solvers.flows.pooled import plan_pooled
from stablerota.rota.solvers.general.stages import HUGE

# Times round the groups of periods, each planned given the others. More seldom helps.
_SWEEPS = 2


@dataclass(frozen=True)
class Method:
    supports: Callable[[Problem], bool]
    plan: Callable[[PairProblem, Budget], Outcome]
    # Periods with the same key are planned together. They must have the same lists and costs.
    key: Callable[[Problem, int], object] = Problem.terms_of

    def run(self, found: Evaluation, bounds: Bounds, budget: Budget) -> Int32s:
        problem, groups = found.problem, dict[object, list[int]]()
        for index in problem.periods:
            groups.setdefault(self.key(problem, index), []).append(index)
        if len(groups) == 1:
            outcome = self.plan(PairProblem.of(found, problem.periods), budget)
            for least in outcome.least if not problem.has_stays else ():
                bounds.add_in_order(least)
            bounds.with_exact_costs |= outcome.exact_costs and not problem.constraints
            return outcome.found.plan
        for indices in [*groups.values()] * _SWEEPS:
            part = PairProblem.of(found, indices)
            with budget.scaled(len(indices) / len(problem.periods) / _SWEEPS):
                planned = self.plan(part, budget).found
            found = found if found.beats(planned, part.goal) else planned
        return found.plan


def first_plan(problem: Problem) -> Int32s:
    """When re-planning, as much of the earlier plan as the lists and the seats allow. Otherwise nobody is placed."""
    plan = problem.settled.copy()
    for index, market in problem.markets.items() if problem.previous is not None else ():
        assert problem.previous is not None
        pairs, held = market.pairs, market.pairs.of(problem.previous[index].clip(min=NOBODY))
        held = held[held != NOBODY]
        held = held[market.open[held]]
        held = held[np.lexsort((pairs.right_rank[held], pairs.place[held]))]
        places = pairs.place[held]
        held = held[np.arange(len(held)) - np.searchsorted(places, places) < market.seats[places]]
        plan[index, pairs.person[held]] = pairs.place[held]
    return plan


def _stable(problem: PairProblem, budget: Budget) -> Outcome:
    from stablerota.rota.solvers.stable.planning import plan_stable

    with budget.scaled(0.2 if problem.rest.problem.constraints else 1):
        return plan_stable(problem, budget)


def _rotate(problem: PairProblem, budget: Budget) -> Outcome:
    from stablerota.rota.solvers.rotate.planning import plan_rotate

    with budget.scaled(0.2 if problem.rest.problem.constraints else 1):
        return plan_rotate(problem, budget)


def _pooled(problem: PairProblem, budget: Budget) -> Outcome:
    return plan_pooled(problem, problem.rest.problem.objectives, budget)


def _pools(problem: Problem) -> bool:
    """With constraints the relaxation makes a better start, unless there is no room for it."""
    return problem.mode != "stable" and (not problem.constraints or problem.size > HUGE)


_POOLED = Method(lambda problem: _pools(problem) and problem.previous is None, _pooled)
METHODS = (
    # An earlier plan that rules kept from being stable is far from any that is.
    Method(
        lambda problem: problem.mode == "stable" and not (problem.constraints and any(problem.accepted.values())),
        _stable,
    ),
    _POOLED,
    Method(
        lambda problem: problem.mode == "rotate" and (_pools(problem) or problem.compiled.instance.places_rank), _rotate
    ),
    replace(_POOLED, supports=lambda problem: problem.mode == "fair" and _pools(problem), key=lambda _, index: index),
)
