import csv
import io
import json
import random

import openpyxl
import pytest

from stablerota.formats import Source, csv_lines, read_table, write_workbook
from stablerota.formats.write.export import json_lines
from stablerota.preferences.instance import Instance
from tests.stablerota.formats.files import read, saved

PLAIN = [
    "Ann",
    "ann",
    "Name",
    "Total",
    "Capacity",
    "1",
    "1.0",
    "007",
    "NA",
    "-",
    "*",
    "Choice 1",
    "TRUE",
    "e\u0301",
    "é",
]
AWKWARD = [
    *["<b>x</b>", "=1+1", "'=1", 'say "hi"\nO\'Neil', " padded ", "a = b", "a;b", "a,b", "(anyone)", "a\r\nb", "\tx"],
    *["_x0041_", "\x01", "<r>x</r>", "http://example.org", "{=1}", "# x", "1. x", "😀", "\uffff", "Ann ann"],
]


def random_document(rng):
    pool = PLAIN + AWKWARD * (rng.random() < 0.6)
    people, places = (rng.sample(pool, rng.randint(1, 9)) for _ in range(2))
    ties = rng.choice([0, 0.4])

    def ranking(others):
        groups = []
        for name in rng.sample(others, rng.randint(0, len(others))):
            groups[-1].append(name) if groups and rng.random() < ties else groups.append([name])
        return None if rng.random() < 0.15 else groups

    return {
        "labels": {"left": rng.choice(pool), "right": rng.choice(pool)},
        "left": {name: ranking(places) for name in people},
        "right": {name: ranking(people) for name in places},
        "capacities": {name: rng.choice([0, 1, 3, 10**18 - 1]) for name in places},
    }


@pytest.mark.parametrize(
    ("write", "cases"),
    [
        (lambda instance: "".join(json_lines(instance)).encode(), 200),
        pytest.param(write_workbook, 70, marks=pytest.mark.slow),
    ],
)
def test_an_exported_instance_reads_back_the_same_in_the_same_order(write, cases):
    for seed in range(cases):
        instance = Instance.from_dict(random_document(random.Random(seed)))
        assert json.dumps(read(write(instance))) == json.dumps(instance.to_dict()), f"seed {seed}"


def test_an_exported_workbook_holds_no_formula_and_can_be_edited():
    instance = Instance.from_dict({"left": {"=1+1": ["ICU"]}, "right": {"ICU": None, "ER": None}})
    workbook = openpyxl.load_workbook(io.BytesIO(write_workbook(instance)))
    assert (workbook["People"]["A2"].value, workbook["People"]["A2"].data_type) == ("=1+1", "s")
    workbook["People"].append(["Bo", "er ", "icu"])
    workbook["Places"]["B2"] = 4
    assert read(saved(workbook)) == {
        "left": {"=1+1": ["ICU"], "Bo": ["ER", "ICU"]},
        "right": {"ICU": None, "ER": None},
        "capacities": {"ICU": 4},
    }


def test_a_list_longer_than_a_sheet_is_wide_reads_back():
    people = [f"p{n}" for n in range(16_400)]
    instance = Instance.from_dict({"left": dict.fromkeys(people, ()), "right": {"ICU": people}})
    assert read(write_workbook(instance)) == instance.to_dict()


def test_csv_cells_cannot_start_a_formula_and_read_back():
    names = ["=1+1", "+1", "-x", "@a", "'=1", "'a", 'a,"b"']
    text = "".join(csv_lines([[*names, -1], [" =1", "\t=1"]]))
    assert list(csv.reader(io.StringIO(text))) == [
        ["'=1+1", "'+1", "'-x", "'@a", "''=1", "'a", 'a,"b"', "-1"],
        ["' =1", "'\t=1"],
    ]
    assert read_table(Source("a.csv", text.encode()))[0] == [*names, "-1"]
