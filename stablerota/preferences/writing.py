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
    """Those of the two keys that have something to hold."""
    groups = {key: side.named_groups for key, side in (("left", left), ("right", right)) if side.groups}
    periods = {
        str(number): {
            key: dict(zip(own.names, lists_of(own, other), strict=True))
            for key, own, other in (("left", people, right), ("right", places, left))
            if len(own)
        }
        for number, (people, places) in period_lists.items()
    }
    return {key: part for key, part in (("groups", groups), ("periods", periods)) if part}


Ranking = list[str | list[str]] | None


def lists_of(side: Side, other: Side, members: Iterable[int] | None = None) -> Iterable[Ranking]:
    """The lists of all members, or of some, as the JSON form has them."""
    names, bounds = np.array(other.names, object), list(pairwise(side.offsets.tolist()))
    rest_ranks = np.zeros(len(side), np.int32) if side.rest_ranks is None else side.rest_ranks
    closed, mark = rest_ranks > 0, rest_mark(other.numbers)
    for member in range(len(side)) if members is None else members:
        start, end = bounds[member]
        if closed[member]:
            end = start + int(rest_ranks[member]) - 1
        listed = names[side.choices[start:end]].tolist()
        if side.tied_ranks is not None:
            ranked = zip(side.tied_ranks[start:end].tolist(), listed, strict=True)
            ties = ([choice for _, choice in tie] for _, tie in groupby(ranked, key=lambda entry: entry[0]))
            listed = [tie[0] if len(tie) == 1 else tie for tie in ties]
        yield [*listed, mark] if closed[member] else None if side.accepts_all[member] else listed
