"""Reading, storing, editing and exporting instances."""

from collections.abc import Callable
from typing import Any

from apiflask import APIBlueprint
from flask import Response, request, url_for
from flask.blueprints import BlueprintSetupState

from models.instances.store import rename_instance
from models.tables.instances import StoredInstance
from stablerota.base.media_types import MEDIA_TYPES
from stablerota.examples import ALL_EXAMPLES
from stablerota.formats.editing import SideChanges, edit_instance
from stablerota.formats.write.templates import TEMPLATES
from stablerota.preferences.renames import Renames
from webui.access import API_PREFIX, View, instance_or_404
from webui.instances import schemas
from webui.instances.store import (
    instance_page,
    proposed_rules,
    remove,
    save,
    save_example,
    send_instance,
    send_mapping,
    send_template,
)
from webui.instances.upload_request import FieldsInOrderSent, read_sent_instance
from webui.schemas import Listing
from webui.service import database, service

blueprint = APIBlueprint("api_instances", __name__, tag="Instances")

_Created = tuple[StoredInstance, dict[str, str]]


@blueprint.url_value_preprocessor
def _remember_order(_endpoint: str | None, _values: dict[str, Any] | None) -> None:
    # This runs before the check for forgery, which is the first to parse the form.
    request.parameter_storage_class = FieldsInOrderSent


@blueprint.record_once
def _describe_uploads(state: BlueprintSetupState) -> None:
    """Add the bodies of the two routes that take files to the OpenAPI document."""
    app: Any = state.app
    complete = app.spec_callback

    def with_uploads(document: Any) -> Any:
        for path in ("instances", "instances/preview"):
            schemas.describe_uploads(document["paths"][f"{API_PREFIX}/{path}"]["post"])
        return complete(document)

    app.spec_processor(with_uploads)


def _sends_file(*extensions: str) -> Callable[[View], View]:
    """Make a decorator that documents a route as sending a file of one of these types."""
    binary = {"type": "string", "format": "binary"}
    content = {}
    for extension in extensions:
        schema = {"type": "object"} if extension == "json" else binary
        content[MEDIA_TYPES[extension]] = {"schema": schema}
    responses: Any = {200: {"description": "The file.", "content": content}}
    return blueprint.doc(responses=responses)


def _created(row: StoredInstance) -> _Created:
    return row, {"Location": url_for(".show", instance_id=row.id)}


@blueprint.get("/instances")
@blueprint.input(Listing, location="query")
@blueprint.output(schemas.Instances)
def index(query_data: Listing) -> dict[str, Any]:
    """The instances that the caller may see, newest first."""
    rows, next_before = instance_page(query_data)
    return {"instances": rows, "next": next_before}


@blueprint.post("/instances")
@blueprint.output(schemas.InstanceReply, 201)
def create() -> _Created:
    """Store an instance, given as JSON or as files.

    Files count in the order sent, whatever their field names: one file, or the people's, the places' and the
    capacities. Options go in the address or in form fields. Where a file could be read in several ways, the 422 has
    `questions`: send the request again with each one's `option` set to one of its `answers`. A 422 about tables
    also has the `mapping` that was tried. Change it, or take an earlier one, and send it as the field `mapping`.
    """
    reading, name = read_sent_instance()
    return _created(save(reading, name))


@blueprint.post("/instances/preview")
@blueprint.output(schemas.Preview)
def preview() -> schemas.Preview:
    """Read what `POST /instances` would, and store nothing."""
    reading, _ = read_sent_instance()
    sides = reading.instance.sides
    return schemas.Preview(
        left_label=sides["left"].label,
        right_label=sides["right"].label if "right" in sides else "",
        people=len(sides["left"]),
        places=len(sides.get("right", ())),
        notes=list(reading.notes),
        warnings=list(reading.warnings),
        suggested_labels=dict(reading.suggested_labels),
        instance=reading.instance.to_dict(),
        mapping=reading.mapping.to_dict(),
        proposed_rules=list(reading.rules),
    )


@blueprint.get("/instances/<int:instance_id>")
@blueprint.output(schemas.InstanceReply)
def show(instance_id: int) -> StoredInstance:
    """An instance's name, size, notes and warnings."""
    return instance_or_404(instance_id)


@blueprint.patch("/instances/<int:instance_id>")
@blueprint.input(schemas.Renaming)
@blueprint.output(schemas.InstanceReply)
def rename(instance_id: int, json_data: schemas.Renaming) -> StoredInstance:
    """Rename an instance."""
    instance_or_404(instance_id, manage=True)
    with database().write() as session:
        return rename_instance(session, instance_id, json_data.name)


@blueprint.delete("/instances/<int:instance_id>")
@blueprint.output({}, 204)
def delete(instance_id: int) -> str:
    """Delete an instance and its jobs. Its later versions stay."""
    remove(instance_id)
    return ""


@blueprint.get("/instances/<int:instance_id>/export")
@blueprint.input(schemas.Format, location="query")
@_sends_file("json", "xlsx", "zip")
def export(instance_id: int, query_data: schemas.Format) -> Response:
    """The preferences as JSON, as a workbook, or as CSV files in a zip file.

    Each reads back the same, but CSV has no place for labels or empty groups. The zip file's comment names those.
    """
    return send_instance(instance_or_404(instance_id), query_data.format)


@blueprint.get("/instances/<int:instance_id>/mapping")
@_sends_file("json")
def mapping(instance_id: int) -> Response:
    """The role that each sheet and column had, to send with next term's files."""
    return send_mapping(instance_or_404(instance_id))


@blueprint.get("/instances/<int:instance_id>/proposed-rules")
@blueprint.output(schemas.ProposedRules)
def rules(instance_id: int) -> dict[str, Any]:
    """The rules that columns of minimums and limits propose. A new rota job that gives no `rules` takes these."""
    return proposed_rules(instance_or_404(instance_id)).to_dict()


@blueprint.post("/instances/<int:instance_id>/versions")
@blueprint.input(schemas.Edit)
@blueprint.output(schemas.InstanceReply, 201)
def edit(instance_id: int, json_data: schemas.Edit) -> _Created:
    """Store a changed copy as a new version. This instance and its jobs stay as they are."""
    row = instance_or_404(instance_id)
    left = SideChanges(**json_data.left.model_dump())
    right = SideChanges(**json_data.right.model_dump())
    reading = edit_instance(service().instance(instance_id), left, right, json_data.capacities, json_data.list_back)
    version = save(reading, json_data.name or row.name, parent=row, renames=Renames(left.rename, right.rename))
    return _created(version)


@blueprint.get("/examples")
@blueprint.output(schemas.Examples)
def examples() -> dict[str, Any]:
    """The built-in examples."""
    return {"examples": [{"key": key, "description": offer.description} for key, offer in ALL_EXAMPLES.items()]}


@blueprint.post("/examples/<key>")
@blueprint.output(schemas.InstanceReply, 201)
def example(key: str) -> _Created:
    """Store a built-in example as an instance."""
    return _created(save_example(key))


@blueprint.get("/templates")
@blueprint.output(schemas.Templates)
def templates() -> dict[str, Any]:
    """The template files."""
    return {"templates": [{"key": key, "description": offer.description} for key, offer in TEMPLATES.items()]}


@blueprint.get("/templates/<key>")
@_sends_file("csv", "xlsx")
def template(key: str) -> Response:
    """A template file to fill in."""
    return send_template(key)
