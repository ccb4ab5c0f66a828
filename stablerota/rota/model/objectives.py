"""What each mode aims for, in order. Hard rules come before all of these."""

from typing import Literal, get_args

Mode = Literal["stable", "rotate", "fair"]
MODES: tuple[Mode, ...] = get_args(Mode)

# The share of the least people's rank that `fair` may add, to lower the worst person's mean rank.
RANK_ALLOWANCE_PERCENT = 2

# Each is a figure of a `Rota`, but for three: "waiting" is the sum of the squares of people's waits, "evenness" that
# of the periods' head counts, and "places_rank" is the total rank less the people's.
_ORDERS = {
    "stable": "blocking_pairs filled wishes_broken changes repeats waiting cost total_rank",
    "rotate": "repeats filled wishes_broken changes waiting unmet_blocking_pairs evenness cost people_rank places_rank",
    "fair": "filled wishes_broken changes waiting repeats evenness cost people_rank worst_mean_rank places_rank",
}


def objectives_of(
    mode: Mode, *, replanning: bool = False, wishes: bool = False, costs: bool = False
) -> tuple[str, ...]:
    """The objectives that apply, the first foremost. Less is better, except for "filled".

    >>> objectives_of("stable", replanning=True)
    ('blocking_pairs', 'changes', 'filled', 'repeats', 'waiting', 'total_rank')
    """
    applies = {"changes": replanning, "wishes_broken": wishes, "cost": costs}
    order = [name for name in _ORDERS[mode].split() if applies.get(name, True)]
    if mode == "stable" and replanning and not wishes:
        # A period that is still stable stays as it is.
        order[1:3] = "changes", "filled"
    return tuple(order)
