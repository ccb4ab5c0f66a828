"""A sequence of matchings with its scores."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s
from stablerota.matchings.stability import assigned_pairs
from stablerota.preferences.instance import AnyMatching, Instance, NamedMatching


@dataclass(frozen=True, eq=False)
class Chain:
    """A sequence of matchings with its scores.

    In a longest chain they run from *left-best*, which is best for the people, to *right-best*, which is best for the
    places.

    Attributes
    ----------
    instance : Instance
        The instance that the matchings belong to.
    places : ndarray
        `places[i, person]` is a place's index in matching i, or -1.
    matchings : list of dict
        The same by name, with None for no place.
    left_rank, right_rank, total_rank : int
        Each side's ranks summed over every pair of every matching, and the sum of both. In one pool everyone counts as
        left, and the right rank is 0.
    worst_rank : int
        The worst rank, which is the largest number, that any member of either side gives to a partner.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> chain = Chain.of(cyclic(2), [{"m1": "w1", "m2": "w2"}])
    >>> len(chain), chain.left_rank, chain.right_rank, chain.worst_rank
    (1, 2, 4, 2)
    """

    instance: Instance = field(repr=False)
    places: Int32s
    left_rank: int
    right_rank: int
    worst_rank: int

    @staticmethod
    def of(instance: Instance, matchings: Iterable[AnyMatching]) -> "Chain":
        """Score any matchings, in the order given."""
        rows = [instance.index_matching(matching) for matching in matchings]
        places = np.array(rows, np.int32).reshape(len(rows), len(instance.left))
        used = np.array([assigned_pairs(instance, row) for row in rows], np.int64)
        used = used[used != NOBODY]
        left_ranks = instance.pairs.left_rank[used]
        right_ranks = instance.pairs.right_rank[used]
        return Chain(
            instance,
            places,
            left_rank=int(left_ranks.sum()),
            # In one pool, the right side is the same people again.
            right_rank=int(right_ranks.sum()) if instance.two_sided else 0,
            worst_rank=int(np.maximum(left_ranks, right_ranks).max(initial=0)),
        )

    def __len__(self) -> int:
        return len(self.places)

    @property
    def matchings(self) -> list[NamedMatching]:
        return [self.instance.name_matching(row) for row in self.places]

    @property
    def total_rank(self) -> int:
        return self.left_rank + self.right_rank

    def to_json(self) -> dict[str, Any]:
        return {"matchings": self.matchings, "total_rank": self.total_rank}
