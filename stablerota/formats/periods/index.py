"""Finding the periods that a text names, among those of a rota."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Protocol

from stablerota.base.names import name_key, quoted, without_decimals
from stablerota.base.report import first_few_quoted
from stablerota.errors import InputError
from stablerota.formats.periods.spans import (
    LONGEST_LABEL,
    SLASHED_DATE_PATTERNS,
    Span,
    day_in,
    day_span,
    ends_of,
    month_span,
    number_span,
    pieces_of,
)


class NamedPeriod(Protocol):
    """What the index needs to know of a rota's period."""

    @property
    def name(self) -> str: ...
    @property
    def first_day(self) -> date | None: ...
    @property
    def last_day(self) -> date | None: ...


def _days_of(period: NamedPeriod | str) -> Span | None:
    """Return the days of a period. One that is only a name has days if the name is a date that reads just one way."""
    if isinstance(period, str):
        spans = {day_span(name_key(period)[:LONGEST_LABEL], order) for order in SLASHED_DATE_PATTERNS} - {None}
        return spans.pop() if len(spans) == 1 else None
    if period.first_day and period.last_day:
        return period.first_day.toordinal(), period.last_day.toordinal()
    return None


class PeriodIndex:
    """Finds the periods that a text names, among those of a rota.

    `most` is the highest number that a period can have. `order` says whether a date with slashes has the day or the
    month first. Without it, both are tried.

    >>> PeriodIndex([], 12).find("1, Period 3-4")
    [1, 3, 4]
    """

    def __init__(self, periods: Sequence[NamedPeriod | str], most: int, order: str | None = None) -> None:
        self.names = [period if isinstance(period, str) else period.name for period in periods]
        self.most = most
        self.orders = [order] if order else list(SLASHED_DATE_PATTERNS)
        self._number_by_key = {name_key(name): number for number, name in enumerate(self.names, 1)}
        self._days_by_number = {number: span for number, period in enumerate(periods, 1) if (span := _days_of(period))}

    def between(self, first: str, last: str) -> list[int]:
        """Return the periods from the one that `first` names to the one that `last` does.

        One of the two may be a date outside the rota.
        """
        if not first:
            raise InputError(f"It lasts until {quoted(last)}, but from when?")
        if periods := self._find_span(name_key(f"{first} to {last}")):
            return periods
        end = len(self.names) if self._is_after_rota(last) else max(self.find(last))
        start = min(self.find(first))
        if start > end:
            raise InputError(f"{quoted(last)} is before {quoted(first)}.")
        return list(range(start, end + 1))

    def find(self, text: str) -> list[int]:
        """Return the periods that a text names, in one span or in several. Raise InputError if it names none."""
        key = name_key(text)
        if periods := self._find_span(key):
            return periods
        pieces = [self._find_span(piece) for piece in pieces_of(key)]
        if pieces and all(pieces):
            return list(dict.fromkeys(number for piece in pieces for number in piece))
        raise InputError(self._explain_unknown(text))

    def _explain_unknown(self, text: str) -> str:
        message = f'Periods are numbers from 1 to {self.most}, as in "3", "3-5" or "1, 4", not {quoted(text)}.'
        has_names = any(not re.fullmatch(r"period \d+", name) for name in self._number_by_key)
        if self._days_by_number or has_names:
            kinds = "dates or names" if self._days_by_number else "names"
            return f"{message} They can also be {kinds} from {quoted(self.names[0])} to {quoted(self.names[-1])}."
        label = name_key(text)[:LONGEST_LABEL]
        if day_span(label, "day-first") or month_span(label):
            return f"{message} To name them by date, give the rota a start date."
        return message

    def _is_after_rota(self, text: str) -> bool:
        day = day_in(text)
        last_days = [last for _, last in self._days_by_number.values()]
        return bool(day and last_days and day.toordinal() > max(last_days))

    def _find_span(self, key: str) -> list[int]:
        """Return the periods of one span of names, numbers or dates. Return none if the key is no such span."""
        if len(key) > 2 * LONGEST_LABEL:
            return []
        for start, end in ends_of(key):
            if start in self._number_by_key and end in self._number_by_key:
                return list(range(self._number_by_key[start], self._number_by_key[end] + 1))
        if span := number_span(without_decimals(key)):
            return self._by_numbers(key, span)
        return self._by_dates(key)

    def _by_numbers(self, key: str, span: Span) -> list[int]:
        first, last = span
        numbers = range(first, last + 1)
        stem = re.split("[0-9]", key)[0]
        # In a rota whose periods are called "Week 9" and so on, "Week 9" is that period, and not the ninth.
        if stem not in ("", "period ") and any(re.fullmatch(rf"{stem}\d+", name) for name in self._number_by_key):
            periods = [self._number_by_key.get(f"{stem}{number}", 0) for number in numbers]
            return periods if all(periods) else []
        return list(numbers) if first > 0 and last <= self.most else []

    def _by_dates(self, key: str) -> list[int]:
        spans = {span for order in self.orders if (span := day_span(key, order))} or self._in_each_year(key)
        readings = {self._periods_during(span) for span in spans} - {()}
        if len(readings) > 1:
            names = [[self.names[number - 1] for number in reading] for reading in sorted(readings)]
            alternatives = " or ".join(first_few_quoted(reading, 2) for reading in names)
            raise InputError(f"{quoted(key)} could mean {alternatives}. Write it in full, as in 2027-03-01.")
        return list(readings.pop()) if readings else []

    def _periods_during(self, span: Span) -> tuple[int, ...]:
        """Return the periods that share a day with the span."""
        start, end = span
        return tuple(number for number, (first, last) in self._days_by_number.items() if first <= end and start <= last)

    def _in_each_year(self, key: str) -> set[Span]:
        """Return the days that a date without a year could mean, in each year of the rota."""
        years = {date.fromordinal(day).year for span in self._days_by_number.values() for day in span}
        texts = []
        if months := month_span(key):
            first_month, last_month = months
            for year in years:
                # "May to April" runs into the next year, which the rota must then do too.
                last_year = year + 1 if last_month < first_month else year
                if last_year in years:
                    texts.append(f"{year}-{first_month} to {last_year}-{last_month}")
        else:
            texts = [f"{key} {year}" for year in years]
        return {span for text in texts if (span := day_span(text, "day-first"))}
