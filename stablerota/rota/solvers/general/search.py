"""Large-neighbourhood search: CP-SAT plans a few people or periods again, while the rest stays."""

import math

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s
from stablerota.rota.solvers.core.bounds import Bounds
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.evaluation import RULES, SUMS, Evaluation, Goal
from stablerota.rota.solvers.general import cpsat
from stablerota.rota.solvers.general.choices import Choices
from stablerota.rota.solvers.general.formulation import formulate
from stablerota.rota.solvers.general.neighbourhoods import Neighbourhoods
from stablerota.rota.solvers.general.programme import Programme

# Choices in a neighbourhood. It grows while CP-SAT finishes within the work allowed to one, and shrinks if not.
_FIRST_SIZE, _LEAST_SIZE, _GROWTH, _STEP_WORK = 400, 60, 1.15, 0.05
# The search ends after so many fruitless steps, and more where it takes many to cover the problem.
_PATIENCE, _PATIENCE_PER_COVER = 12, 2
# At the usual effort the search ends this near to a bound on the cost or the rank.
_NEAR = 0.01
# What formulating and evaluating take, in CP-SAT's units of work.
_WORK_OF_CELL, _WORK_OF_RULE = 1e-6, 2e-4
# Weights keep the objectives in order only as far as their sum stays exact.
_LARGEST_SUM = 2**52


class Search:
    """A plan that only gets better by the goal that it is searched for."""

    def __init__(self, found: Evaluation, bounds: Bounds, budget: Budget) -> None:
        self.found, self.problem, self.bounds, self.budget = found, found.problem, bounds, budget
        self.neighbourhoods = Neighbourhoods(budget.random)
        self._size = float(_FIRST_SIZE)

    def offer(self, plan: Int32s | None, goal: Goal) -> bool:
        """Take a plan unless it is worse. True if it is better."""
        if plan is None or self.found.beats(offered := self.found.after(plan), goal):
            return False
        better, self.found = offered.beats(self.found, goal), offered
        return better

    def whole(self, goal: Goal) -> Programme:
        return formulate(self.found, goal, Choices.of(self.problem, self.problem.free))

    def prove(self, goal: Goal, work: float) -> None:
        """Solve the whole problem for one objective after another, while the work lasts."""
        while (name := self.bounds.first_open(self.found, goal)) and work > 0:
            if name == RULES and self.bounds.least(name, self.found, goal) and not self.problem.has_edits:
                return
            limits = dict(zip(goal.order[: goal.order.index(name)], self.found.score(goal.up_to(name)), strict=False))
            # Whether the rules can hold at all is far easier to settle than their least breach.
            decides = name == RULES and not self.bounds.least(name, self.found, goal)
            asked = ({RULES: 0}, {}) if decides else (limits, {name: 1})
            answer = cpsat.solve(self.whole(goal.up_to(name)), *asked, work, self.budget)
            work -= answer.work
            self.offer(answer.plan, goal)
            if decides and answer.finished and answer.plan is None:
                self.bounds.add(RULES, 1)
            elif answer.bound is not None and not decides:
                self.bounds.add(name, answer.bound, limits)
            if not answer.finished or (answer.plan is None and not decides):
                return

    def improve(self, goal: Goal, work: float, until: str | None = None) -> float:
        """Search until the objectives `until` some one are proved best. Returns the work that is left."""
        idle, random, watched = 0, self.budget.random, goal.up_to(until) if until else goal
        while work > 0 and idle < _PATIENCE + _PATIENCE_PER_COVER * self.problem.size / self._size:
            if not (first := self.bounds.first_open(self.found, watched)) or self._is_near(first, watched):
                break
            unproved = [name for name in goal.order if not self.bounds.is_met(name, self.found, goal)]
            blamed = first if until or random.random() < 0.5 else str(random.choice(unproved))
            programme = formulate(self.found, goal, self.neighbourhoods.draw(self.found, goal, blamed, int(self._size)))
            limits = {name: self.found.value(name, goal) for name in goal.order[: goal.order.index(first) + 1]}
            weights = _weights(programme, goal.order.index(first))
            answer = cpsat.solve(programme, limits, weights, _STEP_WORK, self.budget, thorough=False)
            idle = 0 if self.offer(answer.plan, goal) else idle + 1
            grown = self._size * (_GROWTH if answer.finished else _GROWTH**-2)
            self._size = min(max(grown, _LEAST_SIZE), self.problem.size)
            spent = answer.work + _WORK_OF_CELL * self.found.plan.size + _WORK_OF_RULE * len(self.problem.constraints)
            work -= spent
            self.budget.advance(spent)
        return work

    def _is_near(self, name: str, goal: Goal) -> bool:
        """Whether a cost or a rank is so near its bound that more search would be wasted."""
        gap = self.found.value(name, goal) - (least := self.bounds.least(name, self.found, goal))
        # Prices that are not in proportion to the costs may hide much in a small share.
        is_large = self.problem.size > _FIRST_SIZE * 2 and (
            name != "cost" or bool(self.problem.prices and self.problem.prices.unit)
        )
        return is_large and name in SUMS and gap * self.budget.effort <= _NEAR * least


def _weights(programme: Programme, first: int) -> dict[str, int]:
    """For the objectives from `first` on. A unit of each outweighs what a few cells can change in the next."""
    choices, cells = programme.choices, len(programme.choices.offsets)
    weights: dict[str, int] = {}
    distances = np.maximum(programme.low - programme.sums, programme.sums - programme.high).clip(min=0)
    for position in range(first, len(programme.goal.order)):
        costs, rows = programme.costs[position], programme.objective == position
        placed = costs[: len(choices)][choices.place != NOBODY]
        if not rows.any() and not costs.any():
            continue
        slope = int((distances * programme.rising)[rows].max(initial=0)) + 1
        spread = max(int(np.ptp(placed)) if len(placed) else 0, slope)
        if len(placed) and not np.ptp(placed) and programme.goal.order[position].endswith("rank"):
            continue
        largest = max(int(np.abs(costs).max()), slope) * (len(programme.start) + cells * int(rows.sum()))
        if weights and math.prod((max(weights.values()), 4 * spread + 1, largest, 16)) > _LARGEST_SUM:
            break
        weights = {name: weight * (4 * spread + 1) for name, weight in weights.items()}
        weights[programme.goal.order[position]] = 1
    return weights
