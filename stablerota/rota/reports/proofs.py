"""What is proved of a planned rota, in plain words, and otherwise how near to the best it is."""

from collections.abc import Iterator
from typing import NamedTuple

from stablerota.rota.model.objectives import RANK_ALLOWANCE_PERCENT, objectives_of
from stablerota.rota.model.rota import Rota
from stablerota.rota.wording import LONGER_SEARCH, MODE_WORDS, listed

# A bound is told only if the figure is within this share of it. One that is further off tells the reader nothing.
_NEAR = 0.25


class _Aim(NamedTuple):
    best: str  # Follows "has".
    figure: str = ""  # Precedes "is 12".


_AIMS = {
    "blocking_pairs": _Aim("the fewest blocking pairs", "The number of blocking pairs"),
    "filled": _Aim("the most seats filled", "The number of seats filled"),
    "wishes_broken": _Aim("the fewest broken wishes", "The amount by which wishes are broken"),
    "changes": _Aim("the fewest changes", "The number of changes"),
    "repeats": _Aim("the fewest repeats", "The number of repeats"),
    "waiting": _Aim("the most even sharing of the waiting"),
    "unmet_blocking_pairs": _Aim("the fewest unmet blocking pairs", "The number of unmet blocking pairs"),
    "evenness": _Aim("the most even staffing of the periods"),
    "cost": _Aim("the least cost", "The cost"),
    "total_rank": _Aim("the best choices overall", "The total rank"),
    "people_rank": _Aim("the best choices for people overall", "The sum of people's ranks"),
    "worst_mean_rank": _Aim("the best choices for the worst-off person", "The worst person's mean rank"),
    "places_rank": _Aim("the best choices for the places", "The sum of the places' ranks"),
}


def on_proofs(rota: Rota) -> Iterator[str]:
    """Each aim is weighed only among the rotas that do as well on those before it."""
    if rota.mode is None:
        return
    wishes = any(constraint.wish for constraint in rota.judged.compiled.constraints)
    aims = objectives_of(rota.mode, replanning=bool(rota.replanned_from), wishes=wishes, costs=rota.cost is not None)
    proved = [aim for aim in aims if aim in rota.proved]
    unproved = [aim for aim in aims if aim not in proved and _matters(rota, aim)]
    if told := [_best(rota, aim) for aim in proved if _matters(rota, aim)]:
        kind = f"{MODE_WORDS[rota.mode]} {'re-plan' if rota.replanned_from else 'rota'}"
        start = "It is proved to have" if unproved else f"This {kind} is proved best. It has"
        yield f"{start}{', in this order of importance,' if told[1:] else ''} {listed(told, len(told))}."
    # Where cells were set by hand, the search may have done all that it can about an aim that is not claimed.
    last_proved = aims.index(proved[-1]) if proved else -1
    still_open = [aim for aim in unproved if aims.index(aim) > last_proved]
    if still_open[:1] == ["cost"] and rota.bounds.keys().isdisjoint(("cost", "people_rank", "total_rank")):
        yield "The costs had to be rounded, so it is not proved that no rota costs less."
    elif still_open:
        yield LONGER_SEARCH
        yield from _on_bounds(rota, still_open)


def _matters(rota: Rota, aim: str) -> bool:
    """Not if there is nothing to share or to rank."""
    if aim in ("places_rank", "blocking_pairs", "unmet_blocking_pairs"):
        return rota.instance.places_rank or (aim not in rota.proved and aim != "places_rank")
    return rota.unplaced > 0 if aim in ("waiting", "evenness") else True


def _best(rota: Rota, aim: str) -> str:
    if aim == "people_rank" and rota.mode == "fair" and rota.people_rank > rota.bounds.get(aim, 0):
        return f"choices for people that are within {RANK_ALLOWANCE_PERCENT}% of the best overall"
    if aim == "filled" and not rota.unplaced:
        return "a place for everyone"
    if aim in ("blocking_pairs", "repeats", "unmet_blocking_pairs", "wishes_broken") and not _value(rota, aim):
        return _AIMS[aim].best.replace("the fewest", "no")
    return _AIMS[aim].best


def _value(rota: Rota, aim: str) -> float:
    if aim == "blocking_pairs":
        return sum(rota.blocking_pairs)
    if aim == "places_rank":
        return rota.total_rank - rota.people_rank
    return len(rota.changes) if aim == "changes" else float(getattr(rota, aim))


def _on_bounds(rota: Rota, unproved: list[str]) -> Iterator[str]:
    """Of the first aim that is open, and of the ranks, which most users came for."""
    first = unproved[0]
    for aim in dict.fromkeys([first, *(aim for aim in ("people_rank", "total_rank") if aim in unproved)]):
        bound = rota.bounds.get(aim)
        # A count cannot be below 0 anyway.
        if bound is None or not _AIMS[aim].figure or (bound <= 0 and aim != "cost"):
            continue
        # Where places rank nobody, the figures do not speak of blocking pairs.
        if aim.endswith("blocking_pairs") and not rota.instance.places_rank:
            continue
        value, side = _value(rota, aim), "more" if aim == "filled" else "less"
        figure = f"{_AIMS[aim].figure} is {_number(value)}"
        if value == bound:
            yield f"{figure}. No rota that is as good on the earlier aims has {side}."
        elif abs(value - bound) <= _NEAR * abs(bound):
            gap = f"which is within {_percent(abs(value - bound) / abs(bound))} of the best"
            yield f"{figure}, {gap}: no rota that is as good on the earlier aims has {side} than {_number(bound)}."


def _number(value: float) -> str:
    return f"{round(value, 2) if abs(value) >= 1 else value:,.12g}"


def _percent(share: float) -> str:
    """Rounded up, so that it stays true."""
    tenths = -int(-share * 1000 // 1)
    return f"{tenths / 10:,.1f}%" if tenths < 100 else f"{-(-tenths // 10):,}%"
