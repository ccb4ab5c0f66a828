"""The parts of the general solver that tiny problems never reach: neighbourhoods, the relaxation and the budget."""

import random
import threading

import numpy as np
import pytest

from benchmarks import programmes
from stablerota.errors import NoRotaFoundError
from stablerota.preferences.instance import Instance
from stablerota.rota import MODES, Rota, Rule, Rules, plan_rota, replan
from stablerota.rota.named import known_places
from stablerota.rota.solvers.core.bounds import Bounds
from stablerota.rota.solvers.core.budget import Budget
from stablerota.rota.solvers.core.evaluation import Evaluation, Goal
from stablerota.rota.solvers.core.prices import Prices
from stablerota.rota.solvers.core.problem import RotaProblem
from stablerota.rota.solvers.general import cpsat, stages
from stablerota.rota.solvers.general.choices import Choices
from stablerota.rota.solvers.general.formulation import formulate
from stablerota.rota.solvers.general.linear import Relaxation
from tests.stablerota.rota.solvers.cases import KINDS, SETTLING, Case
from tests.stablerota.rota.solvers.oracle import Oracle


def evaluations(seed):
    """A tiny problem's goal, and the evaluations of all its plans."""
    chance = random.Random(seed)
    case = Case.random(
        seed, chance.sample([kind for kind in KINDS if kind not in SETTLING], 2), shapes=[(3, 2, 2), (2, 2, 3)]
    )
    instance, rules = Instance.from_dict(case.lists), Rules.from_dict({"rules": case.rules, "history": case.history})
    blank = Rota(instance, np.full((case.periods, len(instance.left)), -1, np.int32), rules)
    prices = case.costs and Prices.of(instance, case.costs, case.periods)
    problem = RotaProblem.of(MODES[seed % 3], blank.judged, prices=prices)
    return Goal.of(problem), [Evaluation(problem, known_places(instance, each)) for each in case.oracle().rotas()]


def test_a_neighbourhood_is_solved_exactly_with_the_rest_held_still():
    improved = 0
    for seed in range(24):
        (goal, every), budget = evaluations(seed), Budget(1, np.random.default_rng(seed))
        start = random.Random(seed).choice([each for each in every if not each.rules] or every)
        cells = budget.random.random(start.plan.shape) < 0.5
        cells[-1, 0] = True
        near = [each for each in every if (each.plan == start.plan)[~cells].all() and each.rules <= start.rules]
        programme = formulate(start, goal, Choices.of(start.problem, cells))
        for name in goal.order:
            least = min(each.value(name, goal) for each in near)
            answer = cpsat.solve(programme, {"rules": start.rules}, {name: 1}, 1, budget)
            assert (answer.bound, start.with_plan(answer.plan).value(name, goal)) == (least, least), (seed, name)
            improved += least < start.value(name, goal)
    assert improved > 40


@pytest.mark.slow
def test_the_relaxation_never_bounds_above_the_best_and_often_proves_it():
    gains = 0
    for seed in range(24):
        goal, every = evaluations(seed)
        best = min(every, key=lambda each: each.score(goal))
        problem, bounds = best.problem, Bounds(best.problem)
        for name in goal.order:
            programme = formulate(every[0], goal.up_to(name), Choices.of(problem, problem.free))
            Relaxation(programme, Budget(0, np.random.default_rng(0)), 3).solve(bounds)
            least, value = bounds.least(name, best, goal), best.value(name, goal)
            assert least <= value, (seed, name)
            gains += Bounds(problem).least(name, best, goal) < least == value
    assert gains > 15


def planned(programme, mode, **options):
    instance, rules = Instance.from_dict(programme.lists), Rules.from_dict({"rules": programme.rules})
    return plan_rota(instance, programme.periods, mode, rules=rules, costs=programme.costs, **options)


def verify(rota, oracle):
    matchings = rota.matchings
    assert oracle.is_allowed(matchings)
    assert oracle.rules_broken(matchings) == 0
    figures = -oracle.filled(matchings), oracle.repeats(matchings), oracle.people_rank(matchings)
    assert (rota.filled, rota.repeats, rota.people_rank) == figures
    assert sum(rota.blocking_pairs) == oracle.blocking_pairs(matchings)


@pytest.fixture(scope="module")
def training():
    programme = programmes.training(30)
    return programme, planned(programme, "fair", effort=0.3)


def test_a_training_programme_is_full_and_near_its_least_rank(training):
    programme, rota = training
    verify(rota, Oracle(programme.lists, 6, programme.rules))
    assert (rota.unplaced, rota.repeats) == (0, 0)
    # The least is 656.
    assert 640 < rota.bounds["people_rank"] <= 656 <= rota.people_rank < 690


def test_the_same_seed_gives_the_same_rota_with_or_without_progress(training):
    shares = []
    assert planned(training[0], "fair", effort=0.3, progress=shares.append).to_json() == training[1].to_json()
    assert (shares, shares[-1]) == (sorted(shares), 1)


def test_one_more_absence_moves_only_a_few(training):
    programme, earlier = training
    rules = [*programme.rules, {"kind": "away", "person": "d1", "period": 5}]
    rota = replan(earlier.instance, earlier, 3, "fair", rules=Rules.from_dict({"rules": rules}), effort=0.3)
    verify(rota, Oracle(programme.lists, 6, rules))
    assert rota.matchings[:2] == earlier.matchings[:2]
    assert 1 <= len(rota.changes) <= 5


@pytest.mark.slow
def test_even_with_no_effort_a_larger_stable_rota_keeps_every_rule():
    programme = programmes.training(30, seed=1)
    verify(planned(programme, "stable", effort=0), Oracle(programme.lists, 6, programme.rules))


def test_progress_can_cancel_the_general_solver():
    def progress(done):
        if done > 0.3:
            raise TimeoutError

    threads = threading.active_count()
    with pytest.raises(TimeoutError):
        planned(programmes.training(120), "fair", effort=100, progress=progress)
    assert threading.active_count() == threads


def test_a_search_that_runs_out_does_not_say_that_no_rota_exists(monkeypatch):
    monkeypatch.setattr(stages, "_REPAIR_WORK", 0)
    instance = Instance.from_dict({"left": {"Ann": ["ICU", "ER"]}, "right": {"ICU": None, "ER": None}})
    rules = Rules([Rule("visits", place="ER", min=1)])
    with pytest.raises(NoRotaFoundError, match="within the budget, though one may exist"):
        plan_rota(instance, 1, "fair", rules=rules, effort=0)
    assert plan_rota(instance, 1, "fair", rules=rules).matchings == [{"Ann": "ER"}]
