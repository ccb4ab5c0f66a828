from datetime import timedelta

import pytest
from click.testing import CliRunner
from sqlalchemy import select, update

from cli.main import main
from models.errors import SetupError
from models.settings import Settings
from models.tables.accounts import Token, User
from models.tables.base import utc_now
from stablerota.families import blocks
from tests.conftest import run_jobs, store
from tests.support.web import PASSWORD, app_on, client_of, log_in
from tests.webui.samples import API, THREE, Html, finished, start
from webui.operations.startup import prepare


def try_login(app, name, password=PASSWORD, address="127.0.0.1", query=None):
    client = client_of(app)
    form = {"name": name, "password": password}
    return client, client.post("/login", data=form, query_string=query, environ_base={"REMOTE_ADDR": address})


def name_behind(client, token=None):
    return client.get(f"{API}/me", headers={"Authorization": f"Bearer {token}"} if token else {}).json.get("name")


@pytest.fixture
def command(database):
    def run(*arguments, password=PASSWORD):
        environment = {"STABLEROTA_DATA_DIR": str(database.settings.data_dir)}
        return CliRunner().invoke(main, ["user", *arguments], input=f"{password}\n", env=environment)

    return run


def test_the_first_account_is_an_admin_and_closes_a_service_that_is_running(app, client, command):
    assert client.get(f"{API}/jobs").status_code == 200
    assert command("add", "Ann").stdout == "Added Ann as an admin.\n"
    assert client.get(f"{API}/jobs").status_code == 401
    assert command("add", "Bo").stdout == "Added Bo as a member.\n"
    assert name_behind(try_login(app, " ANN")[0]) == "Ann"


def test_the_command_manages_roles_quotas_passwords_and_tokens(app, admin, member, client, command):
    token = command("token", "member", "--label", "nightly").stdout.strip()
    assert name_behind(client, token) == "member"
    command("change", "member", "--max-jobs", "7")
    command("change", "member", "--max-chains", "0")
    assert "member: member, 0 of 7 jobs, 0 of 0 chains\n  token 3: nightly" in command("list").stdout
    command("change", "member", "--default-quota")
    assert "0 of 3 jobs" in command("list").stdout
    command("revoke", "member", "3")
    assert name_behind(client, token) is None
    command("password", "member", password="another one")
    assert name_behind(member) is None
    assert try_login(app, "member", "another one")[1].status_code == 303
    command("change", "member", "--admin")
    command("remove", "admin")
    assert command("list").stdout == "member: admin\n"


@pytest.mark.parametrize(
    ("arguments", "password", "words"),
    [
        (["add", "ADMIN"], PASSWORD, "already an account"),
        (["add", "new"], "short", "at least 8"),
        (["add", "two\nlines"], PASSWORD, "on one line"),
        (["remove", "admin"], "", "only admin"),
        (["change", "admin", "--member"], "", "only admin"),
        (["change", "admin"], "", "Say what"),
        (["token", "nobody"], "", 'no account called "nobody"'),
        (["revoke", "admin", str(2**70)], "", "no token"),
    ],
)
def test_the_command_refuses_with_a_message(admin, command, arguments, password, words):
    result = command(*arguments, password=password)
    assert result.exit_code == 2
    assert words in result.stderr


def test_the_first_admin_comes_from_the_settings_once(app, database):
    for name in ("root", "later"):
        prepare(Settings(admin_name=name, admin_password=PASSWORD), database, "0.0.0.0")
    client, _ = try_login(app, "root")
    assert [(user["name"], user["is_admin"]) for user in client.get(f"{API}/users").json["users"]] == [("root", True)]


@pytest.mark.parametrize("settings", [{"admin_name": "root"}, {"admin_name": "root", "admin_password": "short"}])
def test_bad_settings_for_the_first_admin_are_named(database, settings):
    with pytest.raises(SetupError, match="STABLEROTA_ADMIN_PASSWORD"):
        prepare(Settings(**settings), database, "127.0.0.1")


def test_the_first_account_cannot_be_made_over_http(client):
    response = client.post(f"{API}/users", json={"name": "ann", "password": PASSWORD})
    assert response.status_code == 409
    assert "stablerota user add" in response.json["message"]


def test_passwords_and_tokens_are_not_stored(admin, database):
    admin.post(f"{API}/users", json={"name": "ann", "password": PASSWORD})
    secret = admin.post(f"{API}/me/tokens", json={"name": "script"}).json["token"]
    with database.read() as session:
        assert session.scalar(select(User.password_hash).where(User.name == "ann")).startswith("scrypt:")
    stored = b"".join(path.read_bytes() for path in database.settings.data_dir.glob("stablerota.sqlite3*"))
    assert b"script" in stored
    assert secret.encode() not in stored
    assert PASSWORD.encode() not in stored


@pytest.mark.parametrize(
    ("wanted", "reached"),
    [("/jobs?state=done", "/jobs?state=done")]
    + [(wanted, "/") for wanted in ("//other.test", "/\\other.test", "https://other.test", "/\t/other.test", "")],
)
def test_a_login_leads_back_only_to_our_own_pages(app, admin, wanted, reached):
    assert try_login(app, "admin", query={"next": wanted})[1].location == reached


def test_a_wrong_name_and_a_wrong_password_get_the_same_answer(app, admin):
    answers = [try_login(app, *attempt)[1] for attempt in (("admin", "wrong"), ("nobody", ""), ("\0", "\0"))]
    assert {(answer.status_code, Html(answer).text) for answer in answers} == {(422, Html(answers[0]).text)}


def test_five_wrong_passwords_stop_that_address_but_lock_nobody_else_out(app, admin, member):
    assert [try_login(app, "admin", "wrong")[1].status_code for _ in range(6)] == [422] * 5 + [429]
    assert try_login(app, "Admin")[1].status_code == 429
    assert try_login(app, "admin", address="127.0.0.2")[1].status_code == 303
    assert {try_login(app, "member")[1].status_code for _ in range(7)} == {303}


def test_web_servers_share_the_count_of_wrong_passwords(admin, database):
    statuses = []
    for _ in range(6):
        with app_on(database) as another:
            statuses.append(try_login(another, "admin", "wrong")[1].status_code)
    assert statuses == [422] * 5 + [429]


def test_guesses_spread_over_addresses_are_limited_too(app, admin):
    statuses = [try_login(app, "admin", "wrong", f"127.0.1.{n}")[1].status_code for n in range(51)]
    assert statuses == [422] * 50 + [429]


def test_a_copied_cookie_is_dead_after_logging_out(app, admin):
    copy = client_of(app)
    copy.set_cookie("stablerota", admin.get_cookie("stablerota").value)
    assert name_behind(copy) == "admin"
    admin.post("/logout")
    assert name_behind(copy) is None


def test_a_login_expires_and_an_api_token_does_not(admin, client, database):
    token = admin.post(f"{API}/me/tokens", json={"name": "script"}).json["token"]
    with database.write() as session:
        session.execute(update(Token).values(created_at=utc_now() - timedelta(days=15)))
    assert (name_behind(admin), name_behind(client, token)) == (None, "admin")


def test_a_new_password_logs_out_the_other_browsers(app, admin):
    elsewhere, _ = try_login(app, "admin")
    for wrong in ({"current": "wrong"}, {"again": "a typing slip"}):
        form = {"current": PASSWORD, "new": "a new secret", "again": "a new secret"} | wrong
        assert admin.post("/account/password", data=form).status_code == 422
    assert admin.post("/account/password", data=form | {"again": "a new secret"}).status_code == 303
    assert (name_behind(admin), name_behind(elsewhere)) == ("admin", None)


def test_a_token_is_shown_once_and_only_its_holder_or_an_admin_revokes_it(admin, member, other, client):
    secret = Html(member.post("/account/tokens", data={"name": "script"})).all("input", id="secret")[0]["value"]
    assert secret not in member.get("/account").text
    (token,) = member.get(f"{API}/me/tokens").json["tokens"]
    assert other.delete(f"{API}/me/tokens/{token['id']}").status_code == 404
    assert name_behind(client, secret) == "member"
    assert admin.delete(f"{API}/users/{member.user.id}/tokens/{token['id']}").status_code == 204
    assert name_behind(member, secret) is None


def test_an_admin_changes_only_what_is_given(admin, member):
    address = f"{API}/users/{member.user.id}"
    admin.patch(address, json={"max_jobs": 1, "max_chains": 5})
    changed = admin.patch(address, json={"max_jobs": None}).json
    assert (changed["max_jobs"], changed["max_chains"], changed["is_admin"]) == (None, 5, False)
    admin.post(f"/admin/users/{member.user.id}", data={"is_admin": "false", "max_jobs": "9", "max_chains": ""})
    assert member.get(f"{API}/me").json["quota"] == {"jobs": 0, "max_jobs": 9, "chains": 0, "max_chains": 10_000_000}


def test_a_member_is_held_to_their_quota(admin, member, database):
    admin.patch(f"{API}/users/{member.user.id}", json={"max_jobs": 1, "max_chains": 30})
    instance_id = store(database, blocks(2), owner_id=member.user.id)
    job_id = start(member, instance_id, "enumerate")
    refused = member.post(f"/instances/{instance_id}/solve")
    assert refused.status_code == 403
    assert "quota of running jobs is 1" in refused.text
    run_jobs(database)
    job = member.get(f"{API}/jobs/{job_id}").json
    assert (job["state"], job["stored"]) == ("paused", 30)
    assert member.post(f"{API}/jobs/{job_id}/resume", json={}).status_code == 403
    assert "30 of 30" in Html(member.get("/account")).text


def test_sharing_gives_reading_of_just_that_item_until_it_stops(any_database):
    with app_on(any_database) as app:
        _, owner, reader = (log_in(app, name) for name in ("admin", "owner", "reader"))
        job_id = finished(owner, any_database, THREE)
        job = f"{API}/jobs/{job_id}"
        instance_id = owner.get(job).json["instance"]
        request = {"instance": instance_id, "kind": "solve"}
        for _ in range(2):
            assert owner.post(f"{job}/shares", json={"name": "Reader"}).status_code == 201
        assert owner.get(f"{job}/shares").json["users"] == [{"id": reader.user.id, "name": "reader"}]
        assert [item["id"] for item in reader.get(f"{API}/jobs").json["jobs"]] == [job_id]
        assert f"/instances/{instance_id}" not in reader.get(f"/jobs/{job_id}").text
        assert reader.post(f"{API}/jobs", json=request).status_code == 404

        owner.delete(f"{job}/shares/{reader.user.id}")
        owner.post(f"/instances/{instance_id}/sharing", data={"name": "reader"})
        assert reader.get(f"{API}/jobs").json["jobs"] == []
        own = reader.post(f"{API}/jobs", json=request)
        assert (own.status_code, owner.get(own.location).status_code) == (202, 404)


def test_the_work_of_a_removed_account_stays_for_admins_alone(any_database):
    with app_on(any_database) as app:
        admin = log_in(app, "admin")
        leaver = log_in(app, "leaver")
        job = f"{API}/jobs/{finished(leaver, any_database, THREE)}"
        assert admin.delete(f"{API}/users/{leaver.user.id}").status_code == 204
        namesake = log_in(app, "leaver")
        assert [who.get(job).status_code for who in (admin, leaver, namesake)] == [200, 401, 404]


def test_stars_are_each_users_own_and_the_first_admin_inherits_the_single_users(app, client, database):
    job = f"{API}/jobs/{finished(client, database)}"
    client.put(f"{job}/stars/7")
    first = log_in(app, "first")
    second = log_in(app, "second", admin=True)
    second.put(f"{job}/stars/9")
    assert [who.get(f"{job}/stars").json["numbers"] for who in (first, second)] == [[7], [9]]
