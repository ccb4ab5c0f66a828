"""`stablerota check`."""

import json

import click

from cli.inputs import instance_input, json_flag
from cli.rota.parts import Questions, RuleFiles, echo, open_rota, print_figures, questions_input, rules_input
from stablerota.preferences.instance import Instance
from stablerota.rota import Audit, audit
from stablerota.rota.auditing import headings_for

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
    instance = instance.with_last_choices() if last_choice else instance
    file = open_rota(path, instance)
    given = rules.read(instance, file.period_names)
    found = audit(instance, file.matchings, given, file.period_names, None if everything or as_json else _MOST_PRINTED)
    answers = questions.answers(found.rota, file.period_names)
    if as_json:
        click.echo(json.dumps(found.to_json() | ({"answers": answers} if answers else {})))
    elif answers:
        echo(answers)
    else:
        _describe(found)
    if not found.valid:
        raise click.exceptions.Exit(1)


def _describe(found: Audit) -> None:
    validity = "keeps every capacity and rule" if found.valid else "cannot be used as it is"
    echo([f"This rota {validity}, and it is {'stable' if found.stable else 'not stable'}.", ""])
    print_figures(found.rota)
    for kind, heading in headings_for(found.rota.instance).items():
        if messages := [f"  {finding.message}" for finding in found.findings if finding.kind == kind]:
            more = found.counts[kind] - len(messages)
            echo(
                [
                    "",
                    f"{heading}: {found.counts[kind]:,}",
                    *messages,
                    *[f"  And {more:,} more; see --all."] * bool(more),
                ]
            )
