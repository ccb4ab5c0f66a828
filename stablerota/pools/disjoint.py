"""The largest set of stable matchings of a pool that share no pair."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from stablerota.base.arrays import Bools, pair_keys
from stablerota.base.cpsat import new_solver
from stablerota.base.report import counted
from stablerota.chains.conditions import Condition
from stablerota.errors import InfeasibleError, InputError, TooLargeError
from stablerota.matchings.chain import Chain
from stablerota.overlaps.copies import add_copy, search_copies
from stablerota.overlaps.result import DEFAULT_SECONDS
from stablerota.pools.formula import PoolFormula
from stablerota.pools.market import PoolMarket, pool_market
from stablerota.pools.space import stable_pair
from stablerota.pools.wording import no_matching_where, why_none
from stablerota.preferences.pool import Pool


@dataclass(frozen=True, eq=False)
class PoolSolution:
    """Stable matchings that share no pair, and what is proved about them.

    Attributes
    ----------
    chain : Chain
        The matchings, with `places[i, person]` a partner's index. It has none if none is stable.
    bound : int
        The lists as given, ties included, allow no more than so many.
    lottery_bound : int
        The same, once ties are broken. Without ties it is `bound`.
    odd_cycles : list of list of str
        What prevents a stable matching, once ties are broken.
    seed : int
        Of the lottery that was used, which is a later one if that of the seed given has no stable matching.
    least_rank : bool or None
        If the least total rank was asked for, whether it is proved among sets of this size and lottery.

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
        found = len(self.chain)
        if not found:
            return why_none(self.odd_cycles[0], self.ties_broken)
        more = f"{counted(found + 1, 'stable matching')} without a shared pair"
        if self.optimal:
            return f"It is proved that there are no {more}."
        if found == self.lottery_bound:
            return f"With ties broken by this lottery there are no {more}. The ties may allow up to {self.bound:,}."
        return f"The time ran out before it was settled whether there are {more}. There are at most {self.bound:,}."

    def to_json(self) -> dict[str, Any]:
        return {
            "length": len(self.chain),
            **self.chain.to_json(),
            "optimal": self.optimal,
            "bound": self.bound,
            **({"lottery_bound": self.lottery_bound} if self.ties_broken else {}),
            **({"odd_cycle": self.odd_cycles[0], "odd_cycles": self.odd_cycles} if self.odd_cycles else {}),
            "seed": self.seed,
            "ties_broken": self.ties_broken,
            **({} if self.at_least is None else {"at_least": self.at_least, "enough": self.enough}),
            **({} if self.least_rank is None else {"least_rank": self.least_rank}),
            "explanation": self.explanation,
        }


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
        Of the lottery that breaks ties.
    best : bool
        Among the largest sets, give one of least total rank.
    conditions : sequence of Condition
        Among the largest sets, give one that meets these. The `place` of a condition is the partner.
    at_least : int, optional
        `enough` then says whether so many were found.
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
    if at_least is not None and at_least < 1:
        raise InputError(f"Ask for at least 1 matching, not {at_least}.")
    if not isinstance(seconds, Real) or not 0 <= seconds < math.inf:
        raise InputError(f"The time allowed must be a number of seconds, 0 or more, not {seconds!r}.")
    partners, most, least_rank = np.zeros((0, len(market.left)), np.int32), 0, None
    if market.solvable:
        pool_formula, deadline = PoolFormula(market), time.monotonic() + seconds
        # The choice among the largest sets keeps half of the time.
        solutions, most = _largest(pool_formula, deadline - seconds / 2 * bool(best or conditions))
        if best or conditions:
            solutions, least_rank = _chosen(pool_formula, solutions, best, conditions, deadline)
        partners = pool_formula.partners(solutions)
    bound = _bound_with_ties(market.instance) if market.had_ties else most
    chain = market.chain(partners)
    return PoolSolution(chain, bound, most, market.seed, market.had_ties, market.odd_cycles, at_least, least_rank)


def _largest(pool_formula: PoolFormula, deadline: float) -> tuple[Bools, int]:
    """The largest set that was found, and a bound."""
    solutions, bound = pool_formula.greedy_disjoint(), pool_formula.disjoint_bound()
    while len(solutions) < bound and (seconds := deadline - time.monotonic()) > 0:
        found, refuted = search_copies(pool_formula.formula, len(solutions) + 1, 0, seconds)
        if found is None:
            return solutions, len(solutions) if refuted else bound
        solutions = found
    return solutions, bound


def _chosen(
    pool_formula: PoolFormula, known: Bools, best: bool, conditions: Sequence[Condition], deadline: float
) -> tuple[Bools, bool | None]:
    """As many solutions as are `known`, which meet the conditions; and if `best`, whether their rank is the least."""
    from ortools.sat.python import cp_model

    model, formula = cp_model.CpModel(), pool_formula.formula
    values, helds = zip(*(add_copy(model, formula) for _ in known), strict=True)
    for holders in zip(*helds, strict=True):
        model.add_at_most_one(holders)
    for condition in conditions:
        rows = pool_formula.row_of_pair[np.isin(pool_formula.pairs, stable_pair(pool_formula.poset, condition))]
        copies = helds[condition.matching - 1 : condition.matching] if condition.matching else helds
        uses = cp_model.LinearExpr.sum([copy[row] for copy in copies for row in rows.tolist()])
        model.add(uses == int(condition.kind != "avoid"))
    if not any(condition.matching for condition in conditions):
        for earlier, later in pairwise(values):
            model.add(cp_model.LinearExpr.sum(earlier) <= cp_model.LinearExpr.sum(later))
    for copy, solution in zip(values, known[np.argsort(known.sum(axis=1))].tolist(), strict=True):
        for variable, value in zip(copy, solution, strict=True):
            model.add_hint(variable, value)
    if best:
        model.minimize(sum(cp_model.LinearExpr.weighted_sum(copy, pool_formula.row_ranks.tolist()) for copy in helds))

    solver = new_solver()
    solver.parameters.max_time_in_seconds = max(deadline - time.monotonic(), 0)
    status = solver.solve(model)
    if status == cp_model.INFEASIBLE:
        raise InfeasibleError(
            no_matching_where(conditions, f"set of {counted(len(known), 'disjoint stable matching')}")
        )
    if status != cp_model.UNKNOWN:
        known = np.array([[solver.boolean_value(variable) for variable in copy] for copy in values])
    elif conditions:
        raise TooLargeError("The time ran out before a set was found that meets the conditions. Allow more seconds.")
    return known, status == cp_model.OPTIMAL if best else None


def _bound_with_ties(pool: Pool) -> int:
    """Lest a pair block, one of the two has a partner who is at least as good. Each such pair serves one matching."""
    pairs = pool.pairs
    if not len(pairs):
        return 1
    keys = pair_keys(pairs.person, pairs.left_rank)
    as_good = np.searchsorted(keys, keys, "right") - pairs.offsets[pairs.person]
    by_pair = int((as_good + as_good[pairs.find(pairs.place, pairs.person)]).min()) - 1
    # However many are left over, a round robin has no more rounds than this.
    return min(by_pair, len(pool.people) - 1 + len(pool.people) % 2) if _complete(pool) else by_pair


def _complete(pool: Pool) -> bool:
    return len(pool.pairs) == len(pool.people) * (len(pool.people) - 1)
