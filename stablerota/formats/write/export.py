"""An instance as JSON or as a workbook, either of which reads back the same."""

import io
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from stablerota.errors import TooLargeError
from stablerota.formats.files.cells import Cell, write_cell
from stablerota.formats.headings import NO_ANSWER, REFUSAL_HEADINGS
from stablerota.preferences.instance import Instance
from stablerota.preferences.refusals import named_refusals
from stablerota.preferences.side import DEFAULT_LABELS, Side
from stablerota.preferences.writing import Ranking, document_parts, groups_and_periods, lists_of

# The first cell of the About sheet has this text, by which an exported workbook is recognised.
MARK = "stablerota workbook"
# Version 2 added pools, groups, lists by period and closing stars, which a reader of version 1 would lose. Version 3
# added refusals. A workbook gets the lowest version that can hold it.
VERSIONS = (1, 2, 3)
SIDE_WORDS = {"left": "People", "right": "Places"}
GROUP_HEADINGS = ("Side", "Group", "Member")
PERIOD_HEADINGS = ("Side", "Period", "Name", "Choice", "Rank")
# This cell accepts everyone whom a list does not name.
EVERYONE = "(anyone)"
# Excel allows this many rows in a sheet.
_MOST_ROWS = 1_048_576
# Excel allows this many columns in a sheet.
_MOST_COLUMNS = 16_384
# Excel allows this many characters in a cell.
_MOST_CHARACTERS = 32_767
# Excel allows this many characters in the title of a sheet.
_LONGEST_TITLE = 31
# A sheet with a row for each member may span two cells for each entry, and this many more. Past that it is too
# sparse, and gets a row for each entry instead.
_MOST_EMPTY_CELLS = 2_000_000
# Every column is this many characters wide.
_COLUMN_WIDTH = 20
# A side's sheet cannot have one of these titles. Excel keeps "History" for itself.
_RESERVED_TITLES = {"", "about", "history", "groups", "by period", "cannot"}
_TIE_MARK = " = "
_ABOUT = (
    "The sheets before this one hold the lists. Edit them freely, and keep this sheet so that names are read exactly."
)


def json_lines(instance: Instance) -> Iterator[str]:
    """Yield the JSON form piece by piece, with a line for each list."""
    encode = json.JSONEncoder(ensure_ascii=False).encode
    parts = document_parts(
        instance.left, instance.right, instance.capacities, instance.period_lists, two_sided=instance.two_sided
    )
    yield "{"
    for part_number, (key, items) in enumerate(parts.items()):
        comma = "," if part_number else ""
        yield f'{comma}\n "{key}": {{'
        for item_number, (name, value) in enumerate(items):
            comma = "," if item_number else ""
            yield f"{comma}\n  {encode(name)}: {encode(value)}"
        yield "\n }"
    yield "\n}\n"


def write_workbook(instance: Instance) -> bytes:
    """Write an instance as an Excel workbook that can be edited, and reads back the same.

    Parameters
    ----------
    instance : Instance

    Returns
    -------
    bytes
        A sheet for each side, one that marks the format, and one each for any groups, lists by period and refusals.

    Raises
    ------
    TooLargeError
        If a side does not fit a sheet.

    Examples
    --------
    >>> from stablerota.formats import Source, read_sources
    >>> lists = {"left": {"Ann": ["ICU"]}, "right": {"ICU": None}}
    >>> read_sources([Source("lists.xlsx", write_workbook(Instance.from_dict(lists)))]).instance.to_dict() == lists
    True
    """
    left = instance.left
    right = instance.right
    left_title, right_title = _sheet_titles(instance)
    sheets: dict[str, Iterable[Sequence[Cell]]] = {left_title: _side_rows(left, right, capacities=None)}
    if instance.two_sided:
        sheets[right_title] = _side_rows(right, left, instance.capacities.tolist())
        labels = [["First sheet", left.label], ["Second sheet", right.label]]
    else:
        labels = [["One pool", left.label]]
    sheets["About"] = [[MARK, _version_for(instance)], *labels, [_ABOUT]]
    parts = groups_and_periods(left, right, instance.period_lists)
    if "groups" in parts:
        sheets["Groups"] = _within_one_sheet(_group_rows(parts["groups"]), "groups")
    if "periods" in parts:
        sheets["By period"] = _within_one_sheet(_period_rows(parts["periods"]), "periods")
    if refusals := named_refusals(left, right):
        sheets["Cannot"] = _within_one_sheet(refusal_rows(refusals), "refusals")
    return workbook_of(sheets)


def _sheet_titles(instance: Instance) -> list[str]:
    """Title the sheets of the sides by their labels, if those make two different titles that are allowed."""
    titles = [re.sub(r"[^\w -]", "", side.label)[:_LONGEST_TITLE].strip() for side in (instance.left, instance.right)]
    usable = {title.lower() for title in titles} - _RESERVED_TITLES
    return titles if len(usable) == 2 else list(DEFAULT_LABELS.values())


def _within_one_sheet(rows: Iterable[Sequence[Cell]], what: str) -> list[Sequence[Cell]]:
    kept = list(islice(rows, _MOST_ROWS + 1))
    if len(kept) > _MOST_ROWS:
        raise TooLargeError(f"The {what} do not fit a sheet of a workbook. Export JSON instead.")
    return kept


def _version_for(instance: Instance) -> int:
    if instance.left.refusals is not None:
        return 3
    has_stars_or_groups = any(side.rest_ranks is not None or side.groups for side in instance.sides.values())
    if has_stars_or_groups or instance.period_lists or not instance.two_sided:
        return 2
    return 1


def refusal_rows(refusals: Mapping[str, Any]) -> Iterator[Sequence[Cell]]:
    yield REFUSAL_HEADINGS
    yield from ([person, other] for person, others in refusals.items() for other in others)


def _group_rows(groups: Mapping[str, Any]) -> Iterator[Sequence[Cell]]:
    yield GROUP_HEADINGS
    for side, side_groups in groups.items():
        for group, members in side_groups.items():
            # An empty group still has a row.
            yield from ([SIDE_WORDS[side], group, member] for member in members or [None])


def _period_rows(periods: Mapping[str, Any]) -> Iterator[Sequence[Cell]]:
    yield PERIOD_HEADINGS
    for period, sides in periods.items():
        for side, lists in sides.items():
            for name, ranking in lists.items():
                yield from _rows_of_list([SIDE_WORDS[side], int(period), name], ranking)


def _rows_of_list(start: list[Cell], ranking: Ranking) -> Iterator[Sequence[Cell]]:
    """Yield a row for each choice: the cells of `start`, the choice and its rank. A list with none still has a row."""
    if ranking is None:
        yield [*start, None, EVERYONE]
    elif not ranking:
        yield [*start, None, None]
    else:
        for rank, tie in enumerate(ranking, 1):
            choices = [tie] if isinstance(tie, str) else tie
            yield from ([*start, choice, rank] for choice in choices)


def workbook_of(sheets: Mapping[str, Iterable[Sequence[Cell]]]) -> bytes:
    """Write rows as an xlsx workbook, with a sheet for each title. The first row of a sheet is styled as headings."""
    from xlsxwriter import Workbook

    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True}) as workbook:
        heading_style = workbook.add_format({"bold": True, "bottom": 1})
        text_style = workbook.add_format({"num_format": "@"})
        for title, rows in sheets.items():
            sheet = workbook.add_worksheet(title)
            sheet.freeze_panes(1, 1)
            for number, row in enumerate(rows):
                style = heading_style if number == 0 else None
                for column, value in enumerate(row):
                    write_cell(sheet, number, column, value, style)
            # Typed into a text column, 007 and "May 1" stay as they are.
            sheet.set_column(0, sheet.dim_colmax, _COLUMN_WIDTH, text_style)
    return buffer.getvalue()


def choice_headings(count: int) -> list[str]:
    return [f"Choice {rank}" for rank in range(1, count + 1)]


def tie_cells(ranking: Ranking) -> list[str]:
    """Return a cell for each rank of a list."""
    return [tie if isinstance(tie, str) else _TIE_MARK.join(tie) for tie in ranking or ()]


def _side_rows(side: Side, other: Side, capacities: list[int] | None) -> Iterator[list[Cell]]:
    """Yield the sheet of one side, with a row for each member if that fits, and otherwise a row for each entry."""
    headings: list[Cell] = ["Name"]
    member_cells: list[list[Cell]] = [[name] for name in side.names]
    if capacities is not None:
        headings.append("Capacity")
        for cells, capacity in zip(member_cells, capacities, strict=True):
            cells.append(capacity)
    endings = _endings(side)
    side = side.without_rest()

    if _fits_wide(side, other, has_endings=any(endings)):
        lists = [[*tie_cells(ranking), *ending] for ranking, ending in zip(lists_of(side, other), endings, strict=True)]
        yield [*headings, *choice_headings(max(1, *map(len, lists)))]
        yield from ([*cells, *choices] for cells, choices in zip(member_cells, lists, strict=True))
        return
    if len(side.choices) + len(side) >= _MOST_ROWS:
        raise TooLargeError(f"The lists of the {side.label} do not fit a sheet of a workbook. Export JSON instead.")
    yield [*headings, "Choice", "Rank"]
    ranks = side.ranks
    for member, cells in enumerate(member_cells):
        entries = range(side.offsets[member], side.offsets[member + 1])
        yield from ([*cells, other.names[side.choices[entry]], int(ranks[entry])] for entry in entries)
        if endings[member] or not entries:
            yield [*cells, None, *endings[member]]


def _endings(side: Side) -> list[list[str]]:
    """For each member, the cell that closes their list if they accept those whom it does not name, or else no cell."""
    accepts_rest = side.accepts_all | side.takes_rest
    gave_no_answer = side.gave_no_answer
    endings: list[list[str]] = [[] for _ in side.names]
    for member in np.flatnonzero(accepts_rest).tolist():
        endings[member].append(NO_ANSWER if gave_no_answer[member] else EVERYONE)
    return endings


def _fits_wide(side: Side, other: Side, has_endings: bool) -> bool:
    """Whether the lists can be written with a row for each member, and be read back the same.

    If not, the sheet gets a row for each entry, which needs no mark for ties and leaves no cells empty.
    """
    longest = int(np.diff(side.offsets).max())
    if has_endings:
        longest += 1
    # The name and the capacity take two columns.
    is_too_wide = longest + 2 > _MOST_COLUMNS
    is_too_sparse = longest * len(side) > 2 * len(side.choices) + _MOST_EMPTY_CELLS
    if is_too_wide or is_too_sparse:
        return False
    if has_endings and any(name.strip().lower() in (EVERYONE, NO_ANSWER) for name in other.names):
        return False
    if side.tied_ranks is None:
        return True
    # A tie shares one cell, so no name may look like part of a list, and the longest tie must fit.
    if any(re.search(r"[=;>|,\n]|^\d+[.)] ", name) or name != name.strip() for name in other.names):
        return False
    entry_widths = np.array([len(name) + len(_TIE_MARK) for name in other.names])[side.choices]
    tie_widths = np.bincount(side.offsets[side.raters] + side.tied_ranks, entry_widths)
    return bool(tie_widths.max() <= _MOST_CHARACTERS)
