"""The pages about polls, without JavaScript."""

import csv
import io
import json

from tests.conftest import run_jobs
from tests.webui.polls.samples import answer_address, closed, id_of, member_address, new_poll
from tests.webui.samples import API, Html, start

FORM = {"title": "Year", "ranking": "people", "people": "Ann <ann@example.org>\r\n=Bo\r\n", "places": "ICU\r\nER"}


def ranks(poll, **numbers):
    return {f"r{id_of(poll, name)}": number for name, number in numbers.items()}


def test_pasted_names_give_links_for_a_mail_merge_and_for_reminders(planner, client):
    page = planner.post("/polls/new", data=FORM, follow_redirects=True)
    assert "has been given one seat" in Html(page).text
    poll = planner.get(f"{API}/polls/1").json
    assert [(each["name"], each["seats"]) for each in poll["members"][2:]] == [("ICU", 1), ("ER", 1)]
    client.post(poll["links"]["Ann"], data=ranks(poll, ER=1))

    def rows(query=""):
        return list(csv.reader(io.StringIO(planner.get(f"/polls/1/links.csv{query}").data.decode("utf-8-sig"))))

    head, ann, bo = rows()
    assert head == ["Name", "Email", "Link", "Answered"]
    assert ann == ["Ann", "ann@example.org", poll["links"]["Ann"], "yes"]
    assert rows("?view=waiting") == [head, bo] == [head, ["'=Bo", "", poll["links"]["=Bo"], "no"]]
    assert [row[0] for row in Html(planner.get("/polls/1?view=waiting")).rows[1:]] == ["=Bo"]
    assert Html(planner.get("/polls")).rows[1][:3] == ["Year", "Open", "1 of 2"]


def test_a_refused_form_keeps_what_was_typed(planner):
    page = planner.post("/polls/new", data=FORM | {"places": "ICU, 2\nER, 1.5"})
    assert page.status_code == 422
    assert 'Places, row 2: The seats of "ER" must be a whole number' in Html(page).text
    assert "ICU, 2 ER, 1.5" in Html(page).text
    assert planner.get(f"{API}/polls").json["polls"] == []


def test_numbers_ticks_and_blanks_become_a_list(planner, app):
    poll = new_poll(planner, places=dict.fromkeys("ABCDE", 1))
    stranger = app.test_client(use_cookies=False)
    sent = ranks(poll, A=10, B=2, C=10, D="") | {"no": id_of(poll, "E")}
    page = Html(stranger.post(poll["links"]["Ann"], data=sent, follow_redirects=True))
    assert "Your answer is saved" in page.text
    stranger.post(poll["links"]["Bo"], data=ranks(poll, D=1))
    planner.post(f"{member_address(poll, 'Cy')}/answer", data={})
    assert "The organiser answered for you" in Html(stranger.get(poll["links"]["Cy"])).text
    # Sent again untouched, the form changes nothing.
    stranger.post(poll["links"]["Ann"], data=Html(stranger.get(poll["links"]["Ann"])).forms[0].fields)
    planner.post(f"/polls/{poll['id']}/members", data={"places": "F, 1"})
    assert closed(planner, poll)["left"] == {"Ann": ["B", ["A", "C"], ["D", "F"]], "Bo": ["D", "*"], "Cy": None}


def test_an_answer_that_is_not_saved_says_so(planner, client):
    poll = new_poll(planner)
    link = poll["links"]["Ann"]
    sent = ranks(poll, ER=1, ICU=2)
    page = client.post(link, data=sent | {"no": id_of(poll, "ICU")})
    assert page.status_code == 422
    assert Html(page).all("input", name=f"r{id_of(poll, 'ER')}", value="1")
    assert client.post(link, data=sent, headers={"Origin": "http://elsewhere.test"}).status_code == 403
    closed(planner, poll)
    page = client.post(link, data=sent)
    assert page.status_code == 409
    assert "Your answer has not been saved" in Html(page).text
    assert client.get(answer_address(poll, "Ann")).json == {"ranking": []}


def test_closing_leads_to_a_plan_form_with_the_periods_and_absences(planner, client):
    terms = {
        "dates": [["2027-09-06", "2027-12-17"], ["2028-01-05", "2028-03-31"]],
        "period_names": ["Autumn", "Spring"],
    }
    poll = new_poll(planner, **terms)
    client.post(poll["links"]["Bo"], data={"away": "2"})
    page = Html(planner.post(f"/polls/{poll['id']}/close", follow_redirects=True))
    fields = page.forms[-1].fields
    assert (fields["title"], fields["periods"]) == ("Year", "2")
    assert fields.getlist("first_day") == ["2027-09-06", "2028-01-05"]
    assert json.loads(fields["kept_rules"]) == [{"kind": "away", "person": "Bo", "period": 2}]
    assert "Bo is away in Spring" in page.text


def test_places_get_and_lose_their_links_and_fewer_periods_drop_absences(planner, client):
    poll = new_poll(planner, periods=3)
    details = f"/polls/{poll['id']}/details"
    client.put(answer_address(poll, "Ann"), json={"ranking": ["ER"], "away": [1, 3]})
    planner.post(details, data={"title": "Next year", "periods": "2", "places_rank": "on"})
    poll = planner.get(f"{API}/polls/{poll['id']}").json
    assert client.put(answer_address(poll, "ER"), json={"ranking": ["Bo"]}).status_code == 200
    assert client.get(answer_address(poll, "Ann")).json["away"] == [1]
    planner.post(details, data={"title": "Next year"})
    assert client.get(answer_address(poll, "ER")).status_code == 404
    assert closed(planner, poll)["right"]["ER"] is None


def test_a_poll_whose_preferences_were_deleted_makes_them_again(planner):
    poll = new_poll(planner)
    first = closed(planner, poll)
    assert planner.delete(f"{API}/instances/1").status_code == 204
    assert closed(planner, poll) == first


def test_links_are_said_to_be_local_unless_there_is_a_public_address(planner, app):
    poll = new_poll(planner)
    assert "only on this computer" in planner.get(f"/polls/{poll['id']}").text
    service = app.extensions["stablerota"]
    service.settings = service.settings.model_copy(update={"public_url": "https://rota.example.org"})
    page = planner.get(f"/polls/{poll['id']}").text
    assert "only on this computer" not in page
    assert f'value="https://rota.example.org/answers/{poll["links"]["Ann"].rpartition("/")[2]}"' in page


def test_a_replan_follows_absences_that_changed_after_the_poll_was_reopened(planner, client, database):
    poll = new_poll(planner, periods=2)
    client.post(poll["links"]["Ann"], data={"away": "1"})
    client.post(poll["links"]["Cy"], data={"away": "1"})
    closed(planner, poll)
    start(planner, 1, "rota", periods=2, mode="rotate")
    run_jobs(database)
    planner.post(f"/polls/{poll['id']}/reopen")
    client.post(poll["links"]["Ann"], data={})
    client.post(poll["links"]["Bo"], data={"away": "2"})
    closed(planner, poll)
    page = Html(planner.get("/rotas/1/replan"))
    rules = json.loads(page.all("input", name="kept_rules")[0]["value"])
    assert [(rule["person"], rule["period"]) for rule in rules] == [("Cy", 1), ("Bo", 2)]
    assert "Removed, as answers to the poll have changed: Ann is away" in page.text

    # Someone may report an absence from a period that has been worked, which stays as it was.
    worked = planner.get(f"{API}/rotas/1/timetable").json["matchings"][0]
    planner.post(f"/polls/{poll['id']}/reopen")
    client.post(poll["links"]["Bo"], data={"away": ["1", "2"]})
    closed(planner, poll)
    start(planner, 3, "rota", rota=1, from_period=2)
    run_jobs(database)
    first, second = planner.get(f"{API}/rotas/1/timetable").json["matchings"]
    assert (first, bool(first["Bo"]), second["Bo"]) == (worked, True, None)


def test_a_name_that_is_a_number_gets_its_noun(planner, client):
    poll = new_poll(planner, people=["5"], labels={"left": "Students"})
    assert "For student 5." in client.get(poll["links"]["5"]).text
