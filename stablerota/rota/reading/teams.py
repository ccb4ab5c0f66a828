"""Reading a pool's rota: JSON, or a table by person, by team, or with a row for each person and period."""

import re
from collections import defaultdict

from stablerota.base.names import NameIndex, name_key, quoted
from stablerota.base.report import first_few_quoted
from stablerota.errors import InputError, Problem
from stablerota.formats.records import RecordCell
from stablerota.matchings.teams import matching_of
from stablerota.preferences.instance import NamedMatching
from stablerota.publishing.teams import TEAMS_LABEL
from stablerota.rota.reading.entries import NameSpeller
from stablerota.rota.reading.layouts import RotaLayout
from stablerota.rota.teams.rota import LARGEST_TEAM

_WITH = re.compile(r"with\s+", re.IGNORECASE)
_BETWEEN_NAMES = re.compile(r"\s*(?:,?\s+and\s+|[&+;,/\n])\s*", re.IGNORECASE)
_TEAM = re.compile(r"(?:team|pair|group|table|room)(?: \w{1,4}|[0-9]+)", re.IGNORECASE)
_NO_PARTNER = {"no partner", "alone", "sits out", "sitting out"}

# For each person in one period, the partners that the file gives them.
_StatedPartners = dict[str, list[str]]


class PartnerCells(NameIndex):
    """Stands in for the index of places while a pool's table is read, so that its layout is found in the usual way.

    It knows a cell that names a person's partners, such as "Bo", "with Bo" or "with Bo and Cy". It also knows a cell
    that names their team, such as "Team 3".
    """

    def __init__(self, people: NameIndex) -> None:
        super().__init__(people.names, TEAMS_LABEL)
        self._people = people

    def find(self, text: str) -> int | None:
        """0 for a cell that it knows, and otherwise None. The number has no other meaning."""
        return 0 if _TEAM.fullmatch(text) or self.names_people(text) else None

    def names_people(self, text: str) -> bool:
        return self._known_share(self.named_in(text)) > 0

    def named_in(self, text: str) -> list[str]:
        """The one or two names in a cell.

        A name may itself hold "with", "and" or a comma, so every reading is tried, and the one with the largest share
        of known names wins.
        """
        prefix = _WITH.match(text)
        without_prefix = text[prefix.end() :] if prefix else text
        readings = [[text], [without_prefix]]
        for separator in _BETWEEN_NAMES.finditer(without_prefix):
            readings.append([without_prefix[: separator.start()], without_prefix[separator.end() :]])
        best = max(readings, key=self._known_share)
        return best if self._known_share(best) else [without_prefix]

    def _known_share(self, names: list[str]) -> float:
        return sum(self._people.find(name) is not None for name in names) / len(names)


def team_matchings_in(layout: RotaLayout, names: NameSpeller, partners: PartnerCells, file: str) -> list[NamedMatching]:
    """A matching for each period, in which each member of a team of three has the next as their partner."""
    stated: list[_StatedPartners] = [{} for _ in layout.periods]
    members_of_team = defaultdict[tuple[int, str], list[str]](list)
    gives_teams = _gives_teams(layout, partners)
    for index, person_cell, cell in layout.entries:
        person = names.spelled(person_cell, names.people)
        their_partners = stated[index].setdefault(person, [])
        if cell is None or _means_no_partner(cell, names.people):
            continue
        if gives_teams:
            members_of_team[index, name_key(cell.text)].append(person)
        else:
            their_partners += [names.spelled_text(name, cell, names.people) for name in partners.named_in(cell.text)]
    names.report.raise_if_unresolved()
    for (index, _), members in members_of_team.items():
        for person in members:
            stated[index][person] += [other for other in members if other != person]
    return [_matching(in_period, name, file) for in_period, name in zip(stated, layout.periods, strict=True)]


def _means_no_partner(cell: RecordCell, people: NameIndex) -> bool:
    return people.find(cell.text) is None and name_key(cell.text) in _NO_PARTNER


def _gives_teams(layout: RotaLayout, partners: PartnerCells) -> bool:
    """Whether the file gives each person a team, such as "Table 3", rather than their partners."""
    if "by place" in layout.description:
        return True
    if layout.description == "JSON":
        return False
    return not any(partners.names_people(entry.place.text) for entry in layout.entries if entry.place)


def _matching(stated: _StatedPartners, period_name: str, file: str) -> NamedMatching:
    """The matching of one period.

    A pair may be written from one end only. If the two ends disagree, both are kept, for an audit to report.
    """
    matching: NamedMatching = {person: others[0] if others else None for person, others in stated.items()}
    for person, others in stated.items():
        team = sorted({person, *others})
        if len(team) < LARGEST_TEAM:
            if others:
                matching.setdefault(others[0], person)
        elif len(team) == LARGEST_TEAM and _all_agree(team, stated):
            matching |= matching_of([team])
        else:
            partners = first_few_quoted([other for other in team if other != person])
            fault = f"{quoted(person)} is with {partners} in {period_name}, which is not one team of two or three."
            raise InputError(Problem(fault, file))
    return matching


def _all_agree(team: list[str], stated: _StatedPartners) -> bool:
    """Whether each member who has an entry is given just this team."""
    return all({member, *stated[member]} == set(team) for member in team if member in stated)
