"""Rules applied to an instance and turned into arrays and constraints."""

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
from stablerota.rota.rules.constraint import Constraint, StayLength
from stablerota.rota.rules.kind import KINDS, RuleKind, Violation
from stablerota.rota.rules.phrases import quoted_rule
from stablerota.rota.rules.rule import Rule, Rules
from stablerota.rota.wording import PeriodNames


@dataclass(frozen=True, eq=False)
class CompiledRules:
    """What the rules say of each pair, and of each person and place in each period. Periods count from 0.

    The *main lists* are the instance's own, which every period uses unless it has lists of its own.

    The hard rules that settle cells outright are in the arrays. All other rules, and all wishes, are in `constraints`,
    unless they ask nothing.
    """

    instance: Instance
    # Each distinct rule, with its names spelt as in the instance.
    applied_rules: tuple[RuleKind, ...]
    cells: Cells
    # By period and person: the place that a rule gives, or NOBODY. The lists need not allow that pair.
    pinned: Int32s
    # By period and person: whether a rule sends the person away.
    away: Bools
    # By period and place: the number of seats. No place has more seats here than there are people.
    capacities: Int64s
    constraints: tuple[Constraint, ...]
    # The matchings of earlier rotas, oldest first.
    named_history: NamedMatchings

    @classmethod
    def of(
        cls, instance: Instance, rules: Rules, periods: int, *, kept: int = 0, newcomers: Sequence[int] = ()
    ) -> "CompiledRules":
        """Compile the rules. They may conflict, but their names and periods must exist.

        The first `kept` periods are past, and the `newcomers` are people who were not there for all of those.
        """
        rules = rules.resolved(instance)
        applied_rules = tuple(KINDS[rule.kind](rule, instance, periods) for rule in dict.fromkeys(rules.rules))
        cells = Cells(instance, periods, kept)
        cells.joins_or_leaves[list(newcomers)] = True
        settled_rules = _settle(applied_rules, cells)

        constraints: list[Constraint] = []
        for applied in applied_rules:
            if applied.rule not in settled_rules:
                constraints += _constraints_of(applied, cells)
        return cls(
            instance=instance,
            applied_rules=applied_rules,
            cells=cells,
            pinned=cells.pinned,
            away=cells.away,
            capacities=cells.capacities.clip(max=len(instance.left)),
            constraints=tuple(constraints),
            named_history=rules.history,
        )

    @property
    def kept(self) -> int:
        """How many of the first periods are past."""
        return self.cells.kept

    @cached_property
    def free(self) -> Bools:
        """Whether the rules leave the cell to be planned, by period and person."""
        return np.asarray((self.pinned == NOBODY) & ~self.away)

    def lists(self, index: int) -> Instance:
        """Return the instance with a period's lists. Periods without lists of their own share the instance itself."""
        return self.instance.in_period(index + 1)

    def market(self, index: int, taken: Int32s | None = None) -> PeriodMarket:
        """Return the market of a period, without the seats that are already taken.

        `taken` holds a place or NOBODY for each person. By default it holds the places to which rules pin people.
        """
        if taken is None:
            taken = self.pinned[index]
        lists = self.lists(index)
        seats_left = self.capacities[index] - np.bincount(taken[taken != NOBODY], minlength=len(lists.right))
        return PeriodMarket(lists.pairs, self._allowed_in(lists), self.free[index], seats_left.clip(min=0))

    def banned(self, people: ArrayLike, places: ArrayLike) -> Bools:
        """Return whether a hard rule bans each pair. The arguments broadcast."""
        return np.isin(pair_keys(people, places), self._banned_keys)

    @cached_property
    def _banned_keys(self) -> Int64s:
        return self.cells.banned_keys()

    @property
    def allowed(self) -> Bools:
        """Whether no rule bans the pair, for each pair of the main lists."""
        return self._allowed_in(self.instance)

    def _allowed_in(self, lists: Instance) -> Bools:
        if lists not in self._allowed_by_lists:
            self._allowed_by_lists[lists] = ~self.banned(lists.pairs.person, lists.pairs.place)
        return self._allowed_by_lists[lists]

    @cached_property
    def _allowed_by_lists(self) -> dict[Instance, Bools]:
        return {}

    @cached_property
    def stays(self) -> tuple[StayLength, ...]:
        """The lengths of stay that rules and wishes set. Where several cover one pair, the last counts for repeats."""
        lengths = (constraint.stay_length for constraint in self.constraints)
        return tuple(stay for stay in lengths if stay is not None)

    def stay_length(self, people: ArrayLike, places: ArrayLike) -> Int64s:
        """Return how many periods make one use of each pair, for counting repeats. The arguments broadcast."""
        lengths = np.ones(np.broadcast(people, places).shape, np.int64)
        for stay in self.stays:
            lengths[np.isin(people, stay.people) & np.isin(places, stay.places)] = stay.length
        return lengths

    @cached_property
    def history_places(self) -> Int32s:
        """The place or NOBODY, by period of the history and person."""
        return known_places(self.instance, self.named_history)

    @cached_property
    def used_before(self) -> Int64s:
        """How many periods of the history have the pair, for each pair of the main lists."""
        return uses_of(self.instance.pairs, self.instance.pairs.of(self.history_places))

    @cached_property
    def waited_in_history(self) -> Int64s:
        """By person: how many periods of the history name them and give them no place."""
        person_numbers = self.instance.left.numbers
        waits = np.zeros(len(person_numbers), np.int64)
        for matching in self.named_history:
            for person, place in matching.items():
                if place is None and person in person_numbers:
                    waits[person_numbers[person]] += 1
        return waits

    @cached_property
    def starting_waits(self) -> Int64s:
        """By person: the waiting from which the solvers start when they share out the periods without a place.

        People who gave an answer always get a place before those who gave none. To bring that about, they count as
        having waited longer than anyone without an answer can have waited by the end of the rota.
        """
        waits = self.waited_in_history
        period_count = len(self.away)
        distinct_lists = set(map(self.lists, range(period_count)))
        never_answered = np.logical_and.reduce([lists.left.gave_no_answer for lists in distinct_lists])
        if not never_answered.any():
            return waits
        head_start = int(waits[never_answered].max()) + period_count + 1
        return np.where(never_answered, waits, waits + head_start)

    def violations(self, places: Ints, period_names: PeriodNames = None, *, wishes: bool) -> Iterator[Violation]:
        """Yield a `Violation` for each breach of a wish if `wishes` is true, and otherwise of a hard rule."""
        # `self.constraints` would not do: it lacks the rules that settle cells, which a given rota may break too.
        for applied in self.applied_rules:
            for constraint in _constraints_of(applied, self.cells):
                if constraint.wish == wishes:
                    yield from applied.violations(constraint, places, self, period_names)

    def repeating_pins(self) -> list[Rule]:
        """Return the rules that pin someone to a place which another pin, or the history, also gives them."""
        certain_places = np.vstack([self.history_places, self.pinned])
        rules: list[Rule] = []
        for period, places in enumerate(self.pinned):
            is_repeated = (places != NOBODY) & ((certain_places == places).sum(axis=0) > 1)
            for person in np.flatnonzero(is_repeated).tolist():
                rules += self.cells.rules_settling(period, person)
        return list(dict.fromkeys(rules))

    def warnings(self, period_names: PeriodNames = None) -> Iterator[str]:
        """Yield a sentence for each thing in a rule that the administrator may not have meant."""
        for applied in self.applied_rules:
            for warning in applied.warnings():
                yield f"The rule {quoted_rule(applied.rule, period_names)}: {warning}."


def _settle(applied_rules: Sequence[RuleKind], cells: Cells) -> set[Rule]:
    """Write the hard rules into the cells, and return those that then need no constraint."""
    settled_rules = set()
    for applied in applied_rules:
        if not applied.rule.wish and applied.settle(cells):
            settled_rules.add(applied.rule)
    # The cells can hold only one side of a clash. As constraints, both sides stay in force.
    for clash in cells.clashes():
        settled_rules.difference_update(clash)
    return settled_rules


def _constraints_of(applied: RuleKind, cells: Cells) -> list[Constraint]:
    """Return a rule's constraints, without those that ask nothing."""
    return [constraint for constraint in applied.constraints(cells) if not constraint.is_vacuous]
