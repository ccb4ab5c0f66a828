"""The one entry to the readers of preferences, for the library, the commands, the API and the pages."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from stablerota.base.limits import MAX_TABLES, MAX_UPLOAD_BYTES
from stablerota.base.report import Report
from stablerota.errors import InputError, Problem
from stablerota.formats import preflib, research, research_pool
from stablerota.formats.checks import warnings_about
from stablerota.formats.detect.blocks import split_blocks
from stablerota.formats.detect.proposal import propose_sides, suggested_labels
from stablerota.formats.detect.saved import settings_for, tables_holding
from stablerota.formats.exported import read_exported
from stablerota.formats.files.json_text import looks_like_json, parse_json
from stablerota.formats.files.large_json import parse_large_instance
from stablerota.formats.files.loading import load_tables, text_of, with_options, with_settings
from stablerota.formats.files.source import TOO_LARGE, Source
from stablerota.formats.files.table import Table
from stablerota.formats.log import ReadingLog
from stablerota.formats.mapping.model import InputMapping
from stablerota.formats.options import ReadOptions
from stablerota.formats.sizes import refuse_if_too_large
from stablerota.formats.tables.assembly import assemble, assemble_pool
from stablerota.formats.tables.refusals import holds_refusals, with_refusal_tables
from stablerota.preferences.instance import Instance, instance_from_document
from stablerota.preferences.pool import Pool
from stablerota.preferences.side import DEFAULT_LABELS

MAIN_LISTS_NOTE = "Only a rota uses the lists by period. Solve, count and enumerate use the main lists."


@dataclass(frozen=True)
class Reading:
    """What was read, and how.

    Attributes
    ----------
    instance : Instance
    notes : tuple of str
        How each table was read.
    warnings : tuple of str
        What is valid but looks odd.
    suggested_labels : mapping of str to str
        What the headings call the sides.
    mapping : InputMapping
        The role of each table and column. It has no tables for formats that leave no choice, such as JSON.
    rules : tuple of dict
        The rules that columns of minimums and limits propose, in their JSON form.

    Examples
    --------
    >>> staff, wards = Source("staff.csv", b"Name,1st\\nAnn,ICU"), Source("wards.csv", b"Ward,Min,Max\\nICU,1,2")
    >>> read_sources([staff, wards]).rules
    ({'kind': 'staffing', 'place': 'ICU', 'min': 1},)
    """

    instance: Instance
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    suggested_labels: Mapping[str, str] = field(default_factory=dict)
    mapping: InputMapping = field(default_factory=InputMapping)
    rules: tuple[dict[str, Any], ...] = ()

    @classmethod
    def of(cls, instance: Instance, report: Report, suggested_labels: Mapping[str, str] | None = None) -> "Reading":
        warnings = (*report.warnings, *warnings_about(instance))
        notes = (*report.notes, *[MAIN_LISTS_NOTE] * bool(instance.period_lists))
        return cls(instance, notes, warnings, suggested_labels or {})


def read_instance(*paths: str | os.PathLike[str], **options: Any) -> Instance:
    """Read an instance from files.

    Parameters
    ----------
    *paths : str or path
        One file, or the people's preferences, the places' and the capacities.
    **options
        Those of `ReadOptions`.

    Returns
    -------
    Instance
        `read_sources` also says how it was read.

    Raises
    ------
    InputError
        With every problem; as AmbiguousInputError where an option must choose between readings.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "staff.csv")
    ...     _ = path.write_text("Name,ICU,ER\\nAnn,2,5")
    ...     read_instance(path, values="scores").to_dict()["left"]
    {'Ann': ['ER', 'ICU']}
    """
    return read_sources([Source.from_path(path) for path in paths], ReadOptions(**options)).instance


def read_sources(
    sources: Sequence[Source], options: ReadOptions | None = None, *, log: ReadingLog | None = None
) -> Reading:
    """Read an instance, and say how.

    Parameters
    ----------
    sources : sequence of Source
        One file, or the people's preferences, the places' and the capacities.
    options : ReadOptions, optional
        What they and their mapping leave open is detected.
    log : ReadingLog, optional
        Gets the mapping, also when the files are refused.

    Returns
    -------
    Reading

    Raises
    ------
    InputError
        With every problem; as AmbiguousInputError where an option must choose between readings.

    Examples
    --------
    >>> staff = Source("staff.csv", b"Name,1st choice,2nd choice\\nAnn,ICU,ER\\nBo,icu = er")
    >>> wards = Source("wards.csv", b"Ward;Capacity\\nICU;2\\nER;1")
    >>> read_sources([staff, wards]).instance.to_dict()["left"]
    {'Ann': ['ICU', 'ER'], 'Bo': [['ICU', 'ER']]}
    """
    if not 0 < len(sources) <= MAX_TABLES:
        raise InputError(f"Give from 1 to {MAX_TABLES} files.")
    if sum(len(source.data) for source in sources) > MAX_UPLOAD_BYTES:
        raise InputError(TOO_LARGE)
    options, log, report = _with_saved(options or ReadOptions()), log or ReadingLog(), Report()
    log.general = InputMapping((), options.min_score, options.left_label, options.right_label)
    given = {side: label for side, label in (("left", options.left_label), ("right", options.right_label)) if label}
    labels, suggested = DEFAULT_LABELS | given, {}
    rules: list[dict[str, Any]] = []
    instance, tables = _load(named_apart(sources), options, labels, report)
    if not (instance := instance or read_exported(tables, options.min_score, labels, report)):
        refusals = [] if all(map(holds_refusals, tables)) else list(filter(holds_refusals, tables))
        tables = [table for table in tables if table not in refusals]
        is_alone = len(tables) == 1
        blocks = [
            with_options(block, table, options) for table in tables for block in split_blocks(table, is_alone, report)
        ]
        options.check_files([alias for table in (*tables, *blocks, *refusals) for alias in table.options.aliases])
        sides = propose_sides(blocks, options, log, report)
        suggested = suggested_labels(sides)
        if pool := next((part for part in (sides.left, *sides.rosters) if part and part.mapping.whose == "pool"), None):
            instance = Pool.of(assemble_pool(pool, options.min_score, labels["left"], report))
        else:
            instance, rules = assemble(sides, options.min_score, labels, report)
        instance = with_refusal_tables(instance, refusals, report)
    reading = Reading.of(_labelled(instance, given), report, suggested)
    log.notes += reading.notes
    log.warnings += reading.warnings
    return replace(reading, mapping=log.mapping, rules=tuple(rules))


def propose_mapping(sources: Sequence[Source], options: ReadOptions | None = None) -> InputMapping:
    """Say what role each sheet and column would be given, even where the files would then be refused.

    Parameters
    ----------
    sources : sequence of Source
    options : ReadOptions, optional

    Returns
    -------
    InputMapping
        Where `read_sources` would ask, it has the likeliest answer or leaves the field open.

    Raises
    ------
    InputError
        If the files give no table at all.

    Examples
    --------
    >>> staff = Source("staff.csv", b"Name,Backup,Favourite\\nAnn,ER,ICU\\nBo,ICU,ER")
    >>> table = propose_mapping([staff]).tables[0]
    >>> [column.role for column in table.columns]
    ['name', 'choice', 'choice']
    >>> mapping = InputMapping((table.with_roles({2: "ignored"}),))
    >>> read_sources([staff], ReadOptions(mapping=mapping)).instance.to_dict()["left"]
    {'Ann': ['ICU'], 'Bo': ['ER']}
    """
    log = ReadingLog()
    try:
        read_sources(sources, options, log=log)
    except InputError:
        if not log.tables:
            raise
    return log.mapping


def _with_saved(options: ReadOptions) -> ReadOptions:
    fields = [name for name in ("min_score", "left_label", "right_label") if getattr(options, name) is None]
    return replace(options, **{name: getattr(options.mapping, name) for name in fields}) if options.mapping else options


def _labelled(instance: Instance, labels: Mapping[str, str]) -> Instance:
    left = replace(instance.left, label=labels.get("left", instance.left.label))
    if not instance.two_sided:
        return Pool.of(left)
    return replace(instance, left=left, right=replace(instance.right, label=labels.get("right", instance.right.label)))


def named_apart(sources: Sequence[Source]) -> list[Source]:
    """Options and messages tell files by their names."""
    counts = Counter(source.name for source in sources)
    return [
        source
        if source.name and counts[source.name] == 1
        else Source(f"{source.name or 'file'} ({number})", source.data)
        for number, source in enumerate(sources, 1)
    ]


def _load(
    sources: list[Source], options: ReadOptions, labels: dict[str, str], report: Report
) -> tuple[Instance | None, list[Table]]:
    """The instance, in a format that needs no mapping; or else the tables."""
    tables: list[Table] = []
    documents: list[tuple[str, Any]] = []
    instance: Instance | None = None
    saved = tables_holding(options.mapping, "preferences")
    for position, source in enumerate(sources):
        names, settings = (source.name, str(position + 1)), settings_for(saved, source.name, position)
        own, beside = with_settings(source, options.for_file(*names), settings), [s for s in sources if s is not source]
        with report.collecting():
            refuse_if_too_large(source, own)
            if len(sources) == 1 and not own.get("encoding") and (document := parse_large_instance(source.data)):
                documents.append((source.name, document))
                continue
            text = text_of(source, own, report, beside)
            is_free = text is not None and not any(map(own.get, ("shape", "delimiter")))
            if text is not None and looks_like_json(source, text):
                documents.append((source.name, parse_json(text, source.name)))
            elif text and is_free and preflib.is_preflib(text):
                tables += preflib.tables_from_preflib(text, source.name, own, report)
            elif text and is_free and len(sources) == 1 and not saved and research_pool.is_research_pool(text):
                instance = research_pool.pool_from_research(text, source.name, labels["left"], report)
            elif text and is_free and len(sources) == 1 and not saved and research.is_research(text):
                instance = research.instance_from_research(text, source.name, own, labels, report)
            else:
                loaded = load_tables(source, text, own.get("delimiter"), report, beside)
                tables += [with_options(table, replace(table, options=own), options) for table in loaded]
    report.raise_if_unresolved()
    if instance or documents:
        options.check_files([name for at, source in enumerate(sources, 1) for name in (source.name, str(at))])
    return _from_documents(documents, tables, report) if documents else instance, tables


def _from_documents(documents: list[tuple[str, Any]], tables: list[Table], report: Report) -> Instance:
    (file, document), files = documents[0], ", ".join(name for name, _ in documents)
    if tables or len(documents) > 3 or (len(documents) > 1 and isinstance(document, dict) and "left" in document):
        raise InputError(Problem("A JSON instance holds both sides, so give it alone.", file))
    if len(documents) > 1:
        report.note("Read as the dictionaries of the people, the places and the capacities, in that order.", files)
        parts = dict(zip(("left", "right", "capacities"), (part for _, part in documents), strict=False))
        return instance_from_document(parts, report, files)
    report.note("Read as JSON.", file)
    return instance_from_document(document, report, file)
