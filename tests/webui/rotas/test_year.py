"""An administrator's whole year as the tutorial tells it, in a real browser against a real service and worker."""

import random
import re
from collections import Counter
from itertools import product

import icalendar
import pytest
from playwright.sync_api import expect

from tests.support.accessibility import check_page
from tests.support.browser import wait_for_jobs, watched_page
from tests.support.needs import ROOT

TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
PLACES = re.search(r"```text\n(.*?)```", TUTORIAL, re.DOTALL)[1]
SEATS = {name: int(seats) for name, seats in re.findall(r"(.+), (\d+)", PLACES)}
GIVEN = ["Amara", "Ben", "Chloé", "Dev", "Elin", "Farid", "Grace", "Hiro", "Inés", "Jonah"]
FAMILY = ["Adeyemi", "Berg", "Costa", "Doyle", "Evans", "Fischer", "Gill", "Haddad", "Ito", "Jones", "Khan"]
DOCTORS = [f"{name} {FAMILY[number * 4 % 11]}" for number, (name, _) in enumerate(product(GIVEN, range(3)))]
SILENT = DOCTORS[-2:]
APART = DOCTORS[:2]
LEAVER = DOCTORS[5]
JOINER = "Kit Novak"
TERMS = {
    "Autumn": ("2027-09-06", "2027-12-17"),
    "Winter": ("2028-01-05", "2028-02-29"),
    "Spring": ("2028-03-06", "2028-06-09"),
    "Summer": ("2028-06-19", "2028-08-11"),
}
PHONE = {"width": 360, "height": 640}


def told(label):
    """What the tutorial names, the pages must have."""
    assert f"*{label}*" in TUTORIAL
    return label


def press(page, label, role="button"):
    page.get_by_role(role, name=told(label), exact=True).first.click()


def start_poll(page):
    page.goto("/")
    press(page, "I only have names", "link")
    page.get_by_label("Name of the poll").fill("Doctors 2027/28")
    page.get_by_label(told("People"), exact=True).fill("\n".join(DOCTORS))
    page.get_by_label(told("Places"), exact=True).fill(PLACES)
    page.get_by_label("Word for the people").fill("Doctors")
    page.get_by_label(told("Number of periods")).fill("4")
    page.get_by_label("Word for the places").fill("Departments")
    page.get_by_label(told("Each has its own name and dates")).check()
    for number, (name, days) in enumerate(TERMS.items(), 1):
        for part, value in zip(("Name", "Start", "End"), (name, *days), strict=True):
            page.get_by_label(f"{part} of period {number}").fill(value)
    press(page, "Make the links")
    return {doctor: page.get_by_label(f"Link of {doctor}").input_value() for doctor in DOCTORS}


def answer(phone, link, ranking):
    phone.goto(link)
    for place in ranking:
        # A real tap waits for two frames, which adds up over all the answers.
        phone.locator(f'[aria-label="Choose {place}"]').dispatch_event("click")
    phone.locator("button", has_text=told("Save my answer")).dispatch_event("click")
    phone.wait_for_url(re.compile("saved"))


def add_rule(page, kind, people=(), place=None, **numbers):
    page.get_by_label(told("New rule")).select_option(label=told(kind))
    for position, person in enumerate(people):
        if position:
            page.get_by_role("button", name="Add another name: Doctors").click()
        page.locator("#person").select_option(person)
    if place:
        page.locator("#place").select_option(place)
    for name, number in numbers.items():
        page.locator(f"#{name}").fill(str(number))
    with page.expect_navigation():
        press(page, "Add the rule")


def plan(page):
    press(page, "Close and plan")
    add_rule(page, "Each place needs a least or greatest number", min=2)
    add_rule(page, "Each person spends so many periods somewhere", place="Emergency", min=1, max=1)
    add_rule(page, "Keep people apart", APART)
    page.get_by_text("More options").click()
    page.get_by_label("Effort").fill("0.1")
    press(page, "Plan the rota")
    wait_for_jobs(page)
    page.locator(".recommended").get_by_role("button").click()


def shown(page):
    """Each person's place in each term, as the grid has it."""
    rows = page.locator(".rota-grid tbody tr")
    rows.first.wait_for()
    page.wait_for_load_state()
    cells = rows.evaluate_all("rows => rows.map((row) => [...row.cells].map((cell) => cell.textContent.trim()))")
    return {name: [next(filter(text.startswith, SEATS), None) for text in texts] for name, *texts in cells}


def assert_rules_hold(rota):
    for term in range(len(TERMS)):
        heads = Counter(places[term] for places in rota.values())
        assert all(2 <= heads[place] <= seats for place, seats in SEATS.items()), heads
        assert rota[APART[0]][term] != rota[APART[1]][term]
    assert {places.count("Emergency") for name, places in rota.items() if name not in (LEAVER, JOINER)} == {1}


def publish(page, version):
    press(page, "Publish…", "link")
    press(page, f"Publish version {version}")
    return page.locator("#link").input_value()


def calendars(page, link, people):
    """Each person's events by their first day, without what only says which version they come from."""

    def events(person):
        data = page.request.get(f"{link}/rota.ics", params={"person": person}).body()
        for event in icalendar.Calendar.from_ical(data).walk("VEVENT"):
            yield str(event["dtstart"].dt), [event[name].to_ical() for name in ("uid", "summary", "dtend", "status")]

    return {person: dict(events(person)) for person in people}


@pytest.mark.slow
def test_a_year_from_a_list_of_names_to_its_second_version(page, browser, site):
    links = start_poll(page)
    rng = random.Random(1)
    with watched_page(browser, site, viewport=PHONE, is_mobile=True, has_touch=True) as phone:
        for doctor in DOCTORS[:-2]:
            answer(phone, links[doctor], rng.sample(list(SEATS), 4))
    page.reload()
    expect(page.get_by_role("row").filter(has_text="Not yet").locator("th")).to_have_text(sorted(SILENT))
    plan(page)
    planned = shown(page)
    draft = page.url
    assert_rules_hold(planned)
    assert (len(planned), all(map(all, planned.values()))) == (30, True)

    # A swap in three clicks, with someone whom the page does not warn of.
    first = next(name for name in DOCTORS[10:] if planned[name][2] != "Emergency")
    page.get_by_title(f"Move or swap {first} in Spring").click()
    check_page(page)
    page.locator(".options a:not(:has(.mark-broken))", has_text="Swap with").filter(has_not_text=LEAVER).first.click()
    expect(page.get_by_text("It breaks no rule.")).to_be_visible()
    check_page(page)
    press(page, "Swap")
    swapped = shown(page)
    (second,) = {name for name in DOCTORS if swapped[name] != planned[name]} - {first}
    for one, other in ((first, second), (second, first)):
        assert swapped[one] == [*planned[one][:2], planned[other][2], planned[one][3]]
    check_page(page, "edited by hand")

    # By keyboard, a move that breaks a rule; it is marked, and then undone.
    page.get_by_title(f"Move or swap {first} in Spring").focus()
    page.keyboard.press("ArrowRight" if swapped[first][3] != "Emergency" else "ArrowLeft")
    page.keyboard.press("Enter")
    page.get_by_role("link", name=re.compile(f"{told('Move here')} ?: Emergency")).press("Enter")
    page.get_by_role("button", name="Move anyway").press("Enter")
    expect(page.locator("td.is-broken")).to_have_count(1)
    press(page, "Undo")
    expect(page.locator("td.is-broken")).to_have_count(0)
    assert shown(page) == swapped

    link = publish(page, 1)
    before = calendars(page, link, DOCTORS)

    page.goto(draft)
    page.get_by_label("Who leaves").select_option(LEAVER)
    page.get_by_label(told("Leaves after")).select_option(label="Winter")
    press(page, "Re-plan without them")
    wait_for_jobs(page)
    expect(page.get_by_text("Re-planned from Spring")).to_be_visible()
    page.goto(draft)
    page.get_by_label("Who joins").fill(JOINER)
    page.get_by_label(told("Joins from")).select_option(label="Spring")
    press(page, "Re-plan with them")
    wait_for_jobs(page)
    expect(page.get_by_role("row", name=JOINER)).to_have_count(2)
    assert publish(page, 2) == link

    page.goto(link)
    final = shown(page)
    after = calendars(page, link, [*DOCTORS, JOINER])
    assert_rules_hold(final)
    assert (final[LEAVER][2:], final[JOINER][:2], all(final[JOINER][2:])) == ([None, None], [None, None], True)
    assert [final[name][2] for name in (first, second)] == [swapped[name][2] for name in (first, second)]
    worked = [days[0] for days in TERMS.values()][:2]
    to_come = [days[0] for days in TERMS.values()][2:]
    for doctor in DOCTORS:
        assert [after[doctor][day] for day in worked] == [before[doctor][day] for day in worked]
    assert ([after[LEAVER][day][-1] for day in to_come], list(after[JOINER])) == ([b"CANCELLED"] * 2, to_come)

    page.set_viewport_size(PHONE)
    page.goto(f"{draft}?by=place")
    expect(page.locator(".rota-grid .seats").first).to_be_in_viewport()
    assert page.locator(".rota-grid li").evaluate_all("names => names.every((name) => name.offsetHeight < 30)")
    page.locator(".rota-grid td:last-child li").first.click(trial=True)
    check_page(page, "by place")
    press(page, "Plan the next one")
    expect(page.get_by_label("Name of the rota")).to_have_value("Doctors 2028/29")
    expect(page.locator(".rules li")).to_have_count(3)
