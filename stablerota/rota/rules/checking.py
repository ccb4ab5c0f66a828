"""The faults of rules that show without a search: names and periods that do not exist, and contradictions."""

from collections.abc import Iterator, Sequence

from stablerota.base.arrays import NOBODY
from stablerota.base.report import counted
from stablerota.errors import InputError, Problem
from stablerota.preferences.instance import Instance
from stablerota.rota.named import known_places, respelled
from stablerota.rota.rules.compiled import CompiledRules
from stablerota.rota.rules.fields import FIELDS
from stablerota.rota.rules.rule import Rule, Rules
from stablerota.rota.wording import PeriodNames, listed


def misfits(instance: Instance, rules: Rules, periods: int, names: PeriodNames) -> Iterator[Problem]:
    sides = {"people": instance.left, "places": instance.right}
    for rule in rules.rules:
        try:
            for name, field in FIELDS.items():
                for value in rule.values(name):
                    if field.holds in sides:
                        sides[field.holds].spelling(value)
                    elif field.holds == "periods" and value > periods:
                        raise InputError(f"The rota has only {counted(periods, 'period')}.")
        except InputError as error:
            yield Problem(f'The rule "{rule.describe(names)}": {error}')
    history = respelled(instance, rules.history)
    waited = any(person in instance.left.numbers and not place for each in history for person, place in each.items())
    if any(history) and not waited and (known_places(instance, history) == NOBODY).all():
        yield Problem(f"The history puts none of these {instance.left.label} at any of these {instance.right.label}.")


def plain_conflicts(instance: Instance, rules: Rules, periods: int, kept: int, names: PeriodNames) -> Iterator[str]:
    """A sentence for each contradiction that shows without a search. The first `kept` periods are past."""
    compiled = CompiledRules.of(instance, rules, periods, kept=kept)

    def clash(group: Sequence[Rule], why: str = "") -> str:
        quoted = listed((f'"{rule.describe(names)}"' for rule in group), most=len(group))
        return f"The rules {quoted} conflict{why}." if len(group) > 1 else f"The rule {quoted} cannot be met{why}."

    yield from map(clash, compiled.cells.clashes())
    for group, place, seats in compiled.cells.overfull():
        yield clash(group, f": {compiled.instance.right.names[place]} has {counted(seats, 'seat')} then")
