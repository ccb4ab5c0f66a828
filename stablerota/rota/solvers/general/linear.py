"""The linear relaxation of a programme: a bound on its objectives, prices for its choices, and a plan near it.

The primal-dual method only nears the optimum, but any prices of the rows give a true bound, by Lagrange's duality.
The objectives are weighted, and only mildly: prices take long to grow large.
"""

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s, group_by, int32s, offsets_of, ranges
from stablerota.kernels.primal_dual import Floats, Matrix, iterate
from stablerota.rota.solvers.core.bounds import ROUNDING, Bounds
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.evaluation import SUMS
from stablerota.rota.solvers.general.programme import MUST, NO_LIMIT, Programme

# Steps between restarts from the mean point. Fewer take more restarts, and more move idle choices in later.
_STEPS = 100
# Rounds of steps for the bound, at most, and for rounding.
_ROUNDS, _ROUNDING_ROUNDS = 30, 20
# The bound is final when three rounds add less than this to the last objective, as a share for each cell.
_STALL = 1e-4
# A choice sits a round out if it is unused and its regret is more than this. Less is quicker, and may cycle.
_IDLE = 0.3
# The first prices say little, so at first no choice sits out; and no price moves as if fewer than a share were in.
_FULL_ROUNDS, _LEAST_LOAD = 2, 0.25
# How much faster the prices move than the choices. The bound needs good prices, and rounding good choices.
_BALANCE, _ROUNDING_BALANCE = 2.0, 0.8
# The most that a breach of a hard rule is worth. More lets prices overshoot further.
_RULES_WEIGHT = 30.0
# Rounding rewards each variable for its own value, more and more, and noise parts choices that are alike.
_FIRST_PULL, _LAST_PULL, _NOISE = 0.01, 3.0, 0.01
# A round's work for each term, in CP-SAT's units. It only paces the progress.
_WORK_OF_TERM = 1e-7


class Relaxation:
    def __init__(self, programme: Programme, budget: Budget, step_up: float) -> None:
        """Each objective weighs `step_up` more than the next, where a usual cell changes the first sum by 1."""
        self.programme, self.budget, self._scale = programme, budget, max(budget.effort, 0.25) ** 0.5
        self._offsets, order = group_by(programme.variable, len(programme.start))
        self._rows, self._coefficients = int32s(programme.row[order]), programme.coefficient[order].astype(np.float32)
        self._largest = np.maximum.reduceat(np.abs(programme.coefficient), programme.offsets[:-1])
        self.x, self.y = programme.start.astype(float), np.zeros(len(programme.low))
        self._least_loads = np.bincount(programme.row, np.abs(programme.coefficient), len(self.y)) * _LEAST_LOAD
        spreads = {at: self._spread(at) for at, name in enumerate(programme.goal.order) if name in SUMS}
        self._spreads = {at: spread for at, spread in spreads.items() if spread}
        self.weights, self._slopes = self._first_weights(step_up), {"waiting": 0.0, "evenness": 0.0}
        self.costs = self.weights @ programme.costs

    def _first_weights(self, step_up: float) -> Floats:
        """Up to the first sum that varies."""
        order, last = self.programme.goal.order, next(iter(self._spreads), len(self.programme.goal.order) - 1)
        weights = np.array(
            [(at < last and name not in SUMS) * (1 + last - at) * step_up for at, name in enumerate(order)], float
        )
        weights[0], weights[last] = _RULES_WEIGHT * step_up, 1 / self._spreads.get(last, 1)
        return weights

    def solve(self, bounds: Bounds) -> None:
        self._converge(bounds, _ROUNDS)
        if len(self._spreads) > 1:
            # The second sum breaks the ties of the first, of which a coarse one leaves many.
            first, second = list(self._spreads)[:2]
            self.weights[second] = self.weights[first] / self._spreads[second] / 2
            self.costs = self.weights @ self.programme.costs
            self._converge(bounds, _ROUNDS / self._spreads[first])

    def _converge(self, bounds: Bounds, rounds: float) -> None:
        programme, history = self.programme, list[float]()
        for number in range(round(rounds * self._scale)):
            self._round(self.costs, _BALANCE, np.inf if number < _FULL_ROUNDS else _IDLE)
            recentred = [self._centre(name) for name in self._slopes if name in programme.goal.order]
            bound = self._bound() + float(self.weights @ programme.constants)
            bounds.add_sum(dict(zip(programme.goal.order, self.weights.tolist(), strict=True)), bound)
            history = [] if any(recentred) else [*history, bound]
            if len(history) > 3 and np.ptp(history[-4:]) < _STALL * len(programme.choices.offsets):
                break

    def regrets(self, costs: Floats | None = None) -> Floats:
        """By choice: how much more it costs than its cell's best, at the prices of the rows."""
        choices = self.programme.choices
        reduced = (self._reduced() + (0 if costs is None else costs - self.costs))[: len(choices)]
        return np.asarray(reduced - np.minimum.reduceat(reduced, choices.offsets[:-1])[choices.cell])

    def rounded(self) -> Int32s:
        """A plan that fits the seats, and may break rules."""
        programme, choices, random = self.programme, self.programme.choices, self.budget.random
        noise = _NOISE * random.random(len(self.x))
        for pull in np.geomspace(_FIRST_PULL, _LAST_PULL, round(_ROUNDING_ROUNDS * self._scale)):
            self._round(self.costs + noise - pull * (self.x - 0.5), _ROUNDING_BALANCE, _IDLE)
        made = np.lexsort((-self.x[: len(choices)], choices.cell))[choices.offsets[:-1]]
        made = made[choices.place[made] != NOBODY]
        made = made[np.lexsort((-self.x[made], choices.place[made], choices.period[made]))]
        problem, period, place = programme.found.problem, choices.period[made], choices.place[made]
        seats = np.array([market.seats for market in problem.markets.values()])
        keys = period * problem.shape[2] + place
        fits = (
            np.arange(len(made)) - np.searchsorted(keys, keys) < seats[np.searchsorted(problem.periods, period), place]
        )
        return choices.applied(problem.settled, made[fits])

    def _spread(self, position: int) -> float:
        """How much a usual cell's choice of place changes an objective."""
        choices, costs = self.programme.choices, self.programme.costs[position]
        own, placed = costs[: len(choices)], choices.place != NOBODY
        least = np.minimum.reduceat(np.where(placed, own, own.max()), choices.offsets[:-1])
        extra = (own - least[choices.cell])[placed]
        return float(np.quantile(extra[extra > 0], 0.75)) if extra.any() else 0.0

    def _centre(self, name: str) -> bool:
        """Let "filled" cancel the usual slope of even shares of the empty cells, so that no other price need."""
        programme, position = self.programme, self.programme.goal.order.index(name)
        if not (rows := programme.objective == position).any():
            return False
        slope = float(np.trunc((self._sums() - programme.low)[rows].mean() - 0.5 - self._slopes[name]))
        self._slopes[name] += slope
        self.y[rows] += slope * self.weights[position]
        self.weights[programme.goal.order.index("filled")] += (
            slope * self.weights[position] * (name == "evenness" or -1)
        )
        self.costs = self.weights @ programme.costs
        return slope != 0

    @property
    def _row_weights(self) -> Floats:
        return np.where(self.programme.objective == MUST, float(NO_LIMIT), self.weights[self.programme.objective])

    def _round(self, costs: Floats, balance: float, idle: float) -> None:
        self.budget.advance(_WORK_OF_TERM * len(self._rows))
        programme, choices, moving = self.programme, self.programme.choices, np.ones(len(self.x), bool)
        moving[: len(choices)] = (self.x[: len(choices)] > 1e-6) | (self.regrets(costs) < idle)
        columns = np.flatnonzero(moving)
        terms, column = ranges(self._offsets[columns], self._offsets[columns + 1])
        cells, rows, coefficients = (
            np.searchsorted(columns, choices.offsets),
            self._rows[terms],
            self._coefficients[terms],
        )
        limits = programme.low.astype(float), programme.high.astype(float)
        offsets = offsets_of(np.diff(self._offsets)[columns])
        matrix = Matrix(cells, offsets, rows, coefficients, *limits, programme.rising)

        # Pock and Chambolle's diagonal steps. The choices of a cell are projected together, so share theirs.
        sizes = np.abs(coefficients)
        loads = np.bincount(column, sizes / self._largest[rows], len(columns)).clip(min=1).astype(float)
        loads[: cells[-1]] = np.repeat(np.maximum.reduceat(loads[: cells[-1]], cells[:-1]), np.diff(cells))
        y_steps = balance / (self._largest * np.bincount(rows, sizes, len(self.y)).clip(min=self._least_loads))
        steps = 1 / (balance * loads), y_steps
        x, y = iterate(matrix, costs[columns], self._row_weights, self.x[columns], self.y, *steps, _STEPS)
        self.x, self.y = np.zeros(len(self.x)), y / _STEPS
        self.x[columns] = x / _STEPS

    def _sums(self) -> Floats:
        programme = self.programme
        terms = programme.coefficient * self.x[programme.variable]
        return np.asarray(np.bincount(programme.row, terms, len(self.y)), float)

    def _reduced(self) -> Floats:
        programme = self.programme
        return self.costs + np.bincount(programme.variable, programme.coefficient * self.y[programme.row], len(self.x))

    def _bound(self) -> float:
        programme, choices, weights = self.programme, self.programme.choices, self._row_weights
        self.y = np.where(programme.rising, self.y, self.y.clip(-weights, weights))
        reduced, size = self._reduced(), np.abs(self.y)
        whole = np.floor(size / weights.clip(min=1e-300)) * programme.rising
        terms = np.concatenate(
            [
                np.minimum.reduceat(reduced[: len(choices)], choices.offsets[:-1]),
                reduced[len(choices) :].clip(max=0),
                -self.y * np.where(self.y > 0, programme.high, programme.low),
                -whole * (size - weights * (whole + 1) / 2),
            ]
        )
        return float(terms.sum() - ROUNDING * (np.abs(terms).sum() + size.sum()))
