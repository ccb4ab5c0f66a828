"""From a rota's file to its entries, and from those to matchings in the instance's own names."""

from dataclasses import dataclass, field, replace
from typing import Any

from stablerota.base.names import NameIndex, quoted
from stablerota.base.report import Report
from stablerota.errors import InputError, Problem
from stablerota.formats import ReadOptions, Source
from stablerota.formats.periods.spans import MOST_PERIODS
from stablerota.formats.records import NOT_JSON, Cell
from stablerota.preferences.instance import NamedMatching
from stablerota.rota.model.rota import MODES, Mode
from stablerota.rota.reading.layouts import Entry, Layout, RotaReader
from stablerota.rota.rules.rule import are_matchings


@dataclass
class NameSpeller:
    """Turns names as they were typed into those of the instance."""

    people: NameIndex
    places: NameIndex
    report: Report
    leavers: bool
    strangers: dict[str, None] = field(default_factory=dict)

    def spelled(self, cell: Cell, index: NameIndex) -> str:
        return self.spelled_text(cell.text, cell, index)

    def spelled_text(self, text: str, cell: Cell, index: NameIndex) -> str:
        """For a name that is only a part of its cell."""
        if (number := index.find(text)) is not None:
            return index.names[number]
        if self.leavers:
            self.strangers[text] = None
        else:
            self.report.refuse(cell.problem(index.unknown(text)))
        return text


def layout_in(source: Source, reader: RotaReader, options: ReadOptions | None) -> tuple[Layout, Mode | None]:
    """The entries of a rota's file, and its mode if it says."""
    mode = None
    document, tables = reader.load(source, options)
    try:
        layout = _joined(list(map(reader.layout, tables))) if document is NOT_JSON else json_layout(document, source)
    except InputError as error:
        raise with_file_name(error, source.name) from None
    if isinstance(document, dict):
        mode = next((each for each in MODES if document.get("mode") == each), None)
    if not layout.entries:
        raise InputError(Problem("The rota has no assignments.", source.name))
    if len(layout.periods) > MOST_PERIODS:
        raise InputError(Problem(f"The rota has more than the limit of {MOST_PERIODS:,} periods.", source.name))
    return layout, mode


def with_file_name(error: InputError, file: str) -> InputError:
    return InputError(replace(problem, file=problem.file or file) for problem in error.problems)


def _joined(layouts: list[Layout]) -> Layout:
    """Each sheet's periods follow those of the one before."""
    periods: list[str] = []
    entries: list[Entry] = []
    for layout in layouts:
        entries += [entry._replace(period=entry.period + len(periods)) for entry in layout.entries]
        periods += layout.periods
    return Layout(layouts[0].description, periods, entries)


def json_layout(document: Any, source: Source) -> Layout:
    matchings = document.get("matchings") if isinstance(document, dict) else document
    if not are_matchings(matchings):
        raise InputError('A rota in JSON has a list of "matchings", each an object that gives people a place or null.')
    entries = [
        Entry(index, Cell(person, file=source.name), None if place is None else Cell(place, file=source.name))
        for index, matching in enumerate(matchings)
        for person, place in matching.items()
    ]
    return Layout("JSON", [f"period {number}" for number in range(1, len(matchings) + 1)], entries)


def matchings_in(layout: Layout, names: NameSpeller) -> list[NamedMatching]:
    matchings: list[NamedMatching] = [{} for _ in layout.periods]
    spelling: dict[tuple[Cell, NameIndex], str] = {}
    for index, *cells in layout.entries:
        for cell, known in zip(cells, (names.people, names.places), strict=True):
            if cell and (cell, known) not in spelling:
                spelling[cell, known] = names.spelled(cell, known)
        who, where = cells
        assert who is not None
        person, place = spelling[who, names.people], where and spelling[where, names.places]
        other = matchings[index].get(person)
        if other and place and other != place:
            both = f"{quoted(other)} and {quoted(place)}"
            names.report.refuse(who.problem(f"{quoted(person)} is at both {both} in {layout.periods[index]}."))
        matchings[index][person] = other or place
    names.report.raise_if_unresolved()
    return matchings
