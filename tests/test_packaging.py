"""What the project assumes of Python, of its dependencies and of the terminal."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest

from tests.support.needs import ROOT, missing

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
PACKAGES = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]


def normal(requirement):
    return re.sub(r"[_.]", "-", re.match(r"[\w.-]+", requirement)[0]).lower()


def imported_packages():
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def test_every_package_that_the_source_imports_is_declared_with_a_lower_bound_and_pinned():
    extras = PROJECT["project"]["optional-dependencies"]
    declared = PROJECT["project"]["dependencies"] + [each for name in extras if name != "dev" for each in extras[name]]
    assert [each for each in declared if ">=" not in each] == []
    names, providers = set(map(normal, declared)), packages_distributions()
    foreign = set(imported_packages()) - {*PACKAGES, *sys.stdlib_module_names}
    assert {package for package in foreign if not names & set(map(normal, providers.get(package, ())))} == set()
    pins = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if "==" in line]
    assert names <= set(map(normal, pins))


def test_packages_whose_internals_we_use_are_bounded_at_their_pinned_minor_version():
    pins = dict(re.findall(r"^(\S+)==(\S+)", (ROOT / "constraints.txt").read_text(), re.MULTILINE))
    bounds = {normal(each): each.partition(",<")[2] for each in PROJECT["project"]["dependencies"] if "<" in each}
    assert bounds.keys() >= {"celery", "click", "kombu", "numba", "uvicorn", "xlsxwriter"}
    for name, bound in bounds.items():
        major, minor = pins[name].split(".")[:2]
        assert bound == f"{major}.{int(minor) + 1}", name


def test_make_test_oldest_pins_every_dependency_at_its_lower_bound():
    [command] = re.findall(r"^\t(sed .* pyproject.toml) >", (ROOT / "Makefile").read_text(), re.MULTILINE)
    pins = subprocess.check_output(command.replace("$$", "$"), shell=True, cwd=ROOT, text=True).split()
    lowest = {f"{normal(each)}=={re.search('>=([^,]+)', each)[1]}" for each in PROJECT["project"]["dependencies"]}
    assert lowest <= set(pins)


@pytest.mark.parametrize(("newest", "chosen"), [((3, 15), "python3.12"), ((3, 14), "python3"), ((3, 10), "python3.12")])
def test_make_takes_a_python_that_the_dependencies_have_wheels_for(tmp_path, newest, chosen):
    make = shutil.which("make") or missing("make is not installed")
    for name, version in (("python3", newest), ("python3.12", (3, 12))):
        code = f"import sys; sys.version_info = {(*version, 0)}; exec(sys.argv[2])"
        (tmp_path / name).write_text(f'#!/bin/sh\nexec "{sys.executable}" -S -c "{code}" "$@"\n')
        (tmp_path / name).chmod(0o755)
    command = [make, "--dry-run", "serve", f"VENV={tmp_path}/new"]
    plan = subprocess.run(command, cwd=ROOT, env={"PATH": str(tmp_path)}, capture_output=True, text=True, check=True)
    assert f"{chosen} -m venv" in plan.stdout.splitlines()[0]


def test_python_m_stablerota_writes_names_that_the_terminal_cannot_show_as_escapes(tmp_path):
    (tmp_path / "lists.json").write_text(json.dumps({"left": {"Zoë Łuk": ["病棟"]}, "right": {"病棟": None}}))
    command = [sys.executable, "-m", "stablerota", "solve", "lists.json"]
    run = subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True)
    assert run.returncode == 0, run.stderr
    assert r"Zoë \u0141uk  \u75c5\u68df" in run.stdout.decode("cp1252")
