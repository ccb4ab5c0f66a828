import kombu.pools
import pytest


@pytest.fixture(scope="module", autouse=True)
def _no_pooled_connections():
    """Celery's commands leave their connection in a pool of the process. A later module may restart that broker.

    It is not done after each test, since an app that a module's tests share cannot use a pool that has been closed.
    """
    yield
    kombu.pools.reset()
