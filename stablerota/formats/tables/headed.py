"""A table split into its headings and its body, without the titles above and the remarks and totals below.

The *corner* is the first cell of the headings, above the column of names.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from stablerota.base.names import name_key, quoted
from stablerota.base.report import Report, first_few_quoted
from stablerota.errors import InputError
from stablerota.formats.files.table import ERROR_VALUE, UNSAVED_FORMULA, Table
from stablerota.formats.headings import Hint, hint_of, is_never_a_name
from stablerota.formats.tables.known_names import KnownNames

# The headings, or the data, must start within this many filled rows after the first.
MOST_TITLE_ROWS = 30
# To tell whether a row is a title, this many rows below it are searched for headings.
_ROWS_SEARCHED_FOR_HEADINGS = 5
# Only this many rows at the end of a table can be totals.
_LAST_ROWS_FOR_TOTALS = 5
# A table's title is made of at most this many cells.
_MOST_TITLE_CELLS = 10
# At most this many rows are compared with the headings, to find copies of them.
_MOST_COPIES_CHECKED = 100
# A table is taken for a grid with no corner only if more than this share of its values are numbers.
_GRID_NUMBER_SHARE = 0.8
# A message names at most this many columns.
_MOST_COLUMNS_DESCRIBED = 8
# A message shows at most this much of a column's heading.
_HEADING_CHARACTERS_SHOWN = 40
TOTAL = re.compile(r"(grand |sub)?totals?:?|sum:?|summe|gesamt|average|mean", re.I)
# A remark starts with a comment mark, a rule or a word such as "Source", or has a colon, or has five words or more.
_REMARK = re.compile(
    r"#|\*|//|.*: |(\S+ ){4}|(source|notes?|generated|exported|printed|end of|page \d)\b|-{3}|`{3}", re.I
)
_CORNER_HINTS = (Hint.NAME, Hint.GIVEN_NAME, Hint.FAMILY_NAME, Hint.ID, Hint.EMAIL, Hint.TIME, Hint.SIDE)
# SurveyMonkey puts this under a question that has one column.
ANSWER_LABEL = re.compile(r"(open-ended )?response", re.I)
# Each cell in the third row of a Qualtrics export starts like this.
IMPORT_ID = re.compile(r"""\{["']ImportId""")


@dataclass(frozen=True, eq=False)
class HeadedTable:
    """A table's headings and body. `others` has the names in the other tables, and `report` says what was skipped."""

    header: Table  # One row, or empty if the table has no headings.
    body: Table
    heading_rows: tuple[int, ...] = ()
    others: KnownNames = field(default_factory=KnownNames)
    title: str = ""
    report: Report = field(default_factory=Report)

    @cached_property
    def headings(self) -> dict[int, str]:
        return dict(zip(self.header.columns.tolist(), self.header, strict=True))

    @cached_property
    def columns(self) -> list[int]:
        return sorted({*self.headings, *self.body.column_numbers})

    def heading(self, column: int | None) -> str:
        return self.headings.get(column or 0, "")

    def describe(self, *columns: int) -> str:
        """Name some columns for a message, with their headings. In a transposed table they are called rows."""
        kind = "row" if self.body.flipped else "column"
        parts = []
        for column in columns[:_MOST_COLUMNS_DESCRIBED]:
            if column in self.headings:
                parts.append(f"{kind} {column} ({quoted(self.headings[column], _HEADING_CHARACTERS_SHOWN)})")
            else:
                parts.append(f"{kind} {column}")
        description = ", ".join(parts)
        if len(columns) > _MOST_COLUMNS_DESCRIBED:
            description += f" and {len(columns) - _MOST_COLUMNS_DESCRIBED:,} more"
        return description

    def note_unused(self, used: Iterable[int], report: Report) -> None:
        if unused := sorted(set(self.body.column_numbers) - set(used)):
            report.note(f"Left out {self.describe(*unused)}.", self.body.name)

    def find_column(self, wanted: str) -> int | None:
        """Find a column by its heading, or else by its number."""
        for column, heading in self.headings.items():
            if name_key(heading) == name_key(wanted):
                return column
        if re.fullmatch(r"[0-9]{1,9}", wanted) and int(wanted) in self.columns:
            return int(wanted)
        return None

    def fresh_report(self) -> Report:
        """Return a copy of the report. Each way to read the table gets its own, and only the chosen way's is shown."""
        report = Report()
        report.absorb(self.report)
        return report


def refuse_empty_heading_rows(table: Table, heading_rows: Sequence[int]) -> None:
    for row in heading_rows:
        if not 0 < row <= table.rows[-1] or not table.row(row):
            raise InputError(table.problem_at(f"Row {row} is empty, so it holds no headings."))


def headed_table(table: Table, heading_rows: Sequence[int], others: KnownNames) -> HeadedTable:
    """Split a table of preferences at its heading rows, of which it may have none."""
    rows = sorted(set(heading_rows))
    refuse_empty_heading_rows(table, rows)
    if rows:
        start = rows[0]
        header, body = _header_and_body(table, rows, others)
    else:
        start = first_row(table, others)
        header = table[:0]
        body = table.between(start)

    report = Report()
    titles = table.between(0, start - 1)
    if titles:
        skipped = titles.problem_at(f"Skipped {first_few_quoted(list(titles), 2)} as a title.", int(titles.rows[0]))
        if rows:
            report.note(str(skipped))
        else:
            # With no headings below it, what was skipped may have been a member's row.
            report.warn(skipped)
    if len(rows) > 1:
        report.note(f"Took the headings from rows {rows[0]} to {rows[-1]}.", table.name)
    body = without_remarks(body, others, report)
    if not body:
        raise InputError(table.problem_at("There is nothing below the headings.", start))
    title = " ".join(titles[:_MOST_TITLE_CELLS])
    return HeadedTable(header, body, heading_rows=tuple(rows), others=others, title=title, report=report)


def _header_and_body(table: Table, heading_rows: list[int], others: KnownNames) -> tuple[Table, Table]:
    start = heading_rows[0]
    has_rows_between = len(table.between(start, heading_rows[-1]).row_numbers) > len(heading_rows)
    body = table.between(start).without_rows(heading_rows) if has_rows_between else table.between(heading_rows[-1] + 1)
    header = joined_headings([table.row(row) for row in heading_rows])
    top_row = table.row(start)
    if any(map(hint_of, top_row)):
        body = body.without_rows(copies_of(top_row, body, others))
    if lacks_corner(header, body, others):
        header = replace(header, columns=header.columns + 1)
    return header, body


def joined_headings(rows: Sequence[Table]) -> Table:
    """Join several rows of headings into one.

    A question that spans several columns gives "Question [part]" for each, which is how Google Forms writes it.
    """
    rows = [row for row in rows if not IMPORT_ID.match(row.text(0))] or rows
    if len(rows) == 1:
        return rows[0]
    upper, lower = (dict(zip(row.columns.tolist(), row, strict=True)) for row in rows[-2:])
    # Qualtrics has a different code over each "Question - part". SurveyMonkey has a question over its first part.
    upper_row_has_codes = upper.keys() == lower.keys() and len(set(upper.values())) == len(upper)
    question = ""
    headings = {}
    for column in sorted(upper | lower):
        question = upper.get(column, question)
        part = lower.get(column, "")
        if upper_row_has_codes:
            question, _, part = part.removesuffix(" - Selected Choice").rpartition(" - ")
        if not part or ANSWER_LABEL.fullmatch(part):
            headings[column] = question
        elif question and not is_never_a_name(part):
            headings[column] = f"{question} [{part}]"
        else:
            headings[column] = part
    columns = np.array(list(headings), np.int32)
    last_row = rows[-1]
    cells = replace(last_row, rows=np.full(len(columns), last_row.rows[0], np.int32), columns=columns)
    return cells.reworded(list(headings.values()))


def is_corner(text: str) -> bool:
    """Whether a text is a word that starts a row of headings, such as "Name"."""
    is_heading_word = hint_of(text) in _CORNER_HINTS or name_key(text) in ("rank", "places")
    return is_heading_word and not re.search(r"[\d{]", text)


def first_row(table: Table, others: KnownNames) -> int:
    """Return the number of the first row that is not a title."""
    rows = [table.row(number) for number in table.row_numbers[: MOST_TITLE_ROWS + 1].tolist()]
    first = next((row for index, row in enumerate(rows) if not _is_title(row, rows[index + 1 :], others)), rows[0])
    return int(first.rows[0])


def _is_title(row: Table, later_rows: list[Table], others: KnownNames) -> bool:
    first_text = row.text(0)
    known_names = others.anywhere if len(row) == 1 else others.below
    if not later_rows or name_key(first_text) in known_names:
        return False
    if first_text.startswith("# "):
        return True
    next_rows = later_rows[:_ROWS_SEARCHED_FOR_HEADINGS]
    heading_rows = [
        later for later in next_rows if is_corner(later.text(0)) and name_key(later.text(0)) not in others.below
    ]
    if len(row) == 1:
        return bool(heading_rows) or any(len(later) > 1 for later in later_rows)

    # A row of several cells, such as "Exported on, 3 May", is a title only if it holds no data and headings follow.
    if row.is_number.sum() > 1 or any(name_key(text) in others.anywhere for text in row[~row.is_number]):
        return False
    # A row that starts further right than the data does is a row of headings with an empty corner.
    heading_rows += [later for later in next_rows if later.columns[0] > later_rows[-1].columns[0]]
    return any(len(later) > len(row) or (len(later) > 1 and not is_corner(first_text)) for later in heading_rows)


def copies_of(header: Table, rest: Table, others: KnownNames) -> list[int]:
    """Return the rows that repeat the headings, as happens where files were pasted together."""
    if name_key(header.text(0)) in others.below and not is_corner(header.text(0)):
        return []
    keys = list(map(name_key, header))
    first_column = rest.column(int(header.columns[0]))
    starts_alike = first_column.where(lambda text: name_key(text) == keys[0])
    rows = first_column.rows[starts_alike][:_MOST_COPIES_CHECKED].tolist()
    return [row for row in rows if list(map(name_key, rest.row(row))) == keys]


def lacks_corner(first: Table, rest: Table, others: KnownNames) -> bool:
    """Whether the `first` row is a grid's headings with no cell for the corner, as R writes them."""
    if len(first) < 2 or not rest or first.is_number.any():
        return False
    is_one_cell_short = rest.column_numbers[-1] == first.columns[-1] + 1
    if not is_one_cell_short or name_key(first.text(0)) not in others.below:
        return False
    is_number = rest.is_number[rest.columns > first.columns[0]]
    return len(is_number) > 0 and is_number.mean() > _GRID_NUMBER_SHARE


def without_remarks(body: Table, others: KnownNames, report: Report) -> Table:
    """Drop the rows that are remarks or totals, with a warning for each. A known name is never taken for one."""
    if not body:
        return body
    first_cells = body.first_cells()
    reads_as_remark = first_cells.where(lambda text: _REMARK.match(text) and name_key(text) not in others.anywhere)
    is_marked = first_cells.where(lambda text: text.startswith(("# ", "---", ":--")))
    # A cell that is alone in its row stands out only if the table has several columns.
    stands_alone = (np.bincount(body.rows)[first_cells.rows] == 1) & (len(body.column_numbers) > 1)
    is_remark = reads_as_remark & (stands_alone | is_marked)

    reads_as_total = first_cells.where(lambda text: TOTAL.fullmatch(text) and name_key(text) not in others.below)
    is_near_end = np.arange(len(first_cells)) >= len(first_cells) - _LAST_ROWS_FOR_TOTALS
    skipped = is_remark | (reads_as_total & is_near_end)
    report.warn_all(*first_cells.problems(skipped, lambda cell: f"Skipped the row {quoted(first_cells.text(cell))}."))
    return body.without_rows(first_cells.rows[skipped]) if skipped.any() else body


def refuse_error_values(cells: Table) -> None:
    """Raise InputError for the cells that hold a spreadsheet's error, or a formula with no saved value."""

    def message(cell: int) -> str:
        if cells.text(cell) == UNSAVED_FORMULA:
            return "This formula has no saved value. Open the workbook in a spreadsheet program, and save it again."
        return f"{quoted(cells.text(cell))} is a spreadsheet's error, not a value. Mend the formula, or empty the cell."

    if cells.vocabulary.has_errors:
        report = Report()
        report.refuse_all(*cells.problems(cells.where(ERROR_VALUE.fullmatch), message))
        report.raise_if_unresolved()
