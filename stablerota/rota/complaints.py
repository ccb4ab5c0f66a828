"""Local search for rotating rotas. One step re-seats a period by a flow, or shares two periods' pairs out anew.

Whether a pair blocks depends on both its person and its place. A flow can price only one pair at a time, so each
choice is priced as if the rest stayed, and a step is kept only if the true score is no worse.
"""

from typing import NamedTuple

import numpy as np

from stablerota.arrays import NOBODY, Bools, Int32s, Int64s, Ints
from stablerota.rota.brief import Brief, Floats, Plan
from stablerota.rota.cutoffs import pushes, shortlist, wandering_cutoffs
from stablerota.rota.flows import Network, Quotas
from stablerota.rota.period import uses_of
from stablerota.rota.splitting import fitted, halve
from stablerota.rota.work import Work

_RESOLUTION = 64
_MENDING_WORK = 2_000_000


class Score(NamedTuple):
    """Less is better."""

    empty: int
    changes: int
    unfairness: int  # The sum of the squares of each person's periods without a place.
    unmet: int
    unevenness: int  # The sum of the squares of each period's head count.
    cost: int
    blocking: int
    rank: int

    @property
    def filled(self) -> int:
        return -self.empty


class Search:
    def __init__(self, brief: Brief, plan: Plan, work: Work) -> None:
        self.brief, self.work = brief, work
        self.due = brief.waited + sum(period.free.astype(np.int64) for period in brief.periods)
        self.plan = [np.full(len(self.due), NOBODY, np.int64)] * len(plan)
        self.waits = self.due.copy()
        self.uses = np.zeros(len(brief.pairs), np.int64)
        self.blocks = sum(len(indices) * period.open.astype(np.int64) for period, indices in brief.groups.items())
        self.parts = np.zeros((len(plan), 4), np.int64)
        self._replace(dict(enumerate(plan)))

    def _replace(self, periods: dict[int, Int64s]) -> None:
        brief = self.brief
        for index, held in periods.items():
            period, old = brief.periods[index], self.plan[index]
            self.plan[index] = held
            self.waits += (old != NOBODY).astype(np.int64) - (held != NOBODY)
            self.uses[old[old != NOBODY]] -= 1
            self.uses[held[held != NOBODY]] += 1
            self.blocks -= period.blocking(old)
            self.blocks += period.blocking(held)
            *cost, rank = brief.price_of(held)
            self.parts[index] = (held != NOBODY).sum(), brief.changes(index, held), sum(cost), rank
        filled, changes, cost, rank = self.parts.sum(axis=0).tolist()
        unmet = int(((self.blocks > 0) & (self.uses == 0)).sum())
        unfairness, unevenness = int((self.waits**2).sum()), int((self.parts[:, 0] ** 2).sum())
        self.score = Score(-filled, changes, unfairness, unmet, unevenness, cost, int(self.blocks.sum()), rank)

    def _try(self, periods: dict[int, Int64s], objectives: int = len(Score._fields), slack: int = 0) -> None:
        """Keep the change if it is no worse by the first few objectives."""
        before = self.score._replace(unmet=self.score.unmet + slack)
        old = {index: self.plan[index] for index in periods}
        self._replace(periods)
        if self.score[:objectives] > before[:objectives]:
            self._replace(old)

    def offer(self, plan: Plan) -> None:
        self._try(dict(enumerate(plan)))

    def is_full(self, most: int, fairest: int) -> bool:
        return self.score.filled == most and (self.score.unfairness <= fairest or self.brief.wanted is not None)

    def is_uneven(self) -> bool:
        return bool(np.ptp(self.parts[:, 0]) > 1) and self.brief.wanted is None

    def standing(self) -> Floats:
        """How many unmet blocking pairs each pair might cause, from 0 to 1: low if both sides rank it high."""
        left, right = self.brief.left, self.brief.right
        above = [ladder.tie_start - ladder.list_start for ladder in (left, right)]
        return np.asarray(sum(each / max(each.max(), 1) for each in above) / 2)

    def mend(self, most: int) -> None:
        """Seat whoever is left over, and share out the waiting, as far as one period at a time can."""
        for index in reversed(range(min(len(self.plan), _MENDING_WORK // len(self.brief.pairs)))):
            self.work.reach()
            if self.score.filled < most or np.ptp(self.waits) > 1:
                self._try({index: self._reseated(index, thorough=True)})

    def improve(self, most: int, fairest: int) -> None:
        random, periods, calm_since = self.work.random, len(self.plan), None
        best, best_score = list(self.plan), self.score
        for index, gone in self.work.steps(periods, len(self.brief.pairs)):
            full = self.is_full(most, fairest)
            calm = full and not self.score.unmet
            calm_since = gone if calm and calm_since is None else calm_since
            if calm_since is not None and gone > calm_since + 0.3:
                break
            objectives = len(Score._fields) if calm or gone > 0.9 else 4 if full else 3
            if periods > 1 and random.random() < P["ex"]:
                self._try(self._exchanged(index, (index + random.integers(1, periods)) % periods, full), objectives)
            else:
                self._try(
                    {index: self._reseated(index, thorough=not full, calm=calm, heat=1 - gone)},
                    objectives,
                    int(P["slack"] * (1 - gone) * random.exponential()) if not calm else 0,
                )
            if self.score < best_score:
                best, best_score = list(self.plan), self.score
        self.offer(best)

    def _risks(self, index: int, used: Bools, blocks: Int64s, calm: bool) -> Floats:
        """What it would cost if each pair blocked in this period, given the others."""
        return np.asarray(self.brief.periods[index].open * ((~used & (blocks == 0)) + (0.02 if calm else 0.0)))

    def _estimates(self, index: int, cutoffs: Int32s, risks: Floats, choices: Ints, credit: float) -> Floats:
        """What each choice adds to the cost of blocking pairs, against leaving its person and its seat empty."""
        brief, held = self.brief, self.plan[index]
        period, pairs = brief.periods[index], brief.pairs
        beats = pairs.right_rank < cutoffs[pairs.place]
        grounds = risks * beats
        for_person = brief.left.sum_above(grounds, choices)
        for_person -= np.bincount(pairs.person, grounds, len(held))[pairs.person[choices]]

        # A blocking pair is laid to all the holders that its place ranks lower, and to the empty seats, in equal parts.
        envious = np.flatnonzero(period.envy(held) & (risks > 0))
        lower = period.seats[pairs.place[envious]] - brief.right.sum_above(uses_of(pairs, held) > 0, envious)
        grudges = np.zeros(len(pairs))
        grudges[envious] = risks[envious] * np.where(beats[envious], credit / lower.clip(min=1), 1)
        for_place = brief.right.sum_above(grudges, choices)
        for_place -= np.bincount(pairs.place, grudges, len(cutoffs))[pairs.place[choices]]
        return for_person + for_place

    def _reseated(self, index: int, thorough: bool, calm: bool = False, heat: float = 0) -> Int64s:
        brief, held, random = self.brief, self.plan[index], self.work.random
        period, pairs = brief.periods[index], brief.pairs
        used, blocks = self.uses > uses_of(pairs, held), self.blocks - period.blocking(held)
        risks = self._risks(index, used, blocks, calm)
        cutoffs = period.cutoffs(held)
        allowed = period.open & ~used
        credit = random.random() * P["credit"]
        if not thorough and random.random() < P["safe"]:
            enviers = period.envy(held) & (risks >= 1) & (pairs.right_rank >= cutoffs[pairs.place])
            cutoffs = wandering_cutoffs(period, held, np.flatnonzero(enviers), self.work)
            allowed &= pairs.right_rank <= cutoffs[pairs.place]
        elif not thorough:
            allowed &= (random.random(len(held)) < random.random() ** P["sub"])[pairs.person] | (
                uses_of(pairs, held) > 0
            )
        choices = np.flatnonzero(allowed)
        stays = held[pairs.person[choices]] == choices

        costs = self._estimates(index, cutoffs, risks, choices, credit) - (blocks[choices] > 0)
        costs += random.random(len(choices)) * P["noise"] + brief.dearness[choices] * P["dear"] - P["stay"] * stays
        if heat and not calm:
            costs += (
                P["push"] * heat * pushes(brief, period, cutoffs[pairs.place] - pairs.right_rank, choices, self.work)
            )
        if not thorough:
            short = shortlist(pairs.person[choices], costs, stays)
            choices, costs = choices[short], costs[short]
        whole = np.rint(costs * _RESOLUTION).astype(np.int64)
        heavy = 8 * (int(np.abs(whole).max(initial=0)) + 1)
        waits = self.waits + (held != NOBODY)
        whole += heavy * (
            8 * len(self.plan) * brief.change_costs(index, choices) - (waits - waits.min())[pairs.person[choices]]
        )
        quotas = Quotas.between(0, period.free), Quotas.between(0, period.seats)
        self.work.spend(4 * len(pairs), len(choices) + len(held))
        return brief.holding(
            choices[Network(pairs.person[choices], pairs.place[choices], *quotas).cheapest_of_most(whole) > 0]
        )

    def _exchanged(self, first: int, second: int, full: bool) -> dict[int, Int64s]:
        brief, random = self.brief, self.work.random
        both = np.concatenate([self.plan[first], self.plan[second]])
        chosen = both[both != NOBODY]
        blocks = self.blocks - sum(brief.periods[index].blocking(self.plan[index]) for index in (first, second))
        costs = random.normal(size=len(chosen)) * (P["xnoise"] if full else 10)
        for index, sign in ((first, 1), (second, -1)):
            period, held = brief.periods[index], self.plan[index]
            other = first + second - index
            risks = self._risks(
                index,
                self.uses > 0,
                blocks + P["xo"] * brief.periods[other].blocking(self.plan[other]),
                not self.score.unmet,
            )
            costs += sign * self._estimates(index, period.cutoffs(held), risks, chosen, random.random() * P["credit"])
            costs += sign * 1000 * brief.change_costs(index, chosen)
            costs -= sign * P["xstay"] * random.random() * (held[brief.pairs.person[chosen]] == chosen)
        early = halve(brief, chosen, [first], [second], np.rint(costs * _RESOLUTION).astype(np.int64))
        self.work.spend(6 * len(brief.pairs), 2 * len(chosen))
        return {first: fitted(brief, first, chosen[early]), second: fitted(brief, second, chosen[~early])}


P = dict(
    ex=0.3, credit=1, safe=0.5, sub=2, noise=0.1, dear=0.05, stay=0.0, push=0.5, xnoise=0.3, xstay=1, xo=1, slack=0
)
