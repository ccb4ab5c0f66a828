"""Bar charts: the ranks that each side gets, and the spread of a score over stored chains."""

import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from stablerota.base.arrays import NOBODY, Ints
from stablerota.base.report import counted
from stablerota.preferences.instance import Instance
from stablerota.rota import Rota
from stablerota.rota.model.answers import without_answer
from webui.display import in_sentence
from webui.pictures.markup import Picture, figure, not_drawn, tag, text_table

# More bars show more detail, and leave less room for their labels.
_MOST_BARS = 24
# The most steps into which the vertical axis is divided.
_MOST_TICKS = 4
# A chart of ranks goes at least this far, so that it does not show one lone bar.
_LEAST_RANKS_SHOWN = 3
# The width of a chart. This and the sizes below are in pixels.
_WIDTH = 400
# The height of a chart.
_HEIGHT = 200
# The room above the bars, for the title of the vertical axis.
_TOP_MARGIN = 22
# The room below the bars, for their labels and the title of the horizontal axis.
_BOTTOM_MARGIN = 42
# The width to allow for each character of a label.
_LETTER_WIDTH = 7
# A chart with few bars keeps them this narrow.
_WIDEST_BAR = 48
# The share of its slot that a bar fills. The rest is the gap to the next bar.
_BAR_SHARE = 0.85


class _ValueRange(NamedTuple):
    """The values that a histogram covers. `stride` is the step between possible values."""

    low: int
    high: int
    stride: int


class _Bar(NamedTuple):
    start: int  # The lowest value that it counts.
    name: str
    height: int
    is_marked: bool


def rank_pictures(instance: Instance, matchings: ArrayLike) -> tuple[Picture, Picture]:
    """Draw how often each rank occurs in the matchings: first as the left side ranks, then as the right does."""
    pairs = instance.pairs
    matched_pairs = pairs.of(matchings)
    matched_pairs = matched_pairs[matched_pairs != NOBODY]
    answered = ~without_answer(instance)[pairs.person[matched_pairs]]
    people = _peoples_picture(instance, pairs.left_rank[matched_pairs[answered]], int((~answered).sum()))
    if not instance.two_sided:
        return people, not_drawn("One pool has no second side.")
    return people, _places_picture(instance, pairs.right_rank[matched_pairs])


def rota_pictures(rota: Rota) -> list[Picture]:
    """Draw the ranks of a rota's placements, by each period's own lists. Places get a picture too if they rank."""
    instance = rota.instance
    judged = rota.judged
    pictures = [_peoples_picture(instance, judged.counted_ranks, rota.no_answer)]
    if instance.two_sided and instance.places_rank:
        ranks = [judged.pairs_in(index).right_rank[row[row != NOBODY]] for index, row in enumerate(judged.held_pairs)]
        pictures.append(_places_picture(instance, np.concatenate(ranks)))
    return pictures


def spread_picture(
    values: ArrayLike,
    counts: ArrayLike,
    what: str = "Total rank",
    marked: int | None = None,
) -> Picture:
    """Draw a histogram of a score. `counts` says how many chains have each value, and `marked` is one chain's."""
    scores = np.asarray(values, np.int64)
    weights = np.asarray(counts, np.int64)
    chains = int(weights.sum())
    if not chains:
        return not_drawn("No chain is stored yet, so there is no spread to show.")
    low = int(scores.min())
    high = int(scores.max())
    among = f"the {chains:,} stored chains"
    if low == high:
        where = "the one stored chain" if chains == 1 else f"each of {among}"
        return not_drawn(f"{what} is {low:,} in {where}.")
    caption = f"{what} over {among}: from {low:,} to {high:,}. Lower is better."
    if marked is not None:
        caption += f" This chain has {marked:,}."
        low = min(low, marked)
        high = max(high, marked)
    # Scores often move in steps of two or more. Bars that ignored this would show gaps or false peaks.
    stride = math.gcd(*(scores - low).tolist(), high - low, 0 if marked is None else marked - low)
    return _histogram(scores, weights, _ValueRange(low, high, stride), (what, "Chains"), caption, marked)


def _peoples_picture(instance: Instance, ranks: Ints, no_answer: int) -> Picture:
    people = in_sentence(instance.left.label)
    if not instance.two_sided:
        return _rank_picture(ranks, no_answer, people, "partners", "People")
    return _rank_picture(ranks, no_answer, people, in_sentence(instance.right.label))


def _places_picture(instance: Instance, ranks: Ints) -> Picture:
    return _rank_picture(ranks, 0, in_sentence(instance.right.label), in_sentence(instance.left.label))


def _rank_picture(ranks: Ints, no_answer: int, raters: str, rated: str, unit: str = "Pairs") -> Picture:
    """Draw a histogram of ranks. `no_answer` counts the placements that have none, as their rater gave no answer."""
    if not len(ranks) and no_answer:
        return not_drawn(f"The {raters} in these placements gave no answer, so there are no ranks to show.")
    if not len(ranks):
        return not_drawn(f"Nobody is placed, so the {raters} have no ranks to show.")
    caption = (
        f"How the {raters} rank the {rated} they get: {np.mean(ranks == 1):.0%} are first choices, "
        f"the average rank is {ranks.mean():,.1f} and the worst is {ranks.max():,}."
    )
    if no_answer:
        caption += f" That leaves out {counted(no_answer, 'placement')} of {raters} who gave no answer."
    span = _ValueRange(low=1, high=max(int(ranks.max()), _LEAST_RANKS_SHOWN), stride=1)
    return _histogram(ranks, np.ones_like(ranks), span, ("Rank (1 is the first choice)", unit), caption)


def _round_numbers() -> Iterator[int]:
    """Yield 1, 2, 5, 10, 20, 50 and so on."""
    return (digit * 10**power for power in count() for digit in (1, 2, 5))


def _histogram(
    values: Ints,
    weights: Ints,
    span: _ValueRange,
    axes: tuple[str, str],
    caption: str,
    marked: int | None = None,
) -> Picture:
    """Draw weighted values as bars. `axes` has the titles of the horizontal and the vertical axis."""
    low, high, stride = span
    values_per_bar = next(number for number in _round_numbers() if (high - low) // (number * stride) < _MOST_BARS)
    bar_range = values_per_bar * stride
    starts = range(low, high + 1, bar_range)
    heights = np.bincount((values - low) // bar_range, weights, len(starts)).astype(np.int64).tolist()
    bars = []
    for start, height in zip(starts, heights, strict=True):
        name = f"{start:,}" if values_per_bar == 1 else f"{start:,} to {start + bar_range - stride:,}"
        is_marked = marked is not None and start <= marked < start + bar_range
        bars.append(_Bar(start, name, height, is_marked))

    x_title, y_title = axes
    if values_per_bar > 1:
        x_title += f", in steps of {bar_range:,}"
    shapes = _chart_shapes(bars, x_title, y_title, longest_label=f"{high:,}")
    rows = [(bar.name, f"{bar.height:,}") for bar in bars if bar.height]
    return figure(shapes, _WIDTH, _HEIGHT, caption, text_table(axes, rows))


def _chart_shapes(bars: list[_Bar], x_title: str, y_title: str, longest_label: str) -> list[Markup]:
    tallest = max(bar.height for bar in bars)
    tick = next(number for number in _round_numbers() if tallest <= _MOST_TICKS * number)
    axis_top = tick * math.ceil(tallest / tick)
    left = 10 + _LETTER_WIDTH * len(f"{axis_top:,}")
    baseline = _HEIGHT - _BOTTOM_MARGIN
    scale = (baseline - _TOP_MARGIN) / axis_top
    label_width = _LETTER_WIDTH * len(longest_label) + 10
    slot_width = (_WIDTH - left - label_width / 2) / len(bars)
    bar_width = min(slot_width * _BAR_SHARE, _WIDEST_BAR)
    bars_per_label = math.ceil(label_width / slot_width)

    shapes = [
        tag("text", y_title, x=0, y=7, class_="muted"),
        tag("text", x_title, x=(left + _WIDTH) / 2, y=_HEIGHT - 9, class_="muted middle"),
    ]
    for level in range(0, axis_top + 1, tick):
        y = baseline - level * scale
        shapes.append(tag("line", x1=left, x2=_WIDTH, y1=y, y2=y, class_="rule"))
        shapes.append(tag("text", f"{level:,}", x=left - 6, y=y, text_anchor="end", class_="muted"))
    for index, bar in enumerate(bars):
        x = left + (index + 0.5) * slot_width
        # A bar that counts anything is at least one pixel tall.
        pixels = max(bar.height * scale, 1) if bar.height else 0
        top = baseline - pixels
        tooltip = tag("title", f"{bar.name}: {bar.height:,}")
        shapes.append(tag("rect", tooltip, x=x - bar_width / 2, y=top, width=bar_width, height=pixels, class_="bar"))
        if bar.is_marked:
            triangle = f"M{x:.1f} {top - 2:.1f}l-6 -10h12z"
            shapes.append(tag("path", tag("title", "This chain"), d=triangle, class_="pointer"))
        if index % bars_per_label == 0:
            shapes.append(tag("text", f"{bar.start:,}", x=x, y=baseline + 12, class_="middle"))
    return shapes
