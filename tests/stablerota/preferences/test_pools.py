import numpy as np
import pytest

from stablerota import Chain, InputError, Instance, Market
from stablerota.base.report import Report
from stablerota.preferences.pool import Pool

DOCUMENT = {
    "labels": {"people": "Students"},
    "people": {"Ann": [["Bo", "Cy"], "Di"], "Bo": ["Ann"], "Cy": None, "Di": ["Cy", "Bo"]},
}


def test_a_pool_comes_back_from_its_json_and_its_archive():
    pool = Instance.from_dict(DOCUMENT)
    stored = Instance.from_bytes(pool.to_bytes())
    assert isinstance(pool, Pool)
    assert isinstance(stored, Pool)
    assert pool.to_dict() == stored.to_dict() == DOCUMENT


def test_a_pair_is_acceptable_if_each_lists_the_other():
    pool = Pool.from_dict(DOCUMENT)
    named = pool.name_pairs(pool.pairs.person, pool.pairs.place)
    assert sorted(pair for pair in named if pair[0] < pair[1]) == [("Ann", "Bo"), ("Ann", "Cy"), ("Cy", "Di")]
    assert sorted(named) == sorted(pair[::-1] for pair in named)


def test_names_alone_accept_everyone_but_themselves():
    pairs = Pool.from_dict({"people": ["Ann", "Bo", 3]}).pairs
    assert (len(pairs), set(pairs.left_rank.tolist())) == (6, {1})
    assert (pairs.person != pairs.place).all()


def test_a_name_on_its_own_list_is_dropped_with_a_warning():
    report = Report()
    pool = Instance.from_document({"people": {"Ann": ["ann", "Bo"], "Bo": ["Ann"]}}, report)
    assert pool.to_dict() == {"people": {"Ann": ["Bo"], "Bo": ["Ann"]}}
    assert report.warnings == ['"Ann" is on their own list, which was ignored.']


def test_beside_two_sides_the_key_people_is_ignored():
    assert Instance.from_dict({"left": {"a": ["x"]}, "right": {"x": None}, "people": 1}).two_sided


@pytest.mark.parametrize(
    ("people", "message"),
    [
        ({}, "not empty"),
        (3, "not the number 3"),
        (["Ann", "Ann"], '"Ann" is given twice'),
        ([["Ann"]], "must be text"),
        ({"Ann": ["Boo"], "Bo": []}, 'Did you mean "Bo"'),
    ],
)
def test_bad_documents_say_why(people, message):
    with pytest.raises(InputError, match=message):
        Pool.from_dict({"people": people})


@pytest.mark.parametrize(
    ("lists", "message"),
    [([[1], [1]], "own partner"), ([[2], [0]], "is 2"), ([[1, 1], [0, -1]], "twice"), (np.zeros((0, 0)), "at least")],
)
def test_bad_matrices_say_why(lists, message):
    with pytest.raises(InputError, match=message):
        Pool.from_lists(lists)


def test_the_algorithms_for_two_sides_refuse_a_pool():
    with pytest.raises(InputError, match="needs two sides"):
        Market(Pool.from_dict(DOCUMENT))


def test_each_persons_rank_counts_once():
    chain = Chain.of(Pool.from_dict(DOCUMENT), [{"Ann": "Bo", "Bo": "Ann", "Cy": "Di", "Di": "Cy"}])
    assert chain.total_rank == 4
