"""The fields for a rota's dates: one first day and a length, or a row for each period."""

from datetime import date, timedelta
from itertools import chain, repeat, zip_longest
from typing import Any, NamedTuple

from flask import request

from stablerota.errors import InputError
from stablerota.publishing import Schedule, periods_of
from stablerota.rota import MAX_PERIODS


class DateRow(NamedTuple):
    name: str = ""
    first_day: str = ""
    last_day: str = ""


def next_month() -> date:
    """Return the first day of next month."""
    return (date.today().replace(day=1) + timedelta(days=31)).replace(day=1)


def posted_dates() -> dict[str, Any]:
    """Return the form's dates as the options that the API takes. A blank first day means a rota without dates."""
    form = request.form
    # "dating" is "own" if each period has its own name and dates, and "equal" if they all have one length.
    if form.get("dating") != "own":
        length = f"{form.get('length', '')} {form.get('unit', 'months')}"
        return {"start": form["start"], "length": length} if form.get("start") else {}
    count = form.get("periods", default=len(form.getlist("first_day")), type=int)
    rows = date_rows(None, count)
    for number, row in enumerate(rows, 1):
        if not row.first_day:
            raise InputError(f"Give period {number} a first day.")
    return {
        "dates": [[row.first_day, row.last_day or row.first_day] for row in rows],
        "period_names": [row.name for row in rows],
    }


def date_rows(schedule: Schedule | None, count: int) -> list[DateRow]:
    """Return a row for each period, with what was just typed or else with what the schedule says."""
    count = min(max(count, 1), MAX_PERIODS)
    if request.form.get("dating") == "own":
        columns = (request.form.getlist(name)[:count] for name in ("period_name", "first_day", "last_day"))
        rows = [DateRow(*row) for row in zip_longest(*columns, fillvalue="")]
        return rows + [DateRow()] * (count - len(rows))
    # Periods beyond those that the user named have a blank name.
    names = chain(schedule.names if schedule else (), repeat(""))
    return [
        DateRow(name, str(period.first_day or ""), str(period.last_day or ""))
        for name, period in zip(names, periods_of(schedule, count), strict=False)
    ]


def period_names(schedule: Schedule | None, count: int) -> list[str]:
    return [period.name for period in periods_of(schedule, count)]
