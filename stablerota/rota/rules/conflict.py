"""The error for rules that cannot all hold."""

from collections.abc import Sequence

from stablerota.errors import InfeasibleError
from stablerota.rota.rules.phrases import quoted_rule
from stablerota.rota.rules.rule import Rule
from stablerota.rota.wording import PeriodNames, listed

# The message quotes at most this many rules. Beyond that, it says how many others there are.
_MOST_RULES_QUOTED = 12


class RuleConflictError(InfeasibleError):
    """No rota keeps all of `rules`.

    `reason` is the arithmetic that shows it, or is empty. `minimal` says whether it is proved that, without any one of
    these rules, the others can hold.
    """

    def __init__(self, rules: Sequence[Rule], reason: str = "", minimal: bool = False) -> None:
        # Pickling rebuilds an exception from these arguments.
        super().__init__(rules, reason, minimal)
        self.rules = tuple(rules)
        self.reason = reason
        self.minimal = minimal

    def describe(self, period_names: PeriodNames = None) -> str:
        sentences = (quoted_rule(rule, period_names) for rule in self.rules)
        quoted_rules = listed(sentences, most=_MOST_RULES_QUOTED, rest="other rules")
        why = f": {self.reason}" if self.reason else ", given the lists and the seats"
        if len(self.rules) == 1:
            return f"No rota exists. The rule {quoted_rules} cannot be met{why}."
        # These rules were tried without the others, so it is not known that changing one of them is enough.
        culprits = "Each plays a part, and at least one" if self.minimal else "At least one of them"
        advice = f"{culprits} must change. Other rules may conflict too, which shows only once this is mended."
        return f"No rota exists. The rules {quoted_rules} conflict{why}. {advice}"

    def __str__(self) -> str:
        return self.describe()
