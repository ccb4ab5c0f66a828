"""The linear relaxation of a programme. It gives a bound on the objectives, a regret for each choice, and a plan.

Chambolle and Pock's primal-dual method moves the variables `x` and the rows' prices `y` in turn. It only nears the
optimum, but by Lagrangian duality any prices give a true bound. The objectives are summed with weights that differ
only mildly, because prices take many steps to grow large.

A *price* here is a row's dual variable, and not a user's cost. A choice's *regret* is how much more it costs than the
best choice of its cell, at the present prices. An unused choice with a high regret is *idle*: it sits out of a round.
"""

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s, Int64s, group_by, int32s, offsets_of, ranges
from stablerota.kernels.primal_dual import Floats, PenaltyRows, primal_dual_steps
from stablerota.rota.rules.rows import NO_LIMIT
from stablerota.rota.solvers.core.bounds import ROUNDING, Bounds
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.evaluation import SUMS
from stablerota.rota.solvers.core.pair_problem import fits_in_seats
from stablerota.rota.solvers.general.programme import FIRM, Programme

# The steps in a round, after which the method restarts from their mean. More steps bring idle choices back later.
_STEPS_PER_ROUND = 100
# The most rounds for a bound, at effort 1. The number of rounds grows with the square root of the effort.
_BOUNDING_ROUNDS = 30
# The rounds for rounding, at effort 1.
_ROUNDING_ROUNDS = 20
# A lower effort than this still gets the rounds of this effort.
_LEAST_EFFORT = 0.25
# The bound is final once it has stalled for this many rounds.
_STALL_ROUNDS = 3
# It has stalled if it has moved by less than this for each cell.
_STALL_PER_CELL = 1e-4
# An unused choice with this much regret sits out of a round. Less makes rounds quicker, and may make them cycle.
_IDLE_REGRET = 0.3
# A choice is unused if its variable is no more than this.
_UNUSED = 1e-6
# The first prices say little, so no choice sits out of this many first rounds.
_FULL_ROUNDS = 2
# A row's price moves as if at least this share of its terms took part in the round, so that it does not overshoot.
_LEAST_ROW_LOAD = 0.25
# How much faster the prices move than the variables. The bound needs good prices.
_BOUNDING_BALANCE = 2.0
# That ratio while rounding, which needs good variables.
_ROUNDING_BALANCE = 0.8
# The weight of a breach of a hard rule, as a multiple of `weight_step`. More lets the prices overshoot further.
_RULES_WEIGHT = 30.0
# A cost or rank is scaled so that this quantile of the extra costs of a cell's choices is 1.
_SPREAD_QUANTILE = 0.75
# Rounding pulls each variable towards the nearer of 0 and 1. This is the strength of the pull in its first round.
_FIRST_PULL = 0.01
# The strength in its last round, which outweighs the costs.
_LAST_PULL = 3.0
# Random costs of up to this size separate choices that are alike, which would otherwise stay fractional together.
_ROUNDING_NOISE = 0.01
# A round's work for each term, in CP-SAT's units. It only paces the progress.
_WORK_OF_TERM = 1e-7

# The objectives whose rows are rising, with what one more empty cell adds to the sum of such a row.
_EFFECT_OF_EMPTY_CELL = {"waiting": 1, "evenness": -1}


class Relaxation:
    """The primal-dual method's present point on one programme, and the weights of its objectives."""

    def __init__(self, programme: Programme, budget: Budget, weight_step: float) -> None:
        """Each objective weighs `weight_step` more than the next. A typical choice adds 1 to the first cost or rank."""
        self.programme = programme
        self.budget = budget
        self._round_scale = max(budget.effort, _LEAST_EFFORT) ** 0.5
        self.x = programme.start.astype(float)
        self.y = np.zeros(len(programme.low))

        # The programme's terms are by row, and the kernel needs them by column.
        self._column_offsets, by_column = group_by(programme.variable, len(programme.start))
        self._term_rows = int32s(programme.row[by_column])
        self._term_coefficients = programme.coefficient[by_column].astype(np.float32)
        magnitudes = np.abs(programme.coefficient)
        self._row_scales = np.maximum.reduceat(magnitudes, programme.offsets[:-1])
        self._least_row_loads = np.bincount(programme.row, magnitudes, len(self.y)) * _LEAST_ROW_LOAD

        # By the position in the goal of each cost or rank that varies: its `_spread`.
        self._spreads: dict[int, float] = {}
        for position, objective in enumerate(programme.goal.order):
            if objective in SUMS and (spread := self._spread(position)):
                self._spreads[position] = spread
        # By objective: the slope that `_recentre` has so far moved into the weight of "filled".
        self._slopes = dict.fromkeys(_EFFECT_OF_EMPTY_CELL, 0.0)
        self.weights = self._first_weights(weight_step)
        self.costs = self.weights @ programme.costs

    def solve(self, bounds: Bounds) -> None:
        """Move towards the optimum, and add the bounds that this proves."""
        self._converge(bounds, _BOUNDING_ROUNDS)
        if len(self._spreads) > 1:
            # The second cost or rank breaks the first one's ties. The smaller the first one's spread, the more ties it
            # leaves, so the more rounds are run.
            first, second = list(self._spreads)[:2]
            self.weights[second] = self.weights[first] / self._spreads[second] / 2
            self.costs = self.weights @ self.programme.costs
            self._converge(bounds, _BOUNDING_ROUNDS / self._spreads[first])

    def regrets(self, costs: Floats | None = None) -> Floats:
        """The regret of each choice, by the relaxation's own costs or by others."""
        choices = self.programme.choices
        reduced = self._reduced_costs()
        if costs is not None:
            reduced += costs - self.costs
        reduced = reduced[: len(choices)]
        best_of_cell = np.minimum.reduceat(reduced, choices.offsets[:-1])
        return np.asarray(reduced - best_of_cell[choices.cell])

    def rounded(self) -> Int32s:
        """A plan near the relaxation's solution. It fits the seats, but may break rules."""
        choices = self.programme.choices
        problem = self.programme.incumbent.problem

        # 1. Pull the variables towards 0 and 1, more and more strongly, until nearly all are whole.
        noise = _ROUNDING_NOISE * self.budget.random.random(len(self.x))
        for pull in np.geomspace(_FIRST_PULL, _LAST_PULL, round(_ROUNDING_ROUNDS * self._round_scale)):
            self._run_round(self.costs + noise - pull * (self.x - 0.5), _ROUNDING_BALANCE, _IDLE_REGRET)

        # 2. Each cell takes the choice whose variable is largest.
        largest = np.lexsort((-self.x[: len(choices)], choices.cell))[choices.offsets[:-1]]
        placements = largest[choices.place[largest] != NOBODY]

        # 3. Where that overfills a place, the choices with the largest variables keep their seats.
        order = np.lexsort((-self.x[placements], choices.place[placements], choices.period[placements]))
        placements = placements[order]
        period, place = choices.period[placements], choices.place[placements]
        seats = np.array([market.seats for market in problem.markets.values()])
        seats_there = seats[np.searchsorted(problem.periods, period), place]
        fits = fits_in_seats(period * problem.shape[2] + place, seats_there)
        return choices.applied_to(problem.settled, placements[fits])

    def _spread(self, position: int) -> float:
        """How much a typical choice of place adds to an objective, beyond the best place for its cell."""
        choices = self.programme.choices
        costs = self.programme.costs[position][: len(choices)]
        is_place = choices.place != NOBODY
        best_of_cell = np.minimum.reduceat(np.where(is_place, costs, costs.max()), choices.offsets[:-1])
        extra = (costs - best_of_cell[choices.cell])[is_place]
        return float(np.quantile(extra[extra > 0], _SPREAD_QUANTILE)) if extra.any() else 0.0

    def _first_weights(self, weight_step: float) -> Floats:
        """Weights for the objectives up to the first cost or rank that varies. Later objectives get none."""
        order = self.programme.goal.order
        last = next(iter(self._spreads), len(order) - 1)
        weights = np.zeros(len(order))
        for position, objective in enumerate(order[:last]):
            if objective not in SUMS:
                weights[position] = (1 + last - position) * weight_step
        weights[0] = _RULES_WEIGHT * weight_step
        weights[last] = 1 / self._spreads.get(last, 1)
        return weights

    def _converge(self, bounds: Bounds, most_rounds: float) -> None:
        """Run rounds until the bound stalls, and record the bound after each."""
        programme = self.programme
        order = programme.goal.order
        least_movement = _STALL_PER_CELL * len(programme.choices.offsets)
        bounds_at_these_weights: list[float] = []
        for number in range(round(most_rounds * self._round_scale)):
            self._run_round(self.costs, _BOUNDING_BALANCE, np.inf if number < _FULL_ROUNDS else _IDLE_REGRET)
            weights_changed = [self._recentre(objective) for objective in self._slopes if objective in order]
            bound = self._lagrangian_bound() + float(self.weights @ programme.constants)
            bounds.add_sum(dict(zip(order, self.weights.tolist(), strict=True)), bound)
            if any(weights_changed):
                bounds_at_these_weights.clear()
            else:
                bounds_at_these_weights.append(bound)
            recent = bounds_at_these_weights[-(_STALL_ROUNDS + 1) :]
            if len(recent) > _STALL_ROUNDS and np.ptp(recent) < least_movement:
                break

    def _recentre(self, objective: str) -> bool:
        """Move the average slope of an objective's rising rows into the weight of "filled". True if it has changed.

        These rows share out the empty cells, so at the optimum they all have about the same slope. That slope acts
        like a further weight on "filled". Unless the real weight cancels it, every other price must grow to do so.
        """
        programme = self.programme
        order = programme.goal.order
        position = order.index(objective)
        rows = programme.objective == position
        if not rows.any():
            return False
        mean_height = (self._row_sums() - programme.low)[rows].mean()
        slope_change = float(np.trunc(mean_height - 0.5 - self._slopes[objective]))
        self._slopes[objective] += slope_change
        price_change = slope_change * self.weights[position]
        self.y[rows] += price_change
        self.weights[order.index("filled")] -= price_change * _EFFECT_OF_EMPTY_CELL[objective]
        self.costs = self.weights @ programme.costs
        return slope_change != 0

    @property
    def _row_weights(self) -> Floats:
        """By row: the cost of a unit of distance from its bounds."""
        return np.where(self.programme.objective == FIRM, float(NO_LIMIT), self.weights[self.programme.objective])

    def _run_round(self, costs: Floats, balance: float, idle_regret: float) -> None:
        """Take a round of steps on the variables that are not idle, and move to the mean of the points reached."""
        self.budget.advance(_WORK_OF_TERM * len(self._term_rows))
        choice_count = len(self.programme.choices)
        is_active = np.ones(len(self.x), bool)
        is_active[:choice_count] = (self.x[:choice_count] > _UNUSED) | (self.regrets(costs) < idle_regret)
        columns = np.flatnonzero(is_active)
        matrix, term_columns = self._submatrix(columns)
        x_steps, y_steps = self._step_sizes(matrix, term_columns, balance)
        x_sum, y_sum = primal_dual_steps(
            matrix, costs[columns], self._row_weights, self.x[columns], self.y, x_steps, y_steps, _STEPS_PER_ROUND
        )
        self.x = np.zeros(len(self.x))
        self.x[columns] = x_sum / _STEPS_PER_ROUND
        self.y = y_sum / _STEPS_PER_ROUND

    def _submatrix(self, columns: Int64s) -> tuple[PenaltyRows, Int64s]:
        """The matrix of some columns, and for each of its terms the position of its column among them."""
        programme = self.programme
        terms, term_columns = ranges(self._column_offsets[columns], self._column_offsets[columns + 1])
        matrix = PenaltyRows(
            cells=np.searchsorted(columns, programme.choices.offsets),
            offsets=offsets_of(np.diff(self._column_offsets)[columns]),
            row=self._term_rows[terms],
            coefficient=self._term_coefficients[terms],
            low=programme.low.astype(float),
            high=programme.high.astype(float),
            rising=programme.rising,
        )
        return matrix, term_columns

    def _step_sizes(self, matrix: PenaltyRows, term_columns: Int64s, balance: float) -> tuple[Floats, Floats]:
        """Pock and Chambolle's diagonal step sizes, for the variables and for the prices."""
        magnitudes = np.abs(matrix.coefficient)
        column_loads = np.bincount(term_columns, magnitudes / self._row_scales[matrix.row], len(matrix.offsets) - 1)
        loads = column_loads.clip(min=1).astype(float)
        # The choices of a cell are projected together, so they must share one step size.
        choice_count = matrix.cells[-1]
        cell_loads = np.maximum.reduceat(loads[:choice_count], matrix.cells[:-1])
        loads[:choice_count] = np.repeat(cell_loads, np.diff(matrix.cells))
        row_loads = np.bincount(matrix.row, magnitudes, len(self.y)).clip(min=self._least_row_loads)
        return 1 / (balance * loads), balance / (self._row_scales * row_loads)

    def _row_sums(self) -> Floats:
        programme = self.programme
        terms = programme.coefficient * self.x[programme.variable]
        return np.asarray(np.bincount(programme.row, terms, len(self.y)), float)

    def _reduced_costs(self) -> Floats:
        programme = self.programme
        priced_terms = programme.coefficient * self.y[programme.row]
        return np.asarray(self.costs + np.bincount(programme.variable, priced_terms, len(self.x)))

    def _lagrangian_bound(self) -> float:
        """A lower bound on the weighted sum of the objectives, without their constants, from the present prices."""
        programme = self.programme
        choices = programme.choices
        weights = self._row_weights
        # The price of a plain row is valid only up to its weight, since the row can be broken at that cost.
        self.y = np.where(programme.rising, self.y, self.y.clip(-weights, weights))
        reduced = self._reduced_costs()
        price_sizes = np.abs(self.y)
        # A rising row is broken by as many units as cost less than its price.
        units_broken = np.where(programme.rising, np.floor(price_sizes / weights.clip(min=1e-300)), 0.0)

        best_choices = np.minimum.reduceat(reduced[: len(choices)], choices.offsets[:-1])
        other_variables = reduced[len(choices) :].clip(max=0)
        row_bounds = -self.y * np.where(self.y > 0, programme.high, programme.low)
        gains_from_breaking = -units_broken * (price_sizes - weights * (units_broken + 1) / 2)
        terms = np.concatenate([best_choices, other_variables, row_bounds, gains_from_breaking])
        return float(terms.sum() - ROUNDING * (np.abs(terms).sum() + price_sizes.sum()))
