"""Logs on standard error, as text or as JSON Lines. Pass `extra={"job": id}` to name the job."""

import json
import logging
import sys
import threading
from datetime import UTC, datetime

from models.settings import Settings
from worker.log_secrets import hide_secrets_in_logs

_FIELDS = ("job", "shard", "step")

_log = logging.getLogger(__name__)


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        level = record.levelname.lower()
        message = record.getMessage()
        fields = {name: getattr(record, name) for name in _FIELDS if hasattr(record, name)}
        # `worker.log_secrets` has already formatted the traceback, and taken its secrets out.
        traceback = record.exc_text
        if self._as_json:
            entry = {"time": time, "level": level, "logger": record.name, "pid": record.process, "message": message}
            entry |= fields
            if traceback:
                entry["traceback"] = traceback
            return json.dumps(entry)
        labels = [f"{name}={value}" for name, value in fields.items()]
        line = " ".join([time, level, *labels, message])
        return f"{line}\n{traceback}" if traceback else line


def configure_logs(settings: Settings) -> None:
    """Set up logging for the whole process, warnings and uncaught errors included."""
    # The root level applies to libraries, of which only warnings and errors are wanted.
    logging.basicConfig(level=logging.ERROR if settings.log_level == "error" else logging.WARNING, force=True)
    logging.captureWarnings(True)
    adopt_logger(logging.getLogger(), settings)
    # Python's own hooks would print uncaught errors directly, with any secrets that they quote.
    sys.excepthook = lambda _kind, error, _traceback: _log_uncaught(error)
    threading.excepthook = lambda details: _log_uncaught(details.exc_value)


def _log_uncaught(error: BaseException | None) -> None:
    if not isinstance(error, SystemExit):
        _log.critical("An error was not handled.", exc_info=error)


def adopt_logger(root: logging.Logger, settings: Settings) -> None:
    """Give the service's format and level to logging that is already set up."""
    hide_secrets_in_logs(settings)
    for handler in root.handlers:
        handler.setFormatter(_Formatter(settings.log_format == "json"))
    for package in ("cli", "webui", "worker", "models"):
        logging.getLogger(package).setLevel(settings.log_level.upper())
