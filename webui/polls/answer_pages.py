"""The page on which someone ranks: by their own link, or by the organiser on their behalf."""

from collections.abc import Callable
from dataclasses import replace

from flask import Blueprint, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from sqlalchemy.orm import Session

from models.errors import ConflictError
from models.polls.answers import PollAnswer, PollQuestion, question_for, save_answer
from models.polls.members import member_with_link
from models.tables.polls import PollMember
from stablerota.base.names import quoted
from stablerota.errors import InputError
from stablerota.publishing.timetable import alphabetical
from stablerota.rota.reports.nouns import singular
from webui.errors import problems_of, status_of
from webui.guards import keep_out_of_search_engines
from webui.polls.access import link_holders
from webui.service import database

blueprint = Blueprint("answers", __name__)
blueprint.after_request(keep_out_of_search_engines)

# A rank with more digits than this is refused without being converted.
_MOST_RANK_DIGITS = 8


@blueprint.route("/answers/<token>", methods=["GET", "POST"])
@link_holders
def form(token: str) -> ResponseReturnValue:
    page = answer_page("polls/answer.html", lambda session: member_with_link(session, token), by_organiser=False)
    return page or redirect(url_for(".form", token=token, saved=1), 303)


def answer_page(
    template: str, find_member: Callable[[Session], PollMember], *, by_organiser: bool
) -> ResponseReturnValue | None:
    """Show the form for an answer, or save a posted one. Return None once it has been saved."""
    problems = []
    status = 200
    if request.method == "POST":
        try:
            with database().write() as session:
                question = question_for(session, find_member(session), lock=True)
                answer, faults = _posted_answer(question)
                if faults:
                    raise InputError(faults[0])
                save_answer(question, answer, by_organiser=by_organiser)
            return None
        except (ConflictError, InputError) as error:
            problems = problems_of(error)
            status = status_of(error)
    with database().read() as session:
        question = question_for(session, find_member(session))
    if problems and not question.poll.closed_at:
        # Show what was typed in place of the stored answer, so that the error loses nothing.
        typed_answer, _ = _posted_answer(question)
        question = replace(question, answer=typed_answer)
    answer = question.answer.among(question.choices)
    ids = list(question.choices)
    page = render_template(
        template,
        question=question,
        answer=answer,
        ranks={choice: rank for rank, tie in enumerate(answer.ranking, 1) for choice in tie},
        order=[ids[number] for number in alphabetical(list(question.choices.values()))],
        problems=problems,
        whom=_member_in_words(question),
    )
    return page, status


def _member_in_words(question: PollQuestion) -> str:
    """Return the member's name. A name that is only a number gets the side's noun before it."""
    name = question.member.name
    return f"{singular(question.poll.label(question.member.kind))} {name}" if name.isdecimal() else name


def _posted_answer(question: PollQuestion) -> tuple[PollAnswer, list[str]]:
    """Return as much of the answer as can be read, and what is wrong with the rest."""
    ties: dict[int, list[int]] = {}
    cannot = set(request.form.getlist("no", int)) & question.choices.keys()
    faults = []
    for number, name in question.choices.items():
        rank = request.form.get(f"r{number}", "").strip()
        if not rank:
            continue
        if number in cannot:
            faults.append(f'{quoted(name)} has a number and is also marked "cannot". Choose one.')
        elif rank.isdecimal() and len(rank) <= _MOST_RANK_DIGITS and int(rank) > 0:
            ties.setdefault(int(rank), []).append(number)
        else:
            faults.append(f"Give {quoted(name)} a whole number, with 1 for the best, not {quoted(rank)}.")
    answer = PollAnswer(
        ranking=[ties[rank] for rank in sorted(ties)],
        cannot=sorted(cannot),
        takes_rest=True,
        away=request.form.getlist("away", int),
    )
    return answer, faults
