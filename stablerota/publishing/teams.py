"""The timetable of one pool: who is with whom, and when."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from stablerota.base.arrays import NOBODY
from stablerota.matchings.teams import matching_of, teams_in
from stablerota.preferences.instance import Instance, NamedMatching
from stablerota.publishing.schedule import Schedule
from stablerota.publishing.timetable import TIMETABLE_CLASSES, Timetable, sorted_names

TEAMS_LABEL = "Teams"


class TeamTimetable(Timetable):
    """Its `places` are "Team 1", "Team 2" and so on, numbered afresh in each period. A person reads "with Bo"."""

    two_sided, noun = False, "partner"

    @staticmethod
    def _of_names(
        instance: Instance, named: Sequence[Mapping[str, str | None]], schedule: Schedule | None, title: str
    ) -> "TeamTimetable":
        """Teams are numbered in the order of their first members."""
        partners = (partner for matching in named for partner in matching.values() if partner)
        people = sorted_names({*instance.left.names, *partners}.union(*named))
        numbers = {person: number for number, person in enumerate(people)}
        assignments = np.full((len(named), len(people)), NOBODY, np.int32)
        for row, matching in zip(assignments, named, strict=True):
            teams = sorted(sorted(map(numbers.__getitem__, team)) for team in teams_in(matching))
            for number, team in enumerate(teams):
                row[team] = number
        team_names = tuple(f"Team {number + 1}" for number in range(assignments.max(initial=NOBODY) + 1))
        return TeamTimetable(title, instance.left.label, TEAMS_LABEL, people, team_names, assignments, schedule)

    @cached_property
    def matchings(self) -> list[NamedMatching]:
        by_team = [self.people_at(team) for team in range(len(self.places))]
        periods = ([team[period] for team in by_team] for period in range(len(self.assignments)))
        return [dict.fromkeys(self.people) | matching_of(teams) for teams in periods]

    def places_of(self, person: int) -> list[str | None]:
        partners = (self._partners(period, person) for period in range(len(self.assignments)))
        return [f"with {' and '.join(names)}" if names else None for names in partners]

    def _compared(self, person: int) -> object:
        return [set(map(self.identity, self._partners(period, person))) for period in range(len(self.assignments))]

    def _partners(self, period: int, person: int) -> list[str]:
        team = int(self.assignments[period, person])
        members = [] if team == NOBODY else self.people_at(team, period + 1, period + 1)[0]
        return [name for name in members if name != self.people[person]]


TIMETABLE_CLASSES[False] = TeamTimetable
