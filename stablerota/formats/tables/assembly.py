"""From the applied tables to an instance, or to the lists of one pool."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from stablerota.base.arrays import Int64s, int32s
from stablerota.base.limits import MAX_ENTRIES, MAX_MEMBERS, MAX_PERIODS
from stablerota.base.names import NameIndex, name_key, quoted
from stablerota.base.report import Report
from stablerota.errors import InputError, Problem
from stablerota.formats.mapping.model import Role
from stablerota.formats.tables.details import (
    GroupColumn,
    RuleDocument,
    limit_rules,
    minimum_rules,
    read_capacities,
    read_groups,
    read_priority,
)
from stablerota.formats.tables.parts import GAVE_NO_ANSWER, Detail, Entries, Preferences, Roster, Sides, look_up
from stablerota.preferences.instance import Instance
from stablerota.preferences.pool import Pool
from stablerota.preferences.pool_lists import without_own_names
from stablerota.preferences.side import Side

TOO_MANY_ENTRIES = f"The lists pass the limit of {MAX_ENTRIES:,} entries."


def assemble(
    sides: Sides, min_score: float | None, labels: Mapping[str, str], report: Report
) -> tuple[Instance, list[RuleDocument]]:
    """Build an instance of two sides. Return it with the rules that its tables propose."""
    people = _index_of_members(sides, "left", labels["left"])
    places = _index_of_members(sides, "right", labels["right"])
    left, left_periods = _lists(sides.left, people, places, min_score, report)
    right, right_periods = _lists(sides.right, places, people, min_score, report)
    right = right.of_places()
    right_periods = {period: lists.of_places() for period, lists in right_periods.items()}

    _report_rosters(sides, "left", people, report)
    _report_rosters(sides, "right", places, report)
    capacities = _capacities(sides, places, report)
    _warn_of_misplaced_details(sides, people, report)
    if priority := _chosen_priority(sides, report):
        keys, how = read_priority(priority, people, report)
        report.note(f"The {places.label} share one priority order, by {how}.", priority.names.name)
        right = _lists_by_priority(right, left, left_periods, keys)
    for preferences, side in ((sides.left, left), (sides.right, right)):
        if preferences is None and side.accepts_all.all():
            report.note(f"The {side.label} have no preferences, so they accept everyone equally.")
    if min_score is not None and not any("scores (" in note for note in report.notes):
        report.warn(Problem("A lowest acceptable score is set, but no table was read as scores."))

    left, _ = _with_groups(left, sides.details_of("left", Role.GROUP), report)
    right, group_columns = _with_groups(right, sides.details_of("right", Role.GROUP), report)
    rules = []
    for minimums in sides.details_of("right", Role.MINIMUM):
        rules += minimum_rules(minimums, places, capacities, report)
    for limits in sides.details_of("right", Role.LIMIT):
        rules += limit_rules(limits, group_columns, places, report)
    report.raise_if_unresolved()

    period_lists = {}
    for period in sorted({*left_periods, *right_periods}):
        period_people = left_periods.get(period) or _indifferent_side(left.label, names=[])
        period_places = right_periods.get(period) or _indifferent_side(right.label, names=[])
        period_lists[period] = (period_people, period_places)
    instance = Instance(left, right, capacities, period_lists)
    if sides.left:
        instance = instance.with_refusals(*sides.left.refusals(places))
    return instance, rules


def assemble_pool(roster: Roster, min_score: float | None, label: str, report: Report) -> Side:
    """Build the people of one pool, whose choices are members of the same side."""
    people = NameIndex(roster.members.names(), label)
    report.absorb(roster.report)
    report.note("Read as one pool of people, who pair up with each other.", roster.name)
    if not isinstance(roster, Preferences):
        report.note("It gives no preferences, so each accepts everyone equally.", roster.name)
        report.raise_if_unresolved()
        return _indifferent_side(label, people.names)
    entries = roster.entries(label, people, min_score, report)
    if entries.periods is not None:
        report.refuse(Problem("People who rank each other cannot have lists by period.", roster.name))

    def left_out(entry: int) -> str:
        return f"Left out {quoted(people.names[entries.raters[entry]])} from their own list."

    names_self = entries.raters == entries.choices
    # A grid has a cell for each person and themselves, so filling it in is no mistake.
    if roster.shape != "grid":
        report.warn_all(*entries.cells.problems(names_self, left_out))
    side = _side(entries[~names_self], people, people, report)
    for detail in roster.details:
        if detail.values:
            report.note(f"Left out {detail.describe_column()}: one pool has no {detail.role}.", roster.name)
    report.raise_if_unresolved()
    pool = Pool.of(without_own_names(replace(side, rest_ranks=None)))
    return pool.with_refusals(*roster.refusals(people)).people


def _index_of_members(sides: Sides, side: str, label: str) -> NameIndex:
    """Take a side's names from its own preferences, or else from a roster, or else from the other side's choices."""
    preferences, other_preferences = sides.own_and_other(side)
    rosters = sides.rosters_of(side)
    if side == "left":
        # A priority order does not say who takes part. It may leave people out, who then come last.
        rosters = [roster for roster in rosters if not _is_priority_order(roster)]
    if preferences:
        names = preferences.members.names()
    elif rosters:
        names = rosters[0].members.names()
    else:
        names = other_preferences.rated_names() if other_preferences else []

    _, first_table = sides.given[0]
    if not names:
        raise InputError(Problem(f"This names none of the {label}.", first_table.name))
    if len(names) > MAX_MEMBERS:
        message = f"This has more than the limit of {MAX_MEMBERS:,} {label}."
        raise InputError(Problem(message, (preferences or first_table).name))
    if preferences and preferences.shape == "grid" and preferences.direction == "columns" and rosters:
        # Headings are often restyled, so a name's own row has the better spelling.
        spellings = {name_key(name): name for name in rosters[0].members.names()}
        names = [spellings.get(name_key(name), name) for name in names]
    return NameIndex(names, label)


def _is_priority_order(roster: Roster) -> bool:
    return roster.mapping.priority_by_rows or bool(roster.mapping.having(Role.PRIORITY))


def _indifferent_side(label: str, names: Sequence[str]) -> Side:
    """Return a side whose members all accept everyone equally."""
    return Side.from_entries(label, names, raters=[], choices=[], keys=[], accepts_all=np.ones(len(names), bool))


def _lists(
    preferences: Preferences | None, members: NameIndex, others: NameIndex, min_score: float | None, report: Report
) -> tuple[Side, dict[int, Side]]:
    """Return a side with its main lists, and for each period a side of the members who have a list for it."""
    if preferences is None:
        return _indifferent_side(members.label, members.names), {}
    entries = preferences.entries(members.label, others, min_score, report)
    report.absorb(preferences.report)
    if len(entries.raters) > MAX_ENTRIES:
        raise InputError(Problem(TOO_MANY_ENTRIES, preferences.name))
    periods = entries.periods
    if periods is None:
        return _side(entries, members, others, report), {}
    last_period = periods.max(initial=0)
    if last_period > MAX_PERIODS:
        raise InputError(Problem(f"The lists are for more than the limit of {MAX_PERIODS} periods.", preferences.name))

    by_period = {}
    for period in np.unique(periods[periods > 0]).tolist():
        period_entries = entries[periods == period]
        present, raters = np.unique(period_entries.raters, return_inverse=True)
        period_members = NameIndex([members.names[member] for member in present], members.label)
        by_period[period] = _side(replace(period_entries, raters=int32s(raters)), period_members, others, report)
    # A member's main list is the one for no period, which is period 0, or else their earliest.
    earliest = np.full(len(members.names), last_period)
    np.minimum.at(earliest, entries.raters, periods)
    report.note("Where someone has no list for a period, their first list applies.", preferences.name)
    main_entries = entries[periods == earliest[entries.raters]]
    return _side(main_entries, members, others, report), by_period


def _side(entries: Entries, members: NameIndex, others: NameIndex, report: Report) -> Side:
    """Build a side from entries. They may hold repeats, and the choices THE_REST and GAVE_NO_ANSWER."""
    size = len(members.names)
    gave_no_answer = np.bincount(entries.raters[entries.choices == GAVE_NO_ANSWER], minlength=size) > 0
    takes_rest = np.zeros(size, bool)
    is_star = entries.choices < 0
    if is_star.any():
        stars = entries[is_star]
        entries = entries[~is_star]
        _check_stars_come_last(stars, entries, size, report)
        takes_rest[stars.raters] = True
    entries = _without_repeats(entries, members, others, report)
    has_choices = np.bincount(entries.raters, minlength=size) > 0
    accepts_all = takes_rest & ~has_choices & ~gave_no_answer
    side = Side.from_entries(members.label, members.names, entries.raters, entries.choices, entries.keys, accepts_all)
    return side.with_rest(takes_rest & ~accepts_all, len(others.names))


def _check_stars_come_last(stars: Entries, named: Entries, size: int, report: Report) -> None:
    """Report each "everyone else" that does not come after all the names in its list. The side has `size` members."""
    worst_keys = np.full(size, -np.inf)
    np.maximum.at(worst_keys, named.raters, named.keys)

    def misplaced(cell: int) -> str:
        return f"{quoted(stars.cells.text(cell))} accepts everyone else, so it must be the last choice."

    report.refuse_all(*stars.cells.problems(stars.keys <= worst_keys[stars.raters], misplaced))


def _without_repeats(entries: Entries, members: NameIndex, others: NameIndex, report: Report) -> Entries:
    """Keep only the best entry of each pair, and warn of the others."""
    pairs = entries.raters.astype(np.int64) << 32 | entries.choices
    if np.diff(np.sort(pairs)).all():
        return entries
    order = np.lexsort((entries.keys, pairs))
    is_repeat = np.zeros(len(pairs), bool)
    is_repeat[order[1:]] = np.diff(pairs[order]) == 0

    def repeated(entry: int) -> str:
        rater = members.names[entries.raters[entry]]
        choice = others.names[entries.choices[entry]]
        return f"{quoted(rater)} lists {quoted(choice)} again. The better rank counts."

    report.warn_all(*entries.cells.problems(is_repeat, repeated))
    return entries[~is_repeat]


def _report_rosters(sides: Sides, side: str, members: NameIndex, report: Report) -> None:
    """Note how each roster of a side was read, and check the names of those that have no details."""
    for roster in sides.rosters_of(side):
        report.absorb(roster.report)
        if roster.mapping.priority_by_rows:
            continue
        roles = {detail.role for detail in roster.details if detail.values}
        if Role.PRIORITY not in roles:
            what = "capacities" if side == "right" and Role.CAPACITY in roles else "names"
            report.note(f"Read as the {what} of the {members.label}.", roster.name)
        if not roster.details:
            look_up(roster.members, members, report)


def _capacities(sides: Sides, places: NameIndex, report: Report) -> Int64s:
    details = sides.details_of("right", Role.CAPACITY)
    for detail in details:
        is_in_roster = any(detail in roster.details for roster in sides.rosters)
        if detail.values and not is_in_roster:
            first_cell = detail.values.problem("", 0)
            where = f"row {first_cell.row}" if detail.values.flipped else f"column {first_cell.column}"
            report.note(f"Took the capacities from {where}.", detail.names.name)
    return read_capacities(details, places, report)


def _warn_of_misplaced_details(sides: Sides, people: NameIndex, report: Report) -> None:
    """Report the details that only the other side can have."""
    for role, what in ((Role.CAPACITY, "capacities"), (Role.MINIMUM, "minimums"), (Role.LIMIT, "limits")):
        for detail in sides.details_of("left", role):
            message = f"Its {what} were left out: each of the {people.label} takes one seat."
            report.warn(detail.names.problem_at(message))
    for detail in sides.details_of("right", Role.PRIORITY):
        report.note(f"Left out the priorities: only the {people.label} can have them.", detail.names.name)


def _chosen_priority(sides: Sides, report: Report) -> Detail | None:
    """Pick the priority order that the places share, if any.

    An order in a table of its own comes first, then the order of a table's rows, then a column beside the lists.
    """
    tables = sides.rosters_of("left")
    if sides.left:
        tables.append(sides.left)
    by_rows = [
        Detail(Role.PRIORITY, roster.table, names=roster.members, values=roster.members[:0])
        for roster in tables
        if roster.mapping.priority_by_rows
    ]
    orders = [*sides.details_of("left", Role.PRIORITY), *by_rows]
    if not orders:
        return None
    in_own_table = [order for order in orders if any(order.table is roster.table for roster in sides.rosters)]
    deliberate = in_own_table or by_rows
    if sides.right or sides.left is None:
        if deliberate:
            message = "A priority order is for places that have no lists, and these have their own."
            report.refuse(deliberate[0].names.problem_at(message))
        else:
            report.note("Left out the priorities, as the places have their own lists.", orders[0].names.name)
        return None
    if len(in_own_table) > 1:
        message = f"There is already a priority order, in {in_own_table[0].names.name}."
        report.refuse(in_own_table[1].names.problem_at(message))
    chosen = (deliberate or orders)[0]
    for order in orders:
        if order is not chosen:
            report.note(f"Left out its priorities for those of {chosen.names.name}.", order.names.name)
    return chosen


def _lists_by_priority(places: Side, people: Side, by_period: Mapping[int, Side], keys: np.ndarray) -> Side:
    """Give every place a list in the order of the people's `keys`.

    A place lists only those who accept it in some period, so its lists take no more room than the people's own.
    """
    versions = [people, *map(people.with_lists_of, by_period.values())]
    versions = [version.spelled_out(places) for version in versions]
    chosen = np.concatenate([version.choices for version in versions])
    applicants = np.concatenate([version.raters for version in versions])
    if by_period:
        chosen, applicants = np.unique([chosen, applicants], axis=1)
    return Side.from_entries(places.label, places.names, chosen, applicants, keys[applicants])


def _with_groups(side: Side, details: list[Detail], report: Report) -> tuple[Side, list[GroupColumn]]:
    """Return the side with the groups that these columns give, and each column with its own groups."""
    if not details:
        return side, []
    columns = read_groups(details, side.index, report)
    groups = {name: tuple(members) for column in columns for name, members in column.groups.items()}
    return replace(side, groups=groups), columns
