"""Files that people really bring, each of which was once misread or refused without help."""

import json
from pathlib import Path

import pytest

from stablerota.formats import Source
from stablerota.preferences.instance import Instance
from stablerota.publishing import Schedule, periods_of
from stablerota.rota import Rules
from stablerota.rota.reading import read_rota, read_rules
from tests.cli.test_chains import run
from tests.stablerota.formats.files import unordered
from tests.support.needs import ROOT

CASES = ROOT / "tests" / "cases" / "reading"


def convert(case, *flags, **options):
    return run("convert", *map(str, sorted((CASES / case).glob("[0-9]-*"))), *flags, **options)


def expected(case, name="expected"):
    return json.loads((CASES / case / f"{name}.json").read_bytes())


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("blank-grid-transposes", "Its grid is not filled in"),
        ("category-taken-for-names", 'Left out column 2 ("course")'),
        ("non-choice-columns-read-as-choices", "Left out column 3, column 5"),
        ("places-table-extra-columns", 'Left out column 4 ("Spring"), column 5 ("Autumn")'),
        ("space-separated", "Took spaces"),
        ("survey-extra-heading-rows", 'Left out column 1 ("Respondent ID")'),
        ("word-ratings", '"Keen", then "Willing"; unacceptable: "Cannot"'),
    ],
)
def test_these_are_read_at_once_and_again_by_their_mapping(case, message, tmp_path):
    result = convert(case, "--save-mapping", str(tmp_path / "mapping.json"))
    assert unordered(json.loads(result.stdout)) == unordered(expected(case))
    assert message in result.stderr
    assert convert(case, "--mapping", str(tmp_path / "mapping.json")).stdout == result.stdout


def test_a_pool_is_saved_as_a_pool_and_solves_as_its_table_does(tmp_path):
    case = "pool-saved-as-two-sides"
    saved = tmp_path / "saved.json"
    convert(case, "-o", str(saved))
    assert json.loads(saved.read_bytes()) == json.loads(convert(case).stdout) == expected(case)
    assert run("solve", str(saved)).stdout == run("solve", str(CASES / case / "1-class.csv")).stdout


def test_the_word_cannot_is_a_refusal_in_every_export(tmp_path):
    refusals = {"Ivo": ["Cedar Ward"], "Juno": ["Ash Ward"], "Kemi": ["Dove Ward"]}
    flags = "--left-label", "Staff", "--csv", str(tmp_path), "-o", str(tmp_path / "lists.xlsx")
    assert 'CSV leaves out the label "Staff"' in convert("word-ratings", *flags).stderr
    for files in (["lists.xlsx"], ["cannot.csv", "people.csv", "places.csv"]):
        assert json.loads(run("convert", *(str(tmp_path / file) for file in files)).stdout)["cannot"] == refusals


@pytest.mark.parametrize(
    ("case", "question", "answer", "person", "ranking"),
    [
        ("count-column-flips-raters", "Whose preferences", "--raters rows", "Ivo", ["Early", "Late", "Noon"]),
        ("marks-taken-as-capacities", "capacities, or a priority", "--role 4:priority", "Ivo", ["Pottery", "Chess"]),
        ("nameless-matrix", "no names along its top and side", "--values positions-from-0", "1", ["1", "0", "2"]),
        (
            "separate-questions-merged",
            '2 rankings: "Morning", "Evening"',
            "--ranking Evening",
            "Ivo",
            ["Films", "Quiz"],
        ),
        (
            "two-blocks-one-sheet",
            "a table of its own",
            "--blocks apart --header no --values positions-from-0",
            "Ivo",
            ["Loom", "Kiln"],
        ),
        ("wide-pair-table", "the rater, the rated and the score", "--role 1:name,3:rated,6:rating", "1", ["11", "12"]),
    ],
)
def test_these_get_a_question_whose_answer_the_mapping_keeps(case, question, answer, person, ranking, tmp_path):
    assert question in convert(case, exit_code=2).stderr
    result = convert(case, *answer.split(), "--save-mapping", str(tmp_path / "mapping.json"))
    document = json.loads(result.stdout)
    assert (document["right"] | document["left"])[person] == ranking
    assert convert(case, "--mapping", str(tmp_path / "mapping.json")).stdout == result.stdout


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("error-cells", 'row 2, column 2: "#DIV/0!"'),
        ("research-couples-message", "couples or lecturers, which are not"),
    ],
)
def test_these_are_refused_with_the_cause(case, message):
    assert message in convert(case, exit_code=2).stderr


def test_a_count_in_preflib_is_so_many_people():
    assert list(json.loads(convert("preflib").stdout)["left"].values()) == [["Tides", "Moss"], *[["Owls", "Tides"]] * 2]


def lists_and_table(case):
    lists, table = sorted((CASES / case).glob("[0-9]-*"))
    return lists, table, Instance.from_dict(json.loads(lists.read_bytes()))


@pytest.mark.parametrize("case", sorted(path.name for path in CASES.glob("rules-*")))
def test_every_cell_and_sheet_of_rules_counts(case):
    lists, table, instance = lists_and_table(case)
    wanted = Rules.from_dict(expected(case, "expected-rules"))
    assert read_rules(Source.from_path(table), instance, periods=periods_of(Schedule.parse("2027-03-01"), 3)) == wanted
    flags = ["--periods", "3", "--start", "2027-03-01", "--rules", str(table), "--json"]
    matchings = json.loads(run("rota", str(lists), *flags).stdout)["matchings"]
    away = {(rule.person, rule.period) for rule in wanted.rules if rule.kind == "away"}
    assert {matchings[period - 1][person] for person, period in away} == {None}


@pytest.mark.parametrize(
    ("case", "status", "message"),
    [("rota-extra-columns", 0, 'Left out column 2 ("Band")'), ("rota-spans", 1, "Birch has 2")],
)
def test_a_rota_is_checked_as_it_was_meant(case, status, message):
    lists, table, instance = lists_and_table(case)
    assert read_rota(Source.from_path(table), instance).matchings == expected(case, "expected-rota")["matchings"]
    assert message in run("check", str(lists), "--rota", str(table), exit_code=status).output


def test_the_mapping_of_refused_files_is_printed_to_be_mended(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lists.json").write_bytes((CASES / "rota-spans" / "1-lists.json").read_bytes())
    Path("costs.csv").write_text("Name,Ward,Year,Miles\nIvo,Ash,2026,-3")
    mapping = json.loads(run("mapping", "lists.json", "--costs", "costs.csv", exit_code=2).stdout)
    *_, year, miles = mapping["tables"][0]["columns"]
    year["role"] = "ignored"
    miles["role"] = "cost"
    Path("mapping.json").write_text(json.dumps(mapping))
    for flags in (["--mapping", "mapping.json"], ["--role", "costs.csv=Miles:cost"]):
        assert "Cost -3." in run("solve", "lists.json", "--costs", "costs.csv", *flags).stdout
