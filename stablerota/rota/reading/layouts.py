"""The entries of a rota's table, once the roles of its columns are known. columns.py works out those roles.

Each entry has a person, a place and a period. A *long* table has a column for each of the three. A *grid* has one of
them in its key column, another in its headings, and the third in its inner cells.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from stablerota.base.names import NameIndex, name_key
from stablerota.errors import InputError
from stablerota.formats.periods.spreading import spread_headings, spread_periods, spread_stays
from stablerota.formats.records import RecordCell, Records

# What people write in a cell to mean "no place".
NO_PLACE = {"", "-", "--", "off", "none", "away", "leave", "n/a", "nobody", "no place", "unassigned"}
# The roles of the three columns of a long table. The key column of a grid has one of them.
KEY_ROLES = ("person", "place", "period")


class RotaEntry(NamedTuple):
    """One person's place in one period, as it was typed."""

    period: int  # Counted from 0.
    person: RecordCell
    place: RecordCell | None


class RotaLayout(NamedTuple):
    """What a table or a JSON document holds."""

    description: str  # These words follow "Read as".
    periods: list[str]  # The name of each period.
    entries: list[RotaEntry]


class _GridCell(NamedTuple):
    """An inner cell of a grid, with the two things that its row and its column stand for."""

    label: int  # The index of its period's label. One label, such as "1-3", may cover several periods.
    owner: RecordCell  # The person whose place the cell gives, or the place whose people it gives.
    cell: RecordCell


def layout_of(records: Records, people: NameIndex, places: NameIndex) -> RotaLayout:
    """The entries of one table whose columns have been given roles."""
    if records.columns_with("places", "people"):
        return _grid_layout(records, people, places)
    return _long_layout(records, places)


def _column_of(records: Records, role: str) -> list[RecordCell]:
    return records.cells(records.columns_with(role)[0])


def _grid_layout(records: Records, people: NameIndex, places: NameIndex) -> RotaLayout:
    is_by_person = bool(records.columns_with("places"))
    labels, cells = _grid_cells(records)
    periods_of_label, period_names = spread_headings(labels)
    entries = []
    for label, owner, cell in cells:
        for period in periods_of_label[label]:
            if is_by_person:
                entries.append(RotaEntry(period - 1, owner, _unless_empty(cell, places)))
            else:
                place = _unless_empty(owner, places)
                entries += [RotaEntry(period - 1, person, place) for person in people_in_cell(cell, people)]
    description = "a grid by person" if is_by_person else "a grid by place"
    return RotaLayout(description, period_names, entries)


def _grid_cells(records: Records) -> tuple[list[str], list[_GridCell]]:
    """The labels of a grid's periods, and its inner cells row by row."""
    key_role = next(role for role in KEY_ROLES if records.columns_with(role))
    keys = _column_of(records, key_role)
    # In a grid by place, a merged cell may be the key of several rows.
    if key_role == "place" or not records.columns_with("places"):
        keys = _filled_down(keys)
    for key in keys:
        if not key.text:
            raise InputError(key.problem("This row has no name."))
    inner_columns = records.columns_with("places", "people")
    headings = [records.heading(column) for column in inner_columns]
    rows = zip(*map(records.cells, inner_columns), strict=True)

    cells = []
    if key_role == "period":
        label_of_key = {key: label for label, key in enumerate(dict.fromkeys(keys))}
        for key, row in zip(keys, rows, strict=True):
            cells += [_GridCell(label_of_key[key], heading, cell) for heading, cell in zip(headings, row, strict=True)]
        return [key.text for key in label_of_key], cells
    for key, row in zip(keys, rows, strict=True):
        cells += [_GridCell(label, key, cell) for label, cell in enumerate(row)]
    return [heading.text or str(number) for number, heading in enumerate(headings, 1)], cells


def _long_layout(records: Records, places: NameIndex) -> RotaLayout:
    person_cells = _column_of(records, "person")
    place_cells = _column_of(records, "place")
    period_cells = _column_of(records, "period")
    for person, period in zip(person_cells, period_cells, strict=True):
        for cell in (person, period):
            if not cell.text:
                raise InputError(cell.problem("Each row needs a person and a period."))

    labels = [cell.text for cell in period_cells]
    date_order = records.table.body.options.get("dates")
    if records.columns_with("until"):
        owners = [name_key(cell.text) for cell in person_cells]
        ends = [cell.text for cell in _column_of(records, "until")]
        periods_of_row, period_names = spread_stays(owners, labels, ends, date_order)
    else:
        periods_of_row, period_names = spread_periods(labels, date_order)

    entries = []
    for periods, person, place in zip(periods_of_row, person_cells, place_cells, strict=True):
        entries += [RotaEntry(number - 1, person, _unless_empty(place, places)) for number in periods]
    return RotaLayout("a row for each person and period", period_names, entries)


def _filled_down(cells: Sequence[RecordCell]) -> list[RecordCell]:
    """The cells, with each blank one replaced by the one above it."""
    filled = list(cells[:1])
    for cell in cells[1:]:
        filled.append(cell if cell.text else filled[-1])
    return filled


def _unless_empty(cell: RecordCell, index: NameIndex) -> RecordCell | None:
    """The cell, or None if it has a word such as "off" that is not also one of the index's names."""
    means_nothing = index.find(cell.text) is None and name_key(cell.text) in NO_PLACE
    return None if means_nothing else cell


def names_in_cell(text: str, index: NameIndex, separators: Sequence[str] = "\n;,") -> list[str]:
    """Split a cell that may hold several names. A known name, such as "Lee, Ann", is never split."""
    parts = [text]
    for separator in separators:
        smaller_parts = []
        for part in parts:
            pieces = part.split(separator) if index.find(part) is None else [part]
            smaller_parts += [piece.strip() for piece in pieces]
        parts = smaller_parts
    return parts


def people_in_cell(cell: RecordCell, people: NameIndex) -> Iterator[RecordCell]:
    """A cell for each name in a cell of people. They all keep the position of that cell."""
    for name in names_in_cell(cell.text, people):
        person = _unless_empty(cell._replace(text=name), people)
        if person is not None:
            yield person
