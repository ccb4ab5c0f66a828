"""Count chains, and draw them at random, without listing them. Counting is #P-hard, so it runs on a budget."""

import math
import random
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from stablerota.base.arrays import Bytes
from stablerota.chains.estimating import estimate_by_descents, estimate_by_sweeps, load_kernel
from stablerota.chains.space import ChainSpace, chain_space
from stablerota.chains.sweep import Part, States, SweepBudget, parts_of
from stablerota.errors import InputError, TooLargeError
from stablerota.matchings.market import Market
from stablerota.preferences.instance import Instance

# The time that a count gets unless the user sets another.
DEFAULT_SECONDS = 10.0
# The memory that a count gets unless the user sets another.
DEFAULT_MEGABYTES = 500.0
# Sampling needs more time than counting, because it goes through the states twice.
_SAMPLE_SECONDS = 3 * DEFAULT_SECONDS
# Sampling needs more memory than counting, because it keeps every state.
_SAMPLE_MEGABYTES = 4 * DEFAULT_MEGABYTES
# The share of the time that the exact count may use. The rest is kept for an estimate.
_EXACT_SHARE = 0.75
# The share of the memory that an estimate may use. Not all of the exact count's memory returns to the system.
_ESTIMATE_MEMORY_SHARE = 0.5
# The least time that an estimate gets, whatever the budget. With less, it would be too rough to be of use.
_LEAST_SECONDS = 2.0
# The least memory that an estimate gets, for the same reason.
_LEAST_MEGABYTES = 64.0
# How often the interval is meant to hold the true count. Older stored results lack this figure, and their interval
# merely runs from the lowest trial to the highest.
_CONFIDENCE = 0.95


def digits(number: int) -> str:
    """Write a number in full. Python's own `str` refuses one of more than 4,300 digits."""
    return f"{Decimal(number):f}"


@dataclass(frozen=True)
class Count:
    """The number of longest chains, exact or estimated.

    Attributes
    ----------
    length : int
        The number of matchings in each chain.
    exact : int or None
        None if counting passed its budget.
    estimate : int or None
        Given in place of `exact`, to two digits.
    trial_range : (int, int) or None
        An interval around the estimate that is meant to hold the true number. It is statistical, and no proof.

    Examples
    --------
    >>> from stablerota.families import blocks
    >>> count_chains(blocks(2)).to_json()
    {'length': 3, 'chains': '100'}
    """

    length: int
    exact: int | None
    estimate: int | None = None
    trial_range: tuple[int, int] | None = None

    def to_json(self) -> dict[str, Any]:
        chains = None if self.exact is None else digits(self.exact)
        document: dict[str, Any] = {"length": self.length, "chains": chains}
        if self.estimate and self.trial_range:
            document["estimate"] = digits(self.estimate)
            document["trial_range"] = [digits(end) for end in self.trial_range]
            document["confidence"] = _CONFIDENCE
        return document


def count_chains(
    source: ChainSpace | Instance | Market,
    seconds: float = DEFAULT_SECONDS,
    megabytes: float = DEFAULT_MEGABYTES,
    should_stop: Callable[[], bool] | None = None,
) -> Count:
    """Count the longest chains exactly, or estimate their number if that would pass the budget.

    Parameters
    ----------
    source : ChainSpace, Instance or Market
        Give a space to count under conditions.
    seconds, megabytes : float, optional
        The budget. However small it is, an estimate may take 2 seconds and 64 MB.
    should_stop : callable, optional
        It is called many times a second. Once it returns True, the budget counts as spent.

    Returns
    -------
    Count
        With `exact`, or else with `estimate` and `trial_range`.

    Examples
    --------
    >>> from stablerota.families import pinned
    >>> count_chains(pinned(32)).exact
    104310534400
    """
    space = source if isinstance(source, ChainSpace) else chain_space(source)
    if space.is_empty:
        return Count(length=0, exact=0)

    # Count exactly, part by part, for as long as the budget lasts.
    budget = SweepBudget(seconds * _EXACT_SHARE, megabytes, should_stop)
    parts: list[Part] = []
    exact_counts: list[int] = []
    with suppress(TooLargeError):
        parts = parts_of(space, budget)
        for part in parts:
            exact_counts.append(part.count(budget))
        return Count(space.length, math.prod(exact_counts))

    # Estimate the parts that are left.
    seconds_left = max(budget.deadline - time.monotonic(), 0) + seconds * (1 - _EXACT_SHARE)
    load_kernel()
    budget = SweepBudget(
        seconds=max(seconds_left, _LEAST_SECONDS),
        megabytes=max(megabytes * _ESTIMATE_MEMORY_SHARE, _LEAST_MEGABYTES),
        should_stop=should_stop,
    )
    estimate = None
    with suppress(TooLargeError):
        # The first budget may have run out before the space was even split into parts.
        parts = parts or parts_of(space, budget)
        estimate = estimate_by_sweeps(parts[len(exact_counts) :], budget)
    if estimate is None:
        low, value, high = estimate_by_descents(space).times(1)
    else:
        low, value, high = estimate.times(math.prod(exact_counts))
    return Count(space.length, exact=None, estimate=value, trial_range=(low, high))


def sample_chains(
    space: ChainSpace,
    size: int,
    seed: int = 0,
    seconds: float = _SAMPLE_SECONDS,
    megabytes: float = _SAMPLE_MEGABYTES,
    should_stop: Callable[[], bool] | None = None,
) -> Bytes:
    """Draw chains uniformly and independently, so that one may come twice.

    Parameters
    ----------
    space : ChainSpace
        The chains to draw from.
    size : int
        How many to draw.
    seed : int, optional
        The same seed gives the same sample.
    seconds, megabytes : float, optional
        The budget. Sampling keeps every state of the exact count, so it needs more than counting does.
    should_stop : callable, optional
        It is called many times a second. Once it returns True, the budget counts as spent.

    Returns
    -------
    ndarray
        A row for the code of each chain. `decode_chains` turns them into chains.

    Raises
    ------
    InputError
        If the size is negative.
    TooLargeError
        Past the budget.

    Examples
    --------
    >>> from stablerota.families import blocks
    >>> space = chain_space(blocks(30))
    >>> space.decode(sample_chains(space, 5)).shape
    (5, 3, 153)
    """
    if size < 0:
        raise InputError(f"A sample has 0 or more chains, not {size}.")
    budget = SweepBudget(seconds, megabytes, should_stop)
    generator = random.Random(seed)
    budget.keep(size, 8 * space.bits)
    rows = 0 if space.is_empty else size
    code_bits = np.zeros((rows, 8 * space.code_bytes), np.uint8)
    # The parts are independent, so each part's bits are drawn separately.
    for part in parts_of(space, budget):
        completions = _completions(part, budget)
        for row in code_bits:
            budget.check()
            code = _random_code(part, completions, generator)
            packed = np.frombuffer(code.to_bytes(len(part.bits) // 8 + 1, "little"), np.uint8)
            row[part.bits] = np.unpackbits(packed, count=len(part.bits), bitorder="little")
    return np.packbits(code_bits, axis=1, bitorder="little")


def _completions(part: Part, budget: SweepBudget) -> list[States]:
    """Count the ways to complete each state. The count for a state is at `[state.bit_length()][state]`."""
    layers = []
    for states in part.sweep(budget):
        budget.keep(len(states), len(part.bits))
        layers.append(states)
    # Go back through the layers of the sweep, and replace the ways to reach each state with the ways to complete it.
    layers.reverse()
    layers[0] = {0: 1}
    for states, zeros, ones in zip(layers[1:], part.zeros, part.ones, strict=True):
        budget.check()
        for state in states:
            after_zero = state & ~zeros
            after_one = state & ~ones
            states[state] = layers[after_zero.bit_length()][after_zero] + layers[after_one.bit_length()][after_one]
    return layers


def _random_code(part: Part, completions: list[States], generator: random.Random) -> int:
    """Draw a position among a part's codes, and find the code at that position, from its highest bit down."""
    state = 2 ** len(part.bits) - 1
    position = generator.randrange(completions[-1][state])
    code = 0
    while state:
        bit = state.bit_length() - 1
        after_zero = state & ~part.zeros[bit]
        codes_with_zero = completions[after_zero.bit_length()][after_zero]
        if position < codes_with_zero:
            state = after_zero
            code |= part.set_by_zero[bit]
        else:
            position -= codes_with_zero
            state &= ~part.ones[bit]
            code |= part.set_by_one[bit]
    return code
