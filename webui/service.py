"""What the views of one application share."""

from functools import lru_cache
from typing import TYPE_CHECKING

from flask import current_app

from models.chains.queries import load_space
from models.chains.tallies import FilterTally
from models.db.database import Database
from models.errors import NotFoundError
from models.instances.store import load_instance
from models.settings import Settings
from stablerota.preferences.instance import Instance

if TYPE_CHECKING:
    from stablerota.chains.space import ChainSpace

# Instances that stay in memory. More save loading them again, but each can be large.
_CACHED_INSTANCES = 8
# Chain spaces that stay in memory, at the same kind of cost.
_CACHED_SPACES = 16
# Counts of filtered chains that can be resumed. Each is only a few numbers.
_CACHED_TALLIES = 256


class Service:
    """The settings, the database and the caches of one application."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.database = Database(settings)
        # Instances and chain spaces never change and their ids are never reused, so these caches cannot go stale.
        # They do not check access.
        self.instance = lru_cache(maxsize=_CACHED_INSTANCES)(self._load_instance)
        self.space = lru_cache(maxsize=_CACHED_SPACES)(self._load_space)
        # There is one tally for each job and filter. Stored chains never change, so a count resumes where it stopped.
        self.tally = lru_cache(maxsize=_CACHED_TALLIES)(lambda job_id, *_filter: FilterTally(job_id))

    def close(self) -> None:
        self.database.close()

    def _load_instance(self, instance_id: int) -> Instance:
        with self.database.read() as session:
            return load_instance(session, instance_id)

    def _load_space(self, job_id: int) -> "ChainSpace":
        with self.database.read() as session:
            space = load_space(session, job_id)
        if space is None:
            raise NotFoundError(f"Job {job_id} has no chains.")
        return space


def service() -> Service:
    """Return the service of the application that is handling this request."""
    current: Service = current_app.extensions["stablerota"]
    return current


def database() -> Database:
    return service().database
