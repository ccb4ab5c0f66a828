"""What every kind of rule provides, and the registry of kinds."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s, Ints, int32s
from stablerota.preferences.instance import Instance
from stablerota.preferences.side import Side
from stablerota.rota.rules.cells import Cells
from stablerota.rota.rules.constraints import Breach, Constraint, Count, Setting
from stablerota.rota.wording import PeriodNames, in_periods, listed

if TYPE_CHECKING:
    from stablerota.rota.rules.rule import Rule

KINDS: dict[str, type["RuleKind"]] = {}
RULE_FIELDS: dict[str, tuple[str, ...]] = {}


@dataclass(frozen=True)
class Violation:
    """One spot where a rota breaks a rule or a wish.

    Attributes
    ----------
    rule : Rule
    amount : int
        By how much: the people or periods that are missing, too many or misplaced.
    periods : tuple of int
        Counted from 1.
    people, places : tuple of str
        Those concerned.
    message : str

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> from stablerota.rota import Rule, Rules, audit
    >>> rules = Rules([Rule("never", "m1", "w1", wish=True)])
    >>> [(each.periods, each.people) for each in audit(cyclic(2), [{"m1": "w1"}], rules).rota.violations()]
    [((1,), ('m1',))]
    """

    rule: "Rule"
    amount: int
    periods: tuple[int, ...]
    people: tuple[str, ...]
    places: tuple[str, ...]
    message: str

    def to_json(self) -> dict[str, Any]:
        lists = {"periods": list(self.periods), "people": list(self.people), "places": list(self.places)}
        return {"rule": self.rule.to_dict(), "amount": self.amount, **lists, "message": self.message}


class RuleKind(ABC):
    """The class describes a kind. An object is one rule of that kind, applied to an instance and its periods."""

    name: ClassVar[str]
    title: ClassVar[str]  # In a menu of kinds.
    meaning: ClassVar[str]  # In help and schemas.
    # The sentence in a form, with a picker for each field.
    form: ClassVar[str]
    required: ClassVar[tuple[str, ...]] = ()
    optional: ClassVar[tuple[str, ...]] = ()  # People, places and periods that are left out mean all.
    # Whether a list of periods in a file makes a rule for each.
    splits_periods: ClassVar[bool] = False
    # Whether its period marks a moment, so that a form offers no run of them.
    takes_one_period: ClassVar[bool] = False
    # Whether a hard rule of this kind takes the place of a capacity.
    sets_capacity: ClassVar[bool] = False
    # With fewer people than this, a rule says nothing.
    least_people: ClassVar[int] = 1

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            KINDS[cls.name], RULE_FIELDS[cls.name] = cls, cls.required + cls.optional

    def __init__(self, rule: "Rule", instance: Instance, periods: int) -> None:
        self.rule, self.instance, self.period_count = rule, instance, periods

    @classmethod
    @abstractmethod
    def sentence(cls, rule: "Rule", names: PeriodNames) -> str:
        """The rule in words, with no full stop."""

    @classmethod
    def is_past(cls, rule: "Rule", from_period: int) -> bool:
        """Whether the rule is only about periods before this one."""
        return max(rule.values("period"), default=from_period) < from_period

    @abstractmethod
    def constraints(self, cells: Cells) -> Iterator[Constraint]:
        """All that the rule asks. Every hard rule has had its turn to `settle` the cells."""

    def settle(self, cells: Cells) -> bool:
        """Write a hard rule into the cells. True if that says it all, so that solvers need no constraint for it."""
        return False

    def fact(self, breach: Breach, places: Ints, names: PeriodNames) -> str:
        """What the rota does there, as a clause. By default, where the people concerned are."""
        period = int(breach.periods[0])
        spots = ((self.instance.left.names[person], places[period, person]) for person in breach.people)
        facts = (f"{who} {'has no place' if at == NOBODY else f'is at {self.place_name(at)}'}" for who, at in spots)
        return f"{listed(facts, rest='others are elsewhere')} {in_periods(breach.periods + 1, names)}"

    def warnings(self) -> Iterator[str]:
        """What the administrator may not have meant, as clauses."""
        if len(self.people) < self.least_people:
            yield f"it applies to {'only one person' if len(self.people) else 'nobody'}"
        if not len(self.places):
            yield "it names no place, as the group is empty"

    def violations(
        self, constraint: Constraint, places: Ints, setting: Setting, names: PeriodNames
    ) -> Iterator[Violation]:
        """Where a rota breaks one of the rule's constraints."""
        for found in constraint.found(places, setting):
            breach = self.narrowed(found, places)
            yield Violation(
                constraint.rule,
                breach.amount,
                tuple((breach.periods + 1).tolist()),
                tuple(self.instance.left.names[person] for person in breach.people),
                tuple(map(self.place_name, breach.places)),
                f'{self.fact(breach, places, names)}, against "{constraint.rule.describe(names)}".',
            )

    def narrowed(self, breach: Breach, places: Ints) -> Breach:
        """A breach with only the periods and places that a reader should look at."""
        return breach

    @cached_property
    def people(self) -> Int32s:
        return self.members(self.instance.left, "person")

    @cached_property
    def places(self) -> Int32s:
        return self.members(self.instance.right, "place")

    @cached_property
    def periods(self) -> Int32s:
        """From 0."""
        return int32s(np.unique(self.rule.values("period") or np.arange(self.period_count) + 1) - 1)

    def members(self, side: Side, field: str) -> Int32s:
        names = self.rule.values(field)
        return side.members(names) if names else np.arange(len(side), dtype=np.int32)

    def place_name(self, place: int) -> str:
        return self.instance.right.names[place]

    def count(self, **settings: Any) -> Count:
        """A count over the rule's people, places and periods."""
        scope = {"people": self.people, "places": self.places, "periods": self.periods}
        return Count(**{"rule": self.rule, "wish": self.rule.wish, **scope, **settings})
