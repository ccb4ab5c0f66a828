"""Compile or load the planner's kernels, without importing OR-Tools."""

import numpy as np

from stablerota.families import cyclic
from stablerota.rota.model.rota import Rota
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.evaluation import Evaluation, Goal
from stablerota.rota.solvers.core.pair_problem import PairProblem
from stablerota.rota.solvers.core.problem import Problem
from stablerota.rota.solvers.general.choices import Choices
from stablerota.rota.solvers.general.formulation import formulate
from stablerota.rota.solvers.general.linear import Relaxation
from stablerota.rota.solvers.rotate.annealing import anneal


def warm_up_planner() -> None:
    problem = Problem.of("rotate", Rota(cyclic(2), np.zeros((1, 2), np.int32)).judged)
    empty, budget = Evaluation(problem, problem.settled), Budget(0, np.random.default_rng(0))
    pairs = PairProblem.of(empty, problem.periods)
    anneal(pairs, [pairs.holding(np.zeros(0, np.int64))], 0, budget)
    Relaxation(formulate(empty, Goal.of(problem), Choices.of(problem, problem.free)), budget, 1).rounded()
