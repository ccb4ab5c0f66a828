"""Writing chains in bulk."""

from functools import lru_cache
from typing import Any

import numpy as np
from sqlalchemy.orm import Session

from models.chains.queries import Codes
from models.chains.score_runs import runs_of
from models.db.database import is_postgresql
from stablerota.base.arrays import Int64s

_CHAIN_COLUMNS = "chains (job_id, number, left_rank, right_rank, worst_rank, code)"
_RUN_COLUMNS = "score_runs (job_id, kind, score, last_number, distances)"
# The chains in one INSERT on SQLite. More rows need fewer statements, but each binds three values for every row.
_ROWS_A_STATEMENT = 128
# What begins and ends PostgreSQL's binary COPY format.
_COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_COPY_TRAILER = b"\xff\xff"


class UnnumberedChains:
    """Chains that are ready to be numbered and written. They are sorted by score here, before any lock is taken."""

    def __init__(self, codes: Codes, ranks: Int64s) -> None:
        self._codes = codes
        self._ranks = ranks
        self._runs = list(runs_of(ranks))

    def __len__(self) -> int:
        return len(self._codes)

    def insert(self, session: Session, job_id: int, first: int) -> None:
        """Write the chains, numbered from `first`, and their score runs."""
        runs = [(job_id, kind, score, first + last, distances) for kind, score, last, distances in self._runs]
        driver: Any = session.connection().connection.driver_connection
        if is_postgresql(session):
            self._copy_into_postgresql(driver, job_id, first, runs)
        else:
            self._insert_into_sqlite(driver, job_id, first, runs)

    def _copy_into_postgresql(self, driver: Any, job_id: int, first: int, runs: list[Any]) -> None:
        with driver.cursor() as cursor:
            with cursor.copy(f"COPY {_CHAIN_COLUMNS} FROM STDIN (FORMAT BINARY)") as copy:
                copy.write(_COPY_HEADER + self._copy_rows(job_id, first) + _COPY_TRAILER)
            with cursor.copy(f"COPY {_RUN_COLUMNS} FROM STDIN (FORMAT BINARY)") as copy:
                copy.set_types(["int4", "int2", "int8", "int8", "bytea"])
                for run in runs:
                    copy.write_row(run)

    def _insert_into_sqlite(self, driver: Any, job_id: int, first: int, runs: list[Any]) -> None:
        for start in range(0, len(self), _ROWS_A_STATEMENT):
            codes = self._codes[start : start + _ROWS_A_STATEMENT]
            ranks = self._ranks[start : start + _ROWS_A_STATEMENT]
            values = [job_id, first + start, codes.tobytes(), *ranks.ravel().tolist()]
            driver.execute(_sqlite_insert(*codes.shape), values)
        driver.executemany(f"INSERT INTO {_RUN_COLUMNS} VALUES (?, ?, ?, ?, ?)", runs)

    def _copy_rows(self, job_id: int, first: int) -> bytes:
        """Encode the chains for a binary COPY. A row is its number of fields, then each field's size and value."""
        left, right, worst = self._ranks.T
        fields = {
            "job_id": (">i4", job_id),
            "number": (">i8", np.arange(first, first + len(self))),
            "left_rank": (">i8", left),
            "right_rank": (">i8", right),
            "worst_rank": (">i4", worst),
            "code": (("u1", (self._codes.shape[1],)), self._codes),
        }
        layout: list[Any] = [("fields", ">i2")]
        for name, (dtype, _) in fields.items():
            layout += [(f"{name}_size", ">i4"), (name, dtype)]
        rows = np.empty(len(self), layout)
        rows["fields"] = len(fields)
        for name, (_, values) in fields.items():
            rows[f"{name}_size"] = rows.dtype[name].itemsize
            rows[name] = values
        return rows.tobytes()


@lru_cache(maxsize=8)
def _sqlite_insert(rows: int, code_bytes: int) -> str:
    """Return a statement that inserts `rows` chains.

    Its parameters are the job's id, the first number, all the codes as one blob, and three ranks for each chain.
    Binding values is most of an insert's cost, so the statement works out each chain's number and code itself.
    """
    values = ", ".join(f"({row}, ?, ?, ?)" for row in range(rows))
    code = f"substr(?, column1 * {code_bytes} + 1, {code_bytes})"
    return (
        f"INSERT INTO {_CHAIN_COLUMNS} SELECT ?, ? + column1, column2, column3, column4, {code} FROM (VALUES {values})"
    )
