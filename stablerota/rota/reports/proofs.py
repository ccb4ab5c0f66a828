"""What is proved of a planned rota, in plain words, and otherwise how near to the best it is.

An *aim* is an objective of model/objectives.py. Users read that word, so the code here uses it too.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from stablerota.rota.model.objectives import RANK_ALLOWANCE_PERCENT, figure_of, objectives_of
from stablerota.rota.model.rota import Rota
from stablerota.rota.wording import LONGER_SEARCH, MODE_WORDS, listed

# A note gives a bound only if the figure is within this share of it. A bound further off tells the reader nothing.
_LARGEST_NOTED_GAP = 0.25


class _AimWords(NamedTuple):
    """The words for one objective."""

    best: str  # These words follow "It has".
    figure: str = ""  # These words come before "is 12". They are empty if no figure reports the objective.


_AIM_WORDS = {
    "blocking_pairs": _AimWords("the fewest blocking pairs", "The number of blocking pairs"),
    "filled": _AimWords("the most seats filled", "The number of seats filled"),
    "wishes_broken": _AimWords("the fewest broken wishes", "The amount by which wishes are broken"),
    "changes": _AimWords("the fewest changes", "The number of changes"),
    "repeats": _AimWords("the fewest repeats", "The number of repeats"),
    "waiting": _AimWords("the most even sharing of the waiting"),
    "unmet_blocking_pairs": _AimWords("the fewest unmet blocking pairs", "The number of unmet blocking pairs"),
    "evenness": _AimWords("the most even staffing of the periods"),
    "cost": _AimWords("the least cost", "The cost"),
    "total_rank": _AimWords("the best choices overall", "The total rank"),
    "people_rank": _AimWords("the best choices for people overall", "The sum of people's ranks"),
    "worst_mean_rank": _AimWords("the best choices for the worst-off person", "The worst person's mean rank"),
    "places_rank": _AimWords("the best choices for the places", "The sum of the places' ranks"),
}
# For these objectives, "the fewest" reads "no" when the figure is 0.
_COUNTS_OF_FAULTS = ("blocking_pairs", "repeats", "unmet_blocking_pairs", "wishes_broken")
# Most users care about the ranks above all, so their bounds are noted even when an earlier objective is open.
_RANK_AIMS = ("people_rank", "total_rank")


def on_proofs(rota: Rota) -> Iterator[str]:
    """Say which objectives are proved best, and how near the others are.

    Each objective is weighed only among the rotas that do as well on the objectives before it.
    """
    if rota.mode is None:
        return
    aims = objectives_of(
        rota.mode, replanning=bool(rota.replanned_from), wishes=rota.judged.has_wishes, costs=rota.cost is not None
    )
    proved = [aim for aim in aims if aim in rota.proved]
    unproved = [aim for aim in aims if aim not in proved and _matters(rota, aim)]
    claims = [_claim(rota, aim) for aim in proved if _matters(rota, aim)]
    if claims:
        yield _on_claims(rota, claims, is_all_proved=not unproved)

    # Where cells were set by hand, the search may have done all that it can about an aim that is not claimed.
    last_proved = aims.index(proved[-1]) if proved else -1
    still_open = [aim for aim in unproved if aims.index(aim) > last_proved]
    if not still_open:
        return
    if still_open[0] == "cost" and rota.bounds.keys().isdisjoint(("cost", *_RANK_AIMS)):
        yield "The costs had to be rounded, so it is not proved that no rota costs less."
        return
    yield LONGER_SEARCH
    open_ranks = [aim for aim in _RANK_AIMS if aim in still_open]
    for aim in dict.fromkeys([still_open[0], *open_ranks]):
        note = _on_bound(rota, aim)
        if note:
            yield note


def _matters(rota: Rota, aim: str) -> bool:
    """Whether an objective is worth a mention. It is not if there is nothing to share out or to rank."""
    if aim == "places_rank":
        return rota.instance.places_rank
    if aim in ("blocking_pairs", "unmet_blocking_pairs"):
        return rota.instance.places_rank or aim not in rota.proved
    if aim in ("waiting", "evenness"):
        return rota.unplaced > 0
    return True


def _claim(rota: Rota, aim: str) -> str:
    """What the rota has, given that this objective is proved."""
    if aim == "people_rank" and rota.mode == "fair" and rota.people_rank > rota.bounds.get(aim, 0):
        return f"choices for people that are within {RANK_ALLOWANCE_PERCENT}% of the best overall"
    if aim == "filled" and not rota.unplaced:
        return "a place for everyone"
    if aim in _COUNTS_OF_FAULTS and not figure_of(rota, aim):
        return _AIM_WORDS[aim].best.replace("the fewest", "no")
    return _AIM_WORDS[aim].best


def _on_claims(rota: Rota, claims: list[str], *, is_all_proved: bool) -> str:
    if is_all_proved:
        noun = "re-plan" if rota.replanned_from else "rota"
        opening = f"This {MODE_WORDS[rota.mode]} {noun} is proved best. It has"
    else:
        opening = "It is proved to have"
    if len(claims) > 1:
        opening += ", in this order of importance,"
    return f"{opening} {listed(claims, most=len(claims))}."


def _on_bound(rota: Rota, aim: str) -> str | None:
    """Say how near an open objective is to its bound. It is None if the bound would tell the reader nothing."""
    bound = rota.bounds.get(aim)
    value = figure_of(rota, aim)
    if bound is None or value is None:
        return None
    # Only a cost can be below 0 anyway.
    if bound <= 0 and aim != "cost":
        return None
    # Where places rank nobody, the figures do not speak of blocking pairs.
    if aim.endswith("blocking_pairs") and not rota.instance.places_rank:
        return None
    statement = f"{_AIM_WORDS[aim].figure} is {_number(value)}"
    better = "more" if aim == "filled" else "less"
    gap = abs(value - bound)
    if not gap:
        return f"{statement}. No rota that is as good on the earlier aims has {better}."
    if gap > _LARGEST_NOTED_GAP * abs(bound):
        return None
    return (
        f"{statement}, which is within {_percent(gap / abs(bound))} of the best: "
        f"no rota that is as good on the earlier aims has {better} than {_number(bound)}."
    )


def _number(value: float) -> str:
    """A figure with at most two decimals, unless it is smaller than 1."""
    shown = round(value, 2) if abs(value) >= 1 else value
    return f"{shown:,.12g}"


def _percent(share: float) -> str:
    """A share as a percentage, with one decimal below 10%. It is rounded up, so that "within" stays true."""
    tenths = math.ceil(share * 1000)
    if tenths < 100:
        return f"{tenths / 10:,.1f}%"
    return f"{math.ceil(tenths / 10):,}%"
