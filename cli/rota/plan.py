"""`stablerota rota`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.progress import Progress

from cli.flags import flags_of, typed_flags
from cli.inputs import current_inputs, instance_input, json_flag, open_source
from cli.rota.files import RuleFiles, open_rota, rules_input
from cli.rota.handouts import HANDOUTS, handout_flags, take_handout_paths, write_handouts
from cli.rota.printing import print_json, print_plan
from cli.rota.questions import Questions, questions_input
from cli.tables import echo
from stablerota.formats import read_costs
from stablerota.jobs.rota import PlanOptions
from stablerota.preferences.instance import Instance
from stablerota.publishing import Schedule, Timetable, periods_of, read_schedule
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
def rota(
    instance: Instance,
    rules: RuleFiles,
    costs: str | None,
    earlier: str | None,
    chain: str | None,
    period_dates: str | None,
    questions: Questions,
    as_json: bool,
    **flags: Any,
) -> None:
    """Plan a rota for any number of periods.

    FILES is one file, or LEFT RIGHT [CAPACITIES].
    """
    handout_paths = take_handout_paths(flags)
    options = PlanOptions.parse(typed_flags(flags))
    _check_flags(options, handout_paths, has_period_dates=bool(period_dates), is_replan=earlier is not None)

    schedule = read_schedule(open_source(period_dates)) if period_dates else options.schedule()
    earlier_rota = open_rota(earlier, instance, leavers=True) if earlier else None
    if schedule and schedule.dates:
        # Without --periods, the number comes from the earlier rota, or else from the table of dates.
        period_count = options.periods or len(earlier_rota.matchings if earlier_rota else schedule.dates)
        require_periods(schedule, period_count)
        options = PlanOptions.parse(typed_flags(flags) | {"periods": period_count})

    # Rules and costs may refer to any of these periods. Where their number is not known yet, allow for the most.
    max_periods = len(earlier_rota.matchings) if earlier_rota else options.periods or MAX_PERIODS
    periods = periods_of(schedule, max_periods)
    if chain is not None:
        # A chain is taken as it is. `_plan` refuses any rule, so those that the preferences propose are left out.
        rules = replace(rules, with_proposed=False)
    all_rules = rules.read(instance, periods)
    cost_table = None if costs is None else current_inputs().read(read_costs, costs, instance, periods=periods)

    result = _plan(
        instance,
        options,
        rules=all_rules,
        costs=cost_table,
        earlier_rota=earlier_rota,
        chain_path=chain,
        period_names=[period.name for period in periods] if schedule else None,
    )
    chosen = result.rotas[result.recommended] if isinstance(result, Comparison) else result
    _report(result, chosen, schedule, questions, as_json)

    if handout_paths:
        title = options.title or "Rota"
        earlier_timetables = [Timetable.of(instance, earlier_rota.matchings, schedule, title)] if earlier_rota else []
        write_handouts(handout_paths, Timetable.of(instance, chosen.matchings, schedule, title), earlier_timetables)


def _check_flags(options: PlanOptions, handout_paths: dict[str, Path], has_period_dates: bool, is_replan: bool) -> None:
    """Refuse flags that do not fit together, and files that could not be written, before any time goes on planning."""
    if has_period_dates and options.model_fields_set & {"start", "length"}:
        raise click.UsageError("--period-dates takes the place of --start and --length.")
    wants_calendars = any(HANDOUTS[flag].is_calendar for flag in handout_paths)
    needs_dates = "length" in options.model_fields_set or wants_calendars
    if needs_dates and not (options.start or has_period_dates):
        raise click.UsageError("--length and --calendars need --start. --calendars can also go with --period-dates.")
    if is_replan != (options.from_period is not None):
        raise click.UsageError("--replan and --from-period go together.")
    for path in handout_paths.values():
        if not path.parent.is_dir():
            raise click.UsageError(f"Cannot write {path}: there is no folder {path.parent}.")


def _plan(
    instance: Instance,
    options: PlanOptions,
    rules: Rules,
    costs: RotaCosts | None,
    earlier_rota: RotaFile | None,
    chain_path: str | None,
    period_names: Sequence[str] | None,
) -> Rota | Comparison:
    """Make a rota from a chain, by re-planning an earlier one, or from nothing."""
    starting_point: dict[str, Any] = {}
    if chain_path is not None:
        if earlier_rota or options.mode != "stable" or options.last_choice or rules or costs is not None:
            raise click.UsageError("--chain takes the chain as it is, with no other mode, rules, costs or re-planning.")
        starting_point["chain"] = open_rota(chain_path, instance).matchings
    elif earlier_rota is not None:
        options = _options_for_replanning(options, earlier_rota)
        starting_point["earlier"] = earlier_rota.matchings
    elif options.periods is None:
        raise click.UsageError("Say how many periods to plan, with --periods.")
    with _progress_bar() as progress:
        return options.run(
            instance, rules=rules, costs=costs, period_names=period_names, progress=progress, **starting_point
        )


def _options_for_replanning(options: PlanOptions, earlier_rota: RotaFile) -> PlanOptions:
    """Take the mode from the earlier rota if none was given, and refuse a different number of periods."""
    if "mode" not in options.model_fields_set:
        if earlier_rota.mode not in MODES:
            raise click.UsageError("Say how to re-plan this rota: --mode stable, --mode rotate or --mode fair.")
        options = options.model_copy(update={"mode": earlier_rota.mode})
    period_count = len(earlier_rota.matchings)
    if options.periods not in (None, period_count):
        raise click.UsageError(f"Re-planning keeps the number of periods, which is {period_count}.")
    return options


@contextmanager
def _progress_bar() -> Iterator[Callable[[float], None]]:
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Planning", total=1)
        yield lambda done: bar.update(task, completed=done)


def _report(
    result: Rota | Comparison, chosen: Rota, schedule: Schedule | None, questions: Questions, as_json: bool
) -> None:
    """Print the result, or only the answers if questions were asked. The planner's notes go to standard error."""
    period_names = [period.name for period in periods_of(schedule, chosen.periods)]
    # With no schedule the names are "Period 1" and so on, which take a small letter within a sentence.
    names_in_sentences = period_names if schedule else [name.lower() for name in period_names]
    answers = questions.answers(chosen, names_in_sentences, schedule)
    if as_json:
        print_json(result.to_json(), answers)
    elif answers:
        echo(answers)
    else:
        print_plan(result, chosen, period_names)
    echo(chosen.notes, err=True)
