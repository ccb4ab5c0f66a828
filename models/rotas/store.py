"""Rotas: storing plans, choosing the draft, publishing it, and revoking the link.

Every change locks the rota's row first. A job's row, where one is needed, is locked before it.
"""

import secrets
from collections.abc import Iterable, Sequence
from typing import Any

from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session, undefer

from models.db.database import EVERYTHING, Filter, find, storable
from models.errors import ConflictError, NotFoundError
from models.tables.jobs import Job
from models.tables.rotas import Plan, Publication, StoredRota
from stablerota.base.limits import MAX_NAME_LENGTH
from stablerota.publishing import Schedule, Timetable
from stablerota.publishing.schedule import require_periods

# The random bytes in a published rota's link.
_TOKEN_BYTES = 24
# The random bytes in the key that keeps a rota's calendar events apart from those of other rotas.
_CALENDAR_KEY_BYTES = 16


def add_rota(session: Session, title: str, schedule: Schedule | None, owner_id: int | None) -> StoredRota:
    rota = StoredRota(
        title=_tidy(title),
        owner_id=owner_id,
        schedule=_stored(schedule),
        calendar_key=secrets.token_hex(_CALENDAR_KEY_BYTES),
    )
    session.add(rota)
    session.flush()
    return rota


def add_plans(session: Session, rota_id: int, plans: Sequence[Plan]) -> None:
    """Store the plans that one job or one edit made. The recommended plan, or the only one, becomes the draft.

    If the draft has changed since the plans were begun, it stays as it is, and their job gets a note that says so.
    """
    rota = get_rota(session, rota_id, lock=True)
    attempt = max((plan.attempt for plan in rota.plans), default=0) + 1
    for plan in plans:
        plan.rota_id = rota.id
        plan.attempt = attempt
    session.add_all(plans)
    session.flush()
    best = next((plan for plan in plans if plan.recommendation), plans[0])
    if best.based_on == rota.draft_id:
        rota.draft_id = best.id
    else:
        reason = f"The draft changed while this was planned, so it stays. The result is kept as plan {best.id}."
        session.execute(update(Job).where(Job.id == best.job_id).values(reason=reason))


def get_rota(session: Session, rota_id: int, *, lock: bool = False) -> StoredRota:
    rota = find(session, StoredRota, rota_id, with_for_update=lock or None, populate_existing=True)
    if rota is None:
        raise NotFoundError(f"There is no rota {rota_id}. It may have been deleted.")
    return rota


def list_rotas(
    session: Session,
    visible: Filter = EVERYTHING,
    *,
    job: int | None = None,
    instance: int | None = None,
    before: int | None = None,
    limit: int = 50,
) -> Sequence[StoredRota]:
    """Return a page of rotas, newest first. `before` is the previous page's last id.

    With `job` or `instance`, return only the rotas that have a plan from that job or on that instance.
    """
    query = select(StoredRota).where(visible).order_by(StoredRota.id.desc()).limit(limit)
    if job:
        query = query.where(StoredRota.plans.any(Plan.job_id == job))
    if instance:
        query = query.where(StoredRota.plans.any(Plan.instance_id == instance))
    if before:
        query = query.where(StoredRota.id < before)
    return session.scalars(query).all()


def rota_ids_among(session: Session, rota_ids: Iterable[int], wanted: Filter) -> set[int]:
    """Return the ids of those of these rotas that still exist and pass a filter."""
    return set(session.scalars(select(StoredRota.id).where(StoredRota.id.in_(rota_ids), wanted)))


def drafted_on(instance_ids: Iterable[int]) -> Filter:
    """Return the filter for rotas whose draft was planned from one of these instances."""
    return StoredRota.draft_id.in_(select(Plan.id).where(Plan.instance_id.in_(instance_ids)))


def rota_with_link(session: Session, token: str) -> StoredRota:
    rota = session.scalar(select(StoredRota).where(StoredRota.link_token == storable(token)))
    if rota is None:
        raise NotFoundError(
            "This link leads to no rota. It may have been withdrawn: ask whoever sent it for a new one."
        )
    return rota


def plans_of_job(session: Session, job_id: int) -> Sequence[Plan]:
    return session.scalars(select(Plan).where(Plan.job_id == job_id).order_by(Plan.id)).all()


def load_plan(session: Session, plan_id: int) -> Plan:
    """Return a plan with its inputs and its result, which other queries leave out."""
    plan = session.scalar(select(Plan).where(Plan.id == plan_id).options(undefer(Plan.inputs), undefer(Plan.result)))
    if plan is None:
        raise NotFoundError(f"There is no plan {plan_id}.")
    return plan


def load_timetable(session: Session, publication: Publication) -> Timetable:
    key = (Publication.rota_id == publication.rota_id, Publication.version == publication.version)
    data = session.scalar(select(Publication.timetable).where(*key))
    if data is None:
        raise NotFoundError("This rota has just been deleted.")
    return Timetable.from_bytes(data)


def draft_of(rota: StoredRota) -> Plan:
    if rota.draft is None:
        raise ConflictError("This rota has no draft: it was deleted with its preferences. Published versions are kept.")
    return rota.draft


def require_draft(rota: StoredRota, based_on: int | None) -> None:
    """Refuse a change if the user decided on it while looking at a plan that is no longer the draft."""
    if based_on not in (None, rota.draft_id):
        raise ConflictError("The draft has changed since you looked at it. Look at it again, and then decide.")


def plan_of(rota: StoredRota, plan_id: int) -> Plan:
    for plan in rota.plans:
        if plan.id == plan_id:
            return plan
    raise NotFoundError(f"Rota {rota.id} has no plan {plan_id}.")


def publication_of(rota: StoredRota, version: int) -> Publication:
    if not 1 <= version <= len(rota.publications):
        raise NotFoundError(f"Rota {rota.id} has no published version {version}.")
    return rota.publications[version - 1]


def schedule_of_rota(rota: StoredRota) -> Schedule | None:
    return Schedule.from_dict(rota.schedule) if rota.schedule else None


def choose_draft(session: Session, rota_id: int, plan_id: int, based_on: int | None = None) -> None:
    rota = get_rota(session, rota_id, lock=True)
    if plan_id != rota.draft_id:
        require_draft(rota, based_on)
    rota.draft_id = plan_of(rota, plan_id).id


def retitle(session: Session, rota_id: int, title: str) -> None:
    get_rota(session, rota_id, lock=True).title = _tidy(title)


def reschedule(session: Session, rota_id: int, schedule: Schedule | None) -> None:
    rota = get_rota(session, rota_id, lock=True)
    if rota.draft:
        require_periods(schedule, rota.draft.periods)
    rota.schedule = _stored(schedule)


def publish(session: Session, seen: StoredRota, timetable: bytes, by: str) -> None:
    """Publish the draft as the rota's next version, if it has changed, and give the rota a link if it has none.

    `seen` is the rota as it was when its draft was packed into `timetable`, before this transaction. If the rota has
    changed since then, the timetable is out of date and is refused.
    """
    rota = get_rota(session, seen.id, lock=True)
    if (draft_of(rota).id, rota.title, rota.schedule) != (seen.draft_id, seen.title, seen.schedule):
        raise ConflictError("The draft has just changed. Look at it again before you publish it.")
    if rota.has_unpublished_changes:
        session.add(
            Publication(
                rota_id=rota.id,
                version=len(rota.publications) + 1,
                plan_id=rota.draft_id,
                instance_id=draft_of(rota).instance_id,
                title=rota.title,
                schedule=rota.schedule,
                published_by=by,
                timetable=timetable,
            )
        )
    rota.link_token = rota.link_token or secrets.token_urlsafe(_TOKEN_BYTES)


def revoke_link(session: Session, rota_id: int) -> None:
    """Make a rota's link stop working for good. The versions stay, and publishing again makes a new link."""
    get_rota(session, rota_id, lock=True).link_token = None


def delete_rota(session: Session, rota_id: int) -> None:
    """Delete a rota with its plans, its published versions and its link."""
    rota = get_rota(session, rota_id, lock=True)
    session.execute(delete(StoredRota).where(StoredRota.id == rota.id))


def _tidy(title: str) -> str:
    return storable(title).strip()[:MAX_NAME_LENGTH] or "Rota"


def _stored(schedule: Schedule | None) -> dict[str, Any] | None:
    return schedule.to_dict() if schedule else None
