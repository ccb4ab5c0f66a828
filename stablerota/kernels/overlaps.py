"""Simulated annealing over several solutions of a 2-SAT formula, to make them share few pairs.

Variable v has the literals 2v (true) and 2v + 1 (false). Variable 0 is always true. A *copy* is one of the solutions.
"""

from typing import NamedTuple

import numpy as np

from stablerota.base.arrays import Bools, Int32s, Int64s
from stablerota.kernels.codes import Graph
from stablerota.kernels.decorator import kernel

# Each move draws a limit on the variables that it may change, from a power law with this exponent. A higher exponent
# allows large moves more often. They are slow, and most good moves are small.
_MOVE_SIZE_EXPONENT = 1.5


class IndexedFormula(NamedTuple):
    """A formula with the indexes that a move needs."""

    implied: Graph  # The literals that each literal implies.
    rows: Graph  # The rows of `held` in which each variable stands.
    held: Int32s  # Rows of two literals: some pairs are held if both are true.
    weights: Int64s  # How many pairs each row of `held` stands for.


@kernel
def _is_true(values: Bools, literal: int) -> bool:
    return bool(values[literal >> 1] != literal & 1)


@kernel
def _flip(implied: Graph, values: Bools, variable: int, limit: float, trail: Int64s, moved: Bools) -> int:
    """Flip a variable and all that this forces, list them in `trail`, and return how many they are.

    If that would flip the constant, flip a variable twice or pass the limit, change nothing and return 0.
    """
    trail[0] = variable
    size = 1
    done = 0
    failed = False
    values[variable] = not values[variable]
    moved[variable] = True
    while done < size and not failed:
        literal = 2 * trail[done] + (0 if values[trail[done]] else 1)
        done += 1
        for arc in range(implied.offsets[literal], implied.offsets[literal + 1]):
            if not _is_true(values, implied.targets[arc]):
                other = implied.targets[arc] >> 1
                if other == 0 or moved[other] or size >= limit:
                    failed = True
                    break
                values[other] = not values[other]
                moved[other] = True
                trail[size] = other
                size += 1
    for step in range(size):
        moved[trail[step]] = False
        values[trail[step]] ^= failed
    return 0 if failed else size


@kernel
def _update(model: IndexedFormula, values: Bools, copy: int, changed: Int64s, holding: Bools, shared: Int64s) -> None:
    """After some variables of a copy changed, update its column of `holding` and the pairs it shares with each copy."""
    for variable in changed:
        for arc in range(model.rows.offsets[variable], model.rows.offsets[variable + 1]):
            row = model.rows.targets[arc]
            holds = _is_true(values, model.held[row, 0]) and _is_true(values, model.held[row, 1])
            if holds != holding[row, copy]:
                holding[row, copy] = holds
                weight = model.weights[row] if holds else -model.weights[row]
                for other in range(len(shared)):
                    shared[other] += weight * holding[row, other]


@kernel
def anneal_overlaps(
    model: IndexedFormula,
    solutions: Bools,
    holding: Bools,
    overlaps: Int64s,
    most: int,
    temperatures: np.ndarray,
    seed: int,
) -> bool:
    """Try one move at each temperature, until no two solutions share more than `most` pairs. Return whether none do.

    The energy is the sum of the overlaps' excess over `most`. A move flips a random variable of a random copy, with all
    that this forces, and Metropolis' rule keeps or undoes it. `holding[row, copy]` and `overlaps` are kept up to date.
    """
    np.random.seed(seed)
    size, variables = solutions.shape
    trail = np.empty(variables, np.int64)
    moved = np.zeros(variables, np.bool_)
    shared = np.empty(size, np.int64)
    energy = 0
    for copy in range(size):
        for other in range(copy):
            energy += max(overlaps[copy, other] - most, 0)
    for temperature in temperatures:
        if energy == 0:
            break
        copy = np.random.randint(size)
        limit = (1 - np.random.random()) ** -_MOVE_SIZE_EXPONENT
        values = solutions[copy]
        flipped = _flip(model.implied, values, np.random.randint(1, variables), limit, trail, moved)
        if not flipped:
            continue
        changed = trail[:flipped]
        for other in range(size):
            shared[other] = overlaps[copy, other]
        _update(model, values, copy, changed, holding, shared)
        rise = 0
        for other in range(size):
            if other != copy:
                rise += max(shared[other] - most, 0) - max(overlaps[copy, other] - most, 0)
        if rise <= temperature * np.random.standard_exponential():
            energy += rise
            for other in range(size):
                overlaps[copy, other] = overlaps[other, copy] = shared[other]
        else:
            for variable in changed:
                values[variable] = not values[variable]
            _update(model, values, copy, changed, holding, shared)
    return energy == 0
