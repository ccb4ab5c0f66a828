"""Compile or load the planner's kernels, without importing OR-Tools."""

import numpy as np

from stablerota.families import cyclic
from stablerota.rota.model.rota import Rota
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.evaluation import Evaluation, Goal
from stablerota.rota.solvers.core.pair_problem import PairProblem
from stablerota.rota.solvers.core.problem import RotaProblem
from stablerota.rota.solvers.general.choices import Choices
from stablerota.rota.solvers.general.formulation import formulate
from stablerota.rota.solvers.general.linear import Relaxation
from stablerota.rota.solvers.rotate.annealing import anneal


def warm_up_planner() -> None:
    """Run the annealing and the relaxation, which are the two methods that have kernels, on a problem of two people."""
    one_period = Rota(cyclic(2), np.zeros((1, 2), np.int32))
    problem = RotaProblem.of("rotate", one_period.judged)
    empty = Evaluation(problem, problem.settled)
    budget = Budget(effort=0, random=np.random.default_rng(0))

    pair_problem = PairProblem.of(empty, problem.periods)
    anneal(pair_problem, pair_problem.empty_plan(), steps=0, budget=budget)

    programme = formulate(empty, Goal.of(problem), Choices.of(problem, problem.free))
    Relaxation(programme, budget, weight_step=1).rounded()
