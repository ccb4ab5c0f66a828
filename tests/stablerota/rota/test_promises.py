"""What is said of a plan's mode, of its bounds and of a longer search is true of that plan."""

import random
from dataclasses import replace

import numpy as np
import pytest

from stablerota.errors import InfeasibleError
from stablerota.preferences.instance import Instance
from stablerota.rota import MODES, Placement, Rota, Rule, Rules, compare, comparing, plan_all, plan_rota
from tests.stablerota.rota.solvers.cases import Case

PLACES = ["A", "B", "C", "D", "E"]
TWO = Instance.from_dict({"left": {"Ann": ["A", "B", "C"], "Bo": ["B", "A", "C"]}, "right": dict.fromkeys("ABC")})


def rota_of(mode, plan, **findings):
    """The plan has a word for each period, with a letter for each person."""
    rows = [["-ABC".index(letter) - 1 for letter in word] for word in plan.split()]
    return Rota(TWO, np.array(rows, np.int32), mode=mode, **findings)


def offers_a_longer_search(rota):
    return any("find a better rota" in note for note in rota.notes)


def shuffled_lists(people):
    chance = random.Random(1)
    left = {f"p{number}": chance.sample(PLACES, len(PLACES)) for number in range(people)}
    return Instance.from_dict({"left": left, "right": dict.fromkeys(PLACES), "capacities": dict.fromkeys(PLACES, 5)})


def test_a_plan_that_breaks_its_promise_is_not_offered_unless_the_rules_force_that():
    stable = rota_of("stable", "AB CA")
    rotate = rota_of("rotate", "AB B-")
    fair = rota_of("fair", "AB AC")
    comparison = compare(stable, rotate, fair)
    assert comparison.recommended == "fair"
    assert comparison.to_json()["not_offered"] == ["stable"]
    assert "The stable rota is not offered: it has 2 cases in which a seat stays empty" in comparison.reason
    forced = compare(replace(stable, proved=("blocking_pairs",)), rotate, fair)
    assert forced.recommended == "stable"
    assert "not_offered" not in forced.to_json()


def test_a_plan_that_is_not_offered_beats_none_and_something_is_always_recommended():
    stable = rota_of("stable", "AB AB AC")
    rotate = rota_of("rotate", "AB BA AB")
    comparison = compare(stable, rotate, rota_of("fair", "AB BA BA"))
    assert comparison.recommended == "fair"
    assert comparison.beaten == {}
    assert compare(stable, rotate).not_offered == []


def test_the_repeats_that_the_rotating_plan_proves_forced_bound_the_others(monkeypatch):
    plans = {
        "stable": rota_of("stable", "AB AB AB AB", lower_bound=1, bounds={"repeats": 1}),
        "rotate": rota_of("rotate", "AB AB AB A-", proved=("repeats",), bounds={"repeats": 9}),
        "fair": rota_of("fair", "AB AB AB AB", proved=("filled", "waiting"), bounds={"repeats": 2}),
    }
    monkeypatch.setattr(comparing, "plan_rota", lambda instance, periods, mode, **settings: plans[mode])
    comparison = plan_all(TWO, 4)
    assert comparison.fair.bounds["repeats"] == 9
    assert comparison.stable.lower_bound == 9


@pytest.mark.parametrize("mode", MODES)
def test_no_longer_search_is_offered_where_the_rules_leave_one_rota(mode):
    instance = shuffled_lists(20)
    rules = [Rule("visits", person, PLACES[at % 5], min=4) for at, person in enumerate(instance.left.names)]
    rota = plan_rota(instance, 4, mode, rules=Rules(rules), effort=0.1)
    assert offers_a_longer_search(rota) is False
    assert "proved best" in rota.notes[0]


def test_no_longer_search_is_offered_where_the_rules_leave_only_the_order_or_settle_who_is_worst_off():
    instance = shuffled_lists(15)
    curriculum = [Rule("visits", place=place, min=2) for place in PLACES[:3]]
    last = instance.to_dict()["left"]["p0"][-1]
    for periods, rules in (6, curriculum), (4, [Rule("at", "p0", last, (1, 2, 3, 4))]):
        assert not offers_a_longer_search(plan_rota(instance, periods, "fair", rules=Rules(rules), effort=0.1))


def test_no_longer_search_is_offered_for_what_a_change_by_hand_or_rounded_costs_leave_unproved():
    by_hand = plan_rota(TWO, 1, "stable", fixed=[Placement(1, "Ann", "C")])
    chance = random.Random(0)
    costs = {(person, place): chance.random() * 1000**at for person in ("Ann", "Bo") for at, place in enumerate("ABC")}
    rounded = plan_rota(TWO, 2, "fair", costs=costs)
    assert "blocking_pairs" not in by_hand.proved
    assert "cost" not in rounded.proved
    assert offers_a_longer_search(by_hand) is False
    assert offers_a_longer_search(rounded) is False


def test_what_is_proved_from_required_visits_agrees_with_brute_force():
    outcomes = []
    for seed in range(16):
        case = Case.random(seed, [])
        chance = random.Random(seed)
        places = list(case.lists["right"])
        case.lists["capacities"] = dict.fromkeys(places, 3)
        for person, ranking in case.lists["left"].items():
            listed = [place for place in places if place in str(ranking)]
            required = case.periods - 1 if seed % 4 == 0 else case.periods
            visits = chance.choices(listed, k=required) if listed else []
            case.rules += [
                {"kind": "visits", "person": person, "place": place, "min": visits.count(place)}
                for place in dict.fromkeys(visits)
            ]
        outcomes.append((case.replanned(seed) if seed % 3 == 0 else case).check())
    assert outcomes.count("hold") > 8


def test_a_conflict_does_not_promise_that_dropping_one_rule_is_enough():
    clashing = [
        Rule("visits", person, place, min=2) for person, places in (("Ann", "AB"), ("Bo", "BC")) for place in places
    ]
    with pytest.raises(InfeasibleError) as first:
        plan_rota(TWO, 3, "fair", rules=Rules(clashing))
    with pytest.raises(InfeasibleError):
        plan_rota(TWO, 3, "fair", rules=Rules([rule for rule in clashing if rule != first.value.rules[0]]))
    assert "can be met" not in str(first.value)
    assert "Other rules may conflict too" in str(first.value)
