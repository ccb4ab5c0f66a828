"""What the readers of rules, costs and rotas share: from a file to rows whose columns have roles."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

from stablerota.base.names import NameIndex, name_key, quoted
from stablerota.base.report import Report
from stablerota.errors import InputError, Problem
from stablerota.formats.detect.profile import Roles, given_roles
from stablerota.formats.detect.saved import matched, saved_heading_rows, settings_for, tables_holding
from stablerota.formats.files.json_text import looks_like_json, parse_json
from stablerota.formats.files.loading import load_tables, text_of, with_options, with_settings
from stablerota.formats.files.source import Source
from stablerota.formats.files.table import Table
from stablerota.formats.headings import means_nothing
from stablerota.formats.log import ReadingLog
from stablerota.formats.mapping.model import Column, Holds, Role, TableMapping
from stablerota.formats.options import ReadOptions
from stablerota.formats.tables.headed import (
    MOST_TITLE_ROWS,
    TOTAL,
    HeadedTable,
    copies_of,
    joined_headings,
    refuse_empty_heading_rows,
    refuse_error_values,
    without_remarks,
)
from stablerota.formats.tables.known_names import KnownNames

IGNORED: str = Role.IGNORED
# `RecordReader.load` returns this for a file of tables. None would not do, since it is JSON's null.
NOT_JSON: Any = object()
# This many names of each side help to tell a file's delimiter.
_NAMES_SAMPLED = 5000


class RecordCell(NamedTuple):
    """The text of one cell, and where it is for the sake of messages."""

    text: str
    row: int | None = None
    column: int | None = None
    file: str | None = None

    def problem(self, message: str) -> Problem:
        return Problem(message, self.file, self.row, self.column)


@dataclass(frozen=True, eq=False)
class Records:
    """A table whose columns each have a role."""

    table: HeadedTable
    roles: Roles

    def columns_with(self, *roles: str) -> list[int]:
        """The columns that have any of these roles."""
        return [column for column, role in self.roles.items() if role in roles]

    def heading(self, column: int) -> RecordCell:
        row = max(self.table.heading_rows, default=None)
        return RecordCell(self.table.heading(column), row, column, self.table.body.name)

    def cells(self, column: int) -> list[RecordCell]:
        """The column's cell in each row, whether it is empty or not."""
        body = self.table.body
        texts = body.column(column).texts_in(body.row_numbers)
        return [
            RecordCell(text, row, column, body.name) for text, row in zip(texts, body.row_numbers.tolist(), strict=True)
        ]


@contextmanager
def reporting(log: ReadingLog | None) -> Iterator[tuple[ReadingLog, Report]]:
    """Give a reader a log and a report, and raise the report's problems at the end.

    A caller that keeps no log still gets the warnings, through `logging`.
    """
    active_log = log or ReadingLog()
    report = Report()
    try:
        yield active_log, report
        report.raise_if_unresolved()
    finally:
        active_log.absorb(report)
    if log is None:
        for warning in report.warnings:
            logging.getLogger("stablerota").warning(warning)


@dataclass
class RecordReader(ABC):
    """Reads tables of one kind. A subclass proposes their headings and roles, and the user can overrule it."""

    holds: ClassVar[Holds]
    # Each role that a column can have, with its title.
    roles: ClassVar[Mapping[str, str]]
    # The roles that only one column can have.
    single_roles: ClassVar[tuple[str, ...]]
    # Whether every sheet that fits is read, and not only the first.
    reads_every_sheet: ClassVar[bool] = False

    people: NameIndex
    places: NameIndex
    log: ReadingLog
    report: Report

    @abstractmethod
    def heading_rows(self, table: Table) -> tuple[int, ...]:
        """Propose the rows that hold the headings."""

    @abstractmethod
    def propose(self, table: HeadedTable, given: Roles) -> Roles:
        """Propose roles for the columns that have none in `given`."""

    @abstractmethod
    def fault(self, records: Records) -> str | None:
        """Say why a table with these roles cannot be read, or return None if it can."""

    def fits(self, records: Records) -> bool:
        """Whether a sheet of a workbook holds this kind of table."""
        return not self.fault(records) and bool(records.table.body.where(self.is_name).any())

    def is_name(self, text: str) -> bool:
        return self.people.find(text) is not None or self.places.find(text) is not None

    def share_of_names(self, cells: Table, index: NameIndex) -> float:
        """Return the share of the cells that name a member. Cells that mean nothing, such as "n/a", do not count."""
        known = cells.where(lambda text: index.find(text) is not None)
        counted = known | ~cells.where(means_nothing)
        return int(known.sum()) / max(int(counted.sum()), 1)

    def first_row(self, table: Table) -> int:
        """Return the number of the first row that is not a title."""
        rows = [table.row(number) for number in table.row_numbers[: MOST_TITLE_ROWS + 1].tolist()]
        position = next((index for index, row in enumerate(rows) if len(row) > 1 or self.is_name(row.text(0))), 0)
        first = rows[position]
        if position > 0 and len(first) == 2:
            # A single cell above the second column is a heading beside an empty corner, and no title.
            above = rows[position - 1]
            if above.columns[0] == first.columns[1]:
                first = above
        return int(first.rows[0])

    def load(self, source: Source, options: ReadOptions | None) -> tuple[Any, list[Records]]:
        """Read a file. Return its JSON value and no records, or NOT_JSON and the records of its tables."""
        options = options or ReadOptions()
        saved = tables_holding(options.mapping, self.holds)
        file_options = with_settings(source, options.for_file(source.name), settings_for(saved, source.name, 0))
        text = text_of(source, file_options, self.report)
        if text is not None and looks_like_json(source, text):
            return parse_json(text, source.name), []
        tables = load_tables(source, text, file_options.get("delimiter"), self.report, self._names_as_file)
        tables = [with_options(table, replace(table, options=file_options), options) for table in tables]
        return NOT_JSON, self._records_to_read(tables, matched(saved, tables, None))

    @cached_property
    def _names_as_file(self) -> list[Source]:
        """The instance's names as a second file, since the delimiter is judged by the names in the other files."""
        names = [*self.places.names[:_NAMES_SAMPLED], *self.people.names[:_NAMES_SAMPLED]]
        return [Source("", "\n".join(names).encode())]

    @cached_property
    def _known_names(self) -> KnownNames:
        keys = set(map(name_key, [*self.people.names, *self.places.names]))
        return KnownNames(keys, keys)

    def _records_to_read(self, tables: list[Table], saved: dict[Table, TableMapping]) -> list[Records]:
        """Give roles to the columns of every sheet, and pick the sheets to read. `saved` has the user's mappings."""
        candidates: dict[Table, Records] = {}
        for table in tables:
            mapping = saved.get(table) or TableMapping(table.file, table.sheet, self.holds)
            self.log.tables[table] = replace(mapping, settings=table.options.settings)
            self.log.roles[table] = self.roles
            if mapping.whose == "ignored" or table.options.get("shape") == "ignore":
                self.report.note("Left out, as asked.", table.name)
                self.log.leave_out(table)
            else:
                candidates[table] = self._records(table, mapping)
        if not candidates:
            raise InputError(Problem("Every table is left out.", tables[0].file))

        fitting = [table for table, records in candidates.items() if self.fits(records)]
        mapped = [table for table in candidates if table in saved]
        wanted = mapped + fitting if self.reads_every_sheet else mapped or fitting[:1]
        if not wanted:
            # Reading the first sheet tells the user what is wrong with it.
            wanted = list(candidates)[:1]
        for table, records in candidates.items():
            if table in wanted:
                self._check(table, records)
            else:
                why = "another sheet was read" if table in fitting else f"it seems to hold no {self.holds}"
                self.report.warn(table.problem_at(f"Left out, as {why}."))
                self.log.leave_out(table)
        self.report.raise_if_unresolved()
        return [records for table, records in candidates.items() if table in wanted]

    def _check(self, table: Table, records: Records) -> None:
        """Report how a chosen sheet is read, and what is wrong with it."""
        self.report.absorb(records.table.report)
        repeated_roles = [role for role in self.single_roles if len(records.columns_with(role)) > 1]
        if repeated_roles:
            self.report.refuse(table.problem_at(f'Only one column can have the role "{repeated_roles[0]}".'))
        elif fault := self.fault(records):
            self.report.refuse(table.problem_at(fault))
        used = [column for column, role in records.roles.items() if role != IGNORED]
        refuse_error_values(records.table.body.in_columns(used))
        records.table.note_unused(used, self.report)

    def _records(self, cells: Table, saved: TableMapping) -> Records:
        """Find a table's headings and roles. Options come first, then the saved mapping, then what is proposed."""
        rows: tuple[int, ...]
        if header := cells.options.get("header"):
            rows = (self.first_row(cells),) if header == "yes" else ()
        elif saved.heading_rows is not None or any(column.heading for column in saved.columns):
            rows = saved_heading_rows(saved, cells)
        else:
            rows = self.heading_rows(cells)
        table = self._headed(cells, tuple(sorted(rows)))
        given = self._saved_roles(table, saved) | given_roles(table, self.roles)
        taken = set(given.values()).intersection(self.single_roles)
        proposed = {column: role for column, role in self.propose(table, given).items() if role not in taken}
        roles = dict.fromkeys(table.columns, IGNORED) | proposed | given
        columns = tuple(Column(number, role, table.heading(number)) for number, role in roles.items())
        self.log.tables[cells] = replace(self.log.tables[cells], heading_rows=table.heading_rows, columns=columns)
        self.log.headed[cells] = table
        return Records(table, roles)

    def _headed(self, table: Table, heading_rows: tuple[int, ...]) -> HeadedTable:
        """Split a table into headings and body, without titles, totals, remarks and repeated headings."""
        refuse_empty_heading_rows(table, heading_rows)
        report = Report()
        if heading_rows:
            start = heading_rows[0]
            header = joined_headings([table.row(row) for row in heading_rows])
            body = table.between(heading_rows[-1] + 1)
        else:
            start = self.first_row(table)
            header = table[:0]
            body = table.between(start)
        if table.between(0, start - 1):
            report.note(f"Skipped what is above row {start}, as a title.", table.name)
        first_cells = body.first_cells()
        totals = first_cells[first_cells.where(lambda text: TOTAL.fullmatch(text) and not self.is_name(text))]
        if totals:
            report.note(f"Skipped the row {quoted(totals.text(0))}.", table.name)
        repeated_headings = copies_of(header, body, self._known_names) if header else []
        body = body.without_rows([*totals.rows, *repeated_headings])
        body = without_remarks(body, self._known_names, report)
        return HeadedTable(header, body.with_merged_filled(), heading_rows, self._known_names, report=report)

    def _saved_roles(self, table: HeadedTable, saved: TableMapping) -> Roles:
        """Find the columns of a saved mapping by their headings, and return their roles.

        Columns that the mapping lacks, such as next term's months, are left to be judged afresh.
        """
        roles = {}
        for column in saved.columns:
            if column.role not in self.roles:
                known = ", ".join(self.roles)
                raise InputError(table.body.problem_at(f"There is no role {quoted(column.role)}. There are: {known}."))
            has_moved = column.heading and name_key(table.heading(column.number)) != name_key(column.heading)
            number = table.find_column(column.heading) if has_moved else column.number
            if number and number in table.columns:
                roles[number] = column.role
        return roles
