"""Which columns of a grid hold ratings, in numbers or in words."""

import re
from collections import Counter

import numpy as np

from stablerota.base.names import NameIndex, name_key, quoted
from stablerota.base.report import first_few_quoted
from stablerota.formats.detect.choices import one_or_by_period
from stablerota.formats.detect.profile import Profile
from stablerota.formats.detect.scales import MOST_WORDS, RankPattern, level_of
from stablerota.formats.files.numbers import is_worded_rank
from stablerota.formats.headings import Hint, hint_of, is_never_a_name, names_a_trait, option_in, question_in
from stablerota.formats.mapping.model import Column, Role


def asked_columns(profile: Profile, free: list[int], is_form: bool) -> list[int]:
    """Those of a form's grid question, headed "Question [name]"."""
    asked = [
        c for c in free if option_in(profile.heading(c)) and name_key(profile.heading(c)) not in profile.others.below
    ]
    return asked if is_form or len(asked) == len(free) or len(asked) > 1 else []


def ratings_among(profile: Profile, free: list[int], asked: list[int]) -> list[Column]:
    """Empty if the table is no grid."""
    numbers = _without_strangers(profile, [c for c in asked or free if _is_rated(profile, c, bool(asked))], bool(asked))
    if not _is_grid(profile, numbers, sorted(set(free) - set(numbers))):
        numbers = _rated_in_words(profile, asked or free) or numbers * (profile.body.options.get("shape") == "grid")
    elif not any(profile.numeric[number] for number in numbers):
        numbers = sorted({*numbers, *_rated_in_words(profile, asked or free)})
    elif not asked:
        numbers = _as_rankings(profile, numbers, free)
    columns = [
        Column(n, Role.RATING, profile.heading(n), option_in(profile.heading(n)) or "" if asked else "")
        for n in numbers
    ]
    # Numbers past the headings are ratings that lost their name, and are refused as such.
    strays = [
        c for c in profile.columns if numbers and c > numbers[0] and not profile.heading(c) and profile.numeric[c]
    ]
    columns += [Column(number, Role.RATING) for number in strays]
    questions: dict[str, list[Column]] = {}
    for column in columns if asked else ():
        questions.setdefault(question_in(column.heading), []).append(column)
    if len(questions) > 1 and len({column.of for column in columns}) < len(columns):
        return one_or_by_period(profile, questions)
    if len(questions) > 1:
        message = (
            f"Read the questions {first_few_quoted(list(questions))} as one, like {quoted(next(iter(questions)))}."
        )
        profile.findings.note(message, profile.body.name)
    return columns


def _without_strangers(profile: Profile, columns: list[int], asked: bool) -> list[int]:
    """Beside columns under known names, one under another heading is a detail if its words or its numbers say so."""
    names = {c: option_in(profile.heading(c)) or "" if asked else profile.heading(c) for c in columns}
    known = [column for column in columns if name_key(names[column]) in profile.others.below]
    if len(known) < max(2, len(columns) / 2) or len(known) == len(columns):
        return columns
    cells, index = profile.body.in_columns(known), NameIndex([names[column] for column in known], "")
    usual = cells.vocabulary.numbers[cells.codes[cells.is_number]]
    questions = {question_in(profile.heading(column)) for column in known}

    def is_detail(column: int) -> bool:
        own = cells.vocabulary.numbers[profile.filled.column(column).codes]
        if asked:
            return question_in(profile.heading(column)) not in questions
        if index.nearest(names[column]) or _is_numbered_name(names[column]):
            return False
        is_far = len(own) and len(usual) and (own > 2 * abs(usual).max() + 1).mean() > 0.5
        return bool(is_far or profile.hints[column] or names_a_trait(names[column]))

    return [column for column in columns if column in known or not is_detail(column)]


def _as_rankings(profile: Profile, columns: list[int], free: list[int]) -> list[int]:
    """With a column between these, or without the first or the last, if only then do the rows count 1, 2, 3."""
    sample = profile.filled.top(200)
    sample = sample[sample.is_number]

    def ranked_share(own: list[int]) -> float:
        cells = sample.in_columns(own)
        return RankPattern.of(cells.vocabulary.numbers[cells.codes], cells.rows).strict

    strangers = [c for c in (columns[0], columns[-1]) if name_key(profile.heading(c)) not in profile.others.below]
    ways = [[c for c in free if c in columns or (columns[0] < c < columns[-1] and profile.numeric[c] == 1)]]
    ways += [[c for c in columns if c != end] for end in strangers if len(columns) > 2 < len(sample.row_numbers)]
    return next(
        (way for way in ways if way != columns and ranked_share(way) > 0.9 and ranked_share(columns) < 0.5), columns
    )


def _rated_in_words(profile: Profile, free: list[int]) -> list[int]:
    """Columns that share a few words. Unlike choices, these come again within a row, or are words of liking."""
    columns = [
        c
        for c in free
        if (profile.hints[c] in (None, Hint.NAME) or _is_numbered_name(profile.heading(c))) and profile.size(c)
        if not profile.numeric[c] and profile.known[c] < 0.5
    ]
    rest = set(profile.columns[1:]) - set(columns)
    if any(profile.size(c) and profile.hints[c] is Hint.CHOICE for c in rest):
        return []
    sample = profile.filled.top(200)
    keys = {column: sample.column(column).name_keys() for column in columns}
    uses = Counter(key for own in keys.values() if len(own) <= MOST_WORDS for key in own)
    words = {key for key in uses if uses[key] > 1 or level_of(key) is not None}
    columns = [c for c in columns if keys[c] and len(keys[c] & words) * 2 >= len(keys[c])]
    cells = sample.in_columns(columns)
    if (
        len(columns) < 2
        or len(cells.name_keys()) > MOST_WORDS
        or any(profile.known[c] >= 0.5 for c in rest & set(free))
    ):
        return []
    pairs = np.sort(cells.rows.astype(np.int64) << 32 | cells.identities())
    repeating = len(np.unique(pairs[1:][np.diff(pairs) == 0] >> 32))
    is_liking = sum(level_of(word) is not None for word in words) * 2 > len(words)
    return columns if is_liking or repeating * 3 > len(cells.row_numbers) else []


def _is_rated(profile: Profile, column: int, asked: bool) -> bool:
    heading = profile.headings[column]
    if name_key((option_in(heading) if asked else None) or heading) in profile.others.below:
        return True
    if is_never_a_name(heading) or (is_worded_rank(heading) and not heading[0].isdigit()):
        return False
    if profile.hints[column] is Hint.MINIMUM and profile.hinted(Hint.CAPACITY):
        return False
    return not profile.size(column) or profile.numeric[column] > 0 or asked


def _is_grid(profile: Profile, columns: list[int], rest: list[int]) -> bool:
    filled = [column for column in columns if profile.size(column)]
    headings = [option_in(profile.headings[column]) or profile.headings[column] for column in columns]
    known = sum(name_key(heading) in profile.others.anywhere for heading in headings)
    in_bodies = sum(name_key(heading) in profile.others.below for heading in headings)
    if not filled or np.mean([profile.numeric[column] for column in filled]) < 0.6:
        # Ticks or words under known names are a grid too.
        return in_bodies > 1 and not any(profile.known[c] and not profile.numeric[c] for c in profile.columns[1:])
    if not in_bodies and any(profile.known[c] >= 0.5 and not profile.numeric[c] and profile.size(c) for c in rest):
        # The numbers are a detail beside lists of names.
        return known > 1
    # Headings such as "Choice 2" stand over names that are numbers; "Ward 2" may be a name itself.
    hints = Counter(
        hint_of(h) for h in headings if name_key(h) not in profile.others.below and not _is_numbered_name(h)
    )
    if sum(count for hint, count in hints.items() if hint not in (None, Hint.NAME)) * 2 > len(headings):
        return False
    return len(columns) > 1 or in_bodies > 0


def _is_numbered_name(heading: str) -> bool:
    return (
        hint_of(heading) is Hint.CHOICE and not is_worded_rank(heading) and not re.search("choice|pref", heading, re.I)
    )
