"""The forms that start a rota job: plan, plan again, use a stored chain, and check a rota made elsewhere."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from flask import abort, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from models.errors import ConflictError, NotFoundError
from models.instances import list_instances
from models.lineage import newest_version
from models.rotas import store as rotas
from models.rotas.history import HISTORY_GONE
from models.rotas.options import RotaOptions
from models.rotas.requests import schedule_in, stored_chain
from models.tables.instances import StoredInstance
from models.tables.jobs import State
from models.tables.rotas import Plan, StoredRota
from stablerota.errors import InputError, StablerotaError
from stablerota.examples import ALL_EXAMPLES
from stablerota.formats import Source
from stablerota.publishing import Schedule
from stablerota.rota import MAX_PERIODS
from stablerota.rota.reading import read_rota, read_rules
from webui.access import instance_or_404, job_or_404, planners_only, require_rota, viewer, visible
from webui.errors import problems_of, status_of
from webui.instances.group_pages import groups_while_planning
from webui.mappings.uploads import TableUpload
from webui.rotas.drafts import rota_or_404
from webui.rotas.keeping_up.following import following_form
from webui.rotas.pages import blueprint
from webui.rotas.planning.date_fields import next_month, posted_dates
from webui.rotas.planning.form import PlanForm
from webui.rotas.planning.options import checked_options, collected_with, counted_already, is_readable
from webui.rotas.planning.preferences import current_preferences, rotas_awaiting
from webui.rotas.planning.replanning import caught_up, follow_edit, replan_form
from webui.rotas.planning.rule_editor import EDITOR_BUTTONS
from webui.schemas import Query, parse
from webui.service import database, service
from worker.submit import submit

_USUAL_PERIODS = 6
_ROTAS_OFFERED = 20


class _Onto(Query):
    instance: int | None = None
    # The version that the form was filled in for, before its groups were edited.
    edited_from: int | None = None


class _After(Query):
    # The rota that the new one follows.
    after: int | None = None


class _Seen(Query):
    based_on: int | None = None


class _Periods(Query):
    periods: int


@blueprint.route("/instances/<int:instance_id>/rota", methods=["GET", "POST"])
@planners_only
def new(instance_id: int) -> ResponseReturnValue:
    stored = instance_or_404(instance_id)
    if earlier := parse(_After, request.args).after:
        return _plan_page(stored, following_form(require_rota(earlier, change=True), stored))
    defaults = {
        "title": stored.name,
        "periods": min(max(stored.places or stored.people - 1, 1), _USUAL_PERIODS),
        "mode": "all",
    }
    collected, schedule = collected_with(stored)
    # Only the form starts with an example's rules. A job from the API has those that it gives.
    for example in ALL_EXAMPLES.values():
        if example.description in stored.notes:
            collected["rules"]["rules"] += example.rules
    return _plan_page(stored, PlanForm.filled(service().instance(stored.id), defaults | collected, schedule))


@blueprint.route("/rotas/<int:rota_id>/replan", methods=["GET", "POST"])
def replan(rota_id: int) -> ResponseReturnValue:
    rota = rota_or_404(rota_id)
    chosen, based_on = parse(_Onto, request.args).instance, parse(_Seen, request.form).based_on
    stored, warnings = (instance_or_404(chosen), []) if chosen else current_preferences(rota)
    seen = rotas.plan_of(rota, based_on) if based_on else rotas.draft_of(rota)
    form = replan_form(rota, seen, stored, {})
    form.notes += warnings
    return _plan_page(stored, form, rota, seen)


@blueprint.get("/jobs/<int:job_id>/rota/retry")
@planners_only
def retry(job_id: int) -> ResponseReturnValue:
    """The form that made a job, filled in as it was."""
    job = job_or_404(job_id)
    options, problems = job.options, [job.reason] if job.state == State.FAILED and job.reason else []
    if job.kind != "rota":
        abort(404, f"Run {job_id} does not make a rota.")
    instance_or_404(job.instance_id)
    if "check" in options:
        return redirect(url_for("rotas.audit", instance_id=job.instance_id))
    if chain := options.get("chain"):
        return redirect(url_for("rotas.from_chain", job_id=chain["job"], number=chain["number"]))
    if "rota" in options:
        rota = require_rota(options["rota"], change=True)
        seen = next((plan for plan in rota.plans if plan.id == options.get("seen", {}).get("draft")), None)
        seen = seen or rotas.draft_of(rota)
        form = replan_form(rota, seen, job.instance, {"from_period": None} | options)
        return _plan_page(job.instance, replace(form, notes=[*problems, *form.notes]), rota, seen)
    defaults = {"title": job.instance.name, "mode": "stable"}
    form = PlanForm.filled(service().instance(job.instance_id), defaults | options, schedule_in(options))
    return _plan_page(job.instance, replace(form, notes=problems))


@blueprint.route("/jobs/<int:job_id>/chains/<int:number>/rota", methods=["GET", "POST"])
@planners_only
def from_chain(job_id: int, number: int) -> ResponseReturnValue:
    job = job_or_404(job_id)
    instance = service().instance(instance_or_404(job.instance_id).id)
    with database().read() as session:
        length = len(stored_chain(session, job.instance_id, instance, job.id, number)[0])
    problems, status = [], 200
    if request.method == "POST":
        try:
            details = {"title": request.form.get("title") or None, "periods": parse(_Periods, request.form).periods}
            return start_job(job.instance, {"chain": {"job": job.id, "number": number}} | details | posted_dates())
        except StablerotaError as error:
            problems, status = problems_of(error), status_of(error)
    shown = {"job": job, "number": number, "length": length, "schedule": Schedule(next_month()), "most": MAX_PERIODS}
    return render_template("rotas/from_chain.html", problems=problems, **shown), status


@blueprint.route("/instances/<int:instance_id>/check", methods=["GET", "POST"])
@planners_only
def audit(instance_id: int) -> ResponseReturnValue:
    stored = instance_or_404(instance_id)
    if request.method != "POST":
        return render_template("rotas/audit.html", stored=stored)
    instance, pasted = service().instance(stored.id), request.form.get("cells", "")
    uploads: list[TableUpload] = []
    problems, status = [], 200
    try:
        cells = Source("the pasted cells", pasted.encode(errors="replace")) if pasted.strip() else None
        uploads = table, rules = [TableUpload("rota_file", cells), TableUpload("rules_file")]
        if not table or (cells and not table.is_pasted):
            raise InputError("Choose the file that holds the rota, or paste its cells, but not both.")
        read = table.read(read_rota, instance)
        options = {"check": list(read.matchings), "period_names": read.period_names and list(read.period_names)}
        given = rules.read(read_rules, instance, periods=read.period_names).to_dict() if rules else None
        if "columns" not in request.form:
            response = start_job(stored, options | {"rules": given, "last_choice": "last_choice" in request.form})
            flash(" ".join([read.note, *rules.notes])[:1000], "success")
            for each in uploads:
                each.discard()
            return response
    except StablerotaError as error:
        problems, status = problems_of(error), status_of(error)
    for each in uploads:
        each.wait()
    notes = [] if problems else [read.note, *rules.notes]
    return render_template("rotas/audit.html", stored=stored, problems=problems, notes=notes), status


def start_job(stored: StoredInstance, options: Mapping[str, Any]) -> ResponseReturnValue:
    job = submit(
        database(), stored.id, "rota", checked_options(RotaOptions.parse(options), stored), owner_id=viewer().id
    )
    return redirect(url_for("jobs.show", job_id=job.id), 303)


def _plan_page(
    stored: StoredInstance, form: PlanForm, rota: StoredRota | None = None, seen: Plan | None = None
) -> ResponseReturnValue:
    """`seen` is the plan of the rota that the form was first filled in from."""
    if request.method == "POST":
        form.read_post()
        if edited_from := parse(_Onto, request.args).edited_from:
            follow_edit(form, instance_or_404(edited_from), stored)
        if not form.problems and "groups" in request.form:
            return groups_while_planning(stored, rota.id if rota else None, form.as_posted())
        if not form.problems and not request.form.keys() & EDITOR_BUTTONS:
            options = form.options() | ({"rota": rota.id, "based_on": seen.id} if rota and seen else posted_dates())
            if options["from_period"]:
                options["periods"] = None
            try:
                return start_job(stored, options)
            except ConflictError:
                if rota is None:
                    raise
                rota = rota_or_404(rota.id)
            except StablerotaError as error:
                form.problems = problems_of(error)
    status = 422 if form.problems else 200
    if rota and seen and seen.id != rota.draft_id and not form.problems:
        form, stored = caught_up(form, stored, rota, seen)
        seen, status = rota.draft, 409 if request.method == "POST" else 200
    page = render_template(
        "rotas/replan.html" if rota else "rotas/plan.html",
        stored=stored,
        form=form,
        rota=rota,
        based_on=seen and seen.id,
        earlier=_history_choices(form, rota),
        most=MAX_PERIODS,
        model=RotaOptions,
        **(_instance_choices(stored) if rota else {"awaiting": rotas_awaiting(stored)}),
    )
    return page, status


def _history_choices(form: PlanForm, own: StoredRota | None) -> list[StoredRota]:
    """The newest rotas, and any older one that is already ticked."""
    with database().read() as session:
        found = {rota.id: rota for rota in rotas.list_rotas(session, visible(StoredRota), limit=_ROTAS_OFFERED)}
        for rota_id in set(form.values.get("history", ())) - found.keys():
            if rota_id not in counted_already(own) and not is_readable(rota_id):
                # Only a form that was filled in from a plan names such a rota unasked.
                form.notes += [HISTORY_GONE] if request.method == "GET" else []
                continue
            try:
                found[rota_id] = rotas.get_rota(session, rota_id)
            except NotFoundError:
                form.notes.append(HISTORY_GONE)
    return [rota for rota in found.values() if (rota.draft or rota.latest) and not (own and own.id == rota.id)]


def _instance_choices(stored: StoredInstance) -> dict[str, Any]:
    with database().read() as session:
        others = [other for other in list_instances(session, visible(StoredInstance)) if other.id != stored.id]
        return {"instances": [stored, *others], "newest": newest_version(session, stored, visible(StoredInstance))}
