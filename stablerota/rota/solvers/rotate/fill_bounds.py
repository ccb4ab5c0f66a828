"""How many seats a rota can fill if no pair is used twice. Each answer is a maximum flow."""

from bisect import bisect_left

from stablerota.rota.period import PeriodMarket
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.pair_problem import PairProblem
from stablerota.rota.solvers.flows.network import Network, Quotas


def most_filled(problem: PairProblem, budget: Budget) -> int:
    """An upper bound on the seats filled. It can always be reached when the periods have the same market."""
    pairs = problem.pairs
    turns, seats = problem.most_pairs
    all_together = Network(pairs.person, pairs.place, Quotas.between(0, turns), Quotas.between(0, seats)).most()
    if len(problem.periods_by_market) == 1:
        return all_together
    market_by_market = 0
    for market, indices in problem.periods_by_market.items():
        budget.checkpoint()
        market_by_market += _most_filled_in(market, len(indices))
    return min(all_together, market_by_market)


def repeat_free_periods(market: PeriodMarket) -> int:
    """The most periods that can each be filled as fully as one period alone, with no pair used twice."""
    filled_in_one = _most_filled_in(market, 1)
    if not filled_in_one:
        return 0

    def falls_short(periods: int) -> bool:
        return _most_filled_in(market, periods) < periods * filled_in_one

    # The flow is concave in the number of periods, so once it falls short it stays short.
    most_periods = int(market.open.sum()) // filled_in_one
    return 1 + bisect_left(range(2, most_periods + 1), True, key=falls_short)


def _most_filled_in(market: PeriodMarket, periods: int) -> int:
    """The most seats that so many periods of one market can fill."""
    people = Quotas.between(0, periods * market.free)
    places = Quotas.between(0, periods * market.seats)
    return Network(market.pairs.person[market.open], market.pairs.place[market.open], people, places).most()
