"""Loading a stored rota's plans as the library's objects, and publishing and explaining its draft."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from models.rotas import store as rotas
from models.rotas.inputs import edits_of, rules_of
from models.rotas.requests import names_of_periods
from models.tables.rotas import Plan, Publication, StoredRota
from stablerota.errors import InputError
from stablerota.publishing import Timetable
from stablerota.publishing.spreadsheets import edition_name
from stablerota.rota import Change, Rota, why_never_moves, why_not_at
from stablerota.rota.reports.faults import faults_of
from webui.access import viewer
from webui.addresses import public_address
from webui.names import known_name
from webui.rotas.grid.marks import Marks
from webui.rotas.grid.pool_marks import PoolMarks
from webui.rotas.limits import can_judge, heavy_work, require_judgeable
from webui.service import Service, database, service

# Plans that stay in memory as the library's objects. More save rebuilding them, but each can be large.
_CACHED_PLANS = 4


class _RebuiltPlan(NamedTuple):
    rota: Rota
    timetable: Timetable
    edits: Sequence[Change]


def rota_or_404(rota_id: int) -> StoredRota:
    """Load a rota without checking access. The guard has already checked the `rota_id` of the route."""
    with database().read() as session:
        return rotas.get_rota(session, rota_id)


def linked_or_404(token: str) -> tuple[StoredRota, Publication]:
    """Return the rota behind a link, and the version that the link shows."""
    with database().read() as session:
        rota = rotas.rota_with_link(session, token)
    return rota, rota.publications[-1]


def link_of(rota: StoredRota) -> str | None:
    """Return the rota's public address, or None if it has no link."""
    return rota.link_token and public_address("published.show", token=rota.link_token)


def rebuilt(plan: Plan) -> Rota:
    """Return a stored plan as the library's Rota."""
    return _cached_plan(service(), plan.id).rota


def edits_in(plan: Plan) -> Sequence[Change]:
    """Return the cells of a plan that were set by hand."""
    return _cached_plan(service(), plan.id).edits


def marks_of(rota: StoredRota, plan: Plan) -> Marks | None:
    """Return the marks for a plan's grid, or None if its lists are too long to judge it while someone waits."""
    made = rebuilt(plan)
    names = names_of_periods(rotas.schedule_of_rota(rota), plan.periods)
    if not can_judge(made.instance, made.periods):
        return None
    return _cached_marks(service(), plan.id, tuple(names or ()), is_adjusted=bool(plan.adjustment))


def warnings_of(rota: StoredRota) -> list[str]:
    """List the capacities, lists and rules that the draft goes against because of changes by hand."""
    plan = rota.draft
    if plan is None or not (plan.adjustment or edits_in(plan)):
        return []
    marks = marks_of(rota, plan)
    return [fault.message for fault in marks.faults] if marks else []


def planned_timetable(rota: StoredRota, plan: Plan) -> Timetable:
    """Return a plan's timetable, under the title and dates that the rota has now."""
    return replace(_cached_plan(service(), plan.id).timetable, title=rota.title, schedule=rotas.schedule_of_rota(rota))


def published_timetable(publication: Publication) -> Timetable:
    with database().read() as session:
        return rotas.load_timetable(session, publication)


def timetable_of(rota: StoredRota, version: int | None) -> Timetable:
    """Return the timetable of a published version, or of the draft if `version` is None."""
    if version is None:
        return planned_timetable(rota, rotas.draft_of(rota))
    return published_timetable(rotas.publication_of(rota, version))


def edition_of(rota: StoredRota, version: int | None) -> str:
    """Return the label and date for a printout of a published version, or of the draft if `version` is None."""
    # A draft that has been published as it is goes by the number of that version.
    number = version or rota.draft_version
    if number:
        return edition_name(f"Version {number}", rotas.publication_of(rota, number).published_at)
    return edition_name("Draft", rotas.draft_of(rota).created_at)


@lru_cache(maxsize=_CACHED_PLANS)
def _cached_plan(app_service: Service, plan_id: int) -> _RebuiltPlan:
    """Rebuild a plan. The cache cannot go stale, since plans never change and their ids are never reused.

    The service is part of the cache's key, because several applications in one process can have the same ids.
    """
    with app_service.database.read() as session:
        plan = rotas.load_plan(session, plan_id)
    rota = Rota.from_json(app_service.instance(plan.instance_id), plan.result, rules_of(plan.inputs))
    timetable = replace(Timetable.of(rota.instance, rota.matchings), identities=plan.inputs.get("identities", {}))
    return _RebuiltPlan(rota, timetable, edits_of(plan.inputs))


@lru_cache(maxsize=_CACHED_PLANS)
def _cached_marks(app_service: Service, plan_id: int, period_names: tuple[str, ...], is_adjusted: bool) -> Marks:
    rota, _, edits = _cached_plan(app_service, plan_id)
    # Only a change by hand can break anything, so other plans need no search for faults.
    faults = faults_of(rota, edits, period_names) if edits or is_adjusted else []
    marks_class = Marks if rota.instance.two_sided else PoolMarks
    return marks_class(rota, edits, [fault for fault in faults if fault.kind != "wish"])


def publish(rota: StoredRota, seen_plan: int | None) -> None:
    """Publish the draft, unless it is no longer `seen_plan`, the plan that the user was looking at."""
    rotas.require_draft(rota, seen_plan)
    packed = timetable_of(rota, None).to_bytes()
    published_by = viewer().name
    with database().write() as session:
        rotas.publish(session, rota, packed, published_by)


def explain(rota: StoredRota, person: str, place: str | None, period: int | None) -> str:
    """Say why a person is not at a place in a period of the draft. With neither, say why they never move."""
    made = rebuilt(rotas.draft_of(rota))
    names = names_of_periods(rotas.schedule_of_rota(rota), made.periods)
    person = known_name(made.instance.left, person)
    if (place is None) != (period is None):
        raise InputError("Give both a place and a period, or neither.")
    require_judgeable(made.instance, made.periods, "Ask the command `stablerota check`.")
    with heavy_work():
        if place is None or period is None:
            return why_never_moves(made, person, names)
        return why_not_at(made, person, known_name(made.instance.right, place), period, names)
