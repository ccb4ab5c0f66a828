"""Lists of a large document, held as arrays of codes for their names."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stablerota.base.arrays import Bools, Int32s, int32s
from stablerota.base.names import NameIndex


@dataclass(eq=False)
class Codebook:
    """The text or whole number that each code stands for."""

    values: list[Any]
    _indices: dict[NameIndex, Int32s] = field(default_factory=dict)

    def indices_in(self, others: NameIndex) -> Int32s:
        """For each code, the index of the member whose name is spelt exactly like its value, or -1.

        If two codes spell the same member, as 7 and "7" do, the later one gets -1.
        """
        if others not in self._indices:
            unclaimed = dict(others.exact)
            self._indices[others] = int32s([unclaimed.pop(str(value), -1) for value in self.values])
        return self._indices[others]


@dataclass(frozen=True, eq=False)
class CodedList:
    """One member's list as codes, of which none comes twice. `tied` marks each entry that ties with the one before."""

    book: Codebook
    codes: Int32s
    tied: Bools

    def resolved(self, others: NameIndex) -> tuple[Int32s, Int32s | None] | None:
        """Return the choices, and their ranks if there is a tie. Return None unless every name is spelt exactly."""
        choices = self.book.indices_in(others).take(self.codes)
        if choices.min() < 0:
            return None
        if not self.tied.any():
            return choices, None
        positions = np.arange(1, len(choices) + 1)
        # A tied entry has the rank of the entry that opens its tie.
        ranks = np.maximum.accumulate(np.where(self.tied, 0, positions))
        return choices, int32s(ranks)

    def as_list(self) -> list[Any]:
        """Return the list as the JSON had it."""
        ties: list[list[Any]] = []
        for code, is_tied in zip(self.codes.tolist(), self.tied.tolist(), strict=True):
            if not is_tied:
                ties.append([])
            ties[-1].append(self.book.values[code])
        return [tie if len(tie) > 1 else tie[0] for tie in ties]
