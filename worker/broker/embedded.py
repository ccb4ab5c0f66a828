"""The embedded broker: a kombu transport on an SQLite file of its own.

kombu's SQL transport locks the file at every poll and never deletes a message. The file keeps SQLite's default
journal, so there is no checkpoint to race with, and it may be deleted at any time.
"""

import json
import sqlite3
import time
from contextlib import suppress
from pathlib import Path
from queue import Empty
from typing import Any

from kombu.transport import virtual

# How long a statement waits for another process to unlock the file.
_LOCK_SECONDS = 30
_CREATE = "CREATE TABLE IF NOT EXISTS messages (id INTEGER PRIMARY KEY, queue TEXT, body TEXT)"


class Channel(virtual.Channel):  # type: ignore[misc]
    _sqlite: sqlite3.Connection | None = None
    # The inode of the file that `_sqlite` has open, by which a deleted or replaced file is noticed.
    _open_inode: int | None = None

    def close(self) -> None:
        try:
            super().close()
        finally:
            self._disconnect()

    def _put(self, queue: str, message: object, **_: object) -> None:
        self._run("INSERT INTO messages (queue, body) VALUES (?, ?)", queue, json.dumps(message))

    def _get(self, queue: str) -> Any:
        # Reading first means that polling an empty queue takes no write lock. If another worker takes the message in
        # between, the DELETE returns no row.
        for (oldest,) in self._run("SELECT id FROM messages WHERE queue = ? ORDER BY id LIMIT 1", queue):
            for (body,) in self._run("DELETE FROM messages WHERE id = ? RETURNING body", oldest):
                return json.loads(body)
        raise Empty

    def _size(self, queue: str) -> int:
        return int(self._run("SELECT count(*) FROM messages WHERE queue = ?", queue)[0][0])

    def _run(self, statement: str, *values: object) -> list[Any]:
        try:
            return self._connection().execute(statement, values).fetchall()
        except sqlite3.Error:
            self._disconnect()
            raise

    def _connection(self) -> sqlite3.Connection:
        """Return the connection. It is kept until the file is deleted, as an idle worker polls many times a second."""
        path = Path(self.connection.client.transport_options["path"])
        inode = _inode(path)
        if self._sqlite is None or inode is None or self._open_inode != inode:
            self._disconnect()
            self._sqlite = sqlite3.connect(path, timeout=_LOCK_SECONDS, isolation_level=None, check_same_thread=False)
            self._open_inode = inode
            self._sqlite.execute(_CREATE)
        return self._sqlite

    def _disconnect(self) -> None:
        if self._sqlite is not None:
            self._sqlite.close()
        self._sqlite = None


def _inode(path: Path) -> int | None:
    with suppress(FileNotFoundError):
        return path.stat().st_ino
    return None


class Transport(virtual.Transport):  # type: ignore[misc]
    Channel = Channel
    driver_type = driver_name = "sqlite"
    connection_errors = (*virtual.Transport.connection_errors, sqlite3.DatabaseError)
    # Seconds between polls of an idle worker. A shorter time starts jobs sooner, and uses more of the processor.
    polling_interval = 0.02

    def drain_events(self, connection: Any, timeout: float | None = None) -> None:
        """Poll just once. Only between these calls can Celery shut down, or read a queue whose slot has come free."""
        try:
            super().drain_events(connection, timeout=0)
        except TimeoutError:
            time.sleep(self.polling_interval)
            raise
