"""Generated clients name their types after the components of the OpenAPI document, so those names must stay."""

import re
from pathlib import Path

from tests.webui.samples import API

RELEASED_COMPONENTS = Path(__file__).with_name("openapi_components.txt").read_text("utf-8").split()


def test_every_released_component_keeps_its_name(client):
    components = client.get(f"{API}/openapi.json").json["components"]["schemas"]
    assert [name for name in RELEASED_COMPONENTS if name not in components] == []


def test_every_reference_leads_to_a_component(client):
    response = client.get(f"{API}/openapi.json")
    referred_to = set(re.findall(r'"#/components/schemas/([^"]+)"', response.text))
    assert {"Job", "Job.Progress", "JobRequest.RotaRequest"} <= referred_to
    assert referred_to <= response.json["components"]["schemas"].keys()
