"""Printing text and tables for people to read."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import click
from rich.cells import cell_len

from stablerota.base.names import is_printable

if TYPE_CHECKING:
    from stablerota.matchings.chain import Chain


def visible(text: str) -> str:
    """Escape line breaks and terminal controls. Names come from users' files, and may contain anything."""
    if is_printable(text):
        return text
    return "".join(char if is_printable(char) else repr(char)[1:-1] for char in text)


def echo(lines: Iterable[str], err: bool = False) -> None:
    """Print lines that may contain users' names."""
    for line in lines:
        click.echo(visible(line), err=err)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns. Rich's tables would cut cells to fit the terminal, and take seconds over many rows."""
    lines = [[_cell_text(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    click.echo("\n".join(_aligned(line, widths) for line in lines))


def _cell_text(cell: object) -> str:
    return "-" if cell is None else visible(str(cell))


def _aligned(cells: Sequence[str], widths: Sequence[int]) -> str:
    # `cell_len` is the width on the screen, which differs from `len` for wide and combining characters.
    padded = [cell + " " * (width - cell_len(cell)) for cell, width in zip(cells, widths, strict=True)]
    return "  ".join(padded).rstrip()


def print_chain(chain: "Chain") -> None:
    people = chain.instance.left
    matchings = chain.matchings
    print_table(
        [people.label, *(f"Matching {number}" for number in range(1, len(chain) + 1))],
        ([person, *(matching[person] for matching in matchings)] for person in people.names),
    )
    by_side = ""
    if chain.instance.two_sided:
        by_side = f" ({people.label} {chain.left_rank:,}, {chain.instance.right.label} {chain.right_rank:,})"
    click.echo(visible(f"Total rank {chain.total_rank:,}{by_side}; worst rank {chain.worst_rank:,}."))
