import random
import tracemalloc
from collections import Counter
from itertools import islice

import numpy as np
import pytest

import stablerota as sr
from stablerota import families
from stablerota.base.packing import pack
from stablerota.chains.counting import digits


def listed(space, cursor, size=10_000):
    found = []
    while cursor is not None:
        codes, cursor = space.batch(cursor, size)
        assert 1 <= len(codes) <= size
        found += [int.from_bytes(code.tobytes(), "little") for code in codes]
    return found


@pytest.fixture(scope="module")
def wide_space():
    """A space whose codes take more than one word, and are few enough to list."""
    space = sr.chain_space(families.uniform(600))
    assert space.bits > 64
    return space


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_batches_of_any_size_resume_exactly(wide_space, size):
    for space in wide_space, sr.chain_space(families.blocks(3)), sr.chain_space(families.cyclic(3)):
        whole = listed(space, space.start, 10**6)
        assert whole == sorted(set(whole))
        assert len(whole) == sr.count_chains(space).exact
        assert listed(space, space.start, size) == whole


@pytest.mark.parametrize("parts", [1, 2, 5, 64, 2000])
def test_split_cursors_list_the_same_chains_in_turn(wide_space, parts):
    for space in wide_space, sr.chain_space(families.blocks(3)):
        _, cursor = space.batch(space.start, 13)
        whole = listed(space, cursor)
        cursors = space.split(cursor, parts)
        assert len(cursors) == min(parts, len(whole))
        assert [code for part in cursors for code in listed(space, part)] == whole


def test_chains_of_many_words_are_stable_disjoint_and_rightly_scored():
    instance = families.tangled(32, 1)
    space = sr.chain_space(instance)
    codes = np.vstack([space.batch(cursor, 3)[0] for cursor in space.split(space.start, 5)])
    for chain in sr.decode_chains(instance, space, np.vstack([codes, sr.sample_chains(space, 5)])):
        assert not any(sr.blocking_pairs(instance, matching) for matching in chain.places)
        assert all(len(set(places)) == len(chain) for places in chain.places.T)
        scored = sr.Chain.of(instance, chain.matchings)
        assert (chain.left_rank, chain.right_rank) == (scored.left_rank, scored.right_rank)
        assert chain.worst_rank == scored.worst_rank


def test_the_plain_algorithm_agrees_beyond_the_reach_of_brute_force():
    for seed in range(12):
        instance = families.tangled(8, seed)
        fast = [tuple(map(tuple, chain.places.tolist())) for chain in sr.maximum_chains(instance)]
        assert Counter(fast) == Counter(sr.plain_chains(instance))
    for seed in range(5):
        instance = families.uniform(60, seed)
        assert sr.count_chains(instance).exact == len(set(sr.plain_chains(instance))) > 1


def test_a_stream_resumes_after_any_chain():
    instance = families.blocks(2)
    whole = [chain.matchings for chain in sr.maximum_chains(instance)]
    stream = sr.maximum_chains(instance)
    for position in range(100):
        resumed = sr.maximum_chains(instance, cursor=stream.cursor)
        assert [chain.matchings for chain in islice(resumed, 2)] == whole[position : position + 2]
        next(stream)
    assert stream.cursor is None


def test_streaming_takes_flat_memory():
    def peak(chains):
        stream = sr.maximum_chains(families.blocks(9))
        tracemalloc.start()
        assert sum(1 for _ in islice(stream, chains)) == chains
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(2_000) * 1.2 > peak(20_000)


def test_foreign_and_damaged_cursors_and_codes_are_refused():
    space = sr.chain_space(families.blocks(1))
    other = sr.chain_space(families.pinned(4))
    valid = set(listed(space, space.start))
    no_chain = next(code for code in range(64) if code not in valid)
    for cursor in b"", other.start, space.start[:-1], space.resumed_at(space.start, np.array([no_chain], np.uint8)):
        with pytest.raises(sr.InputError, match="not for these chains"):
            space.batch(cursor, 1)
    with pytest.raises(sr.InputError, match="not of these chains"):
        space.decode(space.codes_from([b"\xff"]))
    with pytest.raises(sr.InputError, match="has 1 bytes"):
        space.codes_from([b"\0\0"])


def test_a_stored_space_lists_decodes_and_scores_alike(wide_space):
    stored = sr.ChainSpace.from_bytes(wide_space.to_bytes())
    codes, cursor = wide_space.batch(wide_space.start, 100)
    kept = stored.codes_from([code.tobytes() for code in codes])
    assert (stored.decode(kept) == wide_space.decode(codes)).all()
    assert (stored.scores(kept) == wide_space.scores(codes)).all()
    assert listed(stored, cursor) == listed(wide_space, cursor)


@pytest.mark.parametrize(
    ("data", "message"),
    [(b"junk", "not a stored"), (pack("chain space", 99, {}, {}), "newer"), (pack("instance", 1, {}, {}), "instance")],
)
def test_what_is_not_a_readable_space_is_refused(data, message):
    with pytest.raises(sr.InputError, match=message):
        sr.ChainSpace.from_bytes(data)


def test_holds_agrees_with_decoding(cases):
    chance = random.Random(0)
    for case in cases:
        space = sr.chain_space(case.instance)
        codes, _ = space.batch(space.start, 1000)
        person = chance.randrange(len(case.left))
        place = chance.randrange(len(case.right))
        for matching in range(space.length):
            expected = space.decode(codes)[:, matching, person] == place
            assert (space.holds(codes, person, place, matching) == expected).all()
        assert not space.holds(codes, person, place, space.length).any()


def test_samples_are_uniform_and_follow_the_seed():
    for space in sr.chain_space(families.blocks(2)), sr.chain_space(families.pinned(8)):
        whole = listed(space, space.start)
        codes = sr.sample_chains(space, 100 * len(whole), seed=1)
        drawn = Counter(int.from_bytes(code.tobytes(), "little") for code in codes)
        assert set(drawn) == set(whole)
        chi_squared = sum((times - 100) ** 2 / 100 for times in drawn.values())
        assert abs(chi_squared - len(whole)) < 4 * (2 * len(whole)) ** 0.5
        assert (sr.sample_chains(space, 50, 1) == sr.sample_chains(space, 50, 1)).all()
        assert (sr.sample_chains(space, 50, 1) != sr.sample_chains(space, 50, 2)).any()


def test_past_its_memory_budget_a_count_is_a_labelled_estimate_near_the_truth():
    count = sr.count_chains(families.pinned(32), seconds=200, megabytes=0.38)
    assert count.exact is count.to_json()["chains"] is None
    assert 104_310_534_400 / 3 < int(count.to_json()["estimate"]) < 104_310_534_400 * 3
    assert count.trial_range[0] <= count.estimate <= count.trial_range[1]


@pytest.mark.parametrize("budget", [{"seconds": 0}, {"megabytes": 0}, {"should_stop": lambda: True}])
def test_with_no_budget_there_is_still_an_estimate_but_no_sample(budget):
    space = sr.chain_space(families.pinned(32))
    count = sr.count_chains(space, **budget)
    assert count.exact is None
    assert count.estimate > 1000
    with pytest.raises(sr.TooLargeError, match="budget"):
        sr.sample_chains(space, 1, **budget)


def test_counts_of_thousands_of_digits_are_written_in_full():
    assert digits(sr.count_chains(families.blocks(5000), seconds=200).exact) == "1" + "0" * 5000
