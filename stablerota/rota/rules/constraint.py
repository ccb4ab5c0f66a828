"""The base class of constraints, which say on arrays what a rule asks of a rota.

People, places and periods are indices from 0. A *plan* is an array by period and person that holds a place or NOBODY.
A constraint's *breach* is a whole number that says how far a plan is from meeting it. The breach is a sum over *spots*,
such as one place in one period, and an audit reports each spot by itself.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from stablerota.base.arrays import Int32s, Int64s, Ints
from stablerota.rota.rules.context import RuleContext
from stablerota.rota.rules.parts import require_parts
from stablerota.rota.rules.rows import RowWriter
from stablerota.rota.rules.rule import Rule

_REQUIRED_PARTS = {
    "breach_by_spot": "its breach",
    "breach_at": "who and what lies behind a breach",
    "add_rows": "its solver rows",
}


class Breach(NamedTuple):
    """One spot at which a plan does not meet a constraint."""

    amount: int
    people: Ints  # These are indices into the instance, and not positions in the constraint's `people`.
    places: Ints
    periods: Ints  # Never empty.
    number: int = 0  # What was counted there, such as the people at a place or the periods of a stay.


class StayLength(NamedTuple):
    """Says that, for repeats, `length` periods of one of these people at one of these places are a single use."""

    rule: Rule
    people: Int32s
    places: Int32s
    length: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Constraint(ABC):
    """Something that a rule asks of the places of `people`. Nobody else's places may affect the breach.

    Give a subclass the same decorator as this class. `eq=False` matters: constraints are used as keys, and arrays
    cannot be hashed.

    A subclass must define `breach_by_spot`, `breach_at` and `add_rows`. If it lacks one, its definition raises
    TypeError, unless it is declared with `abstract=True` as a base for others. The properties and `people_to_blame` are
    hints, whose defaults are right for any constraint. Most subclasses can override `by_person` to return True.

    `BeforeConstraint` in kinds/order.py is an example.
    """

    rule: Rule
    wish: bool
    people: Int32s

    def __init_subclass__(cls, *, abstract: bool = False) -> None:
        if abstract:
            return
        require_parts(cls, _REQUIRED_PARTS)
        # Inherited rows were written for the inherited breach.
        if "breach_by_spot" in vars(cls) and "add_rows" not in vars(cls):
            raise TypeError(f"{cls.__name__} has a breach of its own, but lacks `add_rows` (its solver rows).")

    @abstractmethod
    def breach_by_spot(self, plan: Ints, context: RuleContext) -> Int64s:
        """Return the breach at each spot, in an array of any shape.

        `plan` has everyone, and not only `people`. A spot that lies wholly in the first `context.kept` periods is past,
        and must get 0. Earlier rotas are not in `plan`, but in `context.history_places`.
        """

    @abstractmethod
    def breach_at(self, spot: tuple[int, ...], amount: int, plan: Ints, context: RuleContext) -> Breach:
        """Return the people, places and periods behind one element of `breach_by_spot`.

        `spot` is that element's index, and `amount` is its value.
        """

    @abstractmethod
    def add_rows(self, writer: RowWriter) -> None:
        """Write the breach as rows of an integer programme. rows.py says what the rows must satisfy."""

    def breach(self, plan: Ints, context: RuleContext) -> int:
        """Return the total breach, which is 0 if the plan meets the constraint."""
        return int(self.breach_by_spot(plan, context).sum())

    def breaches(self, plan: Ints, context: RuleContext) -> Iterator[Breach]:
        """Yield a `Breach` for each spot at which the plan does not meet the constraint."""
        amounts = self.breach_by_spot(plan, context)
        for spot in map(tuple, np.argwhere(amounts).tolist()):
            yield self.breach_at(spot, int(amounts[spot]), plan, context)

    @property
    def by_person(self) -> bool:
        """Whether the breach is a sum over `people`, in which each person's share depends only on their own places.

        If so, the constraint may be narrowed to one person, or merged with a like one about other people.
        """
        return False

    @property
    def merge_field(self) -> Literal["people", "places"] | None:
        """The field, if any, over whose members the breach is a sum of independent shares."""
        return "people" if self.by_person else None

    @property
    def is_vacuous(self) -> bool:
        """Whether the constraint is known to ask nothing, so that it can be left out."""
        return self.by_person and not len(self.people)

    @property
    def moves_people_together(self) -> bool:
        """Whether one of `people` can seldom move without the others, so that a search should free them all at once."""
        return False

    @property
    def stay_length(self) -> StayLength | None:
        """How the constraint changes the counting of repeats, if it does.

        Only a constraint that asks for whole stays of that length may return one. The rows for repeats rely on that.
        """
        return None

    def people_to_blame(self, breach: Breach) -> Ints:
        """Return the people whom a search should try moving to mend a breach."""
        return breach.people


def merge_alike(constraints: Iterable[Constraint]) -> tuple[Constraint, ...]:
    """Merge the constraints that differ only in their `merge_field`, and sort the members of that field.

    Rules often come one for each person or place, and one large constraint is quicker to evaluate than many small
    ones. The total breach stays the same. A merged constraint has the `rule` of the first that went into it.
    """
    groups_by_key: dict[Hashable, list[tuple[Constraint, set[int]]]] = {}
    for constraint in constraints:
        members = set(getattr(constraint, constraint.merge_field or "people").tolist())
        groups = groups_by_key.setdefault(_merge_key(constraint), [])
        # A member that two constraints share counts twice in the breach, so those two stay separate.
        if groups and groups[-1][1].isdisjoint(members):
            groups[-1][1].update(members)
        else:
            groups.append((constraint, members))

    merged = []
    for groups in groups_by_key.values():
        for first, members in groups:
            changes: dict[str, Any] = {first.merge_field or "people": np.array(sorted(members), np.int32)}
            merged.append(replace(first, **changes))
    return tuple(merged)


def _merge_key(constraint: Constraint) -> Hashable:
    """Return a key that is equal only for constraints that may be merged."""
    if constraint.merge_field is None:
        return constraint
    names = [field.name for field in fields(constraint) if field.name not in ("rule", constraint.merge_field)]
    return type(constraint), *(_hashable(getattr(constraint, name)) for name in names)


def _hashable(value: object) -> Hashable:
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    if isinstance(value, list | tuple):
        return tuple(map(_hashable, value))
    return value if isinstance(value, Hashable) else id(value)
