"""The API's routes about the service itself: its OpenAPI document and its status."""

from datetime import datetime

from apiflask import APIBlueprint, APIFlask
from flask import Response, current_app, jsonify

from models.jobs.status import service_status
from webui.access import admin_only
from webui.schemas import Reply
from webui.service import database

blueprint = APIBlueprint("api_service", __name__, tag="Service")


class WorkerReply(Reply):
    name: str
    concurrency: int
    queues: list[str]
    busy: int
    started_at: datetime
    seen_at: datetime


class StatusReply(Reply):
    workers: list[WorkerReply]
    jobs: dict[str, int]
    shards_waiting: int
    shards_running: int
    wait_seconds: float
    instances: int
    chains: int
    chains_discarded: int
    database_bytes: int
    free_bytes: int


@blueprint.get("/openapi.json")
def openapi() -> Response:
    """This document."""
    assert isinstance(current_app, APIFlask)
    return jsonify(current_app.spec)


@blueprint.get("/status")
@admin_only
@blueprint.output(StatusReply)
def status() -> StatusReply:
    """The workers, the queue and the storage."""
    with database().read() as session:
        return StatusReply.model_validate(service_status(session))
