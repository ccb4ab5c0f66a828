"""The numbers, days or months that a text spans."""

import calendar
import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta

from stablerota.base.names import name_key, without_decimals
from stablerota.formats.headings import names_a_period

# A table may name at most this many periods.
MOST_PERIODS_IN_A_TABLE = 1000
# Spreadsheets store a date as the number of days since this one.
SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_DASH = re.compile(r"\s*(?:[-–—]|\.\.|\b(?:to|until|through)\b)\s*")
# This matches "3", "week 3" or "week 3-5". Its groups are the word, the first number and the last.
NUMBERS = re.compile(rf"([^\W\d]*) ?([0-9]{{1,4}})(?:{_DASH.pattern}(?:\1)? ?([0-9]{{1,4}}))?")
_DAY_PATTERNS = (
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%d.%m.%Y",
    "%d %B %Y",
    "%d %b %Y",
    "%a %d %b %Y",
    "%B %d %Y",
    "%b %d %Y",
    "%d-%b-%y",
)
_MONTH_PATTERNS = ("%B %Y", "%b %Y", "%Y-%m", "%m/%Y", "%b-%y", "%b-%Y")
# A date with slashes has one of these two patterns, by the option `dates`.
SLASHED_DATE_PATTERNS = {"day-first": "%d/%m/%Y", "month-first": "%m/%d/%Y"}
# Only this much of a period's label is searched for numbers and dates.
LONGEST_LABEL = 80

Span = tuple[int, int]  # The first and the last of some numbers, months or days. A day is a `date.toordinal`.


def _parsed(text: str, patterns: Sequence[str]) -> date | None:
    for pattern in patterns:
        try:
            return datetime.strptime(text, pattern).date()
        except ValueError:
            continue
    return None


def day_in(text: str) -> date | None:
    """Return the day that a text names, unless its day and month could be swapped.

    >>> [str(day_in(text)) for text in ("2027-03-01 00:00:00", "46447", "1 March 2027", "1/3/2027")]
    ['2027-03-01', '2027-03-01', '2027-03-01', 'None']
    """
    text = without_decimals(text)
    # A spreadsheet's numbers for the days from 1982 to 2091 look like this.
    if re.fullmatch(r"[3-6][0-9]{4}", text):
        return (SPREADSHEET_EPOCH + timedelta(days=int(text))).date()
    # The patterns have no place for the "st" of "1st", for commas, or for a time of midnight.
    bare_date = re.sub(r"(?<=\d)(st|nd|rd|th)\b|,|[ t]00:00(:00)?$", "", text.lower())
    return _parsed(bare_date, _DAY_PATTERNS)


def days_named(text: str, order: str) -> Span | None:
    """Return the span of days of a text that names one day or one month."""
    with_full_year = SLASHED_DATE_PATTERNS[order]
    with_short_year = with_full_year.replace("%Y", "%y")
    day = day_in(text) or _parsed(text, [with_full_year, with_short_year])
    if day:
        return day.toordinal(), day.toordinal()
    first_day = _parsed(re.sub(r"\bsept\b", "sep", text), _MONTH_PATTERNS)
    if first_day:
        _, days_in_month = calendar.monthrange(first_day.year, first_day.month)
        return first_day.toordinal(), first_day.toordinal() + days_in_month - 1
    return None


def _month(text: str) -> int | None:
    """Return the number of the month that the text names."""
    day = _parsed("sep" if text == "sept" else text, ("%B", "%b"))
    return day.month if day else None


def ends_of(text: str) -> list[tuple[str, str]]:
    """Return each way to split a text into the start and the end of a span. The first has the whole text as both."""
    return [(text, text), *((text[: dash.start()], text[dash.end() :]) for dash in _DASH.finditer(text))]


def day_span(text: str, order: str) -> Span | None:
    """Return the days that a date, a month, or a span of those covers.

    `order` is a key of SLASHED_DATE_PATTERNS.
    """
    for start, end in ends_of(text):
        start_days = _days_of_start(start, end, order)
        end_days = days_named(end, order) if start_days else None
        if start_days and end_days and start_days[0] <= end_days[1]:
            return start_days[0], end_days[1]
    return None


def _days_of_start(start: str, end: str, order: str) -> Span | None:
    """Read the start of a span, which may borrow the last words of the end, as in "1 – 14 Mar 2027"."""
    end_words = end.split()
    for first_borrowed in range(len(end_words), 0, -1):
        if days := days_named(" ".join([start, *end_words[first_borrowed:]]), order):
            return days
    return None


def month_span(text: str) -> Span | None:
    """Return the first and last month of a text such as "may" or "nov to feb", which has no year."""
    for start, end in ends_of(text):
        first = _month(start)
        last = _month(end) if first else None
        if first and last:
            return first, last
    return None


def number_span(text: str) -> Span | None:
    """Return the first and last number of a text such as "3" or "week 3-5". "May 3" is a date, and gives None."""
    match = NUMBERS.fullmatch(text)
    if match is None or _month(match[1]):
        return None
    first = int(match[2])
    last = int(match[3] or match[2])
    return (first, last) if first <= last else None


def pieces_of(text: str) -> list[str]:
    """Split a list such as "1, 3 and 5" into its items."""
    return [piece.strip() for piece in re.split(r"[,;&\n]|\band\b", text) if piece.strip()]


def looks_like_period(text: str) -> bool:
    key = name_key(text)[:LONGEST_LABEL]
    is_dated = any(day_span(key, order) for order in SLASHED_DATE_PATTERNS) or month_span(key)
    return bool(is_dated or number_span(key) or names_a_period(text))
