"""What a table gives once its mapping is applied: one side's preferences, or a roster of one side's names."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from stablerota.base.arrays import Bools, Int32s, int32s
from stablerota.base.names import NameIndex, name_key, quoted
from stablerota.base.report import Report, first_few_quoted
from stablerota.formats.files.table import Table
from stablerota.formats.headings import NO_ANSWER
from stablerota.formats.mapping.model import Column, Role, Scale, TableMapping
from stablerota.formats.tables.headed import HeadedTable

# A column with at least this many cells, and no known name, is reported as one problem and not cell by cell.
_FEWEST_CELLS_JUDGED_WHOLE = 3
# The message about such a column takes its examples from this many cells.
_EXAMPLE_CELLS = 50
# `look_up` gives this for a name that it does not find.
UNKNOWN = -1
_Part = TypeVar("_Part", bound="Roster")


@dataclass(frozen=True, eq=False)
class Detail:
    """A column of capacities, groups or the like. Each value is for the name in its row."""

    role: str
    table: HeadedTable
    names: Table
    values: Table
    heading: str = ""
    scale: Scale | None = None

    @classmethod
    def of(cls, table: HeadedTable, column: Column, names: Table, cells: Table) -> "Detail":
        """The detail that a column's `cells` give for these names."""
        values = cells.in_rows(names.rows)
        return cls(column.role, table, names, values, heading=table.heading(column.number), scale=column.values)

    @property
    def column(self) -> int:
        """The number of the column. The detail must have values."""
        return int(self.values.columns[0])

    def describe_column(self) -> str:
        return self.table.describe(self.column)


@dataclass(frozen=True, eq=False, kw_only=True)
class Roster:
    """The members that a table names, and their details."""

    table: HeadedTable
    mapping: TableMapping
    members: Table
    details: tuple[Detail, ...] = ()
    report: Report

    @property
    def name(self) -> str:
        return self.members.name

    @cached_property
    def member_keys(self) -> set[str]:
        return self.members.name_keys()


@dataclass(frozen=True, eq=False)
class Entries:
    """The entries of a side's lists, in any order. Each array has an item for each entry.

    A lower key is better. `cells` says where each entry was written. The period 0 stands for every period.
    """

    raters: Int32s
    choices: Int32s
    keys: NDArray[Any]
    cells: Table
    periods: Int32s | None = None

    def __getitem__(self, kept: Bools) -> "Entries":
        periods = None if self.periods is None else self.periods[kept]
        return Entries(self.raters[kept], self.choices[kept], self.keys[kept], self.cells[kept], periods)


# Among `Entries.choices`, this stands for everyone whom the list does not name.
THE_REST = -2
# Among `Entries.choices`, this marks a member who gave no answer, and so accepts whatever is spare.
GAVE_NO_ANSWER = -3


def stand_in(text: str) -> int:
    """Return what stands among `Entries.choices` for a text that `means_everyone`."""
    return GAVE_NO_ANSWER if text.lower() == NO_ANSWER else THE_REST


@dataclass(frozen=True, eq=False, kw_only=True)
class Preferences(Roster, ABC):
    """A table read as one side's preferences."""

    direction: str  # "rows" or "columns", as the option `raters` has it.
    member_heading: str = ""
    # The *rated* are the members of the other side, whom this table ranks or scores.
    rated_heading: str = ""
    rated_details: tuple[Detail, ...] = ()

    @property
    def shape(self) -> str:
        return self.mapping.shape

    @cached_property
    def rated_keys(self) -> set[str]:
        return set(map(name_key, self.rated_names()))

    @abstractmethod
    def rated_names(self) -> list[str]:
        """Return the names of those who are chosen. They are the other side if no table lists its members."""

    @abstractmethod
    def entries(self, label: str, others: NameIndex, min_score: float | None, report: Report) -> Entries:
        """Return the entries, with choices as indices into `others`, and note in the report how the table was read."""

    def refusals(self, others: NameIndex) -> tuple[Int32s, Int32s]:
        """Return the refusals that the table states outright, as the indices of the members and of the refused."""
        return int32s([]), int32s([])

    def index_of(self, others: NameIndex, first: int | None) -> NameIndex:
        """Return the index in which to look up the choices.

        If the table gives positions counted from `first`, the index finds those, unless the names are such numbers.
        """
        if first is None or not others.exact.keys().isdisjoint([str(first), str(first + 1)]):
            return others
        label = f"{others.label}, who are counted from {first} to {first + len(others.names) - 1}"
        return NameIndex([str(first + number) for number in range(len(others.names))], label)


@dataclass(frozen=True, eq=False)
class Sides:
    """Which tables speak for the people (left) and the places (right). A side may have no preferences."""

    left: Preferences | None
    right: Preferences | None
    rosters: tuple[Roster, ...] = ()
    in_order: bool = True  # Whether the people's table was given first.

    @property
    def given(self) -> list[tuple[str, Preferences]]:
        """Each side that has preferences, with its key."""
        return [
            (side, preferences) for side, preferences in (("left", self.left), ("right", self.right)) if preferences
        ]

    def own_and_other(self, side: str) -> tuple[Preferences | None, Preferences | None]:
        """The preferences of this side, and those of the other."""
        return (self.left, self.right) if side == "left" else (self.right, self.left)

    def keys_of(self, side: str) -> set[str]:
        """The keys of a side's names, from its own preferences or else from the other side's choices."""
        preferences, other_preferences = self.own_and_other(side)
        if preferences:
            return preferences.member_keys
        return other_preferences.rated_keys if other_preferences else set()

    def rosters_of(self, side: str) -> list[Roster]:
        return [roster for roster in self.rosters if roster.mapping.whose == side]

    def details_of(self, side: str, role: Role) -> list[Detail]:
        """The columns with this role, in any table, that are about this side's members."""
        preferences, other_preferences = self.own_and_other(side)
        details: list[Detail] = []
        if other_preferences:
            details += other_preferences.rated_details
        if preferences:
            details += preferences.details
        for roster in self.rosters_of(side):
            details += roster.details
        return [detail for detail in details if detail.role == role]


def first_position(mapping: TableMapping) -> int | None:
    """The number of the first member, if the table gives positions in place of names. Otherwise None."""
    return {"positions": 1, "positions-from-0": 0}.get(mapping.values or "")


def with_mapping(part: _Part, **changes: Any) -> _Part:
    return replace(part, mapping=replace(part.mapping, **changes))


def report_unknown(cells: Table, unknown: Bools, texts: dict[int, str], others: NameIndex, report: Report) -> None:
    """Report the `unknown` cells, as problems or as warnings.

    `texts` has the unknown name for each code, since a cell may hold several names.
    """

    def text(cell: int) -> str:
        return texts[int(cells.codes[cell])]

    if cells.options.get("unknown_names") == "skip":
        why = f"who is not among the {others.label}"
        report.warn_all(*cells.problems(unknown, lambda cell: f"Left out {quoted(text(cell))}, {why}."))
    else:
        report.refuse_all(*cells.problems(unknown, lambda cell: others.unknown(text(cell))))


def refuse_nameless_columns(table: HeadedTable, cells: Table, known: Bools, others: NameIndex, report: Report) -> Bools:
    """Report, as one problem, the columns in which no cell is a `known` name. Return which cells are in them."""
    columns_with_names = set(np.flatnonzero(np.bincount(cells.columns[known])).tolist())
    long_columns = [
        column for column in cells.column_numbers if cells.column_sizes[column] >= _FEWEST_CELLS_JUDGED_WHOLE
    ]
    columns = [column for column in long_columns if column not in columns_with_names]
    examples = list(dict.fromkeys(cells.in_columns(columns[:1])[:_EXAMPLE_CELLS]))
    if cells.options.get("unknown_names") == "skip" or len(examples) < 2:
        return np.zeros(len(cells), bool)
    message = (
        f"Nothing in {table.describe(*columns)} names one of the {others.label}: "
        f"it holds {first_few_quoted(examples, 3)}, and "
        f"they are {first_few_quoted(others.names, 3)}. "
        f"Leave it out with --ignore-column {columns[0]}, or find their names with "
        "--name-column."
    )
    report.refuse(cells.problem_at(message, None, columns[0]))
    return np.isin(cells.columns, columns)


def look_up(cells: Table, others: NameIndex, report: Report, used: Bools | None = None) -> Int32s:
    """Return the index of each cell's name, or UNKNOWN. Unknown names are reported, or only those that are `used`."""
    numbers = np.array([UNKNOWN if number is None else number for number in map(others.find, cells)], np.int32)
    to_report = numbers == UNKNOWN
    if used is not None:
        to_report &= used
    texts = dict(zip(cells.codes.tolist(), cells, strict=True))
    report_unknown(cells, to_report, texts, others, report)
    return numbers
