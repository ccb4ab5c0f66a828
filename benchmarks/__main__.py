"""`make bench`: measure, check that the answers are right, and print a table. docs/benchmarks.md gives the method."""

from collections.abc import Iterable, Iterator
from importlib import import_module

import click

from benchmarks.report import Row, print_table

# Each is a module of this package that has a function `rows`.
_PARTS = ("library", "reading", "rotas", "pools", "methods", "service", "server")


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(_PARTS))
def main(parts: tuple[str, ...]) -> None:
    """Run some parts of the benchmark, or all. Leave the machine otherwise idle."""
    print_table(_rows(parts or _PARTS))


def _rows(parts: Iterable[str]) -> Iterator[Row]:
    for part in parts:
        yield from import_module(f"benchmarks.{part}").rows()


if __name__ == "__main__":
    main()
