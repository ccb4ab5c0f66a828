"""The mappings that one table could have, judged by itself and by the names in the other tables."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from stablerota.base.names import name_key
from stablerota.errors import InputError
from stablerota.formats.detect import details
from stablerota.formats.detect.choices import choices_among
from stablerota.formats.detect.heading_rows import could_be_lists
from stablerota.formats.detect.names import find_names, time_column
from stablerota.formats.detect.pairs import PairColumns, ask_if_rows_are_pairs, directions, owners, pair_columns
from stablerota.formats.detect.profile import Profile, Roles
from stablerota.formats.detect.ratings import asked_columns, ratings_among
from stablerota.formats.files.numbers import ordinal_in
from stablerota.formats.files.table import Table
from stablerota.formats.headings import Hint, is_capacity_label
from stablerota.formats.mapping.model import ONLY_ONE, Column, Role, TableMapping
from stablerota.formats.options import FILE_OPTIONS
from stablerota.formats.tables.members import joined_names

_OF_PAIRS = (Role.CHOICE, Role.RATING, Role.RATED, Role.RATING_BACK)


@dataclass(frozen=True)
class Proposals:
    """A mapping whose `raters` is None could run either way."""

    one_side: list[TableMapping] = field(default_factory=list)
    both_sides: list[TableMapping] = field(default_factory=list)  # If no other table holds preferences.
    roster: TableMapping | None = None  # If it may hold none.
    is_roster_first: bool = False  # Whether that is at least as likely.


def propose(whole: Profile, base: TableMapping, priority: str | None) -> Proposals:
    """`base` has the fields that are already settled."""
    profile = whole.without([c for c, role in whole.given.items() if role not in (Role.NAME, Role.CHOICE, Role.RATING)])
    shape = profile.body.options.get("shape")
    if whole.given_as(Role.RATED):
        stated = _mapping(
            whole, base, dict.fromkeys(find_names(profile.without(whole.given_as(Role.RATING)))[0], Role.NAME)
        )
        return Proposals([stated], [stated if stated.having(Role.RATING_BACK) else replace(stated, whose="both")])
    if nameless := _nameless(profile, base):
        return Proposals([nameless])
    if shape in (None, "long") and not base.transposed and (pairs := pair_columns(profile)):
        return _of_pairs(whole, base, pairs)
    return _of_members(whole, profile, base, priority)


def _mapping(profile: Profile, base: TableMapping, roles: Roles, columns: Iterable[Column] = ()) -> TableMapping:
    """With these roles and columns, the rest left out, and the user's own roles over all."""
    every = {c: Column(c, roles.get(c, Role.IGNORED), profile.heading(c)) for c in profile.columns}
    every |= {column.number: column for column in columns}
    return overruled(replace(base, columns=tuple(every.values())), profile.given)


def overruled(mapping: TableMapping, given: Roles) -> TableMapping:
    """A role that is given takes the place of those that cannot stand beside it."""
    roles = set(given.values())
    displaced = roles & {Role.NAME, *ONLY_ONE}
    displaced |= set(_OF_PAIRS) - {Role.CHOICE} if Role.CHOICE in roles else set()
    displaced |= {Role.CHOICE} if roles & {Role.RATING, Role.RATED} else set()
    displaced |= {Role.RATING} if Role.RATING in roles and (Role.RATED in roles or mapping.shape == "long") else set()
    return mapping.with_roles({column.number: Role.IGNORED for column in mapping.having(*displaced)} | given)


def _of_pairs(whole: Profile, base: TableMapping, pairs: PairColumns) -> Proposals:
    def mapping(names: tuple[int, ...], values: tuple[int, ...]) -> TableMapping:
        roles = zip((*names, *values), (Role.NAME, Role.RATED, Role.RATING, Role.RATING_BACK), strict=False)
        return _mapping(whole, base, pairs.rest | dict(roles))

    ways = directions(whole, pairs)
    wanted = [base.raters] if base.raters else ways
    ends = (pairs.first, pairs.second)
    one_side = replace(
        mapping(ends[:: -1 if wanted == ["columns"] else 1], pairs.values[:1]),
        raters="rows" if len(wanted) == 1 else None,
    )
    if len(pairs.values) == 2:
        both = [replace(mapping(ends, values), raters=None) for values in owners(whole, pairs)]
    else:
        both = [replace(mapping(ends[:: -1 if ways == ["columns"] else 1], pairs.values), whose="both", raters=None)]
    return Proposals([one_side], both if base.whose in (None, "both") or len(pairs.values) == 2 else [])


def _of_members(whole: Profile, profile: Profile, base: TableMapping, priority: str | None) -> Proposals:
    """A table with a row for each member."""
    shape, (numbers, separator), time = profile.body.options.get("shape"), find_names(profile), time_column(profile)
    names, base = joined_names(profile.body, numbers, separator), replace(base, name_separator=separator)
    name_columns = [
        Column(n, Role.NAME, profile.heading(n), rank=at if len(numbers) > 1 else None)
        for at, n in enumerate(numbers, 1)
    ]
    roles: Roles = {time: Role.TIME} if time and time not in numbers else {}

    def free(*taken: Iterable[int]) -> list[int]:
        return sorted(set(profile.columns).difference(numbers, roles, *taken))

    def mapping(own: Roles, columns: Iterable[Column] = ()) -> TableMapping:
        columns = [*name_columns, *columns]
        described = details.descriptions(profile, free(own, (column.number for column in columns)))
        return _mapping(whole, base, roles | described | own, columns)

    def roster() -> TableMapping:
        values, whose = details.roster_values(profile, free())
        return replace(
            mapping(values),
            whose=base.whose or whose or ("right" if Role.LIMIT in roles.values() else None),
            raters=None,
        )

    roles |= details.group_limits(profile, free()) | details.period_column(profile, names, free())
    if shape in ("capacities", "priority"):
        return Proposals(roster=roster())
    may_repeat = shape or time or Role.PERIOD in (*roles.values(), *whole.given.values())
    if not may_repeat and (pair_roles := ask_if_rows_are_pairs(profile, names, numbers[0])):
        return Proposals([replace(_mapping(whole, base, pair_roles), raters="rows")])
    ordering, found = details.headed_priority(profile, free(), priority), []
    if shape in (None, "grid") and not base.transposed:
        headed = [column for column in free(ordering) if column in profile.headings]
        seats = [c for c in headed if is_capacity_label(profile.heading(c))]
        asked = asked_columns(profile, [c for c in headed if c not in seats], bool(time))
        if columns := ratings_among(profile, [c for c in headed if c not in seats], asked):
            capacity = details.headed_capacity(profile, free(ordering, (column.number for column in columns)))
            labels = names[names.where(is_capacity_label)] if details.wants_capacities(profile) else names[:0]
            raters = base.raters or ("rows" if time or asked else None)
            found.append(
                replace(mapping(ordering | capacity, columns), capacity_row=next(iter(labels), ""), raters=raters)
            )
    if shape == "lists" or (shape is None and (not found or _could_be_numbered_choices(profile, numbers))):
        # Running numbers, or whatever else stands unheaded before the names, are not choices.
        before = [c for c in profile.columns if c < numbers[0] and c not in profile.headings]
        capacity = details.headed_capacity(profile, free(ordering))
        capacity = capacity or details.unheaded_capacity(profile, numbers[0], free(ordering, before))
        columns = choices_among(profile, free(ordering, before, capacity))
        # Empty columns of choices beside capacities are a template in which the places were left to accept everyone.
        is_unfilled = Role.CAPACITY in capacity.values() and not any(profile.size(c.number) for c in columns)
        if columns and (shape or not is_unfilled):
            found.append(replace(mapping(ordering | capacity, columns), raters=None))
    if not found and set(whole.given.values()) & set(_OF_PAIRS):
        return Proposals([mapping(ordering | details.headed_capacity(profile, free(ordering, whole.given)))])
    is_own, is_pair = profile.body.options.is_own("shape"), _is_name_and_number(profile)
    if shape and not found and (is_own or len(profile.columns) > 2):
        raise InputError(profile.body.problem_at(f"This cannot be read as {FILE_OPTIONS['shape'].values[shape]}."))
    if found and shape and (is_own or not is_pair):
        return Proposals(found)
    if not found or is_pair:
        return Proposals(found, roster=roster(), is_roster_first=True)
    return Proposals(found, roster=_fallback_roster(found[0], mapping))


def _fallback_roster(found: TableMapping, mapping: Callable[[Roles], TableMapping]) -> TableMapping | None:
    """For when the headings of a grid turn out to name nobody."""
    if found.shape != "grid" or found.capacity_row:
        return None
    kept: Roles = {column.number: column.role for column in found.having(Role.CAPACITY, Role.PRIORITY)}
    return replace(mapping(kept), raters=None, whose="right" if Role.CAPACITY in kept.values() else None)


def _nameless(profile: Profile, base: TableMapping) -> TableMapping | None:
    """Numbers with no headings, where no table's names are those numbers."""
    body, first = profile.body, profile.body.column(profile.columns[0])
    cells = body[body.columns > profile.columns[0]]
    if profile.header or len(profile.columns) < 3 or body.options.get("shape") or not cells.is_number.all():
        return None
    if not profile.given_as(Role.NAME) and first.is_number.all() and _is_bare_matrix(body, first, bool(profile.others)):
        numbers, text = profile.columns, "The grid has no names along its top and side, so its rows will be numbered."
        text += " If the first column does hold names, say so with --name-column."
    elif (
        profile.others
        and not (profile.others.has_numbers or first.is_number.any())
        and len(first.name_keys()) == len(first)
    ):
        numbers, text = profile.columns[1:], "The grid has no names along its top, and its numbers are nobody's name."
    else:
        return None
    values = body.in_columns(numbers)
    lowest = values.vocabulary.numbers[values.codes].min()
    offered = ["positions-from-0" if lowest == 0 else "positions"] * could_be_lists(values)
    offered += ["ranks-from-0" if lowest == 0 else "ranks", "scores"]
    if base.values is None:
        profile.ask(
            "values", f"{text} What are its numbers?", {each: FILE_OPTIONS["values"].values[each] for each in offered}
        )
    role = Role.CHOICE if (base.values or offered[0]).startswith("positions") else Role.RATING
    roles: Roles = {profile.columns[0]: Role.NAME, **dict.fromkeys(numbers, role)}
    return replace(_mapping(profile, base, roles), raters=base.raters or "rows" if role == Role.RATING else None)


def _is_bare_matrix(body: Table, first: Table, has_other_tables: bool) -> bool:
    """Whether the first column is like the rest: it holds fractions, or is part of a ranking in every row."""
    numbers, rows = body.vocabulary.numbers[body.codes], len(body.row_numbers)
    if (body.vocabulary.numbers[first.codes] % 1).any():
        return True
    if len(body) != rows * len(body.column_numbers):
        return False
    is_ranked = (np.sort(numbers.reshape(rows, -1)) == np.arange(len(body) // rows) + numbers.min()).all()
    is_distinct = len(first.distinct_codes()) == rows
    is_too_wide = len(body.column_numbers) > 3 and len(first.distinct_codes()) < 0.7 * rows
    return bool(is_too_wide or (is_ranked and numbers.min() <= 1 and (has_other_tables or not is_distinct)))


def _could_be_numbered_choices(profile: Profile, name_columns: list[int]) -> bool:
    """Headings 1, 2, 3 or "Ward 1", "Ward 2" over whole numbers."""
    headings = {column: heading for column, heading in profile.headings.items() if column not in name_columns}
    ordinals = {column: ordinal_in(heading) for column, heading in headings.items() if re.search(r"\d", heading)}
    in_order = len(ordinals) * 2 >= len(headings) and list(ordinals.values()) == list(range(1, len(ordinals) + 1))
    return in_order and could_be_lists(profile.body.in_columns(ordinals))


def _is_name_and_number(profile: Profile) -> bool:
    columns = profile.body.column_numbers
    if len(columns) != 2 or profile.hints[columns[1]] is Hint.CHOICE:
        return False
    return profile.numeric[columns[1]] >= 0.5 and name_key(profile.heading(columns[1])) not in profile.others.below
