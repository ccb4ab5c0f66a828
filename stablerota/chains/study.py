"""An experiment on how many matchings and chains random instances have, to compare with the paper of Ganesh et al."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from stablerota.chains.counting import count_chains
from stablerota.chains.lattice import matching_space
from stablerota.chains.space import ChainSpace, chain_space
from stablerota.errors import InputError, TooLargeError
from stablerota.matchings.market import Market
from stablerota.preferences.instance import Instance


@dataclass(frozen=True)
class SizeStatistics:
    """Exact counts over a sample of instances of one size."""

    size: int
    samples: int
    mean_length: float
    most_length: int
    mean_stable_matchings: float
    mean_chains: float
    most_chains: int
    n_ln_n: float  # The order of growth of the expected number of stable matchings.
    chain_bound: float  # (n / ln n)^(ln n), which the paper says the number of chains rarely exceeds.


def measure_size(size: int, instances: Iterable[Instance]) -> SizeStatistics:
    """Count the stable matchings and the longest chains of some instances, which all have `size` people a side."""
    lengths = []
    matching_counts = []
    chain_counts = []
    for market in map(Market, instances):
        space = chain_space(market)
        lengths.append(space.length)
        chain_counts.append(_exact_count(space))
        matching_counts.append(_exact_count(matching_space(market)))
    log_size = math.log(size)
    return SizeStatistics(
        size=size,
        samples=len(lengths),
        mean_length=fmean(lengths),
        most_length=max(lengths),
        mean_stable_matchings=fmean(matching_counts),
        mean_chains=fmean(chain_counts),
        most_chains=max(chain_counts),
        n_ln_n=size * log_size,
        chain_bound=(size / log_size) ** log_size,
    )


def _exact_count(space: ChainSpace) -> int:
    exact = count_chains(space).exact
    if exact is None:
        raise TooLargeError("An instance of this size could not be counted within the budget. Try smaller sizes.")
    return exact


def plot(statistics: Sequence[SizeStatistics], path: Path) -> None:
    """Draw the statistics against size, in the format that the path's ending names."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 4.2), layout="constrained")
    # Each panel's title, and the field and the label of each of its lines.
    panels = {
        "Disjoint stable matchings (K)": {"mean_length": "mean", "most_length": "most"},
        "Stable matchings": {"mean_stable_matchings": "mean", "n_ln_n": "n ln n"},
        "Longest chains": {"mean_chains": "mean", "most_chains": "most", "chain_bound": "(n / ln n)^(ln n)"},
    }
    sizes = [row.size for row in statistics]
    for axes, (title, lines) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        for field, label in lines.items():
            is_formula = field in ("n_ln_n", "chain_bound")
            values = [getattr(row, field) for row in statistics]
            axes.plot(sizes, values, "--" if is_formula else "o-", label=label)
        axes.set(title=title, xlabel="n, people a side", xscale="log")
        if "mean_length" in lines:
            axes.set(ylim=(0, None))
        else:
            axes.set(yscale="log")
        axes.legend()
    try:
        figure.savefig(path)
    except (OSError, ValueError) as error:
        raise InputError(f"The plot could not be written to {path}: {error}") from error
