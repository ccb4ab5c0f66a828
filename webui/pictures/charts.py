"""Bar charts: the ranks that each side gets, and the spread of a score over stored chains."""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np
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
_WIDTH, _HEIGHT, _TOP, _BOTTOM, _LETTER, _WIDEST_BAR = 400, 200, 22, 42, 7, 48


def rank_pictures(instance: Instance, matchings: ArrayLike) -> tuple[Picture, Picture]:
    """How often each rank is met over all pairs of the matchings, as the left side sees it and as the right does."""
    pairs = instance.pairs
    held = pairs.of(matchings)
    held = held[held != NOBODY]
    answered = ~without_answer(instance)[pairs.person[held]]
    people = _peoples_picture(instance, pairs.left_rank[held[answered]], int((~answered).sum()))
    if not instance.two_sided:
        return people, not_drawn("One pool has no second side.")
    return people, _places_picture(instance, pairs.right_rank[held])


def rota_pictures(rota: Rota) -> list[Picture]:
    """The ranks that a rota's figures count, each period by its own lists. Places have a picture if they rank."""
    instance, judged = rota.instance, rota.judged
    pictures = [_peoples_picture(instance, judged.counted_ranks, rota.no_answer)]
    if instance.two_sided and instance.places_rank:
        ranks = [judged.pairs_in(index).right_rank[row[row != NOBODY]] for index, row in enumerate(judged.held)]
        pictures.append(_places_picture(instance, np.concatenate(ranks)))
    return pictures


def spread_picture(
    values: ArrayLike,
    counts: ArrayLike,
    what: str = "Total rank",
    marked: int | None = None,
) -> Picture:
    """A histogram of a score. `counts` says how many chains have each value; `marked` is one chain's score."""
    scores = np.asarray(values, np.int64)
    weights = np.asarray(counts, np.int64)
    chains = int(weights.sum())
    if not chains:
        return not_drawn("No chain is stored yet, so there is no spread to show.")
    low, high = int(scores.min()), int(scores.max())
    among = f"the {chains:,} stored chains"
    if low == high:
        return not_drawn(f"{what} is {low:,} in {'the one stored chain' if chains == 1 else f'each of {among}'}.")
    caption = f"{what} over {among}: from {low:,} to {high:,}. Lower is better."
    if marked is not None:
        caption += f" This chain has {marked:,}."
        low, high = min(low, marked), max(high, marked)
    # Scores often move in steps of two or more. Bars that ignored this would show gaps or false peaks.
    stride = math.gcd(*(scores - low).tolist(), high - low, 0 if marked is None else marked - low)
    return _histogram(scores, weights, (low, high, stride), (what, "Chains"), caption, marked)


def _peoples_picture(instance: Instance, ranks: Ints, no_answer: int) -> Picture:
    people = in_sentence(instance.left.label)
    if not instance.two_sided:
        return _rank_picture(ranks, no_answer, people, "partners", "People")
    return _rank_picture(ranks, no_answer, people, in_sentence(instance.right.label))


def _places_picture(instance: Instance, ranks: Ints) -> Picture:
    return _rank_picture(ranks, 0, in_sentence(instance.right.label), in_sentence(instance.left.label))


def _rank_picture(ranks: Ints, no_answer: int, raters: str, rated: str, unit: str = "Pairs") -> Picture:
    """`no_answer` is the number of placements that have no rank because their rater gave no answer."""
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
    span = (1, max(int(ranks.max()), 3), 1)
    return _histogram(ranks, np.ones_like(ranks), span, ("Rank (1 is the first choice)", unit), caption)


def _round_numbers() -> Iterator[int]:
    return (digit * 10**power for power in count() for digit in (1, 2, 5))


def _histogram(
    values: Ints,
    weights: Ints,
    span: tuple[int, int, int],
    axes: tuple[str, str],
    caption: str,
    marked: int | None = None,
) -> Picture:
    """`span` is the lowest value, the highest, and the step between possible values."""
    low, high, stride = span
    size = stride * next(size for size in _round_numbers() if (high - low) // (size * stride) < _MOST_BARS)
    starts = range(low, high + 1, size)
    heights = np.bincount((values - low) // size, weights, len(starts)).astype(np.int64).tolist()
    names = [f"{start:,}" if size == stride else f"{start:,} to {start + size - stride:,}" for start in starts]

    tick = next(tick for tick in _round_numbers() if max(heights) <= 4 * tick)
    top = tick * math.ceil(max(heights) / tick)
    left, floor = 10 + _LETTER * len(f"{top:,}"), _HEIGHT - _BOTTOM
    label_width = _LETTER * len(f"{high:,}") + 10
    slot = (_WIDTH - left - label_width / 2) / len(starts)
    bar, scale = min(slot * 0.85, _WIDEST_BAR), (floor - _TOP) / top

    axis = axes[0] if size == stride else f"{axes[0]}, in steps of {size:,}"
    shapes = [
        tag("text", axes[1], x=0, y=7, class_="muted"),
        tag("text", axis, x=(left + _WIDTH) / 2, y=_HEIGHT - 9, class_="muted middle"),
    ]
    for level in range(0, top + 1, tick):
        y = floor - level * scale
        shapes.append(tag("line", x1=left, x2=_WIDTH, y1=y, y2=y, class_="rule"))
        shapes.append(tag("text", f"{level:,}", x=left - 6, y=y, text_anchor="end", class_="muted"))
    for number, (start, name, height) in enumerate(zip(starts, names, heights, strict=True)):
        x = left + (number + 0.5) * slot
        tall = max(height * scale, 1) if height else 0
        shapes.append(
            tag(
                "rect",
                tag("title", f"{name}: {height:,}"),
                x=x - bar / 2,
                y=floor - tall,
                width=bar,
                height=tall,
                class_="bar",
            )
        )
        if marked is not None and start <= marked < start + size:
            tip = tag("title", "This chain")
            shapes.append(tag("path", tip, d=f"M{x:.1f} {floor - tall - 2:.1f}l-6 -10h12z", class_="pointer"))
        if number % math.ceil(label_width / slot) == 0:
            shapes.append(tag("text", f"{start:,}", x=x, y=floor + 12, class_="middle"))
    rows = ((name, f"{height:,}") for name, height in zip(names, heights, strict=True) if height)
    return figure(shapes, _WIDTH, _HEIGHT, caption, text_table(axes, rows))
