"""A page of one side's members, for showing and for editing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from pydantic import Field

from stablerota.base.names import name_key
from stablerota.preferences.instance import Instance
from stablerota.preferences.side import Side, SideName
from stablerota.preferences.writing import Ranking, lists_of
from webui.schemas import Query


class Window(Query):
    side: SideName = "left"
    find: str = ""
    page: int = Field(default=1, ge=1)


@dataclass(frozen=True)
class Member:
    number: int
    name: str
    capacity: int | None
    ranking: Ranking
    length: int
    by_period: Mapping[int, "Member"] = field(default_factory=dict)  # With the list that they have then.
    cannot: Sequence[str] = ()


@dataclass(frozen=True)
class MemberPage:
    side: SideName
    label: str
    members: list[Member]
    found: int
    page: int
    pages: int


def sides_of(instance: Instance, side: SideName) -> tuple[Side, Side]:
    """That side, and the other."""
    return (instance.left, instance.right) if side == "left" else (instance.right, instance.left)


def members_numbered(instance: Instance, side: SideName, numbers: list[int]) -> list[Member]:
    own, other = sides_of(instance, side)
    periods = {period: sides[side == "right"] for period, sides in sorted(instance.period_lists.items())}
    refusers, refused = own.refused
    members = []
    for member in _members(own, other, numbers):
        capacity = int(instance.capacities[member.number]) if side == "right" else None
        found = ((period, lists, lists.numbers.get(member.name)) for period, lists in periods.items())
        by_period = {period: _members(lists, other, [at])[0] for period, lists, at in found if at is not None}
        cannot = [other.names[number] for number in refused[refusers == member.number]]
        members.append(replace(member, capacity=capacity, by_period=by_period, cannot=cannot))
    return members


def _members(own: Side, other: Side, numbers: list[int]) -> list[Member]:
    members = []
    for number, ranking in zip(numbers, lists_of(own, other, numbers), strict=True):
        length = int(own.offsets[number + 1] - own.offsets[number])
        if length and own.rest_ranks is not None:
            length = int(own.rest_ranks[number]) or length
        members.append(Member(number, own.names[number], None, ranking, length))
    return members


def member_page(instance: Instance, window: Window, size: int) -> MemberPage:
    own, wanted = sides_of(instance, window.side)[0], name_key(window.find)
    found = [number for number, name in enumerate(own.names) if not wanted or wanted in name_key(name)]
    pages = max(-(-len(found) // size), 1)
    page = min(window.page, pages)
    members = members_numbered(instance, window.side, found[(page - 1) * size : page * size])
    return MemberPage(window.side, own.label, members, len(found), page, pages)
