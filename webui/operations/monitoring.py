"""Routes for monitors: health, readiness and metrics."""

from flask import Blueprint, Response
from flask.typing import ResponseReturnValue
from prometheus_client import CONTENT_TYPE_LATEST

from webui.access import admin_only, public
from webui.service import database
from worker import health

blueprint = Blueprint("operations", __name__)


@blueprint.get("/healthz")
@public
def alive() -> ResponseReturnValue:
    # The cause can name hosts, so only the admins' routes below report it.
    if health.database_problem(database()):
        return {"message": "The database cannot be used."}, 503
    return {"message": "ok"}


@blueprint.get("/readyz")
@admin_only
def ready() -> ResponseReturnValue:
    parts = health.readiness(database())
    down = [f"{part}: {problem}" for part, problem in parts.items() if problem]
    if down:
        return {"message": "\n".join(down), "parts": parts}, 503
    return {"message": "ok", "parts": parts}


@blueprint.get("/metrics")
@admin_only
def metrics() -> Response:
    return Response(health.metrics(database()), content_type=CONTENT_TYPE_LATEST)
