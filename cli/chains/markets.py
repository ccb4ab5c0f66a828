"""The flags that `solve`, `count` and `enumerate` share."""

from functools import wraps
from typing import Any

import click

from cli.inputs import Command
from stablerota.chains.conditions import Condition
from stablerota.chains.wording import lottery_note
from stablerota.jobs.chains import ChainOptions
from stablerota.matchings.market import Market
from stablerota.preferences.instance import Instance


def conditions_input(command: Command) -> Command:
    """Add --use, --avoid and --at, and pass them in their JSON form as `conditions`."""

    @click.option("--use", nargs=2, multiple=True, metavar="PERSON PLACE", help="Only chains that use this pair.")
    @click.option("--avoid", nargs=2, multiple=True, metavar="PERSON PLACE", help="Only chains without this pair.")
    @click.option(
        "--at",
        type=(str, str, click.IntRange(min=1)),
        multiple=True,
        metavar="PERSON PLACE I",
        help="Only chains with this pair in matching I, counting from 1.",
    )
    @wraps(command)
    def with_conditions(**arguments: Any) -> Any:
        conditions = []
        for kind in ("use", "avoid", "at"):
            conditions += [Condition(kind, *values).to_dict() for values in arguments.pop(kind)]
        return command(conditions=conditions, **arguments)

    return with_conditions


def market_of(options: ChainOptions, instance: Instance) -> Market:
    """Break the instance's ties, and tell the user the seed if there were any."""
    market = options.market(instance)
    if market.had_ties:
        click.echo(lottery_note(market.seed), err=True)
    return market
