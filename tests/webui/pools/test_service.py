"""One pool through the API and the pages."""

import html
import json
import re

import icalendar
import pytest

from stablerota import pools
from tests.conftest import run_jobs
from tests.stablerota.pools import brute
from tests.support.web import AWKWARD_NAMES
from tests.webui.rotas.conftest import Desk

CYCLE = {"people": {"Ann": ["Bo", "Cy"], "Bo": ["Cy", "Ann"], "Cy": ["Ann", "Bo"]}}
SQUARE = {"Ann": ["Bo", "Di"], "Bo": ["Cy", "Ann"], "Cy": ["Di", "Bo"], "Di": ["Ann", "Cy"]}
SQUARES = {f"{who}{n}": [f"{other}{n}" for other in row] for n in range(4) for who, row in SQUARE.items()}


@pytest.fixture
def desk(admin):
    return Desk(admin)


def upload(desk, document):
    return desk.api("POST", "/instances", document, 201)["id"]


def test_a_solve_gives_the_set_or_the_odd_cycle(desk):
    result = desk.job(upload(desk, {"people": SQUARE}), "solve")["result"]
    assert (result["length"], result["optimal"], result["bound"]) == (2, True, 2)
    assert set(map(brute.pairs_of, result["matchings"])) == brute.stable_matchings(SQUARE)
    none = upload(desk, CYCLE)
    solved, counted, listed = (desk.job(none, kind) for kind in ("solve", "count", "enumerate"))
    assert (solved["result"]["length"], solved["result"]["odd_cycle"]) == (0, ["Ann", "Bo", "Cy"])
    assert (counted["result"]["chains"], counted["result"]["odd_cycle"]) == ("0", ["Ann", "Bo", "Cy"])
    assert (listed["state"], listed["stored"], listed["total"]) == ("done", 0, "0")
    assert "Ann prefers Bo to Cy" in listed["reason"]


def test_stable_matchings_are_stored_paused_resumed_and_exported(desk):
    instance = upload(desk, {"people": SQUARES})
    job = desk.job(instance, "enumerate", limit=5)
    assert (job["state"], job["stored"]) == ("paused", 5)
    desk.api("POST", f"/jobs/{job['id']}/resume", {"limit": 100})
    run_jobs(desk.database)
    lines = desk.client.get(f"/api/v1/jobs/{job['id']}/chains.jsonl").text.splitlines()
    listed = [chain.matchings for chain in pools.stable_matchings(pools.Pool.from_dict({"people": SQUARES}))]
    assert (len(lines), [json.loads(line)["matchings"] for line in lines]) == (16, listed)
    assert desk.job(instance, "count", sample=3)["total"] == "16"
    assert desk.job(instance, "solve", size=3)["result"]["overlap"] == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "solve", "best": "worst"}, "needs two sides"),
        ({"kind": "solve", "costs": [["Ann", "Bo", 1]]}, "needs two sides"),
        ({"kind": "rota", "periods": 2, "costs": [["Ann", "Bo", 1]]}, "needs two sides"),
        ({"kind": "rota", "periods": 2, "rules": {"rules": [{"kind": "staffing", "min": 1}]}}, "One pool takes only"),
    ],
)
def test_what_needs_two_sides_is_refused_before_it_is_queued(desk, options, message):
    assert message in str(desk.api("POST", "/jobs", {"instance": upload(desk, CYCLE), **options}, 422))


@pytest.mark.parametrize("options", [{"kind": "rota", "periods": 2, "trio": True}, {"kind": "solve", "seconds": 1}])
def test_what_needs_a_pool_is_refused_for_two_sides(desk, options):
    assert "two sides" in str(desk.api("POST", "/jobs", {"instance": desk.store(), **options}, 422))


def test_a_rota_follows_a_rename_a_leaver_and_a_joiner_and_counts_as_history(desk):
    instance = upload(desk, {"people": ["Ann", "Bo", "Cy", "Di", "Ed", "Flo", "Gus"]})
    rules = [
        {"kind": "never", "person": "Bo", "place": "Ann"},
        {"kind": "at", "person": "Di", "place": "Ed", "period": 3},
    ]
    rota = desk.rota(instance, trio=True, rules={"rules": rules}, effort=0.1)
    first = desk.draft(rota)["result"]["teams"][0]
    edit = {"left": {"rename": {"Ann": "Anna"}}}
    newer = desk.api("POST", f"/instances/{instance}/versions", edit, 201)["id"]
    desk.rota(newer, rota=rota["id"], from_period=2)
    assert desk.draft(rota)["result"]["changes"] == []
    desk.submit(f"/rotas/{rota['id']}/leaver", {"leaver": "Ed", "leaves_after": 1})
    page = desk.submit(f"/rotas/{rota['id']}/joiner", {"joiner": "Hal", "joins_from": 2})
    assert page.status_code == 200
    result = desk.draft(rota)["result"]
    assert sorted(map(sorted, result["teams"][0])) == sorted(sorted(n.replace("Ann", "Anna") for n in t) for t in first)
    assert (result["unplaced"], result["repeats"], result["filled"]) == (0, 0, 21)
    assert "Bo is never with Anna." in desk.client.get(f"/rotas/{rota['id']}").text

    desk.publish(rota)
    calendar = desk.client.get(f"/api/v1/rotas/{rota['id']}/export.ics?person=Hal").data
    assert [str(event["summary"])[:5] for event in icalendar.Calendar.from_ical(calendar).walk("VEVENT")] == [
        "with "
    ] * 2
    later = desk.draft(desk.rota(newer, periods=1, history=[rota["id"]]))["result"]["teams"][0]
    assert later
    assert not any(set(pair) <= set(team) for pair in later for teams in result["teams"] for team in teams)


def crawl(client, starts):
    """Follow every link, but only one of those that differ by a value alone. Gives the text of each page."""
    waiting = list(starts)
    seen = set()
    pages = {}
    while waiting:
        address = waiting.pop()
        shape = re.sub(
            r"(person|chain|after|before|like|place|period|sort|plan|spread)=[^&]*&?|(?<=chains/)\d+", "", address
        ).rstrip("?&")
        if shape in seen or not re.match(r"/(api/v1/)?(instances|jobs|rotas|published)/", address):
            continue
        seen.add(shape)
        response = client.get(address, follow_redirects=True)
        # Lists as CSV are refused where a name would not read back.
        is_refusable = re.fullmatch(r"/instances/\d+/export\.csv", address)
        assert response.status_code == 200 or (is_refusable and response.status_code == 422), address
        if response.mimetype == "text/html":
            pages[address] = response.text
            links = re.findall(r'href="(?:http://localhost)?(/[^"]*)', response.text)
            waiting += [html.unescape(link).partition("#")[0] for link in links]
    return pages


AWKWARD_CYCLE = {name: [AWKWARD_NAMES[at - 1], AWKWARD_NAMES[at - 2]] for at, name in enumerate(AWKWARD_NAMES)}


@pytest.mark.parametrize("document", [{"people": SQUARE}, {"people": AWKWARD_CYCLE}], ids=["square", "cycle"])
def test_every_link_from_a_pool_works_and_speaks_of_partners(desk, document):
    instance = upload(desk, document)
    for kind, options in ("solve", {}), ("solve", {"size": 2}), ("count", {"sample": 2}), ("enumerate", {}):
        desk.job(instance, kind, **options)
    one, other, *_ = document["people"]
    rota = desk.rota(instance, effort=0.1, trio=len(document["people"]) == 3, periods=2)
    desk.rota(instance, rota=rota["id"], from_period=1, rules={"rules": [{"kind": "away", "person": one, "period": 1}]})
    desk.job(instance, check=[{one: other}, {}])
    desk.publish(rota)
    pages = crawl(desk.client, [f"/instances/{instance}"])
    assert len(pages) >= 20
    assert not any("<b>x</b>" in page for page in pages.values())
    texts = (re.sub(r"<[^>]*>", " ", page.partition("<main")[2]) for page in pages.values())
    two_sided = r"(?i).{,30}\b(?:seats?|(?<!keeps its )places?|capacit\w+|is (?:never )?at)\b.{,30}"
    assert {words for text in texts for words in re.findall(two_sided, text)} == set()


def test_routes_that_no_page_of_a_pool_links_to_work_or_refuse(desk):
    instance = upload(desk, CYCLE)
    rota = desk.rota(instance, effort=0.1)
    jobs = [desk.job(instance, kind)["id"] for kind in ("solve", "enumerate")]
    known = {"instance_id": instance, "rota_id": rota["id"], "plan_id": rota["draft"], "number": 1, "extension": "xlsx"}
    asked = {"person": "Ann", "place": "Bo", "period": 1, "side": "right"}
    routes = desk.client.application.url_map
    statuses = set()
    for route in routes.iter_rules():
        if "GET" in route.methods and route.arguments and route.arguments <= {*known, "job_id"}:
            for job in jobs if "job_id" in route.arguments else jobs[:1]:
                values = {name: (known | {"job_id": job})[name] for name in route.arguments}
                address = routes.bind("").build(route.endpoint, values)
                statuses |= {desk.client.get(address, query_string=query).status_code for query in ({}, asked)}
    assert {200, 404, 422} <= statuses <= {200, 302, 303, 404, 409, 422}
    edit = {"based_on": rota["draft"], "moves": [{"person": "Ann", "period": 1, "place": "Bo"}]}
    assert "needs two sides" in str(desk.api("POST", f"/rotas/{rota['id']}/edits", edit, 422))
