"""A table as arrays over its filled cells. Each distinct text is stored, cleaned and judged once."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from stablerota.base.arrays import Bools, Int32s, Ints, int32s, offsets_of, positions_of
from stablerota.base.names import name_key, without_decimals
from stablerota.errors import InputError, Problem
from stablerota.formats.files.cells import unguarded
from stablerota.formats.files.numbers import Floats, parse_number
from stablerota.formats.options import FileOptions

# The code of the empty text.
BLANK = 0
# If the vocabulary has over this many texts for each cell, `distinct_codes` uses a set and does not count every code.
_FEW_CELLS_FACTOR = 20
# The most merged cells that are filled in. A few bytes of a workbook can merge a whole sheet.
_MOST_CELLS_MERGED = 1_000_000
# This text stands for a formula that has no saved value.
UNSAVED_FORMULA = "#UNSAVED!"
# Spreadsheets show these errors in place of a value. #N/A is not here, as people use it to mean an empty cell.
ERROR_VALUE = re.compile(
    r"#(?:DIV/0|REF|VALUE|NULL|NUM|SPILL|CALC|ERROR|FIELD|BLOCKED|BUSY|UNSAVED|WERT|BEZUG|ZAHL|VALEUR)!|#NAME\?|Err:5\d\d"
)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))
_TEXT_FORMULA = re.compile(r'="\s*([^"\s][^"]*)"')


def clean(text: str) -> str:
    """Return a cell's text without stray spaces, invisible marks, or the guard that kept it from being a formula."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    if text.startswith(("'", '="')):
        formula = _TEXT_FORMULA.fullmatch(text)
        text = formula[1] if formula else unguarded(text)
    if "\n" in text:
        return "\n".join(" ".join(line.split()) for line in text.strip().splitlines())
    return " ".join(text.split())


@dataclass(eq=False)
class Vocabulary:
    """The distinct texts of a table, as they were `written` and as cleaned `texts`.

    A *code* is an index into both lists, and BLANK is the code of the empty text.
    """

    written: list[str]
    texts: list[str]

    @property
    def is_exact(self) -> bool:
        """Whether spelling alone tells names apart, as in a workbook that was exported."""
        return self.texts is self.written

    @cached_property
    def numbers(self) -> Floats:
        """Each text as a number or a rank, or NaN."""
        return np.fromiter(map(parse_number, self.texts), np.float64, len(self.texts))

    @cached_property
    def is_number(self) -> Bools:
        return ~np.isnan(self.numbers)

    @cached_property
    def has_errors(self) -> bool:
        return any(map(ERROR_VALUE.fullmatch, self.texts))


@dataclass(frozen=True, eq=False)
class Table:
    """Some or all of the filled cells of a file or sheet, row by row.

    `rows`, `columns` and `codes` have an item for each cell. Rows and columns keep the file's numbers, from 1.
    Indexing a table selects cells, and iterating over it gives their texts.
    """

    name: str
    vocabulary: Vocabulary
    rows: Int32s
    columns: Int32s
    codes: Int32s
    # The user's name for the table, which is the sheet's name or the file's without its ending.
    stem: str = ""
    file: str = ""
    # The name of the sheet or the block, if the file has several.
    sheet: str | None = None
    options: FileOptions = field(default_factory=FileOptions)
    delimiter: str = ""
    # Whether the table has been transposed. Messages then swap rows and columns back.
    flipped: bool = False
    # A workbook's merged ranges, each as its first row, first column, last row and last column, from 0.
    merged: Sequence[tuple[int, int, int, int]] = ()

    @classmethod
    def from_codes(cls, name: str, written: list[str], codes: ArrayLike, widths: ArrayLike, rows: ArrayLike) -> "Table":
        """Build a table from the codes of all cells, row by row, and the width and the number of each row.

        The codes index `written`. Cells that are empty once they are cleaned are dropped.
        """
        texts = list(map(clean, written))
        filled = np.fromiter(map(bool, texts), bool, len(texts))[int32s(codes)]
        columns = positions_of(offsets_of(widths))[filled] + 1
        cell_rows = np.repeat(int32s(rows), int32s(widths))[filled]
        return cls(name, Vocabulary(written, texts), rows=cell_rows, columns=columns, codes=int32s(codes)[filled])

    def reworded(self, texts: Sequence[str]) -> "Table":
        """The same cells with other texts. `texts` has one for each cell, in order."""
        codes = np.arange(1, len(texts) + 1, dtype=np.int32)
        return replace(self, vocabulary=Vocabulary([], ["", *texts]), codes=codes)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, cells: Bools | Ints | slice) -> "Table":
        return replace(self, rows=self.rows[cells], columns=self.columns[cells], codes=self.codes[cells])

    def __iter__(self) -> Iterator[str]:
        return map(self.vocabulary.texts.__getitem__, self.codes.tolist())

    def text(self, cell: int) -> str:
        return self.vocabulary.texts[int(self.codes[cell])]

    @cached_property
    def row_numbers(self) -> Int32s:
        return int32s(self.rows[np.diff(self.rows, prepend=np.int32(0)) != 0])

    @cached_property
    def column_sizes(self) -> Ints:
        """The number of filled cells in each column, by the column's number."""
        return np.bincount(self.columns)

    @cached_property
    def column_numbers(self) -> list[int]:
        return list(np.flatnonzero(self.column_sizes).tolist())

    def row(self, number: int) -> "Table":
        return self.between(number, number)

    def between(self, first: int, last: int | None = None) -> "Table":
        """The cells from row `first` to row `last`, both included, or to the end."""
        end = len(self) if last is None else np.searchsorted(self.rows, np.int32(last), "right")
        return self[np.searchsorted(self.rows, np.int32(first)) : end]

    def top(self, rows: int) -> "Table":
        """The cells of the first `rows` filled rows."""
        return self.between(0, int(self.row_numbers[:rows][-1])) if len(self) else self

    def column(self, number: int) -> "Table":
        return self[self.columns == number]

    def in_columns(self, numbers: Iterable[int]) -> "Table":
        return self[np.isin(self.columns, list(numbers))]

    def in_rows(self, numbers: ArrayLike) -> "Table":
        return self[np.isin(self.rows, numbers)]

    def without_rows(self, numbers: ArrayLike) -> "Table":
        return self[~np.isin(self.rows, numbers)]

    def first_cells(self) -> "Table":
        """The first filled cell of each row."""
        return self[np.diff(self.rows, prepend=0) != 0]

    def aligned(self, rows: Int32s) -> Int32s:
        """The code in each of these rows, or BLANK. The table must be a single column."""
        if not len(self):
            return np.full(len(rows), BLANK, np.int32)
        nearest = np.searchsorted(self.rows, rows).clip(max=len(self) - 1)
        return int32s(np.where(self.rows[nearest] == rows, self.codes[nearest], BLANK))

    def texts_in(self, rows: Int32s) -> list[str]:
        """The text in each of these rows, or "". The table must be a single column."""
        return list(map(self.vocabulary.texts.__getitem__, self.aligned(rows).tolist()))

    def with_merged_filled(self) -> "Table":
        """Copy the text of each merged range from its first cell to its others. Empty rows stay empty."""
        if not self.merged or not len(self):
            return self
        positions = zip(self.rows.tolist(), self.columns.tolist(), strict=True)
        code_at = dict(zip(positions, self.codes.tolist(), strict=True))
        rows = self.row_numbers
        merged_cells = 0
        for top, left, bottom, right in self.merged:
            code = code_at.get((top + 1, left + 1))
            if not code:
                continue
            range_rows = rows[np.searchsorted(rows, top + 1) : np.searchsorted(rows, bottom + 2)].tolist()
            range_columns = range(left + 1, right + 2)
            merged_cells += len(range_rows) * len(range_columns)
            if merged_cells > _MOST_CELLS_MERGED:
                raise InputError(self.problem_at(f"More than {_MOST_CELLS_MERGED:,} cells are merged."))
            code_at |= dict.fromkeys(product(range_rows, range_columns), code)
        cells_in_order = [(row, column, code) for (row, column), code in sorted(code_at.items())]
        rows, columns, codes = int32s(cells_in_order).T
        return replace(self, rows=rows, columns=columns, codes=codes, merged=())

    def transposed(self) -> "Table":
        order = np.argsort(self.columns, kind="stable")
        return replace(
            self, rows=self.columns[order], columns=self.rows[order], codes=self.codes[order], flipped=not self.flipped
        )

    def distinct_codes(self) -> list[int]:
        if len(self) * _FEW_CELLS_FACTOR < len(self.vocabulary.texts):
            return sorted(set(self.codes.tolist()))
        return list(np.flatnonzero(np.bincount(self.codes)).tolist())

    def name_keys(self) -> set[str]:
        return {name_key(self.vocabulary.texts[code]) for code in self.distinct_codes()}

    def codes_by_appearance(self) -> list[int]:
        """The distinct codes, in the order in which they first appear."""
        codes, first_cells = np.unique(self.codes, return_index=True)
        return list(codes[np.argsort(first_cells)].tolist())

    def identities(self) -> Int32s:
        """A number for each cell, equal where cells hold the same name. Names are numbered from 0 as they appear."""
        identity_by_key: dict[str, int] = {}
        identity_by_code = np.zeros(len(self.vocabulary.texts), np.int32)
        for code in self.codes_by_appearance():
            text = self.vocabulary.texts[code]
            key = text if self.vocabulary.is_exact else name_key(text)
            identity_by_code[code] = identity_by_key.setdefault(key, len(identity_by_key))
        return identity_by_code[self.codes]

    def names(self) -> list[str]:
        """The cells as names. A spreadsheet's "7.0" becomes "7", unless names are exact."""
        return list(self if self.vocabulary.is_exact else map(without_decimals, self))

    def where(self, test: Callable[[str], object]) -> Bools:
        """For each cell, whether its text passes a test. The test is run once for each distinct text."""
        texts = self.vocabulary.texts
        codes = self.distinct_codes()
        passed = np.zeros(len(texts), bool)
        passed[codes] = [bool(test(texts[code])) for code in codes]
        return passed[self.codes]

    @property
    def is_number(self) -> Bools:
        return self.vocabulary.is_number[self.codes]

    def column_shares(self, passed: Bools) -> dict[int, float]:
        """For each column, the share of its cells that passed."""
        counts = np.bincount(self.columns[passed], minlength=len(self.column_sizes))
        return {column: float(counts[column] / self.column_sizes[column]) for column in self.column_numbers}

    def problem(self, message: str, cell: int) -> Problem:
        return self.problem_at(message, int(self.rows[cell]), int(self.columns[cell]))

    def problem_at(self, message: str, row: int | None = None, column: int | None = None) -> Problem:
        if self.flipped:
            row, column = column, row
        return Problem(message, self.name, row, column)

    def problems(self, failed: Bools, message: Callable[[int], str]) -> tuple[Iterator[Problem], int]:
        """The arguments of `Report.refuse_all` for the cells that failed."""
        cells = np.flatnonzero(failed)
        return (self.problem(message(int(cell)), int(cell)) for cell in cells), len(cells)
