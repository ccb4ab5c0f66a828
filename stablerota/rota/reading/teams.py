"""Reading a pool's rota: JSON, or a table by person, by team, or with a row for each person and period."""

import re
from collections import defaultdict

from stablerota.base.names import NameIndex, name_key, quoted
from stablerota.base.report import some
from stablerota.errors import InputError, Problem
from stablerota.formats.records import Cell
from stablerota.matchings.teams import matching_of
from stablerota.preferences.instance import NamedMatching
from stablerota.publishing.teams import TEAMS_LABEL
from stablerota.rota.reading.entries import NameSpeller
from stablerota.rota.reading.layouts import Layout

_WITH = re.compile(r"with\s+", re.IGNORECASE)
_BETWEEN_NAMES = re.compile(r"\s*(?:,?\s+and\s+|[&+;,/\n])\s*", re.IGNORECASE)
_TEAM = re.compile(r"(?:team|pair|group|table|room)(?: \w{1,4}|[0-9]+)", re.IGNORECASE)
_NO_PARTNER = {"no partner", "alone", "sits out", "sitting out"}


class PartnerCells(NameIndex):
    """Knows a cell that names a person's partners: "Bo", "with Bo" or "with Bo and Cy". Or their team: "Team 3"."""

    def __init__(self, people: NameIndex) -> None:
        super().__init__(people.names, TEAMS_LABEL)
        self._people = people

    def find(self, text: str) -> int | None:
        return 0 if _TEAM.fullmatch(text) or self.names_people(text) else None

    def names_people(self, text: str) -> bool:
        return any(self._people.find(name) is not None for name in self.named_in(text))

    def named_in(self, text: str) -> list[str]:
        """A name may itself hold "and" or a comma, so the cell is cut where that gives known names."""
        bare = text[start.end() :] if (start := _WITH.match(text)) else text
        cuts = [[bare[: cut.start()], bare[cut.end() :]] for cut in _BETWEEN_NAMES.finditer(bare)]
        ways = [[text], [bare], *cuts]
        known = [sum(self._people.find(name) is not None for name in way) / len(way) for way in ways]
        return ways[known.index(max(known))] if max(known) else [bare]


def team_matchings_in(layout: Layout, names: NameSpeller, partners: PartnerCells, file: str) -> list[NamedMatching]:
    people = names.people

    def spelled(text: str, cell: Cell) -> str:
        return names.spelled_text(text, cell, people)

    # For each period and person: the partners that their own entry names.
    given: list[dict[str, list[str]]] = [{} for _ in layout.periods]
    teams = defaultdict[tuple[int, str], list[str]](list)
    by_team = _names_teams(layout, partners)
    for index, who, cell in layout.entries:
        named = given[index].setdefault(person := spelled(who.text, who), [])
        if cell is None or (people.find(cell.text) is None and name_key(cell.text) in _NO_PARTNER):
            continue
        if by_team:
            teams[index, name_key(cell.text)].append(person)
        else:
            named += [spelled(name, cell) for name in partners.named_in(cell.text)]
    names.report.raise_if_unresolved()
    for (index, _), members in teams.items():
        for person in members:
            given[index][person] += [other for other in members if other != person]

    return [_matching(each, period, file) for each, period in zip(given, layout.periods, strict=True)]


def _names_teams(layout: Layout, partners: PartnerCells) -> bool:
    """Whether people are given a team, such as "Table 3", and not their partners."""
    if "by place" in layout.description:
        return True
    cells = [entry.place for entry in layout.entries if entry.place]
    return layout.description != "JSON" and not any(partners.names_people(cell.text) for cell in cells)


def _matching(given: dict[str, list[str]], period: str, file: str) -> NamedMatching:
    """A pair may be written from one end only. What is not mutual is kept, for an audit to report."""
    matching: NamedMatching = {person: next(iter(others), None) for person, others in given.items()}
    for person, others in given.items():
        team = sorted({person, *others})
        if len(team) > 3 or (
            len(team) == 3 and any(set(given.get(other, team)) | {other} != set(team) for other in team)
        ):
            named = some([other for other in team if other != person])
            fault = f"{quoted(person)} is with {named} in {period}, which is not one team of two or three."
            raise InputError(Problem(fault, file))
        if len(team) == 3:
            matching |= matching_of([team])
        elif others:
            matching.setdefault(others[0], person)
    return matching
