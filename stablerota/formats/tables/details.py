"""What columns say about members: capacities, priorities, groups, and the rules of minimums and limits."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from stablerota.base.arrays import Int64s
from stablerota.base.limits import MAX_CAPACITY, MAX_NAME_LENGTH
from stablerota.base.names import NameIndex, name_key, quoted, without_decimals
from stablerota.base.report import Report, counted, first_few_quoted
from stablerota.formats.files.numbers import Floats, parse_number
from stablerota.formats.headings import means_nothing, words_of
from stablerota.formats.tables.parts import UNKNOWN, Detail, look_up
from stablerota.formats.tables.ratings import order_keys
from stablerota.preferences.document import bad_capacity

# This matches a number, but not one with three digits after its mark, since those could be thousands.
_NUMBER = re.compile(r"\+?\d{1,30}(?:[.,](?!\d{3}$)\d{1,30})?(?:[eE][-+]?\d{1,2})?")
# As names of groups, these words say nothing without their column's heading. Nor does a number.
_NEEDS_HEADING = {"yes", "no", "true", "false", "y", "n", "x", "other"}
# At most this much of a heading goes into the name of a group.
_HEADING_CHARACTERS = 60
# A group's name leaves this much room for a number that tells it from another, as in "Seniors (2)".
_SUFFIX_CHARACTERS = 10
# This stands for a capacity that no table has given.
_NOT_GIVEN = -1

RuleDocument = dict[str, Any]


class GroupColumn(NamedTuple):
    """A column of groups, and the indices of the members of each group that it names."""

    detail: Detail
    groups: dict[str, list[int]]


def whole_number(text: str) -> int | None:
    """Return the whole number from 0 to MAX_CAPACITY that a text holds, or None."""
    if not _NUMBER.fullmatch(text):
        return None
    number = Decimal(text.replace(",", "."))
    return int(number) if number <= MAX_CAPACITY and number % 1 == 0 else None


def _values_with_members(detail: Detail, members: NameIndex, report: Report) -> Iterator[tuple[int, str, int]]:
    """For each filled cell of a detail, give its index, its text, and the index of its member or UNKNOWN."""
    numbers = look_up(detail.names, members, report)[np.searchsorted(detail.names.rows, detail.values.rows)]
    return zip(range(len(numbers)), detail.values, numbers.tolist(), strict=True)


def read_capacities(details: Sequence[Detail], places: NameIndex, report: Report) -> Int64s:
    """Return the capacity of each place, which is 1 where none is given."""
    capacities = np.full(len(places.names), _NOT_GIVEN, np.int64)
    for detail in details:
        values = detail.values
        for cell, text, place in _values_with_members(detail, places, report):
            seats = whole_number(text)
            if seats is None:
                name = detail.names.text(int(np.searchsorted(detail.names.rows, values.rows[cell])))
                hint = " Write thousands without a separator." if re.fullmatch(r"\d+([., ]\d{3})+", text) else ""
                report.refuse(values.problem(bad_capacity(name, quoted(text)) + hint, cell))
            elif place == UNKNOWN:
                continue
            elif capacities[place] in (_NOT_GIVEN, seats):
                capacities[place] = seats
            else:
                message = (
                    f"The capacity of {quoted(places.names[place])} is {seats} here, and {capacities[place]} before."
                )
                report.refuse(values.problem(message, cell))
    is_missing = capacities == _NOT_GIVEN
    filled_details = [detail for detail in details if detail.values]
    if not filled_details:
        report.note(f"No capacities are given, so each of the {places.label} takes one person.")
    elif is_missing.any():
        missing = [places.names[place] for place in np.flatnonzero(is_missing).tolist()]
        message = f"These have no capacity, and take one person each: {first_few_quoted(missing)}."
        report.warn(filled_details[0].names.problem_at(message))
    return np.where(is_missing, 1, capacities)


def read_priority(detail: Detail, people: NameIndex, report: Report) -> tuple[Floats, str]:
    """Return a key for each person, of which lower is better, and words that say how the order was read.

    A detail without values gives the order of its rows.
    """
    numbers = look_up(detail.names, people, report)
    if detail.values:
        keys, has_priority, scale = order_keys(detail.values, detail.scale, words={}, min_score=None, report=report)
        name_cells = np.searchsorted(detail.names.rows, detail.values.rows)
        numbers = numbers[name_cells][has_priority]
        keys = keys[has_priority]
        how = f"{detail.describe_column()}, read as {scale}"
    else:
        keys = np.arange(len(numbers), dtype=float)
        how = "the order of the rows"
    is_known = numbers != UNKNOWN
    by_person = np.full(len(people.names), np.inf)
    by_person[numbers[is_known]] = keys[is_known]
    if missing := [people.names[person] for person in np.flatnonzero(np.isinf(by_person)).tolist()]:
        report.warn(detail.names.problem_at(f"These have no priority, and come last: {first_few_quoted(missing)}."))
    return by_person, how


def read_groups(details: Sequence[Detail], members: NameIndex, report: Report) -> list[GroupColumn]:
    """Read the groups of each column, and name them so that no two groups, and no group and member, share a name."""
    written_columns = [_groups_as_written(detail, members, report) for detail in details]
    columns_using = Counter(key for written in written_columns for key in written)
    taken_keys = set(map(name_key, members.names))

    def needs_heading(key: str) -> bool:
        is_ambiguous = columns_using[key] > 1 or key in taken_keys
        return is_ambiguous or key in _NEEDS_HEADING or not np.isnan(parse_number(key))

    columns = []
    for detail, written in zip(details, written_columns, strict=True):
        prefix = ""
        if any(map(needs_heading, written)):
            prefix = f"{detail.heading[:_HEADING_CHARACTERS] or 'Group'} "
        groups = {}
        for text, group_members in written.values():
            name = _free_name(prefix + text, taken_keys)
            taken_keys.add(name_key(name))
            groups[name] = list(dict.fromkeys(group_members))
        if groups:
            message = (
                f"Made groups of the {members.label} from {detail.describe_column()}: {first_few_quoted(list(groups))}."
            )
            report.note(message, detail.names.name)
        columns.append(GroupColumn(detail, groups))
    return columns


def _groups_as_written(detail: Detail, members: NameIndex, report: Report) -> dict[str, tuple[str, list[int]]]:
    """Return the first spelling and the members of each group in a column, by its key. A cell may name several."""
    groups: dict[str, tuple[str, list[int]]] = {}
    for _, text, member in _values_with_members(detail, members, report):
        if member == UNKNOWN:
            continue
        for name in map(str.strip, re.split(r"[;\n]", text)):
            if name and not means_nothing(name):
                _, group_members = groups.setdefault(name_key(name), (without_decimals(name), []))
                group_members.append(member)
    return groups


def _free_name(wanted: str, taken_keys: set[str]) -> str:
    """Shorten a name to fit, and add a number if it is taken."""
    stem = wanted[: MAX_NAME_LENGTH - _SUFFIX_CHARACTERS]
    name = stem
    copy = 1
    while name_key(name) in taken_keys:
        copy += 1
        name = f"{stem} ({copy})"
    return name


def _counts_by_place(detail: Detail, places: NameIndex, report: Report) -> dict[int, int]:
    counts = {}
    for cell, text, place in _values_with_members(detail, places, report):
        count = whole_number(text)
        if count is None and not means_nothing(text):
            report.refuse(detail.values.problem(f"A {detail.role} must be a whole number, not {quoted(text)}.", cell))
        elif count is not None and place != UNKNOWN:
            counts[place] = count
    return counts


def minimum_rules(detail: Detail, places: NameIndex, capacities: Int64s, report: Report) -> list[RuleDocument]:
    """Propose a staffing rule for each place that has a minimum above 0."""
    minimums = {place: least for place, least in _counts_by_place(detail, places, report).items() if least}
    if over := [places.names[place] for place, least in minimums.items() if least > capacities[place]]:
        report.warn(detail.names.problem_at(f"These have a minimum above their capacity: {first_few_quoted(over)}."))
    rules = [{"kind": "staffing", "place": places.names[place], "min": least} for place, least in minimums.items()]
    _note_rules(detail, rules, "the fewest people at a place", report)
    return rules


def limit_rules(
    detail: Detail, group_columns: Sequence[GroupColumn], places: NameIndex, report: Report
) -> list[RuleDocument]:
    """Propose a quota rule for each group of places that has a limit."""
    limits = _counts_by_place(detail, places, report)
    if not limits:
        return []
    rules: list[RuleDocument] = []
    for group, members in _groups_limited_by(detail, group_columns).items():
        group_limits = sorted({limits[member] for member in members if member in limits})
        if len(group_limits) > 1:
            message = f"The limit of {quoted(group)} is given as both {group_limits[0]} and {group_limits[1]}."
            report.refuse(detail.values.problem_at(message, None, detail.column))
        if group_limits:
            rules.append({"kind": "quota", "place": group, "max": group_limits[0]})
    _note_rules(detail, rules, "the most people at a group's places together", report)
    return rules


def _groups_limited_by(limits: Detail, group_columns: Sequence[GroupColumn]) -> dict[str, list[int]]:
    """Find the groups that a column of limits is for.

    They are those whose heading shares a word with its own, or else those in the nearest column before it.
    """
    words = set(words_of(limits.heading).split())

    def nearness(candidate: GroupColumn) -> tuple[bool, bool, int]:
        shares_a_word = not words.isdisjoint(words_of(candidate.detail.heading).split())
        distance = limits.column - candidate.detail.column
        return shares_a_word, distance > 0, -abs(distance)

    in_same_table = [column for column in group_columns if column.detail.table is limits.table and column.groups]
    return max(in_same_table, key=nearness).groups if in_same_table else {}


def _note_rules(detail: Detail, rules: Sequence[RuleDocument], what: str, report: Report) -> None:
    if rules:
        where = detail.describe_column()
        report.note(f"Read {where} as {what}. It proposes {counted(len(rules), 'rule')} for rotas.", detail.names.name)
