"""A migrated PostgreSQL database that is emptied between tests. That is much quicker than making and dropping one."""

from contextlib import ExitStack, closing

import psycopg

from models.db.database import Database
from models.db.schema import migrate
from models.settings import Settings
from tests.support.servers import POSTGRESQL, fresh_database

# This changes whenever a table, index, column, constraint, trigger or function is added, altered or dropped, because
# PostgreSQL then writes a new version of a row in one of these catalogues.
_SCHEMA_VERSION = """
SELECT (SELECT array_agg(xmin::text ORDER BY oid) FROM pg_class WHERE oid >= 16384),
       (SELECT array_agg(xmin::text ORDER BY attrelid, attnum) FROM pg_attribute WHERE attrelid >= 16384),
       (SELECT array_agg(xmin::text ORDER BY oid) FROM pg_constraint WHERE oid >= 16384),
       (SELECT array_agg(xmin::text ORDER BY oid) FROM pg_trigger),
       (SELECT array_agg(xmin::text ORDER BY oid) FROM pg_proc WHERE oid >= 16384),
       (SELECT array_agg(version_num) FROM alembic_version)
"""
_TABLES = "SELECT tablename FROM pg_tables WHERE schemaname = 'public' AND tablename != 'alembic_version'"
_RESTART_SEQUENCES = "SELECT setval(seqrelid, seqstart, false) FROM pg_sequence"
_END_OTHER_CONNECTIONS = """
SELECT pg_terminate_backend(pid) FROM pg_stat_activity
WHERE datname = current_database() AND backend_type = 'client backend' AND pid != pg_backend_pid()
"""


class ReusedDatabase:
    """The database at `url`. `reset` makes it like a new one, and may change that address."""

    def __init__(self):
        self._cleanup = ExitStack()
        self._create()

    def reset(self):
        self._connection.execute(_END_OTHER_CONNECTIONS)
        if self._schema_version() != self._migrated_version:
            self.close()
            self._create()
            return
        # Foreign keys are checked at the end of a statement, so one statement can empty the tables in any order.
        tables = [table for (table,) in self._connection.execute(_TABLES)]
        deletions = ", ".join(f'"emptied {table}" AS (DELETE FROM "{table}")' for table in tables)
        self._connection.execute(f"WITH {deletions} {_RESTART_SEQUENCES}")

    def close(self):
        self._cleanup.close()

    def _create(self):
        self.url = self._cleanup.enter_context(fresh_database(POSTGRESQL))
        with closing(Database(Settings(database_url=self.url))) as database:
            migrate(database)
        self._connection = self._cleanup.enter_context(psycopg.connect(self.url, autocommit=True))
        self._migrated_version = self._schema_version()

    def _schema_version(self):
        return self._connection.execute(_SCHEMA_VERSION).fetchone()
