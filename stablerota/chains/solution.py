"""The answer to `solve`: one longest chain, and the proof that none is longer."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

from stablerota.chains.conditions import Condition
from stablerota.chains.levels import bottleneck_pairs, chain_levels
from stablerota.chains.optimise import best_levels, with_least_worst_rank
from stablerota.errors import InputError
from stablerota.matchings.chain import Chain
from stablerota.matchings.costs import Costs, chain_cost
from stablerota.matchings.market import Market, as_market
from stablerota.matchings.proposals import disjoint_matchings, is_left
from stablerota.matchings.rotations import RotationPoset, rotation_poset
from stablerota.preferences.instance import Instance
from stablerota.preferences.side import SideName

Best = Literal["total", "left", "right", "worst", "cost"]
# Each aim in words. The braces are for the labels of the sides.
AIMS = {
    "left": "the best ranks for {left}",
    "right": "the best ranks for {right}",
    "total": "the least total rank",
    "worst": "the least worst rank",
    "cost": "the least cost",
}


@dataclass(frozen=True, eq=False)
class Solution:
    """A longest chain, and the proof that none is longer. `solve` makes one.

    Attributes
    ----------
    chain : Chain
        The disjoint stable matchings.
    bottleneck : list of (str, str)
        As many pairs as the chain has matchings. Every stable matching holds one of them.
    seed : int
        The seed of the lottery. Where `ties_broken`, the answer holds for that lottery alone.
    ties_broken : bool
        Whether the lists had ties.
    at_least : int or None
        How many matchings were asked for.
    enough : bool
        Whether there are that many.
    cost : float or None
        The chain's cost, if costs were given.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> solution = solve(cyclic(2), at_least=3)
    >>> solution.enough, solution.bottleneck
    (False, [('m1', 'w1'), ('m1', 'w2')])
    """

    chain: Chain
    bottleneck: list[tuple[str, str]]
    seed: int
    ties_broken: bool
    at_least: int | None = None
    cost: float | None = None

    @property
    def enough(self) -> bool:
        """Whether there are as many disjoint stable matchings as were asked for."""
        return len(self.chain) >= (self.at_least or 0)

    def to_json(self) -> dict[str, Any]:
        document = {
            "length": len(self.chain),
            **self.chain.to_json(),
            "bottleneck": [list(pair) for pair in self.bottleneck],
            "seed": self.seed,
            "ties_broken": self.ties_broken,
        }
        if self.at_least is not None:
            document["at_least"] = self.at_least
            document["enough"] = self.enough
        if self.cost is not None:
            document["cost"] = self.cost
        return document


def bottleneck(source: Instance | Market) -> list[tuple[str, str]]:
    """Pairs of which every stable matching holds at least one, as many as a longest chain has matchings.

    They prove that no larger set of stable matchings is disjoint.

    Parameters
    ----------
    source : Instance or Market
        An instance has its ties broken with seed 0.

    Returns
    -------
    list of (str, str)
        People and places by name. It is empty if nobody can be matched.

    Examples
    --------
    >>> from stablerota.families import pinned
    >>> bottleneck(pinned(4))
    [('m0', 'w0')]
    """
    return _bottleneck(rotation_poset(source))


def _bottleneck(poset: RotationPoset) -> list[tuple[str, str]]:
    pairs = bottleneck_pairs(poset)
    return poset.market.instance.name_pairs(poset.person[pairs], poset.place[pairs])


def solve(
    source: Instance | Market,
    side: SideName = "left",
    *,
    best: Best | bool | None = None,
    costs: Costs | None = None,
    conditions: Sequence[Condition] = (),
    at_least: int | None = None,
) -> Solution:
    """A longest chain of disjoint stable matchings, with the proof that none is longer.

    The best chain is found by minimum cuts in polynomial time, however many chains there are.

    Parameters
    ----------
    source : Instance or Market
        An instance has its ties broken with seed 0.
    side : {"left", "right"}, optional
        Who gets their best chain, unless `best` or `costs` is given.
    best : {"total", "left", "right", "worst", "cost"} or bool, optional
        The least total rank (also True), the best for a side, the least worst rank, or the least cost.
    costs : mapping, optional
        From (person, place) to a number. Pairs left out cost 0, and nothing is rounded. Giving them means the least
        cost.
    conditions : sequence of Condition, optional
        They choose among the longest chains, and never shorten them.
    at_least : int, optional
        The result's `enough` then says whether there are that many matchings.

    Returns
    -------
    Solution
        The chain and its bottleneck.

    Raises
    ------
    InfeasibleError
        If no longest chain meets the conditions.
    InputError
        If a name is unknown, or `best` and `costs` do not go together.

    Examples
    --------
    >>> from stablerota.families import tangled
    >>> solution = solve(tangled(16, 0), best="total")
    >>> len(solution.chain), len(solution.bottleneck)
    (13, 13)
    """
    aim = _aim(side, best, costs)
    if at_least is not None and at_least < 1:
        raise InputError(f"Ask for at least 1 matching, not {at_least}.")
    market = as_market(source)
    poset = rotation_poset(market)
    chain = _best_chain(poset, aim, costs, conditions)
    cost = None if costs is None else chain_cost(chain, costs)
    return Solution(
        chain, _bottleneck(poset), seed=market.seed, ties_broken=market.had_ties, at_least=at_least, cost=cost
    )


def _best_chain(poset: RotationPoset, aim: Best, costs: Costs | None, conditions: Sequence[Condition]) -> Chain:
    if aim in ("left", "right") and not conditions:
        # Algorithm 1 of Ganesh et al. gives this chain in linear time.
        return disjoint_matchings(poset.market, "left" if aim == "left" else "right")
    levels = chain_levels(poset, conditions)
    if aim == "left":
        chosen = levels.highest
    elif aim == "right":
        chosen = levels.lowest
    elif aim == "worst":
        chosen = best_levels(with_least_worst_rank(levels))
    else:
        chosen = best_levels(levels, costs)
    return poset.market.chain(poset.matchings_at(chosen))


def _aim(side: SideName, best: Best | bool | None, costs: Costs | None) -> Best:
    """Reduce the three arguments of `solve` that choose a chain to one aim, and check that they agree."""
    if best is True:
        return "total" if costs is None else "cost"
    if not best:
        if costs is not None:
            return "cost"
        return "left" if is_left(side) else "right"
    if best not in get_args(Best):
        raise InputError(f"`best` is one of {', '.join(get_args(Best))}, not {best!r}.")
    if best == "cost" and costs is None:
        raise InputError("The chain of least cost needs a table of costs.")
    if best != "cost" and costs is not None:
        raise InputError(f'Choose either a table of costs or the best chain by "{best}", not both.')
    return best
