"""A poll that is closed again, after its rota has gone its own way."""

import pytest

from tests.conftest import run_jobs
from tests.support.web import client_of, log_in
from tests.webui.polls.samples import answer_address, id_of, member_address, new_poll
from tests.webui.rotas.conftest import Desk
from tests.webui.rotas.test_pages import words
from tests.webui.samples import Html

LATE = {"ranking": ["ER", "Lab"], "away": [4]}


class Year:
    """A rota of four periods, planned from a poll in which Ann put the ICU first."""

    def __init__(self, app, planner):
        self.desk = Desk(planner)
        self.stranger = client_of(app)
        self.poll = new_poll(planner, places={"ICU": 3, "ER": 3, "Lab": 3}, periods=4)
        self.answer("Ann", {"ranking": ["ICU", "*"]})
        self.rota = self.desk.rota(self.close(), periods=4)

    def answer(self, name, answer):
        self.reopen()
        assert self.stranger.put(answer_address(self.poll, name), json=answer).status_code == 200

    def rename(self, old, new):
        self.reopen()
        assert self.desk.client.post(member_address(self.poll, old), data={"name": new}).status_code == 303

    def reopen(self):
        self.desk.api("POST", "/polls/1/reopen", {})

    def close(self):
        return self.desk.api("POST", "/polls/1/close", {})["instance"]

    def edit(self, instance, **changes):
        return self.desk.api("POST", f"/instances/{instance}/versions", changes, 201)["id"]

    def join(self, name="Di"):
        self.desk.submit("/rotas/1/joiner", {"joiner": name, "joins_from": 2})

    def replan(self):
        form = Html(self.desk.client.get("/rotas/1/replan")).forms[-1]
        form.fields["from_period"] = "2"
        return self.desk.submit(form.attributes["action"], form.fields)

    @property
    def draft(self):
        return self.desk.draft(self.rota)

    @property
    def lists(self):
        return self.desk.api("GET", f"/instances/{self.draft['instance']}/export")["left"]

    def places_of(self, person):
        return [matching.get(person) for matching in self.draft["result"]["matchings"]]


@pytest.fixture
def year(app, planner):
    return Year(app, planner)


@pytest.mark.parametrize("by", ["form", "leaver", "joiner", "api, naming the closing", "api, naming nothing"])
@pytest.mark.parametrize("meanwhile", ["joiner", "edit", "edit that no plan uses yet"])
def test_a_late_answer_and_the_rotas_own_changes_both_hold(year, meanwhile, by):
    if meanwhile == "joiner":
        year.join()
    else:
        year.edit(1, left={"lists": {"Di": ["Lab"]}})
    if meanwhile == "edit":
        year.replan()
    year.answer("Ann", LATE)
    closing = year.close()

    if by == "form":
        year.replan()
    elif by == "leaver":
        year.desk.submit("/rotas/1/leaver", {"leaver": "Bo", "leaves_after": 1})
    elif by == "joiner":
        year.join("Ed")
    else:
        year.desk.job(closing if "closing" in by else None, rota=1, from_period=2)
    assert year.places_of("Ann") == ["ICU", "ER", "ER", None]
    assert all(year.places_of("Di")[1:])
    assert "Added, as answers to the poll have changed: Ann is away in June 2027." in year.draft["result"]["notes"]
    versions = [each["version"] for each in year.desk.api("GET", "/instances")["instances"]]
    assert versions == sorted(set(versions), reverse=True)


def test_opening_the_form_again_makes_no_further_version_and_keeps_an_edit_of_the_merge(year):
    year.join()
    year.answer("Ann", LATE)
    year.close()
    for _ in range(2):
        assert "It has the changes of both version 2 and version 3." in words(year.desk.client.get("/rotas/1/replan"))
    assert len(year.desk.api("GET", "/instances")["instances"]) == 4
    year.edit(4, left={"lists": {"Cy": ["Lab"]}})
    year.answer("Bo", {"ranking": ["ICU"]})
    year.close()
    year.replan()
    assert year.lists == {"Ann": ["ER", "Lab"], "Bo": ["ICU"], "Cy": ["Lab"], "Di": [["ER", "ICU", "Lab"]]}


def test_a_late_answer_overrules_an_edit_of_the_same_list_and_says_so(year):
    year.edit(1, left={"lists": {"Ann": ["Lab"], "Bo": ["Lab"]}})
    year.answer("Ann", LATE)
    year.close()
    assert 'Both changed the lists or seats of "Ann". Those of version 3' in words(
        year.desk.client.get("/rotas/1/replan")
    )
    year.replan()
    assert (year.lists["Ann"], year.lists["Bo"]) == (["ER", "Lab"], ["Lab"])


def test_one_rotas_joiner_does_not_reach_another_rota_of_the_same_poll(year):
    other = year.desk.rota(1, periods=4)
    year.join()
    year.answer("Ann", LATE)
    year.close()
    year.replan()
    year.desk.submit("/rotas/2/leaver", {"leaver": "Bo", "leaves_after": 1})
    last = year.desk.draft(other)["result"]["matchings"][-1]
    assert (list(last), last["Ann"]) == (["Ann", "Bo", "Cy"], None)


def test_an_edit_of_the_original_reaches_a_rota_that_has_had_a_joiner(year):
    year.join()
    year.edit(1, left={"lists": {"Bo": ["Lab"]}, "rename": {"Ann": "Anne"}})
    year.replan()
    assert (list(year.lists), year.lists["Bo"]) == (["Anne", "Bo", "Cy", "Di"], ["Lab"])


def test_changes_that_cannot_be_merged_are_not_dropped_in_silence(year):
    year.join()
    year.answer("Ann", LATE)
    year.close()
    for address in ("/polls/1", "/instances/1"):
        year.desk.api("DELETE", address, status=204)
    assert "Version 3 of the preferences has changes that could not" in words(year.desk.client.get("/rotas/1/replan"))


@pytest.mark.parametrize("deleted", ["the first closing", "the last closing"])
def test_a_renamed_person_stays_one_person_whichever_closing_is_deleted(year, deleted):
    if deleted == "the first closing":
        year.edit(1, left={"lists": {"Bo": ["Lab"]}})
        year.replan()
        year.desk.api("DELETE", "/instances/1", status=204)
    else:
        year.rename("Ann", "Annie")
        year.desk.api("DELETE", f"/instances/{year.close()}", status=204)
    year.rename("Ann", "Anne")
    year.desk.job(year.close(), rota=1, from_period=2)
    assert [list(matching) for matching in year.draft["result"]["matchings"]] == [["Anne", "Bo", "Cy"]] * 4
    assert year.places_of("Anne") == ["ICU"] * 4
    assert year.lists["Bo"] == (["Lab"] if deleted == "the first closing" else ["*"])


def test_a_replan_that_passes_over_late_answers_says_so(year):
    year.answer("Ann", LATE)
    closing = year.close()
    notes = year.desk.job(1, rota=1, from_period=2)["result"]["notes"]
    assert "Its late answers are not used." in notes[0]
    notes = year.desk.job(closing, rota=1, from_period=2, rules={"rules": []})["result"]["notes"]
    assert notes[0] == "Not among the rules, although answers to the poll have changed: Ann is away in June 2027."


def test_a_request_that_names_no_preferences_can_be_sent_again(year):
    year.answer("Ann", LATE)
    year.close()
    body = {"kind": "rota", "rota": 1, "from_period": 2}
    once = {"headers": {"Idempotency-Key": "once"}}
    job = year.desk.api("POST", "/jobs", body, 202, **once)
    run_jobs(year.desk.database)
    year.join()
    assert year.desk.api("POST", "/jobs", body, 202, **once)["id"] == job["id"]
    assert '"instance" is needed' in year.desk.api("POST", "/jobs", {"kind": "rota", "periods": 2}, 422)["message"]


def test_a_form_that_was_open_while_someone_joined_keeps_the_late_answer_and_the_joiner(year):
    year.answer("Ann", LATE)
    year.close()
    form = Html(year.desk.client.get("/rotas/1/replan")).forms[-1]
    year.join()
    refused = year.desk.client.post(form.attributes["action"], data=form.fields)
    assert refused.status_code == 409
    form = Html(refused).forms[-1]
    year.desk.submit(form.attributes["action"], form.fields)
    assert (year.places_of("Ann")[-1], bool(year.places_of("Di")[-1])) == (None, True)


def test_closing_again_leads_to_the_rota_that_lacks_the_late_answers(year):
    assert "/replan" not in year.desk.client.get("/instances/1/rota").text
    year.answer("Ann", LATE)
    page = year.desk.client.post("/polls/1/close", follow_redirects=True)
    assert 'href="/rotas/1/replan">Re-plan Year<' in page.text
    year.replan()
    assert "/replan" not in year.desk.client.get(page.request.path).text


def test_in_a_pool_a_late_refusal_and_a_joiner_both_hold(app, planner):
    desk = Desk(planner)
    poll = new_poll(planner, places=None)
    rota = desk.rota(desk.api("POST", "/polls/1/close", {})["instance"], last_choice=True)
    desk.submit("/rotas/1/joiner", {"joiner": "Di", "joins_from": 1})
    desk.api("POST", "/polls/1/reopen", {})
    assert client_of(app).put(answer_address(poll, "Ann"), json={"ranking": ["Cy"]}).status_code == 200
    desk.job(desk.api("POST", "/polls/1/close", {})["instance"], rota=1, from_period=1)
    assert {matching["Ann"] for matching in desk.draft(rota)["result"]["matchings"]} == {"Cy", "Di", None}


def test_a_late_refusal_also_holds_in_a_list_for_one_period(year):
    year.edit(1, left={"periods": {"Ann": {"3": ["ICU", "Lab", "ER"]}}})
    year.replan()
    year.answer("Ann", LATE)
    year.close()
    year.replan()
    assert year.places_of("Ann") == ["ICU", "ER", "Lab", None]


def test_a_late_refusal_of_a_place_that_both_added_holds(year):
    year.edit(1, right={"lists": {"Ward": None}}, left={"lists": {"Ann": ["Ward", "ICU"]}})
    year.replan()
    year.reopen()
    year.desk.api("POST", "/polls/1/members", {"places": {"Ward": 1}})
    refusal = {f"r{id_of(year.poll, 'ICU')}": "1", "no": id_of(year.desk.api("GET", "/polls/1"), "Ward")}
    assert year.stranger.post(year.poll["links"]["Ann"], data=refusal).status_code == 303
    year.close()
    year.replan()
    assert year.places_of("Ann") == ["ICU"] * 4


def test_an_edit_that_a_replan_passed_over_comes_in_later_and_does_not_overrule_a_late_answer(app, year):
    colleague = Desk(log_in(app, "colleague", planner=True))
    year.desk.api("POST", "/rotas/1/shares", {"name": "colleague", "access": "plan"}, 201)
    year.edit(1, left={"lists": {"Ann": ["ICU"], "Bo": ["Lab"]}})
    year.answer("Ann", LATE)
    year.desk.api("POST", f"/instances/{year.close()}/shares", {"name": "colleague"}, 201)
    colleague.job(None, rota=1, from_period=2)
    assert (year.lists["Ann"], year.lists["Bo"]) == (["ER", "Lab"], ["*"])
    year.replan()
    assert (year.lists["Ann"], year.lists["Bo"], year.places_of("Ann")[-1]) == (["ER", "Lab"], ["Lab"], None)


def test_an_edit_of_a_version_that_the_rota_has_moved_on_from_is_merged_with_the_notes_of_every_merge(year):
    year.edit(1, left={"lists": {"Ann": ["Lab"]}})
    year.replan()
    year.answer("Ann", LATE)
    year.close()
    year.edit(1, left={"lists": {"Cy": ["Lab"]}})
    assert 'Both changed the lists or seats of "Ann"' in words(year.desk.client.get("/rotas/1/replan"))
    year.replan()
    assert (year.lists["Ann"], year.lists["Cy"]) == (["ER", "Lab"], ["Lab"])
    assert "This uses" not in words(year.desk.client.get("/rotas/1/replan"))


def test_an_edit_that_goes_with_an_undone_joiner_is_named(year):
    year.join()
    year.edit(2, left={"lists": {"Bo": ["Lab"]}})
    year.desk.api("PATCH", "/rotas/1", {"draft": 1})
    assert "Version 3 of the preferences is an edit for a plan" in words(year.desk.client.get("/rotas/1/replan"))


def test_late_answers_whose_version_was_deleted_are_missed_aloud_and_come_back(year):
    year.answer("Ann", LATE)
    year.desk.api("DELETE", f"/instances/{year.close()}", status=204)
    assert "Its late answers are not used." in words(year.desk.client.get("/rotas/1/replan"))
    year.reopen()
    year.close()
    assert "are not used" not in words(year.replan())
    assert year.places_of("Ann") == ["ICU", "ER", "ER", None]


def test_two_versions_that_each_merged_the_same_two_keep_the_changes_of_both(year):
    year.join()
    for ranking in (["ER"], ["Lab"]):
        year.answer("Ann", {"ranking": ranking})
        year.close()
        year.desk.client.get("/rotas/1/replan")
    # Version 4 merged the joiner with the first late answer, and version 6 with the second.
    year.edit(6, left={"rename": {"Di": "Dee"}, "lists": {"Cy": ["ER"]}})
    year.replan()
    year.edit(4, left={"lists": {"Di": ["ICU"]}, "rename": {"Bo": "Bob"}})
    assert "Both changed" not in words(year.desk.client.get("/rotas/1/replan"))
    year.replan()
    assert year.lists == {"Ann": ["Lab"], "Bob": ["*"], "Cy": ["ER"], "Dee": ["ICU"]}
