import random
from collections import Counter
from functools import cache
from itertools import combinations, islice

import numpy as np
import pytest

from stablerota import Condition, InfeasibleError, InputError, count_chains, load_example, pools, sample_chains
from stablerota.pools import Pool
from stablerota.pools.space import stored_space
from tests.stablerota.pools import brute

# With these seeds and 8 people, the greedy set is below the bound. CP-SAT finds a larger set for two, and refutes one
# for the third.
HARD = (218, 352, 1354)
SEEDS = [*range(150), *HARD]


@cache
def case(seed):
    lists = brute.rivals(seed, (8,)) if seed in HARD else brute.rivals(seed)
    return lists, Pool.from_dict({"people": lists}), brute.stable_matchings(lists)


def side_by_side(lists, copies):
    return {f"{p}.{n}": [f"{q}.{n}" for q in row] for n in range(copies) for p, row in lists.items()}


def test_irving_finds_a_stable_matching_or_the_odd_cycles_that_prevent_one():
    unsolvable = 0
    for lists, pool, stable in map(case, SEEDS):
        matching = pools.stable_matching(pool)
        cycles = pools.odd_cycles(pool)
        ranks = brute.ranks_of(lists)
        assert (matching is None) == bool(cycles) == (not stable)
        if stable:
            assert brute.pairs_of(pool.name_matching(matching)) in stable
            assert pools.blocking_pairs(pool, matching) == []
            continue
        unsolvable += 1
        for cycle in cycles:
            assert len(cycle) % 2
            assert all(ranks[cycle[i - 1]][cycle[i]] < ranks[cycle[i - 1]][cycle[i - 2]] for i in range(len(cycle)))
        gone = {cycle[0] for cycle in cycles}
        assert brute.stable_matchings({p: [q for q in lists[p] if q not in gone] for p in lists if p not in gone})
    assert unsolvable >= 10


def test_large_random_pools_get_a_stable_matching_or_an_odd_cycle():
    outcomes = Counter()
    for seed in range(30):
        keys = np.random.default_rng(seed).random((60, 60)) + 2 * np.eye(60)
        pool = Pool.from_lists(np.argsort(keys)[:, : 59 if seed % 2 else 30])
        matching = pools.stable_matching(pool)
        listed = [chain.places[0].tolist() for chain in pools.stable_matchings(pool)]
        assert matching is None or matching.tolist() in listed
        assert all(pools.blocking_pairs(pool, each) == [] for each in listed)
        assert all(len(cycle) % 2 for cycle in pools.odd_cycles(pool))
        outcomes[matching is None] += 1
    assert min(outcomes[True], outcomes[False]) >= 5


def test_listing_and_counting_give_every_stable_matching_once():
    for lists, pool, stable in map(case, SEEDS):
        chains = list(pools.stable_matchings(pool))
        ranks = brute.ranks_of(lists)
        listed = [brute.pairs_of(chain.matchings[0]) for chain in chains]
        assert (len(listed), set(listed)) == (len(stable), stable)
        assert count_chains(pools.matching_space(pool)).exact == len(stable)
        for chain, matching in zip(chains, listed, strict=True):
            assert chain.total_rank == brute.total_rank(ranks, [matching])
            assert chain.worst_rank == max(
                (ranks[p][q] for pair in matching for p in pair for q in pair - {p}), default=0
            )
    assert max(len(case(seed)[2]) for seed in SEEDS) >= 10


def test_the_largest_disjoint_set_is_found_and_proved():
    lengths = Counter()
    for lists, pool, stable in map(case, SEEDS):
        largest = brute.largest_disjoint_sets(stable)
        solution = pools.solve(pool, seconds=600)
        assert frozenset(map(brute.pairs_of, solution.chain.matchings)) in largest
        assert solution.optimal
        assert solution.bound == len(solution.chain)
        lengths[len(solution.chain)] += 1
        if len(largest) > 1:
            best = pools.solve(pool, best=True)
            ranks = brute.ranks_of(lists)
            assert frozenset(map(brute.pairs_of, best.chain.matchings)) in largest
            assert (best.chain.total_rank, best.least_rank) == (min(brute.total_rank(ranks, s) for s in largest), True)
    assert min(lengths[length] for length in range(5)) >= 3


def test_without_time_the_bound_still_holds_and_nothing_more_is_claimed():
    unproved = 0
    for _, pool, stable in map(case, SEEDS):
        most = len(min(brute.largest_disjoint_sets(stable)))
        solution = pools.solve(pool, seconds=0)
        assert len(solution.chain) <= most <= solution.bound
        unproved += "time ran out" in solution.explanation and not solution.optimal
    assert unproved >= len(HARD)


def test_the_least_overlap_is_found_and_proved():
    overlaps = Counter()
    for seed in SEEDS[:120]:
        _, pool, stable = case(seed)
        size = 2 + seed % 3
        result = pools.small_overlaps(pool, size, seconds=600)
        if len(stable) < size:
            assert result.status == "impossible"
            continue
        least = min(map(brute.overlap, combinations(stable, size)))
        found = set(map(brute.pairs_of, result.chain.matchings))
        assert found <= stable
        assert (len(found), brute.overlap(found), result.overlap, result.optimal) == (size, least, least, True)
        assert not least or pools.small_overlaps(pool, size, least - 1, 600).status == "impossible"
        overlaps[least] += 1
    assert len(overlaps) >= 3


def test_conditions_keep_just_the_matchings_that_meet_them():
    outcomes = Counter()
    for seed in SEEDS:
        lists, pool, stable = case(seed)
        chance = random.Random(seed)
        if len(stable) < 2:
            continue
        asked = [(chance.choice(["use", "avoid", "avoid"]), *chance.sample(sorted(lists), 2)) for _ in range(2)]
        conditions = [Condition(*each) for each in asked]

        def meets(pairs, asked=asked):
            return all((frozenset(pair) in pairs) == (kind == "use") for kind, *pair in asked)

        if wanted := set(filter(meets, stable)):
            assert {brute.pairs_of(chain.matchings[0]) for chain in pools.stable_matchings(pool, conditions)} == wanted
        else:
            with pytest.raises(InfeasibleError, match="There is no stable matching in which"):
                pools.stable_matchings(pool, conditions)
        if sets := {each for each in brute.largest_disjoint_sets(stable) if meets(frozenset().union(*each))}:
            assert frozenset(map(brute.pairs_of, pools.solve(pool, conditions=conditions).chain.matchings)) in sets
        else:
            with pytest.raises(InfeasibleError, match="There is no set of"):
                pools.solve(pool, conditions=conditions)
        outcomes[bool(wanted), bool(sets)] += 1
    assert len(outcomes) == 4


def test_with_ties_only_what_holds_for_the_lists_as_given_is_called_optimal():
    outcomes = Counter()
    for seed in SEEDS[:120]:
        lists = brute.with_ties(brute.rivals(seed, sizes=(3, 4, 5, 6)), seed)
        stable = brute.stable_matchings(lists)
        solution = pools.solve(Pool.from_dict({"people": lists}))
        found = list(map(brute.pairs_of, solution.chain.matchings))
        assert set(found) <= stable
        assert brute.overlap(found) == 0
        assert len(found) == solution.lottery_bound <= len(min(brute.largest_disjoint_sets(stable))) <= solution.bound
        outcomes.update({"optimal": solution.ties_broken and solution.optimal, "redrawn": solution.seed > 0})
        outcomes["open"] += not solution.optimal
    assert min(outcomes[each] for each in ("optimal", "redrawn", "open")) >= 3


def test_a_space_is_stored_split_resumed_and_sampled_like_one_of_chains():
    lists, _, stable = max(map(case, SEEDS), key=lambda each: len(each[2]))
    pool = Pool.from_dict({"people": side_by_side(lists, 3)})
    space = stored_space(pools.matching_space(pool).to_bytes())
    codes, rest = space.batch(space.start, 10**6)
    assert (len(np.unique(space.decode(codes), axis=0)), len(codes), rest) == (len(stable) ** 3, len(codes), None)
    assert np.array_equal(np.vstack([space.batch(part, 10**6)[0] for part in space.split(space.start, 7)]), codes)
    stream = pools.stable_matchings(pool)
    list(islice(stream, 5))
    assert np.array_equal(next(pools.stable_matchings(pool, cursor=stream.cursor)).places, space.decode(codes[5:6])[0])

    small = pools.matching_space(Pool.from_dict({"people": lists}))
    drawn = Counter(map(bytes, sample_chains(small, 100 * len(stable))))
    assert set(drawn) == set(map(bytes, small.batch(small.start, 1000)[0]))
    assert 60 < min(drawn.values()) <= max(drawn.values()) < 140


def test_codes_of_several_words_are_listed_in_rising_order_and_counted():
    lists, _, stable = max(map(case, SEEDS), key=lambda each: len(each[2]))
    pool = Pool.from_dict({"people": side_by_side(lists, 20)})
    space = pools.matching_space(pool)
    assert space.bits > 128
    assert count_chains(space).exact == len(stable) ** 20
    for cursor in space.split(space.start, 3):
        codes, _ = space.batch(cursor, 300)
        numbers = [int.from_bytes(code, "little") for code in codes]
        assert numbers == sorted(set(numbers))
        assert pools.blocking_pairs(pool, space.decode(codes)[-1, 0]) == []


def test_what_is_no_pool_or_no_matching_is_refused():
    with pytest.raises(InputError, match="needs one pool"):
        pools.solve(load_example("small"))
    with pytest.raises(InputError, match='"Bo" is not with "Ann"'):
        pools.blocking_pairs(Pool.from_dict({"people": ["Ann", "Bo"]}), {"Ann": "Bo"})
