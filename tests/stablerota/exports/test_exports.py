import io
import json
import tracemalloc

import numpy as np
import pyarrow.parquet as pq
import pytest

import stablerota as sr
from stablerota import families
from stablerota.exports import parquet, text
from stablerota.exports.batches import SCORE_COLUMNS, TABLE_COLUMNS, ListedBatch
from stablerota.formats import csv_lines
from tests.stablerota.chains.brute import random_document

PEOPLE = ["chain", "chain_", 'Zoë "Z", Jr\n\\', "𝒳" * 200, "1234567"]
PLACES = ["=1+1", "null", "a,\r\nb", "病棟" * 100, "12345678"]


def awkward():
    """Make an instance whose names need escaping, fill whole words or clash with the headings."""
    cycle = families.cyclic(5).to_dict()
    names = dict(zip([*cycle["left"], *cycle["right"]], [*PEOPLE, *PLACES], strict=True))
    lists = {}
    for side in "left", "right":
        lists[side] = {names[rater]: [names[choice] for choice in row] for rater, row in cycle[side].items()}
    lists["left"]["nowhere"] = []
    return sr.Instance.from_dict(lists)


def listings():
    """Each instance's chains as batches, one of them empty, and as objects with numbers of 1 to 16 digits."""
    others = (sr.Instance.from_dict(random_document(seed)) for seed in range(25))
    for instance in awkward(), families.blocks(2), families.cyclic(1), *others:
        space = sr.chain_space(instance)
        codes, _ = space.batch(space.start, 100)
        numbers = 10 ** (np.arange(len(codes)) % 16) - np.arange(len(codes)) % 2
        parts = slice(0, 0), slice(0, 7), slice(7, None)
        batches = [ListedBatch(numbers[part], space.scores(codes)[part], codes[part]) for part in parts]
        yield instance, space, batches, list(zip(numbers.tolist(), sr.maximum_chains(instance), strict=False))


def rows_of(chains):
    return [
        [number, index, *(getattr(chain, score) for score in SCORE_COLUMNS), *matching.values()]
        for number, chain in chains
        for index, matching in enumerate(chain.matchings, 1)
    ]


@pytest.mark.parametrize("bytes_at_once", [1, 2**20])
def test_text_is_byte_for_byte_what_the_standard_writers_give(monkeypatch, bytes_at_once):
    monkeypatch.setattr(text, "_BYTES_AT_ONCE", bytes_at_once)
    for instance, space, batches, chains in listings():
        for ranks in False, True:
            scores = SCORE_COLUMNS if ranks else ()
            objects = (
                {"number": number, **chain.to_json(), **{name: getattr(chain, name) for name in scores}}
                for number, chain in chains
            )
            expected = "".join(json.dumps(document) + "\n" for document in objects)
            assert b"".join(text.json_chains(instance, space, batches, ranks)) == expected.encode()
        expected = "".join(csv_lines([[*TABLE_COLUMNS, *instance.left.names], *rows_of(chains)]))
        assert b"".join(text.csv_chains(instance, space, batches)) == expected.encode("utf-8-sig")


def test_parquet_has_the_same_rows_over_many_row_groups_and_no_two_columns_alike(monkeypatch):
    monkeypatch.setattr(parquet, "_CELLS_AT_ONCE", 200)
    monkeypatch.setattr(parquet, "_CELLS_PER_GROUP", 1000)
    files = []
    for instance, space, batches, chains in listings():
        files.append(pq.ParquetFile(io.BytesIO(b"".join(parquet.parquet_chains(instance, space, batches)))))
        assert [list(row.values()) for row in files[-1].read().to_pylist()] == rows_of(chains)
    assert files[0].schema.names == [*TABLE_COLUMNS, "chain__", *PEOPLE[1:], "nowhere"]
    assert files[1].num_row_groups > 5
    assert pq.read_table(io.BytesIO(b"".join(parquet.parquet_chains(instance, space, [])))).num_rows == 0


@pytest.mark.parametrize("writer", [text.json_chains, text.csv_chains, parquet.parquet_chains])
def test_memory_does_not_grow_with_the_chains(monkeypatch, writer):
    monkeypatch.setattr(parquet, "_CELLS_PER_GROUP", 2**18)
    instance = families.blocks(4)
    space = sr.chain_space(instance)
    codes, _ = space.batch(space.start, 5000)
    batch = ListedBatch(np.arange(1, 5001), space.scores(codes), codes)

    def peak(batches):
        tracemalloc.start()
        assert sum(map(len, writer(instance, space, [batch] * batches)))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(2) * 1.2 > peak(20)
