"""Lists of names as people paste them: a line each, perhaps with an email address or a number of seats."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from stablerota.base.limits import MAX_NAME_LENGTH
from stablerota.base.names import name_key, quoted, without_decimals
from stablerota.base.report import Report, first_few_quoted
from stablerota.errors import InputError, Problem
from stablerota.formats.headings import Hint, hint_of, is_never_a_name, side_named, words_of

# A longer line is refused before any pattern is tried on it. This leaves room for an address and other columns.
_MAX_LINE = 10 * MAX_NAME_LENGTH
# Headings are looked for in this many lines. Further down, a line that looks like headings is more likely a name.
_MOST_TITLE_LINES = 6
# This matches one character of an email address.
_ADDRESS = r"""[^\s@<>,;:()"\[\]\0\ud800-\udfff]"""
_EMAIL = re.compile(rf"{_ADDRESS}{{1,64}}@{_ADDRESS}{{1,180}}\.\w{{2,24}}")
_EMAIL_IN_LINE = re.compile(rf"(?: [-–] )?[<(\[\"]?(?:mailto:)?(?<!{_ADDRESS})({_EMAIL.pattern})[>)\]\"]?")
_NUMBER = r"(?P<seats>[-+]?\d[\d.,]*(?: ?[-–] ?\d+)?)(?: ?(?:seats?|places?|posts?|spots?))?"
# This matches the seats at the end of a line, as in "ICU, 3", "ICU (3)" and "ICU x3".
_SEATS = re.compile(rf"(?:[\t,;:=(×]| [-–x](?= )| x(?=\d)) *\"?{_NUMBER}[)\"]?$", re.IGNORECASE)
_LAST_NUMBER = re.compile(r"[\t,;] *\d+$")
_FIRST_NUMBER = re.compile(r"\d+ *[\t,;]")
_BULLET = re.compile(r"(?:[-*•·–]|\d{1,5}[.)])\s+(?=\S)")
# These characters are stripped from both ends of a line or a name.
_EDGES = " \t,;:"
# A number of seats with more digits would not fit a 64-bit integer.
_MOST_SEAT_DIGITS = 18

# A line's number, from 1, and its text.
_Line = tuple[int, str]


@dataclass(frozen=True)
class ListedName:
    """One name from a pasted list, with the email address and the seats that its line gave."""

    name: str
    email: str = ""
    seats: int | None = None


def is_email(text: str) -> bool:
    return _EMAIL.fullmatch(text) is not None


def read_names(
    text: str, called: str, report: Report, *, with_seats: bool = False, most: int = 100_000
) -> list[ListedName]:
    """Read a pasted list of at most `most` names. Messages give the line, and call the list `called`.

    >>> [entry.name for entry in read_names("Smith, Ann <ann@example.org>\\nBo\\tLi", "People", Report())]
    ['Smith, Ann', 'Bo Li']
    >>> [(entry.name, entry.seats) for entry in read_names("Ward 7, 3\\nICU (2)", "Places", Report(), with_seats=True)]
    [('Ward 7', 3), ('ICU', 2)]
    """
    lines = [(number, line) for number, line in enumerate(text.lstrip("\ufeff").splitlines(), 1) if line.strip(_EDGES)]
    if len(lines) == 1:
        number, line = lines[0]
        lines = [(number, part) for part in _parts_of(line, with_seats) if part.strip(_EDGES)]
    # One line more than the limit may be a heading.
    if len(lines) > most + 1:
        raise InputError(Problem(f"There are {len(lines):,} names, and the limit is {most:,}.", called))
    if too_long := [number for number, line in lines if len(line) > _MAX_LINE]:
        raise InputError(Problem("This is too long for a name. Put each on a line of its own.", called, too_long[0]))

    reader = _NameListReader(called, report, with_seats)
    header = _headings(lines[0][1]) if len(lines) > 1 else None
    if header:
        headings, delimiter = header
        entries = reader.read_table(headings, delimiter, lines[1:])
    elif late_headings := [number for number, line in lines[1:_MOST_TITLE_LINES] if _headings(line)]:
        raise InputError(Problem("These look like headings. Take out the lines above them.", called, late_headings[0]))
    else:
        entries = reader.read_lines(lines)
    if entries and name_key(entries[-1][1].name) in ("total", "sum"):
        _, total = entries.pop()
        report.note(f"Took {quoted(total.name)} for a sum, not a name.", called)
    if with_seats:
        reader.check_missing_seats(entries)
    return [entry for _, entry in entries]


def _parts_of(line: str, with_seats: bool) -> list[str]:
    """Split a line that holds a whole list, as the To field of a mail program does. Any other line stays whole."""
    if ";" in line and not (with_seats and re.fullmatch(rf"[^;]*; *{_NUMBER}", line.strip())):
        return line.split(";")
    if line.count("@") > 1:
        return re.sub(r"(@[^\s,@]+) *,", "\\1\n", line).splitlines()
    is_list = line.count(",") - line.count("@") > 1 and not re.search(r", *\d+ *(,|$)", line)
    return line.split(",") if is_list else [line]


def _cells(line: str, delimiter: str) -> list[str]:
    return [" ".join(cell.split()) for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def _headings(line: str) -> tuple[list[str], str] | None:
    """If the line is a row of headings, return them and the delimiter between them."""
    for delimiter in "\t;,":
        cells = _cells(line, delimiter)
        has_data = any(re.fullmatch(_NUMBER, cell) or "@" in cell for cell in cells)
        if len(cells) > 1 and not has_data and any(map(is_never_a_name, cells)):
            return cells, delimiter
    return None


@dataclass
class _NameListReader:
    list_name: str
    report: Report
    with_seats: bool

    def read_table(self, headings: list[str], delimiter: str, lines: Sequence[_Line]) -> list[tuple[int, ListedName]]:
        """Read the rows below a line of headings. Return each entry with the number of its line."""
        hints = list(map(hint_of, headings))
        if self.with_seats and Hint.CAPACITY in hints[1:] and hints[0] is Hint.CAPACITY:
            hints[0] = Hint.NAME  # "Places" heads names as well as numbers.
        first_column = {hint: hints.index(hint) for hint in set(hints)}
        name_columns = _name_columns(headings, hints)
        email_column = first_column.get(Hint.EMAIL)
        seats_column = first_column.get(Hint.CAPACITY) if self.with_seats else None
        used = (*name_columns, email_column, seats_column)
        if unused := [heading for column, heading in enumerate(headings) if heading and column not in used]:
            self.report.note(
                f"Left out the {'column' if len(unused) == 1 else 'columns'} {first_few_quoted(unused)}.",
                self.list_name,
            )

        entries = []
        for number, line in lines:
            cells = _cells(line, delimiter)
            if any(cells[len(headings) :]):
                message = "There are more cells than headings. Put quotation marks round a name with a comma."
                self.refuse(message, number)
                continue
            cells += [""] * len(headings)
            name = " ".join(cells[column] for column in name_columns)
            email = "" if email_column is None else cells[email_column]
            seats = "" if seats_column is None else cells[seats_column]
            if entry := self.checked_entry(number, name, email, seats):
                entries.append((number, entry))
        return entries

    def read_lines(self, lines: Sequence[_Line]) -> list[tuple[int, ListedName]]:
        """Read a list that has no columns. Return each entry with the number of its line."""
        if len(lines) > 1:
            first_line = lines[0][1].strip(_EDGES)
            if self.is_heading(first_line, following=lines[1][1]):
                self.report.note(f"Took {quoted(first_line)} for a heading, not a name.", self.list_name)
                lines = lines[1:]
        is_bulleted = all(_BULLET.match(line.lstrip()) for _, line in lines)
        entries = []
        for number, line in lines:
            text = _BULLET.sub("", line.lstrip(), count=1) if is_bulleted else line
            if entry := self.read_line(number, text):
                entries.append((number, entry))
        return entries

    def read_line(self, number: int, text: str) -> ListedName | None:
        emails = _EMAIL_IN_LINE.findall(text)
        email = emails[0] if emails else ""
        rest = _EMAIL_IN_LINE.sub("", text).strip(_EDGES)
        seats = _SEATS.search(rest) if self.with_seats else None
        name = rest[: seats.start()].strip(_EDGES) if seats else rest
        if len(emails) > 1:
            self.refuse("There are several email addresses. Put each name on a line of its own.", number)
        elif broken := [word for word in name.split() if "@" in word[1:-1]]:
            self.refuse(f"{quoted(broken[0])} is not an email address.", number)
        elif seats and _LAST_NUMBER.search(name):
            self.refuse("Give one number: the most that the place takes. A minimum is a rule of the rota.", number)
        elif self.with_seats and not seats and _FIRST_NUMBER.match(name):
            self.refuse("Put the name first, and then the number of seats.", number)
        else:
            return self.checked_entry(number, _unquoted(name) or email, email, seats["seats"] if seats else "")
        return None

    def is_heading(self, line: str, following: str) -> bool:
        """Whether the first line of a list is a heading.

        A place may well be called Clinic, so such a word is a heading only if the `following` line has seats.
        """
        word = words_of(line)
        if is_never_a_name(line) or re.fullmatch(r"(full )?names?", word):
            return True
        is_for_side = line.isalpha() and side_named(line) == ("right" if self.with_seats else "left")
        return is_for_side and (not self.with_seats or word.endswith("s") or bool(_SEATS.search(following)))

    def check_missing_seats(self, entries: Sequence[tuple[int, ListedName]]) -> None:
        without_seats = [(number, entry.name) for number, entry in entries if entry.seats is None]
        if len(without_seats) < len(entries):
            for number, name in without_seats:
                self.refuse(f"{quoted(name)} has no number of seats, though others have. Add one, in digits.", number)
            return
        # In "Ward 1, Ward 2" the numbers are part of the names. In "ICU 3, ER 2" they may be seats.
        split_names = [name.rpartition(" ") for _, name in without_seats]
        numbered_stems = {name_key(stem) for stem, _, end in split_names if stem and end.isdecimal()}
        if split_names and len(numbered_stems) == len(split_names):
            stem, _, end = split_names[0]
            self.refuse(
                f"If {end} is the number of seats, write {quoted(f'{stem}, {end}')}. "
                f"If it is part of the name, add the seats, as in {quoted(f'{stem} {end}, 1')}."
            )

    def checked_entry(self, number: int, name: str, email: str, seats: str) -> ListedName | None:
        """Return the entry, or report what is wrong with it and return None."""
        name = " ".join(name.split())
        digits = without_decimals(seats)
        if not name:
            self.refuse("The name is missing.", number)
        elif name.count('"') % 2 and '"' in (name[0], name[-1]):
            self.refuse(f"The quotation marks in {quoted(name)} do not pair up. Keep each name on one line.", number)
        elif seats and not (digits.isdecimal() and len(digits) <= _MOST_SEAT_DIGITS):
            self.refuse(f"The seats of {quoted(name)} must be a whole number, not {quoted(seats)}.", number)
        else:
            return ListedName(name, email, int(digits) if seats else None)
        return None

    def refuse(self, message: str, line: int | None = None) -> None:
        self.report.refuse(Problem(message, self.list_name, line))


def _name_columns(headings: list[str], hints: list[Hint | None]) -> list[int]:
    """Return the columns whose cells are joined to make the name."""
    halves = [hints.index(hint) for hint in (Hint.GIVEN_NAME, Hint.FAMILY_NAME) if hint in hints]
    if len(halves) == 2:
        return halves
    whole_names = [column for column, hint in enumerate(hints) if hint is Hint.NAME]
    whole_names.sort(key=lambda column: "name" not in words_of(headings[column]))
    if whole_names or halves:
        return sorted(whole_names[:1] + halves)
    for substitute in (None, Hint.ID, Hint.EMAIL):
        if substitute in hints:
            return [hints.index(substitute)]
    return [0]


def _unquoted(name: str) -> str:
    """Undo the quoting of CSV."""
    return name[1:-1].replace('""', '"') if re.fullmatch(r'"(?:[^"]|"")+"', name) else name
