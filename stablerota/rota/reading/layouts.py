"""How a table holds a rota. Each entry has a person, a place and a period; in a grid, one of them is the heading."""

import re
from collections.abc import Iterator, Sequence
from typing import ClassVar, NamedTuple

from stablerota.base.names import NameIndex, name_key
from stablerota.errors import InputError
from stablerota.formats.detect.profile import Roles
from stablerota.formats.files.table import Table
from stablerota.formats.periods.spans import looks_like_period
from stablerota.formats.periods.spreading import spread_headings, spread_periods, spread_stays
from stablerota.formats.records import IGNORED, Cell, RecordReader, Records
from stablerota.formats.tables.headed import TOTAL, HeadedTable

_NO_PLACE = {"", "-", "--", "off", "none", "away", "leave", "n/a", "nobody", "no place", "unassigned"}
_START_TITLES = ("date", "start", "first day", "start date", "from")
_PERIOD_TITLES = ("period", "periods", "rotation", "block", "round", "term", "month", "week", *_START_TITLES, "when")
_END_TITLES = ("end", "end date", "last day", "to", "until")
_USUAL_TITLES = {
    "person": {"person", "name", "staff", "student", "trainee", "resident", "employee", "left"},
    "place": {"place", "ward", "project", "team", "site", "hospital", "department", "placement", "right"},
}
_ASIDE = re.compile(r"e-?mail( address)?|notes?|comments?|remarks?|id|phone|grade|role|capacity|seats")
_KEYS = ("person", "place", "period")


class Entry(NamedTuple):
    period: int
    person: Cell
    place: Cell | None


class Layout(NamedTuple):
    description: str
    periods: list[str]
    entries: list[Entry]


class RotaReader(RecordReader):
    holds, single_roles = "rota", (*_KEYS, "until")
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
        top, rows = table.row(start), table.between(start)
        # Where names are numbers, so may periods be: then only the corner tells headings from a row.
        is_data = top.columns[0] == rows.column_numbers[0] and self.is_name(top.text(0))
        return () if is_data or (any(map(self.is_name, top)) and self._period_column(rows)) else (start,)

    def propose(self, table: HeadedTable, given: Roles) -> Roles:
        free = [column for column in table.columns if column not in given]
        titles = {name_key(table.heading(column)): column for column in reversed(free)}
        stated = {role: column for column, role in given.items()}
        placed = [
            c for c in free if self.share(cells := table.body.column(c), self.places) > 0.5 > cells.is_number.mean()
        ]
        headed = (titles[title] for title in _PERIOD_TITLES if title in titles and titles[title] not in placed)
        is_grid = any(looks_like_period(h) and name_key(h) not in _PERIOD_TITLES for h in map(table.heading, placed))
        when = stated.get("period") or (None if is_grid else next(headed, None))
        first, *rest = table.columns
        are_names = sum(self.is_name(table.heading(column)) for column in rest) * 2 > len(rest)
        if are_names and (
            when == first or table.body.column(first).where(self.is_name).sum() * 2 < len(table.body.row_numbers)
        ):
            return self._grid(table, given, {"period": when or first})
        when = when or self._period_column(table.body)
        if stated.keys() & {"places", "people"} or not (when and len(rest) > 1):
            return self._grid(table, given, {role: stated[role] for role in _KEYS if role in stated})
        roles = {when: "period"}
        stray = table.body.column(when + 1)
        if table.header and when + 1 in free and not table.heading(when + 1) and stray.is_number.any():
            message = 'This cell has no heading. If it is one more period, write them in one cell, as in "1; 3".'
            table.report.refuse(stray[stray.is_number].problem(message, 0))
        if name_key(table.heading(when)) in _START_TITLES:
            roles |= dict.fromkeys([titles[title] for title in _END_TITLES if title in titles][:1], "until")
        for role, index in (("person", self.people), ("place", self.places)):
            if role not in stated and (columns := [column for column in free if column not in roles]):
                roles[max(columns, key=lambda column: self._fitness(table, column, role, index))] = role
        return roles

    def _fitness(self, table: HeadedTable, column: int, role: str, index: NameIndex) -> tuple[bool, bool, float]:
        known, title = self.share(table.body.column(column), index), name_key(table.heading(column))
        return known > 0.5 and title == name_key(index.label), known > 0.5 and title in _USUAL_TITLES[role], known

    def _period_column(self, rows: Table) -> int | None:
        """Of three columns, one of people and one of places: the third, if a person or a period comes again."""
        columns = {column: rows.column(column) for column in rows.column_numbers[:4]}
        nameless = [
            n for n, own in columns.items() if max(self.share(own, self.people), self.share(own, self.places)) <= 0.5
        ]
        if len(columns) != 3 or len(nameless) != 1:
            return None
        periods, others = columns.pop(nameless[0]), list(columns.values())
        people, places = sorted(others, key=lambda own: self.share(own, self.places) - self.share(own, self.people))
        if min(self.share(people, self.people), self.share(places, self.places)) <= 0.5:
            return None
        keys = periods.name_keys()
        is_whole = len(periods) == len(rows.row_numbers) and not _NO_PLACE & keys
        has_repeats = len(keys) < len(periods) or len(people.name_keys()) < len(people)
        return nameless[0] if is_whole and has_repeats else None

    def _grid(self, table: HeadedTable, given: Roles, keys: dict[str, int]) -> Roles:
        free, body = [column for column in table.columns if column not in given], table.body

        def fit(way: tuple[str, int, str]) -> tuple[float, bool, bool]:
            key, column, inner = way
            cells, corner = body.in_columns(c for c in table.columns if c != column), name_key(table.heading(column))
            known = float(cells.where(lambda text: self._names_any(text, inner)).mean()) if cells else 0
            index = self.people if key == "person" or (key, inner) == ("period", "places") else self.places
            known += self.share(table.header if key == "period" else body.column(column), index)
            return known, (corner == name_key(self.places.label)) == (inner == "people"), inner == "places"

        if not keys and free:
            # The names are in the first column that has any.
            column = next((c for c in free[:4] if body.column(c).where(self.is_name).any()), free[0])
            is_nameless = self._names_any_in(table, column, "places") and not self._names_any_in(
                table, column, "people"
            )
            column = free[0] if is_nameless and not self._names_any_in(table, free[-1], "people") else column
            keys = {"person": column, "place": column}
        inners = {"person": ["places"], "place": ["people"], "period": ["places", "people"]}
        ways = [(key, column, inner) for key, column in keys.items() for inner in inners[key]]
        if not ways:
            return {}
        key, column, inner = max(ways, key=fit)
        return {column: key} | dict.fromkeys(self._entries(table, [c for c in free if c != column], key, inner), inner)

    def _entries(self, table: HeadedTable, columns: list[int], key: str, inner: str) -> list[int]:
        """The columns of a grid that are part of the rota. One that names nobody describes the rows, or totals them."""
        headings = {column: table.heading(column) for column in columns}
        aside = [c for c, text in headings.items() if _ASIDE.fullmatch(name_key(text)) or TOTAL.fullmatch(text)]
        columns = [c for c in columns if c not in aside or (key == "period" and self.is_name(headings[c]))]
        named = [column for column in columns if self._names_any_in(table, column, inner)]
        are_dated = all(looks_like_period(headings[column]) for column in named)
        index = self.places if inner == "places" else self.people

        def belongs(column: int) -> bool:
            texts = [text for text in table.body.column(column)[:50] if name_key(text) not in _NO_PLACE]
            is_dated = looks_like_period(headings[column]) and name_key(headings[column]) not in _PERIOD_TITLES
            if self.is_name(headings[column]) if key == "period" else is_dated:
                return True
            return any(map(index.nearest, texts[:5])) if texts else not (headings[column] and are_dated)

        return [column for column in columns if column in named or not named or belongs(column)]

    def _names_any(self, text: str, inner: str) -> bool:
        if inner == "places":
            return self.places.find(text) is not None
        return any(self.people.find(part.text) is not None for part in _people_in(Cell(text), self.people))

    def _names_any_in(self, table: HeadedTable, column: int, inner: str) -> bool:
        return bool(table.body.column(column).where(lambda text: self._names_any(text, inner)).any())

    def fault(self, records: Records) -> str | None:
        roles = set(records.roles.values()) - {IGNORED}
        grids = ({"person", "places"}, {"place", "people"}, {"period", "places"}, {"period", "people"})
        if roles - {"until"} == set(_KEYS) or (roles in grids and (records.table.header or "period" not in roles)):
            return None
        return "A rota has a column of names and a column for each period, or the columns person, place and period."

    def layout(self, records: Records) -> Layout:
        columns = {role: records.cells(own[0]) for role in self.single_roles if (own := records.having(role))}
        inner, order = records.having("places", "people"), records.table.body.options.get("dates")
        if not inner:
            return self._long(columns, order)
        (key, names), by_person = next(iter(columns.items())), bool(records.having("places"))
        rows = list(zip(*map(records.cells, inner), strict=True))
        # In a grid by place, a merged cell names the place once for several rows.
        names = _filled_down(names) if key == "place" or not by_person else names
        for name in (name for name, row in zip(names, rows, strict=True) if not name.text):
            raise InputError(name.problem("This row has no name."))
        headings = list(map(records.heading, inner))
        if key == "period":
            starts = list(dict.fromkeys(names))
            periods, numbers = [cell.text for cell in starts], {cell: at for at, cell in enumerate(starts)}
            found = (
                (numbers[when], *own)
                for when, row in zip(names, rows, strict=True)
                for own in zip(headings, row, strict=True)
            )
        else:
            periods = [heading.text or str(number) for number, heading in enumerate(headings, 1)]
            found = ((at, name, cell) for name, row in zip(names, rows, strict=True) for at, cell in enumerate(row))
        entries: list[Entry] = []
        covered, periods = spread_headings(periods)
        for period, name, cell in ((number - 1, name, cell) for at, name, cell in found for number in covered[at]):
            if by_person:
                entries.append(Entry(period, name, _named(cell, self.places)))
            else:
                entries += [Entry(period, who, _named(name, self.places)) for who in _people_in(cell, self.people)]
        return Layout(f"a grid by {'person' if by_person else 'place'}", periods, entries)

    def _long(self, columns: dict[str, list[Cell]], order: str | None) -> Layout:
        people, places, periods = (columns[role] for role in _KEYS)
        for cell in (cell for pair in zip(people, periods, strict=True) for cell in pair if not cell.text):
            raise InputError(cell.problem("Each row needs a person and a period."))
        labels = [cell.text for cell in periods]
        if "until" in columns:
            owners, ends = [name_key(cell.text) for cell in people], [cell.text for cell in columns["until"]]
            covered, names = spread_stays(owners, labels, ends, order)
        else:
            covered, names = spread_periods(labels, order)
        entries = [
            Entry(number - 1, person, _named(place, self.places))
            for numbers, person, place in zip(covered, people, places, strict=True)
            for number in numbers
        ]
        return Layout("a row for each person and period", names, entries)


def _filled_down(cells: Sequence[Cell]) -> list[Cell]:
    filled = list(cells[:1])
    for cell in cells[1:]:
        filled.append(cell if cell.text else filled[-1])
    return filled


def _named(cell: Cell, index: NameIndex) -> Cell | None:
    return None if index.find(cell.text) is None and name_key(cell.text) in _NO_PLACE else cell


def names_in_cell(text: str, index: NameIndex, separators: Sequence[str] = "\n;,") -> list[str]:
    """Several names may share a cell. A comma parts them only where it is not part of a name, as in "Lee, Ann"."""
    parts = [text]
    for separator in separators:
        parts = [
            piece.strip() for part in parts for piece in (part.split(separator) if index.find(part) is None else [part])
        ]
    return parts


def _people_in(cell: Cell, people: NameIndex) -> Iterator[Cell]:
    return filter(None, (_named(cell._replace(text=part), people) for part in names_in_cell(cell.text, people)))
