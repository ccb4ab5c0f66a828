"""`stablerota check`."""

import click

from cli.inputs import instance_input, json_flag
from cli.rota.files import RuleFiles, open_rota, rules_input
from cli.rota.printing import print_figures, print_json
from cli.rota.questions import Questions, questions_input
from cli.tables import echo
from stablerota.preferences.instance import Instance
from stablerota.rota import Audit, audit
from stablerota.rota.auditing import headings_for

# The most findings of each kind that are printed without --all.
_MOST_PRINTED = 20


@click.command("check")
@instance_input
@click.option("--rota", "path", required=True, metavar="FILE", help="The rota: a grid, a long table, or JSON.")
@rules_input
@click.option("--last-choice", is_flag=True, help="Treat the places that someone left out as their last choice.")
@questions_input
@click.option("--all", "everything", is_flag=True, help=f"Print every finding, not {_MOST_PRINTED} of each kind.")
@json_flag
def check(
    instance: Instance,
    path: str,
    rules: RuleFiles,
    last_choice: bool,
    questions: Questions,
    everything: bool,
    as_json: bool,
) -> None:
    """Audit a rota for broken capacities, rules and wishes, blocking pairs and repeats.

    FILES is one file of preferences, or LEFT RIGHT [CAPACITIES]. Exits 1 if a capacity or a rule is broken,
    or a pair is not on both lists.
    """
    if last_choice:
        instance = instance.with_last_choices()
    file = open_rota(path, instance)
    all_rules = rules.read(instance, file.period_names)
    max_findings = None if everything or as_json else _MOST_PRINTED
    report = audit(instance, file.matchings, all_rules, file.period_names, max_findings)
    answers = questions.answers(report.rota, file.period_names)
    if as_json:
        print_json(report.to_json(), answers)
    elif answers:
        echo(answers)
    else:
        _print_audit(report)
    if not report.valid:
        raise click.exceptions.Exit(1)


def _print_audit(report: Audit) -> None:
    validity = "keeps every capacity and rule" if report.valid else "cannot be used as it is"
    stability = "stable" if report.stable else "not stable"
    echo([f"This rota {validity}, and it is {stability}.", ""])
    print_figures(report.rota)
    for kind, heading in headings_for(report.rota.instance).items():
        messages = [f"  {finding.message}" for finding in report.findings if finding.kind == kind]
        if not messages:
            continue
        echo(["", f"{heading}: {report.counts[kind]:,}", *messages])
        not_printed = report.counts[kind] - len(messages)
        if not_printed:
            echo([f"  And {not_printed:,} more; see --all."])
