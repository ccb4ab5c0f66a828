"""The error for rules that cannot all hold."""

from collections.abc import Sequence

from stablerota.errors import InfeasibleError
from stablerota.rota.rules.rule import Rule
from stablerota.rota.wording import PeriodNames, listed


class ConflictError(InfeasibleError):
    """No rota keeps all of `rules`. `reason` is the arithmetic that shows it, or empty."""

    def __init__(self, rules: Sequence[Rule], reason: str = "", minimal: bool = False) -> None:
        super().__init__(rules, reason, minimal)
        self.rules, self.reason, self.minimal = tuple(rules), reason, minimal

    def describe(self, period_names: PeriodNames = None) -> str:
        quoted = listed((f'"{rule.describe(period_names)}"' for rule in self.rules), most=12, rest="other rules")
        why = f": {self.reason}" if self.reason else ", given the lists and the seats"
        if len(self.rules) == 1:
            return f"No rota exists. The rule {quoted} cannot be met{why}."
        # These rules were tried without the others, so it is not known that changing one of them is enough.
        blame = "Each plays a part, and at least one" if self.minimal else "At least one of them"
        mend = f" {blame} must change. Other rules may conflict too, which shows only once this is mended."
        return f"No rota exists. The rules {quoted} conflict{why}.{mend}"

    def __str__(self) -> str:
        return self.describe()
