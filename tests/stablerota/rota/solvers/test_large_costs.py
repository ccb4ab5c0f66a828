"""Costs past 2^31, where CP-SAT's presolve overflows and the bound that it gives as a float is no longer exact."""

import random

import pytest

from tests.stablerota.rota.solvers.cases import Case
from tests.support.needs import ROOT


def kept_apart(seed):
    chance, people, places = random.Random(seed), ["m0", "m1", "m2"], ["w0", "w1", "w2"]
    lists = {
        "left": {person: chance.sample(places, len(places)) for person in people},
        "right": dict.fromkeys(places),
        "capacities": {place: chance.randint(1, 3) for place in places},
    }
    costs = {(person, place): chance.randrange(2**35) for person in people for place in places}
    return Case(lists, 2, [{"kind": "apart", "person": ["m0", "m1"]}], costs=costs)


def of_any_shape(seed):
    chance = random.Random(seed)
    kinds = chance.sample(["apart", "together", "quota", "visits"], chance.randint(0, 1))
    case = Case.random(seed, kinds, shapes=[(3, 2, 2), (2, 3, 2), (4, 3, 1)])
    pairs = [(person, place) for person in case.lists["left"] for place in case.lists["right"]]
    case.costs = {pair: chance.choice([0, 1, 1]) * chance.randrange(2 ** chance.choice([31, 35, 44])) for pair in pairs}
    return case


# The overflow is rare: of the first 600 seeds, only 47 loses its proof with the whole presolve.
@pytest.mark.parametrize("seed", [0, 1, 47])
def test_a_rotating_rota_is_proved_best_where_the_presolve_would_overflow(seed):
    case = kept_apart(seed)
    oracle = case.oracle()
    case.check_best("rotate", [rota for rota in oracle.rotas() if not oracle.rules_broken(rota)])


def test_every_mode_finds_the_least_cost_and_bounds_it_exactly():
    # With the bound taken as a float, that of the seeds from 62 on is one above the least cost.
    outcomes = [of_any_shape(seed).check() for seed in (*range(8), 62, 73, 89, 93, 114, 164, 168)]
    assert outcomes.count("hold") > 10


def test_every_solver_gets_the_shared_settings():
    sources = (path for package in ("stablerota", "worker", "webui", "cli") for path in (ROOT / package).rglob("*.py"))
    makers = [path for path in sources if "CpSolver" in path.read_text(encoding="utf-8")]
    assert makers == [ROOT / "stablerota" / "base" / "cpsat.py"]
