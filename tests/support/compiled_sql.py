"""Lets all the databases of a test process share their compiled SQL.

SQLAlchemy keeps compiled statements with each engine. Every test has new engines, and so would compile them all again.
"""

import pytest
from sqlalchemy import create_engine

import models.db.database
import models.db.sqlite


class _CacheByDialectName(dict):
    """SQLAlchemy's keys start with the engine's own dialect object. This cache puts the dialect's name in its place."""

    def get(self, key, default=None):
        dialect, *statement = key
        return super().get((dialect.name, *statement), default)

    def __setitem__(self, key, compiled):
        dialect, *statement = key
        super().__setitem__((dialect.name, *statement), compiled)


@pytest.fixture(scope="session", autouse=True)
def _share_compiled_sql():
    cache = _CacheByDialectName()

    def create_sharing_engine(*arguments, **options):
        engine = create_engine(*arguments, **options)
        engine.update_execution_options(compiled_cache=cache)
        return engine

    with pytest.MonkeyPatch.context() as patch:
        for module in (models.db.database, models.db.sqlite):
            patch.setattr(module, "create_engine", create_sharing_engine)
        yield
