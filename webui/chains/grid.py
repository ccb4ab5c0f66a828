"""One chain, or two side by side, as the rows of a table that is never too large for a browser."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from models.tables.base import MAX_ID
from stablerota.base.arrays import NOBODY, Int32s
from stablerota.base.names import name_key
from stablerota.preferences.instance import Instance
from stablerota.rota.model.answers import without_answer
from webui.schemas import Query

# A larger table needs less paging, and is slower to send and to lay out.
_MOST_COLUMNS = 30
_MOST_ROWS = 1000
_MOST_CELLS = 6000


class GridView(Query):
    view: Literal["people", "places", "pictures"] = "people"
    find: str = ""
    ranks: Literal["left", "right"] = "left"
    page: int = Field(default=1, ge=1, le=MAX_ID)
    first: int = Field(default=1, ge=1, le=MAX_ID)
    everyone: bool = False

    @property
    def earlier_first(self) -> int:
        return max(self.first - _MOST_COLUMNS, 1)

    def columns(self, length: int) -> range:
        """The indices of the matchings on this page."""
        start = min(self.first, length) - 1
        return range(start, min(start + _MOST_COLUMNS, length))


class Entry(NamedTuple):
    name: str
    rank: int


Cell = list[Entry]


@dataclass(frozen=True)
class Grid:
    columns: range
    rows: list[tuple[str, list[Cell]]]
    found: int
    page: int
    pages: int


def grid_by_person(instance: Instance, places: Int32s, view: GridView, other: Int32s | None = None) -> Grid:
    """With `other`, a cell where the two chains differ has an entry from each."""
    columns = view.columns(len(places))
    chains = [places] if other is None else [places, other]
    ranks = [_ranks(instance, chain[columns], view) for chain in chains]
    people = _matching_names(instance.left.names, view.find)
    if other is not None and not view.everyone:
        differs = (places != other).any(axis=0)
        people = [person for person in people if differs[person]]

    def cell(person: int, column: int) -> Cell:
        held = {
            int(chain[column, person]): int(rank[column - columns.start, person])
            for chain, rank in zip(chains, ranks, strict=True)
        }
        return [Entry(instance.right.names[place], rank) for place, rank in held.items() if place != NOBODY]

    return _paged(instance.left.names, people, columns, 1, view, cell)


def grid_by_place(instance: Instance, places: Int32s, view: GridView) -> Grid:
    columns = view.columns(len(places))
    ranks = _ranks(instance, places[columns], view)

    def cell(place: int, column: int) -> Cell:
        holders = np.flatnonzero(places[column] == place)
        entries = (Entry(instance.left.names[person], int(ranks[column - columns.start, person])) for person in holders)
        return sorted(entries, key=lambda entry: (not entry.rank, entry.rank))

    holders_each = max(len(instance.left) // max(len(instance.right), 1), 1)
    names = instance.right.names
    return _paged(names, _matching_names(names, view.find), columns, holders_each, view, cell)


def first_choices(instance: Instance, places: Int32s) -> float | None:
    """Of the chain's pairs whose person gave an answer, the share with a first choice. None if there are none."""
    ranks = _ranks(instance, places, GridView())
    return float((ranks == 1).sum() / (ranks > 0).sum()) if ranks.any() else None


def placed_without_answer(instance: Instance, places: Int32s) -> int:
    """How many people have a place in the chain, and gave no answer."""
    return int(((places != NOBODY).any(axis=0) & without_answer(instance)).sum())


def _ranks(instance: Instance, places: Int32s, view: GridView) -> Int32s:
    """The rank of each person's pair in each matching; 0 for the unmatched, and where its rater gave no answer."""
    pairs = instance.pairs
    left_rank = np.where(without_answer(instance)[pairs.person], np.int32(0), pairs.left_rank)
    ranks = left_rank if view.ranks == "left" else pairs.right_rank
    found: Int32s = np.append(ranks, np.int32(0))[pairs.of(places)]
    return found


def _matching_names(names: tuple[str, ...], text: str) -> list[int]:
    wanted = name_key(text)
    return [index for index, name in enumerate(names) if not wanted or wanted in name_key(name)]


def _paged(
    names: tuple[str, ...],
    members: list[int],
    columns: range,
    entries_each: int,
    view: GridView,
    cell: Callable[[int, int], Cell],
) -> Grid:
    size = min(max(_MOST_CELLS // (len(columns) * entries_each), 1), _MOST_ROWS)
    pages = max(-(-len(members) // size), 1)
    page = min(view.page, pages)
    shown = members[(page - 1) * size : page * size]
    rows = [(names[member], [cell(member, column) for column in columns]) for member in shown]
    return Grid(columns, rows, len(members), page, pages)
