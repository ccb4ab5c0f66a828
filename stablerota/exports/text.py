"""Chains as JSON and CSV. Each name is escaped and encoded once, and a kernel joins the bytes."""

import json
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from stablerota.base.arrays import Int32s, Int64s, int32s, offsets_of
from stablerota.chains.space import ChainSpace
from stablerota.exports.batches import SCORE_COLUMNS, TABLE_COLUMNS, ChainBatch, decoded
from stablerota.formats import csv_lines
from stablerota.kernels.lines import Pieces, assemble
from stablerota.preferences.instance import Instance

# Without this mark, Excel reads UTF-8 in the system's code page.
BYTE_ORDER_MARK = "\ufeff"
# The most bytes that are assembled at once. More spend less time in Python, and fewer stay in the processor's cache.
_BYTES_AT_ONCE = 2**20
# The digits of the largest 64-bit integer.
_MOST_DIGITS = 19
# The kernel copies text in words of this many bytes.
_WORD_BYTES = 8


class _LineTemplate:
    """A line with gaps for numbers, then for the names of `places` places, then for numbers again.

    A *lead* is the fixed text before a gap. `leads` has the index in `texts` of each lead, and then of the line's end.
    `names` holds the text for no place, and then the text for each place.
    """

    def __init__(self, texts: Sequence[str], leads: Int32s, names: Sequence[str], places: int) -> None:
        encoded = [text.encode() for text in (*texts, *names)]
        lengths = np.array([len(piece) for piece in encoded], np.int64)
        word_counts = lengths // _WORD_BYTES + 1
        padded_lengths = (_WORD_BYTES * word_counts).tolist()
        padded = bytearray().join(map(bytes.ljust, encoded, padded_lengths))
        self._pieces = Pieces(np.frombuffer(padded, np.uint64), offsets_of(word_counts), lengths)
        self._leads = leads
        # The piece of place 0. The piece before it is that of no place, whose index is -1.
        self._first_name = len(texts) + 1

        numbers = len(leads) - 1 - places
        longest_name = lengths[len(texts) :].max()
        self.most_bytes = int(lengths[leads].sum() + places * longest_name + numbers * _MOST_DIGITS)

    def filled(self, before: Int64s, places: Int32s, after: Int64s) -> bytes:
        """Write a line for each row of the three arrays."""
        out = np.empty(len(places) * self.most_bytes + _WORD_BYTES, np.uint8)
        # Numba would compile the kernel again for another memory layout.
        before = np.array(before, order="C")
        after = np.array(after, order="C")
        size = assemble(self._pieces, self._leads, before, places, after, self._first_name, out)
        return out[:size].tobytes()


def json_chains(
    instance: Instance, space: ChainSpace, batches: Iterable[ChainBatch], ranks: bool = False, ending: str = "\n"
) -> Iterator[bytes]:
    """Write an object for each chain, just as `json.dumps` would, followed by `ending`.

    An object has the chain's total rank, or all of SCORE_COLUMNS if `ranks` is true.
    """
    score_names = SCORE_COLUMNS if ranks else SCORE_COLUMNS[:1]
    template = _json_template(instance, space.length, score_names, ending)
    chains_at_once = max(_BYTES_AT_ONCE // template.most_bytes, 1)
    for numbers, scores, places in decoded(space, batches, chains_at_once):
        yield template.filled(numbers[:, None], places.reshape(len(places), -1), scores[:, : len(score_names)])


def _json_template(instance: Instance, length: int, score_names: Sequence[str], ending: str) -> _LineTemplate:
    """Make the template of a chain's object: its number, its `length` matchings, and its scores."""
    first_person, *other_people = (f"{json.dumps(name)}: " for name in instance.left.names)
    first_score, *other_scores = (f', "{name}": ' for name in score_names)
    # These texts stand before the places of every matching, except before the first place of the first.
    matching_texts = ["}, {" + first_person, *(", " + key for key in other_people)]
    opening_texts = ['{"number": ', ', "matchings": [{' + first_person]
    closing_texts = ["}]" + first_score, *other_scores, "}" + ending]
    texts = [*matching_texts, *opening_texts, *closing_texts]

    place_leads = np.tile(np.arange(len(matching_texts)), length)
    opening_leads = len(matching_texts) + np.arange(len(opening_texts))
    closing_leads = np.arange(len(texts) - len(closing_texts), len(texts))
    leads = int32s(np.concatenate([opening_leads, place_leads[1:], closing_leads]))
    names = ["null", *map(json.dumps, instance.right.names)]
    return _LineTemplate(texts, leads, names, len(place_leads))


def csv_chains(instance: Instance, space: ChainSpace, batches: Iterable[ChainBatch]) -> Iterator[bytes]:
    """Write a row for each matching of each chain, with a column for each person."""
    headings = [*TABLE_COLUMNS, *instance.left.names]
    yield (BYTE_ORDER_MARK + "".join(csv_lines([headings]))).encode()

    name_lines = csv_lines([name] for name in instance.right.names)
    escaped_names = [line.removesuffix("\r\n") for line in name_lines]
    # These are the indices of the template's three texts.
    nothing, comma, line_end = range(3)
    leads = int32s([nothing, *[comma] * (len(headings) - 1), line_end])
    template = _LineTemplate(["", ",", "\r\n"], leads, ["", *escaped_names], len(instance.left))
    chains_at_once = max(_BYTES_AT_ONCE // (template.most_bytes * space.length), 1)
    for chains in decoded(space, batches, chains_at_once):
        numbers, places = chains.table()
        no_numbers = numbers[:, :0]
        yield template.filled(numbers, places, no_numbers)
