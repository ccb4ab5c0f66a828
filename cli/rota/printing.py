"""Printing rotas, their figures and comparisons between them."""

import json
from collections.abc import Sequence
from typing import Any

import click

from cli.tables import echo, print_table
from stablerota.publishing import Timetable
from stablerota.rota import Comparison, Rota, figures
from stablerota.rota.reports.comparison import worth_showing


def print_json(document: dict[str, Any], answers: Sequence[str]) -> None:
    """Print a result as JSON, with the answers to the user's questions if there were any."""
    if answers:
        document = document | {"answers": answers}
    click.echo(json.dumps(document))


def print_figures(rota: Rota) -> None:
    values = figures(rota)
    names = worth_showing(values, rota.instance.places_rank)
    print_table(["Measure", "Value"], [(name, values[name]) for name in names])


def print_plan(result: Rota | Comparison, chosen: Rota, period_names: Sequence[str]) -> None:
    """Print the chosen rota, then its figures or the comparison that it won, and then what a re-plan changed."""
    _print_grid(chosen, period_names)
    click.echo()
    if isinstance(result, Comparison):
        _print_comparison(result)
    else:
        print_figures(chosen)
    if chosen.changes:
        click.echo()
        rows = (
            [period_names[change.period - 1], change.person, change.before, change.after] for change in chosen.changes
        )
        print_table(["Changed in", chosen.instance.left.label, "Was", "Now"], rows)


def _print_grid(rota: Rota, period_names: Sequence[str]) -> None:
    people = rota.instance.left
    # The periods that a re-plan kept may name people who have since left the instance.
    named_in_periods = [person for matching in rota.matchings for person in matching]
    everyone = dict.fromkeys([*people.names, *named_in_periods])
    timetable = Timetable.of(rota.instance, rota.matchings)
    rows = ([person, *timetable.places_of(timetable.numbers[person])] for person in everyone)
    print_table([people.label, *period_names], rows)


def _print_comparison(comparison: Comparison) -> None:
    not_offered = comparison.not_offered
    offered = {mode: rota for mode, rota in comparison.rotas.items() if mode not in not_offered}
    # Column 0 of a row names the measure, and the modes follow it.
    mode_columns = [column for column, mode in enumerate(comparison.rotas, 1) if mode in offered]
    rows = [[row[column] for column in (0, *mode_columns)] for row in comparison.rows]
    if comparison.fair:
        # The last row names each mode's worst-off person. Three of those side by side are too wide for a terminal.
        print_table(["Measure", *offered], rows[:-1])
        echo(f"Worst off in {mode}: {rota.worst_off or 'nobody'}" for mode, rota in offered.items())
    else:
        print_table(["Measure", *offered], rows)
    echo(["", f"Recommended, and shown above: {comparison.recommended}. {comparison.reason}"])
