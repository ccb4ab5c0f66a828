import json
from pathlib import Path

import pytest

from stablerota.rota import MODES
from stablerota.rota.rules.kind import KINDS
from tests.cli.test_chains import run

LISTS = {
    "left": {"Ann": ["ER", "ICU"], "Bo": ["ER", "ICU"], "Cy": ["ICU"]},
    "right": {"ER": None, "ICU": None},
    "capacities": {"ER": 2, "ICU": 2},
    "groups": {"left": {"Seniors": ["Ann", "Bo"]}},
}
ROTA = "Name,1,2\nAnn,ER,ICU\nBo,ER,ER\nCy,ICU,ICU\n"
BROKEN = [
    {"kind": "never", "person": "Seniors", "place": "ICU"},
    {"kind": "at", "person": "Bo", "place": "ICU", "period": 1},
    {"kind": "away", "person": "Cy", "period": 1},
    {"kind": "joins", "person": "Cy", "period": 2},
    {"kind": "leaves", "person": "Cy", "period": 1},
    {"kind": "closed", "place": "ER", "period": 2},
    {"kind": "capacity", "place": "ER", "period": 1, "capacity": 1},
    {"kind": "staffing", "min": 2, "period": 1},
    {"kind": "quota", "person": "Seniors", "max": 1, "period": 1},
    {"kind": "visits", "place": "ER", "person": "Seniors", "max": 1},
    {"kind": "before", "place": "ER", "then": "ICU", "person": "Cy"},
    {"kind": "stay", "place": "ER", "length": 2},
    {"kind": "apart", "person": "Seniors"},
    {"kind": "together", "person": "Seniors"},
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lists.json").write_text(json.dumps(LISTS))
    Path("rota.csv").write_text(ROTA)


def test_check_finds_each_kind_of_rule_broken_and_lets_a_broken_wish_pass():
    assert {rule["kind"] for rule in BROKEN} == set(KINDS)
    for rule in BROKEN:
        for wish in (False, True):
            Path("rules.json").write_text(json.dumps({"rules": [rule | {"wish": wish}]}))
            shown = run(
                "check", "lists.json", "--rota", "rota.csv", "--rules", "rules.json", exit_code=int(not wish)
            ).stdout
            assert ("Broken wishes" in shown, "cannot be used" in shown) == (wish, not wish), rule


def test_all_three_modes_are_shown_side_by_side():
    shown = run("rota", "lists.json", "--periods", 2, "--mode", "all").stdout
    assert ["Measure", *MODES] in [line.split() for line in shown.splitlines()]
    assert "The rotating rota would leave 1 more seat empty" in shown.partition("Recommended, and shown above:")[2]


def test_the_last_choice_flag_plans_and_checks():
    run("rota", "lists.json", "--periods", 2, "--mode", "rotate", "--last-choice", "--csv", "rota.csv")
    run("check", "lists.json", "--rota", "rota.csv", "--last-choice")
    assert "Cy is at ER" in run("check", "lists.json", "--rota", "rota.csv", exit_code=1).stdout


@pytest.mark.parametrize(
    "text", ["Name,Ward,Period,Cost\nAnn,ER,,1\nAnn,ER,2,9\n", '[["Ann", "ER", 1], ["Ann", "ER", 9, 2]]']
)
def test_costs_by_period_are_for_a_rota_alone(text):
    Path("costs").write_text(text)
    printed = json.loads(
        run("rota", "lists.json", "--periods", 2, "--mode", "fair", "--costs", "costs", "--json").stdout
    )
    assert ([matching["Ann"] for matching in printed["matchings"]], printed["cost"]) == (["ER", "ICU"], 1)
    assert "for a rota" in run("solve", "lists.json", "--costs", "costs", exit_code=2).stderr


def test_solve_count_and_enumerate_say_that_they_use_the_main_lists():
    Path("lists.json").write_text(json.dumps(LISTS | {"periods": {"2": {"left": {"Cy": ["ER"]}}}}))
    assert all("use the main lists" in run(name, "lists.json").stderr for name in ("solve", "count", "enumerate"))
