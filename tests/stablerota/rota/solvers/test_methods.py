"""The tables of methods: their names, the record of which ran, and that no claim depends on an optional one."""

import random
import re
from functools import cache

import pytest

from benchmarks.method_problems import Request, random_pool, seeded_pool_request, seeded_request
from benchmarks.methods import ALL_METHODS, switched_off, trials_of
from stablerota import Instance, families
from stablerota.pools import Pool
from stablerota.rota import MODES, Rota, Rule, Rules, plan_rota, replan
from tests.stablerota.pools import brute_rotas
from tests.stablerota.rota.samples import document
from tests.stablerota.rota.solvers.cases import KINDS, Case
from tests.stablerota.rota.solvers.oracle import Oracle

NAMES = [method.name for method in ALL_METHODS]
OPTIONAL = {method.name for method in ALL_METHODS if method.optional}
# People, places and periods.
TINY = (10, 5, 4)
VISITS = Rules([Rule("visits", place="w1", min=1)])


@cache
def examples():
    """Seeded problems that between them run every method, each with its rota."""
    requests = [
        seeded_request("tiny", TINY, 0, "stable"),
        seeded_request("tiny", TINY, 1, "stable"),
        seeded_request("tiny", TINY, 2, "stable").with_effort(0.02),
        seeded_request("tiny", TINY, 1, "rotate").with_effort(0.01),
        seeded_request("tiny", TINY, 5, "fair"),
        seeded_request("small", (24, 6, 4), 4, "fair").with_effort(0.02),
        seeded_request("small", (18, 6, 3), 2, "fair").with_effort(0.4),
        seeded_request("tiny", TINY, 1, "rotate").with_effort(0.2),
        Request("visits", families.cyclic(3), 3, "fair", {"rules": VISITS, "effort": 0}),
        seeded_pool_request(0).with_effort(0.02),
        seeded_pool_request(1).with_effort(0.02),
    ]
    return [(request, request.plan()) for request in requests]


def test_each_method_has_a_plain_name_of_its_own_and_one_sentence():
    assert len(set(NAMES)) == len(NAMES)
    for method in ALL_METHODS:
        assert re.fullmatch(r"[a-z]+(_[a-z]+)*", method.name)
        assert re.fullmatch(r"[A-Z][^.]+\.", method.description)
        assert method.supports.__name__ != "<lambda>"


def test_every_method_is_run_by_some_problem_and_is_listed_once():
    for request, rota in examples():
        assert len(set(rota.methods)) == len(rota.methods), request.name
    assert {name for _, rota in examples() for name in rota.methods} == set(NAMES)


def test_a_rota_lists_the_methods_that_ran_in_order_and_keeps_them_in_its_json():
    instance = families.cyclic(3)
    rota = plan_rota(instance, 3)
    assert rota.methods == ("minimum_cut", "period_ordering")
    assert rota.to_json()["methods"] == ["minimum_cut", "period_ordering"]
    assert Rota.from_json(instance, rota.to_json()).methods == rota.methods
    assert plan_rota(instance, 3, "fair").methods[:2] == ("pooled_flow", "reweighting")


def test_a_replan_lists_only_its_own_methods():
    instance = families.cyclic(3)
    earlier = plan_rota(instance, 3)
    assert replan(instance, earlier, 2).methods == ()
    rota = replan(instance, earlier, 2, rules=Rules([Rule("closed", place="w1", period=2)]))
    assert "minimum_cut" in rota.methods
    assert "period_ordering" not in rota.methods


def test_a_pool_lists_its_methods_too():
    pool = Pool.from_dict({"people": list("abcdef")})
    earlier = plan_rota(pool, 5)
    assert earlier.methods == ("stable_rounds", "round_robin")
    rota = replan(pool, earlier, 2, rules=Rules([Rule("away", "a", period=3)]))
    assert rota.methods[0] == "stable_rounds"
    assert "round_robin" not in rota.methods


def check_claims(rota, oracle, rivals):
    """The rota keeps the hard rules, and no rival that equals it on the earlier objectives disproves a claim."""
    assert oracle.is_allowed(rota.matchings)
    assert not oracle.rules_broken(rota.matchings)
    rivals = [rota.matchings, *rivals]
    for name in oracle.order(rota.mode):
        measure = getattr(oracle, name)
        value = measure(rota.matchings)
        best = min(map(measure, rivals))
        # The figures on blocking pairs judge a kept period by its own lists, which the oracle does not know.
        if name in rota.bounds and not ("blocking" in name and oracle.kept):
            assert (-rota.bounds[name] if name == "filled" else rota.bounds[name]) <= best + 1e-9, name
        if rota.mode == "fair" and name == "people_rank":
            assert name not in rota.proved or value <= 1.02 * best
            return
        assert name not in rota.proved or value == best, name
        rivals = [rival for rival in rivals if measure(rival) == value]


@pytest.mark.parametrize("mode", MODES)
def test_without_any_optional_method_no_claim_is_false_by_brute_force(mode):
    left_out = set()
    for seed in range(12):
        chance = random.Random(seed)
        case = Case.random(seed, chance.sample(KINDS, seed % 3))
        case = case.replanned(seed) if seed % 4 == 3 else case
        oracle = case.oracle()
        valid = [rota for rota in oracle.rotas() if not oracle.rules_broken(rota)]
        if not valid:
            continue
        for name in OPTIONAL.intersection(case.planned(mode, effort=0.1).methods):
            with switched_off(name):
                rota = case.planned(mode, effort=0.1)
            assert name not in rota.methods
            check_claims(rota, oracle, valid)
            left_out.add(name)
    assert len(left_out) > 2


def test_without_any_optional_method_a_pool_claims_nothing_false_by_brute_force():
    left_out = set()
    for seed in range(12):
        case = brute_rotas.random_case(seed)
        pool = Pool.from_dict({"people": case.lists})
        rules = Rules.from_dict({"rules": case.rules, "history": case.history})
        request = Request("", pool, case.periods, "rotate", {"rules": rules, "trio": case.trio, "effort": 0.02})
        rotas = case.rotas()
        best = min(map(case.score, rotas))
        objectives = ["filled", "changes", "waiting", "trios", "unmet_blocking_pairs", "total_rank"]
        for name in OPTIONAL.intersection(request.plan().methods):
            with switched_off(name):
                rota = request.plan()
            teams = [brute_rotas.teams_of(matching) for matching in rota.matchings]
            assert teams in rotas, (seed, name)
            for objective, value, least in zip(objectives, case.score(teams), best, strict=True):
                assert objective not in rota.proved or value == least, (seed, name, objective)
            left_out.add(name)
    assert len(left_out) > 2


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(OPTIONAL))
def test_without_an_optional_method_a_larger_rota_keeps_its_rules_and_its_claims_stand(name):
    request, reference = next((request, rota) for request, rota in examples() if name in rota.methods)
    with switched_off(name):
        rota = request.plan()
    assert name not in rota.methods
    if isinstance(request.instance, Pool):
        assert rota.repeats == 0
        assert rota.fill_bound >= reference.filled
        return
    rules = rota.rules.to_dict()
    earlier = request.earlier and request.earlier.matchings
    lists = request.instance.to_dict()
    oracle = Oracle(lists, rota.periods, rules["rules"], rules.get("history", ()), None, earlier, len(rota.kept))
    check_claims(rota, oracle, [reference.matchings])


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_annealing_leaves_far_fewer_unmet_blocking_pairs_than_the_flows_alone(seed):
    instance = Instance.from_dict(document(seed, 30, 8, capacities=(3,), ties=0.3 * (seed - 1), opposed=False))
    rota = plan_rota(instance, 4, "rotate", seed=seed)
    with switched_off("annealing"):
        flows_alone = plan_rota(instance, 4, "rotate", seed=seed)
    assert "annealing" in rota.methods
    assert (rota.filled, sorted(rota.waits)) == (flows_alone.filled, sorted(flows_alone.waits))
    assert rota.unmet_blocking_pairs <= flows_alone.unmet_blocking_pairs / 2


@pytest.mark.parametrize("seed", range(3))
def test_the_fairest_flow_fills_more_seats_in_a_replan_with_no_search(seed):
    instance = Instance.from_dict(document(seed, 60, 8, listed=0.8, capacities=(7, 8), opposed=False))
    request = Request("", instance, 5, "rotate", {"effort": 0}).as_replan(Rule("closed", place="w0", period=2))
    rota = request.plan()
    with switched_off("fairest_flow"):
        assert request.plan().filled < rota.filled


@pytest.mark.parametrize("seed", range(3))
def test_the_fill_search_pairs_more_people_in_a_pool_with_short_lists(seed):
    pool = random_pool(random.Random(seed), 40, listed=0.45)
    rota = plan_rota(pool, 8, effort=0.1)
    with switched_off("pool_fill_search"):
        assert plan_rota(pool, 8, effort=0.1).filled < rota.filled


def test_the_benchmark_reports_what_a_method_adds():
    trials = {trial.method: trial for trial in trials_of(Request("", families.cyclic(3), 6, "stable", {}))}
    ordering = trials["period_ordering"]
    assert (ordering.objective, ordering.value_with, ordering.value_without) == ("same place twice in a row", 0, 9)
