import re
from dataclasses import fields

from stablerota.base import limits
from stablerota.formats import ReadOptions
from stablerota.formats.options import FILE_OPTIONS
from tests.stablerota.formats.files import read, unordered
from tests.support.needs import ROOT

MANUAL = (ROOT / "docs" / "planning" / "input-formats.md").read_text(encoding="utf-8")
# One is given as a power of ten, and the other is no limit on files.
UNLISTED = ("MAX_CAPACITY", "MAX_CHAINS")


def test_the_example_files_hold_the_same_preferences():
    examples = re.findall(r"```(?:csv|json)\n(.*?)```", MANUAL, re.DOTALL)
    expected = {"Ann": ["ICU", "ER"], "Bo": [{"ICU", "ER"}]}
    assert [unordered(read(example))["left"] for example in examples] == [expected] * 5
    assert read(re.search(r"```text\n(2 2.*?)```", MANUAL, re.DOTALL)[1])["capacities"] == {"1": 2}


def test_every_option_and_limit_is_documented():
    flags = [f"`--{field.name.replace('_', '-')}`" for field in fields(ReadOptions)]
    values = [f"`{value}`" for choice in FILE_OPTIONS.values() for value in choice.values]
    sizes = {name: value for name, value in vars(limits).items() if name.startswith("MAX_") and name not in UNLISTED}
    figures = [f"| {size // 2**20:,} MB" if "BYTES" in name else f"| {size:,} " for name, size in sizes.items()]
    assert [text for text in flags + values + figures if text not in MANUAL] == []
