"""One side of an instance: its names and their lists."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from stablerota.base.arrays import (
    Bools,
    Int32s,
    Int64s,
    Ints,
    int32s,
    offsets_of,
    pair_keys,
    positions_of,
    rows_of,
    split_keys,
)
from stablerota.base.limits import MAX_ENTRIES, MAX_IMPLIED_ENTRIES
from stablerota.base.names import NameIndex
from stablerota.errors import InputError, TooLargeError

DEFAULT_LABELS = {"left": "People", "right": "Places"}
# At the end of a list: everyone who is not named, as the last choice.
REST = "*"


def rest_mark(names: Container[str]) -> str:
    """Return the mark that closes a list of these names in JSON: `*`, or more stars if `*` is one of the names."""
    mark = REST
    while mark in names:
        mark += REST
    return mark


@dataclass(frozen=True, eq=False)
class Side:
    """The members of one side and their lists.

    Member i lists `choices[offsets[i]:offsets[i + 1]]`, best first, as indices into the other side.

    An *entry* is an index into `choices`, and its *rater* is the member whose list it is in. A member who accepts
    everyone equally has no entries.

    A list may close with `*`, which stands for *the rest*: everyone whom it does not name, tied for last. The rest
    have entries like any others, and `rest_ranks` tells those apart. A list of `*` alone means that the member gave
    no answer, and accepts everyone.

    A *refusal* says that a member cannot take someone, which is more than leaving them out: no `*` stands for
    them. A member who refuses anyone has an entry for each of those whom they accept.
    """

    label: str
    names: tuple[str, ...]
    offsets: Int64s
    choices: Int32s
    tied_ranks: Int32s | None  # The rank of each entry; None when no list has a tie.
    accepts_all: Bools  # By member: whether they accept everyone equally.
    rest_ranks: Int32s | None = None  # By member: the rank of a closing `*`, or 0. None when no list has one.
    groups: Mapping[str, tuple[int, ...]] = field(default_factory=dict)  # The members of each, by index.
    refusals: Int64s | None = None  # The sorted `pair_keys` of members and those whom they refuse. None if none do.

    @classmethod
    def from_entries(
        cls,
        label: str,
        names: Sequence[str],
        raters: ArrayLike,
        choices: ArrayLike,
        keys: ArrayLike,
        accepts_all: ArrayLike | None = None,
    ) -> "Side":
        """Build lists from entries in any order. A lower key is better, and equal keys tie."""
        raters = int32s(raters)
        keys = np.asarray(keys)
        order = np.lexsort((keys, raters))
        keys = keys[order]
        offsets = offsets_of(np.bincount(raters, minlength=len(names)))
        positions = positions_of(offsets)
        ties_with_previous = positions > 0
        ties_with_previous[1:] &= keys[1:] == keys[:-1]
        tied_ranks = None
        if ties_with_previous.any():
            first_of_tie = np.maximum.accumulate(np.where(ties_with_previous, 0, np.arange(len(keys))))
            tied_ranks = positions[first_of_tie] + 1
        return cls(
            label=label,
            names=tuple(names),
            offsets=offsets,
            choices=int32s(choices)[order],
            tied_ranks=tied_ranks,
            accepts_all=np.zeros(len(names), bool) if accepts_all is None else np.array(accepts_all, bool),
        )

    def __len__(self) -> int:
        return len(self.names)

    @property
    def raters(self) -> Int32s:
        """The member whose list holds each entry."""
        return rows_of(self.offsets)

    @property
    def ranks(self) -> Int32s:
        """For each entry, 1 plus the number of names strictly preferred to it."""
        return positions_of(self.offsets) + 1 if self.tied_ranks is None else self.tied_ranks

    def ranks_at(self, raters: Ints, entries: Ints) -> Int32s:
        """The ranks of some entries, without computing them all."""
        if self.tied_ranks is None:
            return int32s(entries - self.offsets[raters] + 1)
        return self.tied_ranks[entries]

    @cached_property
    def index(self) -> NameIndex:
        return NameIndex(self.names, self.label)

    @property
    def numbers(self) -> dict[str, int]:
        """The index of each name."""
        return self.index.exact

    def number(self, name: str) -> int:
        """The index of a name that a user gave."""
        if (number := self.index.find(str(name))) is None:
            raise InputError(self.index.unknown(str(name)))
        return number

    @cached_property
    def index_with_groups(self) -> NameIndex:
        """An index of the members' names, followed by the names of the groups."""
        return NameIndex([*self.names, *self.groups], self.label) if self.groups else self.index

    def spelling(self, name: str) -> str:
        """The member or group that a user named, as it is spelt here."""
        index = self.index_with_groups
        if (number := index.find(name)) is None:
            raise InputError(index.unknown(name))
        return index.names[number]

    def members(self, names: Iterable[str]) -> Int32s:
        """The indices of some members and groups that a user named, each once and in the order given."""
        members: list[int] = []
        for name in map(self.spelling, names):
            if name in self.groups:
                members += self.groups[name]
            else:
                members.append(self.numbers[name])
        return int32s(list(dict.fromkeys(members)))

    @property
    def named_groups(self) -> dict[str, list[str]]:
        return {group: [self.names[member] for member in members] for group, members in self.groups.items()}

    @property
    def takes_rest(self) -> Bools:
        """For each member, whether their list closes with `*`."""
        return np.zeros(len(self), bool) if self.rest_ranks is None else self.rest_ranks > 0

    @property
    def gave_no_answer(self) -> Bools:
        """For each member, whether their whole list is `*`."""
        return np.zeros(len(self), bool) if self.rest_ranks is None else self.rest_ranks == 1

    @property
    def refused(self) -> tuple[Ints, Ints]:
        """The refusals as two arrays: the members who refuse, and those of the other side whom they refuse."""
        return split_keys(np.zeros(0, np.int64) if self.refusals is None else self.refusals)

    @property
    def refusal_counts(self) -> Int64s:
        """For each member, the number of choices that they refuse."""
        return np.bincount(self.refused[0], minlength=len(self))

    def leaves_some_out(self, choices: int) -> bool:
        """Whether anyone has neither accepted nor refused one of the `choices` that each member has."""
        mentioned = np.diff(self.offsets) + self.refusal_counts
        return bool((~self.accepts_all & (mentioned < choices)).any())

    def refuses(self, member: int, other: int) -> bool:
        return self.refusals is not None and bool(np.isin(pair_keys(member, other), self.refusals))

    def with_refusals(self, members: Ints, refused: Ints, others: int) -> "Side":
        """A copy in which `members[i]` also refuses `refused[i]`, unless their list names that choice.

        The other side has `others` members. "Everyone equally" becomes one tie of those who are not refused.
        """
        if not len(members):
            return self
        named = self.without_rest()
        refusals = np.union1d(pair_keys(*self.refused), pair_keys(members, refused))
        named = replace(named, refusals=_unlisted(refusals, named))
        indifferent = named.accepts_all & np.isin(np.arange(len(self)), members)
        named = replace(named, accepts_all=named.accepts_all & ~indifferent)
        spelled_out = replace(named.with_rest(indifferent, others), rest_ranks=None)
        return spelled_out.with_rest(self.takes_rest, others)

    def with_rest(self, members: Bools, others: int) -> "Side":
        """A copy in which the lists of these members close with `*`. The other side has `others` members."""
        closed = members | self.takes_rest
        side = self.without_rest()
        refusal_counts = side.refusal_counts
        # The list of someone who refuses everyone stays empty: a star alone would say that they gave no answer.
        closed &= ~side.accepts_all & (refusal_counts < others)
        if not closed.any():
            return side
        lengths = np.diff(side.offsets)
        # A star alone needs no entries, since `accepts_all` says the same.
        indifferent = closed & (lengths == 0) & (refusal_counts == 0)
        extended = np.flatnonzero(closed & ~indifferent)
        if len(extended) * others > MAX_IMPLIED_ENTRIES:
            raise TooLargeError(
                f"{len(extended):,} lists of the {self.label} close with {REST}, each for up to {others:,} names, "
                f"which makes more than {MAX_IMPLIED_ENTRIES:,} entries."
            )
        # Each extended list has a row here, which marks those whom it neither names nor refuses.
        left_out = np.ones((len(extended), others), bool)
        for owners, mentioned in ((side.raters, side.choices), side.refused):
            in_closed_list = closed[owners]
            left_out[np.searchsorted(extended, owners[in_closed_list]), mentioned[in_closed_list]] = False
        rows, added_choices = np.nonzero(left_out)
        added_raters = extended[rows]
        side = side.with_entries(
            np.concatenate([side.raters, added_raters]),
            np.concatenate([side.choices, added_choices]),
            np.concatenate([side.ranks, lengths[added_raters] + 1]),
        )
        rest_ranks = int32s(np.where(closed, lengths + 1, 0))
        return replace(side, accepts_all=side.accepts_all | indifferent, rest_ranks=rest_ranks)

    def without_rest(self) -> "Side":
        """A copy without the closing stars, and without the entries that they stand for."""
        if self.rest_ranks is None:
            return self
        named = self.ranks != self.rest_ranks[self.raters]
        side = self.with_entries(self.raters[named], self.choices[named], self.ranks[named])
        return replace(side, accepts_all=self.accepts_all & ~self.takes_rest, rest_ranks=None)

    def of_places(self) -> "Side":
        """A copy for a side of places. Only people can give no answer, so a place's `*` alone accepts all equally."""
        if self.rest_ranks is None:
            return self
        rest_ranks = int32s(np.where(self.gave_no_answer, 0, self.rest_ranks))
        return replace(self, rest_ranks=rest_ranks if rest_ranks.any() else None)

    def with_last(self, last: Bools) -> "Side":
        """A copy in which the members of the other side that `last` marks come at the end of every list.

        A list that closes with `*` stops naming them, so that the star stands for them.
        """
        if not last.any():
            return self
        named = self.without_rest()
        moved = last[named.choices]
        stays = ~(moved & self.takes_rest[named.raters])
        # No rank is above `len(last)`, so adding that puts an entry behind all that were not moved.
        keys = named.ranks + moved * len(last)
        side = named.with_entries(named.raters[stays], named.choices[stays], keys[stays])
        return side.with_rest(self.takes_rest, len(last))

    def with_entries(self, raters: Ints, choices: Ints, keys: Ints) -> "Side":
        """The same members and groups with other lists, given as to `from_entries`."""
        lists = Side.from_entries(self.label, self.names, raters, choices, keys)
        return replace(self, offsets=lists.offsets, choices=lists.choices, tied_ranks=lists.tied_ranks)

    def with_lists_of(self, some: "Side") -> "Side":
        """A copy with some lists replaced. `some` is a side of just those members, such as the lists of one period."""
        if not len(some):
            return self
        members = int32s([self.numbers[name] for name in some.names])
        raters = self.raters
        stays = ~np.isin(raters, members)
        side = self.with_entries(
            np.concatenate([raters[stays], members[some.raters]]),
            np.concatenate([self.choices[stays], some.choices]),
            np.concatenate([self.ranks[stays], some.ranks]),
        )
        accepts_all = self.accepts_all.copy()
        accepts_all[members] = some.accepts_all
        rest_ranks = np.zeros(len(self), np.int32)
        if self.rest_ranks is not None:
            rest_ranks[:] = self.rest_ranks
        rest_ranks[members] = 0 if some.rest_ranks is None else some.rest_ranks
        return replace(
            side,
            accepts_all=accepts_all,
            rest_ranks=rest_ranks if rest_ranks.any() else None,
            refusals=None if self.refusals is None else _unlisted(self.refusals, side),
        )

    def spelled_out(self, other: "Side") -> "Side":
        """A copy in which each member who accepts everyone equally has a list: one tie of all who accept them.

        Members of the other side who gave no answer come after that tie, so that they displace nobody.
        """
        if not self.accepts_all.any():
            return self
        indifferent = np.flatnonzero(self.accepts_all)
        indifferent_others = np.flatnonzero(other.accepts_all)
        if len(indifferent) * len(indifferent_others) > MAX_ENTRIES:
            raise TooLargeError(
                f"{len(indifferent):,} {self.label} and {len(indifferent_others):,} {other.label} accept everyone, "
                f"which makes more than {MAX_ENTRIES:,} pairs. Give one side lists."
            )
        # An indifferent member gets an entry for each of the others who lists them, and for each who is indifferent.
        names_indifferent = self.accepts_all[other.choices]
        raters = np.concatenate(
            [self.raters, other.choices[names_indifferent], np.repeat(indifferent, len(indifferent_others))]
        )
        choices = np.concatenate(
            [self.choices, other.raters[names_indifferent], np.tile(indifferent_others, len(indifferent))]
        )
        added_choices = choices[len(self.choices) :]
        keys = np.concatenate([self.ranks, other.gave_no_answer[added_choices]])
        return Side.from_entries(self.label, self.names, raters, choices, keys)

    def with_ties_broken(self, tickets: Ints) -> "Side":
        """Order each tie by the other side's lottery `tickets`, lowest first. Ranks stay as they were given."""
        if self.tied_ranks is None:
            return self
        tie_numbers = self.offsets[self.raters] + self.tied_ranks
        order = np.argsort(pair_keys(tie_numbers, tickets[self.choices]))
        return replace(self, choices=self.choices[order])


def _unlisted(refusals: Int64s, side: Side) -> Int64s | None:
    """The refusals that no entry of the side contradicts."""
    kept = refusals[~np.isin(refusals, pair_keys(side.raters, side.choices))]
    return kept if len(kept) else None


SideName = Literal["left", "right"]
# By period, counted from 1: a side of just the people who have a list for that period, and one of such places.
PeriodLists = Mapping[int, tuple[Side, Side]]
