"""Reading chains in order of score, without an index entry for each chain.

Every batch is sorted by each score and cut into runs of equal score, and each run is stored as one row. There are few
distinct scores, so all four orders cost far less than one ordinary index. A page anywhere in an order is still one
range of the primary key.
"""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, get_args

import numpy as np
from sqlalchemy import func, select, text
from sqlalchemy.orm import Session

from models.chains.reservations import stored_condition
from models.db.database import plain_rows
from models.tables.chains import ScoreRun
from stablerota.base.arrays import Int64s

Score = Literal["total", "left", "right", "worst"]
# Stored rows name a score by its position here.
SCORES: tuple[Score, ...] = get_args(Score)
# A run stores each chain as the distance of its number below the run's last number.
_DISTANCE = np.dtype("<u2")
# The most chains in a batch, so that every distance fits in _DISTANCE.
MAX_BATCH = 2**16
# The most chains in a run. A longer run would spill into a page of its own in SQLite.
_RUN_LENGTH = 450
# The runs that the first query for a page reads. That is enough for most pages.
_FIRST_QUERY_RUNS = 8
# The most runs that each further query reads.
_MAX_QUERY_RUNS = 256


def score_column(ranks: Int64s, score: Score) -> Int64s:
    """Return one score of each chain, from rows of left, right and worst rank."""
    column: Int64s = ranks[:, 0] + ranks[:, 1] if score == "total" else ranks[:, SCORES.index(score) - 1]
    return column


def runs_of(ranks: Int64s) -> Iterator[tuple[int, int, int, bytes]]:
    """Yield the runs of a batch. Each is its kind of score, the score, its last chain's index, and its distances."""
    for kind, score in enumerate(SCORES):
        # 1. Sort the chains by score. The sort is stable, so chains with equal scores stay in order of number.
        values = score_column(ranks, score)
        keys: Any = values - values.min()
        if keys.max() < 2**16:
            # NumPy sorts 16-bit keys by radix, which is faster.
            keys = keys.astype(np.uint16)
        order = np.argsort(keys, kind="stable")
        values = values[order]

        # 2. Start a run wherever the score changes, and after every _RUN_LENGTH chains of one score.
        positions = np.arange(len(order))
        is_new_score = np.diff(values, prepend=-1) != 0
        first_of_score = np.maximum.accumulate(np.where(is_new_score, positions, 0))
        starts = np.flatnonzero((positions - first_of_score) % _RUN_LENGTH == 0)
        ends = np.append(starts[1:], len(order))

        # 3. Encode every chain's distance from the last of its run, and cut those bytes into the runs.
        lasts = order[ends - 1]
        distances = (np.repeat(lasts, ends - starts) - order).astype(_DISTANCE).tobytes()
        start_bytes = (starts * _DISTANCE.itemsize).tolist()
        end_bytes = (ends * _DISTANCE.itemsize).tolist()
        runs = zip(values[starts].tolist(), lasts.tolist(), start_bytes, end_bytes, strict=True)
        for value, last, start, end in runs:
            yield kind, value, last, distances[start:end]


def numbers_by_score(
    session: Session, job_id: int, score: Score, start: tuple[int, int] | None, limit: int, backwards: bool
) -> list[int]:
    """Return the numbers of up to `limit` chains that follow `start` by score, or that precede it, nearest first.

    `start` is a chain's (score, number). With None, the chains start from the beginning or the end of the order.
    """
    numbers: list[int] = []
    from_runs = f"FROM score_runs WHERE job_id = {job_id:d} AND kind = {SCORES.index(score)}"
    from_runs += f" AND {stored_condition(job_id, 'last_number')}"
    # Each query reads the runs whose (score, last_number) lies beyond this key.
    key = start
    if start and backwards:
        key = _key_after_run_of(session, from_runs, *start)

    run_count = _FIRST_QUERY_RUNS
    while True:
        runs = _runs_beyond(session, from_runs, key, run_count, backwards)
        for value, last_number, distances in runs:
            run = last_number - np.frombuffer(distances, _DISTANCE).astype(np.int64)
            if start and value == start[0]:
                is_beyond_start = run < start[1] if backwards else run > start[1]
                run = run[is_beyond_start]
            if backwards:
                run = run[::-1]
            numbers += run[: limit - len(numbers)].tolist()
            if len(numbers) == limit:
                return numbers
            key = (value, last_number)
        if len(runs) < run_count:
            return numbers
        run_count = min(limit - len(numbers), _MAX_QUERY_RUNS)


def _key_after_run_of(session: Session, from_runs: str, value: int, number: int) -> tuple[int, int]:
    """Return the key just after the run that holds a chain, since that run may hold earlier chains too."""
    query = f"SELECT coalesce(min(last_number), 0) {from_runs} AND score = {value:d} AND last_number >= {number:d}"
    last_number = plain_rows(session, query)[0][0]
    return value, last_number + 1


def _runs_beyond(
    session: Session, from_runs: str, key: tuple[int, int] | None, count: int, backwards: bool
) -> Sequence[Sequence[Any]]:
    query = f"SELECT score, last_number, distances {from_runs}"
    if key:
        comparison = "<" if backwards else ">"
        query += f" AND (score, last_number) {comparison} ({key[0]:d}, {key[1]:d})"
    order = "score DESC, last_number DESC" if backwards else "score, last_number"
    return plain_rows(session, f"{query} ORDER BY {order} LIMIT {count:d}")


def score_spread(session: Session, job_id: int, score: Score = "total") -> list[tuple[int, int]]:
    """Return every score that a stored chain has, lowest first, with the exact number of chains that have it."""
    query = (
        select(ScoreRun.score, func.sum(func.length(ScoreRun.distances)))
        .where(ScoreRun.job_id == job_id, ScoreRun.kind == SCORES.index(score))
        .where(text(stored_condition(job_id, "last_number")))
        .group_by(ScoreRun.score)
        .order_by(ScoreRun.score)
    )
    return [(value, size // _DISTANCE.itemsize) for value, size in session.execute(query)]
