"""The lists of one pool: a side whose choices are indices of its own members."""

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
    """Return the lists without the entries in which someone names themselves."""
    raters = people.raters
    names_another = raters != people.choices
    if names_another.all():
        return people
    return people.with_entries(raters[names_another], people.choices[names_another], people.ranks[names_another])
