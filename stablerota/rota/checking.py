"""Rules checked against an instance and against each other, before any search."""

from collections.abc import Iterator
from itertools import islice

from stablerota.base.report import MOST_PROBLEMS
from stablerota.errors import InfeasibleError, InputError, Problem
from stablerota.preferences.instance import Instance
from stablerota.preferences.pool import Pool
from stablerota.rota.rules.checking import plain_conflicts, unknown_names_and_periods
from stablerota.rota.rules.rule import Rules
from stablerota.rota.teams import rules as pool_rules
from stablerota.rota.wording import PeriodNames


def check_rules(
    instance: Instance, rules: Rules, periods: int, period_names: PeriodNames = None, *, from_period: int = 1
) -> None:
    """Check that rules fit an instance, and that no two plainly contradict each other.

    This is quick, and makes no search. Conflicts that only a search shows come to light in planning.

    Parameters
    ----------
    instance : Instance
    rules : Rules
    periods : int
        The length of the rota.
    period_names : sequence of str, optional
        What messages call each period.
    from_period : int, default 1
        When re-planning. The periods before it are past, and cannot be in conflict.

    Raises
    ------
    InputError
        With every unknown name and period.
    InfeasibleError
        With the rules that conflict.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> from stablerota.rota import Rule
    >>> check_rules(cyclic(2), Rules([Rule("away", "m1", period=1), Rule("at", "M1", "w2", 1)]), 2)
    Traceback (most recent call last):
    stablerota.errors.InfeasibleError: The rules "m1 is away in period 1" and "m1 is at w2 in period 1" conflict.
    """
    find_conflicts = plain_conflicts
    if isinstance(instance, Pool):
        find_conflicts = pool_rules.plain_conflicts
        rules = pool_rules.worded_for_pool(rules.resolved(instance))
        _refuse(pool_rules.unsupported_rules(rules, period_names))
    _refuse(unknown_names_and_periods(instance, rules, periods, period_names))
    conflicts = find_conflicts(instance, rules, periods, from_period - 1, period_names)
    sentences = dict.fromkeys(islice(conflicts, MOST_PROBLEMS))
    if sentences:
        raise InfeasibleError("\n".join(sentences))


def _refuse(problems: Iterator[Problem]) -> None:
    """Raise an InputError with the first problems, if there are any."""
    first_problems = list(islice(problems, MOST_PROBLEMS))
    if first_problems:
        raise InputError(first_problems)
