"""The browser tests' own tools: how long they wait, and when they run axe."""

from threading import Timer

import pytest
from playwright.sync_api import TimeoutError as ActionTimeoutError
from playwright.sync_api import expect

from stablerota.families import blocks
from tests.conftest import store
from tests.support import accessibility
from tests.support import browser as browser_support
from tests.support.accessibility import check_page
from tests.support.browser import ACTION_MS, wait_for_jobs, watched_page

SHORTENED_MS = 50
ADD_NAMELESS_BUTTON = "document.querySelector('main').append(document.createElement('button'))"


def test_a_wrong_selector_gets_seconds_and_only_the_wait_for_a_job_gets_longer(browser, served, monkeypatch):
    assert ACTION_MS <= 15_000
    monkeypatch.setattr(browser_support, "ACTION_MS", SHORTENED_MS)
    with watched_page(browser, served.url) as page:
        with pytest.raises(ActionTimeoutError, match=f"Timeout {SHORTENED_MS}ms exceeded"):
            page.locator("#nowhere").click()
        with pytest.raises(AssertionError, match=f"timeout {SHORTENED_MS}ms"):
            expect(page.locator("#nowhere")).to_be_visible()

        endless = {"instance": store(served.database, blocks(14)), "kind": "enumerate", "limit": 10**15}
        address = f"/jobs/{served.api('/jobs', endless)['id']}"
        canceller = Timer(4 * SHORTENED_MS / 1000, served.api, [f"{address}/cancel", {}])
        canceller.start()
        wait_for_jobs(page)
        assert served.api(address)["state"] == "cancelled"
        canceller.join()


def test_axe_runs_once_for_each_view_and_scrolling_is_checked_every_time(page, monkeypatch):
    runs = []
    monkeypatch.setattr(accessibility, "_passed_views", set())
    monkeypatch.setattr(accessibility, "_serious_violations", runs.append)

    def runs_axe(state=None):
        runs.clear()
        check_page(page, state)
        return bool(runs)

    page.goto("/polls")
    assert runs_axe()
    assert {"base.html", "polls/index.html"} <= set(accessibility.checked_templates())
    page.goto("/polls?limit=5")
    assert not runs_axe()
    assert runs_axe("another state")
    page.emulate_media(color_scheme="dark")
    assert runs_axe()
    page.set_viewport_size({"width": 360, "height": 700})
    assert runs_axe()
    page.goto("/jobs")
    assert runs_axe()
    page.evaluate("document.body.style.width = '2000px'")
    with pytest.raises(AssertionError, match="scrolls sideways"):
        check_page(page)


def test_a_view_that_fails_the_check_is_not_remembered_as_checked(page, monkeypatch):
    monkeypatch.setattr(accessibility, "_passed_views", set())
    page.goto("/polls")
    page.evaluate(ADD_NAMELESS_BUTTON)
    with pytest.raises(AssertionError, match="button-name"):
        check_page(page)
    assert accessibility.checked_templates() == []
