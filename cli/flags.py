"""Turning a job's options into a command's flags."""

from collections.abc import Callable, Mapping
from typing import Any

import click
from click.core import ParameterSource

from cli.inputs import Command
from stablerota.jobs.options import JobOptions, ShownOption


def flags_of(model: type[JobOptions]) -> Callable[[Command], Command]:
    """Return a decorator that adds a flag for each option. Pass their values through `typed_flags` to parse them."""

    def add(command: Command) -> Command:
        # Click lists the flags in the reverse of the order in which they are added.
        for option in reversed(list(model.shown_options())):
            if option.shown.flag:
                command = _flag(option)(command)
        return command

    return add


def typed_flags(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return only the flags that were typed, so that the options' model can tell them from its defaults."""
    source = click.get_current_context().get_parameter_source
    return {name: value for name, value in values.items() if source(name) != ParameterSource.DEFAULT}


def _flag(option: ShownOption) -> Callable[[Command], Command]:
    name = option.shown.flag if isinstance(option.shown.flag, str) else "--" + option.name.replace("_", "-")
    if option.type is bool:
        return click.option(name, option.name, is_flag=True, help=option.help)
    return click.option(
        name,
        option.name,
        type=_type(option),
        default=option.default,
        show_default=True,
        metavar=option.shown.metavar,
        help=option.help,
    )


def _type(option: ShownOption) -> Any:
    if option.choices:
        return click.Choice(option.choices)
    range_types: dict[type, Any] = {int: click.IntRange, float: click.FloatRange}
    if option.type in range_types:
        return range_types[option.type](option.least, option.most)
    return option.type
