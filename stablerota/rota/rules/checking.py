"""The faults of rules that show without a search: names and periods that do not exist, and plain contradictions."""

from collections.abc import Iterator, Sequence

from stablerota.base.arrays import NOBODY
from stablerota.base.report import counted
from stablerota.errors import InputError, Problem
from stablerota.preferences.instance import Instance
from stablerota.rota.named import NamedMatchings, known_places, respelled
from stablerota.rota.rules.compiled import CompiledRules
from stablerota.rota.rules.fields import FIELDS
from stablerota.rota.rules.phrases import quoted_rule
from stablerota.rota.rules.rule import Rule, Rules
from stablerota.rota.wording import PeriodNames, listed


def unknown_names_and_periods(instance: Instance, rules: Rules, periods: int, names: PeriodNames) -> Iterator[Problem]:
    """Yield a problem for each rule with an unknown name or period, and for a history that is about other people."""
    for rule in rules.rules:
        try:
            _check_names_and_periods(rule, instance, periods)
        except InputError as error:
            yield Problem(f"The rule {quoted_rule(rule, names)}: {error}")
    if _is_about_strangers(rules.history, instance):
        yield Problem(f"The history puts none of these {instance.left.label} at any of these {instance.right.label}.")


def _check_names_and_periods(rule: Rule, instance: Instance, periods: int) -> None:
    """Raise InputError for the first of the rule's names or periods that does not exist."""
    sides = {"people": instance.left, "places": instance.right}
    for field_name, field in FIELDS.items():
        for value in rule.values(field_name):
            if field.holds_names:
                # This raises for an unknown name.
                sides[field.holds].spelling(value)
            elif field.holds == "periods" and value > periods:
                raise InputError(f"The rota has only {counted(periods, 'period')}.")


def _is_about_strangers(history: NamedMatchings, instance: Instance) -> bool:
    """Whether the history has entries, but none that would count here, as a placement or as a period of waiting."""
    history = respelled(instance, history)
    if not any(history):
        return False
    for matching in history:
        if any(person in instance.left.numbers and not place for person, place in matching.items()):
            return False
    return bool((known_places(instance, history) == NOBODY).all())


def plain_conflicts(instance: Instance, rules: Rules, periods: int, kept: int, names: PeriodNames) -> Iterator[str]:
    """Yield a sentence for each contradiction that shows without a search. The first `kept` periods are past."""
    cells = CompiledRules.of(instance, rules, periods, kept=kept).cells
    for clash in cells.clashes():
        yield f"{conflict_clause(clash, names)}."
    for overfull in cells.overfull_places():
        place = instance.right.names[overfull.place]
        yield f"{conflict_clause(overfull.rules, names)}: {place} has {counted(overfull.seats, 'seat')} then."


def conflict_clause(rules: Sequence[Rule], period_names: PeriodNames) -> str:
    """Say that these rules conflict, or that this one rule cannot be met, with no full stop."""
    quoted_rules = listed((quoted_rule(rule, period_names) for rule in rules), most=len(rules))
    if len(rules) == 1:
        return f"The rule {quoted_rules} cannot be met"
    return f"The rules {quoted_rules} conflict"
