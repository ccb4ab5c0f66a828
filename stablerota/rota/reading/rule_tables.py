"""Reads a table with a rule in each row. Its columns are the fields that the kinds of rule declare.

A column's *role* is the name of a field, or "kind", "wish" or "until". The last ends a run of periods that the column
"period" begins.
"""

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
from stablerota.formats.records import IGNORED, RecordCell, RecordReader, Records
from stablerota.formats.tables.details import whole_number
from stablerota.formats.tables.headed import MOST_TITLE_ROWS, HeadedTable
from stablerota.preferences.instance import Instance
from stablerota.rota.reading.layouts import names_in_cell
from stablerota.rota.rules.fields import FIELDS
from stablerota.rota.rules.kind import KINDS
from stablerota.rota.rules.rule import RULE_FIELDS, Rule, rules_from_entry

# By kind: a pattern for the everyday words that people write instead of its name.
_EVERYDAY_KINDS = {
    "away": "leave|on leave|annual leave|off|absent|absence|holiday|vacation|sick|unavailable|not available",
    "at": "must|must be at|fixed|pin|pinned|assign|assigned",
    "never": "not|not at|never at|avoid|exclude|cannot|ban|banned",
    "closed": "close|shut",
    "capacity": "seats",
    "apart": "separate|not together",
    "joins": "join|starts",
}
# By role: a pattern for the everyday headings of its column.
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
# In a pool, the place of a rule is a partner.
_PARTNER_HEADINGS = ("partner", "partners", "with")
# A heading such as "Person 2" or "With" adds values to a field that already has a column.
_FURTHER_COLUMN = re.compile(r"\d|^with$", re.IGNORECASE)
# What the column "wish" may say of a wish, and of a hard rule.
_WORDS_FOR_WISH = ("yes", "y", "true", "1", "x", "wish", "soft", "if possible")
_WORDS_FOR_HARD_RULE = ("no", "n", "false", "0", "hard", "must")
# What may stand between two names in one cell.
_NAME_SEPARATORS = ("\n", ";", ",", " and ", "&", "+")
# A column without a known heading gets a role if more than this share of its filled cells can be read in that role.
# A lower share would forgive more typing errors, but would take more columns of notes for data.
_LEAST_READABLE_SHARE = 0.5

# The filled cells of a row, each with the role of its column.
_RowCells = list[tuple[str, RecordCell]]


def kind_named(text: str) -> str | None:
    """Return the kind of rule that a text means by its name, its title or an everyday word, or None."""
    words = words_of(text)
    for name, kind in KINDS.items():
        if words in (name, words_of(kind.title)):
            return name
    return _first_match(_EVERYDAY_KINDS, words)


@dataclass
class RuleReader(RecordReader):
    """Finds the roles of a table's columns, and reads its rows as rules. `people` and `places` include the groups."""

    holds = "rules"
    reads_every_sheet = True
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

    # Finding the headings and the roles

    def heading_rows(self, table: Table) -> tuple[int, ...]:
        """Return the number of the row of headings, or nothing if the table starts with a rule."""
        top_rows = [table.row(number) for number in table.row_numbers[: MOST_TITLE_ROWS + 1].tolist()]
        # A row with a single cell is a title, unless all the rows are like that.
        top_rows = [row for row in top_rows if len(row) > 1] or top_rows
        for row in top_rows:
            if "kind" in map(self._role_of_heading, row) and not any(map(self.is_name, row)):
                return (int(row.rows[0]),)
        first_row = top_rows[0]
        is_a_rule = any(map(kind_named, first_row)) and any(map(self.is_name, first_row))
        return () if is_a_rule else (int(first_row.rows[0]),)

    def propose(self, table: HeadedTable, given: Roles) -> Roles:
        """Give roles to the columns that have none: by their headings, or failing that by their cells."""
        undecided = [column for column in table.columns if column not in given]
        roles = dict(given) | self._roles_by_heading(table, undecided)
        for column in undecided:
            cells = table.body.column(column)
            if column in roles or not cells or hint_of(table.heading(column)) is Hint.EXTRA:
                continue
            if role := self._role_by_content(table, column, roles):
                roles[column] = role
                table.report.note(f'Read {table.describe(column)} as "{role}".', table.body.name)
            elif not cells.where(means_nothing).all():
                self._warn_of_unread_column(table, column)
        return roles

    def _role_of_heading(self, heading: str) -> str | None:
        role_of_title = {words_of(self.people.label): "person"}
        place_titles = (words_of(self.places.label),) if self.instance.two_sided else _PARTNER_HEADINGS
        role_of_title |= dict.fromkeys(place_titles, "place")
        for name, field in FIELDS.items():
            role_of_title[name] = name
            role_of_title[words_of(field.label)] = name

        words = words_of(heading)
        if role := role_of_title.get(words) or _first_match(_EVERYDAY_HEADINGS, words):
            return role
        return "period" if heads_periods(heading) else None

    def _roles_by_heading(self, table: HeadedTable, columns: list[int]) -> Roles:
        """Return the roles that the headings show. A heading that is the role's own name outranks everyday words."""
        suggested_roles = {}
        exact_roles = {}
        for column in columns:
            heading = table.heading(column)
            if role := self._role_of_heading(heading):
                suggested_roles[column] = role
                if words_of(heading).rstrip("s") in (role, "rule"):
                    exact_roles[column] = role

        roles = {}
        for column, role in suggested_roles.items():
            if column in exact_roles:
                is_accepted = True
            elif role == "until" and "period" in exact_roles.values():
                # Beside a column "Period", a heading such as "To" may mean something else, so its cells decide.
                is_accepted = bool(table.body.column(column).where(partial(self._can_read_as, "period")).any())
            else:
                is_accepted = role not in exact_roles.values() or bool(_FURTHER_COLUMN.search(table.heading(column)))
            if is_accepted:
                roles[column] = role
        return roles

    def _role_by_content(self, table: HeadedTable, column: int, roles: Roles) -> str | None:
        """Return the first plausible role in which most of the column's cells can be read, or None."""
        cells = table.body.column(column)
        cells = cells[~cells.where(means_nothing)]
        if not cells:
            return None
        for role in self._plausible_roles(table, column, cells, roles):
            if cells.where(partial(self._can_read_as, role)).mean() > _LEAST_READABLE_SHARE:
                return role
        return None

    def _plausible_roles(self, table: HeadedTable, column: int, cells: Table, roles: Roles) -> list[str]:
        """Return the roles that the table's rules could use and that no column has yet, the likeliest first."""
        row_kinds: list[str | None] = []
        for other_column, role in roles.items():
            if role == "kind":
                row_kinds += map(kind_named, table.body.column(other_column))
        usable_roles = {"kind"}
        for kind in filter(None, row_kinds or [_kind_of_sheet(table)]):
            usable_roles.update(RULE_FIELDS[kind])
        vacant_roles = usable_roles - set(roles.values())
        plausible: list[str] = [role for role in ("kind", "person", "place", "period") if role in vacant_roles]

        if table.heading(column):
            # Numbers under an unknown heading could be anything. They are periods only if some rule must have one.
            needs_period = any("period" in KINDS[kind].required for kind in row_kinds if kind)
            if "period" in plausible and cells.is_number.all() and not needs_period:
                plausible.remove("period")
        elif table.header:
            # A column without a heading may carry on the one before it, as after a stray comma.
            previous_role = roles.get(column - 1, "")
            if previous_role in FIELDS and previous_role not in self.single_roles:
                plausible.insert(0, previous_role)
        return plausible

    def _can_read_as(self, role: str, text: str) -> bool:
        if role == "kind":
            return kind_named(text) is not None
        try:
            self._read_value(role, text)
        except InputError:
            return False
        return True

    def _warn_of_unread_column(self, table: HeadedTable, column: int) -> None:
        heading = table.heading(column)
        reason = f"The heading {quoted(heading)} is not recognised" if heading else "This column has no heading"
        known_roles = ", ".join(role for role in self.roles if role != IGNORED)
        message = f"{reason}, so its cells were left out. Rules have: {known_roles}."
        table.report.warn(table.body.problem_at(message, None, column))

    def fault(self, records: Records) -> str | None:
        """Say why the table cannot be read, if neither a column nor the sheet's name gives the kinds of its rules."""
        if records.columns_with("kind") or _kind_of_sheet(records.table):
            return None
        fields = ", ".join(FIELDS)
        return f'A table of rules has a column "rule", with kinds such as "away", and columns among: {fields}, wish.'

    def fits(self, records: Records) -> bool:
        """Whether a sheet of a workbook holds rules. That takes columns in at least two roles."""
        return not self.fault(records) and len(set(records.roles.values()) - {IGNORED}) > 1

    # Reading the rows

    def rules(self, records: Records) -> Iterator[Rule]:
        """Yield the rules of a table. A row with a fault yields none, and the fault goes to the report."""
        sheet_kind = None if records.columns_with("kind") else _kind_of_sheet(records.table)
        roles = records.roles.values()
        for row in zip(*map(records.cells, records.roles), strict=True):
            filled_cells = [(role, cell) for role, cell in zip(roles, row, strict=True) if self._is_filled(cell)]
            self._warn_of_stray_periods(filled_cells)
            used_cells = [(role, cell) for role, cell in filled_cells if role != IGNORED]
            if used_cells:
                yield from self._rules_of_row(used_cells, sheet_kind)

    def _is_filled(self, cell: RecordCell) -> bool:
        """Whether the cell says something. A text such as "None" does not, unless it is someone's name."""
        return bool(cell.text) and (not means_nothing(cell.text) or self.is_name(cell.text))

    def _warn_of_stray_periods(self, cells: _RowCells) -> None:
        """Warn of a number that is left out just after a period, since a comma in "1,3" may have split the cell."""
        columns_after_periods = {(cell.column or 0) + 1 for role, cell in cells if role == "period"}
        for role, cell in cells:
            is_stray_number = role == IGNORED and cell.column in columns_after_periods and cell.text.isdecimal()
            if is_stray_number and self._can_read_as("period", cell.text):
                advice = 'If it is one more period, write them in one cell, as in "1; 3".'
                self.report.warn(cell.problem(f"Left out {quoted(cell.text)}. {advice}"))

    def _rules_of_row(self, cells: _RowCells, sheet_kind: str | None) -> tuple[Rule, ...]:
        _, first_cell = cells[0]
        whole_row = first_cell._replace(column=None)
        problems_before = self.report.count
        entry = self._entry_of_row(cells, whole_row, sheet_kind)
        if self.report.count != problems_before:
            return ()
        try:
            return tuple(rules_from_entry(self._normalised(entry)))
        except InputError as error:
            self.report.refuse(whole_row.problem(str(error)))
            return ()

    def _entry_of_row(self, cells: _RowCells, whole_row: RecordCell, sheet_kind: str | None) -> dict[str, Any]:
        """Return the row as an entry of the rules' JSON form, and report each cell that cannot be read."""
        text_by_role = {role: cell.text for role, cell in cells}
        kind_text = text_by_role.get("kind", "")
        # An unknown kind stays as it was written, so that `Rule` can quote it when it refuses it.
        entry: dict[str, Any] = {"kind": kind_named(kind_text) or kind_text or sheet_kind}
        if not entry["kind"]:
            self.report.refuse(whole_row.problem('This row does not say what kind of rule it is, such as "away".'))

        for role, cell in cells:
            is_start_of_run = role == "period" and "until" in text_by_role
            if role == "kind" or is_start_of_run:
                continue
            try:
                if role == "until":
                    entry["period"] = self.periods.between(text_by_role.get("period", ""), cell.text)
                    continue
                value = self._read_value(role, cell.text)
                # Several columns may add to one list of people, places or periods.
                entry[role] = [*entry.get(role, ()), *value] if isinstance(value, list) else value
            except InputError as error:
                culprit = whole_row if role in ("period", "until") else cell
                self.report.refuse(culprit.problem(str(error)))
        return entry

    def _normalised(self, entry: dict[str, Any]) -> dict[str, Any]:
        """Return the entry with no repeats in its lists, and with a list of one value replaced by that value.

        An empty list stands for "all". A rule says that by leaving the field out, or, if its kind requires the field,
        by listing every value.
        """
        kind = KINDS.get(entry["kind"])
        normalised = {}
        for name, value in entry.items():
            if value == [] and kind and name in kind.required:
                value = self._all_values(name)
            if isinstance(value, list | tuple):
                distinct = list(dict.fromkeys(value))
                value = distinct[0] if len(distinct) == 1 else (distinct or None)
            normalised[name] = value
        return normalised

    def _all_values(self, field: str) -> list[str] | list[int]:
        if FIELDS[field].holds == "people":
            return list(self.instance.left.names)
        if FIELDS[field].holds == "places":
            return list(self.instance.right.names)
        return list(range(1, len(self.periods.names) + 1))

    def name_index(self, field: str) -> NameIndex:
        """Return the names that a field of people or of places can hold."""
        return self.people if FIELDS[field].holds == "people" else self.places

    def _read_value(self, role: str, text: str) -> Any:
        """Read a cell of a field or of "wish", or raise InputError. An empty list stands for "all"."""
        if role == "wish":
            return _read_wish(text)
        if FIELDS[role].holds == "number":
            number = whole_number(text)
            # A text that is no number is passed on, so that `Rule` can say what the field needs.
            return text if number is None else number
        if FIELDS[role].holds == "periods":
            return [] if means_everyone(text) else self.periods.find(text)
        return _read_names(text, self.name_index(role))


def _read_wish(text: str) -> bool:
    word = name_key(text)
    if word not in (*_WORDS_FOR_WISH, *_WORDS_FOR_HARD_RULE):
        raise InputError(f'Whether a rule is only a wish is "yes" or "no", not {quoted(text)}.')
    return word in _WORDS_FOR_WISH


def _read_names(text: str, index: NameIndex) -> list[str]:
    """Return the names in a cell as the index spells them, or an empty list for a word such as "everyone"."""
    if index.find(text) is None and means_everyone(text):
        return []
    names = [name for name in names_in_cell(text, index, _NAME_SEPARATORS) if name] or [text]
    unknown_names = [name for name in names if index.find(name) is None]
    if len(unknown_names) == len(names):
        # No part is known, so the cell may be one misspelt name that has a separator in it.
        raise InputError(index.unknown(text))
    if unknown_names:
        raise InputError(index.unknown(unknown_names[0]))
    return [index.names[index.find(name) or 0] for name in names]


def _first_match(patterns: dict[str, str], words: str) -> str | None:
    """Return the key of the first pattern that matches the whole text."""
    return next((key for key, pattern in patterns.items() if re.fullmatch(pattern, words)), None)


def _kind_of_sheet(table: HeadedTable) -> str | None:
    """Return the kind that the sheet or the file is named after. A sheet called "Away" needs no column of kinds."""
    return kind_named(table.body.sheet or table.body.stem)
