import os
import signal
import subprocess
import sys
from urllib.error import HTTPError
from urllib.request import urlopen

import psutil
import pytest

from tests.support.needs import ROOT
from tests.support.servers import family, free_port, reachable, signal_all, wait_for


@pytest.mark.slow
def test_make_serve_prints_the_address_and_ctrl_c_leaves_no_process_behind(tmp_path):
    port, log = free_port(), tmp_path / "log"
    url = f"http://127.0.0.1:{port}"
    # The environment that runs this test stands in for the one that make would build.
    command = ["make", "serve", f"VENV={sys.prefix}", f"--old-file={sys.prefix}/.service", f"ARGS=--port {port}"]
    environment = os.environ | {"STABLEROTA_DATA_DIR": str(tmp_path / "data"), "MAKEFLAGS": ""}
    with log.open("wb") as output:
        make = subprocess.Popen(command, cwd=ROOT, env=environment, stdout=output, stderr=output, process_group=0)

    def ready():
        try:
            with urlopen(f"{url}/readyz"):
                return True
        except HTTPError as not_yet:
            not_yet.close()
            return False

    try:
        wait_for(
            lambda: make.poll() is not None or (reachable(url) and ready()), "the web server and its worker", pause=0.2
        )
        assert make.poll() is None, log.read_text()
        processes = family(make)
        os.killpg(make.pid, signal.SIGINT)
        make.wait(60)
        assert url in log.read_text()
        assert len(processes) > 2
        assert psutil.wait_procs(processes, timeout=30)[1] == []
    finally:
        signal_all(family(make), signal.SIGKILL)
