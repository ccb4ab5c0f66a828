"""Stored chains, what decodes them, and what orders them by score.

The two large tables, of chains and of score runs, have no foreign key. A check per row would slow the inserts, and a
cascade would make deleting a job take minutes. `Discarded` lists what is still to be cleared away.
"""

from sqlalchemy import BigInteger, ForeignKey, SmallInteger
from sqlalchemy.orm import Mapped, mapped_column

from models.tables.base import TableBase


class StoredChain(TableBase):
    """One chain of a job, with its ranks. The job's StoredSpace decodes `code`."""

    __tablename__ = "chains"
    __table_args__ = ({"sqlite_with_rowid": False},)

    job_id: Mapped[int] = mapped_column(primary_key=True)
    number: Mapped[int] = mapped_column(BigInteger, primary_key=True)
    left_rank: Mapped[int] = mapped_column(BigInteger)
    right_rank: Mapped[int] = mapped_column(BigInteger)
    worst_rank: Mapped[int]
    code: Mapped[bytes]


class ScoreRun(TableBase):
    """Up to a few hundred chains of one batch that have the same score."""

    __tablename__ = "score_runs"
    __table_args__ = ({"sqlite_with_rowid": False},)

    job_id: Mapped[int] = mapped_column(primary_key=True)
    # An index into models.chains.score_runs.SCORES.
    kind: Mapped[int] = mapped_column(SmallInteger, primary_key=True)
    score: Mapped[int] = mapped_column(BigInteger, primary_key=True)
    last_number: Mapped[int] = mapped_column(BigInteger, primary_key=True)
    # How far each chain's number lies below `last_number`: little-endian uint16, lowest number first.
    distances: Mapped[bytes]


class Reservation(TableBase):
    """Numbers handed out for the next `size` chains of a cursor. The row goes once `stored` has passed them."""

    __tablename__ = "reservations"

    job_id: Mapped[int] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    first_number: Mapped[int] = mapped_column(BigInteger, primary_key=True)
    size: Mapped[int]
    # This has no foreign key: a shard is deleted once its chains are written, and restored if they are withdrawn.
    shard_id: Mapped[int]
    written: Mapped[bool]
    cursor: Mapped[bytes]


class StoredSpace(TableBase):
    """A job's packed ChainSpace, which lists its chains and decodes their codes."""

    __tablename__ = "chain_spaces"

    job_id: Mapped[int] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    data: Mapped[bytes]


class Discarded(TableBase):
    """A deleted job whose chains 1 to `remaining` are still on disk."""

    __tablename__ = "discarded"

    job_id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    remaining: Mapped[int] = mapped_column(BigInteger)
