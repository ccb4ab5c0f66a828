"""Rotas from their definitions, in plain Python over the JSON forms. Nothing here comes from the library."""

from collections import Counter
from itertools import combinations_with_replacement, pairwise, product
from math import comb


def _ranks(ranking, everyone):
    if ranking is None:
        return dict.fromkeys(everyone, 1)
    ranks = {}
    for tie in ranking:
        ranks |= dict.fromkeys(tie if isinstance(tie, list) else [tie], len(ranks) + 1)
    return ranks


def uses(matchings):
    """How many periods each pair of a person and a place is together."""
    return Counter(pair for matching in matchings for pair in matching.items() if pair[1] is not None)


def filled(matchings):
    return uses(matchings).total()


def back_to_back(matchings):
    """How many times someone stays at one place from a period to the next."""
    return sum(len(uses([one]) & uses([next_one])) for one, next_one in pairwise(matchings))


def changes(before, after):
    return sum(old.get(person) != new[person] for old, new in zip(before, after, strict=True) for person in new)


class Checker:
    """Judges rotas for some lists and rules, which are given in their JSON forms. Periods count from 1."""

    def __init__(self, document, periods, rules=None):
        self.people = list(document["left"])
        self.places = list(document["right"])
        self.left = {person: _ranks(ranking, self.places) for person, ranking in document["left"].items()}
        self.right = {place: _ranks(ranking, self.people) for place, ranking in document["right"].items()}
        self.periods = range(1, periods + 1)
        self.history = uses((rules or {}).get("history", []))
        self.capacity = {
            (place, period): document.get("capacities", {}).get(place, 1)
            for place in self.places
            for period in self.periods
        }
        self.never = set()
        self.settled = {}
        for rule in (rules or {}).get("rules", []):
            if rule["kind"] == "never":
                self.never.add((rule["person"], rule["place"]))
            elif rule["kind"] in ("at", "away"):
                self.settled[rule["person"], rule["period"]] = rule.get("place")
            else:
                self.capacity[rule["place"], rule["period"]] = rule.get("capacity", 0)
        self.open = {
            person: [
                place
                for place in self.left[person]
                if person in self.right[place] and (person, place) not in self.never
            ]
            for person in self.people
        }

    def options(self, person, period):
        """The places that a person may have in a period. None is no place."""
        return [self.settled[person, period]] if (person, period) in self.settled else [*self.open[person], None]

    def fits(self, matching, period):
        return all(
            count <= self.capacity[place, period] for place, count in Counter(matching.values()).items() if place
        )

    def is_valid(self, matching, period):
        obeyed = all(matching[person] in self.options(person, period) for person in self.people)
        return obeyed and self.fits(matching, period)

    def blocking(self, matching, period):
        free = [person for person in self.people if (person, period) not in self.settled]
        heads = Counter(matching.values())
        worst = Counter()
        taken = Counter(matching[person] for person in self.people if person not in free)
        for person in free:
            if place := matching[person]:
                worst[place] = max(worst[place], self.right[place][person])
        return {
            (person, place)
            for person in free
            for place in self.open[person]
            if taken[place] < self.capacity[place, period]
            if matching[person] is None or self.left[person][place] < self.left[person][matching[person]]
            if heads[place] < self.capacity[place, period] or self.right[place][person] < worst[place]
        }

    def repeats(self, matchings):
        return sum(
            comb(self.history[pair] + times, 2) - comb(self.history[pair], 2) for pair, times in uses(matchings).items()
        )

    def total_rank(self, matchings):
        return sum(
            times * (self.left[person][place] + self.right[place][person])
            for (person, place), times in uses(matchings).items()
        )

    def unmet(self, matchings):
        """The number of pairs that block in some period and are never together."""
        ever = set().union(*map(self.blocking, matchings, self.periods))
        return len(ever - set(uses(matchings)) - set(self.history))

    def waits(self, matchings):
        """Each person's periods without a place, most first."""
        free = [
            (person, period)
            for person in self.people
            for period in self.periods
            if (person, period) not in self.settled
        ]
        counts = Counter(person for person, period in free if matchings[period - 1][person] is None)
        return sorted((counts[person] for person in self.people), reverse=True)

    def is_repeat_free(self, matchings):
        """Only a rule may put someone where they have been before."""
        seen = uses(matchings) + self.history
        chosen = [
            (person, place)
            for period in self.periods
            for person, place in matchings[period - 1].items()
            if place and (person, period) not in self.settled
        ]
        return all(seen[pair] == 1 for pair in chosen)

    def verify(self, printed):
        """Check a rota's JSON: that it is allowed, keeps its mode's promise, and reports true figures."""
        matchings = printed["matchings"]
        assert len(matchings) == len(self.periods)
        assert all(list(matching) == self.people for matching in matchings)
        assert all(map(self.is_valid, matchings, self.periods))
        assert printed["blocking_pairs"] == [
            len(self.blocking(matchings[period - 1], period)) for period in self.periods
        ]
        assert printed["unmet_blocking_pairs"] == self.unmet(matchings)
        assert printed["repeats"] == self.repeats(matchings)
        assert printed["total_rank"] == self.total_rank(matchings)
        assert printed["filled"] == filled(matchings)
        if printed["mode"] == "stable":
            assert not any(printed["blocking_pairs"])
        elif printed["mode"] == "rotate":
            assert self.is_repeat_free(matchings)

    def matchings(self, period):
        """Every matching that the lists, the rules and the capacities allow in a period."""
        rows = product(*(self.options(person, period) for person in self.people))
        matchings = (dict(zip(self.people, row, strict=True)) for row in rows)
        return [matching for matching in matchings if self.fits(matching, period)]

    def stable_matchings(self, period):
        return [matching for matching in self.matchings(period) if not self.blocking(matching, period)]

    def stable_rotas(self):
        """Every stable rota; where all periods have the same stable matchings, in one order only."""
        choices = [self.stable_matchings(period) for period in self.periods]
        if all(each == choices[0] for each in choices):
            return combinations_with_replacement(choices[0], len(choices))
        return product(*choices)

    def repeat_free_rotas(self):
        return filter(self.is_repeat_free, product(*map(self.matchings, self.periods)))

    def maximum_flow(self, periods):
        """The most pairs when each person has so many turns and each seat so many holders, by augmenting paths."""
        holders = {place: set() for place in self.places}

        def seat(person, seen):
            for place in self.open[person]:
                if place in seen or person in holders[place] or self.history[person, place]:
                    continue
                seen.add(place)
                if len(holders[place]) >= periods * self.capacity[place, 1]:
                    moved = next((other for other in sorted(holders[place]) if seat(other, seen)), None)
                    if moved is None:
                        continue
                    holders[place].remove(moved)
                holders[place].add(person)
                return True
            return False

        return sum(seat(person, set()) for _ in range(periods) for person in self.people)
