"""Ordering a stable rota's periods, so that few people have the same place twice in a row.

This is a travelling salesman's path. The distance between two periods is the number of people who have the same place
in both, and the path starts from the last period of the history. A period may only change places with one of its
*kind*, which means one with the same pins, leave and seats.
"""

from itertools import combinations

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s, Int64s, Ints
from stablerota.rota.model.judging import RotaJudge
from stablerota.rota.period import WORST, uses_of
from stablerota.rota.rules.compiled import CompiledRules
from stablerota.rota.solvers.core.budget import Budget

# Up to this many periods, the best order is found exactly. The work doubles with each period.
_MOST_PERIODS_FOR_EXACT = 12
# With more periods than that, a local search runs from this many starting orders.
_STARTS = 3
# Ordering one part of the market takes about periods**3 steps. Past this total, some parts are ordered together.
_MOST_WORK = 2_000_000
# The most parts that are ordered separately, however few the periods.
_MOST_PARTS = 500


def spread_repeats(judged: RotaJudge, budget: Budget) -> Int32s:
    """Reorder the periods of a plan, separately in each part of the market that cannot affect the others."""
    places = judged.places.copy()
    periods, people_count = places.shape
    kinds = _period_kinds(judged.compiled, periods)
    history = judged.compiled.history_places
    last_of_history = history[-1] if len(history) else np.full(people_count, NOBODY)
    most_parts = min(max(_MOST_WORK // periods**3, 1), _MOST_PARTS)
    parts = _independent_parts(judged) % most_parts
    changes_place = (places != places[0]).any(axis=0)

    order_by_distances: dict[bytes, Ints] = {}
    for part in np.unique(parts[changes_place]):
        budget.checkpoint()
        people = np.flatnonzero(changes_place & (parts == part))
        rows = np.vstack([places[:, people], last_of_history[people]])
        # The last row and column are those of the history.
        distances = np.array([((rows == row) & (row != NOBODY)).sum(axis=1) for row in rows])
        key = distances.tobytes()
        if key not in order_by_distances:
            is_short = periods <= _MOST_PERIODS_FOR_EXACT
            order = _exact_order(distances, kinds) if is_short else _searched_order(distances, kinds, budget)
            order_by_distances[key] = order
        places[:, people] = rows[order_by_distances[key]]
    return places


def _period_kinds(compiled: CompiledRules, periods: int) -> Ints:
    """By period: the first period that has the same pins, leave and seats."""
    tables = (compiled.pinned, compiled.away, compiled.capacities)
    keys = [b"".join(table[index].tobytes() for table in tables) for index in range(periods)]
    return np.array([keys.index(key) for key in keys])


def _independent_parts(judged: RotaJudge) -> Int64s:
    """A label for each person. People who could share or envy each other's places, in any order, get the same label."""
    pairs = judged.compiled.instance.pairs
    places = judged.places
    people_count = places.shape[1]
    place_count = len(judged.compiled.instance.right)
    worst_ranks = np.zeros(people_count, np.int64)
    loosest_cutoffs = np.zeros(place_count, np.int64)
    for index in range(len(places)):
        market, held = judged.market(index)
        worst_ranks = np.maximum(worst_ranks, market.present_ranks(held))
        loosest_cutoffs = np.maximum(loosest_cutoffs, market.cutoffs(held))

    changes_place = (places != places[0]).any(axis=0)
    could_block = (pairs.left_rank < worst_ranks[pairs.person]) & (pairs.right_rank < loosest_cutoffs[pairs.place])
    is_used = uses_of(pairs, judged.held_pairs) > 0
    changes_people = np.bincount(pairs.place[is_used & changes_place[pairs.person]], minlength=place_count) > 0
    links = np.flatnonzero((is_used | could_block) & changes_place[pairs.person] & changes_people[pairs.place])
    edges = np.array([pairs.person[links], people_count + pairs.place[links]])
    labels = _components(people_count + place_count, edges)
    return np.unique(labels[:people_count], return_inverse=True)[1]


def _components(node_count: int, edges: Ints) -> Int64s:
    """By node: the least node of its connected component. `edges` has one row for each end."""
    labels = np.arange(node_count)
    while (labels[edges[0]] != labels[edges[1]]).any():
        np.minimum.at(labels, labels[edges].max(axis=0), labels[edges].min(axis=0))
        while (labels != labels[labels]).any():
            labels = labels[labels]
    return labels


def _exact_order(distances: Int64s, kinds: Ints) -> Ints:
    """The shortest path, by Held and Karp's dynamic programme over the sets of periods that come first."""
    count = len(kinds)
    periods = np.arange(count)
    subsets = np.arange(1 << count)
    sizes = np.bitwise_count(subsets)
    # By subset and period: the length of the shortest path through that subset that ends at that period.
    shortest = np.full((len(subsets), count), np.int64(WORST))
    shortest[1 << periods, periods] = np.where(kinds == kinds[0], distances[count, :count], WORST)
    for position in range(1, count):
        prefixes = subsets[sizes == position]
        for period in periods[kinds == kinds[position]]:
            bit = 1 << period
            without = prefixes[(prefixes & bit) == 0]
            shortest[without | bit, period] = (shortest[without] + distances[:count, period]).min(axis=1)

    backwards = []
    remaining = len(subsets) - 1
    distance_to_next = np.zeros(count, np.int64)
    while remaining:
        # Of equally good periods take the last, so that an order which is already best stays as it is.
        lengths = shortest[remaining] + distance_to_next
        last = count - 1 - int(lengths[::-1].argmin())
        backwards.append(last)
        remaining ^= 1 << last
        distance_to_next = distances[:count, last]
    return np.array(backwards[::-1])


def _searched_order(distances: Int64s, kinds: Ints, budget: Budget) -> Ints:
    """A short path, by steepest descent from the present order and from a few random ones."""
    count = len(kinds)
    moves = _reorderings(kinds)
    results = []
    for start in range(_STARTS):
        order = np.arange(count)
        if start > 0:
            for kind in np.unique(kinds):
                order[kinds == kind] = budget.random.permutation(order[kinds == kind])
        while True:
            budget.checkpoint()
            between = distances[np.ix_(order, order)]
            lengths = distances[count, order[moves[:, 0]]] + between[moves[:, :-1], moves[:, 1:]].sum(axis=1)
            best_move = lengths.argmin()
            if best_move == 0:
                break
            order = order[moves[best_move]]
        results.append((lengths[0], start, order))
    return min(results)[2]


def _reorderings(kinds: Ints) -> Ints:
    """The permutations that swap two periods or reverse a run, within kinds. The first row changes nothing."""
    count = len(kinds)
    moves = [np.arange(count)]
    for first, last in combinations(range(count), 2):
        swap = np.arange(count)
        swap[[first, last]] = last, first
        reversal = np.arange(count)
        reversal[first : last + 1] = np.arange(last, first - 1, -1)
        moves += [move for move in (swap, reversal) if (kinds[move] == kinds).all()]
    return np.array(moves, np.int8)
