"""A quick way through a large JSON instance. Its long lists become arrays, and the rest is parsed as usual."""

import json
import re
from itertools import pairwise
from typing import Any

import numpy as np

from stablerota.base.limits import MAX_MEMBERS
from stablerota.errors import InputError
from stablerota.formats.files.json_text import parse_json
from stablerota.preferences.coded_lists import Codebook, CodedList
from stablerota.preferences.document import LIST_KEYS

# Below this, loading the kernel takes longer than it saves.
LARGE_BYTES = 2**23
# A shorter list is as quickly read name by name.
SHORTEST_LIST = 16
# These are the sizes of the table of names, in the order tried. It is searched for every entry, so the first size is
# one that fits the processor's cache.
_MOST_NAMES = (2**14, 2**21)


def parse_large_instance(data: bytes) -> dict[str, Any] | None:
    """Parse a JSON object that is large and sound. Otherwise return None, so that `parse_json` says what is wrong."""
    is_object = re.match(rb"(\xef\xbb\xbf)?\s*\{\s*\"", data[:1000])
    return parse_with_coded_lists(data) if is_object and len(data) >= LARGE_BYTES else None


def parse_with_coded_lists(data: bytes) -> dict[str, Any] | None:
    """Parse a JSON object with a `CodedList` in place of each long list. Return None if it must be parsed as usual."""
    from stablerota.kernels.json_lists import scan_lists

    # 1. The kernel finds the long lists and gives each distinct name a code. An entry takes at least two bytes.
    spans = np.empty((min(2 * MAX_MEMBERS, len(data)), 3), np.int64)
    codes = np.empty(len(data) // 2, np.int32)
    tied = np.empty(len(data) // 2, bool)
    for most_names in _MOST_NAMES:
        slots = np.zeros(4 * most_names, np.int32)
        tokens = np.empty((most_names, 4), np.int64)
        list_count, name_count = scan_lists(
            np.frombuffer(data, np.uint8), SHORTEST_LIST, slots, tokens, codes, tied, spans
        )
        if name_count < most_names:
            break
    starts, ends, code_ends = spans[:list_count].T.tolist()

    # 2. The rest is parsed as usual. JSON has no NaN, so NaN can stand for each list that was taken out.
    rest = b" NaN ".join(data[start:end] for start, end in zip([0, *ends], [*starts, len(data)], strict=True))
    try:
        names = b",".join(data[start : start + size] for start, size in tokens[:name_count, :2].tolist())
        book = Codebook(json.loads(f"[{names.decode()}]"))
        lists = (CodedList(book, codes[start:end], tied[start:end]) for start, end in pairwise([0, *code_ends]))
        document: dict[str, Any] = parse_json(rest.decode("utf-8-sig"), "", lists)
    except (InputError, ValueError):
        return None
    return None if _has_misplaced_list(document) else document


def _has_misplaced_list(document: dict[str, Any]) -> bool:
    """Whether a coded list is anywhere but among a side's lists, which is the only place where one can be read."""
    for key, part in document.items():
        if isinstance(part, dict) and key not in LIST_KEYS:
            values = list(part.values())
        elif isinstance(part, list):
            values = part
        else:
            continue
        if any(isinstance(value, CodedList) for value in values):
            return True
    return False
