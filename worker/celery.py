"""What `celery -A worker` finds: the app, with the service's settings."""

import logging

from celery import signals

from models.settings import load_settings
from worker.log_secrets import hide_secrets_in_logs
from worker.logs import adopt_logger
from worker.tasks import worker_app

_settings = load_settings()
# Flower and the other commands set up logs of their own.
hide_secrets_in_logs(_settings)
app = worker_app(_settings)
app.set_default()


@signals.after_setup_logger.connect  # type: ignore[untyped-decorator]
def _adopt(logger: logging.Logger, **_: object) -> None:
    adopt_logger(logger, _settings)
