"""Every error becomes JSON with a `message` for programs, and a page for people."""

import logging
from collections.abc import Mapping
from dataclasses import asdict
from http import HTTPStatus
from typing import Any

from apiflask import APIFlask, HTTPError
from flask import Response, flash, jsonify, make_response, render_template, request
from flask_wtf.csrf import CSRFError
from sqlalchemy import exc
from werkzeug.exceptions import HTTPException

from models.db.database import describe_error, is_disk_full, storable
from models.errors import ConflictError, NotFoundError, QuotaError
from stablerota.errors import InputError, StablerotaError
from stablerota.jobs.options import field_problem
from webui.access import is_api

log = logging.getLogger(__name__)

# Characters of a flashed message. It travels in the session cookie, which holds about 4 KB.
_LONGEST_FLASH = 1000

_STATUSES: dict[type[StablerotaError], int] = {NotFoundError: 404, ConflictError: 409, QuotaError: 403}
_HEADINGS = {
    403: "Not allowed",
    404: "Not found",
    500: "Something went wrong",
    503: "Try again in a moment",
    507: "The disk is full",
}
# These replace Werkzeug's stock descriptions.
_MESSAGES = {
    404: "There is nothing at this address.",
    413: "This is more than the service takes in one request. Send a smaller file, or fewer fields.",
    500: "This is a fault in stablerota, not in what you sent. The server's log has the details.",
}


def install_error_handlers(app: APIFlask) -> None:
    app.register_error_handler(HTTPException, _http_error)
    app.register_error_handler(HTTPError, _api_error)
    app.register_error_handler(StablerotaError, _refusal)
    app.register_error_handler(CSRFError, _stale_form)
    for error in (exc.OperationalError, exc.InterfaceError, exc.TimeoutError):
        app.register_error_handler(error, _database_down)
    app.register_error_handler(OSError, _disk_full)


def status_of(error: StablerotaError) -> int:
    """Return the HTTP status for a refusal, which is an error that stablerota raises on purpose."""
    return _STATUSES.get(type(error), 422)


def problems_of(error: StablerotaError) -> list[str]:
    """Return an error as the lines that the macro `ui.problems` shows."""
    if isinstance(error, InputError):
        return [str(problem) for problem in error.problems]
    return storable(str(error)).splitlines()


def flash_shortened(message: str, category: str) -> None:
    """Flash a message of any length, cut to what the cookie can carry."""
    flash(message[:_LONGEST_FLASH], category)


def flash_refusal(error: StablerotaError) -> None:
    """Show an error on the next page. This suits a button that has no form to show again."""
    flash_shortened(storable(str(error)), "danger")


def _respond(status: int, message: str, headers: Mapping[str, str] | None = None, **extra: Any) -> Response:
    """Answer with an error page, or with JSON for the API and for monitors. `extra` goes into the JSON."""
    message = storable(message)
    if is_api() or request.blueprint == "operations":
        response = jsonify(message=message, **extra)
    else:
        heading = _HEADINGS.get(status, "That did not work")
        response = make_response(render_template("error.html", heading=heading, message=message))
    response.status_code = status
    response.headers.update(headers or {})
    if status == HTTPStatus.UNAUTHORIZED:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response


def _http_error(error: HTTPException) -> Response:
    status = error.code or 500
    message = error.description or error.name
    if message == type(error).description:
        message = _MESSAGES.get(status, message)
    headers = {name: value for name, value in error.get_headers() if name != "Content-Type"}
    return _respond(status, message, headers)


def _api_error(error: HTTPError) -> Response:
    """Answer one of APIFlask's own errors. A failed validation lists its messages by location and field."""
    locations: Any = error.detail
    problems = [
        field_problem(field, message)
        for fields in locations.values()
        for field, messages in fields.items()
        for message in messages
    ]
    if problems:
        return _refusal(InputError(problems))
    return _respond(error.status_code, error.message or "")


def _refusal(error: StablerotaError) -> Response:
    if isinstance(error, InputError):
        return _respond(status_of(error), str(error), problems=[asdict(problem) for problem in error.problems])
    return _respond(status_of(error), str(error))


def _stale_form(_error: CSRFError) -> Response:
    if is_api():
        return _respond(403, "A request that relies on a login needs the X-CSRFToken header. Use an API token instead.")
    return _respond(403, "This form has expired, or cookies are blocked. Go back, reload the page and try again.")


def _disk_full(error: Exception) -> Response:
    """Answer 507 if the disk is full. Any other error is raised again."""
    if not is_disk_full(error):
        raise error
    log.warning("The disk is full: %s", describe_error(error))
    message = "The server's disk is full, so this was not saved. Delete a job with many chains to make room."
    return _respond(507, f"{message} Nothing that was saved before is lost.")


def _database_down(error: Exception) -> Response:
    if is_disk_full(error):
        return _disk_full(error)
    log.warning("The database is not answering: %s", describe_error(error))
    message = "The database is not answering. Nothing that was saved is lost. Try again in a moment."
    return _respond(503, message, {"Retry-After": "5"})
