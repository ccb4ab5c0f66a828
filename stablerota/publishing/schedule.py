"""When each period of a rota falls, and what it is called."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, Literal, get_args

from dateutil.relativedelta import relativedelta

from stablerota.base.names import name_fault, name_key, quoted
from stablerota.base.report import counted
from stablerota.errors import InputError

Unit = Literal["days", "weeks", "months"]
UNITS: tuple[Unit, ...] = get_args(Unit)
# The most days, weeks or months that one period can last.
MAX_LENGTH = 366
# The earliest year of a period. Spreadsheets cannot show earlier dates.
FIRST_YEAR = 1901
# The latest year of a period. A later one is a slip of the keyboard.
LAST_YEAR = 2999

# An optional number and then a unit, as in "4 weeks", "month" and "14d".
_LENGTH = re.compile(r"(?P<number>[0-9]{0,9})\s*(?P<unit>d|days?|w|weeks?|m|months?)")


@dataclass(frozen=True)
class Period:
    """One period of a rota.

    Attributes
    ----------
    number : int
        Counting from 1.
    name : str
    first_day, last_day : datetime.date or None
        Both belong to the period. They are None if it has no dates.

    Examples
    --------
    >>> Schedule.parse("2027-03-01").period(2)
    Period(number=2, name='April 2027', first_day=datetime.date(2027, 4, 1), last_day=datetime.date(2027, 4, 30))
    """

    number: int
    name: str
    first_day: date | None = None
    last_day: date | None = None


@dataclass(frozen=True)
class Schedule:
    """The dates of a rota: periods of equal length back to back, or each with dates of its own.

    Attributes
    ----------
    start : datetime.date
        The first day of the first period.
    length : int
    unit : {"days", "weeks", "months"}
        How long each period lasts, unless there are `dates`.
    dates : tuple of (datetime.date, datetime.date)
        The first and last day of each period. A period beyond them has no dates. See `of_dates`.
    names : tuple of str
        What the periods are called. One with an empty name, or none, is named by its dates.

    Raises
    ------
    InputError
        If periods overlap or are out of order, or two have one name.

    Examples
    --------
    >>> [period.name for period in periods_of(Schedule.parse("2027-03-01", "1 month"), 2)]
    ['March 2027', 'April 2027']
    """

    start: date
    length: int = 1
    unit: Unit = "months"
    dates: tuple[tuple[date, date], ...] = ()
    names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.unit not in UNITS:
            raise InputError(f'The length of a period is given in days, weeks or months, not "{self.unit}".')
        if type(self.length) is not int or not 1 <= self.length <= MAX_LENGTH:
            raise InputError(f"A period lasts from 1 to {MAX_LENGTH} {self.unit}, not {self.length!r}.")
        self._check_dates()
        if not FIRST_YEAR <= self.start.year <= LAST_YEAR:
            raise InputError(f"The start date, {self.start}, is not in the years {FIRST_YEAR} to {LAST_YEAR}.")
        self._check_names()

    @staticmethod
    def parse(start: str, length: str = "1 month", names: Iterable[str] = ()) -> "Schedule":
        """Read the first day and the length of equal periods.

        Parameters
        ----------
        start : str
            A date such as ``2027-03-01``.
        length : str
            Such as ``4 weeks``, ``month`` or ``14d``.
        names : iterable of str
            What to call the periods, in place of their dates.

        Returns
        -------
        Schedule

        Raises
        ------
        InputError
            If the date or the length cannot be read.

        Examples
        --------
        >>> Schedule.parse("2027-03-01", "4 weeks").period(2).name
        '29 Mar – 25 Apr 2027'
        """
        first_day = _parse_day(start, f"The start date {quoted(str(start))}")
        match = _LENGTH.fullmatch(length.strip().lower())
        if not match:
            raise InputError(f'The length "{length}" is not one such as "14 days", "4 weeks" or "1 month".')
        unit = next(unit for unit in UNITS if unit.startswith(match["unit"]))
        return Schedule(first_day, int(match["number"] or 1), unit, names=_tidy(names))

    @staticmethod
    def of_dates(dates: Iterable[Sequence[date | str]], names: Iterable[str] = ()) -> "Schedule":
        """Give each period its own dates, which may leave gaps.

        Parameters
        ----------
        dates : iterable of pairs
            The first and last day of each period, in order, as dates or as text such as ``2027-03-01``.
        names : iterable of str
            What to call the periods, in place of their dates.

        Returns
        -------
        Schedule

        Raises
        ------
        InputError
            If a date cannot be read, periods overlap or are out of order, or two have one name.

        Examples
        --------
        >>> terms = Schedule.of_dates([("2027-09-06", "2027-12-17"), ("2028-01-05", "2028-01-05")], ["Autumn"])
        >>> [period.name for period in periods_of(terms, 2)]
        ['Autumn', 'Wed 5 Jan 2028']
        """
        spans = []
        for number, days in enumerate(dates, 1):
            if isinstance(days, str) or len(days) != 2:
                raise InputError(f"The dates of period {number} must be a pair: its first day and its last.")
            first = _parse_day(days[0], f"The first day of period {number}, {quoted(str(days[0]))},")
            last = _parse_day(days[1], f"The last day of period {number}, {quoted(str(days[1]))},")
            spans.append((first, last))
        if not spans:
            raise InputError("Give the dates of at least one period.")
        start, _ = spans[0]
        return Schedule(start, dates=tuple(spans), names=_tidy(names))

    @staticmethod
    def from_dict(document: Mapping[str, Any]) -> "Schedule":
        """Rebuild what `to_dict` wrote.

        Parameters
        ----------
        document : mapping

        Returns
        -------
        Schedule

        Examples
        --------
        >>> Schedule.from_dict({"start": "2027-03-01", "length": 2, "unit": "weeks"}).period_length
        '2 weeks'
        """
        names = tuple(document.get("names", ()))
        if "dates" in document:
            return Schedule.of_dates(document["dates"], names)
        return Schedule(date.fromisoformat(document["start"]), document["length"], document["unit"], names=names)

    def to_dict(self) -> dict[str, Any]:
        """The schedule as JSON.

        Returns
        -------
        dict

        Examples
        --------
        >>> Schedule.parse("2027-03-01").to_dict()
        {'start': '2027-03-01', 'length': 1, 'unit': 'months'}
        """
        names = {"names": list(self.names)} if self.names else {}
        if self.dates:
            return {"dates": [[first.isoformat(), last.isoformat()] for first, last in self.dates], **names}
        return {"start": self.start.isoformat(), "length": self.length, "unit": self.unit, **names}

    @property
    def period_length(self) -> str:
        """The length of equal periods in words, as `parse` reads it."""
        unit = self.unit.removesuffix("s") if self.length == 1 else self.unit
        return f"{self.length} {unit}"

    def period(self, number: int) -> Period:
        """One period's name and dates.

        Parameters
        ----------
        number : int
            Counting from 1.

        Returns
        -------
        Period

        Examples
        --------
        >>> Schedule.parse("2027-09-01", "3 months").period(1).name
        'Sep – Nov 2027'
        """
        name = self.names[number - 1] if number <= len(self.names) else ""
        if not self.dates:
            first = self._day_after(number - 1)
            last = self._day_after(number) - timedelta(days=1)
            is_whole_months = self.unit == "months" and self.start.day == 1
        elif number <= len(self.dates):
            first, last = self.dates[number - 1]
            day_after = last + timedelta(days=1)
            is_whole_months = first.day == 1 and day_after.day == 1
        else:
            return Period(number, name or f"Period {number}")
        if not name:
            name = _months_name(first, last) if is_whole_months else _days_name(first, last)
        return Period(number, name, first, last)

    def _day_after(self, periods: int) -> date:
        """The first day after this many equal periods."""
        # Months are counted from the start each time, so that 31 January leads to 28 February and then to 31 March.
        if self.unit == "months":
            return self.start + relativedelta(months=periods * self.length)
        if self.unit == "weeks":
            return self.start + timedelta(weeks=periods * self.length)
        return self.start + timedelta(days=periods * self.length)

    def _check_dates(self) -> None:
        previous_last = None
        for number, (first, last) in enumerate(self.dates, 1):
            if not (FIRST_YEAR <= first.year <= LAST_YEAR and FIRST_YEAR <= last.year <= LAST_YEAR):
                raise InputError(f"Period {number} is not in the years {FIRST_YEAR} to {LAST_YEAR}.")
            if last < first:
                raise InputError(f"Period {number} ends on {last}, before it starts on {first}.")
            if previous_last is not None and first <= previous_last:
                raise InputError(
                    f"Period {number} starts on {first}, but period {number - 1} lasts until {previous_last}. "
                    "Each period must start after the last day of the one before."
                )
            previous_last = last

    def _check_names(self) -> None:
        for number, name in enumerate(self.names, 1):
            fault = name_fault(name) if name else None
            if fault:
                raise InputError(f"The name of period {number} {fault}.")
        first_with_name: dict[str, int] = {}
        for period in periods_of(self, max(len(self.names), len(self.dates))):
            other = first_with_name.setdefault(name_key(period.name), period.number)
            if other != period.number:
                raise InputError(f"Periods {other} and {period.number} are both called {quoted(period.name)}.")


def periods_of(schedule: Schedule | None, count: int) -> list[Period]:
    """The periods of a rota.

    Parameters
    ----------
    schedule : Schedule or None
        Without one, the periods are numbered and have no dates.
    count : int

    Returns
    -------
    list of Period

    Examples
    --------
    >>> [period.name for period in periods_of(None, 2)]
    ['Period 1', 'Period 2']
    """
    numbers = range(1, count + 1)
    return [schedule.period(number) if schedule else Period(number, f"Period {number}") for number in numbers]


def require_periods(schedule: Schedule | None, count: int) -> None:
    """Refuse dates or names that are for another number of periods."""
    if schedule is None:
        return
    periods = counted(count, "period")
    if schedule.dates and len(schedule.dates) != count:
        raise InputError(f"The rota has {periods}, but there are dates for {counted(len(schedule.dates), 'period')}.")
    if len(schedule.names) > count:
        raise InputError(f"The rota has {periods}, but there are {len(schedule.names)} names.")


def days_of(period: Period) -> str:
    """A period's dates in words, whatever the period is called. The text is empty if it has no dates."""
    return _days_name(period.first_day, period.last_day) if period.first_day and period.last_day else ""


def _parse_day(day: date | str, subject: str) -> date:
    """Read a date in the form year-month-day. `subject` begins the message if it cannot be read."""
    if isinstance(day, date):
        # A datetime is a date too, and must lose its time.
        return date(day.year, day.month, day.day)
    try:
        return date.fromisoformat(day.strip())
    except ValueError:
        raise InputError(f"{subject} is not a date such as 2027-03-01 (year-month-day).") from None


def _tidy(names: Iterable[str]) -> tuple[str, ...]:
    """The names with their white space evened out, or none at all if every one is blank."""
    tidied = tuple(" ".join(name.split()) for name in names)
    return tidied if any(tidied) else ()


def _months_name(first: date, last: date) -> str:
    """Name a period of whole months, as in "March 2027" or "Sep – Nov 2027"."""
    if first.year != last.year:
        return f"{first:%b %Y} – {last:%b %Y}"
    return f"{first:%B %Y}" if first.month == last.month else f"{first:%b} – {last:%b %Y}"


def _days_name(first: date, last: date) -> str:
    """Name a period by its first and last day. A month or a year that they share is written once."""
    end = f"{last.day} {last:%b %Y}"
    if first == last:
        return f"{last:%a} {end}"
    if first.year != last.year:
        return f"{first.day} {first:%b %Y} – {end}"
    return f"{first.day} – {end}" if first.month == last.month else f"{first.day} {first:%b} – {end}"
