"""The rotation poset (Gusfield and Irving 1989, chapter 3), whose closed sets are the stable matchings."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stablerota.base.arrays import NOBODY, BigInts, Int32s, Int64s, Ints, group_by, int32s, offsets_of, positions_of
from stablerota.kernels.rotations import find_rotations
from stablerota.matchings.market import Market, as_market
from stablerota.matchings.proposals import stable_matching
from stablerota.preferences.instance import Instance

# The node that makes the pairs of the left-best matching. Every stable matching has applied it.
START = 0


@dataclass(frozen=True, eq=False)
class RotationPoset:
    """The rotations, their order, and the *stable pairs*: those that some stable matching holds.

    A rotation moves some people round a cycle of places, each to their next stable pair. It *breaks* the pairs that
    they leave, and *makes* the pairs that they move to. Pairs are sorted by person, best first.

    The *nodes* are the rotations and two more. Node 0 is START, node r + 1 is rotation r, and the last node is `end`.

    Attributes
    ----------
    arcs : ndarray
        Rows (earlier, later) of rotations, which are numbered from 0 to `len(poset) - 1`. Precedence is their
        transitive closure.

    Examples
    --------
    >>> from stablerota.families import doubling
    >>> poset = rotation_poset(doubling(4))
    >>> len(poset), poset.moves(0)
    (6, [('m1', 'w1', 'w2'), ('m2', 'w2', 'w1')])
    """

    market: Market = field(repr=False)
    end: int  # The node that breaks the pairs of the right-best matching. No stable matching has applied it.
    arcs: Int32s
    # The other fields have a value for each stable pair.
    person: Int32s
    entry: Int32s  # The pair's entry in the left lists.
    made_by: Int32s  # The node that moves the person to the place.
    broken_by: Int32s  # The node that moves the person on.

    def __len__(self) -> int:
        return self.end - 1

    @cached_property
    def place(self) -> Int32s:
        return self.market.left.choices[self.entry]

    @cached_property
    def left_rank(self) -> Int32s:
        return self.market.left.ranks_at(self.person, self.entry)

    @cached_property
    def right_rank(self) -> Int32s:
        return self.market.right.ranks_at(self.place, self.market.left_twins[self.entry])

    @cached_property
    def _pairs_by_breaker(self) -> tuple[Int64s, Int64s]:
        return group_by(self.broken_by, self.end + 1)

    def moves(self, rotation: int) -> list[tuple[str, str, str]]:
        """Return who moves in a rotation, from which place, and to which."""
        offsets, order = self._pairs_by_breaker
        # Indexing a range lets a negative number count from the end, and raises IndexError past either end.
        node = range(1, self.end)[rotation]
        people = self.market.left.names
        places = self.market.right.names
        return [
            (people[self.person[pair]], places[self.place[pair]], places[self.place[pair + 1]])
            for pair in order[offsets[node] : offsets[node + 1]]
        ]

    def pairs_at(self, levels: Int64s) -> Int32s:
        """Return the stable pair that each person holds in each matching, or -1, indexed [matching, person].

        A node's level is the number of matchings before it is applied. See `stablerota.chains.levels`.
        """
        uses = levels[self.broken_by] - levels[self.made_by]
        # A pair is repeated once for each matching that holds it. Those matchings are consecutive.
        pairs = np.repeat(np.arange(len(uses), dtype=np.int32), uses)
        matchings = levels[self.made_by[pairs]] + positions_of(offsets_of(uses))
        held = np.full((levels[self.end], len(self.market.left)), NOBODY, np.int32)
        held[matchings, self.person[pairs]] = pairs
        return held

    def matchings_at(self, levels: Int64s) -> Int32s:
        """Like `pairs_at`, but return places instead of stable pairs."""
        place_or_nobody = np.append(self.place, np.int32(NOBODY))
        return place_or_nobody[self.pairs_at(levels)]

    def change_of(self, costs: Ints | BigInts) -> NDArray[Any]:
        """Given the cost of each stable pair, return what applying each node adds to the cost of a matching."""
        change = np.zeros(self.end + 1, np.promote_types(costs.dtype, np.int64))
        costs = costs.astype(change.dtype)
        np.add.at(change, self.made_by, costs)
        np.subtract.at(change, self.broken_by, costs)
        return change


def rotation_poset(source: Instance | Market) -> RotationPoset:
    """Find every rotation, in linear time.

    Parameters
    ----------
    source : Instance or Market
        An instance has its ties broken with seed 0.

    Returns
    -------
    RotationPoset
        Its rotations are numbered so that each comes after all that precede it.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> poset = rotation_poset(cyclic(3))
    >>> len(poset), poset.arcs.tolist(), poset.moves(0)
    (2, [[0, 1]], [('m1', 'w1', 'w2'), ('m2', 'w2', 'w3'), ('m3', 'w3', 'w1')])
    """
    market = as_market(source)
    left_best = market.entries_of(stable_matching(market, "left"))
    right_best = market.entries_of(stable_matching(market, "right"))
    breaker_of_entry, arcs, rotations = find_rotations(
        market.left_lists, market.right_lists, market.left_twins, left_best, right_best
    )
    end = rotations + 1
    breaker_of_entry[right_best[right_best != NOBODY]] = end
    # The stable pairs are the entries that some node breaks.
    entry = int32s(np.flatnonzero(breaker_of_entry))
    broken_by = breaker_of_entry[entry]
    # The node that breaks one pair makes the next, unless the next is another person's first pair.
    made_by = np.roll(broken_by, 1)
    made_by[made_by == end] = START
    return RotationPoset(
        market,
        end=end,
        arcs=arcs - 1,
        person=market.left.raters[entry],
        entry=entry,
        made_by=made_by,
        broken_by=broken_by,
    )
