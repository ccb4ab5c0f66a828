"""The Celery app's connection and queues.

A task names a shard, but only the database can give it to a worker. So a message that is lost only delays a job, and
one that is repeated does no harm.
"""

import socket
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from celery import Celery
from kombu import Queue
from kombu.utils.url import parse_ssl_cert_reqs

from models.settings import Settings
from models.tables.jobs import QueueName, ShardStep

# How long to wait for a connection to the broker. A web request that submits a job may wait this long.
CONNECT_SECONDS = 1
# How long to wait for the broker's reply on an open connection.
REPLY_SECONDS = 5
# TCP keepalive for Redis. Without it, a worker would wait for hours on a host that has gone.
_KEEPALIVE = {"TCP_KEEPIDLE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}
# RabbitMQ's own heartbeat, which serves the same purpose.
_AMQP_HEARTBEAT_SECONDS = 30


def task_name(step: ShardStep) -> str:
    return f"stablerota.{step}"


def celery_app(settings: Settings) -> Any:
    """Return an app that can send tasks and Celery's commands. `worker.tasks` makes one that can run tasks."""
    app = Celery("stablerota", set_as_current=False, fixups=[])
    url, tls = _split_tls_options(settings.broker_url) if settings.broker_url else ("localhost", None)
    app.conf.update(
        broker_read_url=url,
        broker_write_url=url,
        broker_use_ssl=tls,
        broker_transport=None if settings.broker_url else "worker.broker.embedded:Transport",
        broker_transport_options=_transport_options(settings) | {"max_retries": 0},
        broker_heartbeat=_AMQP_HEARTBEAT_SECONDS,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_channel_error_retry=True,
        task_queues=[Queue(queue.value, routing_key=queue.value) for queue in QueueName],
        task_default_queue=QueueName.QUICK.value,
        task_default_exchange="stablerota",
        task_create_missing_queues=False,
        task_ignore_result=True,
        task_publish_retry=False,
        # Brokers take back a message that stays unacknowledged for long, and a job may run for hours.
        task_acks_late=False,
        worker_prefetch_multiplier=1,
        worker_enable_prefetch_count_reduction=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        # The embedded broker cannot broadcast.
        worker_enable_remote_control=bool(settings.broker_url),
        worker_send_task_events=bool(settings.broker_url),
    )
    return app


def _transport_options(settings: Settings) -> dict[str, Any]:
    if not settings.broker_url:
        return {"path": str(settings.data_file("broker.sqlite3"))}
    if settings.broker_url.startswith("amqp"):
        return {}
    return {
        "global_keyprefix": settings.broker_prefix,
        "socket_timeout": REPLY_SECONDS,
        "socket_connect_timeout": CONNECT_SECONDS,
        "socket_keepalive": True,
        "socket_keepalive_options": {
            getattr(socket, option): value for option, value in _KEEPALIVE.items() if hasattr(socket, option)
        },
    }


def _split_tls_options(url: str) -> tuple[str, dict[str, Any] | None]:
    """Split a URL into the URL without its TLS options, and those options.

    Certificates and host names are checked unless the URL says otherwise. By default kombu would accept any
    certificate.
    """
    parts = urlsplit(url)
    if parts.scheme not in ("rediss", "amqps"):
        return url, None
    query = dict(parse_qsl(parts.query))
    tls: dict[str, Any] = {name: query.pop(name) for name in list(query) if name.startswith("ssl_")}
    cert_requirement = tls.get("ssl_cert_reqs", "required")
    tls["ssl_cert_reqs"] = parse_ssl_cert_reqs(cert_requirement)
    checks_hostname = tls.get("ssl_check_hostname", "true").lower() != "false"
    tls["ssl_check_hostname"] = checks_hostname and cert_requirement not in ("none", "CERT_NONE")
    if parts.scheme == "amqps":
        # The AMQP client names these options differently, and checks the host name only if it is given one.
        tls = {name.removeprefix("ssl_"): value for name, value in tls.items()}
        if tls.pop("check_hostname"):
            tls["server_hostname"] = parts.hostname
    return parts._replace(query=urlencode(query)).geturl(), tls
