from tests.web.browser import browser, page, site  # noqa: F401
from tests.web.fixtures import admin, app, client, member, other  # noqa: F401
