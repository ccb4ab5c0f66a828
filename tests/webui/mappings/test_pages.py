import html
import json
import re

from playwright.sync_api import expect

from tests.support.accessibility import check_page
from tests.webui.instances.test_api import exported, stored, upload
from tests.webui.instances.test_pages import as_file, fields_of

WRONGLY_GUESSED = "Name,Backup,Favourite,Was at / Ann,ER,ICU,Lab / Bo,ICU,Lab,ER / Cy,Lab,ER,ICU"
MEANT = {"Ann": ["ICU", "ER"], "Bo": ["Lab", "ICU"], "Cy": ["ER", "Lab"]}
WARDS = "Ward,Minimum,Capacity / ICU,1,2 / ER,0,1 / Lab,0,1"


def roles_in(response):
    return re.findall(
        r'<option value="([^"]*)" selected>', "".join(re.findall(r"<thead>.*?</thead>", response.text, re.S))
    )


def send(client, before, **changes):
    return client.post("/instances/new", data=fields_of(before) | {"save": ""} | changes)


def test_a_browser_takes_a_wrongly_guessed_file_to_the_right_instance_and_reads_the_next_alike(page, served):
    page.goto("/instances/new")
    page.get_by_label("People’s preferences").set_input_files(as_file("spring.csv", WRONGLY_GUESSED))
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_role("row", name="Ann 1 ER 2 ICU 3 Lab")).to_be_visible()
    page.get_by_label("Role of column 4, Was at").select_option(label="Leave out")
    expect(page.get_by_role("row", name="Ann 1 ER 2 ICU", exact=True)).to_be_visible()
    page.get_by_label("Role of column 3, Favourite").select_option(label="Choice 1")
    expect(page.get_by_role("row", name="Ann 1 ICU 2 ER", exact=True)).to_be_visible()
    check_page(page, "a column is left out")
    page.get_by_role("button", name="Save preferences").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("spring")
    first = served.api("/instances")["instances"][0]["id"]
    assert served.api(f"/instances/{first}/export")["left"] == MEANT

    page.get_by_role("link", name="Upload new files like these").click()
    page.get_by_label("People’s preferences").set_input_files(
        as_file("autumn.csv", "Was at,Name,Favourite,Backup / ER,Di,Lab,ICU / Lab,Ed,ICU,ER")
    )
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_role("row", name="Di 1 Lab 2 ICU", exact=True)).to_be_visible()


def test_a_refusal_shows_the_rows_and_roles_with_the_cell_at_fault(client):
    rows = " / ".join(f"P{number},ICU,ER" for number in range(20))
    files = {"people": upload(f"Name,1st,2nd / {rows} / Zed,ICU,<b>"), "capacities": upload(WARDS, "wards.csv")}
    refused = client.post("/instances/new", data=files)
    assert refused.status_code == 422
    assert roles_in(refused) == ["name", "choice:1", "choice:2", "name", "minimum", "capacity"]
    assert re.findall(r'class="faulty *"><bdi>(.*?)</bdi>', refused.text) == ["&lt;b&gt;"]
    mended = send(client, refused, column_0_3="ignored")
    assert (mended.status_code, roles_in(mended)[:3]) == (200, ["name", "choice", "ignored"])
    assert send(client, mended, detect="").status_code == 422


def test_changes_add_up_and_only_what_was_previewed_is_saved(client):
    preview = client.post("/instances/new", data={"people": upload(WRONGLY_GUESSED)})
    unseen = client.post("/instances/new", data=fields_of(preview) | {"column_0_4": "ignored"})
    assert stored(client) == []
    client.post("/instances/new", data=fields_of(send(client, unseen, column_0_2="choice:2")))
    assert exported(client, *stored(client))["left"] == MEANT


def test_the_heading_row_can_be_changed(client):
    preview = client.post("/instances/new", data={"people": upload(WRONGLY_GUESSED)})
    client.post("/instances/new", data=fields_of(send(client, preview, headings_0="2")))
    assert list(exported(client, *stored(client))["left"]) == ["Bo", "Cy"]


def test_a_list_of_names_leads_to_a_poll(client):
    files = {"people": upload("Name,Email / Ann,a@example.org / Bo,"), "capacities": upload(WARDS, "wards.csv")}
    text = html.unescape(client.post("/instances/new", data=files).text)
    assert 'name="people" value="Ann, a@example.org\nBo"' in text
    assert 'name="places" value="ICU, 2\nER, 1\nLab, 1"' in text


def test_the_api_gives_the_mapping_and_takes_it_back_as_text_or_as_a_file(client):
    refused = client.post("/api/v1/instances", data={"a": upload("Name,1st / Ann,X"), "b": upload(WARDS, "w.csv")})
    assert [column["role"] for column in refused.json["mapping"]["tables"][0]["columns"]] == ["name", "choice"]
    mapping = client.post("/api/v1/instances/preview", data={"files": upload(WRONGLY_GUESSED)}).json["mapping"]
    _, backup, favourite, was_at = mapping["tables"][0]["columns"]
    backup["rank"] = 2
    favourite["rank"] = 1
    was_at["role"] = "ignored"
    files = {"a": upload(WRONGLY_GUESSED), "b": upload(WARDS, "wards.csv")}
    first = client.post("/api/v1/instances", data=files | {"mapping": json.dumps(mapping)}).json["id"]
    saved = client.get(f"/api/v1/instances/{first}/mapping").text
    files = {"mapping": upload(saved, "m.json"), "a": upload(WRONGLY_GUESSED, "x.csv"), "b": upload(WARDS, "y.csv")}
    second = client.post("/api/v1/instances", data=files).json["id"]
    assert [exported(client, each)["left"] for each in (first, second)] == [MEANT] * 2

    renamed = client.post(f"/api/v1/instances/{first}/versions", json={"right": {"rename": {"ICU": "HDU"}}}).json["id"]
    rules = client.get(f"/api/v1/instances/{renamed}/proposed-rules").json
    assert rules == {"rules": [{"kind": "staffing", "place": "HDU", "min": 1}]}
