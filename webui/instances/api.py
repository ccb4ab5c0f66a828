"""Reading, storing, editing and exporting instances."""

from collections.abc import Callable, Iterable
from dataclasses import asdict
from typing import Any

from apiflask import APIBlueprint
from flask import Response, abort, jsonify, make_response, request, url_for
from flask.blueprints import BlueprintSetupState
from pydantic import ValidationError
from werkzeug.datastructures import ImmutableMultiDict

from models.instances import rename_instance
from models.tables.instances import StoredInstance
from stablerota.base.media_types import MEDIA_TYPES
from stablerota.errors import InputError
from stablerota.examples import ALL_EXAMPLES
from stablerota.formats import (
    AmbiguousInputError,
    InputMapping,
    Reading,
    ReadingLog,
    ReadOptions,
    Source,
    load_json,
    read_sources,
)
from stablerota.formats.editing import SideChanges, edited
from stablerota.formats.options import CHOICES
from stablerota.formats.write.templates import TEMPLATES
from stablerota.jobs.options import input_error
from stablerota.preferences.renames import Renames
from webui.access import API_PREFIX, View, instance_or_404
from webui.instances import schemas
from webui.instances.store import (
    instance_page,
    name_after,
    proposed_rules,
    remove,
    save,
    save_example,
    send_instance,
    send_mapping,
    send_template,
)
from webui.schemas import Listing
from webui.service import database, service

blueprint = APIBlueprint("api_instances", __name__, tag="Instances")

_Created = tuple[StoredInstance, dict[str, str]]


class _InOrderSent(ImmutableMultiDict[str, Any]):
    """A MultiDict groups its values by name, but the order of the files says which side is which."""

    def __init__(self, pairs: Iterable[tuple[str, Any]] = ()) -> None:
        self.pairs = list(pairs)
        super().__init__(self.pairs)


@blueprint.url_value_preprocessor
def _remember_order(_endpoint: str | None, _values: dict[str, Any] | None) -> None:
    # This runs before the check for forgery, which is the first to parse the form.
    request.parameter_storage_class = _InOrderSent


@blueprint.record_once
def _describe_uploads(state: BlueprintSetupState) -> None:
    app: Any = state.app
    complete = app.spec_callback

    def with_uploads(document: Any) -> Any:
        for path in ("instances", "instances/preview"):
            schemas.describe_uploads(document["paths"][f"{API_PREFIX}/{path}"]["post"])
        return complete(document)

    app.spec_processor(with_uploads)


def _refusal(error: InputError, log: ReadingLog) -> Response:
    questions = [
        {
            "file": q.file or None,
            "option": q.option,
            "text": q.text,
            "answers": {q.answer(c): q.choices[c] for c in q.choices},
        }
        for q in (error.questions if isinstance(error, AmbiguousInputError) else ())
    ]
    more = ({"questions": questions} if questions else {}) | ({"mapping": log.mapping.to_dict()} if log.tables else {})
    return make_response(jsonify(message=str(error), problems=list(map(asdict, error.problems)), **more), 422)


def _read_request() -> tuple[Reading, str]:
    """The instance in this request, and its name."""
    saved = None
    if request.is_json:
        sources, name = [Source("instance.json", request.get_data())], "Untitled"
    elif request.mimetype == "multipart/form-data":
        uploads = [upload for _, upload in getattr(request.files, "pairs", ())]
        files = [(upload.name, Source(upload.filename or upload.name or "", upload.read())) for upload in uploads]
        saved = next((source for field, source in files if _is_mapping(field, source)), None)
        if not (sources := [source for _, source in files if source is not saved]):
            abort(422, "The request holds no file. With curl, send each as -F files=@PATH.")
        name = name_after(sources)
    else:
        abort(415, "Send an instance as application/json, or files as multipart/form-data.")
    given = request.values
    fields = {key: given.getlist(key) if key in CHOICES else given[key] for key in given if key != "csrf_token"}
    try:
        options = schemas.ReadingOptions.model_validate(fields).model_dump()
    except ValidationError as error:
        raise input_error(error) from None
    name, text, log = options.pop("name") or name, options.pop("mapping"), ReadingLog()
    saved = Source("mapping", text.encode(errors="replace")) if text else saved
    mapping = InputMapping.from_dict(load_json(saved), saved.name) if saved else None
    try:
        return read_sources(sources, ReadOptions(**options, mapping=mapping), log=log), name
    except InputError as error:
        abort(_refusal(error, log))


def _is_mapping(field: str | None, source: Source) -> bool:
    return (
        field == "mapping"
        and source.data.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
        and b'"tables"' in source.data
    )


def _sends(*extensions: str) -> Callable[[View], View]:
    binary = {"type": "string", "format": "binary"}
    content = {MEDIA_TYPES[kind]: {"schema": {"type": "object"} if kind == "json" else binary} for kind in extensions}
    responses: Any = {200: {"description": "The file.", "content": content}}
    return blueprint.doc(responses=responses)


def _created(row: StoredInstance) -> _Created:
    return row, {"Location": url_for(".show", instance_id=row.id)}


@blueprint.get("/instances")
@blueprint.input(Listing, location="query")
@blueprint.output(schemas.Instances)
def index(query_data: Listing) -> dict[str, Any]:
    """The instances that the caller may see, newest first."""
    rows, following = instance_page(query_data)
    return {"instances": rows, "next": following}


@blueprint.post("/instances")
@blueprint.output(schemas.Instance, 201)
def create() -> _Created:
    """Store an instance, given as JSON or as files.

    Files count in the order sent, whatever their field names: one file, or the people's, the places' and the
    capacities. Options go in the address or in form fields. Where a file could be read in several ways, the 422 has
    `questions`: send the request again with each one's `option` set to one of its `answers`. A 422 about tables
    also has the `mapping` that was tried. Change it, or take an earlier one, and send it as the field `mapping`.
    """
    return _created(save(*_read_request()))


@blueprint.post("/instances/preview")
@blueprint.output(schemas.Preview)
def preview() -> schemas.Preview:
    """Read what `POST /instances` would, and store nothing."""
    reading, _ = _read_request()
    left, right = reading.instance.left, reading.instance.right
    return schemas.Preview(
        left_label=left.label,
        right_label=right.label if reading.instance.two_sided else "",
        people=len(left),
        places=len(right) if reading.instance.two_sided else 0,
        notes=list(reading.notes),
        warnings=list(reading.warnings),
        suggested_labels=dict(reading.suggested_labels),
        instance=reading.instance.to_dict(),
        mapping=reading.mapping.to_dict(),
        proposed_rules=list(reading.rules),
    )


@blueprint.get("/instances/<int:instance_id>")
@blueprint.output(schemas.Instance)
def show(instance_id: int) -> StoredInstance:
    """An instance's name, size, notes and warnings."""
    return instance_or_404(instance_id)


@blueprint.patch("/instances/<int:instance_id>")
@blueprint.input(schemas.Renaming)
@blueprint.output(schemas.Instance)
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
@_sends("json", "xlsx", "zip")
def export(instance_id: int, query_data: schemas.Format) -> Response:
    """The preferences as JSON, as a workbook, or as CSV files in a zip file.

    Each reads back the same, but CSV has no place for labels or empty groups. The zip file's comment names those.
    """
    return send_instance(instance_or_404(instance_id), query_data.format)


@blueprint.get("/instances/<int:instance_id>/mapping")
@_sends("json")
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
@blueprint.output(schemas.Instance, 201)
def edit(instance_id: int, json_data: schemas.Edit) -> _Created:
    """Store a changed copy as a new version. This instance and its jobs stay as they are."""
    row = instance_or_404(instance_id)
    left, right = (SideChanges(**side.model_dump()) for side in (json_data.left, json_data.right))
    reading = edited(service().instance(instance_id), left, right, json_data.capacities, json_data.list_back)
    return _created(save(reading, json_data.name or row.name, row, Renames(left.rename, right.rename)))


@blueprint.get("/examples")
@blueprint.output(schemas.Examples)
def examples() -> dict[str, Any]:
    """The built-in examples."""
    return {"examples": [{"key": key, "description": each.description} for key, each in ALL_EXAMPLES.items()]}


@blueprint.post("/examples/<key>")
@blueprint.output(schemas.Instance, 201)
def example(key: str) -> _Created:
    """Store a built-in example as an instance."""
    return _created(save_example(key))


@blueprint.get("/templates")
@blueprint.output(schemas.Templates)
def templates() -> dict[str, Any]:
    """The template files."""
    return {"templates": [{"key": key, "description": each.description} for key, each in TEMPLATES.items()]}


@blueprint.get("/templates/<key>")
@_sends("csv", "xlsx")
def template(key: str) -> Response:
    """A template file to fill in."""
    return send_template(key)
