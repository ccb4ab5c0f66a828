"""The marks on the grid of a pool's plan. Teams have no seats."""

from functools import cached_property

import numpy as np

from stablerota.base.arrays import Bools, split_keys
from stablerota.rota.teams.judging import meetings
from webui.rotas.grid.marks import Cell, Marks


class PoolMarks(Marks):
    def cell(self, person: str, period: int, place: str | None) -> Cell:
        cell = super().cell(person, period, place)
        cell = cell._replace(was=cell.was and self._partners_before[person, period])
        return cell if self.shows_ranks or not place else cell._replace(style="", note="")

    def seats(self, place: str, period: int) -> None:
        return None

    @cached_property
    def shows_ranks(self) -> bool:
        return bool((self.rota.instance.left.ranks > 1).any())

    @cached_property
    def _partners_before(self) -> dict[tuple[str, int], str]:
        changes = self.rota.changes
        return {(each.person, each.period): f"with {each.before}" if each.before else "alone" for each in changes}

    @cached_property
    def _repeats(self) -> Bools:
        history, met = self.rota.judged.compiled.history_places, np.zeros(0, np.int64)
        repeats = np.zeros((len(history) + self.rota.periods, history.shape[1]), bool)
        for marked, row in zip(repeats, (*history, *self.rota.places), strict=True):
            now = meetings(row)
            marked[split_keys(now[np.isin(now, met)])[0]], met = True, np.union1d(met, now)
        return repeats[len(history) :]
