import io
import json

import pytest
from click.testing import CliRunner

from cli.main import main
from models.jobs.control import get_job
from stablerota.families import blocks, pinned, tangled
from tests.conftest import run_jobs, store
from tests.support.web import app_on, client_of
from tests.webui.samples import API, THREE, Html, finished, start


def printed(tmp_path, instance, *arguments):
    path = tmp_path / "instance.json"
    path.write_text(json.dumps(instance.to_dict()))
    output = CliRunner().invoke(main, [*arguments, str(path), "--json"]).stdout
    return [json.loads(line) for line in output.splitlines()] if arguments[0] == "enumerate" else json.loads(output)


@pytest.mark.parametrize(("options", "flags"), [({}, []), ({"best": True, "seed": None}, ["--best", "--seed", "0"])])
def test_a_solve_gives_what_the_command_prints(client, database, tmp_path, options, flags):
    job = client.get(f"{API}/jobs/{finished(client, database, tangled(8, 0), 'solve', **options)}").json
    assert (job["state"], job["stored"]) == ("done", 0)
    assert job["result"] == printed(tmp_path, tangled(8, 0), "solve", *flags)


def test_an_enumeration_pauses_at_its_limit_and_resumes_to_the_commands_chains(client, database, tmp_path):
    address = f"{API}/jobs/{finished(client, database, limit=40)}"
    job = client.get(address).json
    assert (job["state"], job["stored"], job["total"], job["result"]) == ("paused", 40, "100", None)
    assert client.post(f"{address}/resume", json={}).status_code == 409
    assert client.post(f"{address}/resume", json={"limit": 100}).json["state"] == "queued"
    run_jobs(database)
    assert client.get(address).json["state"] == "done"
    chains = client.get(f"{address}/chains?limit=1000").json
    assert chains["next"] is None
    expected = printed(tmp_path, blocks(2), "enumerate")
    assert [chain.pop("number") for chain in chains["chains"]] == [chain.pop("number") for chain in expected]
    assert sorted(chains["chains"], key=str) == sorted(expected, key=str)


def test_a_job_is_paused_resumed_cancelled_and_deleted(client, database):
    address = f"{API}/jobs/{start(client, store(database, THREE), 'enumerate')}"
    assert client.get(f"{address}/chains").json == {"chains": [], "next": None}
    states = [client.post(f"{address}/{action}", json={}).json["state"] for action in ("pause", "resume", "cancel")]
    assert states == ["paused", "queued", "cancelled"]
    assert client.post(f"{address}/resume", json={}).status_code == 409
    assert client.delete(address).status_code == 204
    assert client.get(address).status_code == 404


def test_the_same_idempotency_key_gives_the_same_job(client, database):
    body = {"instance": store(database, THREE), "kind": "solve"}
    key = {"Idempotency-Key": "one"}
    assert len({client.post(f"{API}/jobs", json=body, headers=key).json["id"] for _ in range(2)}) == 1
    assert client.post(f"{API}/jobs", json=body | {"seed": 1}, headers=key).status_code == 409


def test_jobs_are_listed_newest_first_a_page_at_a_time(client, database):
    first = store(database, THREE)
    second = store(database, THREE)
    ids = [start(client, instance_id, "solve") for instance_id in (first, second, first, first)]
    page = client.get(f"{API}/jobs?instance={first}&limit=2").json
    assert [job["id"] for job in page["jobs"]] == [ids[3], ids[2]]
    rest = client.get(f"{API}/jobs?instance={first}&limit=1&before={page['next']}").json
    assert ([job["id"] for job in rest["jobs"]], rest["next"]) == ([ids[0]], None)
    assert "No runs here" in client.get("/jobs?state=failed").text


def test_the_solve_page_shows_the_placements_and_explains_the_bottleneck(client, database):
    job_id = finished(client, database, THREE, "solve", at_least=4)
    page = Html(client.get(f"/jobs/{job_id}"))
    for words in ("There are 3 disjoint", "Each places all 3 staff", "Why not 4?", "There are not so many"):
        assert words in page.text
    bottleneck = client.get(f"{API}/jobs/{job_id}").json["result"]["bottleneck"]
    assert page.rows[:4] == [["Staff", "Wards"], *bottleneck]
    assert ["Bo", "ER 1st", "Lab 2nd", "ICU 3rd"] in page.rows
    assert ["ER", "Bo 3rd", "Ann 2nd", "Cy 1st"] in Html(client.get(f"/jobs/{job_id}?view=places&ranks=right")).rows


@pytest.mark.parametrize(
    ("instance", "words"),
    [
        ({"left": {"Ann": []}, "right": {"ICU": None}}, "Nobody can be placed"),
        ({"left": {"Ann": ["ICU"], "Bo": ["ICU"]}, "right": {"ICU": None}}, "places 1 of the 2 people"),
    ],
)
@pytest.mark.parametrize("view", ["people", "places", "pictures"])
def test_the_solve_page_says_when_people_have_no_place(client, database, instance, words, view):
    assert words in Html(client.get(f"/jobs/{finished(client, database, instance, 'solve')}?view={view}")).text


def test_a_count_shows_its_number_and_its_random_chains(client, database):
    page = Html(client.get(f"/jobs/{finished(client, database, pinned(16), 'count', sample=3)}"))
    assert "There are 195,472 chains" in page.text
    assert [row[0] for row in page.rows[1:]] == ["Chain 1", "Chain 2", "Chain 3"]


def test_a_count_past_its_budget_is_labelled_as_an_estimate(client, database, monkeypatch):
    monkeypatch.setattr(database, "settings", database.settings.model_copy(update={"count_seconds": 0}))
    assert "This is an estimate" in client.get(f"/jobs/{finished(client, database, pinned(32), 'count')}").text


def test_a_waiting_job_says_how_to_start_a_worker(client, database):
    text = Html(client.get(f"/jobs/{start(client, store(database, THREE), 'solve')}")).text
    assert "No worker is running" in text
    assert "stablerota worker" in text


def test_a_failed_job_says_why_and_what_to_do(client, database):
    never = {"kind": "avoid", "person": "Ann", "place": "ICU"}
    job_id = finished(client, database, THREE, "solve", conditions=[never])
    text = Html(client.get(f"/jobs/{job_id}")).text
    job = client.get(f"{API}/jobs/{job_id}").json
    assert job["state"] == "failed"
    assert " ".join(job["reason"].split()) in text
    assert "Start again with other options" in text


def test_a_running_job_shows_its_rate_its_time_left_and_what_is_new(client, database):
    job_id = finished(client, database, limit=40)
    client.post(f"{API}/jobs/{job_id}/resume", json={"limit": 1000})
    with database.write() as session:
        job = get_job(session, job_id)
        job.rate = 4
        job.rated_at = job.created_at
    text = Html(client.get(f"/jobs/{job_id}/status?seen=30")).text
    for words in ("Chains in all100", "Chains a second4", "Time left15 seconds", "10 new chains"):
        assert words in text


def options_from_form(client, instance_id, kind, form):
    response = client.post(f"/instances/{instance_id}/{kind}", data=form)
    assert response.status_code == 303, Html(response).text
    return client.get(API + response.location).json["options"]


def test_the_form_turns_its_rows_into_conditions(client, database):
    form = {
        "person": [" ann", "Bo", "Cy", ""],
        "kind": ["use", "use", "avoid", "use"],
        "place": ["icu", "ER", "Lab", ""],
        "matching": ["", "2", "", ""],
        "limit": "7",
        "seed": "5",
    }
    assert options_from_form(client, store(database, THREE), "enumerate", form) == {
        "seed": 5,
        "limit": 7,
        "conditions": [
            {"kind": "use", "person": "Ann", "place": "ICU"},
            {"kind": "at", "person": "Bo", "place": "ER", "matching": 2},
            {"kind": "avoid", "person": "Cy", "place": "Lab"},
        ],
    }


def test_an_error_in_the_form_keeps_what_was_entered_and_the_costs_file(client, database):
    instance_id = store(database, THREE)
    form = {"best": "cost", "seed": "3", "person": "Anne", "kind": "use", "place": "ICU", "matching": ""}
    upload = {"costs": (io.BytesIO(b"Name,Ward,Cost\nAnn,ER,2.5\n"), "costs.csv")}
    response = client.post(f"/instances/{instance_id}/solve", data=form | upload)
    page = Html(response)
    assert response.status_code == 422
    assert 'Condition 1: There is no "Anne" among the Staff. Did you mean "Ann"?' in page.text
    assert page.all("input", name="seed", value="3")
    assert page.all("input", name="person", value="Anne")
    mended = form | {"person": "Ann", "kept_costs": page.all("input", name="kept_costs")[0]["value"]}
    assert options_from_form(client, instance_id, "solve", mended)["costs"] == [["Ann", "ER", 2.5]]


@pytest.mark.parametrize(
    "form",
    [{"best": "cost"}, {"best": "cost", "kept_costs": "[1]"}, {"seed": "-1"}, {"seed": "9" * 5000}, {"limit": "5"}],
    ids=lambda form: str(form)[:40],
)
def test_a_bad_form_starts_nothing(client, database, form):
    assert client.post(f"/instances/{store(database, THREE)}/solve", data=form).status_code == 422
    assert client.get(f"{API}/jobs").json["jobs"] == []


def test_a_double_click_starts_one_job_and_a_changed_form_another(any_database):
    with app_on(any_database) as app:
        client = client_of(app)
        address = f"/instances/{store(any_database, THREE)}/solve"
        first, again, changed = (client.post(address, data={"once": "x", "seed": seed}).location for seed in "001")
    assert first == again != changed


def test_a_new_job_can_start_from_the_options_of_an_earlier_one(client, database):
    conditions = [{"kind": "at", "person": "Bo", "place": "Lab", "matching": 2}]
    job_id = finished(client, database, THREE, "count", seed=4, conditions=conditions)
    (address,) = [a["href"] for a in Html(client.get(f"/jobs/{job_id}")).all("a") if "/enumerate" in a["href"]]
    (form,) = Html(client.get(address)).forms
    options = client.get(API + client.post(address, data=form.fields).location).json["options"]
    assert (options["seed"], options["conditions"]) == (4, conditions)
