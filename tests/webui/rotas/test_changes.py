"""The page that lists what a plan changes."""

from tests.webui.rotas.test_adjusting import edit, matchings
from tests.webui.rotas.test_pages import words
from tests.webui.samples import Html

MONTHS = ["March 2027", "April 2027", "May 2027"]


def clear(desk, person, period):
    edit(desk, [{"person": person, "period": period, "place": None}])


def rows(desk, query=""):
    return Html(desk.client.get(f"/rotas/1/changes{query}")).rows[1:]


def differences(before, after):
    return [
        [person, month, old[person] or "No place", new[person] or "No place"]
        for month, old, new in zip(MONTHS, before, after, strict=True)
        for person in new
        if old[person] != new[person]
    ]


def test_it_lists_every_change_since_the_first_plan_and_can_show_the_last_step(desk):
    desk.rota()
    first = matchings(desk)
    clear(desk, "Ann", 1)
    second = matchings(desk)
    desk.submit("/rotas/1/leaver", {"leaver": "Bo", "leaves_after": 2})
    assert rows(desk) == differences(first, matchings(desk))
    assert "stays as it was in plan 1." in words(desk.client.get("/rotas/1/changes"))
    assert rows(desk, "?last_step=1") == differences(second, matchings(desk)) != rows(desk)


def test_it_compares_with_what_people_were_last_told(desk):
    rota = desk.rota()
    clear(desk, "Ann", 1)
    desk.publish(rota)
    told = matchings(desk)
    clear(desk, "Bo", 2)
    clear(desk, "Cy", 3)
    assert rows(desk) == differences(told, matchings(desk))
    desk.publish(rota)
    assert rows(desk) == differences(told, matchings(desk))
    assert "stays as it was in published version 1." in words(desk.client.get("/rotas/1/changes"))

    told = matchings(desk)
    desk.api("PATCH", "/rotas/1", {"draft": 1})
    assert len(rows(desk)) == 3
    assert rows(desk) == differences(told, matchings(desk))
    assert 'href="/rotas/1/changes"' in desk.client.get("/rotas/1").text


def test_a_rename_is_no_change(desk):
    desk.publish(desk.rota())
    place = matchings(desk)[0]["Ann"]
    clear(desk, "Ann", 1)
    renames = {"left": {"rename": {"Ann": "Anne"}}, "right": {"rename": {place: "Clinic"}}}
    desk.job(desk.api("POST", "/instances/1/versions", renames, 201)["id"], rota=1, from_period=2)
    assert rows(desk) == [["Anne", "March 2027", "Clinic", "No place"]]


def test_a_published_version_keeps_its_renames_for_changes_and_history_when_its_preferences_are_deleted(desk):
    desk.publish(desk.rota())
    told = matchings(desk)
    renamed = desk.api("POST", "/instances/1/versions", {"left": {"rename": {"Ann": "Anne"}}}, 201)["id"]
    desk.job(renamed, rota=1, from_period=2, rules={"rules": [{"kind": "away", "person": "Anne", "period": 3}]})
    desk.api("DELETE", "/instances/1", status=204)
    told = [{"Anne": each["Ann"], "Bo": each["Bo"], "Cy": each["Cy"]} for each in told]
    assert rows(desk) == differences(told, matchings(desk)) != []
    assert desk.draft(desk.rota(renamed, history=[1]))["inputs"]["counted"] == told
