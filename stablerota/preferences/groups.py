"""Named groups of a side's members."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from stablerota.base.names import name_fault, name_key, quoted
from stablerota.base.report import Report
from stablerota.errors import Problem
from stablerota.preferences.side import Side

NamedGroups = Mapping[str, Iterable[str]]


def grouped(side: Side, groups: NamedGroups, report: Report, file: str | None = None) -> Side:
    """Return the side with these groups in place of its own. Any problem with them goes to `report`."""
    member_keys = {name_key(name) for name in side.names} if groups else set()
    group_keys: set[str] = set()
    members_by_group = {}
    for group, names in groups.items():
        key = name_key(group)
        if fault := name_fault(group):
            report.refuse(Problem(f"The group {quoted(group)} {fault}.", file))
        elif key in member_keys:
            report.refuse(Problem(f"The group {quoted(group)} is also the name of one of the {side.label}.", file))
        elif key in group_keys:
            report.refuse(Problem(f"The group {quoted(group)} is given twice.", file))
        group_keys.add(key)

        numbers = {name: side.index.find(name) for name in names}
        unknown = [name for name, number in numbers.items() if number is None]
        messages = (f"In the group {quoted(group)}: {side.index.unknown(name)}" for name in unknown)
        report.refuse_all((Problem(message, file) for message in messages), len(unknown))
        members = [number for number in numbers.values() if number is not None]
        members_by_group[group] = tuple(dict.fromkeys(members))
    return replace(side, groups=members_by_group)
