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
from stablerota.formats.checks import warnings_with_last_choices
from stablerota.formats.options import FILE_OPTIONS
from stablerota.preferences.instance import Instance

Command = Callable[..., Any]
_Read = TypeVar("_Read")

json_flag = click.option("--json", "as_json", is_flag=True, help="Write JSON for programs.")


def _choice_flag(option: str) -> Callable[[Command], Command]:
    """Return the flag of a reading option that can differ from file to file."""
    choice = FILE_OPTIONS[option]
    metavar = "[FILE=]TEXT"
    help_text = choice.help
    if choice.values:
        metavar = "[FILE=]VALUE"
        help_text += f" One of: {', '.join(choice.values)}."
    return click.option("--" + option.replace("_", "-"), multiple=True, metavar=metavar, help=help_text)


_READING_FLAGS = [
    *map(_choice_flag, FILE_OPTIONS),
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
    """Return the file at a path, or standard input for "-"."""
    if path == "-":
        # One byte more than the limit is read, so that the reader can tell that the input is too large.
        return Source("standard input", sys.stdin.buffer.read(MAX_UPLOAD_BYTES + 1))
    return Source.from_path(path)


@dataclass
class Inputs:
    """The options and the log that all the readers of one command share."""

    options: ReadOptions
    other_files: list[str]  # The paths of the files that hold rules, costs and rotas, and not preferences.
    log: ReadingLog = field(default_factory=ReadingLog)
    proposed_rules: tuple[dict[str, Any], ...] = ()

    def options_for(self, path: str) -> ReadOptions:
        """Return the reading options that apply to one of the other files."""
        for_this_file, _ = self.options.split(_name_of(path))
        return for_this_file

    def read_preferences(self, files: Sequence[str]) -> Reading:
        options = self.options
        # Options that name one of the other files are set aside, since they say nothing about the preferences.
        other_names = {_name_of(path) for path in self.other_files} - {_name_of(path) for path in files}
        for name in other_names:
            _, options = options.split(name)
        with self._printing():
            reading = read_sources([open_source(path) for path in files], options, log=self.log)
            if click.get_current_context().params.get("last_choice"):
                self.log.warnings = warnings_with_last_choices(self.log.warnings, reading.instance)
        self.proposed_rules = reading.rules
        return reading

    def read(self, reader: Callable[..., _Read], path: str, instance: Instance, **more: Any) -> _Read:
        """Read one of the other files with `reader`, and print the notes and warnings that it adds."""
        with self._printing():
            return reader(open_source(path), instance, options=self.options_for(path), log=self.log, **more)

    @contextmanager
    def _printing(self) -> Iterator[None]:
        """Print the notes and warnings that are added to the log during the block, unless it raises."""
        notes_before = len(self.log.notes)
        warnings_before = len(self.log.warnings)
        yield
        for note in self.log.notes[notes_before:]:
            click.echo(note, err=True)
        for warning in self.log.warnings[warnings_before:]:
            click.echo(f"Warning: {warning}", err=True)


def _name_of(path: str) -> str:
    return "standard input" if path == "-" else Path(path).name


def current_inputs() -> Inputs:
    """Return the running command's Inputs. The command must have `instance_input` or `reading_flags`."""
    inputs: Inputs = click.get_current_context().meta["inputs"]
    return inputs


def reading_flags(command: Command) -> Command:
    """Add FILES and the reading flags, and pass `inputs` and `files` to the command."""

    @wraps(command)
    def with_inputs(mapping: str | None, save_mapping: Path | None, **arguments: Any) -> Any:
        context = click.get_current_context()
        option_names = [option.name for option in fields(ReadOptions) if option.name != "mapping"]
        option_values = {name: arguments.pop(name) for name in option_names}
        saved_mapping = InputMapping.from_dict(load_json(open_source(mapping)), _name_of(mapping)) if mapping else None
        options = ReadOptions(**option_values, mapping=saved_mapping)
        inputs = Inputs(options, other_files=_paths_in_file_flags(context.command, arguments))
        context.meta["inputs"] = inputs
        try:
            return command(inputs=inputs, **arguments)
        finally:
            if save_mapping and inputs.log.tables:
                write_file(save_mapping, inputs.log.mapping.to_json().encode())

    # Click lists the parameters in the reverse of the order in which they were added. The command's own flags should
    # lead its help, so they are taken off and added again after the reading flags.
    own_flags = with_inputs.__dict__.pop("__click_params__", [])
    for add_flag in reversed(_READING_FLAGS):
        add_flag(with_inputs)
    with_inputs.__dict__["__click_params__"] += own_flags
    return click.argument("files", nargs=-1, required=True, type=click.Path(allow_dash=True))(with_inputs)


def _paths_in_file_flags(command: click.Command, arguments: dict[str, Any]) -> list[str]:
    """Return every path that was given to a flag whose value is a FILE, such as --rules."""
    paths = []
    for parameter in command.params:
        value = arguments.get(parameter.name or "")
        if parameter.metavar != "FILE" or not value:
            continue
        values = value if isinstance(value, tuple) else (value,)
        paths += [str(path) for path in values]
    return paths


def write_file(path: Path, data: bytes) -> None:
    try:
        path.write_bytes(data)
    except OSError as error:
        raise StablerotaError(f"Cannot write {path}: {error.strerror}.") from error


def instance_input(command: Command) -> Command:
    """Add FILES and the reading flags, read the files, and pass the result to the command as `instance`."""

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
    """Add --costs, and pass the costs, or None without the flag, as `costs`. This goes below `instance_input`."""

    @wraps(command)
    def read_first(costs: str | None, **arguments: Any) -> Any:
        table = None if costs is None else current_inputs().read(read_costs, costs, arguments["instance"])
        return command(costs=table, **arguments)

    help_text = "Costs of pairs: rows of person, place and cost, or a grid. Pairs left out cost 0."
    return click.option("--costs", metavar="FILE", type=click.Path(), help=help_text)(read_first)
