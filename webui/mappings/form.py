"""What the user has said about how some files are read: answers, options, and the roles of columns."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from flask import request

from stablerota.base.limits import MAX_TABLES
from stablerota.errors import InputError, Problem, StablerotaError
from stablerota.formats import (
    AmbiguousInputError,
    Column,
    InputMapping,
    Question,
    ReadingLog,
    ReadOptions,
    Source,
    TableMapping,
    load_json,
)
from stablerota.formats.headings import option_in
from stablerota.formats.mapping.model import ONLY_ONE, Role
from stablerota.formats.options import FILE_OPTIONS
from webui.mappings.panels import COLUMN_OPTIONS, Panel, panels_of, role_values

# A bound on the tables that a posted form may name. A table can be named for its panel and again for each question.
_MOST_TABLES = 4 * MAX_TABLES
# The most heading rows that a form may give for one table.
_MOST_HEADING_ROWS = 3
# When one of these options changes, the table's columns are detected afresh.
_LAYOUT_OPTIONS = ("shape", "raters", "ranking", "delimiter")


@dataclass
class MappingForm:
    """The part of a form that says how its files are read.

    The names of its fields start with `prefix`, so that a page can have several such parts.
    """

    prefix: str = ""
    sources: Sequence[Source] = ()
    # The value of each option that the user has set, by the name of the file or sheet.
    chosen: dict[str, dict[str, str]] = field(default_factory=dict)
    # The parts of the mapping that the user has set, or *fixed*. The rest is detected at each reading.
    fixed: InputMapping = field(default_factory=InputMapping)
    # What the reader saw and decided. It is filled in as the files are read.
    log: ReadingLog = field(default_factory=ReadingLog)
    # The questions and the problems with which the reader refused the files, if it did.
    questions: Sequence[Question] = ()
    faults: Sequence[Problem] = ()

    @classmethod
    def submitted(cls, prefix: str, sources: Sequence[Source]) -> "MappingForm":
        """Read the posted form.

        A hidden field holds what the page showed, as the method `state` wrote it. Whatever differs from that is a
        change by the user.
        """
        form = cls(prefix, sources)
        # The button "Undo my changes" has everything detected again.
        if f"{prefix}detect" in request.form:
            return form
        state = load_json(Source("the form", form._posted("state").encode() or b"{}"))
        if not isinstance(state, dict) or not isinstance(state.get("chosen", {}), dict):
            raise InputError("The form is damaged. Choose the files again.")
        chosen_before = state.get("chosen", {})
        fixed = InputMapping.from_dict(state.get("fixed", {"tables": []}))
        shown = InputMapping.from_dict(state.get("shown", {"tables": []}))

        removed_files = {table.file for table in shown.tables} - {source.name for source in sources}
        form.fixed = replace(fixed, tables=tuple(table for table in fixed.tables if table.file not in removed_files))
        form._read_options(request.form.getlist(f"{prefix}table")[:_MOST_TABLES])
        shown_names = request.form.getlist(f"{prefix}shown")
        for number, (name, table) in enumerate(zip(shown_names, shown.tables, strict=False)):
            if table.file not in removed_files:
                form._read_changes(number, name, table, shown, chosen_before.get(name))
        return form

    def _posted(self, name: str) -> str:
        return request.form.get(self.prefix + name, "").strip()

    def _read_options(self, table_names: list[str]) -> None:
        """Fill in `chosen` from the options and answers that are posted for each table."""
        # Questions come first on the page, and are read last so that their answers prevail.
        for number, table_name in reversed(list(enumerate(table_names))):
            for option in FILE_OPTIONS:
                file = table_name
                value = self._posted(f"{option}_{number}")
                if not table_name:
                    # The question was not about one file, so its answer has the form FILE=VALUE.
                    file, _, value = value.rpartition("=")
                if value and self._is_file_or_sheet(file):
                    options = self.chosen.setdefault(file, {})
                    if option == "role" and option in options:
                        value = f"{options[option]},{value}"
                    options[option] = value

    def _is_file_or_sheet(self, name: str) -> bool:
        """Whether this names one of the sources, or a sheet of one, which is written "FILE [SHEET]"."""
        return any(name == source.name or name.startswith(f"{source.name} [") for source in self.sources)

    def _read_changes(
        self, number: int, name: str, shown: TableMapping, all_shown: InputMapping, chosen_before: Any
    ) -> None:
        """Add to `fixed` what the user has changed in the panel of one table.

        Only the broadest change counts: a new layout overrides new heading rows, which override new roles.
        """
        chosen = self.chosen.get(name, {})
        if not isinstance(chosen_before, dict):
            chosen_before = {}
        if any(chosen.get(option) != chosen_before.get(option) for option in _LAYOUT_OPTIONS):
            if self._fixed_table(shown) is not None:
                self._fix(
                    shown, all_shown, columns=(), transposed=False, heading_rows=None, capacity_row="", raters=None
                )
            return

        heading_rows = self._posted_heading_rows(number, shown)
        role_changes = self._posted_role_changes(number, shown)
        if heading_rows != shown.heading_rows:
            self._fix(shown, all_shown, columns=(), transposed=shown.transposed, heading_rows=heading_rows)
        elif role_changes:
            self._fix(
                shown,
                all_shown,
                columns=_changed_columns(shown, role_changes),
                transposed=shown.transposed,
                heading_rows=shown.heading_rows,
                name_separator=shown.name_separator,
                capacity_row=shown.capacity_row,
            )
        else:
            return
        # What has just been fixed replaces the options that could contradict it.
        for option in (*COLUMN_OPTIONS, "shape", "ranking"):
            chosen.pop(option, None)
        if shown.transposed:
            chosen.pop("raters", None)

    def _posted_heading_rows(self, number: int, shown: TableMapping) -> tuple[int, ...] | None:
        text = self._posted(f"headings_{number}")
        if not text:
            return shown.heading_rows
        rows = re.findall(r"[0-9]{1,7}", text)[:_MOST_HEADING_ROWS]
        return tuple(map(int, rows))

    def _posted_role_changes(self, number: int, shown: TableMapping) -> dict[int, str]:
        """Return the new value of each column's menu that has been changed, by the column's number."""
        changes = {}
        for column, shown_value in role_values(shown).items():
            value = self._posted(f"column_{number}_{column}")
            if value and value != shown_value:
                changes[column] = value
        return changes

    def _fixed_table(self, shown: TableMapping) -> TableMapping | None:
        """Return what has been fixed so far for this table, if anything."""
        for table in self.fixed.tables:
            if (table.file, table.sheet) == (shown.file, shown.sheet):
                return table
        return None

    def _fix(self, shown: TableMapping, all_shown: InputMapping, **fields: Any) -> None:
        """Set some fields of one table's mapping in `fixed`, so that they are no longer detected."""
        shown_names = {(table.file, table.sheet) for table in all_shown.tables}
        if any((table.file, table.sheet) not in shown_names for table in self.fixed.tables):
            # `fixed` is a mapping that was saved for other files, and has their names. Replace it with the mapping
            # that it produced for these files.
            self.fixed = replace(self.fixed, tables=all_shown.tables)
        earlier = self._fixed_table(shown)
        changed = replace(earlier or TableMapping(shown.file, shown.sheet, shown.holds), **fields)
        others = [table for table in self.fixed.tables if table is not earlier]
        self.fixed = replace(self.fixed, tables=(*others, changed))

    def options(self, **general: Any) -> ReadOptions:
        """Return the options for the readers: the `general` ones, with all that this form has chosen and fixed."""
        for file, options in self.chosen.items():
            for option, value in options.items():
                values = value.split(",") if option in ("choice_column", "ignore_column") else [value]
                general.setdefault(option, []).extend(f"{file}={part.strip()}" for part in values)
        return ReadOptions(**general, mapping=self.fixed)

    def note_refusal(self, error: StablerotaError) -> list[str]:
        """Keep a reader's questions and the cells to mark, and return its problems in words."""
        if isinstance(error, AmbiguousInputError):
            self.questions = error.questions
            self.faults = error.other_problems
        elif isinstance(error, InputError):
            self.faults = error.problems
        else:
            self.faults = [Problem(str(error))]
        return list(map(str, self.faults))

    @property
    def panels(self) -> list[Panel]:
        return panels_of(self.sources, self.log, self.chosen, self.faults)

    def state(self, panels: Sequence[Panel]) -> str:
        """Return the JSON for the hidden field that tells the next request what this page showed."""
        shown = InputMapping(tuple(panel.mapping for panel in panels if panel.rows))
        return json.dumps({"fixed": self.fixed.to_dict(), "shown": shown.to_dict(), "chosen": self.chosen})


def _changed_columns(shown: TableMapping, changes: dict[int, str]) -> tuple[Column, ...]:
    """Apply the changed menus to a table's columns. A menu's value is a role, or "choice:N" for the Nth choice."""
    new_roles = {number: value.partition(":")[0] for number, value in changes.items()}
    # A role that only one column can have moves: the column that had it is now ignored.
    unique_roles = ONLY_ONE if shown.holds == "preferences" else ()
    moved_roles = set(new_roles.values()).intersection(unique_roles)
    vacated = {column.number: Role.IGNORED for column in shown.having(*moved_roles)}
    table = shown.with_roles(vacated | new_roles)

    order = _order_of_choices(shown, changes)
    is_ordered = len(order) > 1 and len(order) == len(table.having(Role.CHOICE))

    def completed(column: Column) -> Column:
        if column.role == Role.RATING and column.number in changes:
            return replace(column, of=option_in(column.heading) or "")
        if is_ordered and column.number in order:
            return replace(column, rank=order.index(column.number) + 1)
        return column

    return tuple(map(completed, table.columns))


def _order_of_choices(shown: TableMapping, changes: dict[int, str]) -> list[int]:
    """List the columns of numbered choices, first choice first. A renumbered column pushes later ones down."""
    unchanged_ranks = {
        number: int(value.partition(":")[2])
        for number, value in role_values(shown).items()
        if ":" in value and number not in changes
    }
    order = sorted(unchanged_ranks, key=lambda number: unchanged_ranks[number])
    for number, value in changes.items():
        if numbered := re.fullmatch(r"choice:([0-9]{1,4})", value):
            order.insert(max(int(numbered[1]) - 1, 0), number)
    return order
