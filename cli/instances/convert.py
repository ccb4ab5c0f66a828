"""`stablerota convert`."""

import json
import sys
from pathlib import Path

import click

from cli.inputs import current_inputs, instance_input, write_file
from stablerota.formats.csv_export import csv_files, csv_omissions
from stablerota.formats.write.export import json_lines, write_workbook
from stablerota.preferences.instance import Instance


@click.command("convert")
@instance_input
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write to this file: a workbook if it ends in .xlsx, and JSON otherwise.",
)
@click.option(
    "--save-rules",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the rules that columns of minimums and limits propose, for --rules.",
)
@click.option(
    "--csv",
    "folder",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Write people.csv, places.csv and any cannot.csv into this folder.",
)
@click.option("--json", is_flag=True, hidden=True, expose_value=False)
def convert(instance: Instance, output: Path | None, save_rules: Path | None, folder: Path | None) -> None:
    """Read preference files and write the instance as JSON.

    FILES is one file, or the people's preferences, the places' and their capacities.
    """
    if save_rules:
        rules_json = json.dumps({"rules": current_inputs().proposed_rules}, ensure_ascii=False)
        write_file(save_rules, rules_json.encode())
    if folder:
        for file in csv_files(instance):
            write_file(folder / file.name, file.data)
        if omissions := csv_omissions(instance):
            click.echo(omissions, err=True)
    if output is None:
        if not folder:
            sys.stdout.buffer.writelines(line.encode() for line in json_lines(instance))
    elif output.suffix.lower() == ".xlsx":
        write_file(output, write_workbook(instance))
    else:
        write_file(output, "".join(json_lines(instance)).encode())
