"""Reading stored chains: by number, by score, through a filter, or all of them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import select
from sqlalchemy.orm import Session

from models.chains.reservations import stored_condition
from models.chains.score_runs import Score, numbers_by_score, score_column
from models.db.database import Database, plain_rows
from models.tables.chains import StoredSpace
from stablerota.base.arrays import Bools, Int64s
from stablerota.base.limits import MAX_CHAINS

if TYPE_CHECKING:
    from stablerota.chains.space import ChainSpace

Order = Literal["number"] | Score
Codes = NDArray[np.uint8]

# The most chains that one query of a scan reads. More would need fewer queries, but keep each read open for longer.
_SCAN_STEP = 5_000
# A filtered page gives up after looking at this many chains, so that a filter that few pass cannot stall it.
_SCAN_LIMIT = 200_000
# Each query for a filtered page reads this many times as many chains as the one before, up to _SCAN_STEP.
_SCAN_GROWTH = 8


@dataclass(frozen=True)
class Chains:
    """Some stored chains, as arrays with a row for each. The job's ChainSpace decodes `codes`."""

    numbers: Int64s
    ranks: Int64s  # Left, right and worst.
    codes: Codes

    @staticmethod
    def from_rows(rows: Sequence[Sequence[Any]]) -> "Chains":
        """Convert rows of number, left rank, right rank, worst rank and code."""
        if not rows:
            return Chains(np.empty(0, np.int64), np.empty((0, 3), np.int64), np.empty((0, 0), np.uint8))
        numbers, left, right, worst, codes = zip(*rows, strict=True)
        packed_codes = np.frombuffer(bytearray().join(codes), np.uint8).reshape(len(rows), len(codes[0]))
        return Chains(np.array(numbers, np.int64), np.array([left, right, worst], np.int64).T, packed_codes)

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, which: slice | Bools) -> "Chains":
        return Chains(self.numbers[which], self.ranks[which], self.codes[which].copy())

    @cached_property
    def total_ranks(self) -> Int64s:
        return score_column(self.ranks, "total")


@dataclass(frozen=True)
class Page:
    """One page of a job's chains, and where the next page starts."""

    chains: Chains
    # The `after` or `before` of the next page in the same direction, or None if nothing more is stored that way.
    next: int | None


def load_space(session: Session, job_id: int) -> "ChainSpace | None":
    """Return the space that decodes a job's chains, or None if it has none yet. A stored space never changes."""
    from stablerota.pools.space import stored_space

    data = session.scalar(select(StoredSpace.data).where(StoredSpace.job_id == job_id))
    return None if data is None else stored_space(data)


def chains_numbered(session: Session, job_id: int, numbers: Iterable[int]) -> Chains:
    """Return the chains with these numbers, in the order given. Numbers that no chain has are left out."""
    in_range = [number for number in numbers if 0 < number <= MAX_CHAINS]
    return Chains.from_rows(_rows_numbered(session, job_id, in_range))


def page_of_chains(
    session: Session,
    job_id: int,
    order: Order = "number",
    *,
    after: int = 0,
    before: int | None = None,
    limit: int = 50,
    keep: Callable[[Codes], Bools] | None = None,
    descending: bool = False,
) -> Page:
    """Return the chains that follow chain `after` in an order, or those that precede chain `before`.

    Chains with equal scores are ordered by number. `keep` filters chains by their codes. Only a bounded number of
    chains is looked at, so a filtered page may be short and still have a `next`.
    """
    backwards = before is not None
    position = after if before is None else before
    position = min(max(position, 0), MAX_CHAINS)
    if backwards and not position:
        return Page(Chains.from_rows([]), None)

    # One chain more than the page holds is wanted, to learn whether another page follows.
    query_size = limit + 1
    kept: list[Sequence[Any]] = []
    scanned = 0
    while True:
        rows = _rows_beyond(session, job_id, order, position, query_size, backwards=backwards != descending)
        if keep and rows:
            passes = keep(Chains.from_rows(rows).codes)
            kept += [rows[index] for index in np.flatnonzero(passes).tolist()]
        else:
            kept += rows
        if len(kept) > limit:
            next_position = kept[limit - 1][0]
            break
        if len(rows) < query_size:
            next_position = None
            break
        position = rows[-1][0]
        scanned += query_size
        if scanned >= _SCAN_LIMIT:
            next_position = position
            break
        query_size = min(query_size * _SCAN_GROWTH, _SCAN_STEP)

    page_rows = kept[:limit]
    if backwards:
        page_rows.reverse()
    return Page(Chains.from_rows(page_rows), next_position)


def stream_chains(database: Database, job_id: int, last: int, size: int = _SCAN_STEP) -> Iterator[Chains]:
    """Yield chains 1 to `last` in batches. Each batch has its own transaction, as a long read holds up SQLite."""
    for first in range(1, last + 1, size):
        with database.read() as session:
            rows = _rows_between(session, job_id, first, min(first + size - 1, last))
        if len(rows) < min(size, last - first + 1):
            raise LookupError(f"Job {job_id} was deleted while its chains were being read.")
        yield Chains.from_rows(rows)


def _rows_beyond(
    session: Session, job_id: int, order: Order, number: int, size: int, backwards: bool
) -> Sequence[Sequence[Any]]:
    """Return up to `size` rows that follow chain `number` in an order, or that precede it, nearest first.

    With a `number` of 0, the rows start from the beginning of the order, or from its end if going `backwards`.
    """
    if order == "number":
        if not backwards:
            return _rows_between(session, job_id, number + 1, number + size)
        below = number or MAX_CHAINS + 1
        return _rows(session, job_id, f"number < {below:d} ORDER BY number DESC LIMIT {size:d}")
    start = None
    if number:
        start_chain = chains_numbered(session, job_id, [number])
        if not start_chain:
            return []
        start = (int(score_column(start_chain.ranks, order)[0]), number)
    numbers = numbers_by_score(session, job_id, order, start, size, backwards)
    return _rows_numbered(session, job_id, numbers)


def _rows_numbered(session: Session, job_id: int, numbers: list[int]) -> list[Sequence[Any]]:
    if not numbers:
        return []
    # The rows are put in order here. With an ORDER BY, PostgreSQL may walk through the whole job to avoid a sort.
    number_list = ", ".join(f"{number:d}" for number in numbers)
    rows_by_number = {row[0]: row for row in _rows(session, job_id, f"number IN ({number_list})")}
    return [rows_by_number[number] for number in numbers if number in rows_by_number]


def _rows_between(session: Session, job_id: int, first: int, last: int) -> Sequence[Sequence[Any]]:
    return _rows(session, job_id, f"number BETWEEN {first:d} AND {last:d} ORDER BY number")


def _rows(session: Session, job_id: int, clause: str) -> Sequence[Sequence[Any]]:
    """Return the job's stored chains that meet `clause`, which is an SQL condition and may end in ORDER BY or LIMIT."""
    columns = "number, left_rank, right_rank, worst_rank, code"
    stored = stored_condition(job_id, "number")
    return plain_rows(session, f"SELECT {columns} FROM chains WHERE job_id = {job_id:d} AND {stored} AND {clause}")
