"""The names that the other tables hold. They tell a table's names from its headings, titles and remarks."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from stablerota.base.names import name_key, without_decimals
from stablerota.formats.files.numbers import is_worded_rank
from stablerota.formats.files.table import Table
from stablerota.formats.headings import hint_of, is_capacity_label, option_in

_SEPARATOR = re.compile(r"[;>|=,\n]")
# A table's layout is judged from this many rows.
_SAMPLE_ROWS = 50
# A row with this many cells is no title, however wide the other rows are.
_FULL_ROW_CELLS = 3
# If more than this share of the cells beside the first column are numbers, they may be lists of numeric names.
_MOSTLY_NUMBERS = 0.55


@dataclass(frozen=True)
class KnownNames:
    """The `name_key` of every text in some tables that could be a name."""

    # The keys from below the top row, which therefore cannot be headings.
    below: set[str] = field(default_factory=set)
    # The keys from any row, the top one included.
    anywhere: set[str] = field(default_factory=set)
    # Whether any of the tables has a heading for capacities.
    has_capacities: bool = False
    # Whether some of the names may be numbers.
    has_numbers: bool = False

    def __bool__(self) -> bool:
        return bool(self.anywhere)

    @classmethod
    def of(cls, table: Table) -> "KnownNames":
        top = _top_row(table)
        first = table.row(top)
        body = table.between(top + 1)
        numeric = _may_have_numeric_names(first, body)
        # In a heading such as "Rank the wards [ICU]", the part in brackets is surely a name.
        options = filter(None, map(option_in, first))
        below = names_in(body, numeric) | {name_key(option) for option in options if not is_worded_rank(option)}
        return cls(
            below=below,
            anywhere=below | names_in(first, numeric),
            has_capacities=any(map(is_capacity_label, first[1:])),
            has_numbers=any(key.isdecimal() for key in below) and not _is_bare_table_of_values(table, top),
        )

    @classmethod
    def joined(cls, parts: Sequence["KnownNames"]) -> "KnownNames":
        return cls(
            below=set().union(*(part.below for part in parts)),
            anywhere=set().union(*(part.anywhere for part in parts)),
            has_capacities=any(part.has_capacities for part in parts),
            has_numbers=any(part.has_numbers for part in parts),
        )

    def knows(self, text: str) -> bool:
        """Whether a cell holds a known name, or several."""
        return holds_one_of(text, self.anywhere)


def holds_one_of(text: str, keys: set[str]) -> bool:
    """Whether a cell is one of these names, or has one among its parts, or has only such names as its words."""
    if name_key(text) in keys or any(name_key(part) in keys for part in _parts(text)):
        return True
    return " " in text and all(name_key(word) in keys for word in text.split())


def _top_row(table: Table) -> int:
    """Return the number of the first row that is about as wide as the others, and so is no title."""
    widths = np.bincount(table.rows)[table.row_numbers[:_SAMPLE_ROWS]]
    position = np.argmax(widths >= min(np.median(widths), _FULL_ROW_CELLS))
    if len(table.column_numbers) > 1 and widths.max() > 1:
        position = max(position, np.argmax(widths > 1))
    return int(table.row_numbers[position])


def _is_bare_table_of_values(table: Table, top: int) -> bool:
    """Whether a table has no headings, names down its first column, and only numbers beside them."""
    sample = table.between(top).top(_SAMPLE_ROWS)
    in_first_column = sample.columns == table.column_numbers[0]
    has_names_and_numbers = sample.is_number[~in_first_column].all() and not sample.is_number[in_first_column].any()
    return bool(has_names_and_numbers and in_first_column[0] and not hint_of(sample.text(0)))


def _parts(text: str) -> list[str]:
    """Return the names that a cell may hold, if it holds several. A comma may be a separator or part of a name."""
    if _SEPARATOR.search(text):
        return _SEPARATOR.split(text) + re.split(r"[;>|=\n]", text)
    return text.split() if text.replace(" ", "").isdecimal() else []


def _may_have_numeric_names(first: Table, body: Table) -> bool:
    """Whether the numbers in a table may be names.

    If not, they are capacities or ranks, which must not make another table's running numbers look like names.
    """
    if not body:
        return True
    in_first_column = body.columns == body.column_numbers[0]
    has_numbered_rows = body.is_number[in_first_column].mean() > 0.5
    has_numbered_columns = first.is_number.sum() > 1
    has_lists_of_numbers = len(body.column_numbers) > 2 and body.is_number[~in_first_column].mean() > _MOSTLY_NUMBERS
    return bool(has_numbered_rows or has_numbered_columns or has_lists_of_numbers)


def names_in(cells: Table, numeric: bool) -> set[str]:
    """Return the keys of the cells that could be names, and of the names in cells that hold several.

    Unless `numeric` is set, a number counts only if it has three digits or more, as an id does.
    """
    vocabulary = cells.vocabulary
    keys: set[str] = set()
    # A number with more than three decimals is a score. There may be millions, so they are left out before the loop.
    codes = np.array(cells.distinct_codes(), np.intp)
    thousandths = vocabulary.numbers[codes].clip(-1e9, 1e9) * 1000
    is_long_fraction = abs(thousandths - thousandths.round()) > 1e-3
    for code in codes[~is_long_fraction].tolist():
        text = vocabulary.texts[code]
        if not vocabulary.is_number[code]:
            keys.update(map(name_key, [text, *_parts(text)]))
        elif (numeric or re.fullmatch(r"\d{3,}", without_decimals(text))) and not is_worded_rank(text):
            keys.add(name_key(text))
    return keys - {""}
