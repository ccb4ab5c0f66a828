"""An instance as a CSV file for each side, and one for any refusals.

CSV cannot keep every name exact, so the files are read back to be sure.
"""

import io
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

from stablerota.base.names import quoted
from stablerota.base.report import first_few_quoted
from stablerota.errors import InputError
from stablerota.formats.files.cells import Cell, csv_lines
from stablerota.formats.files.source import Source
from stablerota.formats.headings import NO_ANSWER
from stablerota.formats.reading import read_sources
from stablerota.formats.write.export import choice_headings, refusal_rows, tie_cells
from stablerota.preferences.instance import Instance
from stablerota.preferences.side import DEFAULT_LABELS, REST
from stablerota.preferences.writing import Ranking

_FILE_NAMES = {"people": "people.csv", "left": "people.csv", "right": "places.csv"}
_PART_WORDS = {
    "capacities": "the capacities",
    "groups": "the groups",
    "periods": "the lists by period",
    "cannot": "the refusals",
}


def csv_files(instance: Instance) -> list[Source]:
    """Write the instance as CSV files.

    Raises InputError if they would not read back as the same lists, capacities, groups and refusals.
    """
    document = instance.to_dict()
    tables = {name: _rows(document, side) for side, name in _FILE_NAMES.items() if side in document}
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
        read_back = _comparable(read_sources(files).instance.to_dict())
    except InputError:
        return "these names or lists"
    written = _comparable(document)
    for key in _FILE_NAMES:
        for name, ranking in written.get(key, {}).items():
            if name not in read_back.get(key, {}):
                return f"the name {quoted(name)}"
            if read_back[key][name] != ranking:
                return f"the list of {quoted(name)}"
    changed = (key for key in written | read_back if written.get(key) != read_back.get(key))
    return next((_PART_WORDS.get(key, "these names or lists") for key in changed), None)


def csv_omissions(instance: Instance) -> str:
    """A sentence on what `csv_files` has no place for. It is empty if they hold everything."""
    sides = instance.sides
    labels = [side.label for key, side in sides.items() if side.label != DEFAULT_LABELS[key]]
    empty_groups = [name for side in sides.values() for name, members in side.groups.items() if not members]
    omitted = []
    for noun, names in (("label", labels), ("empty group", empty_groups)):
        if names:
            plural = "s" if len(names) > 1 else ""
            omitted.append(f"the {noun}{plural} {first_few_quoted(names)}")
    return f"CSV leaves out {', and '.join(omitted)}. A workbook or JSON keeps everything." if omitted else ""


def csv_archive(instance: Instance) -> bytes:
    """Return a zip archive of `csv_files`, whose comment says what they leave out."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.comment = csv_omissions(instance).encode()
        for file in csv_files(instance):
            archive.writestr(file.name, file.data)
    return buffer.getvalue()


def _comparable(document: dict[str, Any]) -> dict[str, Any]:
    """Drop from a document what CSV need not keep: labels, empty groups, and the order within and among groups."""
    memberships: set[tuple[str, str, str]] = set()
    for side, groups in document.get("groups", {}).items():
        for group, members in groups.items():
            memberships.update((side, group, member) for member in members)
    return document | {"labels": None, "groups": memberships}


def _rows(document: dict[str, Any], side: str) -> Iterator[Sequence[Cell]]:
    """Yield the headings of one side's file, a row for each main list, and then a row for each list by period."""
    groups_of: dict[str, list[str]] = {}
    for group, members in document.get("groups", {}).get(side, {}).items():
        for member in members:
            groups_of.setdefault(member, []).append(group)
    periods = {int(number): sides[side] for number, sides in document.get("periods", {}).items() if side in sides}
    lists: list[tuple[int | None, str, Ranking]] = [(None, name, ranking) for name, ranking in document[side].items()]
    for number, rankings in periods.items():
        lists += [(number, name, ranking) for name, ranking in rankings.items()]

    detail_headings = []
    if side == "right":
        detail_headings.append("Capacity")
    if groups_of:
        detail_headings.append("Groups")
    if periods:
        detail_headings.append("Period")
    longest = max(len(ranking or [REST]) for _, _, ranking in lists)
    yield ["Name", *detail_headings, *choice_headings(longest)]

    capacities = document.get("capacities", {})
    for period, name, ranking in lists:
        details: dict[str, Cell]
        if period:
            details = {"Period": period}
        else:
            details = {"Capacity": capacities.get(name, 1), "Groups": "; ".join(groups_of.get(name, ()))}
        yield [name, *map(details.get, detail_headings), *_choice_cells(ranking)]


def _choice_cells(ranking: Ranking) -> list[str]:
    if ranking is None:
        return [REST]
    if ranking == [REST]:
        return [NO_ANSWER]
    return tie_cells(ranking)
