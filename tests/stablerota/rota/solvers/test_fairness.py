"""Waiting, luck and seats are shared as a planner would expect."""

import random
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from benchmarks import programmes
from stablerota.preferences.instance import Instance
from stablerota.rota import MODES, Rules, plan_rota
from stablerota.rota.solvers.core.prices import Prices
from tests.stablerota.rota.samples import document
from tests.stablerota.rota.solvers.oracle import Oracle


def unranked(people, seats):
    return Instance.from_dict({"left": people, "right": dict.fromkeys(seats), "capacities": seats})


@pytest.mark.parametrize("mode", MODES)
def test_everyone_sits_out_once(mode):
    rota = plan_rota(unranked({name: ["*"] for name in "abcdefgh"}, {"Red": 3, "Blue": 3}), 4, mode)
    # A rotating rota has only two places for each.
    assert rota.waits.tolist() == [2 if mode == "rotate" else 1] * 8
    assert len({sum(map(bool, each.values())) for each in rota.matchings}) == 1


@pytest.mark.parametrize("mode", MODES)
def test_someone_who_was_left_out_before_gets_a_seat(mode):
    instance = unranked({name: ["*"] for name in ("Ada", "Ben", "Cai")}, {"Desk": 1, "Gate": 1})
    rules = Rules(history=[{"Ada": None, "Ben": "Desk", "Cai": "Gate"}] * 2)
    assert all(plan_rota(instance, 1, mode, rules=rules, seed=seed).matchings[0]["Ada"] for seed in range(3))


@pytest.mark.parametrize("mode", MODES)
def test_each_gets_one_of_the_two_popular_places(mode):
    order = ["Sail", "Climb", "Knit", "Chess"]
    rota = plan_rota(unranked(dict.fromkeys("abcd", order), dict.fromkeys(order, 1)), 2, mode)
    assert rota.ranks.sum(axis=0).tolist() == [5] * 4


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("seats", "place"), [(0, None), (1, "Film")])
def test_someone_who_gave_no_answer_takes_only_a_spare_seat(mode, seats, place):
    instance = unranked({"Cai": [], "Ada": ["Clay"], "Ben": ["Clay", "Film"]}, {"Clay": 2, "Film": seats})
    rota = plan_rota(instance, 1, mode, last_choice=True)
    assert rota.matchings == [{"Cai": place, "Ada": "Clay", "Ben": "Clay"}]


@pytest.mark.parametrize("effort", [0, 1])
def test_a_stable_rota_with_an_empty_seat_is_not_called_best(effort):
    left = {"Ada": [["Elm", "Fir"]], "Ben": [["Elm", "Fir"]], "Cai": [["Fir", "Ash", "Elm"]]}
    right = {"Ash": ["Cai"], "Elm": ["Cai", ["Ada", "Ben"]], "Fir": ["Ada", ["Cai", "Ben"]]}
    rotas = [plan_rota(Instance.from_dict({"left": left, "right": right}), 1, seed=n, effort=effort) for n in range(6)]
    assert {(rota.filled, rota.optimal) for rota in rotas} - {(3, True), (2, False), (3, False)} == set()
    assert all(rota.filled == 3 and rota.optimal for rota in rotas) or not effort


@pytest.mark.parametrize("mode", ["rotate", "fair"])
def test_electives_come_near_the_least_rank_and_fair_helps_the_worst_off(mode):
    lists = programmes.electives(200).lists
    rota, oracle = plan_rota(Instance.from_dict(lists), 4, mode), Oracle(lists, 4)
    assert oracle.is_allowed(rota.matchings)
    assert (oracle.filled(rota.matchings), oracle.repeats(rota.matchings)) == (-800, 0)
    assert rota.bounds["people_rank"] == 4146
    assert oracle.people_rank(rota.matchings) <= (4146 if mode == "rotate" else 4146 * 1.02)
    assert oracle.worst_mean_rank(rota.matchings) <= (35 if mode == "rotate" else 29) / 4


@pytest.mark.parametrize("mode", MODES)
def test_small_costs_count_beside_a_huge_one(mode):
    for seed in range(4):
        lists, chance = document(seed, 3, 3, ties=1.0), random.Random(seed)
        costs = {pair: chance.randint(1, 4) for pair in product(lists["left"], lists["right"])} | {("m0", "w0"): 1e12}
        rota, oracle = plan_rota(Instance.from_dict(lists), 1, mode, costs=costs), Oracle(lists, 1, costs=costs)
        assert (rota.cost, rota.optimal) == (oracle.best(oracle.rotas(), mode)[0]["cost"], True)


def test_prices_order_rotas_as_the_costs_do_or_say_that_they_may_not():
    instance, exact = Instance.from_dict(document(0, 2, 3)), 0
    pairs = list(product(instance.left.names, instance.right.names))
    for seed in range(60):
        chance = random.Random(seed)
        values = [chance.choice([0, 1e6, 7e12, -1e12, 1e40]) + chance.choice([0, 0.5, 1, -3]) for _ in pairs]
        prices = Prices.of(instance, dict(zip(pairs, values, strict=True)), 1)
        whole = prices.table.values(*np.divmod(np.arange(6), 3)).tolist()
        sums = [
            (Fraction(str(values[a])) + Fraction(str(values[b])), whole[a] + whole[b])
            for a in range(3)
            for b in (3, 4, 5)
        ]
        alike = all((x < y) == (p < q) for (x, p), (y, q) in product(sums, sums))
        assert alike or not prices.exact, seed
        exact += prices.exact
    assert exact > 50


def test_costs_that_had_to_be_rounded_are_not_claimed_least():
    lists = document(0, 3, 3, ties=1.0)
    costs = {pair: np.pi ** (n / 3) for n, pair in enumerate(product(lists["left"], lists["right"]))}
    rota = plan_rota(Instance.from_dict(lists), 1, "fair", costs=costs)
    assert (rota.optimal, rota.proved[-1], "cost" in rota.bounds) == (False, "evenness", False)
