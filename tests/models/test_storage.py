"""Settings, migrations, and SQLite's write-ahead log."""

import re
import sqlite3
import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from click.testing import CliRunner
from sqlalchemy import event, text

from cli.main import main
from models.db.database import Database
from models.db.schema import is_current, migrate
from models.errors import SetupError
from models.settings import PREFIX, Settings
from models.tables.base import TableBase
from tests.support.database import ask
from tests.support.needs import ROOT
from tests.support.servers import free_port


def test_every_setting_is_documented_and_nothing_else():
    documented = re.findall(rf"^\| `{PREFIX}(\w+)`", (ROOT / "docs/service/settings.md").read_text(), re.MULTILINE)
    assert sorted(documented) == sorted(name.upper() for name in Settings.model_fields)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("LEASE_SECONDS", "soon"),
        ("LEASE_SECONDS", "nan"),
        ("DATABASE_URL", "mysql://u:hunter2@127.0.0.1/x"),
        ("DATABASE_URL", "postgresql://u:hunter2@127.0.0.1:port/x"),
        ("DATABASE_URL", "postgresql://u:my@hunter2@127.0.0.1/x"),
        ("BROKER_URL", "sqs://u:hunter2@127.0.0.1"),
        ("BROKER_URL", "rediss://u:hunter2@127.0.0.1?ssl_cert_reqs=no"),
        ("BROKER_URL", "redis://u:hunter2@127.0.0.1:port"),
        ("DATA_DIR", f"{__file__}/below"),
    ],
)
def test_a_bad_setting_is_named_and_no_password_is_shown(name, value):
    result = CliRunner().invoke(main, ["migrate"], env={PREFIX + name: value})
    assert result.exit_code == 2
    assert PREFIX + name in result.output
    assert "hunter2" not in result.output


def test_a_database_that_is_down_is_named_without_its_password():
    port = free_port()
    url = f"postgresql://ann:hunter2@127.0.0.1:{port}/rotas"
    result = CliRunner().invoke(main, ["migrate"], env={f"{PREFIX}DATABASE_URL": url})
    assert result.exit_code == 2
    assert f"127.0.0.1:{port}/rotas cannot be used" in result.output
    assert "hunter2" not in result.output


def test_the_secret_key_is_made_once_and_is_private(tmp_path):
    with ThreadPoolExecutor(8) as pool:
        (key,) = set(pool.map(lambda _: Settings(data_dir=tmp_path / "new").session_secret(), range(8)))
    assert len(key) >= 32
    assert [stat.S_IMODE(path.stat().st_mode) for path in sorted(tmp_path.rglob("*"))] == [0o700, 0o600]


def test_the_migrations_make_the_tables_that_the_code_expects(any_database):
    with any_database.read() as session:
        assert compare_metadata(MigrationContext.configure(session.connection()), TableBase.metadata) == []


@pytest.mark.parametrize("on_postgresql", [False, True])
def test_several_may_migrate_at_once(tmp_path, request, on_postgresql):
    url = request.getfixturevalue("postgresql_url") if on_postgresql else None
    databases = [Database(Settings(data_dir=tmp_path, database_url=url)) for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(migrate, databases))
    assert ask(databases[0], is_current)
    for database in databases:
        database.close()


def test_a_database_from_a_later_release_is_left_alone(database):
    with database.write() as session:
        session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(SetupError, match="newer stablerota"):
        migrate(database)


def test_sqlite_checkpoints_only_while_nobody_can_write_and_keeps_its_log_short(database):
    path = database.engine.url.database
    others_could_write = []

    def spy(statement):
        if "wal_checkpoint" in statement:
            with closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as other:
                try:
                    others_could_write.append(bool(other.execute("BEGIN IMMEDIATE")))
                except sqlite3.OperationalError:
                    others_could_write.append(False)

    event.listen(database.engine, "connect", lambda connection, _: connection.set_trace_callback(spy))
    for size in [5] * 16:
        with database.write() as session:
            assert session.scalar(text("PRAGMA wal_autocheckpoint")) == 0
            session.execute(text(f"INSERT INTO workers VALUES (random(), zeroblob({size * 2**20}), 0, 0, 0, '[]')"))
    assert set(others_could_write) == {False}
    assert Path(f"{path}-wal").stat().st_size < 25 * 2**20
