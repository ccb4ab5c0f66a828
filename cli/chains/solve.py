"""`stablerota solve`."""

import json
from typing import Any

import click

from cli.chains.markets import conditions_input, market_of
from cli.flags import flags_of, typed_flags
from cli.inputs import costs_input, instance_input, json_flag
from cli.tables import print_chain, visible
from stablerota.base.report import counted
from stablerota.chains.solution import Solution
from stablerota.chains.wording import why_not_more
from stablerota.jobs.chains import SolveOptions
from stablerota.matchings.costs import Costs
from stablerota.overlaps.result import Overlaps
from stablerota.overlaps.wording import verdict
from stablerota.pools import PoolSolution
from stablerota.preferences.instance import Instance

# The exit status for each outcome of --size. Status 2 is taken by refusals.
_EXIT_STATUS = {"found": 0, "impossible": 1, "unknown": 3}


@click.command("solve")
@instance_input
@costs_input
@flags_of(SolveOptions)
@click.option("--best", "least_total", is_flag=True, help="Give the chain of least total rank.")
@conditions_input
@json_flag
def solve(instance: Instance, costs: Costs | None, as_json: bool, least_total: bool, **flags: Any) -> None:
    """Find a largest set of stable matchings that share no pair, and say why there are no more.

    With --at-least, the exit status is 1 if there are fewer. With --size, find so many that share few pairs instead;
    the exit status is then 1 if there are none, and 3 if the time ran out.

    FILES is one file, or LEFT RIGHT [CAPACITIES].
    """
    cost_rows = None if costs is None else [(*pair, cost) for pair, cost in costs.items()]
    options = SolveOptions.parse({"best": least_total, "costs": cost_rows} | typed_flags(flags))
    solution = options.run(market_of(options, instance))
    if as_json:
        click.echo(json.dumps(solution.to_json()))
    elif isinstance(solution, Overlaps):
        _print_overlaps(solution)
    elif isinstance(solution, PoolSolution):
        _print_pool_solution(solution)
    else:
        _print_solution(solution)
    if status := _exit_status(solution):
        raise click.exceptions.Exit(status)


def _exit_status(solution: Solution | PoolSolution | Overlaps) -> int:
    if isinstance(solution, Overlaps):
        return _EXIT_STATUS[solution.status]
    return 0 if solution.enough else 1


def _print_overlaps(result: Overlaps) -> None:
    headline, explanation = verdict(result.to_json())
    click.echo(f"{headline}. {explanation}")
    if len(result.chain):
        click.echo()
        print_chain(result.chain)


def _print_pool_solution(solution: PoolSolution) -> None:
    if len(solution.chain):
        click.echo(f"Found {counted(len(solution.chain), 'stable matching')} with no pair in common.\n")
        print_chain(solution.chain)
        click.echo()
    click.echo(visible(solution.explanation))
    if len(solution.chain) < 2:
        click.echo("To give everyone a new partner in each round all the same, plan with `stablerota rota`.", err=True)


def _print_solution(solution: Solution) -> None:
    chain = solution.chain
    answer = ""
    if solution.at_least is not None:
        answer = "Yes. " if solution.enough else "No. "
    click.echo(f"{answer}The largest set that shares no pair has {counted(len(chain), 'stable matching')}.")
    matched = (chain.places[0] >= 0).sum()
    click.echo(f"Matched: {matched:,} of {len(chain.instance.left):,}.\n")
    print_chain(chain)
    if solution.cost is not None:
        click.echo(f"Cost {solution.cost:,.15g}.")
    click.echo("\n" + visible(why_not_more(solution.bottleneck)))
    if len(solution.bottleneck) == 1:
        click.echo("To move people about all the same, plan with `stablerota rota`.", err=True)
