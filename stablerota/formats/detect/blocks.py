"""Whether the blocks of one sheet, with empty rows between them, are tables of their own."""

from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np

from stablerota.base.names import name_key
from stablerota.base.report import Question, Report
from stablerota.formats.files.table import Table
from stablerota.formats.options import FILE_OPTIONS
from stablerota.formats.tables.headed import is_corner
from stablerota.formats.tables.known_names import names_in

_MOST_BLOCKS = 3


def split_blocks(table: Table, is_alone: bool, findings: Report) -> list[Table]:
    rows, given = table.row_numbers, table.options.get("blocks")
    gaps = np.diff(rows) - 1
    if given == "joined" or not 0 < np.count_nonzero(gaps) <= 4 * _MOST_BLOCKS:
        return [table]
    # A single row is a title, and goes with the block below it.
    starts, cuts = [0], np.flatnonzero(gaps) + 1
    for before, cut in pairwise([0, *cuts.tolist()]):
        if (
            cut - before > 1
            and len(rows) - cut > 1
            and len(table.between(rows[before], rows[cut - 1]).column_numbers) > 1
        ):
            starts.append(cut)
    blocks = [table.between(rows[start], rows[end - 1]) for start, end in pairwise([*starts, len(rows)])]
    if len(blocks) == 1 or (given is None and len(blocks) > _MOST_BLOCKS):
        return [table]
    where = " and ".join(f"{block.rows[0]} to {block.rows[-1]}" for block in blocks)
    if given is None and not _name_each_other(blocks):
        is_wide = gaps[np.array(starts[1:]) - 1].min() > 1
        first, second = (next((name_key(t) for t in _leading(b)[:3] if is_corner(t)), None) for b in blocks[:2])
        is_bare = table[table.columns > table.column_numbers[0]].is_number.all() and not first
        if is_alone and ((is_wide and is_bare) or (second and second != first)):
            text = f"Empty rows part rows {where}. Is each block a table of its own, such as one for each side?"
            findings.ask(Question(table.name, "blocks", text, FILE_OPTIONS["blocks"].values))
        elif is_wide:
            findings.note(f"Read rows {where} as one table.", table.name)
        return [table]
    findings.note(f"Read rows {where} as tables of their own.", table.name)
    sheets = [f"{table.sheet or ''} block {number}".strip() for number in range(1, len(blocks) + 1)]
    return [
        replace(block, sheet=sheet, name=f"{table.file} [{sheet}]", stem="")
        for block, sheet in zip(blocks, sheets, strict=True)
    ]


def _leading(block: Table) -> Table:
    return block.column(block.column_numbers[0])


def _name_each_other(blocks: list[Table]) -> bool:
    """Whether the rows of one block are the choices in another, and no block chooses among its own rows."""
    rows = [_leading(block) for block in blocks]
    if any(len(own.name_keys()) < len(own) or own.is_number.any() for own in rows):
        return False
    names = [{key for key in own.name_keys() if not is_corner(key)} for own in rows]
    chosen = [names_in(block[block.columns > block.column_numbers[0]], numeric=False) for block in blocks]
    if any(own & theirs for own, theirs in zip(names, chosen, strict=True)):
        return False
    return any(len(names[a] & chosen[b]) * 2 >= len(names[a]) > 0 for a, b in permutations(range(len(blocks)), 2))
