"""The table of acceptable pairs. It uses none of the solver's code, so checks built on it are independent."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from stablerota.base.arrays import NOBODY, Int32s, Int64s, find_in, offsets_of, pair_keys
from stablerota.preferences.side import Side


@dataclass(frozen=True, eq=False)
class Pairs:
    """Every pair in which each accepts the other. Person i's pairs are `offsets[i]:offsets[i + 1]`, best first."""

    offsets: Int64s
    person: Int32s
    place: Int32s
    left_rank: Int32s  # The rank that the person gives the place.
    right_rank: Int32s  # The rank that the place gives the person.

    @classmethod
    def between(cls, left: Side, right: Side) -> "Pairs":
        # Each side is spelled out against the other as it was given, which still shows who gave no answer.
        left_lists = left.spelled_out(right)
        right_lists = right.spelled_out(left)
        people = left_lists.raters
        right_keys = pair_keys(right_lists.choices, right_lists.raters)
        # For each entry of a person, this finds the entry in which the place lists that person in return.
        right_entries = find_in(right_keys, np.argsort(right_keys), pair_keys(people, left_lists.choices))
        mutual = right_entries != NOBODY
        return cls(
            offsets=offsets_of(np.bincount(people[mutual], minlength=len(left))),
            person=people[mutual],
            place=left_lists.choices[mutual],
            left_rank=left_lists.ranks[mutual],
            right_rank=right_lists.ranks[right_entries[mutual]],
        )

    def __len__(self) -> int:
        return len(self.person)

    @cached_property
    def _keys_and_order(self) -> tuple[Int64s, Int64s]:
        keys = pair_keys(self.person, self.place)
        return keys, np.argsort(keys)

    def find(self, people: ArrayLike, places: ArrayLike) -> Int64s:
        """The index of each pair, or NOBODY where it is not acceptable. The arguments broadcast."""
        return find_in(*self._keys_and_order, pair_keys(people, places))

    def of(self, matchings: ArrayLike) -> Int64s:
        """The index of each person's pair in a matching, or in each row of matchings, or else NOBODY."""
        return self.find(np.arange(len(self.offsets) - 1), matchings)
