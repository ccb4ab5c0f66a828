"""Saving, listing and sending instances."""

import io
from collections.abc import Callable, Iterator, Sequence

from flask import Response, abort, send_file

from models.instances.store import (
    add_instance,
    delete_instance,
    list_instances,
    mapping_and_proposed_rules,
    new_instance,
)
from models.rotas.store import list_rotas
from models.tables.base import MAX_ID
from models.tables.instances import StoredInstance
from stablerota.base.media_types import MEDIA_TYPES
from stablerota.base.report import Report
from stablerota.examples import ALL_EXAMPLES
from stablerota.formats import InputMapping, Reading, Source, write_workbook
from stablerota.formats.csv_export import csv_archive
from stablerota.formats.headings import side_named
from stablerota.formats.write.export import json_lines
from stablerota.formats.write.templates import TEMPLATES
from stablerota.preferences.instance import Instance
from stablerota.preferences.renames import Renames
from stablerota.rota import Rules
from webui.access import instance_or_404, viewer, visible
from webui.downloads import file_response
from webui.schemas import Listing
from webui.service import database, service

_WRITERS: dict[str, Callable[[Instance], bytes | Iterator[str]]] = {
    "json": json_lines,
    "xlsx": write_workbook,
    "zip": csv_archive,
}


def save(
    reading: Reading,
    name: str,
    parent: StoredInstance | None = None,
    renames: Renames | None = None,
    *,
    for_one_rota: bool = False,
) -> StoredInstance:
    """Store what a reader or an editor produced as an instance that the viewer owns.

    With a `parent`, it becomes a new version of that instance, and `renames` says who has another name in it.
    A version that is `for_one_rota` is not offered to the other rotas that use its parent.
    """
    row = unsaved_row(reading, name, parent, renames)
    with database().write() as session:
        return add_instance(session, row, renames, for_one_rota)


def unsaved_row(reading: Reading, name: str, parent: StoredInstance | None, renames: Renames | None) -> StoredInstance:
    """Build the row of an instance that the viewer owns, without storing it.

    A new version keeps its parent's mapping and proposed rules, unless the reading brings others.
    """
    row = new_instance(
        reading.instance, name, owner_id=viewer().id, parent=parent, notes=reading.notes, warnings=reading.warnings
    )
    rules = Rules.from_dict({"rules": reading.rules})
    mapping = stored_mapping(parent) if parent and not reading.mapping.tables else reading.mapping
    if parent and not rules:
        inherited = proposed_rules(parent).renamed(renames or Renames())
        rules, _ = inherited.without_leavers(reading.instance)
    row.mapping = mapping.to_dict() if mapping.tables else None
    row.proposed_rules = rules.to_dict() if rules else None
    return row


def stored_mapping(row: StoredInstance) -> InputMapping:
    """Return the mapping with which the instance's tables were read. It is empty if there were no tables."""
    with database().read() as session:
        mapping, _ = mapping_and_proposed_rules(session, row.id)
    return InputMapping.from_dict(mapping or {"tables": []})


def proposed_rules(row: StoredInstance) -> Rules:
    """Return the rules that the columns of minimums and limits in the instance's tables propose."""
    with database().read() as session:
        _, rules = mapping_and_proposed_rules(session, row.id)
    return Rules.from_dict(rules or {})


def send_mapping(row: StoredInstance) -> Response:
    return file_response(stored_mapping(row).to_json(), f"{row.name} mapping", "json")


def save_example(key: str) -> StoredInstance:
    if key not in ALL_EXAMPLES:
        abort(404, f"There is no such example. There are: {', '.join(ALL_EXAMPLES)}.")
    example = ALL_EXAMPLES[key]
    reading = Reading.of(example.build(), Report(notes=[example.description]))
    return save(reading, example.title)


def remove(instance_id: int) -> StoredInstance:
    """Delete an instance, if the viewer may delete both it and every rota that was planned from it."""
    row = instance_or_404(instance_id, manage=True)
    with database().write() as session:
        rotas = list_rotas(session, instance=row.id, limit=MAX_ID)
        if not all(viewer().manages(rota) for rota in rotas):
            abort(403, "Someone else's rota was planned from this and would go too, so only an admin can delete it.")
        delete_instance(session, row.id)
    return row


def name_after(sources: Sequence[Source]) -> str:
    """Name an instance after the file whose name suggests that it lists the people, or else after the first file."""
    peoples_files = (source for source in sources if side_named(source.stem) == "left")
    return next(peoples_files, sources[0]).stem.replace("_", " ")


def instance_page(listing: Listing) -> tuple[Sequence[StoredInstance], int | None]:
    """Return a page of the instances that the viewer may see, and the `before` of the next page."""
    with database().read() as session:
        rows = list_instances(session, visible(StoredInstance), before=listing.before, limit=listing.rows_to_fetch)
    return listing.split(rows)


def send_instance(row: StoredInstance, extension: str) -> Response:
    """Send an instance as a file. As CSV it takes several files, so they come in a zip file."""
    if extension == "csv":
        extension = "zip"
    content = _WRITERS[extension](service().instance(row.id))
    return file_response(content, row.name, extension)


def send_template(key: str) -> Response:
    if key not in TEMPLATES:
        abort(404, f"There is no such template. There are: {', '.join(TEMPLATES)}.")
    content = io.BytesIO(TEMPLATES[key].content())
    extension = key.rpartition(".")[2]
    return send_file(content, MEDIA_TYPES[extension], as_attachment=True, download_name=key)
