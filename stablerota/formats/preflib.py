"""PrefLib's files of orders and categories (soc, soi, toc, toi and cat), as a table of lists and one of names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from stablerota.base.limits import MAX_ENTRIES, MAX_MEMBERS
from stablerota.base.names import name_key, quoted
from stablerota.base.report import Report, counted, first_few_quoted
from stablerota.errors import InputError, Problem
from stablerota.formats.files.table import BLANK, Table
from stablerota.formats.options import FileOptions

_HEADER = re.compile(r"^#\s*(?:DATA TYPE|NUMBER ALTERNATIVES|ALTERNATIVE NAME \d+):", re.MULTILINE)
# A file from before 2022 starts with the number of alternatives, a line for each, and a line of three totals.
_OLD_HEADER = re.compile(r"\s*(\d{1,7})[ \t]*\n((?:\d+,.*\n)+?)(\d+),(\d+),\d+[ \t]*\n(?=\d+,)")
# A line of data has a number of voters and their order, with ties in braces, as in "2: 3,{1,4}".
_ORDER = re.compile(r"\s*(\d{1,12})\s*[:,]\s*((?:(?:\d{1,9}|\{[\d,\s]*+\})\s*+(?:,\s*+|$))*+)")
_TYPES = ("soc", "soi", "toc", "toi", "cat")
# The alternatives in a category with one of these names are unacceptable.
_REFUSING = re.compile(r"no|conflict|not approved|disapproved|unacceptable", re.IGNORECASE)
# The old header has a line for every alternative, so recognising it takes this many characters.
_OLD_HEADER_CHARACTERS = 200_000
# The present header can be recognised within this many characters.
_HEADER_CHARACTERS = 20_000


class _SharedOrder(NamedTuple):
    """An order, as the position and rank of each alternative in it, and the number of voters who gave it."""

    voters: int
    entries: list[tuple[int, int]]


@dataclass
class _PreflibHeader:
    names: dict[int, str] = field(default_factory=dict)
    categories: dict[int, str] = field(default_factory=dict)
    voters: int | None = None
    first_line: int = 1


def is_preflib(text: str) -> bool:
    start = re.sub(r"\r\n?", "\n", text[:_OLD_HEADER_CHARACTERS])
    if len(_HEADER.findall(start[:_HEADER_CHARACTERS])) > 1:
        return True
    old = _OLD_HEADER.match(start)
    return old is not None and int(old[1]) == old[2].count("\n")


def tables_from_preflib(text: str, file: str, options: FileOptions, report: Report) -> list[Table]:
    """Return a long table of the voters' ranks and a table of the alternatives, each with its reading options."""
    text = re.sub(r"\r\n?", "\n", text)
    header = _read_header(text, file)
    refused_ranks = {number for number, name in header.categories.items() if _REFUSING.fullmatch(name)}
    orders = _read_orders(text, header, refused_ranks, file)
    voters = sum(order.voters for order in orders)
    if not voters or header.voters not in (None, voters):
        raise InputError(Problem(f"The header promises {header.voters or 'some'} voters, but {voters:,} follow.", file))
    names = list(header.names.values())
    report.note(f"Read as PrefLib, with {counted(voters, 'voter')} and {counted(len(names), 'alternative')}.", file)
    if refused_ranks:
        categories = [header.categories[number] for number in sorted(refused_ranks)]
        report.note(f"Took {first_few_quoted(categories)} as unacceptable.", file)
    # Names that come twice, or are empty, need their numbers.
    if len(set(map(name_key, names)) - {""}) < len(names):
        names = [f"{name} ({number})".strip() for number, name in header.names.items()]

    fixed = {"header": "yes", "values": "ranks"}
    for_voters = fixed | {"shape": "long", "whose": "left", "raters": "rows"}
    return [
        _as_sheet(_long_table(orders, names, voters), file, "voters", options, for_voters),
        _as_sheet(_table_of_names(names), file, "alternatives", options, fixed | {"shape": "capacities"}),
    ]


def _read_header(text: str, file: str) -> _PreflibHeader:
    old = None if text.lstrip().startswith("#") else _OLD_HEADER.match(text)
    if old:
        names = {int(number): name.strip() for number, name in re.findall(r"(\d{1,9}),(.*)", old[2])}
        return _PreflibHeader(names, voters=int(old[4]), first_line=old[0].count("\n") + 1)
    lines = re.findall(r"(?m)^# *([^:\n]{1,60}):(.*)", text)
    fields = {key.upper(): value.strip().rstrip(",;").strip() for key, value in lines}
    kind = fields.get("DATA TYPE", "soi").lower()
    if kind not in _TYPES:
        raise InputError(Problem(f"Of PrefLib's types, {', '.join(_TYPES)} can be read, but not {quoted(kind)}.", file))

    def names_by_number(prefix: str) -> dict[int, str]:
        pattern = re.compile(prefix + r" NAME (\d{1,9})")
        return {int(match[1]): name for key, name in fields.items() if (match := pattern.fullmatch(key))}

    def count(key: str) -> int | None:
        return int(fields[key]) if re.fullmatch("[0-9]{1,12}", fields.get(key, "")) else None

    names = names_by_number("ALTERNATIVE")
    if not names:
        # One name past the limit is enough to have the file refused.
        alternatives = min(count("NUMBER ALTERNATIVES") or 0, MAX_MEMBERS + 1)
        names = {number: f"Alternative {number}" for number in range(1, alternatives + 1)}
    return _PreflibHeader(names, categories=names_by_number("CATEGORY"), voters=count("NUMBER VOTERS"))


def _read_orders(text: str, header: _PreflibHeader, refused_ranks: set[int], file: str) -> list[_SharedOrder]:
    positions = {alternative: position for position, alternative in enumerate(header.names)}
    orders = []
    total_voters = 0
    total_entries = 0
    for number, line in enumerate(text.split("\n")[header.first_line - 1 :], header.first_line):
        if not line.strip() or line.lstrip().startswith(("#", "```", "sep=")):
            continue
        match = _ORDER.fullmatch(line.rstrip())
        if not match:
            raise InputError(Problem(f'A line of PrefLib is like "2: 3,{{1,4}}", not {quoted(line)}.', file, number))
        entries = []
        for rank, tie in enumerate(re.findall(r"\{.*?\}|\d+", match[2]), 1):
            if rank in refused_ranks:
                continue
            for alternative in map(int, re.findall(r"\d{1,12}", tie)):
                if alternative not in positions:
                    raise InputError(Problem(f"There is no alternative {alternative}.", file, number))
                entries.append((positions[alternative], rank))
        voters = int(match[1])
        total_voters += voters
        total_entries += voters * len(entries)
        if total_voters > MAX_MEMBERS or total_entries > MAX_ENTRIES:
            message = f"This passes the limit of {MAX_MEMBERS:,} people or of {MAX_ENTRIES:,} entries."
            raise InputError(Problem(message, file, number))
        orders.append(_SharedOrder(voters, entries))
    return orders


def _long_table(orders: list[_SharedOrder], names: list[str], voters: int) -> Table:
    """Build a table with a row for each voter and choice."""
    worst_rank = max((rank for order in orders for _, rank in order.entries), default=0)
    texts = ["", "Voter", "Choice", "Rank"]
    blocks = [np.array([[1, 2, 3]])]  # These are the codes of the three headings.
    first_name_code = len(texts)
    texts += names
    first_rank_code = len(texts)
    texts += map(str, range(1, worst_rank + 1))
    next_voter_code = len(texts)
    texts += [f"Voter {number}" for number in range(1, voters + 1)]
    for order in orders:
        rows = [(BLANK, first_name_code + position, first_rank_code + rank - 1) for position, rank in order.entries]
        # A voter who lists nothing still has a row.
        rows = rows or [(BLANK, BLANK, BLANK)]
        block = np.tile(np.array(rows, np.int32), (order.voters, 1))
        block[:, 0] = np.repeat(np.arange(next_voter_code, next_voter_code + order.voters), len(rows))
        blocks.append(block)
        next_voter_code += order.voters
    codes = np.concatenate(blocks)
    return Table.from_codes("", texts, codes.ravel(), widths=np.full(len(codes), 3), rows=np.arange(1, len(codes) + 1))


def _table_of_names(names: list[str]) -> Table:
    texts = ["", "Alternative", *names]
    numbers = range(1, len(texts))
    return Table.from_codes("", texts, codes=numbers, widths=[1] * len(numbers), rows=numbers)


def _as_sheet(table: Table, file: str, sheet: str, options: FileOptions, fixed: dict[str, str]) -> Table:
    """Name a table as a sheet of the file. The `fixed` options overrule the user's."""
    given: dict[str, Sequence[str]] = {option: [value] for option, value in fixed.items()}
    given |= {option: values for option, values in options.given.items() if values and option not in fixed}
    return replace(table, name=f"{file} [{sheet}]", file=file, sheet=sheet, options=replace(options, given=given))
