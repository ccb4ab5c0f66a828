"""What the reading of an input has to tell the user: notes, warnings, problems and questions."""

import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice

from stablerota.base.names import quoted
from stablerota.errors import InputError, Problem

# A report shows this many problems, and only counts the rest.
MOST_PROBLEMS = 200
# A report shows this many warnings, and only counts the rest.
MOST_WARNINGS = 20


@dataclass(frozen=True)
class Question:
    """A question for the user about a file that has several plausible readings.

    Attributes
    ----------
    file : str
        Empty if the question is about no one file.
    option : str
        The reading option that answers it.
    text : str
    choices : mapping of str to str
        The meaning of each value of that option.

    Examples
    --------
    >>> Question("marks.csv", "values", "Ranks or scores?", {"ranks": "1 is best"}).answer("ranks")
    'marks.csv=ranks'
    """

    file: str
    option: str
    text: str
    choices: Mapping[str, str]

    def answer(self, choice: str) -> str:
        """Return the value of the option that makes this choice for this file alone."""
        return f"{self.file}={choice}" if self.file else choice

    def as_problem(self) -> Problem:
        """Word the question for the command line, with the flag that gives each answer."""
        flag = "--" + self.option.replace("_", "-")
        ways = [f"\n  {flag} {shlex.quote(self.answer(choice))}  ({means})" for choice, means in self.choices.items()]
        return Problem(self.text + "".join(ways), self.file)


class AmbiguousInputError(InputError):
    """The input can be read once its questions are answered and its other problems, if any, are mended.

    Attributes
    ----------
    questions : tuple of Question
    other_problems : tuple of Problem

    Examples
    --------
    >>> from stablerota.formats import Source, read_sources
    >>> try:
    ...     read_sources([Source("marks.csv", b"Name,ICU,ER\\nAnn,2,2\\nBo,1,2")])
    ... except AmbiguousInputError as error:
    ...     print(error.questions[0].text)
    Are the numbers, from 1 to 2, ranks or scores?
    """

    def __init__(self, questions: Iterable[Question], other_problems: Iterable[Problem] = ()) -> None:
        self.questions = tuple(questions)
        self.other_problems = tuple(other_problems)
        super().__init__([*(question.as_problem() for question in self.questions), *self.other_problems])
        self.args = (self.questions, self.other_problems)


@dataclass
class Report:
    """Collects findings, so that the user gets them all at once. Past a limit, they are only counted."""

    notes: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    _warnings: list[str] = field(default_factory=list)
    _problems: list[Problem] = field(default_factory=list)
    _warning_count: int = 0
    _problem_count: int = 0

    def note(self, message: str, file: str | None = None) -> None:
        """Record how something was read, where there is nothing wrong with it."""
        self.notes.append(str(Problem(message, file)))

    def warn(self, warning: Problem) -> None:
        self.warn_all([warning], 1)

    def warn_all(self, warnings: Iterable[Problem], count: int) -> None:
        """Record `count` warnings, in the way that `refuse_all` records problems."""
        self._warnings += map(str, islice(warnings, MOST_WARNINGS - len(self._warnings)))
        self._warning_count += count

    def refuse(self, problem: Problem) -> None:
        """Record a problem. Nothing is raised until `raise_if_unresolved` is called."""
        self.refuse_all([problem], 1)

    def refuse_all(self, problems: Iterable[Problem], count: int) -> None:
        """Record `count` problems. Only those that will be shown are taken from `problems`, so pass a generator."""
        self._problems += islice(problems, MOST_PROBLEMS - len(self._problems))
        self._problem_count += count

    def absorb(self, other: "Report") -> None:
        """Add the findings of another report, except those that this one already has."""
        self.notes += [note for note in other.notes if note not in self.notes]

        new_warnings = [warning for warning in other._warnings if warning not in self._warnings]
        unshown_warnings = other._warning_count - len(other._warnings)
        self.warn_all(map(Problem, new_warnings), len(new_warnings) + unshown_warnings)

        new_problems = [problem for problem in other._problems if problem not in self._problems]
        unshown_problems = other._problem_count - len(other._problems)
        self.refuse_all(new_problems, len(new_problems) + unshown_problems)

        for question in other.questions:
            self.ask(question)

    def ask(self, question: Question) -> None:
        if question not in self.questions:
            self.questions.append(question)

    @property
    def count(self) -> int:
        """The number of problems and warnings, shown or not."""
        return self._problem_count + self._warning_count

    @property
    def warnings(self) -> list[str]:
        """The warnings to show, with a last line that counts any others."""
        warnings = list(self._warnings)
        unshown = self._warning_count - len(warnings)
        if unshown > 0:
            warnings.append(f"And {unshown:,} more like these.")
        return warnings

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Record an InputError that the block raises, so that the caller can go on to the next file."""
        try:
            yield
        except AmbiguousInputError as error:
            self.questions += error.questions
            self.refuse_all(error.other_problems, len(error.other_problems))
        except InputError as error:
            self.refuse_all(error.problems, len(error.problems))

    def raise_if_unresolved(self) -> None:
        """Raise one error with every question and problem, if there is any.

        The problems are sorted by file, row and column.
        """
        files = list(dict.fromkeys(problem.file for problem in self._problems))
        problems = sorted(self._problems, key=lambda p: (files.index(p.file), p.row or 0, p.column or 0))
        unshown = self._problem_count - len(problems)
        if unshown:
            problems.append(Problem(f"And {unshown:,} more problems."))
        if self.questions:
            raise AmbiguousInputError(self.questions, problems)
        if problems:
            raise InputError(problems)


def first_few_quoted(names: Sequence[str], most: int = 5) -> str:
    """Quote the first few names, and count the rest.

    >>> first_few_quoted(["Ann", "Bo", "Cy"], most=2)
    '"Ann", "Bo" and 1 more'
    """
    shown = ", ".join(map(quoted, names[:most]))
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown


def counted(count: int, one: str, many: str | None = None) -> str:
    """Write a number with its noun. The plural is `many`, or else `one` with an s."""
    plural = many or one + "s"
    return f"{count:,} {one if count == 1 else plural}"
