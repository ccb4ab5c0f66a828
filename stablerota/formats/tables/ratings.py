"""Preferences given as a number or a word for each pair, whether in a grid or in a long table."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from stablerota.base.arrays import Bools, Int32s, int32s
from stablerota.base.names import NameIndex, name_key, quoted
from stablerota.base.report import Question, Report, first_few_quoted
from stablerota.formats.files.numbers import RELATIVE_NOISE, Floats, decimal_mark, parse_number, without_noise
from stablerota.formats.files.table import Table
from stablerota.formats.headings import means_nothing
from stablerota.formats.mapping.model import Scale
from stablerota.formats.options import FILE_OPTIONS
from stablerota.formats.tables.members import first_of_each
from stablerota.formats.tables.parts import UNKNOWN, Entries, Preferences, look_up

# A message names at most this many of the words that are ratings.
_MOST_WORDS_SHOWN = 8


@dataclass(frozen=True, eq=False, kw_only=True)
class Ratings(Preferences):
    """Preferences as ratings: `members[rater_of[i]]` gives `values[i]` to `rated[rated_of[i]]`.

    A negative `rated_of[i]` is a `stand_in` for everyone else.
    """

    rated: Table
    rater_of: Int32s
    rated_of: Int32s
    period_of: Int32s | None
    values: Table
    scale: Scale | None
    value_heading: str
    # These words say where the members' names are, and where the names of the rated are. They go into a note.
    whereabouts: tuple[str, str]

    def turned(self) -> "Ratings":
        """The same numbers as the preferences of those who were rated."""
        named = self.rated_of >= 0
        return replace(
            self,
            direction="columns" if self.direction == "rows" else "rows",
            members=self.rated,
            rated=self.members,
            member_heading=self.rated_heading,
            rated_heading=self.member_heading,
            details=self.rated_details,
            rated_details=self.details,
            rater_of=self.rated_of[named],
            rated_of=self.rater_of[named],
            period_of=None if self.period_of is None else self.period_of[named],
            values=self.values[named],
            whereabouts=self.whereabouts[::-1],
        )

    def rated_names(self) -> list[str]:
        return self.rated.names()

    def entries(self, label: str, others: NameIndex, min_score: float | None, report: Report) -> Entries:
        named = self.rated_of >= 0
        used = np.bincount(self.rated_of[named], minlength=len(self.rated)) > 0
        numbers = look_up(self.rated, self._index_of_rated(others), report, used)
        choices = self.rated_of.copy()
        choices[named] = numbers[self.rated_of[named]]
        # A stand-in for everyone else is always acceptable, and comes last.
        keys = np.full(len(named), np.inf)
        acceptable = ~named
        keys[named], acceptable[named], how = order_keys(
            self.values[named], self.scale, self.mapping.words, min_score, report
        )
        layout = "a grid" if self.shape == "grid" else "a long table"
        raters_are_in, rated_are_in = self.whereabouts
        direction = f"by the {label} in {raters_are_in} to the {others.label} in {rated_are_in}"
        report.note(f"Read as {layout} of {how}, given {direction}.", self.name)
        entries = Entries(self.rater_of, int32s(choices), keys, self.values, self.period_of)
        return entries[acceptable & (choices != UNKNOWN)]

    def refusals(self, others: NameIndex) -> tuple[Int32s, Int32s]:
        """Return the pairs whose cell has a word that makes them unacceptable, such as "Cannot"."""
        refusing = {name_key(word) for word, rank in self.mapping.words.items() if not rank}
        if not refusing:
            return super().refusals(others)
        cells = self.values.where(lambda text: name_key(text) in refusing) & (self.rated_of >= 0)
        # `entries` has reported the unknown names already.
        refused = look_up(self.rated, self._index_of_rated(others), Report())[self.rated_of[cells]]
        is_known = refused != UNKNOWN
        return self.rater_of[cells][is_known], refused[is_known]

    def _index_of_rated(self, others: NameIndex) -> NameIndex:
        # The columns of a grid without headings are numbered from 1.
        has_names = self.shape == "long" or bool(self.table.header)
        return self.index_of(others, None if has_names else 1)


def order_keys(
    cells: Table, scale: Scale | None, words: Mapping[str, int], min_score: float | None, report: Report
) -> tuple[Floats, Bools, str]:
    """Turn ratings into sort keys, of which lower is better.

    Return each cell's key, whether each cell is acceptable, and a phrase for a note on how the ratings were read.
    `scale` is None only if the user is being asked what the numbers mean.
    """
    if words:
        return _ranks_of_words(cells, words, report)
    numbers = _numbers(cells, report)
    is_number = ~np.isnan(numbers)
    numbers[is_number] = without_noise(numbers[is_number])
    if scale == "scores":
        floor = -np.inf if min_score is None else min_score - RELATIVE_NOISE * abs(min_score)
        limit = "every score is acceptable" if min_score is None else f"those below {min_score:g} are unacceptable"
        return -numbers, numbers >= floor, f"scores (higher is better, and {limit})"
    if scale is not None:
        report.refuse_all(
            *cells.problems(numbers < 0, lambda cell: f"A rank cannot be negative, as {cells.text(cell)} is.")
        )
    if scale == "ranks-from-0":
        return numbers, is_number, "ranks (0 is best)"
    how = "ranks (1 is best, and 0 is unacceptable)" if 0 in numbers else "ranks (1 is best)"
    return numbers, numbers > 0, how


def _ranks_of_words(cells: Table, words: Mapping[str, int], report: Report) -> tuple[Floats, Bools, str]:
    """Do the work of `order_keys` for ratings in words. `words` has the rank of each, where 0 is unacceptable."""
    rank_by_key = {name_key(word): rank for word, rank in words.items()}
    texts = cells.vocabulary.texts
    rank_by_code = np.zeros(len(texts))
    for code in cells.distinct_codes():
        default = 0 if means_nothing(texts[code]) else np.nan
        rank_by_code[code] = rank_by_key.get(name_key(texts[code]), default)
    keys = rank_by_code[cells.codes]
    in_order = sorted(words, key=words.__getitem__)
    message = f"is not one of the ratings {first_few_quoted(in_order, _MOST_WORDS_SHOWN)}."
    report.refuse_all(*cells.problems(np.isnan(keys), lambda cell: f"{quoted(cells.text(cell))} {message}"))

    ties = [[word for word in in_order if words[word] == rank] for rank in sorted(set(words.values()) - {0})]
    how = ", then ".join(" or ".join(map(quoted, tie)) for tie in ties)
    if unacceptable := [word for word in in_order if not words[word]]:
        how += f"; unacceptable: {first_few_quoted(unacceptable, _MOST_WORDS_SHOWN)}"
    return keys, keys > 0, f"words ({how})"


def decimal_numbers(cells: Table, report: Report) -> Floats:
    """Each cell as a number or NaN, by the decimal mark that the cells show."""
    vocabulary = cells.vocabulary
    number_texts = (vocabulary.texts[code] for code in cells.distinct_codes() if vocabulary.is_number[code])
    evident_mark, doubtful = decimal_mark(number_texts)
    mark = cells.options.get("decimal") or evident_mark
    by_code = vocabulary.numbers
    # "1.234" is in doubt only in a file with semicolons, which suggest a country that writes decimal commas.
    if doubtful and mark is None and ("," in doubtful or cells.delimiter == ";"):
        question = f"Does {quoted(doubtful)} have a decimal point or a decimal comma?"
        report.ask(Question(cells.name, "decimal", question, FILE_OPTIONS["decimal"].values))
    if doubtful and mark == "comma":
        by_code = np.array([parse_number(text, mark) for text in vocabulary.texts])
    return by_code[cells.codes]


def _numbers(cells: Table, report: Report) -> Floats:
    """Return each cell as a number or NaN, and report the cells that are neither numbers nor words for nothing."""
    texts = cells[~cells.is_number]
    means_empty = texts.where(means_nothing)
    refused = ~means_empty
    message = "{} is not a rank or a score. Leave the cell empty if the pair is unacceptable."
    if len(texts) == len(cells):
        # With no number at all, the words are probably the ratings, so each is reported only once.
        message += " If it marks those who are acceptable, give it as the order of words (--words)."
        refused &= first_of_each(texts.identities())
    report.refuse_all(*texts.problems(refused, lambda cell: message.format(quoted(texts.text(cell)))))
    if blanks := texts[means_empty]:
        report.note(f"Read {quoted(blanks.text(0))} as an empty cell.", cells.name)
    return decimal_numbers(cells, report)
