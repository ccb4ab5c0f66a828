"""The audit of a rota, wherever it was made."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stablerota.base.arrays import NOBODY, Int64s, split_keys
from stablerota.base.report import counted
from stablerota.errors import InputError
from stablerota.preferences.instance import Instance
from stablerota.rota.dispatch import or_pool
from stablerota.rota.named import NamedMatchings
from stablerota.rota.period import values_at
from stablerota.rota.reports.moves import MoveChecker
from stablerota.rota.rota import Rota
from stablerota.rota.rules.checking import check_rules
from stablerota.rota.rules.kinds import KINDS
from stablerota.rota.rules.rule import Rule, Rules
from stablerota.rota.wording import PeriodNames, in_periods, listed

FINDING_HEADINGS = {
    "capacity": "Broken capacities",
    "unacceptable": "Unacceptable pairs",
    "rule": "Broken rules",
    "wish": "Broken wishes",
    "blocking": "Blocking pairs",
    "repeat": "Repeated pairs",
}


@or_pool
def headings_for(instance: Instance) -> dict[str, str]:
    """`FINDING_HEADINGS`, in the words that suit the instance."""
    return FINDING_HEADINGS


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


@dataclass(frozen=True)
class Audit:
    """What `audit` found.

    Attributes
    ----------
    rota : Rota
        With its figures.
    counts : mapping
        The number of findings of each kind. "wish" is there only if something is wished for.
    findings : tuple of Finding
        The first ones of each kind.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> found = audit(cyclic(2), [{"m1": "w1", "m2": "w2"}] * 2)
    >>> found.valid, found.stable, found.counts["repeat"]
    (True, True, 2)
    """

    rota: Rota
    counts: Mapping[str, int]
    findings: tuple[Finding, ...]

    @property
    def valid(self) -> bool:
        """No capacity or hard rule is broken, and every pair is acceptable or given by a rule."""
        return not any(self.counts[kind] for kind in ("capacity", "unacceptable", "rule"))

    @property
    def stable(self) -> bool:
        return not self.counts["blocking"]

    def to_json(self) -> dict[str, Any]:
        findings = [asdict(finding) | {"periods": list(finding.periods)} for finding in self.findings]
        verdict = {"valid": self.valid, "stable": self.stable}
        return {**verdict, **self.rota.measures(), "counts": dict(self.counts), "findings": findings}


@or_pool
def audit(
    instance: Instance,
    matchings: NamedMatchings | ArrayLike,
    rules: Rules | None = None,
    period_names: PeriodNames = None,
    most: int | None = 1000,
) -> Audit:
    """Find broken capacities, rules and wishes, unacceptable pairs, blocking pairs and repeats in any rota.

    Each period is judged by its own lists.

    Parameters
    ----------
    instance : Instance
    matchings : sequence of mappings, or array_like
        For each period, each person's place by name or by index.
    rules : Rules, optional
    period_names : sequence of str, optional
        What messages call each period.
    most : int or None, default 1000
        How many findings of each kind to list. All are counted.

    Returns
    -------
    Audit

    Raises
    ------
    InputError
        For an unknown name or period.
    InfeasibleError
        If the rules plainly contradict each other.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> rules = Rules([Rule("visits", "m1", "w2", min=1)])
    >>> audit(cyclic(2), [{"m1": "w1", "m2": "w2"}], rules).findings[0].message
    'm1 spends 0 periods at w2, against "m1 spends at least 1 period at w2".'
    """
    rows: Any = matchings
    if not len(rows):
        raise InputError("The rota has no periods.")
    rules = rules or Rules()
    check_rules(instance, rules, len(rows), period_names)
    rota = Rota(instance, np.array([instance.index_matching(matching) for matching in rows], np.int32), rules)
    blocking_count, blocking = blocking_findings(rota, period_names)
    has_wishes = any(constraint.wish for constraint in rota.judged.compiled.constraints)
    # A wish that covers nothing makes no constraint, and is still counted as kept.
    has_wishes |= any(rule.wish for rule in rules.rules)
    finders = {
        "capacity": overfull(rota, period_names),
        "unacceptable": unacceptable(rota, period_names),
        "rule": _broken(rota, period_names, "rule"),
        **({"wish": _broken(rota, period_names, "wish")} if has_wishes else {}),
        "blocking": blocking,
        "repeat": _repeated(rota, period_names),
    }
    counts, findings = Counter[str](), []
    for kind, found in finders.items():
        first = list(islice(found, most))
        counts[kind] = blocking_count if found is blocking else len(first) + sum(1 for _ in found)
        findings += first
    return Audit(rota, counts, tuple(findings))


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


def blocking_findings(rota: Rota, names: PeriodNames) -> tuple[int, Iterator[Finding]]:
    """The number of pairs that ever block, and a finding for each, the unmet ones first."""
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

    return len(keys), findings()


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
