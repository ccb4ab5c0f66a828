import gzip
import json
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import pytest
from alembic import command
from alembic.config import Config
from sqlalchemy import JSON, MetaData, create_engine, text

import models.migrations
from models.db.database import Database
from models.db.schema import migrate
from models.settings import Settings
from tests.conftest import run_jobs
from tests.released.make import HERE, PUBLIC_URL, calendars, finished, read
from tests.support.web import app_on
from tests.webui.samples import API

RELEASES = sorted(path.name.removesuffix(".sqlite3.gz") for path in HERE.glob("*.sqlite3.gz"))


def as_known_to(old, new):
    """A new answer without the keys that later releases have added."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: as_known_to(old[key], new[key]) for key in old.keys() & new.keys()}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(as_known_to, old, new))
    return new


def corrected(path, answer):
    """0.2.0 exported a pool as two equal sides, which did not read back. It is now exported as the pool that it is."""
    if path.endswith("/export?format=json") and answer["left"] == answer["right"]:
        return {"people": answer["left"]}
    return answer


def unpack(release, path):
    Path(path).write_bytes(gzip.decompress((HERE / f"{release}.sqlite3.gz").read_bytes()))


def check_whole(release, fetch):
    answers = read(HERE / f"{release}.json.gz")["answers"]
    for path, recorded in answers.items():
        answer = corrected(path, recorded)
        assert as_known_to(answer, json.loads(fetch(API + path))) == answer, path
    events = read(HERE / f"{release}.calendars.json.gz")
    assert any(events.values())
    assert calendars(fetch, answers) == events
    for address in (min(events), max(events)):
        assert b"Download the calendar" in fetch(address.replace("/rota.ics", ""))


def copy_to_postgresql(path, database):
    """Give it the tables of the release that wrote the SQLite file, and that file's rows."""
    source = create_engine(f"sqlite:///{path}")
    old = MetaData()
    new = MetaData()
    with source.connect() as reading, database.write() as session:
        config = Config(attributes={"connection": session.connection()})
        config.set_main_option("script_location", str(Path(models.migrations.__file__).parent))
        command.upgrade(config, reading.scalar(text("SELECT version_num FROM alembic_version")))
        old.reflect(reading)
        new.reflect(session.connection(), only=lambda name, _: name != "alembic_version")
        for table in new.sorted_tables:
            for column in table.columns:
                column.type = JSON(none_as_null=True) if isinstance(column.type, JSON) else column.type
            rows = [
                {
                    name: value.replace(tzinfo=UTC) if isinstance(value, datetime) else value
                    for name, value in row.items()
                }
                for row in reading.execute(old.tables[table.name].select()).mappings()
            ]
            if rows:
                session.execute(table.insert(), rows)
            if "id" in table.columns:
                session.execute(text(f"SELECT setval(pg_get_serial_sequence('{table}', 'id'), max(id)) FROM {table}"))
    source.dispose()


def test_the_first_release_is_kept():
    assert "0.1.0" in RELEASES


@pytest.mark.parametrize("release", RELEASES)
def test_a_released_database_opens_whole_and_its_paused_enumeration_finishes(release, tmp_path, forked_service):
    record = read(HERE / f"{release}.json.gz")
    with forked_service(tmp_path, public_url=PUBLIC_URL) as service:
        unpack(release, service.database.engine.url.database)
        service.headers["Authorization"] = f"Bearer {record['sample_token']}"
        service.serve("--no-worker")
        service.worker()
        check_whole(release, service.fetch)
        job = record["paused_job"]
        service.api(f"/jobs/{job}/resume", {"limit": 1000})
        assert finished(service, job)["state"] == "done"
        chains = [chain["matchings"] for chain in service.api(f"/jobs/{job}/chains?limit=1000")["chains"]]
        assert sorted(chains, key=json.dumps) == sorted(record["all_its_chains"], key=json.dumps)


@pytest.mark.parametrize("release", RELEASES)
def test_it_migrates_on_postgresql_and_a_replan_keeps_the_calendars_of_the_past(release, tmp_path, postgresql_url):
    unpack(release, tmp_path / "released")
    settings = Settings(data_dir=tmp_path / "data", database_url=postgresql_url, public_url=PUBLIC_URL)
    with closing(Database(settings)) as database, app_on(database) as app:
        copy_to_postgresql(tmp_path / "released", database)
        migrate(database)
        client = app.test_client()
        client.environ_base["HTTP_AUTHORIZATION"] = f"Bearer {read(HERE / f'{release}.json.gz')['sample_token']}"
        check_whole(release, lambda path: client.get(path).data)

        assert client.post(f"{API}/jobs", json={"instance": 1, "kind": "rota", "rota": 1, "from_period": 3}).json["id"]
        run_jobs(database)
        link = client.post(f"{API}/rotas/1/publish", json={}).json["link"].removeprefix(PUBLIC_URL)
        before = read(HERE / f"{release}.calendars.json.gz")
        for address, events in calendars(lambda path: client.get(path).data, [link]).items():
            past = [event | {"sequence": "2"} for event in before[address] if event["dtstart"] < "2027-05"]
            assert events[: len(past)] == past
