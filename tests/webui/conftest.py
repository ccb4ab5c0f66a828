"""The one browser and the one service that all browser tests share.

Their scope is this package, so that they are not left running beside the other tests.
"""

import pytest

from tests.support.browser import chromium, watched_page
from tests.support.labelled_templates import LABELLED_COMMAND
from tests.support.servers import Service


@pytest.fixture(scope="package")
def _shared_service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("served")) as service:
        service.serve(program=LABELLED_COMMAND)
        yield service


@pytest.fixture(scope="package")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def served(_shared_service):
    """A real `stablerota serve` with its worker. It has no account and no data, but its ids do not start at 1.

    A test that adds an account needs a service of its own, because the last admin cannot be removed.
    """
    yield _shared_service
    # In this order, nothing is deleted while something else rests on it.
    for collection in ("rotas", "polls", "jobs", "instances"):
        while items := _shared_service.api(f"/{collection}")[collection]:
            _shared_service.fetch(f"/api/v1/{collection}/{items[0]['id']}", method="DELETE")


@pytest.fixture
def site(served):
    """The address of the shared service."""
    return served.url


@pytest.fixture
def page(browser, site):
    with watched_page(browser, site) as page:
        yield page
