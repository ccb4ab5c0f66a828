"""The files that `rota` writes to be handed out."""

import time
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, TypeVar

import click

from stablerota.errors import StablerotaError
from stablerota.publishing import Timetable
from stablerota.publishing.exports import ROTA_EXPORTS, ExportDetails
from stablerota.publishing.spreadsheets import edition_name

Command = TypeVar("Command", bound=Callable[..., Any])

HANDOUTS = {export.flag: export for export in ROTA_EXPORTS.values() if export.flag}
_OUTPUT = click.Path(dir_okay=False, writable=True, path_type=Path)
# A SEQUENCE has 31 bits, so seconds counted from here last until 2093.
_FIRST_REVISION = datetime(2025, 1, 1, tzinfo=UTC).timestamp()


def handout_flags(command: Command) -> Command:
    """A flag for each export, which takes the path to write."""
    # Click lists the flags in the reverse of the order in which they are added.
    for flag, export in reversed(HANDOUTS.items()):
        command = click.option(f"--{flag}", type=_OUTPUT, help=export.flag_help)(command)
    return command


def write_handouts(paths: Mapping[str, Path], timetable: Timetable, earlier: Sequence[Timetable]) -> None:
    """`paths` is by flag. `earlier` holds the rota that was re-planned, if one was."""
    edition = edition_name("Re-planned" if earlier else "Planned", date.today())
    for flag, path in paths.items():
        export = HANDOUTS[flag]
        revision = _new_revision() if earlier and export.is_calendar else 0
        data = export.write(timetable, ExportDetails(edition=edition, revision=revision, earlier=earlier))
        try:
            path.write_bytes(data)
        except OSError as error:
            raise StablerotaError(f"Cannot write {path}: {error.strerror}.") from error


def _new_revision() -> int:
    """Higher than any before it. A rota's file does not say how often it has been sent out, so the clock counts."""
    now = time.time() - _FIRST_REVISION
    time.sleep(1 - now % 1)  # So that the next run cannot fall in the same second.
    return max(int(now), 1)
