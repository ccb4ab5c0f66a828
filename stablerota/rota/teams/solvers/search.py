"""The order in which the searches run."""

from typing import NamedTuple

import numpy as np

from stablerota.base.arrays import Int32s
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.teams.solvers.annealing import improved
from stablerota.rota.teams.solvers.bounds import bounds_given, fewest_idle
from stablerota.rota.teams.solvers.construction import round_robin, stable_rounds
from stablerota.rota.teams.solvers.problem import AIMS, IDLE, RANK, Problem
from stablerota.rota.teams.solvers.scoring import score_of

# The most rounds times pairs that CP-SAT is given at effort 1. Beyond that it spends its budget and proves nothing.
_MOST_VARIABLES = 1_200


class Outcome(NamedTuple):
    held: Int32s
    proved_aims: int  # How many of the aims, from the first on, the plan is proved best in.
    gap: int  # No plan fills more than so many further seats.


def search(problem: Problem, budget: Budget) -> Outcome:
    plans = [stable_rounds(problem, budget), round_robin(problem, budget)]
    scored = [(score_of(problem, plan), plan) for plan in plans if plan is not None]
    score, held = scored[0]
    least_idle = fewest_idle(problem, min(each[IDLE] for each, _ in scored))
    # A round robin ignores the lists, so it is the better start only if it fills more or there are no preferences.
    if score[IDLE] > least_idle or problem.table.rank.max(initial=1) == 1:
        score, held = min(scored, key=lambda each: each[0][:RANK])
    held = improved(problem, held, bounds_given(problem, least_idle), budget)
    score = score_of(problem, held)
    settled = int(np.argmin([*(score <= bounds_given(problem, least_idle)), False]))
    variables = len(problem.free) * len(problem.table.twin) // 2
    if settled < AIMS and variables <= _MOST_VARIABLES * budget.effort**0.5:
        from stablerota.rota.teams.solvers.cpsat import proved

        held, settled = proved(problem, held, least_idle, budget)
    return Outcome(held, settled, 0 if settled else score_of(problem, held)[IDLE] - least_idle)
