"""Blocking pairs as rows of an integer programme.

A pair does not block in a period if either of these holds:

- The person has a place that they like at least as much.
- The place is *shut* to the person: it is full, and ranks everyone that it has at least as high as the person.

The first is a sum of choices. For the second, a place has a variable for each rank at which its cutoff may lie.
"""

from typing import NamedTuple

import numpy as np

from stablerota.base.arrays import NOBODY, Bools, Int64s, pair_keys, ranges, split_keys
from stablerota.rota.period import WORST, placement_keys
from stablerota.rota.rules.rows import ONE, ZERO
from stablerota.rota.solvers.general.programme import ProgrammeBuilder


class _PairsAtRisk(NamedTuple):
    """The pairs that may block in one period, as parallel arrays."""

    person: Int64s
    place: Int64s
    left_rank: Int64s  # The person's rank of the place.
    is_shut: Int64s  # The variable that says whether the place is shut to the person, or ZERO if it cannot be.

    @property
    def keys(self) -> Int64s:
        return pair_keys(self.person, self.place)

    def among(self, mask: Bools) -> "_PairsAtRisk":
        return _PairsAtRisk(*(column[mask] for column in self))


def add_blocking_pairs(builder: ProgrammeBuilder) -> None:
    """Write the objective that counts the blocking pairs of every period."""
    for period in builder.open_periods.tolist():
        at_risk = _pairs_at_risk(builder, period)
        can_move = builder.open_cells[period, at_risk.person]
        # A person who cannot move blocks unless the place is shut. That needs no row, only a cost of -1 for being shut.
        builder.add_costs("blocking_pairs", at_risk.is_shut[~can_move & (at_risk.is_shut != ZERO)], -1)
        rows = builder.penalty_rows("blocking_pairs", int(can_move.sum()), low=1)
        _add_reasons_not_to_block(builder, rows, period, at_risk.among(can_move))


def add_unmet_blocking_pairs(builder: ProgrammeBuilder) -> None:
    """Write the objective that counts the pairs that block in some period, and are matched in none."""
    problem = builder.problem
    incumbent = builder.incumbent
    open_periods = builder.open_periods.tolist()
    at_risk_by_period = {period: _pairs_at_risk(builder, period) for period in open_periods}

    # 1. Find the pairs whose status the open cells can change. A pair that has met in the history or in a cell that is
    #    held still never counts. A pair that blocks in another period, and whose person cannot move, always counts.
    blocking_elsewhere = incumbent.blocking_in(period for period in problem.periods if period not in at_risk_by_period)
    held_plan = np.where(builder.open_cells, NOBODY, incumbent.plan)
    already_met = placement_keys(np.vstack([problem.compiled.history_places, held_plan]))
    may_block = np.concatenate([blocking_elsewhere, *(at_risk.keys for at_risk in at_risk_by_period.values())])
    undecided = np.setdiff1d(may_block, already_met)
    undecided_people, _ = split_keys(undecided)
    undecided = undecided[builder.is_movable[undecided_people] | ~np.isin(undecided, blocking_elsewhere)]

    # 2. Each of those pairs has a variable that says whether it counts.
    is_unmet = builder.new_variables(np.isin(undecided, incumbent.unmet))
    builder.add_costs("unmet_blocking_pairs", is_unmet)

    def counts_or_meets(keys: Int64s) -> Int64s:
        """Make a row for each pair, which holds if the pair counts or is matched in an open period."""
        person, place = split_keys(keys)
        rows = builder.firm_rows(len(keys), low=1)
        builder.add_terms(rows, is_unmet[np.searchsorted(undecided, keys)])
        builder.add_terms(rows, builder.variable_at(person, builder.open_periods[:, None], place))
        return rows

    # 3. A pair that blocks in another period must count or meet.
    counts_or_meets(np.intersect1d(undecided, blocking_elsewhere))

    # 4. Any other pair must count, or meet, or else have a reason not to block in each period in which it might.
    for period, at_risk in at_risk_by_period.items():
        keys = at_risk.keys
        needs_row = np.isin(keys, undecided) & ~np.isin(keys, blocking_elsewhere)
        rows = counts_or_meets(keys[needs_row])
        _add_reasons_not_to_block(builder, rows, period, at_risk.among(needs_row))


def _add_reasons_not_to_block(builder: ProgrammeBuilder, rows: Int64s, period: int, at_risk: _PairsAtRisk) -> None:
    """Add to each pair's row whether its place is shut, and whether its person has a place that is at least as good."""
    builder.add_terms(rows, at_risk.is_shut)

    # Sorted by person and rank, the choices that are at least as good as a pair lie in one range.
    choices = builder.choices
    placements = _placements_in(builder, period)
    rank_keys = pair_keys(choices.person[placements], choices.left_rank[placements])
    order = np.argsort(rank_keys)
    sorted_keys = rank_keys[order]
    starts = np.searchsorted(sorted_keys, pair_keys(at_risk.person, 0))
    ends = np.searchsorted(sorted_keys, pair_keys(at_risk.person, at_risk.left_rank), "right")
    as_good, pair_index = ranges(starts, ends)
    builder.add_terms(rows[pair_index], placements[order[as_good]])


def _pairs_at_risk(builder: ProgrammeBuilder, period: int) -> _PairsAtRisk:
    """Return the pairs that may block in a period. This also writes the variables and rows for the places' cutoffs."""
    market = builder.problem.markets[period]
    pairs = market.pairs

    # The *stayers* are the people whose cells are held still. Ranks start at 1, so 0 means that a place has none.
    stayers_pairs = np.where(builder.open_cells[period], NOBODY, builder.incumbent.periods[period].held)
    seats_left = market.seats - market.head_counts(stayers_pairs)
    taken = stayers_pairs[stayers_pairs != NOBODY]
    worst_stayer = np.zeros(len(market.seats), np.int64)
    np.maximum.at(worst_stayer, pairs.place[taken], pairs.right_rank[taken])

    levels, is_shut_at_level = _add_cutoffs(builder, period, seats_left, worst_stayer)

    # A person in an open cell may end up with no place, so all their pairs are at risk.
    envious = np.flatnonzero(market.envy(stayers_pairs))
    place = pairs.place[envious].astype(np.int64)
    rank = pairs.right_rank[envious]

    # A place is shut to a person if it is shut at its last level (see `_add_cutoffs`) up to their rank. If no level
    # comes before a pair, its index is -1, which finds the ZERO.
    level = np.searchsorted(levels, pair_keys(place, rank), "right") - 1
    is_shut = np.append(is_shut_at_level, ZERO)[level]
    # A place that no open cell can choose has no levels. It is full only if its stayers fill it.
    has_levels = np.isin(place, split_keys(levels)[0])
    is_full = np.where(seats_left[place] > 0, ZERO, ONE)
    is_shut = np.where(has_levels, is_shut, is_full)
    # No place is shut to someone whom it prefers to one of its stayers.
    is_shut[rank < worst_stayer[place]] = ZERO

    candidates = _PairsAtRisk(
        person=pairs.person[envious].astype(np.int64),
        place=place,
        left_rank=pairs.left_rank[envious].astype(np.int64),
        is_shut=is_shut,
    )
    return candidates.among(is_shut != ONE)


def _add_cutoffs(
    builder: ProgrammeBuilder, period: int, seats_left: Int64s, worst_stayer: Int64s
) -> tuple[Int64s, Int64s]:
    """Write the variables that say where each place's cutoff lies in a period, and the rows that keep them true.

    A *level* is a place and a rank that could be the worst among the people it has. The level's variable may be 1 only
    if the place is full of people of that rank or better. Return the levels' sorted `pair_keys`, and their variables.
    """
    choices = builder.choices
    placements = _placements_in(builder, period)
    place = choices.place[placements]
    rank = choices.right_rank[placements]
    places = np.unique(place)

    level_of_placement = pair_keys(place, rank.clip(min=worst_stayer[place]))
    levels = np.union1d(level_of_placement, pair_keys(places, worst_stayer[places]))
    level_place, level_rank = split_keys(levels)
    cutoff = builder.problem.markets[period].cutoffs(builder.incumbent.periods[period].held)[level_place]
    is_shut = builder.new_variables((cutoff <= level_rank) & (cutoff < WORST))

    # 1. A place that is shut at one level is shut at its next, worse, level too.
    has_next = np.flatnonzero(np.diff(level_place) == 0)
    rows = builder.firm_rows(len(has_next), high=0)
    builder.add_terms(rows, is_shut[has_next])
    builder.add_terms(rows, is_shut[has_next + 1], -1)

    # 2. A place that takes someone is not shut at the level before theirs.
    is_worse_than_stayers = rank > worst_stayer[place]
    level_before = np.searchsorted(levels, level_of_placement[is_worse_than_stayers]) - 1
    rows = builder.firm_rows(len(level_before), high=1)
    builder.add_terms(rows, placements[is_worse_than_stayers])
    builder.add_terms(rows, is_shut[level_before])

    # 3. A place that is shut at its last level fills all the seats that its stayers leave.
    last_level = np.searchsorted(level_place, places, "right") - 1
    rows = builder.firm_rows(len(places), low=0)
    builder.add_terms(rows[np.searchsorted(places, place)], placements)
    builder.add_terms(rows, is_shut[last_level], -seats_left[places])
    return levels, is_shut


def _placements_in(builder: ProgrammeBuilder, period: int) -> Int64s:
    """Return the choices, and so the variables, that give someone a place in a period."""
    choices = builder.choices
    return np.flatnonzero((choices.period == period) & (choices.place != NOBODY))
