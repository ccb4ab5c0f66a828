"""A table of what people cannot take: the headings `Name` and `Cannot`, and a row for each pair."""

from collections.abc import Sequence

import numpy as np

from stablerota.base.arrays import Ints, pair_keys
from stablerota.base.names import name_key, quoted
from stablerota.base.report import Report
from stablerota.formats.files.table import Table
from stablerota.formats.headings import REFUSAL_HEADINGS
from stablerota.formats.tables.parts import UNKNOWN, look_up
from stablerota.preferences.instance import Instance


def holds_refusals(table: Table) -> bool:
    return _heading_row(table) is not None and table.options.get("shape") != "ignore"


def _heading_row(table: Table) -> int | None:
    """Return the first row with several cells, if it has just the two headings, in either order.

    The rows above it are titles.
    """
    followed_in_row = np.flatnonzero(np.diff(table.rows) == 0)
    if not len(followed_in_row):
        return None
    row = int(table.rows[followed_in_row[0]])
    return row if sorted(map(name_key, table.row(row))) == sorted(map(name_key, REFUSAL_HEADINGS)) else None


def with_refusal_tables(instance: Instance, tables: Sequence[Table], report: Report) -> Instance:
    """The instance with the refusals of tables that `holds_refusals` has picked."""
    for table in tables:
        report.note(f"Read as what the {instance.left.label} cannot take.", table.name)
        people, refused = _read_refusals(instance, table, report)
        report.raise_if_unresolved()
        instance = instance.with_refusals(people, refused)
    return instance


def _read_refusals(instance: Instance, table: Table, report: Report) -> tuple[Ints, Ints]:
    """Return the index of the person and of the refused choice for each row, and report the rows that are wrong."""
    heading_row = _heading_row(table) or 0
    headings = table.row(heading_row)
    columns = dict(zip(map(name_key, headings), headings.column_numbers, strict=True))
    name_column, choice_column = (columns[name_key(heading)] for heading in REFUSAL_HEADINGS)
    body = table.between(heading_row + 1)
    names = body.column(name_column)
    choices = body.column(choice_column)
    strays = ~np.isin(body.columns, [name_column, choice_column]) | ~np.isin(body.rows, names.rows)
    advice = "Each row has one name, and one choice that they cannot take."
    report.refuse_all(*body.problems(strays, lambda cell: f"{quoted(body.text(cell))} is out of place. {advice}"))

    names = names.in_rows(choices.rows)
    choices = choices.in_rows(names.rows)
    people = look_up(names, instance.left.index, report)
    refused = look_up(choices, instance.right.index, report)
    known = (people != UNKNOWN) & (refused != UNKNOWN)
    named = instance.left.without_rest()
    listed = known & np.isin(pair_keys(people, refused), pair_keys(named.raters, named.choices))

    def contradiction(cell: int) -> str:
        return f"{quoted(names.text(cell))} also has {quoted(choices.text(cell))} in their list. Remove one of the two."

    report.refuse_all(*choices.problems(listed, contradiction))
    return people[known], refused[known]
