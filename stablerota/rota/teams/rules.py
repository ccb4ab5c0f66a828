"""The rules that a pool takes. The `place` of a rule is a partner, and the rule binds both people."""

from collections.abc import Iterator
from dataclasses import astuple, replace

from stablerota.errors import Problem
from stablerota.preferences.instance import Instance
from stablerota.rota.rules.compiled import CompiledRules
from stablerota.rota.rules.kinds.phrases import named, subject, when
from stablerota.rota.rules.rule import Rule, Rules
from stablerota.rota.wording import PeriodNames, listed

POOL_KINDS = ("never", "at", "away", "joins", "leaves")


class PartnerRule(Rule):
    """A rule that reads "with Bo" where one for two sides reads "at ICU". It equals that rule in all else."""

    def describe(self, period_names: PeriodNames = None) -> str:
        who, whom = subject(self, "person", "is", "are"), named(self, "place", joined_by="or")
        if self.wish or self.kind not in ("never", "at"):
            return super().describe(period_names)
        return f"{who} never with {whom}" if self.kind == "never" else f"{who} with {whom} {when(self, period_names)}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rule) and vars(self) == vars(other)

    __hash__ = Rule.__hash__


def of_partners(rules: Rules) -> Rules:
    return replace(rules, rules=tuple(PartnerRule(*astuple(rule)) for rule in rules.rules))


def both_ways(rules: Rules) -> dict[Rule, Rule]:
    """Each rule, and each that it implies for the partners, with the rule that was given."""
    given = {rule: rule for rule in of_partners(rules).rules}
    implied = {replace(rule, person=rule.place, place=rule.person): rule for rule in given if rule.kind == "never"}
    for rule in (rule for rule in given if rule.kind == "at"):
        implied |= {replace(rule, person=rule.place, place=person): rule for person in rule.values("person")}
    return given | {rule: source for rule, source in implied.items() if rule not in given}


def compiled_rules(pool: Instance, rules: Rules, periods: int, kept: int = 0) -> CompiledRules:
    return CompiledRules.of(pool, replace(rules, rules=tuple(both_ways(rules))), periods, kept=kept)


def plain_conflicts(instance: Instance, rules: Rules, periods: int, kept: int, names: PeriodNames) -> Iterator[str]:
    """A sentence for each set of rules that contradict each other, in the words that they were given in."""
    given_rule = both_ways(rules)
    clashes: dict[frozenset[Rule], list[Rule]] = {}
    for clash in compiled_rules(instance, rules, periods, kept).cells.clashes():
        # A clash shows once for each of the two partners.
        given = [given_rule[rule] for rule in clash]
        clashes[frozenset(given)] = given
    for given in filter(None, clashes.values()):
        quoted = [f'"{rule.describe(names)}"' for rule in given]
        yield f"The rules {listed(quoted)} conflict."


def unsupported(rules: Rules, names: PeriodNames) -> Iterator[Problem]:
    for rule in rules.rules:
        people, partners = set(rule.values("person")), set(rule.values("place"))
        if rule.kind not in POOL_KINDS:
            fault = f'The kind "{rule.kind}" needs two sides. One pool takes only {listed(POOL_KINDS)}.'
            fault += ' To keep two people apart, use "never".' * (rule.kind == "apart")
            fault += ' To put two people together in a period, use "at".' * (rule.kind == "together")
        elif rule.wish:
            fault = "One pool takes no wishes. Make it a firm rule, or leave it out."
        elif rule.kind == "at" and max(len(people), len(partners)) > 1:
            fault = "In one pool it names one person and one partner."
        elif rule.kind in ("at", "never") and len(people | partners) == 1:
            fault = "It needs two different people."
        else:
            continue
        yield Problem(f'The rule "{rule.describe(names)}": {fault}')
