"""From a source to its tables, whatever its format."""

from collections.abc import Sequence
from dataclasses import replace

from stablerota.base.limits import MAX_CELLS
from stablerota.base.report import Report
from stablerota.errors import InputError, Problem
from stablerota.formats.files.decoding import decode, unicode_encoding
from stablerota.formats.files.delimited import table_from_text
from stablerota.formats.files.source import Source
from stablerota.formats.files.table import Table
from stablerota.formats.files.workbook import is_workbook, tables_from_workbook
from stablerota.formats.options import FileOptions, ReadOptions

# This much of each other file is searched for a table's names, to tell whether spaces separate its cells.
_BESIDE_SAMPLE_BYTES = 1_000_000
# `read_table` makes a list for every row, even an empty one. Each counts as this many cells against the limit.
_CELLS_PER_ROW = 8


def text_of(source: Source, options: FileOptions, report: Report, beside: Sequence[Source] = ()) -> str | None:
    """Return the decoded text of a file, or None if it is a workbook."""
    if is_workbook(source):
        return None
    other_texts = [other for other in beside if not is_workbook(other)]
    return decode(source, options.get("encoding"), report, other_texts)


def with_settings(source: Source, options: FileOptions, settings: dict[str, str]) -> FileOptions:
    """Fill in a file's options from the settings of a saved mapping."""
    if "encoding" in settings and unicode_encoding(source.data) is not None:
        # A saved code page is only for files that need one. Next term's file may be in Unicode.
        settings = {option: value for option, value in settings.items() if option != "encoding"}
    return options.over(settings)


def with_options(table: Table, whole: Table, options: ReadOptions) -> Table:
    """Give a sheet, or a block of rows, the options that name it and those of the `whole` that it is part of."""
    if table is whole:
        return table
    table_options = options.for_file(*whole.options.aliases, table.name, table.sheet or table.name)
    return replace(table, options=table_options.over(whole.options.settings))


def load_tables(
    source: Source, text: str | None, delimiter: str | None, report: Report, beside: Sequence[Source] = ()
) -> list[Table]:
    """The tables of a workbook, or the one in the source's decoded `text`."""
    if text is None:
        tables = tables_from_workbook(source, report)
    else:
        samples = [other.data[:_BESIDE_SAMPLE_BYTES] for other in beside]
        tables = [replace(table_from_text(source.name, text, delimiter, report, samples), stem=source.stem)]
    if not any(tables):
        raise InputError(Problem("The file is empty.", source.name))
    return [replace(table, file=source.name) for table in tables]


def read_table(source: Source, options: ReadOptions | None = None) -> list[list[str]]:
    """Read the cleaned cells of a text table, or of a workbook's first sheet.

    Parameters
    ----------
    source : Source
    options : ReadOptions, optional
        Of these, `encoding` and `delimiter` apply.

    Returns
    -------
    list of list of str
        Cell [i][j] is row i + 1, column j + 1 of the file. Rows end at their last filled cell, so an empty row is [].

    Raises
    ------
    InputError
        If the file is empty, damaged or too large.

    Examples
    --------
    >>> read_table(Source("rota.csv", b"Name; March\\n\\n Ann ;ICU;"))
    [['Name', 'March'], [], ['Ann', 'ICU']]
    """
    file_options = (options or ReadOptions()).for_file(source.name)
    report = Report()
    text = text_of(source, file_options, report)
    table = load_tables(source, text, file_options.get("delimiter"), report)[0]
    most_rows = MAX_CELLS // _CELLS_PER_ROW
    if table.rows[-1] > most_rows:
        raise InputError(Problem(f"The table has more than the limit of {most_rows:,} rows.", source.name))
    rows: list[list[str]] = [[] for _ in range(table.rows[-1])]
    for row, column, cell in zip(table.rows.tolist(), table.columns.tolist(), table, strict=True):
        cells = rows[row - 1]
        cells += [""] * (column - 1 - len(cells))
        cells.append(cell)
    return rows
