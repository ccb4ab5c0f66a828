"""What rules ask of a rota, on arrays and free of any solver.

People, places and periods are indices from 0, and `places[t, i]` is person i's place in period t, or -1.
A constraint's *breach* is a whole number that says how far a rota is from meeting it.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from stablerota.base.arrays import NOBODY, Bools, Int32s, Int64s, Ints

if TYPE_CHECKING:
    from stablerota.rota.rules.rule import Rule


class Setting(Protocol):
    """What a constraint needs to know besides the rota. `CompiledRules` has it."""

    @property
    def capacities(self) -> Int64s: ...

    @property
    def away(self) -> Bools: ...

    @property
    def history_places(self) -> Int32s: ...

    @property
    def kept(self) -> int:
        """How many of the first periods are past. They count, but are no breach by themselves."""


class Breach(NamedTuple):
    """One spot where a constraint is not met. `number` is what was counted there."""

    amount: int
    people: Ints
    places: Ints
    periods: Ints
    number: int = 0


@dataclass(frozen=True, eq=False, kw_only=True)
class Constraint(ABC):
    rule: "Rule"
    wish: bool
    people: Int32s

    @property
    def by_person(self) -> bool:
        """Whether each person meets it or not by their own places alone."""
        return True

    @property
    def is_vacuous(self) -> bool:
        """Whether it covers nothing, so that every rota meets it."""
        return not len(self.people)

    @abstractmethod
    def breaches(self, places: Ints, setting: Setting) -> Int64s:
        """The breach at each spot."""

    @abstractmethod
    def spot(self, where: tuple[int, ...], amount: int, places: Ints, setting: Setting) -> Breach:
        """Who and what lies behind one entry of `breaches`."""

    def breach(self, places: Ints, setting: Setting) -> int:
        return int(self.breaches(places, setting).sum())

    def found(self, places: Ints, setting: Setting) -> Iterator[Breach]:
        amounts = self.breaches(places, setting)
        for where in map(tuple, np.argwhere(amounts).tolist()):
            yield self.spot(where, int(amounts[where]), places, setting)


@dataclass(frozen=True, eq=False, kw_only=True)
class Count(Constraint):
    """The placements among people × places × periods number from `low` to `high`.

    Each member of an `each_` axis has a count of its own, and so has every run of `within` periods. `low` is waived
    for a place's own count in a period in which it has no seats. The breach is the shortfall plus the excess.
    """

    places: Int32s
    periods: Int32s
    each_person: bool = False
    each_place: bool = False
    each_period: bool = False
    low: int = 0
    high: int | None = None
    within: int | None = None

    @property
    def by_person(self) -> bool:
        return self.each_person

    @property
    def is_vacuous(self) -> bool:
        """A count of nobody, or at no place, is 0. That still falls short of a minimum, unless no count is taken."""
        no_people, no_places = not len(self.people), not len(self.places)
        if not len(self.periods) or (self.each_person and no_people) or (self.each_place and no_places):
            return True
        return (no_people or no_places) and not self.low

    def spans(self, periods: int) -> tuple[Bools, Int64s]:
        """A row for each set of periods that is counted together in a rota of so many, and the row's `low`.

        A run that is not wholly among `self.periods` has no `low`.
        """
        every = np.arange(periods)
        among = np.isin(every, self.periods)
        if self.each_period:
            return self.periods[:, None] == every, np.full(len(self.periods), self.low, np.int64)
        if self.within is None:
            return among[None], np.array([self.low], np.int64)
        offsets = every - np.arange(max(periods - self.within, 0) + 1)[:, None]
        runs = (offsets >= 0) & (offsets < self.within) & among
        return runs, np.where(runs.sum(axis=1) == self.within, self.low, 0)

    def breaches(self, places: Ints, setting: Setting) -> Int64s:
        """By span, person and place. An axis that is counted together has length 1."""
        counts, (spans, low) = self._counts(places, setting), self.spans(len(places))
        totals = np.tensordot(spans.astype(np.int64), counts, 1)
        short = (low[:, None, None] - totals).clip(min=0)
        if self.each_place and self.each_period:
            short *= setting.capacities[np.ix_(self.periods, self.places)][:, None, :] > 0
        if self.high is not None:
            past = np.tensordot(spans[:, : setting.kept].astype(np.int64), counts[: setting.kept], 1)
            short += (totals - past.clip(min=self.high)).clip(min=0)
        return np.asarray(short * np.reshape(spans[:, setting.kept :].any(axis=1), (-1, 1, 1)))

    def spot(self, where: tuple[int, ...], amount: int, places: Ints, setting: Setting) -> Breach:
        span, person, place = where
        periods = np.flatnonzero(self.spans(len(places))[0][span])
        people = self.people[person : person + 1] if self.each_person else self.people
        among = self.places[place : place + 1] if self.each_place else self.places
        there = np.isin(places[np.ix_(periods, people)], among)
        return Breach(
            amount, people if self.each_person else people[there.any(axis=0)], among, periods, int(there.sum())
        )

    def _counts(self, places: Ints, setting: Setting) -> Int64s:
        """By period, person and place."""
        # NOBODY indexes the final entry.
        column = np.full(setting.capacities.shape[1] + 1, NOBODY)
        column[self.places] = np.arange(len(self.places)) * self.each_place
        columns = column[places[:, self.people]]
        periods, people = np.nonzero(columns != NOBODY)
        shape = len(places), len(self.people) if self.each_person else 1, len(self.places) if self.each_place else 1
        cells = (periods * shape[1] + people * self.each_person) * shape[2] + columns[periods, people]
        return np.bincount(cells, minlength=shape[0] * shape[1] * shape[2]).reshape(shape)


@dataclass(frozen=True, eq=False, kw_only=True)
class Before(Constraint):
    """A period at one of `then` needs an earlier one at one of `places`, in the rota or the history.

    The breach is the number of periods that lack one.
    """

    places: Int32s
    then: Int32s

    @property
    def is_vacuous(self) -> bool:
        return not len(self.people) or not len(self.then)

    def breaches(self, places: Ints, setting: Setting) -> Int64s:
        """By period and person."""
        own = places[:, self.people]
        first = np.isin(own, self.places)
        ready = (np.cumsum(first, axis=0) > first) | np.isin(setting.history_places[:, self.people], self.places).any(0)
        early = (np.isin(own, self.then) & ~ready).astype(np.int64)
        early[: setting.kept] = 0
        return early

    def spot(self, where: tuple[int, ...], amount: int, places: Ints, setting: Setting) -> Breach:
        period, person = where[0], self.people[where[1] : where[1] + 1]
        return Breach(amount, person, places[period, person], np.array([period]))


@dataclass(frozen=True, eq=False, kw_only=True)
class Stay(Constraint):
    """Every unbroken run at one of `places` is a multiple of `length`. The breach is the number of other runs."""

    places: Int32s
    length: int

    @property
    def is_vacuous(self) -> bool:
        return not len(self.people) or not len(self.places)

    def breaches(self, places: Ints, setting: Setting) -> Int64s:
        """By person, in the last period of each run."""
        own = places[:, self.people]
        ends = np.diff(own, axis=0, append=NOBODY) != 0
        odd = (ends & np.isin(own, self.places) & (run_lengths(own) % self.length != 0)).astype(np.int64)
        odd[: setting.kept] = 0
        return np.asarray(odd)

    def spot(self, where: tuple[int, ...], amount: int, places: Ints, setting: Setting) -> Breach:
        last, person = where[0], self.people[where[1] : where[1] + 1]
        length = int(run_lengths(places[:, person])[last, 0])
        return Breach(amount, person, places[last, person], np.arange(last + 1 - length, last + 1), length)


def run_lengths(places: Ints) -> Int64s:
    """For each period and person, how long they have been at that place without a break."""
    periods = np.arange(len(places))[:, None]
    starts = np.where(np.diff(places, axis=0, prepend=NOBODY) != 0, periods, 0)
    return np.asarray(periods - np.maximum.accumulate(starts, axis=0) + 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Together(Constraint):
    """In each of `periods`, those who are not away have one place, or all have none.

    The breach is the number of them outside the largest set that does.
    """

    periods: Int32s

    @property
    def by_person(self) -> bool:
        return False

    def breaches(self, places: Ints, setting: Setting) -> Int64s:
        """By period of `periods`."""
        present = (places[period, self._present(period, setting)] for period in self.periods)
        outside = np.array([len(own) - np.bincount(own - NOBODY).max(initial=0) for own in present], np.int64)
        return outside * (self.periods >= setting.kept)

    def spot(self, where: tuple[int, ...], amount: int, places: Ints, setting: Setting) -> Breach:
        period = self.periods[where[0]]
        people = self._present(period, setting)
        own = np.unique(places[period, people])
        return Breach(amount, people, own[own != NOBODY], np.array([period]))

    def _present(self, period: int, setting: Setting) -> Int32s:
        return self.people[np.flatnonzero(~setting.away[period, self.people])]
