import json
import zipfile

import pytest

from tests.cli.test_chains import lines, run

# Each of the first three likes the next best, and nobody likes Dov: no matching is stable.
PEOPLE = "Name,1st,2nd,3rd\nAda,Ben,Cai,Dov\nBen,Cai,Ada,Dov\nCai,Ada,Ben,Dov\nDov,Ada,Ben,Cai\n"
SQUARE = "4\n2 4\n3 1\n4 2\n1 3\n"


@pytest.fixture
def write(tmp_path):
    def written(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return written


@pytest.mark.parametrize("mode", [(), ("--mode", "rotate"), ("--mode", "both")])
def test_people_who_rank_each_other_get_pairs_with_no_partner_twice(write, mode):
    [rota] = lines(run("rota", write("people.csv", PEOPLE), "--periods", 3, "--json", *mode))
    assert sorted(matching["Ada"] for matching in rota["matchings"]) == ["Ben", "Cai", "Dov"]
    assert all(matching[partner] == person for matching in rota["matchings"] for person, partner in matching.items())
    assert (rota["mode"], rota["repeats"], rota["unmet_blocking_pairs"], rota["optimal"]) == ("rotate", 0, 0, True)


def test_the_same_table_twice_is_still_two_sides(write):
    assert "bottleneck" in lines(run("solve", write("left.csv", PEOPLE), write("right.csv", PEOPLE), "--json"))[0]


def test_without_a_stable_matching_each_command_names_the_odd_cycle(write):
    people = write("people.csv", PEOPLE)
    [solved] = lines(run("solve", people, "--json"))
    assert (solved["length"], solved["matchings"], solved["optimal"]) == (0, [], True)
    assert solved["odd_cycle"] == ["Ada", "Ben", "Cai"]
    assert lines(run("count", people, "--json"))[0]["chains"] == "0"
    assert lines(run("enumerate", people, "--json")) == []
    for command in "solve", "count", "enumerate":
        assert "Ada prefers Ben to Cai" in run(command, people).output
    run("solve", people, "--size", 1, exit_code=1)


def test_stable_matchings_are_solved_listed_and_resumed(write):
    square = write("square.txt", SQUARE)
    [solved] = lines(run("solve", square, "--json"))
    assert (solved["length"], solved["optimal"], solved["bound"]) == (2, True, 2)
    first = run("enumerate", square, "--json", "--limit", 1)
    rest = run("enumerate", square, "--json", "--resume", first.stderr.split()[-1])
    assert sorted(chain["matchings"][0]["1"] for chain in lines(first) + lines(rest)) == ["2", "4"]
    assert lines(run("solve", square, "--json", "--size", 2))[0]["overlap"] == 0


def test_a_rota_is_written_checked_and_replanned(write, tmp_path):
    names = write("class.csv", "Name\nAnn\nBo\nCy\nDi\nEd\nFlo\nGus\n")
    sheet = tmp_path / "pairs.csv"
    rules = write("rules.csv", "Rule,Person,Partner,Period\nnever,Ann,Bo,\nat,Cy,Di,2\n")
    files = "--csv", sheet, "--calendars", tmp_path / "pairs.zip", "--start", "2027-03-01"
    planned = run("rota", names, "--periods", 2, "--trio", "--rules", rules, "--effort", 0.1, *files)
    trio = next(line for line in sheet.read_text().splitlines() if " and " in line)
    assert next(cell for cell in trio.split(",") if " and " in cell) in planned.stdout
    assert b"SUMMARY:with Di" in zipfile.ZipFile(tmp_path / "pairs.zip").read("Cy.ics")
    [audit] = lines(run("check", names, "--rota", sheet, "--rules", rules, "--json"))
    assert (audit["valid"], audit["filled"], audit["repeats"]) == (True, 14, 0)
    [again] = lines(run("rota", names, "--replan", sheet, "--from-period", 2, "--trio", "--json"))
    assert again["changes"] == []
    other = write("other.json", json.dumps([{"kind": "closed", "place": "Ann", "period": 1}]))
    assert "One pool takes only" in run("rota", names, "--periods", 2, "--rules", other, exit_code=2).output
