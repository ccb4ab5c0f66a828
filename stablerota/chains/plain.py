"""Algorithm 3 of Ganesh et al. as it is printed, in plain Python: a cross-check and a baseline for benchmarks.

It shares no algorithm with the rest of the library. Its memo tables grow with the number of stable matchings,
so use `maximum_chains` for real work.
"""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise

from stablerota.base.arrays import NOBODY
from stablerota.matchings.market import Market, as_market
from stablerota.preferences.instance import Instance
from stablerota.preferences.side import Side

Matching = tuple[int, ...]


def _plain_lists(side: Side) -> list[list[int]]:
    return [side.choices[start:end].tolist() for start, end in pairwise(side.offsets)]


def _ranks(lists: list[list[int]]) -> list[dict[int, int]]:
    return [{choice: rank for rank, choice in enumerate(choices)} for choices in lists]


class _PlainMarket:
    """The mutually acceptable lists of a market, without the places that have no seat."""

    def __init__(self, market: Market) -> None:
        self.seats: list[int] = market.instance.capacities.tolist()
        right_as_given = _plain_lists(market.right)
        self.right_rank = _ranks(right_as_given)
        self.left = [
            [place for place in places if person in self.right_rank[place] and self.seats[place]]
            for person, places in enumerate(_plain_lists(market.left))
        ]
        self.left_rank = _ranks(self.left)
        self.right = [
            [person for person in people if place in self.left_rank[person]]
            for place, people in enumerate(right_as_given)
        ]

    def holders(self, matching: Matching) -> list[list[int]]:
        """Return the people at each place, best first."""
        return [[person for person in people if matching[person] == place] for place, people in enumerate(self.right)]

    def left_best(self, after: Matching | None = None) -> Matching:
        """Run Gale-Shapley with people proposing. A place accepts only people above its best holder in `after`."""
        former_holders = self.holders(after) if after else [[] for _ in self.right]
        held: list[list[int]] = [[] for _ in self.right]
        untried = [iter(places) for places in self.left]
        free = list(range(len(self.left)))
        while free:
            person = free.pop()
            for place in untried[person]:
                rank = self.right_rank[place]
                if not former_holders[place] or rank[person] < rank[former_holders[place][0]]:
                    held[place] = sorted([*held[place], person], key=rank.__getitem__)
                    if len(held[place]) > self.seats[place]:
                        free.append(held[place].pop())
                    break
        place_of = {person: place for place, people in enumerate(held) for person in people}
        return tuple(place_of.get(person, NOBODY) for person in range(len(self.left)))

    def right_best(self, before: Matching | None = None) -> Matching:
        """Run Gale-Shapley with places proposing. A person accepts only places above their own in `before`."""
        matching = [NOBODY] * len(self.left)
        vacancies = self.seats.copy()
        rank_to_beat = [len(ranks) for ranks in self.left_rank]
        for person, place in _pairs(before or ()):
            rank_to_beat[person] = self.left_rank[person][place]
        untried = [iter(people) for people in self.right]
        free = list(range(len(self.right)))
        while free:
            place = free.pop()
            while vacancies[place]:
                person = next(untried[place], NOBODY)
                if person == NOBODY:
                    break
                if self.left_rank[person][place] < rank_to_beat[person]:
                    if matching[person] != NOBODY:
                        vacancies[matching[person]] += 1
                        free.append(matching[person])
                    matching[person] = place
                    rank_to_beat[person] = self.left_rank[person][place]
                    vacancies[place] -= 1
        return tuple(matching)

    def between(self, upper: Matching, lower: Matching) -> list[Matching]:
        """List the sublattice between two stable matchings, by eliminating each exposed rotation of each member."""
        sublattice = [upper]
        seen = {upper}
        # The list grows while the loop runs through it.
        for matching in sublattice:
            worst = [people[-1] if people else NOBODY for people in self.holders(matching)]
            next_place = {
                place: self._next_place(place, worst)
                for place, person in enumerate(worst)
                if person != NOBODY and lower[person] != place
            }
            for rotation in _cycles(next_place):
                moved = {worst[place]: next_place[place] for place in rotation}
                successor = tuple(moved.get(person, place) for person, place in enumerate(matching))
                if successor not in seen:
                    seen.add(successor)
                    sublattice.append(successor)
        return sublattice

    def _next_place(self, place: int, worst: list[int]) -> int:
        """Find the next place on the list of this place's worst holder that prefers them to its own worst holder."""
        person = worst[place]
        later = self.left[person][self.left_rank[person][place] + 1 :]
        return next(other for other in later if self.right_rank[other][person] < self.right_rank[other][worst[other]])


def _cycles(successor: dict[int, int]) -> Iterator[list[int]]:
    """Yield the cycles of a graph in which each node has one successor."""
    visited = set()
    for node in successor:
        path = []
        while node not in visited:
            visited.add(node)
            path.append(node)
            node = successor[node]
        if node in path:
            yield path[path.index(node) :]


def _pairs(matching: Matching) -> set[tuple[int, int]]:
    return {(person, place) for person, place in enumerate(matching) if place != NOBODY}


def plain_chains(source: Instance | Market) -> Iterator[tuple[Matching, ...]]:
    """Every longest chain, by the paper's Algorithm 3 as printed. `maximum_chains` is far quicker, in flat memory.

    Parameters
    ----------
    source : Instance or Market
        An instance has its ties broken with seed 0.

    Yields
    ------
    tuple
        A chain's matchings, each a tuple of the people's place indices.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> list(plain_chains(cyclic(2)))
    [((0, 1), (1, 0))]
    """
    market = _PlainMarket(as_market(source))
    first = market.left_best()  # The paper's A[0].
    # The paper's B, from its end: the worst that each matching of a longest chain can be for the people.
    bounds = [market.right_best()]
    while _pairs(first) and not _pairs(bounds[-1]) & _pairs(first):
        bounds.append(market.right_best(bounds[-1]))
    right_best_pairs = _pairs(bounds[0])
    # The paper's two memo tables.
    next_disjoint = cache(market.left_best)
    sublattice = cache(market.between)

    chain: list[Matching] = []
    choices = [iter(sublattice(first, bounds[-1]))]  # The paper's recursion, as a stack.
    while choices:
        matching = next(choices[-1], None)
        if matching is None:
            choices.pop()
            continue
        del chain[len(choices) - 1 :]
        chain.append(matching)
        # A chain ends with a matching that shares a pair with the right-best one.
        if _pairs(matching) & right_best_pairs or not right_best_pairs:
            yield tuple(chain)
        else:
            choices.append(iter(sublattice(next_disjoint(matching), bounds[-1 - len(chain)])))
