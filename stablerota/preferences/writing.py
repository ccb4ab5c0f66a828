"""An instance written in its JSON form, as Python dictionaries and lists."""

from collections.abc import Iterable
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from stablerota.base.arrays import Int64s
from stablerota.preferences.pool_lists import POOL_LABELS
from stablerota.preferences.refusals import named_refusals
from stablerota.preferences.side import DEFAULT_LABELS, PeriodLists, Side, rest_mark


def document_parts(
    left: Side, right: Side, capacities: Int64s, period_lists: PeriodLists, *, two_sided: bool
) -> dict[str, Iterable[tuple[str, Any]]]:
    """For each key of the JSON form that has something to hold, the items of its object.

    Every writer of JSON starts from this, so none can leave a key out. The lists are made only as they are read.
    """
    sides = {"left": (left, right), "right": (right, left)} if two_sided else {"people": (left, left)}
    labels = {key: side.label for key, (side, _) in sides.items()}
    parts: dict[str, Iterable[tuple[str, Any]]] = {}
    if labels not in (DEFAULT_LABELS, POOL_LABELS):
        parts["labels"] = labels.items()
    for key, (side, other) in sides.items():
        parts[key] = zip(side.names, lists_of(side, other), strict=True)
    seats = zip(right.names, capacities.tolist(), strict=True)
    optional = {
        "capacities": {place: capacity for place, capacity in seats if capacity != 1},
        **groups_and_periods(left, right, period_lists),
        "cannot": named_refusals(left, right),
    }
    return parts | {key: part.items() for key, part in optional.items() if part}


def groups_and_periods(left: Side, right: Side, period_lists: PeriodLists) -> dict[str, Any]:
    """Return the keys "groups" and "periods" of the JSON form. A key that would be empty is left out."""
    parts: dict[str, Any] = {}
    for key, side in (("left", left), ("right", right)):
        if side.groups:
            parts.setdefault("groups", {})[key] = side.named_groups
    for number, (people, places) in period_lists.items():
        period = {}
        for key, side, other in (("left", people, right), ("right", places, left)):
            if len(side):
                period[key] = dict(zip(side.names, lists_of(side, other), strict=True))
        parts.setdefault("periods", {})[str(number)] = period
    return parts


Ranking = list[str | list[str]] | None


def lists_of(side: Side, other: Side, members: Iterable[int] | None = None) -> Iterable[Ranking]:
    """The lists of all members, or of some, as the JSON form has them."""
    names = np.array(other.names, object)
    bounds = list(pairwise(side.offsets.tolist()))
    rest_ranks = np.zeros(len(side), np.int32) if side.rest_ranks is None else side.rest_ranks
    mark = rest_mark(other.numbers)
    if members is None:
        members = range(len(side))
    for member in members:
        start, end = bounds[member]
        rest_rank = int(rest_ranks[member])
        if rest_rank:
            # The entries that the star stands for are not written.
            end = start + rest_rank - 1
        listed = names[side.choices[start:end]].tolist()
        if side.tied_ranks is not None:
            ranked = zip(side.tied_ranks[start:end].tolist(), listed, strict=True)
            ties = ([choice for _, choice in tie] for _, tie in groupby(ranked, key=lambda entry: entry[0]))
            listed = [tie[0] if len(tie) == 1 else tie for tie in ties]
        if rest_rank:
            yield [*listed, mark]
        elif side.accepts_all[member]:
            yield None
        else:
            yield listed
