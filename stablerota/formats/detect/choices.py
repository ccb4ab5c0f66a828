"""Which columns hold choices, in what order, and whether they are one ranking or several."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

from stablerota.base.names import NameIndex, name_key, quoted
from stablerota.base.report import first_few_quoted
from stablerota.errors import InputError
from stablerota.formats.detect.profile import Profile
from stablerota.formats.files.numbers import CHOICE_WORDS, is_worded_rank, ordinal_in
from stablerota.formats.headings import (
    ASIDE,
    NUMBERED_PERIOD,
    Hint,
    means_everyone,
    names_a_period,
    option_in,
    words_of,
)
from stablerota.formats.mapping.model import Column, Role
from stablerota.formats.periods.spreading import number_periods
from stablerota.formats.tables.lists import IN_ORDER

_EMAIL = re.compile(r"[^\s@]+@[^\s@]+")
_LIST_HINTS = (Hint.CHOICE, Hint.RANK, Hint.PRIORITY)
_SENTENCE_WORDS = 4


def choices_among(profile: Profile, free: list[int]) -> list[Column]:
    numbers = _without_nameless(profile, _choice_columns(profile, free))
    if not numbers:
        return []
    _doubt_other_names(profile, numbers, sorted(set(free) - set(numbers)))
    columns = [Column(number, Role.CHOICE, profile.heading(number)) for number in numbers]
    rankings = _separate_rankings(profile, columns)
    if len(rankings) == 1:
        return ranked(columns)
    return one_or_by_period(profile, {title: ranked(own, _rank_within) for title, own in rankings.items()})


def rank_in(heading: str) -> int | None:
    return ordinal_in(option_in(heading) or heading)


def _rank_within(heading: str) -> int | None:
    return rank_in(NUMBERED_PERIOD.sub("", heading))


def ranked(columns: Sequence[Column], rank_of: Callable[[str], int | None] = rank_in) -> list[Column]:
    """With the ranks that their headings give, if each gives one of its own."""
    ordinals = [ordinal for column in columns if (ordinal := rank_of(column.heading)) is not None]
    if not len(set(ordinals)) == len(columns) > 1:
        return list(columns)
    ranks = {ordinal: rank for rank, ordinal in enumerate(sorted(ordinals), 1)}
    return [replace(column, rank=ranks[ordinal]) for column, ordinal in zip(columns, ordinals, strict=True)]


def _separate_rankings(profile: Profile, columns: list[Column]) -> dict[str, list[Column]]:
    """The columns of each question, by its title. There are several where the numbering starts again."""
    whole = profile.body.column_shares(profile.body.where(IN_ORDER.search))
    ordinals = [_rank_within(column.heading) for column in columns]
    if all(c.heading and whole.get(c.number, 0) > 0.5 for c in columns) and not any(ordinals):
        return {column.heading: [column] for column in columns}
    if None in ordinals or len(set(ordinals)) == len(ordinals):
        return {"": columns}
    rankings: dict[str, list[Column]] = {}
    for column in columns:
        rankings.setdefault(_title(column.heading), []).append(column)
    if all(len({_rank_within(column.heading) for column in own}) == len(own) for own in rankings.values()):
        return rankings
    starts = [at for at, ordinal in enumerate(ordinals) if not at or (ordinal or 0) < (ordinals[at - 1] or 0)]
    return {f"Ranking {n}": columns[start:end] for n, (start, end) in enumerate(pairwise([*starts, len(columns)]), 1)}


def _title(heading: str) -> str:
    """
    >>> _title("Morning_2"), _title("Week 3: second choice"), _title("Sports [1st choice]")
    ('Morning', 'Week 3', 'Sports')
    """
    if period := NUMBERED_PERIOD.search(heading):
        return period[0]
    words = re.findall(r"[^\W\d_]+|\d+(?:st|nd|rd|th)?", heading)
    kept = [w for w in words if not (w.isdecimal() or is_worded_rank(w) or re.fullmatch(CHOICE_WORDS, w.lower()))]
    return " ".join(kept) or "Choices"


def one_or_by_period(profile: Profile, rankings: dict[str, list[Column]]) -> list[Column]:
    """Of several rankings, the one that is wanted; or all, each for a period."""
    wanted, titles = profile.body.options.get("ranking"), list(rankings)
    if wanted is None:
        first, *later = (
            {name_key(column.of) for column in own if column.of}
            or profile.filled.in_columns(c.number for c in own).name_keys()
            for own in rankings.values()
        )
        are_alike = len(rankings[titles[0]]) == 1 or not any(map(first.isdisjoint, later))
        wanted = "periods" if are_alike and all(map(names_a_period, titles)) else None
    if wanted is None:
        choices = {title: f"read only {quoted(title)}" for title in titles} | {
            "periods": "read each as the lists of a period"
        }
        profile.ask(
            "ranking", f"This holds {len(titles)} rankings: {first_few_quoted(titles)}. Which is to be read?", choices
        )
        return rankings[titles[0]]
    if wanted == "periods":
        numbers, names = number_periods(titles)
        profile.findings.note(
            f"Read its rankings as lists by period, in the order {first_few_quoted(names, 12)}.", profile.body.name
        )
        return [replace(c, period=number) for number, own in zip(numbers, rankings.values(), strict=True) for c in own]
    if (found := NameIndex(titles, "").find(wanted)) is None:
        raise InputError(
            profile.body.problem_at(f"There is no ranking {quoted(wanted)}. There are: {first_few_quoted(titles, 12)}.")
        )
    return rankings[titles[found]]


def _without_nameless(profile: Profile, columns: list[int]) -> list[int]:
    """Beside columns of known names, a well filled one that names nobody holds something else, such as reasons."""
    named = [column for column in columns if profile.known[column] >= 0.5]
    nameless = [c for c in columns if not profile.known[c] and c not in profile.given_as(Role.CHOICE)]
    if not (named and nameless):
        return columns
    names, rows, left_out = NameIndex(sorted(profile.others.below)[:2000], ""), len(profile.body.row_numbers), set()
    for column in nameless[:100]:
        cells = profile.filled.column(column)
        texts = list(dict.fromkeys(cells[:20]))
        is_prose = sum(len(text.split()) >= _SENTENCE_WORDS for text in texts) * 2 > len(texts)
        is_odd = len(cells) > max(1, rows / 2) and not (is_worded_rank(profile.heading(column)) and len(texts) == 1)
        if (is_prose or is_odd) and not any(means_everyone(text) or names.nearest(text) for text in texts[:5]):
            left_out.add(column)
            if not is_prose and (profile.hints[column] is Hint.CHOICE or not profile.header):
                message = f"Nothing in {profile.describe(column)} is a name in the other tables, so it was left out."
                profile.findings.warn(cells.problem_at(message))
    return [column for column in columns if column not in left_out]


def _doubt_other_names(profile: Profile, chosen: list[int], rest: list[int]) -> None:
    """Names right after the choices may be one more choice. Elsewhere they are a detail, such as a home ward."""
    for column in rest:
        if (
            profile.known[column] < 0.5
            or profile.numeric[column] >= 0.5
            or profile.hints[column] in (Hint.EXTRA, Hint.TRAIT)
        ):
            continue
        if column > min(chosen) and column - 1 in chosen and not profile.body.options.get("choice_column"):
            choices = {str(column): "it holds the next choice", "none": "it holds something else"}
            profile.ask("choice_column", f"Does {profile.describe(column)} hold choices?", choices)
        else:
            message = f"The names in {profile.describe(column)} were not read as choices."
            profile.findings.warn(profile.body.problem_at(message))


def _choice_columns(profile: Profile, free: list[int]) -> list[int]:
    if not profile.header:
        return _unheaded_choices(profile, free)
    any_known = any(profile.known[column] for column in free)

    def holds_names(column: int) -> bool:
        return profile.known[column] >= 0.5 and (profile.numeric[column] < 1 or profile.hints[column] is None)

    def is_headed_as_choice(column: int) -> bool:
        heading, hint = profile.heading(column), profile.hints[column]
        if hint is not Hint.CHOICE and profile.numeric[column] > 0.5:
            return heading.isdecimal()
        if hint is Hint.CHOICE and len(words_of(option_in(heading) or heading).split()) <= 3 and ordinal_in(heading):
            return True
        return (hint in _LIST_HINTS or heading.isdecimal()) and (profile.known[column] > 0 or not any_known)

    chosen = set(filter(is_headed_as_choice, free)) or set(filter(holds_names, free))
    numbered = [column for column in chosen if rank_in(profile.heading(column)) is not None]
    if len(numbered) > 1 and not any_known:
        # "Company preference", beside "Pref 1" and "Pref 2", is another question if it shares no answer with them.
        usual = profile.filled.in_columns(numbered).name_keys()
        answers = {column: profile.filled.column(column) for column in chosen.difference(numbered)}
        chosen -= {
            c for c, own in answers.items() if len(own) > 2 and c > max(numbered) and usual.isdisjoint(own.name_keys())
        }
    # "Which ward would you most like?" comes before "And your second choice?".
    before = min(chosen, default=0) - 1
    if before in free and holds_names(before) and ordinal_in(profile.heading(before + 1)) == 2:
        chosen.add(before)
    if not chosen and not profile.others:
        texts = {
            column for column in free if profile.hints[column] in (None, Hint.NAME) and not profile.numeric[column]
        }
        rankings = profile.body.column_shares(profile.body.where(IN_ORDER.search))
        chosen = {column for column in texts if rankings.get(column, 0) > 0.5} or texts
    chosen = {column for column in chosen if profile.hints[column] not in ASIDE} or chosen
    chosen |= set(free).intersection(profile.given_as(Role.CHOICE))
    stems = {re.sub(r"\d+", "", profile.headings[column]) for column in chosen if column in profile.headings}
    for previous, column in pairwise([0, *free]):
        # A list may run on past its headings.
        runs_on = column not in profile.headings and (previous in chosen or holds_names(column))
        if runs_on or re.sub(r"\d+", "", profile.headings.get(column, "\n")) in stems:
            chosen.add(column)
    return sorted(chosen)


def _unheaded_choices(profile: Profile, free: list[int]) -> list[int]:
    emails = profile.body.column_shares(profile.body.where(_EMAIL.fullmatch))
    free = [column for column in free if profile.known[column] or emails[column] < 0.5]
    first_known = next((index for index, column in enumerate(free) if profile.known[column]), 0)
    return free[first_known:] if len(profile.body.row_numbers) > 2 else free
