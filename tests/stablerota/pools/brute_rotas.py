"""A pool's rotas by exhaustive search, from the definitions. Nothing here comes from the library."""

import random
from collections import Counter
from dataclasses import dataclass
from functools import cache
from itertools import combinations, permutations

from tests.stablerota.pools import brute


def pairs_in(teams):
    return {frozenset(pair) for team in teams for pair in combinations(team, 2)}


def teams_of(matching):
    """Following the partners from anyone leads back to them in two steps, or in three."""
    teams = {frozenset((who, whom, matching[whom])) for who, whom in matching.items() if whom}
    assert sorted(person for team in teams for person in team) == sorted(who for who in matching if matching[who])
    return frozenset(teams)


def named(teams, people):
    """The matching by name of some teams, in which each member has the next."""
    ordered = [sorted(team) for team in teams]
    return dict.fromkeys(people) | {team[at - 1]: person for team in ordered for at, person in enumerate(team)}


@dataclass
class PoolCase:
    """A pool's lists, rules and history in their JSON forms. A team is a frozenset, and a round is a set of teams."""

    lists: dict
    periods: int
    trio: bool
    rules: list
    history: list

    def __post_init__(self):
        self.people = list(self.lists)
        self.ranks = brute.ranks_of(self.lists)
        self.past = [teams_of(each) for each in self.history]
        self.banned = {frozenset((rule["person"], rule["place"])) for rule in self.rules if rule["kind"] == "never"}
        # Thousands of rotas are made from the same few rounds.
        self.free = cache(self.free)
        self.blocking = cache(self.blocking)

    def pins(self, period):
        return {
            frozenset((rule["person"], rule["place"]))
            for rule in self.rules
            if rule["kind"] == "at" and rule["period"] == period
        }

    def free(self, period):
        away = {rule["person"] for rule in self.rules if rule["kind"] == "away" and rule["period"] == period}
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
        """Every rota without a repeat that begins with the `kept` rounds."""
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
        """The planner's aims, in their order. Less is better.

        They are the periods sat out, the changes, how unevenly sitting out and teams of three are shared, the unmet
        blocking pairs and the total rank.
        """
        sitting_out = []
        blocking = set()
        for period, teams in enumerate(rota, 1):
            sitting_out += [person for person in self.free(period) if not any(person in team for team in teams)]
            blocking |= self.blocking(frozenset(teams), period)
        sat_out_before = [person for matching in self.history for person in matching if matching[person] is None]
        waits = Counter(sitting_out + sat_out_before)
        all_rounds = [*self.past, *rota]
        trios = Counter(person for teams in all_rounds for team in teams if len(team) > 2 for person in team)
        unmet = blocking - set().union(*map(pairs_in, all_rounds))
        rank = sum(self.ranks[person].get(partner, 0) for person, partner in _partners_in(rota))
        changes = sum(len(set().union(*(old ^ new))) for old, new in zip(before or rota, rota, strict=True))
        return len(sitting_out), changes, _sum_of_squares(waits), _sum_of_squares(trios), len(unmet), rank

    def total_rank(self, rota):
        """The figure, which unlike the score leaves out those who rank nobody."""
        pairs = [(person, partner) for person, partner in _partners_in(rota) if self.lists[person] is not None]
        return sum(self.ranks[person].get(partner, 0) for person, partner in pairs)


def _partners_in(rota):
    """Each person with each of their partners, once for each round."""
    return [pair for teams in rota for team in teams for pair in permutations(team, 2)]


def _sum_of_squares(counts):
    return sum(count * count for count in counts.values())


def random_case(seed):
    chance = random.Random(seed)
    lists = brute.rivals(seed, sizes=(3, 4, 5, 5, 5, 6))
    lists = brute.with_ties(lists, seed) if chance.random() < 0.4 else lists
    people = list(lists)
    trio = chance.random() < 0.4
    # The search for every rota is too slow for three periods of a larger pool.
    most_people_for_three_periods = 4 if trio else 5
    periods = chance.randint(1, 3 if len(people) <= most_people_for_three_periods else 2)
    one, two, three = chance.sample(people, 3)
    rules = [
        {"kind": "never", "person": one, "place": two},
        {"kind": "at", "person": three, "place": one, "period": chance.randint(1, periods)},
        {"kind": "away", "person": two, "period": chance.randint(1, periods)},
    ]
    earlier_team = chance.sample(people, chance.choice([2, 2, 3]))
    history = [named([earlier_team], people)] if chance.random() < 0.3 else []
    return PoolCase(lists, periods, trio, [rule for rule in rules if chance.random() < 0.3], history)
