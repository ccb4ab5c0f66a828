"""A poll in Chromium."""

import random

from playwright.sync_api import expect

from tests.support.accessibility import check_page
from tests.support.browser import watched_page
from tests.webui.test_journeys import PHONE, follow, heading, press

# Each action on a ranking, done with a click, and then the numbers that the form would send.
ACT = """([action, name]) => {
  document.querySelector(`button[aria-label="${action.replace("_", name)}"]`).click();
  const numbers = [...document.querySelectorAll("[type=number]")].filter((field) => field.value);
  return [
    numbers.map((field) => [field.getAttribute("aria-label").at(-1), Number(field.value)]),
    [...document.querySelectorAll("[data-chosen] .name")].map((each) => each.textContent),
    document.activeElement.tagName,
  ];
}"""


def test_names_are_pasted_ranked_by_touch_and_by_keyboard_and_closed_into_a_plan(browser, site, page, served):
    page.goto("/")
    follow(page, "I only have names")
    page.get_by_label("Name of the poll").fill("Next year")
    page.get_by_label("People", exact=True).fill("Ann\nBo\nCy")
    page.get_by_label("Places", exact=True).fill("ER, 1\nICU, 2\nLab, 1\nTheatre, 1")
    page.get_by_label("Number of periods").fill("2")
    page.get_by_label("First day").fill("2027-03-01")
    check_page(page)
    press(page, "Make the links")
    heading(page, "Next year")
    ann, bo = (page.get_by_label(f"Link of {name}").input_value() for name in ("Ann", "Bo"))

    with watched_page(browser, site, has_touch=True, **PHONE) as phone:
        phone.goto(ann)
        for name in ("Choose Lab", "Choose ER", "Choose ICU", "Move ICU up", "Tie ER with", "Cannot Theatre"):
            phone.get_by_role("button", name=name).tap()
        phone.get_by_label("April 2027").check()
        check_page(phone, "a ranking is being made")
        press(phone, "Save my answer")
        heading(phone, "Your answer", "saved with a tie, a refusal and an absence")
        follow(phone, "Change my answer")
        expect(phone.get_by_role("button", name="Tie ICU with")).to_have_attribute("aria-pressed", "true")
        expect(phone.get_by_role("button", name="Cannot Theatre")).to_have_attribute("aria-pressed", "true")

        phone.goto(bo)
        phone.get_by_role("button", name="Choose ICU").focus()
        # ICU, then Lab, on which the focus lands; back past ER to Lab's own buttons, and up with it.
        for key in ("Enter", "Space", *["Shift+Tab"] * 5, "Enter"):
            phone.keyboard.press(key)
        press(phone, "Save my answer")
        heading(phone, "Your answer")

    follow(page, "Cy")
    heading(page, "Link")
    page.go_back()
    press(page, "Close and plan")
    expect(page.locator("#rules")).to_contain_text("Ann is away in April 2027")
    lists = served.api(f"/instances/{page.url.split('/')[-2]}/export?format=json")["left"]
    assert lists == {"Ann": ["Lab", ["ER", "ICU"]], "Bo": ["Lab", "ICU", "*"], "Cy": ["*"]}


def test_no_button_changes_the_order_of_the_others_or_loses_the_focus(page, served):
    poll = served.api("/polls", {"title": "Letters", "people": ["Ann"], "places": dict.fromkeys("ABCDE", 1)})
    page.goto(poll["links"]["Ann"])
    rng = random.Random(0)
    ranks = {}
    ties_seen = 0
    for _ in range(120):
        name = rng.choice("ABCDE")
        actions = ["Move _ up", "Move _ down", "Remove _", *["Tie _ with the one above"] * 2]
        action = rng.choice(actions) if name in ranks else "Choose _"
        numbers, shown, focused = page.evaluate(ACT, [action, name])
        before = ranks
        ranks = dict(numbers)
        assert [ranks[each] for each in shown] == sorted(ranks.values())
        assert (name in ranks, focused) == (action != "Remove _", "BUTTON")
        others = ranks.keys() - {name}
        if not action.startswith("Tie"):
            assert all((before[a] < before[b]) == (ranks[a] < ranks[b]) for a in others for b in others)
        ties_seen += len(set(ranks.values())) < len(ranks)
    assert ties_seen > 20
