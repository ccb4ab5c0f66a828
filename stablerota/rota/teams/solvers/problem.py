"""The rounds of a pool's rota that are left to plan, as arrays that the kernels can take.

An *entry* is one person's end of a pair. A *seat* is one person in one round. A plan is the array `held`, which has two
entries for each round and person: someone in a pair uses the first, and someone in a team of three uses both. Unused
entries are NOBODY, and someone with no entry at all is *idle*.

The kernels are compiled again whenever this module or anything that it imports changes, so it imports little.
"""

from typing import NamedTuple

from stablerota.base.arrays import Bools, Int32s, Int64s

# The positions of the objectives in a score, the most important first. Less is better in each.
IDLE = 0  # Seats with no partner.
CHANGES = 1  # Seats whose partners differ from the earlier plan's.
WAITS = 2  # The sum of the squares of people's idle rounds.
TRIOS = 3  # The sum of the squares of people's rounds in a team of three.
UNMET = 4  # Pairs that block some round, and never meet.
RANK = 5  # The sum of the ranks that people give their partners.

# What `Rota.proved` calls each objective of a pool's score, in order.
POOL_OBJECTIVES = ("filled", "changes", "waiting", "trios", "unmet_blocking_pairs", "total_rank")
OBJECTIVE_COUNT = len(POOL_OBJECTIVES)

# In `PoolProblem.previous`, this marks a seat for which any partner will do, as for someone who has just joined.
ANYONE = -2


class PartnerTable(NamedTuple):
    """The pairs that may still meet, with an entry for each end. Each person's entries are together, the best first."""

    offsets: Int64s  # Where each person's entries start.
    partner: Int32s
    rank: Int32s
    twin: Int32s  # The entry of the same pair at its other end.
    tie_start: Int32s  # The person's first entry that has the same rank.
    by_partner: Int32s  # Each person's entries in order of partner, so that one can be found by bisection.
    by_cost: Int32s  # Each person's entries in order of the sum of the pair's two ranks.


class PoolProblem(NamedTuple):
    table: PartnerTable
    free: Bools  # [round, person]: whether they are neither away nor given a partner by a rule.
    earlier_waits: Int64s  # By person: the earlier rounds that they sat out.
    earlier_trios: Int64s  # By person: the earlier rounds that they spent in a team of three.
    blocked_earlier: Bools  # By entry: whether the pair blocked an earlier round.
    previous: Int32s  # [round, person]: the two partners to keep if possible, the higher index first.
    allows_trios: bool  # Whether each round may have one team of three.
