"""The API for rotas. They are planned by `POST /jobs` with the kind "rota"."""

from typing import Any

from apiflask import APIBlueprint
from flask import Response

from models.rotas import store as rotas
from models.rotas.requests import schedule_in
from models.tables.rotas import StoredRota
from stablerota.base.media_types import MEDIA_TYPES
from stablerota.errors import InputError
from stablerota.publishing import Schedule, Timetable, periods_of
from stablerota.publishing.exports import ROTA_EXPORTS
from webui.access import public, require_rota, rota_readers, visible
from webui.fields.shown import plan_inputs, plan_result
from webui.rotas import drafts, schemas
from webui.rotas.publishing.downloads import download
from webui.rotas.steps import dropped_work
from webui.schemas import Nothing
from webui.service import database

blueprint = APIBlueprint("api_rotas", __name__, tag="Rotas")

_FILE_RESPONSE: dict[int | str, Any] = {
    200: {
        "description": "The file",
        "content": {MEDIA_TYPES[kind]: {"schema": {"type": "string", "format": "binary"}} for kind in ROTA_EXPORTS},
    }
}


@blueprint.get("/rotas")
@rota_readers
@blueprint.input(schemas.RotaListing, location="query")
@blueprint.output(schemas.RotaList)
def index(query_data: schemas.RotaListing) -> schemas.RotaList:
    """List rotas, newest first."""
    with database().read() as session:
        fetched = rotas.list_rotas(
            session, visible(StoredRota), job=query_data.job, before=query_data.before, limit=query_data.rows_to_fetch
        )
    page, next_before = query_data.split(fetched)
    return schemas.RotaList(rotas=[schemas.rota_reply(rota) for rota in page], next=next_before)


@blueprint.get("/rotas/<int:rota_id>")
@rota_readers
@blueprint.output(schemas.RotaReply)
def show(rota_id: int) -> schemas.RotaReply:
    """Read a rota: its link, its plans with their figures, and its published versions."""
    return schemas.rota_reply(drafts.rota_or_404(rota_id))


@blueprint.patch("/rotas/<int:rota_id>")
@blueprint.input(schemas.RotaChanges)
@blueprint.output(schemas.ChangedRota)
def change(rota_id: int, json_data: schemas.RotaChanges) -> schemas.ChangedRota:
    """Change a rota's title or dates, or choose another of its plans as the draft."""
    dropped = None
    with database().write() as session:
        rota = rotas.get_rota(session, rota_id, lock=True)
        rotas.require_draft(rota, json_data.based_on)
        if json_data.title is not None:
            rotas.retitle(session, rota.id, json_data.title)
        if json_data.draft is not None:
            dropped = dropped_work(rota, rotas.plan_of(rota, json_data.draft))
            rotas.choose_draft(session, rota.id, json_data.draft)
        if json_data.model_fields_set & {"start", "length", "dates", "period_names"}:
            rotas.reschedule(session, rota.id, _changed_schedule(rotas.schedule_of_rota(rota), json_data))
    reply = schemas.rota_reply(drafts.rota_or_404(rota_id))
    return schemas.ChangedRota(**dict(reply), warnings=[dropped] if dropped else [])


@blueprint.delete("/rotas/<int:rota_id>")
@blueprint.output({}, 204)
def delete(rota_id: int) -> str:
    """Delete a rota with its plans, link and published versions."""
    require_rota(rota_id, manage=True)
    with database().write() as session:
        rotas.delete_rota(session, rota_id)
    return ""


@blueprint.get("/rotas/<int:rota_id>/plans/<int:plan_id>")
@rota_readers
@blueprint.output(schemas.PlanDetails)
def plan(rota_id: int, plan_id: int) -> schemas.PlanDetails:
    """Read a plan: what it was planned with, its matchings, and what re-planning changed."""
    rota = drafts.rota_or_404(rota_id)
    with database().read() as session:
        loaded = rotas.load_plan(session, rotas.plan_of(rota, plan_id).id)
    summary = dict(schemas.PlanReply.model_validate(loaded))
    return schemas.PlanDetails.model_construct(
        **summary, inputs=plan_inputs(rota, loaded), result=plan_result(rota, loaded)
    )


@blueprint.get("/rotas/<int:rota_id>/timetable")
@rota_readers
@blueprint.input(schemas.Edition, location="query")
@blueprint.output(schemas.TimetableReply)
def timetable(rota_id: int, query_data: schemas.Edition) -> schemas.TimetableReply:
    """Read who is where and when, in the draft or in a published version."""
    rota = drafts.rota_or_404(rota_id)
    return _timetable_reply(drafts.timetable_of(rota, query_data.version), query_data.version)


@blueprint.get("/rotas/<int:rota_id>/export.<extension>")
@rota_readers
@blueprint.input(schemas.Export, location="query")
@blueprint.doc(responses=_FILE_RESPONSE)
def export(rota_id: int, extension: str, query_data: schemas.Export) -> Response:
    """Download a rota as csv, xlsx, ics (one person's calendar) or zip (everyone's)."""
    return download(drafts.rota_or_404(rota_id), query_data.version, extension, query_data)


@blueprint.get("/rotas/<int:rota_id>/why")
@blueprint.input(schemas.Why, location="query")
@blueprint.output(schemas.WhyReply)
def why(rota_id: int, query_data: schemas.Why) -> schemas.WhyReply:
    """Ask why a person is not at a place in a period of the draft; with neither, why they never move."""
    rota = drafts.rota_or_404(rota_id)
    return schemas.WhyReply(answer=drafts.explain(rota, query_data.person, query_data.place, query_data.period))


@blueprint.post("/rotas/<int:rota_id>/publish")
@blueprint.input(schemas.Publish)
@blueprint.output(schemas.PublishedRota)
def publish(rota_id: int, json_data: schemas.Publish) -> schemas.PublishedRota:
    """Publish the draft. Doing so twice makes no second version."""
    drafts.publish(drafts.rota_or_404(rota_id), json_data.plan)
    rota = drafts.rota_or_404(rota_id)
    return schemas.PublishedRota(**dict(schemas.rota_reply(rota)), warnings=drafts.warnings_of(rota))


@blueprint.post("/rotas/<int:rota_id>/revoke")
@blueprint.input(Nothing)
@blueprint.output(schemas.RotaReply)
def revoke(rota_id: int, json_data: Nothing) -> schemas.RotaReply:
    """Revoke the link for good. Publishing again makes a new one."""
    with database().write() as session:
        rotas.revoke_link(session, rota_id)
    return schemas.rota_reply(drafts.rota_or_404(rota_id))


@blueprint.get("/published/<token>")
@public
@blueprint.output(schemas.TimetableReply)
def published(token: str) -> schemas.TimetableReply:
    """Read the latest published version of a rota. The link's token is all that it takes."""
    _, publication = drafts.linked_or_404(token)
    return _timetable_reply(drafts.published_timetable(publication), publication.version)


@blueprint.get("/periods")
@blueprint.input(schemas.PeriodsQuery, location="query")
@blueprint.output(schemas.PeriodList)
def periods(query_data: schemas.PeriodsQuery) -> schemas.PeriodList:
    """Work out the names and dates of periods."""
    schedule = Schedule.parse(query_data.start, query_data.length) if query_data.start else None
    return schemas.PeriodList.model_validate({"periods": periods_of(schedule, query_data.periods)})


def _changed_schedule(old: Schedule | None, changes: schemas.RotaChanges) -> Schedule | None:
    """Apply the changes to a rota's dates.

    A field that is left out stays as it is. But `dates` replaces `start` and `length`, and they replace `dates`.
    """
    given = changes.model_dump(exclude_unset=True)
    kept = schemas.dates_of(old)
    if changes.dates or (changes.start is None and "start" in given):
        kept |= {"start": None, "length": None}
    if given.keys() & {"start", "length"}:
        kept["dates"] = None
    merged = kept | given
    if merged["start"] is None and changes.length is not None:
        raise InputError('"length" needs "start".')
    schedule = schedule_in(merged)
    if schedule is None and changes.period_names:
        raise InputError('"period_names" needs "start" or "dates".')
    return schedule


def _timetable_reply(table: Timetable, version: int | None) -> schemas.TimetableReply:
    labels = {"left": table.people_label, "right": table.places_label}
    return schemas.TimetableReply.model_validate(
        {
            "title": table.title,
            "version": version,
            "labels": labels,
            "periods": table.periods,
            "matchings": table.matchings,
        }
    )
