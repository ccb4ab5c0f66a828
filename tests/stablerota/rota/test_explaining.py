import random
from collections import Counter

import pytest

from stablerota import families
from stablerota.errors import InputError
from stablerota.preferences.instance import Instance
from stablerota.rota import Rule, Rules, audit, compare, plan_both, plan_rota, why_never_moves, why_not_at
from tests.stablerota.rota.definitions import Checker, uses
from tests.stablerota.rota.samples import document, rules_for, small_document

MONTHS = ["March", "April"]
WARDS = Instance.from_dict(
    {
        "labels": {"left": "Staff", "right": "Wards"},
        "left": {"Ann": ["ICU", "ER"], "Bo": ["ICU", "ER", "Lab"], "Cy": ["Lab"], "Di": ["ER", "Lab"]},
        "right": {"ICU": ["Ann", "Bo"], "ER": ["Ann", "Bo", "Di"], "Lab": ["Cy", "Di"]},
    }
)


@pytest.mark.parametrize(
    ("mode", "rules", "question", "answer"),
    [
        ("stable", [], ("Ann", "ICU", 1), "Ann is at ICU in March."),
        ("stable", [], ("Bo", "ICU", 1), "ICU is full in March with Ann, whom it ranks above Bo."),
        ("stable", [], ("Ann", "ER", 2), "Ann is at ICU in April, and prefers it: rank 1, against rank 2 for ER."),
        ("stable", [], ("Cy", "ICU", 1), "ICU is not on the list of Cy."),
        ("stable", [], ("Bo", "Lab", 1), "Bo is not on the list of Lab."),
        ("stable", [Rule("never", "Ann", "ICU")], ("Ann", "ICU", 1), "A rule says that Ann is never at ICU."),
        ("stable", [Rule("away", "Ann", period=2)], ("Ann", "ICU", 2), "A rule says that Ann is away in April."),
        ("stable", [Rule("closed", None, "ICU", 1)], ("Ann", "ICU", 1), "A rule says that ICU is closed in March."),
        (
            "stable",
            [Rule("at", "Bo", "ICU", 1)],
            ("Ann", "ICU", 1),
            "Rules give every seat at ICU to others in March. Ann has a turn at ICU in April.",
        ),
        (
            "rotate",
            [Rule("at", "Ann", "ICU", 1)],
            ("Ann", "ICU", 2),
            "Ann would rather be at ICU in April, and ICU prefers Ann to someone it has: they are a blocking pair. "
            "Ann has a turn at ICU in March, and a rotating rota has no repeats.",
        ),
    ],
)
def test_why_someone_is_not_at_a_place(mode, rules, question, answer):
    assert why_not_at(plan_rota(WARDS, 2, mode, rules=Rules(rules)), *question, MONTHS) == answer


@pytest.mark.parametrize(
    ("person", "parts"),
    [
        ("Ann", ["Ann stays at ICU", "step down", "No stable rota can give Ann another place"]),
        ("Bo", ["Bo stays at ER", "happier at ICU, but every seat", "No stable rota can give Bo another place"]),
        ("Cy", ["Lab is the only one of the Wards that is open to Cy"]),
        ("Di", ["Di never has a place", "could be at ER and Lab", "No stable rota can give Di a place"]),
    ],
)
def test_why_someone_never_moves(person, parts):
    answer = why_never_moves(plan_rota(WARDS, 2), person)
    assert [part for part in parts if part not in answer] == []


def test_a_question_about_nobody_or_no_period_is_refused():
    rota = plan_rota(WARDS, 2)
    with pytest.raises(InputError, match='Did you mean "Ann"'):
        why_never_moves(rota, "Anne")
    with pytest.raises(InputError, match="no period 3"):
        why_not_at(rota, "Ann", "ER", 3)


def test_every_question_gets_an_answer_whose_claims_are_true():
    claims = Counter()
    for seed in range(60):
        lists = small_document(seed, ties=0.3, most=4)
        mode = ("stable", "stable", "rotate")[seed % 3]
        rules = rules_for(lists, 2, seed, count=seed % 4)
        rota = plan_rota(Instance.from_dict(lists), 2, mode, rules=Rules.from_dict(rules), effort=0)
        checker = Checker(lists, 2, rules)
        for person in checker.people:
            answer = why_never_moves(rota, person)
            own = {matching[person] for matching in rota.matchings} - {None}
            assert ("does move" in answer) == (len(own) > 1)
            if "No stable rota can" in answer:
                claims["stays"] += 1
                assert {each[person] for t in (1, 2) for each in checker.stable_matchings(t)} <= own | {None}, seed
            for place in checker.places:
                answer = why_not_at(rota, person, place, 1)
                blocks = checker.blocking(rota.matchings[0], 1)
                assert answer.endswith(".")
                assert ("blocking pair" in answer) == ((person, place) in blocks), seed
                claims["blocks"] += (person, place) in blocks
    assert min(claims["stays"], claims["blocks"]) > 5


@pytest.mark.parametrize(
    ("instance", "periods", "mode", "reason"),
    [
        (families.cyclic(3), 3, "stable", "would add no variety"),
        (families.cyclic(3), 4, "stable", "leave 3 more seats empty"),
        (families.uniform(6, 1), 3, "rotate", "get their turn together"),
        (
            Instance.from_dict({"left": {"Ann": None, "Bo": None}, "right": {"ICU": ["Ann", "Bo"]}}),
            2,
            "rotate",
            "waiting",
        ),
        (
            Instance.from_dict({"left": {"a": ["x", "y"], "b": ["x"]}, "right": {"x": ["a", "b"], "y": None}}),
            1,
            "rotate",
            "1 more seat",
        ),
    ],
)
def test_the_comparison_recommends_a_mode_and_says_why(instance, periods, mode, reason):
    comparison = plan_both(instance, periods)
    assert comparison.recommended == mode
    assert reason in comparison.reason


def test_the_comparison_shows_each_measure_for_both_modes():
    comparison = plan_both(WARDS, 2)
    stable = {measure: value for measure, value, _ in comparison.rows}
    assert stable == {
        "Repeats": "3",
        "Places per person": "0.75",
        "Blocking pairs": "0",
        "Unmet blocking pairs": "0",
        "Unfilled seats": "0",
        "Periods without a place": "2",
        "First choices": "4 of 6",
        "Total rank": "16",
        "Worst-off person": "Di (no place in 2 of the periods)",
    }
    assert comparison.rows[0] == ("Repeats", "3", "0")
    with pytest.raises(InputError, match="a stable rota and then"):
        compare(comparison.rotate, comparison.stable)


def test_an_audit_of_random_rotas_agrees_with_the_definitions():
    valid = Counter()
    for seed in range(80):
        lists = document(seed, 5, 4, ties=0.3, listed=0.9, capacities=(1, 2, 4))
        chance = random.Random(seed)
        rules = rules_for(lists, 2, seed, count=seed % 3)
        checker = Checker(lists, 2, rules)
        rota = [{person: chance.choice(checker.options(person, t)) for person in checker.people} for t in (1, 2)]
        found = audit(Instance.from_dict(lists), rota, Rules.from_dict(rules))
        blocking = {
            (t, each.person, each.place) for each in found.findings if each.kind == "blocking" for t in each.periods
        }
        assert blocking == {(t, *pair) for t in (1, 2) for pair in checker.blocking(rota[t - 1], t)}, seed
        assert found.valid == all(map(checker.is_valid, rota, (1, 2)))
        assert found.rota.repeats == checker.repeats(rota)
        assert found.rota.unmet_blocking_pairs == checker.unmet(rota)
        assert found.counts["repeat"] == sum(u + checker.history[pair] > 1 for pair, u in uses(rota).items())
        valid[found.valid] += 1
    assert min(valid[True], valid[False]) > 10


def test_an_audit_says_what_is_wrong_and_where():
    rota = [{"Ann": "ER", "Bo": "ER", "Cy": "ICU"}, {"Ann": "ICU", "Bo": "ER", "Cy": "ICU"}]
    found = audit(WARDS, rota, Rules([Rule("away", "Bo", period=2)]), MONTHS, most=1)
    assert [finding.message for finding in found.findings] == [
        "ER has 2 people in March, and 1 seat.",
        "Cy is at ICU in March, but one is not on the other's list.",
        'Bo is at ER in April, against "Bo is away in April".',
        "Bo and ICU would both rather have each other in March. They are never together.",
        "Bo is at ER in March and April.",
    ]
    assert found.counts == {"capacity": 2, "unacceptable": 2, "rule": 1, "blocking": 4, "repeat": 2}
    assert found.valid is False
    assert found.stable is False
    assert found.rota.repeats == 2
