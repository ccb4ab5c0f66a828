"""Every method that plans a rota for two sides: what it does, which problems it supports, and when it runs.

`METHODS`, at the end of this file, is the table. portfolio.py runs it from top to bottom:

1. The *fast* methods come in families. They know pins, leave, bans and seats, but ignore all other rules, which the
   solvers call constraints. With constraints their plan is only a start, but the bounds that they prove still hold.
2. The *general solver* takes any rules. Its three parts run only if `needs_general_solver` says so.
3. The methods that come `afterwards` sharpen the bound on repeats, and put the periods in their final order.

A method runs if its `supports` is true when its turn comes, and `Rota.methods` then lists its name. To add a method,
write its step and add one entry. A pool has its own table, in teams/solvers/methods.py.

core/problem.py defines the solvers' terms, and general/stages.py the sizes *tiny*, *small* and *huge*.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.method import Method, always
from stablerota.rota.solvers.core.pair_problem import GroupResult, PairProblem
from stablerota.rota.solvers.core.problem import RotaProblem
from stablerota.rota.solvers.flows.pooled import PooledSearch
from stablerota.rota.solvers.general import fairness, stages
from stablerota.rota.solvers.rotate.search import RotateSearch
from stablerota.rota.solvers.stable.search import StableSearch
from stablerota.rota.solvers.whole import REPEATS_GOAL, WholeSearch

# With constraints, the stable and rotating searches give only a start, so they get just this share of the effort.
_SHARE_WITH_CONSTRAINTS = 0.2
# The most `StableSearch.movable_pairs` for which CP-SAT is tried on the rotations, at effort 1.
_MOST_MOVABLE_PAIRS = 60_000
# Lists have few ties if, on each side, less than this share of the pairs are tied with the pair before.
_FEW_TIES = 0.5


class GroupSearch(Protocol):
    """What a family's methods share while they plan one group of periods."""

    problem: PairProblem

    def result(self) -> GroupResult: ...


GroupSearchType = TypeVar("GroupSearchType", bound=GroupSearch)


@dataclass(frozen=True)
class MethodFamily(Generic[GroupSearchType]):
    """Fast methods that build on each other's work. A family is skipped if the plan so far is proved best."""

    supports: Callable[[RotaProblem], bool]
    start: Callable[[PairProblem, Budget], GroupSearchType]
    methods: tuple[Method[GroupSearchType], ...]
    # Periods with the same key are planned together, and each group in turn. They must have the same lists and costs.
    group_key: Callable[[RotaProblem, int], object] = RotaProblem.lists_and_costs_key
    share_with_constraints: float = 1.0  # The share of the effort that the family gets if there are constraints.


@dataclass(frozen=True)
class MethodTable:
    fast: tuple[MethodFamily[Any], ...]
    repair: tuple[Method[WholeSearch], ...]  # The general solver's methods that reach a plan within the hard rules.
    improve: tuple[Method[WholeSearch], ...]  # Its methods that improve that plan.
    finish: tuple[Method[WholeSearch], ...]  # Its methods for the worst mean rank, and for the ranks after it.
    afterwards: tuple[Method[WholeSearch], ...]  # These change no objective.

    def __iter__(self) -> Iterator[Method[Any]]:
        """Each method once, in the order of the table."""
        fast = [method for family in self.fast for method in family.methods]
        return iter(dict.fromkeys([*fast, *self.repair, *self.improve, *self.finish, *self.afterwards]))


# Which problems each family supports.


def is_stable_problem(problem: RotaProblem) -> bool:
    """A re-plan is left out if rules forced blocking pairs on the earlier plan, since no stable plan is near that."""
    earlier_was_unstable = bool(problem.constraints) and any(problem.accepted.values())
    return problem.mode == "stable" and not earlier_was_unstable


def suits_flows(problem: RotaProblem) -> bool:
    """With constraints, the relaxation makes a better start than a flow, unless the problem is too large for it."""
    return not problem.constraints or problem.size > stages.HUGE_SIZE


def is_new_rotate_or_fair_problem(problem: RotaProblem) -> bool:
    return problem.mode in ("rotate", "fair") and suits_flows(problem) and not problem.is_replan


def is_rotate_problem(problem: RotaProblem) -> bool:
    """Where places rank people, this family helps even with constraints, as blocking pairs relax poorly."""
    return problem.mode == "rotate" and (suits_flows(problem) or problem.places_rank_people)


def is_fair_problem(problem: RotaProblem) -> bool:
    return problem.mode == "fair" and suits_flows(problem)


# When each fast method runs.


def needs_pruning(search: StableSearch) -> bool:
    return not search.is_one_lattice


def has_strict_lists(search: StableSearch) -> bool:
    """Whether no ties remain among the pairs that pruning has left."""
    return not search.problem.has_ties


def has_few_rotations(search: StableSearch) -> bool:
    """Strict lists, in a re-plan or in periods that differ, with few enough stable pairs for CP-SAT."""
    if search.problem.has_ties or search.is_proved_best or not search.budget.effort:
        return False
    return search.movable_pairs <= search.budget.effort * _MOST_MOVABLE_PAIRS


def has_ties(search: StableSearch) -> bool:
    return search.problem.has_ties


def is_new_with_few_ties(search: StableSearch) -> bool:
    problem = search.problem
    tied_pairs = max(problem.people_lists.tied_pairs, problem.place_lists.tied_pairs)
    return not problem.is_replan and 0 < tied_pairs < _FEW_TIES * len(problem.pairs)


def is_new_and_unproved(search: StableSearch) -> bool:
    return not search.problem.is_replan and not search.is_proved_best


def has_ties_and_effort(search: StableSearch) -> bool:
    return search.problem.has_ties and search.budget.effort > 0


def has_fewest_repeats(search: StableSearch) -> bool:
    """Lists with ties, and a plan that meets the bound of `stable_flow_bound`."""
    return search.fewest_repeats is not None and search.evaluation.repeats == search.fewest_repeats


def plans_all_periods(search: PooledSearch) -> bool:
    return search.problem.is_whole


def is_new_plan(search: RotateSearch) -> bool:
    return not search.problem.is_replan


def may_not_be_full_and_fair(search: RotateSearch) -> bool:
    return not search.local.is_full_and_fair


def has_unmet_pairs_or_is_replan(search: RotateSearch) -> bool:
    """A re-plan always qualifies, since the blocking search also reduces its changes."""
    return has_effort(search) and (search.problem.is_replan or search.local.incumbent.unmet_blocking_pairs > 0)


def is_small_with_unmet_pairs(search: RotateSearch) -> bool:
    return search.can_anneal and search.local.incumbent.unmet_blocking_pairs > 0


def has_effort(search: RotateSearch) -> bool:
    return search.budget.effort > 0


# When the general solver runs, and each of its methods.


def needs_general_solver(whole: WholeSearch) -> bool:
    """Whether the problem has constraints, or is small, or has an unproved objective that suits the general solver.

    On a larger problem with no constraints, the fast methods otherwise do better.
    """
    problem = whole.problem
    if not problem.periods:
        return False
    if problem.constraints or stages.is_small(whole.search):
        return True
    unproved = whole.first_unproved()
    if not whole.effort or not unproved:
        return False
    if _is_mainly_linear(problem):
        return True
    return problem.mode == "rotate" and unproved in ("filled", "changes", "waiting")


def _is_mainly_linear(problem: RotaProblem) -> bool:
    """Whether no objective depends on how places rank people. The relaxation of such blocking pairs is weak."""
    return problem.mode == "fair" or (problem.mode == "rotate" and not problem.places_rank_people)


def _can_search(whole: WholeSearch) -> bool:
    return whole.effort > 0 and whole.search.first_above_bound(whole.goal) is not None


def is_tiny_and_unproved(whole: WholeSearch) -> bool:
    return stages.is_tiny(whole.search) and _can_search(whole)


def gains_by_relaxing(whole: WholeSearch) -> bool:
    """The problem is neither tiny nor huge, and what is unproved is something that the relaxation is good at."""
    problem = whole.problem
    unproved = whole.search.first_above_bound(whole.goal)
    if not stages.can_relax(whole.search) or not unproved or stages.hard_rules_are_refuted(whole.search):
        return False
    if problem.is_replan:
        return unproved in stages.early_objectives(whole.goal.up_to("changes"))
    return bool(problem.constraints) or _is_mainly_linear(problem) or unproved in stages.early_objectives(whole.goal)


def breaks_hard_rules(whole: WholeSearch) -> bool:
    """The plan breaks a hard rule, and it is not proved that every plan must."""
    return not stages.hard_rules_are_decided(whole.search)


def is_not_near_bounds(whole: WholeSearch) -> bool:
    return whole.effort > 0 and whole.search.objective_to_improve(whole.goal) is not None


def is_small_and_unproved(whole: WholeSearch) -> bool:
    return stages.is_small(whole.search) and not stages.is_tiny(whole.search) and _can_search(whole)


def is_fair_above_worst_bound(whole: WholeSearch) -> bool:
    return whole.problem.mode == "fair" and not whole.allowance.worst_is_least


def is_fair_with_ranks_unproved(whole: WholeSearch) -> bool:
    """A large problem whose places rank nobody is left out, as it has little to gain."""
    problem = whole.problem
    if problem.mode != "fair" or not whole.effort:
        return False
    if problem.size > stages.SMALL_SIZE and not problem.places_rank_people:
        return False
    return whole.search.first_above_bound(whole.allowance.last_goal) is not None


def is_new_above_worst_bound(whole: WholeSearch) -> bool:
    """Whether this is a new `stable` or `rotate` plan whose worst mean rank is above its bound.

    A plan that a fast method proved best is left alone, since the general solver may see only rounded costs.
    """
    problem = whole.problem
    if problem.mode == "fair" or problem.is_replan or whole.search.bounds.with_exact_costs or not whole.effort:
        return False
    return not fairness.worst_is_at_bound(whole.search, whole.goal)


def is_tiny_new_stable(whole: WholeSearch) -> bool:
    problem = whole.problem
    if problem.mode != "stable" or problem.is_replan or not stages.is_tiny(whole.search) or not whole.effort:
        return False
    return whole.search.first_above_bound(REPEATS_GOAL) is not None


def has_interchangeable_periods(whole: WholeSearch) -> bool:
    """A new stable plan in which someone moves, and no constraint, list, cost or edit belongs to one period."""
    problem = whole.problem
    if problem.mode != "stable" or problem.is_replan or problem.constraints or problem.has_edits:
        return False
    if problem.compiled.instance.period_lists or (problem.prices and problem.prices.table.periods):
        return False
    plan = whole.search.incumbent.plan
    return bool((plan != plan[0]).any())


# This method is in two families.
_REWEIGHTING = Method(
    name="reweighting",
    description="Solves the pooled flow again with more weight on those near the worst mean rank, to lower it.",
    supports=plans_all_periods,
    run=PooledSearch.lower_worst_mean_rank,
)

METHODS = MethodTable(
    fast=(
        MethodFamily(
            supports=is_stable_problem,
            start=StableSearch,
            share_with_constraints=_SHARE_WITH_CONSTRAINTS,
            methods=(
                Method(
                    name="pruning",
                    description="Drops the pairs that are in no stable matching, however ties are broken.",
                    supports=needs_pruning,
                    run=StableSearch.prune,
                ),
                Method(
                    name="minimum_cut",
                    description="Solves strict lists by minimum cuts on the rotation poset, exactly for alike periods.",
                    supports=has_strict_lists,
                    run=StableSearch.solve_lattices,
                    optional=False,
                ),
                Method(
                    name="rotation_cp_sat",
                    description="Lets CP-SAT choose the rotations of all periods together.",
                    supports=has_few_rotations,
                    run=StableSearch.solve_rotations_together,
                ),
                Method(
                    name="tie_breaking",
                    description="Finds a stable matching for each period, with ties broken against pairs already used.",
                    supports=has_ties,
                    run=StableSearch.break_ties_by_period,
                    optional=False,
                ),
                Method(
                    name="single_lottery",
                    description="Breaks all ties by one lottery, and solves the strict lists by minimum cuts.",
                    supports=is_new_with_few_ties,
                    run=StableSearch.break_ties_once,
                ),
                Method(
                    name="stable_flow_bound",
                    description="Bounds the repeats by a flow over the pairs that pruning has left.",
                    supports=is_new_and_unproved,
                    run=StableSearch.bound_by_flow,
                ),
                Method(
                    name="cutoff_search",
                    description="Solves one period at a time by a flow, under cutoffs that change at random.",
                    supports=has_ties_and_effort,
                    run=StableSearch.search_cutoffs,
                ),
                Method(
                    name="stable_flow_plan",
                    description="Bounds the later objectives by that flow, and takes the flow's plan if it is stable.",
                    supports=has_fewest_repeats,
                    run=StableSearch.finish_by_flow,
                ),
            ),
        ),
        MethodFamily(
            supports=is_new_rotate_or_fair_problem,
            start=PooledSearch,
            methods=(
                Method(
                    name="pooled_flow",
                    description="Chooses all of each person's places in one flow, and splits them into periods.",
                    supports=always,
                    run=PooledSearch.solve_flow,
                    optional=False,
                ),
                _REWEIGHTING,
            ),
        ),
        MethodFamily(
            supports=is_rotate_problem,
            start=RotateSearch,
            share_with_constraints=_SHARE_WITH_CONSTRAINTS,
            methods=(
                Method(
                    name="period_by_period",
                    description="Makes each period stable among unused pairs, or keeps the earlier plan, and fills it.",
                    supports=always,
                    run=RotateSearch.make_first_plan,
                    optional=False,
                ),
                Method(
                    name="many_to_many",
                    description="Splits a stable matching of the many-to-many market into periods.",
                    supports=is_new_plan,
                    run=RotateSearch.try_many_to_many,
                ),
                Method(
                    name="fairest_flow",
                    description="Fills the most seats and shares the waiting evenly, by a flow that is near the plan.",
                    supports=may_not_be_full_and_fair,
                    run=RotateSearch.try_fairest_flow,
                ),
                Method(
                    name="blocking_search",
                    description="Reseats one period, or exchanges pairs between two, for fewer unmet blocking pairs.",
                    supports=has_unmet_pairs_or_is_replan,
                    run=RotateSearch.reduce_blocking_pairs,
                ),
                Method(
                    name="annealing",
                    description="Moves chains of people by simulated annealing, for fewer unmet blocking pairs.",
                    supports=is_small_with_unmet_pairs,
                    run=RotateSearch.anneal,
                ),
                Method(
                    name="rank_search",
                    description="Takes the steps of the blocking search for a lower cost and rank.",
                    supports=has_effort,
                    run=RotateSearch.reduce_rank,
                ),
            ),
        ),
        MethodFamily(
            supports=is_fair_problem,
            start=PooledSearch,
            group_key=lambda _, period: period,
            methods=(
                Method(
                    name="period_flow",
                    description="Solves one period at a time by a flow, given all the others.",
                    supports=always,
                    run=PooledSearch.solve_flow,
                    optional=False,
                ),
                _REWEIGHTING,
            ),
        ),
    ),
    repair=(
        Method(
            name="tiny_cp_sat",
            description="Gives CP-SAT the whole of a tiny problem, for one objective after another.",
            supports=is_tiny_and_unproved,
            run=lambda whole: stages.prove_whole(whole.search, whole.goal),
        ),
        Method(
            name="relaxation",
            description="Bounds the objectives by the linear relaxation, and rounds it to a plan.",
            supports=gains_by_relaxing,
            run=lambda whole: stages.round_relaxation(whole.search, whole.goal),
        ),
        Method(
            name="rule_repair",
            description="Searches until the hard rules hold, or CP-SAT proves that they cannot.",
            supports=breaks_hard_rules,
            run=lambda whole: stages.repair_rules(whole.search, whole.goal),
            optional=False,
        ),
    ),
    improve=(
        Method(
            name="tiny_cp_sat_retry",
            description="Gives CP-SAT a tiny problem again, from the best plan so far and with another seed.",
            supports=is_tiny_and_unproved,
            run=lambda whole: stages.prove_whole(whole.search, whole.goal),
        ),
        Method(
            name="neighbourhood_search",
            description="Lets CP-SAT plan a few people or periods again, while the rest stays.",
            supports=is_not_near_bounds,
            run=lambda whole: stages.search_neighbourhoods(whole.search, whole.goal),
        ),
        Method(
            name="small_cp_sat",
            description="Gives CP-SAT the whole of a small problem, to prove the plan best or to better it.",
            supports=is_small_and_unproved,
            run=lambda whole: stages.prove_whole(whole.search, whole.goal),
        ),
    ),
    finish=(
        Method(
            name="worst_rank_search",
            description="Spends the allowance of `fair` on the people's rank to lower the worst mean rank.",
            supports=is_fair_above_worst_bound,
            run=lambda whole: whole.allowance.lower_worst_mean_rank(),
        ),
        Method(
            name="last_ranks_search",
            description="Lowers the people's and then the places' rank, while the worst mean rank stays.",
            supports=is_fair_with_ranks_unproved,
            run=lambda whole: whole.allowance.lower_last_ranks(),
        ),
        Method(
            name="equal_plans_search",
            description="Looks for a lower worst mean rank among the plans that are equal on every objective.",
            supports=is_new_above_worst_bound,
            run=lambda whole: fairness.break_ties_by_worst_rank(whole.search, whole.goal),
        ),
    ),
    afterwards=(
        Method(
            name="repeats_cp_sat",
            description="Lets CP-SAT bound the repeats of all stable plans, even those that fill fewer seats.",
            supports=is_tiny_new_stable,
            run=WholeSearch.bound_repeats,
        ),
        Method(
            name="period_ordering",
            description="Orders the periods so that the fewest people have the same place twice in a row.",
            supports=has_interchangeable_periods,
            run=WholeSearch.order_periods,
        ),
    ),
)
