"""Saving, listing and sending instances."""

import io
from collections.abc import Callable, Iterator, Sequence

from flask import Response, abort, send_file

from models.instances import add_instance, delete_instance, how_read, list_instances, new_instance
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
from webui.display import attachment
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
    row = unsaved_row(reading, name, parent, renames)
    with database().write() as session:
        return add_instance(session, row, renames, for_one_rota)


def unsaved_row(reading: Reading, name: str, parent: StoredInstance | None, renames: Renames | None) -> StoredInstance:
    """The viewer's own. A new version keeps its parent's mapping and proposed rules, unless it brings others."""
    row = new_instance(
        reading.instance, name, owner_id=viewer().id, parent=parent, notes=reading.notes, warnings=reading.warnings
    )
    rules = Rules.from_dict({"rules": reading.rules})
    mapping = stored_mapping(parent) if parent and not reading.mapping.tables else reading.mapping
    if parent and not rules:
        rules, _ = proposed_rules(parent).renamed(renames or Renames()).without_leavers(reading.instance)
    row.mapping, row.proposed_rules = mapping.to_dict() if mapping.tables else None, rules.to_dict() if rules else None
    return row


def stored_mapping(row: StoredInstance) -> InputMapping:
    with database().read() as session:
        return InputMapping.from_dict(how_read(session, row.id)[0] or {"tables": []})


def proposed_rules(row: StoredInstance) -> Rules:
    """Those that the columns of its tables gave."""
    with database().read() as session:
        return Rules.from_dict(how_read(session, row.id)[1] or {})


def send_mapping(row: StoredInstance) -> Response:
    headers = {"Content-Disposition": attachment(f"{row.name} mapping", "json")}
    return Response(stored_mapping(row).to_json(), mimetype=MEDIA_TYPES["json"], headers=headers)


def save_example(key: str) -> StoredInstance:
    if key not in ALL_EXAMPLES:
        abort(404, f"There is no such example. There are: {', '.join(ALL_EXAMPLES)}.")
    example = ALL_EXAMPLES[key]
    return save(Reading.of(example.build(), Report(notes=[example.description])), example.title)


def remove(instance_id: int) -> StoredInstance:
    row = instance_or_404(instance_id, manage=True)
    with database().write() as session:
        if not all(map(viewer().manages, list_rotas(session, instance=row.id, limit=MAX_ID))):
            abort(403, "Someone else's rota was planned from this and would go too, so only an admin can delete it.")
        delete_instance(session, row.id)
    return row


def name_after(sources: Sequence[Source]) -> str:
    """After the people's file, where its name shows which that is."""
    return max(sources, key=lambda source: side_named(source.stem) == "left").stem.replace("_", " ")


def instance_page(listing: Listing) -> tuple[Sequence[StoredInstance], int | None]:
    """The instances that the viewer may see, newest first, and the `before` of the next page."""
    with database().read() as session:
        rows = list_instances(session, visible(StoredInstance), before=listing.before, limit=listing.limit + 1)
    return rows[: listing.limit], rows[-2].id if len(rows) > listing.limit else None


def send_instance(row: StoredInstance, extension: str) -> Response:
    instance = service().instance(row.id)
    extension = "zip" if extension == "csv" else extension
    content = _WRITERS[extension](instance)
    disposition = attachment(row.name, extension)
    return Response(content, mimetype=MEDIA_TYPES[extension], headers={"Content-Disposition": disposition})


def send_template(key: str) -> Response:
    if key not in TEMPLATES:
        abort(404, f"There is no such template. There are: {', '.join(TEMPLATES)}.")
    content = io.BytesIO(TEMPLATES[key].content())
    return send_file(content, MEDIA_TYPES[key.rpartition(".")[2]], as_attachment=True, download_name=key)
