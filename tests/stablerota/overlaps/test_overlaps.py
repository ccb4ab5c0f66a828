import json
import random
from collections import Counter
from itertools import combinations

import pytest
from click.testing import CliRunner

import stablerota as sr
from cli.main import main
from stablerota import families
from stablerota.overlaps import search, two_sided
from stablerota.overlaps.annealing import Annealer
from tests.conftest import run_jobs, store
from tests.stablerota.chains.brute import Brute, random_document


def overlap_of(matchings):
    return max((len(a & b) for a, b in combinations(matchings, 2)), default=0)


def least_overlap_of(matchings, size):
    """Return the least overlap of any `size` of the matchings, or None if there are too few."""
    shared = {pair: len(pair[0] & pair[1]) for pair in combinations(matchings, 2)}
    overlaps = (max(map(shared.get, combinations(chosen, 2)), default=0) for chosen in combinations(matchings, size))
    return min(overlaps, default=None)


@pytest.fixture(scope="module")
def problems():
    """Instances, each with a size and its least overlap by exhaustive search."""
    chance = random.Random(0)
    solved = []
    documents = [*map(random_document, range(100)), *(families.uniform(7, seed).to_dict() for seed in range(5))]
    for case in map(Brute, [*documents, {"left": {"m": []}, "right": {"w": []}}]):
        size = min(chance.randint(case.most_disjoint, len(case.stable) + 1), 6)
        solved.append((case, size, least_overlap_of(case.stable, size)))
    return solved


def kind_of_problem(size, least):
    if least is None:
        return "too few"
    if least == 0:
        return "disjoint"
    return "many" if size > 2 else "two"


@pytest.mark.parametrize("method", ["all", "cliques", "cp-sat"])
def test_the_least_overlap_is_that_of_exhaustive_search(problems, method, monkeypatch):
    if method != "all":
        monkeypatch.setattr(Annealer, "search", lambda *_: None)
    if method == "cp-sat":
        monkeypatch.setattr(search, "MOST_LISTED", 0)
    met = Counter()
    for case, size, least in problems:
        best = sr.small_overlaps(case.instance, size, seconds=100)
        met[kind_of_problem(size, least)] += 1
        assert (best.overlap, best.lower_bound, best.optimal) == (least, least, least is not None)
        if least is None:
            assert best.status == sr.small_overlaps(case.instance, size, 100).status == "impossible"
            continue
        for allowed in None, least, 100:
            result = best if allowed is None else sr.small_overlaps(case.instance, size, allowed, 100)
            found = case.chain(result.chain.places)
            assert len(set(found) & set(case.stable)) == len(found) == size
            assert overlap_of(found) == result.overlap <= (allowed or least)
        if least:
            none = sr.small_overlaps(case.instance, size, least - 1, 100)
            assert (none.status, none.lower_bound, len(none.chain)) == ("impossible", least, 0)
    assert min(met["too few"], met["disjoint"], met["many"]) > 10
    assert met["two"]


def test_local_search_reaches_the_bound_where_the_matchings_are_too_many_to_list():
    instance = families.pinned(16)
    result = sr.small_overlaps(instance, 20, seconds=100)
    assert (result.overlap, result.optimal) == (2, True)
    assert overlap_of([set(matching.items()) for matching in result.chain.matchings]) == 2
    assert not any(sr.blocking_pairs(instance, matching) for matching in result.chain.places)


def test_with_no_time_nothing_is_called_impossible_or_optimal():
    assert sr.small_overlaps(families.pinned(16), 20, 2, seconds=0).status == "unknown"
    rough = sr.small_overlaps(families.pinned(16), 20, seconds=0)
    assert (rough.status, rough.optimal, len({row.tobytes() for row in rough.chain.places})) == ("found", False, 20)


def test_a_bound_that_is_cut_short_claims_no_more_than_is_true(problems, monkeypatch):
    monkeypatch.setattr(two_sided, "_LEAST_SECONDS_FOR_BOUND", 0)
    gaps = 0
    for case, size, least in problems:
        if least is not None:
            rough = sr.small_overlaps(case.instance, size, seconds=0)
            assert rough.lower_bound <= least <= rough.overlap == overlap_of(case.chain(rough.chain.places))
            gaps += not rough.optimal
    assert gaps > 10


@pytest.mark.parametrize("arguments", [(0,), (1001,), (2.5,), (2, -1), (2, None, float("nan"))])
def test_numbers_out_of_range_are_refused(arguments):
    with pytest.raises(sr.InputError):
        sr.small_overlaps(families.cyclic(2), *arguments)


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ("--size 7", 0, "7 stable matchings of which any two share at most 2 pairs. This is proved"),
        ("--size 2 --overlap 3", 0, "share no pair"),
        ("--size 7 --overlap 1", 1, "There are no 7 stable matchings of which any two share at most 1 pair"),
        ("--size 11", 1, "There are fewer than 11 stable matchings"),
        ("--size 7 --overlap 1 --seconds 0", 3, "The time ran out"),
        ("--overlap 1", 2, "needs a size"),
        ("--size 2 --best", 2, "takes no conditions"),
        ("--size 2 --avoid m1 w1", 2, "takes no conditions"),
    ],
)
def test_the_command_says_what_it_found_in_words_and_in_its_status(flags, status, words):
    result = CliRunner().invoke(main, f"solve - {flags}", input=json.dumps(families.doubling(4).to_dict()))
    assert (result.exit_code, words in result.output) == (status, True), result.output


def test_the_form_starts_a_job_whose_page_shows_the_matchings_or_why_there_are_none(client, database):
    form = f"/instances/{store(database, families.doubling(4))}/solve"
    found, none = (client.post(form, data={"best": "left", "size": 7, "overlap": c}).location for c in ("", 1))
    run_jobs(database)
    assert client.get(f"/api/v1{found}").json["result"] == sr.small_overlaps(families.doubling(4), 7).to_json()
    assert "proved to be the least overlap" in client.get(found).text
    assert "Matching 7" in client.get(f"{found}?view=pictures").text
    assert client.get(f"/api/v1{found}/result.csv").text.count("Matching") == 7
    assert "There are no 7 stable matchings" in client.get(none).text
    assert client.get(f"/api/v1{none}/result.csv").status_code == 409
    assert client.get(f"/api/v1{none}/picture.svg").status_code == 404
