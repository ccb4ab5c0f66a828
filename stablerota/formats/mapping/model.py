"""A mapping as data, and its JSON form."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cache
from typing import TYPE_CHECKING, Any, Literal

from stablerota.base.names import quoted
from stablerota.errors import InputError, Problem

if TYPE_CHECKING:
    from pydantic import TypeAdapter

VERSION = 1
# A mapping that is refused gets a message for at most this many of its fields.
_MOST_FAULTS_SHOWN = 20

Holds = Literal["preferences", "rules", "costs", "rota"]
Whose = Literal["left", "right", "both", "pool", "ignored"]
Direction = Literal["rows", "columns"]
Scale = Literal["ranks", "scores", "ranks-from-0", "positions", "positions-from-0"]


class Role(StrEnum):
    """What a column of a table of preferences is. Rules, costs and rotas have roles of their own."""

    NAME = "name"
    CHOICE = "choice"
    RATING = "rating"
    RATED = "rated"
    RATING_BACK = "rating-back"
    SIDE = "side"
    PERIOD = "period"
    CAPACITY = "capacity"
    MINIMUM = "minimum"
    GROUP = "group"
    LIMIT = "limit"
    PRIORITY = "priority"
    TIME = "time"
    IGNORED = "ignored"


ROLE_TITLES: dict[str, str] = {
    Role.NAME: "Name",
    Role.CHOICE: "Choice",
    Role.RATING: "Rank or score",
    Role.RATED: "Who is rated",
    Role.RATING_BACK: "Rank or score in return",
    Role.SIDE: "Side",
    Role.PERIOD: "Period",
    Role.CAPACITY: "Capacity",
    Role.MINIMUM: "Minimum",
    Role.GROUP: "Group",
    Role.LIMIT: "Limit of the group",
    Role.PRIORITY: "Priority",
    Role.TIME: "Time of the answer",
    Role.IGNORED: "Leave out",
}
# The roles that say something about a member, and not about a pair.
DETAILS = (Role.CAPACITY, Role.MINIMUM, Role.GROUP, Role.LIMIT, Role.PRIORITY)
# The roles that only one column of a table can have.
ONLY_ONE = (Role.RATED, Role.RATING_BACK, Role.SIDE, Role.PERIOD, Role.CAPACITY, Role.MINIMUM, Role.PRIORITY)


@dataclass(frozen=True)
class Column:
    """The role of one column.

    Parameters
    ----------
    number : int
        Its position, from 1.
    role : str
        One of the roles in docs/planning/mappings.md.
    heading : str, optional
        If given, the column is found by this wherever it stands.
    of : str, optional
        The member whom a column of a grid rates, if its heading does not name them.
    rank : int, optional
        The rank of a choice, so that names in one cell tie; or the order of the parts of a name.
    period : int, optional
        The period that a column of choices or ratings is for.
    values : str, optional
        What its numbers mean, where that differs from the rest of the table.

    Examples
    --------
    >>> Column(2, "choice", "Favourite", rank=1).role
    'choice'
    """

    __pydantic_config__ = {"extra": "forbid"}  # noqa: RUF012

    number: int
    role: str
    heading: str = ""
    of: str = ""
    rank: int | None = None
    period: int | None = None
    values: Scale | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "role", str(self.role))


@dataclass(frozen=True)
class TableMapping:
    """How one file or sheet is read. A field that is None is left to detection, and so are `columns` if empty.

    Parameters
    ----------
    file : str
        The file's name.
    sheet : str, optional
        The sheet's name, in a workbook with several.
    holds : {"preferences", "rules", "costs", "rota"}
    whose : {"left", "right", "both", "pool", "ignored"}, optional
        The side whose preferences it holds. For a table without preferences, the side whose names it holds.
    transposed : bool
        Whether rows and columns change places first. Every other field then speaks of the result.
    heading_rows : tuple of int, optional
        Empty if there are no headings. Rows above them are skipped.
    columns : tuple of Column
    raters : {"rows", "columns"}, optional
        Who gives the ratings in a grid.
    values : {"ranks", "scores", "ranks-from-0", "positions", "positions-from-0"}, optional
        What the numbers mean.
    words : mapping of str to int
        The rank of each rating that is a word, where 0 is unacceptable.
    name_separator : str
        What joins the parts of a name that has several columns.
    capacity_row : str
        The label of a grid's row of capacities.
    priority_by_rows : bool
        Whether the order of the people's rows is the places' priority order.
    settings : mapping of str to str
        Reading options for its text, such as `decimal` and `delimiter`.

    Examples
    --------
    >>> TableMapping("staff.csv", columns=(Column(1, "name"), Column(2, "choice"))).shape
    'lists'
    """

    __pydantic_config__ = {"extra": "forbid"}  # noqa: RUF012

    file: str
    sheet: str | None = None
    holds: Holds = "preferences"
    whose: Whose | None = None
    transposed: bool = False
    heading_rows: tuple[int, ...] | None = None
    raters: Direction | None = None
    values: Scale | None = None
    words: Mapping[str, int] = field(default_factory=dict)
    name_separator: str = " "
    capacity_row: str = ""
    priority_by_rows: bool = False
    settings: Mapping[str, str] = field(default_factory=dict)
    columns: tuple[Column, ...] = ()

    @property
    def shape(self) -> str:
        """The layout that the roles imply: "long", "grid" or "lists", or "names" if they give no preferences."""
        roles = {column.role for column in self.columns}
        shapes = (("long", Role.RATED), ("grid", Role.RATING), ("lists", Role.CHOICE))
        return next((shape for shape, role in shapes if role in roles), "names")

    def having(self, *roles: str) -> list[Column]:
        """The columns with any of these roles."""
        return [column for column in self.columns if column.role in roles]

    def number_of(self, role: str) -> int | None:
        """The number of the first column with this role."""
        return next((column.number for column in self.columns if column.role == role), None)

    def with_roles(self, roles: Mapping[int, str]) -> "TableMapping":
        """A copy in which the columns with these numbers have these roles."""
        columns = []
        for column in self.columns:
            role = roles.get(column.number, column.role)
            # A column with a new role loses its rank, period and the like, which belonged to the old one.
            columns.append(column if role == column.role else Column(column.number, role, column.heading))
        return replace(self, columns=tuple(columns))


@dataclass(frozen=True)
class InputMapping:
    """How a set of files is read: the role of each sheet, heading row and column.

    Every reading returns the one that it used. Given back in `ReadOptions`, it takes the place of detection.

    Parameters
    ----------
    tables : tuple of TableMapping
    min_score, left_label, right_label : optional
        As in `ReadOptions`, whose own values come first.

    Examples
    --------
    >>> table = {"file": "staff.csv", "columns": [{"number": 1, "role": "name"}, {"number": 2, "role": "choice"}]}
    >>> InputMapping.from_dict({"version": 1, "tables": [table]}).to_dict()["tables"] == [table]
    True
    """

    __pydantic_config__ = {"extra": "forbid"}  # noqa: RUF012

    tables: tuple[TableMapping, ...] = ()
    min_score: float | None = None
    left_label: str | None = None
    right_label: str | None = None

    @staticmethod
    def from_dict(document: Any, file: str | None = None) -> "InputMapping":
        """Read the JSON form. InputError names each field that is wrong, and `file` if it is given."""
        from pydantic import ValidationError

        if not isinstance(document, Mapping) or "tables" not in document:
            raise InputError(Problem('A mapping is an object with a list of "tables".', file))
        if document.get("version", VERSION) != VERSION:
            raise InputError(Problem("This mapping is from a newer stablerota. Upgrade to read it.", file))
        fields = {key: value for key, value in document.items() if key != "version"}
        try:
            return _mapping_validator().validate_python(fields)
        except ValidationError as error:
            problems = []
            for fault in error.errors()[:_MOST_FAULTS_SHOWN]:
                path = ".".join(map(str, fault["loc"]))
                problems.append(Problem(f"In the mapping, at {quoted(path)}: {fault['msg']}.", file))
            raise InputError(problems) from None

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, without the fields that have their defaults."""
        return {"version": VERSION, "tables": [], **_without_defaults(self)}

    def to_json(self) -> str:
        """The JSON form as text to edit, with a line for each column."""
        return "".join(_json_pieces(self.to_dict(), "")) + "\n"


@cache
def _mapping_validator() -> "TypeAdapter[InputMapping]":
    """Build the validator on first use and keep it. Importing pydantic and building a validator are both slow."""
    from pydantic import TypeAdapter

    return TypeAdapter(InputMapping)


def _without_defaults(value: Any) -> Any:
    """Turn a mapping, or any part of one, into dictionaries and lists, leaving out fields with their defaults."""
    if isinstance(value, InputMapping | TableMapping | Column):
        defaults = {name: getattr(type(value), name, {}) for name in vars(value)}
        return {name: _without_defaults(part) for name, part in vars(value).items() if part != defaults[name]}
    return [_without_defaults(item) for item in value] if isinstance(value, tuple) else value


def _json_pieces(value: Any, indent: str) -> Iterator[str]:
    """Yield JSON text in which the mapping, its tables and their lists of columns have a line for each item."""
    if isinstance(value, dict) and any(isinstance(value.get(key), list) for key in ("tables", "columns")):
        brackets = "{}"
        items = [(f'"{key}": ', item) for key, item in value.items()]
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        brackets = "[]"
        items = [("", item) for item in value]
    else:
        yield json.dumps(value, ensure_ascii=False)
        return
    yield brackets[0]
    for position, (prefix, item) in enumerate(items):
        comma = "," if position else ""
        yield f"{comma}\n{indent}  {prefix}"
        yield from _json_pieces(item, indent + "  ")
    yield f"\n{indent}{brackets[1]}"
