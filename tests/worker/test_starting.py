"""Starting a worker's processes, and failing to."""

import subprocess
import sys

import pytest

from models.jobs.leases import StopKind, waiting_shards
from models.jobs.workers import live_workers
from models.tables.jobs import Job, QueueName
from stablerota import families
from tests.conftest import store
from tests.support.database import ask
from worker.slots.limits import ChildLimits
from worker.slots.queue_slots import QueueSlots
from worker.slots.sweeper import Sweeper
from worker.submit import submit
from worker.tasks import worker_app

SUPERVISED = """
import subprocess, time
from cli.service.worker import _stop_when_input_closes

_stop_when_input_closes()
subprocess.run(["cat"], timeout=30)
print("A child read to the end of its input.", flush=True)
time.sleep(60)
"""


def test_children_do_not_inherit_the_pipe_that_a_supervised_worker_waits_on():
    with subprocess.Popen([sys.executable, "-c", SUPERVISED], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as worker:
        assert b"read to the end" in worker.stdout.readline()
        worker.stdin.close()
        assert worker.wait() == -15


def test_a_worker_that_cannot_start_a_process_blames_no_job_and_does_not_count_as_alive(database, monkeypatch):
    def refuse(_settings):
        raise PermissionError

    monkeypatch.setattr("worker.slots.queue_slots.ChildProcess", refuse)
    monkeypatch.setattr("worker.slots.queue_slots._RETRY_SECONDS", 0)
    job = submit(database, store(database, families.cyclic(3)), "solve").id
    [shard] = ask(database, waiting_shards, Job.id == job)
    slots = QueueSlots(database, 1, ChildLimits(2**30))
    sweeper = Sweeper(slots, lambda: list(QueueName))
    sweeper._send_heartbeat()
    assert ask(database, live_workers)
    assert slots.run_shard(shard) == (StopKind.INTERRUPTED, "This worker cannot start a process.")
    sweeper._send_heartbeat()
    assert not ask(database, live_workers)
    assert ask(database, waiting_shards, Job.id == job) == [shard]


def test_autoscaling_is_refused_in_plain_words(database):
    with worker_app(database.settings) as app, pytest.raises(SystemExit, match="Use --concurrency"):
        app.WorkController(autoscale=(4, 1))
