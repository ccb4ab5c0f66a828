"""An instance as a CSV file for each side, and one for any refusals.

CSV cannot keep every name exact, so the files are read back to be sure.
"""

import io
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

from stablerota.base.names import quoted
from stablerota.base.report import some
from stablerota.errors import InputError
from stablerota.formats.files.cells import Cell, csv_lines
from stablerota.formats.files.source import Source
from stablerota.formats.headings import NO_ANSWER
from stablerota.formats.reading import read_sources
from stablerota.formats.write.export import choice_headings, refusal_rows
from stablerota.preferences.instance import Instance
from stablerota.preferences.side import DEFAULT_LABELS, REST

_FILES = {"people": "people.csv", "left": "people.csv", "right": "places.csv"}
_PARTS = {
    "capacities": "the capacities",
    "groups": "the groups",
    "periods": "the lists by period",
    "cannot": "the refusals",
}


def csv_files(instance: Instance) -> list[Source]:
    """Raises InputError if they would not read back as the same lists, capacities, groups and refusals."""
    document = instance.to_dict()
    tables = {name: _rows(document, side) for side, name in _FILES.items() if side in document}
    if "cannot" in document:
        tables["cannot.csv"] = refusal_rows(document["cannot"])
    # Excel needs the byte-order mark to take a CSV file for UTF-8.
    files = [Source(name, "".join(csv_lines(rows)).encode("utf-8-sig")) for name, rows in tables.items()]
    if changed := _changed_by_reading(files, document):
        raise InputError(f"As CSV, {changed} would not read back the same. Export a workbook or JSON instead.")
    return files


def _changed_by_reading(files: list[Source], document: dict[str, Any]) -> str | None:
    """The first part of the document that the files do not give back, in words."""
    try:
        found = _content(read_sources(files).instance.to_dict())
    except InputError:
        return "these names or lists"
    written = _content(document)
    for key in (key for key in _FILES if key in written):
        for name, ranking in written[key].items():
            if name not in found.get(key, {}):
                return f"the name {quoted(name)}"
            if found[key][name] != ranking:
                return f"the list of {quoted(name)}"
    changed = (key for key in written | found if written.get(key) != found.get(key))
    return next((_PARTS.get(key, "these names or lists") for key in changed), None)


def csv_omissions(instance: Instance) -> str:
    """A sentence on what `csv_files` has no place for. It is empty if they hold everything."""
    sides = {"left": instance.left, "right": instance.right} if instance.two_sided else {"left": instance.left}
    labels = [side.label for key, side in sides.items() if side.label != DEFAULT_LABELS[key]]
    groups = [name for side in sides.values() for name, members in side.groups.items() if not members]
    omitted = [
        f"the {noun}{'s' if len(names) > 1 else ''} {some(names)}"
        for noun, names in (("label", labels), ("empty group", groups))
        if names
    ]
    return f"CSV leaves out {', and '.join(omitted)}. A workbook or JSON keeps everything." if omitted else ""


def csv_archive(instance: Instance) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.comment = csv_omissions(instance).encode()
        for file in csv_files(instance):
            archive.writestr(file.name, file.data)
    return buffer.getvalue()


def _content(document: dict[str, Any]) -> dict[str, Any]:
    """Without what `csv_omissions` tells of, and the order of groups and of their members."""
    sides = document.get("groups", {}).items()
    groups = {(side, group, member) for side, own in sides for group, members in own.items() for member in members}
    return document | {"labels": None, "groups": groups}


def _rows(document: dict[str, Any], side: str) -> Iterator[Sequence[Cell]]:
    groups: dict[str, list[str]] = {}
    for group, members in document.get("groups", {}).get(side, {}).items():
        for member in members:
            groups.setdefault(member, []).append(group)
    periods = {int(number): own[side] for number, own in document.get("periods", {}).items() if side in own}
    lists = [(None, *each) for each in document[side].items()]
    lists += [(number, *each) for number, own in periods.items() for each in own.items()]
    details = ["Capacity"] * (side == "right") + ["Groups"] * bool(groups) + ["Period"] * bool(periods)
    yield ["Name", *details, *choice_headings(max(len(ranking or [REST]) for _, _, ranking in lists))]
    for period, name, ranking in lists:
        own: dict[str, Cell] = {"Capacity": document.get("capacities", {}).get(name, 1)}
        own = {"Period": period} if period else own | {"Groups": "; ".join(groups.get(name, ()))}
        ties = [REST] if ranking is None else [NO_ANSWER] if ranking == [REST] else ranking
        yield [name, *map(own.get, details), *(tie if isinstance(tie, str) else " = ".join(tie) for tie in ties)]
