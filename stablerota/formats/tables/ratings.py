"""Preferences given as a number or a word for each pair, whether in a grid or in a long table."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from stablerota.base.arrays import Bools, Int32s, int32s
from stablerota.base.names import NameIndex, name_key, quoted
from stablerota.base.report import Question, Report, some
from stablerota.formats.files.numbers import Floats, decimal_mark, parse_number, without_noise
from stablerota.formats.files.table import Table
from stablerota.formats.headings import means_nothing
from stablerota.formats.mapping.model import Scale
from stablerota.formats.options import CHOICES
from stablerota.formats.tables.members import first_of_each
from stablerota.formats.tables.parts import Entries, Preferences, look_up


@dataclass(frozen=True, eq=False, kw_only=True)
class Ratings(Preferences):
    """`members[rater_of[i]]` gives `values[i]` to `rated[rated_of[i]]`, or to a negative stand-in."""

    rated: Table
    rater_of: Int32s
    rated_of: Int32s
    period_of: Int32s | None
    values: Table
    scale: Scale | None
    value_heading: str
    # For the note: where the members' names are, and where the names of those they rate are.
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
        choices, keys, kept = self.rated_of.copy(), np.full(len(named), np.inf), ~named
        choices[named] = numbers[self.rated_of[named]]
        keys[named], kept[named], how = order_keys(
            self.values[named], self.scale, self.mapping.words, min_score, report
        )
        report.note(
            f"Read as {'a grid' if self.shape == 'grid' else 'a long table'} of {how}, given by "
            f"the {label} in {self.whereabouts[0]} to the {others.label} in {self.whereabouts[1]}.",
            self.name,
        )
        return Entries(self.rater_of, int32s(choices), keys, self.values, self.period_of)[kept & (choices != -1)]

    def refusals(self, others: NameIndex) -> tuple[Int32s, Int32s]:
        """The cells with a word that makes the pair unacceptable, such as "Cannot"."""
        refusing = {name_key(word) for word, rank in self.mapping.words.items() if not rank}
        if not refusing:
            return super().refusals(others)
        cells = self.values.where(lambda text: name_key(text) in refusing) & (self.rated_of >= 0)
        # `entries` has reported the unknown names already.
        refused = look_up(self.rated, self._index_of_rated(others), Report())[self.rated_of[cells]]
        return self.rater_of[cells][refused >= 0], refused[refused >= 0]

    def _index_of_rated(self, others: NameIndex) -> NameIndex:
        has_names = self.shape == "long" or bool(self.table.header)
        return self.index_of(others, None if has_names else 1)


def order_keys(
    cells: Table, scale: Scale | None, words: Mapping[str, int], min_score: float | None, report: Report
) -> tuple[Floats, Bools, str]:
    """For each cell a key, lower being better, and whether it is acceptable; and the reading in words.

    The `scale` is None only while it is being asked for.
    """
    if words:
        return _ranks_of_words(cells, words, report)
    numbers = _numbers(cells, report)
    given = ~np.isnan(numbers)
    numbers[given] = without_noise(numbers[given])
    if scale == "scores":
        floor = -np.inf if min_score is None else min_score - 1e-9 * abs(min_score)
        limit = "every score is acceptable" if min_score is None else f"those below {min_score:g} are unacceptable"
        return -numbers, numbers >= floor, f"scores (higher is better, and {limit})"
    if scale is not None:
        report.refuse_all(*cells.problems(numbers < 0, lambda c: f"A rank cannot be negative, as {cells.text(c)} is."))
    if scale == "ranks-from-0":
        return numbers, given, "ranks (0 is best)"
    return numbers, numbers > 0, "ranks (1 is best, and 0 is unacceptable)" if 0 in numbers else "ranks (1 is best)"


def _ranks_of_words(cells: Table, words: Mapping[str, int], report: Report) -> tuple[Floats, Bools, str]:
    ranks, texts = {name_key(word): rank for word, rank in words.items()}, cells.vocabulary.texts
    by_code, order = np.zeros(len(texts)), sorted(words, key=words.__getitem__)
    for code in cells.distinct_codes():
        by_code[code] = ranks.get(name_key(texts[code]), 0 if means_nothing(texts[code]) else np.nan)
    keys, message = by_code[cells.codes], f"is not one of the ratings {some(order, 8)}."
    report.refuse_all(*cells.problems(np.isnan(keys), lambda cell: f"{quoted(cells.text(cell))} {message}"))
    ties = [[word for word in order if words[word] == rank] for rank in sorted(set(words.values()) - {0})]
    refused = [word for word in order if not words[word]]
    how = ", then ".join(" or ".join(map(quoted, tie)) for tie in ties)
    return keys, keys > 0, f"words ({how}{f'; unacceptable: {some(refused, 8)}' if refused else ''})"


def decimal_numbers(cells: Table, report: Report) -> Floats:
    """Each cell as a number or NaN, by the decimal mark that the cells show."""
    vocabulary, codes = cells.vocabulary, cells.distinct_codes()
    mark, doubtful = decimal_mark(vocabulary.texts[code] for code in codes if vocabulary.is_number[code])
    mark, by_code = cells.options.get("decimal") or mark, vocabulary.numbers
    if doubtful and mark is None and ("," in doubtful or cells.delimiter == ";"):
        question = f"Does {quoted(doubtful)} have a decimal point or a decimal comma?"
        report.ask(Question(cells.name, "decimal", question, CHOICES["decimal"].values))
    if doubtful and mark == "comma":
        by_code = np.array([parse_number(text, mark) for text in vocabulary.texts])
    return by_code[cells.codes]


def _numbers(cells: Table, report: Report) -> Floats:
    others = cells[~cells.is_number]
    bad = ~others.where(means_nothing)
    message = "{} is not a rank or a score. Leave the cell empty if the pair is unacceptable."
    refused = bad
    if len(others) == len(cells):
        message += " If it marks those who are acceptable, give it as the order of words (--words)."
        refused = bad & first_of_each(others.identities())
    report.refuse_all(*others.problems(refused, lambda cell: message.format(quoted(others.text(cell)))))
    if blanks := others[~bad]:
        report.note(f"Read {quoted(blanks.text(0))} as an empty cell.", cells.name)
    return decimal_numbers(cells, report)
