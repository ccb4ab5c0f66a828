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
from stablerota.preferences.instance import Instance, instance_from_document
from stablerota.preferences.pool import Pool

_SIDES = {name_key(word): side for side, word in SIDE_WORDS.items()}


def read_exported(
    tables: Sequence[Table], min_score: float | None, labels: Mapping[str, str], report: Report
) -> Instance | None:
    """None unless this is such a workbook, and still has its layout."""
    at = next((at for at, table in enumerate(tables[:3]) if at and list(table[:1]) == [MARK]), None)
    if at is None or len({table.file for table in tables}) > 1:
        return None
    tables = [replace(t, vocabulary=Vocabulary(t.vocabulary.written, t.vocabulary.written)) for t in tables]
    version, *saved = list(tables[at].column(2)) or [""]
    if version not in map(str, VERSIONS):
        raise InputError(tables[at].problem_at("This workbook is from a newer stablerota. Upgrade to read it.", 1, 2))
    extras = {tuple(table.row(1)): table for table in tables[at + 1 :]}
    sides = [side for table in tables[:at] if (side := _side(table))]
    if (
        len(sides) != min(len(saved), 2)
        or len(sides) < at
        or len(extras.keys() & {GROUP_HEADINGS, PERIOD_HEADINGS, REFUSAL_HEADINGS}) < len(tables) - at - 1
    ):
        return None
    labels = {
        **labels,
        **{side: label for side, label in zip(SIDE_WORDS, saved, strict=False) if not name_fault(label)},
    }
    if len(sides) == 1:
        instance: Instance = Pool.of(assemble_pool(sides[0], min_score, labels["left"], report))
    else:
        instance, _ = assemble(Sides(sides[0], sides[1]), min_score, labels, report)
        instance = _with_groups_and_periods(instance, extras, report, tables[0].file)
    refusals = [table for headings, table in extras.items() if headings == REFUSAL_HEADINGS]
    return with_refusal_tables(instance, refusals, report)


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
    return instance_from_document(document, report, file)


def _side(cells: Table) -> Preferences | None:
    table = HeadedTable(cells.row(1), cells.between(2), (1,))
    if table.heading(1) != "Name" or not table.body.column(1):
        return None
    is_long = {"Choice", "Rank"} <= set(table.headings.values())
    roles = {"Name": Role.NAME, "Capacity": Role.CAPACITY} | (
        {"Choice": Role.RATED, "Rank": Role.RATING} if is_long else {}
    )

    def column(number: int) -> Column:
        heading = table.heading(number)
        is_choice = not is_long and (not heading or heading.startswith("Choice "))
        return Column(
            number,
            roles.get(heading, Role.CHOICE if is_choice else Role.IGNORED),
            heading,
            rank=number if is_choice else None,
        )

    mapping = TableMapping(cells.file, cells.sheet, values="ranks", columns=tuple(map(column, table.columns)))
    return None if mapping.shape == "names" else read_preferences(table, mapping)[0]


def _rows(table: Table, width: int) -> Iterator[tuple[int, str, list[str]]]:
    """The number of each row, the side in its first cell, and the other cells."""
    refuse_error_values(body := table.between(2))
    columns = [
        [body.vocabulary.texts[code] for code in body.column(c + 1).aligned(body.row_numbers)] for c in range(width)
    ]
    for number, side, *rest in zip(body.row_numbers.tolist(), *columns, strict=True):
        if name_key(side) not in _SIDES:
            raise InputError(
                table.problem_at(f"The side is {' or '.join(SIDE_WORDS.values())}, not {quoted(side)}.", number, 1)
            )
        yield number, _SIDES[name_key(side)], rest


def _groups(table: Table) -> dict[str, dict[str, list[str]]]:
    groups: dict[str, dict[str, list[str]]] = {}
    for _, side, (group, member) in _rows(table, len(GROUP_HEADINGS)):
        groups.setdefault(side, {}).setdefault(group, []).extend([member] if member else [])
    return groups


def _periods(table: Table) -> dict[str, Any]:
    lists: dict[tuple[str, str, str], dict[int, list[str]] | None] = {}
    for number, side, (period, name, choice, rank) in _rows(table, len(PERIOD_HEADINGS)):
        ties = lists.setdefault((period, side, name), None if rank == EVERYONE and not choice else {})
        if choice and ties is not None and rank.isdecimal() and len(rank) < 10:
            ties.setdefault(int(rank), []).append(choice)
        elif choice or (rank and ties is not None):
            raise InputError(table.problem_at("A choice needs a rank, and a rank a choice.", number, 5))
    periods: dict[str, Any] = {}
    for (period, side, name), ties in lists.items():
        ranking = None if ties is None else [tie[0] if len(tie := ties[rank]) == 1 else tie for rank in sorted(ties)]
        periods.setdefault(period, {}).setdefault(side, {})[name] = ranking
    return periods
