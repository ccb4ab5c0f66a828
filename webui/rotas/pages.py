"""The list of rotas, and the pages that show a rota: its grid, its print view and its plans."""

from typing import Any

from flask import abort, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from models.rotas import store as rotas
from models.tables.jobs import Job, JobState
from models.tables.rotas import StoredRota
from stablerota.publishing import Timetable
from stablerota.rota.auditing import headings_for
from stablerota.rota.reports.nouns import name_with_noun
from webui.access import job_or_404, may_change, may_see, rota_readers, visible
from webui.fields.shown import job_result, plan_notes
from webui.pictures import rota_pictures
from webui.rotas.drafts import edition_of, edits_in, marks_of, planned_timetable, rebuilt, rota_or_404, timetable_of
from webui.rotas.grid.marks import MARKS
from webui.rotas.grid.table import Grid, GridQuery
from webui.rotas.limits import fits, require_fit
from webui.rotas.planning.date_fields import date_rows, period_names
from webui.rotas.planning.form import choices_of, period_choices
from webui.rotas.planning.rule_editor import rules_in_words
from webui.rotas.routing import blueprint
from webui.rotas.steps import dropped_work, step_in_words
from webui.schemas import Listing, Query, parse
from webui.service import database, service

blueprint.add_app_template_global(name_with_noun)
blueprint.add_app_template_global(choices_of, "name_choices")
blueprint.add_app_template_global(MARKS, "rota_marks")  # type: ignore[arg-type]
blueprint.add_app_template_global(date_rows)
blueprint.add_app_template_global(period_names)
blueprint.add_app_template_global(period_choices)
blueprint.add_app_template_global(fits, "rota_fits")
blueprint.add_app_template_global(dropped_work)
blueprint.add_app_template_global(step_in_words)
blueprint.add_app_template_filter(plan_notes)


# Characters of a warning of dropped work. It is flashed with another sentence, and must fit in the cookie.
_LONGEST_WARNING = 900


class _PlanOrVersion(Query):
    plan: int | None = None
    version: int | None = None


class _DraftChoice(Query):
    plan: int
    based_on: int | None = None
    # Undo is meant to drop the last step, so it needs no warning.
    undo: bool = False


@blueprint.get("/rotas")
@rota_readers
def index() -> str:
    listing = parse(Listing, request.args)
    with database().read() as session:
        fetched = rotas.list_rotas(session, visible(StoredRota), before=listing.before, limit=listing.rows_to_fetch)
    shown, next_before = listing.split(fetched)
    older = url_for("rotas.index", before=next_before) if next_before else None
    return render_template("rotas/index.html", rotas=shown, older=older, schedule_of=rotas.schedule_of_rota)


@blueprint.get("/jobs/<int:job_id>/rota")
def show(job_id: int) -> ResponseReturnValue:
    """Lead from a finished rota job to what it made."""
    job = job_or_404(job_id)
    if job.kind != "rota":
        abort(404, f"Run {job_id} does not make a rota.")
    if job.state != JobState.DONE:
        return redirect(url_for("jobs.show", job_id=job.id))
    with database().read() as session:
        plans = rotas.plans_of_job(session, job.id)
    if not plans or not may_see(rota_or_404(plans[0].rota_id)):
        return _result_page(job)
    plan = plans[0]
    if len(plans) > 1:
        return redirect(url_for("rotas.plans", rota_id=plan.rota_id, plan=plan.id))
    endpoint = "rotas.changes" if plan.from_period else "rotas.grid"
    return redirect(url_for(endpoint, rota_id=plan.rota_id, plan=plan.id))


def _result_page(job: Job) -> str:
    """Show the result that a job itself holds.

    This is the page of an audit. It also serves those who may see a job but not its rota, and a job whose rota is gone.
    """
    whole_result = job_result(job)
    assert whole_result is not None
    # A comparison holds a result for each mode, and names the mode that it recommends.
    result = whole_result[whole_result["recommended"]] if "recommended" in whole_result else whole_result
    instance = service().instance(job.instance_id)
    checked = [instance.index_matching(matching) for matching in job.options.get("check", ())]
    matchings: Any = checked or result["matchings"]
    timetable = Timetable.of(instance, matchings)
    grid = Grid(timetable, parse(GridQuery, request.args), titles=job.options.get("period_names"))
    return render_template("rotas/result.html", job=job, result=result, grid=grid, headings=headings_for(instance))


@blueprint.get("/rotas/<int:rota_id>")
@rota_readers
def grid(rota_id: int) -> ResponseReturnValue:
    rota = rota_or_404(rota_id)
    wanted = parse(_PlanOrVersion, request.args)
    query = parse(GridQuery, request.args)
    if wanted.version is not None:
        shown = Grid(timetable_of(rota, wanted.version), query)
        return render_template("rotas/version.html", rota=rota, grid=shown, version=wanted.version)
    plan = rota.draft if wanted.plan is None else rotas.plan_of(rota, wanted.plan)
    if plan is None and rota.latest and not may_change(rota):
        return redirect(url_for("rotas.grid", rota_id=rota.id, version=rota.latest.version))
    if plan is None:
        return redirect(url_for("rotas.publishing", rota_id=rota.id))
    made = rebuilt(plan)
    marks = marks_of(rota, plan)
    return render_template(
        "rotas/grid.html",
        rota=rota,
        plan=plan,
        made=made,
        grid=Grid(planned_timetable(rota, plan), query, marks),
        edits=edits_in(plan),
        rules=list(rules_in_words(made.rules, rotas.schedule_of_rota(rota))),
        pictures=rota_pictures(made) if marks and marks.shows_ranks else (),
    )


@blueprint.get("/rotas/<int:rota_id>/print")
@rota_readers
def printable(rota_id: int) -> str:
    rota = rota_or_404(rota_id)
    version = parse(_PlanOrVersion, request.args).version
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
    """Show a plan beside the others that the same run made."""
    rota = rota_or_404(rota_id)
    wanted = parse(_PlanOrVersion, request.args).plan
    plan = rota.draft if wanted is None else rotas.plan_of(rota, wanted)
    # The plans of one run share their `attempt`.
    run_plans = [other for other in rota.plans if plan and other.attempt == plan.attempt]
    return render_template("rotas/plans.html", rota=rota, run_plans=run_plans)


@blueprint.post("/rotas/<int:rota_id>/draft")
def choose(rota_id: int) -> ResponseReturnValue:
    """Make one of the rota's plans its draft."""
    choice = parse(_DraftChoice, request.form)
    with database().write() as session:
        rota = rotas.get_rota(session, rota_id, lock=True)
        dropped = None if choice.undo else dropped_work(rota, rotas.plan_of(rota, choice.plan))
        rotas.choose_draft(session, rota_id, choice.plan, choice.based_on)
    flash("This plan is the draft. Nobody else sees it until you publish it.", "success")
    if dropped:
        flash(f"{dropped[:_LONGEST_WARNING]} The draft that it replaced is under Plans.", "warning")
    return redirect(url_for("rotas.grid", rota_id=rota_id), 303)
