"""The options that overrule how files are read. Flags, form controls and API fields are all made from FILE_OPTIONS."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PureWindowsPath
from typing import Any

from stablerota.base.names import name_fault, name_key, quoted
from stablerota.errors import InputError
from stablerota.formats.mapping.model import InputMapping

PerFile = str | Sequence[str]


@dataclass(frozen=True)
class OptionSpec:
    """Describes an option that can differ from file to file. The option takes any text if it has no `values`."""

    title: str
    help: str
    values: Mapping[str, str] = field(default_factory=dict)


FILE_OPTIONS = {
    "shape": OptionSpec(
        "Layout",
        "How the table is laid out.",
        {
            "lists": "lists of names, best first",
            "grid": "a grid of ranks or scores",
            "long": "a row for each pair",
            "capacities": "places and their capacities",
            "priority": "one order of people for all places",
            "ignore": "leave it out",
        },
    ),
    "whose": OptionSpec(
        "Whose preferences",
        "Whose preferences it holds.",
        {
            "left": "the people's",
            "right": "the places'",
            "both": "both sides', in rows of their own",
            "pool": "those of people who rank each other",
        },
    ),
    "raters": OptionSpec(
        "Direction",
        "Whether each row or each column holds one member's preferences.",
        {"rows": "each row holds one member's preferences", "columns": "each column holds one member's preferences"},
    ),
    "values": OptionSpec(
        "Numbers",
        "What the numbers mean.",
        {
            "ranks": "ranks: 1 is best",
            "scores": "scores: higher is better",
            "ranks-from-0": "ranks: 0 is best",
            "positions": "choices, as positions in the other table from 1",
            "positions-from-0": "choices, as positions in the other table from 0",
        },
    ),
    "words": OptionSpec(
        "Order of words", "Ratings in words, best first, as in 'Yes>Maybe'. Other words are unacceptable."
    ),
    "role": OptionSpec(
        "Roles of columns", "The roles of columns, by heading or number, as in 'Tutor:group,4:ignored'."
    ),
    "ranking": OptionSpec("Ranking", "Which of several rankings to read, or 'periods' for one in each period."),
    "blocks": OptionSpec(
        "Blocks",
        "What blocks of rows with empty rows between them are.",
        {"apart": "each block is a table of its own", "joined": "they are one table"},
    ),
    "header": OptionSpec(
        "First row", "Whether the first row holds headings.", {"yes": "it holds headings", "no": "it holds data"}
    ),
    "name_column": OptionSpec("Column of names", "The heading or number of the column of names."),
    "capacity_column": OptionSpec(
        "Column of capacities", "The heading or number of the column of capacities, or 'none'."
    ),
    "choice_column": OptionSpec(
        "Further column of choices", "The heading or number of a column to read as choices too, or 'none'."
    ),
    "ignore_column": OptionSpec("Column to leave out", "The heading or number of a column to leave out."),
    "unknown_names": OptionSpec(
        "Unknown names",
        "What to do with a choice that is not on the other side.",
        {"refuse": "report them as problems", "skip": "leave them out, with a warning"},
    ),
    "decimal": OptionSpec("Decimal mark", "The decimal mark.", {"point": "1.5 and 1,000", "comma": "1,5 and 1.000"}),
    "dates": OptionSpec(
        "Dates", "The order of a form's timestamps.", {"day-first": "day, then month", "month-first": "month, then day"}
    ),
    "delimiter": OptionSpec(
        "Separator",
        "What separates the cells of a text file.",
        {"comma": "commas", "semicolon": "semicolons", "tab": "tabs", "bar": "vertical bars", "space": "spaces"},
    ),
    "encoding": OptionSpec("Text encoding", "The encoding of a text file, such as cp1250."),
}


# These options are about a file's text, and a mapping stores them as they are. It has fields of its own for what the
# other options decide.
SETTINGS = ("blocks", "unknown_names", "decimal", "dates", "delimiter", "encoding")


@dataclass(frozen=True)
class ReadOptions:
    """What overrules detection. docs/planning/input-formats.md has the values of each option.

    Parameters
    ----------
    shape, whose, raters, values, header, name_column, capacity_column, choice_column, ignore_column, unknown_names, \
decimal, dates, delimiter, encoding, words, role, ranking, blocks : str or sequence of str
        "VALUE" for every file, "FILE=VALUE" for one, or a list of those. FILE is the name of a file or a sheet, or a
        file's position from 1.
    min_score : float, optional
        The lowest acceptable score.
    priority : str, optional
        How places with no lists rank people: "equal", "rows", or a column of the people's table.
    left_label, right_label : str, optional
        What to call the sides.
    mapping : InputMapping, optional
        How to read the tables that it covers. The other options overrule it.

    Raises
    ------
    InputError
        If an option has a value that it does not take.

    Examples
    --------
    >>> ReadOptions(values="marks.csv=scores", min_score=3).for_file("marks.csv").get("values")
    'scores'
    """

    shape: PerFile = ()
    whose: PerFile = ()
    raters: PerFile = ()
    values: PerFile = ()
    header: PerFile = ()
    name_column: PerFile = ()
    capacity_column: PerFile = ()
    choice_column: PerFile = ()
    ignore_column: PerFile = ()
    unknown_names: PerFile = ()
    decimal: PerFile = ()
    dates: PerFile = ()
    delimiter: PerFile = ()
    encoding: PerFile = ()
    min_score: float | None = None
    priority: str | None = None
    left_label: str | None = None
    right_label: str | None = None
    words: PerFile = ()
    role: PerFile = ()
    ranking: PerFile = ()
    blocks: PerFile = ()
    mapping: InputMapping | None = None

    def __post_init__(self) -> None:
        for option, choice in FILE_OPTIONS.items():
            for _, value in self._values_by_file(option):
                if choice.values and value not in choice.values:
                    raise InputError(f"The option {option} is one of {', '.join(choice.values)}, not {quoted(value)}.")
        if self.min_score is not None and not math.isfinite(self.min_score):
            raise InputError("The lowest acceptable score must be a number.")
        for label in (self.left_label, self.right_label):
            if label is not None and (fault := name_fault(label)):
                raise InputError(f"The label {quoted(label)} {fault}.")

    def _values_by_file(self, option: str) -> list[tuple[str, str]]:
        """Return each value of an option with the file that it is for, which is "" for every file."""
        given = getattr(self, option)
        texts = [given] if isinstance(given, str) else given
        return [(file, value) for file, _, value in (text.rpartition("=") for text in texts)]

    def for_file(self, *aliases: str) -> "FileOptions":
        """Return the options for the file with these names. A value for it alone beats one for every file."""
        values = {}
        singled_out = set()
        for option in FILE_OPTIONS:
            given = self._values_by_file(option)
            for_every_file = [value for file, value in given if not file]
            for_this_file = [value for file, value in given if file and _is_among(file, aliases)]
            values[option] = for_every_file + for_this_file
            if for_this_file:
                singled_out.add(option)
        return FileOptions(values, frozenset(singled_out), aliases)

    def split(self, file: str) -> tuple["ReadOptions", "ReadOptions"]:
        """The options that name this file or one of its sheets, and the rest. Both keep the mapping."""
        for_file: dict[str, Any] = {option: [] for option in FILE_OPTIONS}
        rest: dict[str, Any] = {option: [] for option in FILE_OPTIONS}
        for option in FILE_OPTIONS:
            for name, value in self._values_by_file(option):
                # A sheet is named as "file [sheet]".
                without_sheet = re.sub(r" \[.*\]$", "", name)
                target = for_file if name and _is_among(without_sheet, [file]) else rest
                target[option].append(f"{name}={value}")
        return ReadOptions(**for_file, mapping=self.mapping), replace(self, **rest)

    def check_files(self, aliases: Sequence[str]) -> None:
        """Raise InputError if an option is set for a file that has none of these names."""
        for option in FILE_OPTIONS:
            for file, _ in self._values_by_file(option):
                if file and not _is_among(file, aliases):
                    raise InputError(f"The option {option} is set for {quoted(file)}, which is not among the files.")


def _is_among(file: str, aliases: Sequence[str]) -> bool:
    """Whether the file that an option names, with or without its folder, has one of these aliases."""
    return not {name_key(file), name_key(PureWindowsPath(file).name)}.isdisjoint(map(name_key, aliases))


@dataclass(frozen=True)
class FileOptions:
    """The options that apply to one file or sheet. Of several values for an option, the last one wins."""

    given: Mapping[str, Sequence[str]] = field(default_factory=dict)
    singled_out: frozenset[str] = frozenset()  # The options that were set for this file by name.
    aliases: tuple[str, ...] = ()  # The names by which options can single the file out.

    def is_own(self, option: str) -> bool:
        """Whether the option was set for this file by name. Such a value must fit the file."""
        return option in self.singled_out

    def all(self, option: str) -> Sequence[str]:
        return self.given.get(option, ())

    def get(self, option: str) -> str | None:
        return next(reversed(self.all(option)), None)

    def over(self, settings: Mapping[str, str]) -> "FileOptions":
        """Return these options, filled in from a mapping's settings where they have no value."""
        for option, value in settings.items():
            is_valid = option in SETTINGS and (not FILE_OPTIONS[option].values or value in FILE_OPTIONS[option].values)
            if not is_valid:
                raise InputError(f"A mapping has no setting {quoted(option)} with the value {quoted(value)}.")
        kept = {option: [value] for option, value in settings.items() if not self.all(option)}
        return replace(self, given={**self.given, **kept})

    @property
    def settings(self) -> dict[str, str]:
        return {option: value for option in SETTINGS if (value := self.get(option))}
