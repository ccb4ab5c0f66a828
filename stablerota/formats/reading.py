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
from stablerota.formats.tables.details import RuleDocument
from stablerota.formats.tables.refusals import holds_refusals, with_refusal_tables
from stablerota.preferences.instance import Instance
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
        """The reading of an instance, with the report's notes and warnings and those about the instance itself."""
        notes = list(report.notes)
        if instance.period_lists:
            notes.append(MAIN_LISTS_NOTE)
        warnings = (*report.warnings, *warnings_about(instance))
        return cls(instance, tuple(notes), warnings, suggested_labels or {})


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
    options = _with_saved_options(options or ReadOptions())
    log = log or ReadingLog()
    log.general = InputMapping(
        min_score=options.min_score, left_label=options.left_label, right_label=options.right_label
    )
    asked_labels = {"left": options.left_label, "right": options.right_label}
    given_labels = {side: label for side, label in asked_labels.items() if label}
    labels = DEFAULT_LABELS | given_labels
    report = Report()

    instance, tables = _load(with_distinct_names(sources), options, labels, report)
    if instance is None:
        instance = read_exported(tables, options.min_score, labels, report)
    suggested: Mapping[str, str] = {}
    rules: list[RuleDocument] = []
    if instance is None:
        instance, suggested, rules = _read_tables(tables, options, labels, log, report)

    reading = Reading.of(instance.with_labels(given_labels), report, suggested)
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


def with_distinct_names(sources: Sequence[Source]) -> list[Source]:
    """Number the files that have no name or share one, since options and messages tell files apart by name."""
    counts = Counter(source.name for source in sources)
    renamed = []
    for number, source in enumerate(sources, 1):
        if source.name and counts[source.name] == 1:
            renamed.append(source)
        else:
            renamed.append(Source(f"{source.name or 'file'} ({number})", source.data))
    return renamed


def _with_saved_options(options: ReadOptions) -> ReadOptions:
    """Take the lowest score and the labels from the mapping, where the options do not give them."""
    if options.mapping is None:
        return options
    missing = [name for name in ("min_score", "left_label", "right_label") if getattr(options, name) is None]
    return replace(options, **{name: getattr(options.mapping, name) for name in missing})


def _load(
    sources: list[Source], options: ReadOptions, labels: dict[str, str], report: Report
) -> tuple[Instance | None, list[Table]]:
    """Parse the files. JSON and the research formats give an instance at once, and the other formats give tables."""
    tables: list[Table] = []
    documents: list[tuple[str, Any]] = []
    instance: Instance | None = None
    saved_tables = tables_holding(options.mapping, "preferences")
    is_only_file = len(sources) == 1
    for position, source in enumerate(sources):
        settings = settings_for(saved_tables, source.name, position)
        file_options = with_settings(source, options.for_file(source.name, str(position + 1)), settings)
        other_files = [other for other in sources if other is not source]
        with report.collecting():
            refuse_if_too_large(source, file_options)
            if is_only_file and not file_options.get("encoding"):
                document = parse_large_instance(source.data)
                if document:
                    documents.append((source.name, document))
                    continue
            text = text_of(source, file_options, report, other_files)
            # A user who gives a shape or a delimiter says that the file is a table.
            is_declared_table = any(map(file_options.get, ("shape", "delimiter")))
            may_be_research = is_only_file and not saved_tables and not is_declared_table
            if text is not None and looks_like_json(source, text):
                documents.append((source.name, parse_json(text, source.name)))
            elif text and not is_declared_table and preflib.is_preflib(text):
                tables += preflib.tables_from_preflib(text, source.name, file_options, report)
            elif text and may_be_research and research_pool.is_research_pool(text):
                instance = research_pool.pool_from_research(text, source.name, labels["left"], report)
            elif text and may_be_research and research.is_research(text):
                instance = research.instance_from_research(text, source.name, file_options, labels, report)
            else:
                loaded = load_tables(source, text, file_options.get("delimiter"), report, other_files)
                tables += [with_options(table, replace(table, options=file_options), options) for table in loaded]
    report.raise_if_unresolved()
    if instance or documents:
        positions = [str(number) for number in range(1, len(sources) + 1)]
        options.check_files([source.name for source in sources] + positions)
    if documents:
        instance = _from_documents(documents, tables, report)
    return instance, tables


def _from_documents(documents: list[tuple[str, Any]], tables: list[Table], report: Report) -> Instance:
    """Read one JSON instance, or JSON files that each hold one dictionary. Each document comes with its file's name."""
    keys = ("left", "right", "capacities")
    first_file, first_document = documents[0]
    has_several = len(documents) > 1
    first_is_instance = isinstance(first_document, dict) and "left" in first_document
    if tables or len(documents) > len(keys) or (has_several and first_is_instance):
        raise InputError(Problem("A JSON instance holds both sides, so give it alone.", first_file))
    if has_several:
        files = ", ".join(file for file, _ in documents)
        report.note("Read as the dictionaries of the people, the places and the capacities, in that order.", files)
        parts = {key: document for key, (_, document) in zip(keys, documents, strict=False)}
        return Instance.from_document(parts, report, files)
    report.note("Read as JSON.", first_file)
    return Instance.from_document(first_document, report, first_file)


def _read_tables(
    tables: list[Table], options: ReadOptions, labels: dict[str, str], log: ReadingLog, report: Report
) -> tuple[Instance, Mapping[str, str], list[RuleDocument]]:
    """Detect what each table holds, and read them. Return the instance, the suggested labels and the proposed rules."""
    refusal_tables = list(filter(holds_refusals, tables))
    if len(refusal_tables) == len(tables):
        # Refusals need lists to add to, so alone these are read like any other tables.
        refusal_tables = []
    tables = [table for table in tables if table not in refusal_tables]
    is_only_table = len(tables) == 1
    blocks = []
    for table in tables:
        blocks += [with_options(block, table, options) for block in split_blocks(table, is_only_table, report)]
    options.check_files([alias for table in (*tables, *blocks, *refusal_tables) for alias in table.options.aliases])

    sides = propose_sides(blocks, options, log, report)
    suggested = suggested_labels(sides)
    pool_tables = [part for part in (sides.left, *sides.rosters) if part and part.mapping.whose == "pool"]
    instance: Instance
    rules: list[RuleDocument] = []
    if pool_tables:
        instance = Pool.of(assemble_pool(pool_tables[0], options.min_score, labels["left"], report))
    else:
        instance, rules = assemble(sides, options.min_score, labels, report)
    return with_refusal_tables(instance, refusal_tables, report), suggested, rules
