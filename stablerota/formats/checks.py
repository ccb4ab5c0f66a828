"""Warnings about an instance that is valid but may not be what was meant."""

from collections.abc import Iterator, Sequence

import numpy as np

from stablerota.base.arrays import Bools
from stablerota.base.names import quoted
from stablerota.base.report import counted, first_few_quoted
from stablerota.preferences.instance import Instance
from stablerota.preferences.side import Side

# The warning about names that differ only in a closing punctuation mark is given at most this often for a side.
_MOST_SLIPS_SHOWN = 3
# This is the advice for people with an empty list, where there are two sides.
_SEATING_ADVICE = (
    "If they gave no answer, they can still be seated: write * as the list to accept every place, or plan the rota "
    "with --last-choice (in the form, the option about a last choice) to give them the seats that are spare."
)
_STAR_ADVICE = "To accept everyone, write * as the list."


def warnings_about(instance: Instance) -> Iterator[str]:
    """Yield a sentence for each thing in the instance that looks like a mistake."""
    left = instance.left
    right = instance.right
    for side in instance.sides.values():
        yield from _about_stray_punctuation(side)
    places_accept_nobody = not len(right.choices) and not right.accepts_all.any()
    if instance.two_sided and places_accept_nobody:
        yield (
            f"The list of each of the {right.label} is empty, and [] accepts nobody, so nobody can be placed. "
            "To accept everyone equally, write null in JSON, or * in a table."
        )
        return
    is_complete = all(len(side.choices) == len(left) * len(right) for side in (left, right))
    if not is_complete:
        yield from _about_incomplete_lists(instance)
    seats = sum(instance.capacities.tolist())
    if len(left) > seats:
        yield (
            f"There are more {left.label} ({len(left):,}) than seats ({seats:,}), "
            f"so every matching leaves out at least {len(left) - seats:,}."
        )


def warnings_with_last_choices(warnings: Sequence[str], instance: Instance) -> list[str]:
    """Update a reading's warnings for a plan in which whatever people left out is their last choice."""
    about_given_lists = set(warnings_about(instance))
    about_files = [warning for warning in warnings if warning not in about_given_lists]
    return [*about_files, *warnings_about(instance.with_last_choices())]


def _about_stray_punctuation(side: Side) -> Iterator[str]:
    """Warn of names that differ only in a closing punctuation mark, such as "ICU" and "ICU."."""
    names = {*side.names, *side.groups}
    slips = sorted(name for name in names if name[-1] in ".,;:" and name[:-1] in names)
    for name in slips[:_MOST_SLIPS_SHOWN]:
        yield f"Both {quoted(name[:-1])} and {quoted(name)} are among the {side.label}. Is one of them a slip?"


def _about_incomplete_lists(instance: Instance) -> Iterator[str]:
    other_side = {"left": instance.right, "right": instance.left}
    returned = {key: _returned(side, other_side[key]) for key, side in instance.sides.items()}
    for key, side in instance.sides.items():
        yield from _about_one_sided_entries(side, other_side[key], returned[key])
    for key, side in instance.sides.items():
        advice = _SEATING_ADVICE if key == "left" and instance.two_sided else _STAR_ADVICE
        yield from _about_unmatchable_members(side, other_side[key], returned[key], advice)


def _about_one_sided_entries(side: Side, other: Side, returned: Bools) -> Iterator[str]:
    one_sided = ~returned
    if side.rest_ranks is not None:
        # Nobody wrote the entries that a closing star stands for, so they are not mistakes.
        one_sided &= side.ranks != side.rest_ranks[side.raters]
    if count := int(one_sided.sum()):
        entry = int(np.argmax(one_sided))
        rater = side.names[int(np.searchsorted(side.offsets, entry, "right")) - 1]
        choice = other.names[side.choices[entry]]
        yield (
            f"The lists of the {side.label} hold {counted(count, 'one-sided entry', 'one-sided entries')}, "
            f"which cannot be matched. For example, {quoted(rater)} lists {quoted(choice)} but is not listed back."
        )


def _about_unmatchable_members(side: Side, other: Side, returned: Bools, advice: str) -> Iterator[str]:
    # In a pool, nobody can choose themselves.
    possible_choices = len(other) - 1 if side is other else len(other)
    refuses_all = side.refusal_counts >= max(possible_choices, 1)
    if refuses_all.any():
        yield f"These {side.label} cannot take any choice, and will stay unmatched: {_names(side, refuses_all)}."

    has_empty_list = (np.diff(side.offsets) == 0) & ~side.accepts_all
    unanswered = has_empty_list & ~refuses_all
    if unanswered.any():
        yield f"These {side.label} accept nobody, and will stay unmatched: {_names(side, unanswered)}. {advice}"

    has_pair = np.bincount(side.raters[returned], minlength=len(side)) > 0
    is_listed = np.bincount(other.choices, minlength=len(side)) > 0
    has_pair |= side.accepts_all & (is_listed | other.accepts_all.any())
    unwanted = ~has_pair & ~has_empty_list
    if unwanted.any():
        yield f"Nobody on their lists accepts these {side.label}, so they stay unmatched: {_names(side, unwanted)}."


def _returned(side: Side, other: Side) -> Bools:
    """For each entry, whether the member that it names accepts the list's owner in turn."""
    # Dense keys, unlike `pair_keys`, let `isin` use a lookup table.
    listed = side.raters.astype(np.int64) * len(other) + side.choices
    listed_back = other.choices.astype(np.int64) * len(other) + other.raters
    returned: Bools = np.isin(listed, listed_back, assume_unique=True) | other.accepts_all[side.choices]
    return returned


def _names(side: Side, members: Bools) -> str:
    return first_few_quoted([side.names[member] for member in np.flatnonzero(members)])
