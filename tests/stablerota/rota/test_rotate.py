import random
from itertools import count

import pytest

from tests.stablerota.rota.definitions import Checker, filled
from tests.stablerota.rota.samples import document, planned, rules_for


@pytest.mark.slow
def test_a_rotating_rota_fills_what_the_maximum_flow_allows_even_with_no_search():
    short = 0
    for seed in range(150):
        chance = random.Random(seed)
        shape = {"ties": chance.choice([0, 0.5]), "listed": chance.choice([0.5, 0.7, 1]), "opposed": False}
        lists = document(seed, chance.randint(1, 25), chance.randint(1, 10), capacities=(0, 1, 1, 2, 3), **shape)
        periods = chance.randint(1, 9)
        rules = rules_for(lists, periods, seed, kinds=("never",)) if seed % 2 else None
        checker, rota = Checker(lists, periods, rules), planned(lists, periods, "rotate", rules, effort=0)
        checker.verify(rota)
        assert rota["filled"] == rota["fill_bound"] == checker.maximum_flow(periods), seed
        one = checker.maximum_flow(1)
        longest = next(t for t in count() if not one or checker.maximum_flow(t + 1) < (t + 1) * one)
        assert rota["repeat_free_periods"] == longest, seed
        short += periods > longest
    assert short > 30


@pytest.mark.parametrize("with_rules", [False, True])
def test_a_small_rotating_rota_equals_brute_force_on_fill_fairness_and_unmet_pairs(with_rules):
    unmet = 0
    for seed in range(60):
        people, places, periods = [(4, 3, 1), (4, 4, 1), (4, 3, 2), (5, 2, 2), (3, 2, 3)][seed % 5]
        lists = document(seed, people, places, ties=0.3 * (seed % 2), listed=0.8, capacities=(1, 1, 2), opposed=False)
        rules = rules_for(lists, periods, seed) if with_rules else None
        checker, rota = Checker(lists, periods, rules), planned(lists, periods, "rotate", rules)
        checker.verify(rota)
        rotas = list(checker.repeat_free_rotas())
        most = max(map(filled, rotas))
        scores = [(checker.waits(each), checker.unmet(each)) for each in rotas if filled(each) == most]
        assert rota["filled"] == rota["fill_bound"] == most, seed
        assert (checker.waits(rota["matchings"]), rota["unmet_blocking_pairs"]) == min(scores), seed
        assert rota["optimal"], seed
        unmet += rota["unmet_blocking_pairs"] > 0
    assert unmet > 3


@pytest.mark.parametrize("effort", [0, 0.05])
def test_with_too_few_seats_everyone_sits_out_as_often_even_if_all_places_rank_them_last(effort):
    lists = document(0, 50, 10, capacities=(4,), opposed=False)
    lists["right"] = {place: list(lists["left"]) for place in lists["right"]}
    checker, rota = Checker(lists, 7), planned(lists, 7, "rotate", effort=effort)
    checker.verify(rota)
    assert checker.waits(rota["matchings"]) == [2] * 20 + [1] * 30


def test_with_more_periods_than_places_every_period_is_still_staffed():
    lists = document(0, 12, 4, capacities=(3,), opposed=False)
    rota = planned(lists, 6, "rotate")
    assert [filled([matching]) for matching in rota["matchings"]] == [8] * 6
    assert (rota["repeat_free_periods"], rota["unmet_blocking_pairs"]) == (4, 0)


@pytest.mark.slow
def test_under_many_rules_the_fill_still_reaches_its_proved_bound():
    for seed in range(12):
        lists = document(seed, 30, 8, ties=0.3, listed=0.85, capacities=(3, 4, 5), opposed=False)
        rules = rules_for(lists, 6, seed, count=30)
        rota = planned(lists, 6, "rotate", rules, effort=0.1)
        Checker(lists, 6, rules).verify(rota)
        assert rota["filled"] == rota["fill_bound"], seed


def test_a_repeat_that_rules_ask_for_is_kept_and_named():
    lists = {"left": {"Ann": ["ICU", "ER"]}, "right": {"ICU": None, "ER": None}}
    rota = planned(lists, 3, "rotate", {"rules": [{"kind": "at", "person": "Ann", "place": "ICU", "period": [1, 3]}]})
    assert [matching["Ann"] for matching in rota["matchings"]] == ["ICU", "ER", "ICU"]
    assert '"Ann is at ICU in period 1" and "Ann is at ICU in period 3"' in rota["notes"][-1]


def test_the_search_cuts_unmet_pairs_and_keeps_the_fill_the_fairness_and_the_rules():
    lists = document(3, 50, 10, capacities=(4,), opposed=False)
    rules = rules_for(lists, 5, 3, count=8)
    checker = Checker(lists, 5, rules)
    first, searched = (planned(lists, 5, "rotate", rules, effort=effort) for effort in (0, 0.2))
    checker.verify(searched)
    assert searched["filled"] == searched["fill_bound"]
    assert checker.waits(searched["matchings"]) <= checker.waits(first["matchings"])
    assert searched["unmet_blocking_pairs"] < 0.6 * first["unmet_blocking_pairs"]
