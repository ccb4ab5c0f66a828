"""The figures and sentences on a plan's pages are true of that plan, also if an earlier release stored it."""

import re

import pytest

from models.jobs.control import get_job
from models.rotas.store import load_plan
from tests.webui.rotas.test_adjusting import marks
from tests.webui.rotas.test_pages import words
from tests.webui.samples import finished

PLACES = {"A": None, "B": None, "C": None}
# Cy gave no answer, and Bo gave none for period 2.
LISTS = {
    "left": {"Ann": ["A", "B", "C"], "Bo": ["B", "C", "A"], "Cy": ["*"]},
    "right": PLACES,
    "periods": {"2": {"left": {"Bo": ["*"]}}},
}
ALIKE = {"left": {"Ann": ["A", "B", "C"], "Bo": ["A", "B", "C"]}, "right": PLACES}
TWICE_AT_C = {"rules": [{"kind": "visits", "person": "Ann", "place": "C", "min": 2}]}
OLD_NOTES = [
    "The search could not prove that it has the fewest repeats. More effort may find a better rota.",
    "The number of repeats is 280, which is within 318% of the best: no rota that is as good on the earlier aims has "
    "less than 67.",
]


def page(desk, path):
    return words(desk.client.get(path, follow_redirects=True))


def cells(desk, path, person):
    """The style and the note of each cell in a person's row."""
    row = re.search(rf">{person}(?:</a>)?</th>(.*?)</tr>", desk.client.get(path).text, re.DOTALL)[1]
    return re.findall(r'<td class="(rank-\d)?.*?<small>(.*?)</small>', row, re.DOTALL)


def as_stored_by_0_2_0(result):
    """It counted each placement of someone who gave no answer as a first choice."""
    old = dict(result)
    no_answer = old.pop("no_answer", 0)
    return old | {name: old[name] + no_answer for name in ("first_choices", "people_rank", "total_rank")}


def make_outdated(desk, plan_id):
    with desk.database.write() as session:
        plan = load_plan(session, plan_id)
        plan.result = old = as_stored_by_0_2_0(plan.result) | {"notes": OLD_NOTES}
        shown = {name: text for name, text in plan.figures.items() if "no answer" not in name}
        first_choices = f"{old['first_choices']} of {old['filled']}"
        plan.figures = shown | {"First choices": first_choices, "People's rank": str(old["people_rank"])}
        plan.recommendation = plan.recommendation and "Its ranks add up to 99."


@pytest.mark.parametrize("is_outdated", [False, True])
def test_the_grid_its_picture_and_its_figures_leave_out_those_who_gave_no_answer(desk, is_outdated):
    desk.rota(desk.store(LISTS), mode="stable", periods=2, rules={"rules": [at("Bo", "B", [1, 2])]})
    if is_outdated:
        make_outdated(desk, 1)
    grid = page(desk, "/rotas/1")
    plans = page(desk, "/rotas/1/plans")
    assert "First choices 3 of 3" in grid
    assert "First choices leave out 3 placements of people who gave no answer." in grid
    assert "That leaves out 3 placements of people who gave no answer." in grid
    assert cells(desk, "/rotas/1", "Bo") == [("rank-1", "1st"), ("", "no answer")]
    assert ("3 of 3" in plans, "3 placements" in plans, "318%" in plans + grid) == (True, True, False)
    assert "1st" not in page(desk, "/rotas/1/why?person=Cy")
    assert "no answer" in page(desk, "/rotas/1/adjust?person=Cy&period=1")


def at(person, place, periods):
    return {"kind": "at", "person": person, "place": place, "period": periods}


def test_an_outdated_comparison_is_recommended_by_the_corrected_figures(desk):
    desk.rota(desk.store(LISTS), mode="all", periods=2)
    reason = desk.api("GET", "/jobs/1")["result"]["reason"]
    for plan_id in (1, 2, 3):
        make_outdated(desk, plan_id)
    text = page(desk, "/rotas/1/plans")
    assert (reason in text, "99" in text, text.count("A longer search might")) == (True, False, 1)


def test_outdated_kept_periods_give_no_rank_to_those_who_gave_no_answer(desk):
    desk.rota(desk.store(LISTS), mode="stable", periods=2, rules={"rules": [at("Bo", "B", [1, 2])]})
    desk.rota(1, rota=1, from_period=2)
    make_outdated(desk, 2)
    with desk.database.write() as session:
        plan = load_plan(session, 2)
        (kept,) = plan.result["kept"]
        old = {name: value for name, value in kept.items() if name not in ("no_answer_from", "unwanted_by")}
        plan.result = plan.result | {"kept": [old | {"ranks": {"Ann": 1, "Bo": 1, "Cy": 1}}]}
    assert "First choices 3 of 3" in page(desk, "/rotas/1")
    assert cells(desk, "/rotas/1", "Cy") == [("", "no answer")] * 2


@pytest.mark.parametrize("is_outdated", [False, True])
def test_a_check_leaves_out_those_who_gave_no_answer(desk, is_outdated):
    job = desk.job(desk.store(LISTS), check=[{"Ann": "A", "Bo": "C", "Cy": "B"}] * 2)
    if is_outdated:
        with desk.database.write() as session:
            row = get_job(session, job["id"])
            row.result = as_stored_by_0_2_0(row.result)
    text = page(desk, f"/jobs/{job['id']}/rota")
    assert ("First choices 2 of 3" in text, "leave out 3 placements" in text) == (True, True)


def test_a_pools_grid_leaves_out_those_who_gave_no_answer(desk):
    pool = {"people": {"Ann": ["Bo", "Cy", "Di"], "Bo": ["*"], "Cy": ["*"], "Di": ["*"]}}
    desk.rota(desk.store(pool), periods=3)
    text = page(desk, "/rotas/1")
    assert ("First choices 1 of 3" in text, "33% are first choices" in text) == (True, True)
    assert cells(desk, "/rotas/1", "Bo") == [("", "no answer")] * 3


def test_a_chains_pages_leave_out_those_who_gave_no_answer(client, database):
    left = {"Ann": ["A", "B"], "Bo": ["A", "B"], "Cy": ["*"]}
    lists = {"left": left, "right": {"A": ["Ann", "Bo"], "B": ["Ann", "Bo"], "C": None}}
    path = f"/jobs/{finished(client, database, lists)}/chains/1"
    grid, pictures = (words(client.get(path + query)) for query in ("", "?view=pictures"))
    assert ("First choices of people 50%" in grid, "1 person gave no answer" in grid) == (True, True)
    assert ('"">C<small>no answer' in client.get(path).text, "50% are first choices" in pictures) == (True, True)


def test_cards_say_what_the_rules_forced(desk):
    desk.rota(desk.store(ALIKE), mode="all", periods=2, rules=TWICE_AT_C)
    text = " ".join(page(desk, f"/rotas/1?plan={plan}") for plan in (1, 2, 3)) + page(desk, "/rotas/1/plans")
    assert ("Nobody goes to the same place twice" in text, "No seat stays empty" in text) == (False, False)
    assert "this plan has 1 repeat. No plan that keeps the rules has fewer." in text
    assert "This plan is not stable: it has 2 cases in which a seat stays empty" in text


def test_a_plan_that_breaks_its_promise_has_no_card(desk):
    desk.rota(desk.store(ALIKE), mode="all", periods=2, rules=TWICE_AT_C)
    desk.client.post("/rotas/1/draft", data={"plan": 3})
    with desk.database.write() as session:
        plan = load_plan(session, 1)
        plan.result = plan.result | {"proved": []}
    text = page(desk, "/rotas/1/plans")
    assert ("Use the stable plan" in text, "The stable plan is left out, as it has 2 cases" in text) == (False, True)


def test_the_marks_of_kept_periods_add_up_to_the_figures_after_someone_is_removed(desk):
    rules = {"rules": [at("Ann", "C", [1])], "history": [{"Ann": "C", "Bo": "A"}]}
    desk.rota(desk.store(ALIKE), mode="rotate", periods=2, rules=rules)
    without_ann = desk.api("POST", "/instances/1/versions", {"left": {"remove": ["Ann"]}}, 201)["id"]
    result = desk.draft(desk.rota(without_ann, rota=1, from_period=2))["result"]
    grid = desk.client.get("/rotas/1")
    assert marks(grid, "Ann")[0] == ["repeat", "unwanted"]
    assert (grid.text.count("is-repeat"), grid.text.count("is-unwanted")) == (result["repeats"], result["unwanted"])
