"""The marks on the grid of a pool's plan. Teams have no seats."""

from functools import cached_property

import numpy as np

from stablerota.base.arrays import Bools, split_keys
from stablerota.rota.teams.judging import meetings
from webui.rotas.grid.marks import MarkedCell, Marks


class PoolMarks(Marks):
    """The ranks and marks of a pool's plan, whose cells name partners."""

    def cell(self, person: str, period: int, place: str | None) -> MarkedCell:
        cell = super().cell(person, period, place)
        if cell.was:
            cell = cell._replace(was=self._partners_before[person, period])
        if place and not self.shows_ranks:
            cell = cell._replace(style="", note="")
        return cell

    def seats(self, place: str, period: int) -> None:
        return None

    @cached_property
    def shows_ranks(self) -> bool:
        """Whether anyone prefers one partner to another. If nobody does, every rank is 1 and says nothing."""
        return bool((self.rota.instance.left.ranks > 1).any())

    @cached_property
    def _partners_before(self) -> dict[tuple[str, int], str]:
        changes = self.rota.changes
        return {
            (change.person, change.period): f"with {change.before}" if change.before else "alone" for change in changes
        }

    @cached_property
    def _repeats(self) -> Bools:
        """By period and person, whether they have met one of their partners before, counting the history."""
        history = self.rota.judged.compiled.history_places
        repeats = np.zeros((len(history) + self.rota.periods, history.shape[1]), bool)
        met_before = np.zeros(0, np.int64)
        for index, row in enumerate((*history, *self.rota.places)):
            meeting_now = meetings(row)
            people, _ = split_keys(meeting_now[np.isin(meeting_now, met_before)])
            repeats[index, people] = True
            met_before = np.union1d(met_before, meeting_now)
        return repeats[len(history) :]
