"""Schemathesis sends each operation valid and invalid requests, made from the OpenAPI document."""

import os

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from tests.support.web import app_on
from tests.webui.samples import API
from tests.webui.world import MARKUP, World

# Raise it for a deeper search.
EXAMPLES = int(os.environ.get("STABLEROTA_TEST_EXAMPLES", "12"))
CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]


def aim_at_what_exists(case, arguments):
    """Random ids nearly always give 404, which tests little."""
    for name in case.path_parameters or ():
        case.path_parameters[name] = arguments[name]
    for name in {"person", "place"} & set(case.query or ()):
        case.query[name] = MARKUP
    if isinstance(case.body, dict) and "instance" in case.body:
        case.body["instance"] = arguments["instance_id"]


def fuzz(operation, world):
    @settings(
        max_examples=EXAMPLES * (8 if operation.label == f"POST {API}/jobs" else 1),
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(st.one_of([operation.as_strategy(generation_mode=mode) for mode in GenerationMode]), st.integers(0, 3))
    def send(case, aim):
        if aim < 3:
            aim_at_what_exists(case, world.arguments("owner", operation.path))
        case.headers["Authorization"] = f"Bearer {world.tokens['admin']['token']}"
        case.call_and_validate(checks=CHECKS)

    send()


@pytest.mark.slow
def test_no_request_gets_a_500_and_every_reply_fits_the_schema(postgresql_database):
    # PostgreSQL, since it refuses the NULs and large integers that SQLite lets by.
    with app_on(postgresql_database) as app:
        world = World(app, postgresql_database)
        schema = schemathesis.openapi.from_dict(world.admin.get(f"{API}/openapi.json").json)
        schema.validate()
        schema.app = app
        operations = [result.ok() for result in schema.get_all_operations()]
        routes = [rule for rule in app.url_map.iter_rules() if rule.rule.startswith(API)]
        assert len(operations) == sum(len(rule.methods - {"HEAD", "OPTIONS"}) for rule in routes)
        # What destroys goes last, and from the leaves to the roots.
        for operation in sorted(
            operations, key=lambda o: (o.method.upper() == "DELETE", o.method.upper() != "GET", -len(o.path))
        ):
            fuzz(operation, world)
