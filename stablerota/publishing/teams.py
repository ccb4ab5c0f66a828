"""The timetable of one pool: who is with whom, and when."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from stablerota.base.arrays import NOBODY
from stablerota.matchings.teams import matching_of, teams_in
from stablerota.preferences.instance import Instance, NamedMatching
from stablerota.publishing.schedule import Schedule
from stablerota.publishing.timetable import TIMETABLE_CLASSES, Timetable, sorted_names

TEAMS_LABEL = "Teams"


class TeamTimetable(Timetable):
    """The timetable of a pool.

    Its `places` are "Team 1", "Team 2" and so on, which are numbered afresh in each period. That number means little
    to one person, so `places_of` gives their partners instead, as in "with Bo".
    """

    two_sided = False
    noun = "partner"

    @staticmethod
    def _of_names(
        instance: Instance, matchings: Sequence[Mapping[str, str | None]], schedule: Schedule | None, title: str
    ) -> "TeamTimetable":
        """Make the timetable. In each period, the teams are numbered in the order of their first members."""
        partners = {partner for matching in matchings for partner in matching.values() if partner}
        people = sorted_names(partners.union(instance.left.names, *matchings))
        numbers = {person: number for number, person in enumerate(people)}
        assignments = np.full((len(matchings), len(people)), NOBODY, np.int32)
        for row, matching in zip(assignments, matchings, strict=True):
            teams = [sorted(numbers[person] for person in team) for team in teams_in(matching)]
            for team_number, members in enumerate(sorted(teams)):
                row[members] = team_number
        most_teams = assignments.max(initial=NOBODY) + 1
        return TeamTimetable(
            title=title,
            people_label=instance.left.label,
            places_label=TEAMS_LABEL,
            people=people,
            places=tuple(f"Team {number}" for number in range(1, most_teams + 1)),
            assignments=assignments,
            schedule=schedule,
        )

    @cached_property
    def matchings(self) -> list[NamedMatching]:
        """Each period's matching of people to their partners."""
        members_by_team = [self.people_at(team) for team in range(len(self.places))]
        matchings = []
        for index in range(len(self.assignments)):
            teams = [members_by_period[index] for members_by_period in members_by_team]
            matchings.append(dict.fromkeys(self.people) | matching_of(teams))
        return matchings

    def places_of(self, person: int) -> list[str | None]:
        """A person's partners in each period, in words."""
        return [f"with {' and '.join(partners)}" if partners else None for partners in self._partners_of(person)]

    def _comparable_places(self, person: int) -> object:
        # Neither a partner's new name nor a team's new number is a change.
        return [set(map(self.identity, partners)) for partners in self._partners_of(person)]

    def _partners_of(self, person: int) -> Iterator[list[str]]:
        """The names of a person's partners in each period."""
        for period, team in enumerate(self.assignments[:, person].tolist(), 1):
            members = [] if team == NOBODY else self.people_at(team, first=period, last=period)[0]
            yield [name for name in members if name != self.people[person]]


TIMETABLE_CLASSES[False] = TeamTimetable
