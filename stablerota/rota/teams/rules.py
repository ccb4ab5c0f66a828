"""The rules that a pool takes. In a pool, the `place` of a rule is a partner, and the rule binds both people."""

from collections.abc import Iterator
from dataclasses import astuple, replace

from stablerota.errors import Problem
from stablerota.preferences.instance import Instance
from stablerota.rota.rules.checking import conflict_clause
from stablerota.rota.rules.compiled import CompiledRules
from stablerota.rota.rules.phrases import names_in, periods_phrase, quoted_rule, subject_and_verb
from stablerota.rota.rules.rule import Rule, Rules
from stablerota.rota.wording import PeriodNames, listed

POOL_KINDS = ("never", "at", "away", "joins", "leaves")

# For the kinds that a pool refuses, what to use instead.
_ALTERNATIVES = {
    "apart": 'To keep two people apart, use "never".',
    "together": 'To put two people together in a period, use "at".',
}


class PartnerRule(Rule):
    """A rule whose sentence says "with Bo" where that of two sides says "at ICU". It equals the plain `Rule`."""

    def describe(self, period_names: PeriodNames = None) -> str:
        if self.wish or self.kind not in ("never", "at"):
            return super().describe(period_names)
        people_are = subject_and_verb(self, "person", "is", "are")
        partners = names_in(self, "place", joined_by="or")
        if self.kind == "never":
            return f"{people_are} never with {partners}"
        return f"{people_are} with {partners} {periods_phrase(self, period_names)}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rule) and vars(self) == vars(other)

    __hash__ = Rule.__hash__


def worded_for_pool(rules: Rules) -> Rules:
    """Return the same rules, worded for a pool."""
    return replace(rules, rules=tuple(PartnerRule(*astuple(rule)) for rule in rules.rules))


def with_mirror_images(rules: Rules) -> dict[Rule, Rule]:
    """Map each rule, and each of its mirror images, to the rule as it was written.

    A mirror image says the same from the partner's end: that of "Ann is never with Bo" is "Bo is never with Ann".
    """
    written = {rule: rule for rule in worded_for_pool(rules).rules}
    mirrored = {}
    for rule in written:
        if rule.kind == "never":
            mirrored[replace(rule, person=rule.place, place=rule.person)] = rule
    for rule in written:
        if rule.kind == "at":
            # An "at" rule pins someone only if it has a single place, so each person gets a mirror image.
            for person in rule.values("person"):
                mirrored[replace(rule, person=rule.place, place=person)] = rule
    return written | {mirror: rule for mirror, rule in mirrored.items() if mirror not in written}


def compile_pool_rules(pool: Instance, rules: Rules, periods: int, kept: int = 0) -> CompiledRules:
    """Compile a pool's rules so that each binds both partners. The first `kept` periods are past."""
    mutual_rules = replace(rules, rules=tuple(with_mirror_images(rules)))
    return CompiledRules.of(pool, mutual_rules, periods, kept=kept)


def plain_conflicts(instance: Instance, rules: Rules, periods: int, kept: int, names: PeriodNames) -> Iterator[str]:
    """Yield a sentence for each pair of rules that contradict each other, quoting the rules as they were written."""
    as_written = with_mirror_images(rules)
    # A clash shows once for each of the two partners, so they are collected by their set of rules.
    clashes: dict[frozenset[Rule], list[Rule]] = {}
    for clash in compile_pool_rules(instance, rules, periods, kept).cells.clashes():
        written_rules = [as_written[rule] for rule in clash]
        clashes[frozenset(written_rules)] = written_rules
    for written_rules in clashes.values():
        yield f"{conflict_clause(written_rules, names)}."


def unsupported_rules(rules: Rules, names: PeriodNames) -> Iterator[Problem]:
    """Yield a problem for each rule that a pool cannot take."""
    for rule in rules.rules:
        if reason := _why_unsupported(rule):
            yield Problem(f"The rule {quoted_rule(rule, names)}: {reason}")


def _why_unsupported(rule: Rule) -> str | None:
    if rule.kind not in POOL_KINDS:
        reason = f'The kind "{rule.kind}" needs two sides. One pool takes only {listed(POOL_KINDS)}.'
        if rule.kind in _ALTERNATIVES:
            return f"{reason} {_ALTERNATIVES[rule.kind]}"
        return reason
    if rule.wish:
        return "One pool takes no wishes. Make it a firm rule, or leave it out."
    people = set(rule.values("person"))
    partners = set(rule.values("place"))
    if rule.kind == "at" and (len(people) > 1 or len(partners) > 1):
        return "In one pool it names one person and one partner."
    if rule.kind in ("at", "never") and len(people | partners) == 1:
        return "It needs two different people."
    return None
