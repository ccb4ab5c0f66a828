from itertools import product

import pytest

from stablerota.errors import InputError
from stablerota.examples import load_example
from stablerota.preferences.instance import Instance
from stablerota.rota import MODES, Change, Rule, Rules, plan_rota, replan
from tests.stablerota.rota.definitions import Checker, changes, filled
from tests.stablerota.rota.samples import document, planned, rules_for, small_document

BY_PERIOD = ("at", "away", "closed", "capacity")


def replanned(lists, earlier, start, mode, rules, **options):
    """Re-plan, check the result against the definitions, and return its JSON form."""
    rota = replan(Instance.from_dict(lists), earlier, start, mode, rules=Rules.from_dict(rules), **options).to_json()
    Checker(lists, len(earlier), rules).verify(rota)
    assert rota["matchings"][: start - 1] == earlier[: start - 1]
    assert len(rota["changes"]) == changes(earlier, rota["matchings"])
    for change in rota["changes"]:
        index = change["period"] - 1
        person = change["person"]
        assert change["before"] == earlier[index][person] != rota["matchings"][index][person] == change["after"]
    return rota


@pytest.mark.slow
@pytest.mark.parametrize("ties", [0, 0.4])
def test_a_stable_replan_makes_the_fewest_changes_and_then_the_fewest_repeats(ties):
    moved = 0
    for seed in range(70):
        lists = small_document(seed, ties, most=4)
        start = 1 + seed % 3
        earlier = planned(lists, 3, "stable", effort=0)["matchings"]
        # A ban holds in every period, so the checker would hold it against the kept ones.
        kinds = (*BY_PERIOD, "never") if start == 1 else BY_PERIOD
        rules = rules_for(lists, 3, seed, kinds=kinds, first=start, history=False)
        rota = replanned(lists, earlier, start, "stable", rules)
        checker = Checker(lists, 3, rules)
        choices = [[earlier[t - 1]] if t < start else checker.stable_matchings(t) for t in checker.periods]
        best = min((changes(earlier, each), -filled(each), checker.repeats(each)) for each in product(*choices))
        assert (len(rota["changes"]), -rota["filled"], rota["repeats"], rota["optimal"]) == (*best, True), seed
        moved += best[0] > len(rules["rules"])
    assert moved > 3


def test_a_rotating_replan_fills_the_most_and_then_makes_the_fewest_changes():
    for seed in range(50):
        lists = small_document(seed, 0.3, most=3)
        start = 1 + seed % 3
        earlier = planned(lists, 3, "rotate", effort=0)["matchings"]
        rules = rules_for(lists, 3, seed, kinds=BY_PERIOD, first=start, history=False)
        rules["rules"] = [rule for rule in rules["rules"] if rule["kind"] != "at" or start == 1]
        rota = replanned(lists, earlier, start, "rotate", rules)
        checker = Checker(lists, 3, rules)
        choices = [[earlier[t - 1]] if t < start else checker.matchings(t) for t in checker.periods]
        best = min(
            (-filled(each), changes(earlier, each)) for each in product(*choices) if checker.is_repeat_free(each)
        )
        assert (-rota["filled"], len(rota["changes"]), rota["optimal"]) == (*best, True), seed


@pytest.mark.parametrize("mode", MODES)
def test_with_nothing_changed_nobody_moves(mode):
    lists = document(1, 40, 8, ties=0.5, listed=0.9, capacities=(4, 5), opposed=False)
    earlier = planned(lists, 4, mode, effort=0.05)["matchings"]
    rota = replanned(lists, earlier, 2, mode, {}, effort=0.05)
    assert rota["changes"] == []
    assert rota["optimal"] is True
    assert rota["notes"][0] == "Nobody had to move."


@pytest.mark.parametrize("mode", MODES)
def test_one_absence_in_a_large_rota_moves_only_a_few(mode):
    lists = document(2, 200, 20, ties=0.6, capacities=(10,), opposed=False)
    earlier = planned(lists, 4, mode, effort=0.02)["matchings"]
    rota = replanned(lists, earlier, 3, mode, {"rules": [{"kind": "away", "person": "m7", "period": 3}]}, effort=0.1)
    assert 1 <= len(rota["changes"]) <= 4


@pytest.mark.parametrize("mode", MODES)
def test_a_newcomer_takes_the_places_of_someone_who_left(mode):
    old = {"left": {"Ann": ["ICU"], "Bo": ["ER"]}, "right": {"ICU": None, "ER": None}}
    new = {"left": {"Ann": ["ICU"], "Cy": ["ER"]}, "right": {"ICU": None, "ER": None}}
    earlier = [{"Ann": None, "Bo": None}, planned(old, 1, mode)["matchings"][0]]
    rota = replan(Instance.from_dict(new), earlier, 2, mode)
    assert rota.changes == (Change(2, "Cy", None, "ER"), Change(2, "Bo", "ER", None))


def test_a_new_ban_leaves_earlier_periods_as_they_were():
    instance = load_example("small")
    earlier = plan_rota(instance, 4).matchings
    place = earlier[0]["Ann"]
    rota = replan(instance, earlier, 2, rules=Rules([Rule("never", "Ann", place)]))
    assert [matching["Ann"] == place for matching in rota.matchings] == [True, False, False, False]


@pytest.mark.parametrize(
    ("earlier", "start", "message"),
    [
        ([{"Ann": "Sales"}], 2, "from 1 to 1, not 2"),
        ([{"Zed": "Sales"}], 1, "none of these Trainees"),
        ([["Sales"]], 1, "matchings by name"),
    ],
)
def test_a_replan_refuses_what_does_not_fit(earlier, start, message):
    with pytest.raises(InputError, match=message):
        replan(load_example("small"), earlier, start)
