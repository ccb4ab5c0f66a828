"""Chromium against a real `stablerota serve`. The rota journey is with the tests of publishing."""

import json
import re

import pytest
from playwright.sync_api import expect

from models.accounts.users import add_user, hash_password
from stablerota.families import blocks, pinned
from stablerota.formats import read_instance
from stablerota.matchings.stability import blocking_pairs
from tests.conftest import store
from tests.support.accessibility import check_page
from tests.support.browser import wait_for_jobs, watched_page
from tests.support.labelled_templates import LABELLED_COMMAND
from tests.support.needs import shared_cases
from tests.support.servers import Service
from tests.support.web import PASSWORD

PHONE = {"viewport": {"width": 360, "height": 740}, "color_scheme": "dark"}


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).click()


def heading(page, name, state=None):
    expect(page.get_by_role("heading", name=name)).to_be_visible()
    check_page(page, state)


def cells(page, table):
    rows = page.get_by_role("region", name=table).locator("tbody tr")
    return rows.evaluate_all("rows => rows.map(row => [...row.cells].map(cell => cell.firstChild.textContent))")


@pytest.mark.slow
def test_finding_disjoint_matchings_on_a_phone_in_the_dark(browser, site):
    with watched_page(browser, site, **PHONE) as page:
        page.goto("/")
        heading(page, "Plan a rota")
        assert page.locator("html").get_attribute("data-bs-theme") == "dark"
        press(page, "Try an example: Find disjoint matchings")
        wait_for_jobs(page)
        heading(page, "Why not")
        follow(page, "Change the options")
        page.get_by_label("the least total rank").check()
        page.get_by_text("Conditions", exact=True).click()
        press(page, "Add a condition")
        page.locator("[name=person]").last.fill("Nobody")
        page.locator("[name=place]").last.fill("Nowhere")
        press(page, "Find disjoint matchings")
        expect(page.get_by_role("alert")).to_contain_text('There is no "Nobody"')
        expect(page.get_by_role("alert")).to_be_focused()
        expect(page.get_by_label("the least total rank")).to_be_checked()
        check_page(page, "a condition is refused")

        page.locator("[name=person]").first.clear()
        page.locator("[name=place]").first.clear()
        press(page, "Find disjoint matchings")
        wait_for_jobs(page)
        heading(page, "Why not", "the best chain")
        rows = cells(page, "Placements")
        assert len(cells(page, "The bottleneck")) == len(rows[0]) - 1 > 1
        assert all(len(set(row[1:])) == len(row[1:]) for row in rows)
        follow(page, "Pictures")
        heading(page, "Among all stable matchings", "pictures")
        assert page.locator("figure svg").count() == len(rows[0]) - 1 + 4

        page.emulate_media(media="print")
        expect(page.get_by_role("navigation", name="Main")).to_be_hidden()
        assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(255, 255, 255)"


@pytest.mark.slow
def test_listing_sorting_starring_comparing_and_exporting_chains(page):
    page.goto("/")
    press(page, "Try an example: List every chain")
    wait_for_jobs(page)
    expect(page.locator("#status")).to_contain_text("Every chain is stored")
    follow(page, "Change the options")
    page.get_by_label("Pause after this many chains").fill("120")
    press(page, "List every chain")
    wait_for_jobs(page)
    expect(page.get_by_label("New limit")).to_be_visible()
    heading(page, "Stored chains", "paused")
    page.get_by_label("New limit").fill("20000")
    press(page, "Resume")
    wait_for_jobs(page)
    expect(page.locator("#status")).to_contain_text("Every chain is stored")
    expect(page.locator("#status dd").first).to_have_text("10,000")

    page.get_by_label("Sort by").select_option("right")
    press(page, "Show")
    expect(page).to_have_url(re.compile("sort=right"))
    best, runner_up = (page.locator("#rows th a").nth(index).inner_text() for index in (0, 1))
    star = page.get_by_role("button", name="Star chain").first
    star.focus()
    page.keyboard.press("Enter")
    expect(star).to_have_attribute("aria-pressed", "true")
    for index in (0, 1):
        page.get_by_label("Compare chain").nth(index).check()
    check_page(page, "done, with chains starred and ticked")
    press(page, "Compare the two ticked")
    heading(page, f"Chains {best.split()[1]} and {runner_up.split()[1]}")
    assert page.locator("td.changed").count() > 0

    page.go_back()
    page.get_by_label("Starred only").check()
    press(page, "Show")
    expect(page.locator("#rows th a")).to_have_text([best])
    with page.expect_download() as download:
        follow(page, "JSON Lines")
    assert f"Chain {json.loads(download.value.path().read_text())['number']:,}" == best

    page.get_by_label("Go to chain").fill("9999")
    page.keyboard.press("Enter")
    heading(page, "Chain 9,999")


@pytest.mark.slow
def test_real_preferences_go_from_three_files_to_a_stable_placement_and_its_bottleneck(page):
    folder = shared_cases("wpi-2018")
    files = [folder / f"{name}.csv" for name in ("student_preference", "project_preference", "project_capacity")]
    page.goto("/")
    follow(page, "Use my files: Find disjoint matchings")
    for field, file in zip(("#people", "#places", "#capacities"), files, strict=True):
        page.locator(field).set_input_files(file)
    press(page, "Preview")
    press(page, "Save preferences")
    press(page, "Find disjoint matchings")
    wait_for_jobs(page)
    heading(page, "Why not 2?")
    expect(page.locator("main")).to_contain_text("places all 927")
    placement = dict(cells(page, "Placements"))
    instance = read_instance(*files)
    assert list(placement) == list(instance.left.names)
    assert blocking_pairs(instance, placement) == []
    ((person, place),) = cells(page, "The bottleneck")
    assert placement[person] == place

    follow(page, "List every chain")
    press(page, "List every chain")
    wait_for_jobs(page)
    expect(page.locator("#status")).to_contain_text("Every chain is stored")
    follow(page, "Chain 1")
    expect(page.get_by_role("heading", name="Chain 1")).to_be_visible()
    page.wait_for_load_state()
    assert dict(cells(page, "Placements")) == placement


@pytest.mark.slow
def test_new_chains_arrive_without_moving_the_page(page, served):
    job = served.api("/jobs", {"instance": store(served.database, pinned(32)), "kind": "enumerate", "limit": 10**9})
    page.goto(f"/jobs/{job['id']}")
    wait_for_jobs(page, until=lambda job: job["stored"] >= 50)
    expect(page.locator("#rows tr")).to_have_count(50)
    tick = page.get_by_label("Compare chain 3", exact=True)
    tick.check()
    place = tick.bounding_box()
    expect(page.locator("#status")).to_contain_text(re.compile(r"Time left\s*\d.*new chains", re.DOTALL))
    assert tick.bounding_box() == place
    served.api(f"/jobs/{job['id']}/cancel", {})
    expect(page.locator("#status")).to_contain_text("Cancelled")
    assert tick.bounding_box() == place
    expect(tick).to_be_checked()
    expect(tick).to_be_focused()
    press(page, "Delete")
    expect(page.get_by_role("status")).to_contain_text("is deleted")


def test_a_short_last_page_fills_up_as_chains_arrive(page, served):
    job = served.api("/jobs", {"instance": store(served.database, blocks(2)), "kind": "enumerate", "limit": 3})
    wait_for_jobs(page)
    assert served.api(f"/jobs/{job['id']}")["state"] == "paused"
    page.goto(f"/jobs/{job['id']}")
    page.get_by_label("Compare chain 2", exact=True).check()
    served.api(f"/jobs/{job['id']}/resume", {"limit": 1000})
    wait_for_jobs(page)
    expect(page.locator("#rows tr")).to_have_count(50)
    expect(page.get_by_role("link", name="Next")).to_be_visible()
    expect(page.get_by_label("Compare chain 2", exact=True)).to_be_checked()


@pytest.mark.slow
def test_an_admin_adds_a_member_and_shares_a_job_that_waits_for_a_worker(browser, tmp_path):
    def log_in(page, name):
        page.get_by_label("Name").fill(name)
        page.get_by_label("Password").fill(PASSWORD)
        page.keyboard.press("Enter")

    with Service(tmp_path) as service, watched_page(browser, service.url) as page:
        service.serve("--no-worker", program=LABELLED_COMMAND)
        job = service.api("/jobs", {"instance": store(service.database, blocks(1)), "kind": "solve"})
        with service.database.write() as session:
            add_user(session, "root", hash_password(PASSWORD))
        page.goto("/admin")
        heading(page, "Log in")
        log_in(page, "root")
        heading(page, "Workers")
        follow(page, "Accounts")
        page.get_by_label("Name").fill("ann")
        page.get_by_label("First password").fill(PASSWORD)
        press(page, "Add the account")
        heading(page, "Add an account")

        page.goto(f"/jobs/{job['id']}")
        expect(page.locator("#status")).to_contain_text("No worker is running")
        check_page(page, "no worker is running")
        page.get_by_role("link", name="Share").click()
        page.get_by_label("Name of their account").fill("Ann")
        press(page, "Share")
        expect(page.get_by_role("status")).to_have_text("ann can now read this.")
        follow(page, "Account")
        heading(page, "API tokens")
        press(page, "Log out")
        log_in(page, "ann")
        follow(page, f"Disjoint matchings #{job['id']}")
        expect(page.locator("#status")).to_contain_text("Ask an admin")
        expect(page.get_by_role("button", name="Delete")).to_have_count(0)
