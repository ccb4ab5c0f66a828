"""The text format of algmatch and the Glasgow benchmarks: sizes, then a line of numbers for each member."""

import re
from dataclasses import dataclass

import numpy as np

from stablerota.base.arrays import Int32s, Int64s, Ints, int32s, pair_keys
from stablerota.base.limits import MAX_CAPACITY, MAX_CELLS, MAX_MEMBERS
from stablerota.base.names import NameIndex, quoted
from stablerota.base.report import Question, Report
from stablerota.errors import InputError, Problem
from stablerota.formats.options import FileOptions
from stablerota.preferences.document import bad_capacity
from stablerota.preferences.instance import Instance
from stablerota.preferences.side import Side

_COMMENT = re.compile(r"^[ \t]*(?:#|//).*", re.MULTILINE)
# A file starts with the sizes of the two sides. A 0 before or between them is the number of couples.
_SIZES = re.compile(
    r"\s*(?:0[ \t]*\n\s*(\d{1,9})\s+(\d{1,9})|(\d{1,9})\s+0\s+(\d{1,9})|(\d{1,9})(?:[ \t]+|\s*\n\s*)(\d{1,9}))[ \t]*\n"
)
_THREE_SIZES = re.compile(r"\s*\d+ +\d+ +\d+ *\n[\d ():]+\n")
_THREE_LINES = re.compile(r"\s*(\d{1,9})[ \t]*\n\s*([1-9]\d{0,8})[ \t]*\n\s*(\d{1,9})[ \t]*\n")
# This sets each bracket of a tie apart as a word, and drops the colon after an id.
MARKS = str.maketrans({"(": " ( ", "[": " ( ", ")": " ) ", "]": " ) ", ":": " "})
# The format is recognised from this many characters at the start of a file.
HEAD_CHARACTERS = 5000
# Misreading the number after each place's id adds one one-sided entry for each place. With fewer places than this,
# such a difference between the two readings may be chance.
_FEWEST_PLACES_FOR_PATTERN = 4


@dataclass(frozen=True)
class Line:
    """One member's line: its number in the file, the member's id, and the text after the id."""

    number: int
    name: str
    rest: str


@dataclass(frozen=True)
class _ParsedLists:
    """One way to read a side's lines: the entries, as `Side.from_entries` takes them, and the problems found."""

    raters: Int32s
    choices: Int32s
    keys: Int32s
    capacities: Int64s
    report: Report

    def as_side(self, members: NameIndex) -> Side:
        return Side.from_entries(members.label, members.names, self.raters, self.choices, self.keys)


def is_research(text: str) -> bool:
    """Whether the text starts as this format does. Three sizes count too, so that a message can refuse them."""
    head = without_comments(text[:HEAD_CHARACTERS])
    sizes = _SIZES.match(head)
    if sizes is None:
        return _THREE_SIZES.match(head) is not None
    return re.match(r"\s*\d[^,;\n]*(?:\n|$)", head[sizes.end() :]) is not None


def lines_before_places(text: str) -> int:
    """The number of lines that the sizes and the people's lists should take, or 0 if the text has no sizes."""
    sizes = _SIZES.match(without_comments(text))
    if sizes is None:
        return 0
    people = int(next(filter(None, sizes.groups())))
    return sizes[0].count("\n") + people


def refuse_too_many_numbers(text: str, file: str) -> None:
    if sum(map(text.count, " \t\n(")) > MAX_CELLS:
        raise InputError(Problem(f"The file has more than the limit of {MAX_CELLS:,} numbers.", file))


def without_comments(text: str) -> str:
    return _COMMENT.sub("", re.sub(r"\r\n?", "\n", text))


def instance_from_research(
    text: str, file: str, options: FileOptions, labels: dict[str, str], report: Report
) -> Instance:
    """Read two sides. The format does not say whether places have capacities, so both readings are tried."""
    people_lines, place_lines = _member_lines(without_comments(text), file, report)
    people = index_of_ids(people_lines, labels["left"], file, report)
    places = index_of_ids(place_lines, labels["right"], file, report)
    people_lists = parse_lists(people_lines, places, file)

    has_capacity: bool | None
    if capacity_column := options.get("capacity_column"):
        has_capacity = capacity_column != "none"
        place_lists = parse_lists(place_lines, people, file, has_capacity=has_capacity)
    else:
        without_capacities = parse_lists(place_lines, people, file)
        with_capacities = parse_lists(place_lines, people, file, has_capacity=True)
        has_capacity = _has_capacities(people_lists, without_capacities, with_capacities)
        place_lists = with_capacities if has_capacity else without_capacities
    if has_capacity is None:
        choices = {"2": "a capacity, as for hospitals", "none": "the first choice, as in a marriage instance"}
        report.ask(Question(file, "capacity_column", "What is the number after each place's id?", choices))

    sizes = f"{len(people_lines):,} {people.label} and {len(place_lines):,} {places.label}"
    seats = "each with a capacity after its id" if has_capacity else "who take one person each"
    report.note(f"Read as the research text format, with {sizes}, {seats}.", file)
    report.absorb(people_lists.report)
    if has_capacity is not None:
        report.absorb(place_lists.report)
    report.raise_if_unresolved()
    return Instance(people_lists.as_side(people), place_lists.as_side(places), place_lists.capacities)


def _member_lines(text: str, file: str, report: Report) -> tuple[list[Line], list[Line]]:
    """Return the lines of the people and those of the places."""
    sizes = _SIZES.match(text)
    if sizes is None or _has_three_sizes(text):
        message = "Three sizes mean couples or lecturers, which are not supported. The file must start with two."
        raise InputError(Problem(message, file, 1))
    people, places = (int(size) for size in sizes.groups() if size is not None)
    if min(people, places) < 1 or max(people, places) > MAX_MEMBERS:
        raise InputError(Problem(f"Each side needs from 1 to {MAX_MEMBERS:,} members.", file, 1))
    refuse_too_many_numbers(text, file)
    lines: list[Line] = []
    start = sizes[0].count("\n") + 1
    for number, line in enumerate(text[sizes.end() :].split("\n"), start):
        if words := line.translate(MARKS).split(maxsplit=1):
            if len(lines) >= people + places and not words[0].isdecimal():
                report.note(f"Left out the text from line {number} on.", file)
                break
            lines.append(Line(number, words[0], "".join(words[1:])))
    if len(lines) != people + places:
        message = f"The sizes promise {people:,} + {places:,} lines of preferences, but {len(lines):,} follow."
        raise InputError(Problem(message, file, start - 1))
    return lines[:people], lines[people:]


def _has_three_sizes(text: str) -> bool:
    """Whether the text starts with three sizes, each on a line of its own.

    A lone number on the third line may instead be someone with an empty list. The count of lines tells which.
    """
    sizes = _THREE_LINES.match(text)
    if sizes is None:
        return False
    first, second, third = map(int, sizes.groups())
    following = len(re.findall(r"(?m)^[ \t]*\d", text[sizes.end() :]))
    third_is_a_member = following == first + second - 1
    first_counts_no_couples = first == 0 and following == second + third
    return not (third_is_a_member or first_counts_no_couples)


def index_of_ids(lines: list[Line], label: str, file: str, report: Report) -> NameIndex:
    """Index the ids that the lines start with, and report any that is no number or comes twice."""
    first_row: dict[str, int] = {}
    for line in lines:
        if not re.fullmatch(r"[0-9]{1,20}", line.name):
            report.refuse(Problem(f"A line starts with an id, not {quoted(line.name)}.", file, line.number, 1))
        elif line.name in first_row:
            message = f"{quoted(line.name)} is given twice: here and in row {first_row[line.name]}."
            report.refuse(Problem(message, file, line.number, 1))
        else:
            first_row[line.name] = line.number
    return NameIndex([line.name for line in lines], label)


def parse_lists(
    lines: list[Line], others: NameIndex, file: str, *, has_capacity: bool = False, first_column: int = 2
) -> _ParsedLists:
    """Read the list on each line. In messages, the first number after the id is in `first_column`."""
    report = Report()
    capacities = np.ones(len(lines), np.int64)
    first_choice_column = first_column + 1 if has_capacity else first_column
    choices: list[Ints] = []
    keys: list[Ints] = []
    for index, line in enumerate(lines):
        words = line.rest.split()
        if has_capacity:
            seats = words.pop(0) if words else ""
            if re.fullmatch(r"[0-9]{1,19}", seats) and int(seats) <= MAX_CAPACITY:
                capacities[index] = int(seats)
            else:
                report.refuse(Problem(bad_capacity(line.name, quoted(seats)), file, line.number, 2))
        ranks = _keys_by_choice(words, others, report, file=file, row=line.number, column=first_choice_column)
        choices.append(np.fromiter(ranks, np.int32, len(ranks)))
        keys.append(np.fromiter(ranks.values(), np.int32, len(ranks)))
    raters = np.repeat(np.arange(len(lines), dtype=np.int32), list(map(len, choices)))
    return _ParsedLists(raters, int32s(np.concatenate(choices)), int32s(np.concatenate(keys)), capacities, report)


def _keys_by_choice(
    words: list[str], others: NameIndex, report: Report, *, file: str, row: int, column: int
) -> dict[int, int]:
    """Read one list, whose first number is in `column`. A choice's key is its column, or that of its tie's start."""
    ranks: dict[int, int] = {}
    tie_start = None

    def here(message: str) -> Problem:
        return Problem(message, file, row, column)

    for word in words:
        if (choice := others.exact.get(word)) is not None:
            if choice in ranks:
                report.warn(here(f"{quoted(word)} is listed again. The better rank counts."))
            else:
                ranks[choice] = column if tie_start is None else tie_start
            column += 1
        elif word in "()":
            opens = word == "("
            if opens and tie_start is not None:
                report.refuse(here("A tie opens inside a tie."))
            elif not opens and tie_start is None:
                report.refuse(here("A tie closes that never opened."))
            tie_start = column if opens else None
        else:
            report.refuse(here(f"There is no {quoted(word)} among the {others.label}."))
            column += 1
    if tie_start is not None:
        report.refuse(here("A tie opens and never closes."))
    return ranks


def _has_capacities(people: _ParsedLists, without: _ParsedLists, with_capacities: _ParsedLists) -> bool | None:
    """Decide between the two readings of the places' lines, or return None if in doubt.

    The right reading has fewer problems. In a generated instance, it also has no one-sided entry.
    """
    people_pairs = pair_keys(people.choices, people.raters)

    def one_sided_entries(places: _ParsedLists) -> int:
        return len(np.setxor1d(people_pairs, pair_keys(places.raters, places.choices), assume_unique=True))

    one_sided_without = one_sided_entries(without)
    one_sided_with = one_sided_entries(with_capacities)
    # Each of these is positive if it speaks for capacities, and negative if it speaks against.
    by_problems = without.report.count - with_capacities.report.count
    by_entries = one_sided_without - one_sided_with
    if by_problems:
        disagree = by_problems * by_entries < 0
        return None if disagree else by_problems > 0
    place_count = len(with_capacities.capacities)
    differs_at_every_place = abs(by_entries) == place_count and place_count >= _FEWEST_PLACES_FOR_PATTERN
    is_clear = min(one_sided_without, one_sided_with) == 0 or differs_at_every_place
    return by_entries > 0 if is_clear and by_entries else None
