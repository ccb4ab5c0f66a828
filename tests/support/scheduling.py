"""Keeps the tests that share something costly in one process, so that it is set up once for the whole run.

This needs `--dist loadgroup`. A test's group follows from its fixtures, so no test has to name one.
"""

import pytest

# The fixtures that put a test in each group. These groups are the longest, so they start first.
_GROUPS = {
    "browser": {"browser", "_shared_service"},
    "private-servers": {"private_postgres", "private_redis", "private_rabbit", "stack"},
    "forked-services": {"forked_service"},
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    groups = {item: _group_of(item) for item in items}
    for item, group in groups.items():
        if group:
            item.add_marker(pytest.mark.xdist_group(group))
    positions = {group: position for position, group in enumerate(_GROUPS)}
    items.sort(key=lambda item: positions.get(groups[item], len(positions)))


def _group_of(item):
    """Return the name of a test's group, or None if it may run in any process."""
    if marker := item.get_closest_marker("xdist_group"):
        return marker.args[0]
    for group, fixtures in _GROUPS.items():
        if fixtures.intersection(item.fixturenames):
            return group
    # A fixture that lasts for a module, or a folder, keeps its own users together.
    for name, definitions in item._fixtureinfo.name2fixturedefs.items():
        definition = definitions[-1]
        is_local = "/" in definition.baseid
        if is_local and definition.scope != "function" and not name.startswith("_"):
            return f"{definition.baseid}:{name}"
    return None
