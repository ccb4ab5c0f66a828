"""Refusals that depend on what is stored. Their messages are written for users."""

from stablerota.errors import StablerotaError


class NotFoundError(StablerotaError):
    """The instance or job does not exist, or no longer does."""


class ConflictError(StablerotaError):
    """The request does not fit the state of the job."""


class QuotaError(StablerotaError):
    """A member has as many running jobs, or stored chains, as they may."""


class SetupError(StablerotaError):
    """The service cannot start as it is set up."""
