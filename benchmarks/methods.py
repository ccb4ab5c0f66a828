"""What each planning method adds: every problem is planned again without each method that ran on it."""

import multiprocessing
import statistics
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.method_problems import Request, benchmark_requests, seeded_requests
from benchmarks.report import Row
from stablerota import warm_up
from stablerota.base.arrays import NOBODY
from stablerota.errors import NoRotaFoundError
from stablerota.pools import PoolRota
from stablerota.rota import Rota
from stablerota.rota.model.objectives import RANK_ALLOWANCE_PERCENT, objectives_of
from stablerota.rota.solvers import portfolio
from stablerota.rota.solvers.core.method import Method
from stablerota.rota.solvers.methods import METHODS
from stablerota.rota.teams.solvers import methods as pool_methods
from stablerota.rota.teams.solvers.problem import POOL_OBJECTIVES

ALL_METHODS: tuple[Method[Any], ...] = (*METHODS, *pool_methods.POOL_METHODS)

# A pool has no plan at all without this method, so it is never switched off.
_FIRST_POOL_METHOD = pool_methods.POOL_METHODS[0].name
_PROCESSES = 2


@contextmanager
def switched_off(name: str) -> Iterator[None]:
    """Plan without a method. If the rest of its family cannot work without it, they are switched off with it."""

    def others(methods: Sequence[Method[Any]]) -> tuple[Method[Any], ...]:
        return tuple(method for method in methods if method.name != name)

    families = [
        replace(family, methods=others(family.methods))
        for family in METHODS.fast
        if all(method.optional or method.name != name for method in family.methods)
    ]
    table = replace(
        METHODS,
        fast=tuple(families),
        repair=others(METHODS.repair),
        improve=others(METHODS.improve),
        finish=others(METHODS.finish),
        afterwards=others(METHODS.afterwards),
    )
    with (
        mock.patch.object(portfolio, "METHODS", table),
        mock.patch.object(pool_methods, "POOL_METHODS", others(pool_methods.POOL_METHODS)),
    ):
        yield


@dataclass(frozen=True)
class Trial:
    """One problem, planned with and without one method."""

    method: str
    problem: str
    objective: str | None  # The first objective in which the two rotas differ.
    value_with: float  # Of that objective. Less is better.
    value_without: float
    claims: int  # 1 if more is proved with the method, -1 if more is proved without it, and otherwise 0.
    seconds_with: float  # Of processor time.
    seconds_without: float

    @property
    def loss(self) -> float:
        return self.value_without - self.value_with


def rows() -> Iterator[Row]:
    warm_up()
    requests = [*benchmark_requests(), *seeded_requests()]
    with ProcessPoolExecutor(_PROCESSES, multiprocessing.get_context("spawn"), initializer=load_solvers) as executor:
        trials = [trial for of_request in executor.map(trials_of, requests) for trial in of_request]
    for method in ALL_METHODS:
        if method.name != _FIRST_POOL_METHOD:
            own_trials = [trial for trial in trials if trial.method == method.name]
            yield Row(f"Without `{method.name}`", summary(own_trials, len(requests)))


def load_solvers() -> None:
    """Load the kernels and OR-Tools, so that the first trial in a process does not pay for them."""
    import ortools.sat.python.cp_model  # noqa: F401

    warm_up()


def trials_of(request: Request) -> list[Trial]:
    _ = request.earlier  # Planning the rota that a re-plan starts from is not to be timed.
    started = time.process_time()
    rota = request.plan()
    seconds_with = time.process_time() - started
    trials = []
    for name in rota.methods:
        if name == _FIRST_POOL_METHOD:
            continue
        started = time.process_time()
        try:
            with switched_off(name):
                other = request.plan()
        except NoRotaFoundError:
            other = None
        seconds_without = time.process_time() - started
        if other is None:
            trials.append(Trial(name, request.name, "no rota", 0, 1, 1, seconds_with, seconds_without))
        else:
            difference = _first_difference(rota, other)
            claims = _compare_claims(rota, other)
            trials.append(Trial(name, request.name, *difference, claims, seconds_with, seconds_without))
    return trials


def summary(trials: Sequence[Trial], problem_count: int) -> str:
    if not trials:
        return f"ran on none of {problem_count}"
    worse = [trial for trial in trials if trial.loss > 0]
    better = [trial for trial in trials if trial.loss < 0]
    same = [trial for trial in trials if trial.loss == 0]
    parts = [f"ran on {len(trials)} of {problem_count}", f"{len(worse)} worse, {len(same)} same, {len(better)} better"]
    if worse:
        objective = statistics.mode(trial.objective for trial in worse)
        loss = statistics.median(trial.loss for trial in worse if trial.objective == objective)
        parts.append("mostly no rota" if objective == "no rota" else f"mostly {objective}, by a median of {loss:,.4g}")
    less_proved = sum(trial.claims > 0 for trial in same)
    more_proved = sum(trial.claims < 0 for trial in same)
    if less_proved or more_proved:
        parts.append(f"of the same, less proved on {less_proved} and more on {more_proved}")
    seconds_with = sum(trial.seconds_with for trial in trials)
    seconds_without = sum(trial.seconds_without for trial in trials)
    parts.append(f"{seconds_without:.1f} s against {seconds_with:.1f} s with it")
    return "; ".join(parts)


def _first_difference(rota: Rota, other: Rota) -> tuple[str | None, float, float]:
    """The first objective in which two rotas of one problem differ, and its value in each."""
    allowed_rank = min(rota.people_rank, other.people_rank) * (1 + RANK_ALLOWANCE_PERCENT / 100)
    values = _figures(rota, allowed_rank)
    other_values = _figures(other, allowed_rank)
    for objective in _order_of_comparison(rota):
        if values[objective] != other_values[objective]:
            return objective, values[objective], other_values[objective]
    return None, 0, 0


def _order_of_comparison(rota: Rota) -> list[str]:
    """The mode's objectives, and then the figures by which the planner breaks their ties."""
    if isinstance(rota, PoolRota):
        return list(POOL_OBJECTIVES)
    assert rota.mode is not None
    has_wishes = any(rule.wish for rule in rota.rules.rules)
    is_replan = rota.replanned_from is not None
    order = list(objectives_of(rota.mode, replanning=is_replan, wishes=has_wishes, costs=True))
    if rota.mode == "fair":
        # The people's rank comes before the worst mean rank only where it is beyond the allowance.
        order[order.index("people_rank") :] = ["rank beyond allowance", "worst_mean_rank", "people_rank", "places_rank"]
    elif not is_replan:
        order.append("worst_mean_rank")
    if rota.mode == "stable" and not is_replan:
        order.append("same place twice in a row")
    return order


def _figures(rota: Rota, allowed_rank: float) -> dict[str, float]:
    """Every figure that rotas are compared by. Less is better in each."""
    is_placed = rota.places != NOBODY
    figures = {
        "blocking_pairs": sum(rota.blocking_pairs),
        "filled": -rota.filled,
        "wishes_broken": rota.wishes_broken,
        "changes": len(rota.changes),
        "repeats": rota.repeats,
        "waiting": int((rota.waits**2).sum()),
        "unmet_blocking_pairs": rota.unmet_blocking_pairs,
        "evenness": int((is_placed.sum(axis=1) ** 2).sum()),
        "cost": rota.cost or 0,
        "people_rank": rota.people_rank,
        "rank beyond allowance": max(rota.people_rank - allowed_rank, 0),
        "places_rank": rota.total_rank - rota.people_rank,
        "total_rank": rota.total_rank,
        "worst_mean_rank": rota.worst_mean_rank,
        "same place twice in a row": int((is_placed[1:] & (rota.places[1:] == rota.places[:-1])).sum()),
    }
    if isinstance(rota, PoolRota):
        people = rota.instance.left.names
        in_trio = np.array([[len(partners.get(person, ())) > 1 for person in people] for partners in rota.partners])
        figures["trios"] = int((in_trio.sum(axis=0) ** 2).sum())
    return figures


def _compare_claims(rota: Rota, other: Rota) -> int:
    """1 if more is proved of `rota`, -1 if more is proved of `other`, and otherwise 0."""

    def strength(claimed: Rota) -> tuple[float, ...]:
        unproved = [name for name in claimed.bounds if name not in claimed.proved]
        next_bound = claimed.bounds[unproved[0]] if unproved else 0
        if unproved[:1] == ["filled"]:
            next_bound = -next_bound
        return claimed.optimal, len(claimed.proved), next_bound, claimed.lower_bound or 0

    return (strength(rota) > strength(other)) - (strength(rota) < strength(other))
