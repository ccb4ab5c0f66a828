import json
import math
import subprocess
import sys
from xml.etree import ElementTree

import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

import stablerota as sr
from cli.main import main
from stablerota import families
from tests.support.needs import shared_cases


def run(*arguments, exit_code=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result


def lines(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


@pytest.fixture
def generated(tmp_path):
    def generate(*arguments):
        path = tmp_path / "instance.json"
        path.write_text(run("generate", *arguments).stdout)
        return path

    return generate


def test_solve_prints_the_chain_its_rank_and_the_bottleneck(generated):
    [answer] = lines(run("solve", generated("cyclic", 2), "--json"))
    assert answer == {
        "length": 2,
        "matchings": [{"m1": "w1", "m2": "w2"}, {"m1": "w2", "m2": "w1"}],
        "total_rank": 12,
        "bottleneck": [["m1", "w1"], ["m1", "w2"]],
        "seed": 0,
        "ties_broken": False,
    }


def test_solve_explains_itself_to_people(generated):
    text = run("solve", generated("pinned", 2)).stdout
    assert "has 1 stable matching." in text
    assert "m1      w1" in text
    assert "Every stable matching puts m0 at w0" in text


def test_at_least_answers_yes_or_no_in_words_json_and_exit_code(generated):
    path = generated("cyclic", 3)
    assert run("solve", path, "--at-least", 3).stdout.startswith("Yes.")
    assert run("solve", path, "--at-least", 4, exit_code=1).stdout.startswith("No.")
    assert lines(run("solve", path, "--at-least", 4, "--json", exit_code=1))[0]["enough"] is False


def test_best_side_costs_and_conditions_reach_the_solver(generated, tmp_path):
    path = generated("pinned", 4)
    costs = tmp_path / "costs.csv"
    costs.write_text("Person,Place,Cost\nm1,w3,-2.5\n")

    def place(*flags):
        return lines(run("solve", *flags, path, "--json"))[0]["matchings"][0]["m1"]

    assert [place(), place("--side", "right"), place("--by", "right")] == ["w1", "w4", "w4"]
    assert [place("--costs", costs), place("--use", "m1", "w2"), place("--at", "m1", "w3", 1)] == ["w3", "w2", "w3"]
    assert place("--avoid", "m1", "w1") == "w2"
    path = generated("uniform", 60)
    ranks = [chain["total_rank"] for chain in lines(run("enumerate", path, "--json"))]
    assert lines(run("solve", "--best", path, "--json"))[0]["total_rank"] == min(ranks) < ranks[0]


def test_count_gives_digits_or_a_labelled_estimate(generated):
    path = generated("blocks", 30)
    assert lines(run("count", path, "--json")) == [{"length": 3, "chains": "1" + "0" * 30}]
    assert "1.0 × 10^30" in run("count", path).stdout
    assert lines(run("count", path, "--json", "--seconds", 0))[0]["chains"] is None
    assert "an estimate of 1.0 × 10^30 (very likely from 9." in run("count", path, "--seconds", 0).stdout
    assert lines(run("count", path, "--json", "--avoid", "m1.1", "w1.1"))[0]["chains"] == "4" + "0" * 29


def test_enumerate_stops_at_its_limit_and_resumes_from_the_cursor_it_prints(generated):
    path = generated("blocks", 2)
    whole = lines(run("enumerate", path, "--json"))
    start = run("enumerate", path, "--json", "--limit", 30)
    rest = run("enumerate", path, "--json", "--limit", 70, "--resume", start.stderr.split()[-1])
    assert [chain["number"] for chain in whole] == list(range(1, 101))
    assert lines(start) + lines(rest) == whole
    assert "more" not in rest.stderr
    drawn = lines(run("enumerate", path, "--json", "--sample", 5))
    assert len(drawn) == 5
    assert all(chain["matchings"] in [other["matchings"] for other in whole] for chain in drawn)


def test_enumerate_writes_the_format_that_the_name_of_its_file_asks_for(generated, tmp_path):
    path = generated("blocks", 2)
    for ending in "jsonl", "CSV", "parquet":
        more = run("enumerate", path, "--limit", 30, "-o", tmp_path / f"out.{ending}").stderr
    assert (tmp_path / "out.jsonl").read_text() == run("enumerate", path, "--limit", 30, "--json").stdout
    assert len((tmp_path / "out.CSV").read_bytes().splitlines()) == 1 + 90
    assert pq.read_table(tmp_path / "out.parquet")["chain"].to_pylist()[::3] == list(range(1, 31))
    for flags, words in [
        (["-o", tmp_path / "out.txt"], "must end in one of"),
        (["-o", tmp_path / "new.csv", "--json"], "must end in .jsonl"),
        (["-o", tmp_path / "none" / "out.csv"], "could not be written"),
        (["-o", tmp_path / "out.CSV", "--resume", more.split()[-1]], "would be lost"),
    ]:
        assert words in run("enumerate", path, *flags, exit_code=2).stderr


def test_enumerate_ends_quietly_when_its_reader_does(generated):
    command = [
        sys.executable,
        "-m",
        "cli",
        "enumerate",
        generated("blocks", 20),
        "--json",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert json.loads(process.stdout.readline())["number"] == 1
        process.stdout.close()
        assert b"Traceback" not in process.stderr.read()


def test_ties_are_reported_with_their_seed_and_names_cannot_steer_the_terminal(tmp_path):
    path = tmp_path / "tied.json"
    path.write_text(json.dumps({"left": {"A\x1b[2J\n": ["w"], "[b]B": ["w"]}, "right": {"w": None}}))
    result = run("solve", path, "--seed", 7)
    assert "lottery with seed 7" in result.stderr
    assert "A\\x1b[2J\\n" in result.stdout
    assert "[b]B" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "--use", "m1", "w9"], 'no "w9"'),
        (["count", "--use", "m1", "w0"], "no stable matching holds that pair"),
        (["enumerate", "--resume", "nonsense"], "--resume"),
        (["enumerate", "--resume", "1-00"], "not for these chains"),
        (["enumerate", "--sample", 1, "--limit", 1], "neither"),
        (["solve", "--by", "cost"], "needs a table"),
    ],
)
def test_bad_requests_exit_2_with_a_message_and_no_output(generated, arguments, message):
    result = run(*arguments, generated("pinned", 4), exit_code=2)
    assert message in result.stderr
    assert not result.stdout


@pytest.mark.parametrize(
    "arguments", [["doubling", 6], ["cyclic", 0], ["cyclic", "x"], ["uniform", 10**6], ["example", "x"]]
)
def test_generate_refuses_sizes_that_a_family_cannot_have(arguments):
    assert "Error" in run("generate", *arguments, exit_code=2).stderr


def test_unanimous_lists_have_one_stable_matching_and_uniform_ones_many(generated):
    def matchings(correlation):
        instance = sr.read_instance(generated("correlated", 100, 3, "--correlation", correlation))
        return sr.count_chains(sr.matching_space(instance)).exact

    assert matchings(1) == 1 < matchings(0)


def test_study_reports_what_listing_finds_and_draws_it(tmp_path):
    [[_, finding]] = lines(run("study", 20, 5, "--samples", 6, "--json", "--plot", tmp_path / "study.svg"))
    instances = [families.correlated(20, seed, 0) for seed in range(6)]
    assert (
        finding["mean_stable_matchings"] == sum(len(list(sr.stable_matchings(instance))) for instance in instances) / 6
    )
    assert finding["most_chains"] == max(len(list(sr.plain_chains(instance))) for instance in instances)
    assert finding["chain_bound"] == pytest.approx((20 / math.log(20)) ** math.log(20))
    assert ElementTree.parse(tmp_path / "study.svg").getroot().tag.endswith("svg")
    assert "n ln n" in run("study", 5, "--samples", 2).stdout


def test_the_wpi_files_give_a_stable_placement_of_every_student():
    folder = shared_cases("wpi-2018")
    files = [folder / f"{name}.csv" for name in ("student_preference", "project_preference", "project_capacity")]
    [answer] = lines(run("solve", *files, "--json"))
    [matching] = answer["matchings"]
    [(student, centre)] = answer["bottleneck"]
    assert sum(place is not None for place in matching.values()) == 927
    assert sr.blocking_pairs(sr.read_instance(*files), matching) == []
    assert matching[student] == centre


def test_help_loads_no_heavy_library_and_every_command_has_its_own():
    imports = subprocess.run([sys.executable, "-X", "importtime", "-m", "cli", "--help"], capture_output=True).stderr
    assert b"click" in imports
    assert b"numpy" not in imports
    for command in main.list_commands(None):
        assert f"main {command}" in run(command, "--help").stdout
