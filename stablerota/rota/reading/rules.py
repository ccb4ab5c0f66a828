"""Reads rules from a file: JSON, or tables with a rule in each row."""

from collections.abc import Mapping, Sequence
from typing import Any

from stablerota.errors import InputError
from stablerota.formats import ReadingLog, ReadOptions, Source
from stablerota.formats.periods.index import NamedPeriod, PeriodIndex
from stablerota.formats.records import NOT_JSON, RecordCell, reporting
from stablerota.preferences.instance import Instance
from stablerota.rota.model.rota import MAX_PERIODS
from stablerota.rota.reading.entries import NameSpeller, json_layout, matchings_in, with_file_name
from stablerota.rota.reading.rule_tables import RuleReader
from stablerota.rota.rules.fields import NAME_FIELDS
from stablerota.rota.rules.rule import Rules


def read_rules(
    source: Source,
    instance: Instance,
    *,
    periods: Sequence[NamedPeriod | str] = (),
    options: ReadOptions | None = None,
    log: ReadingLog | None = None,
) -> Rules:
    """Read an administrator's rules.

    Parameters
    ----------
    source : Source
        JSON, or a table with a rule in each row. Every sheet of a workbook that holds rules is read.
    instance : Instance
    periods : sequence of Period or str, optional
        Those of the rota, so that a rule can name a period as the rota prints it, or by date.
    options : ReadOptions, optional
    log : ReadingLog, optional
        Gets the notes, the warnings and the mapping. Without it, warnings go to `logging`.

    Returns
    -------
    Rules

    Raises
    ------
    InputError
        With every unknown kind, name and period.

    Examples
    --------
    >>> instance = Instance.from_dict({"left": {"Ann": ["ICU"]}, "right": {"ICU": None}})
    >>> table = Source("rules.csv", b"Rule,Person,Period\\naway,ann,May-June")
    >>> [rule.describe() for rule in read_rules(table, instance, periods=["April", "May", "June"]).rules]
    ['Ann is away in period 2', 'Ann is away in period 3']
    """
    date_order = (options or ReadOptions()).for_file(source.name).get("dates")
    period_index = PeriodIndex(periods, MAX_PERIODS, date_order)
    with reporting(log) as (log, report):
        reader = RuleReader(
            people=instance.left.index_with_groups,
            places=instance.right.index_with_groups,
            log=log,
            report=report,
            instance=instance,
            periods=period_index,
        )
        document, tables = reader.load(source, options)
        if document is NOT_JSON:
            return Rules(tuple(rule for records in tables for rule in reader.rules(records)))
        return _rules_from_json(document, source, reader)


def _rules_from_json(document: Any, source: Source, reader: RuleReader) -> Rules:
    """Read a JSON document, and spell its names as the instance does."""
    instance = reader.instance
    try:
        written = Rules.from_dict(_with_period_numbers(document, reader.periods))
    except InputError as error:
        raise with_file_name(error, source.name) from None
    _report_unknown_names(written, source, reader)
    # Unlike a rule, the history may name people and places that have left, and cannot name a group.
    speller = NameSpeller(instance.left.index, instance.right.index, reader.report, leavers=True)
    history = matchings_in(json_layout(written.history, source), speller)
    return Rules(Rules(written.rules).resolved(instance).rules, tuple(history))


def _report_unknown_names(rules: Rules, source: Source, reader: RuleReader) -> None:
    for rule in rules.rules:
        for field in NAME_FIELDS:
            index = reader.name_index(field)
            for name in rule.values(field):
                if index.find(name) is None:
                    reader.report.refuse(RecordCell(name, file=source.name).problem(index.unknown(name)))


def _with_period_numbers(document: Any, period_index: PeriodIndex) -> Any:
    """Replace the periods that are given by name or date with their numbers. A bare list stands for a list of rules.

    What is ill-formed passes through unchanged, so that `Rules.from_dict` can say what is wrong with it.
    """
    if isinstance(document, list):
        document = {"rules": document}
    if not isinstance(document, dict) or not isinstance(document.get("rules"), list):
        return document
    return document | {"rules": [_entry_with_period_numbers(entry, period_index) for entry in document["rules"]]}


def _entry_with_period_numbers(entry: Any, period_index: PeriodIndex) -> Any:
    if not isinstance(entry, Mapping):
        return entry
    written = entry.get("period")
    periods = written if isinstance(written, list) else [written]
    if not any(isinstance(period, str) for period in periods):
        return entry
    numbers: list[Any] = []
    for period in periods:
        if isinstance(period, str):
            # One text may stand for several periods, as "May-June" does.
            numbers += period_index.find(period)
        else:
            numbers.append(period)
    return {**entry, "period": numbers}
