"""What a table gives once its mapping is applied: one side's preferences, or a roster of one side's names."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from stablerota.base.arrays import Bools, Int32s, int32s
from stablerota.base.names import NameIndex, name_key, quoted
from stablerota.base.report import Report, some
from stablerota.formats.files.table import Table
from stablerota.formats.headings import NO_ANSWER
from stablerota.formats.mapping.model import Role, Scale, TableMapping
from stablerota.formats.tables.headed import HeadedTable

# A column with this many cells and no known name among them is one problem, not one for each cell.
_FEWEST_CELLS_JUDGED_WHOLE = 3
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
    """In any order. A lower key is better, `cells` says where each was written, and period 0 is every period."""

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
# And this for a member who gave no answer, and so accepts whatever is spare.
SILENT = -3


def stand_in(text: str) -> int:
    """For a text that `means_everyone`."""
    return SILENT if text.lower() == NO_ANSWER else THE_REST


@dataclass(frozen=True, eq=False, kw_only=True)
class Preferences(Roster, ABC):
    """A table read as one side's preferences."""

    direction: str  # "rows" or "columns", as the option `raters` has it.
    member_heading: str = ""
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
        """Those who are chosen, for when no other table lists them."""

    @abstractmethod
    def entries(self, label: str, others: NameIndex, min_score: float | None, report: Report) -> Entries:
        """Also notes how the table was read."""

    def refusals(self, others: NameIndex) -> tuple[Int32s, Int32s]:
        """Where the table says outright that a member cannot take someone: the member, and the other."""
        return int32s([]), int32s([])

    def index_of(self, others: NameIndex, first: int | None) -> NameIndex:
        """Where the table gives positions from `first` in place of names, an index that finds those."""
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
        return [(side, each) for side, each in (("left", self.left), ("right", self.right)) if each]

    def own_and_other(self, side: str) -> tuple[Preferences | None, Preferences | None]:
        return (self.left, self.right) if side == "left" else (self.right, self.left)

    def keys_of(self, side: str) -> set[str]:
        own, other = self.own_and_other(side)
        return own.member_keys if own else other.rated_keys if other else set()

    def rosters_of(self, side: str) -> list[Roster]:
        return [roster for roster in self.rosters if roster.mapping.whose == side]

    def details_of(self, side: str, role: Role) -> list[Detail]:
        own, other = self.own_and_other(side)
        details = [*(other.rated_details if other else ()), *(own.details if own else ())]
        details += [detail for roster in self.rosters_of(side) for detail in roster.details]
        return [detail for detail in details if detail.role == role]


def first_position(mapping: TableMapping) -> int | None:
    return {"positions": 1, "positions-from-0": 0}.get(mapping.values or "")


def with_mapping(part: _Part, **changes: Any) -> _Part:
    return replace(part, mapping=replace(part.mapping, **changes))


def report_unknown(cells: Table, unknown: Bools, texts: dict[int, str], others: NameIndex, report: Report) -> None:
    """`texts` has the unknown name for each code, as a cell may hold several."""

    def text(cell: int) -> str:
        return texts[int(cells.codes[cell])]

    if cells.options.get("unknown_names") == "skip":
        why = f"who is not among the {others.label}"
        report.warn_all(*cells.problems(unknown, lambda cell: f"Left out {quoted(text(cell))}, {why}."))
    else:
        report.refuse_all(*cells.problems(unknown, lambda cell: others.unknown(text(cell))))


def refuse_nameless_columns(table: HeadedTable, cells: Table, known: Bools, others: NameIndex, report: Report) -> Bools:
    """Which cells are in columns that name nobody, and so are refused together."""
    named = set(np.flatnonzero(np.bincount(cells.columns[known])).tolist())
    columns = [
        c for c in cells.column_numbers if c not in named and cells.column_sizes[c] >= _FEWEST_CELLS_JUDGED_WHOLE
    ]
    examples: Sequence[str] = list(dict.fromkeys(cells.in_columns(columns[:1])[:50]))
    if cells.options.get("unknown_names") == "skip" or len(examples) < 2:
        return np.zeros(len(cells), bool)
    message = (
        f"Nothing in {table.describe(*columns)} names one of the {others.label}: it holds {some(examples, 3)}, and "
        f"they are {some(others.names, 3)}. Leave it out with --ignore-column {columns[0]}, or find their names with "
        "--name-column."
    )
    report.refuse(cells.problem_at(message, None, columns[0]))
    return np.isin(cells.columns, columns)


def look_up(cells: Table, others: NameIndex, report: Report, used: Bools | None = None) -> Int32s:
    """The index of each cell's name, or -1. Unknown names are reported if they are `used`."""
    numbers = np.array([-1 if (number := others.find(text)) is None else number for text in cells], np.int32)
    texts = dict(zip(cells.codes.tolist(), cells, strict=True))
    report_unknown(cells, numbers < 0 if used is None else (numbers < 0) & used, texts, others, report)
    return numbers
