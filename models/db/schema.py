"""Creating the tables and bringing them up to date."""

from functools import cache
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import func, select
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import Session

from models.db.database import Database, describe_error, is_postgresql
from models.db.disk import keep_reserve
from models.db.sqlite import file_of
from models.errors import SetupError

_SCRIPTS = Path(__file__).parents[1] / "migrations"
# The key of PostgreSQL's advisory lock for migrations. Any number would do, but every release must use the same one.
_MIGRATION_LOCK = int.from_bytes(b"rota")
# How long to wait for another process's migration, which may be slow on a large database.
_MIGRATION_WAIT_SECONDS = 3600


def migrate(database: Database) -> None:
    """Apply the missing revisions, in one transaction.

    The lock is taken before the revision is checked. So of several processes that start together, one migrates, and the
    others wait and then find nothing to do.
    """
    try:
        with database.write(patience=_MIGRATION_WAIT_SECONDS) as session:
            if is_postgresql(session):
                session.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            if not is_current(session):
                config = Config(attributes={"connection": session.connection()})
                config.set_main_option("script_location", str(_SCRIPTS).replace("%", "%%"))
                command.upgrade(config, "head")
    except DBAPIError as error:
        raise SetupError(f"The database at {database.address} cannot be used. {describe_error(error)}") from error
    if not database.settings.database_url:
        keep_reserve(file_of(database.engine))


def is_current(session: Session) -> bool:
    """Return whether the tables are up to date. Raise SetupError if they come from a newer release."""
    revision = MigrationContext.configure(session.connection()).get_current_revision()
    if revision is not None and revision not in _revisions():
        raise SetupError(f"The database has schema {revision}, from a newer stablerota. Upgrade this one to use it.")
    return revision == _revisions()[0]


@cache
def _revisions() -> list[str]:
    """Return the ids of this release's revisions, newest first."""
    return [script.revision for script in ScriptDirectory(_SCRIPTS).walk_revisions()]
