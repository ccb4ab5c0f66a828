"""How a constraint writes itself as rows of an integer programme, without knowing any solver.

A *cell* is one person in one period. The solver starts from a plan, opens some of its cells to be planned again, and
holds the others still. Each place that an open cell could take has a variable, and so has "no place". All variables
are 0 or 1, and the solver sees to it that each cell takes exactly one option and that no place is overfull.

A *row* is a sum of variables times whole numbers, with a lower and an upper bound. A *breach row* may leave its bounds,
and its distance from them counts as breach. A *firm row* must hold, and serves to tie a constraint's own variables to
the cells.

The rows are right if, for every way to fill the open cells, the least total distance of the breach rows differs from
`Constraint.breach` by the same constant. So a breach that no open cell can change needs no row.

For example, these rows forbid each of `people` to be at `place` in two periods running::

    periods = np.arange(max(writer.context.kept, 1), len(writer.plan))[:, None]
    rows = writer.breach_rows((len(periods), len(people)), high=1)
    writer.add_terms(rows, writer.variable_at(people, periods - 1, place))
    writer.add_terms(rows, writer.variable_at(people, periods, place))
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from numpy.typing import ArrayLike

from stablerota.base.arrays import Bools, Int32s, Int64s, Ints
from stablerota.rota.rules.context import RuleContext

# Stands in for a variable whose value is known to be 1: the cell is held still at this place.
ONE = -1
# Stands in for a variable whose value is known to be 0: the cell cannot have this place.
ZERO = -2
# Stands in for a bound that a row does not have.
NO_LIMIT = 2**40

RowShape = int | tuple[int, ...]


@dataclass(frozen=True, eq=False)
class CellOptions:
    """Places that some cells have or could have, as parallel arrays.

    An open cell has an option for each place that it could take, and one for no place. Any other cell has only the
    option that it holds, whose variable is ONE.
    """

    person: Int64s
    period: Int64s
    place: Int64s  # NOBODY for the option of no place.
    variable: Int64s

    def __getitem__(self, selection: Bools | Ints) -> "CellOptions":
        """Select options by a mask or by indices."""
        return CellOptions(
            person=self.person[selection],
            period=self.period[selection],
            place=self.place[selection],
            variable=self.variable[selection],
        )


class RowWriter(Protocol):
    """What `Constraint.add_rows` reads and writes. Rows and variables are numbers, handled in arrays of any shape."""

    @property
    def context(self) -> RuleContext:
        """The seats, the absences, the history and the number of past periods."""

    @property
    def plan(self) -> Int32s:
        """The plan that the solver starts from, by period and person. It may break rules."""

    @property
    def open_cells(self) -> Bools:
        """Whether the cell is being planned, by period and person. Past periods are never open."""

    @property
    def has_edits(self) -> bool:
        """Whether any cell was set by hand. If so, even the best plan may have to break hard rules."""

    @property
    def constraints(self) -> Sequence[object]:
        """All the problem's constraints, for rows that can be made tighter when another constraint holds."""

    def movable(self, people: Ints) -> Ints:
        """Return those of the people who have an open cell, in the same order."""

    def options(self, people: Ints, places: Ints | None = None) -> CellOptions:
        """Return the options of these people in every period, open or not, in order of person, period and place.

        With `places`, return only the options at those places. Without, include the options of no place.
        """

    def variable_at(self, person: ArrayLike, period: ArrayLike, place: ArrayLike) -> Int64s:
        """Return the variable, ONE or ZERO that says whether the person is there then. The arguments broadcast."""

    def new_variables(self, start: Bools) -> Int64s:
        """Make a variable for each element of `start`.

        `start` must hold the values that keep the firm rows and give `plan` its least breach, because the solver
        works out the constant from them.
        """

    def breach_rows(self, shape: RowShape, low: ArrayLike = -NO_LIMIT, high: ArrayLike = NO_LIMIT) -> Int64s:
        """Make empty rows whose distance from their bounds counts as breach. The bounds broadcast to `shape`."""

    def firm_rows(self, shape: RowShape, low: ArrayLike = -NO_LIMIT, high: ArrayLike = NO_LIMIT) -> Int64s:
        """Make empty rows that must hold. They must not rule out `plan`, nor any plan that could be the best."""

    def add_terms(self, rows: ArrayLike, variables: ArrayLike, coefficients: ArrayLike = 1) -> None:
        """Add a variable, ONE or ZERO, times a coefficient, to each row. The arguments broadcast."""
