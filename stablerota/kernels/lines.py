"""Lines of text, assembled from ready-made pieces eight bytes at a time."""

from typing import NamedTuple

import numpy as np

from stablerota.base.arrays import Bytes, Int32s, Int64s
from stablerota.kernels.bits import store_word
from stablerota.kernels.codes import Words
from stablerota.kernels.decorator import kernel

_ZERO = ord("0")


class Pieces(NamedTuple):
    """Strings of bytes, each padded to whole words."""

    words: Words
    starts: Int64s  # In words.
    lengths: Int64s  # In bytes, without the padding.


@kernel
def _put_number(out: Bytes, number: int, size: int) -> int:
    """Write a number in decimal after the first `size` bytes of `out`, and return the new size."""
    end = size + 1
    rest = number // 10
    while rest:
        end += 1
        rest //= 10
    for position in range(end - 1, size - 1, -1):
        out[position] = _ZERO + number % 10
        number //= 10
    return end


@kernel
def assemble(
    pieces: Pieces, leads: Int32s, before: Int64s, places: Int32s, after: Int64s, first_name: int, out: Bytes
) -> int:
    """Write a line for each row: its numbers `before`, the names of its `places`, and its numbers `after`.

    Piece `leads[i]` is written before value i, and the last of `leads` ends the line. The name of place p is piece
    `first_name + p`. No number may be negative, and `out` needs a word to spare. Return the number of bytes written.
    """
    words, starts, lengths = pieces

    def put(piece: int, size: int) -> int:
        start = starts[np.uint64(piece)]
        length = lengths[np.uint64(piece)]
        # Most pieces fit in one word. Whatever is written next overwrites the padding.
        store_word(out, size, words[np.uint64(start)])
        done = 8
        while done < length:
            store_word(out, size + done, words[np.uint64(start + (done >> 3))])
            done += 8
        return size + length  # type: ignore[no-any-return]

    size = 0
    first_place_slot = before.shape[1]
    first_after_slot = first_place_slot + places.shape[1]
    for row in range(len(places)):
        for slot in range(first_place_slot):
            size = put(leads[slot], size)
            size = _put_number(out, before[row, slot], size)
        for slot in range(places.shape[1]):
            size = put(leads[np.uint64(first_place_slot + slot)], size)
            size = put(first_name + places[row, slot], size)
        for slot in range(after.shape[1]):
            size = put(leads[first_after_slot + slot], size)
            size = _put_number(out, after[row, slot], size)
        size = put(leads[-1], size)
    return size
