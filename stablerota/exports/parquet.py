"""Chains as Parquet, with the columns of the CSV. It needs pyarrow, which is optional."""

import io
from collections.abc import Iterable, Iterator, Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s, Int64s
from stablerota.chains.space import ChainSpace
from stablerota.errors import StablerotaError
from stablerota.exports.batches import TABLE_COLUMNS, ChainBatch, decoded
from stablerota.preferences.instance import Instance

# The cells of a row group, which is held in memory at 4 bytes a cell. Smaller groups compress worse, and each adds to
# the file's footer.
_CELLS_PER_GROUP = 2**23
# The cells that are turned from rows into columns at once. That is quick while they fit in the processor's cache.
_CELLS_AT_ONCE = 2**16


def has_parquet() -> bool:
    return find_spec("pyarrow") is not None


def parquet_chains(instance: Instance, space: ChainSpace, batches: Iterable[ChainBatch]) -> Iterator[bytes]:
    """Write the file, a row group at a time. Without pyarrow, raise StablerotaError before anything is iterated."""
    if not has_parquet():
        raise StablerotaError(
            'Parquet needs pyarrow, which is not installed. Install stablerota with its "parquet" extra, '
            "or run `pip install pyarrow` in its environment. CSV and JSON Lines work without it."
        )
    return _file_parts(instance, space, batches)


class _Sink(io.RawIOBase):
    """A file that keeps what is written only until it is taken."""

    def __init__(self) -> None:
        self._written: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._written.append(bytes(data))
        return len(data)

    def take(self) -> bytes:
        data = b"".join(self._written)
        self._written = []
        return data


def _file_parts(instance: Instance, space: ChainSpace, batches: Iterable[ChainBatch]) -> Iterator[bytes]:
    import pyarrow as pa
    from pyarrow.parquet import ParquetWriter

    place_names = pa.array(instance.right.names, pa.string())
    place_type = pa.dictionary(pa.int32(), pa.string())
    fields = [pa.field(name, pa.int64(), nullable=False) for name in TABLE_COLUMNS]
    fields += [pa.field(name, place_type) for name in _headings(instance.left.names)]
    schema = pa.schema(fields)

    def person_column(places: Int32s) -> Any:
        # A person who is unmatched in one stable matching is unmatched in all of them.
        if places.min() == NOBODY:
            return pa.nulls(len(places), place_type)
        # Each column stores its whole dictionary, so the dictionary holds only the places that occur in the column.
        used = np.flatnonzero(np.bincount(places))
        index_in_dictionary = np.empty(len(place_names), np.int32)
        index_in_dictionary[used] = np.arange(len(used))
        return pa.DictionaryArray.from_arrays(index_in_dictionary[places], place_names.take(used), safe=False)

    sink = _Sink()
    with ParquetWriter(sink, schema, compression="zstd", write_statistics=list(TABLE_COLUMNS)) as writer:
        for numbers, places in _row_groups(len(instance.left), space, batches):
            columns = [*numbers, *map(person_column, places)]
            writer.write_table(pa.table(columns, schema=schema), row_group_size=numbers.shape[1])
            yield sink.take()
    yield sink.take()


def _row_groups(people: int, space: ChainSpace, batches: Iterable[ChainBatch]) -> Iterator[tuple[Int64s, Int32s]]:
    """Yield each row group's columns of numbers and columns of places. Each group overwrites the one before."""
    # A number takes 8 bytes, so it counts as two cells.
    cells_per_chain = space.length * (people + 2 * len(TABLE_COLUMNS))
    chains_at_once = max(_CELLS_AT_ONCE // cells_per_chain, 1)
    chains_per_group = max(_CELLS_PER_GROUP // cells_per_chain, chains_at_once)
    rows_per_group = space.length * chains_per_group
    numbers = np.empty((len(TABLE_COLUMNS), rows_per_group), np.int64)
    places = np.empty((people, rows_per_group), np.int32)
    rows = 0
    for chains in decoded(space, batches, chains_at_once):
        new_numbers, new_places = chains.table()
        if rows + len(new_places) > rows_per_group:
            yield numbers[:, :rows], places[:, :rows]
            rows = 0
        end = rows + len(new_places)
        numbers[:, rows:end] = new_numbers.T
        places[:, rows:end] = new_places.T
        rows = end
    if rows:
        yield numbers[:, :rows], places[:, :rows]


def _headings(people: Sequence[str]) -> Iterator[str]:
    """Yield a heading for each person. Readers refuse two columns of one name, so "chain" becomes "chain_"."""
    taken = set(people)
    for name in people:
        heading = name
        if name in TABLE_COLUMNS:
            while heading in taken:
                heading += "_"
        yield heading
