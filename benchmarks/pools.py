"""One pool: a stable matching beside the peers, the largest disjoint set, and rotas."""

from collections.abc import Iterator
from functools import partial
from itertools import count, islice

import numpy as np

import stablerota as sr
from benchmarks.peers import VERSIONS, time_peer
from benchmarks.report import Row, best_of, require
from stablerota import pools
from stablerota.base.arrays import NOBODY, Int32s
from stablerota.pools import Pool

# The size of the pool that the peers get. They take minutes over 1,000 people.
_PEERS_SIZE = 200
# The number of random pools whose largest disjoint set is timed.
_DRAWS = 20
# One matching is timed by the best of this many runs.
_RUNS = 10


def rows() -> Iterator[Row]:
    sr.warm_up()
    yield _one_matching()
    yield from _beside_peers()
    yield _disjoint_sets()
    yield _rota_with_preferences()
    yield _rota_without_preferences()


def solvable_lists(people: int) -> Iterator[Int32s]:
    """Random complete lists that have a stable matching, by rising seed."""
    for seed in count():
        # Adding the identity sorts each person to the end of their own list, where they are cut off.
        keys = np.random.default_rng(seed).random((people, people)) + np.eye(people)
        lists = np.argsort(keys)[:, :-1].astype(np.int32)
        if _stable_matching(lists) is not None:
            yield lists


def _stable_matching(lists: Int32s) -> Int32s | None:
    return pools.stable_matching(Pool.from_lists(lists))


def _one_matching() -> Row:
    lists = next(solvable_lists(1000))
    seconds, matching = best_of(_RUNS, partial(_stable_matching, lists))
    require(matching is not None and not pools.blocking_pairs(Pool.from_lists(lists), matching), "a pool's matching")
    return Row("One stable pairing of 1,000, from arrays", f"{1000 * seconds:.1f} ms", "under 50 ms", seconds < 0.05)


def _beside_peers() -> Iterator[Row]:
    lists = next(solvable_lists(_PEERS_SIZE))
    our_seconds, _ = best_of(_RUNS, partial(_stable_matching, lists))
    for peer in ("matching", "algmatch"):
        their_seconds, matching = time_peer(peer, "roommates", lists)
        is_stable = NOBODY not in matching and not pools.blocking_pairs(Pool.from_lists(lists), matching)
        require(is_stable, f"{peer}'s pairing")
        speed_up = their_seconds / our_seconds
        yield Row(
            f"One stable pairing of {_PEERS_SIZE}, beside {peer} {VERSIONS[peer]}",
            f"{1000 * our_seconds:.2f} ms against {their_seconds:.2f} s: {speed_up:,.0f} times as fast",
            "20 times",
            speed_up >= 20,
        )


def _disjoint_sets() -> Row:
    runs = [best_of(1, partial(pools.solve, Pool.from_lists(lists))) for lists in islice(solvable_lists(200), _DRAWS)]
    slowest = max(seconds for seconds, _ in runs)
    proved = sum(solution.optimal for _, solution in runs)
    return Row(
        f"Largest disjoint set of a pool of 200, slowest of {_DRAWS} random ones that have a stable matching",
        f"{slowest:.3f} s, {proved} proved",
        "proved in 2 s",
        slowest < 2 and proved == _DRAWS,
    )


def _rota_with_preferences() -> Row:
    pool = Pool.from_lists(next(solvable_lists(200)))
    seconds, rota = best_of(1, partial(pools.plan_rota, pool, 10))
    require(rota.filled == 200 * 10 and not rota.repeats, "10 rounds of pairs")
    figures = f"{rota.unmet_blocking_pairs} unmet blocking pairs, mean rank {rota.total_rank / rota.filled:.1f}"
    return Row("10 rounds of pairs for 200", f"{seconds:.1f} s, {figures}", "under 10 s", seconds < 10)


def _rota_without_preferences() -> Row:
    pool = Pool.from_dict({"people": list(range(20))})
    seconds, rota = best_of(1, partial(pools.plan_rota, pool, 19))
    require(not rota.repeats, "19 rounds of pairs")
    whole_rounds = sum(len(teams) == 10 for teams in rota.teams)
    measured = f"{whole_rounds} whole rounds in {seconds:.2f} s"
    return Row("19 rounds for 20 with no preferences", measured, "19", whole_rounds == 19)
