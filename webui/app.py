"""The application factory."""

from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from pkgutil import walk_packages
from typing import Any

from apiflask import APIBlueprint, APIFlask
from flask import Flask, Request, abort, request
from flask.json.provider import DefaultJSONProvider
from flask.sessions import SecureCookieSessionInterface
from flask_bootstrap import Bootstrap5
from jinja2 import ChoiceLoader, FileSystemLoader, PrefixLoader
from werkzeug.middleware.proxy_fix import ProxyFix
from werkzeug.routing import IntegerConverter

from models.accounts.tokens import LOGIN_LIFETIME
from models.settings import Settings
from stablerota.base.limits import MAX_UPLOAD_BYTES
from webui.access import API_PREFIX
from webui.display import install_display
from webui.errors import install_error_handlers
from webui.guards import install_guards
from webui.openapi import install_openapi
from webui.request_passwords import WatchedFormParser, install_password_watch, note_passwords
from webui.service import Service
from worker.log_secrets import hide_secrets_in_logs

# The limit on text that is parsed whole in memory: a form's fields, or a JSON body other than an instance.
_MAX_TEXT_BYTES = 64 * 2**20


class _StrictRequest(Request):
    """A request that checks its JSON strictly, and tells the logs which passwords it carries."""

    form_data_parser_class = WatchedFormParser

    def get_json(self, force: bool = False, silent: bool = False, cache: bool = True) -> Any:
        """Parse the body. Repeated keys, deep nesting and bad syntax are refused with their position."""
        from stablerota.formats import Source, load_json

        if not self.is_json:
            abort(415, "Send a JSON body, {} at least, with the header Content-Type: application/json.")
        self.max_content_length = min(self.max_content_length or _MAX_TEXT_BYTES, _MAX_TEXT_BYTES)
        body = load_json(Source("the request", self.get_data(cache=cache)))
        note_passwords(body)
        return body


class _OrderedJson(DefaultJSONProvider):
    sort_keys = False  # People stay in the order of the instance.


class _SessionCookies(SecureCookieSessionInterface):
    """Marks the session cookie as secure whenever the request came over TLS."""

    def get_cookie_secure(self, app: Flask) -> bool:
        return request.is_secure


class _BoundedInteger(IntegerConverter):
    regex = "[0-9]{1,18}"  # A longer number would not fit a database column.


def create_app(settings: Settings) -> APIFlask:
    """Build the application with its pages and its API. The database must have been migrated."""
    hide_secrets_in_logs(settings)
    app = APIFlask("webui", title="stablerota", version=version("stablerota"), spec_path=None, docs_path=None)
    app.request_class = _StrictRequest
    app.json = _OrderedJson(app)
    app.session_interface = _SessionCookies()
    app.url_map.converters["int"] = _BoundedInteger
    app.config.update(
        SECRET_KEY=settings.session_secret(),
        SESSION_COOKIE_NAME="stablerota",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_REFRESH_EACH_REQUEST=False,
        PERMANENT_SESSION_LIFETIME=LOGIN_LIFETIME,
        MAX_CONTENT_LENGTH=MAX_UPLOAD_BYTES,
        MAX_FORM_MEMORY_SIZE=_MAX_TEXT_BYTES,
        BOOTSTRAP_SERVE_LOCAL=True,
    )
    if settings.proxies:
        app.wsgi_app = ProxyFix(app.wsgi_app, x_for=settings.proxies, x_proto=1)  # type: ignore[method-assign]
    app.extensions["stablerota"] = Service(settings)
    Bootstrap5(app)
    install_display(app)
    install_password_watch(app)
    install_guards(app)
    install_error_handlers(app)
    install_openapi(app)
    _register_features(app)
    return app


def _register_features(app: Flask) -> None:
    """Find the templates and routes of every feature.

    Each package of webui is a feature. Its templates are named FEATURE/FILE, and any module may hold a `blueprint`.
    """
    root = Path(app.root_path)
    loaders = {folder.parent.name: FileSystemLoader(folder) for folder in root.glob("*/templates")}
    app.jinja_loader = ChoiceLoader([FileSystemLoader(root / "templates"), PrefixLoader(loaders)])
    # Several modules may add routes to one blueprint, so all are imported before any is registered.
    modules = [import_module(module_info.name) for module_info in walk_packages([app.root_path], "webui.")]
    blueprints = dict.fromkeys(module.blueprint for module in modules if hasattr(module, "blueprint"))
    for blueprint in blueprints:
        prefix = API_PREFIX if isinstance(blueprint, APIBlueprint) else None
        app.register_blueprint(blueprint, url_prefix=prefix)
