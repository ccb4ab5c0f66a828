"""What a person's list says of their wishes: whether they gave one, and which places they do not want."""

import numpy as np

from stablerota.base.arrays import Bools, Int64s, pair_keys
from stablerota.preferences.instance import Instance


def without_answer(lists: Instance) -> Bools:
    """By person: who gave no answer. The solvers give all their places rank 1, which no figure may count.

    A pool stores no answer as "everyone equally", so there it is all who rank nobody.
    """
    return lists.left.gave_no_answer if lists.two_sided else lists.left.accepts_all


def with_wishes(lists: Instance) -> Bools:
    """By person: who answered, and accepts at least one place."""
    people = lists.left
    accepts_some = people.accepts_all | (np.diff(people.offsets) > 0)
    return np.asarray(accepts_some & ~without_answer(lists))


def wanted_keys(lists: Instance) -> Int64s:
    """The `pair_keys` of the places that people named, less the last choice of anyone who ranked them all."""
    people = lists.left
    ranks, raters = people.ranks, people.raters
    ranked_all = np.diff(people.offsets) == lists.full_list_length
    last_rank = ranks[people.offsets[raters + 1] - 1]
    unwanted = ranked_all[raters] & (ranks > 1) & (ranks == last_rank)
    if people.rest_ranks is not None:
        # A star that is the whole list puts no place below another.
        unwanted |= (ranks == people.rest_ranks[raters]) & (ranks > 1)
    return pair_keys(raters[~unwanted], people.choices[~unwanted])
