"""The requests and replies of the API for rotas."""

from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import Field

from models.rotas.options import BasedOn, Id, Matching, Name, PeriodNumber
from models.rotas.store import schedule_of_rota
from models.tables.rotas import StoredRota
from stablerota.jobs.rota import Dates, PeriodNameList
from stablerota.publishing import Schedule
from webui.rotas.drafts import link_of
from webui.rotas.publishing.downloads import Download
from webui.schemas import Body, Listing, Query, Reply

Start = Annotated[str, Field(description="The first day, as year-month-day.", examples=["2027-03-01"])]
Length = Annotated[str, Field(description="Of each period, in days, weeks or months.", examples=["4 weeks"])]


class RotaListing(Listing):
    job: Id | None = Field(default=None, description="Only the rota that this job planned.")


class RotaChanges(Body):
    title: Name | None = None
    start: Start | None = Field(default=None, description="The first day; null takes the dates away.")
    length: Length | None = None
    dates: Dates | None = Field(
        default=None, description="In place of `start` and `length`: each period's first and last day."
    )
    period_names: PeriodNameList | None = Field(
        default=None, description="An empty one leaves a period named by its dates."
    )
    draft: Id | None = Field(default=None, description="The id of one of the rota's plans.")
    based_on: BasedOn = None


class Publish(Body):
    plan: Id | None = Field(default=None, description="Refuse with 409 unless this plan is still the draft.")


class Edition(Query):
    version: Id | None = Field(default=None, description="A published version. By default, the draft.")


class Export(Edition, Download):
    pass


class Why(Query):
    person: str
    place: str | None = None
    period: PeriodNumber | None = None


class PeriodsQuery(Query):
    periods: PeriodNumber
    start: Start | None = None
    length: Length = "1 month"


class WhyReply(Reply):
    answer: str


class PlanReply(Reply):
    id: int
    instance: int = Field(validation_alias="instance_id")
    job: int | None = Field(validation_alias="job_id")
    attempt: int = Field(description="The two plans of a comparison share this number.")
    mode: str
    periods: int
    from_period: int | None
    based_on: int | None = Field(description="The plan that this one was made from.")
    adjustment: str | None = Field(description="What was done to that plan, if this one was made by hand.")
    recommendation: str | None = Field(description="Why this is the better plan of its comparison.")
    figures: dict[str, str] = Field(description="For people to read. The plan's `result` has them as numbers.")
    created_at: datetime


class PlanDetails(PlanReply):
    inputs: dict[str, Any] = Field(
        description="The seed, effort, rules, costs and history, as far as you may see them."
    )
    result: dict[str, Any] = Field(description="What `stablerota rota --json` prints, as far as you may see it.")


class VersionReply(Reply):
    version: int
    plan: int | None = Field(validation_alias="plan_id")
    title: str
    published_by: str
    published_at: datetime


class RotaReply(Reply):
    id: int
    title: str
    start: date | None
    length: str | None
    dates: list[list[date]] | None = Field(description="In place of `start` and `length`, if each period has its own.")
    period_names: list[str] | None
    state: Literal["draft", "published", "withdrawn"]
    link: str | None
    draft: int | None = Field(description="The id of the chosen plan.")
    has_unpublished_changes: bool
    created_at: datetime
    plans: list[PlanReply]
    versions: list[VersionReply]


class ChangedRota(RotaReply):
    warnings: list[str] = Field(description="The edits and re-plans of the old draft that the new one lacks.")


class PublishedRota(RotaReply):
    warnings: list[str] = Field(description="The capacities, lists and rules that changes by hand go against.")


class RotaList(Reply):
    rotas: list[RotaReply]
    next: int | None


class PeriodReply(Reply):
    number: int
    name: str
    first_day: date | None
    last_day: date | None


class PeriodList(Reply):
    periods: list[PeriodReply]


class TimetableReply(PeriodList):
    title: str
    version: int | None
    labels: dict[str, str]
    matchings: list[Matching]


def dates_of(schedule: Schedule | None) -> dict[str, Any]:
    """Return a schedule as the four fields in which the API gives a rota's dates."""
    stored = schedule.to_dict() if schedule else {}
    length = schedule.period_length if schedule and not schedule.dates else None
    return {
        "start": stored.get("start"),
        "length": length,
        "dates": stored.get("dates"),
        "period_names": stored.get("names"),
    }


def rota_reply(rota: StoredRota) -> RotaReply:
    fields = {
        "id": rota.id,
        "title": rota.title,
        "state": rota.state,
        "link": link_of(rota),
        "draft": rota.draft.id if rota.draft else None,
        "has_unpublished_changes": rota.has_unpublished_changes,
        "created_at": rota.created_at,
        "plans": rota.plans,
        "versions": rota.publications,
    }
    return RotaReply.model_validate(fields | dates_of(schedule_of_rota(rota)))
