import random
from collections import Counter
from itertools import combinations_with_replacement, product

import numpy as np
import pytest

import stablerota as sr
from tests.stablerota.chains.brute import Brute, repeats, uses


def test_the_cases_include_long_chains_with_every_complication(cases):
    long = [case for case in cases if case.most_disjoint > 1]
    assert len(long) > 200
    assert sum(case.most_disjoint > 3 for case in long) > 40
    assert sum(len(case.chains) > 2 for case in long) > 40
    assert sum(any(1 < seats < 9 for seats in case.seats.values()) for case in long) > 50
    assert sum(len(case.stable[0]) < len(case.left) for case in long) > 20
    assert sum(len(case.acceptable) < sum(map(len, case.left.values())) for case in long) > 20
    assert sum(case.most_disjoint == 1 and len(case.stable) > 2 for case in cases) > 20


def test_blocking_pairs_are_those_of_the_definition(cases):
    chance = random.Random(0)
    unstable = 0
    for case in cases:
        matching = {}
        for person, place in chance.sample(case.acceptable, len(case.acceptable)):
            has_room = list(matching.values()).count(place) < case.seats[place]
            if chance.random() < 0.7 and person not in matching and has_room:
                matching[person] = place
        expected = case.blocking(set(matching.items()))
        assert sr.blocking_pairs(case.instance, matching) == expected
        if expected:
            unstable += 1
            with pytest.raises(sr.InputError, match="not stable"):
                sr.next_disjoint(case.instance, matching)
    assert 100 < unstable < len(cases)


def test_gale_shapley_gives_each_side_its_best_stable_matching(cases):
    for case in cases:
        first, last = (case.pairs(sr.stable_matching(case.instance, side)) for side in ("left", "right"))
        assert {first, last} <= set(case.stable)
        assert all(case.dominates(first, other) and case.dominates(other, last) for other in case.stable)


@pytest.mark.parametrize(("side", "pick"), [("left", min), ("right", max)])
def test_algorithm_1_gives_the_largest_disjoint_set_that_is_best_for_its_side(cases, side, pick):
    for case in cases:
        chain = sr.disjoint_matchings(case.instance, side)
        found = case.chain(chain.places)
        assert len(chain) == case.most_disjoint
        assert found == pick(case.chains, key=lambda other: case.scores(other)[0])
        assert (chain.left_rank, chain.right_rank, chain.worst_rank) == case.scores(found)


def test_the_bottleneck_has_k_pairs_and_meets_every_stable_matching(cases):
    for case in cases:
        pairs = set(sr.bottleneck(case.instance))
        if case.stable[0]:
            assert len(pairs) == case.most_disjoint
            assert all(pairs & matching for matching in case.stable)
        else:
            assert not pairs


def test_every_longest_chain_is_listed_once_with_its_scores_and_counted(cases):
    for case in cases:
        chains = list(sr.maximum_chains(case.instance))
        assert Counter(case.chain(chain.places) for chain in chains) == Counter(case.chains)
        assert all((c.left_rank, c.right_rank, c.worst_rank) == case.scores(case.chain(c.places)) for c in chains)
        assert sr.count_chains(case.instance).exact == len(case.chains)


def test_the_plain_algorithm_3_lists_the_same_chains(cases):
    for case in cases:
        assert Counter(map(case.chain, sr.plain_chains(case.instance))) == Counter(case.chains)


def test_all_stable_matchings_are_listed_and_those_between_two(cases):
    chance = random.Random(0)
    for case in cases:
        assert Counter(map(case.pairs, sr.stable_matchings(case.instance))) == Counter(case.stable)
        upper, lower = chance.choices(case.stable, k=2)
        listing = sr.stable_matchings(case.instance, between=(dict(upper), dict(lower)))
        if case.dominates(upper, lower):
            expected = [m for m in case.stable if case.dominates(upper, m) and case.dominates(m, lower)]
            assert Counter(map(case.pairs, listing)) == Counter(expected)
        else:
            with pytest.raises(sr.InputError, match="must dominate"):
                list(listing)


def test_the_closed_sets_of_the_rotation_poset_are_the_stable_matchings(cases):
    for case in cases:
        poset = sr.rotation_poset(case.instance)
        reached = []
        for applied in product([False, True], repeat=len(poset)):
            if all(applied[earlier] or not applied[later] for earlier, later in poset.arcs):
                matching = dict(case.pairs(sr.stable_matching(case.instance)))
                for person, old, new in (move for r in np.flatnonzero(applied) for move in poset.moves(r)):
                    assert matching[person] == old
                    matching[person] = new
                reached.append(frozenset(matching.items()))
        assert Counter(reached) == Counter(case.stable)


def test_dominance_meet_and_join_are_those_of_the_lattice(cases):
    chance = random.Random(0)
    for case in cases:
        a, b = chance.choices(case.stable, k=2)
        given = case.instance, dict(a), dict(b)
        assert sr.dominates(*given) == case.dominates(a, b)
        assert sr.dominates(*given, strictly=True) == (bool(a) and case.dominates(a, b) and not a & b)
        above = [m for m in case.stable if case.dominates(m, a) and case.dominates(m, b)]
        below = [m for m in case.stable if case.dominates(a, m) and case.dominates(b, m)]
        assert case.pairs(sr.meet(*given)) == max(above, key=lambda m: case.scores([m])[0])
        assert case.pairs(sr.join(*given)) == min(below, key=lambda m: case.scores([m])[0])


def test_sorting_any_collection_gives_a_chain_of_stable_matchings_with_the_same_pairs(cases):
    chance = random.Random(0)
    for case in cases:
        collection = chance.choices(case.stable, k=4)
        chain = case.chain(sr.sort_into_chain(case.instance, map(dict, collection)).places)
        assert set(chain) <= set(case.stable)
        assert all(map(case.dominates, chain, chain[1:]))
        assert uses(chain) == uses(collection)


def test_the_next_disjoint_matching_is_the_nearest_on_either_side(cases):
    chance = random.Random(0)
    for case in cases:
        given = chance.choice(case.stable)
        apart = sorted((m for m in case.stable if m and not m & given), key=lambda m: case.scores([m])[0])
        later = [m for m in apart if case.dominates(given, m)]
        earlier = [m for m in apart if case.dominates(m, given)]
        for side, expected in ("left", later[:1]), ("right", earlier[-1:]):
            found = sr.next_disjoint(case.instance, dict(given), side)
            assert ([] if found is None else [case.pairs(found)]) == expected


def test_gs_lists_drop_just_the_pairs_beyond_the_extreme_matchings(cases):
    for case in cases[:200]:
        first, last = (case.pairs(sr.stable_matching(case.instance, side)) for side in ("left", "right"))
        by_left = set()
        by_right = set()
        last_place = dict(last)
        for person, place in case.acceptable:
            holders = [holder for holder, held_place in first if held_place == place]
            better_holders = sum(case.right_rank(holder, place) < case.right_rank(person, place) for holder in holders)
            if better_holders < case.seats[place]:
                by_left.add((person, place))
            if person not in last_place or case.left_rank(person, place) <= case.left_rank(person, last_place[person]):
                by_right.add((person, place))
        for side, expected in ("left", by_left), ("right", by_right), (None, by_left & by_right):
            reduced = Brute(sr.gs_lists(case.instance, side).to_dict())
            assert set(reduced.acceptable) == expected
        assert set(reduced.stable) == set(case.stable)


def random_conditions(chance, case):
    pairs = [pair for matching in case.stable for pair in sorted(matching)] * 3 + case.acceptable
    kinds = chance.choices(["use", "avoid", "at"], k=chance.randint(0, 3) if pairs else 0)
    return [
        sr.Condition(kind, *chance.choice(pairs), chance.randint(1, case.most_disjoint) if kind == "at" else None)
        for kind in kinds
    ]


def meets(chain, condition):
    pair = condition.person, condition.place
    if condition.kind == "at":
        return pair in chain[condition.matching - 1]
    return (pair in uses(chain)) == (condition.kind == "use")


@pytest.mark.slow
def test_conditions_narrow_listing_counting_and_every_kind_of_best(cases):
    chance = random.Random(0)
    outcomes = Counter()
    for case in [case for case in cases if len(case.chains) > 1] * 4 + cases[:40]:
        conditions = random_conditions(chance, case)
        wanted = [chain for chain in case.chains if all(meets(chain, c) for c in conditions)]
        if not wanted:
            outcomes["none"] += 1
            with pytest.raises(sr.InfeasibleError, match="There is no longest chain in which"):
                sr.chain_space(case.instance, conditions)
            continue
        outcomes["all" if wanted == case.chains else "some"] += 1
        assert Counter(case.chain(c.places) for c in sr.maximum_chains(case.instance, conditions)) == Counter(wanted)
        assert sr.count_chains(sr.chain_space(case.instance, conditions)).exact == len(wanted)

        costs = {pair: chance.randint(-8, 8) / 4 for pair in case.acceptable if chance.random() < 0.4}
        scored = {chain: (*case.scores(chain), sum(costs.get(p, 0) for p in uses(chain))) for chain in wanted}
        for best, key in {
            "total": lambda left, right, worst, cost: left + right,
            "left": lambda left, right, worst, cost: left,
            "right": lambda left, right, worst, cost: right,
            "worst": lambda left, right, worst, cost: (worst, left + right),
            "cost": lambda left, right, worst, cost: (cost, left + right),
        }.items():
            solution = sr.solve(
                case.instance, best=best, costs=costs if best == "cost" else None, conditions=conditions
            )
            found = scored[case.chain(solution.chain.places)]
            assert key(*found) == min(key(*scores) for scores in scored.values())
        assert solution.cost == found[3]
    assert min(outcomes[outcome] for outcome in ("none", "some", "all")) > 100


def test_fewest_repeats_is_best_over_all_collections(cases):
    chance = random.Random(0)
    for case in cases:
        periods = chance.randint(1, 6 if len(case.stable) < 7 else 3)
        costs = chance.choice([None, {pair: chance.randint(-3, 3) for pair in case.acceptable}])

        def key(matchings, case=case, costs=costs):
            cost = sum(costs[pair] * times for pair, times in uses(matchings).items()) if costs else 0
            return repeats(matchings), cost, case.total_rank(matchings)

        found = case.chain(sr.fewest_repeats(case.instance, periods, costs).places)
        assert len(found) == periods
        assert set(found) <= set(case.stable)
        assert key(found) == min(map(key, combinations_with_replacement(case.stable, periods)))
