import json
import threading

import pytest

from stablerota import families, read_instance, solve
from stablerota.errors import InfeasibleError, InputError
from stablerota.examples import EXAMPLES, load_example
from stablerota.preferences.instance import Instance
from stablerota.rota import MODES, Rota, Rules, plan_both, plan_rota, rota_from_chain
from tests.stablerota.rota.definitions import Checker
from tests.stablerota.rota.samples import document, planned, rules_for
from tests.support.needs import shared_cases

WARD = {"left": {"Ann": ["ICU", "ER"], "Bo": ["ICU", "ER"], "Cy": ["ER"]}, "right": {"ICU": None, "ER": None}}


def rule(kind, *values):
    fields = {"never": "person place", "at": "person place period", "away": "person period"}
    return {"kind": kind} | dict(zip(fields.get(kind, "place period capacity").split(), values, strict=False))


@pytest.mark.parametrize("mode", MODES)
def test_every_rota_with_ties_and_rules_passes_the_independent_checker(mode):
    for seed in range(15):
        shape = {"ties": seed % 3 / 3, "listed": (1, 0.7)[seed % 2], "capacities": (0, 1, 2, 3, 10**18)[: 3 + seed % 3]}
        lists = document(seed, 24, 9, opposed=seed % 4 == 0, **shape)
        periods = 1 + seed % 7
        rules = rules_for(lists, periods, seed, count=12)
        Checker(lists, periods, rules).verify(planned(lists, periods, mode, rules, effort=0.03))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("lists", "periods"),
    [
        ({"left": {"Ann": []}, "right": {"ICU": None}}, 2),
        ({"left": {"Ann": ["ICU"]}, "right": {"ICU": None}, "capacities": {"ICU": 0}}, 2),
        ({"left": {"Ann": None, "Bo": None}, "right": {"Ann": None, "Bo": None}, "capacities": {"Bo": 10**18}}, 3),
        (WARD, 104),
    ],
)
def test_odd_markets_and_the_longest_rota_can_be_planned(lists, periods, mode):
    Checker(lists, periods).verify(planned(lists, periods, mode, effort=0.05))


@pytest.mark.slow
@pytest.mark.parametrize(("mode", "most_repeats"), [("stable", 500), ("rotate", 0)])
def test_real_preferences_fill_every_period_with_no_unmet_blocking_pair(mode, most_repeats):
    folder = shared_cases("wpi-2018")
    instance = read_instance(
        *(folder / f"{name}.csv" for name in ("student_preference", "project_preference", "project_capacity"))
    )
    rota = plan_rota(instance, 4, mode)
    Checker(instance.to_dict(), 4).verify(rota.to_json())
    assert rota.filled == 3708
    assert rota.unmet_blocking_pairs == 0
    assert rota.repeats <= most_repeats


@pytest.mark.parametrize("mode", MODES)
def test_the_same_seed_gives_the_same_rota_and_another_seed_another(mode):
    lists = document(0, 30, 10, ties=0.6, capacities=(2, 3), opposed=False)
    first, again, other = (planned(lists, 4, mode, seed=seed, effort=0.15) for seed in (5, 5, 6))
    assert first == again
    assert first["matchings"] != other["matchings"]


@pytest.mark.parametrize("mode", MODES)
def test_a_rota_is_rebuilt_from_its_json(mode):
    rules = {"rules": [rule("away", "Ann", 2)], "history": [{"Cy": "ER", "Gone": "ICU"}]}
    printed = json.loads(json.dumps(planned(WARD, 3, mode, rules, costs={("Bo", "ICU"): 2.5})))
    assert Rota.from_json(Instance.from_dict(WARD), printed, Rules.from_dict(rules)).to_json() == printed


def test_progress_rises_to_one_in_the_callers_thread():
    calls = []
    plan_both(load_example("small"), 3, progress=lambda done: calls.append((done, threading.current_thread())))
    shares, threads = zip(*calls, strict=True)
    assert list(shares) == sorted(shares)
    assert shares[-1] == 1
    assert set(threads) == {threading.current_thread()}


def test_progress_can_cancel_a_long_search():
    def progress(done):
        if 0 < done < 1:
            raise TimeoutError

    instance = Instance.from_dict(document(0, 200, 20, ties=0.5, capacities=(10,)))
    threads = threading.active_count()
    with pytest.raises(TimeoutError):
        plan_rota(instance, 104, effort=100, progress=progress)
    assert threading.active_count() == threads


def test_a_chain_becomes_a_rota_that_comes_round_again():
    instance = families.cyclic(3)
    chain = solve(instance).chain
    assert rota_from_chain(instance, chain).matchings == chain.matchings
    longer = rota_from_chain(instance, chain.matchings, 5)
    assert longer.matchings == (chain.matchings * 2)[:5]
    assert longer.repeats == 6
    with pytest.raises(InputError, match="not all stable"):
        rota_from_chain(instance, [{"m1": "w1"}])


def test_the_examples_are_what_their_descriptions_say():
    sizes = {key: (len(load_example(key).left), len(solve(load_example(key)).chain)) for key in EXAMPLES}
    assert sizes == {"wards": (24, 1), "small": (4, 3), "many-chains": (23, 3), "long-listing": (30, 4)}
    with pytest.raises(InputError, match="wards, small"):
        load_example("ward")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"periods": 0}, "from 1 to 104, not 0"),
        ({"periods": 105}, "from 1 to 104, not 105"),
        ({"periods": True}, "whole number"),
        ({"mode": "best"}, "not 'best'"),
        ({"seed": -1}, "seed"),
        ({"effort": float("nan")}, "effort"),
        ({"costs": {("Anne", "ICU"): 1}}, 'Did you mean "Ann"'),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        plan_rota(Instance.from_dict(WARD), **{"periods": 2} | options)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"rule": []}, "nothing else"),
        ({"rules": [rule("away", "Ann", 1), "x"]}, "Rule 2: A rule is an object"),
        ({"rules": [{"kind": "off"}]}, 'not "off"'),
        ({"rules": [rule("away", "Ann")]}, "needs a period"),
        ({"rules": [rule("away", "Ann", "1")]}, "needs a period"),
        ({"rules": [rule("capacity", "ICU", 1, -1)]}, "needs a capacity"),
        ({"rules": [rule("never", "Ann", "ICU") | {"period": 1}]}, "takes no period"),
        ({"rules": [rule("away", "Ann", 1) | {"month": 1}]}, 'has no "month"'),
        ({"rules": [rule("away", "Anne", 1)]}, 'Did you mean "Ann"'),
        ({"rules": [rule("closed", "ICU", 3)]}, "only 2 periods"),
        ({"history": [["ICU"]]}, "list of matchings"),
        ({"history": [{"Zed": "ICU"}]}, "none of these People"),
    ],
)
def test_a_bad_rule_is_refused_with_its_cause(rules, message):
    with pytest.raises(InputError, match=message):
        planned(WARD, 2, "stable", rules)


@pytest.mark.parametrize(
    "clashing",
    [
        [rule("never", "Ann", "ICU"), rule("at", "Ann", "ICU", 1)],
        [rule("at", "Ann", "ICU", 1), rule("at", "Ann", "ER", 1)],
        [rule("at", "Ann", "ICU", 1), rule("away", "Ann", 1)],
        [rule("at", "Ann", "ICU", 1), rule("at", "Bo", "ICU", 1)],
        [rule("at", "Ann", "ICU", 1), rule("closed", "ICU", 1)],
        [rule("capacity", "ICU", 1, 2), rule("closed", "ICU", 1)],
    ],
)
def test_rules_that_conflict_are_named_and_others_are_not(clashing):
    with pytest.raises(InfeasibleError) as refusal:
        planned(WARD, 2, "stable", {"rules": [rule("away", "Bo", 2), *clashing]})
    assert all(each.describe() in str(refusal.value) for each in Rules.from_dict({"rules": clashing}).rules)
    assert "Bo is away" not in str(refusal.value)


def test_a_rule_given_twice_is_no_conflict():
    rota = planned(WARD, 1, "stable", {"rules": [rule("at", "Bo", "ICU", 1)] * 2})
    assert rota["matchings"][0]["Bo"] == "ICU"


def test_a_team_of_three_is_refused_for_two_sides():
    with pytest.raises(InputError, match="A team of three is for one pool"):
        plan_rota(families.cyclic(2), 2, trio=True)


def test_a_misspelt_setting_is_refused():
    with pytest.raises(TypeError, match="efort"):
        plan_rota(families.cyclic(2), 2, efort=2)


@pytest.mark.parametrize("lists", [WARD, {"people": ["Ann", "Bo"]}], ids=["two sides", "pool"])
def test_none_is_not_taken_for_the_default_mode(lists):
    with pytest.raises(InputError, match="not None"):
        plan_rota(Instance.from_dict(lists), 1, None)


def test_a_pools_chain_with_a_pair_that_is_not_mutual_is_refused_in_a_pools_words():
    pool = Instance.from_dict({"people": ["Ann", "Bo", "Cy", "Di"]})
    with pytest.raises(InputError, match='"Cy" is with "Bo", but "Bo" is not with "Cy"'):
        rota_from_chain(pool, [{"Ann": "Bo", "Bo": "Ann", "Cy": "Bo"}])
