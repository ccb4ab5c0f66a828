"""The arguments and flags with which every command reads its input."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar

import click

from stablerota.base.limits import MAX_UPLOAD_BYTES
from stablerota.errors import InputError, StablerotaError
from stablerota.formats import (
    AmbiguousInputError,
    InputMapping,
    Reading,
    ReadingLog,
    ReadOptions,
    Source,
    load_json,
    read_costs,
    read_sources,
)
from stablerota.formats.checks import with_last_choices
from stablerota.formats.options import CHOICES
from stablerota.preferences.instance import Instance

Command = Callable[..., Any]
_Read = TypeVar("_Read")

json_flag = click.option("--json", "as_json", is_flag=True, help="Write JSON for programs.")

_OPTIONS = [
    *(
        click.option(
            "--" + option.replace("_", "-"),
            multiple=True,
            metavar="[FILE=]" + ("VALUE" if choice.values else "TEXT"),
            help=choice.help + (f" One of: {', '.join(choice.values)}." if choice.values else ""),
        )
        for option, choice in CHOICES.items()
    ),
    click.option("--min-score", type=float, help="The lowest acceptable score. By default every score is."),
    click.option(
        "--priority",
        metavar="equal|rows|COLUMN",
        help="How places with no lists rank people: equally, in the order of the rows, or by a column.",
    ),
    click.option("--left-label", metavar="TEXT", help="What to call the people, such as Staff."),
    click.option("--right-label", metavar="TEXT", help="What to call the places, such as Wards."),
    click.option("--mapping", metavar="FILE", help="The role of each sheet and column, as --save-mapping wrote it."),
    click.option(
        "--save-mapping",
        metavar="FILE",
        type=click.Path(dir_okay=False, path_type=Path),
        help="Write down how the tables were read, even if they are refused.",
    ),
]


def open_source(path: str) -> Source:
    """The file at a path, or standard input for "-"."""
    if path == "-":
        return Source("standard input", sys.stdin.buffer.read(MAX_UPLOAD_BYTES + 1))
    return Source.from_path(path)


@dataclass
class Inputs:
    """What the readers of one command share."""

    options: ReadOptions
    other_files: list[str]  # Those of rules, costs and rotas.
    log: ReadingLog = field(default_factory=ReadingLog)
    proposed_rules: tuple[dict[str, Any], ...] = ()

    def options_for(self, path: str) -> ReadOptions:
        return self.options.split(_name_of(path))[0]

    def read_preferences(self, files: Sequence[str]) -> Reading:
        options = self.options
        for name in set(map(_name_of, self.other_files)).difference(map(_name_of, files)):
            options = options.split(name)[1]
        with self._printing():
            reading = read_sources([open_source(path) for path in files], options, log=self.log)
            if click.get_current_context().params.get("last_choice"):
                self.log.warnings = with_last_choices(self.log.warnings, reading.instance)
        self.proposed_rules = reading.rules
        return reading

    def read(self, reader: Callable[..., _Read], path: str, instance: Instance, **more: Any) -> _Read:
        with self._printing():
            return reader(open_source(path), instance, options=self.options_for(path), log=self.log, **more)

    @contextmanager
    def _printing(self) -> Iterator[None]:
        notes, warnings = len(self.log.notes), len(self.log.warnings)
        yield
        for line in (*self.log.notes[notes:], *(f"Warning: {warning}" for warning in self.log.warnings[warnings:])):
            click.echo(line, err=True)


def _name_of(path: str) -> str:
    return "standard input" if path == "-" else Path(path).name


def current_inputs() -> Inputs:
    """For use below `instance_input`."""
    inputs: Inputs = click.get_current_context().meta["inputs"]
    return inputs


def reading_flags(command: Command) -> Command:
    """Add FILES and the reading flags, and pass `inputs=` and `files=`."""

    @wraps(command)
    def with_inputs(mapping: str | None, save_mapping: Path | None, **arguments: Any) -> Any:
        context = click.get_current_context()
        given = {each.name: arguments.pop(each.name) for each in fields(ReadOptions) if each.name != "mapping"}
        saved = InputMapping.from_dict(load_json(open_source(mapping)), _name_of(mapping)) if mapping else None
        values = [arguments.get(each.name or "") for each in context.command.params if each.metavar == "FILE"]
        paths = [str(path) for value in values if value for path in (value if isinstance(value, tuple) else [value])]
        context.meta["inputs"] = inputs = Inputs(ReadOptions(**given, mapping=saved), paths)
        try:
            return command(inputs=inputs, **arguments)
        finally:
            if save_mapping and inputs.log.tables:
                write_file(save_mapping, inputs.log.mapping.to_json().encode())

    # Click lists parameters last applied first, and the command's own flags should lead its help.
    own = with_inputs.__dict__.pop("__click_params__", [])
    for option in reversed(_OPTIONS):
        option(with_inputs)
    with_inputs.__dict__["__click_params__"] += own
    return click.argument("files", nargs=-1, required=True, type=click.Path(allow_dash=True))(with_inputs)


def write_file(path: Path, data: bytes) -> None:
    try:
        path.write_bytes(data)
    except OSError as error:
        raise StablerotaError(f"Cannot write {path}: {error.strerror}.") from error


def instance_input(command: Command) -> Command:
    """Add FILES and the reading flags, print what the readers say, and pass `instance=`."""

    @wraps(command)
    def read_first(inputs: Inputs, files: tuple[str, ...], **arguments: Any) -> Any:
        try:
            instance = inputs.read_preferences(files).instance
        except InputError as error:
            if inputs.log.headed and not isinstance(error, AmbiguousInputError):
                click.echo(
                    "`stablerota mapping` shows what each column was taken for, and --role changes it.", err=True
                )
            raise
        return command(instance=instance, **arguments)

    return reading_flags(read_first)


def costs_input(command: Command) -> Command:
    """Add --costs and pass `costs=`, None without the flag. It goes below `instance_input`."""

    @wraps(command)
    def read_first(costs: str | None, **arguments: Any) -> Any:
        table = None if costs is None else current_inputs().read(read_costs, costs, arguments["instance"])
        return command(costs=table, **arguments)

    help_text = "Costs of pairs: rows of person, place and cost, or a grid. Pairs left out cost 0."
    return click.option("--costs", metavar="FILE", type=click.Path(), help=help_text)(read_first)
