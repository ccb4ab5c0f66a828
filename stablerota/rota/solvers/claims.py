"""What may be claimed of the best plan, from the bounds that the methods have proved."""

from dataclasses import dataclass
from itertools import takewhile

from stablerota.rota.solvers.core.evaluation import RULES, Goal
from stablerota.rota.solvers.whole import REPEATS_GOAL, WholeSearch


@dataclass(frozen=True)
class Claims:
    """How near to the best a plan is proved to be."""

    proved: tuple[str, ...]  # The objectives, from the first on, on which no plan is better.
    gaps: dict[str, float]  # By objective: the most that a plan could save if it equals this one on the earlier ones.
    fill_gap: int  # The most further seats that a plan could fill, if it is no worse on the mode's promise.


def claims_of(whole: WholeSearch) -> Claims:
    """Compare the best plan with the bounds, one objective at a time."""
    search = whole.search
    goal = whole.goal
    gaps: dict[str, float] = {
        objective: search.incumbent.value(objective, goal) - search.least(objective, goal) for objective in goal.order
    }
    proved = tuple(takewhile(lambda objective: not gaps[objective], goal.order))

    if whole.problem.mode == "fair":
        before_rank = goal.before("people_rank")
        if len(proved) >= len(before_rank):
            proved = (*before_rank, *whole.allowance.proved())
            gaps["worst_mean_rank"] = 0.0 if "worst_mean_rank" in proved else _worst_mean_rank_gap(whole)

    prices = whole.problem.prices
    if prices and not prices.exact and not search.bounds.with_exact_costs:
        # The costs were rounded, so nothing is claimed from the cost on.
        before_cost = goal.before("cost")
        proved = proved[: len(before_cost)]
        gaps = {objective: gaps[objective] for objective in before_cost}
    elif prices and prices.unit is not None:
        gaps["cost"] *= prices.unit
    elif prices and gaps["cost"]:
        # The prices are not in proportion to the costs, so a gap in them cannot be turned into a cost.
        del gaps["cost"]

    del gaps[RULES]
    return Claims(tuple(objective for objective in proved if objective != RULES), gaps, _fill_gap(whole))


def repeats_gap(whole: WholeSearch) -> int:
    """For a new stable plan: the most repeats that an equally stable plan could save, even with fewer seats."""
    if whole.problem.mode != "stable" or whole.problem.is_replan:
        return 0
    return whole.search.incumbent.repeats - whole.search.least("repeats", REPEATS_GOAL)


def _worst_mean_rank_gap(whole: WholeSearch) -> float:
    incumbent = whole.search.incumbent
    return float(incumbent.worst_mean_rank - whole.search.bounds.least_worst_mean_rank(incumbent, whole.goal))


def _fill_gap(whole: WholeSearch) -> int:
    """Return `Claims.fill_gap`.

    A mode's *promise* is the objective that it puts before filling seats: no blocking pairs in `stable`, and no repeats
    in `rotate`. `fair` has none.
    """
    mode_promise = () if whole.problem.mode == "fair" else whole.problem.objectives[:1]
    goal = Goal((RULES, *mode_promise, "filled"))
    return whole.search.incumbent.empty_cells - whole.search.least("filled", goal)
