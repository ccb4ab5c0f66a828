"""A share covers one version, and what comes after a share is withdrawn stays private."""

import pytest

from tests.support.web import log_in
from tests.webui.rotas.conftest import Desk
from tests.webui.rotas.test_pages import words

SECRET = {"left": {"lists": {"Zelda": ["ICU"]}}}


@pytest.fixture
def owner(planner):
    """Has the instance 1."""
    desk = Desk(planner)
    desk.store(owner_id=planner.user.id)
    return desk


@pytest.fixture
def colleague(app, owner):
    return Desk(log_in(app, "colleague", planner=True))


@pytest.mark.parametrize("is_withdrawn", [True, False])
def test_a_rota_does_not_follow_its_preferences_into_a_version_that_is_not_shared(owner, colleague, is_withdrawn):
    owner.api("POST", "/instances/1/shares", {"name": "colleague"}, 201)
    rota = colleague.rota(1)
    if is_withdrawn:
        owner.api("DELETE", f"/instances/1/shares/{colleague.client.user.id}", status=204)
    private = owner.api("POST", "/instances/1/versions", SECRET, 201)["id"]

    pages = [colleague.client.get(f"/rotas/1/{page}", follow_redirects=True) for page in ("replan", "preferences")]
    pages.append(colleague.submit("/rotas/1/leaver", {"leaver": "Ann", "leaves_after": 1}))
    pages.append(colleague.submit("/rotas/1/joiner", {"joiner": "Di", "joins_from": 2}))
    pages.append(colleague.client.post("/rotas/1/next", follow_redirects=True))
    for page in pages:
        assert (page.status_code, "Zelda" in page.text, "newer" in words(page)) == (200, False, False)
    assert "Zelda" not in colleague.draft(rota)["result"]["matchings"][-1]
    colleague.api("GET", f"/instances/{private}/export", status=404)
    owner.api("DELETE", f"/instances/{private}", status=204)


def test_a_second_planner_is_told_of_the_owners_newer_version_and_gets_it_once_it_is_shared(owner, colleague):
    owner.rota(1)
    owner.api("POST", "/rotas/1/shares", {"name": "colleague", "access": "plan"}, 201)
    owner.api("POST", "/instances/1/versions", SECRET, 201)
    page = colleague.client.get("/rotas/1/replan")
    assert ("Zelda" in page.text, "newer preferences, which are not shared with you" in words(page)) == (False, True)
    owner.api("POST", "/instances/2/shares", {"name": "colleague"}, 201)
    page = colleague.client.get("/rotas/1/replan")
    assert ("Zelda" in page.text, "not shared with you" in words(page)) == (True, False)


def test_a_paused_replan_cannot_be_resumed_by_someone_who_no_longer_plans_the_rota(owner, colleague):
    owner.rota(1)
    owner.api("POST", "/rotas/1/shares", {"name": "colleague", "access": "plan"}, 201)
    job = colleague.api("POST", "/jobs", {"instance": 1, "kind": "rota", "rota": 1, "from_period": 2}, 202)["id"]
    colleague.api("POST", f"/jobs/{job}/pause", {})
    owner.api("DELETE", f"/rotas/1/shares/{colleague.client.user.id}", status=204)
    colleague.api("POST", f"/jobs/{job}/resume", {}, 404)
    assert colleague.client.post(f"/jobs/{job}/resume").status_code == 404
    assert colleague.api("GET", f"/jobs/{job}")["state"] == "paused"


@pytest.mark.parametrize("who", ["admin", "owner"])
def test_nobody_who_replans_a_rota_opens_a_private_version_to_its_owner_unasked(admin, owner, colleague, who):
    owner.api("POST", "/instances/1/shares", {"name": "colleague"}, 201)
    colleague.rota(1)
    colleague.api("POST", "/rotas/1/shares", {"name": "planner", "access": "plan"}, 201)
    private = owner.api("POST", "/instances/1/versions", SECRET, 201)["id"]
    desk = Desk(admin) if who == "admin" else owner
    warning = "is not shared with the owner of this rota"
    assert warning in words(desk.submit("/rotas/1/leaver", {"leaver": "Ann", "leaves_after": 1}))
    job = desk.api("POST", "/jobs", {"kind": "rota", "rota": 1, "from_period": 2}, 202)
    assert (job["instance"], warning in job["warnings"][0]) == (1, True)
    colleague.api("GET", f"/instances/{private}/export", status=404)


def test_two_planners_edits_of_one_version_are_both_kept(owner, colleague):
    rota = owner.rota(1)
    owner.api("POST", "/rotas/1/shares", {"name": "colleague", "access": "plan"}, 201)
    owner.api("POST", "/instances/1/versions", SECRET, 201)
    colleague.api("POST", "/instances/1/versions", {"left": {"lists": {"Di": ["ER"]}}}, 201)
    assert "not shared with you" in words(colleague.submit("/rotas/1/leaver", {"leaver": "Ann", "leaves_after": 1}))
    owner.job(None, rota=1, from_period=2)
    assert list(owner.draft(rota)["result"]["matchings"][-1]) == ["Ann", "Bo", "Cy", "Di", "Zelda"]


def test_a_history_that_is_no_longer_shared_counts_as_it_did(owner, colleague):
    hidden = owner.rota(1, periods=2)
    for address in ("/instances/1", "/rotas/1"):
        owner.api("POST", f"{address}/shares", {"name": "colleague"}, 201)
    own = colleague.rota(1, periods=1)
    rota = colleague.rota(1, history=[hidden["id"], own["id"]])
    before = colleague.draft(rota)["inputs"]["counted"]

    owner.api("DELETE", f"/rotas/1/shares/{colleague.client.user.id}", status=204)
    owner.api("PATCH", "/rotas/1", {"title": "A private title"})
    move = {"moves": [{"person": "Bo", "period": 1, "place": None}]}
    owner.api("POST", "/rotas/1/edits", move, 201)
    colleague.api("POST", "/rotas/2/edits", move, 201)
    assert "A private title" not in colleague.client.get("/rotas/3/replan").text
    colleague.job(1, rota=3, from_period=2)
    owner.api("POST", "/rotas/1/shares", {"name": "colleague"}, 201)
    assert colleague.draft(rota)["inputs"]["counted"] == [*before[:2], before[2] | {"Bo": None}]


def test_the_next_rota_says_when_it_cannot_count_a_history_of_this_one(owner, colleague):
    owner.rota(1, history=[owner.rota(1)["id"]])
    owner.api("POST", "/rotas/2/shares", {"name": "colleague", "access": "plan"}, 201)
    assert "no longer counts" in words(colleague.client.post("/rotas/2/next", follow_redirects=True))
