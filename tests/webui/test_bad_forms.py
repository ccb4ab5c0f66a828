"""Spoil each field of each form on each page in turn. None may give a 500."""

import io
from urllib.parse import parse_qsl, urljoin, urlsplit

import pytest
from werkzeug.datastructures import MultiDict

from tests.support.web import app_on
from tests.webui.samples import API, Html
from tests.webui.test_routes import address_of
from tests.webui.world import World

BAD_VALUES = ["9" * 30, "-1", "\0<"]


def requests_from(world):
    """The method, address, fields and other controls of every form, and of every link with parameters."""
    found = {}
    for rule in world.app.url_map.iter_rules():
        if "GET" not in rule.methods or rule.rule.startswith(API):
            continue
        address = address_of(world, rule)
        response = world.admin.get(address)
        if response.mimetype != "text/html":
            continue
        page = Html(response)
        for form in page.forms:
            form.fields.poplist("csrf_token")
            target = urlsplit(urljoin(address, form.attributes.get("action", ""))).path
            method = form.attributes.get("method", "get").upper()
            found[method, target, *form.fields] = (method, target, form.fields, form.others)
        for link in (urlsplit(anchor["href"]) for anchor in page.all("a")):
            fields = MultiDict(parse_qsl(link.query))
            found["GET", link.path, *fields] = ("GET", link.path, fields, [])
    return found.values()


def spoiled(fields, others):
    for name in {*fields, *(control["name"] for control in others if control.get("type") != "file")}:
        for value in BAD_VALUES:
            changed = fields.copy()
            changed[name] = value
            yield changed
    for name in {control["name"] for control in others if control.get("type") == "file"}:
        changed = fields.copy()
        changed[name] = (io.BytesIO(b"\0\xff,"), "\0.csv")
        yield changed


@pytest.mark.slow
def test_no_spoiled_field_gives_a_500(postgresql_database):
    with app_on(postgresql_database) as app:
        world = World(app, postgresql_database)
        app.testing = False
        faults = []
        sent = 0
        for method, address, fields, others in requests_from(world):
            for values in spoiled(fields, others):
                where = {"query_string": values} if method == "GET" else {"data": values}
                response = world.admin.open(address, method=method, **where)
                sent += 1
                if response.status_code >= 500 or (response.location or "").startswith("/login"):
                    faults.append((method, address, values))
    assert faults == []
    assert sent > 200
