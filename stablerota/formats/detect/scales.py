"""Whether numbers are ranks or scores, and the order of ratings that are words."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import islice, permutations
from typing import cast

import numpy as np

from stablerota.base.arrays import Int32s, int32s
from stablerota.base.names import name_key, quoted
from stablerota.base.report import Question, Report, first_few_quoted
from stablerota.errors import InputError
from stablerota.formats.files.numbers import Floats, is_worded_rank, without_noise
from stablerota.formats.files.table import Table
from stablerota.formats.headings import means_nothing, numbers_named, words_of
from stablerota.formats.mapping.model import Scale
from stablerota.formats.options import FILE_OPTIONS
from stablerota.formats.tables.parts import Detail, Preferences
from stablerota.formats.tables.ratings import Ratings

MOST_WORDS = 8
_MOST_ORDERS_OFFERED = 6
# Best first. The last are unacceptable.
_LEVELS = [
    re.compile(words)
    for words in (
        "love|love it|very keen|very high|very interested|very good|strongly prefer|strongly agree|definitely|excellent"
        "|ideal|favou?rite|yes please",
        "yes|y|true|keen|prefer|preferred|like|high|interested|agree|good|want|happy|ja|oui|si",
        "maybe|perhaps|willing|ok|okay|neutral|indifferent|no preference|medium|fair|possible|available|acceptable"
        "|somewhat interested|don t mind|meh|fine|vielleicht|peut etre|quizas",
        "if needed|if need be|if necessary|rather not|prefer not|reluctant|not keen|dislike|low|poor",
        "very low|very poor|strongly dislike|hate|last resort",
        "no|n|false|cannot|can t|never|unavailable|not available|impossible|conflict|nein|non",
    )
]


@dataclass(frozen=True)
class RankPattern:
    """Shares of the raters whose numbers..."""

    strict: float  # ...are 1, 2, 3 in some order.
    skipping: float  # ...are ranks that skip after a tie, as in 1, 1, 3. These include the strict.
    gapless: float  # ...are either that, or ranks that do not skip, as in 1, 1, 2.
    from_one: float  # ...have 1 as their lowest.

    @classmethod
    def of(cls, numbers: Floats, raters: Int32s) -> "RankPattern":
        if not len(numbers) or (numbers % 1 != 0).any():
            return cls(0, 0, 0, 0)
        order = np.lexsort((numbers, raters))
        numbers, raters = numbers[order], raters[order]
        starts = np.flatnonzero(np.diff(raters, prepend=-1))
        positions = np.arange(len(numbers)) - np.repeat(starts, np.diff(starts, append=len(numbers)))
        steps = np.diff(numbers.clip(-1, len(numbers) + 2), prepend=0)
        in_place = numbers == positions + 1
        strict, skipping, dense = (
            np.logical_and.reduceat(np.where(positions == 0, in_place, fits), starts)
            for fits in (in_place, in_place | (steps == 0), steps <= 1)
        )
        return cls(strict.mean(), skipping.mean(), (skipping | dense).mean(), in_place[starts].mean())

    @property
    def is_ranking(self) -> bool:
        return self.strict >= 0.7 or self.skipping >= 0.9 or (self.gapless >= 0.9 and self.strict >= 0.5)


def _lists_of(ratings: Ratings) -> Int32s:
    """A number for the list that each value is in."""
    if ratings.period_of is None:
        return ratings.rater_of
    return int32s(np.unique(ratings.rater_of.astype(np.int64) << 32 | ratings.period_of, return_inverse=True)[1])


def is_ranking(given: Preferences) -> bool:
    """Whether its numbers make proper rankings when read in this direction."""
    if not isinstance(given, Ratings):
        return False
    values, numeric = given.values, given.values.is_number
    return RankPattern.of(values.vocabulary.numbers[values.codes[numeric]], _lists_of(given)[numeric]).is_ranking


def with_scale(ratings: Ratings, min_score: float | None, findings: Report) -> Ratings:
    cells = ratings.values[ratings.rated_of >= 0]
    order = cells.options.get("words")
    if order or not (ratings.mapping.words or cells.is_number.any()):
        words = _ranks_given(order, cells) if order else _ranks_of_words(cells, findings)
        ratings = replace(ratings, mapping=replace(ratings.mapping, words=words))
    if ratings.scale or ratings.mapping.words:
        return ratings
    named = numbers_named(ratings.value_heading), numbers_named(f"{ratings.table.title} {cells.stem}")
    return replace(
        ratings, scale=_settled(ratings.values, _lists_of(ratings), len(ratings.rated), named, min_score, findings)
    )


def priority_with_scale(detail: Detail, people: int, findings: Report) -> Detail:
    values, named = detail.values, (numbers_named(detail.heading), None)
    scale = scale_given(values) or detail.scale
    return replace(
        detail, scale=scale or _settled(values, np.zeros(len(values), np.int32), people, named, None, findings)
    )


def scale_given(table: Table) -> Scale | None:
    return cast("Scale | None", table.options.get("values"))


def _settled(
    cells: Table,
    raters: Int32s,
    most_choices: int,
    named: tuple[str | None, str | None],
    min_score: float | None,
    findings: Report,
) -> Scale | None:
    cells, raters = cells[cells.is_number], raters[cells.is_number]
    numbers = without_noise(cells.vocabulary.numbers[cells.codes])
    if (scale := _scale(cells, numbers, raters, most_choices, *named)) or min_score is not None:
        return scale or "scores"
    meanings = FILE_OPTIONS["values"].values
    choices = {"ranks": meanings["ranks"] + ", and 0 is unacceptable" * (0 in numbers), "scores": meanings["scores"]}
    choices |= {"ranks-from-0": meanings["ranks-from-0"]} if 0 in numbers else {}
    text = f"Are the numbers, from {numbers.min():g} to {numbers.max():g}, ranks or scores?"
    findings.ask(Question(cells.name, "values", text, choices))
    return None


def _scale(
    cells: Table, numbers: Floats, raters: Int32s, most_choices: int, heading: str | None, surroundings: str | None
) -> Scale | None:
    """The `heading` and the `surroundings`, a title or a file name, may speak of "ranks" or of "scores"."""
    if not len(numbers) or cells[:1000].where(is_worded_rank).any():
        return "ranks"
    has_zero, whole = bool((numbers == 0).any()), bool((numbers % 1 == 0).all())
    if heading == "scores" or (heading == "ranks" and not has_zero):
        return "scores" if heading == "scores" else "ranks"
    pattern = RankPattern.of(numbers, raters)
    if pattern.is_ranking:
        return None if surroundings == "scores" else "ranks"
    if "ranks" in (heading, surroundings):
        return "ranks" if whole and not has_zero and pattern.from_one >= 0.9 else None
    if surroundings == "scores" or numbers.min() < 0:
        return "scores"
    if not whole:
        return None if _could_be_averaged_ranks(numbers, raters) else "scores"
    if has_zero:
        positive = numbers > 0
        could_rank = RankPattern.of(numbers[positive], raters[positive]).gapless >= 0.5 and numbers.max() > 1
        return None if could_rank else "scores"
    return "scores" if numbers.max() > most_choices and pattern.from_one < 0.5 else None


def _could_be_averaged_ranks(numbers: Floats, raters: Int32s) -> bool:
    """As in 1.5, 1.5, 3, where each rater's numbers add up to what 1, 2, 3 would."""
    counts = np.bincount(raters)
    return bool((numbers % 0.5 == 0).all() and (np.bincount(raters, numbers) == counts * (counts + 1) / 2).all())


def level_of(word: str) -> int | None:
    """How much liking a word shows, from 0 for the most."""
    plain = words_of(word)
    return next((level for level, pattern in enumerate(_LEVELS) if pattern.fullmatch(plain)), None)


def words_in(cells: Table) -> list[str]:
    """The distinct ratings, in the order in which they first appear."""
    codes, first = np.unique(cells.codes, return_index=True)
    words: dict[str, str] = {}
    for text in map(cells.vocabulary.texts.__getitem__, codes[np.argsort(first)].tolist()):
        if not means_nothing(text):
            words.setdefault(name_key(text), text)
    return list(words.values())


def _ranks_given(order: str, cells: Table) -> Mapping[str, int]:
    if cells.is_number.all() and not cells.options.is_own("words"):
        return {}
    ranks = {name_key(word): rank for rank, word in enumerate(order.split(">"), 1)}
    words = {word: ranks.pop(name_key(word), 0) for word in words_in(cells)}
    if not any(words.values()):
        raise InputError(
            cells.problem_at(f"None of its ratings, {first_few_quoted(list(words))}, is in {quoted(order)}.")
        )
    return words | {word.strip(): ranks[name_key(word)] for word in order.split(">") if name_key(word) in ranks}


def _ranks_of_words(cells: Table, findings: Report) -> Mapping[str, int]:
    words, worst = words_in(cells), len(_LEVELS) - 1
    levels = {word: level for word in words if (level := level_of(word)) is not None}
    known = sorted(levels, key=levels.__getitem__)
    if words and len(set(levels.values())) == len(words):
        return {word: rank * (levels[word] < worst) for rank, word in enumerate(known, 1)}
    # A lone mark could as well cross a name out, and is refused with the first cell that holds it.
    if not 1 < len(words) <= MOST_WORDS:
        return {}
    refused = [word for word in known if levels[word] == worst]
    likely = [word for word in (*known, *(word for word in words if word not in levels)) if word not in refused]
    sound = (
        order for order in permutations(likely) if (own := [levels[w] for w in order if w in levels]) == sorted(own)
    )
    orders = list(islice(sound, _MOST_ORDERS_OFFERED))
    choices = {
        ">".join(kept): ", then ".join(kept) + (f"; unacceptable: {', '.join(rest)}" if rest else "")
        for order in orders
        for kept, rest in ((order, refused), *[(order[:-1], order[-1:])] * (not refused))
    }
    quoted_words = first_few_quoted(words, MOST_WORDS)
    text = f"The ratings are the words {quoted_words}. What is their order, best first? Any can be given."
    findings.ask(Question(cells.name, "words", text, choices))
    return dict.fromkeys(refused, 0) | {word: rank for rank, word in enumerate(likely, 1)}
