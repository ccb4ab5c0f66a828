"""A pool's rotas by exhaustive search, from the definitions. Nothing here comes from the library."""

import random
from collections import Counter
from dataclasses import dataclass
from itertools import combinations

from tests.stablerota.pools import brute


def pairs_in(teams):
    return {frozenset(pair) for team in teams for pair in combinations(team, 2)}


def teams_of(matching):
    """Following the partners from anyone leads back to them in two steps, or in three."""
    teams = {frozenset((who, whom, matching[whom])) for who, whom in matching.items() if whom}
    assert sorted(person for team in teams for person in team) == sorted(who for who in matching if matching[who])
    return frozenset(teams)


def named(teams, people):
    ordered = [sorted(team) for team in teams]
    return dict.fromkeys(people) | {team[at - 1]: person for team in ordered for at, person in enumerate(team)}


@dataclass
class Case:
    lists: dict
    periods: int
    trio: bool
    rules: list
    history: list

    def __post_init__(self):
        self.people, self.ranks = list(self.lists), brute.ranks_of(self.lists)
        self.past = [teams_of(each) for each in self.history]
        self.banned = {frozenset((r["person"], r["place"])) for r in self.rules if r["kind"] == "never"}

    def pins(self, period):
        return {frozenset((r["person"], r["place"])) for r in self.rules if r["kind"] == "at" and r["period"] == period}

    def free(self, period):
        away = {r["person"] for r in self.rules if r["kind"] == "away" and r["period"] == period}
        return [person for person in self.people if person not in away.union(*self.pins(period))]

    def rounds(self, period):
        """Every way to make teams of those who are free."""
        free = self.free(period)
        trios = [()] + [each for each in combinations(free, 3) if self.trio]
        ways = (
            pairs | ({frozenset(trio)} if trio else set())
            for trio in trios
            if all(q in self.ranks[p] for p, q in combinations(trio, 2))
            for pairs in brute.all_matchings(self.ranks, [person for person in free if person not in trio])
        )
        return [teams for teams in ways if not pairs_in(teams) & self.banned]

    def rotas(self, kept=()):
        todo = range(len(kept) + 1, self.periods + 1)
        used = set().union(*map(pairs_in, [*self.past, *kept, *map(self.pins, todo)]))
        rotas = [(list(kept), used)]
        for period in todo:
            ways = [(teams | self.pins(period), pairs_in(teams)) for teams in self.rounds(period)]
            rotas = [([*rota, teams], met | new) for rota, met in rotas for teams, new in ways if not met & new]
        return [rota for rota, _ in rotas]

    def blocking(self, teams, period):
        free = self.free(period)
        own = [team for team in teams if team <= set(free)]
        return brute.blocking(self.ranks, own, free) - self.banned - pairs_in(own)

    def score(self, rota, before=None):
        """Idle seats, changes, how unevenly sitting out and teams of three are shared, unmet blocking pairs, rank."""
        idle = [p for at, teams in enumerate(rota, 1) for p in self.free(at) if not any(p in team for team in teams)]
        waits = Counter(idle + [person for each in self.history for person in each if each[person] is None])
        trios = Counter(person for teams in (*self.past, *rota) for team in teams if len(team) > 2 for person in team)
        blocks = set().union(*(self.blocking(teams, at) for at, teams in enumerate(rota, 1)))
        unmet = blocks - set().union(*map(pairs_in, [*self.past, *rota]))
        rank = sum(self.ranks[p].get(q, 0) for teams in rota for team in teams for p in team for q in team - {p})
        changes = sum(len(set().union(*(old ^ new))) for old, new in zip(before or rota, rota, strict=True))
        return len(idle), changes, *(sum(n * n for n in each.values()) for each in (waits, trios)), len(unmet), rank

    def total_rank(self, rota):
        """The figure, which unlike the score leaves out those who rank nobody."""
        pairs = ((p, q) for teams in rota for team in teams for p in team for q in team - {p})
        return sum(self.ranks[p].get(q, 0) for p, q in pairs if self.lists[p] is not None)


def random_case(seed):
    chance = random.Random(seed)
    lists = brute.rivals(seed, sizes=(3, 4, 5, 5, 5, 6))
    lists = brute.with_ties(lists, seed) if chance.random() < 0.4 else lists
    people, trio = list(lists), chance.random() < 0.4
    periods = chance.randint(1, 3 if len(people) < 6 - trio else 2)
    one, two, three = chance.sample(people, 3)
    rules = [
        {"kind": "never", "person": one, "place": two},
        {"kind": "at", "person": three, "place": one, "period": chance.randint(1, periods)},
        {"kind": "away", "person": two, "period": chance.randint(1, periods)},
    ]
    history = [named([chance.sample(people, chance.choice([2, 2, 3]))], people)] * (chance.random() < 0.3)
    return Case(lists, periods, trio, [rule for rule in rules if chance.random() < 0.3], history)
