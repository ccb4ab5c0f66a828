"""Drafts, links and versions."""

import io
import zipfile
from datetime import date

import icalendar
import pytest

from models.errors import ConflictError, NotFoundError
from models.instances.store import delete_instance
from models.jobs.control import delete_job
from models.rotas import store as rotas
from stablerota.publishing import Schedule
from tests.conftest import run_jobs, store
from tests.webui.rotas.samples import TEAM
from webui.rotas import limits
from worker.submit import submit

ANN_AWAY = {"rules": [{"kind": "away", "person": "Ann", "period": 3}]}


def public_json(client, rota):
    return client.get(rota["link"].replace("/published", "/api/v1/published"))


def events(client, rota):
    return icalendar.Calendar.from_ical(client.get(f"{rota['link']}/rota.ics?person=Ann").data).walk("VEVENT")


def test_a_rota_is_a_draft_without_a_link_until_it_is_published(desk, client):
    rota = desk.rota()
    assert (rota["state"], rota["link"], rota["versions"]) == ("draft", None, [])
    published = desk.publish(rota)
    assert len(published["link"].rpartition("/")[2]) == 32
    assert public_json(client, published).json["matchings"] == desk.draft(rota)["result"]["matchings"]
    assert desk.publish(rota) == published


def test_the_link_shows_a_replan_only_once_it_is_published_and_the_old_version_is_kept(desk, client):
    instance = desk.store()
    rota = desk.publish(desk.rota(instance))
    first = public_json(client, rota).json
    first_events = events(client, rota)
    assert desk.rota(instance, rota=rota["id"], from_period=3, rules=ANN_AWAY)["has_unpublished_changes"]
    desk.api("PATCH", f"/rotas/{rota['id']}", {"title": "Renamed", "length": "2 weeks"})
    assert public_json(client, rota).json == first

    assert desk.publish(rota)["link"] == rota["link"]
    second = public_json(client, rota).json
    second_events = events(client, rota)
    assert (second["version"], second["title"], second["matchings"][2]["Ann"]) == (2, "Renamed", None)
    assert desk.api("GET", f"/rotas/{rota['id']}/timetable?version=1") == first
    assert [event["uid"] for event in second_events] == [event["uid"] for event in first_events]
    assert [(event["sequence"], event["status"]) for event in second_events] == [(2, "CONFIRMED")] * 2 + [
        (2, "CANCELLED")
    ]
    assert second_events[1]["dtstart"].dt == date(2027, 3, 15)


def test_a_revoked_link_never_works_again(desk, client):
    rota = desk.publish(desk.rota())
    assert desk.api("POST", f"/rotas/{rota['id']}/revoke", {})["state"] == "withdrawn"
    again = desk.publish(rota)
    for tail in ("", "?person=Ann", "/print", "/rota.csv", "/rota.ics?person=Ann"):
        assert (client.get(rota["link"] + tail).status_code, client.get(again["link"] + tail).status_code) == (404, 200)
    assert (public_json(client, rota).status_code, len(again["versions"])) == (404, 1)


def test_a_draft_that_changed_since_it_was_seen_is_not_published(desk):
    instance = desk.store()
    rota = desk.rota(instance)
    desk.rota(instance, rota=rota["id"], seed=1)
    desk.api("POST", f"/rotas/{rota['id']}/publish", {"plan": rota["draft"]}, 409)
    assert desk.api("GET", f"/rotas/{rota['id']}")["versions"] == []


def test_nothing_behind_the_link_depends_on_anyones_rankings(desk, client):
    """The same assignments from opposite rankings, in another order and by another mode, look exactly the same."""
    reverse = TEAM | {
        side: {name: TEAM[side][name][::-1] for name in reversed(TEAM[side])} for side in ("left", "right")
    }
    pins = [
        {"kind": "at", "person": person, "place": places[0], "period": [1, 2, 3]}
        for person, places in TEAM["left"].items()
    ]

    def everything(instance, mode):
        rota = desk.publish(desk.rota(desk.store(instance), mode=mode, rules={"rules": pins}))
        tails = ("", "?by=place", "?person=Bo", "/print", "/print?by=place", "/rota.csv", "/rota.csv?layout=places")
        texts = [public_json(client, rota).text, *(client.get(rota["link"] + tail).text for tail in tails)]
        with zipfile.ZipFile(io.BytesIO(client.get(f"{rota['link']}/rota.xlsx").data)) as book:
            texts += [book.read(name).decode() for name in book.namelist() if name.startswith("xl/")]
        texts += [event["summary"] + event["description"] for event in events(client, rota)]
        lines = "\n".join(texts).replace(rota["link"].rpartition("/")[2], "").splitlines()
        return [line for line in lines if "<time" not in line]

    assert everything(TEAM, "stable") == everything(reverse, "rotate")


def test_the_link_is_kept_out_of_search_engines_and_cannot_reach_other_versions(desk, client):
    rota = desk.publish(desk.rota())
    desk.api("PATCH", f"/rotas/{rota['id']}", {"title": "Second"})
    desk.publish(rota)
    response = client.get(f"{rota['link']}/rota.csv?version=1")
    assert response.headers["X-Robots-Tag"] == "noindex, nofollow"
    assert response.headers["Content-Disposition"] == "attachment; filename=Second-version-2.csv"


def test_files_and_printouts_are_called_a_draft_only_while_they_differ_from_what_is_published(desk):
    def labels():
        header = desk.api("GET", "/rotas/1/export.csv").headers["Content-Disposition"]
        return header.partition("Team-")[2], "Draft: 3 periods" in desk.client.get("/rotas/1/print").text

    rota = desk.rota()
    assert labels() == ("draft.csv", True)
    desk.publish(rota)
    assert labels() == ("version-1.csv", False)
    desk.api("PATCH", "/rotas/1", {"length": "2 weeks"})
    assert labels() == ("draft.csv", True)


def test_dates_can_be_taken_away_and_then_there_is_no_calendar(desk):
    path = f"/rotas/{desk.rota()['id']}"
    assert desk.api("PATCH", path, {"start": None})["length"] is None
    assert "start date" in desk.api("GET", f"{path}/export.ics?person=Ann", status=422)["message"]
    desk.api("PATCH", path, {"title": "Lost", "start": "soon"}, 422)
    assert desk.api("GET", path)["title"] == "Team"


def test_a_file_too_large_to_write_in_a_request_is_refused_with_an_alternative(desk, monkeypatch):
    monkeypatch.setitem(limits._MOST_IN_FORM, "zip", 8)
    assert "CSV" in desk.api("GET", f"/rotas/{desk.rota()['id']}/export.zip", status=422)["message"]


def test_versions_outlive_the_job_and_the_instance_but_not_the_rota(any_database):
    instance = store(any_database, TEAM)
    job = submit(any_database, instance, "rota", {"periods": 2, "title": "A\0B"})
    run_jobs(any_database)
    with any_database.read() as session:
        (seen,) = rotas.list_rotas(session, job=job.id, instance=instance)
        assert not rotas.list_rotas(session, instance=instance + 1)
    with any_database.write() as session:
        rotas.publish(session, seen, b"packed", "admin")
    with any_database.write() as session:
        delete_job(session, job.id)
    with any_database.write() as session:
        assert rotas.get_rota(session, seen.id).draft.job_id is None
        delete_instance(session, instance)
    with any_database.read() as session:
        rota = rotas.rota_with_link(session, rotas.get_rota(session, seen.id).link_token)
    assert (rota.plans, [each.version for each in rota.publications]) == ([], [1])
    with any_database.write() as session:
        rotas.delete_rota(session, rota.id)
        with pytest.raises(NotFoundError):
            rotas.load_timetable(session, rota.latest)


def test_a_timetable_made_before_the_dates_changed_is_not_published(any_database):
    submit(any_database, store(any_database, TEAM), "rota", {"periods": 2})
    run_jobs(any_database)
    with any_database.read() as session:
        (seen,) = rotas.list_rotas(session)
    with any_database.write() as session:
        rotas.reschedule(session, seen.id, Schedule(date(2027, 3, 1)))
    with pytest.raises(ConflictError), any_database.write() as session:
        rotas.publish(session, seen, b"packed", "admin")
