"""Checking a page in the browser, with axe once for each way that a template is shown."""

from axe_playwright_python.sync_playwright import Axe

# The service lists a page's templates in a header. See labelled_templates.py.
_DESCRIBE_PAGE = """() => ({
  templates: performance.getEntriesByType("navigation")[0].serverTiming.map((entry) => entry.description),
  scheme: matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light",
  scrollsSideways: document.documentElement.scrollWidth > innerWidth,
})"""
# Preloading fetches the stylesheets by a route that the content security policy forbids.
_AXE_OPTIONS = {"resultTypes": ["violations"], "preload": False}
# The elements to quote for each violation.
_QUOTED_ELEMENTS = 3

# Each view that axe has passed in this run: its templates, width, colour scheme and state.
_passed_views = set()


def check_page(page, state=None):
    """Fail if the page scrolls sideways, or if axe has a serious finding.

    Scrolling is checked on every call. Axe is slow, so it runs once for each set of templates, width and colour scheme.
    If the same templates now show other elements, such as an error or an open editor, name that state, as in
    `check_page(page, "a name is refused")`. Axe then runs once for that state too.
    """
    page.wait_for_load_state()
    shown = page.evaluate(_DESCRIBE_PAGE)
    assert shown["templates"], f"{page.url} does not name its templates. Start its service with LABELLED_COMMAND."
    assert not shown["scrollsSideways"], f"{page.url} scrolls sideways"
    view = (frozenset(shown["templates"]), page.viewport_size["width"], shown["scheme"], state)
    if view not in _passed_views:
        violations = _serious_violations(page)
        assert not violations, f"{page.url}: {violations}"
        _passed_views.add(view)


def checked_templates():
    """Return the names of the templates that axe has passed so far."""
    return sorted({name for templates, *_ in _passed_views for name in templates})


def _serious_violations(page):
    violations = Axe().run(page, options=_AXE_OPTIONS).response["violations"]
    return {
        violation["id"]: [(node["html"], node["failureSummary"]) for node in violation["nodes"][:_QUOTED_ELEMENTS]]
        for violation in violations
        if violation["impact"] in ("serious", "critical")
    }
