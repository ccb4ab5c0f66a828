"""A name is resolved once, where it enters, so a loose spelling means the same everywhere."""

import pytest

from stablerota.errors import InfeasibleError, InputError
from stablerota.preferences.instance import Instance
from stablerota.rota import MODES, Rota, Rule, Rules, audit, plan_rota, replan, why_never_moves, why_not_at

LISTS = Instance.from_dict(
    {
        "left": {"Ann": ["ICU", "ER", "Lab"], "Bo": ["ER", "Lab", "ICU"], "Zoë": ["Lab", "ICU", "ER"]},
        "right": dict.fromkeys(["ICU", "ER", "Lab"]),
        "groups": {"left": {"Seniors": ["Ann", "Bo"]}},
    }
)


@pytest.mark.parametrize("mode", MODES)
def test_a_loose_ban_is_kept_by_every_later_replan(mode):
    rules = Rules([Rule("never", "ann", "icu")])
    rota = plan_rota(LISTS, 2, mode, rules=rules)
    again = replan(LISTS, Rota.from_json(LISTS, rota.to_json(), rules), 1, mode, rules=rules)
    assert "ICU" not in [matching["Ann"] for matching in rota.matchings + again.matchings]
    assert rules.without_leavers(LISTS) == (Rules((Rule("never", "Ann", "ICU"),)), [])


@pytest.mark.parametrize("mode", MODES)
def test_a_loose_pin_places_the_person(mode):
    rota = plan_rota(LISTS, 1, mode, rules=Rules([Rule("at", " ANN ", "lab", 1), Rule("away", "zoë", period=1)]))
    assert rota.matchings == [{"Ann": "Lab", "Bo": "ER", "Zoë": None}]
    assert why_not_at(rota, "ann", "icu", 1) == "A rule says that Ann is at Lab in period 1."
    assert "Ann is at Lab" in why_never_moves(rota, "ANN")


@pytest.mark.parametrize("who", ["ann", "SENIORS"])
def test_rules_conflict_however_they_are_spelt(who):
    with pytest.raises(InfeasibleError, match=r"away in period 1.*Ann is at ICU in period 1"):
        plan_rota(LISTS, 1, rules=Rules([Rule("away", who, period=1), Rule("at", "Ann", "ICU", 1)]))


def test_a_loose_history_counts():
    rules = Rules(history=[{"ANN": "icu"}])
    assert plan_rota(LISTS, 1, "rotate", rules=rules).matchings[0]["Ann"] != "ICU"
    assert audit(LISTS, [{"Ann": "ICU"}], rules).rota.repeats == 1


@pytest.mark.parametrize("mode", ["rotate", "fair"])
@pytest.mark.parametrize("key", [("ANN", "icu"), ("ANN", "icu", 1)])
def test_a_loose_cost_counts(mode, key):
    rota = plan_rota(LISTS, 1, mode, costs={key: 9, ("bo", "er"): -1})
    assert rota.matchings[0]["Ann"] == "Lab"
    assert rota.cost == -1


def test_two_spellings_of_one_cost_are_refused():
    with pytest.raises(InputError, match="twice"):
        plan_rota(LISTS, 1, costs={("ANN", "icu"): 9, ("Ann", "ICU"): 1})


def test_an_audit_takes_loose_names_in_the_rota_and_the_rules():
    rules = Rules([Rule("never", "ann", "icu"), Rule("at", "BO", "lab", 1), Rule("apart", "seniors")])
    found = audit(LISTS, [{"ANN": "Icu", "bo": "icu"}], rules)
    broken = [(finding.person, finding.place) for finding in found.findings if finding.kind == "rule"]
    assert broken == [("Ann", "ICU"), ("Bo", "Lab"), (None, "ICU")]


def test_a_loose_earlier_rota_needs_no_change():
    assert replan(LISTS, [{"ANN": "icu", "bo": "er", "ZOË": "lab"}], 1).changes == ()


def test_names_that_differ_only_in_case_stay_apart():
    twins = Instance.from_dict({"left": {"Ann": None, "ANN": None}, "right": {"ICU": None}})
    assert plan_rota(twins, 1, rules=Rules([Rule("never", "Ann", "ICU")])).matchings == [{"Ann": None, "ANN": "ICU"}]
    with pytest.raises(InputError, match="ann"):
        plan_rota(twins, 1, rules=Rules([Rule("never", "ann", "ICU")]))
