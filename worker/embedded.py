"""The embedded broker: kombu's SQL transport, on an SQLite file of its own."""

import json
from queue import Empty
from typing import Any

from kombu.transport import sqlalchemy as sql_transport
from sqlalchemy import delete, select


class Channel(sql_transport.Channel):  # type: ignore[misc]
    def _get(self, queue: str) -> Any:
        """Take the oldest message. kombu's own way locks the file at every poll, and never deletes a message."""
        message, queues = self.message_cls.__table__, self.queue_cls.__table__
        oldest = select(message.c.id).join(queues).where(queues.c.name == queue).order_by(message.c.id).limit(1)
        payload = None
        with self.session.bind.begin() as connection:
            if (message_id := connection.scalar(oldest)) is not None:
                payload = connection.scalar(delete(message).filter_by(id=message_id).returning(message.c.payload))
        if payload is None:
            raise Empty
        return json.loads(payload)


class Transport(sql_transport.Transport):  # type: ignore[misc]
    Channel = Channel
    polling_interval = 0.03

    def drain_events(self, connection: Any, timeout: float | None = None) -> None:
        # Celery looks for a request to shut down only between these calls.
        super().drain_events(connection, min(timeout or 1, 0.2))
