"""One person's own list, with what became of each choice."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s
from stablerota.preferences.instance import Instance
from stablerota.rota.model.answers import without_answer
from stablerota.rota.model.rota import Rota
from stablerota.rota.reports.nouns import WithNouns
from stablerota.rota.wording import SHORT_LIST, PeriodNames, in_periods


@dataclass(frozen=True)
class ChoiceOutcome:
    """What became of one place on a person's list."""

    place: str
    rank: int  # The rank that the person's main list gives the place, or 0 if it gives none.
    periods: tuple[int, ...]  # The periods that the person spends there, counted from 1.
    outcome: str  # A few sentences for people to read.


class _WhyNotThere(NamedTuple):
    """One reason why a person is not at a place. Its sentence is the fact, then the periods, then the detail."""

    fact: str
    detail: str = ""
    is_dated: bool = True  # False if the fact says itself when it holds, as a rule does.


def stated_ranks(lists: Instance, person: int) -> Int32s:
    """The rank that a person gives each place, whatever the place thinks of them.

    It is 0 for a place that they do not list, and for every place if they gave no answer.
    """
    ranks = _ranks_of_accepted(lists, person)
    return np.zeros_like(ranks) if without_answer(lists)[person] else ranks


def _ranks_of_accepted(lists: Instance, person: int) -> Int32s:
    """The rank that the solvers take a person to give each place, or 0 if the person does not accept it."""
    people = lists.left
    ranks = np.zeros(len(lists.right), np.int32)
    entries = np.arange(people.offsets[person], people.offsets[person + 1])
    ranks[people.choices[entries]] = people.ranks_at(np.full(len(entries), person), entries)
    if people.accepts_all[person]:
        ranks += 1
    return ranks


def choices_of(rota: Rota, person: str, period_names: PeriodNames = None, most: int = 100) -> list[ChoiceOutcome]:
    """The outcomes of the first `most` places on a person's list, and then of any other place that they have."""
    who = rota.instance.left.number(person)
    ranks = stated_ranks(rota.instance, who)
    their_places = rota.places[:, who]
    is_accepted = _ranks_of_accepted(rota.instance, who) > 0
    # The places without a rank come last.
    best_first = sorted(range(len(ranks)), key=lambda place: (ranks[place] == 0, ranks[place]))
    shown = [
        place
        for position, place in enumerate(best_first)
        if (position < most and is_accepted[place]) or place in their_places
    ]
    missed = [place for place in shown if place not in their_places]
    reasons = _periods_by_reason(WithNouns(rota).rota, who, missed, period_names)

    outcomes = []
    for place in shown:
        periods = (np.flatnonzero(their_places == place) + 1).tolist()
        if periods:
            text = f"Has it {in_periods(periods, period_names)}."
        else:
            text = _on_missed_place(rota, who, place, reasons[place], period_names)
        outcomes.append(ChoiceOutcome(rota.instance.right.names[place], int(ranks[place]), tuple(periods), text))
    return outcomes


def _on_missed_place(
    rota: Rota, who: int, place: int, reasons: dict[_WhyNotThere, list[int]], period_names: PeriodNames
) -> str:
    """Say why a person never has a place. `reasons` has the periods in which each reason holds."""
    sentences = []
    if rota.judged.ever_together([who], [place])[0]:
        sentences.append("Had it in an earlier rota.")
    for reason, periods in reasons.items():
        if reason.is_dated:
            sentences.append(f"{reason.fact} {_when(rota, periods, period_names)}{reason.detail}.")
        else:
            sentences.append(f"{reason.fact}.")
    return " ".join(sentences) or "Did not have it."


def _when(rota: Rota, periods: list[int], period_names: PeriodNames) -> str:
    if len(periods) > 1 and len(periods) == len(rota.judged.planned_indices):
        return "in every period that was re-planned" if rota.kept else "in every period"
    return in_periods(periods, period_names, SHORT_LIST)


def _periods_by_reason(
    rota: Rota, who: int, places: list[int], period_names: PeriodNames
) -> dict[int, dict[_WhyNotThere, list[int]]]:
    """For each place, the reasons why a person is not there, with the planned periods in which each one holds."""
    by_place: dict[int, dict[_WhyNotThere, list[int]]] = {place: {} for place in places}
    for index in rota.judged.planned_indices:
        if rota.judged.compiled.away[index, who]:
            continue
        for place, reason in zip(places, _reasons_in(rota, index, who, places, period_names), strict=True):
            by_place[place].setdefault(reason, []).append(index + 1)
    return by_place


def _reasons_in(
    rota: Rota, index: int, who: int, places: list[int], period_names: PeriodNames
) -> Iterator[_WhyNotThere]:
    """For each place, the first reason why a person is not there in one period."""
    judged = rota.judged
    person = rota.instance.left.names[who]
    market, held = judged.market(index)
    pairs = market.pairs
    cutoffs = market.cutoffs(held)
    present_rank = judged.ranks[index, who]
    # A place's list explains nothing if it ranks nobody, or if the place did not choose everyone who is there.
    has_unchosen_people = judged.head_counts[index] > market.head_counts(held)
    list_explains_nothing = judged.compiled.lists(index).right.accepts_all | has_unchosen_people
    is_set_by_hand = any(cell.period == index + 1 and cell.person == person for cell in rota.fixed)
    for place, pair in zip(places, pairs.find(who, places).tolist(), strict=True):
        if is_set_by_hand:
            yield _WhyNotThere("Was placed otherwise by hand")
        elif rule := next(judged.compiled.cells.rules_excluding(index, who, place), None):
            yield _WhyNotThere(f"A rule says that {rule.describe(period_names)}", is_dated=False)
        elif pair == NOBODY:
            yield _WhyNotThere("One is not on the other's list")
        elif present_rank and judged.no_answer[index, who]:
            yield _WhyNotThere("Has another place")
        elif 0 < present_rank <= pairs.left_rank[pair]:
            yield _WhyNotThere("Has a choice that is as good or better")
        elif not judged.is_full(index, place):
            yield _WhyNotThere("It has an empty seat")
        elif list_explains_nothing[place] or not judged.head_counts[index, place]:
            yield _WhyNotThere("It is full")
        elif cutoffs[place] <= pairs.right_rank[pair]:
            yield _WhyNotThere("It is full", ", with people whom it ranks at least as high")
        else:
            yield _WhyNotThere("It is full", f", though it ranks {person} above someone who is there")
