"""Working out what each column of a rota's table holds. layouts.py describes long tables and grids.

Throughout, `free` lists the columns to which the user gave no role. The *corner* is the heading of a grid's key column.
"""

import re
from typing import ClassVar, NamedTuple

from stablerota.base.names import NameIndex, name_key
from stablerota.formats.detect.profile import Roles
from stablerota.formats.files.table import Table
from stablerota.formats.periods.spans import looks_like_period
from stablerota.formats.records import IGNORED, RecordCell, RecordReader, Records
from stablerota.formats.tables.headed import TOTAL, HeadedTable
from stablerota.rota.reading.layouts import KEY_ROLES, NO_PLACE, people_in_cell

# The headings that a long table's columns usually have. Of two that a table has, the earlier in its list is taken.
_START_TITLES = ("date", "start", "first day", "start date", "from")
_PERIOD_TITLES = ("period", "periods", "rotation", "block", "round", "term", "month", "week", *_START_TITLES, "when")
_END_TITLES = ("end", "end date", "last day", "to", "until")
_USUAL_TITLES = {
    "person": {"person", "name", "staff", "student", "trainee", "resident", "employee", "left"},
    "place": {"place", "ward", "project", "team", "site", "hospital", "department", "placement", "right"},
}
# The heading of a grid's column that describes the rows, and is no part of the rota.
_DESCRIPTIVE_TITLE = re.compile(r"e-?mail( address)?|notes?|comments?|remarks?|id|phone|grade|role|capacity|seats")
# For each role of a grid's key column, the roles that its inner columns can have.
_INNER_ROLES = {"person": ("places",), "place": ("people",), "period": ("places", "people")}

# A column holds people, or places, if more than this share of its cells name them.
_MOSTLY = 0.5
# A grid's key column is looked for among this many columns on the left.
_KEY_COLUMN_REACH = 4
# This many cells at the top of a column with no known name are read, to see whether it is empty.
_CELLS_SAMPLED = 50
# This many of that column's texts are tried as misspelt names. Each try searches all the names.
_TEXTS_TRIED_AS_MISSPELT = 5


class _GridReading(NamedTuple):
    """One way to read a table as a grid."""

    key_role: str
    key_column: int
    inner_role: str


class RotaTableReader(RecordReader):
    """Finds the headings of a rota's table, and proposes a role for each column that the user gave none."""

    holds = "rota"
    single_roles = (*KEY_ROLES, "until")
    roles: ClassVar = {
        "person": "Person",
        "place": "Place",
        "period": "Period",
        "until": "Last period",
        "places": "Places, in a grid",
        "people": "People, in a grid",
        IGNORED: "Leave out",
    }

    def heading_rows(self, table: Table) -> tuple[int, ...]:
        start = self.first_row(table)
        top_row = table.row(start)
        rows = table.between(start)
        # Where names are numbers, periods may be numbers too. Then only the corner tells headings from data.
        corner_is_a_name = top_row.columns[0] == rows.column_numbers[0] and self.is_name(top_row.text(0))
        if corner_is_a_name:
            return ()
        if any(map(self.is_name, top_row)) and self._period_column_by_content(rows):
            return ()
        return (start,)

    def propose(self, table: HeadedTable, given: Roles) -> Roles:
        free = [column for column in table.columns if column not in given]
        given_columns = {role: column for column, role in given.items()}
        period_column = given_columns.get("period") or self._period_column_by_title(table, free)

        # 1. If the headings are names, it is a grid with a row for each period.
        if self._has_a_row_for_each_period(table, period_column):
            return self._grid_roles(table, free, {"period": period_column or table.columns[0]})

        # 2. If it has a column of periods and at least two others, it is a long table.
        period_column = period_column or self._period_column_by_content(table.body)
        is_given_as_grid = "places" in given_columns or "people" in given_columns
        if period_column and len(table.columns) >= len(KEY_ROLES) and not is_given_as_grid:
            return self._long_roles(table, free, given_columns, period_column)

        # 3. Otherwise it is a grid with a column for each period.
        key_columns = {role: given_columns[role] for role in KEY_ROLES if role in given_columns}
        return self._grid_roles(table, free, key_columns)

    def fault(self, records: Records) -> str | None:
        roles = set(records.roles.values()) - {IGNORED}
        if roles - {"until"} == set(KEY_ROLES):
            return None
        is_grid = any(roles == {key, inner} for key, inner_roles in _INNER_ROLES.items() for inner in inner_roles)
        # A grid with a row for each period has its names in the headings, so it cannot do without them.
        if is_grid and (records.table.header or "period" not in roles):
            return None
        return "A rota has a column of names and a column for each period, or the columns person, place and period."

    # Where the periods are

    def _period_column_by_title(self, table: HeadedTable, free: list[int]) -> int | None:
        """The column that has a heading such as "Period" or "Month", unless the table looks like a grid."""
        place_columns = [column for column in free if self._holds_places(table, column)]
        if any(_names_one_period(table.heading(column)) for column in place_columns):
            return None
        # "Rotation" may head the places as well as the periods.
        titled = _columns_titled(table, free, _PERIOD_TITLES)
        return next((column for column in titled if column not in place_columns), None)

    def _holds_places(self, table: HeadedTable, column: int) -> bool:
        """Whether most cells name places. Numbers do not count, since they might be periods."""
        cells = table.body.column(column)
        return bool(self.share_of_names(cells, self.places) > _MOSTLY and cells.is_number.mean() < _MOSTLY)

    def _has_a_row_for_each_period(self, table: HeadedTable, period_column: int | None) -> bool:
        first, *others = table.columns
        names_in_headings = sum(self.is_name(table.heading(column)) for column in others)
        if names_in_headings <= _MOSTLY * len(others):
            return False
        if period_column == first:
            return True
        names_in_first_column = table.body.column(first).where(self.is_name).sum()
        return bool(names_in_first_column < _MOSTLY * len(table.body.row_numbers))

    def _period_column_by_content(self, rows: Table) -> int | None:
        """In a table of three columns, of which one holds people and one places, the third column.

        It must be filled in every row, and some person or period must come twice. Otherwise it could be anything.
        """
        if len(rows.column_numbers) != len(KEY_ROLES):
            return None
        columns = {number: rows.column(number) for number in rows.column_numbers}
        people_share = {number: self.share_of_names(cells, self.people) for number, cells in columns.items()}
        places_share = {number: self.share_of_names(cells, self.places) for number, cells in columns.items()}
        without_names = [number for number in columns if max(people_share[number], places_share[number]) <= _MOSTLY]
        if len(without_names) != 1:
            return None
        period_column = without_names[0]
        with_names = [number for number in columns if number != period_column]
        person_column, place_column = sorted(with_names, key=lambda number: places_share[number] - people_share[number])
        if min(people_share[person_column], places_share[place_column]) <= _MOSTLY:
            return None

        periods = columns[period_column]
        people = columns[person_column]
        distinct_periods = periods.name_keys()
        is_filled = len(periods) == len(rows.row_numbers) and not NO_PLACE & distinct_periods
        has_repeats = len(distinct_periods) < len(periods) or len(people.name_keys()) < len(people)
        return period_column if is_filled and has_repeats else None

    # Long tables

    def _long_roles(
        self, table: HeadedTable, free: list[int], given_columns: dict[str, int], period_column: int
    ) -> Roles:
        _refuse_spilled_periods(table, free, period_column)
        roles = {period_column: "period"}
        if name_key(table.heading(period_column)) in _START_TITLES:
            end_columns = _columns_titled(table, free, _END_TITLES)
            if end_columns:
                roles[end_columns[0]] = "until"
        for role, index in (("person", self.people), ("place", self.places)):
            candidates = [column for column in free if column not in roles]
            if candidates and role not in given_columns:
                best = max(candidates, key=lambda column: self._column_score(table, column, role, index))
                roles[best] = role
        return roles

    def _column_score(self, table: HeadedTable, column: int, role: str, index: NameIndex) -> tuple[bool, bool, float]:
        """How well a column suits the role "person" or "place". Its heading counts only if its cells fit too."""
        known_share = self.share_of_names(table.body.column(column), index)
        title = name_key(table.heading(column))
        cells_fit = known_share > _MOSTLY
        has_the_sides_label = cells_fit and title == name_key(index.label)
        has_a_usual_title = cells_fit and title in _USUAL_TITLES[role]
        return has_the_sides_label, has_a_usual_title, known_share

    # Grids

    def _grid_roles(self, table: HeadedTable, free: list[int], key_columns: dict[str, int]) -> Roles:
        """The roles of the best reading as a grid. `key_columns` has the candidates for the key column, by role."""
        if not key_columns:
            if not free:
                return {}
            column = self._likely_key_column(table, free)
            key_columns = {"person": column, "place": column}
        readings = [
            _GridReading(key_role, column, inner_role)
            for key_role, column in key_columns.items()
            for inner_role in _INNER_ROLES[key_role]
        ]
        best = max(readings, key=lambda reading: self._grid_score(table, reading))
        others = [column for column in free if column != best.key_column]
        inner_columns = self._inner_columns(table, others, best)
        return {best.key_column: best.key_role} | dict.fromkeys(inner_columns, best.inner_role)

    def _likely_key_column(self, table: HeadedTable, free: list[int]) -> int:
        """The first column that has any known name, or else the first of all."""
        with_names = (
            column for column in free[:_KEY_COLUMN_REACH] if table.body.column(column).where(self.is_name).any()
        )
        column = next(with_names, free[0])
        # A column of places with no people after it is no key column. It is the first period of a grid by person in
        # which every person is unknown.
        has_places = self._column_names_any(table, column, "places")
        has_people = self._column_names_any(table, column, "people")
        if has_places and not has_people and not self._column_names_any(table, free[-1], "people"):
            return free[0]
        return column

    def _grid_score(self, table: HeadedTable, reading: _GridReading) -> tuple[float, bool, bool]:
        """How well a reading fits, as a key that is greatest for the best one.

        The share of names that it recognises counts first, and then whether the corner agrees with it. In a tie, a grid
        by person wins.
        """
        key_role, key_column, inner_role = reading
        is_by_person = inner_role == "places"
        inner_cells = table.body.in_columns(column for column in table.columns if column != key_column)
        inner_share = 0.0
        if inner_cells:
            inner_share = float(inner_cells.where(lambda text: self._text_names_any(text, inner_role)).mean())
        owners = table.header if key_role == "period" else table.body.column(key_column)
        owner_share = self.share_of_names(owners, self.people if is_by_person else self.places)
        corner_says_by_place = name_key(table.heading(key_column)) == name_key(self.places.label)
        corner_agrees = corner_says_by_place != is_by_person
        return inner_share + owner_share, corner_agrees, is_by_person

    def _inner_columns(self, table: HeadedTable, columns: list[int], reading: _GridReading) -> list[int]:
        """The columns that are part of the rota. The others describe the rows, or total them."""
        headings = {column: table.heading(column) for column in columns}
        headings_are_names = reading.key_role == "period"
        candidates = [
            column
            for column, heading in headings.items()
            if not _is_descriptive(heading) or (headings_are_names and self.is_name(heading))
        ]
        with_names = [column for column in candidates if self._column_names_any(table, column, reading.inner_role)]
        if not with_names:
            return candidates
        others_are_dated = all(looks_like_period(headings[column]) for column in with_names)
        index = self.places if reading.inner_role == "places" else self.people

        def belongs_without_names(column: int) -> bool:
            heading = headings[column]
            heading_fits = self.is_name(heading) if headings_are_names else _names_one_period(heading)
            if heading_fits:
                return True
            texts = [text for text in table.body.column(column)[:_CELLS_SAMPLED] if name_key(text) not in NO_PLACE]
            if texts:
                return any(map(index.nearest, texts[:_TEXTS_TRIED_AS_MISSPELT]))
            # An empty column is a period in which nobody has a place, unless its heading is the odd one out.
            return not (heading and others_are_dated)

        return [column for column in candidates if column in with_names or belongs_without_names(column)]

    def _column_names_any(self, table: HeadedTable, column: int, role: str) -> bool:
        """Whether some cell of a column names any of the "people", or of the "places", whichever `role` is."""
        return bool(table.body.column(column).where(lambda text: self._text_names_any(text, role)).any())

    def _text_names_any(self, text: str, role: str) -> bool:
        if role == "places":
            return self.places.find(text) is not None
        return any(self.people.find(part.text) is not None for part in people_in_cell(RecordCell(text), self.people))


def _columns_titled(table: HeadedTable, columns: list[int], titles: tuple[str, ...]) -> list[int]:
    """The leftmost of the columns under each of these titles, in the order of the titles."""
    column_of_title: dict[str, int] = {}
    for column in columns:
        column_of_title.setdefault(name_key(table.heading(column)), column)
    return [column_of_title[title] for title in titles if title in column_of_title]


def _names_one_period(heading: str) -> bool:
    """Whether a heading is one such as "March" or "Block 2", and not a title such as "Block"."""
    return looks_like_period(heading) and name_key(heading) not in _PERIOD_TITLES


def _is_descriptive(heading: str) -> bool:
    return bool(_DESCRIPTIVE_TITLE.fullmatch(name_key(heading)) or TOTAL.fullmatch(heading))


def _refuse_spilled_periods(table: HeadedTable, free: list[int], period_column: int) -> None:
    """Refuse numbers under no heading beside the periods. They come of writing 1,3 in a CSV file without quotes."""
    next_column = period_column + 1
    cells = table.body.column(next_column)
    if table.header and next_column in free and not table.heading(next_column) and cells.is_number.any():
        message = 'This cell has no heading. If it is one more period, write them in one cell, as in "1; 3".'
        table.report.refuse(cells[cells.is_number].problem(message, 0))
