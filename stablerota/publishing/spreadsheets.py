"""A timetable as CSV, or as a formatted Excel workbook."""

import io
import re
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import zip_longest
from typing import Any, Literal

from stablerota.base.names import is_printable
from stablerota.errors import InputError
from stablerota.formats import csv_lines, write_cell
from stablerota.publishing.timetable import Timetable

Layout = Literal["people", "places", "list"]
Row = Sequence[str | int | None]

# Light enough for black text, and for a printer.
_TINTS = ("#DCE9F9", "#DDF1E0", "#FCEBCF", "#EBE0F6", "#FADDE1", "#D5F0F0", "#F3F2CC", "#E6E6E6")
_CELL = {"border": 1, "border_color": "#C8CDD3", "valign": "top", "text_wrap": True}
_HEADER = _CELL | {"bold": True, "font_color": "#FFFFFF", "bg_color": "#27496D"}
_MOST_ROWS = 1_048_576
# Excel counts these two in UTF-16 units, of which an emoji takes two.
_TAB_LENGTH = 31
_MARGIN_LENGTH = 255
# More of a title would run into what is printed beside it.
_MARGIN_LETTERS = 100
_A4 = 9


def to_csv(timetable: Timetable, layout: Layout = "people") -> bytes:
    """A rota as CSV.

    Parameters
    ----------
    timetable : Timetable
    layout : {"people", "places", "list"}
        A column for each period and a row for each person, or for each seat; or a row for each person and period.

    Returns
    -------
    bytes
        UTF-8, with the byte-order mark by which Excel knows it.

    Raises
    ------
    InputError
        If there is no such layout.

    Examples
    --------
    >>> from stablerota import Instance
    >>> from stablerota.publishing import Schedule
    >>> instance = Instance.from_dict({"left": {"Ann": ["ICU"]}, "right": {"ICU": None}})
    >>> timetable = Timetable.of(instance, [{"Ann": "ICU"}], Schedule.parse("2027-03-01"))
    >>> to_csv(timetable).decode("utf-8-sig").splitlines()
    ['People,March 2027', 'Ann,ICU']
    """
    if layout not in _LAYOUTS:
        raise InputError(f'There is no layout "{layout}". The layouts are {", ".join(_LAYOUTS)}.')
    return "".join(csv_lines(_LAYOUTS[layout](timetable))).encode("utf-8-sig")


def to_workbook(timetable: Timetable, edition: str | None = None) -> bytes:
    """A rota as an Excel workbook, coloured by place and set up for printing.

    It has a sheet by person, one by place, and one with the dates of the periods.

    Parameters
    ----------
    timetable : Timetable
    edition : str, optional
        Such as "Version 2, 14 Mar 2027". It is at the foot of every printed page, and names a last sheet.

    Returns
    -------
    bytes

    Raises
    ------
    InputError
        If the rota has more rows than a sheet can.

    Examples
    --------
    >>> from stablerota import Instance
    >>> from stablerota.publishing import Schedule
    >>> instance = Instance.from_dict({"left": {"Ann": ["ICU"]}, "right": {"ICU": None}})
    >>> timetable = Timetable.of(instance, [{"Ann": "ICU"}], Schedule.parse("2027-03-01"))
    >>> to_workbook(timetable, "Version 2, 14 Mar 2027")[:2]
    b'PK'
    """
    from xlsxwriter import Workbook

    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True}) as book:
        title, edition = _one_line(timetable.title), _one_line(edition or "")
        book.set_properties({"title": title, "subject": edition})
        plain, bold = book.add_format(_CELL), book.add_format(_CELL | {"bold": True})
        tints = [book.add_format(_CELL | {"bg_color": tint}) for tint in _TINTS]
        tint_of = {place: tints[number % len(tints)] for number, place in enumerate(timetable.places)}

        people, places = list(_by_person(timetable)), list(_by_place(timetable))
        _add_sheet(book, "By person", people, lambda row, at: tint_of.get(row[at], plain) if at else bold)
        _add_sheet(
            book,
            "By place" if timetable.two_sided else "By team",
            places,
            lambda row, at: tint_of[row[0]] if at else bold,
        )
        if timetable.schedule:
            sheet = _add_sheet(book, "Periods", _periods(timetable), lambda row, at: plain)
            day = book.add_format(_CELL | {"num_format": "d mmm yyyy", "align": "left"})
            for period in timetable.periods:
                if period.first_day:
                    sheet.write_datetime(period.number, 1, period.first_day, day)
                    sheet.write_datetime(period.number, 2, period.last_day, day)
        if edition:
            _add_sheet(book, _tab_name(book, edition), [["Rota", "Edition"], [title, edition]], lambda row, at: plain)
        for sheet in book.worksheets():
            _set_margins(sheet, header=_margin(title, "&R&A"), footer=_margin(edition, "&CPage &P of &N"))
    return buffer.getvalue()


def edition_name(name: str, day: date) -> str:
    """What tells one printout of a rota from another.

    >>> edition_name("Version 2", date(2027, 3, 14))
    'Version 2, 14 Mar 2027'
    """
    return f"{name}, {day.day} {day:%b %Y}"


def _one_line(text: str) -> str:
    return " ".join("".join(letter if is_printable(letter) else " " for letter in text).split())


def _margin(text: str, codes: str) -> str:
    """A page's header or footer: as much of a user's text as fits on the left, and then our own codes.

    An ampersand starts a code, unless it is doubled. No font size may come before the text: digits would run on.
    """
    text = text[:_MARGIN_LETTERS]
    while _utf16_length(margin := f"&L{text.replace('&', '&&')}{codes}") > _MARGIN_LENGTH:
        text = text[:-1]
    return margin


def _set_margins(sheet: Any, header: str, footer: str) -> None:
    """XlsxWriter's setters take the "&G" of an escaped "O&&G" for a picture's code, and drop the whole text."""
    sheet.set_header()
    sheet.set_footer()
    sheet.header = header
    sheet.footer = footer


def _utf16_length(text: str) -> int:
    return len(text.encode("utf-16-le")) // 2


def _tab_name(book: Any, text: str) -> str:
    name = re.sub(r"[\[\]:*?/\\']", " ", text)[:_TAB_LENGTH]
    while _utf16_length(name) > _TAB_LENGTH:
        name = name[:-1]
    name = name.strip()
    return "Edition" if name.lower() in ("", "history", *map(str.lower, book.sheetnames)) else name


def _by_person(timetable: Timetable) -> Iterator[Row]:
    yield [timetable.people_label, *(period.name for period in timetable.periods)]
    for number, person in enumerate(timetable.people):
        yield [person, *timetable.places_of(number)]


def _by_place(timetable: Timetable) -> Iterator[Row]:
    """A row for each seat in use, so that a cell holds one name and a filter on the first column works."""
    yield [timetable.places_label, *(period.name for period in timetable.periods)]
    for number, place in enumerate(timetable.places):
        periods: list[Row] = [people or (None,) for people in timetable.people_at(number)]
        for seat in zip_longest(*periods):
            yield [place, *seat]


def _as_list(timetable: Timetable) -> Iterator[Row]:
    yield [timetable.people_label, timetable.places_label, "Period", "First day", "Last day"]
    for number, person in enumerate(timetable.people):
        for period, place in zip(timetable.periods, timetable.places_of(number), strict=True):
            days = (day.isoformat() if day else None for day in (period.first_day, period.last_day))
            yield [person, place, period.number, *days]


def _periods(timetable: Timetable) -> list[Row]:
    return [["Period", "First day", "Last day"], *([period.name, None, None] for period in timetable.periods)]


_LAYOUTS: dict[str, Callable[[Timetable], Iterator[Row]]] = {
    "people": _by_person,
    "places": _by_place,
    "list": _as_list,
}


def _add_sheet(book: Any, name: str, rows: list[Row], style: Callable[[Any, int], Any]) -> Any:
    """`style(row, column)` gives the format of each cell below the header."""
    if len(rows) > _MOST_ROWS:
        raise InputError(f"This rota needs {len(rows):,} rows, and a workbook holds {_MOST_ROWS:,}. Use CSV.")
    sheet, header = book.add_worksheet(name), book.add_format(_HEADER)
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            write_cell(sheet, number, column, value, style(row, column) if number else header)
    for column, values in enumerate(zip(*rows, strict=True)):
        sheet.set_column(column, column, min(max(len(str(value or "")) for value in values), 36) + 5)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(rows) - 1, len(rows[0]) - 1)
    sheet.set_landscape()
    sheet.set_paper(_A4)
    sheet.repeat_rows(0)
    sheet.repeat_columns(0)
    sheet.fit_to_pages(-(-len(rows[0]) // 9), 0)
    return sheet
