"""What a member of a poll is asked, and what they answered.

In a preference list, a *star* is the entry "*" (REST), which stands for all the choices that the list does not name.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import chain

from sqlalchemy import select
from sqlalchemy.orm import Session

from models.db.database import find
from models.errors import ConflictError, NotFoundError
from models.polls.members import require_asked
from models.polls.store import periods_asked
from models.tables.base import utc_now
from models.tables.polls import Poll, PollMember
from stablerota.base.names import NameIndex, quoted
from stablerota.base.report import Report
from stablerota.errors import InputError, Problem
from stablerota.preferences.side import REST
from stablerota.publishing import Period

# A preference list as an instance has it: each entry is a name, or a list of tied names.
NamedRanking = list[str | list[str]]


@dataclass(frozen=True)
class PollAnswer:
    """A member's answer, in which each choice is another member's id.

    `ranking` lists groups of tied choices, best first. With `takes_rest`, every choice that is in neither `ranking`
    nor `cannot` comes last, even one that was added to the poll later. Without it, every such choice is refused.
    `away` lists the periods in which the member is absent.
    """

    ranking: Sequence[Sequence[int]] = ()
    cannot: Sequence[int] = ()
    takes_rest: bool = True
    away: Sequence[int] = ()

    @staticmethod
    def of(member: PollMember) -> "PollAnswer":
        """Return the member's stored answer. A member who has not answered accepts anything."""
        return PollAnswer(**member.answer) if member.answer else PollAnswer()

    def among(self, choices: Mapping[int, str]) -> "PollAnswer":
        """Return the answer without the choices that have been removed, and with every refusal listed in `cannot`."""
        ties = [[choice for choice in tie if choice in choices] for tie in self.ranking]
        ranking = [tie for tie in ties if tie]
        refused = self.cannot if self.takes_rest else choices.keys() - set(chain.from_iterable(ranking))
        cannot = [choice for choice in refused if choice in choices]
        return PollAnswer(ranking=ranking, cannot=cannot, takes_rest=True, away=self.away)

    def refused(self, choices: Mapping[int, str]) -> list[str]:
        """Return the names of the choices that the member cannot take."""
        cannot = set(self.among(choices).cannot)
        return [name for choice, name in choices.items() if choice in cannot]

    def named(self, choices: Mapping[int, str]) -> NamedRanking:
        """Return the answer as a preference list of names."""
        answer = self.among(choices)
        ties = [[choices[choice] for choice in tie] for tie in answer.ranking]
        if answer.cannot:
            # A star would include the refused choices, so the rest are listed by name.
            mentioned = {*answer.cannot, *chain.from_iterable(answer.ranking)}
            ties.append([name for choice, name in choices.items() if choice not in mentioned])
        elif self.takes_rest:
            ranked_count = sum(len(tie) for tie in ties)
            if not ties or ranked_count < len(choices):
                ties.append([REST])
        return [tie[0] if len(tie) == 1 else tie for tie in ties if tie]


@dataclass(frozen=True)
class PollQuestion:
    """Everything that one member of a poll may see. Of the other members, it holds only the names."""

    poll: Poll
    member: PollMember
    choices: Mapping[int, str]
    periods: Sequence[Period]
    answer: PollAnswer

    @property
    def label(self) -> str:
        """What the poll calls those whom this member ranks."""
        return self.poll.label(self.poll.kind_ranked_by(self.member.kind))

    @property
    def away(self) -> list[int]:
        """The periods in which the member is away, without any that the poll no longer has."""
        return [number for number in self.answer.away if number <= len(self.periods)]

    def answer_of(self, ranking: Sequence[str | Sequence[str]], away: Sequence[int]) -> PollAnswer:
        """Make an answer from a preference list of names. What it leaves out is refused, unless it ends with a star."""
        ties = [[tie] if isinstance(tie, str) else list(tie) for tie in ranking]
        takes_rest = ties[-1:] == [[REST]]
        if takes_rest:
            ties.pop()

        choice_ids = list(self.choices)
        index = NameIndex(list(self.choices.values()), self.label)
        report = Report()
        seen: set[int] = set()
        ranked_ids = []
        for tie in ties:
            tied_ids = []
            for name in tie:
                number = index.find(name)
                if number is None:
                    # The generator lets the report skip wording a problem that it will not show.
                    report.refuse_all((Problem(self._unknown(unknown, index)) for unknown in [name]), 1)
                elif number in seen:
                    report.refuse(Problem(f"{quoted(name)} is in the ranking twice."))
                else:
                    seen.add(number)
                    tied_ids.append(choice_ids[number])
            if tied_ids:
                ranked_ids.append(tied_ids)
        report.raise_if_unresolved()
        return PollAnswer(ranking=ranked_ids, takes_rest=takes_rest, away=away)

    def _unknown(self, name: str, index: NameIndex) -> str:
        if name == REST:
            return f"{REST} stands for all the rest, so it must come last, alone."
        if self.poll.is_pool and name == self.member.name:
            return "Nobody ranks themselves."
        return index.unknown(name)


def question_for(session: Session, member: PollMember, *, lock: bool = False) -> PollQuestion:
    """Return what a member is asked. With `lock`, the poll neither closes nor changes until this transaction ends."""
    # The lock is shared, so that members can answer at the same time. The member is read again once it is granted,
    # because they may have been removed during the wait.
    shared_lock = {"read": True} if lock else None
    poll = find(session, Poll, member.poll_id, with_for_update=shared_lock, populate_existing=True)
    if poll is None or find(session, PollMember, member.id, populate_existing=True) is None:
        raise NotFoundError("This has just been deleted.")
    require_asked(poll, member)
    others = select(PollMember.id, PollMember.name).where(
        PollMember.poll_id == poll.id, PollMember.kind == poll.kind_ranked_by(member.kind), PollMember.id != member.id
    )
    choices = {row.id: row.name for row in session.execute(others.order_by(PollMember.id))}
    periods = periods_asked(poll) if member.kind == "person" else []
    return PollQuestion(poll=poll, member=member, choices=choices, periods=periods, answer=PollAnswer.of(member))


def save_answer(question: PollQuestion, answer: PollAnswer, *, by_organiser: bool) -> PollQuestion:
    """Store an answer. The question must have been read with `lock`, in a transaction that is still open."""
    require_open(question)
    count = len(question.periods)
    out_of_range = [period for period in answer.away if not 1 <= period <= count]
    if out_of_range:
        asked = f"This poll has the periods 1 to {count}" if count else "This link does not ask about periods"
        raise InputError(f"{asked}, so nobody can be away in period {out_of_range[0]}.")
    member = question.member
    member.answer = asdict(answer) | {"away": sorted(set(answer.away))}
    member.answered_at = utc_now()
    member.by_organiser = by_organiser
    return replace(question, answer=PollAnswer.of(member))


def require_open(question: PollQuestion) -> None:
    if question.poll.closed_at:
        raise ConflictError("This poll is closed, so the answer was not saved. Its organiser can reopen it.")
