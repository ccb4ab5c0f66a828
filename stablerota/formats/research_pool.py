"""The research text format of one pool: a line with n, then a list of numbers on each line."""

import re

from stablerota.base.names import NameIndex, quoted
from stablerota.base.report import Report, counted
from stablerota.errors import InputError, Problem
from stablerota.formats.research import (
    HEAD_CHARACTERS,
    MARKS,
    Line,
    index_of_ids,
    is_research,
    parse_lists,
    refuse_too_many_numbers,
    without_comments,
)
from stablerota.preferences.pool import Pool
from stablerota.preferences.pool_lists import without_own_names

_SIZE = re.compile(r"\s*([1-9][0-9]{0,8})[ \t]*\n")
_LISTS = re.compile(r"[0-9\s:()\[\]]*")


def is_research_pool(text: str) -> bool:
    """Whether the text is a pool in this format, and neither two sides nor a table that has a number for its title.

    Two sides have more lines than their first size says. Such a table has numbers that are too high to be people.
    """
    if not _SIZE.match(without_comments(text[:HEAD_CHARACTERS])):
        return False
    text = without_comments(text)
    if not _LISTS.fullmatch(text):
        return False
    people, lines = _size_and_lines(text)
    if len(lines) == people:
        # One column of different numbers is a list of names.
        return any(" " in line.rest or line.rest == str(people) for line in lines)
    # A pool with the wrong number of lines is still recognised, so that the message can say what is wrong.
    numbers = re.findall("[0-9]+", text[:HEAD_CHARACTERS])
    could_be_people = all(len(number) < 10 and int(number) <= people for number in numbers)
    has_lists = any(len(line.rest.split()) > 1 for line in lines)
    return could_be_people and has_lists and not is_research(text)


def pool_from_research(text: str, file: str, label: str, report: Report) -> Pool:
    """Read one pool. A line may start with its person's id. Otherwise the lines are numbered, from 0 or from 1."""
    refuse_too_many_numbers(text, file)
    text = without_comments(text)
    people, lines = _size_and_lines(text)
    if len(lines) != people:
        promise = f"The first line promises {counted(people, 'list')}, but {len(lines):,} follow."
        raise InputError(Problem(promise, file, 1))
    first = 0 if re.search(r"(?<![0-9])0(?![0-9])", text) else 1
    numbers = [str(number) for number in range(first, first + people)]
    has_ids = ":" in text or _start_with_ids(lines, numbers)
    if has_ids:
        lines = [Line(line.number, *f"{line.rest} ".split(" ", 1)) for line in lines]
        index = index_of_ids(lines, label, file, report)
    else:
        index = NameIndex(numbers, label)
    lists = parse_lists(lines, index, file, first_column=2 if has_ids else 1)
    how = "each line starts with its person's id" if has_ids else f"the lines are numbered from {first}"
    report.note(f"Read as the research text format of one pool, with {people:,} {label}: {how}.", file)
    report.absorb(lists.report)
    for person in lists.raters[lists.raters == lists.choices].tolist():
        message = f"{quoted(index.names[person])} is on their own list, which was ignored."
        report.warn(Problem(message, file, lines[person].number))
    report.raise_if_unresolved()
    return Pool.of(without_own_names(lists.as_side(index)))


def _size_and_lines(text: str) -> tuple[int, list[Line]]:
    """Return the size and the lines after it. A blank line is an empty list if that makes their number right."""
    size = _SIZE.match(text)
    assert size
    rows = text[size.end() :].removesuffix("\n").split("\n")
    numbered = enumerate(rows, size[0].count("\n") + 1)
    lines = [Line(number, "", " ".join(row.translate(MARKS).split())) for number, row in numbered]
    people = int(size[1])
    if len(lines) != people:
        lines = [line for line in lines if line.rest]
    return people, lines


def _start_with_ids(lines: list[Line], numbers: list[str]) -> bool:
    """Whether each line starts with its person's id. `numbers` are the names that the people would have otherwise."""
    rows = [line.rest.split() for line in lines]
    first_words = {words[0] for words in rows if words}
    if len(first_words) < len(lines):
        return False
    # Without ids, no line would hold its own number, or a number that no line has.
    allowed = {*numbers, "(", ")"}
    return any(number in words or not allowed.issuperset(words) for number, words in zip(numbers, rows, strict=True))
