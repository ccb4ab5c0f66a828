"""The one entry to the readers, for the library, the commands, the API and the pages."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from stablerota.document import instance_from_document
from stablerota.errors import InputError, Problem
from stablerota.formats.checks import warnings_about
from stablerota.formats.decoding import decode
from stablerota.formats.json_text import looks_like_json, parse_json
from stablerota.formats.options import ReadOptions
from stablerota.formats.source import Source
from stablerota.instance import Instance
from stablerota.report import Report


@dataclass(frozen=True)
class Reading:
    instance: Instance
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def read_instance(*paths: str | os.PathLike[str], **options: Any) -> Instance:
    return read_sources([Source.from_path(path) for path in paths], ReadOptions(**options)).instance


def read_sources(sources: Sequence[Source], options: ReadOptions | None = None) -> Reading:
    report = Report()
    instance = instance_from_document(parse_json(decode(sources[0], None, report), sources[0].name), report)
    return Reading(instance, tuple(report.notes), (*report.warnings, *warnings_about(instance)))
