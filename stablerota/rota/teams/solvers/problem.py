"""The rounds that are left to plan, as arrays.

A plan is `held[round, person]`: two entries of the table, of which a pair uses one and a team of three both, or -1.
"""

from typing import NamedTuple

import numpy as np

from stablerota.base.arrays import NOBODY, Bools, Int32s, Int64s, int32s, offsets_of, pair_keys, rows_of
from stablerota.preferences.pairs import Pairs

# The parts of a score, most important first. Each is to be as low as it can be.
IDLE, CHANGES, WAITS, TRIOS, UNMET, RANK = range(6)
AIMS = 6
ANYONE = -2  # In `previous`: any partner will do, as for someone who has just joined.


class Table(NamedTuple):
    """The pairs that may still meet, once from each end. Each person's *entries* are in a run, best first."""

    offsets: Int64s
    partner: Int32s
    rank: Int32s
    twin: Int32s  # The same pair from its other end.
    tie_start: Int32s  # The first entry of the same rank.
    by_partner: Int32s  # Each person's entries in order of partner, to look one up.
    by_cost: Int32s  # And in order of the two ranks summed.


class Problem(NamedTuple):
    table: Table
    free: Bools  # [round, person]: neither away nor given a partner by a rule.
    waited: Int64s  # By person: earlier rounds sat out.
    tripled: Int64s  # By person: earlier rounds in a team of three.
    blocked: Bools  # By entry: the pair blocked an earlier round.
    previous: Int32s  # [round, person]: the two partners to keep if possible, the higher index first.
    trios: bool


def table_of(pairs: Pairs, usable: Bools, random: np.random.Generator) -> tuple[Table, Int64s]:
    """The table of the usable pairs, and the index in `pairs` of each entry."""
    kept = np.flatnonzero(usable)
    person, partner, people = pairs.person[kept], pairs.place[kept], len(pairs.offsets) - 1
    twin = (np.cumsum(usable) - 1)[pairs.find(partner, person)]
    # Both ends of a pair draw one ticket, so that ties by themselves never make an odd cycle.
    tickets = random.random(len(kept))[np.minimum(twin, np.arange(len(kept)))]
    ties = pair_keys(person, pairs.left_rank[kept])
    order = np.lexsort((tickets, ties))
    twin, kept, partner = np.argsort(order)[twin[order]], kept[order], partner[order]
    rank = pairs.left_rank[kept]
    by_partner = np.argsort(pair_keys(person, partner))
    by_cost = np.argsort(pair_keys(person, rank + rank[twin]), kind="stable")
    columns = partner, rank, twin, np.searchsorted(ties, ties), by_partner, by_cost
    return Table(offsets_of(np.bincount(person, minlength=people)), *map(int32s, columns)), kept


def entries_of(table: Table, partners: Int32s) -> Int32s:
    """For partners [..., person], each one's entry, or -1 where there is none."""
    wanted = pair_keys(np.arange(partners.shape[-1]), partners)
    keys = np.append(pair_keys(rows_of(table.offsets), table.partner[table.by_partner]), np.iinfo(np.int64).max)
    found = np.searchsorted(keys, wanted)
    return int32s(np.where(keys[found] == wanted, np.append(table.by_partner, NOBODY)[found], NOBODY))


def held_of(table: Table, partners: Int32s) -> Int32s:
    """The plan that has these partners [round, person], in pairs only."""
    return np.stack([entries_of(table, partners), np.full_like(partners, NOBODY)], axis=-1)


def partners_of(table: Table, held: Int32s) -> Int32s:
    return np.append(table.partner, np.int32(NOBODY))[held]
