"""refusals/ holds a database of 0.2.0, which kept a poll's "Cannot" only as a gap in a list.

Its instances are a poll about places (1), a version edited from that (2), a poll of a pool (3), and an upload with
short lists (4). Its rotas were planned from the two polls with `last_choice`, and give people what they refused.
"""

import json
from contextlib import closing

import pytest

from models.db.database import Database
from models.db.schema import migrate
from models.settings import Settings
from tests.released.test_released import copy_to_postgresql, unpack
from tests.support.web import app_on, client_of
from tests.webui.rotas.conftest import Desk

REFUSALS = {
    1: {"Ann": ["ICU"], "Bo": ["ICU"], "Cy": ["ICU", "ER"]},
    2: {"Anne": ["Intensive care"], "Cy": ["Intensive care", "ER"]},
    3: {"Ann": ["Cy", "Di"], "Cy": ["Ann", "Bo", "Di"]},
    4: None,
}


def pairs_in(matchings):
    return {pair for matching in matchings for pair in matching.items()}


@pytest.fixture(params=["sqlite", "postgresql"])
def upgraded(request, tmp_path):
    """A desk at the upgraded database, and the result of each rota's plan as 0.2.0 stored it."""
    url = {"database_url": request.getfixturevalue("postgresql_url")} if request.param == "postgresql" else {}
    with closing(Database(Settings(data_dir=tmp_path / "data", **url))) as database, app_on(database) as app:
        unpack("refusals/0.2.0", tmp_path / "released" if url else database.engine.url.database)
        if url:
            copy_to_postgresql(tmp_path / "released", database)
        with database.read() as session:
            rows = session.connection().exec_driver_sql("SELECT id, CAST(result AS TEXT) FROM rota_plans").all()
        migrate(database)
        yield Desk(client_of(app)), {number: json.loads(result) for number, result in rows}


def test_old_polls_keep_their_refusals_and_old_plans_open_whole(upgraded):
    desk, results = upgraded
    for number, refusals in REFUSALS.items():
        assert desk.api("GET", f"/instances/{number}/export").get("cannot") == refusals

    for rota, instance in ((1, 1), (2, 3)):
        stored = results[rota]["matchings"]
        refused = {(person, other) for person, others in REFUSALS[instance].items() for other in others}
        assert pairs_in(stored) & refused
        assert desk.draft({"id": rota})["result"] == results[rota]
        assert desk.api("GET", f"/rotas/{rota}/timetable")["matchings"] == stored
        for page in ("", "/print", "/plans", "/replan", "/publish", "/why?person=Cy"):
            assert desk.client.get(f"/rotas/{rota}{page}").status_code == 200, page

        planned = desk.draft(desk.rota(instance, rota=rota, from_period=2))["result"]
        assert planned["last_choice"]
        assert planned["matchings"][0] == stored[0]
        assert not pairs_in(planned["matchings"][1:]) & refused
