"""Changing the draft by hand, through the API and the pages."""

import re

import pytest

from tests.conftest import run_jobs
from tests.webui.rotas.samples import BROKEN, TAG, awkward
from tests.webui.rotas.test_pages import words
from webui.rotas import limits

FIRST_CHOICES = {"Ann": "ICU", "Bo": "ER", "Cy": "Lab"}
SWAP = [{"person": "ann", "period": 1, "place": "er"}, {"person": "Bo", "period": 1, "place": "ICU"}]
NEVER = {"kind": "never", "person": "Ann", "place": "ER"}
BROKEN_RULE = 'Ann is at ER in March 2027, against "Ann is never at ER".'


def edit(desk, moves=(), status=201, **more):
    return desk.api("POST", "/rotas/1/edits", {"moves": list(moves), **more}, status)


def matchings(desk):
    return desk.api("GET", "/rotas/1/timetable")["matchings"]


def marks(page, person):
    row = re.search(rf">{person}</a></th>(.*?)</tr>", page.text, re.DOTALL)[1]
    return [re.findall(r"is-(\w+)", classes) for classes in re.findall(r'<td class="([^"]*)"', row)]


@pytest.fixture
def rota(desk):
    rota = desk.rota(rules={"rules": [NEVER]}, mode="stable", costs=[["Ann", "ICU", -9], ["Bo", "ICU", 5]], periods=1)
    assert matchings(desk) == [FIRST_CHOICES]
    return rota


def test_an_edit_makes_a_new_draft_with_just_those_changes(desk):
    rota = desk.publish(desk.rota())
    before = matchings(desk)
    swap = [{"person": a, "period": 2, "place": before[1][b]} for a, b in (("Ann", "Bo"), ("Bo", "Ann"))]
    edited = edit(desk, swap, based_on=rota["draft"])
    assert matchings(desk) == [before[0], before[1] | {"Ann": before[1]["Bo"], "Bo": before[1]["Ann"]}, before[2]]
    plan = desk.draft(rota)
    assert (plan["id"], plan["based_on"], plan["adjustment"]) == (
        edited["draft"],
        1,
        "Swapped Ann and Bo in April 2027",
    )
    assert (plan["result"]["optimal"], plan["result"]["repeats"], len(plan["result"]["changes"])) == (False, 2, 2)
    assert desk.api("GET", "/rotas/1/timetable?version=1")["matchings"] == before

    edit(desk, swap, 409, based_on=rota["draft"])
    assert not desk.api("PATCH", "/rotas/1", {"draft": plan["based_on"]})["has_unpublished_changes"]
    assert (matchings(desk), desk.api("GET", "/rotas/1/edits")["edits"]) == (before, [])


def test_a_preview_gives_ranks_rules_and_seats_and_changes_nothing(desk, rota):
    previewed = edit(desk, SWAP[:1], 200, preview=True)
    effects = previewed["effects"]
    assert (previewed["draft"], matchings(desk)) == (rota["draft"], [FIRST_CHOICES])
    assert effects["changes"] == [
        {"period": 1, "person": "Ann", "before": "ICU", "after": "ER", "rank_before": 1, "rank_after": 2}
    ]
    assert [list(each.values()) for each in effects["seats"]] == [[1, "ICU", 1, 0, 1], [1, "ER", 1, 2, 1]]
    assert effects["broken"] == ["ER has 2 people in March 2027, and 1 seat.", BROKEN_RULE]
    assert effects["figures"]["Cost"] == ["-9", "0"]
    edit(desk, SWAP[:1])
    effects = edit(desk, SWAP[1:])["effects"]
    assert (effects["broken"], effects["mended"]) == ([], ["ER has 2 people in March 2027, and 1 seat."])


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({}, "at least one move"),
        ({"moves": [SWAP[0] | {"person": "Anne"}]}, 'Did you mean "Ann"?'),
        ({"moves": [SWAP[0] | {"period": 2}]}, "There is no period 2"),
        ({"moves": [{"person": "Ann", "period": 1}]}, "place"),
        ({"moves": SWAP * 501}, "1000"),
        ({"release": [{"person": "Ann", "period": 1}]}, "Nothing is fixed by hand for Ann"),
    ],
)
def test_a_bad_edit_is_refused_with_its_cause(desk, rota, body, message):
    assert message in desk.api("POST", "/rotas/1/edits", body, 422)["message"]
    assert desk.draft(rota)["id"] == rota["draft"]


def test_a_broken_rule_stays_marked_and_publishing_warns_of_it(desk, rota):
    edit(desk, SWAP)
    for _ in ("edited", "released"):
        grid = desk.client.get("/rotas/1")
        assert ("broken" in marks(grid, "Ann")[0], "broken" in marks(grid, "Bo")[0]) == (True, False)
        assert BROKEN_RULE in words(grid)
        assert BROKEN_RULE in words(desk.client.get("/rotas/1/publish"))
        assert desk.api("GET", "/rotas/1/edits")["warnings"] == desk.publish(rota)["warnings"] == [BROKEN_RULE]
        desk.client.post("/rotas/1/release", data={"based_on": 2, "action": "release", "edit": [0, 1]})
    assert "Set by hand" not in desk.client.get(desk.publish(rota)["link"]).text


def test_the_grid_marks_repeats_unwanted_places_and_waiting_and_sorts_the_worst_off_first(desk):
    desk.rota(periods=2, rules={"rules": [{"kind": "away", "person": "Ann", "period": 2}]})
    places = {("Ann", 1): "ICU", ("Bo", 1): "ICU", ("Bo", 2): "ICU", ("Cy", 1): "Lab", ("Cy", 2): None}
    edited = edit(desk, [{"person": who, "period": period, "place": to} for (who, period), to in places.items()])
    assert edited["effects"]["summary"].startswith("Moved ")
    grid = desk.client.get("/rotas/1?sort=worst")
    assert marks(grid, "Ann") == [["broken", "fixed"], []]
    assert marks(grid, "Bo") == [["broken", "fixed", "unwanted"], ["fixed", "repeat", "unwanted"]]
    assert marks(grid, "Cy") == [["fixed"], ["fixed", "waiting"]]
    assert re.findall(r"why\?person=(\w+)", grid.text) == ["Cy", "Bo", "Ann"]
    assert "ER 0 of 1 seat 0 of 1 seat ICU 2 of 1 seat Ann Bo 1 of 1 seat Bo" in words(
        desk.client.get("/rotas/1?by=place")
    )


def test_the_pages_offer_preview_and_confirm_a_swap_and_go_back_to_the_same_view(desk, rota):
    cell = {"person": "Ann", "period": 1, "view": "by=place"}
    offered = desk.client.get("/rotas/1/adjust", query_string=cell)
    swaps = re.findall(r"Swap with </span>(\w+)(.*?)</a>", offered.text, re.DOTALL)
    assert [(name, "mark-broken" in rest) for name, rest in swaps] == [("Bo", True), ("Cy", False)]
    assert "breaks a rule: “Ann is never at ER”." in words(offered)
    preview = words(desk.client.get("/rotas/1/adjust", query_string=cell | {"swap": "Bo"}))
    assert all(text in preview for text in ("Ann ICU 1st ER 2nd", "Bo ER 1st ICU 3rd", BROKEN_RULE, "Swap anyway"))
    assert (
        desk.client.post("/rotas/1/adjust", data=cell | {"swap": "Bo", "based_on": 1}).location == "/rotas/1?by=place"
    )

    stale = desk.client.post("/rotas/1/adjust", data=cell | {"swap": "Cy", "based_on": 1})
    assert (stale.status_code, "Ann ER 2nd Lab 3rd" in words(stale)) == (409, True)
    assert matchings(desk) == [{"Ann": "ER", "Bo": "ICU", "Cy": "Lab"}]
    desk.client.post("/rotas/1/release", data={"based_on": 2, "action": "undo", "edit": [0, 1]})
    assert (matchings(desk), desk.api("GET", "/rotas/1/edits")["edits"]) == ([FIRST_CHOICES], [])


def test_awkward_names_can_be_swapped_and_stay_text(desk):
    desk.rota(desk.store(awkward()))
    before = matchings(desk)[0]
    cell = {"person": BROKEN.replace("\n", "\r\n"), "period": 1}
    pages = [desk.client.get("/rotas/1/adjust", query_string=cell | more) for more in ({}, {"swap": TAG})]
    pages.append(desk.client.post("/rotas/1/adjust", data=cell | {"swap": TAG, "based_on": 1}, follow_redirects=True))
    pages.append(desk.client.get("/rotas/1?by=place"))
    assert [(page.status_code, TAG in page.text, "<i>" in page.text) for page in pages] == [(200, False, False)] * 4
    assert matchings(desk)[0] == before | {TAG: before[BROKEN], BROKEN: before[TAG]}


def test_a_run_that_was_started_before_an_edit_does_not_undo_it(desk, rota):
    desk.api("POST", "/jobs", {"instance": 1, "kind": "rota", "rota": 1, "seed": 3}, 202)
    edited = edit(desk, SWAP)
    run_jobs(desk.database)
    assert desk.draft(rota)["id"] == edited["draft"]


def test_a_rota_with_huge_lists_is_not_judged_in_the_web_process(desk, rota, monkeypatch):
    monkeypatch.setattr(limits, "_MOST_ENTRIES", 17)
    assert "too long" in edit(desk, SWAP, 422, preview=True)["message"]
    assert desk.client.get("/rotas/1/adjust?person=Ann&period=1").status_code == 422
    assert "/adjust" not in desk.client.get("/rotas/1").text


def test_why_shows_the_persons_own_list_with_what_became_of_each_choice(desk, rota):
    assert (
        "1st ICU Has it in March 2027. 2nd ER A rule says that Ann is never at ER. "
        "3rd Lab Has a choice that is as good or better in March 2027."
    ) in words(desk.client.get("/rotas/1/why?person=ann"))


@pytest.mark.parametrize("again", [{"from_period": 1}, {"mode": "both"}, {"mode": "fair"}])
def test_an_edit_outlasts_replans_and_a_rename_until_it_is_released(desk, rota, again):
    edit(desk, SWAP[:1])
    renamed = desk.api("POST", "/instances/1/versions", {"right": {"rename": {"ER": "A&E"}}}, 201)["id"]
    desk.rota(renamed, rota=1, **again)
    (matching,) = matchings(desk)
    listed = desk.api("GET", "/rotas/1/edits")
    assert (matching["Ann"], {matching["Bo"], matching["Cy"]}) == ("A&E", {"ICU", "Lab"})
    assert listed["edits"] == [{"person": "Ann", "period": 1, "place": "A&E", "was": "ICU"}]
    assert listed["warnings"] == [BROKEN_RULE.replace("ER", "A&E")]

    edit(desk, release=[{"person": "Ann", "period": 1}])
    assert matchings(desk) == [matching]
    desk.rota(renamed, rota=1, from_period=1)
    assert (matchings(desk)[0]["Ann"] != "A&E", desk.api("GET", "/rotas/1/edits")["warnings"]) == (True, [])


def test_a_rule_that_was_broken_by_hand_stays_marked_once_its_period_is_kept(desk):
    desk.rota(rules={"rules": [NEVER]})
    edit(desk, SWAP[:1])
    desk.rota(1, rota=1, from_period=3)
    assert BROKEN_RULE in desk.api("GET", "/rotas/1/edits")["warnings"]
    assert marks(desk.client.get("/rotas/1"), "Ann")[0][:2] == ["broken", "fixed"]
