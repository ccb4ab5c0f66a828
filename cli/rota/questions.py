"""The flags --why-not and --why-stays, which ask about a rota in `rota` and in `check`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any

import click

from cli.inputs import Command
from stablerota.base.names import NameIndex
from stablerota.errors import InputError
from stablerota.publishing import Schedule, periods_of
from stablerota.publishing.dates import period_number
from stablerota.rota import Rota, why_never_moves, why_not_at


@dataclass(frozen=True)
class Questions:
    """The questions that were asked, with people and places spelt as the instance spells them."""

    # Each is a person, a place, and a period as it was typed.
    why_not: Sequence[tuple[str, str, str]]
    why_stays: Sequence[str]

    def answers(self, rota: Rota, period_names: Sequence[str], schedule: Schedule | None = None) -> list[str]:
        dated_periods = periods_of(schedule, len(period_names))
        periods = [replace(period, name=name) for period, name in zip(dated_periods, period_names, strict=True)]
        answers = []
        for person, place, typed_period in self.why_not:
            answers.append(why_not_at(rota, person, place, period_number(typed_period, periods), period_names))
        for person in self.why_stays:
            answers.append(why_never_moves(rota, person, period_names))
        return answers


def questions_input(command: Command) -> Command:
    """Add the two flags, and pass a Questions as `questions`. This goes below `instance_input`."""

    @click.option(
        "--why-not", nargs=3, multiple=True, metavar="PERSON PLACE PERIOD", help="Why is the person not there then?"
    )
    @click.option("--why-stays", multiple=True, metavar="PERSON", help="Why does this person never move?")
    @wraps(command)
    def with_questions(why_not: Sequence[tuple[str, str, str]], why_stays: Sequence[str], **arguments: Any) -> Any:
        instance = arguments["instance"]
        people = NameIndex(instance.left.names, instance.left.label)
        places = NameIndex(instance.right.names, instance.right.label)
        questions = Questions(
            why_not=[(_name(person, people), _name(place, places), period) for person, place, period in why_not],
            why_stays=[_name(person, people) for person in why_stays],
        )
        return command(questions=questions, **arguments)

    return with_questions


def _name(typed: str, index: NameIndex) -> str:
    number = index.find(typed)
    if number is None:
        raise InputError(index.unknown(typed))
    return index.names[number]
