"""Finding the long lists of names in JSON, without making an object of each name."""

import numpy as np

from stablerota.base.arrays import Bools, Bytes, Int32s, Int64s
from stablerota.kernels.decorator import kernel

_QUOTE, _BACKSLASH, _COMMA, _OPEN, _CLOSE, _OPEN_OBJECT, _CLOSE_OBJECT, _ZERO, _NINE = b'"\\,[]{}09'
_SPACE, _TAB, _LINE_FEED, _RETURN = b" \t\n\r"
# A preference list is inside this many objects: the document, and its side.
_LIST_DEPTH = 2
# The columns of `tokens`: a token's first byte, its length, the list where it was last seen, and its last bytes.
_START, _LENGTH, _LAST_LIST, _TAIL = range(4)
# The bytes of a token's tail, which are compared as one word.
_TAIL_BYTES = 8
# The slots of the hash table that are tried for one name. The limit keeps any file from making the search slow.
_MOST_PROBES = 64
# The multiplier that spreads digests over the hash table. It is odd, with its bits well mixed.
_SPREAD = 0x2545F4914F6CDD1D
# The low bits of that product are poorly mixed, so this many are dropped.
_DROPPED_BITS = 40


@kernel
def scan_lists(
    data: Bytes, shortest: int, slots: Int32s, tokens: Int64s, codes: Int32s, tied: Bools, lists: Int64s
) -> tuple[int, int]:
    """Find the plain lists in a JSON document. Return the number of lists, and the number of distinct tokens.

    A *token* is a string or a whole number. A list is *plain* if it is two objects deep, is well formed, and holds at
    least `shortest` tokens, each once, alone or in ties. The results are written to the arrays:

    - `tokens` gets a row for each distinct token. `slots` is a hash table of those rows, counted from 1.
    - `codes` gets each entry's row of `tokens`, and `tied` whether the entry is tied with the one before.
    - `lists` gets a row for each list: its first byte, the byte after it, and the end of its entries in `codes`.

    The scan ends early if `tokens` or `lists` is full.
    """
    position = depth = list_count = token_count = entry_count = 0
    size = len(data)
    mask = len(slots) - 1
    while position < size and list_count < len(lists) and token_count < len(tokens):
        byte = data[position]
        position += 1
        if byte == _QUOTE:
            while position < size and data[position] != _QUOTE:
                position += 2 if data[position] == _BACKSLASH else 1
            position += 1
        elif byte == _CLOSE or byte == _CLOSE_OBJECT:  # noqa: SIM109
            depth -= 1
        elif byte == _OPEN_OBJECT or (byte == _OPEN and depth != _LIST_DEPTH):
            depth += 1
        elif byte == _OPEN:
            list_end, entries_end, token_count = _scan_list(
                data, position, mask, slots, tokens, token_count, codes, tied, entry_count
            )
            if entries_end - entry_count >= shortest:
                lists[list_count, 0] = position - 1
                lists[list_count, 1] = list_end
                lists[list_count, 2] = entries_end
                list_count += 1
                position = list_end
                entry_count = entries_end
            else:
                depth += 1
    return list_count, token_count


@kernel
def _scan_list(  # noqa: C901
    data: Bytes,
    start: int,
    mask: int,
    slots: Int32s,
    tokens: Int64s,
    token_count: int,
    codes: Int32s,
    tied: Bools,
    entry_count: int,
) -> tuple[int, int, int]:
    """Read the list whose contents begin at `start`.

    Return the byte after the list, the new number of entries (-1 if the list is not plain) and that of tokens.
    """
    position = start
    size = len(data)
    wants_value = True
    tie_start = -1  # The first entry of the tie that is being read, or -1 outside a tie.
    while position < size:
        token_start = position
        byte = data[position]
        position += 1
        if wants_value and (byte == _QUOTE or _ZERO <= byte <= _NINE):
            # 1. Read to the end of the token, and hash it on the way.
            digest = tail = np.int64(byte)
            is_text = byte == _QUOTE
            is_escaped = False
            while position < size:
                byte = data[np.uint64(position)]
                if is_text:
                    if byte == _QUOTE and not is_escaped:
                        break
                elif not _ZERO <= byte <= _NINE:
                    break
                digest = digest * 31 + byte
                tail = tail << 8 | byte
                position += 1
                is_escaped = byte == _BACKSLASH and not is_escaped
            if is_text:
                position += 1
            if position > size:
                break

            # 2. Find the token in the hash table by linear probing, or add it.
            code = -1
            slot = (digest * _SPREAD) >> _DROPPED_BITS & mask
            length = position - token_start
            for _ in range(_MOST_PROBES):
                candidate = slots[slot] - 1
                if candidate < 0:
                    if token_count < len(tokens):
                        tokens[token_count] = token_start, length, -1, tail
                        code = token_count
                        token_count += 1
                        slots[slot] = token_count
                    break
                if tokens[candidate, _TAIL] == tail and tokens[candidate, _LENGTH] == length:
                    candidate_start = tokens[candidate, _START]
                    same = 0
                    while same < length - _TAIL_BYTES and data[candidate_start + same] == data[token_start + same]:
                        same += 1
                    if same >= length - _TAIL_BYTES:
                        code = candidate
                        break
                slot = (slot + 1) & mask

            # 3. Record the entry, unless the table had no room for the token or this list has named it before.
            if code < 0 or tokens[code, _LAST_LIST] == start:
                break
            tokens[code, _LAST_LIST] = start
            codes[entry_count] = code
            tied[entry_count] = 0 <= tie_start < entry_count
            entry_count += 1
            wants_value = False
        elif byte == _COMMA and not wants_value:
            wants_value = True
        elif byte == _OPEN and wants_value and tie_start < 0:
            tie_start = entry_count
        elif byte == _CLOSE and not wants_value:
            if tie_start < 0:
                return position, entry_count, token_count
            tie_start = -1
        elif byte != _SPACE and byte != _LINE_FEED and byte != _TAB and byte != _RETURN:
            break
    return position, -1, token_count
