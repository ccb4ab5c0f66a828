"""A leaver, a joiner and the next rota, each in one step."""

import json
import re

import pytest

from stablerota.preferences.instance import Instance
from stablerota.publishing import Schedule
from tests.webui.rotas.samples import TEAM
from tests.webui.rotas.test_adjusting import edit, matchings
from tests.webui.rotas.test_pages import kept, words
from webui.rotas.planning.following import next_schedule

ROOMY = Instance.from_dict(TEAM | {"capacities": {"ICU": 2}, "groups": {"left": {"Juniors": ["Cy"]}}})
NEVER = {"kind": "never", "person": "Juniors", "place": "Lab"}


def test_a_leaver_keeps_her_past_and_can_change_her_mind(desk):
    rota = desk.rota()
    before = matchings(desk)
    edit(desk, [{"person": "Ann", "period": period, "place": before[period - 1]["Ann"]} for period in (1, 3)])
    page = desk.submit("/rotas/1/leaver", {"leaver": "Ann", "leaves_after": 1, "based_on": 2})
    assert "released, as the person is not there then: Ann in May 2027" in words(page)
    assert (matchings(desk)[0], [each["Ann"] for each in matchings(desk)[1:]]) == (before[0], [None, None])
    assert ([each["period"] for each in desk.api("GET", "/rotas/1/edits")["edits"]]) == [1]
    assert words(desk.client.get("/rotas/1")).count("Has left") == 2

    desk.submit("/rotas/1/leaver", {"leaver": "Ann", "leaves_after": 2})
    assert [bool(each["Ann"]) for each in matchings(desk)] == [True, True, False]
    assert desk.draft(rota)["inputs"]["rules"]["rules"] == [{"kind": "leaves", "person": "Ann", "period": 2}]


@pytest.mark.parametrize("ranking", ["", "lab\r\nicu"])
def test_a_joiner_gets_places_from_then_on_and_was_not_waiting_before(desk, ranking):
    rota = desk.rota(desk.store(ROOMY), rules={"rules": [NEVER]}, mode="rotate", periods=2)
    before = matchings(desk)
    desk.submit("/rotas/1/joiner", {"joiner": " Di ", "joins_from": 2, "ranking": ranking, "group": "Juniors"})
    first, second = matchings(desk)
    assert (first, second["Di"] in ("ICU", "ER")) == (before[0] | {"Di": None}, True)
    assert "Di Not yet joined" in words(desk.client.get("/rotas/1"))
    assert desk.client.application.extensions["stablerota"].instance(2).left.named_groups == {"Juniors": ["Cy", "Di"]}
    assert "Di" not in desk.draft(desk.rota(2, history=[rota["id"]]))["inputs"]["counted"][0]


@pytest.mark.parametrize(
    ("path", "fields", "status", "message"),
    [
        ("joiner", {"joiner": "ann", "joins_from": 2}, 422, "Ann is on this rota already"),
        ("joiner", {"joiner": "Di", "joins_from": 2, "ranking": "ICV"}, 422, "ICV"),
        ("joiner", {"joiner": "Di", "joins_from": 4}, 422, "the first period that they work"),
        ("joiner", {"joiner": "Di", "joins_from": 2, "based_on": 7}, 409, "The draft has changed"),
        ("leaver", {"leaves_after": 1}, 422, "Choose who leaves"),
        ("leaver", {"leaver": "Ann", "leaves_after": 3}, 422, "the last period that they work"),
    ],
)
def test_a_mistake_keeps_what_was_typed_and_stores_nothing(desk, path, fields, status, message):
    desk.rota()
    page = desk.client.post(f"/rotas/1/{path}", data=fields)
    assert (page.status_code, message in words(page)) == (status, True)
    assert f'name="joiner" value="{fields.get("joiner", "")}"' in page.text
    assert [len(desk.api("GET", f"/{what}")[what]) for what in ("instances", "jobs")] == [1, 1]


def test_a_leaver_takes_the_rules_that_place_her_later_with_her(desk):
    rules = [{"kind": "at", "person": "Ann", "place": "ER", "period": [1, 3]}]
    rota = desk.rota(
        desk.store(ROOMY),
        rules={"rules": [*rules, {"kind": "at", "person": ["Ann", "Bo"], "place": "ICU", "period": 2}]},
    )
    page = desk.submit("/rotas/1/leaver", {"leaver": "Ann", "leaves_after": 1})
    assert "no longer apply to Ann: Ann is at ER in May 2027" in words(page)
    left = [(rule["kind"], rule["person"], rule["period"]) for rule in desk.draft(rota)["inputs"]["rules"]["rules"]]
    assert left == [("at", "Ann", 1), ("at", "Bo", 2), ("leaves", "Ann", 1)]


def juniors_at_the_icu(desk, juniors, period):
    instance = Instance.from_dict(TEAM | {"capacities": {"ICU": 3}, "groups": {"left": {"Juniors": juniors}}})
    rule = {"kind": "at", "person": "Juniors", "place": "ICU", "period": period}
    return desk.rota(desk.store(instance), rules={"rules": [rule]})


def placing_rules(desk, rota):
    rules = desk.draft(rota)["inputs"]["rules"]["rules"]
    return [(rule["person"], rule["period"]) for rule in rules if rule["kind"] == "at"]


@pytest.mark.parametrize(
    ("juniors", "later"), [(["Cy"], []), (["Bo", "Cy"], [("Bo", 3)]), (["Ann", "Bo", "Cy"], [(["Ann", "Bo"], 3)])]
)
def test_a_later_rule_for_a_leavers_group_goes_on_for_the_others(desk, juniors, later):
    rota = juniors_at_the_icu(desk, juniors, [1, 3])
    page = desk.submit("/rotas/1/leaver", {"leaver": "Cy", "leaves_after": 1})
    assert "no longer apply to Cy: Juniors" in words(page)
    assert placing_rules(desk, rota) == [("Juniors", 1), *later]
    assert matchings(desk)[2]["Cy"] is None


def test_an_earlier_rule_for_a_joiners_group_does_not_stop_later_replans(desk):
    rota = juniors_at_the_icu(desk, ["Cy"], [1, 3])
    desk.submit("/rotas/1/joiner", {"joiner": "Di", "joins_from": 2, "group": "Juniors"})
    assert placing_rules(desk, rota) == [("Cy", 1), ("Juniors", 3)]
    assert desk.job(2, rota=1, from_period=1)["state"] == "done"
    assert [each["Di"] for each in matchings(desk)[::2]] == [None, "ICU"]


@pytest.mark.parametrize("deleted", ["/rotas/2", "/instances/2"])
@pytest.mark.parametrize(
    ("path", "fields"),
    [("leaver", {"leaver": "Ann", "leaves_after": 1}), ("joiner", {"joiner": "Di", "joins_from": 2})],
)
def test_a_history_that_was_deleted_no_longer_counts_and_stops_nothing(desk, path, fields, deleted):
    rota, _, stays = (desk.rota(periods=periods) for periods in (3, 2, 1))
    desk.rota(1, rota=1, history=[2, stays["id"]])
    desk.api("DELETE", deleted, status=204)
    assert "has been deleted or is not open to you, and no longer counts" in words(
        desk.submit(f"/rotas/1/{path}", fields)
    )
    inputs = desk.draft(rota)["inputs"]
    assert (inputs["history"], len(inputs["counted"])) == ([stays["id"]], 1)


def test_a_joiner_whom_the_rules_refuse_leaves_no_version_behind(desk):
    instance = Instance.from_dict(TEAM | {"groups": {"left": {"Juniors": ["Cy"]}}})
    desk.rota(desk.store(instance), rules={"rules": [{"kind": "at", "person": "Juniors", "place": "ICU", "period": 3}]})
    page = desk.client.post("/rotas/1/joiner", data={"joiner": "Di", "joins_from": 2, "group": "Juniors"})
    assert (page.status_code, "ICU" in words(page)) == (422, True)
    assert len(desk.api("GET", "/instances")["instances"]) == 1


def test_the_next_rota_has_the_people_rules_and_history_of_this_one(desk):
    away = {"kind": "away", "person": "Bo", "period": 1}
    earlier = desk.rota(desk.store(ROOMY), periods=1)
    desk.rota(1, title="Wards 2027", start="2027-10-01", history=[earlier["id"]], rules={"rules": [NEVER, away]})
    desk.submit("/rotas/2/leaver", {"leaver": "Ann", "leaves_after": 2})
    desk.submit("/rotas/2/joiner", {"joiner": "Di", "joins_from": 3})
    form = desk.client.post("/rotas/2/next", follow_redirects=True)
    assert "Left out, as it names a period: Bo is away in October 2027." in words(form)
    assert json.loads(kept(form)["kept_rules"]) == [NEVER]
    fields = dict(re.findall(r'name="(title|start|periods)" value="([^"]*)"', form.text))
    assert fields == {"title": "Wards 2028", "start": "2028-01-01", "periods": "3"}
    history = re.findall(r'name="history" value="(\d+)"\s+checked', form.text)
    desk.submit(form.request.path, kept(form) | fields | {"length": 1, "history": history})
    plan = desk.draft({"id": 3})
    assert (list(plan["result"]["matchings"][0]), len(plan["inputs"]["counted"])) == (["Bo", "Cy", "Di"], 4)


def test_terms_come_round_a_year_later():
    terms = Schedule.of_dates(
        [("2026-09-07", "2027-02-28"), ("2027-03-01", "2027-07-16")], ["Winter 2026/27", "Summer"]
    )
    assert next_schedule(terms, 2).to_dict() == {
        "dates": [["2027-09-07", "2028-02-29"], ["2028-03-01", "2028-07-16"]],
        "names": ["Winter 2027/28", "Summer"],
    }


def test_the_rotas_page_leads_to_the_editor_and_back(desk):
    desk.rota()
    assert 'href="/rotas/1/preferences"' in desk.client.get("/rotas/1").text
    newer = desk.api("POST", "/instances/1/versions", {"capacities": {"ICU": 2}}, 201)["id"]
    assert desk.client.get("/rotas/1/preferences").location == f"/instances/{newer}/edit?rota=1"


def test_a_leaver_who_would_join_again_is_told_how(desk):
    desk.rota()
    desk.submit("/rotas/1/joiner", {"joiner": "Di", "joins_from": 1})
    desk.submit("/rotas/1/leaver", {"leaver": "Di", "leaves_after": 1})
    page = desk.client.post("/rotas/1/joiner", data={"joiner": "Di", "joins_from": 3})
    assert (page.status_code, "Di has left by then. To bring them back" in words(page)) == (422, True)


@pytest.mark.parametrize("last_choice", [False, True])
def test_the_form_for_a_joiner_says_what_becomes_of_places_that_are_left_out(desk, last_choice):
    desk.rota(last_choice=last_choice)
    assert ("Those left out are never given" in desk.client.get("/rotas/1").text) != last_choice
