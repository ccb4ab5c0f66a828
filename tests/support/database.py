"""Short ways to query and change a database."""

import shutil

import pytest

from models.db.database import Database
from models.tables.accounts import User
from tests.support.needs import missing
from tests.support.private_servers import (
    postgresql_programs,
)


def need_server_programs():
    if not postgresql_programs() or not shutil.which("redis-server"):
        missing("PostgreSQL's or Redis's programs are not installed")


@pytest.fixture
def reconfigured():
    """Gives another handle on a database, with some settings changed."""
    handles = []

    def handle(database, **changes):
        handles.append(Database(database.settings.model_copy(update=changes)))
        return handles[-1]

    yield handle
    for database in handles:
        database.close()


def change(database, action, *arguments, **options):
    with database.write() as session:
        return action(session, *arguments, **options)


def ask(database, query, *arguments, **options):
    with database.read() as session:
        return query(session, *arguments, **options)


def add_member(database, name="ann", is_admin=False, **quota):
    user = User(name=name, name_key=name, password_hash="", is_admin=is_admin, **quota)
    with database.write() as session:
        session.add(user)
    return user.id
