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
# What stands where a secret does is hidden, whatever its shape. The first group of each is kept.
_PLACES = [
    re.compile(r"(/(?:answers|published)/)[^\s/?'\"]+"),
    re.compile(r"(://[^\s/:@]*:)[^\s/]*(?=@)"),
    re.compile(r"(password=)[^\s&]+"),
    # PostgreSQL and pydantic quote what they refuse, and may cut it short, so that its shape is lost.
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
    """For the whole process. It may be called again."""
    _configured_secrets.update(_secrets_of(settings))
    if not isinstance(factory := logging.getLogRecordFactory(), _RecordFactory):
        logging.setLogRecordFactory(_RecordFactory(factory))


class _RecordFactory:
    def __init__(self, make_record: Callable[..., logging.LogRecord]) -> None:
        self._make_record = make_record

    def __call__(self, *arguments: Any, **options: Any) -> logging.LogRecord:
        record = self._make_record(*arguments, **options)
        try:
            message = record.getMessage()
        except Exception:
            # The arguments do not fit the format. Left to itself, `logging` would print them as they are.
            message = f"{record.msg} {record.args}"
            record.msg, record.args = message, ()
        if (cleaned := _without_secrets(message)) != message:
            record.msg, record.args = cleaned, ()
        if record.exc_info:
            # A formatter prints this text if there is one, and does not look at the exception.
            record.exc_text = _without_secrets(logging.Formatter().formatException(record.exc_info))
        return record


def _without_secrets(text: str) -> str:
    values = _configured_secrets | request_passwords.get(set())
    # The longest first, since one may be a part of another.
    for spelling in sorted(_spellings(values), key=len, reverse=True):
        text = text.replace(spelling, _HIDDEN)
    for place in _PLACES:
        text = place.sub(rf"\1{_HIDDEN}", text)
    return _LONG_WORD.sub(lambda word: _HIDDEN if _is_random(word[0]) else word[0], text)


def _is_random(word: str) -> bool:
    """The long names in a traceback have letters of one case."""
    return word not in (word.lower(), word.upper()) or bool(_HEXADECIMAL.search(word))


def _spellings(values: Iterable[str]) -> Iterator[str]:
    """As a message may quote them: plain, or escaped for Python, for JSON or for an address."""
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
