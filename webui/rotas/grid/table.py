"""The part of a timetable that one page shows, by person or by place."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Literal

from pydantic import Field

from stablerota.base.arrays import NOBODY
from stablerota.publishing import Period, Timetable
from stablerota.publishing.timetable import plain_letters
from webui.display import here
from webui.paging import items_on_page, page_count
from webui.rotas.grid.marks import MarkedCell, Marks
from webui.schemas import Query

# People or places on one page. More need less paging, and make a slower page.
ROWS_A_PAGE = 100
# Periods on one page. A year of months fits.
PERIODS_A_PAGE = 12
# Periods that fit across a printed sheet.
_PERIODS_A_SHEET = 8
# How many colours for places the style sheet has. Further places use them again.
_TINTS = 8
# A page by place gives marks to this many names at most. Each takes about 30 µs and 200 bytes.
_MOST_MARKED = 12_000
# A word in a name that has more characters than this could fill a phone's screen.
_LONGEST_WORD = 18


class GridQuery(Query):
    by: Literal["person", "place"] = "person"
    sort: Literal["name", "worst"] = "name"
    find: str = ""
    page: int = Field(default=1, ge=1)
    period: int | None = Field(default=None, ge=1)


@dataclass(frozen=True)
class Grid:
    """The page of a timetable that the query asks for. Without `marks`, cells are coloured by place."""

    timetable: Timetable
    query: GridQuery
    marks: Marks | None = None
    # The periods' headings, for a rota made elsewhere that has its own. Otherwise the timetable's names are shown.
    titles: Sequence[str] | None = None

    def title(self, period: Period) -> str:
        return self.titles[period.number - 1] if self.titles else period.name

    @property
    def label(self) -> str:
        return self.timetable.people_label if self.query.by == "person" else self.timetable.places_label

    @property
    def names(self) -> Sequence[str]:
        return self.timetable.people if self.query.by == "person" else self.timetable.places

    @cached_property
    def found_rows(self) -> Sequence[int]:
        """The rows that the search leaves, in order."""
        rows: Sequence[int] = range(len(self.names))
        if self.marks and (self.query.by, self.query.sort) == ("person", "worst"):
            rows = self.marks.worst_off_first(self.names)
        words = plain_letters(self.query.find).split()
        if not words:
            return rows
        return [row for row in rows if all(word in plain_letters(self.names[row]) for word in words)]

    @property
    def marks_people(self) -> bool:
        """Whether a page by place has few enough names for each to have its marks and its link."""
        return self.marks is not None and len(self.timetable.people) * len(self.periods) <= _MOST_MARKED

    @property
    def has_long_words(self) -> bool:
        """Whether the first column could fill a phone's screen, so that it must scroll with the rest."""
        return any(len(word) > _LONGEST_WORD for row in self.shown for word in self.names[row].split())

    @property
    def pages(self) -> int:
        return page_count(len(self.found_rows), ROWS_A_PAGE)

    @property
    def page(self) -> int:
        return min(self.query.page, self.pages)

    @property
    def shown(self) -> Sequence[int]:
        """The rows on this page, as indices into `names`."""
        return items_on_page(self.found_rows, self.page, ROWS_A_PAGE)

    @cached_property
    def current(self) -> Period | None:
        """The period that today is in, if any."""
        return current_period(self.timetable.periods)

    @cached_property
    def periods(self) -> Sequence[Period]:
        """The periods on this page. A long rota opens at today's period, unless the query names another."""
        periods = self.timetable.periods
        if len(periods) <= PERIODS_A_PAGE:
            return periods
        default_first = self.current.number if self.current else 1
        first = min(self.query.period or default_first, len(periods))
        return periods[first - 1 : first - 1 + PERIODS_A_PAGE]

    @property
    def earlier(self) -> str | None:
        """The address of the page with the periods before these, if there are any."""
        first = self.periods[0].number
        return here(period=max(first - PERIODS_A_PAGE, 1)) if first > 1 else None

    @property
    def later(self) -> str | None:
        """The address of the page with the periods after these, if there are any."""
        last = self.periods[-1].number
        return here(period=last + 1) if last < len(self.timetable.periods) else None

    def sheets(self) -> list[Sequence[Period]]:
        """Split all the periods evenly into groups that fit across a sheet of paper."""
        periods = self.timetable.periods
        sheet_count = page_count(len(periods), _PERIODS_A_SHEET)
        size = math.ceil(len(periods) / sheet_count)
        return [periods[first : first + size] for first in range(0, len(periods), size)]

    def cells(self, person: int, periods: Sequence[Period]) -> Iterator[MarkedCell]:
        places = self.timetable.assignments[:, person].tolist()
        names = self.timetable.places_of(person)
        for period in periods:
            place = places[period.number - 1]
            place_name = None if place == NOBODY else names[period.number - 1]
            if self.marks:
                yield self.marks.cell(self.timetable.people[person], period.number, place_name)
            elif place == NOBODY:
                yield MarkedCell(None)
            else:
                yield MarkedCell(place_name, style=self.tint(place))

    def people_at(self, place: int, periods: Sequence[Period]) -> list[list[str]]:
        return self.timetable.people_at(place, periods[0].number, periods[-1].number)

    @staticmethod
    def tint(place: int) -> str:
        """The CSS class that gives a place its colour."""
        return f"tint-{place % _TINTS}"


def current_period(periods: Sequence[Period]) -> Period | None:
    """Return the period that today is in, if any."""
    today = date.today()
    for period in periods:
        if period.first_day and period.first_day <= today <= (period.last_day or today):
            return period
    return None
