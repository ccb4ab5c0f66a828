"""One person's own list, with what became of each choice."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s
from stablerota.preferences.instance import Instance
from stablerota.rota.model.answers import without_answer
from stablerota.rota.model.rota import Rota
from stablerota.rota.reports.nouns import WithNouns
from stablerota.rota.wording import PeriodNames, in_periods


@dataclass(frozen=True)
class Choice:
    """A place, the rank that the main list gives it (0 if none), the periods spent there, and a few sentences."""

    place: str
    rank: int
    periods: tuple[int, ...]
    outcome: str


class _Reason(NamedTuple):
    """A sentence, which the periods go into after the fact."""

    fact: str
    detail: str = ""
    is_dated: bool = True


def own_ranks(lists: Instance, person: int) -> Int32s:
    """The rank that a person gives each place, whatever the place thinks of them.

    It is 0 where they do not list it, and everywhere if they gave no answer.
    """
    ranks = _ranks_of_accepted(lists, person)
    return np.zeros_like(ranks) if without_answer(lists)[person] else ranks


def _ranks_of_accepted(lists: Instance, person: int) -> Int32s:
    people, ranks = lists.left, np.zeros(len(lists.right), np.int32)
    entries = np.arange(*people.offsets[person : person + 2])
    ranks[people.choices[entries]] = people.ranks_at(np.full(len(entries), person), entries)
    ranks += people.accepts_all[person]
    return ranks


def choices_of(rota: Rota, person: str, period_names: PeriodNames = None, most: int = 100) -> list[Choice]:
    """The first `most` places on a person's list, and then any other that they have."""
    who, worded = rota.instance.left.number(person), WithNouns(rota).rota
    ranks, own = own_ranks(rota.instance, who), rota.places[:, who]
    by_rank = sorted(range(len(ranks)), key=lambda place: (not ranks[place], ranks[place]))
    accepted = _ranks_of_accepted(rota.instance, who) > 0
    places = [place for at, place in enumerate(by_rank) if (at < most and accepted[place]) or place in own]
    reasons = {place: defaultdict[_Reason, list[int]](list) for place in places if place not in own}
    planned = range(len(rota.kept), rota.periods)
    for index in (index for index in planned if not rota.judged.compiled.away[index, who]):
        for place, reason in zip(reasons, _reasons(worded, index, who, list(reasons), period_names), strict=True):
            reasons[place][reason].append(index + 1)

    def sentence(reason: _Reason, periods: list[int]) -> str:
        every = "in every period that was re-planned" if rota.kept else "in every period"
        when = every if len(periods) == len(planned) > 1 else in_periods(periods, period_names, 3)
        return f"{reason.fact} {when}{reason.detail}." if reason.is_dated else f"{reason.fact}."

    def choice(place: int) -> Choice:
        if stays := (np.flatnonzero(own == place) + 1).tolist():
            sentences = [f"Has it {in_periods(stays, period_names)}."]
        else:
            sentences = ["Had it in an earlier rota."] if rota.judged.met([who], [place])[0] else []
            sentences += [sentence(*each) for each in reasons[place].items()]
        outcome = " ".join(sentences) or "Did not have it."
        return Choice(rota.instance.right.names[place], int(ranks[place]), tuple(stays), outcome)

    return list(map(choice, places))


def _reasons(rota: Rota, index: int, who: int, places: list[int], names: PeriodNames) -> Iterator[_Reason]:
    """The first reason why the person is not at each place in one period."""
    judged, person = rota.judged, rota.instance.left.names[who]
    market, held = judged.market(index)
    pairs, cutoffs, own = market.pairs, market.cutoffs(held), judged.ranks[index, who]
    # Where a place ranks nobody, or does not choose all who are there, its list explains nothing.
    unranked = judged.compiled.lists(index).right.accepts_all | (judged.head_counts[index] > market.head_counts(held))
    by_hand = any((cell.period, cell.person) == (index + 1, person) for cell in rota.fixed)
    for place, pair in zip(places, pairs.find(who, places).tolist(), strict=True):
        if by_hand:
            yield _Reason("Was placed otherwise by hand")
        elif rule := next(judged.compiled.cells.excluding(index, who, place), None):
            yield _Reason(f"A rule says that {rule.describe(names)}", is_dated=False)
        elif pair == NOBODY:
            yield _Reason("One is not on the other's list")
        elif own and judged.no_answer[index, who]:
            yield _Reason("Has another place")
        elif 0 < own <= pairs.left_rank[pair]:
            yield _Reason("Has a choice that is as good or better")
        elif judged.head_counts[index, place] < judged.compiled.capacities[index, place]:
            yield _Reason("It has an empty seat")
        elif unranked[place] or not judged.head_counts[index, place]:
            yield _Reason("It is full")
        elif cutoffs[place] <= pairs.right_rank[pair]:
            yield _Reason("It is full", ", with people whom it ranks at least as high")
        else:
            yield _Reason("It is full", f", though it ranks {person} above someone who is there")
