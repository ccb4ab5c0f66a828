import json
from collections import Counter
from itertools import permutations, product

import numpy as np
import pytest

import stablerota as sr
from stablerota import families
from tests.support.needs import shared_cases


def test_textbook_instances_give_their_published_and_computed_answers():
    files = sorted(shared_cases("textbook").glob("*.json"))
    assert files
    for file in files:
        document = json.loads(file.read_text(encoding="utf-8"))
        instance = sr.read_instance(file)
        answers = {
            "stable_matchings": len(list(sr.stable_matchings(instance))),
            "length": len(sr.disjoint_matchings(instance)),
            "chains": len(list(sr.maximum_chains(instance))),
            "least_total_rank": sr.solve(instance, best=True).chain.total_rank,
            "left_optimal": instance.name_matching(sr.stable_matching(instance)),
            "rotations": len(sr.rotation_poset(instance)),
        }
        for expected in document["published"], document["computed"]:
            assert {key: answers[key] for key in expected} == expected, file.name


def test_all_three_a_side_profiles_have_the_stable_matchings_of_oeis_a344666():
    sides = np.array(list(product(permutations(range(3)), repeat=3)), np.int32)
    unseen = {(left.tobytes(), right.tobytes()) for left in sides for right in sides}
    counts = Counter()
    orders = np.array(list(permutations(range(3))), np.int32)
    # Renaming people and places keeps the number of stable matchings, so one profile stands for up to 36.
    for index in np.random.default_rng(0).permutation(len(sides) ** 2):
        left = sides[index // len(sides)]
        right = sides[index % len(sides)]
        if (left.tobytes(), right.tobytes()) in unseen:
            alike = {
                (places[left[people.argsort()]].tobytes(), people[right[places.argsort()]].tobytes())
                for people, places in product(orders, repeat=2)
            }
            unseen -= alike
            counts[sum(1 for _ in sr.stable_matchings(sr.Instance.from_arrays(left, right)))] += len(alike)
    assert counts == {1: 34_080, 2: 11_484, 3: 1_092}


@pytest.mark.parametrize(("size", "matchings"), [(1, 1), (2, 2), (4, 10), (8, 268), (16, 195_472)])
def test_the_doubling_family_has_the_stable_matchings_of_oeis_a005154(size, matchings):
    assert len({matching.tobytes() for matching in sr.stable_matchings(families.doubling(size))}) == matchings


@pytest.mark.parametrize(
    ("family", "size", "seed", "length", "chains"),
    [
        ("pinned", 16, 0, 1, 195_472),
        ("pinned", 32, 0, 1, 104_310_534_400),
        ("blocks", 7, 0, 3, 10**7),
        ("blocks", 30, 0, 3, 10**30),
        ("tangled", 16, 0, 13, 66_201_560),
        ("tangled", 16, 3, 11, 5_988_286_903_269_056),
        ("cyclic", 50, 0, 50, 1),
    ],
)
def test_counts_of_the_families(family, size, seed, length, chains):
    assert sr.count_chains(families.FAMILIES[family](size, seed), seconds=200) == sr.Count(length, chains)


def test_listing_66_million_chains_agrees_with_counting_them():
    space = sr.chain_space(families.tangled(16, 0))
    cursor = space.start
    listed = 0
    while cursor:
        codes, cursor = space.batch(cursor, 2**18)
        listed += len(codes)
    assert listed == 66_201_560


def test_the_best_chain_of_tangled_32_is_found_without_listing():
    chain = sr.solve(families.tangled(32, 0), best=True).chain
    assert (len(chain), chain.total_rank) == (26, 27_440)


def test_a_thousand_disjoint_matchings_need_no_recursion():
    solution = sr.solve(families.cyclic(1000))
    assert len(solution.chain) == len(solution.bottleneck) == 1000
    assert (np.sort(solution.chain.places, axis=0) == np.arange(1000)[:, None]).all()
