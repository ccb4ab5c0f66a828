import random
from fractions import Fraction
from itertools import combinations_with_replacement

import numpy as np
import pytest

import stablerota as sr
from stablerota import families
from tests.stablerota.chains.brute import repeats, uses


def exact_cost(texts, matchings):
    return sum(Fraction(texts[pair]) * times for pair, times in uses(matchings).items())


@pytest.mark.parametrize("exponents", [(0, 0, 0, 12), (0, 0, 19, 40), (-300, -17, -1, 0, 17, 18, 150, 290)])
def test_the_least_cost_is_exact_however_far_apart_the_costs_are(cases, exponents):
    chance = random.Random(0)
    small_costs_decided = 0
    for case in [case for case in cases if 1 < len(case.stable) < 9][::4]:
        texts = {pair: f"{chance.randint(-2, 4)}e{chance.choice(exponents)}" for pair in case.acceptable}
        costs = {pair: float(text) for pair, text in texts.items()}

        def key(matchings, case=case, texts=texts):
            return repeats(matchings), exact_cost(texts, matchings), case.total_rank(matchings)

        solution = sr.solve(case.instance, costs=costs)
        best = min(map(key, case.chains))
        assert key(case.chain(solution.chain.places)) == best
        assert solution.cost == float(best[1])
        ranked = sorted(set(map(key, combinations_with_replacement(case.stable, 2))))
        assert key(case.chain(sr.fewest_repeats(case.instance, 2, costs).places)) == ranked[0]
        small_costs_decided += 0 < ranked[1][1] - ranked[0][1] < max(map(abs, costs.values())) / 1e11
    assert small_costs_decided >= 3


@pytest.mark.parametrize("huge", [1e12, 1e299, 10**40 + 1])
def test_a_huge_cost_that_every_chain_pays_leaves_the_small_ones_to_decide(huge):
    for dear, cheap in ("w1", "w2"), ("w2", "w1"):
        costs = {("m0", "w0"): huge, ("m1", dear): 4, ("m1", cheap): np.float32(1)}
        assert sr.solve(families.pinned(2), costs=costs).chain.matchings[0]["m1"] == cheap


def test_decimal_costs_that_add_up_alike_are_equal():
    instance = sr.Instance.from_dict(
        {
            "left": {"a": ["x", "y"], "b": ["y", "x"], "c": ["z"]},
            "right": {"x": ["b", "c", "a"], "y": ["a", "b"], "z": ["c"]},
        }
    )
    solution = sr.solve(instance, costs={("a", "x"): 0.3, ("a", "y"): 0.1, ("b", "x"): 0.2})
    assert (solution.cost, solution.chain.total_rank) == (0.3, sr.solve(instance, best=True).chain.total_rank)


def test_a_pair_with_two_costs_in_two_spellings_is_refused():
    with pytest.raises(sr.InputError, match='"m1" at "w1" is given twice'):
        sr.solve(families.cyclic(2), costs={("m1", "w1"): 1, ("M1", "w1"): 2})
