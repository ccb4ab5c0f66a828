"""What an audit finds in a pool's rota."""

from collections import defaultdict
from collections.abc import Iterator

from stablerota.base.arrays import NOBODY, split_keys
from stablerota.matchings.teams import partners_in
from stablerota.preferences.instance import NamedMatching
from stablerota.rota.reports.findings import (
    FINDING_HEADINGS,
    Finding,
    FindingsOfKind,
    ever_blocking_pairs,
    unacceptable_finding,
)
from stablerota.rota.teams.judging import meetings
from stablerota.rota.teams.rota import PoolRota, pairs_together
from stablerota.rota.wording import PeriodNames, in_periods

POOL_HEADINGS = FINDING_HEADINGS | {"capacity": "Broken teams"}


def pool_findings_in(rota: PoolRota, period_names: PeriodNames) -> dict[str, FindingsOfKind]:
    """The findings of each kind, in the order in which an audit lists the kinds."""
    return {
        "capacity": FindingsOfKind(_broken_teams(rota, period_names)),
        "unacceptable": FindingsOfKind(_unacceptable(rota, period_names)),
        "rule": FindingsOfKind(_broken_rules(rota, period_names)),
        "blocking": _blocking_findings(rota, period_names),
        "repeat": FindingsOfKind(_repeated(rota, period_names)),
    }


def _broken_teams(rota: PoolRota, period_names: PeriodNames) -> Iterator[Finding]:
    """A finding for each person who has a partner, but is in no team of two or three."""
    for period, matching in enumerate(rota.matchings, 1):
        when = in_periods([period], period_names)
        for person, partner in matching.items():
            if partner is None:
                continue
            fault = _team_fault(matching, person, partner)
            if fault:
                yield Finding("capacity", (period,), person, partner, f"{person} {fault} {when}.")


def _team_fault(matching: NamedMatching, person: str, partner: str) -> str | None:
    """What is wrong with a person's team, or None if following the partners leads back in two or three steps."""
    if partner == person:
        return "is their own partner"
    third = matching[partner]
    if not third:
        return f"is with {partner}, but {partner} has no partner"
    if person in (third, matching[third]):
        return None
    return f"is with {partner}, but {partner} is with {third}"


def _unacceptable(rota: PoolRota, period_names: PeriodNames) -> Iterator[Finding]:
    """A finding for each two who are together, although the lists do not allow it and no rule asks for it."""
    pool = rota.instance
    for index in range(rota.periods):
        people, partners = split_keys(meetings(rota.places[index]))
        is_unlisted = pool.pairs.find(people, partners) == NOBODY
        is_pinned = rota.judged.compiled.pinned[index, people] == partners
        is_reported = is_unlisted & ~is_pinned & (people < partners)
        for person, partner in pool.name_pairs(people[is_reported], partners[is_reported]):
            yield unacceptable_finding(person, "with", partner, index + 1, period_names)


def _broken_rules(rota: PoolRota, period_names: PeriodNames) -> Iterator[Finding]:
    for violation in rota.violations(period_names):
        partner = violation.places[0] if violation.places else None
        yield Finding("rule", violation.periods, violation.people[0], partner, violation.message)


def _blocking_findings(rota: PoolRota, period_names: PeriodNames) -> FindingsOfKind:
    pairs, total = ever_blocking_pairs(rota)
    return FindingsOfKind((pair.finding(period_names) for pair in pairs), total)


def _repeated(rota: PoolRota, period_names: PeriodNames) -> Iterator[Finding]:
    """A finding for each two who are together more than once, counting the history."""
    history = [partners_in(matching) for matching in rota.judged.compiled.named_history]
    periods_together = defaultdict[tuple[str, str], list[int]](list)
    for period, partners in enumerate(rota.partners, 1):
        for pair in pairs_together(partners):
            periods_together[pair].append(period)
    for (person, partner), periods in periods_together.items():
        met_before = any(partner in partners.get(person, ()) for partners in history)
        if met_before or len(periods) > 1:
            again = ", and were in an earlier rota" if met_before else ""
            message = f"{person} and {partner} are together {in_periods(periods, period_names)}{again}."
            yield Finding("repeat", tuple(periods), person, partner, message)
