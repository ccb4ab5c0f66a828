"""One run of extended Gale-Shapley, with quotas on either side."""

import numpy as np

from stablerota.base.arrays import Bools, Int32s, Int64s
from stablerota.kernels.decorator import kernel
from stablerota.kernels.lists import StrictLists


@kernel
def propose(
    proposers: StrictLists, receivers: StrictLists, twins: Int32s, pointers: Int64s, cutoffs: Int64s, held: Bools
) -> Int64s:
    """Propose until nobody can, mark in `held` the receivers' entries that are held, and return how many each holds.

    A proposer's pointer is the next entry to try. A receiver's entries from its cutoff on count as deleted. Pointers
    only rise and cutoffs only fall, so any number of runs together take time linear in the number of entries.
    """
    vacancies = proposers.quotas.copy()
    loads = np.zeros(len(cutoffs), np.int64)
    waiting = np.arange(len(pointers))  # A stack of `count` proposers who have a vacancy.
    count = len(waiting)
    while count:
        count -= 1
        proposer = waiting[count]
        entry = pointers[proposer]
        end = proposers.offsets[proposer + 1]
        while vacancies[proposer] and entry < end:
            receiver = proposers.choices[entry]
            twin = twins[entry]
            entry += 1
            if twin < 0 or twin >= cutoffs[receiver]:
                continue
            held[twin] = True
            vacancies[proposer] -= 1
            if loads[receiver] < receivers.quotas[receiver]:
                loads[receiver] += 1
            else:
                # A full receiver's cutoff is just past its worst holder.
                held[cutoffs[receiver] - 1] = False
                dropped = receivers.choices[cutoffs[receiver] - 1]
                vacancies[dropped] += 1
                if vacancies[dropped] == 1:
                    waiting[count] = dropped
                    count += 1
            if loads[receiver] == receivers.quotas[receiver]:
                cutoff = cutoffs[receiver]
                while not held[cutoff - 1]:
                    cutoff -= 1
                cutoffs[receiver] = cutoff
        pointers[proposer] = entry
    return loads


@kernel
def release(receivers: StrictLists, loads: Int64s, cutoffs: Int64s, held: Bools, matching: Int32s, left: bool) -> None:
    """Move the held pairs into `matching`. From now on, a receiver accepts only those it prefers to its best holder.

    `left` says whether the proposers are the left side.
    """
    for receiver in range(len(loads)):
        entry = cutoffs[receiver]
        for _ in range(loads[receiver]):
            entry -= 1
            while not held[entry]:
                entry -= 1
            held[entry] = False
            if left:
                matching[receivers.choices[entry]] = receiver
            else:
                matching[receiver] = receivers.choices[entry]
        cutoffs[receiver] = entry
