"""Jobs, the shards of work that they still need, and the workers that do it."""

from datetime import datetime
from enum import StrEnum
from typing import Any

from sqlalchemy import BigInteger, Double, ForeignKey
from sqlalchemy.orm import Mapped, mapped_column, relationship

from models.tables.base import TableBase, utc_now
from models.tables.instances import StoredInstance


class JobState(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    PAUSED = "paused"
    DONE = "done"
    CANCELLED = "cancelled"
    FAILED = "failed"


ACTIVE = (JobState.QUEUED, JobState.RUNNING)


class ShardStep(StrEnum):
    """What a shard does. An enumeration has PREPARE, then CHAINS with TOTAL beside it; other jobs have one step."""

    SOLVE = "solve"
    COUNT = "count"
    ROTA = "rota"
    PREPARE = "prepare"
    CHAINS = "chains"
    TOTAL = "total"


class QueueName(StrEnum):
    """The broker's queues, which sort shards by how long they occupy a process. A worker has slots for each."""

    QUICK = "quick"
    LISTING = "listing"
    LONG = "long"


class Job(TableBase):
    """A request to solve, count, enumerate or plan, with its progress and its result."""

    __tablename__ = "jobs"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[int] = mapped_column(primary_key=True)
    instance_id: Mapped[int] = mapped_column(ForeignKey("instances.id", ondelete="CASCADE"), index=True)
    owner_id: Mapped[int | None] = mapped_column(ForeignKey("users.id", ondelete="SET NULL"), index=True)
    kind: Mapped[str]
    state: Mapped[str] = mapped_column(index=True)
    # Why it is paused or has failed, or what a finished job could not do.
    reason: Mapped[str | None]
    # A digest of the owner and their Idempotency-Key.
    request_key: Mapped[str | None] = mapped_column(unique=True)
    # For an enumeration: the number of stored chains at which it pauses. Other jobs have None.
    limit: Mapped[int | None] = mapped_column("chain_limit", BigInteger)
    # Chains 1 to `stored` are all written, and may be read.
    stored: Mapped[int] = mapped_column(BigInteger, default=0)
    # How many numbers beyond `stored` have been handed out in reservations.
    reserved: Mapped[int] = mapped_column(BigInteger, server_default="0", default=0)
    # The total number of chains and its estimate. They are digits, because they can exceed any integer type.
    total: Mapped[str | None]
    estimate: Mapped[str | None]
    # The number of matchings in each chain.
    length: Mapped[int | None]
    # How much is done, for a job that reports this itself.
    fraction: Mapped[float | None] = mapped_column(Double)
    # The chains stored each second. It was last updated at `rated_at`, when `rated_stored` chains were stored.
    rate: Mapped[float | None] = mapped_column(Double)
    rated_at: Mapped[datetime | None]
    rated_stored: Mapped[int] = mapped_column(BigInteger, default=0)
    created_at: Mapped[datetime] = mapped_column(default=utc_now)
    started_at: Mapped[datetime | None]
    # When a step of this job last began. The job that has waited longest since then runs next.
    served_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]
    options: Mapped[dict[str, Any]]
    result: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)

    instance: Mapped[StoredInstance] = relationship(lazy="joined", innerjoin=True)


class Shard(TableBase):
    """A piece of a job that remains to be done. The row is deleted when it is done."""

    __tablename__ = "shards"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[int] = mapped_column(primary_key=True)
    job_id: Mapped[int] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), index=True)
    step: Mapped[str]
    # A QueueName. Existing databases call the column "lane".
    queue: Mapped[str] = mapped_column("lane")
    # The lease. Only the worker that knows the token may change the shard. Both are None while no worker has it.
    token: Mapped[str | None]
    lease_until: Mapped[datetime | None]
    # The number of attempts in a row that failed without storing anything.
    failures: Mapped[int] = mapped_column(default=0)
    retry_at: Mapped[datetime | None]
    # For the CHAINS step: the chains that have not been reserved yet, or None once all have been.
    cursor: Mapped[bytes | None]
    # The batch size that the last slice ended with, from which the next one starts.
    batch_size: Mapped[int | None]


class Worker(TableBase):
    """The latest heartbeat of a worker, whose name is its host and process id."""

    __tablename__ = "workers"

    name: Mapped[str] = mapped_column(primary_key=True)
    concurrency: Mapped[int]
    busy: Mapped[int]
    started_at: Mapped[datetime]
    seen_at: Mapped[datetime]
    queues: Mapped[list[str]] = mapped_column(server_default="[]")
