"""Choosing pairs by a flow from people to places, with OR-Tools."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stablerota.base.arrays import Int64s, Ints, offsets_of, positions_of

# The nodes are the source, the sink, the people, and then the places.
_SOURCE = 0
_SINK = 1
_FIRST_PERSON = 2


@dataclass(frozen=True)
class Quotas:
    """How many pairs the members of one side may take, and at what price.

    Member i must take `least[i]` pairs. Beyond those, `member[k]` may take `amount[k]` more at `price[k]` each.
    """

    least: Ints
    member: Ints
    amount: Ints
    price: Ints

    @classmethod
    def between(cls, least: ArrayLike, most: ArrayLike) -> "Quotas":
        """Each member takes from `least` to `most` pairs, at no price. The arguments broadcast."""
        lows, highs = (np.asarray(limits, np.int64) for limits in np.broadcast_arrays(least, most))
        return cls(least=lows, member=np.arange(len(highs)), amount=highs - lows, price=np.zeros_like(highs))

    @classmethod
    def rising(cls, most: Ints, first_price: Ints, step: int) -> "Quotas":
        """Each further pair costs a member `step` more than the one before, which spreads the pairs evenly."""
        member = np.repeat(np.arange(len(most)), most)
        price = first_price[member] + step * positions_of(offsets_of(most)).astype(np.int64)
        return cls(least=np.zeros_like(most), member=member, amount=np.ones_like(member), price=price)

    @classmethod
    def tiered(cls, limits: list[Ints], prices: list[int]) -> "Quotas":
        """A member's pairs cost `prices[0]` each up to `limits[0]`, then `prices[1]` up to `limits[1]`, and so on."""
        member_count = len(limits[0])
        return cls(
            least=np.zeros(member_count, np.int64),
            member=np.tile(np.arange(member_count), len(limits)),
            amount=np.diff(limits, axis=0, prepend=0).ravel(),
            price=np.repeat(prices, member_count),
        )


@dataclass(frozen=True)
class Network:
    """Pairs to choose from. Pair k joins `person[k]` and `place[k]`, and may be chosen once, within both quotas."""

    person: Ints
    place: Ints
    people: Quotas
    places: Quotas

    def most(self) -> int:
        """The most pairs that can be chosen together. The quotas must have no `least`."""
        from ortools.graph.python.max_flow import SimpleMaxFlow

        solver = SimpleMaxFlow()
        tails, heads, capacities, _ = self._arcs()
        solver.add_arcs_with_capacity(tails, heads, capacities)
        expect_optimal(solver, solver.solve(_SOURCE, _SINK))
        return int(solver.optimal_flow())

    def cheapest_of_most(self, costs: Ints) -> Int64s:
        """Choose as many pairs as possible, at the least cost. Returns 1 for each pair that is chosen, and else 0.

        The quotas must have no `least`.
        """
        solver = self._min_cost_solver(costs)
        supply = int(self.people.amount.sum())
        solver.set_node_supply(_SOURCE, supply)
        solver.set_node_supply(_SINK, -supply)
        expect_optimal(solver, solver.solve_max_flow_with_min_cost())
        return self._pair_flows(solver)

    def cheapest(self, costs: Ints, size: int | None = None) -> Int64s:
        """Choose `size` pairs, or any number, at the least cost. Returns 1 for each pair that is chosen, and else 0.

        It must be possible to meet the quotas.
        """
        solver = self._min_cost_solver(costs)
        # The pairs that a member must take are a supply or a demand at their own node. The source supplies the rest.
        required_by_people = int(self.people.least.sum())
        required_by_places = int(self.places.least.sum())
        if size is None:
            source_supply = int(self.people.amount.sum()) + required_by_places
            # Whatever is not worth sending through a pair goes straight to the sink.
            solver.add_arc_with_capacity_and_unit_cost(_SOURCE, _SINK, source_supply, 0)
        else:
            source_supply = size - required_by_people
        sink_demand = source_supply + required_by_people - required_by_places
        supplies = np.concatenate([[source_supply, -sink_demand], self.people.least, -self.places.least])
        solver.set_nodes_supplies(np.arange(len(supplies), dtype=np.int32), supplies)
        expect_optimal(solver, solver.solve())
        return self._pair_flows(solver)

    def dominating_cost(self, costs: Ints) -> int:
        """A price that no saving in these costs can make up for, since a path meets each member once at most."""
        spread = int(costs.max(initial=0)) - int(costs.min(initial=0))
        return spread * (min(len(self.people.least), len(self.places.least)) + 2) + 1

    def _arcs(self) -> tuple[Ints, Ints, Ints, Ints]:
        """The tails, heads and capacities of all arcs, with the pairs first; and the prices of the other arcs."""
        people = self.people
        places = self.places
        first_place = _FIRST_PERSON + len(people.least)
        from_source = people.amount > 0
        to_sink = places.amount > 0
        tails = [_FIRST_PERSON + self.person, np.full(from_source.sum(), _SOURCE), first_place + places.member[to_sink]]
        heads = [first_place + self.place, _FIRST_PERSON + people.member[from_source], np.full(to_sink.sum(), _SINK)]
        capacities = [np.ones_like(self.person), people.amount[from_source], places.amount[to_sink]]
        prices = [people.price[from_source], places.price[to_sink]]
        return (
            np.concatenate(tails, dtype=np.int32),
            np.concatenate(heads, dtype=np.int32),
            np.concatenate(capacities, dtype=np.int64),
            np.concatenate(prices, dtype=np.int64),
        )

    def _min_cost_solver(self, costs: Ints) -> Any:
        from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

        solver = SimpleMinCostFlow()
        tails, heads, capacities, prices = self._arcs()
        solver.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, np.concatenate([costs, prices]))
        return solver

    def _pair_flows(self, solver: Any) -> Int64s:
        return np.asarray(solver.flows(np.arange(len(self.person), dtype=np.int32)), np.int64)


def expect_optimal(solver: Any, status: Any) -> None:
    """Raise RuntimeError unless an OR-Tools flow solver has found an optimum."""
    if status != solver.OPTIMAL:
        raise RuntimeError(f"A flow that always has a solution ended with {status}.")
