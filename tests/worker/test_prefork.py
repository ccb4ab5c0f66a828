"""What Celery's prefork pool cannot do, which is why worker/slots exists.

If one of these tests fails, Celery may have gained the ability.
"""

import os
import signal
import subprocess
import sys

import psutil
import pytest
from celery import Celery

from tests.support.servers import family, signal_all, wait_for

APP = """
import os, pathlib, time
from celery import Celery

app = Celery()
app.conf.update(task_acks_late=True, worker_prefetch_multiplier=1)

@app.task(name="hold")
def hold(name, megabytes):
    memory = b"x" * megabytes * 2**20
    while True:
        pathlib.Path(f"{name}.{os.getpid()}").touch()
        time.sleep(0.02)
"""
LIMIT_MEGABYTES = 100


@pytest.fixture(scope="module")
def prefork(tmp_path_factory, private_redis):
    """A worker whose two children hold long tasks, one of them far above the memory limit, while a quick one waits."""
    folder = tmp_path_factory.mktemp("prefork")
    broker = private_redis.url.removesuffix("0") + "1"
    (folder / "plain.py").write_text(APP)
    options = f"--pool prefork -c 2 -Q quick,long --max-memory-per-child {LIMIT_MEGABYTES * 1024} --without-mingle"
    command = [sys.executable, "-m", "celery", "-A", "plain", "-b", broker, "worker", *options.split()]
    with (
        subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as worker,
        Celery(broker=broker, set_as_current=False) as app,
    ):
        try:
            children = {}
            for name, megabytes in (("hungry", 2 * LIMIT_MEGABYTES), ("frozen", 0)):
                app.send_task("hold", (name, megabytes), queue="long")
                [mark] = wait_for(lambda name=name: list(folder.glob(f"{name}.*")), "a task to start")
                children[name] = psutil.Process(int(mark.suffix[1:]))
            os.kill(children["frozen"].pid, signal.SIGSTOP)
            app.send_task("hold", ("quick", 0), queue="quick")
            # This waits long enough for the pool to have checked its children.
            with pytest.raises(subprocess.TimeoutExpired):
                worker.wait(2)
            [active] = app.control.inspect(timeout=30, limit=1).active().values()
            yield folder, children, {task["args"][0] for task in active}
        finally:
            signal_all(family(worker), signal.SIGKILL)


@pytest.mark.slow
def test_its_memory_limit_does_not_stop_a_running_task(prefork):
    _, children, active = prefork
    assert children["hungry"].memory_info().rss > 2 * LIMIT_MEGABYTES * 2**20
    assert "hungry" in active


@pytest.mark.slow
def test_it_cannot_tell_a_frozen_child_from_a_busy_one(prefork):
    _, children, active = prefork
    assert children["frozen"].status() == psutil.STATUS_STOPPED
    assert "frozen" in active


@pytest.mark.slow
def test_it_keeps_no_child_free_for_quick_work(prefork):
    folder, _, active = prefork
    assert "quick" not in active
    assert not list(folder.glob("quick.*"))
