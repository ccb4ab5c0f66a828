"""Two planners at one rota: neither silently undoes the other."""

import html
import re

import pytest

from tests.conftest import run_jobs
from tests.webui.rotas.test_pages import kept, words

ANN, BO, CY = ({"kind": "away", "person": person, "period": 2} for person in ("Ann", "Bo", "Cy"))


def replan(rota, *rules, **options):
    return {"instance": 1, "kind": "rota", "rota": rota["id"], "from_period": 2, "rules": {"rules": rules}} | options


def hidden(page):
    return kept(page) | {"based_on": re.search(r'name="based_on" value="(\d+)"', page.text)[1]}


def away_in_draft(desk, rota):
    return sorted(rule["person"] for rule in desk.draft(rota)["inputs"]["rules"]["rules"])


def test_a_change_based_on_an_old_draft_is_refused(desk):
    rota = desk.rota()
    first = replan(rota, ANN, based_on=rota["draft"])
    job = desk.api("POST", "/jobs", first, 202, headers={"Idempotency-Key": "once"})
    run_jobs(desk.database)
    desk.api("POST", "/jobs", replan(rota, BO, based_on=rota["draft"]), 409)
    desk.api("PATCH", "/rotas/1", {"draft": rota["draft"], "based_on": rota["draft"]}, 409)
    assert desk.client.post("/rotas/1/draft", data={"plan": 1, "based_on": 1}).status_code == 409
    assert desk.api("POST", "/jobs", first, 202, headers={"Idempotency-Key": "once"})["id"] == job["id"]
    assert away_in_draft(desk, rota) == ["Ann"]


@pytest.mark.parametrize("based_on", [1, None])
def test_of_two_jobs_from_one_draft_the_later_is_set_aside_and_can_be_redone(desk, based_on):
    rota = desk.rota()
    _, later = (desk.api("POST", "/jobs", replan(rota, rule, based_on=based_on), 202) for rule in (ANN, BO))
    run_jobs(desk.database)
    assert away_in_draft(desk, rota) == ["Ann"]
    assert "The draft changed while this was planned" in desk.api("GET", f"/jobs/{later['id']}")["reason"]
    retry = f"/jobs/{later['id']}/rota/retry"
    desk.submit("/rotas/1/replan", hidden(desk.client.get(retry)) | {"from_period": "2"})
    assert away_in_draft(desk, rota) == ["Ann", "Bo"]


def test_a_queued_replan_that_brings_nothing_builds_on_the_one_before_it(desk):
    rota = desk.rota()
    for body in (replan(rota, ANN), replan(rota) | {"rules": None}):
        desk.api("POST", "/jobs", body, 202)
    run_jobs(desk.database)
    assert (desk.draft(rota)["based_on"], away_in_draft(desk, rota)) == (2, ["Ann"])


def test_a_new_name_does_not_silently_undo_someone_elses_dates(desk):
    desk.rota()

    def seen(page):
        return {"seen": re.search(r'name="seen" value="(\w+)"', page.text)[1]}

    typed = {"title": "Mine", "start": "2027-03-01", "length": "1"} | seen(desk.client.get("/rotas/1/details"))
    desk.api("PATCH", "/rotas/1", {"start": "2027-09-01"})
    refused = desk.client.post("/rotas/1/details", data=typed)
    assert (refused.status_code, "September 2027" in words(refused), 'value="Mine"' in refused.text) == (
        409,
        True,
        True,
    )
    assert desk.api("GET", "/rotas/1")["start"] == "2027-09-01"
    assert desk.client.post("/rotas/1/details", data=typed | seen(refused)).status_code == 303


def test_the_second_form_comes_back_with_both_planners_changes(desk):
    rota = desk.rota(rules={"rules": [CY]})
    opened = hidden(desk.client.get("/rotas/1/replan")) | {"from_period": "2"}
    desk.rota(1, rota=1, from_period=2, rules={"rules": [ANN]})
    typed = {"kept_rules": opened["kept_rules"][:-1] + ', {"kind": "away", "person": "Bo", "period": 2}]', "seed": "7"}
    refused = desk.client.post("/rotas/1/replan", data=opened | typed)
    assert refused.status_code == 409
    assert "They added: Ann is away in April 2027. They removed: Cy is away in April 2027." in words(refused)
    assert re.search(r'name="seed" value="7"', html.unescape(refused.text))
    desk.submit("/rotas/1/replan", hidden(refused) | {"from_period": "2"})
    assert away_in_draft(desk, rota) == ["Ann", "Bo"]


def questions(desk, page):
    """What each button that chooses a plan asks first, by the plan's id."""
    forms = re.findall(
        r'name="plan" value="(\d+)">(?:(?!undo|<button).)*<button([^>]*)>', desk.client.get(page).text, re.DOTALL
    )
    return {int(plan): "".join(re.findall(r'data-confirm="([^"]*)"', button)) for plan, button in forms}


def test_a_plan_that_was_overtaken_warns_of_the_edit_that_it_lacks(desk):
    rota = desk.rota()
    desk.api("POST", "/jobs", replan(rota, ANN), 202)
    moves = {"moves": [{"person": "Bo", "period": 3, "place": None}]}
    edit = desk.api("POST", "/rotas/1/edits", moves, 201)["effects"]["summary"]
    run_jobs(desk.database)
    warning = f"This plan lacks 1 change that the draft has had: {edit}, by hand."
    for page in ("/rotas/1?plan=3", "/rotas/1/changes?plan=3", "/rotas/1/plans"):
        assert warning in questions(desk, page)[3]
    assert warning in words(desk.client.get("/rotas/1?plan=3"))
    assert warning in words(desk.client.post("/rotas/1/draft", data={"plan": 3, "based_on": 2}, follow_redirects=True))
    assert desk.api("PATCH", "/rotas/1", {"draft": 2})["warnings"] == [
        "This plan lacks 1 change that the draft has had: Re-planned from April 2027."
    ]


def test_another_plan_of_a_comparison_warns_only_once_the_draft_has_been_edited(desk):
    rota = desk.rota(mode="all")
    other = next(plan["id"] for plan in rota["plans"] if plan["id"] != rota["draft"])
    assert questions(desk, f"/rotas/1?plan={other}") == {other: ""}
    desk.api("POST", "/rotas/1/edits", {"moves": [{"person": "Bo", "period": 3, "place": None}]}, 201)
    asked = questions(desk, f"/rotas/1/plans?plan={other}")
    assert set(asked) == {1, 2, 3}
    assert all("lacks 1 change" in question for question in asked.values())


@pytest.mark.parametrize("mode", ["all", "both"])
def test_every_plan_of_a_comparison_says_which_edits_and_rules_have_gone(desk, mode):
    desk.rota(rules={"rules": [CY]})
    desk.api("POST", "/rotas/1/edits", {"moves": [{"person": "Cy", "period": 3, "place": None}]}, 201)
    without = desk.api("POST", "/instances/1/versions", {"left": {"remove": ["Cy"]}}, 201)["id"]
    job = desk.job(without, rota=1, mode=mode)
    plans = [desk.api("GET", f"/rotas/1/plans/{plan['id']}") for plan in desk.api("GET", "/rotas/1")["plans"][2:]]
    assert len(plans) == (3 if mode == "all" else 2)
    for plan in plans:
        notes = plan["result"]["notes"]
        assert notes[0] == "Left out, as it names someone who has gone: Cy is away in April 2027."
        assert notes[1].startswith("These changes by hand are left out")
        assert job["result"][plan["mode"]]["notes"] == notes
