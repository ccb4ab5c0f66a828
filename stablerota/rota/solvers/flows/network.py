"""Choosing pairs by flows from people to places, with OR-Tools."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stablerota.base.arrays import Int64s, Ints, offsets_of, positions_of

_SOURCE, _SINK = 0, 1


@dataclass(frozen=True)
class Quotas:
    """Member i of a side must take `least[i]` pairs. Beyond that, `who[k]` may take `amount[k]` at `price[k]` each."""

    least: Ints
    who: Ints
    amount: Ints
    price: Ints

    @classmethod
    def between(cls, least: ArrayLike, most: ArrayLike, price: ArrayLike = 0) -> "Quotas":
        least, most, price = (np.asarray(each, np.int64) for each in np.broadcast_arrays(least, most, price))
        return cls(least, np.arange(len(most)), most - least, price)

    @classmethod
    def rising(cls, most: Ints, first_price: Ints, step: int) -> "Quotas":
        """Each further pair costs `step` more than the one before, which spreads pairs evenly."""
        who = np.repeat(np.arange(len(most)), most)
        prices = first_price[who] + step * positions_of(offsets_of(most)).astype(np.int64)
        return cls(np.zeros_like(most), who, np.ones_like(who), prices)

    @classmethod
    def tiered(cls, limits: list[Ints], prices: list[int]) -> "Quotas":
        """Pairs up to each of the rising limits cost the price of that tier."""
        members = len(limits[0])
        amounts = np.diff(limits, axis=0, prepend=0).ravel()
        who = np.tile(np.arange(members), len(limits))
        return cls(np.zeros(members, np.int64), who, amounts, np.repeat(prices, members))


@dataclass(frozen=True)
class Network:
    """Pair k joins `person[k]` and `place[k]`, and may be chosen `times[k]` times."""

    person: Ints
    place: Ints
    people: Quotas
    places: Quotas
    times: Ints | int = 1

    def most(self) -> int:
        """How many pairs can be chosen. The quotas have no `least`."""
        from ortools.graph.python.max_flow import SimpleMaxFlow

        solver = SimpleMaxFlow()
        solver.add_arcs_with_capacity(*self._arcs()[:3])
        expect_optimal(solver, solver.solve(_SOURCE, _SINK))
        return int(solver.optimal_flow())

    def cheapest_of_most(self, costs: Ints) -> Int64s:
        """How often each pair is chosen, in the cheapest of the largest choices. The quotas have no `least`."""
        solver, offered = self._priced(costs), int(self.people.amount.sum())
        solver.set_node_supply(_SOURCE, offered)
        solver.set_node_supply(_SINK, -offered)
        return self._chosen(solver, solver.solve_max_flow_with_min_cost())

    def cheapest(self, costs: Ints, size: int | None = None) -> Int64s:
        """How often each pair is chosen, in the cheapest choice of a size, or of any. One must meet the quotas."""
        solver, optional = self._priced(costs), int(self.people.amount.sum() + self.places.least.sum())
        if size is None:
            solver.add_arc_with_capacity_and_unit_cost(_SOURCE, _SINK, optional, 0)
        else:
            optional = size - int(self.people.least.sum())
        left_over = optional + self.people.least.sum() - self.places.least.sum()
        supplies = np.concatenate([[optional, -left_over], self.people.least, -self.places.least])
        solver.set_nodes_supplies(np.arange(len(supplies), dtype=np.int32), supplies)
        return self._chosen(solver, solver.solve())

    def dominating_cost(self, costs: Ints) -> int:
        """A price that no saving in these costs can make up for: a path meets each person and place once at most."""
        spread = int(costs.max(initial=0)) - int(costs.min(initial=0))
        return spread * (min(len(self.people.least), len(self.places.least)) + 2) + 1

    def _arcs(self) -> tuple[Ints, Ints, Ints, Ints]:
        people, places, first_place = self.people, self.places, 2 + len(self.people.least)
        offered, taken = people.amount > 0, places.amount > 0
        tails = [2 + self.person, np.full(offered.sum(), _SOURCE), first_place + places.who[taken]]
        heads = [first_place + self.place, 2 + people.who[offered], np.full(taken.sum(), _SINK)]
        times = np.broadcast_to(self.times, self.person.shape)
        return (
            np.concatenate(tails, dtype=np.int32),
            np.concatenate(heads, dtype=np.int32),
            np.concatenate([times, people.amount[offered], places.amount[taken]], dtype=np.int64),
            np.concatenate([people.price[offered], places.price[taken]], dtype=np.int64),
        )

    def _priced(self, costs: Ints) -> Any:
        from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

        solver = SimpleMinCostFlow()
        tails, heads, capacities, prices = self._arcs()
        solver.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, np.concatenate([costs, prices]))
        return solver

    def _chosen(self, solver: Any, status: Any) -> Int64s:
        expect_optimal(solver, status)
        return np.asarray(solver.flows(np.arange(len(self.person), dtype=np.int32)), np.int64)


def expect_optimal(solver: Any, status: Any) -> None:
    if status != solver.OPTIMAL:
        raise RuntimeError(f"A flow that always has a solution ended with {status}.")
