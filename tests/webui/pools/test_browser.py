"""From a class list to a published schedule of pairs, in a real browser against a real service and worker."""

import icalendar
from playwright.sync_api import expect

from tests.support.accessibility import check_page
from tests.support.browser import wait_for_jobs

CLASS = ["Ann", "Bo", "Cy", "Di", "Ed", "Flo", "Gus", "Hal", "Ida"]


def press(page, label, role="button"):
    page.get_by_role(role, name=label, exact=True).first.click()


def test_a_class_list_becomes_a_published_schedule_of_pairs(page):
    page.goto("/")
    page.get_by_role("link", name="Use my files: Plan a rota").click()
    page.set_input_files(
        "#people", {"name": "class.csv", "mimeType": "text/csv", "buffer": "\n".join(["Name", *CLASS]).encode()}
    )
    press(page, "Preview")
    check_page(page, "a pool")
    press(page, "Save preferences")

    page.get_by_label("Name of the rota").fill("Lab partners")
    page.get_by_label("Number of periods").fill("3")
    page.get_by_label("First day").first.fill("2027-03-01")
    page.get_by_label("New rule").select_option(label="Two are never together")
    page.locator("#person").select_option("Ann")
    page.get_by_label("Partner", exact=True).first.select_option("Bo")
    press(page, "Add the rule")
    expect(page.get_by_text("Ann is never with Bo.")).to_be_visible()
    page.get_by_label("Allow one team of three").check()
    check_page(page, "a pool")
    press(page, "Plan the rota")
    wait_for_jobs(page)
    expect(page.get_by_text("This rota is proved best")).to_be_visible()
    check_page(page, "a pool")

    press(page, "Publish…", "link")
    press(page, "Publish version 1")
    page.set_viewport_size({"width": 375, "height": 700})
    press(page, "Open the link", "link")
    check_page(page, "a pool")
    rows = [row.locator("td").all_inner_texts() for row in page.locator("tbody tr").all()]
    partners = {
        who: [cell.removeprefix("with ").split(" and ") for cell in row] for who, row in zip(CLASS, rows, strict=True)
    }
    for person, rounds in partners.items():
        met = [other for others in rounds for other in others]
        assert len(met) == len(set(met)) == 4  # Each has one turn in the team of three.
        assert all(person in partners[other][turn] for turn, others in enumerate(rounds) for other in others)
    assert not any("Bo" in others for others in partners["Ann"])

    press(page, "Ann", "link")
    check_page(page, "a pool")
    with page.expect_download() as download:
        press(page, "Download the calendar", "link")
    events = icalendar.Calendar.from_ical(download.value.path().read_bytes()).walk("VEVENT")
    assert [event["summary"] for event in events] == rows[0]
    assert rows[0][0].startswith("with ")
