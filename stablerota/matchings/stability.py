"""Blocking pairs, straight from the definition. Nothing here is shared with the solvers."""

import numpy as np

from stablerota.base.arrays import NOBODY, Bools, Int32s, Int64s
from stablerota.errors import InputError
from stablerota.preferences.instance import AnyMatching, Instance

# The rank of having no place, or of a free seat. It is worse than every real rank.
_UNMATCHED_RANK = np.iinfo(np.int32).max


def assigned_pairs(instance: Instance, matching: Int32s) -> Int64s:
    """Return the index in `instance.pairs` of each person's pair, or -1. Refuse what is not a valid matching."""
    pairs = instance.pairs.of(matching)
    people = instance.left.names
    places = instance.right.names

    misplaced = np.flatnonzero((pairs == NOBODY) & (matching != NOBODY))
    if len(misplaced):
        person = misplaced[0]
        raise InputError(f'"{people[person]}" and "{places[matching[person]]}" do not both accept each other.')

    loads = np.bincount(matching[matching != NOBODY], minlength=len(places))
    overfull = np.flatnonzero(loads > instance.capacities)
    if len(overfull):
        place = overfull[0]
        raise InputError(f'"{places[place]}" is given {loads[place]} but has room for {instance.capacities[place]}.')
    return pairs


def blocking_mask(instance: Instance, matching: AnyMatching) -> Bools:
    """Return, for each of `instance.pairs`, whether the person and the place would strictly rather have each other."""
    pairs = instance.pairs
    assigned = assigned_pairs(instance, instance.index_matching(matching))
    assigned = assigned[assigned != NOBODY]

    rank_of_place = np.full(len(instance.left), _UNMATCHED_RANK)
    rank_of_place[pairs.person[assigned]] = pairs.left_rank[assigned]

    rank_of_worst_holder = np.zeros(len(instance.right), np.int64)
    np.maximum.at(rank_of_worst_holder, pairs.place[assigned], pairs.right_rank[assigned])
    loads = np.bincount(pairs.place[assigned], minlength=len(instance.right))
    rank_of_worst_holder[loads < instance.capacities] = _UNMATCHED_RANK

    person_prefers = pairs.left_rank < rank_of_place[pairs.person]
    place_prefers = pairs.right_rank < rank_of_worst_holder[pairs.place]
    return person_prefers & place_prefers


def blocking_pairs(instance: Instance, matching: AnyMatching) -> list[tuple[str, str]]:
    """The people and places who would strictly rather have each other. A stable matching has none.

    Parameters
    ----------
    instance : Instance
        Its ties stay ties.
    matching : array or dict
        As place indices, or by name. People left out have no place.

    Returns
    -------
    list of (str, str)
        People and places by name.

    Raises
    ------
    InputError
        If a pair do not both accept each other, or a place has too many people.

    Examples
    --------
    >>> instance = Instance.from_dict({"left": {"Ann": ["ICU"], "Bo": ["ICU"]}, "right": {"ICU": ["Bo", "Ann"]}})
    >>> blocking_pairs(instance, {"Ann": "ICU"})
    [('Bo', 'ICU')]
    """
    blocking = blocking_mask(instance, matching)
    return instance.name_pairs(instance.pairs.person[blocking], instance.pairs.place[blocking])
