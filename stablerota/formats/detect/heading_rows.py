"""Which rows hold headings, and whether a table lies on its side."""

import re

import numpy as np

from stablerota.base.arrays import Bools
from stablerota.base.names import NameIndex, name_key
from stablerota.base.report import Question, Report, first_few_quoted
from stablerota.formats.files.numbers import is_worded_rank, ordinal_in
from stablerota.formats.files.table import Table
from stablerota.formats.headings import Hint, hint_of, is_capacity_label, words_of
from stablerota.formats.options import FILE_OPTIONS
from stablerota.formats.tables.headed import ANSWER_LABEL, IMPORT_ID, copies_of, first_row, is_corner, lacks_corner
from stablerota.formats.tables.known_names import KnownNames, holds_one_of, names_in

_SAMPLE_ROWS = 2000


def heading_rows(table: Table, others: KnownNames, findings: Report) -> tuple[int, ...]:
    if (given := table.options.get("header")) == "no":
        return ()
    start = first_row(table, others)
    first, rest = table.row(start), table.between(start + 1)
    if further := further_heading_rows(first, rest):
        return start, *further
    if given or lacks_corner(first, rest, others):
        return (start,)
    if any(map(hint_of, first)) and (copies := copies_of(first, rest, others)):
        rest = rest[~np.isin(rest.rows, copies)]
    if (is_header := _is_header(first, rest, others)) is None:
        text = f"Does row {start} ({first_few_quoted(list(first), 4)}) hold headings?"
        findings.ask(Question(table.name, "header", text, FILE_OPTIONS["header"].values))
    return () if is_header is False else (start,)


def further_heading_rows(first: Table, rest: Table) -> tuple[int, ...]:
    """Survey tools write two or three, and people merge a heading over several columns."""
    if len(rows := rest.top(3).row_numbers.tolist()) < 2:
        return tuple(rows) if any(map(ANSWER_LABEL.fullmatch, rest)) else ()
    second, third = rest.row(rows[0]), rest.row(rows[1])
    if IMPORT_ID.match(third.text(0)):
        return tuple(rows[:2])
    upper, lower = (dict(zip(row.columns.tolist(), row, strict=True)) for row in (first, second))
    restated = sum(words_of(text) == words_of(upper.get(c, "")) and bool(hint_of(text)) for c, text in lower.items())
    is_coded = any(re.fullmatch(r"[QV]\d+(_\d+)?", text) and text != lower.get(c, text) for c, text in upper.items())
    if IMPORT_ID.match(second.text(0)) or any(map(ANSWER_LABEL.fullmatch, second)):
        return (rows[0],)
    if is_coded and (restated or hint_of(second.text(0)) is Hint.ID):
        return (rows[0],)
    is_merged = second.columns[0] > first.columns[0] and not lower.keys() <= upper.keys() and len(second) > 1
    is_new = second.name_keys().isdisjoint(rest.between(rows[1]).top(_SAMPLE_ROWS).name_keys())
    return (rows[0],) * bool(is_merged and is_corner(first.text(0)) and is_new and third.columns[0] == first.columns[0])


def _is_header(first: Table, rest: Table, others: KnownNames) -> bool | None:
    """None if it may or may not be."""
    corner, sample = first.text(0), rest.top(_SAMPLE_ROWS)
    numeric = sample.column_shares(sample.is_number)
    above_numbers = np.array([numeric.get(column, 0) >= 0.6 for column in first.columns.tolist()])
    has_empty_corner = bool(rest) and first.columns[0] > rest.columns[0]
    if has_empty_corner and (above_numbers.any() or first.name_keys().isdisjoint(sample.name_keys())):
        return True
    starts_headings = is_corner(corner)
    if first.is_number[0] and not is_worded_rank(corner):
        return False
    if not rest:
        return starts_headings and name_key(corner) not in others.below
    if not starts_headings and name_key(corner) in others.below and not (above_numbers[0] and not above_numbers.all()):
        return False
    if (above_numbers & ~first.is_number).any():
        return True
    if starts_headings and name_key(corner) not in others.below and first.name_keys().isdisjoint(sample.name_keys()):
        return len(first) != 2 or not first.is_number[1] or is_worded_rank(first.text(1))
    if len(first) > 1 and first.is_number[1:].all():
        if all(map(is_worded_rank, first[1:])) or (starts_headings and len(first) > 2):
            return True
        return _are_numbers_headings(first, sample, above_numbers)
    return _are_words_headings(first, sample, others)


def _are_words_headings(first: Table, sample: Table, others: KnownNames) -> bool | None:
    """Names come again, below or in the other tables. Headings do not."""
    corner = first.text(0)
    texts = list(first[1:][~first.is_number[1:]]) or [corner]
    recurring = names_in(sample, numeric=False) | others.below
    if sum(holds_one_of(text, recurring) for text in texts) * 2 >= len(texts) + is_corner(corner):
        return False
    if any(hint_of(text) for text in first):
        return True
    if len(texts) > 1 and len({re.sub(r"\d+", "", text) for text in texts}) == 1:
        return True
    if others.knows(corner) and all(map(others.knows, texts)) and len(first) == 1:
        return False
    names = NameIndex(sorted(others.below)[:2000], "")
    if sample.where(others.knows).mean() > 0.5 and not any(map(names.nearest, list(first)[:5])):
        return True
    if others.knows(corner):
        return False
    return None


def _are_numbers_headings(first: Table, sample: Table, above_numbers: Bools) -> bool | None:
    """ "Osoba, 1, 2, 3" could head ranks or numbered places, or could be the list of someone called Osoba."""
    if not above_numbers[1:].any():
        return len(first) > 2 and bool(sample)
    cells = sample[sample.columns > first.columns[0]]
    if len(first) > 2 and not could_be_lists(cells):
        return True
    rising = (np.diff(first.vocabulary.numbers[first.codes[1:]]) > 0).all()
    if len(first) == 2 or not rising or first.columns[-1] < cells.columns.max():
        return False
    if re.sub(r"\d", "", first.text(0)) in {re.sub(r"\d", "", text) for text in sample.column(first.columns[0])}:
        return False
    return None


def could_be_lists(cells: Table) -> bool:
    """Whether numbers could be names in lists: whole, with few gaps in a row, and few given twice in one."""
    numbers = cells.vocabulary.numbers[cells.codes]
    if (numbers[cells.is_number] % 1 != 0).any() or cells.where(is_worded_rank).any():
        return False
    gaps = (np.diff(cells.columns) > 1) & (np.diff(cells.rows) == 0)
    pairs = np.sort(cells.rows.astype(np.int64) << 32 | cells.identities())
    odd_rows = np.union1d(cells.rows[1:][gaps], pairs[1:][np.diff(pairs) == 0] >> 32)
    return len(odd_rows) <= len(cells.row_numbers) / 3


def is_roster_on_its_side(table: Table) -> bool:
    """Places along one row, and their capacities along the next."""
    if len(table.row_numbers) != 2:
        return False
    names, values = (table.row(number) for number in table.row_numbers)
    if is_capacity_label(values.text(0)):
        return True
    return len(values) > 1 and bool(values.is_number.all()) and not any(hint_of(n) or n.isdecimal() for n in names)


def has_lists_down_columns(table: Table, others: KnownNames) -> bool:
    """Then the top row has each name once, and the names below it come again in other columns, the first too."""
    top, body = table.row(int(table.rows[0])), table.between(int(table.rows[0]) + 1)
    if len(top) < 2 or not body or body.is_number.mean() > 0.5:
        return False
    first, rest = body.column(table.column_numbers[0]), body[body.columns != table.column_numbers[0]]
    names = top[1:].where(lambda text: name_key(text) in others.below)
    headings = top[1:].where(lambda text: hint_of(text) or ordinal_in(text)) & ~names
    if not first or not rest or headings.any() or not top.name_keys().isdisjoint(body.name_keys()):
        return False
    ranks = [ordinal_in(text) for text in first[:50] if hint_of(text) is not Hint.CAPACITY]
    if ranks == list(range(1, len(ranks) + 1)) and first.is_number.sum() >= len(ranks):
        return bool(names.mean() > 0.5) or hint_of(top.text(0)) in (Hint.RANK, Hint.CHOICE)
    return (
        len(first.name_keys() & rest.name_keys()) * 2 >= len(first.name_keys())
        and hint_of(top.text(0)) is not Hint.NAME
    )
