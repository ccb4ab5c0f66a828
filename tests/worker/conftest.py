import kombu.pools
import pytest


@pytest.fixture(autouse=True)
def _no_pooled_connections():
    """Celery's commands leave their connection in a pool of the process. A later test may restart that broker."""
    yield
    kombu.pools.reset()
