"""The forms and grids, without a browser."""

import html
import io
import json
import re
from datetime import date, timedelta
from urllib.parse import urlencode

import pytest

from models.accounts.sharing import share
from models.instances.store import delete_instance, get_instance
from models.jobs.control import get_job
from stablerota import families
from tests.webui.rotas.samples import AWKWARD, BROKEN, FORMULA, TAG, TEAM

FORM = {"title": "Spring", "periods": "3", "start": "2027-03-01", "length": "1", "unit": "months", "mode": "both"}
CROWDED = "Staff,Spring,Summer\nAnn,ER,ER\nBo,ER,ICU\nCy,Lab,Lab\n"


def file(text, name="file.csv"):
    return io.BytesIO(text.encode()), name


def words(response):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


def kept(response):
    """The hidden fields and ticked boxes that a browser would send back."""
    return {
        name: html.unescape(value) for name, value in re.findall(r'name="(kept_\w+)" value="([^"]*)"', response.text)
    }


def test_the_default_form_plans_both_modes_and_leads_to_their_comparison(desk):
    page = desk.submit(f"/instances/{desk.store()}/rota", FORM)
    assert page.request.path == "/rotas/1/plans"
    assert words(page).count("Recommended") == 1
    for measure in ("Repeats", "Places per person", "Blocking pairs", "Unfilled seats", "First choices", "Worst-off"):
        assert measure in words(page)


@pytest.mark.parametrize(
    ("fields", "sentence"),
    [
        ({"kind": "never"}, "Ann is never at ER."),
        ({"kind": "at"}, "Ann is at ER in April 2027."),
        ({"kind": "away", "last": "3"}, "Ann is away in each period from April 2027 to May 2027."),
        ({"kind": "closed"}, "ER is closed in April 2027."),
        ({"kind": "capacity", "capacity": "0"}, "ER has a capacity of 0 in April 2027."),
    ],
)
def test_each_kind_of_rule_can_be_added_and_removed(desk, fields, sentence):
    path = f"/instances/{desk.store()}/rota"
    added = desk.client.post(path, data=FORM | {"person": "Ann", "place": "ER", "first": "2", "add": "rule"} | fields)
    assert sentence in words(added)
    removed = desk.client.post(path, data=FORM | kept(added) | {"remove": "0"})
    assert (removed.status_code, kept(removed)) == (200, {"kept_rules": "[]"})
    assert desk.api("GET", "/jobs")["jobs"] == []


def test_a_rule_that_was_filled_in_but_not_added_still_counts(desk):
    desk.submit(f"/instances/{desk.store()}/rota", FORM | {"kind": "away", "person": "Bo", "first": "1"})
    assert desk.draft({"id": 1})["result"]["matchings"][0]["Bo"] is None


def test_an_error_keeps_what_was_typed_and_uploaded(desk):
    path = f"/instances/{desk.store()}/rota"
    uploads = {
        "costs_file": file("person,place,cost\nAnn,ER,5\n"),
        "rules_file": file("rule,person,place,period\naway,Ann,,2\nat,Ann,ER,2\n"),
        "history_file": file("Staff,1\nAnn,ICU\nBo,ER\nGone,Lab\n"),
    }
    refused = desk.client.post(path, data=FORM | uploads)
    assert (refused.status_code, 'value="Spring"' in refused.text) == (422, True)
    assert "Ann is away in April 2027" in words(refused).partition("Name and dates")[0]

    mended = desk.client.post(path, data=FORM | kept(refused) | {"remove": "0"})
    desk.submit(path, FORM | kept(mended))
    inputs = desk.draft({"id": 1})["inputs"]
    assert (inputs["costs"], [rule["kind"] for rule in inputs["rules"]["rules"]]) == ([["Ann", "ER", 5]], ["at"])
    assert inputs["rules"]["history"][0]["Bo"] == "ER"


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"periods": ""}, "how many periods"),
        ({"periods": "200"}, "104"),
        ({"start": "2027-13-01"}, "2027-13-01"),
        ({"length": "0"}, "from 1 to 366"),
        ({"seed": "-1"}, "seed"),
        ({"kind": "away"}, "Choose one of the Staff"),
        ({"kind": "away", "person": "Ann", "first": "3", "last": "1"}, "ends before it starts"),
        ({"kind": "capacity", "place": "ER"}, "needs a capacity"),
        ({"kept_rules": "["}, "the form"),
        ({"kept_costs": "{}"}, "costs"),
    ],
)
def test_a_bad_field_brings_the_form_back_with_the_cause(desk, fields, cause):
    refused = desk.client.post(f"/instances/{desk.store()}/rota", data=FORM | fields)
    assert refused.status_code == 422
    assert cause in words(refused).partition("Nothing has been planned yet")[2].partition("Name and dates")[0]


def test_a_stopped_job_gives_its_form_back_filled_in(desk):
    rules = [{"kind": "away", "person": "Ann", "period": 2}]
    body = {"instance": desk.store(), "kind": "rota", "periods": 5, "title": "Autumn", "rules": {"rules": rules}}
    job = desk.api("POST", "/jobs", body, 202)
    desk.api("POST", f"/jobs/{job['id']}/cancel", {})
    page = desk.client.get(f"/jobs/{job['id']}/rota/retry")
    assert json.loads(kept(page)["kept_rules"]) == rules
    assert 'value="Autumn"' in page.text


def test_replanning_starts_after_today_and_shows_the_changes(desk):
    rota = desk.rota(start=str(date.today() - timedelta(days=3)), length="1 week")
    path = f"/rotas/{rota['id']}/replan"
    assert re.search(r'name="from_period".*?value="(\d+)" selected', desk.client.get(path).text, re.S)[1] == "2"
    was = desk.draft(rota)["result"]["matchings"][2]["Bo"]
    page = desk.submit(path, {"from_period": "2", "periods": "3", "kind": "away", "person": "Bo", "first": "3"})
    assert page.request.path == f"/rotas/{rota['id']}/changes"
    assert re.search(rf"Bo \d[^A-Z]*(?:[A-Z][a-z]{{2}} [^A-Z]*)+{was} No place", words(page))
    assert f"Away was {was}" in words(desk.client.get(f"/rotas/{rota['id']}"))


def test_replanning_onto_preferences_without_someone_says_which_rules_it_left_out(desk):
    rota = desk.rota(rules={"rules": [{"kind": "away", "person": "Ann", "period": 2}]})
    newer = desk.store({"left": {"Bo": None, "Cy": None}, "right": dict.fromkeys(TEAM["right"])})
    page = desk.client.get(f"/rotas/{rota['id']}/replan?instance={newer}")
    assert "has gone: Ann is away in April 2027" in words(page)
    assert "Has left" in words(desk.submit(f"/rotas/{rota['id']}/replan?instance={newer}", {"from_period": "1"}))


def test_replanning_keeps_its_history_ticked_and_says_when_it_has_been_deleted(desk):
    instance = desk.store()
    earlier = desk.rota(instance)
    path = f"/rotas/{desk.rota(instance, history=[earlier['id']])['id']}/replan"
    assert re.search(r'name="history" value="1"\s+checked', desk.client.get(path).text)
    desk.client.post("/rotas/1/delete")
    assert "no longer counts" in words(desk.client.get(path))


def test_replanning_uses_the_newest_edit_of_the_preferences(desk):
    newest = desk.store()
    desk.rota(newest)
    for _ in range(2):
        with desk.database.read() as session:
            parent = get_instance(session, newest)
        newest = desk.store(parent=parent)
    assert f'action="/rotas/1/replan?instance={newest}"' in desk.client.get("/rotas/1/replan").text
    assert f'replan?instance={newest}">Use the newer version' in desk.client.get("/rotas/1/replan?instance=1").text


def test_new_dates_rename_the_periods_and_bad_ones_change_nothing(desk):
    desk.rota()
    fields = {"title": "Autumn", "start": "2027-09-06", "length": "2", "unit": "weeks"}
    assert desk.client.post("/rotas/1/details", data=fields | {"length": "0"}).status_code == 422
    assert "Autumn" not in desk.client.get("/rotas").text
    assert "6 – 19 Sep 2027" in words(desk.client.post("/rotas/1/details", data=fields, follow_redirects=True))


@pytest.mark.parametrize(
    ("query", "status", "text"),
    [
        ("ask=place&place=ER&period=2", 200, "Why is Ann not at ER in April 2027?"),
        ("ask=stays&place=ER&period=2", 200, "Why does Ann never move? Ann does move"),
        ("ask=place", 200, "Why does Ann never move?"),
        ("ask=place&place=ER&period=0", 422, "no period 0"),
    ],
)
def test_the_why_page_heads_its_answer_with_the_question(desk, query, status, text):
    page = desk.client.get(f"/rotas/{desk.rota()['id']}/why?person=Ann&{query}")
    assert (page.status_code, text in words(page)) == (status, True)


def test_a_chain_is_made_into_a_rota_from_its_page(desk):
    job = desk.job(desk.store(), "enumerate")
    page = desk.submit(f"/jobs/{job['id']}/chains/1/rota", FORM)
    assert "Ann ICU 1st ER 2nd Lab 3rd" in words(page)
    assert desk.client.get(f"/jobs/{job['id']}/chains/2/rota").status_code == 404


def test_the_audit_page_lists_what_is_wrong_with_a_pasted_rota(desk):
    page = words(desk.submit(f"/instances/{desk.store()}/check", {"cells": CROWDED}))
    for finding in (
        "cannot be used",
        "ER has 2 people in Spring",
        "Cy is at Lab in Spring and Summer",
        "Blocking pairs (",
    ):
        assert finding in page


@pytest.mark.parametrize("export", ["csv", "csv?layout=places", "csv?layout=list", "xlsx"])
def test_every_export_passes_the_audit_unchanged(desk, export):
    instance = desk.store(AWKWARD)
    rota = desk.rota(instance)
    data = desk.api("GET", f"/rotas/{rota['id']}/export.{export}").data
    upload = io.BytesIO(data), f"rota.{export.partition('?')[0]}"
    assert "This rota is sound" in words(desk.submit(f"/instances/{instance}/check", {"rota_file": upload}))
    assert desk.api("GET", "/jobs/2")["options"]["check"] == desk.draft(rota)["result"]["matchings"]


def test_an_unreadable_rota_keeps_the_pasted_cells(desk):
    refused = desk.client.post(f"/instances/{desk.store()}/check", data={"cells": CROWDED.replace("Cy", "Cyd")})
    assert refused.status_code == 422
    assert 'Did you mean "Cy"' in words(refused)
    assert "Cyd,Lab,Lab" in refused.text


def test_a_large_grid_is_paged_by_names_and_periods_and_can_be_searched(desk):
    instance = desk.store(families.cyclic(120))
    job = desk.job(instance, chain={"job": desk.job(instance, "solve")["id"]}, periods=104)
    assert job["state"] == "done"

    def shown(query):
        text = desk.client.get(f"/rotas/1?{query}").text
        return re.findall(r'scope="row">(?:<a [^>]*>)?(\w+)', text), re.findall(r'scope="col">Period (\d+)', text)

    assert shown("") == ([f"m{number}" for number in range(1, 101)], [str(number) for number in range(1, 13)])
    assert shown("page=2&period=103") == ([f"m{number}" for number in range(101, 121)], ["103", "104"])
    assert shown("by=place&find=W12&page=9")[0] == ["w12", "w120"]
    assert desk.client.get("/rotas/1/print").text.count("<td class") == 120 * 104


def test_a_member_sees_a_shared_jobs_rota_but_cannot_ask_about_rankings(desk, member):
    desk.rota(mode="both")
    assert member.get("/jobs/1/rota").status_code == 404
    with desk.database.write() as session:
        share(session, get_job(session, 1), "member")
    assert "Ann" in words(member.get("/jobs/1", follow_redirects=True))
    assert member.get("/rotas/1/why?person=Ann&ask=stays").status_code == 403


def test_every_page_still_answers_once_the_preferences_are_deleted(desk, client):
    rota = desk.publish(desk.rota())
    with desk.database.write() as session:
        delete_instance(session, 1)
    assert "What was published is kept" in words(desk.client.get("/rotas/1", follow_redirects=True))
    for path in ("/rotas", "/rotas/1?version=1", "/rotas/1/print?version=1", "/rotas/1/plans", "/rotas/1/details"):
        assert desk.client.get(path).status_code == 200
    for path in ("why", "replan", "changes", "print"):
        assert "no draft" in words(desk.client.get(f"/rotas/1/{path}"))
    assert "Ann" in client.get(rota["link"]).text


def test_names_stay_text_in_every_page_and_header(desk):
    instance = desk.store(AWKWARD, name=TAG)
    rota = desk.publish(desk.rota(instance, title=f"{TAG}{BROKEN}", mode="both"))
    # A browser sends a line break as CR LF.
    rule = {"kind": "away", "person": BROKEN.replace("\n", "\r\n"), "first": "1", "from_period": "1"}
    pages = [desk.submit("/rotas/1/replan", rule)]
    assert desk.draft(rota)["result"]["matchings"][0][BROKEN] is None
    asked = urlencode({"person": TAG, "place": FORMULA, "period": 2, "ask": "place"})
    tabs = ("", "?by=place", "?version=1", "/print", "/plans", "/replan", "/publish", "/details", f"/why?{asked}")
    paths = [f"/rotas/1{tab}" for tab in (*tabs, f"?{urlencode({'find': TAG})}")]
    paths += [rota["link"] + tail for tail in ("", "/print?by=place", f"?{urlencode({'person': BROKEN})}")]
    paths += ["/rotas", "/instances/1/rota", "/instances/1/check"]
    pages += [desk.client.get(path) for path in paths]
    desk.job(instance, check=[dict.fromkeys(AWKWARD["left"], TAG)], period_names=[TAG])
    for page in [*pages, desk.client.get("/jobs/3/rota")]:
        assert page.status_code == 200, page.request.path
        assert "&lt;b&gt;x&lt;/b&gt;" in page.text, page.request.path
        assert not re.search('<b>|<i>|&amp;lt;|"the\n', page.text), page.request.path
    calendar = desk.client.get(f"{rota['link']}/rota.ics?{urlencode({'person': BROKEN})}")
    assert re.fullmatch(r"attachment; filename=[\w-]+\.ics", calendar.headers["Content-Disposition"])
