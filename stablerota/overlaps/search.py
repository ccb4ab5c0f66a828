"""The least overlap: local search and an exact search take turns, each longer than the last."""

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from stablerota.base.arrays import Bools
from stablerota.overlaps.annealing import Annealer
from stablerota.overlaps.cliques import search_cliques
from stablerota.overlaps.copies import search_copies
from stablerota.overlaps.formula import Formula, SearchOutcome

# Up to so many stable matchings, the clique search proves more than CP-SAT does. Its memory grows with the square.
MOST_LISTED = 4096
# The length of the first turn of local search, in moves for each variable of each solution.
_FIRST_MOVES_PER_VARIABLE = 100
# The length of the first turn of the exact search.
_FIRST_SECONDS = 0.25
# The factor by which turns lengthen once both searches have failed. Faster growth repeats less work, but keeps the
# other search waiting for longer.
_GROWTH = 4


class BoundedSolutions(NamedTuple):
    solutions: Bools  # The best that were found, all distinct.
    lower: int  # It is proved that no set of that many solutions has a smaller overlap.


def least_overlap(
    formula: Formula, listed: Bools, start: Bools, lower: int, most: int | None, deadline: float
) -> BoundedSolutions:
    """Find distinct solutions with an overlap of at most `most`, or with the least overlap if `most` is None.

    `start` is a first guess. It has a row for each solution that is wanted, and its rows may repeat. `listed` holds at
    least that many distinct solutions: either all that there are, or more than MOST_LISTED. `lower` is a known lower
    bound on the overlap.
    """
    size = len(start)
    exact_search: Callable[[int, int, float], SearchOutcome]
    if len(listed) <= MOST_LISTED:
        exact_search = partial(search_cliques, listed, formula.overlaps(listed))
    else:
        exact_search = partial(search_copies, formula)
    annealer = Annealer(formula, start)

    best = min(listed[:size], start, key=formula.overlap)
    upper = formula.overlap(best)
    moves = _FIRST_MOVES_PER_VARIABLE * size * formula.variables
    seconds = _FIRST_SECONDS
    stride = 1
    while time.monotonic() < deadline:
        target = upper - 1 if most is None else most
        if target < lower or target >= upper:
            # The target is ruled out, or already met.
            break
        # While local search succeeds it aims ever further, since the first overlap may be thousands too high.
        annealing_target = max(upper - stride, lower) if most is None else most
        better = annealer.search(annealing_target, moves, deadline)
        stride = 1 if better is None else 2 * stride
        if better is None and annealing_target == target:
            better, refuted = exact_search(size, target, min(seconds, deadline - time.monotonic()))
            if refuted:
                lower = target + 1
            elif better is None:
                moves *= _GROWTH
                seconds *= _GROWTH
        if better is not None:
            best = better
            upper = formula.overlap(best)
    return BoundedSolutions(best, lower)
