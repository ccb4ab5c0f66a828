"""The examples in the documentation are run: `pycon` blocks as doctests, and `console` blocks in a shell."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import stablerota
from cli.main import main
from tests.support.needs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# The examples on these pages plan or count for seconds, with a new interpreter for each command.
SLOW_PAGES = {"algorithms.md", "commands.md", "rotas.md", "rules.md"}
BLOCK = re.compile(r"^```(pycon|console)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
LENIENCE = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def read(page):
    return page.read_text(encoding="utf-8")


def path_from_root(page):
    return page.relative_to(ROOT).as_posix()


def run_console(block):
    """Commands start with `$ ` and go on after `> ` or a backslash. Output that is shown must be what they print."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for command, shown in re.findall(r"^\$ ((?:.*\\\n)*.*\n(?:>(?: .*)?\n)*)((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
        script = re.sub(r"^> ?", "", command, flags=re.MULTILINE)
        done = subprocess.run(script, shell=True, env=os.environ | {"PATH": path}, capture_output=True, text=True)
        assert done.returncode == 0, f"{script}{done.stderr}"
        assert not shown or doctest.OutputChecker().check_output(shown, done.stdout, LENIENCE), done.stdout


def pages_with_examples():
    for page in PAGES:
        if BLOCK.search(read(page)):
            yield pytest.param(page, marks=[pytest.mark.slow] if page.name in SLOW_PAGES else [])


@pytest.mark.parametrize("page", list(pages_with_examples()), ids=path_from_root)
def test_the_examples_on_a_page_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("STABLEROTA_DATA_DIR", str(tmp_path / "data"))
    names = {}
    for language, block in BLOCK.findall(read(page)):
        if language == "console":
            run_console(block)
        else:
            example = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            assert not doctest.DocTestRunner(optionflags=LENIENCE).run(example, clear_globs=False).failed
            names = example.globs


@pytest.mark.parametrize("page", sorted({*PAGES, *ROOT.glob("*.md")}), ids=path_from_root)
def test_links_lead_to_files_and_headings_that_exist(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", read(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(linked), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    assert [path for path in map(path_from_root, PAGES[1:]) if f"]({path})" not in read(PAGES[0])] == []


def test_every_command_and_flag_is_documented():
    manual = "".join(map(read, PAGES))
    for name in main.list_commands(None):
        assert f"`{name}" in read(ROOT / "docs" / "research" / "commands.md")
        flags = [flag for option in main.get_command(None, name).params for flag in option.opts if flag[:2] == "--"]
        assert [flag for flag in flags if not re.search(rf"{flag}\b(?!-)", manual)] == []


def test_every_public_name_exists_and_is_documented():
    reference = read(ROOT / "docs" / "research" / "library.md")
    assert all(getattr(stablerota, name) for name in stablerota.__all__)
    assert [name for name in stablerota.__all__ if not re.search(rf"\b{name}\b", reference)] == []


@pytest.mark.parametrize("claim", ["the fastest peer", r"ends within \d+% of its bound"])
def test_no_page_claims_more_than_was_measured(claim):
    """Only Python packages were timed, and a search may use up its budget before it comes near its bound."""
    assert [page.name for page in PAGES if re.search(claim, " ".join(read(page).split()))] == []
