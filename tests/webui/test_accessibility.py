"""Every page's template passes the accessibility check, on a wide screen and on a phone."""

from urllib.parse import urlencode, urlsplit

import pytest
from playwright.sync_api import expect

from stablerota.pools import Pool
from tests.conftest import run_jobs, store
from tests.support import accessibility
from tests.support.accessibility import check_page
from tests.support.browser import watched_page
from tests.support.labelled_templates import LABELLED_COMMAND
from tests.support.needs import ROOT
from tests.support.servers import Service
from tests.support.web import PASSWORD
from tests.webui.samples import start
from tests.webui.test_routes import address_of
from tests.webui.world import FORMULA, MARKUP, World

SCREENS = {
    "wide": {"viewport": {"width": 1280, "height": 720}, "color_scheme": "light"},
    "phone": {"viewport": {"width": 360, "height": 740}, "color_scheme": "dark"},
}


def page_templates():
    """Return the templates that extend another, by the names that the application gives them."""
    names = set()
    for path in (ROOT / "webui").glob("**/templates/**/*.html"):
        if "{% extends" in path.read_text(encoding="utf-8"):
            names.add(path.relative_to(ROOT / "webui").as_posix().replace("templates/", ""))
    return names


def pages_of_routes(world):
    """Yield an address for each route that answers a GET with a whole page, and not with a file or a fragment."""
    for rule in world.app.url_map.iter_rules():
        if "GET" in rule.methods:
            address = address_of(world, rule)
            if world.admin.get(address).data.lstrip().lower().startswith(b"<!doctype html>"):
                yield address


def other_pages(world):
    """Return the addresses of the pages that a route shows only for some jobs or queries."""
    pool_id = store(world.database, Pool.from_dict({"people": ["Ann", "Bo"]}))
    pool_solution = start(world.admin, pool_id, "solve")
    overlaps = start(world.admin, world.instance_id, "solve", size=2)
    run_jobs(world.database)
    jobs = [pool_solution, overlaps, world.jobs["solve"], world.jobs["check"], world.jobs["failed"]]
    rota = f"/rotas/{world.rota['id']}"
    return [
        *(f"/jobs/{job}" for job in jobs),
        f"{rota}?version=1",
        f"{rota}/adjust?{urlencode({'person': MARKUP, 'period': 1, 'swap': FORMULA})}",
        f"{urlsplit(world.rota['link']).path}?{urlencode({'person': MARKUP})}",
        "/rotas?limit=none",
    ]


@pytest.mark.slow
@pytest.mark.parametrize("screen", SCREENS)
def test_every_page_template_is_accessible(app, database, browser, tmp_path, monkeypatch, screen):
    # Forget what other tests have checked, so that the result does not depend on which of them ran.
    monkeypatch.setattr(accessibility, "_passed_views", set())
    world = World(app, database)
    addresses = [*pages_of_routes(world), *other_pages(world)]

    # The service opens the database that the `database` fixture has made in the same folder.
    with Service(tmp_path) as service, watched_page(browser, service.url, **SCREENS[screen]) as page:
        service.serve("--no-worker", program=LABELLED_COMMAND)
        page.goto("/login")
        check_page(page)
        page.get_by_label("Name").fill("admin")
        page.get_by_label("Password").fill(PASSWORD)
        page.get_by_role("button", name="Log in").click()

        for address in addresses:
            page.goto(address)
            check_page(page)

        # Only a form that is refused leads to this page.
        page.goto(f"/rotas/{world.rota['id']}")
        page.get_by_label("Who joins").fill(MARKUP)
        page.get_by_role("button", name="Re-plan with them").click()
        expect(page.get_by_role("alert")).to_be_visible()
        check_page(page)

    unchecked = page_templates().difference(accessibility.checked_templates())
    assert not unchecked, f"No address above shows {sorted(unchecked)}"
