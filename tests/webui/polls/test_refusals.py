"""A poll's "Cannot" holds when the places that people left out are their last choice."""

import pytest

from tests.webui.polls.samples import answer_address, closed, id_of, new_poll
from tests.webui.rotas.conftest import Desk


@pytest.mark.parametrize("mode", ["stable", "rotate", "fair"])
def test_nobody_is_given_a_place_that_they_refused(planner, mode):
    desk = Desk(planner)
    poll = new_poll(planner, places={"ICU": 3, "ER": 1})
    marked = {f"r{id_of(poll, 'ER')}": "1", "no": id_of(poll, "ICU")}
    assert planner.post(poll["links"]["Ann"], data=marked).status_code == 303
    planner.put(answer_address(poll, "Bo"), json={"ranking": ["ER"]})
    planner.put(answer_address(poll, "Cy"), json={"ranking": []})
    closed(planner, poll)

    matchings = desk.draft(desk.rota(1, mode=mode, last_choice=True))["result"]["matchings"]
    assert {place for matching in matchings for place in matching.values()} == {"ER", None}
    assert not any(matching["Cy"] for matching in matchings)
    assert not desk.job(1, check=[{"Ann": "ICU"}], last_choice=True)["result"]["valid"]
    assert desk.api("GET", "/instances/1/export")["cannot"] == {"Ann": ["ICU"], "Bo": ["ICU"], "Cy": ["ICU", "ER"]}


def test_nobody_is_given_a_partner_whom_they_refused(planner):
    desk = Desk(planner)
    poll = new_poll(planner, places=None, people=["Ann", "Bo", "Cy", "Di"])
    planner.put(answer_address(poll, "Ann"), json={"ranking": ["Bo"]})
    closed(planner, poll)
    matchings = desk.draft(desk.rota(1, mode="rotate", last_choice=True))["result"]["matchings"]
    assert {matching["Ann"] for matching in matchings} == {"Bo", None}


def test_a_last_choice_is_neither_offered_nor_advised_for_what_was_refused(planner):
    poll = new_poll(planner)
    planner.put(answer_address(poll, "Ann"), json={"ranking": ["ER"]})
    planner.put(answer_address(poll, "Cy"), json={"ranking": []})
    closed(planner, poll)
    warnings = Desk(planner).api("GET", "/instances/1")["warnings"]
    assert warnings == ['These People cannot take any choice, and will stay unmatched: "Cy".']
    assert 'name="last_choice"' not in planner.get("/instances/1/rota").text
