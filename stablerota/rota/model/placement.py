"""One cell of a rota."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Placement:
    """Where one person is in one period.

    Attributes
    ----------
    period : int
        Counted from 1.
    person : str
    place : str or None
        None is no place.

    Examples
    --------
    >>> Placement(2, "Ann", None).place is None
    True
    """

    period: int
    person: str
    place: str | None
