import random
from itertools import permutations

import pytest

from stablerota import families
from stablerota.examples import load_example
from stablerota.rota import plan_rota
from tests.stablerota.rota.definitions import Checker, back_to_back, filled, uses
from tests.stablerota.rota.samples import document, planned, rules_for, small_document


def objective(checker, matchings):
    return checker.repeats(matchings), checker.total_rank(matchings)


def score(checker, matchings):
    waiting = sum(wait**2 for wait in checker.waits(matchings))
    return -filled(matchings), checker.repeats(matchings), waiting, checker.total_rank(matchings)


@pytest.mark.slow
@pytest.mark.parametrize("with_rules", [False, True])
def test_with_strict_lists_a_stable_rota_equals_brute_force(with_rules):
    varied = 0
    for seed in range(200):
        lists, periods = small_document(seed), 1 + seed % 5
        rules = rules_for(lists, periods, seed) if with_rules else None
        checker, rota = Checker(lists, periods, rules), planned(lists, periods, "stable", rules)
        checker.verify(rota)
        best = min(objective(checker, each) for each in checker.stable_rotas())
        assert (rota["repeats"], rota["total_rank"], rota["optimal"], rota["lower_bound"]) == (*best, True, best[0]), (
            seed
        )
        varied += len(checker.stable_matchings(1)) > 1
    assert varied > 25


@pytest.mark.slow
@pytest.mark.parametrize("ties", [0, 0.4])
def test_costs_come_after_repeats_and_before_ranks(ties):
    mattered = 0
    for seed in range(50):
        lists, periods, chance = document(seed, 4, 4, ties=ties), 1 + seed % 2, random.Random(seed)
        rules = rules_for(lists, periods, seed, count=seed % 3, kinds=("away", "closed"))
        costs = {(m, w): chance.choice([-1.5, 0, 0.25, 7]) for m in lists["left"] for w in lists["right"]}
        checker, rota = Checker(lists, periods, rules), planned(lists, periods, "stable", rules, costs=costs)
        checker.verify(rota)
        rotas = list(checker.stable_rotas())
        priced = [sum(costs[pair] * count for pair, count in uses(each).items()) for each in rotas]
        best = min(
            (checker.repeats(each), cost, checker.total_rank(each)) for each, cost in zip(rotas, priced, strict=True)
        )
        assert (rota["repeats"], rota["cost"], rota["total_rank"]) == best, seed
        mattered += best[::2] != min(objective(checker, each) for each in rotas)
    assert mattered > 5


@pytest.mark.parametrize("effort", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_with_ties_the_lower_bound_holds_and_optimal_is_claimed_only_when_true(effort):
    claims = set()
    for seed in range(120):
        lists, periods = small_document(seed, ties=(0.3, 0.6)[seed % 2], most=4), 1 + seed % 3
        rules = rules_for(lists, periods, seed) if seed % 5 < 2 else None
        checker, rota = Checker(lists, periods, rules), planned(lists, periods, "stable", rules, effort=effort)
        checker.verify(rota)
        scores = [score(checker, each) for each in checker.stable_rotas()]
        fewest = min(each[1] for each in scores)
        assert rota["lower_bound"] <= fewest, seed
        found = score(checker, rota["matchings"])
        if effort or rota["optimal"]:
            assert found == min(scores), seed
        if effort:
            assert rota["optimal"] == (rota["repeats"] == fewest), seed
        claims.add(rota["optimal"])
    assert claims == {True, False}


def test_a_seat_is_never_left_empty_just_to_avoid_a_repeat():
    lists = {"left": {"Ann": [["ICU", "ER"]], "Bo": ["ICU"]}, "right": {"ICU": None, "ER": None}}
    rota = planned(lists, 2, "stable")
    assert rota["matchings"] == [{"Ann": "ER", "Bo": "ICU"}] * 2
    assert (rota["repeats"], rota["lower_bound"], rota["optimal"]) == (2, 0, False)


def test_ties_give_variety_that_one_lottery_cannot():
    rota = plan_rota(load_example("wards"), 6)
    Checker(rota.instance.to_dict(), 6).verify(rota.to_json())
    assert rota.lower_bound <= rota.repeats <= 112


def test_a_single_tie_does_not_hide_the_variety_of_a_long_chain():
    lists = families.cyclic(30).to_dict()
    first, second, *rest = lists["left"]["m1"]
    lists["left"]["m1"] = [[first, second], *rest]
    assert planned(lists, 28, "stable", effort=0.01)["repeats"] == 0


def test_when_places_like_everyone_equally_the_best_rota_is_found_and_proved():
    lists = document(0, 60, 12, capacities=(5,), opposed=False)
    lists["right"] = dict.fromkeys(lists["right"])
    rota = planned(lists, 5, "stable", effort=0.1)
    Checker(lists, 5).verify(rota)
    assert (rota["repeats"], rota["optimal"]) == (0, True)


@pytest.mark.slow
def test_uniform_1000_is_solved_exactly():
    rota = plan_rota(families.uniform(1000), 4)
    assert (rota.repeats, rota.optimal, rota.blocking_pairs) == (1580, True, [0] * 4)


def test_no_other_order_of_the_periods_has_fewer_repeats_back_to_back():
    for seed in range(60):
        lists, periods = small_document(seed), 3 + seed % 3
        rules = rules_for(lists, periods, seed, count=seed % 2)
        checker, matchings = Checker(lists, periods, rules), planned(lists, periods, "stable", rules)["matchings"]
        alike = [[rule | {"period": 0} for rule in rules["rules"] if rule.get("period") == t] for t in checker.periods]
        orders = (order for order in permutations(range(periods)) if [alike[index] for index in order] == alike)
        last = rules["history"][-1:]
        assert back_to_back(last + matchings) == min(
            back_to_back(last + [matchings[i] for i in order]) for order in orders
        ), seed


@pytest.mark.parametrize("periods", [7, 13, 104])
def test_separate_parts_of_a_market_are_ordered_separately(periods):
    lists = {"left": {}, "right": {}}
    for size in (2, 3, 5):
        for side, rankings in families.cyclic(size).to_dict().items():
            lists[side] |= {
                f"{name}.{size}": [f"{other}.{size}" for other in ranking] for name, ranking in rankings.items()
            }
    rota = planned(lists, periods, "stable")
    Checker(lists, periods).verify(rota)
    assert back_to_back(rota["matchings"]) == 0
