"""When the hard rules cannot all hold, finds a small set of them that cannot hold by itself."""

from collections.abc import Callable, Sequence
from itertools import combinations
from math import comb

from stablerota.rota.rules.conflict import RuleConflictError
from stablerota.rota.rules.kind import RuleKind
from stablerota.rota.rules.rule import Rule
from stablerota.rota.solvers.core.bounds import Bounds
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.evaluation import RULES, Evaluation, Goal
from stablerota.rota.solvers.core.problem import RotaProblem
from stablerota.rota.solvers.counting import find_shortage
from stablerota.rota.solvers.general import stages
from stablerota.rota.solvers.general.search import GeneralSearch

# The share of a full repair's work that each trial of a set of rules gets. With less, more trials end undecided, and
# the conflict may not be minimal.
_REPAIR_SHARE_PER_TRIAL = 0.1
# The search for a conflict of fewer rules gets this many trials, divided by the problem's size.
_MOST_CHOICES_FOR_SMALLER_SETS = 300_000
# However small the problem, that search makes no more trials than this.
_MOST_SMALLER_SETS = 150


def refuse_by_counting(problem: RotaProblem, budget: Budget) -> None:
    """Raise RuleConflictError, before any long search, if the hard rules ask for more than there is."""
    if problem.has_edits or not find_shortage(problem):
        return
    conflict = find_conflict(problem, budget)
    if conflict:
        raise conflict


def find_conflict(problem: RotaProblem, budget: Budget) -> RuleConflictError | None:
    """Return the error that names the rules to blame, for a problem whose hard rules cannot all hold.

    Return None if the edits by hand may be the only cause.
    """
    trials = _RuleTrials(problem, budget)
    rules = trials.suspects
    if problem.has_edits and not trials.are_in_conflict(rules):
        return None

    # 1. Drop the rules that a proof by counting does not need. This is quick, and leaves fewer for the search.
    if find_shortage(trials.problem_with(rules)):
        rules = _drop_needless_rules(rules, trials.have_shortage)
    # 2. Drop the rules that a proof by search does not need.
    rules = _drop_needless_rules(rules, trials.are_in_conflict)
    # 3. No rule of this conflict can be dropped, but another conflict may have fewer rules.
    rules = _smaller_conflict(trials, len(rules)) or rules

    is_minimal = all(trials.can_hold([*rules[:index], *rules[index + 1 :]]) for index in range(len(rules)))
    return RuleConflictError(rules, reason=find_shortage(trials.problem_with(rules)) or "", minimal=is_minimal)


def _drop_needless_rules(rules: list[Rule], are_in_conflict: Callable[[Sequence[Rule]], bool]) -> list[Rule]:
    """Drop runs of adjacent rules while the rest still conflict. The runs halve in length, until no rule can go."""
    run_length = max(len(rules) // 2, 1)
    while True:
        count_before = len(rules)
        start = 0
        while start < len(rules):
            rest = rules[:start] + rules[start + run_length :]
            if rest and are_in_conflict(rest):
                rules = rest
            else:
                start += run_length
        if run_length == 1 and len(rules) == count_before:
            return rules
        run_length = max(min(run_length, len(rules)) // 2, 1)


def _smaller_conflict(trials: "_RuleTrials", size_to_beat: int) -> list[Rule] | None:
    """Try every set of one rule, then every set of two, and so on, while all the sets of a size can be afforded."""
    trials_left = min(_MOST_CHOICES_FOR_SMALLER_SETS // max(trials.problem.size, 1), _MOST_SMALLER_SETS)
    for size in range(1, size_to_beat):
        trials_left -= comb(len(trials.suspects), size)
        if trials_left < 0:
            break
        for rules in combinations(trials.suspects, size):
            if trials.are_in_conflict(rules):
                return list(rules)
    return None


class _RuleTrials:
    """Tries the problem with only some of its hard rules, and with no edits by hand."""

    def __init__(self, problem: RotaProblem, budget: Budget) -> None:
        self.problem = problem
        self._budget = budget
        self._verdicts: dict[frozenset[Rule], bool | None] = {}

        hard_rules = [applied for applied in problem.compiled.applied_rules if not applied.rule.wish]
        # A rule that adds seats is never to blame. It is in every trial, so that the arithmetic counts its seats.
        self._extra_seats = [applied.rule for applied in hard_rules if _only_adds_seats(applied)]
        # The rules that may be to blame.
        self.suspects = [applied.rule for applied in hard_rules if applied.rule not in self._extra_seats]
        # Rules that settle cells can excuse others, as closing a place waives its minimum. A set of rules that they
        # would mend is not the cause, so a set is blamed only if it fails both without them and with them.
        rules_with_constraints = {constraint.rule for constraint in problem.compiled.constraints}
        self._settling_rules = [rule for rule in self.suspects if rule not in rules_with_constraints]

    def problem_with(self, rules: Sequence[Rule]) -> RotaProblem:
        """Return the problem with only these rules, and those that add seats."""
        return self.problem.with_only([*self._extra_seats, *rules])

    def have_shortage(self, rules: Sequence[Rule]) -> bool:
        """Whether counting proves that these rules are to blame."""
        return all(find_shortage(self.problem_with(trial)) for trial in self._without_and_with_excuses(rules))

    def are_in_conflict(self, rules: Sequence[Rule]) -> bool:
        """Whether counting or a search proves that these rules are to blame."""
        return all(self.can_hold(trial) is False for trial in self._without_and_with_excuses(rules))

    def can_hold(self, rules: Sequence[Rule]) -> bool | None:
        """Whether some rota keeps all these rules, or None if the search could not tell."""
        key = frozenset(rules)
        if key not in self._verdicts:
            self._verdicts[key] = self._decide(self.problem_with(rules))
        return self._verdicts[key]

    def _without_and_with_excuses(self, rules: Sequence[Rule]) -> list[Sequence[Rule]]:
        """Return the two sets that must both fail: the rules alone, and with the rules that settle cells."""
        return [rules, [*rules, *self._settling_rules]]

    def _decide(self, problem: RotaProblem) -> bool | None:
        """Work out the answer of `can_hold`, by the cheapest means first."""
        self._budget.checkpoint()
        search = GeneralSearch(Evaluation(problem, problem.settled), Bounds(problem), self._budget)
        if search.incumbent.rules == 0:
            return True
        if not problem.periods or find_shortage(problem):
            return False
        stages.decide_quickly(search)
        if not stages.hard_rules_are_decided(search):
            stages.settle_rules_from_empty(search, Goal((RULES,)), _REPAIR_SHARE_PER_TRIAL)
        if not stages.hard_rules_are_decided(search):
            return None
        return search.incumbent.rules == 0


def _only_adds_seats(applied: RuleKind) -> bool:
    """Whether the rule sets capacities, and lowers none."""
    if not applied.sets_capacity:
        return False
    usual_capacities = applied.instance.capacities[applied.places]
    return bool((usual_capacities <= (applied.rule.capacity or 0)).all())
