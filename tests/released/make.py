"""`python -m tests.released.make NAME` keeps a database of this release, with its answers and calendars."""

import gzip
import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlencode

from icalendar import Calendar

from stablerota import families, load_example, maximum_chains
from stablerota.rota import RULE_FIELDS
from tests.support.servers import COMMAND, Service, wait_for

HERE = Path(__file__).parent
BLOCKS = families.blocks(2)
PASSWORD = "only for this sample"
# So that links read the same whatever the port. Nothing is sent to it.
PUBLIC_URL = "https://rota.example.org"

TERMS = {
    "dates": [["2027-09-06", "2027-12-17"], ["2028-01-05", "2028-01-05"], ["2028-02-01", "2028-03-31"]],
    "period_names": ["Autumn", "", "Spring"],
}
RULES = [
    {"kind": "never", "person": "Seniors", "place": "Lab"},
    {"kind": "at", "person": "Ann", "place": "ICU", "period": 1},
    {"kind": "away", "person": "Bo", "period": 2},
    {"kind": "joins", "person": "Ed", "period": 2},
    {"kind": "leaves", "person": "Di", "period": 2},
    {"kind": "closed", "place": "Lab", "period": 3},
    {"kind": "capacity", "place": "ER", "period": 3, "capacity": 4},
    {"kind": "staffing", "place": "Acute", "min": 1},
    {"kind": "quota", "place": "Acute", "max": 5},
    {"kind": "visits", "person": "Cy", "place": "ER", "min": 1, "within": 3},
    {"kind": "before", "person": "Ann", "place": "ICU", "then": "ER"},
    {"kind": "stay", "person": "Di", "place": "Lab", "length": 2},
    {"kind": "apart", "person": ["Ann", "Bo"]},
    {"kind": "together", "person": ["Cy", "Di"], "period": 1, "wish": True},
]


def finished(service, job):
    wait_for(lambda: service.api(f"/jobs/{job}")["state"] not in ("queued", "running"), f"job {job}")
    return service.api(f"/jobs/{job}")


def calendars(fetch, paths):
    """Return the events of everyone under each published link among the paths, by the address of their calendar."""
    events = {}
    for link in (path for path in paths if path.startswith("/published/")):
        for person in json.loads(fetch(f"/api/v1{link}"))["matchings"][0]:
            address = f"{link}/rota.ics?{urlencode({'person': person})}"
            events[address] = [
                {name: str(event.decoded(name)) for name in ("dtstart", "dtend", "sequence")}
                | {name: str(event[name]) for name in ("uid", "summary", "status")}
                for event in Calendar.from_ical(fetch(address)).walk("VEVENT")
            ]
    return events


def read(path):
    return json.loads(gzip.decompress(path.read_bytes()))


def _run(service, instance, kind, **options):
    job = finished(service, service.api("/jobs", {"instance": instance, "kind": kind, **options})["id"])
    assert job["state"] != "failed", job["reason"]
    return job["id"]


def _published(service, rota):
    """Publish a rota, and return the addresses that show it."""
    reply = service.api(f"/rotas/{rota}/publish", {})
    return [
        f"/rotas/{rota}",
        *(f"/rotas/{rota}/plans/{plan['id']}" for plan in reply["plans"]),
        *(f"/rotas/{rota}/timetable?version={each['version']}" for each in reply["versions"]),
        f"/published/{reply['link'].rpartition('/')[2]}",
    ]


def _instance_paths(instance):
    return [f"/instances/{instance}", f"/instances/{instance}/export?format=json"]


def _chains_and_a_rota(service):
    """Store chains and a rota. Return the id of a paused enumeration, and the addresses that show it all."""
    wards, blocks = (service.api("/instances", each.to_dict())["id"] for each in (load_example("wards"), BLOCKS))
    listing = _run(service, blocks, "enumerate", limit=40)
    wait_for(lambda: service.api(f"/jobs/{listing}")["total"], "the total")
    sample = _run(service, blocks, "count", sample=3)
    solve = _run(service, wards, "solve", seed=5, best=True)
    overlaps = _run(service, blocks, "solve", size=3)
    away = {"kind": "away", "person": load_example("wards").left.names[0], "period": 2}
    planning = _run(service, wards, "rota", periods=3, mode="both", start="2027-03-01", rules={"rules": [away]})
    service.api(f"/instances/{wards}/shares", {"name": "member"})
    return listing, [
        *(f"/jobs/{job}" for job in (listing, sample, solve, overlaps, planning)),
        *(f"/jobs/{job}/chains?ranks=true&sort={sort}" for job in (listing, sample) for sort in ("number", "left")),
        *_instance_paths(wards),
        f"/instances/{wards}/shares",
        *_published(service, 1),
    ]


def _poll(service, answers, **asked):
    """Start a poll and answer it. Return its id, and the addresses that show it."""
    poll = service.api("/polls", {"title": "Année 2027", "people": ["Ann", "Bo", "Cy", "Di", "Ed"], **asked})
    paths = [f"/polls/{poll['id']}"]
    for name, answer in answers.items():
        path = f"/answers/{(poll['links'] | poll['place_links'])[name].rpartition('/')[2]}"
        service.fetch(f"/api/v1{path}", answer, "PUT")
        paths += [path, f"{path}/question"]
    return poll["id"], paths


def _a_year(service):
    """Go from a poll to a shared rota with every kind of rule, a change by hand, a rename and two versions."""
    assert {rule["kind"] for rule in RULES} == set(RULE_FIELDS)
    asked = {"places": {"ICU": 3, "ER": 3, "Lab": 2}, "places_rank": True, **TERMS}
    answers = {"Ann": {"ranking": [["ICU", "ER"]]}, "Bo": {"ranking": ["ER", "*"], "away": [2]}}
    answers["ER"] = {"ranking": ["Cy", "*"]}
    poll, paths = _poll(service, answers, **asked)
    _, still_open = _poll(service, answers, **asked)
    collected = service.api(f"/polls/{poll}/close", {})["instance"]
    groups = {"left": {"groups": {"Seniors": ["Ann", "Bo"]}}, "right": {"groups": {"Acute": ["ICU", "ER"]}}}
    grouped = service.api(f"/instances/{collected}/versions", groups)["id"]
    _run(service, grouped, "rota", mode="fair", rules={"rules": RULES}, costs=[["Cy", "ER", 2.5, 2]], **TERMS)
    draft = service.api("/rotas/2/publish", {})["draft"]
    service.api("/rotas/2/edits", {"based_on": draft, "moves": [{"person": "Ed", "period": 3, "place": None}]})
    renamed = service.api(f"/instances/{grouped}/versions", {"left": {"rename": {"Ann": "Anne"}}})["id"]
    _run(service, renamed, "rota", rota=2, from_period=3)
    for share in ({"name": "member"}, {"name": "planner", "access": "plan"}):
        service.api("/rotas/2/shares", share)
    by_period = load_example("small").to_dict()
    by_period["periods"] = {"2": {"left": {"Ann": by_period["left"]["Ann"][:1]}}}
    instances = collected, renamed, service.api("/instances", by_period)["id"]
    shown = [path for instance in instances for path in _instance_paths(instance)]
    return [*paths, *still_open, *shown, *_published(service, 2), "/rotas/2/shares", "/rotas/2/edits"]


def _a_pool(service):
    poll, paths = _poll(service, {"Ann": {"ranking": ["Bo", "*"]}, "Bo": {"ranking": [["Ann", "Cy"], "Ed"]}})
    pool = service.api(f"/polls/{poll}/close", {})["instance"]
    solve = _run(service, pool, "solve")
    listing = _run(service, pool, "enumerate")
    _run(service, pool, "rota", periods=3, start="2027-03-01")
    jobs = [f"/jobs/{solve}", f"/jobs/{listing}/chains"]
    return [*paths, *_instance_paths(pool), *jobs, *_published(service, 3)]


def make(name):
    with TemporaryDirectory() as folder, Service(Path(folder), public_url=PUBLIC_URL) as service:

        def user(*arguments):
            command = [*COMMAND, "user", *arguments]
            return subprocess.check_output(command, env=service.environment, input=PASSWORD, text=True).strip()

        user("add", "admin")
        user("add", "member")
        user("add", "planner", "--planner")
        token = user("token", "admin")
        service.headers["Authorization"] = f"Bearer {token}"
        server = service.serve()
        listing, paths = _chains_and_a_rota(service)
        paths += [*_a_year(service), *_a_pool(service), "/users"]
        record = {
            "sample_token": token,
            "answers": {path: service.api(path) for path in paths},
            "paused_job": listing,
            "all_its_chains": [chain.matchings for chain in maximum_chains(BLOCKS)],
        }
        events = calendars(service.fetch, paths)
        server.terminate()
        server.wait()
        with closing(sqlite3.connect(service.database.engine.url.database)) as connection:
            connection.execute("VACUUM INTO ?", [f"{folder}/copy"])
        (HERE / f"{name}.sqlite3.gz").write_bytes(gzip.compress(Path(folder, "copy").read_bytes()))
    for suffix, content in (("json", record), ("calendars.json", events)):
        (HERE / f"{name}.{suffix}.gz").write_bytes(gzip.compress(json.dumps(content).encode()))


if __name__ == "__main__":
    make(sys.argv[1])
