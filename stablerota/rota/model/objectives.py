"""What each mode aims for, in order. Hard rules come before all of these objectives."""

from collections.abc import Sized
from typing import Literal, Protocol, get_args

Mode = Literal["stable", "rotate", "fair"]
MODES: tuple[Mode, ...] = get_args(Mode)

# A fair rota may exceed the least possible `people_rank` by this percentage, to lower the worst person's mean rank.
RANK_ALLOWANCE_PERCENT = 2

# Most objectives are named after a figure of a `Rota`. The other three are these:
# - "waiting" is the sum of the squares of people's waits;
# - "evenness" is the sum of the squares of the periods' head counts;
# - "places_rank" is the total rank less the people's rank.
_OBJECTIVES_IN_ORDER = {
    "stable": ("blocking_pairs", "filled", "wishes_broken", "changes", "repeats", "waiting", "cost", "total_rank"),
    "rotate": (
        "repeats",
        "filled",
        "wishes_broken",
        "changes",
        "waiting",
        "unmet_blocking_pairs",
        "evenness",
        "cost",
        "people_rank",
        "places_rank",
    ),
    "fair": (
        "filled",
        "wishes_broken",
        "changes",
        "waiting",
        "repeats",
        "evenness",
        "cost",
        "people_rank",
        "worst_mean_rank",
        "places_rank",
    ),
}


def objectives_of(
    mode: Mode, *, replanning: bool = False, wishes: bool = False, costs: bool = False
) -> tuple[str, ...]:
    """The objectives that apply, with the most important first. Less is better, except for "filled".

    >>> objectives_of("stable", replanning=True)
    ('blocking_pairs', 'changes', 'filled', 'repeats', 'waiting', 'total_rank')
    """
    applies = {"changes": replanning, "wishes_broken": wishes, "cost": costs}
    order = [name for name in _OBJECTIVES_IN_ORDER[mode] if applies.get(name, True)]
    if mode == "stable" and replanning and not wishes:
        # A period that is still stable should stay as it is, even if another stable matching fills more seats.
        order.remove("changes")
        order.insert(order.index("filled"), "changes")
    return tuple(order)


class RotaFigures(Protocol):
    """The part of a `Rota` that `figure_of` reads. To import `Rota` itself would make an import circle."""

    @property
    def blocking_pairs(self) -> list[int]: ...

    @property
    def total_rank(self) -> int: ...

    @property
    def people_rank(self) -> int: ...

    @property
    def changes(self) -> Sized: ...


def figure_of(rota: RotaFigures, objective: str) -> float | None:
    """The figure of a rota that an objective is about.

    It is None for "waiting" and "evenness", which no figure reports, and for "cost" if the rota has no costs.
    """
    if objective == "blocking_pairs":
        return sum(rota.blocking_pairs)
    if objective == "places_rank":
        return rota.total_rank - rota.people_rank
    if objective == "changes":
        return len(rota.changes)
    return getattr(rota, objective, None)
