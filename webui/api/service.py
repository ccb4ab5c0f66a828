"""The service itself."""

from apiflask import APIBlueprint, APIFlask
from flask import Response, current_app, jsonify

blueprint = APIBlueprint("api_service", __name__, tag="Service")


@blueprint.get("/openapi.json")
def openapi() -> Response:
    """This document."""
    assert isinstance(current_app, APIFlask)
    return jsonify(current_app.spec)
