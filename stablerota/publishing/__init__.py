"""Handing a rota out: dates for its periods, spreadsheets and calendars. See docs/planning/publishing.md."""

# Importing `teams` registers the class that `Timetable.of` makes for a pool.
from stablerota.publishing import teams as teams
from stablerota.publishing.calendars import to_calendar, to_calendar_archive
from stablerota.publishing.dates import read_schedule
from stablerota.publishing.schedule import UNITS, Period, Schedule, periods_of
from stablerota.publishing.spreadsheets import to_csv, to_workbook
from stablerota.publishing.timetable import Timetable

__all__ = [
    "UNITS",
    "Period",
    "Schedule",
    "Timetable",
    "periods_of",
    "read_schedule",
    "to_calendar",
    "to_calendar_archive",
    "to_csv",
    "to_workbook",
]
