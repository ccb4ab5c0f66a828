"""Grids: one side down the first column, the other along the top, and ranks or scores between."""

import re
from dataclasses import replace
from itertools import islice

import numpy as np

from stablerota.base.arrays import int32s
from stablerota.base.names import name_key
from stablerota.base.report import MOST_PROBLEMS, Report
from stablerota.errors import InputError
from stablerota.formats.files.table import Table
from stablerota.formats.headings import question_in
from stablerota.formats.mapping.model import Role, TableMapping
from stablerota.formats.tables.headed import HeadedTable
from stablerota.formats.tables.members import details_of, distinct_names, first_of_each, member_rows, names_of
from stablerota.formats.tables.parts import Detail
from stablerota.formats.tables.ratings import Ratings

_NO_NAME = "This number has no name above it."


def read_grid(table: HeadedTable, mapping: TableMapping, report: Report) -> Ratings:
    """Read a grid as the preferences of its rows. `Ratings.turned` gives those of its columns."""
    columns = mapping.having(Role.RATING)
    names = names_of(table, mapping)
    headings = _rated_headings(table, mapping)
    # A name may head several columns, but only one for each period.
    periods = np.array([column.period or 0 for column in columns])
    for period in np.unique(periods):
        distinct_names(headings[periods == period], report)
    identities = headings.identities()
    rated = headings[first_of_each(identities)]
    cells = table.body.in_columns(headings.columns.tolist())

    # One row may hold the capacities of those who are rated, in place of a member's ratings.
    capacity_key = name_key(mapping.capacity_row)
    capacity_rows = names.rows[names.where(lambda text: name_key(text) == capacity_key)][:1]
    rated_details: tuple[Detail, ...] = ()
    if len(capacity_rows):
        capacities = cells.in_rows(capacity_rows).in_columns(rated.columns.tolist())
        rated_details = (Detail(Role.CAPACITY, table, names=rated.transposed(), values=capacities.transposed()),)
        cells = cells.without_rows(capacity_rows)
        names = names.without_rows(capacity_rows)

    rows = member_rows(table, mapping, names, cells, report)
    values = cells.in_rows(rows.rows)
    # A corner such as "Student \ Project" says what the rows are and what the columns are.
    corner = table.heading(mapping.number_of(Role.NAME))
    corner_parts = re.split(r"\s*[\\/|]\s*", corner, maxsplit=1)
    question = question_in(columns[0].heading) if columns[0].of else ""
    return Ratings(
        table=table,
        mapping=mapping,
        members=rows.members,
        details=details_of(table, mapping, rows.members),
        report=report,
        direction="rows",
        member_heading=corner_parts[0],
        rated_heading=corner_parts[1] if len(corner_parts) > 1 else "",
        rated_details=rated_details,
        rated=rated,
        rater_of=rows.raters_of(values),
        rated_of=identities[np.searchsorted(headings.columns, values.columns)],
        period_of=rows.periods_of(values, mapping),
        values=values,
        scale=mapping.values,
        value_heading=question or corner,
        whereabouts=("the rows", "the columns"),
    )


def _rated_headings(table: HeadedTable, mapping: TableMapping) -> Table:
    """Return a row of cells that name whom each column rates. A grid without headings has its columns numbered."""
    columns = mapping.having(Role.RATING)
    header = table.header
    names = []
    for position, column in enumerate(columns, 1):
        heading = table.heading(column.number) if header else str(position)
        names.append(column.of or heading)
    numbers = int32s([column.number for column in columns])
    nameless = table.body.in_columns(number for number, name in zip(numbers, names, strict=True) if not name)
    if nameless:
        problems = (nameless.problem(_NO_NAME, cell) for cell in range(len(nameless)))
        raise InputError(islice(problems, MOST_PROBLEMS))
    row = int(header.rows[0] if header else table.body.rows[0])
    return replace(header, rows=np.full(len(names), row, np.int32), columns=numbers).reworded(names)
