"""Keeping secrets out of the logs.

Any library may log, and any error may quote what it was given. So secrets are taken out of every record as it is made,
whatever its logger and handlers. Tokens are known by their shape, and passwords by their value.
"""

import json
import logging
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import Any
from urllib.parse import quote, quote_plus, unquote

from models.settings import Settings

_HIDDEN = "[hidden]"
# Hiding a shorter value would blank out parts of ordinary words.
_SHORTEST_VALUE = 4
# These match the positions where a secret can stand, whatever its shape. The first group of each match is kept.
_SECRET_POSITIONS = [
    re.compile(r"(/(?:answers|published)/)[^\s/?'\"]+"),
    re.compile(r"(://[^\s/:@]*:)[^\s/]*(?=@)"),
    re.compile(r"(password=)[^\s&]+"),
    # PostgreSQL and pydantic quote the values that they refuse, and may cut a token too short to be recognised.
    re.compile(r"(Failing row contains ).*"),
    re.compile(r"(input_value=).*(?=, input_type=)"),
]
# Links, API tokens, logins and their digests are all at least this long, in hexadecimal or in base 64.
_LONG_WORD = re.compile(r"[A-Za-z0-9_-]{32,}")
_HEXADECIMAL = re.compile(r"[0-9a-f]{32}")

# The passwords that came with the request being answered.
request_passwords: ContextVar[set[str]] = ContextVar("request_passwords")
_configured_secrets: set[str] = set()


def hide_secrets_in_logs(settings: Settings) -> None:
    """Take secrets out of every log record that this process makes. It is safe to call this again."""
    _configured_secrets.update(_secrets_of(settings))
    factory = logging.getLogRecordFactory()
    if not isinstance(factory, _RecordFactory):
        logging.setLogRecordFactory(_RecordFactory(factory))


class _RecordFactory:
    """Wraps the factory of log records, and hides the secrets in each record's message and traceback."""

    def __init__(self, make_record: Callable[..., logging.LogRecord]) -> None:
        self._make_record = make_record

    def __call__(self, *arguments: Any, **options: Any) -> logging.LogRecord:
        record = self._make_record(*arguments, **options)
        try:
            message = record.getMessage()
        except Exception:
            # The arguments do not fit the format. Left to itself, `logging` would print them as they are.
            message = f"{record.msg} {record.args}"
            record.msg = message
            record.args = ()
        cleaned = _without_secrets(message)
        if cleaned != message:
            record.msg = cleaned
            record.args = ()
        if record.exc_info:
            # A formatter prints this text if there is one, and does not look at the exception.
            record.exc_text = _without_secrets(logging.Formatter().formatException(record.exc_info))
        return record


def _without_secrets(text: str) -> str:
    values = _configured_secrets | request_passwords.get(set())
    # The longest is replaced first, since one secret may be a part of another.
    for spelling in sorted(_spellings(values), key=len, reverse=True):
        text = text.replace(spelling, _HIDDEN)
    for pattern in _SECRET_POSITIONS:
        text = pattern.sub(rf"\1{_HIDDEN}", text)
    return _LONG_WORD.sub(lambda word: _HIDDEN if _is_random(word[0]) else word[0], text)


def _is_random(word: str) -> bool:
    """Tell a token from a long identifier in a traceback, which has letters of only one case."""
    has_mixed_case = word not in (word.lower(), word.upper())
    return has_mixed_case or bool(_HEXADECIMAL.search(word))


def _spellings(values: Iterable[str]) -> Iterator[str]:
    """Yield each value in every form that a message may quote: plain, or escaped for Python, JSON or a URL."""
    for value in values:
        if len(value) >= _SHORTEST_VALUE:
            data = value.encode(errors="replace")
            yield from (value, repr(value)[1:-1], repr(data)[2:-1], json.dumps(value)[1:-1])
            yield from (quote(data, safe=""), quote_plus(data))


def _secrets_of(settings: Settings) -> Iterator[str]:
    for secret in (settings.secret_key, settings.admin_password):
        if secret:
            yield secret.get_secret_value()
    for url in (settings.database_url, settings.broker_url):
        if password := re.match(r"[^/]*//[^:/]*:(.*)@", url or ""):
            yield from (password[1], unquote(password[1]))
    yield os.environ.get("PGPASSWORD", "")
