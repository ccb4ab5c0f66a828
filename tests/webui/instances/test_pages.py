import html
import os
import re

from playwright.sync_api import expect

from tests.conftest import store
from tests.stablerota.formats.test_shapes import EXPECTED, SEATS, STAFF, WARDS
from tests.support.accessibility import check_page
from tests.support.web import AWKWARD_NAMES
from tests.webui.instances.test_api import exported, stored, upload


def fields_of(response):
    """What a browser would send back from the hidden fields and the save button."""
    fields = {}
    for name, value in re.findall(r'(?:type="hidden"|btn-primary") name="(\w+)" value="([^"]*)"', response.text):
        fields.setdefault(name, []).append(html.unescape(value))
    return fields


def as_file(name, text):
    return {"name": name, "mimeType": "text/csv", "buffer": text.replace(" / ", "\n").encode()}


def test_nothing_is_saved_until_what_was_previewed_is_confirmed(client, database):
    preview = client.post("/instances/new", data={"people": upload(STAFF), "places": upload(WARDS, "wards.csv")})
    assert (preview.status_code, stored(client)) == (200, [])
    changed = client.post("/instances/new", data=fields_of(preview) | {"pasted_capacities": SEATS.replace(" / ", "\n")})
    assert (changed.status_code, stored(client)) == (200, [])
    saved = client.post("/instances/new", data=fields_of(preview) | {"goal": "solve"})
    (instance_id,) = stored(client)
    assert saved.location == f"/instances/{instance_id}/solve"
    assert exported(client, instance_id) == EXPECTED
    assert not list((database.settings.data_dir / "uploads").iterdir())


def test_kept_files_are_their_owners_alone_and_expire(member, other, database):
    fields = fields_of(member.post("/instances/new", data={"people": upload(STAFF)}))
    del fields["csrf_token"]
    assert "no longer waiting" in other.post("/instances/new", data=fields).text
    (kept,) = (database.settings.data_dir / "uploads").iterdir()
    os.utime(kept, (0, 0))
    member.get("/instances")
    assert "no longer waiting" in member.post("/instances/new", data=fields).text


def test_an_example_takes_one_click_and_leads_on_to_the_goal(client):
    started = client.post("/examples/small", data={"goal": "enumerate"})
    assert (started.status_code, started.location) == (307, "/instances/1/enumerate")
    assert "Four trainees" in client.get(client.post("/examples/small").location).text


def test_an_instance_is_searched_paged_renamed_and_deleted(client, database):
    people = [f"Person {number}" for number in range(1000)]
    address = f"/instances/{store(database, {'left': dict.fromkeys(people), 'right': {'ICU': people}})}"
    assert "Person 999" in client.get(f"{address}?page=40").text
    assert re.findall(r'"member">([^<]*)', client.get(f"{address}?find=ON+777").text) == ["Person 777"]
    assert "and 970 more" in client.get(f"{address}?side=right").text
    client.post(f"{address}/rename", data={"name": "Autumn"})
    assert "Autumn" in client.get("/instances").text
    client.post(f"{address}/delete")
    assert stored(client) == []


def test_a_browser_goes_from_upload_through_a_question_and_an_error_to_a_second_version(page, served):
    page.goto("/instances/new")
    check_page(page)
    page.get_by_label("People’s preferences").set_input_files(as_file("staff.csv", "Name,ICU,ER / Ann,2,2 / Bo,1,2"))
    page.get_by_text("Or paste cells").nth(1).click()
    page.get_by_label("Pasted places").fill("Ward\tCapacity\t1st\t2nd\nICU\t2\tBo\tAnne\nER\t1\tAnn\tBo")
    page.get_by_role("button", name="Preview").click()

    expect(page.get_by_role("alert")).to_contain_text('row 2, column 4: There is no "Anne" among the People')
    check_page(page, "a cell is refused and a question is asked")
    page.get_by_role("radio", name="Scores: higher is better").check()
    page.get_by_label("Pasted places").fill(page.get_by_label("Pasted places").input_value().replace("Anne", "Ann"))
    page.get_by_role("button", name="Continue").click()

    expect(page.get_by_role("row", name="Bo 1 ER 2 ICU")).to_be_visible()
    expect(page.get_by_label("What to call the places")).to_have_value("Wards")
    check_page(page, "a preview")
    assert served.api("/instances")["instances"] == []
    page.get_by_role("button", name="Save preferences").click()

    expect(page.get_by_role("heading", level=1)).to_have_text("staff")
    check_page(page)
    page.get_by_role("link", name="Edit").click()
    page.get_by_role("group", name="Bo").get_by_label("Choices").fill("icu\nLab")
    page.get_by_role("button", name="Save as a new version").click()
    expect(page.get_by_role("alert")).to_contain_text('There is no "Lab" among the Wards')
    check_page(page, "a name is refused")
    page.get_by_role("button", name="Wards").click()
    page.get_by_role("group", name="ICU").get_by_label("Seats").fill("3")
    page.get_by_role("group", name="New member 1").get_by_label("Name").fill("Lab")
    page.get_by_role("group", name="New member 1").get_by_label("Choices").fill("*")
    page.get_by_role("button", name="Save as a new version").click()

    expect(page.get_by_text("Saved as version 2")).to_be_visible()
    second, first = (served.api(f"/instances/{i['id']}/export") for i in served.api("/instances")["instances"])
    assert first["left"] == {"Ann": [["ICU", "ER"]], "Bo": ["ER", "ICU"]}
    assert second == first | {
        "left": {"Ann": [["ICU", "ER"]], "Bo": ["ICU", "Lab"]},
        "right": first["right"] | {"Lab": None},
        "capacities": {"ICU": 3},
    }


def test_awkward_names_stay_text_and_survive_the_editor(page, served):
    names = [*AWKWARD_NAMES, "*", " padded", "Lee, Ann"]
    document = {"left": dict.fromkeys(names, names), "right": {name: [names[:3], names[3:]] for name in names}}
    first = served.api("/instances", document)["id"]
    page.goto(f"/instances/{first}")
    expect(page.get_by_role("rowheader", name="<b>x</b>")).to_be_visible()
    page.goto(f"/instances/{first}/edit?side=right")
    choices = page.get_by_role("group", name="=1+1").get_by_label("Choices")
    choices.fill("\n".join(reversed(choices.input_value().split("\n"))))
    page.get_by_role("button", name="Save as a new version").click()
    expect(page.get_by_text("Saved as version 2")).to_be_visible()
    document["right"]["=1+1"].reverse()
    assert served.api(f"/instances/{first + 1}/export") == document
