"""A new kind of rule needs only its own classes. This file defines three kinds, and edits nothing else.

`keeps_off` is a plain count. `confined` and `rests` each bring a new type of constraint, with its own breach and its
own rows, which no other part of the planner has heard of.
"""

import random
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pytest

from models.rotas import options
from stablerota.errors import InfeasibleError
from stablerota.formats import Source
from stablerota.preferences.instance import Instance
from stablerota.rota import MODES, RULE_FIELDS, Rule, Rules, audit, plan_rota, replan, why_not_at
from stablerota.rota.reading import read_rules
from stablerota.rota.rules.constraint import Breach, Constraint
from stablerota.rota.rules.kind import KINDS, RuleKind
from stablerota.rota.rules.kinds.counts import CountingKind
from stablerota.rota.rules.phrases import names_in
from tests.conftest import store
from tests.stablerota.rota.solvers.cases import Case
from tests.stablerota.rota.solvers.oracle import Oracle

LISTS = Instance.from_dict(
    {"left": {"Ann": ["ICU", "ER"], "Bo": ["ER", "ICU"]}, "right": {"ICU": None, "ER": None}, "capacities": {"ER": 2}}
)
SENTENCE = "Ann keeps off ICU in period 1"
NEW_TYPES = ("confined", "rests")
# People, places and periods. Both new types need more than one period to bite.
SHAPES = [(3, 2, 2), (2, 2, 3), (2, 3, 2)]


@dataclass(frozen=True, eq=False, kw_only=True)
class ConfinedConstraint(Constraint):
    """Between them, the people use at most `most` of the places, or as many as they had already used in the past.

    It ties people and periods together, needs variables of its own, and gives none of the optional hints.
    """

    places: np.ndarray
    most: int

    def is_used(self, plan):
        return np.isin(self.places, plan[:, self.people])

    def limit(self, plan, context):
        return max(self.most, self.is_used(plan[: context.kept]).sum())

    def breach_by_spot(self, plan, context):
        return np.array([max(self.is_used(plan).sum() - self.limit(plan, context), 0)])

    def breach_at(self, spot, amount, plan, context):
        periods = np.arange(context.kept, len(plan))
        return Breach(amount, people=self.people, places=self.places[self.is_used(plan)], periods=periods)

    def add_rows(self, writer):
        is_used = writer.new_variables(self.is_used(writer.plan))
        for place, variable in zip(self.places, is_used, strict=True):
            visits = writer.options(self.people, np.array([place])).variable
            rows = writer.firm_rows(len(visits), high=0)
            writer.add_terms(rows, visits)
            writer.add_terms(rows, variable, -1)
        writer.add_terms(writer.breach_rows(1, high=self.limit(writer.plan, writer.context)), is_used)


@dataclass(frozen=True, eq=False, kw_only=True)
class RestConstraint(Constraint):
    """Nobody is at the places in two periods running. It says that it holds person by person, so it may be merged."""

    places: np.ndarray

    @property
    def by_person(self):
        return True

    def breach_by_spot(self, plan, context):
        is_there = np.isin(plan[:, self.people], self.places)
        breaches = np.zeros(is_there.shape, np.int64)
        breaches[1:] = is_there[1:] & is_there[:-1]
        breaches[: context.kept] = 0
        return breaches

    def breach_at(self, spot, amount, plan, context):
        period, person_index = spot
        people = self.people[[person_index]]
        return Breach(amount, people=people, places=plan[period, people], periods=np.array([period]))

    def add_rows(self, writer):
        people = writer.movable(self.people)
        periods = np.arange(max(writer.context.kept, 1), len(writer.plan))[:, None]
        rows = writer.breach_rows((len(periods), len(people)), high=1)
        for place in self.places:
            writer.add_terms(rows, writer.variable_at(people, periods - 1, place))
            writer.add_terms(rows, writer.variable_at(people, periods, place))


def define_kinds():
    """Define the kinds, which registers them. In the package, these classes would be at the top level of a file."""

    class KeepsOffKind(CountingKind):
        name = "keeps_off"
        title = "Someone keeps off a place for a while"
        meaning = "These people are not at these places in these periods."
        form = "{person} keeps off {place} in {period}"
        required = ("person", "place", "period")

        @classmethod
        def sentence(cls, rule, period_names):
            return f"{rule.person} keeps off {rule.place} in period {rule.period}"

        def constraints(self, cells):
            yield self.count(each_person=True, each_period=True, high=0)

    class ConfinedKind(RuleKind):
        name = "confined"
        title = "Some people use only a few places"
        meaning = "Between them, these people use at most so many places."
        form = "{person} use at most {max} places"
        required = ("person", "max")

        @classmethod
        def sentence(cls, rule, period_names):
            return f"The places of {names_in(rule, 'person')} number at most {rule.max}"

        def constraints(self, cells):
            rule = self.rule
            yield ConfinedConstraint(rule=rule, wish=rule.wish, people=self.people, places=self.places, most=rule.max)

    class RestsKind(RuleKind):
        name = "rests"
        title = "Someone rests after a place"
        meaning = "These people are never at these places in two periods running."
        form = "{person} rests after {place}"
        required = ("person", "place")

        @classmethod
        def sentence(cls, rule, period_names):
            return f"A rest follows {names_in(rule, 'place')} for {names_in(rule, 'person')}"

        def constraints(self, cells):
            yield RestConstraint(rule=self.rule, wish=self.rule.wish, people=self.people, places=self.places)

    return KeepsOffKind, ConfinedKind, RestsKind


@pytest.fixture(autouse=True)
def new_kinds():
    registry_before = list(KINDS.items()), list(RULE_FIELDS.items())
    kinds = define_kinds()
    yield
    for kind in kinds:
        del KINDS[kind.name], RULE_FIELDS[kind.name]
    assert (list(KINDS.items()), list(RULE_FIELDS.items())) == registry_before


@pytest.fixture
def rule():
    return Rule("keeps_off", "Ann", "ICU", 1)


class OracleWithNewKinds(Oracle):
    """The two new breaches from their definitions, by name and in plain Python."""

    def breach(self, rule, scope, rota):
        people, places, _ = scope
        if rule["kind"] == "confined":
            used = {matching[person] for matching in rota for person in people} - {None}
            used_in_past = {matching[person] for matching in rota[: self.kept] for person in people} - {None}
            return max(len(used) - max(rule["max"], len(used_in_past)), 0)
        if rule["kind"] == "rests":
            periods = range(max(self.kept, 1), len(rota))
            return sum(
                rota[t - 1][person] in places and rota[t][person] in places for t in periods for person in people
            )
        return super().breach(rule, scope, rota)


class CaseWithNewKinds(Case):
    def oracle(self, rules=None):
        rules = self.rules if rules is None else rules
        return OracleWithNewKinds(
            self.lists, self.periods, rules, self.history, self.costs, self.earlier, self.kept, self.fixed
        )

    def total_breach(self, matchings):
        oracle = self.oracle()
        return oracle.rules_broken(matchings) + oracle.wishes_broken(matchings)


def random_case(seed, kinds, wish=False):
    return CaseWithNewKinds.random(seed, kinds, wish=wish, shapes=SHAPES)


def changes_the_plan(case):
    """Whether the rota that is planned without the case's rules breaks them."""
    return case.total_breach(replace(case, rules=[]).planned("fair").matchings) > 0


@pytest.mark.parametrize("wish", [False, True])
@pytest.mark.parametrize("kind", NEW_TYPES)
def test_a_new_type_gives_the_best_rota_in_every_mode_as_a_rule_and_as_a_wish(kind, wish):
    cases = [random_case(seed, [kind], wish) for seed in range(6)]
    assert [case.check() for case in cases] == ["hold"] * len(cases)
    assert sum(map(changes_the_plan, cases)) > 1


@pytest.mark.parametrize("kind", NEW_TYPES)
def test_a_replan_keeps_a_new_type_with_the_fewest_changes(kind):
    cases_to_mend = 0
    for seed in range(10):
        case = random_case(seed, [kind], wish=seed % 3 == 0)
        # The earlier rota is as far from keeping the rule as a rota can be, in its kept periods too.
        earlier = max(case.oracle().rotas(), key=case.total_breach)
        case = replace(case, earlier=list(earlier), kept=seed % case.periods)
        assert case.check() == "hold"
        cases_to_mend += case.kept > 0 and case.total_breach(earlier) > 0
    assert cases_to_mend > 1


def test_new_types_mix_with_each_other_with_the_old_ones_and_with_edits_by_hand():
    outcomes = Counter()
    for seed in range(12):
        old_kind = random.Random(seed).choice(["stay", "before", "together", "staffing", "away"])
        case = random_case(seed, [*NEW_TYPES, old_kind], wish=None)
        outcomes[(case.edited(seed) if seed % 2 else case).check()] += 1
    assert outcomes["hold"] > 5


@pytest.mark.parametrize("kind", NEW_TYPES)
def test_two_rules_of_a_new_type_that_differ_only_in_their_people_keep_their_own_meanings(kind):
    for seed in range(3):
        case = random_case(seed, [kind], wish=seed == 0)
        rules = [case.rules[0] | {"person": person} for person in ("m0", "m1")]
        assert replace(case, rules=rules).check() == "hold"


@pytest.mark.parametrize("kind", NEW_TYPES)
def test_a_conflict_with_a_new_type_names_rules_that_brute_force_cannot_keep_either(kind):
    times_blamed = 0
    for seed in range(6):
        case = random_case(seed, [kind])
        rule = case.rules[0]
        demands = [{"kind": "visits", "person": rule["person"], "place": place, "min": 1} for place in ("w0", "w1")]
        demands.append({"kind": "visits", "person": rule["person"], "min": case.periods})
        case = replace(case, rules=[rule, *demands])
        if case.check() == "conflict" and case.can_hold(demands):
            with pytest.raises(InfeasibleError) as refusal:
                case.planned("fair")
            assert Rule(**rule).describe() in str(refusal.value)
            times_blamed += 1
    assert times_blamed > 0


@pytest.mark.parametrize("wish", [False, True])
@pytest.mark.parametrize("kind", NEW_TYPES)
def test_an_audit_finds_the_breach_of_a_new_type_that_its_definition_gives(kind, wish):
    broken_rotas = 0
    for seed in range(6):
        case = random_case(seed, [kind], wish)
        rules = Rules.from_dict({"rules": case.rules})
        for matchings in random.Random(seed).choices(case.oracle().rotas(), k=5):
            expected = case.total_breach(matchings)
            result = audit(Instance.from_dict(case.lists), list(matchings), rules)
            assert sum(violation.amount for violation in result.rota.violations()) == expected
            messages = [finding.message for finding in result.findings if finding.kind == ("wish" if wish else "rule")]
            assert bool(messages) == bool(expected)
            assert all(rules.rules[0].describe() in message for message in messages)
            broken_rotas += expected > 0
    assert broken_rotas > 2


@pytest.mark.parametrize("kind", NEW_TYPES)
def test_why_names_a_new_type_just_when_a_move_to_an_empty_seat_would_break_it(kind):
    answers = Counter()
    for seed in range(8):
        case = random_case(seed, [kind])
        oracle = case.oracle()
        rota = case.planned("fair")
        sentence = Rule(**case.rules[0]).describe()
        for t, matching in enumerate(rota.matchings):
            for person in oracle.people:
                for place in oracle.open(t, person):
                    moved = [*rota.matchings[:t], matching | {person: place}, *rota.matchings[t + 1 :]]
                    if oracle.is_allowed(moved):
                        is_named = sentence in why_not_at(rota, person, place, t + 1)
                        assert is_named == (oracle.rules_broken(moved) > 0), (seed, t, person, place)
                        answers[is_named] += 1
    assert min(answers[True], answers[False]) > 2


@pytest.mark.slow
@pytest.mark.parametrize("mode", MODES)
def test_new_types_are_kept_in_a_problem_that_is_too_large_for_brute_force(mode):
    chance = random.Random(0)
    people = [f"m{number}" for number in range(16)]
    places = [f"w{number}" for number in range(5)]
    lists = {
        "left": {person: chance.sample(places, len(places)) for person in people},
        "right": {place: chance.sample(people, len(people)) for place in places},
        "capacities": dict.fromkeys(places, 4),
    }
    rules = [
        {"kind": "confined", "person": people[:3], "max": 2},
        {"kind": "confined", "person": people[3:6], "max": 2},
        {"kind": "rests", "person": people[4:], "place": places[:2]},
    ]
    case = CaseWithNewKinds(lists, 4, rules)
    rota = case.planned(mode, effort=0)
    assert case.oracle().is_allowed(rota.matchings)
    assert case.oracle().rules_broken(rota.matchings) == 0
    assert rota.filled > len(people) * 3


@pytest.mark.parametrize("mode", MODES)
def test_it_is_planned_and_replanned(rule, mode):
    assert plan_rota(LISTS, 1, mode).matchings[0]["Ann"] == "ICU"
    assert plan_rota(LISTS, 1, mode, rules=Rules([rule])).matchings[0]["Ann"] == "ER"
    assert replan(LISTS, [{"Ann": "ICU", "Bo": "ER"}], 1, mode, rules=Rules([rule])).matchings[0]["Ann"] == "ER"


def test_it_is_named_in_conflicts_audits_and_answers(rule):
    with pytest.raises(InfeasibleError, match=SENTENCE):
        plan_rota(LISTS, 1, rules=Rules([rule, Rule("visits", "Ann", "ICU", min=1)]))
    assert SENTENCE in why_not_at(plan_rota(LISTS, 1, rules=Rules([rule])), "Ann", "ICU", 1)
    for wish, kind in ((False, "rule"), (True, "wish")):
        rules = Rules.from_dict({"rules": [rule.to_dict() | {"wish": wish}]})
        finding = audit(LISTS, [{"Ann": "ICU", "Bo": "ER"}], rules).findings[0]
        assert (finding.kind, SENTENCE in finding.message) == (kind, True)


def test_it_is_read_from_a_table():
    table = Source("rules.csv", b"rule,person,place,period,max\nkeeps_off,ann,ICU,1,\nconfined,bo,,,1\n")
    sentences = [rule.describe() for rule in read_rules(table, LISTS).rules]
    assert sentences == [SENTENCE, "The places of Bo number at most 1"]


def test_it_is_in_the_form_and_the_schema(rule, admin, database):
    path = f"/instances/{store(database, LISTS)}/rota"
    assert KINDS[rule.kind].title in admin.get(path).text
    typed = {"periods": "1", "kind": rule.kind, "person": "Ann", "place": "ICU", "first": "1", "add": "rule"}
    assert SENTENCE in admin.post(path, data=typed).text
    # The schema is made on import, when the package's own kinds are all there.
    assert options._rule_option().parse(rule.to_dict()).kind == rule.kind
