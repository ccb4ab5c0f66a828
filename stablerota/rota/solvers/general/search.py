"""The best plan so far, and the two ways in which CP-SAT improves it: whole, or a neighbourhood at a time."""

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

# The number of choices in the first neighbourhood.
_FIRST_SIZE = 400
# The fewest choices in a neighbourhood.
_LEAST_SIZE = 60
# The size is multiplied by this when CP-SAT finishes a neighbourhood, and divided by it twice when it does not.
_GROWTH = 1.15
# CP-SAT's work on one neighbourhood.
_WORK_OF_STEP = 0.05
# The search ends after this many steps without a gain.
_PATIENCE = 12
# The search waits this many steps more for each neighbourhood that it would take to cover the whole problem.
_PATIENCE_PER_NEIGHBOURHOOD = 2
# The share of steps whose neighbourhood is drawn for the first unproved objective. The others pick any unproved one.
_SHARE_FOR_FIRST_OBJECTIVE = 0.5
# At effort 1, the search ends once a cost or rank is within this share of its bound.
_NEAR_ENOUGH = 0.01
# A problem of up to this many choices is searched to the end, however near it is.
_MOST_CHOICES_TO_FINISH = 800
# The work of formulating and evaluating a step, in CP-SAT's units, for each cell of the plan.
_WORK_OF_CELL = 1e-6
# The further work of a step for each constraint.
_WORK_OF_CONSTRAINT = 2e-4
# In a weighted sum, a unit of each objective outweighs what this many cells can change in the next.
_CELLS_OUTWEIGHED = 4
# A weighted sum must stay below this. It is a sixteenth of what a float holds exactly, to allow for rough estimates.
_LARGEST_SUM = 2**48


class GeneralSearch:
    """Holds the incumbent plan, and improves it by the goal that each call names."""

    def __init__(self, incumbent: Evaluation, bounds: Bounds, budget: Budget) -> None:
        self.incumbent = incumbent
        self.problem = incumbent.problem
        self.bounds = bounds
        self.budget = budget
        self.neighbourhoods = Neighbourhoods(budget.random)
        self._neighbourhood_size = float(_FIRST_SIZE)

    def first_above_bound(self, goal: Goal) -> str | None:
        """The first objective on which the incumbent is neither proved best nor good enough, or None."""
        return self.bounds.first_above_bound(self.incumbent, goal)

    def least(self, objective: str, goal: Goal) -> int:
        """A bound on an objective, for the plans that equal the incumbent on the goal's earlier ones."""
        return self.bounds.least(objective, self.incumbent, goal)

    def offer(self, plan: Int32s | None, goal: Goal) -> bool:
        """Take a plan unless it is worse than the incumbent. Returns whether it is better."""
        if plan is None:
            return False
        candidate = self.incumbent.with_plan(plan)
        if self.incumbent.beats(candidate, goal):
            return False
        is_better = candidate.beats(self.incumbent, goal)
        self.incumbent = candidate
        return is_better

    def whole_programme(self, goal: Goal) -> Programme:
        """The programme in which every free cell is open."""
        return formulate(self.incumbent, goal, Choices.of(self.problem, self.problem.free))

    def prove(self, goal: Goal, work: float) -> None:
        """Give CP-SAT the whole problem, for one objective after another, while the work lasts."""
        while work > 0 and (objective := self.first_above_bound(goal)):
            programme_goal = goal.up_to(objective)
            if objective == RULES and not self.least(RULES, goal):
                answer = self._decide_rules(goal, work)
                can_go_on = answer.finished
            elif objective == RULES and not self.problem.has_edits:
                # The rules cannot hold, and only edits by hand would make their least breach worth finding.
                return
            else:
                limits = {earlier: self.incumbent.value(earlier, goal) for earlier in goal.before(objective)}
                answer = cpsat.solve(self.whole_programme(programme_goal), limits, {objective: 1}, work, self.budget)
                self.offer(answer.plan, goal)
                if answer.bound is not None:
                    self.bounds.add(objective, answer.bound, limits)
                can_go_on = answer.finished and answer.plan is not None
            if not can_go_on:
                return
            work -= answer.work

    def objective_to_improve(self, goal: Goal) -> str | None:
        """The first unproved objective, unless it is a cost or rank that is near enough to its bound."""
        objective = self.first_above_bound(goal)
        return None if objective is None or self._is_near_bound(objective, goal) else objective

    def improve(self, goal: Goal, work: float, until: str | None = None) -> float:
        """Large-neighbourhood search: CP-SAT plans a few people or periods again, while the rest stays as it is.

        It ends when the work is spent, when it stops gaining, or when the objectives up to `until` (by default all of
        them) need no more search. Returns the work that is left.
        """
        random = self.budget.random
        watched = goal.up_to(until) if until else goal
        idle_steps = 0
        while work > 0 and idle_steps < self._patience and (first := self.objective_to_improve(watched)):
            blamed = first
            if not until and random.random() >= _SHARE_FOR_FIRST_OBJECTIVE:
                unproved = [name for name in goal.order if not self.bounds.is_met(name, self.incumbent, goal)]
                blamed = str(random.choice(unproved))
            answer = self._solve_neighbourhood(goal, first, blamed)
            idle_steps = 0 if self.offer(answer.plan, goal) else idle_steps + 1

            size = self._neighbourhood_size * (_GROWTH if answer.finished else _GROWTH**-2)
            self._neighbourhood_size = min(max(size, _LEAST_SIZE), self.problem.size)
            spent = answer.work + _WORK_OF_CELL * self.incumbent.plan.size
            spent += _WORK_OF_CONSTRAINT * len(self.problem.constraints)
            work -= spent
            self.budget.advance(spent)
        return work

    @property
    def _patience(self) -> float:
        return _PATIENCE + _PATIENCE_PER_NEIGHBOURHOOD * self.problem.size / self._neighbourhood_size

    def _decide_rules(self, goal: Goal, work: float) -> cpsat.CpSatAnswer:
        """Ask whether the hard rules can hold at all, which is far easier to settle than their least breach."""
        answer = cpsat.solve(self.whole_programme(goal.up_to(RULES)), {RULES: 0}, {}, work, self.budget)
        self.offer(answer.plan, goal)
        if answer.finished and answer.plan is None:
            self.bounds.add(RULES, 1)
        return answer

    def _solve_neighbourhood(self, goal: Goal, first: str, blamed: str) -> cpsat.CpSatAnswer:
        """Improve the objectives from `first` on, in a neighbourhood of the cells that are to blame for `blamed`."""
        choices = self.neighbourhoods.draw(self.incumbent, goal, blamed, int(self._neighbourhood_size))
        programme = formulate(self.incumbent, goal, choices)
        limits = {objective: self.incumbent.value(objective, goal) for objective in goal.up_to(first).order}
        weights = _lexicographic_weights(programme, goal.order.index(first))
        return cpsat.solve(programme, limits, weights, _WORK_OF_STEP, self.budget, thorough=False)

    def _is_near_bound(self, objective: str, goal: Goal) -> bool:
        """Whether a cost or a rank is so near its bound that more search would be wasted."""
        if objective not in SUMS or self.problem.size <= _MOST_CHOICES_TO_FINISH:
            return False
        # If the prices are not in proportion to the costs, a small share of the price may hide much cost.
        if objective == "cost" and not (self.problem.prices and self.problem.prices.unit):
            return False
        least = self.least(objective, goal)
        gap = self.incumbent.value(objective, goal) - least
        return gap * self.budget.effort <= _NEAR_ENOUGH * least


def _lexicographic_weights(programme: Programme, first: int) -> dict[str, int]:
    """Weights that keep the objectives roughly in order, from position `first` on, for as long as their sum fits."""
    choices = programme.choices
    cell_count = len(choices.offsets)
    distances = np.maximum(programme.low - programme.sums, programme.sums - programme.high).clip(min=0)
    weights: dict[str, int] = {}
    for position, objective in enumerate(programme.goal.order[first:], first):
        costs = programme.costs[position]
        rows = programme.objective == position
        if not rows.any() and not costs.any():
            continue
        place_costs = costs[: len(choices)][choices.place != NOBODY]
        cost_range = int(np.ptp(place_costs)) if len(place_costs) else 0
        if objective.endswith("rank") and len(place_costs) and not cost_range:
            # Every place has the same rank, so this objective only counts the cells that are filled.
            continue

        steepest_row = int(distances[rows & programme.rising].max(initial=0)) + 1
        factor = _CELLS_OUTWEIGHED * max(cost_range, steepest_row) + 1
        most_terms = len(programme.start) + cell_count * int(rows.sum())
        largest_value = max(int(np.abs(costs).max()), steepest_row) * most_terms
        if weights and max(weights.values()) * factor * largest_value > _LARGEST_SUM:
            break
        weights = {earlier: weight * factor for earlier, weight in weights.items()}
        weights[objective] = 1
    return weights
