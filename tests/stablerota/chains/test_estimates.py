import random

import numpy as np
import pytest

import stablerota as sr
from stablerota import families
from stablerota.chains import counting, estimating
from stablerota.chains.sweep import SweepBudget, parts_of

TANGLED_32 = 5_510_009_541_016_780_132_366_248_128_342_837_841_083_424_768


@pytest.fixture
def _fixed_width(monkeypatch):
    """Make an estimate take exactly two rounds, so that it does not depend on the speed of the machine."""
    monkeypatch.setattr(counting, "_LEAST_SECONDS", 200)
    monkeypatch.setattr(estimating, "_FIRST_WIDTH", 32)
    monkeypatch.setattr(estimating, "_CLOSE_ENOUGH", 1000)


@pytest.mark.usefixtures("_fixed_width")
@pytest.mark.parametrize(
    ("family", "size", "seed", "truth"),
    [
        ("pinned", 64, 0, 29_722_161_121_961_969_778_688),
        ("tangled", 32, 0, TANGLED_32),
        ("tangled", 32, 7, 691_081_777_389_833_260_755_332_639_359_150_080),
        ("blocks", 400, 0, 10**400),
        ("cyclic", 3, 0, 1),
    ],
    ids=lambda value: str(value)[:8],
)
def test_the_interval_holds_the_truth_and_is_narrow(family, size, seed, truth):
    count = sr.count_chains(families.FAMILIES[family](size, seed), megabytes=0, seconds=0)
    low, high = count.trial_range
    assert low <= truth <= high < 25 * low
    assert low <= count.estimate <= high
    assert truth < 2 * count.estimate < 4 * truth


def sweeps(space, width, trials):
    budget = SweepBudget(200, 100)
    chance = random.Random(0)
    closures = [
        [estimating._as_words(sets, budget) for sets in (part.ones, part.zeros)] for part in parts_of(space, budget)
    ]
    logs = [sum(estimating._sweep(*part, width, chance, budget)[0] for part in closures) for _ in range(trials)]
    return np.exp(logs)


def test_a_sweep_that_drops_no_state_gives_the_number_listed(cases):
    for instance in families.pinned(16), families.tangled(8, 1), *(case.instance for case in cases[:100]):
        space = sr.chain_space(instance)
        assert sweeps(space, 10**4, 1) == pytest.approx(len(space.batch(space.start, 200_000)[0]))


@pytest.mark.parametrize(("size", "truth", "width"), [(8, 268, 4), (16, 195_472, 16)])
def test_narrow_sweeps_are_unbiased(size, truth, width):
    ratios = sweeps(sr.chain_space(families.pinned(size)), width, 2000) / truth
    assert ratios.std() > 0.03
    assert abs(ratios.mean() - 1) < 4 * ratios.std() / len(ratios) ** 0.5 < 0.3


@pytest.mark.usefixtures("_fixed_width")
def test_sweeps_that_are_too_narrow_fall_short_and_the_interval_allows_for_it(monkeypatch):
    monkeypatch.setattr(estimating, "_FIRST_WIDTH", 8)
    monkeypatch.setattr(estimating, "_GROWTH", 2)
    count = sr.count_chains(families.tangled(32, 0), seconds=0)
    assert 5 * count.estimate < TANGLED_32 < count.trial_range[1]


def test_with_no_sweep_at_all_the_interval_admits_how_little_is_known():
    low, high = sr.count_chains(families.pinned(64), should_stop=lambda: True).trial_range
    assert low < 29_722_161_121_961_969_778_688 < high
