"""The fields that a kind of rule can choose from. Checks, schemas, forms and the table reader all read this table."""

from dataclasses import dataclass
from typing import Literal

from stablerota.base.limits import MAX_CAPACITY


@dataclass(frozen=True)
class RuleField:
    """One field of a rule. A field of people, places or periods takes one value or a list of them."""

    holds: Literal["people", "places", "periods", "number"]
    label: str
    help: str
    least: int = 1  # The smallest value that a number or a period may have.

    @property
    def holds_names(self) -> bool:
        """Whether the values are names of people, places or groups."""
        return self.holds in ("people", "places")

    @property
    def expected(self) -> str:
        """What the field accepts, in words for an error message."""
        if self.holds_names:
            return "a name, a group, or a list of those"
        number = f"a whole number, {self.least} or more"
        if self.holds == "periods":
            return f"{number}, or a list of those"
        return number

    def accepts(self, value: object) -> bool:
        """Whether the value is well formed. A list must already have been turned into a tuple."""
        if isinstance(value, tuple) and self.holds != "number":
            return bool(value) and all(map(self._accepts_item, value))
        return self._accepts_item(value)

    def _accepts_item(self, item: object) -> bool:
        if self.holds_names:
            return isinstance(item, str)
        # `isinstance` would let True and False pass for numbers.
        return type(item) is int and self.least <= item <= MAX_CAPACITY


FIELDS = {
    "person": RuleField("people", "Who", "A person, a group, or a list of those."),
    "place": RuleField("places", "Where", "A place, a group, or a list of those."),
    "period": RuleField("periods", "When", "A period, counted from 1, or a list of them."),
    "capacity": RuleField("number", "Capacity", "The number of seats.", least=0),
    "min": RuleField("number", "At least", "The least count. By default 0.", least=0),
    "max": RuleField("number", "At most", "The greatest count. By default there is no limit.", least=0),
    "within": RuleField("number", "In every run of", "Count in every run of so many periods."),
    "then": RuleField("places", "Then", "The places that come later: a place, a group, or a list of those."),
    "length": RuleField("number", "Length", "The number of periods in a stay."),
}

# The fields that hold names of people, places or groups.
NAME_FIELDS = {name: field for name, field in FIELDS.items() if field.holds_names}
