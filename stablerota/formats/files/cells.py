"""Writing cells so that a spreadsheet program never runs a user's text as a formula."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from typing import Any

# This matches text that could start a formula. Such text is *guarded* with an apostrophe. If it already has
# apostrophes before the formula it gets one more, so that reading can always take one off.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@＝＋－＠]|[\t\r\n])")
# A spreadsheet keeps 15 digits, so a whole number from here on would be rounded.
_LARGEST_EXACT = 10**15

Cell = str | int | float | None


def csv_cell(value: Cell) -> Cell:
    """Guard a cell of CSV, so that a spreadsheet program does not run it as a formula.

    Parameters
    ----------
    value : str, int, float or None

    Returns
    -------
    str, int, float or None
        Text that could start a formula gets an apostrophe before it, which the readers take off again.

    Examples
    --------
    >>> [csv_cell(value) for value in ("=1+1", "Ann", -1)]
    ["'=1+1", 'Ann', -1]
    """
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def unguarded(text: str) -> str:
    """Undo `csv_cell`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_lines(rows: Iterable[Iterable[Cell]]) -> Iterator[str]:
    """Write rows as CSV, with every cell guarded by `csv_cell`.

    Parameters
    ----------
    rows : iterable of iterables of str, int, float or None

    Returns
    -------
    iterator of str
        A line for each row, made as it is asked for.

    Examples
    --------
    >>> list(csv_lines([["Lee, Ann", 2]]))
    ['"Lee, Ann",2\\r\\n']
    """
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    for row in rows:
        writer.writerow(map(csv_cell, row))
        yield buffer.getvalue()
        buffer.seek(0)
        buffer.truncate()


def write_cell(sheet: Any, row: int, column: int, value: Cell, style: Any = None) -> None:
    """Write to an XlsxWriter worksheet. Text stays text: never a formula, a link or a number.

    Parameters
    ----------
    sheet : xlsxwriter.worksheet.Worksheet
    row, column : int
        Counted from 0.
    value : str, int, float or None
        A whole number too large for a spreadsheet to keep exact is written as text.
    style : xlsxwriter.format.Format, optional

    Examples
    --------
    >>> from xlsxwriter import Workbook
    >>> from stablerota.formats import Source, read_table
    >>> with Workbook(buffer := io.BytesIO()) as workbook:
    ...     write_cell(workbook.add_worksheet(), 0, 0, "=1+1")
    >>> read_table(Source("book.xlsx", buffer.getvalue()))
    [['=1+1']]
    """
    if value is None:
        sheet.write_blank(row, column, None, style)
    elif isinstance(value, str) and value.startswith("<r>") and value.endswith("</r>"):
        # XlsxWriter takes such a string for ready-made markup. In pieces, it is escaped.
        styles = [style] if style else []
        sheet.write_rich_string(row, column, value[0], value[1], value[2:], *styles)
    elif isinstance(value, str) or (isinstance(value, int) and abs(value) >= _LARGEST_EXACT):
        sheet.write_string(row, column, str(value), style)
    else:
        sheet.write_number(row, column, value, style)
