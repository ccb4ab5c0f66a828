"""What an audit finds in a rota of two sides."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stablerota.base.arrays import NOBODY, Int64s, split_keys
from stablerota.base.report import counted
from stablerota.rota.model.rota import Rota
from stablerota.rota.period import values_at
from stablerota.rota.reports.moves import MoveChecker
from stablerota.rota.rules.kinds import KINDS
from stablerota.rota.rules.rule import Rule
from stablerota.rota.wording import PeriodNames, in_periods, listed

FINDING_HEADINGS = {
    "capacity": "Broken capacities",
    "unacceptable": "Unacceptable pairs",
    "rule": "Broken rules",
    "wish": "Broken wishes",
    "blocking": "Blocking pairs",
    "repeat": "Repeated pairs",
}


@dataclass(frozen=True)
class Finding:
    """One thing that an audit found.

    Attributes
    ----------
    kind : str
        A key of `FINDING_HEADINGS`.
    periods : tuple of int
        Counted from 1.
    person, place : str or None
        None unless just one is concerned.
    message : str
    ruled_out : bool
        Of a blocking pair: in none of these periods could it be granted without breaking a rule.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> from stablerota.rota import audit
    >>> finding = audit(cyclic(2), [{"m1": "w1", "m2": "w1"}]).findings[0]
    >>> finding.kind, finding.message
    ('capacity', 'w1 has 2 people in period 1, and 1 seat.')
    """

    kind: str
    periods: tuple[int, ...]
    person: str | None
    place: str | None
    message: str
    ruled_out: bool = False


class Findings(NamedTuple):
    """Those of one kind. They are worded only as they are taken."""

    found: Iterator[Finding]
    total: int | None = None  # Given where it is known without wording them all.


def findings_in(rota: Rota, names: PeriodNames) -> dict[str, Findings]:
    """By kind, in the order in which an audit lists them."""
    by_kind = {
        "capacity": Findings(overfull(rota, names)),
        "unacceptable": Findings(unacceptable(rota, names)),
        "rule": Findings(_broken(rota, names, "rule")),
    }
    # A wish that covers nothing makes no constraint, and is still counted as kept.
    if any(rule.wish for rule in rota.rules.rules) or any(each.wish for each in rota.judged.compiled.constraints):
        by_kind["wish"] = Findings(_broken(rota, names, "wish"))
    by_kind["blocking"] = blocking_findings(rota, names)
    by_kind["repeat"] = Findings(_repeated(rota, names))
    return by_kind


def overfull(rota: Rota, names: PeriodNames) -> Iterator[Finding]:
    heads, capacities = rota.judged.head_counts, rota.judged.compiled.capacities
    for index, place in np.argwhere(heads > capacities).tolist():
        name, people = rota.instance.right.names[place], counted(heads[index, place], "person", "people")
        message = (
            f"{name} has {people} {in_periods([index + 1], names)}, and {counted(capacities[index, place], 'seat')}."
        )
        yield Finding("capacity", (index + 1,), None, name, message)


def unacceptable(rota: Rota, names: PeriodNames) -> Iterator[Finding]:
    unlisted = (rota.places != NOBODY) & (rota.judged.held == NOBODY) & (rota.places != rota.judged.compiled.pinned)
    for index, number in np.argwhere(unlisted).tolist():
        person = rota.instance.left.names[number]
        place = rota.matchings[index][person]
        message = f"{person} is at {place} {in_periods([index + 1], names)}, but one is not on the other's list."
        yield Finding("unacceptable", (index + 1,), person, place, message)


def _broken(rota: Rota, names: PeriodNames, kind: str) -> Iterator[Finding]:
    for found in rota.judged.compiled.violations(rota.places, names, wishes=kind == "wish"):
        # A hard rule that closes or resizes a place shows as a broken capacity.
        if found.rule.wish or not KINDS[found.rule.kind].sets_capacity:
            person, place = (each[0] if len(each) == 1 else None for each in (found.people, found.places))
            yield Finding(kind, found.periods, person, place, found.message)


def blocking_findings(rota: Rota, names: PeriodNames) -> Findings:
    """A finding for each pair that ever blocks, the unmet ones first."""
    judged, moves = rota.judged, MoveChecker(rota.judged)
    by_period = [np.sort(judged.blocking_in(index)) for index in range(rota.periods)]
    keys = np.unique(np.concatenate(by_period))
    met = judged.met(*split_keys(keys))

    def findings() -> Iterator[Finding]:
        for at in np.argsort(met, kind="stable"):
            who, where = (int(each[0]) for each in split_keys(keys[at : at + 1]))
            when = tuple(number for number, blocks in enumerate(by_period, 1) if _holds(blocks, keys[at]))
            person, place = rota.instance.left.names[who], rota.instance.right.names[where]
            if rota.instance.right.accepts_all[where] and not rota.instance.left.gave_no_answer.any():
                wish = f"{person} would rather be at {place}, which has an empty seat,"
            else:
                wish = f"{person} and {place} would both rather have each other"
            turn = "They have their turn together at another time." if met[at] else "They are never together."
            message = f"{wish} {in_periods(when, names)}. {turn}"
            if obstacles := _obstacles(rota, moves, who, where, when):
                quoted = listed((f'"{rule.describe(names)}"' for rule in obstacles), 3, "or")
                message += f" Granting it would break {quoted}."
            yield Finding("blocking", when, person, place, message, bool(obstacles))

    return Findings(findings(), len(keys))


def _holds(keys: Int64s, key: int) -> bool:
    at = np.searchsorted(keys, key)
    return bool(at < len(keys) and keys[at] == key)


def _obstacles(rota: Rota, moves: MoveChecker, person: int, place: int, periods: tuple[int, ...]) -> list[Rule]:
    """The hard rules that keep a blocking pair apart, unless some period is free of them."""
    judged, found = rota.judged, dict[Rule, None]()
    for index in (number - 1 for number in periods if judged.compiled.constraints):
        pairs, outranked = judged.pairs_in(index), None
        if judged.head_counts[index, place] >= judged.compiled.capacities[index, place]:
            holders = np.flatnonzero((rota.places[index] == place) & judged.compiled.free[index])
            ranks = values_at(pairs.right_rank, judged.held[index, holders], len(rota.instance.left) + 1)
            outranked = holders[ranks > pairs.right_rank[pairs.find([person], [place])]]
        if not (rules := moves.against(index, person, place, outranked, wishes=False)):
            return []
        found |= dict.fromkeys(rules)
    return list(found)


def _repeated(rota: Rota, names: PeriodNames) -> Iterator[Finding]:
    compiled, stays = rota.judged.compiled, defaultdict[tuple[int, int], tuple[int, ...]](tuple)
    for index, who in np.argwhere(rota.places != NOBODY).tolist():
        stays[who, int(rota.places[index, who])] += (index + 1,)
    people, places = np.array(list(stays), np.int64).reshape(-1, 2).T
    lengths, earlier = compiled.stay_length(people, places), (compiled.history_places[:, people] == places).sum(axis=0)
    for ((who, where), periods), length, before in zip(stays.items(), lengths.tolist(), earlier.tolist(), strict=True):
        if (turns := len(periods) // length) and turns + before // length > 1:
            person, place = rota.instance.left.names[who], rota.instance.right.names[where]
            again = ", and was there in an earlier rota" if before else ""
            message = f"{person} is at {place} {in_periods(periods, names)}{again}."
            yield Finding("repeat", periods, person, place, message)
