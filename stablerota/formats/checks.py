"""Warnings about an instance that is valid but may not be what was meant."""

from collections.abc import Iterator, Sequence

import numpy as np

from stablerota.base.arrays import Bools
from stablerota.base.names import quoted
from stablerota.base.report import counted, some
from stablerota.preferences.instance import Instance
from stablerota.preferences.side import Side

_SEATING = (
    "If they gave no answer, they can still be seated: write * as the list to accept every place, or plan the rota "
    "with --last-choice (in the form, the option about a last choice) to give them the seats that are spare."
)


def warnings_about(instance: Instance) -> Iterator[str]:
    left, right = instance.left, instance.right
    for side in (left, right)[: 1 + instance.two_sided]:
        names = {*side.names, *side.groups}
        for name in sorted(name for name in names if name[-1] in ".,;:" and name[:-1] in names)[:3]:
            yield f"Both {quoted(name[:-1])} and {quoted(name)} are among the {side.label}. Is one of them a slip?"
    if not (len(right.choices) or right.accepts_all.any()) and instance.two_sided:
        yield (
            f"The list of each of the {right.label} is empty, and [] accepts nobody, so nobody can be placed. "
            "To accept everyone equally, write null in JSON, or * in a table."
        )
        return
    is_complete = all(len(side.choices) == len(left) * len(right) for side in (left, right))
    sides = [(left, right), (right, left)][: 1 + instance.two_sided]
    yield from () if is_complete else _about_lists([(side, other, _returned(side, other)) for side, other in sides])
    if len(left) > (seats := sum(instance.capacities.tolist())):
        yield (
            f"There are more {left.label} ({len(left):,}) than seats ({seats:,}), "
            f"so every matching leaves out at least {len(left) - seats:,}."
        )


def with_last_choices(warnings: Sequence[str], instance: Instance) -> list[str]:
    """A reading's warnings, with those about the lists as they are once what people left out is their last choice."""
    as_given = set(warnings_about(instance))
    return [*(each for each in warnings if each not in as_given), *warnings_about(instance.with_last_choices())]


def _about_lists(sides: list[tuple[Side, Side, Bools]]) -> Iterator[str]:
    for side, other, returned in sides:
        named = ~returned if side.rest_ranks is None else ~returned & (side.ranks != side.rest_ranks[side.raters])
        if count := int(named.sum()):
            entry = int(np.argmax(named))
            rater = side.names[int(np.searchsorted(side.offsets, entry, "right")) - 1]
            choice = other.names[side.choices[entry]]
            yield (
                f"The lists of the {side.label} hold {counted(count, 'one-sided entry', 'one-sided entries')}, "
                f"which cannot be matched. For example, {quoted(rater)} lists {quoted(choice)} but is not listed back."
            )
    for side, other, returned in sides:
        silent = (np.diff(side.offsets) == 0) & ~side.accepts_all
        accepted = np.bincount(side.raters[returned], minlength=len(side)) > 0
        accepted |= side.accepts_all & (other.accepts_all.any() | (np.bincount(other.choices, minlength=len(side)) > 0))
        refuses_all = side.refusal_counts >= max(len(other) - (side is other), 1)
        if refuses_all.any():
            yield f"These {side.label} cannot take any choice, and will stay unmatched: {_names(side, refuses_all)}."
        if (unanswered := silent & ~refuses_all).any():
            advice = (
                _SEATING if side is sides[0][0] and side is not other else "To accept everyone, write * as the list."
            )
            yield f"These {side.label} accept nobody, and will stay unmatched: {_names(side, unanswered)}. {advice}"
        if (unwanted := ~accepted & ~silent).any():
            yield f"Nobody on their lists accepts these {side.label}, so they stay unmatched: {_names(side, unwanted)}."


def _returned(side: Side, other: Side) -> Bools:
    """Which entries name someone who accepts their owner in turn."""
    mine = side.raters.astype(np.int64) * len(other) + side.choices
    theirs = other.choices.astype(np.int64) * len(other) + other.raters
    returned: Bools = np.isin(mine, theirs, assume_unique=True) | other.accepts_all[side.choices]
    return returned


def _names(side: Side, members: Bools) -> str:
    return some([side.names[member] for member in np.flatnonzero(members)])
