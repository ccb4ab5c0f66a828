import json
import os
import re
import shutil
import subprocess

import pytest

from tests.support.needs import ROOT, missing


def is_part_of(shown, whole):
    if isinstance(shown, dict):
        return all(key in whole and is_part_of(value, whole[key]) for key, value in shown.items())
    if isinstance(shown, list):
        return len(shown) == len(whole) and all(map(is_part_of, shown, whole))
    return shown == whole


@pytest.fixture
def new_service(tmp_path, forked_service):
    """The walk-through needs a service whose ids start at 1."""
    with forked_service(tmp_path) as service:
        service.serve("--no-worker")
        service.worker()
        yield service


def test_the_curl_walk_through_prints_what_it_shows(new_service):
    if not (shutil.which("curl") and shutil.which("sh")):
        missing("curl or sh is not on the PATH")
    script = "".join(
        re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "service" / "api.md").read_text(encoding="utf-8"), re.DOTALL)
    )
    environment = os.environ | {"API": f"{new_service.url}/api/v1", "no_proxy": "*"}
    done = subprocess.run(["sh", "-e"], input=script, env=environment, capture_output=True, text=True, check=True)
    shown = re.findall(r"^# (.*)", script, re.MULTILINE)
    assert len(shown) > 5
    for expected, printed in zip(shown, done.stdout.splitlines(), strict=True):
        assert is_part_of(json.loads(expected), json.loads(printed)), printed
