"""Which workers are alive. This is shown to admins and used to split jobs. Leases do not depend on it."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from models.db.database import clock
from models.tables.jobs import QueueName, Worker

# How often a worker records that it is alive.
HEARTBEAT_SECONDS = 3
# A worker that has not been heard from for this long counts as dead. It allows for a few late heartbeats.
_SILENCE = timedelta(seconds=4 * HEARTBEAT_SECONDS)


def record_heartbeat(
    session: Session,
    name: str,
    concurrency: int,
    busy: int,
    started_at: datetime,
    queues: Iterable[QueueName] = QueueName,
) -> None:
    """Record that a worker is alive, and forget the workers that have gone silent."""
    now = clock(session)
    session.merge(
        Worker(name=name, concurrency=concurrency, busy=busy, started_at=started_at, seen_at=now, queues=list(queues))
    )
    session.flush()
    # Locked rows are skipped, so that two workers that have both been silent cannot deadlock over each other's rows.
    dead = select(Worker.name).where(Worker.seen_at < now - _SILENCE).with_for_update(skip_locked=True)
    session.execute(delete(Worker).where(Worker.name.in_(dead)))


def sign_off(session: Session, name: str) -> None:
    session.execute(delete(Worker).where(Worker.name == name))


def live_workers(session: Session) -> Sequence[Worker]:
    alive = Worker.seen_at >= clock(session) - _SILENCE
    return session.scalars(select(Worker).where(alive).order_by(Worker.name)).all()
