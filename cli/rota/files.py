"""The files of rotas and rules that `rota` and `check` read, and the flags that name them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any

import click

from cli.inputs import Command, current_inputs, open_source
from cli.tables import echo
from stablerota.preferences.instance import Instance
from stablerota.publishing import Period
from stablerota.rota import Rules
from stablerota.rota.reading import RotaFile, read_rota, read_rules
from stablerota.rota.rules.kind import KINDS
from stablerota.rota.wording import listed

# The most proposed rules that are quoted when the user is told that they apply.
_MAX_PROPOSED_SHOWN = 3


def open_rota(path: str, instance: Instance, leavers: bool = False) -> RotaFile:
    """Read a rota and say how it was read. With `leavers`, it may name people who are not in the instance."""
    inputs = current_inputs()
    file = read_rota(open_source(path), instance, leavers=leavers, options=inputs.options_for(path), log=inputs.log)
    echo([file.note], err=True)
    return file


@dataclass(frozen=True)
class RuleFiles:
    """The values of --rules, --history and --no-proposed-rules."""

    path: str | None
    history: Sequence[str]
    with_proposed: bool

    def read(self, instance: Instance, periods: Sequence[Period | str]) -> Rules:
        """Read the rules, and add the proposed ones and the history. Rules may refer to `periods` by name or date."""
        inputs = current_inputs()
        from_file = Rules() if self.path is None else inputs.read(read_rules, self.path, instance, periods=periods)

        proposed = Rules.from_dict({"rules": inputs.proposed_rules if self.with_proposed else ()}).rules
        if proposed:
            sentences = listed([rule.describe() for rule in proposed], _MAX_PROPOSED_SHOWN)
            echo([f"The proposed rules apply, unless you give --no-proposed-rules: {sentences}."], err=True)
        only_proposed = [rule for rule in proposed if rule not in from_file.rules]

        history = list(from_file.history)
        for path in self.history:
            history += open_rota(path, instance, leavers=True).matchings
        return Rules((*from_file.rules, *only_proposed), tuple(history))


def rules_input(command: Command) -> Command:
    """Add the flags for rules and history, and pass a RuleFiles as `rules`. This goes below `instance_input`."""

    @click.option("--rules", metavar="FILE", help=f"Rules, as a table or as JSON: {', '.join(KINDS)}.")
    @click.option("--no-proposed-rules", is_flag=True, help="Leave out those that columns of minimums or limits give.")
    @click.option("--history", metavar="FILE", multiple=True, help="An earlier rota, whose pairs count as used.")
    @wraps(command)
    def with_rules(rules: str | None, no_proposed_rules: bool, history: tuple[str, ...], **arguments: Any) -> Any:
        return command(rules=RuleFiles(rules, history, with_proposed=not no_proposed_rules), **arguments)

    return with_rules
