"""One person's periods in a published version, beside what the version before had told them."""

from dataclasses import dataclass
from itertools import zip_longest

from models.instances.lineage import renames_between
from models.tables.rotas import Publication, StoredRota
from stablerota.preferences.renames import Renames
from stablerota.publishing import Period, Timetable
from webui.service import database

_PeriodAndPlace = tuple[Period, str | None]


@dataclass(frozen=True)
class OwnPeriod:
    """One row of a person's page: a period now, and the same period in the version before.

    `period` is None if the rota has become shorter. `earlier` is None if it has become longer, or the person is new.
    """

    period: Period | None
    place: str | None
    earlier: Period | None
    earlier_place: str | None
    moved: bool

    @property
    def redated(self) -> bool:
        """Whether the person has a place in this period, and its dates have changed."""
        old = self.earlier
        new = self.period
        if not (old and new and old.first_day and self.place):
            return False
        return (old.first_day, old.last_day) != (new.first_day, new.last_day)

    @property
    def has_changed(self) -> bool:
        return self.moved or self.redated


def own_periods(timetable: Timetable, person: str, earlier: Timetable | None, renames: Renames) -> list[OwnPeriod]:
    """Return the rows of a person's page. Nothing has moved for a new person, or where a place was only renamed."""
    earlier_name = earlier and earlier.known_as(timetable.identity(person))
    before = _periods_and_places(earlier, earlier_name) if earlier and earlier_name else []
    rows = []
    for now, old in zip_longest(_periods_and_places(timetable, person), before):
        period, place = now or (None, None)
        old_period, old_place = old or (None, None)
        renamed_old_place = old_place and renames.place(old_place)
        moved = bool(before) and place != renamed_old_place
        if period or moved:
            rows.append(OwnPeriod(period, place, earlier=old_period, earlier_place=old_place, moved=moved))
    return rows


def renames_since(rota: StoredRota, earlier: Publication | None, later: Publication) -> Renames:
    """Return the renames between two versions. None are known once the preferences of either have been deleted."""
    instances = {plan.id: plan.instance_id for plan in rota.plans}
    if earlier is None or earlier.plan_id not in instances or later.plan_id not in instances:
        return Renames()
    with database().read() as session:
        return renames_between(session, instances[earlier.plan_id], instances[later.plan_id])


def _periods_and_places(timetable: Timetable, person: str) -> list[_PeriodAndPlace]:
    return list(zip(timetable.periods, timetable.places_of(timetable.numbers[person]), strict=True))
