"""The editor of rules in the form for planning.

The editor shows a rule as a sentence, which comes from the class of its kind. Each gap in the sentence is a *picker*:
the controls for one field of the rule.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from string import Formatter
from typing import Any

from flask import request
from pydantic import Field

from stablerota.errors import InputError
from stablerota.preferences.instance import Instance
from stablerota.preferences.side import Side
from stablerota.publishing import Schedule
from stablerota.publishing.timetable import alphabetical
from stablerota.rota import MAX_PERIODS, RULE_FIELDS, Rule, Rules
from stablerota.rota.rules.fields import FIELDS
from stablerota.rota.rules.kind import KINDS, RuleKind
from webui.names import known_name, single_spaced
from webui.rotas.planning.pool_kinds import OFFERED_KINDS, OfferedKind
from webui.schemas import Query, parse
from webui.wording import places_heading

# A typed number with more digits than this is refused without being converted.
_MOST_DIGITS = 19
# The names of the buttons that change the rules, and do not start planning.
EDITOR_BUTTONS = frozenset({"add", "edit", "remove", "cancel", "show", "groups"})
# The name of each field's input. The form around the editor already has an input called "length".
_INPUT_NAMES = {name: "rule_length" if name == "length" else name for name in FIELDS}


class _EditorFields(Query):
    """The editor's numbers. `first` and `last` are periods, and the others are positions among `rule_runs`."""

    first: int | None = Field(default=None, ge=1, le=MAX_PERIODS)
    last: int | None = Field(default=None, ge=1, le=MAX_PERIODS)
    remove: int | None = None
    edit: int | None = None
    editing: int | None = None


def rule_runs(rules: Rules) -> list[list[Rule]]:
    """Group the rules into runs, which the editor shows as one. A run is one rule in consecutive periods."""
    runs: list[list[Rule]] = []
    for rule in rules.rules:
        if runs and _continues(runs[-1][-1], rule):
            runs[-1].append(rule)
        else:
            runs.append([rule])
    return runs


def _continues(previous: Rule, rule: Rule) -> bool:
    if not KINDS[rule.kind].splits_periods or not isinstance(previous.period, int):
        return False
    return replace(previous, period=previous.period + 1) == rule


def rules_in_words(rules: Rules, schedule: Schedule | None) -> Iterator[str]:
    """Yield a sentence for each run of rules."""
    named_periods = [period for rule in rules.rules for period in rule.values("period")]
    last_period = min(max(named_periods, default=0), MAX_PERIODS)
    names = [schedule.period(number).name if schedule else f"period {number}" for number in range(1, last_period + 1)]
    for first, *others in rule_runs(rules):
        if others and isinstance(first.period, int) and first.period + len(others) <= last_period:
            span = f"each period from {names[first.period - 1]} to {names[first.period + len(others) - 1]}"
            # The run is described as a rule for one period, whose name is the whole span.
            yield replace(first, period=1).describe([span])
        else:
            yield first.describe(names)


@dataclass(frozen=True)
class Picker:
    """What the page needs to show one field of a rule."""

    name: str
    input: str  # The name under which the form posts the field.
    holds: str  # "people", "places", "periods" or "number".
    label: str
    least: int  # The lowest value of a number.
    values: Sequence[Any]  # What is chosen now.
    # The names to choose from, if the field holds people or places.
    groups: Sequence[str] = ()
    members: Sequence[str] = ()


@dataclass
class RuleEditor:
    """The rule that is being written, as it was typed. `editing` is the position of the run that it replaces."""

    instance: Instance
    kind: str = ""
    values: dict[str, list[Any]] = field(default_factory=dict)
    first: int | None = None
    last: int | None = None
    wish: bool = False
    editing: int | None = None

    @property
    def kinds(self) -> Mapping[str, type[RuleKind] | OfferedKind]:
        return KINDS if self.instance.two_sided else OFFERED_KINDS

    def applied_to(self, rules: Rules) -> Rules:
        """Return the rules after the button that was pressed. After an error, the editor holds what was typed.

        A rule that is filled in is added even if the button was not its own, such as the one that starts planning.
        """
        asked = parse(_EditorFields, request.form)
        runs = rule_runs(rules)
        if "cancel" not in request.form:
            self._take_typed(asked, len(runs))
        if asked.remove is not None:
            self._follow_removal(asked.remove)
            return _with_runs(rules, [run for position, run in enumerate(runs) if position != asked.remove])
        if request.form.keys() & {"show", "groups"}:
            return rules

        # Adding the typed rule can shift the positions, so the run to edit next is remembered by its first rule.
        to_edit = next((run[0] for position, run in enumerate(runs) if position == asked.edit), None)
        if self.kind:
            if self.editing is None:
                runs.append(self._typed_rules())
            else:
                runs[self.editing] = self._typed_rules()
            rules = _with_runs(rules, runs)
        self._clear()
        for position, run in enumerate(rule_runs(rules)):
            if to_edit in run and run[0].kind in self.kinds:
                self._load(position, run)
        return rules

    def sentence(self) -> Iterator[tuple[str, str | None]]:
        """Split the chosen kind's sentence into pieces, each with the name of the field that follows it."""
        pieces = Formatter().parse(self.kinds[self.kind].form if self.kind else "")
        return ((words, name) for words, name, _, _ in pieces)

    def pickers(self) -> dict[str, Picker]:
        """Return the picker of every field that a rule can have."""
        return {name: self._picker(name) for name in FIELDS}

    def _picker(self, name: str) -> Picker:
        rule_field = FIELDS[name]
        picker = Picker(
            name=name,
            input=_INPUT_NAMES[name],
            holds=rule_field.holds,
            label=rule_field.label,
            least=rule_field.least,
            values=self.values.get(name, ()),
        )
        side = self._side(name)
        if not side:
            return picker
        if name == "person":
            label = side.label
        else:
            label = places_heading(self.instance, side.label if name == "place" else rule_field.label)
        members = [side.names[number] for number in alphabetical(side.names)]
        return replace(picker, label=label, groups=sorted(side.groups), members=members)

    def _follow_removal(self, removed: int) -> None:
        """Keep `editing` on the same run when the run at this position is removed."""
        if removed == self.editing:
            self._clear()
        elif self.editing is not None and 0 <= removed < self.editing:
            self.editing -= 1

    def _side(self, name: str) -> Side | None:
        """Return the side whose names a field holds, or None if it holds numbers."""
        return {"people": self.instance.left, "places": self.instance.right}.get(FIELDS[name].holds)

    def _clear(self) -> None:
        """Put every field back to its default."""
        vars(self).update(vars(RuleEditor(self.instance)))

    def _take_typed(self, asked: _EditorFields, run_count: int) -> None:
        kind = request.form.get("kind", "")
        if kind and kind not in self.kinds:
            raise InputError("Choose one of the kinds of rule.")
        self.kind = kind
        self.first = asked.first
        self.last = asked.last
        self.wish = "wish" in request.form
        self.values = {
            name: list(filter(None, request.form.getlist(input_name))) for name, input_name in _INPUT_NAMES.items()
        }
        self.editing = asked.editing if asked.editing in range(run_count) else None

    def _load(self, position: int, run: Sequence[Rule]) -> None:
        """Fill in the editor from the run at this position."""
        rule = run[0]
        self.kind = rule.kind
        self.wish = rule.wish
        self.editing = position
        self.values = {name: list(rule.values(name)) for name in FIELDS}
        periods = sorted({period for member in run for period in member.values("period")})
        is_unbroken = bool(periods) and periods[-1] - periods[0] + 1 == len(periods)
        if is_unbroken:
            self.first = periods[0]
            self.last = periods[-1] if len(periods) > 1 else None
            self.values["period"] = []
        else:
            self.values["period"] = periods

    def _typed_rules(self) -> list[Rule]:
        """Return the typed rule. A kind with `splits_periods` gives a rule for each period."""
        entry = {name: self._value(name) for name in RULE_FIELDS[self.kind]}
        rule = Rule(self.kind, wish=self.wish, **entry)
        if {"min", "max"} <= entry.keys() and not rule.min and rule.max is None:
            raise InputError("Give the new rule a least number, a greatest number, or both.")
        return list(Rules.from_dict({"rules": [rule.to_dict()]}).rules)

    def _value(self, name: str) -> Any:
        """Return a typed field as a rule takes it: None, one value, or a list of several."""
        typed = self.values.get(name, [])
        is_needed = name in KINDS[self.kind].required
        if side := self._side(name):
            if is_needed and not typed:
                raise InputError(f"Choose one of the {side.label} for the new rule.")
            groups = {single_spaced(group): group for group in side.groups}
            values: list[Any] = [groups.get(single_spaced(text)) or known_name(side, text) for text in typed]
        else:
            if not all(text.isdecimal() and len(text) <= _MOST_DIGITS for text in typed):
                raise InputError(f"{FIELDS[name].label} must be a whole number.")
            values = list(map(int, typed))
        if FIELDS[name].holds == "periods":
            values = sorted([*values, *self._period_range(is_needed and not values)])
        values = list(dict.fromkeys(values))
        if len(values) > 1:
            return values
        return values[0] if values else None

    def _period_range(self, is_needed: bool) -> range:
        """Return the periods from `first` to `last`.

        If both are blank, return no periods, or just period 1 if the rule needs a period.
        """
        if not (self.first or self.last or is_needed):
            return range(0)
        first = self.first or 1
        last = self.last or first
        if KINDS[self.kind].takes_one_period:
            last = first
        if last < first:
            raise InputError("The new rule ends before it starts.")
        return range(first, last + 1)


def _with_runs(rules: Rules, runs: Sequence[Sequence[Rule]]) -> Rules:
    """Put the runs in place of the rules, and drop any rule that is repeated."""
    return replace(rules, rules=tuple(dict.fromkeys(rule for run in runs for rule in run)))
