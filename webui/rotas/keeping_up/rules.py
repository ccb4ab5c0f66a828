"""How the rules change when someone leaves or joins."""

from collections.abc import Container
from dataclasses import replace

from stablerota.preferences.instance import Instance
from stablerota.rota import Rule, Rules


def with_rule(rules: Rules, new: Rule) -> tuple[Rules, int]:
    """With `new` in place of any that gives that person another period; and the earliest of those periods."""
    same = [rule for rule in rules.rules if (rule.kind, rule.person) == (new.kind, new.person)]
    others = [rule for rule in rules.rules if rule not in same]
    return replace(rules, rules=(*others, new)), min(min(rule.values("period")) for rule in (*same, new))


def without_placing(rules: Rules, person: str, absent: Container[int], instance: Instance) -> tuple[Rules, list[Rule]]:
    """The rules with none that gives the person a place in a period in which they are `absent`.

    Also gives the rules that went or were narrowed for that. They could not have been kept.
    """
    kept, changed = [], []
    for rule in rules.rules:
        # Such a rule has one period: a list of periods was read as a rule for each.
        is_placing = rule.kind == "at" and rule.period in absent
        rest = _without_person(rule, person, instance) if is_placing else rule
        if rest is not None:
            kept.append(rest)
        if rest != rule:
            changed.append(rule)
    return replace(rules, rules=kept), changed


def _without_person(rule: Rule, person: str, instance: Instance) -> Rule | None:
    """A group that holds the person gives way to its other members. None if nobody is left."""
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
    return replace(rule, person=others if len(others) > 1 else others[0]) if others else None
