"""The tutorial, followed in a real browser against a real service and worker."""

import re
from datetime import date

import icalendar
import pytest
from playwright.sync_api import expect

from tests.support.accessibility import check_page
from tests.support.browser import wait_for_jobs
from tests.support.needs import ROOT

TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")


def press(page, label, role="button"):
    assert f"**{label}**" in TUTORIAL
    page.get_by_role(role, name=label, exact=True).first.click()


def upload(page):
    page.goto("/")
    page.get_by_role("link", name="Use my files: Plan a rota").click()
    tables = re.findall(r"```csv\n(.*?)```", TUTORIAL, re.DOTALL)
    for field, name, table in zip(("#people", "#places"), ("staff.csv", "wards.csv"), tables, strict=True):
        page.set_input_files(field, {"name": name, "mimeType": "text/csv", "buffer": table.encode()})
    press(page, "Preview")
    press(page, "Save preferences")


def publish(page, version):
    press(page, "Publish…", "link")
    press(page, f"Publish version {version}")
    link = page.get_by_label(f"The link to version {version}").input_value()
    check_page(page, f"version {version} is published")
    return link


def calendar_of(page, link, person):
    """The places on a person's page, and the events in their calendar file."""
    page.goto(link)
    page.get_by_role("link", name=person, exact=True).click()
    with page.expect_download() as download:
        press(page, "Download the calendar", "link")
    events = icalendar.Calendar.from_ical(download.value.path().read_bytes()).walk("VEVENT")
    return page.locator("tbody td").all_inner_texts(), events


@pytest.mark.slow
def test_two_spreadsheets_become_a_published_rota_and_a_calendar(page):
    upload(page)
    page.get_by_label("Name of the rota").fill("Spring")
    page.get_by_label("Number of periods").fill("3")
    page.get_by_label("First day").fill("2027-03-01")
    page.get_by_label("New rule").select_option(label="Someone is away")
    expect(page.locator("#first option")).to_have_text(["March 2027", "April 2027", "May 2027"])
    expect(page.locator("#place")).to_be_hidden()
    page.get_by_label("Staff", exact=True).select_option("Bo")
    page.get_by_label("In", exact=True).select_option(label="April 2027")
    press(page, "Add the rule")
    expect(page.get_by_text("Bo is away in April 2027.")).to_be_visible()
    page.get_by_text("More options").click()
    check_page(page, "a rule is added and all options are open")

    press(page, "Plan the rota")
    wait_for_jobs(page)
    expect(page.get_by_text("Recommended")).to_have_count(1)
    stable, rotating, *_ = page.get_by_role("row", name=re.compile("^Repeats")).locator("td").all_inner_texts()
    assert int(stable) > int(rotating) == 0
    check_page(page)
    page.get_by_role("button", name="Use the rotating plan").click()
    expect(page.get_by_role("row", name=re.compile("^Bo")).locator("td").nth(1)).to_have_text("Away")
    check_page(page)
    draft = page.url

    page.get_by_role("link", name="Bo", exact=True).click()
    page.get_by_label("Period", exact=True).select_option(label="April 2027")
    page.get_by_role("button", name="Why not there, then?").click()
    expect(page.get_by_text("A rule says that Bo is away in April 2027.")).to_be_visible()
    check_page(page)

    page.goto(draft)
    link = publish(page, 1)
    page.set_viewport_size({"width": 360, "height": 700})
    page.emulate_media(color_scheme="dark")
    page.goto(link)
    check_page(page)
    (march, april, may), events = calendar_of(page, link, "Bo")
    check_page(page)
    assert april == "No place"
    assert [(event["summary"], event["dtstart"].dt, event["dtend"].dt) for event in events] == [
        (march, date(2027, 3, 1), date(2027, 4, 1)),
        (may, date(2027, 5, 1), date(2027, 6, 1)),
    ]

    page.goto(draft)
    press(page, "Re-plan", "link")
    page.get_by_label("Re-plan from").select_option(label="May 2027")
    page.get_by_label("New rule").select_option(label="A place is closed")
    page.get_by_label("Wards", exact=True).select_option("Surgery")
    page.get_by_label("In", exact=True).select_option(label="May 2027")
    press(page, "Re-plan")
    wait_for_jobs(page)
    expect(page.get_by_text("Re-planned from May 2027")).to_be_visible()
    check_page(page, "re-planned")
    assert publish(page, 2) == link
    places, later = calendar_of(page, link, "Bo")
    assert (places[0], places[2] != "Surgery") == (march, True)
    assert [(event["uid"], event["sequence"]) for event in later] == [(event["uid"], 2) for event in events]
