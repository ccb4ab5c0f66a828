"""`stablerota study`."""

import json
from dataclasses import asdict
from pathlib import Path

import click
from rich.console import Console
from rich.progress import track

from cli.inputs import json_flag
from cli.tables import print_table
from stablerota.chains.study import measure_size, plot
from stablerota.families import correlated

# The sizes that are measured if none are given.
_DEFAULT_SIZES = (4, 8, 16, 32, 64, 128, 256)
# The heading and number format of each field of a finding.
_COLUMNS = {
    "size": ("n", ","),
    "mean_length": ("Mean K", ".2f"),
    "most_length": ("Most K", ","),
    "mean_stable_matchings": ("Mean stable matchings", ",.1f"),
    "n_ln_n": ("n ln n", ",.0f"),
    "mean_chains": ("Mean chains", ",.1f"),
    "most_chains": ("Most chains", ","),
    "chain_bound": ("(n / ln n)^(ln n)", ".3g"),
}


@click.command("study")
@click.argument("sizes", nargs=-1, type=click.IntRange(min=2))
@click.option("--samples", type=click.IntRange(min=1), default=100, show_default=True, help="Instances of each size.")
@click.option("--seed", type=click.IntRange(min=0), default=0, help="Of the first instance. Default 0.")
@click.option("--correlation", type=click.FloatRange(0, 1), default=0.0, help="Default 0, for uniform lists.")
@click.option("--plot", "path", type=click.Path(dir_okay=False, path_type=Path), help="Draw to a .svg, .png or .pdf.")
@json_flag
def study(
    sizes: tuple[int, ...], samples: int, seed: int, correlation: float, path: Path | None, as_json: bool
) -> None:
    """Count the matchings and chains of random instances, beside what theory expects.

    SIZES are numbers of people a side; by default 4, 8, ... 256.
    """
    console = Console(stderr=True)
    findings = []
    for size in sorted(set(sizes or _DEFAULT_SIZES)):
        seeds = range(seed, seed + samples)
        tracked_seeds = track(seeds, f"n = {size}", console=console, transient=True, disable=not console.is_terminal)
        instances = (correlated(size, instance_seed, correlation) for instance_seed in tracked_seeds)
        findings.append(measure_size(size, instances))
    if as_json:
        click.echo(json.dumps([asdict(finding) for finding in findings]))
    else:
        print_table([heading for heading, _ in _COLUMNS.values()], map(_cells, findings))
    if path:
        plot(findings, path)


def _cells(finding: object) -> list[str]:
    return [format(getattr(finding, field), number_format) for field, (_, number_format) in _COLUMNS.items()]
