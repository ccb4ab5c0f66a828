"""Blocking pairs as rows. A pair does not block if its person is *content*, or its place is *shut* to their rank."""

import numpy as np

from stablerota.base.arrays import NOBODY, Int64s, pair_keys, ranges, split_keys
from stablerota.rota.period import WORST
from stablerota.rota.solvers.core.problem import keys_of
from stablerota.rota.solvers.general.programme import ONE, ZERO, Builder


def add_blocking_pairs(builder: Builder) -> None:
    for index in np.flatnonzero(builder.touched).tolist():
        pairs, shut = _at_risk(builder, index)
        moves = builder.cells[index, builder.problem.markets[index].pairs.person[pairs]]
        builder.cost("blocking_pairs", shut[~moves & (shut >= 0)], -1)
        _add_excuses(builder, builder.rows("blocking_pairs", int(moves.sum()), low=1), index, pairs[moves], shut[moves])


def add_unmet_blocking_pairs(builder: Builder) -> None:
    problem, found, touched = builder.problem, builder.found, builder.touched
    at_risk = {index: _at_risk(builder, index) for index in np.flatnonzero(touched).tolist()}
    keys = {
        index: pair_keys(problem.markets[index].pairs.person[pairs], problem.markets[index].pairs.place[pairs])
        for index, (pairs, _) in at_risk.items()
    }
    elsewhere = found.blocking_in(index for index in problem.periods if not touched[index])
    met = keys_of(np.vstack([problem.compiled.history_places, np.where(builder.cells, NOBODY, found.plan)]))
    unsure = np.setdiff1d(np.concatenate([elsewhere, *keys.values()]), met)
    unsure = unsure[builder.active[split_keys(unsure)[0]] | ~np.isin(unsure, elsewhere)]
    unmet = builder.variables(np.isin(unsure, found.unmet))
    builder.cost("unmet_blocking_pairs", unmet)

    def rows_for(some: Int64s) -> Int64s:
        rows, (person, place) = builder.rows(None, len(some), low=1), split_keys(some)
        builder.add(rows, unmet[np.searchsorted(unsure, some)])
        builder.add(rows, builder.at(person, np.flatnonzero(touched)[:, None], place))
        return rows

    rows_for(np.intersect1d(unsure, elsewhere))
    for index, (pairs, shut) in at_risk.items():
        matters = np.isin(keys[index], unsure) & ~np.isin(keys[index], elsewhere)
        _add_excuses(builder, rows_for(keys[index][matters]), index, pairs[matters], shut[matters])


def _add_excuses(builder: Builder, rows: Int64s, index: int, some: Int64s, shut: Int64s) -> None:
    """Add to each pair's row whether its place is shut to it, and whether its person has one at least as good."""
    choices, pairs = builder.choices, builder.problem.markets[index].pairs
    builder.add(rows, shut)
    own = np.flatnonzero((choices.period == index) & (choices.place != NOBODY))
    keys = pair_keys(choices.person[own], choices.left_rank[own])
    own, keys, person = own[np.argsort(keys)], np.sort(keys), pairs.person[some]
    ends = np.searchsorted(keys, pair_keys(person, pairs.left_rank[some]), "right")
    as_good, which = ranges(np.searchsorted(keys, pair_keys(person, 0)), ends)
    builder.add(rows[which], own[as_good])


def _at_risk(builder: Builder, index: int) -> tuple[Int64s, Int64s]:
    """The pairs that may block in a period, and for each whether its place is full of people that it likes as well."""
    market, choices, held = builder.problem.markets[index], builder.choices, builder.found.periods[index].held
    pairs, staying = market.pairs, np.where(builder.cells[index], NOBODY, held)
    room, worst = market.seats - market.head_counts(staying), np.zeros(len(market.seats), np.int64)
    np.maximum.at(worst, pairs.place[staying[staying != NOBODY]], pairs.right_rank[staying[staying != NOBODY]])

    # A variable for each place and each rank at which its cutoff may lie.
    own = np.flatnonzero((choices.period == index) & (choices.place != NOBODY))
    place = choices.place[own]
    offers, places = pair_keys(place, choices.right_rank[own].clip(min=worst[place])), np.unique(place)
    levels = np.union1d(offers, pair_keys(places, worst[places]))
    level_place, level_rank = split_keys(levels)
    cutoffs = market.cutoffs(held)
    shut = builder.variables((cutoffs[level_place] <= level_rank) & (cutoffs[level_place] < WORST))
    lower = np.flatnonzero(np.diff(level_place) == 0)
    builder.add(builder.rows(None, (len(lower), 1), high=0), shut[lower[:, None] + [0, 1]], [1, -1])
    worse = choices.right_rank[own] > worst[place]
    rows = builder.rows(None, int(worse.sum()), high=1)
    builder.add(rows, own[worse])
    builder.add(rows, shut[np.searchsorted(levels, offers[worse]) - 1])
    full = builder.rows(None, len(places), low=0)
    builder.add(full[np.searchsorted(places, place)], own)
    builder.add(full, shut[np.searchsorted(level_place, places, "right") - 1], -room[places])

    envious = np.flatnonzero(market.envy(staying))
    place, rank = pairs.place[envious].astype(np.int64), pairs.right_rank[envious]
    level = np.append(shut, ZERO)[np.searchsorted(levels, pair_keys(place, rank), "right") - 1]
    level = np.where(np.isin(place, places), level, np.where(room[place] > 0, ZERO, ONE))
    level = np.where(rank < worst[place], ZERO, level)
    return envious[level != ONE], level[level != ONE]
