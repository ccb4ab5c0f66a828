"""The research text format of one pool: a line with n, then a list of numbers on each line."""

import re

from stablerota.base.limits import MAX_CELLS
from stablerota.base.names import NameIndex, quoted
from stablerota.base.report import Report, counted
from stablerota.errors import InputError, Problem
from stablerota.formats.research import MARKS, Line, index_of, is_research, lists_on, without_comments
from stablerota.preferences.pool import Pool
from stablerota.preferences.pool_lists import without_own_names
from stablerota.preferences.side import Side

_SIZE = re.compile(r"\s*([1-9][0-9]{0,8})[ \t]*\n")
_LISTS = re.compile(r"[0-9\s:()\[\]]*")


def is_research_pool(text: str) -> bool:
    """Two sides have more lines than their first size says, and a table with a number for a title has other numbers."""
    if not _SIZE.match(without_comments(text[:5000])) or not _LISTS.fullmatch(text := without_comments(text)):
        return False
    people, lines = _lines(text)
    if len(lines) == people:
        # One column of different numbers is a list of names.
        return any(" " in line.rest or line.rest == str(people) for line in lines)
    is_small = all(len(word) < 10 and int(word) <= people for word in re.findall("[0-9]+", text[:5000]))
    return is_small and any(len(line.rest.split()) > 1 for line in lines) and not is_research(text)


def pool_from_research(text: str, file: str, label: str, report: Report) -> Pool:
    if sum(map(text.count, " \t\n(")) > MAX_CELLS:
        raise InputError(Problem(f"The file has more than the limit of {MAX_CELLS:,} numbers.", file))
    text = without_comments(text)
    people, lines = _lines(text)
    if len(lines) != people:
        promise = f"The first line promises {counted(people, 'list')}, but {len(lines):,} follow."
        raise InputError(Problem(promise, file, 1))
    first = 0 if re.search(r"(?<![0-9])0(?![0-9])", text) else 1
    numbers = [str(number) for number in range(first, first + people)]
    has_ids = ":" in text or _start_with_ids(lines, numbers)
    if has_ids:
        lines = [Line(line.number, *f"{line.rest} ".split(" ", 1)) for line in lines]
        index = index_of(lines, label, file, report)
    else:
        index = NameIndex(numbers, label)
    lists = lists_on(lines, index, False, file, first_column=1 + has_ids)
    how = "each line starts with its person's id" if has_ids else f"the lines are numbered from {first}"
    report.note(f"Read as the research text format of one pool, with {people:,} {label}: {how}.", file)
    report.absorb(lists.report)
    for person in lists.raters[lists.raters == lists.choices].tolist():
        own = f"{quoted(index.names[person])} is on their own list, which was ignored."
        report.warn(Problem(own, file, lines[person].number))
    report.raise_if_unresolved()
    return Pool.of(without_own_names(Side.from_entries(label, index.names, lists.raters, lists.choices, lists.keys)))


def _lines(text: str) -> tuple[int, list[Line]]:
    """The size, and the lines after it, whole. Blank ones are empty lists if that makes the number right."""
    size = _SIZE.match(text)
    assert size
    rows = text[size.end() :].removesuffix("\n").split("\n")
    numbered = enumerate(rows, size[0].count("\n") + 1)
    lines = [Line(number, "", " ".join(row.translate(MARKS).split())) for number, row in numbered]
    return int(size[1]), lines if len(lines) == int(size[1]) else [line for line in lines if line.rest]


def _start_with_ids(lines: list[Line], numbers: list[str]) -> bool:
    """Without ids, nobody's line holds their own number, or any number but those of the lines."""
    words, known = [line.rest.split() for line in lines], {*numbers, "(", ")"}
    if len({each[0] for each in words if each}) < len(lines):
        return False
    return any(own in each or not known.issuperset(each) for own, each in zip(numbers, words, strict=True))
