"""The pytest option --unchecked-templates, which lists the page templates that axe did not see in this run."""

from tests.support.needs import ROOT

# The property of a test's report that carries the checked templates from a test process to the main one.
CHECKED_PROPERTY = "checked templates"


def pytest_addoption(parser):
    parser.addoption("--unchecked-templates", action="store_true", help="list the page templates that axe did not see")


def pytest_terminal_summary(terminalreporter, config):
    if not config.getoption("unchecked_templates"):
        return
    unchecked = _page_templates()
    for reports in terminalreporter.stats.values():
        for report in reports:
            properties = dict(getattr(report, "user_properties", ()))
            unchecked.difference_update(properties.get(CHECKED_PROPERTY, ()))
    terminalreporter.section(f"{len(unchecked)} page templates had no accessibility check")
    terminalreporter.line("\n".join(sorted(unchecked)))


def _page_templates():
    """Return the templates that extend another, by the names that the application gives them."""
    names = set()
    for path in (ROOT / "webui").glob("**/templates/**/*.html"):
        if "{% extends" in path.read_text(encoding="utf-8"):
            names.add(path.relative_to(ROOT / "webui").as_posix().replace("templates/", ""))
    return names
