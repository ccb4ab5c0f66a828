import json

import pytest
from playwright.sync_api import expect

from tests.support.accessibility import check_page
from tests.webui.rotas.conftest import Desk
from tests.webui.rotas.test_pages import words

LISTS = {
    "left": {"Ann": ["ER", "ICU"], "Bo": ["ICU", "ER"], "Lee, Cy": ["ER"]},
    "right": {"ER": None, "ICU": None},
    "groups": {"left": {"Seniors": ["Ann", "Bo"]}},
    "periods": {"2": {"left": {"Ann": ["ICU"], "Bo": []}}},
}
SENIORS = {"group_left": ["a", "b"], "group_name_a": "Seniors", "group_ticked_a": ["0", "1"], "group_save": ""}


@pytest.fixture
def desk(admin):
    desk = Desk(admin)
    desk.store(LISTS)
    return desk


@pytest.mark.parametrize(
    ("typed", "groups"),
    [
        ({"group_name_a": "Old hands", "group_ticked_a": "1"}, {"Old hands": ["Bo"]}),
        ({"group_ticked_a": [], "group_written_a": "lee, cy\r\nBo"}, {"Seniors": ["Lee, Cy", "Bo"]}),
        ({"group_remove_a": "on", "group_name_b": "New", "group_ticked_b": "2"}, {"New": ["Lee, Cy"]}),
    ],
)
def test_groups_are_added_changed_renamed_and_removed(desk, typed, groups):
    assert desk.client.post("/instances/1/groups", data=SENIORS | typed).location == "/instances/2#groups"
    assert desk.api("GET", "/instances/2/export") == LISTS | {"groups": {"left": groups}}


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ({"group_name_b": "ann", "group_ticked_b": "0"}, "also the name of one of the People"),
        ({"group_name_b": "Seniors", "group_ticked_b": "0"}, "already a group"),
        ({"group_name_b": "New"}, "Choose the members"),
        ({"group_ticked_b": "0"}, "needs a name"),
        ({"group_name_b": "New", "group_written_b": "Zed"}, "Zed"),
        ({"group_name_b": "New", "group_ticked_b": "3"}, "other preferences"),
    ],
)
def test_a_bad_group_is_refused_with_its_cause(desk, typed, cause):
    refused = desk.client.post("/instances/1/groups", data=SENIORS | typed)
    assert (refused.status_code, cause in words(refused)) == (422, True)
    assert len(desk.api("GET", "/instances")["instances"]) == 1


def test_lists_by_period_are_shown_and_survive_other_edits(desk):
    assert "In period 2: 1 ICU" in words(desk.client.get("/instances/1"))
    row = {"shown": "0", "name_0": "Anne", "choices_0": "ER\nICU", "period_0": ["2", ""], "then_0": ["ICU", ""]}
    desk.client.post("/instances/1/edit", data=row | {"action": "save"})
    assert desk.api("GET", "/instances/2/export") == json.loads(json.dumps(LISTS).replace("Ann", "Anne"))


def test_a_run_says_that_it_uses_the_main_lists(desk):
    stored = desk.api("POST", "/instances", LISTS, 201)
    job = desk.job(stored["id"], "solve")
    pages = (desk.client.get(path).text for path in (f"/jobs/{job['id']}", f"/instances/{stored['id']}/count"))
    assert all("use the main lists" in text for text in (stored["notes"][-1], *pages))


def test_lists_by_period_are_added_and_removed(desk):
    row = {"shown": "0", "name_0": "Ann", "choices_0": "ER\nICU", "main_0": "2", "action": "save"}
    for period, cause in (("", "Say which period"), ("x", "period")):
        refused = desk.client.post("/instances/1/edit", data=row | {"period_0": ["2", period], "then_0": ["ICU", "ER"]})
        assert (refused.status_code, cause in words(refused).partition("Find a name")[0]) == (422, True)
    desk.client.post("/instances/1/edit", data=row | {"period_0": ["2", "3"], "then_0": ["ICU", "ER"]})
    periods = {"2": {"left": {"Bo": []}}, "3": {"left": {"Ann": ["ER"]}}}
    assert desk.api("GET", "/instances/2/export")["periods"] == periods


def test_the_api_edits_groups_and_lists_by_period(desk):
    changes = {"left": {"groups": {"Seniors": None}, "periods": {"Ann": {}}}, "right": {"groups": {"Acute": ["ER"]}}}
    desk.api("POST", "/instances/1/versions", changes, 201)
    after = {"groups": {"right": {"Acute": ["ER"]}}, "periods": {"2": {"left": {"Bo": []}}}}
    assert desk.api("GET", "/instances/2/export") == LISTS | after


@pytest.mark.slow
def test_groups_are_edited_in_the_middle_of_planning_and_nothing_typed_is_lost(page, served):
    page.goto(f"/instances/{served.api('/instances', LISTS)['id']}/rota")
    page.get_by_label("Name of the rota").fill("Spring")
    page.get_by_label("New rule").select_option("apart")
    page.locator("#person").select_option("Seniors")
    page.get_by_role("button", name="Add the rule").click()
    page.get_by_label("New rule").select_option("visits")
    page.get_by_label("At least").fill("1")
    page.get_by_role("button", name="Edit the groups").click()

    page.get_by_role("group", name="Seniors").get_by_label("Name").fill("Old hands")
    new = page.get_by_role("group", name="New group of the Places")
    new.get_by_label("Name of a new group").fill("Acute")
    new.get_by_label("ICU").check()
    check_page(page)
    page.get_by_role("button", name="Save the groups").click()

    expect(page.get_by_label("Name of the rota")).to_have_value("Spring")
    page.locator("#place").select_option("Acute")
    page.get_by_role("button", name="Add the rule").click()
    expect(page.locator(".rules li > span:first-child")).to_have_text(
        ["No two of Old hands share a place in any period.", "Everyone spends at least 1 period at Acute."]
    )
