"""Reading back a workbook from `write_workbook`. Its mapping is known, and its names are exact."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from stablerota.base.names import name_fault, name_key, quoted
from stablerota.base.report import Report
from stablerota.errors import InputError
from stablerota.formats.files.table import Table, Vocabulary
from stablerota.formats.headings import REFUSAL_HEADINGS
from stablerota.formats.mapping.model import Column, Role, TableMapping
from stablerota.formats.tables.applying import read_preferences
from stablerota.formats.tables.assembly import assemble, assemble_pool
from stablerota.formats.tables.headed import HeadedTable, refuse_error_values
from stablerota.formats.tables.parts import Preferences, Sides
from stablerota.formats.tables.refusals import with_refusal_tables
from stablerota.formats.write.export import EVERYONE, GROUP_HEADINGS, MARK, PERIOD_HEADINGS, SIDE_WORDS, VERSIONS
from stablerota.preferences.instance import Instance
from stablerota.preferences.pool import Pool

_SIDES = {name_key(word): side for side, word in SIDE_WORDS.items()}
# A rank with more digits than this is refused.
_MOST_RANK_DIGITS = 9


def read_exported(
    tables: Sequence[Table], min_score: float | None, labels: Mapping[str, str], report: Report
) -> Instance | None:
    """Read an exported workbook. Return None if the tables are not one, or no longer have its layout.

    The layout is a sheet for each side, then the About sheet, then any sheets of groups, periods and refusals.
    """
    about_position = _position_of_about_sheet(tables)
    if about_position is None or len({table.file for table in tables}) > 1:
        return None
    tables = list(map(_with_exact_names, tables))
    side_sheets = tables[:about_position]
    about = tables[about_position]
    extra_sheets = tables[about_position + 1 :]
    version, *saved_labels = list(about.column(2)) or [""]
    if version not in map(str, VERSIONS):
        raise InputError(about.problem_at("This workbook is from a newer stablerota. Upgrade to read it.", 1, 2))

    extras = {tuple(table.row(1)): table for table in extra_sheets}
    known_extras = extras.keys() & {GROUP_HEADINGS, PERIOD_HEADINGS, REFUSAL_HEADINGS}
    sides = [side for side in map(_side, side_sheets) if side]
    has_every_side = len(sides) == len(side_sheets) == min(len(saved_labels), 2)
    if not has_every_side or len(known_extras) < len(extra_sheets):
        return None
    labels = dict(labels)
    for key, label in zip(SIDE_WORDS, saved_labels, strict=False):
        if not name_fault(label):
            labels[key] = label

    if len(sides) == 1:
        instance: Instance = Pool.of(assemble_pool(sides[0], min_score, labels["left"], report))
    else:
        instance, _ = assemble(Sides(sides[0], sides[1]), min_score, labels, report)
        instance = _with_groups_and_periods(instance, extras, report, tables[0].file)
    refusals = [table for headings, table in extras.items() if headings == REFUSAL_HEADINGS]
    return with_refusal_tables(instance, refusals, report)


def _position_of_about_sheet(tables: Sequence[Table]) -> int | None:
    """Find the sheet whose first cell is MARK. It follows the one sheet of a pool, or the sheets of two sides."""
    for position, table in enumerate(tables[1:3], 1):
        if list(table[:1]) == [MARK]:
            return position
    return None


def _with_exact_names(table: Table) -> Table:
    """Undo the cleaning of the cells, since the export wrote each name exactly."""
    written = table.vocabulary.written
    return replace(table, vocabulary=Vocabulary(written, written))


def _with_groups_and_periods(
    instance: Instance, extras: Mapping[tuple[str, ...], Table], report: Report, file: str
) -> Instance:
    if not extras.keys() & {GROUP_HEADINGS, PERIOD_HEADINGS}:
        return instance
    document = instance.to_dict()
    if table := extras.get(GROUP_HEADINGS):
        document["groups"] = _groups(table)
    if table := extras.get(PERIOD_HEADINGS):
        document["periods"] = _periods(table)
    return Instance.from_document(document, report, file)


def _side(cells: Table) -> Preferences | None:
    """Read the sheet of one side. Return None if it no longer has the headings that the export wrote."""
    table = HeadedTable(header=cells.row(1), body=cells.between(2), heading_rows=(1,))
    if table.heading(1) != "Name" or not table.body.column(1):
        return None
    is_long = {"Choice", "Rank"} <= set(table.headings.values())
    roles = {"Name": Role.NAME, "Capacity": Role.CAPACITY}
    if is_long:
        roles |= {"Choice": Role.RATED, "Rank": Role.RATING}

    def column(number: int) -> Column:
        heading = table.heading(number)
        if not is_long and (not heading or heading.startswith("Choice ")):
            return Column(number, Role.CHOICE, heading, rank=number)
        return Column(number, roles.get(heading, Role.IGNORED), heading)

    mapping = TableMapping(cells.file, cells.sheet, values="ranks", columns=tuple(map(column, table.columns)))
    return None if mapping.shape == "names" else read_preferences(table, mapping)[0]


def _rows(table: Table, width: int) -> Iterator[tuple[int, str, list[str]]]:
    """For each row below the headings, yield its number, the side in its first cell, and its other cells."""
    body = table.between(2)
    refuse_error_values(body)
    columns = [body.column(number).texts_in(body.row_numbers) for number in range(1, width + 1)]
    for number, side, *rest in zip(body.row_numbers.tolist(), *columns, strict=True):
        if name_key(side) not in _SIDES:
            raise InputError(
                table.problem_at(f"The side is {' or '.join(SIDE_WORDS.values())}, not {quoted(side)}.", number, 1)
            )
        yield number, _SIDES[name_key(side)], rest


def _groups(table: Table) -> dict[str, dict[str, list[str]]]:
    """Read the sheet of groups into the form of the JSON key "groups"."""
    groups: dict[str, dict[str, list[str]]] = {}
    for _, side, (group, member) in _rows(table, len(GROUP_HEADINGS)):
        members = groups.setdefault(side, {}).setdefault(group, [])
        if member:
            members.append(member)
    return groups


def _periods(table: Table) -> dict[str, Any]:
    """Read the sheet of lists by period into the form of the JSON key "periods"."""
    # For each period, side and member, this has the choices by rank, or None if the member accepts everyone.
    lists: dict[tuple[str, str, str], dict[int, list[str]] | None] = {}
    for number, side, (period, name, choice, rank) in _rows(table, len(PERIOD_HEADINGS)):
        accepts_all = rank == EVERYONE and not choice
        ties = lists.setdefault((period, side, name), None if accepts_all else {})
        if choice and ties is not None and rank.isdecimal() and len(rank) <= _MOST_RANK_DIGITS:
            ties.setdefault(int(rank), []).append(choice)
        elif choice or (rank and ties is not None):
            raise InputError(table.problem_at("A choice needs a rank, and a rank a choice.", number, 5))
    periods: dict[str, Any] = {}
    for (period, side, name), ties in lists.items():
        ranking = None
        if ties is not None:
            ranking = [tie[0] if len(tie) == 1 else tie for _, tie in sorted(ties.items())]
        periods.setdefault(period, {}).setdefault(side, {})[name] = ranking
    return periods
