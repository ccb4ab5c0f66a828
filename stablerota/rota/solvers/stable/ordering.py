"""The order of a stable rota's periods, chosen so that few people have the same place twice in a row."""

from itertools import combinations

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s, Int64s, Ints
from stablerota.rota.model.judging import Judged
from stablerota.rota.period import WORST, uses_of
from stablerota.rota.solvers.core.budget import Budget

_MOST_FOR_EXACT = 12
_RESTARTS = 3
# Ordering one part takes about periods**3 steps. Past this total, parts are ordered together.
_WORK = 2_000_000
_MOST_PARTS = 500


def spread_repeats(judged: Judged, budget: Budget) -> Int32s:
    """Reorder the periods that have the same rules, separately in parts of the market that cannot affect each other."""
    compiled, places = judged.compiled, judged.places.copy()
    rows = [
        b"".join(each[index].tobytes() for each in (compiled.pinned, compiled.away, compiled.capacities))
        for index in range(len(places))
    ]
    kinds = np.array([rows.index(row) for row in rows])
    last = compiled.history_places[-1:]
    parts = _parts(judged) % min(max(_WORK // len(places) ** 3, 1), _MOST_PARTS)
    movers = (places != places[0]).any(axis=0)
    orders: dict[bytes, Ints] = {}
    for part in np.unique(parts[movers]):
        budget.checkpoint()
        people = np.flatnonzero(movers & (parts == part))
        # The final row is the last period of the history, which comes just before the first.
        own = np.vstack([places[:, people], last[:, people] if len(last) else np.full(len(people), NOBODY)])
        shared = np.array([((own == row) & (row != NOBODY)).sum(axis=1) for row in own])
        if (key := shared.tobytes()) not in orders:
            orders[key] = _exact(shared, kinds) if len(kinds) <= _MOST_FOR_EXACT else _descent(shared, kinds, budget)
        places[:, people] = own[orders[key]]
    return places


def _parts(judged: Judged) -> Int64s:
    """A label for each person. Those who could meet or envy each other's places, in any order, share one."""
    pairs, places = judged.compiled.instance.pairs, judged.places
    people, count = places.shape[1], len(judged.compiled.instance.right)
    worst, loosest = np.zeros(people, np.int64), np.zeros(count, np.int64)
    for index in range(len(places)):
        period, held = judged.market(index)
        worst = np.maximum(worst, period.own_ranks(held))
        loosest = np.maximum(loosest, period.cutoffs(held))
    movers = (places != places[0]).any(axis=0)
    could_block = (pairs.left_rank < worst[pairs.person]) & (pairs.right_rank < loosest[pairs.place])
    used = uses_of(pairs, judged.held) > 0
    changing = np.bincount(pairs.place[used & movers[pairs.person]], minlength=count) > 0
    links = np.flatnonzero((used | could_block) & movers[pairs.person] & changing[pairs.place])
    ends = np.array([pairs.person[links], people + pairs.place[links]])
    labels = np.arange(people + count)
    while (labels[ends[0]] != labels[ends[1]]).any():
        np.minimum.at(labels, labels[ends].max(axis=0), labels[ends].min(axis=0))
        while (labels != labels[labels]).any():
            labels = labels[labels]
    return np.unique(labels[:people], return_inverse=True)[1]


def _exact(shared: Int64s, kinds: Ints) -> Ints:
    """Held and Karp's programme over the sets of periods that come first."""
    count = len(kinds)
    sets, periods = np.arange(1 << count), np.arange(count)
    sizes = np.bitwise_count(sets)
    least = np.full((len(sets), count), np.int64(WORST))
    least[1 << periods, periods] = np.where(kinds == kinds[0], shared[count, :count], WORST)
    for position in range(1, count):
        starts = sets[sizes == position]
        for period in periods[kinds == kinds[position]]:
            without = starts[starts >> period & 1 == 0]
            least[without | 1 << period, period] = (least[without] + shared[:count, period]).min(axis=1)
    order, rest, following = [], len(sets) - 1, np.zeros(count, np.int64)
    while rest:
        # Of equals take the last, which leaves an order that is already best as it is.
        order.append(count - 1 - int((least[rest] + following)[::-1].argmin()))
        rest, following = rest ^ 1 << order[-1], shared[:count, order[-1]]
    return np.array(order[::-1])


def _descent(shared: Int64s, kinds: Ints, budget: Budget) -> Ints:
    """Swap two periods, or reverse a run of them, while that helps; from a few starts."""
    count = len(kinds)
    moves = [np.arange(count)]
    for first, last in combinations(range(count), 2):
        swap, reversal = np.arange(count), np.arange(count)
        swap[[first, last]] = last, first
        reversal[first : last + 1] = np.arange(last, first - 1, -1)
        moves += [move for move in (swap, reversal) if (kinds[move] == kinds).all()]
    table, results = np.array(moves, np.int8), []
    for restart in range(_RESTARTS):
        order = np.arange(count)
        for kind in np.unique(kinds) if restart else ():
            order[kinds == kind] = budget.random.permutation(order[kinds == kind])
        while True:
            budget.checkpoint()
            within = shared[np.ix_(order, order)]
            costs = shared[count, order[table[:, 0]]] + within[table[:, :-1], table[:, 1:]].sum(axis=1)
            if not (best := costs.argmin()):
                break
            order = order[table[best]]
        results.append((costs[0], restart, order))
    return min(results)[2]
