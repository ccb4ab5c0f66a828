"""Estimates of a count that is out of reach, each with an interval. docs/research/algorithms.md gives the method.

A *trial* is one sweep that keeps only a random sample of its states. Its *width* is the number that it keeps at each
bit. A *round* runs several trials at one width. Counts are handled as natural logs.
"""

import math
import random
import time
from collections.abc import Sequence
from contextlib import suppress
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import NamedTuple

import numpy as np

from stablerota.chains.space import ChainSpace
from stablerota.chains.sweep import Part, SweepBudget
from stablerota.errors import TooLargeError
from stablerota.kernels.codes import Words
from stablerota.kernels.sweep import NONE, RESAMPLED, TOP, Floats, Population, advance

# The sweeps of each part in one round. More trials say more about the error, and leave less time for each.
_TRIALS = 8
# Student's t for an interval of 99%, with _TRIALS - 1 degrees of freedom.
_STUDENT_T = 3.5
# The log by which each end of the interval is widened, because trials can agree closely and all miss a rare state.
_MARGIN = 0.05
# The top of the interval is raised by this many times the shortfall that is predicted for a sweep of bounded width.
_SHORTFALL_FACTOR = 2
# The error, as a log, at which the rounds stop. The estimate has two digits, so less is not worth more time.
_CLOSE_ENOUGH = 0.02
# The width of the first round.
_FIRST_WIDTH = 16
# The largest factor by which a round widens the one before. Faster growth makes its time harder to predict.
_GROWTH = 6
# The least growth of a round that is not meant to be the last.
_LEAST_EARLY_GROWTH = 2
# The least growth of the last round. With less, it would add too little to be worth its time.
_LEAST_GROWTH = 1.5
# The share of the remaining time that a round is sized for. A round that does not finish is lost.
_PLANNED_SHARE = 0.75
# A round counts as at least this long, in case the clock is too coarse to time it.
_LEAST_ROUND_SECONDS = 1e-9
# The words that the kernel writes between two looks at the budget.
_WORDS_PER_CHECK = 2_000_000
# An unbiased estimate is this many times too high in under 1% of cases (Markov's inequality).
_MARKOV_FACTOR = 100
# The largest power of ten that decimal arithmetic allows here. Its default would overflow on the largest counts.
_MOST_EXPONENT = 10**9


class Estimate(NamedTuple):
    """The natural logs of an estimate, and of the ends of its interval."""

    low: float
    value: float
    high: float

    def times(self, factor: int) -> tuple[int, int, int]:
        """Multiply all three by an exact count, and round them to two digits. The interval is rounded outwards."""
        return (
            _rounded_product(self.low, factor, ROUND_FLOOR),
            _rounded_product(self.value, factor, ROUND_HALF_EVEN),
            _rounded_product(self.high, factor, ROUND_CEILING),
        )


def _rounded_product(log: float, factor: int, rounding: str) -> int:
    number = Context(Emax=_MOST_EXPONENT).exp(Decimal(log))
    two_digits = Context(prec=2, rounding=rounding, Emax=_MOST_EXPONENT)
    return int(two_digits.multiply(number, factor).to_integral(rounding))


def estimate_by_descents(space: ChainSpace) -> Estimate:
    """Make Knuth's estimate, from random descents of the tree of choices that lead to a code.

    It needs no memory and little time, and may be far too low.
    """
    generator = random.Random(0)
    logs = []
    for _ in range(_TRIALS):
        # A descent that makes c free choices estimates 2**c codes.
        _, choices = space.nearest(generator.getrandbits(space.bits))
        logs.append(choices * math.log(2))
    value = _log_mean(np.array([logs]))
    return Estimate(low=max(value - math.log(_MARKOV_FACTOR), 0), value=value, high=_log_ceiling(space.bits))


def estimate_by_sweeps(parts: Sequence[Part], budget: SweepBudget) -> Estimate | None:
    """Estimate the product of the parts' counts. Return None if the budget does not allow even one round.

    Each round has three steps:

    1. Sweep each part _TRIALS times, keeping a bounded number of states.
    2. Make an interval from the spread of the trials, and raise its top for what narrow sweeps miss.
    3. Stop if the interval is close enough or the time is nearly spent. Otherwise widen the sweeps.
    """
    generator = random.Random(0)
    previous_width = 1
    width = _FIRST_WIDTH
    estimate: Estimate | None = None
    logs = np.zeros((len(parts), _TRIALS))
    inexact = np.ones(len(parts), bool)
    ceiling = _log_ceiling(sum(len(part.bits) for part in parts))
    with suppress(TooLargeError):
        closures = [(_as_words(part.ones, budget), _as_words(part.zeros, budget)) for part in parts]
        while True:
            started = time.monotonic()
            for part in np.flatnonzero(inexact):
                ones, zeros = closures[part]
                for trial in range(_TRIALS):
                    # A sweep that dropped no state is exact, and stands for the later trials too.
                    logs[part, trial:], inexact[part] = _sweep(ones, zeros, width, generator, budget)
                    if not inexact[part]:
                        break

            latest, error = _summary(logs)
            shortfall = _shortfall(estimate, latest, width / previous_width) if inexact.any() else 0
            estimate = latest._replace(high=min(latest.high + shortfall, max(ceiling, latest.value)))

            now = time.monotonic()
            affordable_growth = _PLANNED_SHARE * (budget.deadline - now) / max(now - started, _LEAST_ROUND_SECONDS)
            # After one round the shortfall is unknown, so a second is tried however little time is left.
            out_of_time = affordable_growth < _LEAST_GROWTH and shortfall < math.inf
            if error + shortfall < _CLOSE_ENOUGH or out_of_time:
                break
            previous_width = width
            width = int(width * _next_growth(affordable_growth))
    return estimate


def _shortfall(previous: Estimate | None, latest: Estimate, growth: float) -> float:
    """Return the log by which to raise the top of the interval, given two rounds whose widths differ by `growth`.

    A sweep that is too narrow falls short in every trial alike, which only a wider one can show. The shortfall is taken
    to be inverse to the width, so the rise between two rounds predicts how much of it is left.
    """
    if previous is None:
        return math.inf
    rise = max(latest.value - previous.value, 0)
    return _SHORTFALL_FACTOR * rise / (growth - 1)


def _next_growth(affordable_growth: float) -> float:
    """Choose how much wider the next round is, so that the last round gets as much of the time as it can."""
    if affordable_growth < _GROWTH:
        return max(affordable_growth, _LEAST_GROWTH)
    # Leave time for a further round that grows by the full factor.
    return min(max(affordable_growth / _GROWTH, _LEAST_EARLY_GROWTH), _GROWTH)


def _log_ceiling(bits: int) -> float:
    """Return a log that no count of codes with so many bits can pass."""
    return bits * math.log(2) + _MARGIN


def load_kernel() -> None:
    """Compile or load the sweep ahead of time, so that no budget is charged for that."""
    one_bit = np.ones((1, 1), np.uint64)
    _sweep(one_bit, one_bit, _FIRST_WIDTH, random.Random(0), SweepBudget(seconds=math.inf, megabytes=1))


def _as_words(bit_sets: list[int], budget: SweepBudget) -> Words:
    """Convert a part's sets of bits, one for each bit, from integers to the rows of words that the kernel reads."""
    words = (len(bit_sets) + 63) // 64
    budget.keep(len(bit_sets), 64 * words)
    joined = bytearray().join(bit_set.to_bytes(8 * words, "little") for bit_set in bit_sets)
    return np.frombuffer(joined, np.uint64).reshape(len(bit_sets), words)


def _sweep(ones: Words, zeros: Words, width: int, generator: random.Random, budget: SweepBudget) -> tuple[float, bool]:
    """Return the log of an unbiased estimate of one part's count, and whether any state was dropped."""
    bits, words = ones.shape
    # A row holds a state's words, its weight and its link. Each bit splits about `width` states in two.
    bytes_per_row = 8 * (words + 2)
    rows = max(int(min(2 * width * bits, budget.free_bytes / bytes_per_row)), 1)
    population = _first_population(bits, words, rows)
    while population.counters[TOP]:
        budget.check()
        if not advance(population, ones, zeros, width, _WORDS_PER_CHECK, generator.getrandbits(31)):
            raise TooLargeError("The sweep needs more memory than its budget.")
    finished = population.first[0]
    return float(population.log_weights[finished]), bool(population.counters[RESAMPLED])


def _first_population(bits: int, words: int, rows: int) -> Population:
    """Make room for so many states, and put in the first: every bit is open, and its weight is 1."""
    population = Population(
        states=np.empty((rows, words), np.uint64),
        log_weights=np.empty(rows),
        following=np.empty(rows, np.int64),
        first=np.full(bits + 1, NONE, np.int64),
        counters=np.array([bits, 1, NONE, 0], np.int64),  # TOP, UNUSED, FREED and RESAMPLED.
    )
    all_open = 2**bits - 1
    population.states[0] = np.frombuffer(all_open.to_bytes(8 * words, "little"), np.uint64)
    population.log_weights[0] = 0
    population.following[0] = NONE
    population.first[bits] = 0
    return population


def _summary(logs: Floats) -> tuple[Estimate, float]:
    """Given a row of trials for each part, return the estimate and the half-width of its interval before the margin.

    A trial is a product of many small errors, so it is near log-normal: most fall short, and a rare one overshoots.
    Cox's interval for the mean of such a variable allows for the overshoots that were not seen.
    """
    value = _log_mean(logs)
    variances = logs.var(axis=1, ddof=1)
    centre = float((logs.mean(axis=1) + variances / 2).sum())
    error = _STUDENT_T * math.sqrt((variances / _TRIALS + variances**2 / (2 * (_TRIALS - 1))).sum())
    low = max(min(centre - error, value) - _MARGIN, value - math.log(_MARKOV_FACTOR), 0)
    high = max(centre + error, value) + _MARGIN
    return Estimate(low, value, high), error


def _log_mean(logs: Floats) -> float:
    """Given the logs of some numbers, return the log of the product of the rows' means."""
    return float((np.logaddexp.reduce(logs, axis=1) - math.log(logs.shape[1])).sum())
