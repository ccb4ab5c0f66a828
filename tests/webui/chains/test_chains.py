import csv
import io
import tracemalloc

import pyarrow.parquet as pq
import pytest

from models.chains import tallies
from models.jobs import stars
from models.tables.chains import StoredChain
from stablerota.chains import enumeration
from stablerota.exports import parquet
from stablerota.families import blocks, cyclic, tangled
from stablerota.matchings.chain import Chain
from tests.support.web import app_on, client_of
from tests.webui.samples import API, Html, finished, json_lines
from webui.chains import api, context

INSTANCE = tangled(8, 1)
SORTS = ["number", "total", "left", "right", "worst"]


@pytest.fixture
def job(client, database):
    return f"/jobs/{finished(client, database, INSTANCE, limit=90)}"


def every_chain(client, job):
    """With scores worked out again from the matchings."""
    chains = client.get(f"{API}{job}/chains?limit=1000").json["chains"]
    for chain in chains:
        scored = Chain.of(INSTANCE, chain["matchings"])
        chain |= {f"{score}_rank": getattr(scored, f"{score}_rank") for score in SORTS[1:]}
    return chains


def walk(client, job, direction="after", start=None, **query):
    pages = []
    while start or not pages:
        page = client.get(
            f"{API}{job}/chains", query_string={**query, "limit": 23, "ranks": True, direction: start}
        ).json
        pages.append(page["chains"])
        start = page["next"]
    return [chain for page in (pages if direction == "after" else pages[::-1]) for chain in page]


def a_pair_that_some_hold(chains):
    return next(
        (person, place, index)
        for index, matching in enumerate(chains[0]["matchings"])
        for person, place in matching.items()
        if 10 < sum(place in [m[person] for m in chain["matchings"]] for chain in chains) < len(chains)
    )


@pytest.mark.parametrize("starred", [False, True])
def test_pages_and_exports_agree_with_sorting_and_filtering_by_hand(any_database, starred):
    with app_on(any_database) as app:
        client = client_of(app)
        job = f"/jobs/{finished(client, any_database, INSTANCE, limit=90)}"
        chains = every_chain(client, job)
        person, place, index = a_pair_that_some_hold(chains)
        if starred:
            chains = chains[::2]
            for chain in chains:
                client.put(f"{API}{job}/stars/{chain['number']}")
        pair = {"person": person.upper(), "place": place}
        filters = [
            ({}, chains),
            (pair, [c for c in chains if any(matching[person] == place for matching in c["matchings"])]),
            (pair | {"matching": index + 1}, [c for c in chains if c["matchings"][index][person] == place]),
        ]
        for query, kept in filters:
            counted = client.get(f"{API}{job}/chains/count", query_string=query | {"starred": starred}).json
            assert counted == {"matches": len(kept), "checked": 90, "stored": 90, "complete": True}
        for sort, descending in [*((sort, False) for sort in SORTS), ("number", True), ("left", True)]:
            for query, kept in filters:
                query = query | {"sort": sort, "starred": starred, "descending": descending}
                expected = sorted(kept, key=lambda chain, sort=sort: chain.get(f"{sort}_rank", 0))
                expected = expected[:: -1 if descending else 1]
                assert walk(client, job, **query) == expected
                assert walk(client, job, "before", expected[-1]["number"], **query) == expected[:-1]
                exported = client.get(f"{API}{job}/chains.jsonl", query_string=query | {"ranks": True})
                assert json_lines(exported) == expected


def test_a_long_count_of_matches_goes_on_from_where_it_stopped(client, job, monkeypatch):
    monkeypatch.setattr(tallies, "_CHAINS_AT_ONCE", 25)
    for module in api, context:
        monkeypatch.setattr(module, "_COUNT_SECONDS", 0)
    chains = every_chain(client, job)
    person, place, _ = a_pair_that_some_hold(chains)
    holds = [any(matching[person] == place for matching in chain["matchings"]) for chain in chains]
    query = f"?person={person}&place={place}"
    assert f"Still counting: {sum(holds[:25])} of the first 25" in Html(client.get(job + query)).text
    for checked in 50, 75, 90, 90:
        expected = {"matches": sum(holds[:checked]), "checked": checked, "stored": 90, "complete": checked == 90}
        assert client.get(f"{API}{job}/chains/count{query}").json == expected
    assert f"{sum(holds)} of 90 stored chains match" in Html(client.get(job + query)).text


def test_parquet_has_the_selected_chains_or_says_what_is_missing(client, job, monkeypatch):
    query = "?sort=left&descending=true"
    table = pq.read_table(io.BytesIO(client.get(f"{API}{job}/chains.parquet{query}").data))
    rows = csv.DictReader(io.StringIO(client.get(f"{API}{job}/chains.csv{query}").data.decode("utf-8-sig")))
    assert [{key: str(value) for key, value in row.items()} for row in table.to_pylist()] == list(rows)
    assert "chains.parquet" in client.get(job).text
    monkeypatch.setattr(parquet, "find_spec", lambda _: None)
    refusal = client.get(f"{API}{job}/chains.parquet")
    assert (refusal.status_code, "pip install pyarrow" in refusal.json["message"]) == (422, True)
    assert "chains.parquet" not in client.get(job).text


def test_the_csv_export_has_a_row_for_each_matching(client, job):
    response = client.get(f"{API}{job}/chains.csv")
    assert response.headers["Content-Disposition"] == "attachment; filename=An-instance-job-1.csv"
    expected = [
        {"chain": chain["number"], "matching": index, **{key: chain[key] for key in chain if "_" in key}, **matching}
        for chain in every_chain(client, job)
        for index, matching in enumerate(chain["matchings"], 1)
    ]
    rows = list(csv.DictReader(io.StringIO(response.data.decode("utf-8-sig"))))
    assert rows == [{key: str(value) for key, value in row.items()} for row in expected]


def test_somebody_without_a_place_is_null_in_json_and_blank_in_csv(client, database):
    instance = {"left": {"Ann": ["ICU"], "Bo": []}, "right": {"ICU": None}}
    job = f"{API}/jobs/{finished(client, database, instance)}"
    assert json_lines(client.get(f"{job}/chains.jsonl"))[0]["matchings"] == [{"Ann": "ICU", "Bo": None}]
    assert client.get(f"{job}/chains.csv").text.splitlines()[1:] == ["1,1,2,1,1,1,ICU,"]
    assert client.get(f"{job}/chains/1.csv").text == "\ufeffPeople,Matching 1\r\nAnn,ICU\r\nBo,\r\n"


@pytest.mark.parametrize("export", ["chains.csv", "chains.jsonl?sort=left"])
def test_ten_times_the_chains_are_exported_in_the_same_memory(client, database, monkeypatch, export):
    monkeypatch.setattr(enumeration, "_CODES_PER_BATCH", 100)

    def measure(limit):
        address = f"{API}/jobs/{finished(client, database, blocks(4), limit=limit)}/{export}"
        client.head(address)
        tracemalloc.start()
        with client.get(address, buffered=False) as response:
            size = sum(map(len, response.response))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size, peak

    small, small_peak = measure(400)
    large, large_peak = measure(4000)
    assert large > 9 * small
    assert large_peak < 1.5 * small_peak


@pytest.mark.parametrize("sort", ["number", "total"])
def test_an_export_breaks_off_if_its_job_is_deleted(client, database, monkeypatch, job, sort):
    monkeypatch.setattr(enumeration, "_CODES_PER_BATCH", 1)
    with client.get(f"{API}{job}/chains.jsonl?sort={sort}", buffered=False) as response:
        client.delete(API + job)
        with database.write() as session:
            session.query(StoredChain).delete()
        with pytest.raises(LookupError, match="was deleted"):
            response.get_data()


@pytest.mark.parametrize("descending", [False, True])
def test_the_pages_of_the_list_link_forwards_and_back(client, job, descending):
    def numbers(page):
        return [int(row[0].removeprefix("Chain ")) for row in page.rows[1:]]

    pages = [Html(client.get(f"{job}?sort=right&limit=25&descending={descending}"))]
    while pages[-1].link("next"):
        pages.append(Html(client.get(pages[-1].link("next"))))
    expected = sorted(every_chain(client, job), key=lambda chain: chain["right_rank"])[:: -1 if descending else 1]
    assert [number for page in pages for number in numbers(page)] == [chain["number"] for chain in expected]
    back = Html(client.get(pages[1].link("prev")))
    assert (numbers(back), back.link("prev")) == (numbers(pages[0]), None)


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("person=nobody&place=w1", 'There is no "nobody"'),
        ("person=m1", "give both"),
        ("person=m1&place=w1&matching=99", "There is no matching 99"),
        ("sort=best", "sort:"),
    ],
)
def test_a_bad_filter_gets_a_message_on_the_page_and_from_the_api(client, job, query, words):
    page = client.get(f"{job}?{query}")
    answer = client.get(f"{API}{job}/chains.csv?{query}")
    assert (page.status_code, answer.status_code) == (422, 422)
    assert words in Html(page).text
    assert words in answer.json["message"]


def test_jumping_leads_to_the_chain_or_says_how_many_there_are(client, job):
    assert client.get(f"{job}/chains?chain=90").location == f"{job}/chains/90"
    assert "So far 90 are stored" in client.get(f"{job}/chains?chain=91", follow_redirects=True).text
    assert "numbered 1 to 90" in client.get(f"{API}{job}/chains/91").json["message"]


def test_a_comparison_marks_exactly_the_differences(client, job):
    first, second = (client.get(f"{API}{job}/chains/{number}").json["matchings"] for number in (3, 80))
    expected = [
        {"matching": index, "person": person, "first": one[person], "second": two[person]}
        for index, (one, two) in enumerate(zip(first, second, strict=True), 1)
        for person in one
        if one[person] != two[person]
    ]
    assert client.get(f"{API}{job}/comparison?first=3&second=80").json["differences"] == expected
    page = Html(client.get(f"{job}/compare?chain=3&chain=80"))
    marked = {(row[0], i, *cell.split()[::3]) for row in page.rows for i, cell in enumerate(row) if "→" in cell}
    assert marked == {(item["person"], item["matching"], item["first"], item["second"]) for item in expected} != set()
    assert "exactly two" in client.get(f"{job}/compare?chain=3", follow_redirects=True).text


def test_the_spread_counts_every_chain(client, job):
    ranks = [chain["left_rank"] for chain in every_chain(client, job)]
    expected = [{"score": rank, "chains": ranks.count(rank)} for rank in sorted(set(ranks))]
    assert client.get(f"{API}{job}/spread?score=left").json["counts"] == expected
    assert f"from {min(ranks)} to {max(ranks)}" in client.get(f"{job}?sort=left&spread=shown").text


def test_stars_are_set_once_taken_away_and_bounded(client, job, monkeypatch):
    monkeypatch.setattr(stars, "MAX_STARS", 2)
    statuses = [client.put(f"{API}{job}/stars/{number}").status_code for number in (5, 2, 5, 91, 3)]
    assert statuses == [204, 204, 204, 404, 409]
    client.post(f"{job}/chains/5/star", data={"starred": "false"})
    assert client.get(f"{API}{job}/stars").json["numbers"] == [2]


def test_a_chain_too_large_for_one_page_is_paged_both_ways_and_searched(client, database):
    chain = f"/jobs/{finished(client, database, cyclic(210), 'solve')}"
    grid = Html(client.get(f"{chain}?page=2&first=201")).rows
    assert grid[-210 - 1][:2] == ["People", "Matching 201"]
    assert len(grid[-1]) == 11
    last = Html(client.get(f"{chain}?page=99")).rows
    assert [row[0] for row in last[-11:]] == ["People", *cyclic(210).left.names[200:]]
    found = Html(client.get(f"{chain}?find=M209")).rows
    assert [row[0] for row in found[-2:]] == ["People", "m209"]
