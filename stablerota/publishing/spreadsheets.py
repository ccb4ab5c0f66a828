"""A timetable as CSV, or as a formatted Excel workbook."""

import io
import math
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
# Gives the format of a cell below the header, from the cell's row and the index of its column.
_CellFormatter = Callable[[Any, int], Any]

# The background colours of the places. They are light enough for black text, and for a printer.
_TINTS = ("#DCE9F9", "#DDF1E0", "#FCEBCF", "#EBE0F6", "#FADDE1", "#D5F0F0", "#F3F2CC", "#E6E6E6")
_CELL = {"border": 1, "border_color": "#C8CDD3", "valign": "top", "text_wrap": True}
_HEADER = _CELL | {"bold": True, "font_color": "#FFFFFF", "bg_color": "#27496D"}
# The most rows that a sheet of Excel holds.
_MOST_ROWS = 1_048_576
# The longest name of a sheet. Excel counts it in UTF-16 units, of which an emoji takes two.
_TAB_LENGTH = 31
# The longest header or footer of a page, with its codes, also in UTF-16 units.
_MARGIN_LENGTH = 255
# The most letters of a title that a header shows. More would run into what is printed beside it.
_MARGIN_LETTERS = 100
# A column is made wide enough for this many letters at most. Longer text wraps.
_WIDEST_TEXT = 36
# The width that a column gets beyond its longest text, which leaves room for the filter's button.
_COLUMN_PADDING = 5
# The most columns that are fitted across one printed page. More would make the text too small.
_COLUMNS_PER_PAGE = 9
# Excel's code for A4 paper.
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
    rows = _LAYOUTS[layout](timetable)
    return "".join(csv_lines(rows)).encode("utf-8-sig")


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

    title = _one_line(timetable.title)
    edition = _one_line(edition or "")
    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"title": title, "subject": edition})
        plain = book.add_format(_CELL)
        _add_grids(book, timetable, plain)
        if timetable.schedule:
            _add_periods(book, timetable, plain)
        if edition:
            rows: list[Row] = [["Rota", "Edition"], [title, edition]]
            _add_sheet(book, _tab_name(book, edition), rows, lambda row, column: plain)
        # The codes put the sheet's name at the right of the header, and the page's number in the middle of the footer.
        header = _margin(title, "&R&A")
        footer = _margin(edition, "&CPage &P of &N")
        for sheet in book.worksheets():
            _set_margins(sheet, header, footer)
    return buffer.getvalue()


def _add_grids(book: Any, timetable: Timetable, plain: Any) -> None:
    """Add the sheet by person and the sheet by place. A place has the same colour in both."""
    bold = book.add_format(_CELL | {"bold": True})
    tints = [book.add_format(_CELL | {"bg_color": tint}) for tint in _TINTS]
    tint_of = {place: tints[number % len(tints)] for number, place in enumerate(timetable.places)}

    def format_by_person(row: Any, column: int) -> Any:
        return bold if column == 0 else tint_of.get(row[column], plain)

    def format_by_place(row: Any, column: int) -> Any:
        return bold if column == 0 else tint_of[row[0]]

    _add_sheet(book, "By person", list(_by_person(timetable)), format_by_person)
    name = "By place" if timetable.two_sided else "By team"
    _add_sheet(book, name, list(_by_place(timetable)), format_by_place)


def _add_periods(book: Any, timetable: Timetable, plain: Any) -> None:
    """Add the sheet of the periods' dates. The dates are written afterwards, since they need a format of their own."""
    rows: list[Row] = [["Period", "First day", "Last day"]]
    rows += [[period.name, None, None] for period in timetable.periods]
    sheet = _add_sheet(book, "Periods", rows, lambda row, column: plain)
    date_format = book.add_format(_CELL | {"num_format": "d mmm yyyy", "align": "left"})
    for period in timetable.periods:
        if period.first_day:
            sheet.write_datetime(period.number, 1, period.first_day, date_format)
            sheet.write_datetime(period.number, 2, period.last_day, date_format)


def edition_name(name: str, day: date) -> str:
    """What tells one printout of a rota from another.

    >>> edition_name("Version 2", date(2027, 3, 14))
    'Version 2, 14 Mar 2027'
    """
    return f"{name}, {day.day} {day:%b %Y}"


def _one_line(text: str) -> str:
    """The text without line breaks, unprintable characters or runs of spaces."""
    printable = "".join(letter if is_printable(letter) else " " for letter in text)
    return " ".join(printable.split())


def _margin(text: str, codes: str) -> str:
    """A page's header or footer, with as much of a user's text as fits on the left, and then Excel's `codes`.

    An ampersand starts a code unless it is doubled. No code for a font size may come before the text, since any
    digits at the start of the text would become part of that size.
    """
    text = text[:_MARGIN_LETTERS]
    while True:
        margin = f"&L{text.replace('&', '&&')}{codes}"
        if _utf16_length(margin) <= _MARGIN_LENGTH:
            return margin
        text = text[:-1]


def _set_margins(sheet: Any, header: str, footer: str) -> None:
    """Set a sheet's header and footer directly.

    XlsxWriter's setters take the "&G" of an escaped "O&&G" for the code of a picture, and drop the whole text.
    """
    sheet.set_header()
    sheet.set_footer()
    sheet.header = header
    sheet.footer = footer


def _utf16_length(text: str) -> int:
    return len(text.encode("utf-16-le")) // 2


def _tab_name(book: Any, text: str) -> str:
    """A name for the edition's sheet, which is as much of the text as Excel allows."""
    name = re.sub(r"[\[\]:*?/\\']", " ", text)[:_TAB_LENGTH]
    while _utf16_length(name) > _TAB_LENGTH:
        name = name[:-1]
    name = name.strip()
    # Excel keeps the name "History" for itself.
    unavailable = {"", "history", *(taken.lower() for taken in book.sheetnames)}
    return "Edition" if name.lower() in unavailable else name


def _by_person(timetable: Timetable) -> Iterator[Row]:
    """The headings, and then a row for each person."""
    yield [timetable.people_label, *(period.name for period in timetable.periods)]
    for number, person in enumerate(timetable.people):
        yield [person, *timetable.places_of(number)]


def _by_place(timetable: Timetable) -> Iterator[Row]:
    """The headings, and then a row for each seat in use, so that a cell holds one name and places can be filtered."""
    yield [timetable.places_label, *(period.name for period in timetable.periods)]
    for number, place in enumerate(timetable.places):
        # A place that is always empty still gets one row.
        people_by_period: list[Row] = [people or (None,) for people in timetable.people_at(number)]
        for seat in zip_longest(*people_by_period):
            yield [place, *seat]


def _as_list(timetable: Timetable) -> Iterator[Row]:
    """The headings, and then a row for each person and period."""
    yield [timetable.people_label, timetable.places_label, "Period", "First day", "Last day"]
    for number, person in enumerate(timetable.people):
        for period, place in zip(timetable.periods, timetable.places_of(number), strict=True):
            days = (day.isoformat() if day else None for day in (period.first_day, period.last_day))
            yield [person, place, period.number, *days]


_LAYOUTS: dict[str, Callable[[Timetable], Iterator[Row]]] = {
    "people": _by_person,
    "places": _by_place,
    "list": _as_list,
}


def _add_sheet(book: Any, name: str, rows: list[Row], format_of: _CellFormatter) -> Any:
    """Add a sheet whose first row is its headings, and set it up for scrolling, filtering and printing."""
    if len(rows) > _MOST_ROWS:
        raise InputError(f"This rota needs {len(rows):,} rows, and a workbook holds {_MOST_ROWS:,}. Use CSV.")
    sheet = book.add_worksheet(name)
    header_format = book.add_format(_HEADER)
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            cell_format = header_format if number == 0 else format_of(row, column)
            write_cell(sheet, number, column, value, cell_format)
    for column, values in enumerate(zip(*rows, strict=True)):
        longest_text = max(len(str(value or "")) for value in values)
        sheet.set_column(column, column, min(longest_text, _WIDEST_TEXT) + _COLUMN_PADDING)

    columns = len(rows[0])
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(rows) - 1, columns - 1)
    sheet.set_landscape()
    sheet.set_paper(_A4)
    sheet.repeat_rows(0)
    sheet.repeat_columns(0)
    pages_across = math.ceil(columns / _COLUMNS_PER_PAGE)
    # A height of 0 lets the rows take as many pages as they need.
    sheet.fit_to_pages(pages_across, 0)
    return sheet
