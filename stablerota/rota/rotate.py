"""Rotating rotas: no repeats, the most seats filled, waiting shared fairly, then the fewest unmet blocking pairs."""

from bisect import bisect_left

import numpy as np

from stablerota.arrays import NOBODY, Bools, Int64s, Ints
from stablerota.rota.brief import Brief, Outcome, Plan
from stablerota.rota.complaints import Search
from stablerota.rota.flows import Network, Quotas
from stablerota.rota.markets import propose
from stablerota.rota.period import Period, uses_of
from stablerota.rota.programme import rotate_programme
from stablerota.rota.splitting import fitted, split
from stablerota.rota.work import Work


def plan_rotate(brief: Brief, work: Work) -> Outcome:
    brief = brief.narrowed({period: period.open & (brief.before == 0) for period in brief.groups})
    search = Search(brief, _first_plan(brief, work), work)
    if not len(brief.pairs):
        return Outcome(brief.places_of(search.plan), True, 0)

    most = _fill_bound(brief, work)
    search.mend(most)
    fairest = _reach_the_flow(search, most)
    search.improve(most, fairest)
    work.reach(0.8)
    if search.is_uneven():
        search.offer(split(brief, np.flatnonzero(brief.uses(search.plan)), work))

    def is_ideal() -> bool:
        score = search.score
        return score.filled == most and (score.unfairness, score.unmet) == (fairest, 0) and brief.wanted is None

    proved = 0
    if not is_ideal():
        found, proved = rotate_programme(brief, search.plan, search.is_full(most, fairest), work)
        search.offer(found or search.plan)
    score = search.score
    gap = 0 if proved else most - score.filled
    if brief.wanted is not None:
        optimal = proved >= 2 or (not gap and score.changes == _unavoidable_changes(brief))
    else:
        # Where someone must wait, fairness may have cost some stability, so only none unmet is beyond doubt.
        optimal = is_ideal() or (proved == 3 and not (score.unmet and score.unfairness))
    return Outcome(brief.places_of(search.plan), optimal, gap)


def repeat_free_periods(period: Period) -> int:
    """The most periods that can each be filled as fully as one period alone, with no pair used twice."""
    person, place = period.pairs.person[period.open], period.pairs.place[period.open]

    def most(periods: int) -> int:
        quotas = Quotas.between(0, periods * period.free), Quotas.between(0, periods * period.seats)
        return Network(person, place, *quotas).most()

    if not (one := most(1)):
        return 0
    # The flow is concave in the number of periods, so once it falls short it stays short.
    return 1 + bisect_left(range(2, len(person) // one + 1), True, key=lambda periods: most(periods) < periods * one)


def _first_plan(brief: Brief, work: Work) -> Plan:
    """Each period is stable among the pairs not yet used, so any blocking pair has had its turn."""
    plan, unused = [], np.ones(len(brief.pairs), bool)
    for index, period in enumerate(brief.periods):
        work.reach(0.1 * index / len(brief.periods))
        if brief.wanted is None:
            held = propose(brief, period, period.open & unused, work.random.random(len(unused)))
        else:
            wanted = brief.wanted[index][brief.wanted[index] >= 0]
            held = fitted(brief, index, wanted[unused[wanted]])
        plan.append(held)
        unused &= uses_of(brief.pairs, held) == 0
    return plan


def _unavoidable_changes(brief: Brief) -> int:
    assert brief.wanted is not None
    return sum(brief.changes(index, fitted(brief, index, row[row >= 0])) for index, row in enumerate(brief.wanted))


def _turns(brief: Brief, among: Bools | None = None) -> tuple[Int64s, Int64s]:
    """Over all periods, how many pairs each person and each place could hold."""
    pairs, people, places = brief.pairs, len(brief.waited), len(brief.instance.right)
    turns, seats = np.zeros(people, np.int64), np.zeros(places, np.int64)
    for period, indices in brief.groups.items():
        turns += np.bincount(pairs.person[period.open], minlength=people).clip(max=len(indices))
        seats += np.bincount(pairs.place[period.open], minlength=places).clip(max=len(indices) * period.seats)
    return turns.clip(max=np.diff(pairs.offsets)), seats


def _fill_bound(brief: Brief, work: Work) -> int:
    """The maximum flow. It can always be reached when the periods have the same market."""
    pairs = brief.pairs
    turns, seats = _turns(brief)
    together = Network(pairs.person, pairs.place, Quotas.between(0, turns), Quotas.between(0, seats)).most()
    if len(brief.groups) == 1:
        return together
    apart = 0
    for period, indices in brief.groups.items():
        work.reach()
        quotas = Quotas.between(0, len(indices) * period.free), Quotas.between(0, len(indices) * period.seats)
        apart += Network(pairs.person[period.open], pairs.place[period.open], *quotas).most()
    return min(together, apart)


def _reach_the_flow(search: Search, most: int) -> int:
    """Offer the plan of a largest and fairest flow that keeps what it can. Returns that flow's unfairness."""
    brief, pairs = search.brief, search.brief.pairs
    waits = search.waits
    if search.score.filled == most and np.ptp(waits) <= 1:
        return search.score.unfairness
    when = np.full(len(pairs), NOBODY)
    for index, held in enumerate(search.plan):
        when[held[held != NOBODY]] = index
    costs = np.rint(8 * search.standing()).astype(np.int64) - 16 * (when != NOBODY)
    turns, seats = _turns(brief)
    network = Network(pairs.person, pairs.place, Quotas.between(0, turns), Quotas.between(0, seats))
    step = network.outweighing(costs)
    fair = Network(pairs.person, pairs.place, Quotas.rising(turns, -step * search.due, step), network.places)
    chosen = np.flatnonzero(fair.cheapest_of_most(costs))
    fairest = int(((search.due - np.bincount(pairs.person[chosen], minlength=len(turns))) ** 2).sum())

    def leaning(some: Ints, first: range, second: range) -> Int64s:
        return np.isin(when[some], second).astype(np.int64) - np.isin(when[some], first)

    if not search.is_full(most, fairest):
        search.offer(split(brief, chosen, search.work, leaning))
    return fairest
