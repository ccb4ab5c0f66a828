"""When the hard rules cannot all hold: a smallest set of them that cannot."""

from collections.abc import Callable, Sequence
from itertools import combinations
from math import comb

from stablerota.rota.rules.conflict import ConflictError
from stablerota.rota.rules.rule import Rule
from stablerota.rota.solvers.core.bounds import Bounds
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.evaluation import RULES, Evaluation, Goal
from stablerota.rota.solvers.core.problem import Problem
from stablerota.rota.solvers.counting import shortage
from stablerota.rota.solvers.general import stages
from stablerota.rota.solvers.general.search import Search

# The share of a repair's work for each set of rules. With less, the conflict may not be minimal.
_SHARE = 0.1
# So many choices, summed over the sets tried, go into the search for a conflict of fewer rules.
_SMALLER_SETS, _MOST_SETS = 300_000, 150


def refuse_by_counting(problem: Problem, budget: Budget) -> None:
    """Raise at once if the rules ask for more than there is."""
    if not problem.has_edits and shortage(problem) and (conflict := conflict_in(problem, budget)):
        raise conflict


def conflict_in(problem: Problem, budget: Budget) -> ConflictError | None:
    """For a problem whose hard rules cannot hold. None if edits by hand may be the only cause."""
    trials = _Trials(problem, budget)
    rules = trials.rules
    if problem.has_edits and not trials.conflict(rules):
        return None
    # Counting alone is quick, so it goes first.
    if shortage(trials.with_only(rules)):
        rules = _irreducible(rules, trials.fall_short)
    found = _irreducible(rules, trials.conflict)
    tries = min(_SMALLER_SETS // max(problem.size, 1), _MOST_SETS)
    for count in range(1, len(found)):
        if (tries := tries - comb(len(trials.rules), count)) < 0:
            break
        if smaller := next(filter(trials.conflict, combinations(trials.rules, count)), None):
            found = list(smaller)
            break
    minimal = all(trials.can_hold([*found[:at], *found[at + 1 :]]) for at in range(len(found)))
    return ConflictError(found, shortage(trials.with_only(found)) or "", minimal)


def _irreducible(rules: list[Rule], conflict: Callable[[Sequence[Rule]], bool]) -> list[Rule]:
    """Drop runs of rules, ever shorter, as long as the rest conflict."""
    length = max(len(rules) // 2, 1)
    while True:
        before, start = len(rules), 0
        while start < len(rules):
            rest = rules[:start] + rules[start + length :]
            rules, start = (rest, start) if rest and conflict(rest) else (rules, start + length)
        if length == 1 and len(rules) == before:
            return rules
        length = max(min(length, len(rules)) // 2, 1)


class _Trials:
    """The problem with only some of its rules, and no edits by hand."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.problem, self.budget, self._known = problem, budget, dict[frozenset[Rule], bool | None]()
        hard = [each for each in problem.compiled.applied if not each.rule.wish]
        # More seats are never to blame, and the arithmetic should count them.
        self._given = [
            each.rule
            for each in hard
            if each.sets_capacity and ((each.rule.capacity or 0) >= each.instance.capacities[each.places]).all()
        ]
        self.rules = [each.rule for each in hard if each.rule not in self._given]
        # Leave, closing and pins can excuse other rules. A set that such rules would mend is not the cause.
        constraining = {each.rule for each in problem.compiled.constraints}
        self._settling = [rule for rule in self.rules if rule not in constraining]

    def with_only(self, rules: Sequence[Rule]) -> Problem:
        return self.problem.with_only([*self._given, *rules])

    def fall_short(self, rules: Sequence[Rule]) -> bool:
        return all(shortage(self.with_only(some)) for some in (rules, [*rules, *self._settling]))

    def conflict(self, rules: Sequence[Rule]) -> bool:
        return all(self.can_hold(some) is False for some in (rules, [*rules, *self._settling]))

    def can_hold(self, rules: Sequence[Rule]) -> bool | None:
        """None if the search could not tell."""
        if (key := frozenset(rules)) not in self._known:
            self._known[key] = self._decide(self.with_only(rules))
        return self._known[key]

    def _decide(self, problem: Problem) -> bool | None:
        self.budget.checkpoint()
        search, goal = Search(Evaluation(problem, problem.settled), Bounds(problem), self.budget), Goal((RULES,))
        if not search.found.rules or not problem.periods or shortage(problem):
            return not search.found.rules
        stages.decide_quickly(search)
        if not stages.is_settled(search):
            stages.repair(search, goal, _SHARE)
        return not search.found.rules if stages.is_settled(search) else None
