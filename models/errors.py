"""Refusals that depend on what is stored. Their messages are written for users."""

from collections.abc import Callable

from pydantic import ValidationError

from stablerota.errors import StablerotaError


class NotFoundError(StablerotaError):
    """The instance or job does not exist, or no longer does."""


class ConflictError(StablerotaError):
    """The request does not fit the state of the job."""


class QuotaError(StablerotaError):
    """A member has as many running jobs, or stored chains, as they may."""


class SetupError(StablerotaError):
    """The service cannot start as it is set up."""


def complaints(error: ValidationError, name_of: Callable[[tuple[int | str, ...]], str]) -> list[str]:
    """A sentence for each fault that pydantic found, without the value, which may be a password."""
    return [
        f"{name_of(problem['loc'])}: {problem['msg'].removeprefix('Value error, ').removesuffix('.')}."
        for problem in error.errors()
    ]
