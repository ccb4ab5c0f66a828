"""The files that `rota` writes to be handed out."""

import time
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

import click

from cli.inputs import Command, write_file
from stablerota.publishing import Timetable
from stablerota.publishing.exports import ROTA_EXPORTS, ExportDetails
from stablerota.publishing.spreadsheets import edition_name

# The exports that the command offers, by the name of their flag.
HANDOUTS = {export.flag: export for export in ROTA_EXPORTS.values() if export.flag}
_OUTPUT = click.Path(dir_okay=False, writable=True, path_type=Path)
# A calendar event's revision (its SEQUENCE) has 31 bits, so seconds counted from this moment last until 2093.
_FIRST_REVISION = datetime(2025, 1, 1, tzinfo=UTC).timestamp()


def handout_flags(command: Command) -> Command:
    """Add a flag for each export, whose value is the path to write."""
    # Click lists the flags in the reverse of the order in which they are added.
    for flag, export in reversed(HANDOUTS.items()):
        command = click.option(f"--{flag}", type=_OUTPUT, help=export.flag_help)(command)
    return command


def take_handout_paths(flags: dict[str, Any]) -> dict[str, Path]:
    """Remove the flags of `handout_flags` from a command's flags, and return the paths that were given."""
    paths = {flag: flags.pop(flag) for flag in HANDOUTS}
    return {flag: path for flag, path in paths.items() if path}


def write_handouts(paths: Mapping[str, Path], timetable: Timetable, earlier: Sequence[Timetable]) -> None:
    """Write the export of each flag in `paths`. `earlier` holds the rota that was re-planned, if one was."""
    edition = edition_name("Re-planned" if earlier else "Planned", date.today())
    for flag, path in paths.items():
        export = HANDOUTS[flag]
        revision = _new_revision() if earlier and export.is_calendar else 0
        data = export.write(timetable, ExportDetails(edition=edition, revision=revision, earlier=earlier))
        write_file(path, data)


def _new_revision() -> int:
    """Return a calendar revision that is higher than any before it.

    A rota's file does not say how often it has been sent out, so the revision is taken from the clock.
    """
    now = time.time() - _FIRST_REVISION
    # Waiting for the end of this second keeps the next run from getting the same revision.
    time.sleep(1 - now % 1)
    return max(int(now), 1)
