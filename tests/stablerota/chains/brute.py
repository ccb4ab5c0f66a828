"""Exhaustive answers from the definitions, for instances with strict lists, and instances to try them on."""

import random
from collections import Counter
from functools import cached_property
from itertools import combinations

from stablerota import Instance


class Brute:
    """The definitions, applied to one instance. A matching is a frozenset of (person, place) names."""

    def __init__(self, document):
        self.left = document["left"]
        self.right = document["right"]
        self.seats = {place: document.get("capacities", {}).get(place, 1) for place in self.right}
        self.acceptable = [
            (person, place) for person, places in self.left.items() for place in places if person in self.right[place]
        ]
        self.instance = Instance.from_dict(document)

    def left_rank(self, person, place):
        return self.left[person].index(place) + 1

    def right_rank(self, person, place):
        return self.right[place].index(person) + 1

    def blocking(self, matching):
        place_of = dict(matching)

        def person_wants(person, place):
            return person not in place_of or self.left_rank(person, place) < self.left_rank(person, place_of[person])

        def place_wants(person, place):
            holders = [holder for holder, held_place in matching if held_place == place]
            if len(holders) < self.seats[place]:
                return True
            return any(self.right_rank(person, place) < self.right_rank(holder, place) for holder in holders)

        return [pair for pair in self.acceptable if person_wants(*pair) and place_wants(*pair)]

    def _envies(self, pair, other_pair):
        """Say whether the person of one pair and the place of another prefer each other. No later choice mends that."""
        person, current = pair
        holder, place = other_pair
        if (person, place) not in self.acceptable:
            return False
        person_prefers = current is None or self.left_rank(person, place) < self.left_rank(person, current)
        return person_prefers and self.right_rank(person, place) < self.right_rank(holder, place)

    def _has_seat(self, partial, place):
        return place is None or sum(taken == place for _, taken in partial) < self.seats[place]

    @cached_property
    def stable(self):
        """Every stable matching, found by giving each person in turn every possible place, or none."""
        partials = [()]
        earlier_options = []
        for person in self.left:
            options = [pair for pair in self.acceptable if pair[0] == person] + [(person, None)]
            clashes = {
                pair: {other for other in earlier_options if self._envies(pair, other) or self._envies(other, pair)}
                for pair in options
            }
            partials = [
                (*partial, pair)
                for partial in partials
                for pair in options
                if clashes[pair].isdisjoint(partial) and self._has_seat(partial, pair[1])
            ]
            earlier_options += options
        matchings = (frozenset((person, place) for person, place in partial if place) for partial in partials)
        return [matching for matching in matchings if not self.blocking(matching)]

    def dominates(self, first, second):
        second_place = dict(second)
        return all(
            self.left_rank(person, place) <= self.left_rank(person, second_place[person]) for person, place in first
        )

    def _can_follow(self, earlier, later):
        return bool(earlier) and not earlier & later and self.dominates(earlier, later)

    @cached_property
    def chains(self):
        """Every longest chain, found by extending all chains until none can be extended."""
        chains = [(matching,) for matching in self.stable]
        followers = {
            earlier: [later for later in self.stable if self._can_follow(earlier, later)] for earlier in self.stable
        }
        while longer := [(*chain, later) for chain in chains for later in followers[chain[-1]]]:
            chains = longer
        return chains

    @cached_property
    def most_disjoint(self):
        """The size of the largest pairwise disjoint set, chain or not."""
        sets = [(index,) for index in range(len(self.stable))]
        size = 0
        while sets:
            size += 1
            sets = [
                (*chosen, new)
                for chosen in sets
                for new in range(chosen[-1] + 1, len(self.stable))
                if not any(self.stable[new] & self.stable[old] for old in chosen)
            ]
        return size

    def scores(self, chain):
        left = [self.left_rank(*pair) for matching in chain for pair in matching]
        right = [self.right_rank(*pair) for matching in chain for pair in matching]
        return sum(left), sum(right), max(left + right, default=0)

    def total_rank(self, chain):
        return sum(self.scores(chain)[:2])

    def pairs(self, places):
        """Convert one of the library's matchings to a set of pairs."""
        return frozenset(pair for pair in self.instance.name_matching(places).items() if pair[1] is not None)

    def chain(self, rows):
        return tuple(map(self.pairs, rows))


def repeats(matchings):
    return sum(len(first & second) for first, second in combinations(matchings, 2))


def uses(matchings):
    return Counter(pair for matching in matchings for pair in matching)


def _opposed_block(chance, tag, size, seats):
    """Make a market whose places like best the people who like them least, which is what gives long chains."""
    by_xor = size == 4 and chance.random() < 0.6
    places = [f"w{index}{tag}" for index in range(size)]
    left = {}
    for index in range(size * seats):
        first = index % size
        order = [first ^ step if by_xor else (first + step) % size for step in range(size)]
        left[f"m{index}{tag}"] = [places[choice] for choice in order]
    right = {}
    for place in places:
        shuffled = chance.sample(list(left), len(left))
        right[place] = sorted(shuffled, key=lambda person, place=place: -left[person].index(place))
    return left, right, dict.fromkeys(places, seats)


def _disturb_one_list(chance, left, right):
    """Swap two neighbours in a random list, or drop an entry, or add one that need not be returned."""
    side, other = chance.choice([(left, right), (right, left)])
    ranking = side[chance.choice(list(side))]
    draw = chance.random()
    if draw < 0.6 and len(ranking) > 1:
        position = chance.randrange(len(ranking) - 1)
        ranking[position : position + 2] = ranking[position + 1], ranking[position]
    elif draw < 0.8 and ranking:
        ranking.pop(chance.choice([-1, chance.randrange(len(ranking))]))
    else:
        stranger = chance.choice(list(other))
        if stranger not in ranking:
            ranking.insert(chance.randint(0, len(ranking)), stranger)


# The blocks of an instance, each as (places, seats of a place).
SHAPES = [
    [(3, 1)],
    [(4, 1)],
    [(5, 1)],
    [(6, 1)],
    [(2, 2)],
    [(3, 2)],
    [(2, 3)],
    [(4, 2)],
    [(2, 1), (4, 1)],
    [(2, 2), (3, 1)],
]


def random_document(seed):
    """Make opposed markets, roughened by swaps, short lists, one-sided entries, spare people and odd capacities."""
    chance = random.Random(seed)
    left = {}
    right = {}
    seats = {}
    for tag, (size, seats_of_place) in zip("ab", chance.choice(SHAPES), strict=False):
        block_left, block_right, block_seats = _opposed_block(chance, tag, size, seats_of_place)
        left |= block_left
        right |= block_right
        seats |= block_seats
    if chance.random() < 0.3:
        left["spare"] = chance.sample(list(right), 2)
        for place in left["spare"]:
            right[place].insert(chance.randint(len(right[place]) - 1, len(right[place])), "spare")
    if chance.random() < 0.3:
        right["extra"] = chance.sample(list(left), 2)
        seats["extra"] = chance.choice([0, 0, 1, 10**15])
        for person in right["extra"]:
            end = len(left[person])
            left[person].insert(chance.choice([0, 1, end, end]), "extra")
    for _ in range(chance.choice([0, 1, 2, 3, 5, 20])):
        _disturb_one_list(chance, left, right)
    shuffled_left = dict(chance.sample(list(left.items()), len(left)))
    return {"left": shuffled_left, "right": right, "capacities": seats}
