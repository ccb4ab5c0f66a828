"""Dates as people write them: a table of periods, and the period that a cell means."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import Any, NamedTuple

from stablerota.base.names import name_key, quoted
from stablerota.base.report import Report, first_few_quoted
from stablerota.errors import InputError, Problem
from stablerota.formats import Source, read_table
from stablerota.formats.files.decoding import decode
from stablerota.formats.files.json_text import looks_like_json, parse_json
from stablerota.formats.files.workbook import is_workbook
from stablerota.publishing.schedule import Period, Schedule

_MONTHS = "january february march april may june july august september october november december"
# A month may be written in full or cut short, as in "sep" and "sept".
_MONTH_NUMBERS = {
    spelling: number for number, month in enumerate(_MONTHS.split(), 1) for spelling in (month[:3], month[:4], month)
}

_DAY = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?"
_MONTH = r"(?P<month>[0-9]{1,2})"
_MONTH_NAME = r"(?P<month>[a-z]{3,9})\.?"
_YEAR = r"(?P<year>[0-9]{4})"
# A date may have a weekday before it, and a spreadsheet may have put a time of midnight after it.
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_MIDNIGHT = r"(?:[ t]0?0:00(?::00)?)?"
_UNAMBIGUOUS_FORMS = (
    rf"{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}",
    rf"{_DAY}\. ?{_MONTH}\. ?{_YEAR}",
    rf"{_DAY}[ -]{_MONTH_NAME}[ -]{_YEAR}",
    rf"{_MONTH_NAME} {_DAY},? {_YEAR}",
)
# 03/04/2027 is in April or in March, depending on who wrote it.
_FORMS_BY_ORDER = {
    "day first": (*_UNAMBIGUOUS_FORMS, rf"{_DAY}[-/]{_MONTH}[-/]{_YEAR}"),
    "month first": (*_UNAMBIGUOUS_FORMS, rf"{_MONTH}[-/]{_DAY}[-/]{_YEAR}"),
}
# A text that was meant as a date, although it may not be a real one, such as "31/02/27".
_DATE_LIKE = re.compile(r"[0-9]{1,4}([-/.])\w{1,9}\1[0-9]{1,4}|[0-9]{1,2} \w+ [0-9]{2,4}")
_LAYOUT_ADVICE = "Each row has a period's name if it has one, its first day, and its last day if that is another."

# The day that a text means, for each order in `_FORMS_BY_ORDER` in which it means one.
_DayReadings = dict[str, date]


class _PeriodRow(NamedTuple):
    """One row of a table of periods."""

    name: str
    first_day: _DayReadings
    last_day: _DayReadings


def read_schedule(source: Source) -> Schedule:
    """Read the name and dates of each period.

    Parameters
    ----------
    source : stablerota.formats.Source
        A table, with or without headings. Each row has a period's name if it has one, its first day, and its last
        day if that is another. Or JSON: ``[[first day, last day], ...]``, alone or as `dates` beside `period_names`.

    Returns
    -------
    Schedule

    Raises
    ------
    InputError
        If a date cannot be read or can be read in two ways, or if the periods overlap or are out of order.

    Examples
    --------
    >>> schedule = read_schedule(Source("terms.csv", b"Term,From,To\\nAutumn,2027-09-06,17 Dec 2027"))
    >>> schedule.to_dict()
    {'dates': [['2027-09-06', '2027-12-17']], 'names': ['Autumn']}
    """
    try:
        text = None if is_workbook(source) else decode(source, None, Report())
        if text is not None and looks_like_json(source, text):
            return _schedule_from_json(parse_json(text, source.name))
        return _schedule_from_rows(read_table(source))
    except InputError as error:
        raise InputError(_in_file(problem, source.name) for problem in error.problems) from None


def _in_file(problem: Problem, file: str) -> Problem:
    return Problem(problem.message, file, problem.row, problem.column)


def period_number(text: str, periods: Sequence[Period]) -> int:
    """The period that a text means: by its name, its number, a day in it, or the start of its name, such as March.

    >>> months = [Schedule.parse("2027-03-01").period(number) for number in (1, 2, 3)]
    >>> [period_number(text, months) for text in ("march 2027", "Period 2", "14 May 2027", "Apr")]
    [1, 2, 3, 2]
    """
    key = name_key(text)
    days = set(_readings(text).values())
    by_name = [period for period in periods if name_key(period.name) == key]
    by_number = [period for period in periods if key.removeprefix("period ") == str(period.number)]
    by_day = [period for period in periods if len(days) == 1 and _includes(period, min(days))]
    by_start_of_name = [period for period in periods if _is_start_of(key, name_key(period.name))]
    for matches in (by_name, by_number, by_day, by_start_of_name):
        if len(matches) == 1:
            return matches[0].number
    if len(days) > 1:
        raise InputError(f"{quoted(text)} could be {min(days)} or {max(days)}. Write it as year-month-day.")
    names = first_few_quoted([period.name for period in periods])
    raise InputError(
        f"{quoted(text)} does not name one period. Give a number from 1 to {len(periods)}, or one of {names}."
    )


def _is_start_of(key: str, name: str) -> bool:
    """Whether a text is short for a name. "Block 1" is not short for "Block 12", nor is "12" for "12 May"."""
    if not key or key.isdecimal():
        return False
    return bool(re.match(rf"{re.escape(key)}(?![0-9])", name))


def _includes(period: Period, day: date) -> bool:
    return period.first_day is not None and period.last_day is not None and period.first_day <= day <= period.last_day


def _readings(text: str) -> _DayReadings:
    """Return the day that a text means with the day first, and with the month first. Either may be missing."""
    key = name_key(text)
    days = {}
    for order, forms in _FORMS_BY_ORDER.items():
        for form in forms:
            match = re.fullmatch(_WEEKDAY + form + _MIDNIGHT, key)
            if match:
                # A word that is no month, or a day that the month lacks, gives no reading.
                with suppress(ValueError):
                    month = _MONTH_NUMBERS.get(match["month"]) or int(match["month"])
                    days[order] = date(int(match["year"]), month, int(match["day"]))
    return days


def _schedule_from_json(document: Any) -> Schedule:
    fields = document if isinstance(document, dict) else {"dates": document}
    dates: Any = fields.get("dates")
    names = fields.get("period_names", [])
    are_texts = isinstance(dates, list) and all(map(_is_list_of_texts, [*dates, names]))
    has_other_keys = fields.keys() - {"dates", "period_names"}
    if not are_texts or has_other_keys:
        raise InputError('Dates in JSON are [[first day, last day], ...], alone or as "dates" beside "period_names".')
    return Schedule.of_dates(dates, names)


def _is_list_of_texts(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(item, str) for item in value)


def _schedule_from_rows(table: list[list[str]]) -> Schedule:
    filled_rows = {number: row for number, row in enumerate(table, 1) if row}
    start = _first_period_row(filled_rows)
    periods = [_period_in(row, number) for number, row in filled_rows.items() if number >= start]
    # One order of day and month must suit every date. Two may both do so, as long as they give the same days.
    readings = set()
    for order in _FORMS_BY_ORDER:
        if all(order in period.first_day and order in period.last_day for period in periods):
            readings.add(tuple((period.first_day[order], period.last_day[order]) for period in periods))
    if len(readings) != 1:
        raise InputError("It is not clear whether the day or the month comes first. Write dates as year-month-day.")
    return Schedule.of_dates(readings.pop(), [period.name for period in periods])


def _first_period_row(rows: dict[int, list[str]]) -> int:
    """The number of the first row after any titles and headings."""
    first_dated = next((number for number, row in rows.items() if any(map(_is_meant_as_day, row))), None)
    if first_dated is None:
        raise InputError(f"There are no dates in it. {_LAYOUT_ADVICE}")
    # Above that row, the first row with several cells holds the headings. A second such row must be a period whose
    # dates cannot be read, so reading starts there and reports it.
    wide_rows = [number for number, row in rows.items() if number < first_dated and len(row) > 1]
    return wide_rows[1] if len(wide_rows) > 1 else first_dated


def _is_meant_as_day(text: str) -> bool:
    return bool(_readings(text) or _DATE_LIKE.fullmatch(text))


def _period_in(row: list[str], row_number: int) -> _PeriodRow:
    cells = [(column, text) for column, text in enumerate(row, 1) if text]
    _, first_text = cells[0]
    # A period of one day may be named by that day, so the first of three cells is a name even if it is a date.
    has_name = len(cells) > 2 or not _is_meant_as_day(first_text)
    date_cells = cells[1:] if has_name else cells
    if not 1 <= len(date_cells) <= 2:
        raise InputError(Problem(_LAYOUT_ADVICE, row=row_number))
    days = []
    for column, text in date_cells:
        readings = _readings(text)
        if not readings:
            message = f"{quoted(text)} is not a date such as 2027-03-01."
            raise InputError(Problem(message, row=row_number, column=column))
        days.append(readings)
    return _PeriodRow(first_text if has_name else "", first_day=days[0], last_day=days[-1])
