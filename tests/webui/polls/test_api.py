"""Polls through the API. Those who answer have no account, cookie or CSRF token."""

import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from models.instances.lineage import renames_between
from stablerota.preferences.instance import Instance
from tests.conftest import run_jobs
from tests.support.web import app_on, client_of, log_in
from tests.webui.polls.samples import ASKED, answer_address, closed, member_address, new_poll
from tests.webui.samples import API, start


@pytest.fixture
def stranger(app):
    return app.test_client(use_cookies=False)


def test_answers_become_an_instance(any_database):
    with app_on(any_database) as app:
        admin = log_in(app, "admin")
        stranger = app.test_client(use_cookies=False)
        poll = new_poll(admin)
        ann = answer_address(poll, "Ann")
        bo = answer_address(poll, "Bo")
        assert stranger.get(ann).json == {"ranking": []}
        assert stranger.put(ann, json={"ranking": ["Lab"]}).json == {"ranking": ["Lab"]}
        assert stranger.put(ann, json={"ranking": [["er", " ICU"]]}).status_code == 200
        assert stranger.put(bo, json={"ranking": ["Lab", "*"]}).status_code == 200
        assert stranger.get(ann).json == {"ranking": [["ER", "ICU"]]}
        assert admin.get(f"{API}/polls/{poll['id']}").json["unanswered"] == ["Cy"]

        assert closed(admin, poll) == {
            "left": {"Ann": [["ER", "ICU"]], "Bo": ["Lab", "*"], "Cy": ["*"]},
            "right": {"ICU": None, "ER": None, "Lab": None},
            "capacities": {"ICU": 2},
            "cannot": {"Ann": ["Lab"]},
        }
        assert stranger.put(ann, json={"ranking": ["Lab"]}).status_code == 409
        assert stranger.get(ann).json == {"ranking": [["ER", "ICU"]]}
        closed(admin, poll)
        assert len(admin.get(f"{API}/instances").json["instances"]) == 1


def test_a_ranking_means_what_it_would_in_an_instance(planner, stranger):
    rng = random.Random(0)
    places = dict.fromkeys("ABCDE", 1)
    poll = new_poll(planner, people=[f"P{n}" for n in range(25)], places=places)
    given = {}
    for name in poll["links"]:
        ties = [[]]
        for place in rng.sample(list(places), rng.randint(1, 5)):
            ties += [[]] * (rng.random() < 0.6)
            ties[-1] = [*ties[-1], place]
        given[name] = ties + ["*"] * (rng.random() < 0.5)
        stranger.put(answer_address(poll, name), json={"ranking": given[name]})
    found = Instance.from_dict(closed(planner, poll)).left
    expected = Instance.from_dict({"left": given, "right": dict.fromkeys(places)}).left
    for part in ("offsets", "choices", "ranks"):
        assert getattr(found, part).tolist() == getattr(expected, part).tolist()


def test_having_no_preference_is_an_answer(planner, stranger):
    poll = new_poll(planner)
    assert stranger.put(answer_address(poll, "Ann"), json={"ranking": ["*"]}).json == {"ranking": ["*"]}
    assert stranger.put(answer_address(poll, "Bo"), json={"ranking": []}).json == {"ranking": []}
    assert closed(planner, poll)["left"] == {"Ann": None, "Bo": [], "Cy": ["*"]}


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"ranking": ["ICUU"]}, 'Did you mean "ICU"?'),
        ({"ranking": ["ICU", ["ER", "icu"]]}, '"icu" is in the ranking twice'),
        ({"ranking": ["*", "ICU"]}, "must come last, alone"),
        ({"ranking": [["ICU", ["ER"]]]}, "ranking"),
        ({"ranking": ["ER"], "away": [3]}, "periods 1 to 2"),
        ({}, "ranking"),
    ],
)
def test_a_bad_answer_is_refused_and_the_last_one_stays(planner, stranger, body, message):
    ann = answer_address(new_poll(planner, periods=2), "Ann")
    stranger.put(ann, json={"ranking": ["Lab"], "away": [2]})
    response = stranger.put(ann, json=body)
    assert response.status_code == 422
    assert message in response.json["message"]
    assert stranger.get(ann).json == {"ranking": ["Lab"], "away": [2]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"people": ["Ann", "ann "]}, "is there twice"),
        ({"people": ["Ann", " "]}, "is empty"),
        ({"people": ["A\0"]}, "NUL"),
        ({"people": []}, "at least one person"),
        ({"places": {}}, "one place"),
        ({"places": {"*": 1}}, "stands for all the rest"),
        ({"places": {"ICU": -1}}, "places"),
        ({"places": {str(n): 1 for n in range(501)}}, "at most 500 places"),
        ({"places": None, "people": ["Ann"]}, "two people"),
        ({"places": None, "places_rank": True}, "has no places"),
        ({"places_rank": True, "people": list(map(str, range(2001)))}, "at most 2,000"),
        ({"start": "2027-03-01"}, "number of periods"),
        ({"periods": 2, "dates": [["2027-03-01", "2027-03-02"]]}, "dates for 1 period"),
    ],
)
def test_a_bad_poll_is_refused_whole(planner, changes, message):
    response = planner.post(f"{API}/polls", json=ASKED | changes)
    assert response.status_code == 422
    assert message in response.json["message"]
    assert planner.get(f"{API}/polls").json["polls"] == []


def test_a_link_shows_nothing_of_anyone_else(planner, stranger):
    poll = new_poll(planner, periods=2)

    def seen():
        bo = answer_address(poll, "Bo")
        return "".join(stranger.get(each).text for each in (bo, f"{bo}/question", poll["links"]["Bo"]))

    before = seen()
    stranger.put(answer_address(poll, "Ann"), json={"ranking": ["Lab"], "away": [1]})
    assert seen() == before
    tokens = {name: link.rpartition("/")[2] for name, link in poll["links"].items()}
    assert "Ann" not in before
    assert tokens["Ann"] not in before
    assert len(set(tokens.values())) == 3
    assert all(len(bytes.fromhex(token)) >= 16 for token in tokens.values())
    as_login = {"Authorization": f"Bearer {tokens['Bo']}"}
    assert stranger.get(f"{API}/polls/{poll['id']}", headers=as_login).status_code == 401


def test_a_revoked_link_is_dead_and_its_answer_stays(planner, stranger):
    poll = new_poll(planner)
    old = answer_address(poll, "Ann")
    link = f"{API}{member_address(poll, 'Ann')}/link"
    stranger.put(old, json={"ranking": ["ER"]})
    assert planner.delete(link).status_code == 204
    assert list(planner.get(f"{API}/polls/{poll['id']}").json["links"]) == ["Bo", "Cy"]
    token = planner.post(link).json["link"].rpartition("/")[2]
    assert stranger.get(f"{API}/answers/{token}").json == {"ranking": ["ER"]}
    responses = stranger.get(old), stranger.put(old, json={"ranking": []}), stranger.get(poll["links"]["Ann"])
    assert [response.status_code for response in responses] == [404] * 3


def test_a_link_is_limited_in_size_and_rate(planner, stranger):
    poll = new_poll(planner)
    ann = answer_address(poll, "Ann")
    for client in (stranger, planner):
        assert client.put(ann, json={"ranking": ["x" * 70_000]}).status_code == 413
    assert stranger.post(poll["links"]["Ann"], data={"r1": "1" * 70_000}).status_code == 413
    responses = [stranger.put(ann, json={"ranking": ["ER"]}) for _ in range(38)]
    assert [response.status_code for response in responses] == [200] * 37 + [429]
    assert responses[-1].headers["Retry-After"] == "600"
    assert stranger.get(ann).status_code == 200
    assert stranger.put(answer_address(poll, "Bo"), json={"ranking": ["ER"]}).status_code == 200


def test_a_member_of_one_poll_cannot_be_reached_through_another(planner, admin):
    theirs = new_poll(admin)
    own = new_poll(planner)
    address = f"{API}/polls/{own['id']}/members/{theirs['members'][0]['id']}"
    responses = planner.get(f"{address}/answer"), planner.post(f"{address}/link"), planner.delete(address)
    assert [response.status_code for response in responses] == [404] * 3
    assert [poll["id"] for poll in planner.get(f"{API}/polls").json["polls"]] == [own["id"]]


def test_places_rank_people(planner, stranger):
    poll = new_poll(planner, places_rank=True, periods=2)
    assert stranger.put(answer_address(poll, "ER"), json={"ranking": ["Cy", "Ann"]}).json == {"ranking": ["Cy", "Ann"]}
    assert stranger.put(answer_address(poll, "ER"), json={"ranking": [], "away": [1]}).status_code == 422
    planner.put(f"{API}{member_address(poll, 'Lab')}/answer", json={"ranking": ["Bo", "*"]})
    assert closed(planner, poll)["right"] == {"ICU": None, "ER": ["Cy", "Ann"], "Lab": ["Bo", "*"]}


def test_people_rank_each_other(planner, stranger):
    poll = new_poll(planner, places=None, people=["Ann", "Bo", "Cy", "Di"])
    ann = answer_address(poll, "Ann")
    assert stranger.get(f"{ann}/question").json["choices"] == ["Bo", "Cy", "Di"]
    assert "Nobody ranks themselves" in stranger.put(ann, json={"ranking": ["Ann"]}).json["message"]
    stranger.put(ann, json={"ranking": ["Di", "*"]})
    stranger.put(answer_address(poll, "Bo"), json={"ranking": ["Cy"]})
    assert closed(planner, poll) == {
        "people": {"Ann": ["Di", ["Bo", "Cy"]], "Bo": ["Cy"], "Cy": None, "Di": None},
        "cannot": {"Bo": ["Ann", "Di"]},
    }


def test_names_come_go_and_change_without_spoiling_answers(planner, stranger, database):
    poll = new_poll(planner)
    address = f"{API}/polls/{poll['id']}"
    ann = answer_address(poll, "Ann")
    stranger.put(ann, json={"ranking": [["ICU", "Lab"], "ER", "*"]})
    closed(planner, poll)
    assert planner.post(f"{address}/members", json={"people": ["Di"]}).status_code == 409
    first = planner.post(f"{address}/reopen").json["instance"]
    planner.delete(API + member_address(poll, "Lab"))
    planner.post(f"{address}/members", json={"people": ["Di"], "places": {"Lab": 3}})
    planner.post(member_address(poll, "ER"), data={"name": "Emergency", "seats": "1"})
    assert closed(planner, poll)["left"] == {"Ann": ["ICU", "Emergency", "*"], "Bo": ["*"], "Cy": ["*"], "Di": ["*"]}
    with database.read() as session:
        assert renames_between(session, first, planner.get(address).json["instance"]).places == {"ER": "Emergency"}


def test_periods_away_become_rules_of_rotas_also_after_an_edit(planner, stranger, database):
    poll = new_poll(planner, periods=3)
    stranger.put(answer_address(poll, "Ann"), json={"ranking": ["*"], "away": [3, 2]})
    stranger.put(answer_address(poll, "Ann"), json={"ranking": ["ER", "*"]})
    stranger.put(answer_address(poll, "Bo"), json={"ranking": ["*"], "away": [1]})
    reply = planner.post(f"{API}/polls/{poll['id']}/close", json={}).json
    assert [(rule["person"], rule["period"]) for rule in reply["rules"]["rules"]] == [("Ann", 2), ("Ann", 3), ("Bo", 1)]
    assert planner.delete(f"{API}/polls/{poll['id']}").status_code == 204
    changes = {"left": {"rename": {"Ann": "Anne"}, "remove": ["Bo"]}}
    edited = planner.post(f"{API}/instances/{reply['instance']}/versions", json=changes).json["id"]
    assert planner.delete(f"{API}/instances/{reply['instance']}").status_code == 204

    def placed(**options):
        job = start(planner, edited, "rota", periods=2, mode="rotate", **options)
        run_jobs(database)
        rota = planner.get(f"{API}/rotas", query_string={"job": job}).json["rotas"][0]
        return [bool(each.get("Anne")) for each in planner.get(f"{API}/rotas/{rota['id']}/timetable").json["matchings"]]

    assert placed() == [True, False]
    assert placed(rules={"rules": []}) == [True, True]


def test_every_answer_that_was_accepted_is_in_the_instance(postgresql_database):
    with app_on(postgresql_database) as app:
        client = client_of(app)
        poll = new_poll(client, people=[f"P{n}" for n in range(24)])

        def act(name):
            if name is None:
                return app.test_client().post(f"{API}/polls/{poll['id']}/close").json["instance"]
            return app.test_client().put(answer_address(poll, name), json={"ranking": ["ER"]}).status_code

        names = list(poll["links"])
        with ThreadPoolExecutor(6) as threads:
            results = list(threads.map(act, [*names[:12], None, None, *names[12:]]))
        assert results.pop(12) == results.pop(12)
        assert [{200: ["ER"], 409: ["*"]}[status] for status in results] == list(closed(client, poll)["left"].values())
