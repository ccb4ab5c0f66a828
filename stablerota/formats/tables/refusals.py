"""A table of what people cannot take: the headings `Name` and `Cannot`, and a row for each pair."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stablerota.base.arrays import Ints, pair_keys
from stablerota.base.names import name_key, quoted
from stablerota.base.report import Report
from stablerota.formats.files.table import Table
from stablerota.formats.headings import REFUSAL_HEADINGS
from stablerota.formats.tables.parts import look_up
from stablerota.preferences.instance import Instance
from stablerota.preferences.pool import Pool
from stablerota.preferences.pool_lists import without_own_names
from stablerota.preferences.refusals import refusing_in_periods


def holds_refusals(table: Table) -> bool:
    return _heading_row(table) is not None and table.options.get("shape") != "ignore"


def _heading_row(table: Table) -> int | None:
    """The first row with several cells, if it has just the two headings, in either order. Rows above it are titles."""
    second_cells = np.flatnonzero(np.diff(table.rows) == 0)
    if not len(second_cells):
        return None
    row = int(table.rows[second_cells[0]])
    return row if sorted(map(name_key, table.row(row))) == sorted(map(name_key, REFUSAL_HEADINGS)) else None


def with_refusal_tables(instance: Instance, tables: Sequence[Table], report: Report) -> Instance:
    """The instance with the refusals of tables that `holds_refusals` has picked."""
    for table in tables:
        report.note(f"Read as what the {instance.left.label} cannot take.", table.name)
        people, refused = _read(instance, table, report)
        report.raise_if_unresolved()
        instance = refusing(instance, people, refused)
    return instance


def _read(instance: Instance, table: Table, report: Report) -> tuple[Ints, Ints]:
    heading_row = _heading_row(table) or 0
    headings = table.row(heading_row)
    columns = dict(zip(map(name_key, headings), headings.column_numbers, strict=True))
    name_column, choice_column = (columns[name_key(heading)] for heading in REFUSAL_HEADINGS)
    body = table.between(heading_row + 1)
    names, choices = body.column(name_column), body.column(choice_column)
    strays = ~np.isin(body.columns, [name_column, choice_column]) | ~np.isin(body.rows, names.rows)
    advice = "Each row has one name, and one choice that they cannot take."
    report.refuse_all(*body.problems(strays, lambda cell: f"{quoted(body.text(cell))} is out of place. {advice}"))

    names, choices = names.in_rows(choices.rows), choices.in_rows(names.rows)
    people, refused = look_up(names, instance.left.index, report), look_up(choices, instance.right.index, report)
    known, named = (people >= 0) & (refused >= 0), instance.left.without_rest()
    listed = known & np.isin(pair_keys(people, refused), pair_keys(named.raters, named.choices))

    def contradiction(cell: int) -> str:
        return f"{quoted(names.text(cell))} also has {quoted(choices.text(cell))} in their list. Remove one of the two."

    report.refuse_all(*choices.problems(listed, contradiction))
    return people[known], refused[known]


def refusing(instance: Instance, people: Ints, refused: Ints) -> Instance:
    """The instance with more refusals: for each, the index of the person and of what they refuse."""
    places = len(instance.right)
    if not instance.two_sided:
        of_others = people != refused
        return Pool.of(without_own_names(instance.left.with_refusals(people[of_others], refused[of_others], places)))
    left = instance.left.with_refusals(people, refused, places)
    return replace(instance, left=left, period_lists=refusing_in_periods(left, instance.period_lists, places))
