"""A poll that 0.2.0 closed twice is closed again after the upgrade."""

import json
import sqlite3
from contextlib import closing

from models.db.database import Database
from models.db.schema import migrate
from models.instances.lineage import renames_between
from models.polls.closing import instance_at_closing
from models.rotas.store import list_rotas, load_plan
from models.settings import Settings
from tests.released.make import HERE, read
from tests.released.test_released import unpack
from tests.support.web import app_on
from tests.webui.samples import API


def close_again_as_released(path):
    """Write the rows that renaming Ann and closing again gave. Gives the poll, and its first and second version."""
    with closing(sqlite3.connect(path)) as file, file:
        poll, first, names = file.execute("SELECT id, instance_id, closed_names FROM polls ORDER BY id").fetchone()
        columns = "name, owner_id, created_at, left_label, right_label, people, places, entries, notes, warnings, data"
        copy = (
            f"INSERT INTO instances (parent_id, version, {columns}) SELECT id, 2, {columns} FROM instances WHERE id = ?"
        )
        second = file.execute(copy, [first]).lastrowid
        renames = json.dumps({"people": {"Ann": "Annie"}, "places": {}})
        file.execute("INSERT INTO instance_ancestors VALUES (?, ?, ?, FALSE)", [second, first, renames])
        changes = [second, names.replace('"Ann"', '"Annie"'), poll]
        file.execute("UPDATE polls SET instance_id = ?, closed_names = ? WHERE id = ?", changes)
        file.execute("UPDATE poll_members SET name = 'Annie' WHERE poll_id = ? AND name = 'Ann'", [poll])
    return poll, first, second


def test_its_renames_outlive_the_versions_that_it_closed_into(tmp_path):
    with closing(Database(Settings(data_dir=tmp_path))) as database, app_on(database) as app:
        unpack("0.2.0", database.engine.url.database)
        poll, first, second = close_again_as_released(database.engine.url.database)
        migrate(database)
        client = app.test_client()
        client.environ_base["HTTP_AUTHORIZATION"] = f"Bearer {read(HERE / '0.2.0.json.gz')['sample_token']}"
        lists = client.get(f"{API}/instances/{first}/export").json
        assert client.delete(f"{API}/instances/{second}").status_code == 204
        third = client.post(f"{API}/polls/{poll}/close", json={}).json["instance"]
        with database.read() as session:
            versions = [version for rota in list_rotas(session) for version in rota.publications]
            assert [each.instance_id for each in versions] == [
                load_plan(session, each.plan_id).instance_id for each in versions
            ]
            assert versions
            assert renames_between(session, first, third).people == {"Ann": "Annie"}
            assert instance_at_closing(session, first).to_dict() == lists
        assert client.delete(f"{API}/polls/{poll}").status_code == 204
        with database.read() as session:
            assert instance_at_closing(session, first) is None
