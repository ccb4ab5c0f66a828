"""What was worked stays, in every form of a rota, when people leave and names change."""

import random

import icalendar
import pytest

from models.instances.store import delete_instance
from tests.stablerota.rota.test_kept_periods import shuffled
from tests.webui.rotas.test_pages import words

NEVER = {"kind": "never", "person": "Ann", "place": "ER"}


def version(desk, instance, **changes):
    return desk.api("POST", f"/instances/{instance}/versions", changes, 201)["id"]


def events(desk, rota, person):
    data = desk.client.get(f"{rota['link']}/rota.ics", query_string={"person": person}).data
    found = icalendar.Calendar.from_ical(data).walk("VEVENT")
    return [(str(event["uid"]), str(event["summary"]), str(event["status"])) for event in found]


def test_a_leaver_and_a_closed_ward_stay_in_the_periods_that_were_worked(desk):
    instance = desk.store()
    rota = desk.publish(desk.rota(instance))
    before = desk.draft(rota)["result"]["matchings"]
    calendar = events(desk, rota, "Ann")
    newer = version(desk, instance, left={"remove": ["Ann"]}, right={"remove": ["Lab"]})
    desk.publish(desk.rota(newer, rota=rota["id"], from_period=3))

    assert desk.api("GET", f"/published/{rota['link'].rpartition('/')[2]}")["matchings"][:2] == before[:2]
    assert events(desk, rota, "Ann") == [*calendar[:2], (*calendar[2][:2], "CANCELLED")]
    first, second = (matching["Ann"] for matching in before[:2])
    assert f"Ann,{first},{second}," in desk.api("GET", "/rotas/1/export.csv").text
    for path in ("/rotas/1", "/rotas/1/print", rota["link"]):
        assert f"Ann {first}" in words(desk.client.get(path))
    assert first in words(desk.client.get("/rotas/1/why?person=Ann"))


@pytest.mark.parametrize("middle_deleted", [False, True])
def test_a_rename_carries_rules_costs_history_and_calendar_events(desk, middle_deleted):
    instance = desk.store()
    earlier = desk.rota(instance, periods=1)
    inputs = {"rules": {"rules": [NEVER], "history": [{"Ann": "ER"}]}, "costs": [["Ann", "ER", 2]]}
    rota = desk.publish(desk.rota(instance, history=[earlier["id"]], **inputs))
    calendar = events(desk, rota, "Ann")
    middle = version(desk, instance, left={"rename": {"Ann": "Anne"}}, right={"rename": {"ER": "A&E"}})
    newest = version(desk, middle, left={"rename": {"Anne": "Annie"}})
    if middle_deleted:
        with desk.database.write() as session:
            delete_instance(session, middle)
    plan = desk.draft(desk.publish(desk.rota(newest, rota=rota["id"], from_period=3)))

    renamed = NEVER | {"person": "Annie", "place": "A&E"}
    assert plan["inputs"]["rules"] == {"rules": [renamed], "history": [{"Annie": "A&E"}]}
    assert (plan["inputs"]["costs"], plan["result"]["changes"]) == ([["Annie", "A&E", 2]], [])
    assert set(plan["inputs"]["counted"][0]) == set(plan["result"]["matchings"][0]) == {"Annie", "Bo", "Cy"}
    # The address that she subscribed to has her old name.
    assert events(desk, rota, "Annie") == events(desk, rota, "Ann") == calendar


def test_a_newcomer_with_someones_former_name_has_events_of_her_own(desk):
    instance = desk.store()
    rota = desk.publish(desk.rota(instance))
    calendar = events(desk, rota, "Ann")
    renamed = version(desk, instance, left={"rename": {"Ann": "Anne"}})
    newest = version(desk, renamed, left={"lists": {"Ann": ["ICU"]}}, capacities={"ICU": 2}, list_back=True)
    desk.publish(desk.rota(newest, rota=rota["id"], from_period=3))
    assert events(desk, rota, "Anne")[:2] == calendar[:2]
    ((uid, _, status),) = events(desk, rota, "Ann")
    assert (uid in {event[0] for event in calendar}, status) == (False, "CONFIRMED")


def test_editing_the_preferences_from_a_rota_returns_to_it_with_the_edit(desk):
    desk.rota(rules={"rules": [NEVER]})
    assert 'href="/instances/1/edit?rota=1"' in desk.client.get("/rotas/1/replan").text
    fields = {"rota": "1", "shown": "0", "name_0": "Anne", "choices_0": "ICU\nER\nLab", "action": "save"}
    page = desk.client.post("/instances/1/edit", data=fields, follow_redirects=True)
    assert (page.request.full_path, "Anne is never at ER" in words(page)) == ("/rotas/1/replan?instance=2", True)


def test_a_rule_a_cost_or_an_edit_that_goes_with_a_leaver_is_named(desk):
    instance = desk.store()
    desk.rota(instance, rules={"rules": [NEVER]}, costs=[["Ann", "ICU", 2]])
    desk.api("POST", "/rotas/1/edits", {"moves": [{"person": "Ann", "period": 3, "place": None}]}, 201)
    newer = version(desk, instance, left={"remove": ["Ann"]})
    form = desk.client.get("/rotas/1/replan")
    desk.rota(newer, rota=1, from_period=3)
    for page in (form, desk.client.get("/rotas/1/changes")):
        assert all(lost in words(page) for lost in ("Ann is never at ER", "Ann at ICU", "Ann at no place"))


@pytest.mark.parametrize("seed", range(4))
def test_no_edit_of_the_preferences_and_replan_changes_what_the_link_says_of_a_kept_period(desk, seed):
    rng = random.Random(seed)
    people = list("abcde")
    places = list("WXYZ")
    instance = desk.store(shuffled(rng, people, places))
    rota = desk.publish(desk.rota(instance, periods=4, mode=rng.choice(["stable", "rotate"]), effort=0))
    first_names = {name: name for name in people + places}
    record = desk.draft(rota)["result"]["matchings"][0]
    calendars = {person: events(desk, rota, person)[:1] for person in people if record[person]}
    for step in range(3):
        changes = {}
        for side, names, others in (("left", people, places), ("right", places, people)):
            gone, renamed, relisted = rng.sample(names, 3)
            lists = {name: rng.sample(others, 2) for name in (relisted, f"new {side} {step}")}
            changes[side] = {"remove": [gone], "rename": {renamed: f"{renamed}'"}, "lists": lists}
            first_names[f"{renamed}'"] = first_names.get(renamed)
        for side, names in (("left", people), ("right", places)):
            removed, renames, lists = changes[side].values()
            names[:] = [renames.get(name, name) for name in dict.fromkeys([*names, *lists]) if name not in removed]
        instance = version(desk, instance, **changes)
        desk.publish(desk.rota(instance, rota=rota["id"], from_period=rng.randint(2, 4)))

        shown = desk.api("GET", f"/published/{rota['link'].rpartition('/')[2]}")["matchings"][0]
        placed = {first_names[who]: first_names[where] for who, where in shown.items() if where}
        assert placed == {who: where for who, where in record.items() if where}
        for person, ((uid, place, status),) in calendars.items():
            assert (uid, place, status) in [
                (id_, at.rstrip("'"), state) for id_, at, state in events(desk, rota, person)
            ]
