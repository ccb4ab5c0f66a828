"""Telling the logs which passwords came with a request, so that no error can quote them."""

from collections.abc import Mapping
from typing import Any

from flask import Flask, request, request_started
from werkzeug.formparser import FormDataParser

from worker.log_secrets import request_passwords

# The names that a password has in a form or in a JSON body.
PASSWORD_FIELDS = ("password", "current", "new", "again")
_ENVIRON_KEY = "stablerota.passwords"


def install_password_watch(app: Flask) -> None:
    request_started.connect(_on_request, app)


def watch_request(environ: dict[str, Any]) -> None:
    """Hide this request's passwords in everything that the current context logs from now on."""
    request_passwords.set(environ.setdefault(_ENVIRON_KEY, set()))


def note_passwords(body: object) -> None:
    """Add the passwords in a form or a JSON body to those that the logs hide."""
    if isinstance(body, Mapping):
        values = (body.get(name) for name in PASSWORD_FIELDS)
        request_passwords.get(set()).update(value for value in values if isinstance(value, str))


class WatchedFormParser(FormDataParser):
    """A form parser that notes the passwords in each form as soon as it is read."""

    def parse(self, *arguments: Any, **options: Any) -> Any:
        stream, form, files = super().parse(*arguments, **options)
        note_passwords(form)
        return stream, form, files


def _on_request(_app: Flask) -> None:
    watch_request(request.environ)
