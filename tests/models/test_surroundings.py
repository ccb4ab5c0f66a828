"""Databases as operators really have them: oddly encoded, linked, old, or on a disk that is full."""

import sqlite3
import subprocess
import sys
from contextlib import closing, suppress

import psycopg
import pytest
from click.testing import CliRunner
from sqlalchemy import event, func, select, text
from sqlalchemy.exc import OperationalError

from cli.main import main
from models.chains.discard import has_discarded, purge_some
from models.db.database import Database
from models.db.disk import free_bytes
from models.db.schema import migrate
from models.instances.store import get_instance
from models.jobs.control import delete_job
from models.settings import Settings
from models.tables.chains import ScoreRun, StoredChain
from stablerota import families
from tests.conftest import run_jobs, store
from tests.support.database import ask, change
from tests.support.faults import job_now
from tests.support.servers import POSTGRESQL, fresh_database
from tests.support.web import PASSWORD, app_on, client_of, log_in
from worker.submit import submit


@pytest.mark.usefixtures("postgresql_url")
def test_a_postgresql_database_in_sql_ascii_keeps_names_in_any_script(tmp_path):
    with (
        fresh_database(POSTGRESQL, "ENCODING SQL_ASCII LOCALE 'C' TEMPLATE template0") as url,
        closing(Database(Settings(data_dir=tmp_path, database_url=url))) as database,
    ):
        migrate(database)
        instance = store(database, {"left": {"Zoë": ["आईसीयू"]}, "right": {"आईसीयू": ["Zoë"]}}, "Frühling 春")
        job = submit(database, instance, "solve").id
        run_jobs(database)
        assert ask(database, get_instance, instance).name == "Frühling 春"
        assert job_now(database, job).result["matchings"] == [{"Zoë": "आईसीयू"}]


def test_an_sqlite_file_may_be_a_link_to_another_folder(tmp_path):
    (tmp_path / "data").mkdir()
    real = tmp_path / "elsewhere.db"
    (tmp_path / "data/stablerota.sqlite3").symlink_to(real)
    with closing(Database(Settings(data_dir=tmp_path / "data"))) as database:
        migrate(database)
        with database.write() as session:
            session.execute(text(f"CREATE TABLE large AS SELECT zeroblob({20 * 2**20})"))
        assert real.stat().st_size > 20 * 2**20, "the log was not moved into the database"


def test_an_sqlite_that_is_too_old_is_named(monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    monkeypatch.setattr(sqlite3, "sqlite_version", "3.34.1")
    result = CliRunner().invoke(main, ["migrate"])
    assert result.exit_code == 2
    assert "SQLite 3.34.1, and the service needs 3.35" in result.output


@pytest.mark.parametrize(
    ("platform", "query", "mode"),
    [("darwin", "", "disable"), ("darwin", "?gssencmode=require", "require"), ("linux", "", None)],
)
def test_on_macos_postgresql_looks_for_no_kerberos_ticket_unless_asked_to(monkeypatch, platform, query, mode):
    def connect(_dialect, _record, _arguments, options):
        raise LookupError(options.get("gssencmode"))

    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        patch.delenv("PGGSSENCMODE", raising=False)
        database = Database(Settings(database_url=f"postgresql://127.0.0.1/unused{query}"))
    event.listen(database.engine, "do_connect", connect)
    with pytest.raises(LookupError) as raised:
        database.engine.connect()
    assert raised.value.args == (mode,)


@pytest.fixture
def small_disk(tmp_path):
    folder = tmp_path / "disk"
    folder.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=140m", "tmpfs", folder], capture_output=True).returncode:
        pytest.skip("only root can mount a small disk")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def fill(folder):
    """Use up all the space on the folder's disk."""
    with suppress(OSError), (folder / "filler").open("ab", buffering=0) as file:
        while True:
            file.write(bytes(2**20))
    assert free_bytes(folder) == 0


@pytest.mark.slow
@pytest.mark.parametrize("restarted", [False, True])
def test_on_a_full_disk_users_are_told_so_and_can_log_in_and_delete_a_job(small_disk, restarted):
    with closing(Database(Settings(data_dir=small_disk, min_free_megabytes=0))) as database, app_on(database) as app:
        migrate(database)
        admin = log_in(app, "admin")
        instance = store(database, families.blocks(14))
        job = submit(database, instance, "enumerate", {"limit": 200_000}).id
        run_jobs(database)
        if restarted:
            database.close()
            app.extensions["stablerota"].close()
        fill(small_disk)

        another = submit(database, instance, "enumerate").id
        run_jobs(database)
        assert job_now(database, another).state == "paused"
        assert "disk is full" in job_now(database, another).reason
        with suppress(OperationalError):
            for _ in range(100):
                store(database, families.blocks(1), notes=["x" * 100_000])
        upload = families.uniform(250, 0).to_dict()
        refusal = admin.post("/api/v1/instances", json=upload)
        assert refusal.status_code == 507
        assert "disk is full" in refusal.json["message"]

        browser = client_of(app)
        assert browser.post("/login", data={"name": "admin", "password": PASSWORD}).status_code == 303
        assert admin.delete(f"/api/v1/jobs/{job}").status_code == 204
        while ask(database, has_discarded):
            change(database, purge_some)
        assert admin.post("/api/v1/instances", json=upload).status_code == 201


def test_a_job_is_deleted_though_postgresql_can_add_no_row(postgresql_database):
    job = submit(postgresql_database, store(postgresql_database, families.blocks(2)), "enumerate").id
    run_jobs(postgresql_database)
    with psycopg.connect(postgresql_database.settings.database_url) as connection:
        connection.execute("CREATE FUNCTION no_room() RETURNS trigger AS 'BEGIN RAISE disk_full; END' LANGUAGE plpgsql")
        for table in ("discarded", "instances"):
            connection.execute(f"CREATE TRIGGER no_room BEFORE INSERT ON {table} EXECUTE FUNCTION no_room()")
    with app_on(postgresql_database) as app:
        assert client_of(app).post("/api/v1/instances", json=families.blocks(1).to_dict()).status_code == 507
    change(postgresql_database, delete_job, job)
    with postgresql_database.read() as session:
        assert [session.scalar(select(func.count()).select_from(table)) for table in (StoredChain, ScoreRun)] == [0, 0]
