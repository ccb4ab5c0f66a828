"""Planners, shared rotas, and the address in the links that are handed out."""

import re

import pytest
from click.testing import CliRunner

from cli.main import main
from models.errors import SetupError
from models.settings import load_settings
from tests.support.web import app_on, client_of, log_in
from tests.webui.rotas.conftest import Desk
from tests.webui.samples import API, Html


def own_rota(user, **options):
    desk = Desk(user)
    return desk, desk.rota(desk.store(owner_id=user.user.id), **options)


def test_a_planner_plans_and_publishes_their_own_rota_and_sees_no_other(admin, planner):
    _, hidden = own_rota(admin, title="Secret title")
    desk, rota = own_rota(planner, title="Mine")
    assert desk.publish(rota)["link"]
    assert [each["title"] for each in desk.api("GET", "/rotas")["rotas"]] == ["Mine"]
    instance = rota["plans"][0]["instance"]
    for address in ("/rotas", f"/instances/{instance}/rota", f"/rotas/{rota['id']}/replan"):
        assert "Secret title" not in planner.get(address).text
    form = {"periods": "", "history": hidden["id"]}
    assert "Secret title" not in planner.post(f"/instances/{instance}/rota", data=form).text

    job = {"instance": instance, "kind": "rota"}
    desk.api("POST", "/jobs", job | {"rota": hidden["id"]}, 404)
    desk.api("POST", "/jobs", job | {"periods": 2, "history": [hidden["id"]]}, 422)
    desk.api("POST", "/jobs", job | {"chain": {"job": hidden["plans"][0]["job"]}}, 404)


def test_a_rota_shared_for_planning_brings_its_preferences_and_history_for_as_long_as_it_is(app, admin, planner):
    desk, earlier = own_rota(admin)
    instance = desk.store()
    rota = desk.rota(instance, history=[earlier["id"]])
    theirs = Desk(planner)
    shares = f"/rotas/{rota['id']}/shares"
    desk.api("POST", shares, {"name": "planner"}, 201)
    theirs.api("GET", f"/instances/{instance}", status=404)
    theirs.api("POST", f"/rotas/{rota['id']}/publish", {}, 403)

    desk.api("POST", shares, {"name": "planner", "access": "plan"}, 201)
    assert desk.api("GET", shares)["users"] == [{"id": planner.user.id, "name": "planner", "access": "plan"}]
    theirs.rota(instance, rota=rota["id"], history=[earlier["id"]], from_period=2)
    assert theirs.publish(rota)["versions"][0]["published_by"] == "planner"

    desk.api("PATCH", f"/users/{planner.user.id}", {"role": "member"})
    theirs.api("GET", f"/rotas/{rota['id']}")
    theirs.api("GET", f"/instances/{instance}", status=404)
    theirs.api("POST", f"/rotas/{rota['id']}/revoke", {}, 403)


def test_a_reader_is_offered_nothing_that_is_closed_to_them(planner, member):
    _, rota = own_rota(planner, mode="both")
    sharing = f"/rotas/{rota['id']}/sharing"
    assert "not a planner" in planner.post(sharing, data={"name": "member", "access": "plan"}).text
    assert planner.post(sharing, data={"name": "member", "access": "read"}).status_code == 303
    waiting = ["/rotas"]
    seen = set()
    while waiting:
        if (address := waiting.pop()) not in seen:
            seen.add(address)
            response = member.get(address, follow_redirects=True)
            assert response.status_code == 200, address
            if response.mimetype == "text/html":
                page = Html(response)
                assert not [form for form in page.forms if form.attributes.get("method") == "post"], address
                links = [link["href"] for link in page.all("a")]
                waiting += [link for link in links if re.match(r"(/api/v1)?/(rotas|instances/)", link)]
    assert len(seen) > 8


def test_preferences_cannot_be_deleted_from_under_the_rota_of_someone_else(admin, planner):
    desk, rota = own_rota(planner)
    instance = rota["plans"][0]["instance"]
    other = Desk(admin).rota(instance)
    desk.api("DELETE", f"/instances/{instance}", status=403)
    Desk(admin).api("DELETE", f"/rotas/{other['id']}", status=204)
    desk.api("DELETE", f"/instances/{instance}", status=204)


@pytest.mark.parametrize(
    ("change", "role"),
    [({"role": "admin"}, "admin"), ({"is_admin": True}, "admin"), ({"is_admin": False}, "planner"), ({}, "planner")],
)
def test_a_role_is_changed_by_either_field(admin, planner, change, role):
    assert admin.patch(f"{API}/users/{planner.user.id}", json=change).json["role"] == role
    assert planner.get(f"{API}/me").json["role"] == role


def test_the_last_admin_stays_one_and_two_roles_are_refused(admin):
    address = f"{API}/users/{admin.user.id}"
    assert admin.patch(address, json={"role": "planner"}).status_code == 409
    assert admin.patch(address, json={"role": "planner", "is_admin": True}).status_code == 422


def test_the_command_makes_planners(database, admin, monkeypatch):
    def user(*arguments):
        return CliRunner().invoke(main, ["user", *arguments], input="long enough").output

    monkeypatch.setenv("STABLEROTA_DATA_DIR", str(database.settings.data_dir))
    assert user("add", "pat", "--planner") == "Added pat as a planner.\n"
    assert "one role" in user("change", "pat", "--planner", "--member")
    user("change", "pat", "--member")
    assert "pat: member, 0 of 3 jobs" in user("list")
    user("change", "pat", "--planner")
    assert "pat: planner, 0 of 3 jobs" in user("list")


@pytest.mark.parametrize(
    ("public_url", "has_account", "reaches"),
    [
        (None, True, False),
        ("http://127.0.0.2:8000", True, False),
        ("http://[::1]", True, False),
        ("http://0.0.0.0:8000", True, False),
        ("https://rota.example.org", False, False),
        ("https://rota.example.org", True, True),
    ],
)
def test_only_a_link_that_reaches_others_is_to_be_sent_to_everyone(database, public_url, has_account, reaches):
    with app_on(database, public_url=public_url) as app:
        desk = Desk(log_in(app, "admin") if has_account else client_of(app))
        rota = desk.rota()
        page = desk.client.post(f"/rotas/{rota['id']}/publish", data={"plan": rota["draft"]}, follow_redirects=True)
        link = desk.api("GET", f"/rotas/{rota['id']}")["link"]
        assert link.startswith(f"{public_url or 'http://localhost'}/published/")
        assert link in page.text
        assert ("everyone" in page.text, "only on this computer" in page.text) == (reaches, not reaches)
        assert f"{link}/rota.ics" in desk.client.get(f"/published/{link.rpartition('/')[2]}?person=Ann").text


@pytest.mark.parametrize("url", ["rota.example.org", "ftp://example.org", "https://example.org/rota", "https://a b"])
def test_a_public_address_that_is_none_is_refused(monkeypatch, url):
    monkeypatch.setenv("STABLEROTA_PUBLIC_URL", url)
    with pytest.raises(SetupError, match="STABLEROTA_PUBLIC_URL: it must look like"):
        load_settings()


def test_a_rota_outlives_its_owner(admin, planner):
    _, rota = own_rota(planner, title="Left behind")
    assert "by planner" in admin.get("/rotas").text
    admin.delete(f"{API}/users/{planner.user.id}")
    assert Html(admin.get("/rotas")).rows[1][::3] == [rota["title"], "just now"]
