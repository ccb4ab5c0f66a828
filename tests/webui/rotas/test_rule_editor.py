import html
import json
import re

import pytest
from playwright.sync_api import expect

from stablerota.preferences.instance import Instance
from stablerota.rota.rules.kind import KINDS
from tests.conftest import store
from tests.support.accessibility import check_page
from tests.webui.rotas.samples import TEAM
from tests.webui.rotas.test_pages import FORM, kept, words

GROUPED = Instance.from_dict(TEAM).with_groups({"Seniors": ["Ann", "Bo"]}, {"Acute": ["ER", "ICU"]})
TYPED_AND_STORED = [
    ({"person": ["Seniors", "Cy"], "place": "ER"}, {"kind": "never", "person": ["Seniors", "Cy"], "place": "ER"}),
    ({"person": "Cy", "place": "Acute", "first": "2"}, {"kind": "at", "person": "Cy", "place": "Acute", "period": 2}),
    ({"person": "Cy", "first": "1", "wish": "on"}, {"kind": "away", "person": "Cy", "period": 1, "wish": True}),
    ({"person": "Cy", "first": "2", "last": "3"}, {"kind": "joins", "person": "Cy", "period": 2}),
    ({"person": "Cy", "first": "2"}, {"kind": "leaves", "person": "Cy", "period": 2}),
    ({"place": "Acute", "first": "3"}, {"kind": "closed", "place": "Acute", "period": 3}),
    ({"place": "ER", "first": "1", "capacity": "0"}, {"kind": "capacity", "place": "ER", "period": 1, "capacity": 0}),
    ({"min": "1", "first": "1", "last": "2"}, {"kind": "staffing", "period": [1, 2], "min": 1}),
    ({"place": "ER", "max": "0", "period": ["1", "3"]}, {"kind": "quota", "place": "ER", "period": [1, 3], "max": 0}),
    ({"place": "ER", "max": "1", "within": "2"}, {"kind": "visits", "place": "ER", "max": 1, "within": 2}),
    ({"place": "ER", "then": "ICU"}, {"kind": "before", "place": "ER", "then": "ICU"}),
    ({"place": "ER", "rule_length": "2"}, {"kind": "stay", "place": "ER", "length": 2}),
    ({"person": ["Ann", "Cy"]}, {"kind": "apart", "person": ["Ann", "Cy"]}),
    ({"person": "Seniors", "wish": "on"}, {"kind": "together", "person": "Seniors", "wish": True}),
]  # fmt: skip


def rules_of(response):
    return json.loads(kept(response)["kept_rules"])


def editor_fields(response):
    """What a browser would send of the open rule."""
    text = response.text.partition('id="rule-editor"')[2].partition('<fieldset class="spare"')[0]
    fields = re.findall(r'<input[^>]* name="(\w+)"[^>]* value="([^"]*)"', text)
    fields += [("wish", "on")] * bool(re.search(r'name="wish" checked', text))
    for name, options in re.findall(r'<select[^>]* name="(\w+)"(.*?)</select>', text, re.S):
        fields += [(name, value) for value in re.findall(r'value="([^"]*)" selected', options)]
    return {name: [html.unescape(value) for key, value in fields if key == name] for name, _ in fields}


def test_every_kind_can_be_added_and_opens_again_as_it_was(desk):
    assert {rule["kind"] for _, rule in TYPED_AND_STORED} == set(KINDS)
    path = f"/instances/{desk.store(GROUPED)}/rota"
    for typed, rule in TYPED_AND_STORED:
        added = desk.client.post(path, data=FORM | typed | {"kind": rule["kind"], "add": "rule"})
        assert rules_of(added) == [rule]
        opened = desk.client.post(path, data=FORM | kept(added) | {"edit": "0"})
        saved = desk.client.post(path, data=FORM | kept(opened) | editor_fields(opened) | {"add": "rule"})
        assert (editor_fields(opened)["kind"], rules_of(saved)) == ([rule["kind"]], [rule])
    assert desk.api("GET", "/jobs")["jobs"] == []


def test_an_edit_replaces_its_rule_even_after_an_earlier_one_is_removed(desk):
    rules = [{"kind": "never", "person": who, "place": "ER"} for who in ("Ann", "Bo", "Cy")]
    path = f"/instances/{desk.store()}/rota"
    page = desk.client.post(path, data=FORM | {"kept_rules": json.dumps(rules), "edit": "1"})
    page = desk.client.post(path, data=FORM | kept(page) | editor_fields(page) | {"remove": "0"})
    changed = FORM | kept(page) | editor_fields(page) | {"place": "Lab"}
    assert rules_of(desk.client.post(path, data=changed | {"add": "rule"})) == [rules[1] | {"place": "Lab"}, rules[2]]
    assert rules_of(desk.client.post(path, data=changed | {"cancel": "rule"})) == rules[1:]


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ({"kind": "staffing", "min": "3", "max": "2"}, "more than its max"),
        ({"kind": "visits", "place": "ER"}, "a least number, a greatest number, or both"),
        ({"kind": "stay", "rule_length": "two"}, "whole number"),
        ({"kind": "apart", "person": ["Ann", "Nobody"]}, "Nobody"),
    ],
)
def test_a_refused_rule_stays_in_the_editor(desk, typed, cause):
    page = desk.client.post(f"/instances/{desk.store()}/rota", data=FORM | typed | {"add": "rule"})
    assert (page.status_code, cause in words(page).partition("Name and dates")[0]) == (422, True)
    shown = editor_fields(page)
    assert all(set(shown[name]) >= set(value if isinstance(value, list) else [value]) for name, value in typed.items())


def test_names_are_found_and_listed_by_keyboard_on_a_phone(page, served):
    people = dict.fromkeys([f"Student {number}" for number in range(200)] + ["Zoë"])
    instance = store(served.database, {"left": people, "right": {"ER": None, "ICU": None}})
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(f"/instances/{instance}/rota")
    page.get_by_label("New rule").select_option(label="Keep people apart")
    page.get_by_label("Find a name: People").fill("nobody")
    page.get_by_role("button", name="Add the rule").click()
    page.get_by_label("Find a name: People").fill("zoe")
    for key in ("Enter", "Tab", "Enter"):
        page.keyboard.press(key)
    page.keyboard.type("student 17")
    check_page(page, "a name is being searched for")
    page.get_by_role("button", name="Add the rule").click()
    expect(page.locator(".rules li > span:first-child")).to_have_text(
        ["No two of Zoë and Student 17 share a place in any period."]
    )
    page.get_by_role("button", name=re.compile("^Edit")).click()
    page.get_by_role("checkbox", name="Zoë").click()
    page.get_by_label("Change the rule").select_option(label="Someone is away")
    page.get_by_label("Only a wish").check()
    page.get_by_role("button", name="Save the rule").click()
    expect(page.locator(".rules li")).to_contain_text([re.compile(r"Student 17 is away in \w+ \d+, if possible")])
