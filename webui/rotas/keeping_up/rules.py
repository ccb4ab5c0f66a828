"""How the rules change when someone leaves or joins."""

from collections.abc import Container
from dataclasses import replace

from stablerota.preferences.instance import Instance
from stablerota.rota import Rule, Rules


def with_rule(rules: Rules, new: Rule) -> tuple[Rules, int]:
    """Add a rule that someone joins or leaves, in place of any rule of that kind for the same person.

    Return the rules, and the earliest period that the new rule or a replaced one names.
    """
    replaced = [rule for rule in rules.rules if (rule.kind, rule.person) == (new.kind, new.person)]
    others = [rule for rule in rules.rules if rule not in replaced]
    earliest = min(min(rule.values("period")) for rule in (*replaced, new))
    return replace(rules, rules=(*others, new)), earliest


def without_placing(rules: Rules, person: str, absent: Container[int], instance: Instance) -> tuple[Rules, list[Rule]]:
    """Take a person out of each rule that places them in a period in which they are `absent`.

    Such a rule could not be kept. Return the new rules, and the old ones that were dropped or narrowed.
    """
    kept = []
    changed = []
    for rule in rules.rules:
        # A rule of the kind "at" has one period, because a list of periods is read as a rule for each.
        is_placing = rule.kind == "at" and rule.period in absent
        rest = _without_person(rule, person, instance) if is_placing else rule
        if rest is not None:
            kept.append(rest)
        if rest != rule:
            changed.append(rule)
    return replace(rules, rules=kept), changed


def _without_person(rule: Rule, person: str, instance: Instance) -> Rule | None:
    """Take a person out of a rule, or return None if nobody is left in it.

    A group that holds the person is replaced by its other members.
    """
    if not instance.two_sided:
        return None if person in (*rule.values("person"), *rule.values("place")) else rule
    groups = instance.left.named_groups
    names: list[str] = []
    for name in rule.values("person"):
        members = groups.get(name, ())
        names += members if person in members else [name]
    if person not in names:
        return rule
    others = tuple(name for name in dict.fromkeys(names) if name != person)
    if not others:
        return None
    return replace(rule, person=others if len(others) > 1 else others[0])
