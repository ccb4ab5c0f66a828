"""`stablerota rota`."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.progress import Progress

from cli.flags import flags_of, given
from cli.inputs import current_inputs, instance_input, json_flag, open_source
from cli.rota.handouts import HANDOUTS, handout_flags, write_handouts
from cli.rota.parts import Questions, echo, open_rota, print_figures, questions_input, rules_input
from cli.tables import print_table
from stablerota.formats import read_costs
from stablerota.jobs.rota import PlanOptions
from stablerota.preferences.instance import Instance
from stablerota.publishing import Timetable, periods_of, read_schedule
from stablerota.publishing.schedule import require_periods
from stablerota.rota import MAX_PERIODS, MODES, Comparison, Rota, Rules
from stablerota.rota.model.costs import RotaCosts
from stablerota.rota.reading import RotaFile


@click.command("rota")
@instance_input
@flags_of(PlanOptions)
@rules_input
@click.option(
    "--costs",
    metavar="FILE",
    type=click.Path(),
    help="Costs of pairs: rows of person, place, cost and perhaps period, or a grid. Pairs left out cost 0.",
)
@click.option("--replan", "earlier", metavar="FILE", help="A rota to change as little as possible.")
@click.option("--chain", metavar="FILE", help="Make the rota from a chain, as `solve --json` prints one.")
@click.option(
    "--period-dates", metavar="FILE", help="In place of --start: a table of each period's name, first day and last day."
)
@handout_flags
@questions_input
@json_flag
def rota(instance: Instance, questions: Questions, as_json: bool, **flags: Any) -> None:
    """Plan a rota for any number of periods.

    FILES is one file, or LEFT RIGHT [CAPACITIES].
    """
    paths: dict[str, Path] = {flag: path for flag in HANDOUTS if (path := flags.pop(flag))}
    inputs = {name: flags.pop(name) for name in ("rules", "costs", "chain")}
    earlier, dates = flags.pop("earlier"), flags.pop("period_dates")
    options = PlanOptions.parse(given(flags))
    if dates and options.model_fields_set & {"start", "length"}:
        raise click.UsageError("--period-dates takes the place of --start and --length.")
    needs_dates = "length" in options.model_fields_set or any(HANDOUTS[flag].is_calendar for flag in paths)
    if needs_dates and not (options.start or dates):
        raise click.UsageError("--length and --calendars need --start. --calendars can also go with --period-dates.")
    if (earlier is None) != (options.from_period is None):
        raise click.UsageError("--replan and --from-period go together.")
    for path in paths.values():
        if not path.parent.is_dir():
            raise click.UsageError(f"Cannot write {path}: there is no folder {path.parent}.")
    schedule = read_schedule(open_source(dates)) if dates else options.schedule()
    file = earlier and open_rota(earlier, instance, leavers=True)
    if schedule and schedule.dates:
        periods = options.periods or len(file.matchings if file else schedule.dates)
        require_periods(schedule, periods)
        options = PlanOptions.parse(given(flags) | {"periods": periods})
    count = len(file.matchings) if file else options.periods or MAX_PERIODS
    inputs["rules"].with_proposed &= inputs["chain"] is None
    inputs["rules"] = inputs["rules"].read(instance, periods_of(schedule, count))
    if inputs["costs"] is not None:
        inputs["costs"] = current_inputs().read(
            read_costs, inputs["costs"], instance, periods=periods_of(schedule, count)
        )

    called = [period.name for period in periods_of(schedule, count)] if schedule else None
    result = _make(instance, options, file=file, period_names=called, **inputs)
    chosen = result.rotas[result.recommended] if isinstance(result, Comparison) else result
    names = [period.name for period in periods_of(schedule, chosen.periods)]
    answers = questions.answers(chosen, names if schedule else [name.lower() for name in names], schedule)
    if as_json:
        click.echo(json.dumps(result.to_json() | ({"answers": answers} if answers else {})))
    elif answers:
        echo(answers)
    else:
        _describe(result, chosen, names)
    echo(chosen.notes, err=True)
    if paths:
        versions = [*([file.matchings] if file else []), chosen.matchings]
        *before, timetable = (Timetable.of(instance, each, schedule, options.title or "Rota") for each in versions)
        write_handouts(paths, timetable, before)


def _make(
    instance: Instance,
    options: PlanOptions,
    rules: Rules,
    costs: RotaCosts | None,
    file: RotaFile | None,
    chain: str | None,
    period_names: Sequence[str] | None,
) -> Rota | Comparison:
    matchings: dict[str, Any] = {}
    if chain is not None:
        if file or options.mode != "stable" or options.last_choice or rules or costs is not None:
            raise click.UsageError("--chain takes the chain as it is, with no other mode, rules, costs or re-planning.")
        matchings["chain"] = open_rota(chain, instance).matchings
    elif file is not None:
        if "mode" not in options.model_fields_set:
            if file.mode not in MODES:
                raise click.UsageError("Say how to re-plan this rota: --mode stable, --mode rotate or --mode fair.")
            options = options.model_copy(update={"mode": file.mode})
        if options.periods not in (None, len(file.matchings)):
            raise click.UsageError(f"Re-planning keeps the number of periods, which is {len(file.matchings)}.")
        matchings["earlier"] = file.matchings
    elif options.periods is None:
        raise click.UsageError("Say how many periods to plan, with --periods.")
    with _progress_bar() as progress:
        return options.run(instance, rules=rules, costs=costs, called=period_names, progress=progress, **matchings)


@contextmanager
def _progress_bar() -> Iterator[Callable[[float], None]]:
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Planning", total=1)
        yield lambda done: bar.update(task, completed=done)


def _describe(result: Rota | Comparison, chosen: Rota, names: Sequence[str]) -> None:
    people = chosen.instance.left
    everyone = dict.fromkeys([*people.names, *(person for each in chosen.matchings for person in each)])
    table = Timetable.of(chosen.instance, chosen.matchings)
    print_table([people.label, *names], ([person, *table.places_of(table.numbers[person])] for person in everyone))
    click.echo()
    if isinstance(result, Comparison):
        _describe_comparison(result)
    else:
        print_figures(chosen)
    if chosen.changes:
        click.echo()
        moves = ([names[change.period - 1], change.person, change.before, change.after] for change in chosen.changes)
        print_table(["Changed in", people.label, "Was", "Now"], moves)


def _describe_comparison(comparison: Comparison) -> None:
    left_out = comparison.not_offered
    offered = {mode: rota for mode, rota in comparison.rotas.items() if mode not in left_out}
    columns = [0, *(at for at, mode in enumerate(comparison.rotas, 1) if mode in offered)]
    rows = [[row[at] for at in columns] for row in comparison.rows]
    # Three worst-off people side by side are too wide for a terminal.
    print_table(["Measure", *offered], rows[:-1] if comparison.fair else rows)
    if comparison.fair:
        echo(f"Worst off in {mode}: {rota.worst_off or 'nobody'}" for mode, rota in offered.items())
    echo(["", f"Recommended, and shown above: {comparison.recommended}. {comparison.reason}"])
