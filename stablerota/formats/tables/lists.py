"""Wide lists: a row for each member, with a choice or a whole ranking in each cell."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, pairwise

import numpy as np

from stablerota.base.arrays import Bools, Int32s, int32s, offsets_of, pair_keys, positions_of
from stablerota.base.names import NameIndex, name_fault, name_key, quoted, without_decimals
from stablerota.base.report import Report, counted
from stablerota.formats.files.table import Table
from stablerota.formats.headings import means_everyone, means_nothing
from stablerota.formats.mapping.model import Column, Role, TableMapping
from stablerota.formats.tables.headed import HeadedTable
from stablerota.formats.tables.members import details_of, member_rows, name_columns, names_of
from stablerota.formats.tables.parts import (
    Entries,
    Preferences,
    first_position,
    refuse_nameless_columns,
    report_unknown,
    stand_in,
)

# These marks separate the ranks of a list that is written in one cell.
IN_ORDER = re.compile(r"[;>|\n]")
_NUMBERING = re.compile(r"\d{1,4}[.)] ")


def split_cell(text: str, is_name: Callable[[str], bool]) -> list[list[str]]:
    """Split a cell into its ties, best first. A known name is never split.

    >>> split_cell("ICU = ER; A=E;", {"A=E"}.__contains__)
    [['ICU', 'ER'], ['A=E']]
    """
    if is_name(text):
        return [[text]]
    pieces = IN_ORDER.split(text)
    # Without the usual marks, commas separate the ranks, unless a known name such as "Lee, Ann" has one. If that still
    # leaves one piece and all its words are names, spaces separate them.
    has_name_with_comma = any("," in name and is_name(name.strip()) for name in text.split("="))
    if len(pieces) == 1 and not has_name_with_comma and any(is_name(name.strip()) for name in re.split("[,=]", text)):
        pieces = text.split(",")
    if len(pieces) == 1 and all(map(is_name, text.split())):
        pieces = text.split()
    ties = []
    for piece in map(str.strip, pieces):
        if not is_name(piece) and (numbering := _NUMBERING.match(piece)):
            piece = piece[numbering.end() :]
        if is_name(piece):
            ties.append([piece])
        else:
            ties.append([name for name in map(str.strip, piece.split("=")) if name])
    return [tie for tie in ties if tie] or [[text]]


@dataclass(frozen=True, eq=False, kw_only=True)
class WideLists(Preferences):
    """Preferences given as names in order. `members[rater_of[i]]` chose what `cells[i]` holds."""

    cells: Table
    rater_of: Int32s
    period_of: Int32s | None

    def rated_names(self) -> list[str]:
        names: dict[str, str] = {}
        for code in self.cells.codes_by_appearance():
            ties = split_cell(self.cells.vocabulary.texts[code], self._may_be_name)
            for name in chain.from_iterable(ties):
                if self._may_be_name(name) or not (means_everyone(name) or _means_no_choice(name)):
                    names.setdefault(name_key(name), without_decimals(name))
        return [name for name in names.values() if not name_fault(name)]

    def _may_be_name(self, text: str) -> bool:
        # The known names include whole cells of the other tables, so one with ";" or "=" is a list and not a name.
        is_known = name_key(text) in self.table.others.anywhere and not re.search("[;=]", text)
        return is_known or text in self._names_in_cells

    @cached_property
    def _names_in_cells(self) -> set[str]:
        """The names in a single column of whole lists, if only commas or spaces separate them.

        Those marks are taken as separators only if two neighbouring parts also come in the opposite order.
        """
        if len(self.cells.column_numbers) != 1:
            return set()
        texts = [self.cells.vocabulary.texts[code] for code in self.cells.distinct_codes()]
        if any(map(IN_ORDER.search, texts)):
            return set()
        mark = "," if any("," in text for text in texts) else " "
        lists = [[name.strip() for name in text.split(mark)] for text in texts]
        neighbours = {pair for names in lists for pair in pairwise(names)}
        if not any(first != second and (second, first) in neighbours for first, second in neighbours):
            return set()
        return {name for name in chain.from_iterable(lists) if name and "=" not in name}

    def entries(self, label: str, others: NameIndex, min_score: float | None, report: Report) -> Entries:
        cells = self.cells
        columns = self.mapping.having(Role.CHOICE)
        index = self.index_of(others, first_position(self.mapping))
        # If every column has a rank, all the names in a cell tie at that rank.
        columns_have_ranks = all(column.rank for column in columns)
        parsed = _parse_texts(cells, index, tie_within_cells=columns_have_ranks)

        self._note_reading(label, parsed.blank_codes, report)
        if parsed.unknown_names:
            is_unknown: Bools = np.isin(cells.codes, list(parsed.unknown_names))
            is_unknown &= ~refuse_nameless_columns(self.table, cells, parsed.sizes[cells.codes] > 0, index, report)
            report_unknown(cells, is_unknown, parsed.unknown_names, index, report)
        if parsed.ranking_codes and not columns_have_ranks:
            self._refuse_rankings_among_choices(parsed.ranking_codes, report)

        # Most cells hold one name. Any other is repeated, once for each of its names.
        raters = self.rater_of
        periods = self.period_of
        counts = parsed.sizes[cells.codes]
        # For each entry, this becomes the position of its name in `parsed.choices`.
        positions = positions_of(offsets_of(counts))
        if not (counts == 1).all():
            cell_of_entry = np.repeat(np.arange(len(cells), dtype=np.int32), counts)
            cells = cells[cell_of_entry]
            raters = raters[cell_of_entry]
            periods = None if periods is None else periods[cell_of_entry]
        positions += int32s(offsets_of(parsed.sizes))[cells.codes]
        keys = _ranks_by_column(columns)[cells.columns] + int32s(parsed.steps)[positions]
        return Entries(raters, int32s(parsed.choices)[positions], keys, cells, periods)

    def _refuse_rankings_among_choices(self, ranking_codes: list[int], report: Report) -> None:
        """Report each cell that holds a whole ranking though its list has other cells too."""
        list_keys = self.rater_of if self.period_of is None else pair_keys(self.rater_of, self.period_of)
        _, list_of_cell, cells_in_list = np.unique(list_keys, return_inverse=True, return_counts=True)
        clashes = np.isin(self.cells.codes, ranking_codes) & (cells_in_list[list_of_cell] > 1)
        message = "This cell holds a ranking, and its row has more choices. Write a tie with =, or leave a column out."
        report.refuse_all(*self.cells.problems(clashes, lambda _: message))

    def _note_reading(self, label: str, blank_codes: list[int], report: Report) -> None:
        member_line = "column" if self.cells.flipped else "row"
        choice_line = "row" if self.cells.flipped else "column"
        table = self.table
        columns = self.mapping.having(Role.CHOICE)
        where = table.describe(columns[0].number) if len(columns) == 1 else counted(len(columns), choice_line)
        names = " with ".join(map(table.describe, name_columns(self.mapping)))
        named = f"names in {names} and " if names else ""
        heading = "" if table.header else f" There is no {member_line} of headings."
        layout = f"one a {member_line}, with {named}choices, best first, in {where}"
        report.note(f"Read as the lists of the {label}, {layout}.{heading}", self.name)
        if blank_codes:
            first = int(np.argmax(np.isin(self.cells.codes, blank_codes)))
            report.warn(self.cells.problem(f"Read {quoted(self.cells.text(first))} and its like as no choice.", first))


@dataclass
class _ParsedTexts:
    """The choices in each distinct text of some cells. A text is parsed once, however many cells hold it."""

    # For each code, the number of choices in its text.
    sizes: Int32s
    # The choices of all the texts, in the order of their codes.
    choices: list[int] = field(default_factory=list)
    # For each choice, how many ranks it comes after the first in its cell.
    steps: list[int] = field(default_factory=list)
    # By code, the first name in the text that is not known.
    unknown_names: dict[int, str] = field(default_factory=dict)
    # The codes of texts with a word such as "none".
    blank_codes: list[int] = field(default_factory=list)
    # The codes of texts with more than one rank.
    ranking_codes: list[int] = field(default_factory=list)


def _parse_texts(cells: Table, index: NameIndex, *, tie_within_cells: bool) -> _ParsedTexts:
    texts = cells.vocabulary.texts
    parsed = _ParsedTexts(sizes=np.zeros(len(texts), np.int32))
    for code in cells.distinct_codes():
        ties = split_cell(texts[code], lambda text: index.find(text) is not None)
        if len(ties) > 1:
            parsed.ranking_codes.append(code)
        for step, tie in enumerate(ties):
            for name in tie:
                number = index.find(name)
                if number is not None or means_everyone(name):
                    parsed.sizes[code] += 1
                    parsed.choices.append(stand_in(name) if number is None else number)
                    parsed.steps.append(0 if tie_within_cells else step)
                elif means_nothing(name):
                    parsed.blank_codes.append(code)
                else:
                    parsed.unknown_names.setdefault(code, name)
    return parsed


def _ranks_by_column(columns: list[Column]) -> Int32s:
    """Return the rank of each column of choices, by its number. One without a rank follows the one before it."""
    ranks = np.zeros(columns[-1].number + 1, np.int32)
    rank = 0
    for column in columns:
        rank = column.rank or rank + 1
        ranks[column.number] = rank
    return ranks


def _means_no_choice(text: str) -> bool:
    """Like `means_nothing`, for when no table lists the names. "Na" and "Nan" are then taken as names."""
    return means_nothing(text) and text.lower() not in ("na", "nan")


def read_lists(table: HeadedTable, mapping: TableMapping, report: Report) -> WideLists:
    cells = table.body.in_columns(column.number for column in mapping.having(Role.CHOICE))
    rows = member_rows(table, mapping, names_of(table, mapping), cells, report)
    cells = cells.in_rows(rows.rows)
    return WideLists(
        table=table,
        mapping=mapping,
        members=rows.members,
        details=details_of(table, mapping, rows.members),
        report=report,
        direction="columns" if cells.flipped else "rows",
        member_heading=table.heading(mapping.number_of(Role.NAME)),
        cells=cells,
        rater_of=rows.raters_of(cells),
        period_of=rows.periods_of(cells, mapping),
    )
