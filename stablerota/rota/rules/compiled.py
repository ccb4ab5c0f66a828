"""Rules applied to an instance and turned into arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from stablerota.base.arrays import NOBODY, Bools, Int32s, Int64s, Ints, pair_keys
from stablerota.preferences.instance import Instance
from stablerota.rota.named import NamedMatchings, known_places
from stablerota.rota.period import PeriodMarket, uses_of
from stablerota.rota.rules.cells import Cells
from stablerota.rota.rules.constraints import Constraint, Stay
from stablerota.rota.rules.kinds import KINDS, RuleKind, Violation
from stablerota.rota.rules.rule import Rule, Rules
from stablerota.rota.wording import PeriodNames


@dataclass(frozen=True, eq=False)
class CompiledRules:
    """What rules say of each pair, and of each person and place in each period (from 0).

    Hard rules that settle cells outright are in the arrays. All others, and every wish, are `constraints`,
    unless they cover nothing and so ask nothing.
    """

    instance: Instance
    applied: tuple[RuleKind, ...]  # Each rule once, with its names resolved.
    cells: Cells
    pinned: Int32s  # The place that a rule gives, or NOBODY. The lists may not have that pair.
    away: Bools
    capacities: Int64s  # No more than there are people.
    constraints: tuple[Constraint, ...]
    named_history: NamedMatchings

    @classmethod
    def of(
        cls, instance: Instance, rules: Rules, periods: int, *, kept: int = 0, newcomers: Sequence[int] = ()
    ) -> "CompiledRules":
        """The rules may conflict, but their names and periods must exist.

        The first `kept` periods are past, and the `newcomers` were not there for all of them.
        """
        rules, cells = rules.resolved(instance), Cells(instance, periods, kept)
        cells.part_time[list(newcomers)] = True
        applied = tuple(KINDS[rule.kind](rule, instance, periods) for rule in dict.fromkeys(rules.rules))
        settled = {each.rule for each in applied if not each.rule.wish and each.settle(cells)}
        # The arrays can hold only one side of a clash.
        settled -= {rule for clash in cells.clashes() for rule in clash}
        asked = (made for each in applied if each.rule not in settled for made in each.constraints(cells))
        constraints = tuple(constraint for constraint in asked if not constraint.is_vacuous)
        capacities = cells.capacities.clip(max=len(instance.left))
        return cls(instance, applied, cells, cells.pinned, cells.away, capacities, constraints, rules.history)

    @property
    def kept(self) -> int:
        return self.cells.kept

    @cached_property
    def free(self) -> Bools:
        return np.asarray((self.pinned == NOBODY) & ~self.away)

    def lists(self, index: int) -> Instance:
        """The instance with the lists of a period. Periods without lists of their own share the instance itself."""
        return self.instance.in_period(index + 1)

    def banned(self, people: ArrayLike, places: ArrayLike) -> Bools:
        return np.isin(pair_keys(people, places), self._banned_keys)

    @cached_property
    def _banned_keys(self) -> Int64s:
        return self.cells.banned_keys()

    @property
    def allowed(self) -> Bools:
        """By pair of the main lists: those that no rule bans."""
        return self._allowed_in(self.instance)

    def _allowed_in(self, lists: Instance) -> Bools:
        if lists not in self._allowed:
            self._allowed[lists] = ~self.banned(lists.pairs.person, lists.pairs.place)
        return self._allowed[lists]

    @cached_property
    def _allowed(self) -> dict[Instance, Bools]:
        return {}

    def stay_length(self, people: ArrayLike, places: ArrayLike) -> Int64s:
        """How many periods make one use of each pair, for repeats. Of several rules for a pair, the last counts."""
        lengths = np.ones(np.broadcast(people, places).shape, np.int64)
        for stay in self.constraints:
            if isinstance(stay, Stay):
                lengths[np.isin(people, stay.people) & np.isin(places, stay.places)] = stay.length
        return lengths

    @cached_property
    def history_places(self) -> Int32s:
        """By earlier period and person."""
        return known_places(self.instance, self.named_history)

    @cached_property
    def used_before(self) -> Int64s:
        """By pair of the main lists: its periods in the history."""
        return uses_of(self.instance.pairs, self.instance.pairs.of(self.history_places))

    @cached_property
    def waited_in_history(self) -> Int64s:
        """By person: the earlier periods that name them and give them no place."""
        people = self.instance.left.numbers
        waits = [people[who] for each in self.named_history for who, at in each.items() if at is None and who in people]
        return np.bincount(np.array(waits, np.int64), minlength=len(people))

    @cached_property
    def waited_before(self) -> Int64s:
        """What sharing the waiting starts from. Those who answered come before those who did not, whatever befalls."""
        waited, periods = self.waited_in_history, len(self.away)
        silent = np.logical_and.reduce([each.left.gave_no_answer for each in set(map(self.lists, range(periods)))])
        return np.asarray(waited + ~silent * (int(waited[silent].max()) + periods + 1)) if silent.any() else waited

    def period(self, index: int, taken: Int32s | None = None) -> PeriodMarket:
        """The market of a period, less the seats `taken` (a place for each person); by default, the pinned ones."""
        taken, lists = self.pinned[index] if taken is None else taken, self.lists(index)
        seats = self.capacities[index] - np.bincount(taken[taken != NOBODY], minlength=len(lists.right))
        return PeriodMarket(lists.pairs, self._allowed_in(lists), self.free[index], seats.clip(min=0))

    def violations(self, places: Ints, period_names: PeriodNames = None, *, wishes: bool) -> Iterator[Violation]:
        """Where a rota breaks the wishes, or else the hard rules."""
        for each in self.applied:
            for constraint in each.constraints(self.cells):
                if constraint.wish == wishes:
                    yield from each.violations(constraint, places, self, period_names)

    def repeating_pins(self) -> list[Rule]:
        """The rules that pin someone to a place which another pin, or the history, gives them too."""
        settled, found = np.vstack([self.history_places, self.pinned]), dict[Rule, None]()
        for index, row in enumerate(self.pinned):
            for person in np.flatnonzero((row != NOBODY) & ((settled == row).sum(axis=0) > 1)).tolist():
                found |= dict.fromkeys(self.cells.settling(index, person))
        return list(found)

    def warnings(self, period_names: PeriodNames = None) -> Iterator[str]:
        for each in self.applied:
            yield from (f'The rule "{each.rule.describe(period_names)}": {fault}.' for fault in each.warnings())
