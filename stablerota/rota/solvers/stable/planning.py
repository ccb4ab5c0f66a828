"""Stable rotas: exact on the rotations of strict lists, and with ties a search beside a proved bound."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from stablerota.base.arrays import NOBODY
from stablerota.rota.period import PeriodMarket, uses_of
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.pair_problem import Outcome, PairProblem, Plan
from stablerota.rota.solvers.flows.pooled import PooledFlow
from stablerota.rota.solvers.flows.splitting import split
from stablerota.rota.solvers.stable.cutoffs import improve
from stablerota.rota.solvers.stable.markets import Lattice, propose
from stablerota.rota.solvers.stable.pruning import Pruned, prune
from stablerota.rota.solvers.stable.rotations import plan_on_rotations

# Times round the groups of periods, each solved given the others.
_DESCENT_ROUNDS = 3
_STABLE = {"blocking_pairs": 0}


def plan_stable(problem: PairProblem, budget: Budget) -> Outcome:
    if _is_strict(problem) and len(problem.groups) == 1 and problem.previous_plan is None:
        return _exact(problem, _lattices(problem, budget), budget)

    facts = []
    for period in problem.groups:
        budget.checkpoint()
        facts.append(prune(period, share=max(1 / len(problem.groups), 0.1)))
    problem = problem.narrowed({period: each.live for period, each in zip(problem.groups, facts, strict=True)})
    pruned = dict(zip(problem.groups, facts, strict=True))
    if not len(problem.pairs):
        return Outcome.empty(problem)
    if not _is_strict(problem):
        return _with_ties(problem, pruned, budget)

    lattices = _lattices(problem, budget)
    if len(lattices) == 1 and problem.previous_plan is None:
        return _exact(problem, lattices, budget)
    outcome = plan_on_rotations(problem, _on_lattices(problem, lattices, budget), lattices, budget)
    least = [*outcome.least, *_constants(outcome, "filled", "waiting", "changes")]
    if problem.previous_plan is None and len(least[0]) < len(problem.goal.order) - 2:
        least.append(_STABLE | _relaxed(problem, pruned, ("repeats", *problem.goal.order[4:]), budget).least)
    return replace(outcome, least=least)


def _exact(problem: PairProblem, lattices: dict[PeriodMarket, Lattice], budget: Budget) -> Outcome:
    outcome = Outcome.best(_on_lattices(problem, lattices, budget), problem)
    return replace(outcome, least=[*outcome.least, *_constants(outcome, "repeats")])


def _constants(outcome: Outcome, *names: str) -> list[dict[str, int]]:
    """That no stable plan does better on any of these, whatever it does on the others."""
    found, goal = outcome.found, outcome.problem.goal
    return [_STABLE | {name: found.value(name, goal)} for name in names if name in goal.order]


def _with_ties(problem: PairProblem, pruned: dict[PeriodMarket, Pruned], budget: Budget) -> Outcome:
    plan = _first_plan(problem, budget)
    if problem.previous_plan is not None:
        return Outcome(improve(problem, plan, budget, None), problem)

    flow = _relaxed(problem, pruned, ["repeats"], budget)
    least = [_STABLE | flow.least]
    if not all(_has_one_size(period, pruned[period]) for period in pruned):
        flow = _relaxed(problem, pruned, ["filled", "repeats"], budget)
    outcome = Outcome(improve(problem, plan, budget, flow.least.get("repeats")), problem)
    if "filled" not in flow.least:
        least += _constants(outcome, "filled")
    budget.checkpoint(0.8)

    # With the fewest repeats in hand, the relaxation may prove the rest too, or offer a better plan.
    if outcome.found.repeats == flow.least.get("repeats"):
        flow.minimise(problem.goal.order[3:], budget)
        if not problem.evaluate(offer := split(problem, flow.chosen, budget)).blocking_pairs:
            flow.lower_the_worst(0, budget)
            outcome = Outcome(problem.best(split(problem, flow.chosen, budget), outcome.plan, offer), problem)
    return replace(outcome, least=[*least, _STABLE | flow.least])


def _relaxed(
    problem: PairProblem, pruned: dict[PeriodMarket, Pruned], objectives: Iterable[str], budget: Budget
) -> PooledFlow:
    """It forgets blocking pairs, and keeps what pruning found: who must have a place, and what must be full."""
    placed, full = problem.total(lambda at: pruned[at].placed), problem.total(lambda at: at.seats * pruned[at].full)
    flow = PooledFlow(problem, placed, full)
    flow.minimise(objectives, budget)
    return flow


def _is_strict(problem: PairProblem) -> bool:
    return not problem.left.tied and not problem.right.tied


def _has_one_size(period: PeriodMarket, pruned: Pruned) -> bool:
    """Whether all the period's stable matchings are known to place as many people."""
    pairs = period.pairs
    return bool(pruned.placed[pairs.person[period.open]].all() or pruned.full[pairs.place[period.open]].all())


def _lattices(problem: PairProblem, budget: Budget) -> dict[PeriodMarket, Lattice]:
    lottery, lattices = budget.random.random(len(problem.pairs)), {}
    for period in problem.groups:
        budget.checkpoint()
        lattices[period] = Lattice.of(problem, period, lottery)
    return lattices


def _on_lattices(problem: PairProblem, lattices: dict[PeriodMarket, Lattice], budget: Budget) -> Plan:
    """Solve each group of periods exactly, given the others, in turn."""
    if problem.previous_plan is not None:
        return [lattices[period].fewest_changes(index) for index, period in enumerate(problem.periods)]
    plan, uses = [np.full(len(problem.waited), NOBODY)] * len(problem.periods), problem.before.copy()
    for _ in range(_DESCENT_ROUNDS if len(lattices) > 1 else 1):
        for period, indices in problem.groups.items():
            budget.checkpoint()
            uses -= problem.uses([plan[index] for index in indices])
            for index, held in zip(indices, lattices[period].fewest_repeats(len(indices), uses), strict=True):
                plan[index] = held
                uses += uses_of(problem.pairs, held)
    return plan


def _first_plan(problem: PairProblem, budget: Budget) -> Plan:
    """Break each period's ties for the pairs held before re-planning, or else against the pairs already used."""
    plan, uses, pairs = [], problem.before.copy(), np.arange(len(problem.pairs))
    for index, period in enumerate(problem.periods):
        budget.checkpoint(0.1 * index / len(problem.periods))
        tie_break = (uses + budget.random.random(len(uses))) / (uses.max() + 1)
        if problem.previous_plan is None:
            plan.append(propose(problem, period, period.open, tie_break))
        else:
            tie_break = (tie_break + problem.change_costs(index, pairs) + 1) / 3
            plan.append(Lattice.of(problem, period, tie_break).fewest_changes(index))
        uses += uses_of(problem.pairs, plan[-1])
    if problem.previous_plan is None and 2 * max(problem.left.tied, problem.right.tied) < len(pairs):
        # With few ties, most of the variety lies in the rotations, and one lottery finds it all.
        return problem.best(plan, _on_lattices(problem, _lattices(problem, budget), budget))
    return plan
