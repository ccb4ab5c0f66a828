"""The kinds of file that a rota can be handed out as.

The command's flags and the service's downloads are made from `ROTA_EXPORTS`. A new export needs only an entry there,
and its media type in `stablerota.base.media_types`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime

from stablerota.errors import InputError
from stablerota.publishing.calendars import to_calendar, to_calendar_archive
from stablerota.publishing.spreadsheets import Layout, to_csv, to_workbook
from stablerota.publishing.timetable import Timetable


@dataclass(frozen=True, kw_only=True)
class ExportDetails:
    """All that an export may need besides the timetable. Each export takes only what it uses."""

    edition: str | None = None  # Such as "Version 2, 14 Mar 2027".
    layout: Layout = "people"
    person: str | None = None
    # The rest are for calendars. `to_calendar` describes them.
    key: str | None = None
    revision: int = 0
    earlier: Sequence[Timetable] = ()
    stamp: datetime | None = None


@dataclass(frozen=True, kw_only=True)
class RotaExport:
    """One kind of file, and what the command and the service need to know to offer it."""

    extension: str
    write: Callable[[Timetable, ExportDetails], bytes]
    flag: str | None = None  # The flag of `stablerota rota` that writes it, without the dashes. None is no flag.
    flag_help: str = ""
    is_calendar: bool = False  # A calendar needs dates, a revision and the versions before it.
    is_for_one_person: bool = False
    # The number of person-periods that takes a few seconds to write. It is None if a rota of any size is quick.
    quick_up_to: int | None = None


def _csv(timetable: Timetable, details: ExportDetails) -> bytes:
    return to_csv(timetable, details.layout)


def _workbook(timetable: Timetable, details: ExportDetails) -> bytes:
    return to_workbook(timetable, details.edition)


def _calendar(timetable: Timetable, details: ExportDetails) -> bytes:
    if details.person is None:
        raise InputError("Say whose calendar you want, with ?person=NAME.")
    return to_calendar(
        timetable, details.person, details.key, details.revision, earlier=details.earlier, stamp=details.stamp
    )


def _calendar_archive(timetable: Timetable, details: ExportDetails) -> bytes:
    return to_calendar_archive(timetable, details.key, details.revision, earlier=details.earlier)


_EXPORTS = (
    RotaExport(extension="csv", write=_csv, flag="csv", flag_help="Write the rota as CSV."),
    RotaExport(
        extension="xlsx",
        write=_workbook,
        flag="xlsx",
        flag_help="Write the rota as an Excel workbook.",
        quick_up_to=250_000,
    ),
    RotaExport(extension="ics", write=_calendar, is_calendar=True, is_for_one_person=True),
    RotaExport(
        extension="zip",
        write=_calendar_archive,
        flag="calendars",
        flag_help="Write a zip file with a calendar for each person. Needs --start or --period-dates.",
        is_calendar=True,
        quick_up_to=10_000,
    ),
)
# Each export, by its extension.
ROTA_EXPORTS = {export.extension: export for export in _EXPORTS}
