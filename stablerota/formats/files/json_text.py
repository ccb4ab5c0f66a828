"""JSON, read strictly and within bounds."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from stablerota.base.limits import MAX_CELLS, MAX_ENTRIES, MAX_MEMBERS, MAX_NESTING
from stablerota.base.names import quoted
from stablerota.base.report import MOST_PROBLEMS, Report
from stablerota.errors import InputError, Problem
from stablerota.formats.files.decoding import decode
from stablerota.formats.files.source import CHUNK_BYTES, Source, chunks_of

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))
# Read as int8, this gives each mark's change of depth: 1 if it opens, -1 if it closes, and 0 for a comma.
_DEPTH_STEPS = bytes.maketrans(b"[{]},", b"\x01\x01\xff\xff\x00")
# White space, and the bytes of byte-order marks, may come before the first bracket.
_BLANKS = b" \t\r\n\0\xef\xbb\xbf\xff\xfe"
_SIDE_KEY = rb'"(left|right|people|\w+_prefs)"\s*:\s*\{'
_START = re.compile(r'\s*+(?:(?:#|//|/\*|```)[^\n]*+\s*+)*+(?:\{\s*["}\n]|\[\s*["\[\]{])')
_STRING_OR_BRACE = re.compile(r'("(?:[^"\\]|\\.)*+")(\s*:)?|[{}]')
# A *part* is a list or object directly inside the top one. Counting its contents takes a pass over the chunk, so only
# this many parts of a chunk are counted. An instance has few parts.
_MOST_PARTS_IN_A_CHUNK = 8
# Against the limit on values, a list or object counts as this many more, since even an empty one takes that memory.
_VALUES_PER_CONTAINER = 2
# The depth inside a part, such as a side. Commas there separate members.
_PART_DEPTH = 2
# The depth inside a member's list. Commas there separate entries.
_LIST_DEPTH = 3


def load_json(source: Source) -> Any:
    """Parse JSON in any encoding, strictly and within the limits on size.

    Parameters
    ----------
    source : Source

    Returns
    -------
    object

    Raises
    ------
    InputError
        With the line and column of bad syntax, or of a key that is given twice.

    Examples
    --------
    >>> load_json(Source("rules.json", '{"rules": []}'.encode("utf-16")))
    {'rules': []}
    """
    return parse_json(decode(source, None, Report()), source.name)


def looks_like_json(source: Source, text: str) -> bool:
    """Whether a file is meant as JSON.

    JSON after comments counts too. It is then refused, which is better than being misread as a table.
    """
    return source.name.lower().endswith(".json") or _START.match(text) is not None


def parse_json(text: str, file: str, constants: Iterator[Any] | None = None) -> Any:
    """Parse JSON strictly. Each NaN in it stands for the next of the `constants`, and is refused if none is left."""
    check_json_size(text.encode(errors="replace"), file)
    has_repeated_key = False

    def to_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        nonlocal has_repeated_key
        members = dict(pairs)
        has_repeated_key |= len(members) < len(pairs)
        return members

    def to_constant(name: str) -> Any:
        value = None if constants is None else next(constants, None)
        if value is None:
            raise InputError(Problem(f"This is not valid JSON: it holds {name}.", file))
        return value

    try:
        value = json.loads(text, object_pairs_hook=to_object, parse_constant=to_constant)
    except json.JSONDecodeError as error:
        raise InputError(
            Problem(f"This is not valid JSON: {_cause(error)}.", file, error.lineno, error.colno)
        ) from error
    except InputError:
        raise
    except ValueError as error:
        raise InputError(Problem("The JSON holds a number with too many digits.", file)) from error
    if has_repeated_key:
        raise InputError(_repeated_keys(text, file))
    return value


def _cause(error: json.JSONDecodeError) -> str:
    """Say in plain words why the parser stopped."""
    before = error.doc[: error.pos].rstrip()
    after = error.doc[error.pos :].lstrip()
    if not after:
        return "it ends too soon" if before else "the file is empty"
    if before.endswith(",") and after[0] in "]}":
        return "a comma stands before a closing bracket"
    if after.startswith(("//", "/*", "#")):
        return "JSON has no comments"
    return error.msg[0].lower() + error.msg[1:].removesuffix(" at").removesuffix(" starting")


def check_json_size(data: bytes, file: str) -> None:
    """Refuse JSON that passes a limit, by counting its brackets and commas.

    This comes before parsing, which recurses and takes tens of bytes for every value.
    """
    is_object = data[:100].lstrip(_BLANKS).startswith(b"{")
    values = 0
    depth = 0
    parts_opened = 0
    members_by_part: Counter[int] = Counter()
    entries_by_part: Counter[int] = Counter()
    for marks, empty_lists in _structure(data):
        steps = np.frombuffer(marks.translate(_DEPTH_STEPS), np.int8)
        brackets = np.flatnonzero(steps)
        depths = depth + np.cumsum(steps[brackets])
        values += marks.count(b",") + _VALUES_PER_CONTAINER * (marks.count(b"[") + marks.count(b"{"))
        if values > MAX_CELLS:
            raise InputError(Problem(f"The JSON holds more than the limit of {MAX_CELLS:,} values.", file))
        if depths.max(initial=0) > MAX_NESTING:
            raise InputError(Problem(f"The JSON is nested deeper than the limit of {MAX_NESTING} levels.", file))

        # The brackets cut the chunk into runs of commas. Each of these arrays has an item for each run.
        run_depths = np.append(depth, depths)
        commas = np.diff(np.concatenate([[-1], brackets, [len(marks)]])) - 1
        follows_opening = np.append(False, steps[brackets] > 0)
        run_parts = parts_opened + np.cumsum(follows_opening & (run_depths == _PART_DEPTH))
        parts_with_commas = np.unique(run_parts[(run_depths >= _PART_DEPTH) & (commas > 0)]).tolist()
        for part in parts_with_commas[:_MOST_PARTS_IN_A_CHUNK]:
            in_part = run_parts == part
            members_by_part[part] += int(commas[in_part & (run_depths == _PART_DEPTH)].sum())
            # A list has one entry more than it has commas, unless it is empty.
            in_lists = in_part & (run_depths >= _LIST_DEPTH)
            lists = (follows_opening & in_lists & (run_depths == _LIST_DEPTH)).sum()
            entries_by_part[part] += int(commas[in_lists].sum() + lists) - empty_lists
        depth = int(run_depths[-1])
        parts_opened = int(run_parts[-1])

        if is_object and max(entries_by_part.values(), default=0) > MAX_ENTRIES:
            raise InputError(Problem(f"The lists pass the limit of {MAX_ENTRIES:,} entries.", file))
        has_too_many_members = max(members_by_part.values(), default=0) >= MAX_MEMBERS
        if is_object and has_too_many_members and re.search(_SIDE_KEY, data[:CHUNK_BYTES]):
            raise InputError(Problem(f"A side has more than the limit of {MAX_MEMBERS:,} names.", file))


def _structure(data: bytes) -> Iterator[tuple[bytes, int]]:
    """For each chunk, yield the brackets and commas that are outside strings, and the number of empty lists."""
    # A chunk may end inside a string or an escape. The quote or backslash is then put before the next chunk.
    carried = b""
    for chunk in chunks_of(data):
        if b"\0" in chunk:
            # Without its NULs, UTF-16 or UTF-32 has the same structure as UTF-8.
            chunk = chunk.replace(b"\0", b"")
        chunk = carried + chunk
        if b"\\" in chunk:
            chunk = chunk.replace(b"\\\\", b"").replace(b'\\"', b"")
        marks = chunk.translate(None, _NOT_STRUCTURE)
        quotes = marks.count(b'"')
        ends_in_string = quotes % 2 == 1
        carried = b'"' if ends_in_string else b""
        if chunk.endswith(b"\\"):
            carried += b"\\"
        # Usually no string holds a bracket or a comma. It is then enough to delete the quotes, which is much quicker
        # than matching each string.
        closed_strings_are_empty = quotes // 2 == marks.count(b'""')
        if closed_strings_are_empty and (not ends_in_string or marks.endswith(b'"')):
            marks = marks.translate(None, b'"')
        else:
            marks = re.sub(rb'"[^"]*"?', b"", marks.replace(b'""', b""))
        yield marks, chunk.count(b"[]")


def _repeated_keys(text: str, file: str) -> list[Problem]:
    """Find the line and column of each key that its object already has. The parser does not give them."""
    problems: list[Problem] = []
    open_objects: list[Counter[str]] = []
    line = 1
    counted_to = 0
    for token in _STRING_OR_BRACE.finditer(text):
        if token[0] == "{":
            open_objects.append(Counter())
        elif token[0] == "}":
            open_objects.pop()
        elif token[2]:
            key = json.loads(token[1])
            open_objects[-1][key] += 1
            if open_objects[-1][key] > 1:
                line += text.count("\n", counted_to, token.start())
                counted_to = token.start()
                column = token.start() - text.rfind("\n", 0, token.start())
                problems.append(Problem(f"{quoted(key)} is given twice.", file, line, column))
                if len(problems) == MOST_PROBLEMS:
                    break
    return problems
