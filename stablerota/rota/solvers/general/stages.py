"""The steps of the general solver, and the work that each gets. methods.py says which of them run on a problem.

Sizes are numbers of choices (`RotaProblem.size`). Work is in CP-SAT's own units, of which one is about a second.
"""

from itertools import takewhile
from typing import TYPE_CHECKING

from stablerota.rota.solvers.core.evaluation import BLOCKING, RULES, SUMS, Evaluation, Goal
from stablerota.rota.solvers.core.problem import RotaProblem
from stablerota.rota.solvers.general.search import GeneralSearch

if TYPE_CHECKING:
    from stablerota.rota.solvers.general.linear import Relaxation

# Up to this size, CP-SAT gets the whole problem before any other search.
TINY_SIZE = 300
# Up to this size at effort 1, CP-SAT gets the whole problem after the other searches, and can often prove it.
SMALL_SIZE = 1_000
# Up to this size, CP-SAT is asked early whether the hard rules can hold.
_QUICKLY_DECIDED_SIZE = 20_000
# Beyond this size, the whole problem is never written as one programme, so it is not relaxed either.
HUGE_SIZE = 1_000_000
# The most terms that blocking pairs may add to the relaxation. With more, it leaves them out.
_MOST_BLOCKING_TERMS = 600_000

# Choices that earn one unit of work for the neighbourhood search.
_CHOICES_PER_WORK = 4000
# The least work of that search at effort 1.
_LEAST_SEARCH_WORK = 0.25
# The most work of that search at effort 1.
_MOST_SEARCH_WORK = 4.0
# The work of one attempt to prove the whole problem, at effort 1.
_PROOF_WORK = 0.5
# The work of a quick first try, before something slower is done.
_QUICK_TRY_WORK = 0.25
# The work for keeping the hard rules. A low effort does not reduce it, since a plan that breaks them is of no use.
_REPAIR_WORK = 20.0
# The share of that work for one neighbourhood search.
_REPAIR_SEARCH_SHARE = 0.25
# The share of that work for CP-SAT on the whole problem.
_REPAIR_PROOF_SHARE = 0.5
# After rounding, each early objective gets this share of the usual work before it gets a relaxation of its own.
_SHARE_BEFORE_BOUNDING = 0.25
# Each early objective gets this share of the usual work after that relaxation.
_SHARE_AFTER_BOUNDING = 0.5
# How much more each objective weighs than the next in the relaxation: at the first try, and at the second.
_WEIGHT_STEPS = (0.7, 3.0)

_ONLY_RULES = Goal((RULES,))


def search_work(search: GeneralSearch) -> float:
    """The usual work of a neighbourhood search on this problem."""
    by_size = search.problem.size / _CHOICES_PER_WORK
    return search.budget.effort * min(max(by_size, _LEAST_SEARCH_WORK), _MOST_SEARCH_WORK)


def _repair_work(search: GeneralSearch, share: float) -> float:
    return share * _REPAIR_WORK * max(search.budget.effort, 1)


def is_tiny(search: GeneralSearch) -> bool:
    return search.problem.size <= TINY_SIZE


def is_small(search: GeneralSearch) -> bool:
    """Whether CP-SAT may well prove the whole problem at this effort."""
    return search.problem.size <= SMALL_SIZE * search.budget.effort


def can_relax(search: GeneralSearch) -> bool:
    return TINY_SIZE < search.problem.size <= HUGE_SIZE


def hard_rules_are_refuted(search: GeneralSearch) -> bool:
    """Whether it is proved that the hard rules cannot hold, and no edit by hand excuses that."""
    return search.least(RULES, _ONLY_RULES) > 0 and not search.problem.has_edits


def hard_rules_are_decided(search: GeneralSearch) -> bool:
    """Whether the incumbent keeps the hard rules as well as any plan can, or it is proved that they cannot hold."""
    return search.first_above_bound(_ONLY_RULES) is None or hard_rules_are_refuted(search)


def early_objectives(goal: Goal) -> list[str]:
    """The *early* objectives, which are those that come before any cost, rank or count of blocking pairs."""
    return list(takewhile(lambda objective: objective not in (*SUMS, *BLOCKING), goal.order))


def prove_whole(search: GeneralSearch, goal: Goal, share: float = 1.0) -> None:
    search.prove(goal, _PROOF_WORK * search.budget.effort * share)


def search_neighbourhoods(search: GeneralSearch, goal: Goal, share: float = 1.0) -> None:
    search.improve(goal, share * search_work(search))


def optimise(search: GeneralSearch, goal: Goal, share: float) -> None:
    """Search with a share of the usual work. CP-SAT gets a tiny problem whole first, and a small one whole last."""
    if is_tiny(search):
        prove_whole(search, goal, share)
    search_neighbourhoods(search, goal, share)
    if is_small(search) and not is_tiny(search):
        prove_whole(search, goal, share)


def decide_quickly(search: GeneralSearch) -> None:
    """Give CP-SAT a moment to see whether the hard rules can hold, which it often can at once."""
    if search.problem.size <= _QUICKLY_DECIDED_SIZE:
        search.prove(_ONLY_RULES, _QUICK_TRY_WORK)


def repair_rules(search: GeneralSearch, goal: Goal, share: float = 1.0) -> None:
    """Reach a plan that keeps the hard rules, or prove that there is none, or give up."""
    work = _repair_work(search, share)
    search.improve(goal, _REPAIR_SEARCH_SHARE * work, until=RULES)
    if not hard_rules_are_decided(search) and search.problem.size <= HUGE_SIZE:
        search.prove(goal.up_to(RULES), _REPAIR_PROOF_SHARE * work)
    if not hard_rules_are_decided(search):
        # The last try gives no weight to the other objectives.
        search.improve(goal.up_to(RULES), _REPAIR_SEARCH_SHARE * work)


def settle_rules_from_empty(search: GeneralSearch, goal: Goal, share: float) -> None:
    """Find out whether the hard rules can hold, from an empty plan. conflicts.py tries its sets of rules with this."""
    if is_tiny(search):
        prove_whole(search, goal)
    if can_relax(search) and not hard_rules_are_decided(search):
        round_relaxation(search, goal, share)
    if not hard_rules_are_decided(search):
        repair_rules(search, goal, share)


def round_relaxation(search: GeneralSearch, goal: Goal, share: float = 1.0) -> None:
    """Bound the objectives by the linear relaxation, round it to a plan, and repair that plan.

    If the result falls short on an early objective, a second try gives those objectives more weight.
    """
    problem = search.problem
    plan_before = search.incumbent
    work_on_rules = _REPAIR_SEARCH_SHARE * _repair_work(search, share)
    for weight_step in _WEIGHT_STEPS:
        rounded = _rounded_search(search, goal, weight_step)
        if rounded is None:
            return
        _improve_early_objectives(rounded, search, goal, weight_step, work_on_rules)
        search.offer(rounded.incumbent.plan, goal)
        falls_short = rounded.incumbent.rules or search.first_above_bound(goal) in early_objectives(goal)
        if not falls_short or hard_rules_are_refuted(search) or problem.is_replan or not search.budget.effort:
            break

    # A fast method's plan may need less repair than the rounded one did.
    had_placements = (plan_before.plan != problem.settled).any()
    if plan_before.rules and had_placements and not hard_rules_are_refuted(search):
        rival = GeneralSearch(plan_before, search.bounds, search.budget)
        rival.improve(goal, min(work_on_rules, search_work(search)), until=RULES)
        search.offer(rival.incumbent.plan, goal)


def _rounded_search(search: GeneralSearch, goal: Goal, weight_step: float) -> GeneralSearch | None:
    """A new search that starts from the rounded relaxation, or None if the relaxation refutes the hard rules."""
    problem = search.problem
    relaxed_goal = goal
    if not _has_few_blocking_terms(problem):
        relaxed_goal = Goal(tuple(objective for objective in goal.order if objective not in BLOCKING))
    rounded = GeneralSearch(Evaluation(problem, problem.settled), search.bounds, search.budget)
    relaxation = _solve_relaxation(rounded, relaxed_goal, weight_step)
    if hard_rules_are_refuted(search):
        return None
    # Regrets that ignore blocking pairs would mislead the neighbourhoods, unless the places rank nobody.
    if relaxed_goal == goal or not problem.places_rank_people:
        rounded.neighbourhoods.set_regrets(relaxation.programme.choices, relaxation.regrets())
        search.neighbourhoods = rounded.neighbourhoods
    rounded.incumbent = rounded.incumbent.with_plan(relaxation.rounded())
    return rounded


def _improve_early_objectives(
    rounded: GeneralSearch, main: GeneralSearch, goal: Goal, weight_step: float, work_on_rules: float
) -> None:
    """Win back what rounding lost on each early objective in turn. The two searches share their bounds."""
    usual_work = search_work(main)
    for objective in early_objectives(goal):
        # A little search is cheaper than a bound, and often makes one needless.
        rounded.improve(goal, max(_QUICK_TRY_WORK, _SHARE_BEFORE_BOUNDING * usual_work), until=objective)
        # With only one objective, the relaxation that was rounded has already given its bound.
        if len(goal.order) > 1 and rounded.first_above_bound(goal) == objective:
            _solve_relaxation(rounded, goal.up_to(objective), weight_step)
            if objective == RULES:
                decide_quickly(main)
        if not hard_rules_are_refuted(main):
            work = work_on_rules if objective == RULES else _SHARE_AFTER_BOUNDING * usual_work
            rounded.improve(goal, work, until=objective)
        if rounded.incumbent.rules:
            return


def _solve_relaxation(search: GeneralSearch, goal: Goal, weight_step: float) -> "Relaxation":
    # Numba is slow to import, and tiny problems never come here.
    from stablerota.rota.solvers.general.linear import Relaxation

    relaxation = Relaxation(search.whole_programme(goal), search.budget, weight_step)
    relaxation.solve(search.bounds)
    return relaxation


def _has_few_blocking_terms(problem: RotaProblem) -> bool:
    """Whether the rows for blocking pairs are small enough to relax.

    Each choice has a row, with a term for each choice of its cell that is as good. That is about half of them.
    """
    terms = problem.size**2 / int(problem.free.sum()) / 2
    return terms <= _MOST_BLOCKING_TERMS
