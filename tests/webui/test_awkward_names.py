"""Follow every link of a service whose names look like markup and formulas, and check that they stay text."""

import csv
import io
import json
import zipfile
from urllib.parse import parse_qs, urljoin, urlsplit

import icalendar
import openpyxl

from tests.support.web import AWKWARD_NAMES
from tests.webui.samples import API, Html, json_lines
from tests.webui.test_routes import address_of
from tests.webui.world import FORMULA, MARKUP, TWO_LINES, World

# Parameters whose value chooses what a page shows; for the others, one value is enough.
VIEWS = {"view", "layout", "by", "goal", "side"}


def check_html(response):
    page = Html(response)
    assert MARKUP not in response.text
    assert "&amp;lt;" not in response.text, "escaped twice"
    for tag, attributes in page.elements:
        assert tag not in ("b", "style")
        assert tag != "script" or "src" in attributes
        # A quote that escaped its attribute would make a new one.
        assert not [name for name in attributes if name == "style" or name.startswith("on") or set(name) & set("\"'")]
    return [found.get("href") or found["src"] for _, found in page.elements if found.keys() & {"href", "src"}]


def check_csv(response):
    cells = {cell for row in csv.reader(io.StringIO(response.data.decode("utf-8-sig"), newline="")) for cell in row}
    assert not [cell for cell in cells if cell.startswith("=")]
    assert all(cell.count('"') in (0, 2) for cell in cells), "a name was cut at its quotes"


def check_workbook(response):
    book = openpyxl.load_workbook(io.BytesIO(response.data))
    assert "f" not in {cell.data_type for sheet in book for row in sheet.iter_rows() for cell in row}


def check_calendar(data):
    events = icalendar.Calendar.from_ical(data).walk("VEVENT")
    assert events
    assert all(any(name in event["SUMMARY"] for name in AWKWARD_NAMES) for event in events)


def check_archive(response):
    with zipfile.ZipFile(io.BytesIO(response.data)) as archive:
        for name in archive.namelist():
            assert not set(name) & set('<>"\n/')
            if name.endswith(".ics"):
                check_calendar(archive.read(name))


CHECKS = {
    "text/html": check_html,
    "text/csv": check_csv,
    "text/calendar": lambda response: check_calendar(response.data),
    "application/json": lambda response: json.loads(response.text) and None,
    "application/jsonl": lambda response: json_lines(response) and None,
    "application/zip": check_archive,
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet": check_workbook,
}


def kind_of_view(address):
    parts = urlsplit(address)
    return parts.path, frozenset((name, value[0] * (name in VIEWS)) for name, value in parse_qs(parts.query).items())


def test_names_stay_text_in_every_page_header_and_export_and_no_link_is_broken(app, database):
    world = World(app, database)
    waiting = [address_of(world, rule) for rule in app.url_map.iter_rules() if "GET" in rule.methods]
    seen = set()
    types = set()
    while waiting:
        address = waiting.pop()
        if kind_of_view(address) in seen:
            continue
        seen.add(kind_of_view(address))
        response = world.admin.get(address)
        assert response.status_code in ((503,) if address == "/readyz" else (200, 302, 303)), address
        assert not [value for value in response.headers.values() if set(value) & set("<\n")], address
        types.add(response.mimetype)
        try:
            links = CHECKS.get(response.mimetype, lambda _: None)(response) or []
        except AssertionError as error:
            raise AssertionError(address) from error
        links = [urlsplit(urljoin(address, link)) for link in links]
        assert {link.netloc for link in links} <= {"", "localhost"}, address
        waiting += [f"{link.path}?{link.query}".removesuffix("?") for link in links]
    assert set(CHECKS) <= types


def test_names_come_back_from_pages_and_exports_as_they_went_in(app, database):
    world = World(app, database)
    job = f"/jobs/{world.jobs['enumerate']}"
    (chain,) = json_lines(world.owner.get(f"{API}{job}/chains.jsonl"))
    assert chain["matchings"][0] == {name: name for name in AWKWARD_NAMES}
    rows = list(csv.reader(io.StringIO(world.owner.get(f"{API}{job}/chains.csv").text, newline="")))
    assert rows[0][-3:] == rows[1][-3:] == [MARKUP, f"'{FORMULA}", TWO_LINES]
    shown = [" ".join(name.split()) for name in AWKWARD_NAMES]
    assert [row[0] for row in Html(world.owner.get(f"{job}/chains/1")).rows[1:]] == shown

    # A name with a line break is suggested, and so typed, with a space.
    assert Html(world.owner.get(job)).all("option", value=shown[2])
    found = world.owner.get(job, query_string={"person": shown[2], "place": FORMULA})
    assert Html(found).rows[1][0] == "Chain 1"
    check_html(world.owner.get(job, query_string={"person": MARKUP * 2, "place": TWO_LINES}))
    check_html(world.owner.get(f"{job}/chains/1", query_string={"find": MARKUP + TWO_LINES}))
