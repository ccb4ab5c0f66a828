"""The forms that start a rota job: plan, plan again, use a stored chain, and check a rota made elsewhere."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from flask import abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from models.errors import ConflictError, NotFoundError
from models.instances.lineage import newest_version
from models.instances.store import list_instances
from models.rotas import store as rotas
from models.rotas.history import HISTORY_GONE
from models.rotas.options import RotaOptions
from models.rotas.requests import schedule_in, stored_chain
from models.tables.instances import StoredInstance
from models.tables.jobs import JobState
from models.tables.rotas import Plan, StoredRota
from stablerota.errors import InputError, StablerotaError
from stablerota.examples import ALL_EXAMPLES
from stablerota.formats import Source
from stablerota.publishing import Schedule
from stablerota.rota import MAX_PERIODS
from stablerota.rota.reading import read_rota, read_rules
from webui.access import instance_or_404, job_or_404, planners_only, require_rota, viewer, visible
from webui.errors import flash_shortened, problems_of, status_of
from webui.instances.group_pages import groups_while_planning
from webui.mappings.uploads import TableUpload
from webui.rotas.drafts import rota_or_404
from webui.rotas.planning.date_fields import next_month, posted_dates
from webui.rotas.planning.following import following_form
from webui.rotas.planning.form import PlanForm
from webui.rotas.planning.options import checked_options, counted_already, form_defaults, is_readable
from webui.rotas.planning.preferences import CurrentPreferences, current_preferences, rotas_awaiting
from webui.rotas.planning.replanning import caught_up, follow_edit, replan_form
from webui.rotas.planning.rule_editor import EDITOR_BUTTONS
from webui.rotas.routing import blueprint
from webui.schemas import Query, parse
from webui.service import database, service
from worker.submit import submit

# A new rota starts with this many periods, or with fewer if people would run out of new places or partners.
_USUAL_PERIODS = 6
# How many of the newest rotas the form offers as history.
_ROTAS_OFFERED = 20


class _PreferencesChoice(Query):
    instance: int | None = None
    # The version that the form was filled in for, before its groups were edited.
    edited_from: int | None = None


class _RotaToFollow(Query):
    # The rota that the new one follows.
    after: int | None = None


class _SeenPlan(Query):
    based_on: int | None = None


class _ChainRotaLength(Query):
    periods: int


@blueprint.route("/instances/<int:instance_id>/rota", methods=["GET", "POST"])
@planners_only
def new(instance_id: int) -> ResponseReturnValue:
    stored = instance_or_404(instance_id)
    if earlier := parse(_RotaToFollow, request.args).after:
        return _plan_page(stored, following_form(require_rota(earlier, change=True), stored))
    instance = service().instance(stored.id)
    periods = min(max(instance.full_list_length, 1), _USUAL_PERIODS)
    defaults = {"title": stored.name, "periods": periods, "mode": "all"}
    starting_options, schedule = form_defaults(stored)
    # An example is recognised by its note. Only this form starts with the example's rules: the API does not add them.
    for example in ALL_EXAMPLES.values():
        if example.description in stored.notes:
            starting_options["rules"]["rules"] += example.rules
    return _plan_page(stored, PlanForm.filled(instance, defaults | starting_options, schedule))


@blueprint.route("/rotas/<int:rota_id>/replan", methods=["GET", "POST"])
def replan(rota_id: int) -> ResponseReturnValue:
    rota = rota_or_404(rota_id)
    chosen = parse(_PreferencesChoice, request.args).instance
    based_on = parse(_SeenPlan, request.form).based_on
    preferences = CurrentPreferences(instance_or_404(chosen), warnings=[]) if chosen else current_preferences(rota)
    seen = rotas.plan_of(rota, based_on) if based_on else rotas.draft_of(rota)
    form = replan_form(rota, seen, preferences.stored, {})
    form.notes += preferences.warnings
    return _plan_page(preferences.stored, form, rota, seen)


@blueprint.get("/jobs/<int:job_id>/rota/retry")
@planners_only
def retry(job_id: int) -> ResponseReturnValue:
    """Show the form that made a job, filled in as it was."""
    job = job_or_404(job_id)
    options = job.options
    problems = [job.reason] if job.state == JobState.FAILED and job.reason else []
    if job.kind != "rota":
        abort(404, f"Run {job_id} does not make a rota.")
    instance_or_404(job.instance_id)
    if "check" in options:
        return redirect(url_for("rotas.audit", instance_id=job.instance_id))
    if chain := options.get("chain"):
        return redirect(url_for("rotas.from_chain", job_id=chain["job"], number=chain["number"]))
    if "rota" in options:
        rota = require_rota(options["rota"], change=True)
        seen_id = options.get("seen", {}).get("draft")
        seen = next((plan for plan in rota.plans if plan.id == seen_id), None) or rotas.draft_of(rota)
        form = replan_form(rota, seen, job.instance, {"from_period": None} | options)
        return _plan_page(job.instance, replace(form, notes=[*problems, *form.notes]), rota, seen)
    defaults = {"title": job.instance.name, "mode": "stable"}
    form = PlanForm.filled(service().instance(job.instance_id), defaults | options, schedule_in(options))
    return _plan_page(job.instance, replace(form, notes=problems))


@blueprint.route("/jobs/<int:job_id>/chains/<int:number>/rota", methods=["GET", "POST"])
@planners_only
def from_chain(job_id: int, number: int) -> ResponseReturnValue:
    """Make a rota out of a stored chain."""
    job = job_or_404(job_id)
    instance = service().instance(instance_or_404(job.instance_id).id)
    with database().read() as session:
        length = len(stored_chain(session, job.instance_id, instance, job.id, number)[0])
    problems = []
    status = 200
    if request.method == "POST":
        try:
            options = {
                "chain": {"job": job.id, "number": number},
                "title": request.form.get("title") or None,
                "periods": parse(_ChainRotaLength, request.form).periods,
            }
            return start_job(job.instance, options | posted_dates())
        except StablerotaError as error:
            problems = problems_of(error)
            status = status_of(error)
    page = render_template(
        "rotas/from_chain.html",
        job=job,
        number=number,
        length=length,
        schedule=Schedule(next_month()),
        most_periods=MAX_PERIODS,
        problems=problems,
    )
    return page, status


@blueprint.route("/instances/<int:instance_id>/check", methods=["GET", "POST"])
@planners_only
def audit(instance_id: int) -> ResponseReturnValue:
    """Check a rota that was made elsewhere. The button "columns" only shows how its files are read."""
    stored = instance_or_404(instance_id)
    if request.method != "POST":
        return render_template("rotas/audit.html", stored=stored)
    instance = service().instance(stored.id)
    pasted_text = request.form.get("cells", "")
    pasted = Source("the pasted cells", pasted_text.encode(errors="replace")) if pasted_text.strip() else None
    uploads: list[TableUpload] = []
    try:
        rota_upload = TableUpload("rota_file", pasted)
        rules_upload = TableUpload("rules_file")
        uploads = [rota_upload, rules_upload]
        if not rota_upload or (pasted and not rota_upload.is_pasted):
            raise InputError("Choose the file that holds the rota, or paste its cells, but not both.")
        reading = rota_upload.read(read_rota, instance)
        options: dict[str, Any] = {
            "check": list(reading.matchings),
            "period_names": reading.period_names and list(reading.period_names),
            "rules": None,
            "last_choice": "last_choice" in request.form,
        }
        if rules_upload:
            options["rules"] = rules_upload.read(read_rules, instance, periods=reading.period_names).to_dict()
        notes = [reading.note, *rules_upload.notes]
        if "columns" in request.form:
            return _audit_page(stored, uploads, problems=[], notes=notes)
        response = start_job(stored, options)
    except StablerotaError as error:
        return _audit_page(stored, uploads, problems=problems_of(error), notes=[]), status_of(error)
    flash_shortened(" ".join(notes), "success")
    for upload in uploads:
        upload.discard()
    return response


def _audit_page(stored: StoredInstance, uploads: list[TableUpload], problems: list[str], notes: list[str]) -> str:
    """Show the form for an audit again, and keep its files for the next request."""
    for upload in uploads:
        upload.wait()
    return render_template("rotas/audit.html", stored=stored, problems=problems, notes=notes)


def start_job(stored: StoredInstance, options: Mapping[str, Any]) -> ResponseReturnValue:
    """Check the options, queue a rota job, and redirect to its page."""
    checked = checked_options(RotaOptions.parse(options), stored)
    job = submit(database(), stored.id, "rota", checked, owner_id=viewer().id)
    return redirect(url_for("jobs.show", job_id=job.id), 303)


def _plan_page(
    stored: StoredInstance, form: PlanForm, rota: StoredRota | None = None, seen: Plan | None = None
) -> ResponseReturnValue:
    """Show the form for planning, or act on it if it was posted.

    For a re-plan, `seen` is the plan of the `rota` that the form was first filled in from.
    """
    if request.method == "POST":
        form.read_post()
        if edited_from := parse(_PreferencesChoice, request.args).edited_from:
            follow_edit(form, instance_or_404(edited_from), stored)
        if not form.problems and "groups" in request.form:
            return groups_while_planning(stored, rota.id if rota else None, form.as_posted())
        if not form.problems and not request.form.keys() & EDITOR_BUTTONS:
            options = _job_options(form, rota, seen)
            try:
                return start_job(stored, options)
            except ConflictError:
                if rota is None:
                    raise
                # The draft has changed. With the rota loaded afresh, the form catches up with it below.
                rota = rota_or_404(rota.id)
            except StablerotaError as error:
                form.problems = problems_of(error)
    status = 422 if form.problems else 200
    if rota and seen and seen.id != rota.draft_id and not form.problems:
        form, stored = caught_up(form, stored, rota, seen)
        seen = rota.draft
        status = 409 if request.method == "POST" else 200
    extras = _instance_choices(stored) if rota else {"awaiting": rotas_awaiting(stored)}
    page = render_template(
        "rotas/replan.html" if rota else "rotas/plan.html",
        stored=stored,
        form=form,
        rota=rota,
        based_on=seen and seen.id,
        history_choices=_history_choices(form, rota),
        most_periods=MAX_PERIODS,
        model=RotaOptions,
        **extras,
    )
    return page, status


def _job_options(form: PlanForm, rota: StoredRota | None, seen: Plan | None) -> dict[str, Any]:
    options = form.options()
    if rota and seen:
        options |= {"rota": rota.id, "based_on": seen.id}
    else:
        options |= posted_dates()
    # A re-plan from some period keeps the rota's length.
    if options["from_period"]:
        options["periods"] = None
    return options


def _history_choices(form: PlanForm, replanned: StoredRota | None) -> list[StoredRota]:
    """Return the rotas to offer as history: the newest, and any older one that is already ticked."""
    with database().read() as session:
        offered = {rota.id: rota for rota in rotas.list_rotas(session, visible(StoredRota), limit=_ROTAS_OFFERED)}
        for rota_id in set(form.values.get("history", ())) - offered.keys():
            if rota_id not in counted_already(replanned) and not is_readable(rota_id):
                # On a GET the id came from a plan and not from the user, who should learn that it is left out.
                if request.method == "GET":
                    form.notes.append(HISTORY_GONE)
                continue
            try:
                offered[rota_id] = rotas.get_rota(session, rota_id)
            except NotFoundError:
                form.notes.append(HISTORY_GONE)
    if replanned:
        offered.pop(replanned.id, None)
    return [rota for rota in offered.values() if rota.draft or rota.latest]


def _instance_choices(stored: StoredInstance) -> dict[str, Any]:
    """Return the preferences that a re-plan could switch to, and the newest version of the present ones."""
    with database().read() as session:
        others = [other for other in list_instances(session, visible(StoredInstance)) if other.id != stored.id]
        return {"instances": [stored, *others], "newest": newest_version(session, stored, visible(StoredInstance))}
