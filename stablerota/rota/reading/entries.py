"""From a rota's file to its entries, and from those to matchings in the instance's own names."""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from stablerota.base.names import NameIndex, quoted
from stablerota.base.report import Report
from stablerota.errors import InputError, Problem
from stablerota.formats import ReadOptions, Source
from stablerota.formats.periods.spans import MOST_PERIODS_IN_A_TABLE
from stablerota.formats.records import NOT_JSON, RecordCell
from stablerota.preferences.instance import NamedMatching
from stablerota.rota.model.rota import MODES, Mode
from stablerota.rota.named import are_matchings
from stablerota.rota.reading.columns import RotaTableReader
from stablerota.rota.reading.layouts import RotaEntry, RotaLayout, layout_of


@dataclass
class NameSpeller:
    """Turns names as they were typed into those of the instance."""

    people: NameIndex
    places: NameIndex
    report: Report
    leavers: bool  # Whether an unknown name is allowed. If it is not, it is refused in the report.
    strangers: dict[str, None] = field(default_factory=dict)  # The unknown names that were allowed, in order.

    def spelled(self, cell: RecordCell, index: NameIndex) -> str:
        """The cell's name as the index spells it, or as it was typed if the index lacks it."""
        return self.spelled_text(cell.text, cell, index)

    def spelled_text(self, text: str, cell: RecordCell, index: NameIndex) -> str:
        """Like `spelled`, for a name that is only a part of its cell."""
        number = index.find(text)
        if number is not None:
            return index.names[number]
        if self.leavers:
            self.strangers[text] = None
        else:
            self.report.refuse(cell.problem(index.unknown(text)))
        return text


def layout_in(source: Source, reader: RotaTableReader, options: ReadOptions | None) -> tuple[RotaLayout, Mode | None]:
    """The entries of a rota's file, and the mode in which it was planned if the file says."""
    document, tables = reader.load(source, options)
    try:
        if document is NOT_JSON:
            layout = _joined([layout_of(records, reader.people, reader.places) for records in tables])
        else:
            layout = json_layout(document, source)
    except InputError as error:
        raise with_file_name(error, source.name) from None
    if not layout.entries:
        raise InputError(Problem("The rota has no assignments.", source.name))
    if len(layout.periods) > MOST_PERIODS_IN_A_TABLE:
        raise InputError(
            Problem(f"The rota has more than the limit of {MOST_PERIODS_IN_A_TABLE:,} periods.", source.name)
        )
    stated_mode = document.get("mode") if isinstance(document, dict) else None
    mode = stated_mode if stated_mode in MODES else None
    return layout, mode


def with_file_name(error: InputError, file: str) -> InputError:
    """The same error, with this file's name on each problem that names no file."""
    return InputError(replace(problem, file=problem.file or file) for problem in error.problems)


def _joined(layouts: list[RotaLayout]) -> RotaLayout:
    """Join the layouts of several sheets. The periods of each sheet follow those of the sheet before."""
    periods: list[str] = []
    entries: list[RotaEntry] = []
    for layout in layouts:
        entries += [entry._replace(period=entry.period + len(periods)) for entry in layout.entries]
        periods += layout.periods
    return RotaLayout(layouts[0].description, periods, entries)


def json_layout(document: Any, source: Source) -> RotaLayout:
    """The entries of a list of matchings, or of an object that has such a list under "matchings"."""
    matchings = document.get("matchings") if isinstance(document, dict) else document
    if not are_matchings(matchings):
        raise InputError('A rota in JSON has a list of "matchings", each an object that gives people a place or null.')
    entries = []
    for index, matching in enumerate(matchings):
        for person, place in matching.items():
            place_cell = None if place is None else RecordCell(place, file=source.name)
            entries.append(RotaEntry(index, RecordCell(person, file=source.name), place_cell))
    period_names = [f"period {number}" for number in range(1, len(matchings) + 1)]
    return RotaLayout("JSON", period_names, entries)


def matchings_in(layout: RotaLayout, names: NameSpeller) -> list[NamedMatching]:
    """A matching for each period. It refuses unknown names, and anyone who is at two places at once."""
    # One cell may be in many entries, and an unknown name in it must be reported only once.
    spelled = cache(names.spelled)
    matchings: list[NamedMatching] = [{} for _ in layout.periods]
    for index, person_cell, place_cell in layout.entries:
        person = spelled(person_cell, names.people)
        place = None if place_cell is None else spelled(place_cell, names.places)
        earlier_place = matchings[index].get(person)
        if earlier_place and place and earlier_place != place:
            both = f"{quoted(earlier_place)} and {quoted(place)}"
            names.report.refuse(person_cell.problem(f"{quoted(person)} is at both {both} in {layout.periods[index]}."))
        matchings[index][person] = earlier_place or place
    names.report.raise_if_unresolved()
    return matchings
