"""A cached kernel is used for as long as all the source that went into it stays the same, and no longer."""

import os
import subprocess
import sys

import pytest

from tests.support.needs import ROOT

KERNEL = "from stablerota.kernels.decorator import kernel\n"
# Each kernel gives the number that is in another file, which it reaches in a way of its own.
CALLERS = {
    "calls": ("from shop.callee import number", "number()"),
    "reads": ("from shop.constants import (\n    NUMBER,\n)", "NUMBER"),
    "reads_what_was_derived": ("from shop.derived import DERIVED", "DERIVED"),
    "relative": ("from .constants import NUMBER as IT", "IT"),
    "by_module": ("from shop import constants", "constants.NUMBER"),
    "by_package": ("import math, shop.callee", "shop.constants.NUMBER"),
    "unrelated": ("", "7"),
}
RUN = f"""
import importlib
kernels = [importlib.import_module("shop." + name).run for name in {list(CALLERS)}]
print(*(kernel() for kernel in kernels))
print(*(len(kernel.stats.cache_hits) for kernel in kernels))
"""


@pytest.fixture
def shop(tmp_path):
    folder = tmp_path / "shop"
    folder.mkdir()
    (folder / "__init__.py").touch()
    (folder / "constants.py").write_text("NUMBER = 1\n")
    (folder / "derived.py").write_text(
        "def derive():\n    from shop.constants import NUMBER\n    return NUMBER\nDERIVED = derive()\n"
    )
    (folder / "callee.py").write_text(
        f"{KERNEL}from shop.constants import NUMBER\n@kernel\ndef number(): return NUMBER"
    )
    for name, (imports, value) in CALLERS.items():
        (folder / f"{name}.py").write_text(f"{KERNEL}{imports}\n@kernel\ndef run(): return {value}")
    return folder


def run(shop, program):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment["PYTHONPATH"] = os.pathsep.join([str(shop.parent), str(ROOT)])
    return subprocess.check_output([sys.executable, "-c", program], env=environment, text=True).splitlines()


def test_a_change_to_any_file_that_a_kernel_reaches_compiles_it_again(shop):
    assert run(shop, RUN) == ["1 1 1 1 1 1 7", "0 0 0 0 0 0 0"]
    assert run(shop, RUN) == ["1 1 1 1 1 1 7", "1 1 1 1 1 1 1"]
    cached = len(list(shop.rglob("*.nb[ic]")))
    (shop / "constants.py").write_text("NUMBER = 22\n")
    assert run(shop, RUN) == ["22 22 22 22 22 22 7", "0 0 0 0 0 0 1"]
    assert len(list(shop.rglob("*.nb[ic]"))) == cached


def test_a_process_that_runs_through_an_upgrade_leaves_no_old_code_in_the_cache(shop):
    upgraded_midway = """
import pathlib, time, stablerota, shop.constants
time.sleep(0.05)  # A file's times come from a coarser clock.
pathlib.Path(shop.constants.__file__).write_text("NUMBER = 333")
import shop.reads
print(shop.reads.run())
"""
    assert run(shop, upgraded_midway) == ["1"]
    assert run(shop, "import shop.reads; print(shop.reads.run())") == ["333"]


def test_the_library_compiles_only_through_its_decorator():
    """Numba's own `cache=True` would bring stale kernels back."""
    cachers = [file.name for file in (ROOT / "stablerota").rglob("*.py") if "cache=True" in file.read_text("utf-8")]
    assert cachers == ["decorator.py"]
