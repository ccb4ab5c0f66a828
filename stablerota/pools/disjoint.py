"""The largest set of stable matchings of a pool that share no pair."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from stablerota.base.arrays import Bools, pair_keys
from stablerota.base.cpsat import new_solver
from stablerota.base.report import counted
from stablerota.chains.conditions import Condition
from stablerota.errors import InfeasibleError, InputError, TooLargeError
from stablerota.matchings.chain import Chain
from stablerota.overlaps.copies import add_copy, make_disjoint, order_copies, search_copies, solutions_of
from stablerota.overlaps.result import DEFAULT_SECONDS
from stablerota.pools.formula import PoolFormula
from stablerota.pools.market import PoolMarket, pool_market
from stablerota.pools.space import stable_pair
from stablerota.pools.wording import no_matching_where, why_none
from stablerota.preferences.pool import Pool

# The share of the time that is kept for choosing among the largest sets, if there are conditions or the best is wanted.
_CHOOSING_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class PoolSolution:
    """Stable matchings that share no pair, and what is proved about them.

    Attributes
    ----------
    chain : Chain
        The matchings, with `places[i, person]` a partner's index. It has none if none is stable.
    bound : int
        No larger set exists for the lists as given, ties included.
    lottery_bound : int
        No larger set exists once ties are broken. Without ties it equals `bound`.
    odd_cycles : list of list of str
        The cycles that prevent a stable matching, once ties are broken.
    seed : int
        The seed of the lottery that was used. It is later than the seed given if that one has no stable matching.
    least_rank : bool or None
        Whether the total rank is proved least among sets of this size and lottery. None if that was not asked for.

    Examples
    --------
    >>> solution = solve(Pool.from_dict({"people": {"Ann": ["Bo"], "Bo": ["Ann"]}}))
    >>> solution.chain.matchings, solution.optimal
    ([{'Ann': 'Bo', 'Bo': 'Ann'}], True)
    """

    chain: Chain
    bound: int
    lottery_bound: int
    seed: int
    ties_broken: bool
    odd_cycles: list[list[str]] = field(default_factory=list)
    at_least: int | None = None
    least_rank: bool | None = None

    @property
    def optimal(self) -> bool:
        """Whether it is proved that the lists as given allow no larger set."""
        return len(self.chain) == self.bound

    @property
    def enough(self) -> bool:
        """Whether as many were found as were asked for."""
        return len(self.chain) >= (self.at_least or 0)

    @property
    def explanation(self) -> str:
        """What is proved, in a sentence or two."""
        size = len(self.chain)
        if not size:
            return why_none(self.odd_cycles[0], self.ties_broken)
        larger = f"{counted(size + 1, 'stable matching')} without a shared pair"
        if self.optimal:
            return f"It is proved that there are no {larger}."
        if size == self.lottery_bound:
            return f"With ties broken by this lottery there are no {larger}. The ties may allow up to {self.bound:,}."
        return f"The time ran out before it was settled whether there are {larger}. There are at most {self.bound:,}."

    def to_json(self) -> dict[str, Any]:
        document = {"length": len(self.chain), **self.chain.to_json(), "optimal": self.optimal, "bound": self.bound}
        if self.ties_broken:
            document["lottery_bound"] = self.lottery_bound
        if self.odd_cycles:
            document["odd_cycle"] = self.odd_cycles[0]
            document["odd_cycles"] = self.odd_cycles
        document["seed"] = self.seed
        document["ties_broken"] = self.ties_broken
        if self.at_least is not None:
            document["at_least"] = self.at_least
            document["enough"] = self.enough
        if self.least_rank is not None:
            document["least_rank"] = self.least_rank
        document["explanation"] = self.explanation
        return document


def solve(
    pool: Pool,
    *,
    seed: int = 0,
    best: bool = False,
    conditions: Sequence[Condition] = (),
    at_least: int | None = None,
    seconds: float = DEFAULT_SECONDS,
) -> PoolSolution:
    """A largest set of stable matchings that share no pair.

    Whether there is one stable matching is settled in linear time. For the largest set no polynomial method is
    known: a greedy set is compared with an upper bound, and CP-SAT closes the gap within the time allowed.

    Parameters
    ----------
    pool : Pool
    seed : int
        The seed of the lottery that breaks ties.
    best : bool
        Among the largest sets, give one of least total rank.
    conditions : sequence of Condition
        Among the largest sets, give one that meets these. The `place` of a condition is the partner.
    at_least : int, optional
        The result's `enough` then says whether that many were found.
    seconds : float
        The time that CP-SAT may take.

    Returns
    -------
    PoolSolution

    Raises
    ------
    InfeasibleError
        If no largest set meets the conditions.
    TooLargeError
        If the time runs out before a set is found that meets them.

    Examples
    --------
    >>> from stablerota import load_example
    >>> solution = solve(load_example("pairs"))
    >>> len(solution.chain), solution.optimal
    (2, True)
    """
    return solve_market(pool_market(pool, seed), best, conditions, at_least, seconds)


def solve_market(
    market: PoolMarket, best: bool, conditions: Sequence[Condition], at_least: int | None, seconds: float
) -> PoolSolution:
    """Do what `solve` does, for a pool whose ties are already broken."""
    if at_least is not None and at_least < 1:
        raise InputError(f"Ask for at least 1 matching, not {at_least}.")
    if not isinstance(seconds, Real) or not 0 <= seconds < math.inf:
        raise InputError(f"The time allowed must be a number of seconds, 0 or more, not {seconds!r}.")
    partners = np.zeros((0, len(market.left)), np.int32)
    lottery_bound = 0
    least_rank = None
    if market.solvable:
        pool_formula = PoolFormula(market)
        deadline = time.monotonic() + seconds
        if best or conditions:
            solutions, lottery_bound = _largest_set(pool_formula, deadline - _CHOOSING_SHARE * seconds)
            solutions, least_rank = _choose_set(pool_formula, solutions, best, conditions, deadline)
        else:
            solutions, lottery_bound = _largest_set(pool_formula, deadline)
        partners = pool_formula.partners(solutions)
    return PoolSolution(
        chain=market.chain(partners),
        bound=_bound_with_ties(market.instance) if market.had_ties else lottery_bound,
        lottery_bound=lottery_bound,
        seed=market.seed,
        ties_broken=market.had_ties,
        odd_cycles=market.odd_cycles,
        at_least=at_least,
        least_rank=least_rank,
    )


def _largest_set(pool_formula: PoolFormula, deadline: float) -> tuple[Bools, int]:
    """Return the largest set of disjoint solutions that is found in time, and an upper bound on the size of any."""
    solutions = pool_formula.greedy_disjoint()
    bound = pool_formula.disjoint_bound()
    while len(solutions) < bound:
        seconds = deadline - time.monotonic()
        if seconds <= 0:
            break
        larger, refuted = search_copies(pool_formula.formula, size=len(solutions) + 1, most=0, seconds=seconds)
        if refuted:
            bound = len(solutions)
        if larger is None:
            break
        solutions = larger
    return solutions, bound


def _choose_set(
    pool_formula: PoolFormula, incumbent: Bools, best: bool, conditions: Sequence[Condition], deadline: float
) -> tuple[Bools, bool | None]:
    """Find a disjoint set as large as `incumbent` that meets the conditions and, if `best`, has the least total rank.

    Return the set, and whether its rank is proved to be the least. That is None unless `best` is true.
    """
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    copies = [add_copy(model, pool_formula.formula) for _ in incumbent]
    make_disjoint(model, copies)
    for condition in conditions:
        rows = pool_formula.rows_holding(stable_pair(pool_formula.poset, condition)).tolist()
        # The slice is empty if the set has no matching of that number.
        concerned = copies[condition.matching - 1 : condition.matching] if condition.matching else copies
        uses = cp_model.LinearExpr.sum([copy.held[row] for copy in concerned for row in rows])
        model.add(uses == (0 if condition.kind == "avoid" else 1))
    # The copies are interchangeable unless a condition names one.
    if not any(condition.matching for condition in conditions):
        order_copies(model, copies)

    # The hint is sorted as `order_copies` sorts the copies.
    hint = incumbent[np.argsort(incumbent.sum(axis=1))].tolist()
    for copy, solution in zip(copies, hint, strict=True):
        for variable, value in zip(copy.values, solution, strict=True):
            model.add_hint(variable, value)
    if best:
        ranks = pool_formula.row_ranks.tolist()
        model.minimize(sum(cp_model.LinearExpr.weighted_sum(copy.held, ranks) for copy in copies))

    solver = new_solver()
    solver.parameters.max_time_in_seconds = max(deadline - time.monotonic(), 0)
    status = solver.solve(model)
    if status == cp_model.INFEASIBLE:
        wanted = f"set of {counted(len(incumbent), 'disjoint stable matching')}"
        raise InfeasibleError(no_matching_where(conditions, wanted))
    timed_out = status == cp_model.UNKNOWN
    if timed_out and conditions:
        raise TooLargeError("The time ran out before a set was found that meets the conditions. Allow more seconds.")
    solutions = incumbent if timed_out else solutions_of(solver, copies)
    least_rank = (status == cp_model.OPTIMAL) if best else None
    return solutions, least_rank


def _bound_with_ties(pool: Pool) -> int:
    """Bound the size of a disjoint set, however the ties are broken.

    Take any acceptable pair. In a stable matching, one of the two has a partner whom they like at least as much as the
    other, or the pair would block. Each such partnership can be in only one of the disjoint matchings, so the number of
    those partnerships is a bound.
    """
    pairs = pool.pairs
    if not len(pairs):
        return 1
    keys = pair_keys(pairs.person, pairs.left_rank)
    at_least_as_good = np.searchsorted(keys, keys, "right") - pairs.offsets[pairs.person]
    reverse = pairs.find(pairs.place, pairs.person)
    # The pair itself is counted from both of its ends, so 1 is taken off.
    bound = int((at_least_as_good + at_least_as_good[reverse]).min()) - 1

    people = len(pool.people)
    if len(pairs) == people * (people - 1):
        # With complete lists at most one person is left over, so the matchings are rounds of a round robin.
        round_robin_rounds = people if people % 2 else people - 1
        bound = min(bound, round_robin_rounds)
    return bound
