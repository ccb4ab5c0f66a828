"""Reading rules from a file."""

from collections.abc import Mapping, Sequence
from typing import Any

from stablerota.errors import InputError
from stablerota.formats import ReadingLog, ReadOptions, Source
from stablerota.formats.periods.index import NamedPeriod, PeriodIndex
from stablerota.formats.records import NOT_JSON, Cell, reporting
from stablerota.preferences.instance import Instance
from stablerota.rota.model.rota import MAX_PERIODS
from stablerota.rota.reading.entries import NameSpeller, json_layout, matchings_in, with_file_name
from stablerota.rota.reading.rule_tables import RuleReader
from stablerota.rota.rules.fields import FIELDS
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
    index = PeriodIndex(periods, MAX_PERIODS, (options or ReadOptions()).for_file(source.name).get("dates"))
    with reporting(log) as (log, report):
        people, places = instance.left.index_with_groups, instance.right.index_with_groups
        reader = RuleReader(people, places, log, report, instance, index)
        document, tables = reader.load(source, options)
        if document is NOT_JSON:
            return Rules(tuple(rule for records in tables for rule in reader.rules(records)))
        try:
            given = Rules.from_dict(_with_period_numbers(document, index))
        except InputError as error:
            raise with_file_name(error, source.name) from None
        names, sides = NameSpeller(reader.people, reader.places, report, False), ("people", "places")
        for rule, (name, held) in ((rule, each) for rule in given.rules for each in FIELDS.items()):
            for value in rule.values(name) if held.holds in sides else ():
                names.spelled(Cell(value, file=source.name), getattr(names, held.holds))
        earlier = NameSpeller(instance.left.index, instance.right.index, report, leavers=True)
        history = matchings_in(json_layout(given.history, source), earlier)
        return Rules(Rules(given.rules).resolved(instance).rules, tuple(history))


def _with_period_numbers(document: Any, index: PeriodIndex) -> Any:
    def numbered(entry: Any) -> Any:
        given = entry.get("period") if isinstance(entry, Mapping) else None
        parts = given if isinstance(given, list) else [given]
        if not any(isinstance(part, str) for part in parts):
            return entry
        return {
            **entry,
            "period": [n for part in parts for n in (index.find(part) if isinstance(part, str) else [part])],
        }

    document = {"rules": document} if isinstance(document, list) else document
    has_rules = isinstance(document, dict) and isinstance(document.get("rules"), list)
    return document | {"rules": list(map(numbered, document["rules"]))} if has_rules else document
