"""The member that each row of a table belongs to. A member has one row, or one for each period."""

from dataclasses import dataclass, replace

import numpy as np

from stablerota.base.arrays import Bools, Int32s, int32s, pair_keys
from stablerota.base.limits import MAX_MEMBERS
from stablerota.base.names import name_fault, quoted
from stablerota.base.report import Report, first_few_quoted
from stablerota.errors import InputError
from stablerota.formats.files.table import Table
from stablerota.formats.headings import means_nothing
from stablerota.formats.mapping.model import DETAILS, Role, TableMapping
from stablerota.formats.periods.spreading import number_periods
from stablerota.formats.tables.headed import HeadedTable
from stablerota.formats.tables.parts import Detail, first_position
from stablerota.formats.tables.timestamps import latest_rows

TOO_MANY_NAMES = f"The table has more than the limit of {MAX_MEMBERS:,} names."
# The note on the order of the periods names at most this many.
_MOST_PERIODS_NOTED = 12


@dataclass(frozen=True)
class MemberRows:
    """The members of a table, and the rows that belong to them."""

    members: Table  # One cell for each member, with their name.
    rows: Int32s  # The numbers of the rows that are read. An answer that a later one replaced is not among them.
    owners: Int32s  # The index of the member of each of those rows.
    periods: Int32s | None  # The period of each of those rows, or None if the table has no column of periods.

    def raters_of(self, cells: Table) -> Int32s:
        """The index of the member whose row each cell is in."""
        return self.owners[np.searchsorted(self.rows, cells.rows)]

    def periods_of(self, cells: Table, mapping: TableMapping) -> Int32s | None:
        """The period of each cell, from its row or else from its column. None if the table has no periods."""
        if self.periods is not None:
            return self.periods[np.searchsorted(self.rows, cells.rows)]
        periods = {column.number: column.period for column in mapping.columns if column.period}
        if not periods:
            return None
        by_column = np.zeros(max(column.number for column in mapping.columns) + 1, np.int32)
        by_column[list(periods)] = list(periods.values())
        return by_column[cells.columns]


def name_columns(mapping: TableMapping) -> list[int]:
    """The columns that hold the parts of a name, in the order in which they are joined."""
    return [column.number for column in sorted(mapping.having(Role.NAME), key=lambda column: column.rank or 0)]


def joined_names(body: Table, columns: list[int], separator: str = " ") -> Table:
    """Return a cell for each row that has a name, with the parts from these columns joined."""
    if len(columns) == 1:
        return body.column(columns[0])
    rows = body.in_columns(columns).row_numbers
    parts = [body.column(column).texts_in(rows) for column in columns]
    names = [separator.join(filter(None, name)) for name in zip(*parts, strict=True)]
    return replace(body, rows=rows, columns=np.full(len(rows), min(columns), np.int32)).reworded(names)


def names_of(table: HeadedTable, mapping: TableMapping) -> Table:
    """The name in each row. Without a column of names, the rows are numbered."""
    body = table.body
    columns = name_columns(mapping)
    if len(body.row_numbers) > MAX_MEMBERS:
        raise InputError(body.problem_at(TOO_MANY_NAMES))
    if not columns:
        first = 0 if first_position(mapping) == 0 else 1
        cells = body.first_cells()
        table.report.note(f"There is no column of names, so the rows are numbered from {first}.", body.name)
        return cells.reworded([str(first + index) for index in range(len(cells))])
    names = joined_names(body, columns, mapping.name_separator)
    if not names:
        raise InputError(body.problem_at("The column of names is empty.", None, columns[0]))
    return names


def member_rows(table: HeadedTable, mapping: TableMapping, names: Table, cells: Table, report: Report) -> MemberRows:
    """Find the member of each row. A row that has any of `cells` and no name is reported.

    A name may come twice only for two periods, or in the answers to a form, of which the latest counts.
    """
    orphans = cells.without_rows(names.rows)
    nameless = orphans[~orphans.where(means_nothing)].row_numbers
    column = int(names.columns[0]) if names else None
    report.refuse_all((names.problem_at("The name is missing.", int(row), column) for row in nameless), len(nameless))
    periods = row_periods(table, mapping, names.rows, report)
    identities = names.identities()
    if periods is not None:
        # A row repeats another only if it has the same period too.
        _, numbers = np.unique(pair_keys(identities, periods), return_inverse=True)
        identities = int32s(numbers)
    repeated = np.bincount(identities)[identities] > 1
    kept = np.ones(len(names), bool)
    time_column = mapping.number_of(Role.TIME)
    if time_column and repeated.any():
        kept = latest_rows(table.body.column(time_column), names.rows, identities, repeated, report)
        repeaters = names[kept & repeated].names()
        report.note(
            f"Kept the latest answer of those who answered more than once: {first_few_quoted(repeaters)}.", names.name
        )
    names = names[kept]

    if periods is None:
        members = distinct_names(names, report)
        return MemberRows(members, members.rows, owners=np.arange(len(members), dtype=np.int32), periods=None)
    for period in np.unique(periods[kept & repeated]):
        distinct_names(names[periods[kept] == period], report)
    owners = names.identities()
    members = distinct_names(names[first_of_each(owners)], report)
    return MemberRows(members, names.rows, owners, periods[kept])


def row_periods(table: HeadedTable, mapping: TableMapping, rows: Int32s, report: Report) -> Int32s | None:
    """The period of each of these rows, or 0 for a row that names none."""
    column = mapping.number_of(Role.PERIOD)
    if column is None:
        return None
    cells = table.body.column(column)
    cells = cells[~cells.where(means_nothing)]
    codes = cells.codes_by_appearance()
    numbers, names = number_periods([cells.vocabulary.texts[code] for code in codes])
    report.note(
        f"Read {table.describe(column)} as periods, in the order {first_few_quoted(names, _MOST_PERIODS_NOTED)}.",
        cells.name,
    )
    by_code = np.zeros(len(cells.vocabulary.texts), np.int32)
    by_code[codes] = numbers
    return by_code[cells.aligned(rows)]


def details_of(table: HeadedTable, mapping: TableMapping, names: Table) -> tuple[Detail, ...]:
    """Return each column of details, with its values in the rows of these names."""
    columns = mapping.having(*DETAILS)
    return tuple(Detail.of(table, column, names, table.body.column(column.number)) for column in columns)


def first_of_each(identities: Int32s) -> Bools:
    """Mark the first cell of each of `Table.identities`. They are numbered as they appear, so it sets a new maximum."""
    return np.diff(np.maximum.accumulate(identities), prepend=-1) > 0


def distinct_names(names: Table, report: Report) -> Table:
    """Return the first cell of each name, and report each name that comes again or is not allowed."""
    identities = names.identities()
    is_first = first_of_each(identities)
    first_cells = np.flatnonzero(is_first)

    def given_twice(cell: int) -> str:
        # A Problem has the row and the column as the file has them, even if the table was transposed.
        here = names.problem("", cell)
        earlier = names.problem("", int(first_cells[identities[cell]]))
        where = f"column {earlier.column}" if earlier.row == here.row else f"row {earlier.row}"
        return f"{quoted(names.text(cell))} is given twice: here and in {where}."

    def not_allowed(cell: int) -> str:
        return f"The name {quoted(names.text(cell))} {name_fault(names.text(cell))}."

    report.refuse_all(*names.problems(~is_first, given_twice))
    report.refuse_all(*names.problems(names.where(name_fault) & is_first, not_allowed))
    return names[is_first]
