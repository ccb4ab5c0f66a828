"""The handle on the database: short transactions, for reading or for writing."""

import errno
import math
import os
import sqlite3
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any, TypeVar

from sqlalchemy import ColumnElement, Engine, create_engine, func, make_url, select, true
from sqlalchemy.exc import ArgumentError, DBAPIError, OperationalError
from sqlalchemy.orm import Session

from models.db.sqlite import (
    DURABLE_OPTION,
    WRITE_OPTION,
    checkpoint_if_due,
    is_busy,
    require_recent_sqlite,
    sqlite_engine,
)
from models.errors import SetupError
from models.settings import PREFIX, Settings
from models.tables.base import MAX_ID, utc_now

Row = TypeVar("Row")
Filter = ColumnElement[bool]
EVERYTHING: Filter = true()
DATABASE_FILE = "stablerota.sqlite3"
# Error messages are cut to this many characters.
_MAX_DESCRIPTION = 500
# The connections to PostgreSQL that a process keeps open.
_POOL_SIZE = 16
# The beginnings of PostgreSQL's codes for temporary errors: a failed connection, a rolled-back transaction (such as a
# deadlock), too many connections, a lock timeout, and a server that is starting or shutting down.
_OUTAGE_CODES = ("08", "40", "53300", "55P03", "57P")
# PostgreSQL's code for a full disk.
_DISK_FULL_CODE = "53100"


class Database:
    """The connections of one process, shared by its threads. Rows stay readable after their transaction ends."""

    def __init__(self, settings: Settings, application: str = "stablerota") -> None:
        self.settings = settings
        if not (settings.database_url and settings.broker_url):
            require_recent_sqlite()
        if settings.database_url:
            self.engine = _postgresql_engine(settings.database_url, application)
        else:
            self.engine = sqlite_engine(settings.data_file(DATABASE_FILE))

    @property
    def address(self) -> str:
        """Where the database is, without its password."""
        url = self.engine.url
        return repr(url.set(drivername="postgresql", query={})) if self.settings.database_url else str(url.database)

    @contextmanager
    def read(self) -> Iterator[Session]:
        """Open a session for reading. On PostgreSQL, each statement sees what was committed when it began."""
        with self._session(self.engine) as session:
            yield session

    @contextmanager
    def write(self, patience: float = 20, *, durable: bool = True) -> Iterator[Session]:
        """Open a transaction that commits at the end of the block, unless there is an exception.

        On SQLite it holds the only write lock: do not nest it.

        Waiting for a lock for more than `patience` seconds raises OperationalError. A commit that is not `durable` does
        not wait for the disk, so a crash may undo it, unless a durable commit has followed.
        """
        with self._session(self.engine) as session:
            if self.settings.database_url:
                connection = session.connection(execution_options={"isolation_level": "READ COMMITTED"})
                options = f"SET LOCAL lock_timeout = {math.ceil(patience * 1000)}"
                if not durable:
                    options += "; SET LOCAL synchronous_commit = off"
                connection.exec_driver_sql(options)
            else:
                session.connection(execution_options={WRITE_OPTION: patience, DURABLE_OPTION: durable})
            yield session
            session.commit()
        if not self.settings.database_url:
            # The write has already succeeded, so a checkpoint that fails is left for the next write to try again.
            with suppress(OperationalError, sqlite3.OperationalError):
                checkpoint_if_due(self.engine)

    def close(self) -> None:
        self.engine.dispose()

    def _session(self, engine: Engine) -> Session:
        return Session(engine, expire_on_commit=False, info={"settings": self.settings})


def _postgresql_engine(address: str, application: str) -> Engine:
    try:
        url = make_url(address).set(drivername="postgresql+psycopg")
    except (ArgumentError, ValueError):
        raise SetupError(f"{PREFIX}DATABASE_URL must look like postgresql://user:password@host:5432/name.") from None
    if "@" in (url.host or ""):
        # The rest of the password was taken for the host, and every message about the connection would show it.
        raise SetupError(f"{PREFIX}DATABASE_URL has an @ in its password. Write it as %40.")
    defaults = {
        "application_name": application,
        # From a database whose encoding is SQL_ASCII, psycopg would otherwise give bytes for text.
        "client_encoding": "utf8",
        "connect_timeout": 3,
        # No prepared statements: a query plan made while a table was small would be kept after it had grown.
        "prepare_threshold": None,
        # Notice within half a minute that the server's host has gone.
        "keepalives_idle": 10,
        "keepalives_interval": 5,
        "keepalives_count": 3,
        "tcp_user_timeout": 30_000,
    }
    if sys.platform == "darwin" and "PGGSSENCMODE" not in os.environ:
        # Looking for Kerberos credentials crashes a forked process there: github.com/psycopg/psycopg/issues/1136.
        defaults["gssencmode"] = "disable"
    return create_engine(
        url,
        connect_args={name: value for name, value in defaults.items() if name not in url.query},
        # Reads need no transaction, as each statement would have its own snapshot anyway. That saves two round trips.
        isolation_level="AUTOCOMMIT",
        pool_pre_ping=True,
        pool_size=_POOL_SIZE,
        hide_parameters=True,
    )


def settings_of(session: Session) -> Settings:
    settings: Settings = session.info["settings"]
    return settings


def is_postgresql(session: Session) -> bool:
    return bool(settings_of(session).database_url)


def clock(session: Session) -> datetime:
    """Return the database's time, so that workers on hosts whose clocks differ agree about leases."""
    if not is_postgresql(session):
        return utc_now()
    moment: datetime = session.execute(select(func.clock_timestamp())).scalar_one()
    return moment.astimezone(UTC)


def lock_name(session: Session, name: str) -> None:
    """Lock a name until this transaction ends. SQLite needs no such lock, since it has one writer at a time."""
    if is_postgresql(session):
        session.execute(select(func.pg_advisory_xact_lock(func.hashtextextended(name, 0))))


def find(session: Session, table: type[Row], row_id: int, **options: Any) -> Row | None:
    """Return the row with an id, or None. The id may come from a user, and be too large for the column."""
    return session.get(table, row_id, **options) if 0 < row_id <= MAX_ID else None


def plain_rows(session: Session, query: str) -> Sequence[Sequence[Any]]:
    """Run a query and return the driver's own tuples, which cost a fraction of SQLAlchemy's rows.

    The query has no parameters, so put only integers into its text.
    """
    with session.connection().exec_driver_sql(query) as result:
        return result.cursor.fetchall()


def storable(text: str) -> str:
    """Replace the NULs and lone surrogates in a text, which databases refuse."""
    return text.replace("\0", "\ufffd").encode(errors="replace").decode()


def is_outage(error: BaseException) -> bool:
    """Return whether the database is down, out of reach or busy, so that the same work may succeed later."""
    cause = _cause(error)
    if isinstance(cause, sqlite3.Error):
        return is_busy(cause)
    # psycopg's errors have no code when the connection itself fails.
    code = getattr(cause, "sqlstate", "")
    if code is None:
        return type(cause).__name__ in ("OperationalError", "ConnectionTimeout")
    return bool(code.startswith(_OUTAGE_CODES))


def is_disk_full(error: BaseException) -> bool:
    cause = _cause(error)
    return (
        getattr(cause, "sqlite_errorcode", None) in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_SHMSIZE)
        or getattr(cause, "sqlstate", None) == _DISK_FULL_CODE
        or getattr(cause, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
    )


def _cause(error: BaseException) -> BaseException:
    return error.orig if isinstance(error, DBAPIError) and error.orig else error


def describe_error(error: BaseException) -> str:
    """Describe the cause of an error in one line, without the SQL."""
    cause = _cause(error)
    first_line = f"{type(cause).__name__}: {cause}".splitlines()[0]
    return storable(first_line[:_MAX_DESCRIPTION].removesuffix(": "))
