"""Counting the stored chains that pass a filter, a stretch at a time."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from sqlalchemy.orm import Session

from models.chains.queries import Codes
from models.db.database import Database, is_postgresql, plain_rows
from models.errors import NotFoundError
from stablerota.base.arrays import Bools

# The most chains in one stretch. More would spend less time in Python, but keep a read and a page waiting for longer.
_CHAINS_AT_ONCE = 100_000
# The most bytes of codes in one stretch, which bounds its memory when codes are long.
_BYTES_AT_ONCE = 2**21


class MatchCount(NamedTuple):
    """How many chains pass a filter, among as many of the stored chains as have been checked."""

    matches: int  # Among chains 1 to `checked`.
    checked: int
    stored: int

    @property
    def complete(self) -> bool:
        return self.checked == self.stored


class FilterTally:
    """A running count of the chains of one job that pass one filter. Threads may share it."""

    def __init__(self, job_id: int) -> None:
        self._job_id = job_id
        # The chains checked, and the matches among them. Being one tuple, they change together for every thread.
        self._so_far = (0, 0)

    def advance(
        self, database: Database, stored: int, code_bytes: int, keep: Callable[[Codes], Bools], seconds: float
    ) -> MatchCount:
        """Check one more stretch of the `stored` chains, and then further ones until `seconds` have passed."""
        deadline = time.monotonic() + seconds
        step = max(min(_CHAINS_AT_ONCE, _BYTES_AT_ONCE // code_bytes), 1)
        checked, matches = self._so_far
        while checked < stored:
            last = min(checked + step, stored)
            with database.read() as session:
                codes = _codes_between(session, self._job_id, checked + 1, last).reshape(-1, code_bytes)
            if len(codes) < last - checked:
                raise NotFoundError(f"Job {self._job_id} was deleted while its chains were being counted.")
            counted = (last, matches + int(keep(codes).sum()))
            # Another thread may have got further meanwhile, and then its count is kept.
            self._so_far = max(self._so_far, counted)
            checked, matches = self._so_far
            if time.monotonic() >= deadline:
                break
        return MatchCount(matches, checked, max(stored, checked))


def _codes_between(session: Session, job_id: int, first: int, last: int) -> Codes:
    """Return the chains' codes end to end, in any order.

    The database joins them into one value, because fetching a row for each would be most of the work.
    """
    joined = "string_agg(encode(code, 'hex'), '')" if is_postgresql(session) else "group_concat(hex(code), '')"
    query = f"SELECT {joined} FROM chains WHERE job_id = {job_id:d} AND number BETWEEN {first:d} AND {last:d}"
    return np.frombuffer(bytearray.fromhex(plain_rows(session, query)[0][0] or ""), np.uint8)
