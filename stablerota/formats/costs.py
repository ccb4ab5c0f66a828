"""Reading the costs that a user gives to pairs of a person and a place."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from typing import Any, ClassVar

from stablerota.base.limits import MAX_PERIODS
from stablerota.base.names import NameIndex, quoted
from stablerota.base.report import Question, Report
from stablerota.errors import InputError, Problem
from stablerota.formats.detect.profile import Roles
from stablerota.formats.files.numbers import decimal_mark, parse_number
from stablerota.formats.files.source import Source
from stablerota.formats.files.table import Table
from stablerota.formats.headings import heads_periods, is_never_a_name, means_everyone, means_nothing, side_named
from stablerota.formats.log import ReadingLog
from stablerota.formats.options import FILE_OPTIONS, ReadOptions
from stablerota.formats.periods.index import NamedPeriod, PeriodIndex
from stablerota.formats.periods.spans import day_in
from stablerota.formats.records import IGNORED, NOT_JSON, RecordCell, RecordReader, Records, reporting
from stablerota.formats.tables.headed import TOTAL, HeadedTable
from stablerota.preferences.instance import Instance

# A person, a place, a cost, and the periods that it is for.
_Row = tuple[RecordCell, RecordCell, RecordCell, RecordCell | None]
# A heading such as "Ward" adds this to a column's share of names. It is small, so that the heading decides only where
# both sides have the same names.
_HEADING_WEIGHT = 0.001
# A table of rows has a person, a place and a cost. A further column may hold periods.
_BASIC_COLUMNS = 3
# This many cells of a column are checked to tell dates from costs.
_DATES_SAMPLED = 20
# For a role ("person" or "place") and a column, the share of the column's cells that name someone of that role.
_NameShares = dict[tuple[str, int], float]


def read_costs(
    source: Source,
    instance: Instance,
    options: ReadOptions | None = None,
    *,
    periods: Sequence[NamedPeriod | str] = (),
    log: ReadingLog | None = None,
) -> dict[tuple[Any, ...], float]:
    """Read the costs of pairs.

    Parameters
    ----------
    source : Source
        Rows of person, place and cost; a grid of people by places, either way round; or JSON triples.
        For a rota, a row may also have its periods.
    instance : Instance
    options : ReadOptions, optional
    periods : sequence of Period or str, optional
        Those of the rota, so that rows can give them by name or by date.
    log : ReadingLog, optional
        Gets the notes, the warnings and the mapping. Without it, warnings go to `logging`.

    Returns
    -------
    dict
        The cost of each (person, place) or (person, place, period), spelt as in the instance.

    Raises
    ------
    InputError
        With every unknown name, cost that is no number, and pair that is given twice.

    Examples
    --------
    >>> instance = Instance.from_dict({"left": {"Ann": ["ICU"]}, "right": {"ICU": None}})
    >>> read_costs(Source("costs.csv", b"Name,Ward,Cost\\nann,icu,2.5"), instance)
    {('Ann', 'ICU'): 2.5}
    """
    people = NameIndex(instance.left.names, instance.left.label)
    places = NameIndex(instance.right.names, instance.right.label)
    date_order = (options or ReadOptions()).for_file(source.name).get("dates")
    period_index = PeriodIndex(periods, MAX_PERIODS, date_order)
    costs: dict[tuple[Any, ...], float] = {}
    with reporting(log) as (log, report):
        document, tables = _CostReader(people, places, log, report).load(source, options)
        rows: Iterable[_Row]
        if document is NOT_JSON:
            rows = [row for records in tables for row in _table_rows(records)]
            decimal = _decimal_mark_of(rows, tables[0].table.body)
        else:
            rows = _json_rows(document, source.name)
            decimal = "point"
        for person_cell, place_cell, cost_cell, period_cell in rows:
            person = _spelling(person_cell, people, report)
            place = _spelling(place_cell, places, report)
            keys = [(person, place, *ending) for ending in _key_endings(period_cell, period_index, report)]
            cost = parse_number(cost_cell.text, decimal)
            if math.isnan(cost):
                report.refuse(cost_cell.problem(f"A cost must be a number, not {quoted(cost_cell.text)}."))
            elif person and place and any(key in costs for key in keys):
                report.refuse(cost_cell.problem(f"The cost of {quoted(person)} at {quoted(place)} is given twice."))
            costs |= dict.fromkeys(keys, cost)
    return costs


def _key_endings(cell: RecordCell | None, index: PeriodIndex, report: Report) -> list[tuple[int, ...]]:
    """Return what follows the pair in each key of a row: one period, or nothing if the cost is for every period."""
    if cell is None or not cell.text or means_everyone(cell.text) or means_nothing(cell.text):
        return [()]
    try:
        return [(period,) for period in index.find(cell.text)]
    except InputError as error:
        report.refuse(cell.problem(str(error)))
        return []


def _spelling(cell: RecordCell, index: NameIndex, report: Report) -> str:
    """Return the name in a cell as the instance spells it. An unknown name is reported, and gives ""."""
    if (number := index.find(cell.text)) is None:
        report.refuse(cell.problem(index.unknown(cell.text)))
        return ""
    return index.names[number]


def _decimal_mark_of(rows: list[_Row], table: Table) -> str:
    """Return "point" or "comma". If a comma could be read either way, raise a question for the user."""
    evident_mark, doubtful = decimal_mark(cost.text for _, _, cost, _ in rows)
    mark = table.options.get("decimal") or evident_mark
    if not mark and doubtful and "," in doubtful:
        report = Report()
        text = f"The comma in {quoted(doubtful)} could mark decimals or thousands. Which is it?"
        report.ask(Question(table.name, "decimal", text, FILE_OPTIONS["decimal"].values))
        report.raise_if_unresolved()
    return mark or "point"


class _JsonCell(RecordCell):
    """One value of a JSON entry [person, place, cost]. Its `row` is the number of that entry."""

    def problem(self, message: str) -> Problem:
        return Problem(f"Entry {self.row}: {message}", self.file)


def _json_rows(value: Any, file: str) -> Iterator[_Row]:
    if not isinstance(value, list) or not all(isinstance(row, list) and len(row) in (3, 4) for row in value):
        raise InputError(Problem("Costs in JSON are a list of [person, place, cost], with a period or without.", file))
    for number, row in enumerate(value, 1):
        cells = [_JsonCell(str(part), row=number, file=file) for part in row]
        has_period = len(row) == 4 and row[3] is not None
        yield cells[0], cells[1], cells[2], cells[3] if has_period else None


def _table_rows(records: Records) -> Iterator[_Row]:
    """Yield a row for each cost. In a grid, the heading of a column of costs gives the name that the rows lack."""

    def cells_of(role: str) -> list[RecordCell]:
        columns = records.columns_with(role)
        return records.cells(columns[0]) if columns else []

    people = cells_of("person")
    places = cells_of("place")
    periods = cells_of("period")
    is_grid = not (people and places)
    for column in records.columns_with("cost"):
        costs = records.cells(column)
        headings = [records.heading(column)] * len(costs)
        rows = zip(people or headings, places or headings, costs, periods or repeat(None), strict=False)
        for person, place, cost, period in rows:
            # A grid may have gaps, but a row that names a pair must give its cost.
            needs_cost = not is_grid and person.text and place.text
            if needs_cost or (cost.text and not means_nothing(cost.text)):
                yield person, place, cost, period


class _CostReader(RecordReader):
    """Finds the columns of a table of costs, which has a row for each pair or is a grid."""

    holds = "costs"
    single_roles = ("person", "place", "period")
    roles: ClassVar = {"person": "Person", "place": "Place", "cost": "Cost", "period": "Period", IGNORED: "Leave out"}

    def heading_rows(self, table: Table) -> tuple[int, ...]:
        start = self.first_row(table)
        top = table.row(start)
        body = table.between(start + 1)
        # A grid's row of headings may start further right than its body, and leave the corner empty.
        has_corner = not body or top.columns[0] <= body.column_numbers[0]
        if not has_corner:
            return (start,)
        first_column = body.column(int(top.columns[0]))
        first_column_holds_costs = (
            bool(first_column)
            and first_column.is_number.all()
            and not top.is_number[0]
            and not first_column.where(self.is_name).all()
        )
        if self.is_name(top.text(0)) and not first_column_holds_costs:
            return ()
        # The top row may be data that starts with a misspelt name. It then has a number in the column of costs.
        number_shares = body.column_shares(body.is_number)
        nameless = [column for column, text in zip(top.columns.tolist(), top, strict=True) if not self.is_name(text)]
        has_cost = any(number_shares.get(column, 1) > 0.5 and top.column(column).is_number.all() for column in nameless)
        return () if has_cost and len(top) == _BASIC_COLUMNS else (start,)

    def propose(self, table: HeadedTable, given: Roles) -> Roles:
        period = {} if "period" in given.values() else self._period_column(table, given)
        return period | self._name_and_cost_columns(table, given | period)

    def _period_column(self, table: HeadedTable, given: Roles) -> Roles:
        """Find the column of periods. Its heading is not enough, since "Rotation" may also head the places."""
        if len(table.columns) <= _BASIC_COLUMNS:
            return {}
        for column in table.columns:
            if column in given:
                continue
            heading = table.heading(column)
            cells = table.body.column(column)
            # If places are named by numbers, periods look like them. So a column with numbers is not taken for places.
            holds_places = not cells.is_number.any() and self.share_of_names(cells, self.places) > 0.5
            if heads_periods(heading) and not holds_places and not self.is_name(heading):
                return {column: "period"}
        return {}

    def _name_shares(self, table: HeadedTable, columns: list[int]) -> _NameShares:
        shares = {}
        for role, side, index in (("person", "left", self.people), ("place", "right", self.places)):
            for column in columns:
                shares[role, column] = self.share_of_names(table.body.column(column), index)
                if side_named(table.heading(column)) == side:
                    shares[role, column] += _HEADING_WEIGHT
        return shares

    def _name_and_cost_columns(self, table: HeadedTable, given: Roles) -> Roles:
        free = [column for column in table.columns if column not in given]
        shares = self._name_shares(table, free)
        headed_by_name = [column for column in table.columns if self.is_name(table.heading(column))]
        has_numbers_under_name = any(table.body.column(column).is_number.any() for column in headed_by_name)
        if has_numbers_under_name or (headed_by_name and len(free) < _BASIC_COLUMNS):
            return self._grid_columns(table, given, shares, headed_by_name)

        # Each role takes the first free column that mostly holds its names, or else the first free column.
        roles = dict(given)
        chosen = {}
        for role in ("person", "place"):
            columns = [column for column in free if column not in roles]
            if columns and role not in roles.values():
                chosen[role] = next((column for column in columns if shares[role, column] > 0.5), columns[0])
                roles[chosen[role]] = role
        if len(chosen) == 2:
            fit_as_chosen = shares["person", chosen["person"]] + shares["place", chosen["place"]]
            fit_if_swapped = shares["person", chosen["place"]] + shares["place", chosen["person"]]
            if fit_if_swapped > fit_as_chosen:
                roles[chosen["person"]] = "place"
                roles[chosen["place"]] = "person"
        if "cost" in given.values():
            return roles
        return roles | self._cost_column(table, [column for column in free if column not in roles])

    def _cost_column(self, table: HeadedTable, free: list[int]) -> Roles:
        """Pick the column of costs among the free ones, and ask if several could be it."""
        candidates = [column for column in free if re.search(r"\bcosts?\b", table.heading(column), re.IGNORECASE)]
        if len(candidates) != 1:
            numeric = [column for column in free if _is_mostly_numbers(table.body.column(column))]
            undated = [column for column in numeric if not _holds_days(table, column)]
            candidates = undated or numeric or free[:1]
        if len(candidates) > 1:
            text = f"Columns {candidates[0]} and {candidates[1]} could each hold the costs. Which does?"
            choices = {f"{column}:cost": table.describe(column) for column in candidates}
            table.report.ask(Question(table.body.name, "role", text, choices))
        return dict.fromkeys(candidates[:1], "cost")

    def _grid_columns(self, table: HeadedTable, given: Roles, shares: _NameShares, headed_by_name: list[int]) -> Roles:
        """Find a grid's column of names and its columns of costs."""
        # If the rows are people then the headings are places, and the other way round.
        heading_names = {"person": self.places, "place": self.people}

        def fit(candidate: tuple[str, int]) -> float:
            index = heading_names[candidate[0]]
            known_headings = sum(index.find(table.heading(column)) is not None for column in headed_by_name)
            return shares[candidate] + known_headings / len(headed_by_name)

        candidates = [(role, column) for column, role in given.items() if role in heading_names]
        if not candidates:
            candidates = [(role, column) for role, column in shares if column not in headed_by_name]
            candidates.sort(key=fit, reverse=True)
        if not candidates:
            return {}
        row_role, name_column = candidates[0]
        index = heading_names[row_role]
        roles = {}
        for column in table.columns:
            if column == name_column or column in given:
                continue
            heading = table.heading(column)
            has_numbers = table.body.column(column).is_number.any()
            if column in headed_by_name:
                roles[column] = "cost"
            elif not has_numbers or TOTAL.fullmatch(heading) or is_never_a_name(heading):
                continue
            elif not heading or index.nearest(heading):
                # The name is missing or misspelt, which reading the costs will report.
                roles[column] = "cost"
            else:
                message = f"{index.unknown(heading)} Its numbers were left out."
                table.report.warn(table.body.problem_at(message, None, column))
        return roles | {name_column: row_role}

    def fault(self, records: Records) -> str | None:
        name_columns = len(records.columns_with("person", "place"))
        cost_columns = len(records.columns_with("cost"))
        has_row_per_pair = name_columns == 2 and cost_columns == 1
        is_grid = name_columns == 1 and cost_columns and records.table.header
        if has_row_per_pair or is_grid:
            return None
        return "Each row needs a person, a place and a cost. Or give a grid of people by places."


def _is_mostly_numbers(cells: Table) -> bool:
    return bool(cells and cells.is_number.mean() >= 0.5)


def _holds_days(table: HeadedTable, column: int) -> bool:
    """Whether a column's numbers are dates, as a spreadsheet stores them."""
    is_dated = re.search(r"\b(date|day|start|end|from|until|updated)\b", table.heading(column), re.IGNORECASE)
    return bool(is_dated) and all(map(day_in, table.body.column(column)[:_DATES_SAMPLED]))
