"""The pages of a rota: its grid, the comparison of plans, what changed, and why."""

from typing import Any

from flask import Blueprint, abort, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from models.rotas import store as rotas
from models.tables.jobs import Job, State
from models.tables.rotas import StoredRota
from stablerota.publishing import Timetable
from stablerota.rota.auditing import headings_for
from stablerota.rota.reports.nouns import called
from webui.access import job_or_404, may_change, may_see, rota_readers, visible
from webui.fields.shown import job_result, plan_notes
from webui.pictures import rota_pictures
from webui.rotas.drafts import edition_of, edits_in, marks_of, planned_timetable, rebuilt, rota_or_404, timetable_of
from webui.rotas.grid.marks import MARKS
from webui.rotas.grid.table import Grid, GridQuery
from webui.rotas.limits import fits, require_fit
from webui.rotas.planning.date_fields import date_rows, period_names
from webui.rotas.planning.form import choices_of
from webui.rotas.planning.rule_editor import rules_in_words
from webui.rotas.steps import dropped_work, step_in_words
from webui.schemas import Listing, Query, parse
from webui.service import database, service

blueprint = Blueprint("rotas", __name__)
blueprint.add_app_template_global(called)
blueprint.add_app_template_global(choices_of, "name_choices")
blueprint.add_app_template_global(MARKS, "rota_marks")  # type: ignore[arg-type]
blueprint.add_app_template_global(date_rows)
blueprint.add_app_template_global(period_names)
blueprint.add_app_template_global(fits, "rota_fits")
blueprint.add_app_template_global(dropped_work)
blueprint.add_app_template_global(step_in_words)
blueprint.add_app_template_filter(plan_notes)


class _Which(Query):
    plan: int | None = None
    version: int | None = None


class _Choice(Query):
    plan: int
    based_on: int | None = None
    # Undo is meant to drop the last step, so it needs no warning.
    undo: bool = False


@blueprint.get("/rotas")
@rota_readers
def index() -> str:
    listing = parse(Listing, request.args)
    with database().read() as session:
        found = rotas.list_rotas(session, visible(StoredRota), before=listing.before, limit=listing.limit + 1)
    shown = found[: listing.limit]
    older = url_for("rotas.index", before=shown[-1].id) if len(found) > len(shown) else None
    return render_template("rotas/index.html", rotas=shown, older=older, schedule_of=rotas.schedule_of)


@blueprint.get("/jobs/<int:job_id>/rota")
def show(job_id: int) -> ResponseReturnValue:
    """Where a finished rota job leads."""
    job = job_or_404(job_id)
    if job.kind != "rota":
        abort(404, f"Run {job_id} does not make a rota.")
    if job.state != State.DONE:
        return redirect(url_for("jobs.show", job_id=job.id))
    with database().read() as session:
        plans = rotas.plans_of_job(session, job.id)
    if not plans or not may_see(rota_or_404(plans[0].rota_id)):
        return _result_page(job)
    plan = plans[0]
    if len(plans) > 1:
        return redirect(url_for("rotas.plans", rota_id=plan.rota_id, plan=plan.id))
    return redirect(url_for("rotas.changes" if plan.from_period else "rotas.grid", rota_id=plan.rota_id, plan=plan.id))


def _result_page(job: Job) -> str:
    """An audit; or a job's own result, for someone it is shared with or after its rota has been deleted."""
    whole = job_result(job)
    assert whole is not None
    result = whole[whole["recommended"]] if "recommended" in whole else whole
    instance = service().instance(job.instance_id)
    checked = [instance.index_matching(each) for each in job.options.get("check", ())]
    matchings: Any = checked or result["matchings"]
    grid = Grid(
        Timetable.of(instance, matchings), parse(GridQuery, request.args), titles=job.options.get("period_names")
    )
    return render_template("rotas/result.html", job=job, result=result, grid=grid, headings=headings_for(instance))


@blueprint.get("/rotas/<int:rota_id>")
@rota_readers
def grid(rota_id: int) -> ResponseReturnValue:
    rota, which, query = rota_or_404(rota_id), parse(_Which, request.args), parse(GridQuery, request.args)
    if which.version is not None:
        shown = Grid(timetable_of(rota, which.version), query)
        return render_template("rotas/version.html", rota=rota, grid=shown, version=which.version)
    plan = rota.draft if which.plan is None else rotas.plan_of(rota, which.plan)
    if plan is None and rota.latest and not may_change(rota):
        return redirect(url_for("rotas.grid", rota_id=rota.id, version=rota.latest.version))
    if plan is None:
        return redirect(url_for("rotas.publishing", rota_id=rota.id))
    made, marks = rebuilt(plan), marks_of(rota, plan)
    return render_template(
        "rotas/grid.html",
        rota=rota,
        plan=plan,
        made=made,
        grid=Grid(planned_timetable(rota, plan), query, marks),
        edits=edits_in(plan),
        rules=list(rules_in_words(made.rules, rotas.schedule_of(rota))),
        pictures=rota_pictures(made) if marks and marks.shows_ranks else (),
    )


@blueprint.get("/rotas/<int:rota_id>/print")
@rota_readers
def printable(rota_id: int) -> str:
    rota, version = rota_or_404(rota_id), parse(_Which, request.args).version
    timetable = timetable_of(rota, version)
    require_fit(timetable, "print")
    return render_template(
        "rotas/print.html",
        grid=Grid(timetable, parse(GridQuery, request.args)),
        edition=edition_of(rota, version),
        back=url_for("rotas.grid", rota_id=rota.id, version=version),
    )


@blueprint.get("/rotas/<int:rota_id>/plans")
@rota_readers
def plans(rota_id: int) -> str:
    rota, wanted = rota_or_404(rota_id), parse(_Which, request.args).plan
    plan = rota.draft if wanted is None else rotas.plan_of(rota, wanted)
    rivals = [other for other in rota.plans if plan and other.attempt == plan.attempt]
    return render_template("rotas/plans.html", rota=rota, rivals=rivals)


@blueprint.post("/rotas/<int:rota_id>/draft")
def choose(rota_id: int) -> ResponseReturnValue:
    choice = parse(_Choice, request.form)
    with database().write() as session:
        rota = rotas.get_rota(session, rota_id, lock=True)
        dropped = None if choice.undo else dropped_work(rota, rotas.plan_of(rota, choice.plan))
        rotas.choose_draft(session, rota_id, choice.plan, choice.based_on)
    flash("This plan is the draft. Nobody else sees it until you publish it.", "success")
    if dropped:
        flash(f"{dropped[:900]} The draft that it replaced is under Plans.", "warning")
    return redirect(url_for("rotas.grid", rota_id=rota_id), 303)
