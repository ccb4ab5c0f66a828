"""Planning through the API and the worker."""

import pytest

from models.jobs.control import cancel_job
from stablerota.preferences.instance import Instance
from stablerota.rota import Rules, plan_both, plan_rota
from tests.conftest import run_jobs
from tests.webui.rotas.samples import TEAM
from worker.step_context import StepContext

AWAY = {"kind": "away", "person": "Ann", "period": 2}


def rules(*entries):
    return {"rules": list(entries)}


@pytest.mark.parametrize("mode", ["stable", "rotate"])
def test_the_result_is_what_the_library_plans(desk, mode):
    job = desk.job(desk.store(), periods=4, mode=mode, seed=7, rules=rules(AWAY), costs=[["Bo", "ER", 2.5]])
    settings = {"seed": 7, "rules": Rules.from_dict(rules(AWAY)), "costs": {("Bo", "ER"): 2.5}}
    assert job["result"] == plan_rota(Instance.from_dict(TEAM), 4, mode, **settings).to_json()


def test_of_both_modes_the_recommended_one_is_the_draft_until_the_other_is_chosen(desk):
    rota = desk.rota(periods=4, mode="both")
    expected = plan_both(Instance.from_dict(TEAM), 4)
    assert (desk.draft(rota)["mode"], desk.draft(rota)["recommendation"]) == (expected.recommended, expected.reason)
    (other,) = (plan for plan in rota["plans"] if plan["id"] != rota["draft"])
    desk.api("PATCH", f"/rotas/{rota['id']}", {"draft": other["id"]})
    assert desk.draft(rota)["result"] == expected.to_json()[other["mode"]]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, '"periods" is needed'),
        ({"periods": 105}, "104"),
        ({"periods": "3"}, "integer"),
        ({"periods": 3, "mode": "best"}, "rotate"),
        ({"periods": 3, "perods": 3}, "perods"),
        ({"periods": 3, "start": "March"}, "year-month-day"),
        ({"periods": 3, "length": "2 weeks"}, 'needs "start"'),
        ({"periods": 3, "from_period": 2}, 'needs "rota"'),
        ({"periods": 3, "rules": rules(AWAY | {"person": "Anne"})}, 'Did you mean "Ann"'),
        ({"periods": 1, "rules": rules(AWAY)}, "period"),
        ({"periods": 3, "rules": rules({"kind": "never", "person": "Ann"})}, "needs a place"),
        ({"periods": 3, "costs": [["Ann", "Roof", 1]]}, '"Roof"'),
        ({"periods": 3, "costs": [["Ann", "ER", 1], ["Ann", "ER", 2]]}, "twice"),
        ({"periods": 3, "history": [9]}, "no rota 9"),
        ({"check": [{"Di": "ER"}]}, '"Di"'),
        ({"check": [{}], "mode": "stable"}, 'does not go with "mode"'),
    ],
)
def test_a_mistake_is_refused_before_anything_is_queued(desk, options, cause):
    refusal = desk.api("POST", "/jobs", {"instance": desk.store(), "kind": "rota", **options}, 422)
    assert cause in refusal["message"]
    assert desk.api("GET", "/jobs")["jobs"] == []


def test_rules_that_conflict_are_named_with_their_dates(desk):
    options = {"periods": 3, "start": "2027-03-01", "rules": rules(AWAY, AWAY | {"kind": "at", "place": "ER"})}
    message = desk.api("POST", "/jobs", {"instance": desk.store(), "kind": "rota", **options}, 422)["message"]
    assert "Ann is away in April 2027" in message
    assert "Ann is at ER in April 2027" in message


def test_a_job_cancelled_while_it_plans_leaves_no_rota(desk, monkeypatch):
    def cancel(turn, fraction):
        with turn.database.write() as session:
            cancel_job(session, turn.job.id)

    monkeypatch.setattr(StepContext, "progress", cancel)
    assert desk.job(desk.store(), periods=3)["state"] == "cancelled"
    assert desk.api("GET", "/rotas")["rotas"] == []


def test_replanning_keeps_earlier_periods_and_lists_every_change(desk):
    instance = desk.store()
    rota = desk.rota(instance, mode="rotate", seed=3)
    before = desk.draft(rota)["result"]["matchings"]
    again = desk.rota(instance, rota=rota["id"], from_period=2, rules=rules(AWAY))
    plan = desk.draft(again)
    after = plan["result"]["matchings"]
    assert (again["id"], plan["mode"], plan["inputs"]["seed"]) == (rota["id"], "rotate", 3)
    assert (after[0], after[1]["Ann"]) == (before[0], None)
    differences = {
        (t + 1, person) for t in range(3) for person in TEAM["left"] if before[t][person] != after[t][person]
    }
    assert {(change["period"], change["person"]) for change in plan["result"]["changes"]} == differences


def test_replanning_onto_new_preferences_drops_only_what_names_a_leaver(desk):
    never = {"kind": "never", "person": "Bo", "place": "ER"}
    rota = desk.rota(rules=rules(AWAY, never), costs=[["Ann", "ER", 1], ["Cy", "ER", 2]])
    newer = {
        "left": {"Bo": TEAM["left"]["Bo"], "Cy": TEAM["left"]["Cy"], "Di": None},
        "right": dict.fromkeys(TEAM["right"]),
    }
    plan = desk.draft(desk.rota(desk.store(newer), rota=rota["id"], from_period=3))
    assert (plan["inputs"]["rules"]["rules"], plan["inputs"]["costs"]) == ([never], [["Cy", "ER", 2]])
    assert ["Di" in matching for matching in plan["result"]["matchings"]] == [False, False, True]
    assert plan["result"]["matchings"][2]["Di"]
    assert "Ann is away in April 2027" in plan["result"]["notes"][0]
    assert "Ann at ER" in plan["result"]["notes"][1]


def test_a_replan_sent_twice_with_one_key_is_one_job_even_after_it_has_run(desk):
    instance = desk.store()
    body = {"instance": instance, "kind": "rota", "rota": desk.rota(instance)["id"], "from_period": 2}
    first = desk.api("POST", "/jobs", body, 202, headers={"Idempotency-Key": "once"})
    run_jobs(desk.database)
    assert desk.api("POST", "/jobs", body, 202, headers={"Idempotency-Key": "once"})["id"] == first["id"]


def test_a_replan_whose_rota_was_deleted_meanwhile_fails_with_that_reason(desk):
    instance = desk.store()
    rota = desk.rota(instance)
    job = desk.api("POST", "/jobs", {"instance": instance, "kind": "rota", "rota": rota["id"]}, 202)
    desk.api("DELETE", f"/rotas/{rota['id']}", status=204)
    run_jobs(desk.database)
    failed = desk.api("GET", f"/jobs/{job['id']}")
    assert (failed["state"], failed["reason"]) == ("failed", "There is no rota 1. It may have been deleted.")


def test_history_is_what_was_published_and_not_a_later_draft(desk):
    instance = desk.store()
    earlier = desk.publish(desk.rota(instance, periods=2))
    lived = desk.draft(earlier)["result"]["matchings"]
    desk.rota(instance, rota=earlier["id"], periods=1)
    (following,) = desk.draft(desk.rota(instance, periods=1, history=[earlier["id"]]))["result"]["matchings"]
    assert all({lived[0][person], lived[1][person], following[person]} == set(TEAM["right"]) for person in following)


@pytest.mark.parametrize("kind", ["solve", "enumerate"])
def test_a_stored_chain_becomes_a_rota(desk, kind):
    instance = desk.store()
    source = desk.job(instance, kind)
    chain = source["result"] or desk.api("GET", f"/jobs/{source['id']}/chains")["chains"][0]
    assert desk.job(instance, chain={"job": source["id"]})["result"]["matchings"] == chain["matchings"]
    for body in (
        {"chain": {"job": source["id"], "number": 2}},
        {"chain": {"job": source["id"]}, "instance": desk.store()},
    ):
        desk.api("POST", "/jobs", {"instance": instance, "kind": "rota"} | body, 404)


def test_a_rota_made_elsewhere_is_audited_and_not_stored_as_one(desk):
    crowded = {"Ann": "ER", "Bo": "ER", "Cy": "Lab"}
    result = desk.job(desk.store(), check=[crowded, crowded], period_names=["Spring", "Summer"])["result"]
    assert (result["valid"], result["repeats"], result["counts"]["capacity"]) == (False, 3, 2)
    assert "Spring" in result["findings"][0]["message"]
    assert desk.api("GET", "/rotas")["rotas"] == []


def test_why_is_answered_with_the_names_of_the_periods(desk):
    path = f"/rotas/{desk.rota(rules=rules(AWAY))['id']}/why?person=Ann"
    assert "Ann is away in April 2027" in desk.api("GET", f"{path}&place=ER&period=2")["answer"]
    assert "Ann" in desk.api("GET", path)["answer"]
    assert "or neither" in desk.api("GET", f"{path}&place=ER", status=422)["message"]


def test_a_new_rule_about_a_period_that_stays_is_refused_and_not_ignored(desk):
    instance = desk.store()
    body = {"instance": instance, "kind": "rota", "rota": desk.rota(instance)["id"], "rules": rules(AWAY)}
    assert "Ann is away in April 2027" in desk.api("POST", "/jobs", body | {"from_period": 3}, 422)["message"]
