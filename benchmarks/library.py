"""The library and the command, beside their peers."""

import json
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import stablerota as sr
from benchmarks.chains import estimate_rows, export_rows
from benchmarks.peers import VERSIONS, time_peer
from benchmarks.report import Row, best_of, in_fresh_process, peak_megabytes, require
from stablerota import families
from stablerota.base.arrays import Bytes, Int32s
from stablerota.preferences.instance import Instance
from stablerota.preferences.side import Side

# The quickest of the peers, against which the targets are set.
_FASTEST = "gale-shapley-algorithm"
# The size of the instance on which that peer is held to a target. The slower peers would take minutes on it.
_FULL_SIZE = 2000
# The size of the instance on which all peers are timed.
_SMALL_SIZE = 200


def rows() -> Iterator[Row]:
    sr.warm_up()
    for measure in _disjoint_sets, _linear_time, _sparse, _all_matchings, _chains, _counts, _commands:
        yield from measure()
    yield from estimate_rows()
    yield from export_rows()


def _lists(instance: Instance) -> Int32s:
    """Return complete lists as one array, indexed [side, member, position]."""
    return np.array([instance.left.choices, instance.right.choices]).reshape(2, len(instance.left), -1)


def _largest_set(lists: Int32s) -> sr.Chain:
    return sr.disjoint_matchings(Instance.from_arrays(lists[0], lists[1]))


def _disjoint_sets() -> Iterator[Row]:
    for size, peers in (_FULL_SIZE, [_FASTEST]), (_SMALL_SIZE, list(VERSIONS)):
        lists = _lists(families.uniform(size))
        our_seconds, chain = best_of(7, partial(_largest_set, lists))
        for peer in peers:
            their_seconds, matching = time_peer(peer, "one", lists, runs=3)
            require(bool((matching == chain.places[0]).all()), f"{peer} finds another matching")
            speedup = their_seconds / our_seconds
            work = f"Largest disjoint set of `uniform {size}` from arrays, against one matching by {peer}"
            measured = f"{speedup:,.1f}× ({our_seconds * 1e3:.3g} ms against {their_seconds * 1e3:,.0f} ms)"
            if size == _FULL_SIZE:
                yield Row(work, measured, "5×", speedup >= 5)
            else:
                yield Row(work, measured)


def _solve_saved(path: Path) -> tuple[float, float]:
    """Solve the lists in a file. Return the nanoseconds per entry, and the memory used over the lists' own size."""
    sr.warm_up()
    megabytes_before = peak_megabytes()
    lists = np.load(path)
    seconds, length = best_of(3, lambda: len(_largest_set(lists)))
    require(length == lists.shape[1], "a cyclic instance has as many matchings as people")
    bytes_used = (peak_megabytes() - megabytes_before) * 2**20
    return seconds / lists.size * 1e9, bytes_used / lists.nbytes


def _measure_cyclic(size: int) -> tuple[float, float]:
    with TemporaryDirectory() as folder:
        path = Path(folder, "lists.npy")
        np.save(path, _lists(families.cyclic(size)))
        return in_fresh_process(_solve_saved, path)


def _linear_time() -> Iterator[Row]:
    small_ns, _ = _measure_cyclic(1000)
    large_ns, memory = _measure_cyclic(3200)
    ratio = max(large_ns / small_ns, small_ns / large_ns)
    measured = f"{ratio:.2f}× ({small_ns:.1f} ns and {large_ns:.1f} ns)"
    yield Row("Time per list entry, `cyclic 1000` and `cyclic 3200`", measured, "within 2×", ratio <= 2)
    yield Row("Peak memory for `cyclic 3200`, input included", f"{memory:.1f}× the int32 input", "4×", memory <= 4)


def _sparse_instance(people: int, places: int, seats: int, list_length: int) -> Instance:
    generator = np.random.default_rng(0)
    raters = np.repeat(np.arange(people), list_length)
    choices = np.concatenate([generator.choice(places, list_length, replace=False) for _ in range(people)])
    people_names = [f"m{index}" for index in range(people)]
    place_names = [f"w{index}" for index in range(places)]
    left = Side.from_entries("People", people_names, raters, choices, generator.random(len(raters)))
    right = Side.from_entries("Places", place_names, choices, raters, generator.random(len(raters)))
    return Instance(left, right, np.full(places, seats))


def _solve_sparse() -> tuple[float, float]:
    """Return the seconds that `solve` takes, and the peak megabytes of the process."""
    instance = _sparse_instance(people=40_000, places=5_000, seats=8, list_length=15)
    seconds, solution = best_of(3, lambda: sr.solve(instance))
    peak = peak_megabytes()
    require(not sr.blocking_pairs(instance, solution.chain.places[0]), "the sparse matching is blocked")
    return seconds, peak


def _sparse() -> Iterator[Row]:
    seconds, peak = in_fresh_process(_solve_sparse)
    work = "`solve` for 40,000 people, 5,000 places of 8 seats, lists of 15"
    yield Row(work, f"{seconds:.3f} s; {peak:.0f} MB for the whole process", "1 s; 300 MB", seconds < 1 and peak < 300)


def _all_matchings() -> Iterator[Row]:
    lists = _lists(families.doubling(16))

    def list_all() -> Int32s:
        space = sr.matching_space(Instance.from_arrays(lists[0], lists[1]))
        return np.vstack([space.decode(codes)[:, 0] for codes in _batches(space)])

    our_seconds, ours = best_of(5, list_all)
    their_seconds, theirs = time_peer(_FASTEST, "all", lists)
    require(sorted(ours.tolist()) == sorted(theirs.tolist()), "the peer lists other stable matchings")
    speedup = their_seconds / our_seconds
    measured = f"{speedup:,.0f}× ({our_seconds * 1e3:.0f} ms against {their_seconds:.0f} s)"
    work = f"All {len(ours):,} stable matchings of `doubling 16` as arrays, against {_FASTEST}"
    yield Row(work, measured, "300×", speedup >= 300)


def _batches(space: sr.ChainSpace, size: int = 2**15) -> Iterator[Bytes]:
    cursor: bytes | None = space.start
    while cursor is not None:
        codes, cursor = space.batch(cursor, size)
        yield codes


def _plain_rate(instance: Instance, chains: int) -> float:
    """Return the chains a second of the plain Algorithm 3, over its first `chains`. Check the last of them."""
    seconds, [last_chain] = best_of(1, lambda: list(islice(sr.plain_chains(instance), chains - 1, chains)))
    as_conditions = [
        sr.Condition("at", person, str(place), number)
        for number, matching in enumerate(last_chain, 1)
        for person, place in instance.name_matching(matching).items()
    ]
    require(sr.count_chains(sr.chain_space(instance, as_conditions)).exact == 1, "the plain chain is unknown")
    return chains / seconds


def _chains() -> Iterator[Row]:
    instance = families.tangled(16, 0)
    plain_rate = _plain_rate(instance, chains=3_000_000)

    seconds, total = best_of(3, lambda: sum(map(len, _batches(sr.chain_space(instance)))))
    require(total == 66_201_560, "the number of chains of tangled 16 0")
    rate = total / seconds
    speedup = rate / plain_rate
    work = "Chains of `tangled 16 0` in memory as codes, against the plain Algorithm 3"
    measured = f"{speedup:,.0f}× ({rate / 1e6:.0f} million a second against {plain_rate / 1e6:.2f} million)"
    yield Row(work, measured, "100×", speedup >= 100)

    space = sr.chain_space(instance)

    def decode_three_million() -> int:
        batches = islice(_batches(space, size=2000), 1500)
        return sum(len(space.decode(codes)) for codes in batches)

    seconds, total = best_of(3, decode_three_million)
    rate = total / seconds
    measured = f"{rate / plain_rate:,.0f}× ({rate / 1e6:.1f} million a second)"
    yield Row("The same, each chain also written out as a 13 × 16 array", measured)


def _counts() -> Iterator[Row]:
    seconds, count = best_of(3, lambda: sr.count_chains(families.pinned(32)))
    require(count.exact == 104_310_534_400, "the number of chains of pinned 32")
    yield Row("Counting `pinned 32`", f"{seconds:.3f} s", "0.5 s", seconds < 0.5)
    seconds, count = best_of(1, lambda: sr.count_chains(families.tangled(32, 0)))
    result = f"exactly {count.exact:,}" if count.exact else f"an estimate of {count.estimate:.1e}"
    yield Row("Counting `tangled 32 0`", f"{seconds:.1f} s; {result}")


def _commands() -> Iterator[Row]:
    command = Path(sys.executable).with_name("stablerota")
    seconds, _ = best_of(5, lambda: subprocess.check_output([command, "--help"]))
    yield Row("`stablerota --help`", f"{seconds:.2f} s", "0.3 s", seconds < 0.3)
    with TemporaryDirectory() as folder:
        path = Path(folder, "small.json")
        path.write_text(json.dumps(families.cyclic(5).to_dict()))
        seconds, run = best_of(5, lambda: subprocess.run([command, "solve", path, "--json"], capture_output=True))
    require(json.loads(run.stdout)["length"] == 5, "the length of cyclic 5")
    yield Row("`stablerota solve` on a small file, after the first run", f"{seconds:.2f} s", "1.5 s", seconds < 1.5)
