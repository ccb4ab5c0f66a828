"""The base class of the kinds of rule, and their registry."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from string import Formatter
from typing import Any, ClassVar, cast

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s, Ints, int32s
from stablerota.preferences.instance import Instance
from stablerota.rota.rules.cells import Cells
from stablerota.rota.rules.constraint import Breach, Constraint
from stablerota.rota.rules.context import RuleContext
from stablerota.rota.rules.fields import FIELDS
from stablerota.rota.rules.parts import require_parts
from stablerota.rota.rules.phrases import quoted_rule
from stablerota.rota.rules.rule import KIND_SYNTAX, RULE_FIELDS, Rule, RuleSyntax
from stablerota.rota.wording import PeriodNames, in_periods, listed

# The kinds by name. It is the same dict as `KIND_SYNTAX`, which `Rule` reads. Only its declared type is more exact.
KINDS = cast("dict[str, type[RuleKind]]", KIND_SYNTAX)

_REQUIRED_PARTS = {
    "name": "what files call it",
    "title": "its line in a menu",
    "meaning": "its help text",
    "form": "its sentence in the editor",
    "sentence": "a rule in words",
    "constraints": "what a rule asks",
}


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

    rule: Rule
    amount: int
    periods: tuple[int, ...]
    people: tuple[str, ...]
    places: tuple[str, ...]
    message: str

    def to_json(self) -> dict[str, Any]:
        return {
            "rule": self.rule.to_dict(),
            "amount": self.amount,
            "periods": list(self.periods),
            "people": list(self.people),
            "places": list(self.places),
            "message": self.message,
        }


class RuleKind(RuleSyntax):
    """A subclass describes a kind of rule. An object is one rule of that kind, applied to an instance and its periods.

    Defining a subclass registers it in `KINDS` and `RULE_FIELDS`, or raises TypeError if it is incomplete. A base class
    for several kinds is declared with `abstract=True`, and is neither checked nor registered.

    A subclass needs these parts:

    - the texts `name`, `title`, `meaning` and `form`;
    - its fields, which are keys of `FIELDS`, in `required` and `optional`;
    - the class method `sentence`, for which phrases.py has the usual pieces;
    - the method `constraints`, which passes on `self.rule` and `self.rule.wish` to each constraint that it makes.

    `RuleSyntax` in rule.py declares `required`, `optional` and `sentence`. For an example, see kinds/order.py.
    A pool refuses any kind that is not among the `POOL_KINDS` of teams/rules.py.
    """

    # What files and the API call the kind.
    name: ClassVar[str]
    # The kind's line in a menu.
    title: ClassVar[str]
    # What a rule of this kind asks, for help texts and schemas.
    meaning: ClassVar[str]
    # The sentence in the web editor, such as "{person} is never at {place}". Every field of the kind must appear in
    # braces, where the editor puts an input for it.
    form: ClassVar[str]
    # Kinds are listed by this number, and then by name. A kind that does not set it follows those that do.
    menu_position: ClassVar[int] = 1000
    # Whether the rule is about one point in time, as `joins` is. The editor then does not offer a run of periods.
    takes_one_period: ClassVar[bool] = False
    # Whether a hard rule of this kind replaces the capacity of its places.
    sets_capacity: ClassVar[bool] = False

    def __init_subclass__(cls, *, abstract: bool = False) -> None:
        if not abstract:
            _check_definition(cls)
            _register(cls)

    def __init__(self, rule: Rule, instance: Instance, periods: int) -> None:
        self.rule = rule
        self.instance = instance
        self.period_count = periods

    @classmethod
    def is_past(cls, rule: Rule, from_period: int) -> bool:
        """Whether the rule is only about periods before `from_period`."""
        return max(rule.values("period"), default=from_period) < from_period

    def settle(self, cells: Cells) -> bool:
        """Write what a hard rule decides outright into the cells.

        Return True if that is all that the rule asks, so that the solvers need no constraint for it.
        """
        return False

    @abstractmethod
    def constraints(self, cells: Cells) -> Iterator[Constraint]:
        """Yield constraints for all that the rule asks, even for what `settle` decides, since audits use them too.

        By now, every hard rule has been written into the cells.
        """

    def warnings(self) -> Iterator[str]:
        """Yield a clause for each thing that the administrator may not have meant."""
        if len(self.people) < self.least_people:
            whom = "only one person" if len(self.people) else "nobody"
            yield f"it applies to {whom}"
        if not len(self.places):
            yield "it names no place, as the group is empty"

    def violations(
        self, constraint: Constraint, plan: Ints, context: RuleContext, period_names: PeriodNames
    ) -> Iterator[Violation]:
        """Yield, by name and in words, each spot at which the plan breaks one of this rule's constraints."""
        for whole_breach in constraint.breaches(plan, context):
            breach = self.narrow_breach(whole_breach, plan)
            fact = self.describe_breach(breach, plan, period_names)
            yield Violation(
                rule=constraint.rule,
                amount=breach.amount,
                periods=tuple((breach.periods + 1).tolist()),
                people=tuple(map(self.person_name, breach.people)),
                places=tuple(map(self.place_name, breach.places)),
                message=f"{fact}, against {quoted_rule(constraint.rule, period_names)}.",
            )

    def narrow_breach(self, breach: Breach, plan: Ints) -> Breach:
        """Return the breach with only the periods and places that a reader should look at."""
        return breach

    def describe_breach(self, breach: Breach, plan: Ints, period_names: PeriodNames) -> str:
        """Return a clause that says what the plan does at a breach. By default it says where the people are."""
        first_period = int(breach.periods[0])
        whereabouts = (self._whereabouts(person, plan[first_period, person]) for person in breach.people)
        return f"{listed(whereabouts, rest='others are elsewhere')} {in_periods(breach.periods + 1, period_names)}"

    def _whereabouts(self, person: int, place: int) -> str:
        if place == NOBODY:
            return f"{self.person_name(person)} has no place"
        return f"{self.person_name(person)} is at {self.place_name(place)}"

    @cached_property
    def people(self) -> Int32s:
        """The people to whom the rule applies."""
        return self.members_of("person")

    @cached_property
    def places(self) -> Int32s:
        """The places to which the rule applies."""
        return self.members_of("place")

    @cached_property
    def periods(self) -> Int32s:
        """The periods to which the rule applies, in order and counted from 0."""
        numbers = self.rule.values("period")
        if not numbers:
            return np.arange(self.period_count, dtype=np.int32)
        return int32s(np.unique(numbers) - 1)

    def members_of(self, field: str) -> Int32s:
        """Return the indices of the people or places that a field names, directly or by group.

        They are in the order in which the rule names them, and not sorted. A field that is left out names all.
        """
        side = self.instance.left if FIELDS[field].holds == "people" else self.instance.right
        names = self.rule.values(field)
        return side.members(names) if names else np.arange(len(side), dtype=np.int32)

    def person_name(self, person: int) -> str:
        return self.instance.left.names[person]

    def place_name(self, place: int) -> str:
        return self.instance.right.names[place]


def _check_definition(kind: type[RuleKind]) -> None:
    """Raise TypeError if the class could not serve as a kind of rule."""
    require_parts(kind, _REQUIRED_PARTS)
    if kind.name in KINDS:
        raise TypeError(f'{kind.__name__} lacks a `name` of its own: {KINDS[kind.name].__name__} has "{kind.name}".')
    fields = {*kind.required, *kind.optional}
    unknown_fields = fields - FIELDS.keys()
    if unknown_fields:
        raise TypeError(f"{kind.__name__} takes {listed(sorted(unknown_fields))}, which `FIELDS` and `Rule` lack.")
    pickers = {field for _, field, _, _ in Formatter().parse(kind.form) if field is not None}
    if pickers != fields:
        mismatches = listed(sorted(pickers ^ fields))
        raise TypeError(f"The `form` of {kind.__name__} must have its fields and no others. Check {mismatches}.")


def _register(new_kind: type[RuleKind]) -> None:
    """Add a kind to the tables. They are refilled in place, so that their order does not depend on that of imports."""
    kinds = sorted([*KINDS.values(), new_kind], key=lambda kind: (kind.menu_position, kind.name))
    KINDS.clear()
    RULE_FIELDS.clear()
    for kind in kinds:
        KINDS[kind.name] = kind
        RULE_FIELDS[kind.name] = kind.required + kind.optional
