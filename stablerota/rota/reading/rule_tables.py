"""A table with a rule in each row. Its columns are the fields that the kinds of rule declare."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

from stablerota.base.names import NameIndex, name_key, quoted
from stablerota.errors import InputError
from stablerota.formats.detect.profile import Roles
from stablerota.formats.files.table import Table
from stablerota.formats.headings import Hint, heads_periods, hint_of, means_everyone, means_nothing, words_of
from stablerota.formats.periods.index import PeriodIndex
from stablerota.formats.records import IGNORED, Cell, RecordReader, Records
from stablerota.formats.tables.details import whole_number
from stablerota.formats.tables.headed import MOST_TITLE_ROWS, HeadedTable
from stablerota.preferences.instance import Instance
from stablerota.rota.reading.layouts import names_in_cell
from stablerota.rota.rules.fields import FIELDS
from stablerota.rota.rules.kinds import KINDS, RULE_FIELDS
from stablerota.rota.rules.rule import Rule, Rules

_EVERYDAY_KINDS = {
    "away": "leave|on leave|annual leave|off|absent|absence|holiday|vacation|sick|unavailable|not available",
    "at": "must|must be at|fixed|pin|pinned|assign|assigned",
    "never": "not|not at|never at|avoid|exclude|cannot|ban|banned",
    "closed": "close|shut",
    "capacity": "seats",
    "apart": "separate|not together",
    "joins": "join|starts",
}
_EVERYDAY_HEADINGS = {
    "kind": "rules?|kind|type|rule type|kind of rule|type of rule|constraint",
    "person": r"name|names|people|staff|(?:person|name) \d+|with",
    "place": r"places|place \d+",
    "period": r"periods|dates?|from|start|start date|first day|first period|period \d+",
    "until": "to|until|end|end date|last day|last period",
    "capacity": "seats",
    "min": "minimum|fewest",
    "max": "maximum|most",
    "wish": "wish|soft|optional|if possible",
}
_WISHES = dict.fromkeys(("yes", "y", "true", "1", "x", "wish", "soft", "if possible"), True)
_WISHES |= dict.fromkeys(("no", "n", "false", "0", "hard", "must"), False)


def kind_named(text: str) -> str | None:
    words = words_of(text)
    named = (name for name, kind in KINDS.items() if words in (name, words_of(kind.title)))
    everyday = (name for name, pattern in _EVERYDAY_KINDS.items() if re.fullmatch(pattern, words))
    return next(named, None) or next(everyday, None)


@dataclass
class RuleReader(RecordReader):
    """Its `people` and `places` hold the names of groups too."""

    holds, reads_every_sheet = "rules", True
    single_roles = ("kind", "until", "wish", *(name for name, field in FIELDS.items() if field.holds == "number"))
    roles: ClassVar = {
        "kind": "Kind of rule",
        **{name: field.label for name, field in FIELDS.items()},
        "until": "Until",
        "wish": "Only a wish",
        IGNORED: "Leave out",
    }

    instance: Instance
    periods: PeriodIndex

    def _role_headed(self, heading: str) -> str | None:
        words = words_of(heading)
        titles = {words_of(self.people.label): "person", words_of(self.places.label): "place"}
        if not self.instance.two_sided:
            titles = {words_of(self.people.label): "person", "partner": "place", "partners": "place", "with": "place"}
        titles |= {title: name for name, field in FIELDS.items() for title in (name, words_of(field.label))}
        everyday = (role for role, pattern in _EVERYDAY_HEADINGS.items() if re.fullmatch(pattern, words))
        return titles.get(words) or next(everyday, None) or ("period" if heads_periods(heading) else None)

    def heading_rows(self, table: Table) -> tuple[int, ...]:
        rows = [table.row(number) for number in table.row_numbers[: MOST_TITLE_ROWS + 1].tolist()]
        rows = [row for row in rows if len(row) > 1] or rows
        top = next(
            (row for row in rows if "kind" in map(self._role_headed, row) and not any(map(self.is_name, row))), None
        )
        is_data = top is None and any(map(kind_named, rows[0])) and any(map(self.is_name, rows[0]))
        return () if is_data else (int((top or rows[0]).rows[0]),)

    def propose(self, table: HeadedTable, given: Roles) -> Roles:
        free, roles = [column for column in table.columns if column not in given], dict(given)
        headed = {column: role for column in free if (role := self._role_headed(table.heading(column)))}
        # A heading that is a field's own name comes before the everyday words for it.
        exact = {
            column for column, role in headed.items() if words_of(table.heading(column)).rstrip("s") in (role, "rule")
        }
        for column, role in headed.items():
            is_spare = bool(role not in map(headed.get, exact) or re.search(r"(?i)\d|^with$", table.heading(column)))
            if role == "until" and "period" in map(headed.get, exact):
                is_spare = bool(table.body.column(column).where(partial(self._reads_as, "period")).any())
            if column in exact or is_spare:
                roles[column] = role
        for column in (column for column in free if column not in roles and table.body.column(column)):
            heading = table.heading(column)
            if hint_of(heading) is Hint.EXTRA:
                continue
            if role := self._role_shown(table, column, roles):
                roles[column] = role
                table.report.note(f'Read {table.describe(column)} as "{role}".', table.body.name)
            elif not table.body.column(column).where(means_nothing).all():
                why = f"The heading {quoted(heading)} is not recognised" if heading else "This column has no heading"
                message = f"{why}, so its cells were left out. Rules have: {', '.join(list(self.roles)[:-1])}."
                table.report.warn(table.body.problem_at(message, None, column))
        return roles

    def _role_shown(self, table: HeadedTable, column: int, roles: Roles) -> str | None:
        """By what a column holds. Without a heading it may also carry on the one before it, as after a stray comma."""
        cells = table.body.column(column)
        cells = cells[~cells.where(means_nothing)]
        if not cells:
            return None
        kinds = [kind_named(text) for c, role in roles.items() if role == "kind" for text in table.body.column(c)]
        fields = {field for kind in kinds or [_sheet_kind(table)] if kind for field in RULE_FIELDS[kind]}
        wanted = ["kind", *(name for name in ("person", "place", "period") if name in fields)]
        wanted = [role for role in wanted if role not in roles.values()]
        if table.heading(column):
            wanted = [role for role in wanted if role != "period" or not cells.is_number.all() or self._lacks(kinds)]
        elif table.header and (before := roles.get(column - 1, "")) in FIELDS and before not in self.single_roles:
            wanted.insert(0, before)
        return next((role for role in wanted if cells.where(partial(self._reads_as, role)).mean() > 0.5), None)

    def _lacks(self, kinds: list[str | None]) -> bool:
        return any("period" in KINDS[kind].required for kind in kinds if kind)

    def _reads_as(self, role: str, text: str) -> bool:
        try:
            return bool(kind_named(text) if role == "kind" else self._value(role, text) is not None)
        except InputError:
            return False

    def fault(self, records: Records) -> str | None:
        if records.having("kind") or _sheet_kind(records.table):
            return None
        fields = ", ".join(FIELDS)
        return f'A table of rules has a column "rule", with kinds such as "away", and columns among: {fields}, wish.'

    def fits(self, records: Records) -> bool:
        return not self.fault(records) and len(set(records.roles.values()) - {IGNORED}) > 1

    def rules(self, records: Records) -> Iterator[Rule]:
        default = _sheet_kind(records.table) if not records.having("kind") else None
        for row in zip(*map(records.cells, records.roles), strict=True):
            cells = [
                (role, cell) for role, cell in zip(records.roles.values(), row, strict=True) if self._is_filled(cell)
            ]
            self._doubt_stray_periods(records, cells)
            if cells := [(role, cell) for role, cell in cells if role != IGNORED]:
                yield from self._row_rules(cells, default)

    def _is_filled(self, cell: Cell) -> bool:
        return bool(cell.text) and (not means_nothing(cell.text) or self.is_name(cell.text))

    def _doubt_stray_periods(self, records: Records, cells: list[tuple[str, Cell]]) -> None:
        after = {(cell.column or 0) + 1 for role, cell in cells if role == "period"}
        for role, cell in cells:
            if (
                role == IGNORED
                and cell.column in after
                and cell.text.isdecimal()
                and self._reads_as("period", cell.text)
            ):
                advice = 'If it is one more period, write them in one cell, as in "1; 3".'
                self.report.warn(cell.problem(f"Left out {quoted(cell.text)}. {advice}"))

    def _row_rules(self, cells: list[tuple[str, Cell]], kind: str | None) -> tuple[Rule, ...]:
        texts, whole_row = {role: cell.text for role, cell in cells}, cells[0][1]._replace(column=None)
        entry: dict[str, Any] = {"kind": kind_named(texts.get("kind", "")) or texts.get("kind") or kind or ""}
        count = self.report.count
        if not entry["kind"]:
            self.report.refuse(whole_row.problem('This row does not say what kind of rule it is, such as "away".'))
        for role, cell in cells:
            try:
                if role == "until":
                    entry["period"] = self.periods.between(texts.get("period", ""), cell.text)
                elif role != "kind" and not (role == "period" and "until" in texts):
                    value = self._value(role, cell.text)
                    entry[role] = [*entry.get(role, ()), *value] if isinstance(value, list) else value
            except InputError as error:
                self.report.refuse((whole_row if role in ("period", "until") else cell).problem(str(error)))
        try:
            return tuple(Rules.from_dict({"rules": [self._tidied(entry)]}).rules) if count == self.report.count else ()
        except InputError as error:
            self.report.refuse(whole_row.problem(str(error).removeprefix("Rule 1: ")))
            return ()

    def _tidied(self, entry: dict[str, Any]) -> dict[str, Any]:
        """An empty list stands for "all", which a kind says by leaving the field out, if it may."""
        kind, tidied = KINDS.get(entry["kind"]), {}
        for name, value in entry.items():
            if value == [] and kind and name in kind.required:
                everyone = {"people": self.instance.left.names, "places": self.instance.right.names}
                value = everyone.get(FIELDS[name].holds) or tuple(range(1, len(self.periods.names) + 1))
            if isinstance(value, list | tuple):
                value = list(dict.fromkeys(value))
                value = value[0] if len(value) == 1 else value or None
            tidied[name] = value
        return tidied

    def _index(self, field: str) -> NameIndex:
        return self.people if FIELDS[field].holds == "people" else self.places

    def _value(self, role: str, text: str) -> Any:
        if role == "wish":
            if name_key(text) not in _WISHES:
                raise InputError(f'Whether a rule is only a wish is "yes" or "no", not {quoted(text)}.')
            return _WISHES[name_key(text)]
        if FIELDS[role].holds == "number":
            return text if (number := whole_number(text)) is None else number
        if FIELDS[role].holds == "periods":
            return [] if means_everyone(text) else self.periods.find(text)
        index = self._index(role)
        if index.find(text) is None and means_everyone(text):
            return []
        names = [name for name in names_in_cell(text, index, ("\n", ";", ",", " and ", "&", "+")) if name] or [text]
        if unknown := [name for name in names if index.find(name) is None]:
            raise InputError(index.unknown(unknown[0] if len(unknown) < len(names) else text))
        return [index.names[index.find(name) or 0] for name in names]


def _sheet_kind(table: HeadedTable) -> str | None:
    """A sheet called "Away" needs no column of kinds."""
    return kind_named(table.body.sheet or table.body.stem)
