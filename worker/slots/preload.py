"""Loads the libraries and kernels that steps need. The fork server imports this, so its children start ready."""

import gc
import signal

# Ctrl-C reaches every process of the terminal. The worker hears it too, and ends its children in good order.
signal.signal(signal.SIGINT, signal.SIG_IGN)

import ortools.graph.python.max_flow  # noqa: E402, F401
import sqlalchemy.dialects.postgresql.psycopg  # noqa: E402
import sqlalchemy.orm  # noqa: E402

import stablerota  # noqa: E402
from worker.steps import run_step  # noqa: E402

__all__ = ["run_step"]

stablerota.warm_up()
sqlalchemy.orm.configure_mappers()
# Otherwise the garbage collector would keep visiting these objects, which makes each forked child copy their pages.
gc.freeze()
