"""What the API takes and gives for jobs."""

from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import Field, RootModel, model_validator

from models.jobs.options import KINDS
from models.jobs.progress import progress_of
from models.rotas.options import RotaOptions
from models.tables.base import MAX_ID
from models.tables.jobs import Job, JobState
from stablerota.base.limits import MAX_CHAINS
from stablerota.jobs.chains import CountOptions, EnumerateOptions, SolveOptions
from webui.fields.shown import job_options, job_reason, job_result
from webui.schemas import Body, Listing, Reply

InstanceId = Annotated[int, Field(strict=True, ge=1, le=MAX_CHAINS, description="The id of an instance.")]


class SolveRequest(SolveOptions):
    instance: InstanceId
    kind: Literal["solve"]


class CountRequest(CountOptions):
    instance: InstanceId
    kind: Literal["count"]


class EnumerateRequest(EnumerateOptions):
    instance: InstanceId
    kind: Literal["enumerate"]


class RotaJobRequest(RotaOptions):
    """For planners and admins."""

    instance: InstanceId | None = Field(
        default=None, description="With `rota` it can be left out, for its preferences with the changes made since."
    )
    kind: Literal["rota"]

    @model_validator(mode="after")
    def _require_preferences(self) -> Self:
        if self.instance is None and self.rota is None:
            raise ValueError('"instance" is needed: the id of the preferences to plan with')
        return self


_AnyRequest = SolveRequest | CountRequest | EnumerateRequest | RotaJobRequest


class JobRequest(RootModel[_AnyRequest]):
    """An instance, a kind of job, and the options of the command with that name. A null counts as not given."""

    root: _AnyRequest = Field(discriminator="kind")

    @model_validator(mode="before")
    @classmethod
    def _require_known_kind(cls, fields: Any) -> Any:
        if not isinstance(fields, dict) or fields.get("kind") not in KINDS:
            raise ValueError(f"Send an object with `instance`, and a `kind` that is one of {', '.join(KINDS)}")
        return fields


class Resumption(Body):
    limit: int | None = Field(default=None, ge=1, le=MAX_CHAINS, description="A higher limit for an enumeration.")


class JobListing(Listing):
    instance: int | None = Field(default=None, ge=1, le=MAX_ID, description="Only the jobs on this instance.")
    state: Literal["queued", "running", "paused", "done", "cancelled", "failed"] | None = None


class ProgressReply(Reply):
    """Each figure is null while it is unknown."""

    fraction: float | None
    target: int | None = Field(description="The chains stored when the job next stops: at its limit, or at the end.")
    rate: float | None = Field(description="Chains a second.")
    seconds_left: float | None
    estimated: bool = Field(description="Whether the target rests on an estimate of the total.")


class JobSummary(Reply):
    id: int
    instance: int = Field(validation_alias="instance_id")
    owner: int | None = Field(validation_alias="owner_id")
    kind: str
    state: JobState
    reason: str | None = Field(description="Why it paused or failed, or what it could not do.")
    stored: int
    total: str | None = Field(description="The exact number of chains, as digits, once it is known.")
    estimate: str | None = Field(description="An estimate of that number, if counting passed its budget.")
    limit: int | None
    length: int | None = Field(description="The number of matchings in each chain.")
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None

    @staticmethod
    def summarising(row: Job) -> "JobSummary":
        """Summarise a job, with as much of its reason as the viewer may see."""
        return JobSummary.model_validate(row).model_copy(update={"reason": job_reason(row)})


class JobReply(JobSummary):
    options: dict[str, Any]
    progress: ProgressReply
    result: dict[str, Any] | None = Field(
        description="What the command prints with --json, as far as you may see it. Null for an enumeration."
    )

    @staticmethod
    def of(row: Job) -> "JobReply":
        """Describe a job, with as much of its options and result as the viewer may see."""
        summary = JobSummary.summarising(row)
        progress = ProgressReply.model_validate(progress_of(row))
        return JobReply.model_construct(
            **dict(summary), options=job_options(row), progress=progress, result=job_result(row)
        )


class StartedJob(JobReply):
    warnings: list[str] = Field(description="For a re-plan: later changes to the preferences that it does not use.")


class Jobs(Reply):
    jobs: list[JobSummary]
    next: int | None
