"""Chambolle and Pock's primal-dual method, for linear programmes whose rows are penalties and not constraints."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stablerota.base.arrays import Bools, Int32s, Int64s
from stablerota.kernels.decorator import kernel

Floats = NDArray[np.float64]


class PenaltyRows(NamedTuple):
    """The rows of a linear programme, as a sparse matrix stored by column.

    A *cell* is a run of columns whose values add up to 1. The columns after the last cell each lie from 0 to 1.
    """

    cells: Int64s  # The first column of each cell, and then the end of the last cell.
    offsets: Int64s  # Where each column's terms start in `row` and `coefficient`.
    row: Int32s
    coefficient: NDArray[np.floating[Any]]
    low: Floats  # The least sum at which each row costs nothing.
    high: Floats  # The greatest such sum.
    rising: Bools  # Whether each further unit outside a row's bounds costs more than the one before.


@kernel
def primal_dual_steps(
    matrix: PenaltyRows,
    costs: Floats,
    weights: Floats,
    x: Floats,
    y: Floats,
    x_steps: Floats,
    y_steps: Floats,
    count: int,
) -> tuple[Floats, Floats]:
    """Take `count` steps from the primal point `x` and the dual point `y`, in place. Return the sums of their iterates.

    `x`, `costs` and the step sizes `x_steps` are by column. `y`, `weights` and the step sizes `y_steps` are by row. A
    row costs its weight for each unit of distance from its bounds. A rising row costs k weights for the kth unit.
    """
    cells = matrix.cells
    offsets = matrix.offsets
    row = matrix.row
    coefficient = matrix.coefficient
    x_sum = np.zeros(len(x))
    y_sum = np.zeros(len(y))
    next_x = np.zeros(len(x))
    row_sums = np.zeros(len(y))
    for _ in range(count):
        # 1. Move x down the gradient.
        for column in range(len(x)):
            slope = costs[column]
            for term in range(offsets[column], offsets[column + 1]):
                slope += coefficient[term] * y[row[term]]
            next_x[column] = x[column] - x_steps[column] * slope

        # 2. Project it back among the allowed values, and add up the rows at the extrapolated point 2 * new - old.
        _project(cells, next_x)
        for column in range(len(x)):
            new = min(max(next_x[column], 0.0), 1.0)
            if new or x[column]:
                for term in range(offsets[column], offsets[column + 1]):
                    row_sums[row[term]] += coefficient[term] * (2 * new - x[column])
                x[column] = new
                x_sum[column] += new

        # 3. Move each row's price y towards the bound that the row passes, up to the slope of its penalty.
        for index in range(len(y)):
            step = y_steps[index]
            weight = weights[index]
            over = y[index] + step * (row_sums[index] - matrix.high[index])
            under = step * (matrix.low[index] - row_sums[index]) - y[index]
            price = max(over, under, 0.0)
            whole_units = np.floor(price / (weight + step)) if matrix.rising[index] else 0.0
            price = whole_units * weight + min(price - whole_units * (weight + step), weight)
            y[index] = price if over > 0 else -price
            y_sum[index] += y[index]
            row_sums[index] = 0.0
    return x_sum, y_sum


@kernel
def _project(cells: Int64s, x: Floats) -> None:
    """Lower each cell's columns by one threshold, so that the positive ones add up to 1. This is Michelot's method."""
    for cell in range(len(cells) - 1):
        threshold = -np.inf
        for column in range(cells[cell], cells[cell + 1]):
            threshold = max(threshold, x[column] - 1)
        previous_count = 0
        for _ in range(cells[cell + 1] - cells[cell]):
            total = 0.0
            count = 0
            for column in range(cells[cell], cells[cell + 1]):
                if x[column] >= threshold:
                    total += x[column]
                    count += 1
            if count in (previous_count, 0):
                break
            threshold = (total - 1) / count
            previous_count = count
        for column in range(cells[cell], cells[cell + 1]):
            x[column] -= threshold
