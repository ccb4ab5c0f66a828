"""The API for starting, watching and controlling jobs."""

from apiflask import APIBlueprint
from flask import request, url_for

from models.jobs.control import cancel_job, delete_job, job_with_key, pause_job
from webui.access import instance_or_404, job_or_404, require_planner, require_resumable, require_rota, viewer
from webui.jobs.listing import job_page
from webui.jobs.schemas import (
    JobListing,
    JobReply,
    JobRequest,
    Jobs,
    JobSummary,
    Resumption,
    RotaJobRequest,
    StartedJob,
)
from webui.rotas.planning.options import checked_options
from webui.rotas.planning.preferences import CurrentPreferences, preferences_for_job
from webui.schemas import Nothing
from webui.service import database
from worker.submit import resume as resume_job
from worker.submit import submit

blueprint = APIBlueprint("api_jobs", __name__, tag="Jobs")


@blueprint.get("/jobs")
@blueprint.input(JobListing, location="query")
@blueprint.output(Jobs)
def index(query_data: JobListing) -> Jobs:
    """The jobs that the caller may see, newest first."""
    jobs, next_before = job_page(query_data)
    return Jobs.model_construct(jobs=list(map(JobSummary.summarising, jobs)), next=next_before)


@blueprint.post("/jobs")
@blueprint.input(JobRequest)
@blueprint.output(StartedJob, 202)
def create(json_data: JobRequest) -> tuple[StartedJob, dict[str, str]]:
    """Start a job.

    Sending the same request again with the same Idempotency-Key header gives the job that it made the first time.
    """
    asked = json_data.root
    key = request.headers.get("Idempotency-Key")
    if asked.kind == "rota":
        row, warnings = _preferences_to_plan_with(asked, key)
        options = checked_options(asked, row, key)
    else:
        row = instance_or_404(asked.instance)
        warnings = []
        options = asked.model_dump(exclude={"instance", "kind"})
    job = submit(database(), row.id, asked.kind, options, owner_id=viewer().id, idempotency_key=key)
    reply = StartedJob.model_construct(**dict(JobReply.of(job)), warnings=warnings)
    return reply, {"Location": url_for(".show", job_id=job.id)}


@blueprint.get("/jobs/<int:job_id>")
@blueprint.output(JobReply)
def show(job_id: int) -> JobReply:
    """A job's state, progress and result."""
    return JobReply.of(job_or_404(job_id))


@blueprint.delete("/jobs/<int:job_id>")
@blueprint.output({}, 204)
def delete(job_id: int) -> str:
    """Delete a job and its chains, running or not."""
    job_or_404(job_id, manage=True)
    with database().write() as session:
        delete_job(session, job_id)
    return ""


@blueprint.post("/jobs/<int:job_id>/pause")
@blueprint.input(Nothing)
@blueprint.output(JobReply)
def pause(job_id: int, json_data: Nothing) -> JobReply:
    """Pause a job. An enumeration keeps its place."""
    job_or_404(job_id, manage=True)
    with database().write() as session:
        return JobReply.of(pause_job(session, job_id))


@blueprint.post("/jobs/<int:job_id>/resume")
@blueprint.input(Resumption)
@blueprint.output(JobReply)
def resume(job_id: int, json_data: Resumption) -> JobReply:
    """Go on with a paused or failed job."""
    require_resumable(job_id)
    return JobReply.of(resume_job(database(), job_id, json_data.limit))


@blueprint.post("/jobs/<int:job_id>/cancel")
@blueprint.input(Nothing)
@blueprint.output(JobReply)
def cancel(job_id: int, json_data: Nothing) -> JobReply:
    """Stop a job for good. The chains stored so far stay."""
    job_or_404(job_id, manage=True)
    with database().write() as session:
        return JobReply.of(cancel_job(session, job_id))


def _preferences_to_plan_with(asked: RotaJobRequest, idempotency_key: str | None) -> CurrentPreferences:
    """Return the preferences that a rota job uses: those that it names, or else those of its rota."""
    named = None if asked.instance is None else instance_or_404(asked.instance)
    require_planner()
    if asked.rota is None:
        assert named is not None
        return CurrentPreferences(named, [])
    rota = require_rota(asked.rota, change=True)
    with database().read() as session:
        earlier_job = job_with_key(session, viewer().id, idempotency_key) if idempotency_key else None
    # A request that is sent again means the preferences that it meant the first time.
    if earlier_job and named is None:
        return CurrentPreferences(instance_or_404(earlier_job.instance_id), [])
    return preferences_for_job(rota, named)
