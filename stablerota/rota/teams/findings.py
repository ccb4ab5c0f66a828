"""What an audit finds in a pool's rota."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from stablerota.base.arrays import NOBODY, split_keys
from stablerota.matchings.teams import partners_in
from stablerota.rota.reports.findings import FINDING_HEADINGS, Finding, Findings
from stablerota.rota.teams.judging import meetings
from stablerota.rota.teams.rota import PoolRota
from stablerota.rota.wording import PeriodNames, in_periods, listed

POOL_HEADINGS = FINDING_HEADINGS | {"capacity": "Broken teams"}


def pool_findings_in(rota: PoolRota, names: PeriodNames) -> dict[str, Findings]:
    """By kind, in the order in which an audit lists them."""
    return {
        "capacity": Findings(_ill_formed(rota, names)),
        "unacceptable": Findings(_unacceptable(rota, names)),
        "rule": Findings(_broken(rota, names)),
        "blocking": Findings(_blocking(rota, names)),
        "repeat": Findings(_repeated(rota, names)),
    }


def _broken(rota: PoolRota, names: PeriodNames) -> Iterator[Finding]:
    for violation in rota.violations(names):
        partner = violation.places[0] if violation.places else None
        yield Finding("rule", violation.periods, violation.people[0], partner, violation.message)


def _ill_formed(rota: PoolRota, names: PeriodNames) -> Iterator[Finding]:
    """Those who are in no team of two or three, though they have a partner."""
    for number, matching in enumerate(rota.matchings, 1):
        for person, partner in matching.items():
            third = partner and matching[partner]
            if partner is None or (partner != person and person in (third, third and matching[third])):
                continue
            theirs = f"{partner} is with {third}" if third else f"{partner} has no partner"
            fault = "is their own partner" if partner == person else f"is with {partner}, but {theirs}"
            yield Finding("capacity", (number,), person, partner, f"{person} {fault} {in_periods([number], names)}.")


def _unacceptable(rota: PoolRota, names: PeriodNames) -> Iterator[Finding]:
    pool = rota.instance
    for index, (row, pinned) in enumerate(zip(rota.places, rota.judged.compiled.pinned, strict=True)):
        people, partners = split_keys(meetings(row))
        unlisted = (pool.pairs.find(people, partners) == NOBODY) & (pinned[people] != partners) & (people < partners)
        for person, partner in pool.name_pairs(people[unlisted], partners[unlisted]):
            message = (
                f"{person} is with {partner} {in_periods([index + 1], names)}, but one is not on the other's list."
            )
            yield Finding("unacceptable", (index + 1,), person, partner, message)


def _blocking(rota: PoolRota, names: PeriodNames) -> Iterator[Finding]:
    """The unmet pairs first."""
    periods_of = defaultdict[int, tuple[int, ...]](tuple)
    for index in range(rota.periods):
        for key in rota.judged.blocking_in(index).tolist():
            periods_of[key] += (index + 1,)
    keys = np.array(sorted(periods_of), np.int64)
    met, pairs = rota.judged.met(*split_keys(keys)), rota.instance.name_pairs(*split_keys(keys))
    for at in np.argsort(met, kind="stable").tolist():
        (person, partner), when = pairs[at], periods_of[int(keys[at])]
        turn = "They have their turn together at another time." if met[at] else "They are never together."
        message = f"{person} and {partner} would both rather have each other {in_periods(when, names)}. {turn}"
        yield Finding("blocking", when, person, partner, message)


def _repeated(rota: PoolRota, names: PeriodNames) -> Iterator[Finding]:
    history = list(map(partners_in, rota.judged.compiled.named_history))
    periods_of = defaultdict[tuple[str, str], tuple[int, ...]](tuple)
    for number, partners in enumerate(rota.partners, 1):
        for pair in ((person, other) for person, others in partners.items() for other in others if person < other):
            periods_of[pair] += (number,)
    for (person, partner), periods in periods_of.items():
        before = any(partner in each.get(person, ()) for each in history)
        if before or len(periods) > 1:
            again = ", and were in an earlier rota" if before else ""
            message = f"{listed((person, partner))} are together {in_periods(periods, names)}{again}."
            yield Finding("repeat", periods, person, partner, message)
