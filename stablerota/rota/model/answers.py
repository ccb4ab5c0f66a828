"""What a person's list says of their wishes: whether they gave one, and which places they do not want."""

import numpy as np

from stablerota.base.arrays import Bools, Int64s, pair_keys
from stablerota.preferences.instance import Instance


def without_answer(lists: Instance) -> Bools:
    """For each person, whether they gave no answer.

    The solvers give every place rank 1 for such a person, and no figure may count that rank. A pool stores a missing
    answer as "everyone equally", so in a pool this is true of everyone who ranks nobody.
    """
    return lists.left.gave_no_answer if lists.two_sided else lists.left.accepts_all


def with_wishes(lists: Instance) -> Bools:
    """For each person, whether they answered and accept at least one place."""
    people = lists.left
    accepts_some = people.accepts_all | (np.diff(people.offsets) > 0)
    return np.asarray(accepts_some & ~without_answer(lists))


def wanted_keys(lists: Instance) -> Int64s:
    """The `pair_keys` of the places that people want.

    A person wants each place that they named, except for their last choice if they ranked every place.
    """
    people = lists.left
    ranks = people.ranks
    raters = people.raters
    ranked_all = np.diff(people.offsets) == lists.full_list_length
    last_rank = ranks[people.offsets[raters + 1] - 1]
    unwanted = ranked_all[raters] & (ranks > 1) & (ranks == last_rank)
    if people.rest_ranks is not None:
        # A list may end in "*", which stands for all other places. They are unwanted, unless "*" is the whole list.
        unwanted |= (ranks == people.rest_ranks[raters]) & (ranks > 1)
    return pair_keys(raters[~unwanted], people.choices[~unwanted])
