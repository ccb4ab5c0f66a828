"""What hard rules settle outright: who is where or away, how many seats there are, and which pairs are banned.

A *cell* is one person in one period. To *pin* a person is to put them at one place by rule. Periods count from 0.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stablerota.base.arrays import NOBODY, Bools, Int32s, Int64s, Ints, pair_keys
from stablerota.base.limits import MAX_ENTRIES
from stablerota.errors import TooLargeError
from stablerota.preferences.instance import Instance
from stablerota.rota.rules.rule import Rule

# A cell holds this, and not a place's index, if a rule sends the person away.
_AWAY = -2
# A cell holds this, and not a place's index, if no rule settles it.
_UNSETTLED = NOBODY


class _Ban(NamedTuple):
    """A rule that keeps each of some people from each of some places, in every period."""

    rule: Rule
    people: Int32s
    places: Int32s


class OverfullPlace(NamedTuple):
    """A place to which rules pin more people, in one period, than it has seats."""

    rules: list[Rule]
    place: int
    seats: int


class _SettledValues:
    """A value for each period and member (a person or a place). The first rule that sets a value wins."""

    def __init__(self, defaults: Int64s) -> None:
        self.values = defaults
        self._rules: list[Rule] = []
        # For each value, the index in `_rules` of the rule that set it, or NOBODY.
        self._setters = np.full(defaults.shape, NOBODY, np.int32)

    def set(self, rule: Rule, periods: Ints, members: Ints, value: int, *, clashes_from: int) -> list[Rule]:
        """Set the values that no rule has set yet.

        Return the earlier rules that set another value, in the period `clashes_from` or a later one.
        """
        block = np.ix_(periods, members)
        setters = self._setters[block]
        old_values = self.values[block]
        is_unset = setters == NOBODY
        is_clash = ~is_unset & (old_values != value) & (periods >= clashes_from)[:, None]
        self.values[block] = np.where(is_unset, value, old_values)
        self._setters[block] = np.where(is_unset, len(self._rules), setters)
        self._rules.append(rule)
        return self._distinct_rules(setters[is_clash])

    def rules_setting(self, period: int, members: Ints) -> list[Rule]:
        """Return the rules that set the values of these members in one period."""
        return self._distinct_rules(self._setters[period, members])

    def _distinct_rules(self, setters: Ints) -> list[Rule]:
        return [self._rules[index] for index in dict.fromkeys(setters.tolist()) if index != NOBODY]


class Cells:
    """Collects what the hard rules settle, one rule after another, and notes where they contradict each other.

    The first `kept` periods are past, so rules that disagree about them do not clash.
    """

    def __init__(self, instance: Instance, periods: int, kept: int = 0) -> None:
        self.kept = kept
        # By person: whether they join or leave during the rota.
        self.joins_or_leaves = np.zeros(len(instance.left), bool)
        self._whereabouts = _SettledValues(np.full((periods, len(instance.left)), _UNSETTLED, np.int64))
        self._seats = _SettledValues(np.tile(instance.capacities, (periods, 1)))
        self._bans: list[_Ban] = []
        self._clashes: list[tuple[Rule, Rule]] = []

    def pin(self, rule: Rule, people: Ints, periods: Ints, place: int) -> None:
        """Put the people at the place in these periods."""
        rivals = self._whereabouts.set(rule, periods, people, place, clashes_from=self.kept)
        self._clashes += [(rival, rule) for rival in rivals]

    def send_away(self, rule: Rule, people: Ints, periods: Ints) -> None:
        """Give the people no place in these periods, without their waiting for one."""
        self.pin(rule, people, periods, _AWAY)

    def resize(self, rule: Rule, places: Ints, periods: Ints, seats: int) -> None:
        """Give each of the places this many seats in these periods."""
        rivals = self._seats.set(rule, periods, places, seats, clashes_from=self.kept)
        self._clashes += [(rival, rule) for rival in rivals]

    def ban(self, rule: Rule, people: Int32s, places: Int32s) -> None:
        """Keep the people from the places in every period."""
        self._bans.append(_Ban(rule, people, places))

    @property
    def pinned(self) -> Int32s:
        """The place that a rule gives, or NOBODY, by period and person."""
        return self._whereabouts.values.clip(min=NOBODY).astype(np.int32)

    @property
    def away(self) -> Bools:
        """Whether a rule sends the person away, by period and person."""
        return np.asarray(self._whereabouts.values == _AWAY)

    @property
    def capacities(self) -> Int64s:
        """The number of seats, by period and place."""
        return self._seats.values

    def banned_keys(self) -> Int64s:
        """Return the `pair_keys` of the banned pairs."""
        if sum(len(ban.people) * len(ban.places) for ban in self._bans) > MAX_ENTRIES:
            raise TooLargeError(f"The rules ban more than the limit of {MAX_ENTRIES:,} pairs.")
        keys_by_ban = (pair_keys(ban.people[:, None], ban.places).ravel() for ban in self._bans)
        return np.concatenate([np.zeros(0, np.int64), *keys_by_ban])

    def rules_settling(self, period: int, person: int) -> list[Rule]:
        """Return the rule that pins the person or sends them away in that period, in a list that may be empty."""
        return self._whereabouts.rules_setting(period, np.array([person]))

    def rules_excluding(self, period: int, person: int, place: int) -> Iterator[Rule]:
        """Yield the rules that keep the person from the place outright in that period."""
        for ban in self._bans:
            if person in ban.people and place in ban.places:
                yield ban.rule
        if self._whereabouts.values[period, person] != place:
            yield from self.rules_settling(period, person)
        if self.capacities[period, place] == 0:
            yield from self._seats.rules_setting(period, np.array([place]))

    def clashes(self) -> Iterator[tuple[Rule, Rule]]:
        """Yield the pairs of rules that say different things of one cell, or of one place's seats."""
        yield from self._clashes
        for ban in self._bans:
            is_pinned_there = np.isin(self._whereabouts.values[:, ban.people], ban.places)
            periods = np.flatnonzero(is_pinned_there[self.kept :].any(axis=1)) + self.kept
            for period in periods.tolist():
                for pin in self._whereabouts.rules_setting(period, ban.people[is_pinned_there[period]]):
                    yield ban.rule, pin

    def overfull_places(self) -> Iterator[OverfullPlace]:
        """Yield each place, once for each period still to come, at which more people are pinned than have seats."""
        pinned = self.pinned
        for period in range(self.kept, len(pinned)):
            places = pinned[period]
            seats = self.capacities[period]
            head_counts = np.bincount(places[places != NOBODY], minlength=len(seats))
            for place in np.flatnonzero(head_counts > seats).tolist():
                resizes = self._seats.rules_setting(period, np.array([place]))
                pins = self._whereabouts.rules_setting(period, np.flatnonzero(places == place))
                yield OverfullPlace(resizes + pins, place, int(seats[place]))
