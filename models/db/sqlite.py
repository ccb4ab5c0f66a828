"""Running SQLite safely under several processes."""

import sqlite3
import time
from contextlib import closing
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event
from sqlalchemy.exc import OperationalError

from models.db import disk
from models.errors import SetupError
from models.settings import PREFIX

# This execution option marks a transaction that writes. Its value is the seconds to wait for the write lock.
WRITE_OPTION = "stablerota_write"
# This execution option says whether the commit waits for the disk.
DURABLE_OPTION = "stablerota_durable"
# How long a statement waits for a lock, other than the write lock at the start of a transaction.
_LOCK_SECONDS = 20
# The pause before a new connection tries again to switch the file to write-ahead logging.
_CONFIGURE_RETRY_SECONDS = 0.01
# The connections that a process keeps open. More are opened when they are needed.
_POOL_SIZE = 16
# The write-ahead log is checkpointed beyond this size. A larger log needs fewer checkpoints, but each takes longer.
_LOG_BYTES = 16 * 2**20
# How long a checkpoint waits for the write lock. If it gives up, the next write tries again.
_CHECKPOINT_LOCK_SECONDS = 0.5
# How many times a checkpoint is tried while readers still need the log. Writers wait meanwhile.
_CHECKPOINT_TRIES = 10
# The pause between those tries.
_CHECKPOINT_RETRY_SECONDS = 0.005
# The first version of SQLite that has RETURNING.
_OLDEST_VERSION = (3, 35)


def require_recent_sqlite() -> None:
    if sqlite3.sqlite_version_info < _OLDEST_VERSION:
        raise SetupError(
            f"This Python has SQLite {sqlite3.sqlite_version}, and the service needs "
            f"{'.'.join(map(str, _OLDEST_VERSION))} or later. Use a newer Python or system library, "
            f"or set both {PREFIX}DATABASE_URL and {PREFIX}BROKER_URL."
        )


def sqlite_engine(path: Path) -> Engine:
    engine = create_engine(
        # SQLite follows a symbolic link, and keeps its log beside the file itself.
        URL.create("sqlite", database=str(path.resolve())),
        connect_args={"timeout": _LOCK_SECONDS, "isolation_level": None},
        pool_size=_POOL_SIZE,
        max_overflow=-1,
        hide_parameters=True,
    )
    event.listen(engine, "do_connect", lambda *_: _make_room(engine))
    event.listen(engine, "connect", _configure)
    event.listen(engine, "begin", _begin)
    return engine


def file_of(engine: Engine) -> Path:
    return Path(str(engine.url.database))


def _make_room(engine: Engine) -> None:
    # Even a connection that only reads may need disk space, because the first one creates the index of the log.
    disk.spend_reserve_if_short(file_of(engine))


def _configure(connection: sqlite3.Connection, _record: Any) -> None:
    deadline = time.monotonic() + _LOCK_SECONDS
    while True:
        try:
            if connection.execute("PRAGMA page_count").fetchall() == [(0,)]:
                # This makes deleting a job free its space on the disk. Only a new file accepts the setting.
                connection.execute("PRAGMA auto_vacuum = FULL")
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:
            # When two processes meet a new file together, SQLite refuses one without waiting.
            if not is_busy(error) or time.monotonic() > deadline:
                raise
            time.sleep(_CONFIGURE_RETRY_SECONDS)
    connection.execute("PRAGMA foreign_keys = ON")
    # Only `checkpoint_if_due` may checkpoint, because it alone does so safely.
    connection.execute("PRAGMA wal_autocheckpoint = 0")
    connection.execute(f"PRAGMA journal_size_limit = {_LOG_BYTES}")


def _begin(connection: Connection) -> None:
    """Begin a transaction. One that writes first gets its durability and its limit on growth, and then the lock."""
    driver: Any = connection.connection.driver_connection
    options = connection.get_execution_options()
    lock_seconds = options.get(WRITE_OPTION)
    if not lock_seconds:
        driver.execute("BEGIN")
        return
    synchronous = "FULL" if options.get(DURABLE_OPTION, True) else "NORMAL"
    driver.execute(f"PRAGMA synchronous = {synchronous}")
    path = file_of(connection.engine)
    is_short = disk.spend_reserve_if_short(path)
    # A limit stays on its connection, so it must also be lifted once there is space again.
    if is_short or connection.info.get("growth_is_limited"):
        disk.limit_growth(driver, path, is_short)
    connection.info["growth_is_limited"] = is_short
    _lock_for_writing(driver, lock_seconds)


def _lock_for_writing(connection: sqlite3.Connection, seconds: float) -> None:
    """Begin with the write lock, because a read that turns into a write fails without waiting for it.

    The lock is polled every millisecond. SQLite's own waiting backs off to 100 ms between tries, and would keep missing
    the gaps between a job's batches.
    """
    deadline = time.monotonic() + seconds
    connection.execute("PRAGMA busy_timeout = 1")
    try:
        while True:
            try:
                connection.execute("BEGIN IMMEDIATE")
                return
            except sqlite3.OperationalError as error:
                if not is_busy(error) or time.monotonic() > deadline:
                    raise OperationalError("BEGIN IMMEDIATE", None, error) from error
    finally:
        connection.execute(f"PRAGMA busy_timeout = {_LOCK_SECONDS * 1000}")


def is_busy(error: sqlite3.Error) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY


def checkpoint_if_due(engine: Engine) -> None:
    """Move a long write-ahead log into the database, while a second connection holds the write lock.

    SQLite up to 3.51.2 can corrupt a database when a commit races with a checkpoint. Holding the write lock means that
    nothing commits. The checkpoint modes that take this lock themselves are not safe: if it is busy, they go ahead
    without it.
    """
    path = file_of(engine)
    # On a full disk every write is followed by a checkpoint. The log is then reused from its start, and need not grow.
    if disk.log_bytes(path) <= _LOG_BYTES and not disk.is_short_of_space(path):
        return
    disk.keep_reserve(path)
    locking_engine = engine.execution_options(**{WRITE_OPTION: _CHECKPOINT_LOCK_SECONDS})
    with locking_engine.begin(), closing(engine.raw_connection()) as checkpointer:
        for _ in range(_CHECKPOINT_TRIES):
            cursor = checkpointer.cursor()
            cursor.execute("PRAGMA wal_checkpoint(PASSIVE)")
            _, pages_logged, pages_moved = cursor.fetchall()[0]
            if pages_moved == pages_logged:
                return
            # A reader still needs the end of the log. Reads are short, so it will soon have finished.
            time.sleep(_CHECKPOINT_RETRY_SECONDS)
