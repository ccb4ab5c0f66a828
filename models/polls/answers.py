"""What a member of a poll is asked, and what they answered."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace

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

NamedRanking = list[str | list[str]]


@dataclass(frozen=True)
class Answer:
    """Choices are members' ids. With `takes_rest`, all others but `cannot` come last, even those added later."""

    ranking: Sequence[Sequence[int]] = ()
    cannot: Sequence[int] = ()
    takes_rest: bool = True
    away: Sequence[int] = ()

    @staticmethod
    def of(member: PollMember) -> "Answer":
        return Answer(**member.answer or {})

    def among(self, choices: Mapping[int, str]) -> "Answer":
        """Without choices that have been removed, and with every refusal spelt out."""
        ties = [kept for tie in self.ranking if (kept := [each for each in tie if each in choices])]
        refused = self.cannot if self.takes_rest else choices.keys() - {each for tie in ties for each in tie}
        return Answer(ties, [each for each in refused if each in choices], True, self.away)

    def refused(self, choices: Mapping[int, str]) -> list[str]:
        """The names of the choices that they cannot take."""
        cannot = set(self.among(choices).cannot)
        return [name for each, name in choices.items() if each in cannot]

    def named(self, choices: Mapping[int, str]) -> NamedRanking:
        """The list as an instance has it."""
        answer = self.among(choices)
        ties = [[choices[each] for each in tie] for tie in answer.ranking]
        if answer.cannot:
            listed = {*answer.cannot, *(each for tie in answer.ranking for each in tie)}
            ties.append([name for each, name in choices.items() if each not in listed])
        elif self.takes_rest and (not ties or sum(map(len, ties)) < len(choices)):
            ties.append([REST])
        return [tie[0] if len(tie) == 1 else tie for tie in ties if tie]


@dataclass(frozen=True)
class Question:
    """All that one member may see: of the others, it holds only the names."""

    poll: Poll
    member: PollMember
    choices: Mapping[int, str]
    periods: Sequence[Period]
    answer: Answer

    @property
    def label(self) -> str:
        return self.poll.label(self.poll.ranked_by(self.member.kind))

    @property
    def away(self) -> list[int]:
        return [number for number in self.answer.away if number <= len(self.periods)]

    def answer_of(self, ranking: Sequence[str | Sequence[str]], away: Sequence[int]) -> Answer:
        """From a list as an instance has it, in which what is left out is refused unless it closes with a star."""
        ties = [[tie] if isinstance(tie, str) else list(tie) for tie in ranking]
        takes_rest = ties[-1:] == [[REST]]
        ids, index, report = list(self.choices), NameIndex(list(self.choices.values()), self.label), Report()
        ranked, seen = [], set[int]()
        for tie in ties[: len(ties) - takes_rest]:
            found = [(name, index.find(name)) for name in tie]
            for name, number in found:
                if number is None:
                    report.refuse_all((Problem(self._unknown(each, index)) for each in [name]), 1)
                elif number in seen:
                    report.refuse(Problem(f"{quoted(name)} is in the ranking twice."))
                else:
                    seen.add(number)
            ranked.append([ids[number] for _, number in found if number is not None])
        report.raise_if_unresolved()
        return Answer([tie for tie in ranked if tie], (), takes_rest, away)

    def _unknown(self, name: str, index: NameIndex) -> str:
        if name == REST:
            return f"{REST} stands for all the rest, so it must come last, alone."
        return "Nobody ranks themselves." if self.poll.is_pool and name == self.member.name else index.unknown(name)


def question_for(session: Session, member: PollMember, *, lock: bool = False) -> Question:
    """With `lock`, the poll neither closes nor changes until this transaction ends."""
    poll = find(session, Poll, member.poll_id, with_for_update={"read": True} if lock else None, populate_existing=True)
    if poll is None or find(session, PollMember, member.id, populate_existing=True) is None:
        raise NotFoundError("This has just been deleted.")
    require_asked(poll, member)
    others = select(PollMember.id, PollMember.name).where(
        PollMember.poll_id == poll.id, PollMember.kind == poll.ranked_by(member.kind), PollMember.id != member.id
    )
    choices = {row.id: row.name for row in session.execute(others.order_by(PollMember.id))}
    return Question(poll, member, choices, periods_asked(poll) if member.kind == "person" else [], Answer.of(member))


def save_answer(question: Question, answer: Answer, *, by_organiser: bool) -> Question:
    """The question must have been read with `lock`, in a transaction that is still open."""
    require_open(question)
    count = len(question.periods)
    if odd := [number for number in answer.away if not 1 <= number <= count]:
        asked = f"This poll has the periods 1 to {count}" if count else "This link does not ask about periods"
        raise InputError(f"{asked}, so nobody can be away in period {odd[0]}.")
    member = question.member
    member.answer = asdict(answer) | {"away": sorted(set(answer.away))}
    member.answered_at, member.by_organiser = utc_now(), by_organiser
    return replace(question, answer=Answer.of(member))


def require_open(question: Question) -> None:
    if question.poll.closed_at:
        raise ConflictError("This poll is closed, so the answer was not saved. Its organiser can reopen it.")
