"""Fixtures for everything that needs a database, a worker or the whole service."""

import gc
import shutil
from contextlib import closing
from functools import partial

import pytest

from models.db.database import Database
from models.db.schema import migrate
from models.settings import PREFIX, Settings
from tests.support.needs import missing
from tests.support.reused_postgresql import ReusedDatabase
from tests.support.servers import POSTGRESQL, REDIS, Service, fresh_database, fresh_prefix, reachable, store

__all__ = ["run_jobs", "store"]

pytest_plugins = [
    "tests.support.compiled_sql",
    "tests.support.database",
    "tests.support.scheduling",
    "tests.support.web",
]


def pytest_collection_finish():
    # Each full collection would otherwise walk every module and test again.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def _own_settings(tmp_path_factory):
    """A developer's own settings and data stay out of the tests."""
    with pytest.MonkeyPatch.context() as patch:
        for name in Settings.model_fields:
            patch.delenv(PREFIX + name.upper(), raising=False)
        patch.setenv(f"{PREFIX}DATA_DIR", str(tmp_path_factory.mktemp("data")))
        yield


@pytest.fixture(scope="session")
def _migrated_file(tmp_path_factory):
    database = Database(Settings(data_dir=tmp_path_factory.mktemp("migrated")))
    migrate(database)
    database.close()
    return database.engine.url.database


@pytest.fixture
def database(tmp_path, _migrated_file):
    """A migrated SQLite database with the embedded broker. Its settings are `database.settings`."""
    database = Database(Settings(data_dir=tmp_path / "data"))
    shutil.copy(_migrated_file, database.engine.url.database)
    yield database
    database.close()


@pytest.fixture
def postgresql_url():
    """An empty database of this test's own."""
    if not reachable(POSTGRESQL):
        missing(f"PostgreSQL is not at {POSTGRESQL}")
    with fresh_database(POSTGRESQL) as url:
        yield url


@pytest.fixture
def redis_settings():
    """The settings for keys of this test's own."""
    if not reachable(REDIS):
        missing(f"Redis is not at {REDIS}")
    with fresh_prefix(REDIS) as prefix:
        yield {"broker_url": REDIS, "broker_prefix": prefix}


@pytest.fixture(scope="session")
def _reused_postgresql():
    if not reachable(POSTGRESQL):
        missing(f"PostgreSQL is not at {POSTGRESQL}")
    with closing(ReusedDatabase()) as reused:
        yield reused


@pytest.fixture
def postgresql_database(tmp_path, _reused_postgresql):
    """A migrated PostgreSQL database with no rows."""
    with closing(Database(Settings(data_dir=tmp_path / "data", database_url=_reused_postgresql.url))) as database:
        yield database
    _reused_postgresql.reset()


@pytest.fixture(params=["sqlite", "postgresql"])
def any_database(request):
    """Runs the test on each."""
    return request.getfixturevalue("database" if request.param == "sqlite" else "postgresql_database")


@pytest.fixture(scope="session")
def forked_service():
    """Makes a `Service` whose commands start at once, for a test that needs its own data or settings.

    A test of how a command starts or stops should make a plain `Service`, whose commands are new interpreters.
    """
    return partial(Service, forked=True)


def run_jobs(database):
    """Do all waiting work in this process, as a worker would."""
    from models.jobs.leases import claim, release_lease
    from models.tables.jobs import QueueName
    from worker.steps import run_step

    while True:
        with database.write() as session:
            lease = claim(session, list(QueueName))
        if lease is None:
            return
        if stop := run_step(database, lease):
            with database.write() as session:
                release_lease(session, lease, *stop)
