"""The words in which the pages of two sides and the pages of one pool differ."""

from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True, kw_only=True)
class PageWords:
    """The words for one kind of preferences. Each field is named after what a page says for two sides."""

    place: str
    no_place: str
    placement: str
    to_place: str
    at: str
    there: str
    anywhere: str
    move: str
    choices: str
    capacity: str
    person_and_place_that: str
    closed_place: str
    list_name_or_seats: str


TWO_SIDES = PageWords(
    place="place",
    no_place="No place",
    placement="placement",
    to_place="Place",
    at="at",
    there="there",
    anywhere="anywhere",
    move="move",
    choices="choices",
    capacity="capacity",
    person_and_place_that="a person and a place that",
    closed_place="a closed place",
    list_name_or_seats="a list, a name or a number of seats",
)
ONE_POOL = PageWords(
    place="partner",
    no_place="No partner",
    placement="pair",
    to_place="Pair",
    at="with",
    there="together",
    anywhere="anyone",
    move="change partner",
    choices="partners",
    capacity="team",
    person_and_place_that="two people who",
    closed_place="a pair to fix or forbid",
    list_name_or_seats="a list or a name",
)


class HasSides(Protocol):
    """An instance, the database row of an instance, or a timetable."""

    @property
    def two_sided(self) -> bool: ...


def words_for(subject: HasSides) -> PageWords:
    """Return the words that suit the subject. Templates call this too."""
    return TWO_SIDES if subject.two_sided else ONE_POOL


def places_heading(subject: HasSides, places_label: str) -> str:
    """Return the heading over what people are given: the label of the places, or "Partner" for a pool."""
    return places_label if subject.two_sided else "Partner"
