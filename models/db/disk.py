"""Keeping an SQLite database usable on a full disk, where even logging in and deleting a job have to write.

While the disk has room, a reserve file occupies some of it. When space runs short, that file is deleted, and the
database is not allowed to grow into the last of the space.
"""

import os
import shutil
import sqlite3
from contextlib import suppress
from pathlib import Path

# The size of the reserve file: enough to move a whole write-ahead log into the database, and still leave _KEPT_BYTES.
_RESERVE_BYTES = 32 * 2**20
# With less free space than this, the reserve is deleted and the database's growth is limited.
_SHORT_BYTES = 2 * _RESERVE_BYTES
# The free space needed to make the reserve. It is well above _SHORT_BYTES, so the file is not deleted again at once.
_AMPLE_BYTES = 2 * _SHORT_BYTES
# The free space that the database may not grow into.
_KEPT_BYTES = 8 * 2**20
# The pages that any one write may add, however full the disk: enough for a login or a deletion, but not for much data.
_LEAST_PAGES = 16
# SQLite's own maximum, which stands for no limit.
_MOST_PAGES = 2**32 - 2


def free_bytes(path: Path) -> int:
    """Return the free space on the disk where this path is, or would be if it existed."""
    path = path.resolve()
    nearest_folder = next(candidate for candidate in (path, *path.parents) if candidate.is_dir())
    return shutil.disk_usage(nearest_folder).free


def is_short_of_space(database: Path) -> bool:
    return free_bytes(database) < _SHORT_BYTES


def keep_reserve(database: Path) -> None:
    """Make the reserve file, if it is missing and the disk has ample room."""
    reserve = _reserve_of(database)
    if reserve.exists() or free_bytes(database) < _AMPLE_BYTES:
        return
    with suppress(OSError), reserve.open("xb") as file:
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(file.fileno(), 0, _RESERVE_BYTES)
        else:
            # The bytes are random, because a file system could compress zeros away.
            file.write(os.urandom(_RESERVE_BYTES))


def spend_reserve_if_short(database: Path) -> bool:
    """Delete the reserve file if space is short, and return whether it is."""
    is_short = is_short_of_space(database)
    if is_short:
        with suppress(OSError):
            _reserve_of(database).unlink()
    return is_short


def limit_growth(connection: sqlite3.Connection, database: Path, is_short: bool) -> None:
    """Set how large this connection may make the database. Past that size, SQLite says that the disk is full."""
    max_pages = _MOST_PAGES
    if is_short:
        ((pages, page_bytes),) = connection.execute("SELECT * FROM pragma_page_count(), pragma_page_size()").fetchall()
        # The room is halved because a new page is written twice: to the log, and from there to the database.
        room_bytes = (free_bytes(database) - log_bytes(database) - _KEPT_BYTES) // 2
        max_pages = pages + max(room_bytes // page_bytes, _LEAST_PAGES)
    connection.execute(f"PRAGMA max_page_count = {max_pages}").fetchall()


def log_bytes(database: Path) -> int:
    """Return the size of the write-ahead log."""
    with suppress(FileNotFoundError):
        return Path(f"{database}-wal").stat().st_size
    return 0


def _reserve_of(database: Path) -> Path:
    return Path(f"{database}-reserve")
