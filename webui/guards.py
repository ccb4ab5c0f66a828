"""The checks before every view, and the headers on every response."""

from contextlib import suppress
from ipaddress import ip_address
from typing import Any
from urllib.parse import urlsplit

from flask import Flask, Response, abort, g, redirect, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf.csrf import CSRFProtect

from stablerota.base.limits import MAX_UPLOAD_BYTES
from webui.access import SINGLE_USER, access_of, identify, is_api, require_access, viewer

# The largest body that is taken from a stranger or through a link. It is enough for a login or a poll's answer.
STRANGER_BYTES = 64 * 1024
# The key of the WSGI environment under which the web server passes on an error of its own.
REFUSAL = "stablerota.refusal"
_HEADERS = {
    # Bootstrap draws its ticks and arrows with data: images.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; font-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    # Rankings must not linger in caches. Static files set this header themselves.
    "Cache-Control": "no-store",
}
_csrf = CSRFProtect()


def install_guards(app: Flask) -> None:
    # `_refuse_forgery` decides which requests need a CSRF token, and `_is_cross_site` replaces Flask-WTF's Referer
    # check. Tokens do not expire, so that a form left open overnight still submits.
    app.config.update(WTF_CSRF_CHECK_DEFAULT=False, WTF_CSRF_SSL_STRICT=False, WTF_CSRF_TIME_LIMIT=None)
    _csrf.init_app(app)
    app.before_request(_guard)
    app.after_request(_add_headers)


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def body_limit(app: Flask, environ: dict[str, Any]) -> int:
    """Return how many bytes of body the sender may send, judged from the headers alone."""
    # Whatever goes wrong here goes wrong again in the request itself, which reports it.
    with app.request_context(environ), suppress(Exception):
        who = identify()
        if who is SINGLE_USER:
            _refuse_outsiders()
        if who and (who.by_token or not _is_cross_site()):
            return MAX_UPLOAD_BYTES
    return STRANGER_BYTES


def keep_out_of_search_engines(response: Response) -> Response:
    """Mark a response as not to be indexed. The blueprints whose addresses hold a secret use this."""
    response.headers["X-Robots-Tag"] = "noindex, nofollow"
    return response


def _guard() -> ResponseReturnValue | None:
    """Identify the viewer and check their access. Return a response only to send a stranger to the login."""
    if request.endpoint in ("static", "bootstrap.static"):
        return None
    if "\0" in request.path or b"%00" in request.query_string:
        abort(400, "The address holds a NUL character.")
    who = identify()
    if who is SINGLE_USER:
        _refuse_outsiders()
    g.viewer = who
    if REFUSAL in request.environ:
        raise request.environ[REFUSAL]
    if request.endpoint is None:
        return None
    access = access_of(request.endpoint)
    if who is None or access == "link":
        request.max_content_length = STRANGER_BYTES
        if access not in ("public", "link"):
            return _ask_for_login()
    require_access(access, request.view_args or {})
    if request.method not in ("GET", "HEAD", "OPTIONS"):
        _refuse_forgery(uses_cookie=access != "link")
    return None


def _refuse_outsiders() -> None:
    """Keep a service without accounts to its own machine.

    The Host header is checked as well as the client's address. Another site can point its own name at 127.0.0.1, but it
    cannot make a browser send our name as the Host.
    """
    is_ipv6 = request.host.startswith("[")
    name = request.host[1:].partition("]")[0] if is_ipv6 else request.host.partition(":")[0]
    if not (is_loopback(name) and is_loopback(request.remote_addr or "")):
        abort(
            403,
            "This service has no accounts, so it answers only on its own machine, as localhost or 127.0.0.1. "
            "To open it to others, run: stablerota user add NAME",
        )


def _ask_for_login() -> ResponseReturnValue:
    if is_api() or "Authorization" in request.headers:
        viewer()  # This answers 401, since a program cannot use the login page.
    can_come_back = request.method == "GET" and request.path != "/"
    back = request.full_path.removesuffix("?") if can_come_back else None
    return redirect(url_for("login.form", next=back), 303)


def _refuse_forgery(uses_cookie: bool) -> None:
    """Refuse a change that another site may have made the viewer's browser ask for."""
    if g.viewer and g.viewer.by_token:
        return  # No browser adds a token of its own accord.
    if _is_cross_site():
        abort(403, "This request came from another site, so it was refused.")
    if uses_cookie and not (is_api() and g.viewer is SINGLE_USER):
        _csrf.protect()


def _is_cross_site() -> bool:
    """Whether a browser says that the request comes from another site. Programs such as curl say nothing."""
    if site := request.headers.get("Sec-Fetch-Site"):
        return site not in ("same-origin", "none")
    source = request.origin or request.referrer
    try:
        return bool(source) and urlsplit(source).netloc.lower() != request.host.lower()
    except ValueError:
        return True


def _add_headers(response: Response) -> Response:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    if request.is_secure:
        response.headers["Strict-Transport-Security"] = "max-age=31536000"
    return response
