"""Conditions on chains."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal

from stablerota.errors import InputError


@dataclass(frozen=True)
class Condition:
    """A pair that a chain must have, or must not.

    Parameters
    ----------
    kind : {"use", "avoid", "at"}
        The pair is in some matching of the chain, in none, or in the given one.
    person, place : str
        The names of the pair.
    matching : int, optional
        Numbered from 1. It goes with "at" alone.

    Raises
    ------
    InputError
        If the kind is unknown, or does not go with `matching`.

    Examples
    --------
    >>> print(Condition("at", "Ann", "ICU", 2))
    "Ann" is at "ICU" in matching 2
    >>> Condition("avoid", "Ann", "ICU").to_dict()
    {'kind': 'avoid', 'person': 'Ann', 'place': 'ICU'}
    """

    kind: Literal["use", "avoid", "at"]
    person: str
    place: str
    matching: int | None = None

    def __post_init__(self) -> None:
        if self.kind not in ("use", "avoid", "at"):
            raise InputError(f'The kind of a condition is "use", "avoid" or "at", not {self.kind!r}.')
        if not isinstance(self.person, str) or not isinstance(self.place, str):
            raise InputError('A condition needs the names of a "person" and a "place".')
        if self.kind == "at" and (type(self.matching) is not int or self.matching < 1):
            raise InputError(f'Say which matching, from 1, should put "{self.person}" at "{self.place}".')
        if self.kind != "at" and self.matching is not None:
            raise InputError(f'A condition of kind "{self.kind}" is about the whole chain, so it takes no matching.')

    @staticmethod
    def from_dict(fields: Mapping[str, Any]) -> "Condition":
        try:
            return Condition(**fields)
        except TypeError as error:
            raise InputError('A condition has "kind", "person", "place" and, for kind "at", "matching".') from error

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value is not None}

    def __str__(self) -> str:
        if self.kind == "at":
            return f'"{self.person}" is at "{self.place}" in matching {self.matching}'
        when = "at some time" if self.kind == "use" else "never"
        return f'"{self.person}" is {when} at "{self.place}"'
