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
        level, message = record.levelname.lower(), record.getMessage()
        fields = {name: getattr(record, name) for name in _FIELDS if hasattr(record, name)}
        # The traceback, without its secrets.
        trace = record.exc_text
        if self._as_json:
            entry = {"time": time, "level": level, "logger": record.name, "pid": record.process, "message": message}
            return json.dumps(entry | fields | ({"traceback": trace} if trace else {}))
        line = " ".join([time, level, *(f"{name}={value}" for name, value in fields.items()), message])
        return f"{line}\n{trace}" if trace else line


def configure_logs(settings: Settings) -> None:
    # Libraries speak only when something is wrong.
    logging.basicConfig(level=logging.ERROR if settings.log_level == "error" else logging.WARNING, force=True)
    logging.captureWarnings(True)
    adopt_logger(logging.getLogger(), settings)
    # Python would print these itself, with any secrets that they quote.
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
