"""Refusing a text table that passes a limit by counting its bytes, before its cells are kept.

A *piece* is a run of bytes between separators. The first lines show what kind of table it is, and how many pieces of a
line are not entries of a list. Whatever counting cannot tell is checked exactly once the table has been read.
"""

import re
from dataclasses import replace
from itertools import islice

import numpy as np

from stablerota.base.limits import MAX_CELLS, MAX_ENTRIES, MAX_MEMBERS
from stablerota.base.report import Report
from stablerota.errors import InputError, Problem
from stablerota.formats import preflib, research
from stablerota.formats.detect.candidates import candidates_for
from stablerota.formats.files.decoding import unicode_encoding
from stablerota.formats.files.delimited import table_from_text, too_many_cells
from stablerota.formats.files.json_text import check_json_size, looks_like_json
from stablerota.formats.files.source import CHUNK_BYTES, Source, chunks_of
from stablerota.formats.files.table import Table
from stablerota.formats.files.workbook import is_workbook
from stablerota.formats.mapping.model import Role, TableMapping
from stablerota.formats.options import FileOptions
from stablerota.formats.tables.assembly import TOO_MANY_ENTRIES
from stablerota.formats.tables.headed import MOST_TITLE_ROWS
from stablerota.formats.tables.known_names import KnownNames
from stablerota.formats.tables.members import TOO_MANY_NAMES

# This much of a file's start is parsed to see what kind of table it is.
_SAMPLE_BYTES = 2**18
# Where lines are long, the sample grows to hold this many of average length.
_FEWEST_SAMPLE_LINES = 5
# The sample never grows past this, so that a refusal stays cheap.
_MOST_SAMPLE_BYTES = 40 * _SAMPLE_BYTES
# This much of a file's start shows whether it is in Unicode.
_ENCODING_SAMPLE_BYTES = 2000
# The names of a long table are collected from this much at a time, and counted in between.
_NAME_SCAN_BYTES = 4 * CHUNK_BYTES
# A name or an entry takes at least one byte and a separator.
_FEWEST_BYTES_PER_PIECE = 2
# This many rows may be titles, headings and remarks, and so not count as members.
_SPARE_ROWS = 2 * MOST_TITLE_ROWS
# These marks separate the names in a cell that holds several.
_WITHIN_CELLS = b";>|=,"
_LINE_ENDS = b"\r\n"


def refuse_if_too_large(source: Source, options: FileOptions) -> None:
    """Raise InputError if counting shows that a text file passes a limit."""
    data = source.data
    if len(data) < _FEWEST_BYTES_PER_PIECE * MAX_MEMBERS or is_workbook(source):
        return
    line_end = b"\n" if b"\n" in data else b"\r"
    lines = data.count(line_end)
    if lines <= MAX_MEMBERS and len(data) < _FEWEST_BYTES_PER_PIECE * MAX_ENTRIES:
        return
    sample = _sample(data, lines)
    if looks_like_json(source, sample):
        check_json_size(data, source.name)
        return
    whole_lines = sample[: sample.rfind(line_end.decode()) + 1]
    if research.is_research(whole_lines):
        if _research_entries(data, whole_lines) > MAX_ENTRIES:
            raise InputError(Problem(TOO_MANY_ENTRIES, source.name))
    elif not preflib.is_preflib(whole_lines) and (fault := _limit_passed(data, whole_lines, line_end, options)):
        raise InputError(Problem(fault, source.name))


def _sample(data: bytes, lines: int) -> str:
    average_line = len(data) // (lines + 1)
    size = min(max(_SAMPLE_BYTES, average_line * _FEWEST_SAMPLE_LINES), _MOST_SAMPLE_BYTES)
    encoding = unicode_encoding(data[:_ENCODING_SAMPLE_BYTES]) or "latin-1"
    return data[:size].decode(encoding, "ignore").lstrip("\ufeff")


def _limit_passed(data: bytes, sample: str, line_end: bytes, options: FileOptions) -> str | None:
    """Return the message for a limit that the table passes, or None if counting shows no such limit."""
    try:
        table = table_from_text("", sample, options.get("delimiter"), Report())
        candidates = candidates_for(replace(table, options=options), KnownNames(), None, None) if table else None
    except InputError:
        return None
    if candidates is None or candidates.likeliest.transposed:
        return None
    mapping = candidates.likeliest
    delimiter = table.delimiter.encode()
    if len(delimiter) == 1 and delimiter != b" " and data.count(delimiter) + data.count(line_end) > MAX_CELLS:
        return too_many_cells()
    if mapping.shape == "long" or mapping.having(Role.PERIOD):
        return TOO_MANY_NAMES if _has_too_many_names(data, line_end, delimiter, mapping) else None

    # Where a cell spans lines, there are fewer rows than lines. The sample gives the ratio.
    blanks = delimiter + b' "'
    sample_lines = max(_count_pieces(sample.encode(), _LINE_ENDS, blanks), 1)
    rows = _count_pieces(data, _LINE_ENDS, blanks) * len(table.row_numbers) // sample_lines
    if rows > MAX_MEMBERS + _SPARE_ROWS:
        return TOO_MANY_NAMES

    separators = _LINE_ENDS + delimiter
    if mapping.shape == "lists" and _has_several_in_a_cell(candidates.table.body, mapping):
        separators += _WITHIN_CELLS
    # If a delimiter stands inside a name, counting pieces would count that name twice.
    splits_cells = len(separators) > len(_LINE_ENDS) + 1
    if not splits_cells and any(table.delimiter in text for text in table.vocabulary.texts):
        return None
    other_columns = len(mapping.columns) - len(mapping.having(Role.CHOICE, Role.RATING))
    headings = len(candidates.table.header)
    body_rows = rows - 1 if headings else rows
    entries = _count_pieces(data, separators, b' "') - headings - body_rows * other_columns
    return TOO_MANY_ENTRIES if entries > MAX_ENTRIES else None


def _has_several_in_a_cell(body: Table, mapping: TableMapping) -> bool:
    cells = body.in_columns(column.number for column in mapping.having(Role.CHOICE))
    return bool(cells.where(re.compile(r"[;>|=]|,.*,").search).any())


def _count_pieces(data: bytes | memoryview, separators: bytes, blanks: bytes) -> int:
    """Count the runs of bytes between separators that hold anything but blanks."""
    flags = bytes(byte not in separators for byte in range(256))
    blanks = bytes(set(blanks + b"\0") - set(separators))
    count = 0
    last_flag = b"\0"
    for chunk in chunks_of(data):
        in_piece = np.frombuffer(last_flag + chunk.translate(flags, blanks), np.uint8)
        count += int(np.count_nonzero(in_piece[1:] > in_piece[:-1]))
        last_flag = in_piece[-1:].tobytes()
    return count


def _has_too_many_names(data: bytes, line_end: bytes, delimiter: bytes, mapping: TableMapping) -> bool:
    """Whether a table with several rows for each member names too many members.

    A column may mix both sides, so MAX_MEMBERS names in it prove nothing. The table is too large if a column has more
    names than two sides can have, or if one column has over MAX_MEMBERS more names than the other.
    """
    name_column = mapping.number_of(Role.NAME) or 1
    rated_column = mapping.number_of(Role.RATED) or name_column
    separator = re.escape(delimiter)
    cell = b'(?:"[^"\r\n]*+"|[^%s\r\n]*+)' % separator

    def pattern_of(column: int) -> re.Pattern[bytes]:
        return re.compile(b"%s(?:%s%s){%d}(%s)" % (line_end, cell, separator, column - 1, cell))

    raters: set[bytes] = set()
    rated: set[bytes] = set()
    start = 0
    while start < len(data):
        end = data.find(line_end, start + _NAME_SCAN_BYTES)
        if end < 0:
            end = len(data)
        raters.update(pattern_of(name_column).findall(data, start, end))
        rated.update(pattern_of(rated_column).findall(data, start, end))
        if abs(len(raters) - len(rated)) > MAX_MEMBERS + _SPARE_ROWS or max(len(raters), len(rated)) > 2 * MAX_MEMBERS:
            return True
        start = end
    return False


def _research_entries(data: bytes, sample: str) -> int:
    """Count the entries in a file of the research format, on the side that has more."""
    people_lines = research.lines_before_places(sample)
    if not people_lines:
        return 0
    last_line_end = next(islice(re.finditer(b"\n", data), people_lines - 1, None), None)
    if last_line_end is None:
        return 0
    places_start = last_line_end.end()
    separators = b"\r\n\t ()[]:"
    people_numbers = _count_pieces(memoryview(data)[:places_start], separators, b"")
    place_numbers = _count_pieces(memoryview(data)[places_start:], separators, b"")
    place_lines = data.count(b"\n", places_start) + 1
    # The two sizes and each line's id are no entries. A place's line may also have a capacity.
    return max(people_numbers - people_lines - 2, place_numbers - 2 * place_lines)
