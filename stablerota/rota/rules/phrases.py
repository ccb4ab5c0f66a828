"""The phrases that rules' sentences are made of. They read a rule as it was written, and need no instance."""

from stablerota.base.report import counted
from stablerota.rota.rules.rule import Rule
from stablerota.rota.wording import PeriodNames, in_periods, listed

# A sentence lists at most this many names or periods. Beyond that, it says how many others there are.
_MOST_NAMES = 12


def names_in(rule: Rule, field: str, *, default: str = "", joined_by: str = "and") -> str:
    """Return the names in a field, such as "Ann and Bo", or `default` if the rule leaves the field out."""
    return listed(rule.values(field), _MOST_NAMES, joined_by) or default


def subject_and_verb(rule: Rule, field: str, singular: str, plural: str, *, default: str = "") -> str:
    """Return the names in a field with the verb that agrees with them, such as "Ann and Bo are"."""
    verb = plural if len(rule.values(field)) > 1 else singular
    return f"{names_in(rule, field, default=default)} {verb}"


def periods_phrase(rule: Rule, period_names: PeriodNames, *, default: str = "in every period") -> str:
    """Return the rule's periods, such as "in May and June", or `default` if the rule names none."""
    if not rule.period:
        return default
    return in_periods(sorted(set(rule.values("period"))), period_names, _MOST_NAMES)


def bounds_phrase(rule: Rule, singular: str, plural: str) -> str:
    """Return the rule's `min` and `max` with a noun, such as "at least 2 people"."""
    low = rule.min or 0
    if rule.max is None:
        return f"at least {counted(low, singular, plural)}"
    if rule.max == 0:
        return f"no {plural}"
    high = counted(rule.max, singular, plural)
    if low == rule.max:
        return f"exactly {high}"
    if low == 0:
        return f"at most {high}"
    return f"{low:,} to {high}"


def quoted_rule(rule: Rule, period_names: PeriodNames) -> str:
    """Return the rule's sentence in quotation marks."""
    return f'"{rule.describe(period_names)}"'
