"""An administrator's rules as they were written, by name, and their JSON form."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from stablerota.base.names import quoted
from stablerota.errors import InputError, Problem
from stablerota.preferences.instance import Instance
from stablerota.preferences.renames import Renames
from stablerota.preferences.side import Side
from stablerota.rota.named import NamedMatchings, are_matchings, respelled
from stablerota.rota.rules.fields import FIELDS, NAME_FIELDS
from stablerota.rota.wording import PeriodNames, listed

Names = str | Sequence[str] | None
# A function that returns a name's replacement, or None to drop the name.
_Respelling = Callable[[str], str | None]


class RuleSyntax(ABC):
    """How the rules of one kind are written and read out. This is all that a `Rule` needs to know of its kind.

    `RuleKind` extends this class with what the rules mean for a rota.
    """

    # The fields that a rule must have.
    required: ClassVar[tuple[str, ...]] = ()
    # The fields that a rule may have. To leave out the people, the places or the periods means all of them.
    optional: ClassVar[tuple[str, ...]] = ()
    # Whether a list of periods in a file makes one rule for each period.
    splits_periods: ClassVar[bool] = False
    # A rule about fewer people than this says nothing.
    least_people: ClassVar[int] = 1

    @classmethod
    @abstractmethod
    def sentence(cls, rule: "Rule", period_names: PeriodNames) -> str:
        """Return the rule in words, with no full stop."""


# Both tables are by the name of the kind, in the order of the editor's menu. `RuleKind` fills them in.
KIND_SYNTAX: dict[str, type[RuleSyntax]] = {}
RULE_FIELDS: dict[str, tuple[str, ...]] = {}


@dataclass(frozen=True)
class Rule:
    """One rule. `RULE_FIELDS` gives the fields of each kind, and docs/planning/rules.md their meaning.

    Parameters
    ----------
    kind : str
    person, place, then : str or sequence of str, optional
        A name, a group, or several of those.
    period : int or sequence of int, optional
        Counted from 1.
    capacity, min, max, within, length : int, optional
    wish : bool, default False
        A wish may be broken, by as little as possible.

    Raises
    ------
    InputError
        For an unknown kind, or a field that is missing, ill-formed or not of this kind.

    Examples
    --------
    >>> Rule("away", person="Ann", period=3).describe()
    'Ann is away in period 3'
    >>> Rule("visits", place="Emergency", min=1, max=1, wish=True).describe()
    'Everyone spends exactly 1 period at Emergency, if possible'
    """

    kind: str
    person: Names = None
    place: Names = None
    period: int | Sequence[int] | None = None
    capacity: int | None = None
    min: int | None = None
    max: int | None = None
    within: int | None = None
    then: Names = None
    length: int | None = None
    wish: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.kind, str) or self.kind not in KIND_SYNTAX:
            kinds = listed(KIND_SYNTAX, most=len(KIND_SYNTAX))
            raise InputError(f"The kinds of rule are {kinds}, not {quoted(str(self.kind))}.")
        this_rule = f'A rule of kind "{self.kind}"'
        for name, field in FIELDS.items():
            value = getattr(self, name)
            if isinstance(value, list):
                # Rules are used as keys, so their fields must be hashable.
                value = tuple(value)
                object.__setattr__(self, name, value)
            if value is None and name not in KIND_SYNTAX[self.kind].required:
                continue
            if name not in RULE_FIELDS[self.kind]:
                raise InputError(f"{this_rule} takes no {name}.")
            if not field.accepts(value):
                raise InputError(f"{this_rule} needs a {name}: {field.expected}.")
        if not isinstance(self.wish, bool):
            raise InputError('"wish" is true or false.')
        if self.max is not None and self.max < (self.min or 0):
            raise InputError(f"{this_rule} has a min of {self.min:,}, which is more than its max of {self.max:,}.")

    def values(self, field: str) -> tuple[Any, ...]:
        """Return a field's values as a tuple, whether it was given as one value, as a list or not at all."""
        value = getattr(self, field)
        if value is None:
            return ()
        return value if isinstance(value, tuple) else (value,)

    def describe(self, period_names: PeriodNames = None) -> str:
        """Return the rule as a sentence, with no full stop."""
        sentence = KIND_SYNTAX[self.kind].sentence(self, period_names)
        return f"{sentence}, if possible" if self.wish else sentence

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON form."""
        document: dict[str, Any] = {"kind": self.kind}
        for name in RULE_FIELDS[self.kind]:
            value = getattr(self, name)
            if value is not None:
                document[name] = list(value) if isinstance(value, tuple) else value
        if self.wish:
            document["wish"] = True
        return document


@dataclass(frozen=True)
class Rules:
    """Rules, and the history of earlier rotas.

    Parameters
    ----------
    rules : sequence of Rule
    history : sequence of mappings
        Matchings by name, oldest first. Their pairs count as already used, and a person given None as having
        waited. They may name people and places that have since left.

    Examples
    --------
    >>> rules = Rules.from_dict({"rules": [{"kind": "apart", "person": ["Ann", "Bo"]}], "history": [{"Ann": "ICU"}]})
    >>> rules.rules[0].describe()
    'No two of Ann and Bo share a place in any period'
    """

    rules: Sequence[Rule] = ()
    history: NamedMatchings = ()

    def __bool__(self) -> bool:
        return bool(self.rules or self.history)

    @staticmethod
    def from_dict(document: Mapping[str, Any]) -> "Rules":
        """Read `{"rules": [...], "history": [...]}`.

        For `at`, `away`, `closed` and `capacity`, a list of periods makes a rule for each.
        """
        if not isinstance(document, Mapping) or not set(document) <= {"rules", "history"}:
            raise InputError('Rules are an object with a list of "rules", a "history", or both, and nothing else.')
        entries = document.get("rules", [])
        if not isinstance(entries, list | tuple):
            raise InputError('"rules" must be a list.')
        history = document.get("history", [])
        if not are_matchings(history):
            raise InputError('"history" must be a list of matchings, each an object that gives people their places.')
        rules: list[Rule] = []
        problems = []
        for number, entry in enumerate(entries, 1):
            try:
                rules += rules_from_entry(entry)
            except InputError as error:
                problems.append(Problem(f"Rule {number}: {error}"))
        if problems:
            raise InputError(problems)
        return Rules(tuple(rules), tuple(map(dict, history)))

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON form."""
        return {"rules": [rule.to_dict() for rule in self.rules], "history": list(map(dict, self.history))}

    def resolved(self, instance: Instance) -> "Rules":
        """Return the rules with every name spelt as in the instance. Names that the instance lacks stay as they are."""
        find_person = _name_finder(instance.left)
        find_place = _name_finder(instance.right)
        rules = self._respelled(lambda name: find_person(name) or name, lambda name: find_place(name) or name)
        return Rules(rules, respelled(instance, self.history))

    def renamed(self, renames: Renames) -> "Rules":
        """Return the rules with the new names of people, places and groups."""
        rules = self._respelled(renames.person, renames.place)
        return Rules(rules, tuple(map(renames.matching, self.history)))

    def without_leavers(self, instance: Instance) -> tuple["Rules", list["LostRule"]]:
        """Remove the names that the instance lacks.

        Return the rules that remain, and a `LostRule` for each rule that was dropped or narrowed.
        """
        find_person = _name_finder(instance.left)
        find_place = _name_finder(instance.right)
        remaining = []
        losses = []
        for rule in self.rules:
            rest = _respelled_rule(rule, find_person, find_place)
            has_lost_a_name = rest is None or _count_names(rest) < _count_names(rule)
            if has_lost_a_name:
                if rest is not None and _names_too_few_people(rest, instance.left):
                    rest = None
                losses.append(LostRule(rule, rest))
            if rest is not None:
                remaining.append(rest)
        return Rules(tuple(remaining), respelled(instance, self.history)), losses

    def _respelled(self, respell_person: _Respelling, respell_place: _Respelling) -> tuple[Rule, ...]:
        return tuple(_respelled_rule(rule, respell_person, respell_place) or rule for rule in self.rules)


@dataclass(frozen=True)
class LostRule:
    """A rule that names someone who has left. `rest` is what remains of the rule, or None if it was dropped."""

    rule: Rule
    rest: Rule | None

    def describe(self, period_names: PeriodNames = None) -> str:
        original = self.rule.describe(period_names)
        reason = "as it names someone who has gone"
        if self.rest is None:
            return f"Left out, {reason}: {original}."
        return f"Narrowed, {reason}: {original}. It now reads: {self.rest.describe(period_names)}."


def rules_from_entry(entry: object) -> Iterable[Rule]:
    """Read one entry of the JSON form. It makes one rule, or one for each period if its kind splits periods."""
    if not isinstance(entry, Mapping) or "kind" not in entry:
        raise InputError('A rule is an object with a "kind".')
    unknown_keys = [quoted(str(key)) for key in entry if key not in ("kind", "wish", *FIELDS)]
    if unknown_keys:
        raise InputError(f"A rule has no {listed(unknown_keys)}.")
    rule = Rule(**{key: value for key, value in entry.items() if value is not None or key == "kind"})
    if KIND_SYNTAX[rule.kind].splits_periods:
        return [replace(rule, period=period) for period in rule.values("period")]
    return [rule]


def _name_finder(side: Side) -> _Respelling:
    """Return a function that gives the side's own spelling of a member or a group, or None for an unknown name."""
    index = side.index_with_groups

    def find(name: str) -> str | None:
        number = index.find(name)
        return None if number is None else index.names[number]

    return find


def _respelled_rule(rule: Rule, respell_person: _Respelling, respell_place: _Respelling) -> Rule | None:
    """Return the rule with its names replaced or dropped, or None if that leaves a field with no name."""
    changes: dict[str, Any] = {}
    for field_name, field in NAME_FIELDS.items():
        old_names = rule.values(field_name)
        if not old_names:
            continue
        respell = respell_person if field.holds == "people" else respell_place
        new_names = tuple(name for name in map(respell, old_names) if name is not None)
        if not new_names:
            return None
        if new_names != old_names:
            changes[field_name] = new_names if len(new_names) > 1 else new_names[0]
    return replace(rule, **changes) if changes else rule


def _count_names(rule: Rule) -> int:
    return sum(len(rule.values(field_name)) for field_name in NAME_FIELDS)


def _names_too_few_people(rule: Rule, people: Side) -> bool:
    """Whether the rule says nothing, as "apart" does of one person. A group may have any number of members."""
    names = rule.values("person")
    names_a_group = any(name in people.groups for name in names)
    return not names_a_group and 0 < len(names) < KIND_SYNTAX[rule.kind].least_people
