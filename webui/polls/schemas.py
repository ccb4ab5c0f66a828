"""The bodies and replies of the API for polls."""

from datetime import date, datetime
from typing import Annotated

from pydantic import Field

from models.polls.store import MAX_MESSAGE
from models.rotas.options import Name, PeriodNumber, RulesOption
from models.tables.polls import MemberKind
from stablerota.base.limits import MAX_CAPACITY
from stablerota.jobs.rota import Dates, PeriodNameList
from stablerota.preferences.side import DEFAULT_LABELS
from webui.schemas import Body, Reply

Seats = Annotated[int, Field(ge=0, le=MAX_CAPACITY)]
Ranking = Annotated[
    list[str | list[str]],
    Field(description='Best first, with ties nested. What is left out is refused, unless the list ends in "*".'),
]


class Labels(Body):
    left: Name = DEFAULT_LABELS["left"]
    right: Name = DEFAULT_LABELS["right"]


class NewMembers(Body):
    people: list[Name] = Field(default_factory=list)
    places: dict[str, Seats] | None = Field(default=None, description="The seats of each.")


class NewPoll(Body):
    title: Name
    people: list[Name]
    places: dict[str, Seats] | None = Field(
        default=None, description="The seats of each. Without places, the people rank each other."
    )
    places_rank: bool = Field(default=False, description="Give each place a link too, to rank the people.")
    message: str = Field(default="", max_length=MAX_MESSAGE, description="Shown to everyone who is asked.")
    labels: Labels = Labels()
    periods: PeriodNumber | None = Field(default=None, description="With periods, people can say when they are away.")
    start: str | None = Field(default=None, description="The dates of the periods are given as for a rota.")
    length: str | None = None
    dates: Dates | None = None
    period_names: PeriodNameList | None = None


class NewAnswer(Body):
    ranking: Ranking
    away: list[PeriodNumber] | None = Field(default=None, description="Left out, the periods away stay as they are.")


class AnswerReply(Reply):
    ranking: Ranking = Field(description="Empty before the first answer.")
    away: list[int] | None = Field(default=None, description="Only where periods are asked about.")


class PollPeriod(Reply):
    number: int
    name: str
    first_day: date | None
    last_day: date | None


class QuestionReply(Reply):
    title: str
    message: str
    name: str
    choices: list[str]
    periods: list[PollPeriod]
    answered_at: datetime | None
    closed_at: datetime | None


class MemberReply(Reply):
    id: int
    kind: MemberKind
    name: str
    seats: int | None
    link: str | None
    answered_at: datetime | None


class PollSummary(Reply):
    id: int
    title: str
    created_at: datetime
    closed_at: datetime | None
    instance: int | None = Field(validation_alias="instance_id", description="What it was last closed into.")


class PollReply(PollSummary):
    links: dict[str, str] = Field(description="Each person's private address, which ends in its token.")
    place_links: dict[str, str]
    unanswered: list[str] = Field(description="The people who have not answered.")
    members: list[MemberReply]


class PollList(Reply):
    polls: list[PollSummary]
    next: int | None


class ClosedPollReply(Reply):
    instance: int
    rules: RulesOption = Field(description="The periods away. A new rota has them unless it is given other rules.")
