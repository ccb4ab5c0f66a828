"""Small planning problems, from an administrator's files to the rota that they would expect."""

import json
import re
from collections import Counter
from pathlib import Path

import pytest

from stablerota.rota import MODES
from tests.cli.test_chains import run
from tests.support.needs import ROOT


@pytest.fixture
def case(monkeypatch):
    return lambda name: monkeypatch.chdir(ROOT / "tests" / "cases" / "planning" / name)


def planned(command):
    return json.loads(run("rota", *command.split(), "--json").stdout)


def matchings(command):
    return planned(command)["matchings"]


@pytest.mark.parametrize("mode", MODES)
def test_sitting_out_is_shared_evenly(case, mode):
    case("bench")
    rota = matchings(f"people.csv places.csv --periods 4 --mode {mode}")
    # Rotating allows no repeat, so with two teams nobody can be placed in more than two of the four periods.
    turns = 2 if mode == "rotate" else 1
    sitting_out = Counter(person for matching in rota for person, place in matching.items() if not place)
    assert sitting_out == dict.fromkeys(rota[0], turns)


@pytest.mark.parametrize("mode", MODES)
def test_whoever_was_left_out_before_gets_a_seat(case, mode):
    case("history-waiting")
    assert matchings(f"people.csv places.csv --periods 1 --history history.csv --mode {mode}")[0]["Ada"]


def test_empty_lists_of_places_are_explained(case):
    case("empty-place-lists")
    message = run("solve", "lists.json").stderr
    assert "[] accepts nobody" in message
    assert "To accept everyone equally, write null" in message


def test_the_recommended_plan_shares_the_popular_places(case):
    case("luck-not-shared")
    both = planned("people.csv places.csv --periods 2 --mode both")
    rota = both[both["recommended"]]["matchings"]
    assert [sum(matching[person] in ("Sail", "Climb") for matching in rota) for person in rota[0]] == [1] * 4


@pytest.mark.parametrize("places", ["places.csv", "places3.csv"])
def test_a_column_of_minimums_is_kept_unless_it_is_declined(case, places):
    case("minimum-column")
    command = f"people.csv {places} --periods 1"
    assert Counter(matchings(command)[0].values()) == {"Clay": 2, "Film": 2}
    assert Counter(matchings(f"{command} --no-proposed-rules")[0].values()) == {"Clay": 3, "Film": 1}


def test_a_descriptive_column_becomes_groups_that_a_rule_can_spread(case, tmp_path):
    case("mix")
    groups = json.loads(run("convert", "people.csv", "places.csv").stdout)["groups"]
    assert groups == {"left": {"senior": ["Ada", "Ben"], "junior": ["Cai", "Dov"]}}
    (tmp_path / "rules.csv").write_text("Rule,Who,At least\nstaffing,Senior,1")
    (rota,) = matchings(f"people.csv places.csv --periods 1 --rules {tmp_path / 'rules.csv'}")
    assert {rota["Ada"], rota["Ben"]} == {"North", "South"}


def test_a_closing_star_takes_anything_else_and_those_without_an_answer_are_advised(case):
    case("no-answer")
    assert Counter(matchings("then-any.csv places.csv --periods 1")[0].values()) == {"Clay": 2, "Film": 1}
    assert "with --last-choice" in run("rota", "people.csv", "places.csv", "--periods", "1").stderr
    assert matchings("people.csv places.csv --periods 1 --last-choice")[0]["Cai"] == "Film"


@pytest.mark.parametrize(("file", "first", "second"), [("long.csv", "Eye", "Ear"), ("wide.csv", "Ear", "Eye")])
def test_everyone_has_their_first_choice_for_each_period(case, file, first, second):
    case("per-period-wishes")
    rota = matchings(f"{file} places.csv --periods 2 --mode rotate")
    assert rota == [{"Ada": first, "Ben": second}, {"Ada": second, "Ben": first}]


def test_all_are_placed_where_a_stable_rota_can_do_it(case):
    case("proved-best-empty-seat")
    assert all(matchings("lists.json --periods 1")[0].values())


def test_a_supervisors_limit_becomes_a_quota(case, tmp_path):
    case("supervisor-quota")
    result = run("convert", "people.csv", "places.csv", "--save-rules", str(tmp_path / "rules.json"))
    assert json.loads(result.stdout)["groups"] == {"right": {"Orr": ["Tides", "Moss"], "Pym": ["Owls"]}}
    assert {"kind": "quota", "place": "Orr", "max": 1} in json.loads((tmp_path / "rules.json").read_bytes())["rules"]
    assert sorted(matchings("people.csv places.csv --periods 1")[0].values()) in (["Moss", "Owls"], ["Owls", "Tides"])


def test_costs_with_nine_decimals_do_not_lose_the_proof(case):
    case("large-prices")
    assert planned("lists.json --periods 2 --mode rotate --rules rules.json --costs costs.csv")["optimal"]


@pytest.mark.parametrize("command", ["rota --periods 1", "check --rota {rota}"])
def test_nobody_is_told_to_use_a_flag_that_was_given(case, command, tmp_path):
    case("no-answer")
    (tmp_path / "rota.csv").write_text("Name,Term 1\nAda,Clay\nBen,Clay\nCai,Film\n")
    message = run(
        *command.format(rota=tmp_path / "rota.csv").split(), "people.csv", "places.csv", "--last-choice"
    ).stderr
    assert "--last-choice" not in message
    assert "unmatched" not in message


CHIEF_RESIDENT = "lists.json --rules rules.json --last-choice"


def first_choices_of_residents(rota):
    lists = json.loads(Path("lists.json").read_bytes())["left"]
    return sum(place == lists[person][0] for matching in rota for person, place in matching.items())


def test_residents_who_gave_no_answer_get_no_first_choice(case):
    case("chief-resident")
    printed = " ".join(run("check", *CHIEF_RESIDENT.split(), "--rota", "fair.csv").stdout.split())
    assert "First choices 32 of 405 Not counted (no answer) 52 placements" in printed


@pytest.mark.slow
def test_the_chief_resident_is_told_only_what_is_true(case):
    case("chief-resident")
    result = planned(f"{CHIEF_RESIDENT} --periods 13 --mode all --effort 0")
    for rota in map(result.get, MODES):
        assert rota["first_choices"] == first_choices_of_residents(rota["matchings"])
        assert not re.search(r"within \d{3}", " ".join(rota["notes"]))
    assert result["fair"]["bounds"]["repeats"] >= 242
    assert "stable" in result["not_offered"]
    assert result["recommended"] == "fair"
