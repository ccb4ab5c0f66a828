"""Which of a person's answers to a form is the latest."""

import re
from datetime import datetime, timedelta

import numpy as np

from stablerota.base.arrays import Bools, Int32s
from stablerota.base.names import quoted
from stablerota.base.report import Question, Report
from stablerota.formats.files.table import Table
from stablerota.formats.options import FILE_OPTIONS
from stablerota.formats.periods.spans import SPREADSHEET_EPOCH

_DATE_AND_TIME = re.compile(r"\d{1,4}[-/.] ?\d{1,2}[-/.] ?\d{1,4}\.?[ T,]+\D{0,4}\d{1,2}[:.]\d\d")
# The time zone is dropped. Forms write the same one on every row, and the parser takes "GMT+1" to mean the opposite.
_ZONE = re.compile(r"\s*\b(?![AP]M\b)[A-Z]{2,5}(?:[-+−]\d{1,2}(?::?\d\d)?)?$")


# Only this much of a cell is given to the parser.
_LONGEST_TIMESTAMP = 80


def looks_like_time(text: str) -> bool:
    return _DATE_AND_TIME.match(text) is not None


def latest_rows(stamps: Table, rows: Int32s, identities: Int32s, repeated: Bools, report: Report) -> Bools:
    """Mark those of `rows` that hold a person's latest answer. Of equal times, the row further down is later.

    `identities` has a number for each row, which is equal for answers that replace each other. `repeated` marks the
    rows whose number comes more than once.
    """
    texts = stamps.texts_in(rows)
    given_order = stamps.options.get("dates")
    orders = [given_order] if given_order else _possible_orders(texts)
    readings = {order: _latest(texts, identities, repeated, order == "day-first") for order in orders}
    readable = [kept for kept in readings.values() if kept is not None]
    last_rows = _last_of_each(np.arange(len(rows)), identities)
    if not readable:
        message = "Some timestamps cannot be read, so of a person's answers the lowest in the file counts."
        report.warn(stamps.problem_at(message))
        return last_rows
    if np.array_equal(readable[0], readable[-1]):
        return readable[0]
    # The two orders disagree. A form adds its rows as time passes, so an order in which the times rise is right.
    for order, kept in readings.items():
        times = [_parse(text, order == "day-first") for text in texts]
        if kept is not None and None not in times and times == sorted(filter(None, times)):
            return kept
    example = quoted(texts[int(np.argmax(repeated))])
    text = f"Someone answered twice. Do timestamps such as {example} give the day or the month first?"
    report.ask(Question(stamps.name, "dates", text, FILE_OPTIONS["dates"].values))
    return last_rows


def _possible_orders(texts: list[str]) -> list[str]:
    """Return the orders of day and month that the dates allow. A date with points has the day first."""
    dates = [match for text in texts if (match := re.match(r"(\d{1,2})([-/.]) ?(\d{1,2})\D", text))]
    if any(int(date[1]) > 12 or date[2] == "." for date in dates):
        return ["day-first"]
    if not dates or any(int(date[3]) > 12 for date in dates):
        return ["month-first"]
    return ["month-first", "day-first"]


def _latest(texts: list[str], identities: Int32s, repeated: Bools, day_first: bool) -> Bools | None:
    """Mark the latest row of each identity. Return None if a timestamp that matters cannot be read."""
    times = np.zeros(len(texts), "datetime64[us]")
    for index in np.flatnonzero(repeated):
        if (time := _parse(texts[index], day_first)) is None:
            return None
        times[index] = time
    return _last_of_each(np.argsort(times, kind="stable"), identities)


def _last_of_each(order: np.ndarray, identities: Int32s) -> Bools:
    """Mark the row of each identity that comes last in this order of the rows."""
    backwards = order[::-1]
    kept = np.zeros(len(identities), bool)
    _, positions = np.unique(identities[backwards], return_index=True)
    kept[backwards[positions]] = True
    return kept


def _parse(text: str, day_first: bool) -> datetime | None:
    from dateutil import parser

    try:
        if re.fullmatch(r"\d{5}([.,]\d+)?", text):
            # A spreadsheet stores a time as a number of days.
            return SPREADSHEET_EPOCH + timedelta(days=float(text.replace(",", ".")))
        text = re.sub(r"([ap])\. ?m\.", r"\1m", text[:_LONGEST_TIMESTAMP])
        starts_with_year = re.match(r"\d{4}", text)
        return parser.parse(_ZONE.sub("", text), dayfirst=day_first and not starts_with_year, ignoretz=True)
    except (ValueError, ArithmeticError):
        return None
