import html
import re

from tests.conftest import store
from tests.webui.instances.test_api import upload
from tests.webui.mappings.test_pages import WARDS, roles_in

LISTS = {"left": {"Ann": ["ICU", "ER"], "Bo": ["ICU", "ER"]}, "right": {"ICU": None, "ER": None}}


def hidden(response):
    fields = {}
    for name, value in re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', response.text):
        fields.setdefault(name, []).append(html.unescape(value))
    return fields


def options_of(client, started):
    return client.get(f"/api/v1{started.location}").json["options"]


def test_refused_costs_wait_for_an_answer(client, database):
    address = f"/instances/{store(database, LISTS)}/solve"
    asked = client.post(address, data={"best": "cost", "costs": upload("Name,Ward,Year,Miles / Ann,ER,2026,4")})
    assert (asked.status_code, roles_in(asked)) == (422, ["person", "place", "cost", "ignored"])
    started = client.post(address, data=hidden(asked) | {"best": "cost", "costs_role_0": "4:cost"})
    assert options_of(client, started)["costs"] == [["Ann", "ER", 4]]


def test_a_refused_rota_is_mended_by_its_roles_and_its_rules_are_not_lost(client, database):
    address = f"/instances/{store(database, LISTS)}/check"
    files = {
        "rota_file": upload("Name,Home,May / Ann,ICU,ER / Bo,Away team,ICU"),
        "rules_file": upload("Rule,Person,Month / away,Bo,May", "rules.csv"),
    }
    refused = client.post(address, data=files)
    assert (refused.status_code, roles_in(refused)[:3]) == (422, ["person", "places", "places"])
    options = options_of(client, client.post(address, data=hidden(refused) | {"rota_file_column_0_2": "ignored"}))
    assert options["check"] == [{"Ann": "ER", "Bo": "ICU"}]
    assert options["rules"]["rules"] == [{"kind": "away", "person": "Bo", "period": 1}]


def test_the_plan_form_and_a_job_without_rules_start_with_the_proposed_ones(client):
    files = {"a": upload("Name,1st,2nd / Ann,ER,ICU / Bo,Lab,ICU"), "b": upload(WARDS, "wards.csv")}
    instance = client.post("/api/v1/instances", data=files).json["id"]
    proposed = [{"kind": "staffing", "place": "ICU", "min": 1}]
    job = client.post("/api/v1/jobs", json={"instance": instance, "kind": "rota", "periods": 2})
    assert job.json["options"]["rules"]["rules"] == proposed

    address = f"/instances/{instance}/rota"
    plain = {"periods": "2", "mode": "rotate", "start": "2027-03-01"}
    file = {"rules_file": upload("Rule,Person,Place,Period / away,Ann,Spain,April", "rules.csv")}
    refused = client.post(address, data=hidden(client.get(address)) | plain | file)
    assert (refused.status_code, roles_in(refused)) == (422, ["kind", "person", "place", "period"])
    started = client.post(address, data=hidden(refused) | plain | {"rules_file_column_0_3": "ignored"})
    assert options_of(client, started)["rules"]["rules"] == [*proposed, {"kind": "away", "person": "Ann", "period": 2}]
