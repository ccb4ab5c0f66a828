"""When each period of a rota falls, and what it is called."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, Literal, get_args

from dateutil.relativedelta import relativedelta

from stablerota.errors import InputError

Unit = Literal["days", "weeks", "months"]
UNITS: tuple[Unit, ...] = get_args(Unit)
MAX_LENGTH = 366
# Spreadsheets cannot show earlier dates, and a year outside these is a slip of the keyboard.
FIRST_YEAR, LAST_YEAR = 1901, 2999


@dataclass(frozen=True)
class Period:
    """Periods count from 1. Both days belong to the period; they are None in a rota without dates."""

    number: int
    name: str
    first_day: date | None = None
    last_day: date | None = None


@dataclass(frozen=True)
class Schedule:
    """Periods of equal length, back to back.

    >>> [period.name for period in periods_of(Schedule.parse("2027-03-01", "1 month"), 2)]
    ['March 2027', 'April 2027']
    """

    start: date
    length: int = 1
    unit: Unit = "months"

    def __post_init__(self) -> None:
        if self.unit not in UNITS:
            raise InputError(f'The length of a period is given in days, weeks or months, not "{self.unit}".')
        if type(self.length) is not int or not 1 <= self.length <= MAX_LENGTH:
            raise InputError(f"A period lasts from 1 to {MAX_LENGTH} {self.unit}, not {self.length!r}.")
        if not FIRST_YEAR <= self.start.year <= LAST_YEAR:
            raise InputError(f"The start date, {self.start}, is not in the years {FIRST_YEAR} to {LAST_YEAR}.")

    @staticmethod
    def parse(start: str, length: str = "1 month") -> "Schedule":
        """Read a date such as `2027-03-01`, and a length such as `4 weeks`, `month` or `14d`."""
        try:
            first_day = date.fromisoformat(start.strip())
        except ValueError:
            raise InputError(f'The start date "{start}" is not a date such as 2027-03-01 (year-month-day).') from None
        found = re.fullmatch(r"([0-9]{0,9})\s*(d|days?|w|weeks?|m|months?)", length.strip().lower())
        if not found:
            raise InputError(f'The length "{length}" is not one such as "14 days", "4 weeks" or "1 month".')
        return Schedule(first_day, int(found[1] or 1), next(unit for unit in UNITS if unit.startswith(found[2])))

    @staticmethod
    def from_dict(document: Mapping[str, Any]) -> "Schedule":
        return Schedule(date.fromisoformat(document["start"]), document["length"], document["unit"])

    def to_dict(self) -> dict[str, Any]:
        return {"start": self.start.isoformat(), "length": self.length, "unit": self.unit}

    @property
    def period_length(self) -> str:
        """In words, as `parse` reads it."""
        return f"{self.length} {self.unit.removesuffix('s') if self.length == 1 else self.unit}"

    def period(self, number: int) -> Period:
        first, last = self._day_after(number - 1), self._day_after(number) - timedelta(days=1)
        whole_months = self.unit == "months" and self.start.day == 1
        return Period(number, _months_name(first, last) if whole_months else _days_name(first, last), first, last)

    def _day_after(self, periods: int) -> date:
        # Counted from the start each time, so that 31 January leads to 28 February and then 31 March.
        if self.unit == "months":
            return self.start + relativedelta(months=periods * self.length)
        return self.start + timedelta(days=periods * self.length * (7 if self.unit == "weeks" else 1))


def periods_of(schedule: Schedule | None, count: int) -> list[Period]:
    """The first `count` periods. Without a schedule they are "Period 1", "Period 2" and so on."""
    numbers = range(1, count + 1)
    return [schedule.period(number) if schedule else Period(number, f"Period {number}") for number in numbers]


def _months_name(first: date, last: date) -> str:
    if first.year != last.year:
        return f"{first:%b %Y} – {last:%b %Y}"
    return f"{first:%B %Y}" if first.month == last.month else f"{first:%b} – {last:%b %Y}"


def _days_name(first: date, last: date) -> str:
    end = f"{last.day} {last:%b %Y}"
    if first == last:
        return f"{last:%a} {end}"
    if first.year != last.year:
        return f"{first.day} {first:%b %Y} – {end}"
    return f"{first.day} – {end}" if first.month == last.month else f"{first.day} {first:%b} – {end}"
