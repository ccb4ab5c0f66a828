"""A page of one side's members, for showing and for editing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from pydantic import Field

from stablerota.preferences.instance import Instance
from stablerota.preferences.side import Side, SideName
from stablerota.preferences.writing import Ranking, lists_of
from webui.names import search_names
from webui.paging import items_on_page, page_count
from webui.schemas import Query


class MemberWindow(Query):
    """Which page of which side to show. `find` narrows it to the names that contain some text."""

    side: SideName = "left"
    find: str = ""
    page: int = Field(default=1, ge=1)


@dataclass(frozen=True)
class Member:
    """A person or a place, with its list. `length` is the length of that list."""

    number: int
    name: str
    capacity: int | None
    ranking: Ranking
    length: int
    by_period: Mapping[int, "Member"] = field(default_factory=dict)  # The same member, with each period's list.
    cannot: Sequence[str] = ()  # The names on the other side that this member refuses.


@dataclass(frozen=True)
class MemberPage:
    side: SideName
    label: str
    members: list[Member]
    match_count: int  # On all pages together.
    page: int
    pages: int


def sides_of(instance: Instance, side: SideName) -> tuple[Side, Side]:
    """Return the side with this name, and then the side that its lists name."""
    return (instance.left, instance.right) if side == "left" else (instance.right, instance.left)


def members_numbered(instance: Instance, side: SideName, numbers: list[int]) -> list[Member]:
    """Describe some members of a side in full: with their capacities, lists by period and refusals."""
    own_side, other_side = sides_of(instance, side)
    lists_by_period = {
        period: people if side == "left" else places
        for period, (people, places) in sorted(instance.period_lists.items())
    }
    refusers, refused = own_side.refused
    members = []
    for member in _with_lists(own_side, other_side, numbers):
        by_period = {}
        for period, lists in lists_by_period.items():
            if member.name in lists.numbers:
                (by_period[period],) = _with_lists(lists, other_side, [lists.numbers[member.name]])
        capacity = int(instance.capacities[member.number]) if side == "right" else None
        cannot = [other_side.names[number] for number in refused[refusers == member.number]]
        members.append(replace(member, capacity=capacity, by_period=by_period, cannot=cannot))
    return members


def _with_lists(own_side: Side, other_side: Side, numbers: list[int]) -> list[Member]:
    members = []
    for number, ranking in zip(numbers, lists_of(own_side, other_side, numbers), strict=True):
        length = int(own_side.offsets[number + 1] - own_side.offsets[number])
        # A closing "*" counts as one entry, however many names it stands for. So its rank is the list's length.
        if length and own_side.rest_ranks is not None:
            length = int(own_side.rest_ranks[number]) or length
        members.append(Member(number, own_side.names[number], capacity=None, ranking=ranking, length=length))
    return members


def member_page(instance: Instance, window: MemberWindow, size: int) -> MemberPage:
    """Return the page that the window asks for, or the last page if there are not so many."""
    side, _ = sides_of(instance, window.side)
    matches = search_names(side.names, window.find)
    pages = page_count(len(matches), size)
    page = min(window.page, pages)
    members = members_numbered(instance, window.side, list(items_on_page(matches, page, size)))
    return MemberPage(window.side, side.label, members, match_count=len(matches), page=page, pages=pages)
