"""A pool gets its own classes even if the caller imports only the modules of the base classes.

Each subclass registers itself when its package's `__init__` imports it. Other tests have imported everything
already, so these run in a fresh interpreter.
"""

import subprocess
import sys
from pathlib import Path

import pytest

MAKE_A_POOL = """
from stablerota.preferences.instance import Instance
pool = Instance.from_dict({"people": ["Ann", "Bo"]})
"""


@pytest.mark.parametrize(
    ("base_import", "expression", "class_name"),
    [
        ("", "type(pool)", "Pool"),
        ("from stablerota.publishing.timetable import Timetable", "type(Timetable.of(pool, [{}]))", "TeamTimetable"),
        ("from stablerota.rota.model.rota import rota_type", "rota_type(pool)", "PoolRota"),
    ],
    ids=["instance", "timetable", "rota"],
)
def test_importing_only_the_base_module_gives_the_pools_class(base_import, expression, class_name):
    program = f"{MAKE_A_POOL}\n{base_import}\nprint({expression}.__name__)"
    root = Path(__file__).parents[3]
    result = subprocess.run([sys.executable, "-c", program], cwd=root, capture_output=True, text=True, check=False)
    assert result.stdout.strip() == class_name, result.stderr
