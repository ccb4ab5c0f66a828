"""Making a pool's table of partners, and converting between its entries and people."""

import numpy as np

from stablerota.base.arrays import NOBODY, Bools, Int32s, Int64s, int32s, offsets_of, pair_keys, rows_of
from stablerota.preferences.pairs import Pairs
from stablerota.rota.teams.solvers.problem import PartnerTable


def table_of(pairs: Pairs, usable: Bools, random: np.random.Generator) -> tuple[PartnerTable, Int64s]:
    """The table of the usable pairs, with ties put in order by lot, and the index in `pairs` of each entry."""
    people_count = len(pairs.offsets) - 1
    kept = np.flatnonzero(usable)
    person = pairs.person[kept]
    position_among_kept = np.cumsum(usable) - 1
    twin = position_among_kept[pairs.find(pairs.place[kept], person)]

    # Both ends of a pair get the same lot, so that ties by themselves never make an odd cycle.
    lots = random.random(len(kept))[np.minimum(twin, np.arange(len(kept)))]
    tie_keys = pair_keys(person, pairs.left_rank[kept])
    # This moves entries only within their ties, so `person` and `tie_keys` stay as they are.
    order = np.lexsort((lots, tie_keys))
    kept = kept[order]
    twin = np.argsort(order)[twin[order]]

    partner = pairs.place[kept]
    rank = pairs.left_rank[kept]
    table = PartnerTable(
        offsets=offsets_of(np.bincount(person, minlength=people_count)),
        partner=int32s(partner),
        rank=int32s(rank),
        twin=int32s(twin),
        tie_start=int32s(np.searchsorted(tie_keys, tie_keys)),
        by_partner=int32s(np.argsort(pair_keys(person, partner))),
        by_cost=int32s(np.argsort(pair_keys(person, rank + rank[twin]), kind="stable")),
    )
    return table, kept


def entries_of(table: PartnerTable, partners: Int32s) -> Int32s:
    """The entry of each partner, or NOBODY where the table has none. The last axis of `partners` is the person."""
    wanted = pair_keys(np.arange(partners.shape[-1]), partners)
    # A final key that matches nothing keeps the search's results in range.
    keys = np.append(pair_keys(rows_of(table.offsets), table.partner[table.by_partner]), np.iinfo(np.int64).max)
    entries = np.append(table.by_partner, NOBODY)
    positions = np.searchsorted(keys, wanted)
    return int32s(np.where(keys[positions] == wanted, entries[positions], NOBODY))


def held_of(table: PartnerTable, partners: Int32s) -> Int32s:
    """The plan, of pairs only, that has these partners by round and person."""
    return np.stack([entries_of(table, partners), np.full_like(partners, NOBODY)], axis=-1)


def partners_of(table: PartnerTable, held: Int32s) -> Int32s:
    """A plan's two partners for each round and person, with NOBODY for those that are missing."""
    return np.append(table.partner, np.int32(NOBODY))[held]
