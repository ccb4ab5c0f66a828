"""The list of jobs, and each job's page with its progress, controls and result."""

from typing import Any

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from pydantic import Field

from models.jobs.control import cancel_job, delete_job, pause_job
from models.jobs.progress import progress_of
from models.jobs.workers import live_workers
from models.tables.jobs import ACTIVE, Job, JobState
from stablerota.base.limits import MAX_CHAINS
from stablerota.chains.conditions import Condition
from stablerota.errors import StablerotaError
from stablerota.matchings.chain import Chain
from stablerota.pools.wording import describe_condition
from webui.access import job_or_404, require_resumable
from webui.chains.context import chain_context, list_context, overlaps_context
from webui.errors import flash_refusal
from webui.fields.shown import job_reason, job_result
from webui.jobs.listing import job_page
from webui.jobs.schemas import JobListing, Resumption
from webui.schemas import Query, parse
from webui.service import database, service
from worker.submit import resume

blueprint = Blueprint("jobs", __name__)


class _StatusQuery(Query):
    # How many chains were stored when the page was opened.
    seen: int = Field(default=0, ge=0, le=MAX_CHAINS)


class _ResumptionForm(Resumption, strict=False):
    """The same fields as the API takes, but a form sends them as text."""


@blueprint.get("/jobs")
def index() -> str:
    listing = parse(JobListing, request.args)
    jobs, next_before = job_page(listing)
    return render_template("jobs/index.html", jobs=jobs, next_before=next_before, listing=listing)


@blueprint.get("/jobs/<int:job_id>")
def show(job_id: int) -> ResponseReturnValue:
    job = job_or_404(job_id)
    if job.kind == "rota" and job.state == JobState.DONE:
        return redirect(url_for("rotas.show", job_id=job.id))
    context = _status_context(job, job.stored)
    result = job_result(job)
    conditions = [Condition.from_dict(fields) for fields in job.options.get("conditions", ())]
    context["result"] = result
    context["conditions"] = conditions if job.instance.two_sided else list(map(describe_condition, conditions))
    if result and "size" in job.options:
        return render_template("jobs/overlaps.html", **context, **overlaps_context(job, result))
    if job.kind == "solve" and result:
        chain = Chain.of(service().instance(job.instance_id), result["matchings"])
        template = "jobs/solution.html" if chain.instance.two_sided else "jobs/pool_solution.html"
        if len(chain):
            context |= chain_context(job, chain)
        return render_template(template, **context)
    if job.stored:
        context |= list_context(job)
    page = render_template("jobs/show.html", **context)
    return page, 422 if context.get("problems") else 200


@blueprint.get("/jobs/<int:job_id>/status")
def status(job_id: int) -> str:
    """Render the part of a job's page that changes while the job runs."""
    job = job_or_404(job_id)
    seen = parse(_StatusQuery, request.args).seen
    return render_template("jobs/status.html", **_status_context(job, seen))


@blueprint.post("/jobs/<int:job_id>/<any(pause, resume, cancel):action>")
def control(job_id: int, action: str) -> ResponseReturnValue:
    job_or_404(job_id, manage=True)
    try:
        if action == "resume":
            require_resumable(job_id)
            resume(database(), job_id, parse(_ResumptionForm, request.form).limit)
        else:
            stop_job = pause_job if action == "pause" else cancel_job
            with database().write() as session:
                stop_job(session, job_id)
    except StablerotaError as error:
        flash_refusal(error)
    return redirect(url_for(".show", job_id=job_id), 303)


@blueprint.post("/jobs/<int:job_id>/delete")
def delete(job_id: int) -> ResponseReturnValue:
    job_or_404(job_id, manage=True)
    with database().write() as session:
        delete_job(session, job_id)
    flash(f"Run {job_id} is deleted.", "success")
    return redirect(url_for(".index"), 303)


def _status_context(job: Job, seen: int) -> dict[str, Any]:
    """Return the variables of jobs/status.html. `seen` is how many chains were stored when the page was opened."""
    active = job.state in ACTIVE
    with database().read() as session:
        no_worker = active and not live_workers(session)
    return {
        "job": job,
        "reason": job_reason(job),
        "progress": progress_of(job),
        "active": active,
        "no_worker": no_worker,
        "seen": seen,
    }
