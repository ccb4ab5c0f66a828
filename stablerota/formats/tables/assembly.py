"""From the applied tables to an instance, or to the lists of one pool."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from stablerota.base.arrays import int32s
from stablerota.base.limits import MAX_ENTRIES, MAX_MEMBERS, MAX_PERIODS
from stablerota.base.names import NameIndex, name_key, quoted
from stablerota.base.report import Report
from stablerota.errors import InputError, Problem
from stablerota.formats.mapping.model import Role
from stablerota.formats.tables.details import (
    RuleDocument,
    limit_rules,
    minimum_rules,
    read_capacities,
    read_groups,
    read_priority,
)
from stablerota.formats.tables.parts import SILENT, Detail, Entries, Preferences, Roster, Sides, look_up
from stablerota.formats.tables.refusals import refusing
from stablerota.preferences.instance import Instance
from stablerota.preferences.pool import Pool
from stablerota.preferences.pool_lists import without_own_names
from stablerota.preferences.side import Side

TOO_MANY_ENTRIES = f"The lists pass the limit of {MAX_ENTRIES:,} entries."
_NOBODY: list[int] = []


def assemble(
    sides: Sides, min_score: float | None, labels: Mapping[str, str], report: Report
) -> tuple[Instance, list[RuleDocument]]:
    """The instance, and the rules that its tables propose."""
    people, places = (_names(sides, side, labels[side]) for side in ("left", "right"))
    (left, left_periods), (right, right_periods) = (
        _lists(given, own, others, min_score, report)
        for given, own, others in ((sides.left, people, places), (sides.right, places, people))
    )
    right = right.of_places()
    right_periods = {period: lists.of_places() for period, lists in right_periods.items()}
    for side, index in (("left", people), ("right", places)):
        for roster in sides.rosters_of(side):
            report.absorb(roster.report)
            roles = {detail.role for detail in roster.details if detail.values}
            if Role.PRIORITY not in roles and not roster.mapping.priority_by_rows:
                what = "capacities" if side == "right" and Role.CAPACITY in roles else "names"
                report.note(f"Read as the {what} of the {index.label}.", roster.name)
            if not roster.details and not roster.mapping.priority_by_rows:
                look_up(roster.members, index, report)
    seats = sides.details_of("right", Role.CAPACITY)
    for detail in seats:
        if detail.values and not any(detail in roster.details for roster in sides.rosters):
            first = detail.values.problem("", 0)
            line = f"row {first.row}" if detail.values.flipped else f"column {first.column}"
            report.note(f"Took the capacities from {line}.", detail.names.name)
    capacities = read_capacities(seats, places, report)
    _warn_of_misplaced(sides, people, report)
    if priority := _priority(sides, report):
        keys, how = read_priority(priority, people, report)
        report.note(f"The {places.label} share one priority order, by {how}.", priority.names.name)
        right = _by_priority(right, left, left_periods, keys)
    for given, each in ((sides.left, left), (sides.right, right)):
        if given is None and each.accepts_all.all():
            report.note(f"The {each.label} have no preferences, so they accept everyone equally.")
    if min_score is not None and not any("scores (" in note for note in report.notes):
        report.warn(Problem("A lowest acceptable score is set, but no table was read as scores."))
    left, _ = _grouped(left, sides.details_of("left", Role.GROUP), report)
    right, groups = _grouped(right, sides.details_of("right", Role.GROUP), report)
    rules = [
        r for each in sides.details_of("right", Role.MINIMUM) for r in minimum_rules(each, places, capacities, report)
    ]
    rules += [r for each in sides.details_of("right", Role.LIMIT) for r in limit_rules(each, groups, places, report)]
    report.raise_if_unresolved()
    by_period = {
        period: (left_periods.get(period) or _no_lists(left.label), right_periods.get(period) or _no_lists(right.label))
        for period in sorted({*left_periods, *right_periods})
    }
    instance = Instance(left, right, capacities, by_period)
    return refusing(instance, *sides.left.refusals(places)) if sides.left else instance, rules


def assemble_pool(given: Roster, min_score: float | None, label: str, report: Report) -> Side:
    """Lists whose choices are members of the same side."""
    people = NameIndex(given.members.names(), label)
    report.absorb(given.report)
    report.note("Read as one pool of people, who pair up with each other.", given.name)
    if not isinstance(given, Preferences):
        report.note("It gives no preferences, so each accepts everyone equally.", given.name)
        report.raise_if_unresolved()
        return Side.from_entries(label, people.names, _NOBODY, _NOBODY, _NOBODY, np.ones(len(people.names), bool))
    entries = given.entries(label, people, min_score, report)
    if entries.periods is not None:
        report.refuse(Problem("People who rank each other cannot have lists by period.", given.name))
    own = entries.raters == entries.choices
    if given.shape != "grid":
        report.warn_all(
            *entries.cells.problems(
                own, lambda c: f"Left out {quoted(people.names[entries.raters[c]])} from their own list."
            )
        )
    side = _side(entries[~own], people, people, report)
    for detail in given.details:
        if detail.values:
            where = detail.table.describe(int(detail.values.columns[0]))
            report.note(f"Left out {where}: one pool has no {detail.role}.", given.name)
    report.raise_if_unresolved()
    pool = Pool.of(without_own_names(replace(side, rest_ranks=None)))
    return refusing(pool, *given.refusals(people)).left


def _names(sides: Sides, side: str, label: str) -> NameIndex:
    (own, other), rosters = sides.own_and_other(side), sides.rosters_of(side)
    # A priority order may leave people out, who then come last.
    rosters = [
        each
        for each in rosters
        if side == "right" or not (each.mapping.priority_by_rows or each.mapping.having(Role.PRIORITY))
    ]
    names = (
        own.members.names() if own else rosters[0].members.names() if rosters else other.rated_names() if other else []
    )
    file = sides.given[0][1].name
    if not names:
        raise InputError(Problem(f"This names none of the {label}.", file))
    if len(names) > MAX_MEMBERS:
        raise InputError(
            Problem(f"This has more than the limit of {MAX_MEMBERS:,} {label}.", (own or sides.given[0][1]).name)
        )
    if own and own.shape == "grid" and own.direction == "columns" and rosters:
        # Headings are often restyled, so a name's own row is the better spelling.
        rows = {name_key(name): name for name in rosters[0].members.names()}
        names = [rows.get(name_key(name), name) for name in names]
    return NameIndex(names, label)


def _no_lists(label: str) -> Side:
    return Side.from_entries(label, [], _NOBODY, _NOBODY, _NOBODY)


def _lists(
    given: Preferences | None, own: NameIndex, others: NameIndex, min_score: float | None, report: Report
) -> tuple[Side, dict[int, Side]]:
    """The main lists, and for each period those of the members who have one for it."""
    if given is None:
        return Side.from_entries(own.label, own.names, _NOBODY, _NOBODY, _NOBODY, np.ones(len(own.names), bool)), {}
    entries = given.entries(own.label, others, min_score, report)
    report.absorb(given.report)
    if len(entries.raters) > MAX_ENTRIES:
        raise InputError(Problem(TOO_MANY_ENTRIES, given.name))
    if (periods := entries.periods) is None:
        return _side(entries, own, others, report), {}
    if periods.max(initial=0) > MAX_PERIODS:
        raise InputError(Problem(f"The lists are for more than the limit of {MAX_PERIODS} periods.", given.name))
    by_period = {}
    for period in np.unique(periods[periods > 0]).tolist():
        members, raters = np.unique((part := entries[periods == period]).raters, return_inverse=True)
        names = NameIndex([own.names[member] for member in members], own.label)
        by_period[period] = _side(replace(part, raters=int32s(raters)), names, others, report)
    earliest = np.full(len(own.names), periods.max(initial=0))
    np.minimum.at(earliest, entries.raters, periods)
    report.note("Where someone has no list for a period, their first list applies.", given.name)
    return _side(entries[periods == earliest[entries.raters]], own, others, report), by_period


def _side(entries: Entries, own: NameIndex, others: NameIndex, report: Report) -> Side:
    is_rest, closed = entries.choices < 0, np.zeros(len(own.names), bool)
    silent = np.bincount(entries.raters[entries.choices == SILENT], minlength=len(closed)) > 0
    if is_rest.any():
        stars, entries, worst = entries[is_rest], entries[~is_rest], np.full(len(own.names), -np.inf)
        np.maximum.at(worst, entries.raters, entries.keys)
        message = "{} accepts everyone else, so it must be the last choice."
        early = stars.keys <= worst[stars.raters]
        report.refuse_all(*stars.cells.problems(early, lambda cell: message.format(quoted(stars.cells.text(cell)))))
        closed[stars.raters] = True
    entries = _without_repeats(entries, own, others, report)
    listed = np.bincount(entries.raters, minlength=len(closed)) > 0
    side = Side.from_entries(
        own.label, own.names, entries.raters, entries.choices, entries.keys, closed & ~listed & ~silent
    )
    return side.with_rest(closed & (listed | silent), len(others.names))


def _without_repeats(entries: Entries, own: NameIndex, others: NameIndex, report: Report) -> Entries:
    pairs = entries.raters.astype(np.int64) << 32 | entries.choices
    if np.diff(np.sort(pairs)).all():
        return entries
    order, again = np.lexsort((entries.keys, pairs)), np.zeros(len(pairs), bool)
    again[order[1:]] = np.diff(pairs[order]) == 0

    def repeated(entry: int) -> str:
        rater, choice = own.names[entries.raters[entry]], others.names[entries.choices[entry]]
        return f"{quoted(rater)} lists {quoted(choice)} again. The better rank counts."

    report.warn_all(*entries.cells.problems(again, repeated))
    return entries[~again]


def _warn_of_misplaced(sides: Sides, people: NameIndex, report: Report) -> None:
    for role, what in ((Role.CAPACITY, "capacities"), (Role.MINIMUM, "minimums"), (Role.LIMIT, "limits")):
        for detail in sides.details_of("left", role):
            report.warn(
                detail.names.problem_at(f"Its {what} were left out: each of the {people.label} takes one seat.")
            )
    for detail in sides.details_of("right", Role.PRIORITY):
        report.note(f"Left out the priorities: only the {people.label} can have them.", detail.names.name)


def _priority(sides: Sides, report: Report) -> Detail | None:
    tables = [*sides.rosters_of("left"), *filter(None, [sides.left])]
    by_rows = [Detail(Role.PRIORITY, t.table, t.members, t.members[:0]) for t in tables if t.mapping.priority_by_rows]
    orders = [*sides.details_of("left", Role.PRIORITY), *by_rows]
    apart = [order for order in orders if any(order.table is roster.table for roster in sides.rosters)]
    if sides.right or sides.left is None:
        if apart or by_rows:
            message = "A priority order is for places that have no lists, and these have their own."
            report.refuse((apart or by_rows)[0].names.problem_at(message))
        elif orders:
            report.note("Left out the priorities, as the places have their own lists.", orders[0].names.name)
        return None
    if len(apart) > 1:
        report.refuse(apart[1].names.problem_at(f"There is already a priority order, in {apart[0].names.name}."))
    chosen = next(iter(apart or by_rows or orders), None)
    for order in orders:
        if chosen and order is not chosen:
            report.note(f"Left out its priorities for those of {chosen.names.name}.", order.names.name)
    return chosen


def _by_priority(places: Side, people: Side, by_period: Mapping[int, Side], keys: np.ndarray) -> Side:
    """Each place lists only those who accept it, so the order costs no more than the people's own lists."""
    lists = [each.spelled_out(places) for each in (people, *map(people.with_lists_of, by_period.values()))]
    chosen, applicants = (
        np.concatenate([each.choices for each in lists]),
        np.concatenate([each.raters for each in lists]),
    )
    if by_period:
        chosen, applicants = np.unique([chosen, applicants], axis=1)
    return Side.from_entries(places.label, places.names, chosen, applicants, keys[applicants])


def _grouped(
    side: Side, details: list[Detail], report: Report
) -> tuple[Side, list[tuple[Detail, dict[str, list[int]]]]]:
    if not details:
        return side, []
    columns = read_groups(details, side.index, report)
    groups = {name: tuple(members) for column in columns for name, members in column.items()}
    return replace(side, groups=groups), list(zip(details, columns, strict=True))
