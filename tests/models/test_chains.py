"""Pages of stored chains, against sorting and filtering all of them in memory."""

import random
import re
from collections import Counter

import numpy as np
import pytest

from models.chains.batches import UnnumberedChains
from models.chains.queries import chains_numbered, page_of_chains, stream_chains
from models.chains.score_runs import MAX_BATCH, SCORES, score_spread
from models.db.database import plain_rows
from stablerota import maximum_chains
from stablerota.families import blocks
from tests.conftest import run_jobs, store
from tests.support.database import ask, change
from tests.support.needs import ROOT
from worker.submit import submit

JOB = 1


def fill(database, sizes, distinct):
    """Store random chains for JOB in batches of these sizes, and a few for another job.

    Return the codes, and for each order the chains' sort keys. Each rank takes one of `distinct` values.
    """
    chance = np.random.default_rng(distinct)
    ranks = chance.integers(0, distinct, (sum(sizes), 3))
    codes = chance.integers(0, 256, (sum(sizes), 3), np.uint8)
    codes[::3, -1] = 0
    for start, size in zip(np.cumsum([0, *sizes]).tolist(), sizes, strict=False):
        change(
            database, UnnumberedChains(codes[start : start + size], ranks[start : start + size]).insert, JOB, start + 1
        )
    change(database, UnnumberedChains(codes[:9], ranks[:9]).insert, JOB + 1, 1)
    left, right, worst = ranks.T
    return codes, {"number": left * 0, "total": left + right, "left": left, "right": right, "worst": worst}


def walk(database, order, start, direction, **options):
    """Follow `next` from page to page in one direction, and return all the chains' numbers in forward order."""
    pages = []
    while start is not None:
        page = ask(database, page_of_chains, JOB, order, **{direction: start}, **options)
        pages.append(page.chains.numbers.tolist())
        assert len(pages[-1]) <= options["limit"]
        start = page.next
    return [number for page in (pages if direction == "after" else pages[::-1]) for number in page]


@pytest.mark.parametrize("distinct", [1, 3, 10**6])
def test_pages_in_every_order_and_direction_equal_a_full_sort(any_database, distinct):
    _, keys = fill(any_database, [1, 1500, 7, 600], distinct)
    chance = random.Random(distinct)
    for order, key in keys.items():
        expected = (np.argsort(key, kind="stable") + 1).tolist()
        assert walk(any_database, order, 0, "after", limit=527) == expected
        for index in (0, len(expected) - 1, *chance.sample(range(len(expected)), 2)):
            assert walk(any_database, order, expected[index], "after", limit=211) == expected[index + 1 :]
            assert walk(any_database, order, expected[index], "before", limit=211) == expected[:index]
    for score in SCORES:
        assert ask(any_database, score_spread, JOB, score) == sorted(Counter(keys[score].tolist()).items())


def test_a_score_run_can_span_the_largest_batch(database):
    ranks = np.ones((MAX_BATCH, 3), np.int64)
    ranks[[0, -1]] = 0
    change(database, UnnumberedChains(np.zeros((MAX_BATCH, 1), np.uint8), ranks).insert, JOB, 1)
    assert ask(database, page_of_chains, JOB, "total", limit=3).chains.numbers.tolist() == [1, MAX_BATCH, 2]


@pytest.mark.parametrize("order", ["number", "left"])
def test_a_filter_scans_a_bounded_stretch_and_says_where_to_go_on(any_database, monkeypatch, order):
    monkeypatch.setattr("models.chains.queries._SCAN_LIMIT", 100)
    codes, keys = fill(any_database, [3000], 5)
    ordered = (np.argsort(keys[order], kind="stable") + 1).tolist()
    for most in (0, 100):
        expected = [number for number in ordered if codes[number - 1, 0] <= most]
        options = {"limit": 20, "keep": lambda some, most=most: some[:, 0] <= most}
        assert walk(any_database, order, 0, "after", **options) == expected
        assert walk(any_database, order, expected[-1], "before", **options) == expected[:-1]
    page = ask(any_database, page_of_chains, JOB, order, limit=20, keep=lambda some: np.zeros(len(some), bool))
    assert len(page.chains) == 0
    assert page.next in ordered[:1000]


def test_chains_come_back_byte_for_byte_by_number_and_as_a_stream(any_database):
    codes, keys = fill(any_database, [25], 9)
    some = ask(any_database, chains_numbered, JOB, [7, 10**30, 1, -4, 26])
    assert (some.numbers.tolist(), some.total_ranks.tolist()) == ([7, 1], keys["total"][[6, 0]].tolist())
    assert np.array_equal(np.concatenate([part.codes for part in stream_chains(any_database, JOB, 24, 10)]), codes[:24])


@pytest.mark.parametrize("order", ["number", "total"])
def test_a_page_past_the_end_is_empty(any_database, order):
    fill(any_database, [5], 2)
    page = ask(any_database, page_of_chains, JOB, order, after=10**30)
    assert (len(page.chains), page.next) == (0, None)


def test_a_page_before_a_number_past_the_end_is_the_last_page(any_database):
    fill(any_database, [5], 2)
    page = ask(any_database, page_of_chains, JOB, before=10**30, limit=2)
    assert (page.chains.numbers.tolist(), page.next) == ([4, 5], 4)


def test_a_stream_that_loses_its_chains_fails_rather_than_ending_early(database):
    fill(database, [5], 2)
    with pytest.raises(LookupError, match="deleted"):
        list(stream_chains(database, JOB, 6))


def documented(language):
    """Return the code blocks in one language from the page on stored chains."""
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs/research/stored-chains.md").read_text(), re.DOTALL)


def enumerated(database):
    """Enumerate a small instance as job 1, and return the chains that the library lists for it."""
    submit(database, store(database, blocks(3)), "enumerate")
    run_jobs(database)
    return list(maximum_chains(blocks(3)))


def test_the_documented_queries_give_the_librarys_answers(any_database):
    chains = list(enumerate(enumerated(any_database), 1))
    by_number, by_total, spread = (
        [tuple(row) for row in ask(any_database, plain_rows, query)] for query in documented("sql")
    )
    assert by_number == [(number, chain.left_rank, chain.right_rank) for number, chain in chains[500:503]]
    assert by_total == sorted(((number, chain.total_rank) for number, chain in chains), key=lambda row: row[1])[:3]
    assert spread == sorted(Counter(chain.left_rank for _, chain in chains).items())


def test_the_documented_decoder_gives_the_librarys_chains(database):
    chains = enumerated(database)
    names = {}
    exec(*documented("python"), names)
    assert list(names["read_chains"](database.address, 1, 7, 9)) == [list(chain.matchings) for chain in chains[6:9]]
