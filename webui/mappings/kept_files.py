"""Uploads wait on disk between the preview and saving, because a browser cannot be handed a file back."""

import re
import secrets
import time
from contextlib import suppress
from pathlib import Path

from stablerota.base.limits import MAX_UPLOAD_BYTES
from webui.access import viewer
from webui.service import service

# How long a file waits. A form that is left open overnight still has its files.
LIFETIME_SECONDS = 24 * 3600
# The disk space that one account's waiting files may take: enough for a full upload and its replacement.
_MOST_BYTES_EACH = 2 * MAX_UPLOAD_BYTES


def keep(data: bytes) -> str:
    """Store an upload, and return the token with which this viewer alone can fetch it."""
    token = secrets.token_hex(16)
    _path(token).write_bytes(data)
    sweep()
    return token


def fetch(token: str) -> bytes | None:
    """Return a kept upload, or None if it has gone or is someone else's."""
    try:
        return _path(token).read_bytes()
    except FileNotFoundError:
        return None


def discard(token: str) -> None:
    _path(token).unlink(missing_ok=True)


def sweep() -> None:
    """Delete what has expired, and the oldest files of anyone who has too much waiting."""
    files = []
    for path in _folder().iterdir():
        # Another request may be sweeping too.
        with suppress(FileNotFoundError):
            files.append((path.stat().st_mtime, path.stat().st_size, path))
    bytes_by_owner: dict[str, int] = {}
    for modified, size, path in sorted(files, reverse=True):
        owner = path.name.partition("-")[0]
        bytes_by_owner[owner] = bytes_by_owner.get(owner, 0) + size
        if modified < time.time() - LIFETIME_SECONDS or bytes_by_owner[owner] > _MOST_BYTES_EACH:
            path.unlink(missing_ok=True)


def _folder() -> Path:
    folder = service().settings.data_dir / "uploads"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def _path(token: str) -> Path:
    # The token comes from a form. Anything but a real token must not become part of a path.
    is_well_formed = re.fullmatch("[0-9a-f]{32}", token)
    owner = viewer().id or 0
    return _folder() / f"{owner}-{token if is_well_formed else 'none'}"
