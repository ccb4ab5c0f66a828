"""The panel that a page shows for each table: its first rows, its rows with problems, and each column's role."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import ClassVar

from stablerota.errors import Problem
from stablerota.formats import Column, ReadingLog, Source, TableMapping
from stablerota.formats.files.table import Table
from stablerota.formats.mapping.model import ROLE_TITLES, Role
from stablerota.formats.options import FILE_OPTIONS

# Rows below the headings that a panel shows. Raising this limit or the next four shows more of a table, and makes the
# preview slower to update.
_BODY_ROWS = 5
# Title, heading and body rows that a panel shows in all. If a title takes many rows, its first ones are left out.
_MOST_TOP_ROWS = 20
# Further rows that a panel shows because they have a problem.
_FAULTY_ROWS = 3
# Columns that a panel shows.
_MOST_COLUMNS = 100
# Characters that a panel shows of each cell.
_MOST_CHARACTERS = 80
# Up to this many columns of choices are numbered in the menus, so that the user can put them in order.
_MOST_NUMBERED_CHOICES = 12
# How many of the first rows are offered as the heading row.
_SINGLE_HEADING_ROWS = 8
# How many of the first rows are offered in pairs, as two heading rows.
_PAIRED_HEADING_ROWS = 4
# A panel does not offer these options, because its menus of roles and heading rows take their place.
COLUMN_OPTIONS = ("role", "header", "name_column", "capacity_column", "choice_column", "ignore_column")
# The only options that a panel offers for a table of rules, costs or a rota.
_TEXT_OPTIONS = ("decimal", "dates", "delimiter", "encoding")


@dataclass(frozen=True)
class PreviewRow:
    number: int
    kind: str  # "title", "heading" or "body".
    cells: list[tuple[str, bool]]  # Each text, and whether that cell has a problem.


@dataclass(frozen=True)
class Panel:
    """One table as the page shows it. It has no rows if the file gave no table."""

    option_specs: ClassVar = FILE_OPTIONS

    name: str
    mapping: TableMapping
    chosen: Mapping[str, str]  # The options that the user has set for this table.
    rows: list[PreviewRow] = field(default_factory=list)
    row_count: int = 0
    role_titles: Mapping[str, str] = field(default_factory=dict)  # The roles on offer, with their labels.

    @property
    def columns(self) -> list[tuple[Column, str]]:
        """The columns that are shown, each with the value of its menu."""
        values = role_values(self.mapping)
        return [(column, values[column.number]) for column in self.mapping.columns[:_MOST_COLUMNS]]

    def roles_for(self, value: str) -> list[tuple[str, str]]:
        """Return the values and labels in the menu of a column that is now set to `value`."""
        choices = self.mapping.having(Role.CHOICE)
        # A column that is not a choice yet would become one more.
        choice_count = len(choices) if value.startswith(Role.CHOICE) else len(choices) + 1
        menu = []
        for role, title in self.role_titles.items():
            if role == Role.CHOICE and choice_count > 1 and _can_be_numbered(choices):
                menu += [(f"choice:{rank}", f"Choice {rank}") for rank in range(1, choice_count + 1)]
            else:
                menu.append((role, title))
        return menu

    @property
    def heading_choices(self) -> list[tuple[str, str, bool]]:
        """The menu of heading rows. Each entry is a value, a label, and whether it is selected."""
        present = self.mapping.heading_rows
        numbers = [row.number for row in self.rows]
        single_rows = [(number,) for number in numbers[:_SINGLE_HEADING_ROWS]]
        row_pairs = pairwise(numbers[:_PAIRED_HEADING_ROWS])
        menu = [("", "Automatic", True)] if present is None else []
        for rows in sorted({(), *single_rows, *row_pairs, present or ()}):
            value = " ".join(map(str, rows)) or "none"
            menu.append((value, self._heading_label(rows), rows == present))
        return menu

    def _heading_label(self, rows: tuple[int, ...]) -> str:
        if not rows:
            return "There are none"
        noun = "Column" if self.mapping.transposed else "Row"
        if len(rows) > 1:
            noun += "s"
        return f"{noun} {' and '.join(map(str, rows))}"

    @property
    def options(self) -> tuple[list[str], list[str]]:
        """The options to show at once, and those to fold away."""
        if self.mapping.holds != "preferences":
            return [], list(_TEXT_OPTIONS)
        first = ["shape", "whose"] if self.rows else []
        if self.mapping.having(Role.RATING):
            first += ["raters", "words" if self.mapping.words else "values"]
        return first, [option for option in FILE_OPTIONS if option not in (*first, *COLUMN_OPTIONS)]

    def detected(self, option: str) -> str:
        """Say what was detected for an option that the user has left open."""
        mapping = self.mapping
        if option == "words":
            ranked_words = [word for word, rank in mapping.words.items() if rank]
            return ">".join(sorted(ranked_words, key=lambda word: mapping.words[word]))
        if option in self.chosen:
            return ""
        value = self._detected_shape if option == "shape" else getattr(mapping, option, None)
        return FILE_OPTIONS[option].values.get(value or "", "")

    @property
    def _detected_shape(self) -> str | None:
        """The table's shape as a value of the option "shape", which has two more values than the mapping's field."""
        if self.mapping.whose == "ignored":
            return "ignore"
        if self.mapping.shape == "names" and self.mapping.having(Role.CAPACITY):
            return "capacities"
        return self.mapping.shape


def role_values(mapping: TableMapping) -> dict[int, str]:
    """Return what the menu over each column is set to: its role, or "choice:N" if the choices are numbered."""
    values = {column.number: column.role for column in mapping.columns}
    choices = mapping.having(Role.CHOICE)
    if len(choices) > 1 and _can_be_numbered(choices):
        ranks = {}
        rank = 0
        for column in choices:
            # A column without a rank of its own follows the one before it.
            rank = column.rank or rank + 1
            ranks[column.number] = rank
        for position, number in enumerate(sorted(ranks, key=lambda number: ranks[number]), 1):
            values[number] = f"choice:{position}"
    return values


def _can_be_numbered(choices: Sequence[Column]) -> bool:
    return len(choices) <= _MOST_NUMBERED_CHOICES and not any(column.period for column in choices)


def panels_of(
    sources: Sequence[Source], log: ReadingLog, chosen: Mapping[str, Mapping[str, str]], faults: Sequence[Problem]
) -> list[Panel]:
    """Make a panel for each table, then for each file that gave none or has options for all its sheets."""
    panels = [_panel(table, log, chosen.get(table.name, {}), faults) for table in log.tables]
    files_with_tables = {table.file for table in log.tables}
    files_without_tables = [source.name for source in sources if source.name not in files_with_tables]
    table_names = {panel.name for panel in panels}
    for name in dict.fromkeys([*files_without_tables, *chosen]):
        if name not in table_names:
            panels.append(Panel(name, TableMapping(name), chosen.get(name, {})))
    return panels


def _panel(table: Table, log: ReadingLog, chosen: Mapping[str, str], faults: Sequence[Problem]) -> Panel:
    mapping = log.tables[table]
    cells = table
    faulty_cells = {(fault.row, fault.column) for fault in faults if fault.file == table.name}
    if mapping.transposed:
        cells = table.transposed()
        faulty_cells = {(column, row) for row, column in faulty_cells}
    last_heading_row = max(mapping.heading_rows or (0,))
    if not mapping.columns:
        headings = _texts_in_row(cells, last_heading_row)
        columns = (Column(number, Role.IGNORED, headings.get(number, "")) for number in cells.column_numbers)
        mapping = replace(mapping, columns=tuple(columns))

    filled_rows = cells.row_numbers
    rows_above_body = int((filled_rows <= last_heading_row).sum())
    top_rows = filled_rows[: rows_above_body + _BODY_ROWS].tolist()[-_MOST_TOP_ROWS:]
    faulty_rows = sorted({row for row, _ in faulty_cells if row and row not in top_rows})[:_FAULTY_ROWS]
    rows = [_preview_row(cells, mapping, number, faulty_cells) for number in sorted([*top_rows, *faulty_rows])]
    role_titles = log.roles.get(table, ROLE_TITLES)
    return Panel(table.name, mapping, chosen, rows=rows, row_count=len(filled_rows), role_titles=role_titles)


def _preview_row(
    table: Table, mapping: TableMapping, number: int, faulty_cells: set[tuple[int | None, int | None]]
) -> PreviewRow:
    """Describe one row. `faulty_cells` has rows and columns, and a column of None stands for the whole row."""
    heading_rows = mapping.heading_rows or ()
    if number in heading_rows:
        kind = "heading"
    elif number < max(heading_rows, default=0):
        kind = "title"
    else:
        kind = "body"
    texts = _texts_in_row(table, number)
    cells = []
    for column in mapping.columns[:_MOST_COLUMNS]:
        is_faulty = (number, column.number) in faulty_cells or (number, None) in faulty_cells
        cells.append((texts.get(column.number, "")[:_MOST_CHARACTERS], is_faulty))
    return PreviewRow(number, kind, cells)


def _texts_in_row(table: Table, number: int) -> dict[int, str]:
    """Return the texts of a row's filled cells, by column."""
    row = table.row(number)
    return dict(zip(row.columns.tolist(), row, strict=True))
