"""Refusals that depend on what is stored. Their messages are written for users."""

from collections.abc import Callable

from pydantic import ValidationError

from stablerota.errors import StablerotaError


class NotFoundError(StablerotaError):
    """What was asked for does not exist, or no longer does."""


class ConflictError(StablerotaError):
    """The request does not fit the present state of a job, rota, poll or account."""


class QuotaError(StablerotaError):
    """A member has as many running jobs, or stored chains, as they may."""


class SetupError(StablerotaError):
    """The service cannot start as it is set up."""


def complaints(error: ValidationError, name_of: Callable[[tuple[int | str, ...]], str]) -> list[str]:
    """Return a sentence for each fault that pydantic found. The value is left out, since it may be a password.

    `name_of` turns pydantic's location of a fault into the name that the user knows.
    """
    sentences = []
    for problem in error.errors():
        message = problem["msg"].removeprefix("Value error, ").removesuffix(".")
        sentences.append(f"{name_of(problem['loc'])}: {message}.")
    return sentences
