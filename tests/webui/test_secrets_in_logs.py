"""No link, token or password reaches a log, whoever logs it and whatever an error quotes."""

import logging
import re
import subprocess
import sys
from urllib.parse import quote

import pytest
from flask import request
from pydantic import TypeAdapter
from sqlalchemy import text
from sqlalchemy.exc import IntegrityError

from models.accounts.tokens import add_token
from models.settings import Settings
from tests.support.needs import ROOT
from tests.support.web import app_on, log_in
from tests.webui.polls.samples import new_poll
from tests.webui.world import World
from worker.logs import adopt_logger

PASSWORD = "it's \\ Zoë's \"own\""


@pytest.fixture
def logged(app, caplog, monkeypatch):
    """Gives what was logged since it was last called. Errors become 500s, as they do in service."""
    monkeypatch.setitem(app.config, "PROPAGATE_EXCEPTIONS", False)

    def take():
        text = caplog.text
        caplog.clear()
        return text

    return take


def quote_the_request(**arguments):
    body = request.get_json() if request.is_json else request.form.to_dict()
    raise RuntimeError(request.url, arguments, dict(request.headers), body, *map(str.encode, body.values()))


def test_a_fault_on_any_page_of_a_link_logs_its_cause_but_not_the_link(app, database, logged, monkeypatch):
    world = World(app, database)
    rules = [rule for rule in app.url_map.iter_rules() if "token" in rule.arguments]
    assert len(rules) >= 8
    for rule in rules:
        monkeypatch.setitem(app.view_functions, rule.endpoint, quote_the_request)
        values = {name: world.arguments(route=rule.rule).get(name, "x") for name in rule.arguments}
        method = "GET" if "GET" in rule.methods else "PUT"
        address = app.url_map.bind("localhost").build(rule.endpoint, values, method)
        headers = {"Referer": f"http://localhost/login?next={quote(address, safe='')}"}
        assert world.admin.open(address, method=method, headers=headers).status_code == 500
        log = logged()
        assert values["token"] not in log
        assert "in quote_the_request" in log


def test_a_fault_logs_no_api_token_or_cookie(app, admin, database, logged, monkeypatch):
    with database.write() as session:
        _, token = add_token(session, admin.user.id, "script")
    monkeypatch.setitem(app.view_functions, "home.index", quote_the_request)
    assert admin.get("/", headers={"Authorization": f"Bearer {token}"}).status_code == 500
    log = logged()
    assert "Bearer [hidden]" in log
    assert token[-12:] not in log
    assert max(admin.get_cookie("stablerota").value.split("."), key=len) not in log


def password_fields():
    pages = "".join(page.read_text("utf-8") for page in (ROOT / "webui").rglob("*.html"))
    return sorted(set(re.findall(r'field\("(\w+)"[^\n]*type="password"', pages)))


@pytest.mark.parametrize("encoding", ["data", "json"])
@pytest.mark.parametrize("field", password_fields())
def test_a_fault_logs_no_password(app, admin, logged, monkeypatch, field, encoding):
    monkeypatch.setitem(app.view_functions, "login.form", quote_the_request)
    assert admin.post("/login", **{encoding: {"name": "Ann", field: PASSWORD}}).status_code == 500
    log = logged()
    assert "'name': 'Ann'" in log
    assert "own" not in log.partition("RuntimeError: ")[2]


@pytest.mark.parametrize("change", ["token = :token", "name = NULL"])
def test_a_database_error_logs_no_link_from_its_parameters_or_its_rows(any_database, caplog, change):
    with app_on(any_database) as app:
        poll = new_poll(log_in(app, "admin", admin=True))
    tokens = [link.rpartition("/")[2] for link in poll["links"].values()]
    with pytest.raises(IntegrityError) as failure, any_database.write() as session:
        session.execute(text(f"UPDATE poll_members SET {change}"), {"token": tokens[0]})
    logging.getLogger("sqlalchemy").error("It failed: %s", failure.value, exc_info=failure.value)
    assert "poll_members" in caplog.text
    assert [token for token in tokens if token in caplog.text] == []


@pytest.mark.parametrize("log_format", ["text", "json"])
def test_the_settings_secrets_are_hidden_from_every_logger(caplog, log_format):
    settings = Settings(
        database_url="postgresql://me:data%2Fbase-word@127.0.0.1/rota",
        broker_url="redis://:b0k@127.0.0.1/0?password=query-word",
        admin_password="the admin's word",
        secret_key="signing-word",
        log_format=log_format,
    )
    own = logging.Logger("own")
    library = logging.getLogger("some.library")
    own.addHandler(handler := logging.NullHandler())
    adopt_logger(own, settings)
    secrets = ["data/base-word", "the admin's word", "signing-word"]
    library.error("Cannot reach %s or %s with %r", settings.database_url, settings.broker_url, secrets)
    cut_short = "a long word" * 20
    with pytest.raises(ValueError, match="a long word") as failure:
        TypeAdapter(int).validate_python(cut_short)
    library.error("Refused.", exc_info=failure.value)
    log = "\n".join(map(handler.format, caplog.records))
    assert re.findall(r"[ -]word|b0k", log) == []
    assert "postgresql://me:[hidden]@127.0.0.1/rota" in log
    assert "Input should be a valid integer" in log


def test_an_error_that_ends_a_thread_or_the_process_is_logged_without_its_secrets():
    program = """
import secrets, threading
from models.settings import Settings
from worker.logs import configure_logs
configure_logs(Settings())
def fail():
    raise KeyError(secrets.token_hex(18))
thread = threading.Thread(target=fail)
thread.start()
thread.join()
fail()
"""
    ended = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert (ended.returncode, re.findall("KeyError: .*", ended.stderr)) == (1, ["KeyError: '[hidden]'"] * 2)
