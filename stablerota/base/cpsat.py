"""The one place that makes a CP-SAT solver, so that every model is solved with the settings that all of them need."""

from typing import Any


def new_solver() -> Any:
    """Make a solver. The caller adds a limit on its time or work."""
    # OR-Tools is slow to import, and most commands need none of it.
    from ortools.sat.python import cp_model

    solver = cp_model.CpSolver()
    # With one thread, the same model always gives the same answer.
    solver.parameters.num_workers = 1
    # Ctrl-C is Python's to handle.
    solver.parameters.catch_sigint_signal = False
    # In 9.15, one step of the presolve adds up a constraint's coefficients in 32 bits. Past 2^31 it cuts off true
    # solutions, and the solver then reports "infeasible" or a false optimum. This limit turns that step off.
    # See https://github.com/google/or-tools/issues/5293.
    solver.parameters.presolve_inclusion_work_limit = 0
    return solver
