"""One chain, or two side by side, as the rows of a table that is never too large for a browser."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from models.tables.base import MAX_ID
from stablerota.base.arrays import NOBODY, Int32s
from stablerota.exports.text import BYTE_ORDER_MARK
from stablerota.formats import csv_lines
from stablerota.preferences.instance import Instance
from stablerota.rota.model.answers import without_answer
from webui.names import search_names
from webui.paging import items_on_page, page_count
from webui.schemas import Query

# Matchings on one page. With this limit and the next two, more means less paging but a slower page.
_MOST_COLUMNS = 30
# People or places on one page.
_MOST_ROWS = 1000
# Names in all the cells of one page.
_MOST_CELLS = 6000


class GridView(Query):
    """How the user wants a chain shown. `first` is the number of the first matching on the page."""

    view: Literal["people", "places", "pictures"] = "people"
    find: str = ""
    ranks: Literal["left", "right"] = "left"  # The side whose ranks are shown.
    page: int = Field(default=1, ge=1, le=MAX_ID)
    first: int = Field(default=1, ge=1, le=MAX_ID)
    everyone: bool = False  # Whether a comparison also lists the people for whom the two chains agree.

    @property
    def earlier_first(self) -> int:
        """The value of `first` that shows the matchings before these."""
        return max(self.first - _MOST_COLUMNS, 1)

    def columns(self, length: int) -> range:
        """Return the indices of the matchings on this page, in a chain of this length."""
        start = min(self.first, length) - 1
        return range(start, min(start + _MOST_COLUMNS, length))


class RankedName(NamedTuple):
    """A name in a cell, with the rank of its pair. The rank is 0 if the person gave no answer."""

    name: str
    rank: int


ChainCell = list[RankedName]


@dataclass(frozen=True)
class ChainGrid:
    """One page of the table. Each row is a name, and a cell for each matching in `columns`."""

    columns: range
    rows: list[tuple[str, list[ChainCell]]]
    row_count: int  # On all pages together.
    page: int
    pages: int


def grid_by_person(instance: Instance, places: Int32s, view: GridView, other: Int32s | None = None) -> ChainGrid:
    """Build the table with a row for each person.

    With an `other` chain to compare, a cell in which the two chains differ has an entry from each.
    """
    columns = view.columns(len(places))
    chains = [places] if other is None else [places, other]
    ranks = [_ranks(instance, chain[columns], view) for chain in chains]
    people = search_names(instance.left.names, view.find)
    if other is not None and not view.everyone:
        differs = (places != other).any(axis=0)
        people = [person for person in people if differs[person]]

    def cell(person: int, column: int) -> ChainCell:
        rank_by_place = {
            int(chain[column, person]): int(rank[column - columns.start, person])
            for chain, rank in zip(chains, ranks, strict=True)
        }
        return [
            RankedName(instance.right.names[place], rank) for place, rank in rank_by_place.items() if place != NOBODY
        ]

    return _one_page(instance.left.names, people, columns, view, cell, entries_per_cell=1)


def grid_by_place(instance: Instance, places: Int32s, view: GridView) -> ChainGrid:
    """Build the table with a row for each place. A cell lists its people, best rank first."""
    columns = view.columns(len(places))
    ranks = _ranks(instance, places[columns], view)

    def cell(place: int, column: int) -> ChainCell:
        holders = np.flatnonzero(places[column] == place)
        entries = (
            RankedName(instance.left.names[person], int(ranks[column - columns.start, person])) for person in holders
        )
        return sorted(entries, key=lambda entry: (not entry.rank, entry.rank))

    people_per_place = max(len(instance.left) // max(len(instance.right), 1), 1)
    names = instance.right.names
    return _one_page(names, search_names(names, view.find), columns, view, cell, entries_per_cell=people_per_place)


def chain_as_csv(instance: Instance, places: Int32s) -> Iterator[str]:
    """Write one chain as a page shows it: a row for each person, with a column for each matching."""
    header = [instance.left.label, *(f"Matching {number}" for number in range(1, len(places) + 1))]
    # NOBODY is -1, so it picks the None at the end.
    names = np.array([*instance.right.names, None], object)
    rows = ([person, *names[column]] for person, column in zip(instance.left.names, places.T, strict=True))
    lines = csv_lines(itertools.chain([header], rows))
    return itertools.chain([BYTE_ORDER_MARK], lines)


def first_choice_share(instance: Instance, places: Int32s) -> float | None:
    """Return the share of first choices among the pairs whose person answered, or None if there are none."""
    ranks = _ranks(instance, places, GridView())
    return float((ranks == 1).sum() / (ranks > 0).sum()) if ranks.any() else None


def placed_without_answer(instance: Instance, places: Int32s) -> int:
    """Count the people who have a place in the chain and gave no answer."""
    return int(((places != NOBODY).any(axis=0) & without_answer(instance)).sum())


def _ranks(instance: Instance, places: Int32s, view: GridView) -> Int32s:
    """Return the rank of each person's pair in each matching. It is 0 without a pair or without an answer."""
    pairs = instance.pairs
    left_rank = np.where(without_answer(instance)[pairs.person], np.int32(0), pairs.left_rank)
    ranks = left_rank if view.ranks == "left" else pairs.right_rank
    # An unmatched person's pair is -1, which picks the 0 at the end.
    rank_of_cell: Int32s = np.append(ranks, np.int32(0))[pairs.of(places)]
    return rank_of_cell


def _one_page(
    names: tuple[str, ...],
    members: list[int],
    columns: range,
    view: GridView,
    cell: Callable[[int, int], ChainCell],
    *,
    entries_per_cell: int,
) -> ChainGrid:
    """Fill in the cells of those `members` who are on the page that the view asks for."""
    rows_that_fit = _MOST_CELLS // (len(columns) * entries_per_cell)
    page_size = min(max(rows_that_fit, 1), _MOST_ROWS)
    pages = page_count(len(members), page_size)
    page = min(view.page, pages)
    rows = []
    for member in items_on_page(members, page, page_size):
        cells = [cell(member, column) for column in columns]
        rows.append((names[member], cells))
    return ChainGrid(columns, rows, row_count=len(members), page=page, pages=pages)
