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

MARK = "stablerota workbook"
# The second has one pool, groups, lists by period or closing stars, which a reader of the first would lose.
# The third has refusals. A workbook gets the lowest version that holds it.
VERSIONS = (1, 2, 3)
SIDE_WORDS = {"left": "People", "right": "Places"}
GROUP_HEADINGS = ("Side", "Group", "Member")
PERIOD_HEADINGS = ("Side", "Period", "Name", "Choice", "Rank")
EVERYONE = "(anyone)"
_MOST_ROWS, _MOST_COLUMNS, _MOST_CHARACTERS = 1_048_576, 16_384, 32_767
_MOST_EMPTY_CELLS = 2_000_000
_ABOUT = (
    "The sheets before this one hold the lists. Edit them freely, and keep this sheet so that names are read exactly."
)


def json_lines(instance: Instance) -> Iterator[str]:
    """The JSON form with a line for each list, piece by piece."""
    encode = json.JSONEncoder(ensure_ascii=False).encode
    parts = document_parts(
        instance.left, instance.right, instance.capacities, instance.period_lists, two_sided=instance.two_sided
    )
    for number, (key, members) in enumerate(parts.items()):
        yield f'{"," if number else "{"}\n "{key}": {{'
        for index, (name, value) in enumerate(members):
            yield f"{',' if index else ''}\n  {encode(name)}: {encode(value)}"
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
    left, right = instance.left, instance.right
    titles = [re.sub(r"[^\w -]", "", side.label)[:31].strip() for side in (left, right)]
    if len({title.lower() for title in titles} - {"", "about", "history", "groups", "by period", "cannot"}) < 2:
        titles = list(DEFAULT_LABELS.values())
    extras = groups_and_periods(left, right, instance.period_lists) | {"refusals": named_refusals(left, right)}
    sheets: dict[str, Iterable[Sequence[Cell]]] = {titles[0]: _rows(left, right, None)}
    if instance.two_sided:
        sheets[titles[1]] = _rows(right, left, instance.capacities.tolist())
        labels = [["First sheet", left.label], ["Second sheet", right.label]]
    else:
        labels = [["One pool", left.label]]
    sheets["About"] = [[MARK, _version_for(instance)], *labels, [_ABOUT]]
    for key, title, rows in (
        ("groups", "Groups", _group_rows),
        ("periods", "By period", _period_rows),
        ("refusals", "Cannot", refusal_rows),
    ):
        if extras.get(key):
            sheets[title] = lines = list(islice(rows(extras[key]), _MOST_ROWS + 1))
            if len(lines) > _MOST_ROWS:
                raise TooLargeError(f"The {key} do not fit a sheet of a workbook. Export JSON instead.")
    return workbook_of(sheets)


def _version_for(instance: Instance) -> int:
    if instance.left.refusals is not None:
        return 3
    are_plain = all(side.rest_ranks is None and not side.groups for side in (instance.left, instance.right))
    return 1 if instance.two_sided and are_plain and not instance.period_lists else 2


def refusal_rows(refusals: Mapping[str, Any]) -> Iterator[Sequence[Cell]]:
    yield REFUSAL_HEADINGS
    yield from ([person, other] for person, others in refusals.items() for other in others)


def _group_rows(groups: Mapping[str, Any]) -> Iterator[Sequence[Cell]]:
    yield GROUP_HEADINGS
    for side, own in groups.items():
        yield from ([SIDE_WORDS[side], group, member] for group, members in own.items() for member in members or [None])


def _period_rows(periods: Mapping[str, Any]) -> Iterator[Sequence[Cell]]:
    yield PERIOD_HEADINGS
    for period, side, lists in ((period, *each) for period, sides in periods.items() for each in sides.items()):
        for name, ranking in lists.items():
            start = [SIDE_WORDS[side], int(period), name]
            for rank, tie in enumerate(ranking or (), 1):
                yield from ([*start, choice, rank] for choice in ([tie] if isinstance(tie, str) else tie))
            if not ranking:
                yield [*start, None, EVERYONE if ranking is None else None]


def workbook_of(sheets: Mapping[str, Iterable[Sequence[Cell]]]) -> bytes:
    """The first row of each sheet is its headings."""
    from xlsxwriter import Workbook

    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True}) as workbook:
        bold, text = workbook.add_format({"bold": True, "bottom": 1}), workbook.add_format({"num_format": "@"})
        for title, rows in sheets.items():
            sheet = workbook.add_worksheet(title)
            sheet.freeze_panes(1, 1)
            for number, row in enumerate(rows):
                for column, value in enumerate(row):
                    write_cell(sheet, number, column, value, None if number else bold)
            # Typed into a text column, 007 and "May 1" stay as they are.
            sheet.set_column(0, sheet.dim_colmax, 20, text)
    return buffer.getvalue()


def choice_headings(count: int) -> list[str]:
    return [f"Choice {rank}" for rank in range(1, count + 1)]


def _rows(side: Side, other: Side, capacities: list[int] | None) -> Iterator[list[Cell]]:
    start: list[Cell] = ["Name"] if capacities is None else ["Name", "Capacity"]
    owners: list[list[Cell]] = [[name, *(capacities or [])[i : i + 1]] for i, name in enumerate(side.names)]
    silent, is_open = side.gave_no_answer, side.accepts_all | side.takes_rest
    endings = [[NO_ANSWER if silent[member] else EVERYONE] * int(is_open[member]) for member in range(len(side))]
    side = side.without_rest()
    if _fits_wide(side, other, bool(is_open.any())):
        rows = [[*_wide_cells(ranking), *end] for ranking, end in zip(lists_of(side, other), endings, strict=True)]
        yield [*start, *choice_headings(max(1, *map(len, rows)))]
        yield from ([*owner, *row] for owner, row in zip(owners, rows, strict=True))
        return
    if len(side.choices) + len(side) >= _MOST_ROWS:
        raise TooLargeError(f"The lists of the {side.label} do not fit a sheet of a workbook. Export JSON instead.")
    yield [*start, "Choice", "Rank"]
    ranks = side.ranks
    for member, owner in enumerate(owners):
        entries = range(side.offsets[member], side.offsets[member + 1])
        yield from ([*owner, other.names[side.choices[entry]], int(ranks[entry])] for entry in entries)
        if endings[member] or not entries:
            yield [*owner, None, *endings[member]]


def _fits_wide(side: Side, other: Side, has_endings: bool) -> bool:
    """Otherwise the sheet has a row for each pair, which needs no mark for ties and leaves no cells empty."""
    longest = int(np.diff(side.offsets).max()) + has_endings
    if longest > _MOST_COLUMNS - 2 or longest * len(side) > 2 * len(side.choices) + _MOST_EMPTY_CELLS:
        return False
    if has_endings and any(name.strip().lower() in (EVERYONE, NO_ANSWER) for name in other.names):
        return False
    if side.tied_ranks is None:
        return True
    if any(re.search(r"[=;>|,\n]|^\d+[.)] ", name) or name != name.strip() for name in other.names):
        return False
    widths = np.array([len(name) + 3 for name in other.names])[side.choices]
    return bool(np.bincount(side.offsets[side.raters] + side.tied_ranks, widths).max() <= _MOST_CHARACTERS)


def _wide_cells(ranking: Ranking) -> list[str]:
    return [tie if isinstance(tie, str) else " = ".join(tie) for tie in ranking or ()]
