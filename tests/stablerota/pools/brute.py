"""Stable matchings of a pool by exhaustive search, from the definitions. Nothing here comes from the library."""

import math
import random
from itertools import combinations


def ranks_of(lists):
    """Return ranks[p][q] for the pairs in which each lists the other. A nested list is a tie, and None ties all."""
    listed = {}
    for person, choices in lists.items():
        listed[person] = {}
        everyone_else = [other for other in lists if other != person]
        ties = [everyone_else] if choices is None else choices
        for tie in ties:
            rank = len(listed[person]) + 1
            listed[person] |= dict.fromkeys(tie if isinstance(tie, list) else [tie], rank)
    return {p: {q: rank for q, rank in row.items() if p in listed[q]} for p, row in listed.items()}


def all_matchings(ranks, people):
    if not people:
        return [frozenset()]
    first, *rest = people
    paired = [
        others | {frozenset((first, mate))}
        for mate in rest
        if mate in ranks[first]
        for others in all_matchings(ranks, [person for person in rest if person != mate])
    ]
    return paired + all_matchings(ranks, rest)


def blocking(ranks, teams, people):
    """Find the blocking pairs. Those in a team of three compare with the partner whom they like less."""
    worst = dict.fromkeys(people, math.inf)
    for team in teams:
        for person in team:
            worst[person] = max(ranks[person][mate] for mate in team - {person})
    return {
        frozenset((p, q))
        for p, q in combinations(people, 2)
        if q in ranks[p] and ranks[p][q] < worst[p] and ranks[q][p] < worst[q]
    }


def stable_matchings(lists):
    ranks = ranks_of(lists)
    people = list(lists)
    return {matching for matching in all_matchings(ranks, people) if not blocking(ranks, matching, people)}


def total_rank(ranks, matchings):
    return sum(ranks[p][q] for teams in matchings for team in teams for p in team for q in team - {p})


def largest_disjoint_sets(matchings):
    sets = {frozenset()}
    while larger := {
        chosen | {new} for chosen in sets for new in matchings - chosen if not any(new & old for old in chosen)
    }:
        sets = larger
    return sets


def overlap(matchings):
    return max((len(one & other) for one, other in combinations(matchings, 2)), default=0)


def pairs_of(named):
    assert all(partner is None or named[partner] == person for person, partner in named.items())
    return frozenset(frozenset(pair) for pair in named.items() if pair[1] is not None)


def rivals(seed, sizes=(3, 4, 5, 6, 6, 7, 8, 8, 8)):
    """Make lists with many stable matchings: two camps who like least those who like them most, with noise and gaps."""
    chance = random.Random(seed)
    size = chance.choice(sizes)
    noise = chance.choice([0, 0.05, 0.2, 2])
    gaps = chance.choice([0, 0, 0, 0.1, 0.3])  # The share of entries that are left out.
    own_camp_penalty = chance.choice([0, 0.3, 0.7, 1])
    by_xor = size in (4, 8) and chance.random() < 0.4

    def distance(p, q):
        step = (q - p) % size / size
        if by_xor:
            step = (p ^ q) / size if p % 2 else 1 - (p ^ q) / size
        if p % 2 == q % 2:
            step += own_camp_penalty
        return step + chance.gauss(0, noise)

    names = [f"p{number}" for number in chance.sample(range(size), size)]
    rows = [sorted(set(range(size)) - {p}, key=lambda q, p=p: distance(p, q)) for p in range(size)]
    return dict(sorted((names[p], [names[q] for q in row if chance.random() >= gaps]) for p, row in enumerate(rows)))


def with_ties(lists, seed):
    chance = random.Random(seed)
    tied = {}
    for person, choices in lists.items():
        ties = []
        for choice in choices:
            if not ties or chance.random() < 0.7:
                ties.append([])
            ties[-1].append(choice)
        tied[person] = ties if chance.random() < 0.9 else None
    return tied
