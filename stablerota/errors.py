"""The errors that the library raises on purpose. Their messages are written for users."""

from collections.abc import Iterable
from dataclasses import dataclass


class StablerotaError(Exception):
    """The request cannot be met, and the message says why. The other errors derive from this one.

    Examples
    --------
    >>> from stablerota.families import doubling
    >>> try:
    ...     doubling(3)
    ... except StablerotaError as error:
    ...     print(error)
    The size of this family must be a power of two, not 3.
    """


@dataclass(frozen=True)
class Problem:
    """One thing wrong with the input, and where.

    Attributes
    ----------
    message : str
        What is wrong.
    file : str or None
        The name of the file.
    row, column : int or None
        Counted from 1.

    Examples
    --------
    >>> print(Problem("This is not a rank.", "staff.csv", 4, 2))
    staff.csv, row 4, column 2: This is not a rank.
    """

    message: str
    file: str | None = None
    row: int | None = None
    column: int | None = None

    def __str__(self) -> str:
        parts = [self.file, self.row and f"row {self.row}", self.column and f"column {self.column}"]
        where = ", ".join(part for part in parts if part)
        return f"{where}: {self.message}" if where else self.message


class InputError(StablerotaError, ValueError):
    """Bad input, with every problem that was found.

    Parameters
    ----------
    problems : str, Problem or iterable of Problem
        A string is one problem with no file, row or column.

    Attributes
    ----------
    problems : tuple of Problem
        The message has a line for each.

    Examples
    --------
    >>> error = InputError([Problem("No name.", row=2), Problem("No list.", row=5)])
    >>> [problem.row for problem in error.problems]
    [2, 5]
    """

    def __init__(self, problems: str | Problem | Iterable[Problem]) -> None:
        if isinstance(problems, str):
            problems = Problem(problems)
        self.problems = (problems,) if isinstance(problems, Problem) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class InfeasibleError(StablerotaError):
    """The input is well formed, but no answer meets its conditions or rules.

    Examples
    --------
    >>> from stablerota import Condition, families, solve
    >>> solve(families.cyclic(2), conditions=[Condition("avoid", "m1", "w1")])
    Traceback (most recent call last):
    stablerota.errors.InfeasibleError: There is no longest chain in which "m1" is never at "w1".
    """


class TooLargeError(StablerotaError):
    """The work would pass a budget of time or memory.

    Examples
    --------
    >>> from stablerota import chain_space, families, sample_chains
    >>> sample_chains(chain_space(families.pinned(32)), 1, megabytes=0)
    Traceback (most recent call last):
    stablerota.errors.TooLargeError: Counting these chains needs more memory than its budget.
    """


class NoRotaFoundError(StablerotaError):
    """The search ended without a rota that keeps the rules, and without a proof that none does.

    Examples
    --------
    This is not an InfeasibleError, since more effort or another seed may find a rota.

    >>> issubclass(NoRotaFoundError, InfeasibleError)
    False
    """
