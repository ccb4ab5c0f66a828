"""The lists of one pool: a side whose choices index itself."""

from dataclasses import replace

import numpy as np

from stablerota.preferences.side import DEFAULT_LABELS, Side

POOL_LABELS = {"people": DEFAULT_LABELS["left"]}


def is_pool_as_two_sides(left: Side, right: Side) -> bool:
    """Whether the two sides are one pool written twice."""
    if (left.label, left.names) != (right.label, right.names):
        return False
    parts = ("offsets", "choices", "ranks", "accepts_all")
    are_equal = all(np.array_equal(getattr(left, part), getattr(right, part)) for part in parts)
    return are_equal and not (left.raters == left.choices).any()


def without_own_names(people: Side) -> Side:
    """The lists with nobody on their own."""
    raters = people.raters
    if (others := raters != people.choices).all():
        return people
    kept = Side.from_entries(people.label, people.names, raters[others], people.choices[others], people.ranks[others])
    return replace(people, offsets=kept.offsets, choices=kept.choices, tied_ranks=kept.tied_ranks)
