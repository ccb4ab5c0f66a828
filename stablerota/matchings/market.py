"""An instance with its ties broken, in the form that the kernels read.

An *entry* is a position in one side's lists, laid end to end. Its *twin* is the other side's entry for the same pair.
A place's *holders* are the people whom a matching puts there.
"""

from functools import cached_property

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s, Int64s, int32s
from stablerota.errors import InputError
from stablerota.kernels.lists import StrictLists, find_twins, rank_totals
from stablerota.matchings.chain import Chain
from stablerota.matchings.stability import assigned_pairs
from stablerota.preferences.instance import AnyMatching, Instance
from stablerota.preferences.side import Side


class Market:
    """An instance with its ties broken once, by a lottery that the seed decides.

    Every person and every place draws one ticket, and each tie is put in ticket order.
    Ranks stay those of the lists as given.

    Parameters
    ----------
    instance : Instance
        The preferences. Reuse a market to prepare their lists only once.
    seed : int, optional
        The same seed gives the same lottery in every release.

    Attributes
    ----------
    had_ties : bool
        Whether the lottery decided anything.

    Raises
    ------
    InputError
        If the seed is not a whole number, 0 or more, or the instance is one pool.

    Examples
    --------
    >>> from stablerota import stable_matching
    >>> tied = Instance.from_dict({"left": {"Ann": ["ICU"], "Bo": ["ICU"]}, "right": {"ICU": [["Ann", "Bo"]]}})
    >>> sorted({tuple(stable_matching(Market(tied, seed)).tolist()) for seed in range(9)})
    [(-1, 0), (0, -1)]
    """

    def __init__(self, instance: Instance, seed: int = 0) -> None:
        instance.need_two_sides("This method, unlike those of stablerota.pools,")
        self.instance = instance
        self.seed = checked_seed(seed)
        left = instance.left.spelled_out(instance.right)
        right = instance.right.spelled_out(instance.left)
        self.had_ties = left.tied_ranks is not None or right.tied_ranks is not None
        if self.had_ties:
            tickets = lottery(len(left) + len(right), seed)
            people_tickets = tickets[: len(left)]
            place_tickets = tickets[len(left) :]
            left = left.with_ties_broken(place_tickets)
            right = right.with_ties_broken(people_tickets)
        self.left = left
        self.right = right

    @cached_property
    def left_lists(self) -> StrictLists:
        return _lists(self.left, np.ones(len(self.left), np.int64))

    @cached_property
    def right_lists(self) -> StrictLists:
        return _lists(self.right, self.instance.capacities)

    @cached_property
    def left_twins(self) -> Int32s:
        """For each left entry, the right entry of the same pair, or -1 if the place does not accept the person."""
        return find_twins(self.left_lists, self.right_lists)

    @cached_property
    def right_twins(self) -> Int32s:
        """For each right entry, the left entry of the same pair, or -1 if the person does not accept the place."""
        return find_twins(self.right_lists, self.left_lists)

    def entries_of(self, matching: Int32s) -> Int64s:
        """Return the left entry of each person's place, or -1."""
        is_held = self.left.choices == np.repeat(matching, np.diff(self.left.offsets))
        entries = np.full(len(matching), NOBODY, np.int64)
        entries[matching != NOBODY] = np.flatnonzero(is_held)
        return entries

    def worst_holders(self, entries: Int64s) -> Int64s:
        """Return the last right entry that each place would accept, when people hold these left entries.

        That is the entry of the place's worst holder, or the end of its list if it has a free seat.
        """
        entries = entries[entries != NOBODY]
        places = self.left.choices[entries]
        worst = self.right.offsets[:-1] - 1
        np.maximum.at(worst, places, self.left_twins[entries])
        has_room = np.bincount(places, minlength=len(worst)) < self.instance.capacities
        return np.where(has_room, self.right.offsets[1:] - 1, worst)

    def stable_entries(self, matching: AnyMatching) -> Int64s:
        """Return `entries_of` a user's matching. Raise InputError unless it is stable now that ties are broken."""
        places = self.instance.index_matching(matching)
        assigned_pairs(self.instance, places)  # This refuses anything that is not a matching.
        entries = self.entries_of(places)

        # Each of these arrays has a value for each left entry.
        current_entry = entries[self.left.raters]
        person_prefers = (current_entry == NOBODY) | (np.arange(len(current_entry)) < current_entry)
        last_accepted = self.worst_holders(entries)[self.left.choices]
        place_prefers = (self.left_twins != NOBODY) & (self.left_twins <= last_accepted)
        blocking = np.flatnonzero(person_prefers & place_prefers)
        if len(blocking):
            person = self.left.names[self.left.raters[blocking[0]]]
            place = self.right.names[self.left.choices[blocking[0]]]
            caveat = f" once ties are broken with seed {self.seed}" if self.had_ties else ""
            raise InputError(f'The matching is not stable{caveat}: "{person}" and "{place}" prefer each other.')
        return entries

    def chain(self, places: Int32s) -> Chain:
        """Score matchings that a solver made. Unlike `Chain.of`, this does not check them."""
        places = int32s(places)
        left_rank, right_rank, worst_rank = rank_totals(self.left_lists, self.right_lists, self.left_twins, places)
        return Chain(self.instance, places, left_rank, right_rank, worst_rank)


def as_market(source: Instance | Market) -> Market:
    """Return a market unchanged, or break the ties of an instance with seed 0."""
    return source if isinstance(source, Market) else Market(source)


def checked_seed(seed: int) -> int:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed must be a whole number, 0 or more, not {seed!r}.")
    return int(seed)


def lottery(tickets: int, seed: int) -> Int64s:
    """Return the numbers below `tickets` in a random order, which is the same for a seed in every release."""
    # NumPy keeps the raw stream fixed between its releases, unlike its shuffles.
    return np.argsort(np.random.PCG64(seed).random_raw(tickets), kind="stable")


def _lists(side: Side, quotas: Int64s) -> StrictLists:
    ranks = () if side.tied_ranks is None else side.tied_ranks
    return StrictLists(side.offsets, int32s(side.choices), int32s(ranks), np.array(quotas, np.int64))
