"""`stablerota count`."""

import json
from typing import Any

import click

from cli.chains.markets import conditions_input, market_of
from cli.flags import flags_of, typed_flags
from cli.inputs import instance_input, json_flag
from cli.tables import visible
from stablerota.base.report import counted
from stablerota.chains.counting import DEFAULT_MEGABYTES, DEFAULT_SECONDS, count_chains, digits
from stablerota.chains.wording import large_number
from stablerota.jobs.chains import CountOptions
from stablerota.preferences.instance import Instance


@click.command("count")
@instance_input
@flags_of(CountOptions)
@conditions_input
@json_flag
@click.option(
    "--seconds", type=click.FloatRange(min=0), default=DEFAULT_SECONDS, show_default=True, help="Time budget."
)
@click.option(
    "--megabytes", type=click.FloatRange(min=0), default=DEFAULT_MEGABYTES, show_default=True, help="Memory budget."
)
def count(instance: Instance, as_json: bool, seconds: float, megabytes: float, **flags: Any) -> None:
    """Count the longest chains without listing them. Past the budget, estimate their number.

    FILES is one file, or LEFT RIGHT [CAPACITIES].
    """
    options = CountOptions.parse(typed_flags(flags))
    market = market_of(options, instance)
    result = count_chains(options.space(market), seconds, megabytes)
    why_empty = options.why_empty(market)
    if as_json:
        click.echo(json.dumps(result.to_json() | why_empty))
        return
    if why_empty:
        click.echo(f"Chains: 0\n{visible(why_empty['explanation'])}")
        return
    click.echo(f"Length: {counted(result.length, 'matching')} in each longest chain")
    if result.exact is not None:
        readable = large_number(result.exact)
        # A very large number is rounded, and written with a power of ten.
        is_rounded = "^" in readable
        in_full = f" (exactly {digits(result.exact)})" if is_rounded else ""
        click.echo(f"Chains: {readable}{in_full}")
    elif result.estimate and result.trial_range:
        estimate = large_number(result.estimate, estimated=True)
        low, high = (large_number(bound, estimated=True) for bound in result.trial_range)
        click.echo(f"Chains: an estimate of {estimate} (very likely from {low} to {high})")
        click.echo("Raise --seconds or --megabytes for a closer estimate, or the exact count.", err=True)
