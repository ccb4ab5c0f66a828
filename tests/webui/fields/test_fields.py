"""Who gets which fields of a plan and of a job."""

import json

import pytest
from sqlalchemy import update

from models.rotas.options import RotaOptions
from models.tables.jobs import Job
from models.tables.rotas import Plan
from stablerota.jobs.chains import CHAIN_JOBS
from tests.released.make import HERE, read
from tests.released.test_released import RELEASES
from tests.support.web import AWKWARD_NAMES, log_in
from tests.webui.rotas.conftest import Desk
from tests.webui.rotas.samples import TEAM
from tests.webui.rotas.test_pages import words

ODD_CYCLE = {"people": {"Ann": ["Bo", "Cy"], "Bo": ["Cy", "Ann"], "Cy": ["Ann", "Bo"]}}


@pytest.fixture
def owner(planner):
    return Desk(planner)


@pytest.fixture
def reader(member):
    return Desk(member)


def own(desk, document=TEAM):
    return desk.store(document, owner_id=desk.client.user.id)


def share(desk, address, name="member", **access):
    desk.api("POST", f"{address}/shares", {"name": name, **access}, 201)


def with_a_blocking_pair(desk, name="Ann", **options):
    """The person and the ICU put each other first, and a rule needs the person in the ER in period 1."""
    lists = {"left": {name: ["ICU", "ER"], "Bo": ["ER"]}, "right": {"ICU": [name], "ER": ["Bo", name]}}
    rules = {"rules": [{"kind": "staffing", "place": "ER", "min": 2, "period": 1}]}
    return desk.rota(own(desk, lists | {"capacities": {"ER": 2}}), rules=rules, **options)


def test_what_people_preferred_in_kept_periods_is_for_planners_alone(owner, reader):
    rota = with_a_blocking_pair(owner)
    job = owner.job(1, rota=1, from_period=2, costs=[["Ann", "ER", 7]])
    for address in ("/rotas/1", f"/jobs/{job['id']}"):
        share(owner, address)
    # The lists of today are not those that the kept periods were planned with.
    share(owner, "/instances/1")
    whole = owner.draft(rota)
    shown = reader.draft(rota)
    assert whole["result"]["kept"][0].pop("blocking") == job["result"]["kept"][0]["blocking"] == {"Ann": ["ICU"]}
    assert whole["inputs"].pop("costs") == [["Ann", "ER", 7]]
    assert shown == whole
    assert reader.api("GET", f"/jobs/{job['id']}")["result"] == whole["result"]


@pytest.mark.parametrize("name", ["Ann", "A" * 150, *AWKWARD_NAMES])
def test_notes_that_tell_what_someone_prefers_are_for_planners_alone(owner, reader, name):
    rota = with_a_blocking_pair(owner, name)
    share(owner, "/rotas/1")
    share(owner, "/jobs/1")
    (secret,) = (note for note in owner.draft(rota)["result"]["notes"] if "rather" in note and "ICU" in note)
    notes = reader.draft(rota)["result"]["notes"]
    assert notes == [note for note in owner.draft(rota)["result"]["notes"] if note != secret] != []
    assert reader.api("GET", "/jobs/1")["result"]["notes"] == notes
    for page in ("/rotas/1", "/rotas/1/plans"):
        told = " ".join(secret.split())
        assert (told in words(owner.client.get(page)), told in words(reader.client.get(page))) == (True, False)


def test_a_comparison_that_is_shared_as_a_job_tells_no_preferences(owner, reader):
    with_a_blocking_pair(owner, mode="all")
    share(owner, "/jobs/1")
    whole, shown = (desk.api("GET", "/jobs/1")["result"] for desk in (owner, reader))
    assert any("Ann" in note for note in whole["stable"]["notes"])
    assert not any("Ann" in note for mode in ("stable", "rotate", "fair") for note in shown[mode]["notes"])
    assert shown["stable"]["matchings"] == whole["stable"]["matchings"]


@pytest.mark.parametrize("access", ["read", "plan"])
def test_the_history_is_for_those_who_may_open_all_of_it(app, owner, access):
    colleague = Desk(log_in(app, "colleague", planner=True))
    instance = own(owner)
    history = [owner.rota(instance, periods=1)["id"] for _ in range(2)]
    rota = owner.rota(instance, history=history)
    share(owner, f"/rotas/{rota['id']}", "colleague", access=access)
    for earlier in history:
        assert "counted" not in colleague.draft(rota)["inputs"]
        share(owner, f"/rotas/{earlier}", "colleague")
    assert len(colleague.draft(rota)["inputs"]["counted"]) == len(owner.draft(rota)["inputs"]["counted"]) == 2


@pytest.mark.parametrize("kind", ["solve", "count"])
def test_a_shared_job_does_not_say_who_prefers_whom_in_a_pool(owner, reader, kind):
    job = owner.job(own(owner, ODD_CYCLE), kind)
    share(owner, "/jobs/1")
    assert "Ann prefers" in job["result"]["explanation"]
    assert "Ann" not in json.dumps(reader.api("GET", "/jobs/1"))
    page = words(reader.client.get("/jobs/1"))
    assert ("There is no stable matching" in page, "Ann" in page) == (True, False)
    share(owner, "/instances/1")
    assert reader.api("GET", "/jobs/1")["result"] == job["result"]


def test_a_field_that_nobody_has_opened_is_for_admins_alone(admin, owner):
    rota = owner.rota(own(owner))
    job = owner.job(1, rota=1, from_period=2)
    plan = Desk(admin).draft(rota)
    new = {"new": "secret"}
    result = plan["result"] | new | {"kept": [plan["result"]["kept"][0] | new]}
    with owner.database.write() as session:
        session.execute(update(Plan).values(inputs=plan["inputs"] | new, result=result))
        session.execute(update(Job).values(options=job["options"] | new, result=result))
    for address in (f"/rotas/1/plans/{plan['id']}", f"/jobs/{job['id']}"):
        assert json.dumps(Desk(admin).api("GET", address)).count("secret") == 3
        assert "secret" not in json.dumps(owner.api("GET", address))


def test_every_field_that_is_written_today_has_an_audience(admin, owner):
    """Its owner is in every audience, so they miss only a field that has none."""
    team = own(owner)
    pool = own(owner, {"people": ["Ann", "Bo", "Cy", "Di"]})
    no_pairs = own(owner, ODD_CYCLE)
    wish = {"kind": "visits", "person": "Ann", "place": "ICU", "min": 9, "wish": True}
    owner.rota(team, mode="all", rules={"rules": [wish]}, costs=[["Ann", "ER", 1]], title="All")
    owner.api("POST", "/rotas/1/edits", {"moves": [{"person": "Ann", "period": 3, "place": None}]}, 201)
    owner.rota(pool, history=[], trio=True)
    jobs = [
        (team, "rota", {"rota": 1, "from_period": 2}),
        (pool, "rota", {"rota": 2, "from_period": 2}),
        (team, "rota", {"check": [{"Ann": "Lab", "Bo": "Lab"}], "rules": {"rules": [wish]}}),
        (pool, "rota", {"check": [{"Ann": "Bo", "Bo": "Ann"}]}),
        (team, "solve", {"at_least": 2, "costs": [["Ann", "ER", 1]]}),
        (pool, "solve", {"at_least": 2, "best": "total"}),
        *((each, "solve", {"size": 2}) for each in (team, pool)),
        *((no_pairs, kind, {}) for kind in ("solve", "count")),
        (team, "count", {"sample": 1}),
    ]
    for instance, kind, options in jobs:
        assert owner.job(instance, kind, **options)["state"] == "done"
    addresses = [f"/jobs/{job['id']}" for job in owner.api("GET", "/jobs")["jobs"]]
    for rota in owner.api("GET", "/rotas")["rotas"]:
        addresses += [f"/rotas/{rota['id']}/plans/{plan['id']}" for plan in rota["plans"]]
    for address in addresses:
        assert owner.api("GET", address) == Desk(admin).api("GET", address)


def test_every_option_and_every_field_that_a_release_stored_has_an_audience():
    from webui.fields.audiences import JOB_OPTIONS, PLAN_INPUTS, PLAN_RESULT, result_fields

    assert {name for model in (*CHAIN_JOBS.values(), RotaOptions) for name in model.model_fields} <= set(JOB_OPTIONS)
    answers = [answer for release in RELEASES for answer in read(HERE / f"{release}.json.gz")["answers"].values()]
    jobs = [answer for answer in answers if "options" in answer and answer["result"]]
    plans = [answer for answer in answers if "inputs" in answer]
    assert jobs
    assert plans
    for job in jobs:
        assert set(job["result"]) <= set(result_fields(job["kind"], job["result"]))
    for plan in plans:
        assert (set(plan["inputs"]) - set(PLAN_INPUTS), set(plan["result"]) - set(PLAN_RESULT)) == (set(), set())


def test_why_no_rota_exists_is_for_those_who_may_read_the_lists(owner, reader):
    lists = own(owner, {"left": {"Ann": ["ER"]}, "right": {"ICU": None, "ER": None}})
    job = owner.job(lists, periods=2, rules={"rules": [{"kind": "visits", "place": "ICU", "min": 1}]})
    share(owner, "/jobs/1")
    assert "Ann cannot go to ICU" in job["reason"]
    for address in ("/api/v1/jobs/1", "/api/v1/jobs", "/jobs/1", "/jobs/1/status"):
        text = reader.client.get(address).text
        assert ("It could not be planned" in text, "Ann" in text) == (True, False)
