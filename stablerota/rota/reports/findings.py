"""What an audit finds in a rota of two sides, and the parts that the audit of a pool's rota shares."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from stablerota.base.arrays import NOBODY, Int64s, split_keys
from stablerota.base.report import counted
from stablerota.rota.model.rota import Rota
from stablerota.rota.period import values_at
from stablerota.rota.reports.moves import MoveChecker
from stablerota.rota.rules.kind import KINDS
from stablerota.rota.rules.phrases import quoted_rule
from stablerota.rota.rules.rule import Rule
from stablerota.rota.wording import SHORT_LIST, PeriodNames, in_periods, listed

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
        For a blocking pair, whether granting it would break a rule in every one of these periods.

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


class FindingsOfKind(NamedTuple):
    """The findings of one kind. There may be millions, so each is worded only when it is taken."""

    findings: Iterator[Finding]
    total: int | None = None  # Their number, if it is known without wording them all.

    def take_and_count(self, most: int | None) -> tuple[list[Finding], int]:
        """The first `most` findings, and the number of them all."""
        first = list(islice(self.findings, most))
        if self.total is not None:
            return first, self.total
        return first, len(first) + sum(1 for _ in self.findings)


def findings_in(rota: Rota, period_names: PeriodNames) -> dict[str, FindingsOfKind]:
    """The findings of each kind, in the order in which an audit lists the kinds."""
    by_kind = {
        "capacity": FindingsOfKind(overfull(rota, period_names)),
        "unacceptable": FindingsOfKind(unacceptable(rota, period_names)),
        "rule": FindingsOfKind(_broken(rota, period_names, "rule")),
    }
    # A wish that covers nothing makes no constraint, but the audit still reports that no wish is broken.
    if rota.judged.has_wishes or any(rule.wish for rule in rota.rules.rules):
        by_kind["wish"] = FindingsOfKind(_broken(rota, period_names, "wish"))
    by_kind["blocking"] = blocking_findings(rota, period_names)
    by_kind["repeat"] = FindingsOfKind(_repeated(rota, period_names))
    return by_kind


def overfull(rota: Rota, period_names: PeriodNames) -> Iterator[Finding]:
    """A finding for each period in which a place has more people than seats."""
    head_counts = rota.judged.head_counts
    capacities = rota.judged.compiled.capacities
    for index, where in np.argwhere(head_counts > capacities).tolist():
        place = rota.instance.right.names[where]
        people = counted(head_counts[index, where], "person", "people")
        seats = counted(capacities[index, where], "seat")
        message = f"{place} has {people} {in_periods([index + 1], period_names)}, and {seats}."
        yield Finding("capacity", (index + 1,), person=None, place=place, message=message)


def unacceptable(rota: Rota, period_names: PeriodNames) -> Iterator[Finding]:
    """A finding for each placement that the lists do not allow and that no rule asks for."""
    is_unlisted = (rota.places != NOBODY) & (rota.judged.held_pairs == NOBODY)
    is_pinned = rota.places == rota.judged.compiled.pinned
    for index, who in np.argwhere(is_unlisted & ~is_pinned).tolist():
        person = rota.instance.left.names[who]
        place = rota.instance.right.names[rota.places[index, who]]
        yield unacceptable_finding(person, "at", place, index + 1, period_names)


def unacceptable_finding(person: str, preposition: str, place: str, period: int, period_names: PeriodNames) -> Finding:
    """The finding that a person is "at" a place, or "with" a partner, against the lists."""
    when = in_periods([period], period_names)
    message = f"{person} is {preposition} {place} {when}, but one is not on the other's list."
    return Finding("unacceptable", (period,), person, place, message)


def shows_as_overfull(rule: Rule) -> bool:
    """Whether this is a hard rule that closes or resizes a place. `overfull` reports the breaches of such a rule."""
    return not rule.wish and KINDS[rule.kind].sets_capacity


def _broken(rota: Rota, period_names: PeriodNames, kind: str) -> Iterator[Finding]:
    """A finding for each breach of a hard rule, or of a wish if `kind` is "wish"."""
    for violation in rota.judged.compiled.violations(rota.places, period_names, wishes=kind == "wish"):
        if not shows_as_overfull(violation.rule):
            person = _only_one(violation.people)
            place = _only_one(violation.places)
            yield Finding(kind, violation.periods, person, place, violation.message)


def _only_one(names: Sequence[str]) -> str | None:
    return names[0] if len(names) == 1 else None


class EverBlockingPair(NamedTuple):
    """A pair that blocks in at least one period. `who` and `where` are the indices of its two names."""

    who: int
    where: int
    person: str
    place: str
    periods: tuple[int, ...]  # The periods in which it blocks, counted from 1.
    ever_meet: bool

    def finding(self, period_names: PeriodNames, clause: str | None = None) -> Finding:
        """The pair's finding. A `clause` replaces the usual words for what the two would rather have."""
        clause = clause or f"{self.person} and {self.place} would both rather have each other"
        turn = "They have their turn together at another time." if self.ever_meet else "They are never together."
        message = f"{clause} {in_periods(self.periods, period_names)}. {turn}"
        return Finding("blocking", self.periods, self.person, self.place, message)


def ever_blocking_pairs(rota: Rota) -> tuple[Iterator[EverBlockingPair], int]:
    """The pairs that block in some period, with those that never meet first, and the number of these pairs."""
    keys_by_period = [np.sort(rota.judged.blocking_in(index)) for index in range(rota.periods)]
    keys = np.unique(np.concatenate(keys_by_period))
    people, places = split_keys(keys)
    ever_meet = rota.judged.ever_together(people, places)

    def pair_at(position: int) -> EverBlockingPair:
        who = int(people[position])
        where = int(places[position])
        key = keys[position]
        return EverBlockingPair(
            who=who,
            where=where,
            person=rota.instance.left.names[who],
            place=rota.instance.right.names[where],
            periods=tuple(period for period, blocking in enumerate(keys_by_period, 1) if _contains(blocking, key)),
            ever_meet=bool(ever_meet[position]),
        )

    return map(pair_at, np.argsort(ever_meet, kind="stable")), len(keys)


def _contains(sorted_keys: Int64s, key: int) -> bool:
    position = np.searchsorted(sorted_keys, key)
    return bool(position < len(sorted_keys) and sorted_keys[position] == key)


def blocking_findings(rota: Rota, period_names: PeriodNames) -> FindingsOfKind:
    """A finding for each pair that ever blocks, with the rules that keep it apart. The unmet pairs come first."""
    checker = MoveChecker(rota.judged)
    pairs, total = ever_blocking_pairs(rota)
    return FindingsOfKind((_blocking_finding(rota, checker, pair, period_names) for pair in pairs), total)


def _blocking_finding(rota: Rota, checker: MoveChecker, pair: EverBlockingPair, period_names: PeriodNames) -> Finding:
    clause = None
    # A place that ranks nobody can block only with an empty seat, unless it holds someone who gave no answer.
    if rota.instance.right.accepts_all[pair.where] and not rota.instance.left.gave_no_answer.any():
        clause = f"{pair.person} would rather be at {pair.place}, which has an empty seat,"
    finding = pair.finding(period_names, clause)
    rules = _rules_keeping_apart(rota, checker, pair)
    if not rules:
        return finding
    quoted = listed((quoted_rule(rule, period_names) for rule in rules), SHORT_LIST, "or")
    return replace(finding, message=f"{finding.message} Granting it would break {quoted}.", ruled_out=True)


def _rules_keeping_apart(rota: Rota, checker: MoveChecker, pair: EverBlockingPair) -> list[Rule]:
    """The hard rules that granting a blocking pair would break. It is empty if the pair could have some period."""
    if not rota.judged.compiled.constraints:
        return []
    rules: list[Rule] = []
    for period in pair.periods:
        index = period - 1
        displaceable = None
        if rota.judged.is_full(index, pair.where):
            displaceable = _outranked_holders(rota, index, pair)
        broken = checker.rules_against(index, pair.who, pair.where, displaceable, wishes=False)
        if not broken:
            return []
        rules += broken
    return list(dict.fromkeys(rules))


def _outranked_holders(rota: Rota, index: int, pair: EverBlockingPair) -> Int64s:
    """The people at the pair's place who are free to move, and whom the place ranks below the pair's person."""
    pairs = rota.judged.pairs_in(index)
    holders = rota.judged.movable_holders(index, pair.where)
    rank_if_unlisted = len(rota.instance.left) + 1
    ranks_of_holders = values_at(pairs.right_rank, rota.judged.held_pairs[index, holders], rank_if_unlisted)
    rank_of_person = pairs.right_rank[pairs.find([pair.who], [pair.where])]
    return np.extract(ranks_of_holders > rank_of_person, holders)


def _repeated(rota: Rota, period_names: PeriodNames) -> Iterator[Finding]:
    """A finding for each pair that has more than one stay, counting the history."""
    compiled = rota.judged.compiled
    periods_together = defaultdict[tuple[int, int], list[int]](list)
    for index, who in np.argwhere(rota.places != NOBODY).tolist():
        periods_together[who, int(rota.places[index, who])].append(index + 1)
    people, places = np.array(list(periods_together), np.int64).reshape(-1, 2).T
    stay_lengths = compiled.stay_length(people, places).tolist()
    periods_in_history = (compiled.history_places[:, people] == places).sum(axis=0).tolist()
    for position, ((who, where), periods) in enumerate(periods_together.items()):
        stays = len(periods) // stay_lengths[position]
        earlier_stays = periods_in_history[position] // stay_lengths[position]
        if stays and stays + earlier_stays > 1:
            person = rota.instance.left.names[who]
            place = rota.instance.right.names[where]
            again = ", and was there in an earlier rota" if periods_in_history[position] else ""
            message = f"{person} is at {place} {in_periods(periods, period_names)}{again}."
            yield Finding("repeat", tuple(periods), person, place, message)
