"""Long tables: a row for each pair, with who rates, who is rated, and a rank or a score."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from stablerota.base.arrays import Bools, Int32s, int32s, pair_keys
from stablerota.base.names import quoted
from stablerota.base.report import Report
from stablerota.errors import InputError
from stablerota.formats.files.table import BLANK, Table
from stablerota.formats.headings import means_everyone, side_named
from stablerota.formats.mapping.model import DETAILS, Role, Scale, TableMapping
from stablerota.formats.tables.headed import HeadedTable
from stablerota.formats.tables.members import distinct_names, first_of_each, joined_names, name_columns, row_periods
from stablerota.formats.tables.parts import Detail, stand_in
from stablerota.formats.tables.ratings import Ratings

# A missing side is reported for at most this many rows.
_MOST_ROWS_REPORTED = 200


def read_long(table: HeadedTable, mapping: TableMapping, report: Report) -> tuple[Ratings, ...]:
    """Read the preferences of one side, or of both. Return none if the rows are said to hold both sides, and do not."""
    body = table.body
    if mapping.having(Role.RATING_BACK):
        back = _ratings(table, mapping, Role.RATING_BACK, body, report).turned()
        forth = _ratings(table, mapping, Role.RATING, body, report)
        # Both readings have the same columns of details, so the second drops them.
        return forth, replace(back, details=(), rated_details=())

    name_column = mapping.number_of(Role.NAME) or 0
    rated_column = mapping.number_of(Role.RATED) or 0
    if mapping.whose != "both":
        # Merged cells leave gaps in the leftmost column of names, but only the raters' column is filled down.
        # So if the gaps are among the rated, the table is read the other way round and then turned.
        rated_have_gaps = rated_column < name_column and len(body.column(rated_column)) < len(body.column(name_column))
        if rated_have_gaps and mapping.having(Role.RATING):
            return (turned_long(_ratings(table, _swapped(mapping), Role.RATING, body, report)),)
        return (_ratings(table, mapping, Role.RATING, body, report),)

    side_column = mapping.number_of(Role.SIDE)
    is_left = _sides_by_column(table, side_column) if side_column else _sides_by_names(table, name_column, rated_column)
    if is_left is None:
        return ()
    halves = (body.in_rows(body.row_numbers[in_half]) for in_half in (is_left, ~is_left))
    return tuple(_ratings(table, mapping, Role.RATING, half, report) for half in halves if half)


def _swapped(mapping: TableMapping) -> TableMapping:
    """Return the mapping with the roles of the raters' and the rated's columns exchanged."""
    opposite = {Role.NAME.value: Role.RATED, Role.RATED.value: Role.NAME}
    return mapping.with_roles({column.number: opposite[column.role] for column in mapping.having(*opposite)})


def turned_long(ratings: Ratings) -> Ratings:
    """Return the same numbers as the preferences of those who were rated, with a mapping that says so."""
    return replace(ratings.turned(), mapping=_swapped(ratings.mapping))


def _sides_by_column(table: HeadedTable, column: int) -> Bools:
    """For each row, whether its rater is on the left, as a column of sides says."""
    cells = table.body.column(column)
    missing = np.setdiff1d(table.body.row_numbers, cells.rows)
    if len(missing):
        raise InputError(
            cells.problem_at("The side is missing.", int(row), column) for row in missing[:_MOST_ROWS_REPORTED]
        )
    like_first: Bools = cells.identities() == 0
    return ~like_first if side_named(cells.text(0)) == "right" else like_first


def _sides_by_names(table: HeadedTable, name_column: int, rated_column: int) -> Bools | None:
    """For each row, whether its rater is on the left. Return None if all the raters are of one side.

    The sides are found by colouring the names so that every row joins two colours.
    """
    cells = table.body.in_columns([name_column, rated_column])
    rows = table.body.row_numbers
    # Each name gets a number from 1, the same in both columns.
    numbered = replace(cells, codes=cells.identities() + 1)
    raters = numbered.column(name_column).aligned(rows)
    raters = raters[_filled_down(raters)]
    rated = numbered.column(rated_column).aligned(rows)
    if not np.isin(rated[rated != BLANK], raters).any() or (raters == rated).any():
        return None

    colours, components = _two_colouring(raters, rated, size=numbered.codes.max() + 1)
    is_left: Bools = colours[raters] == 1
    clashes = colours[raters] == colours[rated]
    # Two sides that are both numbered from 1 clash too, since the same numbers stand for different members.
    if clashes.any() and (table.body.column(name_column).is_number.mean() > 0.5 or clashes.mean() > 0.5):
        return None
    # Each component could be coloured either way. That is settled only if one side's rows all come first.
    is_ambiguous = components > 1 and np.diff(is_left).sum() > 1
    if clashes.any() or is_ambiguous:
        row = int(rows[np.argmax(clashes)]) if clashes.any() else None
        message = 'The rows do not show who is on which side. Add a column "Side", or give each side its own table.'
        raise InputError(table.body.problem_at(message, row))
    return is_left


def _two_colouring(raters: Int32s, rated: Int32s, size: int) -> tuple[NDArray[np.int8], int]:
    """Colour each name 1 or -1, unlike its neighbours if that can be done. Also count the connected components.

    The first rater of each component gets the colour 1.
    """
    neighbours: dict[int, list[int]] = {rater: [] for rater in dict.fromkeys(raters.tolist())}
    for pair in np.unique(pair_keys(raters, rated)[rated != BLANK]).tolist():
        rater, choice = divmod(pair, 2**32)
        neighbours[rater].append(choice)
        neighbours.setdefault(choice, []).append(rater)
    colours = np.zeros(size, np.int8)
    components = 0
    for start in neighbours:
        if colours[start]:
            continue
        components += 1
        colours[start] = 1
        waiting = [start]
        while waiting:
            name = waiting.pop()
            uncoloured = [other for other in neighbours[name] if not colours[other]]
            colours[uncoloured] = -colours[name]
            waiting += set(uncoloured)
    return colours, components


def _filled_down(codes: Int32s) -> Int32s:
    """For each row, the index of the nearest row at or above it that has a name. Merged cells leave such gaps."""
    return int32s(np.maximum.accumulate(np.where(codes != BLANK, np.arange(len(codes)), 0)))


def _ratings(table: HeadedTable, mapping: TableMapping, role: Role, body: Table, report: Report) -> Ratings:
    """Read the rows of `body` as ratings, with the numbers in the column that has this role."""
    name_column = name_columns(mapping)[0]
    rated_column = mapping.number_of(Role.RATED) or 0
    raters = joined_names(body, name_columns(mapping), mapping.name_separator)
    rated = body.column(rated_column)
    rows_with_rated_cell = rated.rows
    scale: Scale | None
    if value_columns := mapping.having(role):
        values = body.column(value_columns[0].number)
        scale = value_columns[0].values or mapping.values
        value_heading = table.heading(value_columns[0].number)
    else:
        # Without a column of numbers, the order of the rows is the ranking.
        values = rated.reworded([str(rank) for rank in range(1, len(rated) + 1)])
        scale = "ranks"
        value_heading = ""
    if not raters or raters.rows[0] > body.rows[0]:
        raise InputError(body.problem_at("The name is missing.", int(body.rows[0]), name_column))
    if len(raters) < len(body.row_numbers):
        report.note(f"Where {table.describe(name_column)} is empty, the name above it applies.", body.name)
    if not rated.vocabulary.is_exact:
        # A star in place of a name stands for everyone else, unless another table has it as a name.
        rated = rated[~rated.where(lambda text: text == "*" and not table.others.knows(text))]
    rater_ids = raters.identities()
    rated_ids = rated.identities()

    is_orphan = ~np.isin(values.rows, rows_with_rated_cell) & ~values.where(means_everyone)
    report.refuse_all(*values.problems(is_orphan, lambda cell: f"{quoted(values.text(cell))} is given to no name."))
    values = values[~is_orphan]
    has_choice = np.isin(values.rows, rated.rows)
    rated_of = np.zeros(len(values), np.int32)
    rated_of[~has_choice] = list(map(stand_in, values[~has_choice]))
    rated_of[has_choice] = rated_ids[np.searchsorted(rated.rows, values.rows[has_choice])]
    rater_details, rated_details = _details(table, mapping, raters, rated, body)
    return Ratings(
        table=table,
        mapping=mapping,
        members=distinct_names(raters[first_of_each(rater_ids)], report),
        details=rater_details,
        report=report,
        direction="rows",
        member_heading=table.heading(name_column),
        rated_heading=table.heading(rated_column),
        rated_details=rated_details,
        rated=distinct_names(rated[first_of_each(rated_ids)], report),
        rater_of=rater_ids[np.searchsorted(raters.rows, values.rows, "right") - 1],
        rated_of=rated_of,
        period_of=row_periods(table, mapping, values.rows, report),
        values=values,
        scale=scale,
        value_heading=value_heading,
        whereabouts=(table.describe(name_column), table.describe(rated_column)),
    )


def _details(
    table: HeadedTable, mapping: TableMapping, raters: Table, rated: Table, body: Table
) -> tuple[tuple[Detail, ...], tuple[Detail, ...]]:
    """Return the details of the raters and those of the rated.

    A column belongs to the names that always come with the same value in it. If that does not decide, a column that
    only places can have goes to those whom the headings call places, and any other goes to the raters.
    """
    rater_details = []
    rated_details = []
    rater_side = side_named(table.heading(mapping.number_of(Role.NAME)))
    rated_side = side_named(table.heading(mapping.number_of(Role.RATED)))
    rated_are_places = rater_side == "left" or rated_side == "right"
    for column in mapping.having(*DETAILS):
        values = body.column(column.number)
        if not values:
            continue
        rater_names, fits_raters = _distinct_rows(raters, values)
        rated_names, fits_rated = _distinct_rows(rated, values)
        if fits_raters != fits_rated:
            is_about_rated = fits_rated
        else:
            is_about_rated = rated_are_places and column.role not in (Role.GROUP, Role.PRIORITY)
        if is_about_rated:
            rated_details.append(Detail.of(table, column, rated_names, values))
        else:
            rater_details.append(Detail.of(table, column, rater_names, values))
    return tuple(rater_details), tuple(rated_details)


def _distinct_rows(names: Table, values: Table) -> tuple[Table, bool]:
    """Return the first name cell of each pair of a name and a value, and whether every name has just one value."""
    names = names.in_rows(values.rows)
    identities = names.identities()
    _, first_cells = np.unique(pair_keys(identities, values.aligned(names.rows)), return_index=True)
    has_one_value_each = len(names) == len(values) and len(first_cells) == identities.max() + 1
    return names[np.sort(first_cells)], has_one_value_each
