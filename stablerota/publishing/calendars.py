"""A person's periods as an iCalendar file (RFC 5545)."""

import io
import json
import re
import uuid
import zipfile
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from stablerota.base.names import file_stem, name_key, quoted
from stablerota.errors import InputError
from stablerota.publishing.schedule import Period
from stablerota.publishing.timetable import Timetable

# Changing this, or what goes into a UID, would double every event in every calendar that holds a rota.
_UID_NAMESPACE = uuid.UUID("6f1d3c0e-8a54-4b7b-9d0a-52c7e3b1a946")
# The format has an escape for a line break, and none for these other control characters.
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")


def to_calendar(
    timetable: Timetable,
    person: str,
    key: str | None = None,
    revision: int = 0,
    *,
    earlier: Sequence[Timetable] = (),
    stamp: datetime | None = None,
) -> bytes:
    """An all-day event for each period in which the person has a place.

    An event's UID depends on `key`, the person and the period's number, so a later file moves events instead of adding
    them. A period without dates has no event.

    Parameters
    ----------
    timetable : Timetable
    person : str
    key : str, optional
        What tells this rota from others. By default, its title and first day.
    revision : int
        The events' SEQUENCE. A calendar program updates an event only if this is higher than the one that it has.
    earlier : sequence of Timetable
        Earlier versions, oldest first. Events that only they had are listed as cancelled.
    stamp : datetime.datetime, optional
        When this version was made. By default, now.

    Returns
    -------
    bytes
        An iCalendar file.

    Raises
    ------
    InputError
        If the rota has no dates, or none of its versions has this person.

    Examples
    --------
    >>> from stablerota import Instance
    >>> from stablerota.publishing import Schedule
    >>> instance = Instance.from_dict({"left": {"Ann": ["ICU"]}, "right": {"ICU": None}})
    >>> timetable = Timetable.of(instance, [{"Ann": "ICU"}], Schedule.parse("2027-03-01"))
    >>> b"DTSTART;VALUE=DATE:20270301" in to_calendar(timetable, "Ann")
    True
    """
    from icalendar import Calendar, Event

    if timetable.schedule is None:
        raise InputError("A calendar needs dates. Give the rota a start date.")
    key = key or f"{timetable.title} {timetable.schedule.start}"
    identity = _identity_of(person, [*earlier, timetable])
    current = _placements(timetable, identity)
    # Each period has the event of the latest version that gave it one.
    latest: dict[int, tuple[Period, str]] = {}
    for version in earlier:
        latest |= _placements(version, identity)
    latest |= current

    calendar = Calendar()
    calendar.add("prodid", "-//stablerota//rota//EN")
    calendar.add("version", "2.0")
    name_on_one_line = " ".join(f"{timetable.title}: {person}".split())
    calendar.add("x-wr-calname", _escaped(name_on_one_line))
    for number, (period, place) in sorted(latest.items()):
        assert period.first_day
        assert period.last_day
        event = Event()
        event.add("uid", str(uuid.uuid5(_UID_NAMESPACE, json.dumps([key, identity, number]))))
        event.add("dtstamp", stamp or datetime.now(UTC))
        event.add("sequence", revision)
        event.add("dtstart", period.first_day)
        event.add("dtend", period.last_day + timedelta(days=1))  # The end is exclusive.
        event.add("summary", _escaped(place))
        event.add("description", _escaped(f"{timetable.title}: {person}, {period.name}"))
        event.add("status", "CONFIRMED" if number in current else "CANCELLED")
        event.add("transp", "TRANSPARENT")  # A month on a ward should not mark the whole month as busy.
        calendar.add_component(event)
    if not calendar.subcomponents:
        calendar.add_component(_placeholder())
    data: bytes = calendar.to_ical()
    return data


def to_calendar_archive(
    timetable: Timetable, key: str | None = None, revision: int = 0, *, earlier: Sequence[Timetable] = ()
) -> bytes:
    """A zip archive with a calendar for each person.

    Parameters
    ----------
    timetable : Timetable
    key : str, optional
    revision : int
    earlier : sequence of Timetable
        As for `to_calendar`. Someone whom only an earlier version has gets a calendar that cancels their events.

    Returns
    -------
    bytes

    Raises
    ------
    InputError
        If the rota has no dates.

    Examples
    --------
    >>> from stablerota import Instance
    >>> from stablerota.publishing import Schedule
    >>> instance = Instance.from_dict({"left": {"Ann": ["ICU"]}, "right": {"ICU": None}})
    >>> timetable = Timetable.of(instance, [{"Ann": "ICU"}], Schedule.parse("2027-03-01"))
    >>> zipfile.ZipFile(io.BytesIO(to_calendar_archive(timetable))).namelist()
    ['Ann.ics']
    """
    latest_names: dict[str, str] = {}
    for version in (*earlier, timetable):
        latest_names |= {version.identity(person): person for person in version.people}
    leavers = [name for identity, name in latest_names.items() if timetable.known_as(identity) is None]
    everyone = dict.fromkeys([*timetable.people, *leavers])

    buffer = io.BytesIO()
    used_stems = set()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, person in enumerate(everyone, 1):
            stem = file_stem(person) or "rota"
            # Two names may give one file name, above all on a disk that ignores case.
            if name_key(stem) in used_stems:
                stem = f"{stem} ({number})"
            used_stems.add(name_key(stem))
            archive.writestr(f"{stem}.ics", to_calendar(timetable, person, key, revision, earlier=earlier))
    return buffer.getvalue()


def _identity_of(person: str, versions: Sequence[Timetable]) -> str:
    """Return the `Timetable.identity` of a person, from the latest version that has their name.

    `versions` runs from the oldest to the latest.
    """
    for version in reversed(versions):
        if person in version.numbers:
            return version.identity(person)
    raise InputError(f"There is no {quoted(person)} in this rota.")


def _placeholder() -> Any:
    """A time zone, which shows nothing. A calendar with no event must still hold some component (RFC 5545, 3.6)."""
    from icalendar import Timezone, TimezoneStandard

    offset = TimezoneStandard()
    offset.add("dtstart", datetime(1970, 1, 1))
    offset.add("tzoffsetfrom", timedelta())
    offset.add("tzoffsetto", timedelta())
    zone = Timezone()
    zone.add("tzid", "Etc/UTC")
    zone.add_component(offset)
    return zone


def _placements(timetable: Timetable, identity: str) -> dict[int, tuple[Period, str]]:
    """The period and the place of each of a person's placements that has dates, by the period's number."""
    person = timetable.known_as(identity)
    if timetable.schedule is None or person is None:
        return {}
    places = timetable.places_of(timetable.numbers[person])
    return {
        period.number: (period, place)
        for period, place in zip(timetable.periods, places, strict=True)
        if place is not None and period.first_day
    }


def _escaped(text: str) -> str:
    """A user's text, escaped for a calendar.

    icalendar would take the `\\N` of a name such as `A\\North` for a line break, so backslashes are escaped here.
    """
    from icalendar.prop import vInline, vText

    pieces = _CONTROL_CHARACTERS.sub(" ", text).split("\\")
    escaped_pieces = [vText(piece).to_ical().decode() for piece in pieces]
    return vInline("\\\\".join(escaped_pieces))
