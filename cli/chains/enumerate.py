"""`stablerota enumerate`."""

import math
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np

from cli.chains.markets import conditions_input, market_of
from cli.flags import flags_of, typed_flags
from cli.inputs import instance_input, json_flag
from cli.tables import print_chain, visible
from stablerota.base.arrays import Bytes
from stablerota.base.limits import MAX_CHAINS
from stablerota.chains.counting import sample_chains
from stablerota.chains.enumeration import codes_per_batch, decode_chains
from stablerota.chains.space import ChainSpace
from stablerota.errors import InputError
from stablerota.exports.batches import ListedBatch, Writer
from stablerota.exports.parquet import parquet_chains
from stablerota.exports.text import csv_chains, json_chains
from stablerota.jobs.chains import EnumerateOptions
from stablerota.preferences.instance import Instance

_WRITERS: dict[str, Writer] = {".jsonl": json_chains, ".csv": csv_chains, ".parquet": parquet_chains}
_ENDINGS = ", ".join(_WRITERS)


@click.command("enumerate")
@instance_input
@flags_of(EnumerateOptions)
@conditions_input
@json_flag
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help=f"Write to this file, whose name ends in one of {_ENDINGS}.",
)
@click.option("--limit", type=click.IntRange(min=0), metavar="N", help="Stop after N chains.")
@click.option("--resume", metavar="CURSOR", help="Go on from where a run with --limit stopped.")
@click.option("--sample", type=click.IntRange(min=1), metavar="N", help="Draw N chains at random, by --seed.")
def enumerate_chains(
    instance: Instance,
    as_json: bool,
    output: Path | None,
    limit: int | None,
    resume: str | None,
    sample: int | None,
    **flags: Any,
) -> None:
    """List every longest chain of stable matchings that share no pair, as each is found.

    FILES is one file, or LEFT RIGHT [CAPACITIES].
    """
    if sample is not None and (limit is not None or resume is not None):
        raise click.UsageError("--sample goes with neither --limit nor --resume.")
    if output:
        _check_output(output, as_json, resume is not None)
    options = EnumerateOptions.parse(typed_flags(flags))
    market = market_of(options, instance)
    space = options.space(market)
    if why_empty := options.why_empty(market):
        click.echo(visible(why_empty["explanation"]), err=True)
    if resume is None:
        first_number = 1
        cursor = space.start
    else:
        first_number, cursor = _parse_resume(resume)
    # This refuses a cursor from another instance or other options, before anything is written.
    space.batch(cursor, 1)
    if sample is None:
        end_number = math.inf if limit is None else first_number + limit
        batches = _listed(space, cursor, first_number, end_number)
    else:
        sample_codes = sample_chains(space, sample, options.seed)
        batches = iter([_numbered(space, sample_codes, 1)])
    if output:
        writer = _WRITERS[output.suffix.lower()]
        _save(writer(instance, space, batches), output)
    elif as_json:
        sys.stdout.buffer.writelines(json_chains(instance, space, batches))
        sys.stdout.buffer.flush()
    else:
        _print_chains(instance, space, batches)


def _check_output(output: Path, as_json: bool, resuming: bool) -> None:
    if output.suffix.lower() not in _WRITERS:
        raise click.BadParameter(f"the name must end in one of {_ENDINGS}.", param_hint="--output")
    if as_json and output.suffix.lower() != ".jsonl":
        raise click.BadParameter("with --json, the name must end in .jsonl.", param_hint="--output")
    if resuming and output.exists():
        raise click.BadParameter(
            f"{output} may hold the earlier chains, which would be lost. Name a new file.", param_hint="--output"
        )


def _parse_resume(resume: str) -> tuple[int, bytes]:
    """Split the value of --resume into the next chain's number and the cursor that leads to it."""
    number, _, cursor = resume.partition("-")
    try:
        if 1 <= int(number) <= MAX_CHAINS:
            return int(number), bytes.fromhex(cursor)
    except ValueError:
        pass
    raise click.BadParameter("copy it whole from the run that stopped.", param_hint="--resume")


def _listed(space: ChainSpace, cursor: bytes | None, number: int, end: float) -> Iterator[ListedBatch]:
    """Yield the chains from `number` up to but not including `end`. If more remain, say how to resume."""
    while cursor is not None and number < end:
        size = int(min(codes_per_batch(space), end - number))
        codes, cursor = space.batch(cursor, size)
        yield _numbered(space, codes, number)
        number += len(codes)
    if cursor is not None:
        sys.stdout.flush()
        click.echo(f"There are more. To go on, add: --resume {number}-{cursor.hex()}", err=True)


def _numbered(space: ChainSpace, codes: Bytes, first: int) -> ListedBatch:
    return ListedBatch(np.arange(first, first + len(codes)), space.scores(codes), codes)


def _save(parts: Iterable[bytes], path: Path) -> None:
    try:
        with path.open("wb") as file:
            file.writelines(parts)
    except OSError as error:
        raise InputError(f"The chains could not be written to {path}: {error.strerror}.") from error


def _print_chains(instance: Instance, space: ChainSpace, batches: Iterable[ListedBatch]) -> None:
    for batch in batches:
        for number, chain in zip(batch.numbers.tolist(), decode_chains(instance, space, batch.codes), strict=True):
            click.echo(f"Chain {number:,}")
            print_chain(chain)
            click.echo()
