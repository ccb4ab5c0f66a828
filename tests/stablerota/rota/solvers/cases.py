"""Seeded tiny problems with every kind of rule, and their comparison with brute force."""

import random
from dataclasses import dataclass, field, replace

import pytest

from stablerota.errors import InfeasibleError
from stablerota.preferences.instance import Instance
from stablerota.rota import MODES, RULE_FIELDS, Rules, check_rules, plan_rota, replan
from stablerota.rota.model.placement import Placement
from tests.stablerota.rota.samples import document
from tests.stablerota.rota.solvers.oracle import Oracle

KINDS = [kind for kind in RULE_FIELDS if kind not in ("joins", "leaves")]
SETTLING = ("never", "at", "away", "closed", "capacity")
# People, places and periods.
SHAPES = [(3, 2, 2), (2, 2, 3), (2, 3, 2), (4, 3, 1), (3, 2, 2), (2, 1, 4), (1, 3, 4), (2, 2, 3)]


def random_rule(chance, kind, lists, periods, wish):
    people, places = list(lists["left"]), list(lists["right"])

    def some(names, least=1):
        return chance.sample(names, min(len(names), max(least, chance.choice([1, 1, 2, 3]))))

    low = chance.choice([0, 1, 1])
    values = {
        "person": chance.choice([some(people, 1 + (kind in ("apart", "together")))] * 4 + ["Seniors"]),
        "place": some(places),
        "then": some(places),
        "period": some(range(1, periods + 1)),
        "capacity": chance.randint(0, 2),
        "min": low,
        "max": low + chance.randint(0, 1),
        "within": chance.randint(2, 3),
        "length": chance.choice([2, 2, 3]),
    }
    needed = {"before": ["then", "place"], "stay": ["length"], "visits": ["place"], "apart": [], "together": []}
    given = needed.get(kind, [chance.choice(["min", "max"])] if kind in ("staffing", "quota") else RULE_FIELDS[kind])
    rule = {name: values[name] for name in RULE_FIELDS[kind] if name in given or chance.random() < 0.55}
    return {"kind": kind, **rule, **({"wish": True} if wish else {})}


@dataclass
class Case:
    lists: dict
    periods: int
    rules: list
    history: list = field(default_factory=list)
    costs: dict | None = None
    earlier: list | None = None
    kept: int = 0
    fixed: dict | None = None

    @classmethod
    def random(cls, seed, kinds, wish=None, shapes=SHAPES):
        chance = random.Random(f"{seed} {kinds}")
        people, places, periods = chance.choice(shapes)
        shape = {"ties": chance.choice([0, 0.4]), "listed": chance.choice([1, 1, 0.85]), "opposed": False}
        lists, other = (document(chance.random(), people, places, capacities=(1, 1, 2), **shape) for _ in range(2))
        names, wards = list(lists["left"]), list(lists["right"])
        lists["groups"] = {"left": {"Seniors": names[::2]}}
        if chance.random() < 0.3:
            lists["right"] = dict.fromkeys(wards)
        if chance.random() < 0.2:
            lists["periods"] = {
                str(periods): {"left": {"m0": other["left"]["m0"]}, "right": {"w0": other["right"]["w0"]}}
            }
        case = cls(lists, periods, [])
        for kind in kinds:
            rule = random_rule(chance, kind, lists, periods, chance.random() < 0.35 if wish is None else wish)
            case.rules += [rule] if all(each["kind"] != kind for each in case.rules) else []
            try:
                check_rules(Instance.from_dict(lists), Rules.from_dict({"rules": case.rules}), periods)
            except InfeasibleError:
                case.rules.pop()
        if chance.random() < 0.3:
            case.history = [{name: chance.choice([*wards, None]) for name in names} for _ in range(2)]
        if chance.random() < 0.3:
            prices = chance.choice([[-1.5, 0, 0.25, 7], [1, 2, 3, 4, 1e12]])
            case.costs = {(m, w): chance.choice(prices) for m in names for w in wards}
            case.costs |= {("m0", w, 1): chance.choice(prices) for w in wards if chance.random() < 0.3}
        return case

    def oracle(self, rules=None):
        rules = self.rules if rules is None else rules
        return Oracle(self.lists, self.periods, rules, self.history, self.costs, self.earlier, self.kept, self.fixed)

    def planned(self, mode, **options):
        instance, rules = (
            Instance.from_dict(self.lists),
            Rules.from_dict({"rules": self.rules, "history": self.history}),
        )
        fixed = [Placement(t + 1, person, place) for (t, person), place in (self.fixed or {}).items()]
        options |= {"rules": rules, "costs": self.costs, "fixed": fixed}
        if self.earlier is None:
            return plan_rota(instance, self.periods, mode, **options)
        return replan(instance, self.earlier, self.kept + 1, mode, **options)

    def replanned(self, seed):
        """From a rota that ignores the rules, but for those that settle cells in the kept periods."""
        chance = random.Random(seed)
        kept = chance.randrange(self.periods)
        settling = [rule for rule in self.rules if kept and rule["kind"] in SETTLING]
        rotas = [rota for rota in self.oracle(settling).rotas() if any(any(each.values()) for each in rota)]
        return replace(self, earlier=list(chance.choice(rotas)), kept=kept) if rotas else self

    def edited(self, seed):
        chance = random.Random(seed)
        cells = [(t, person) for t in range(self.kept, self.periods) for person in self.lists["left"]]
        places = [None, *self.lists["right"]]
        return replace(self, fixed={cell: chance.choice(places) for cell in chance.choices(cells, k=2)})

    def can_hold(self, rules):
        oracle = replace(self, fixed=None).oracle(rules)
        return any(not oracle.rules_broken(rota) for rota in oracle.rotas())

    def check(self):
        """Each mode's rota is the best, and is proved so. Says whether the rules "hold", "break" or "conflict"."""
        oracle = self.oracle()
        breaches = [(oracle.rules_broken(rota), rota) for rota in oracle.rotas()]
        fewest = min(breach for breach, _ in breaches)
        if fewest and not (self.fixed and self.can_hold(self.rules)):
            try:
                self.planned(random.Random(str(self)).choice(MODES))
            except InfeasibleError as error:
                self.check_conflict(error)
                return "conflict"
            # An edit by hand can mend what the lists forbid.
            assert self.fixed, self
        for mode in MODES:
            self.check_best(mode, [rota for breach, rota in breaches if breach == fewest])
        return "break" if fewest else "hold"

    def check_best(self, mode, rotas):
        oracle, rota = self.oracle(), self.planned(mode)
        least, best = oracle.best(rotas, mode)
        found = {name: getattr(oracle, name)(rota.matchings) for name in least}
        assert tuple(rota.matchings) in best, (mode, found, least, self)

        # People who were placed by hand, or in kept periods, are judged otherwise in the figures on blocking pairs.
        names = [name for name in least if "blocking" not in name or not (self.fixed or self.kept)]
        assert [name for name in rota.proved if name in names] == names, (mode, self)
        bounds = {name: abs(least[name]) if name == "filled" else float(least[name]) for name in names}
        unbounded = ("waiting", "evenness", "places_rank" if mode == "fair" else None)
        bounds = {name: bound for name, bound in bounds.items() if name not in unbounded}
        assert {name: rota.bounds[name] for name in bounds} == pytest.approx(bounds), (mode, self)
        if mode == "stable" and self.earlier is None:
            stable = (each for each in rotas if oracle.blocking_pairs(each) == least["blocking_pairs"])
            assert rota.lower_bound == min(map(oracle.repeats, stable)), self
        assert rota.optimal == (rota.lower_bound in (None, rota.repeats)), (mode, self)

    def check_conflict(self, error):
        named = [rule.to_dict() for rule in error.rules]
        more_seats = [
            rule.to_dict()
            for rule in Rules.from_dict({"rules": self.rules}).rules
            if rule.kind == "capacity" and not rule.wish
            if all(rule.capacity >= self.lists["capacities"][place] for place in rule.values("place"))
        ]
        assert not self.can_hold(more_seats + named), self
        needed = [self.can_hold(more_seats + named[:at] + named[at + 1 :]) for at in range(len(named))]
        assert error.minimal == all(needed), self
        # A rule stays in the set unneeded only where one that settles cells would mend the rest.
        assert all(needed) or any(rule["kind"] in SETTLING for rule in self.rules), self
