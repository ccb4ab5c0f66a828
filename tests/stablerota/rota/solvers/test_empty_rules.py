"""Rules and wishes that cover no person, no place or no period."""

import random
from dataclasses import replace

import pytest

from stablerota.errors import InfeasibleError
from stablerota.preferences.instance import Instance
from stablerota.rota import MODES, RULE_FIELDS, Rule, Rules, audit, plan_rota, replan, why_never_moves
from tests.stablerota.rota.solvers.cases import Case, random_rule

EMPTY_FIELDS = [
    *(
        (kind, field)
        for kind, fields in RULE_FIELDS.items()
        for field in fields
        if field in ("person", "place", "then")
    ),
    ("joins", "period"),
    ("leaves", "period"),
]
EMPTY_GROUPS = {"left": {"Nobody": []}, "right": {"Nowhere": []}}
WARDS = Instance.from_dict({"left": {"Ann": None, "Bo": None}, "right": {"ICU": None}, "groups": EMPTY_GROUPS})


def with_empty_rule(chance, kind, field, wish):
    """A case with one real wish, so that the general solver runs; and a rule in which this field covers nothing."""
    case = Case.random(chance.random(), ["visits"], wish=True, shapes=[(3, 2, 2), (2, 2, 3), (2, 3, 2)])
    case.lists["groups"] = {"left": case.lists["groups"]["left"] | EMPTY_GROUPS["left"], "right": EMPTY_GROUPS["right"]}
    rule = random_rule(chance, kind, case.lists, case.periods, wish)
    outside = 1 if kind == "joins" else case.periods
    rule[field] = {"person": "Nobody", "place": "Nowhere", "then": "Nowhere", "period": outside}[field]
    return case.replanned(chance.random()) if chance.random() < 0.4 else case, rule


@pytest.mark.parametrize("wish", [False, True])
@pytest.mark.parametrize(("kind", "field"), EMPTY_FIELDS)
def test_a_rule_that_asks_nothing_changes_nothing_and_any_other_is_judged_like_the_rest(kind, field, wish):
    chance = random.Random(f"{kind} {field} {wish}")
    bare, rule = with_empty_rule(chance, kind, field, wish)
    case, oracle = replace(bare, rules=[*bare.rules, rule]), bare.oracle([rule])
    if any(oracle.rules_broken(rota) or oracle.wishes_broken(rota) for rota in oracle.rotas()):
        assert case.check() == "hold" or not wish
        return
    for mode in MODES:
        rota, expected = case.planned(mode), bare.planned(mode)
        assert (rota.matchings, rota.wishes_broken) == (expected.matchings, expected.wishes_broken)
        assert why_never_moves(rota, "m0") == why_never_moves(expected, "m0")
    found = audit(rota.instance, rota.matchings, Rules.from_dict({"rules": [rule]}))
    assert found.counts["rule"] == 0
    assert not wish or found.counts["wish"] == 0


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("rule", "said"),
    [
        (Rule("quota", "Nobody", "ICU", min=1), "nobody can go to ICU"),
        (Rule("at", "Ann", "Nowhere", 1), "Ann cannot go to Nowhere (a group with no members)"),
    ],
)
def test_a_minimum_that_an_empty_group_cannot_reach_is_refused_with_the_reason(mode, rule, said):
    with pytest.raises(InfeasibleError) as caught:
        plan_rota(WARDS, 1, mode, rules=Rules([rule]))
    assert said in str(caught.value)
    assert plan_rota(WARDS, 1, mode, rules=Rules([replace(rule, wish=True)])).wishes_broken == 1


def test_in_a_pool_joining_at_the_start_and_leaving_at_the_end_change_nothing():
    pool = Instance.from_dict({"people": ["Ann", "Bo", "Cy", "Di"]})
    rules = Rules([Rule("joins", "Ann", period=1), Rule("leaves", "Bo", period=3)])
    rota = plan_rota(pool, 3, "rotate", rules=rules)
    assert rota.matchings == plan_rota(pool, 3, "rotate").matchings
    assert not replan(pool, rota, 2, "rotate", rules=rules).changes
