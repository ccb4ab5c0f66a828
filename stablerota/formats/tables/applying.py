"""Applying the mapping of one table."""

from collections import Counter

from stablerota.base.names import quoted
from stablerota.errors import InputError
from stablerota.formats.mapping.model import DETAILS, ONLY_ONE, ROLE_TITLES, Role, TableMapping
from stablerota.formats.periods.spans import MOST_PERIODS_IN_A_TABLE
from stablerota.formats.tables.grids import read_grid
from stablerota.formats.tables.headed import HeadedTable, refuse_error_values
from stablerota.formats.tables.lists import read_lists
from stablerota.formats.tables.long_tables import read_long
from stablerota.formats.tables.members import details_of, member_rows, names_of
from stablerota.formats.tables.parts import Preferences, Roster

# Ranks of columns and of words stay below this, so that they are safe in 32-bit arithmetic.
_RANK_LIMIT = 2**20


def read_preferences(table: HeadedTable, mapping: TableMapping) -> tuple[Preferences, ...]:
    """Read one side's preferences from a table, or both sides' if it is a long table that holds both."""
    _check(table, mapping)
    report = table.fresh_report()
    table.note_unused(_used_columns(mapping), report)
    if mapping.shape == "long":
        return read_long(table, mapping, report)
    if mapping.shape == "lists":
        return (read_lists(table, mapping, report),)
    grid = read_grid(table, mapping, report)
    return (grid.turned() if mapping.raters == "columns" else grid,)


def read_roster(table: HeadedTable, mapping: TableMapping) -> Roster:
    """Read a table that has names and perhaps their details, but no preferences."""
    _check(table, mapping)
    report = table.fresh_report()
    detail_cells = table.body.in_columns(column.number for column in mapping.having(*DETAILS))
    members = member_rows(table, mapping, names_of(table, mapping), detail_cells, report).members
    table.note_unused(_used_columns(mapping), report)
    details = details_of(table, mapping, members)
    return Roster(table=table, mapping=mapping, members=members, details=details, report=report)


def _used_columns(mapping: TableMapping) -> list[int]:
    return [column.number for column in mapping.columns if column.role != Role.IGNORED]


def _check(table: HeadedTable, mapping: TableMapping) -> None:
    if fault := _fault(mapping):
        raise InputError(table.body.problem_at(fault))
    if table.body.vocabulary.has_errors:
        refuse_error_values(table.header.in_columns(_used_columns(mapping)))
        refuse_error_values(table.body.in_columns(_used_columns(mapping)))


def _fault(mapping: TableMapping) -> str | None:
    """Say why a mapping cannot be applied, or return None. Most faults are roles that would lose a column."""
    roles = Counter(column.role for column in mapping.columns)
    is_long = mapping.shape == "long"
    if unknown := [role for role in roles if role not in ROLE_TITLES]:
        return f"There is no role {quoted(unknown[0])} in a table of preferences. There are: {', '.join(ROLE_TITLES)}."
    single_roles = (*ONLY_ONE, Role.RATING) if is_long else ONLY_ONE
    if repeated := [role for role in single_roles if roles[role] > 1]:
        return f'Only one column can have the role "{repeated[0]}" here. Give the others another, or leave them out.'
    if roles[Role.CHOICE] and (roles[Role.RATING] or is_long):
        return "A table holds either choices or ratings, not both. Leave out the columns of one kind."
    if not is_long and (roles[Role.RATING_BACK] or roles[Role.SIDE] or mapping.whose == "both"):
        return 'To hold both sides, a table needs a row for each pair, and a column with the role "rated".'
    if not roles[Role.NAME] and mapping.shape in ("long", "names"):
        return 'One column must have the role "name".'
    if roles[Role.LIMIT] and not roles[Role.GROUP]:
        return 'A limit is that of a group, so a column must have the role "group".'
    if any(not 0 < column.period <= MOST_PERIODS_IN_A_TABLE for column in mapping.columns if column.period is not None):
        return f"The period of a column is a number from 1 to {MOST_PERIODS_IN_A_TABLE:,}."
    if any(not 0 < column.rank < _RANK_LIMIT for column in mapping.columns if column.rank is not None):
        return "The rank of a column is a number from 1."
    if any(not 0 <= rank < _RANK_LIMIT for rank in mapping.words.values()):
        return "The rank of a word is a number from 1, or 0 if it is unacceptable."
    return None
