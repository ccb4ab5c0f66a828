"""The problems on which each planning method is switched off: those of the other benchmarks, and seeded ones."""

import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from typing import Any

from benchmarks.cases import WPI_FILES, WPI_STUDENTS
from benchmarks.pools import solvable_lists
from benchmarks.programmes import Programme, clerkships, electives, training
from stablerota import Instance, families, read_instance
from stablerota.pools import Pool
from stablerota.rota import MODES, Rota, Rule, Rules, plan_rota, replan
from stablerota.rota.model.objectives import Mode

# The tests' generators of random lists and rules. They have no type annotations, so mypy must not follow them.
_samples = import_module("tests.stablerota.rota.samples")

# For each size of seeded problem: its name, how many seeds it has, and its people, places and periods. The sizes are
# those that the general solver tells apart: up to 300 choices, up to 1,000, and more.
_SIZES = (
    ("tiny", 6, (10, 5, 4)),
    ("small", 6, (18, 6, 3)),
    ("middling", 6, (48, 8, 4)),
)
_POOL_SEEDS = 12
_SPECIAL_SEEDS = 2
# The effort of the plan that a seeded re-plan starts from. It need not be good.
_EFFORT_OF_EARLIER_PLAN = 0.05


@dataclass(frozen=True)
class Request:
    """One call of the planner."""

    name: str
    instance: Instance
    periods: int
    mode: Mode
    settings: dict[str, Any]
    further_rules: tuple[Rule, ...] = ()  # With these, the request is to re-plan from period 2 under them too.

    @cached_property
    def earlier(self) -> Rota | None:
        """The rota that a re-plan starts from."""
        if not self.further_rules:
            return None
        settings = self.settings | {"effort": _EFFORT_OF_EARLIER_PLAN}
        return plan_rota(self.instance, self.periods, self.mode, **settings)

    def plan(self) -> Rota:
        if self.earlier is None:
            return plan_rota(self.instance, self.periods, self.mode, **self.settings)
        rules = replace(self.earlier.rules, rules=(*self.earlier.rules.rules, *self.further_rules))
        return replan(self.instance, self.earlier, 2, self.mode, **self.settings | {"rules": rules})

    def with_effort(self, effort: float) -> "Request":
        return replace(self, settings=self.settings | {"effort": effort})

    def as_replan(self, *further_rules: Rule) -> "Request":
        return replace(self, name=f"{self.name}, re-planned", further_rules=further_rules)


def benchmark_requests() -> Iterator[Request]:
    """The problems of rotas.py and pools.py, but for `electives 10000` and `training 600`, which take too long."""
    if WPI_STUDENTS.exists():
        wpi = read_instance(*WPI_FILES)
        for mode in MODES:
            yield Request(f"WPI 2018 {mode}", wpi, 4, mode, {})
    yield _of_programme("clerkships 40", clerkships(40), "fair")
    for doctors in (30, 120):
        yield _of_programme(f"training {doctors}", training(doctors), "fair")
    for students in (200, 1000):
        for mode in ("rotate", "fair"):
            yield _of_programme(f"electives {students}", electives(students), mode)
    yield Request("uniform 1000 stable", families.uniform(1000), 4, "stable", {})
    yield Request("pool of 200", Pool.from_lists(next(solvable_lists(200))), 10, "rotate", {})
    yield Request("pool of 20 with no preferences", Pool.from_dict({"people": list(range(20))}), 19, "rotate", {})


def seeded_requests() -> Iterator[Request]:
    for size, seeds, shape in _SIZES:
        for seed in range(seeds):
            for mode in MODES:
                yield seeded_request(size, shape, seed, mode)
    for seed in range(_POOL_SEEDS):
        yield seeded_pool_request(seed)
    for seed in range(_SPECIAL_SEEDS):
        yield from special_requests(seed)
        yield from low_effort_requests(seed)


def special_requests(seed: int) -> Iterator[Request]:
    """Shapes that random lists seldom have. Each is what some method is there for."""

    def request(name: str, lists: dict[str, Any], periods: int, mode: Mode, *rules: Rule) -> Request:
        settings = {"rules": Rules(rules), "seed": seed}
        return Request(f"{name} {seed} {mode}", Instance.from_dict(lists), periods, mode, settings)

    long_chain = families.cyclic(16).to_dict()
    first, second, *rest = long_chain["left"]["m1"]
    long_chain["left"]["m1"] = [[first, second], *rest]
    yield request("one tie in a long chain", long_chain, 14, "stable")

    unranked = _samples.document(seed, 40, 8, capacities=(5,), opposed=False)
    unranked["right"] = dict.fromkeys(unranked["right"])
    yield request("places rank nobody", unranked, 4, "stable")

    many_stable_matchings = _samples.document(seed, 20, 20)
    leave = [Rule("away", f"m{period}", period=period) for period in range(1, 5)]
    yield request("leave in every period", many_stable_matchings, 6, "stable", *leave)

    few_places = _samples.document(seed, 48, 4, capacities=(12,), opposed=False)
    yield request("more periods than places", few_places, 6, "rotate")

    one_ranking = _samples.document(seed, 50, 5, capacities=(8,), opposed=False)
    one_ranking["right"] = {place: list(one_ranking["left"]) for place in one_ranking["right"]}
    yield request("too few seats and one ranking", one_ranking, 4, "rotate")

    tied = _samples.document(seed, 5, 4, ties=0.6, listed=0.8, capacities=(1, 1, 2), opposed=False)
    yield request("tiny with many ties", tied, 3, "stable")

    same_tastes = {
        "left": {f"m{number}": ["w0", "w1", "w2", "w3"] for number in range(8)},
        "right": dict.fromkeys(["w0", "w1", "w2", "w3"]),
        "capacities": dict.fromkeys(["w0", "w1", "w2", "w3"], 2),
    }
    yield request("the same tastes", same_tastes, 2, "rotate", Rule("apart", ("m0", "m1")))

    closure = Rule("closed", place="w0", period=2)
    yield request("electives 200", electives(200, seed).lists, 4, "fair").as_replan(closure)
    yield _of_programme(f"training 30 {seed}", training(30, seed), "fair").as_replan(Rule("away", "d1", period=5))

    short_lists = _samples.document(1 + 3 * seed, 6, 4, ties=0.5, listed=0.7, capacities=(1, 1, 2))
    yield request("tiny with ties and short lists", short_lists, 3, "stable")


def low_effort_requests(seed: int) -> Iterator[Request]:
    """With less search, the methods that need none have to do the work."""
    yield seeded_request("tiny", (10, 5, 4), 2 + 6 * seed, "rotate").with_effort(0.3)

    spare_seats = electives(200, seed).lists
    spare_seats["capacities"] = {place: seats + 2 for place, seats in spare_seats["capacities"].items()}
    closure = Rule("closed", place=next(iter(spare_seats["right"])), period=2)
    request = Request(f"spare seats {seed}", Instance.from_dict(spare_seats), 4, "fair", {})
    yield request.with_effort(0).as_replan(closure)

    visits = Rules([Rule("visits", "m1", "w3", min=2)])
    yield Request(f"visits {seed}", families.cyclic(3 + seed), 3, "fair", {"rules": visits}).with_effort(0)

    people = 60 + 10 * seed
    names_alone = Pool.from_dict({"people": list(range(people))})
    yield Request(f"pool of {people} with no preferences", names_alone, people - 1, "rotate", {}).with_effort(0)


def seeded_request(size: str, shape: tuple[int, int, int], seed: int, mode: Mode) -> Request:
    """A problem for two sides. Any six seeds in a row have each of the six kinds of problem below."""
    people, places, periods = shape
    chance = random.Random(f"{size} {seed}")
    kind = ("plain", "periods differ", "constraints", "periods differ", "constraints", "plain")[seed % 6]
    is_replan = seed % 6 in (4, 5)
    even_share = people // places
    lists = _samples.document(
        seed,
        people,
        places,
        ties=chance.choice([0.15, 0.6]) if (seed + seed // 6) % 2 == 0 or seed % 6 == 3 else 0,
        listed=chance.choice([1, 0.8]),
        capacities=chance.choice([(even_share,), (even_share - 1, even_share), (even_share, even_share + 1)]),
        opposed=chance.random() < 0.5,
    )
    names = list(lists["left"])
    wards = list(lists["right"])
    rules: dict[str, Any] = {}
    if kind == "periods differ":
        rules = _samples.rules_for(lists, periods, seed, count=people // 2, kinds=("away", "closed", "capacity"))
    elif kind == "constraints":
        rules["rules"] = [
            {"kind": "apart", "person": names[:3]},
            {"kind": "together", "person": names[3:5]},
            {"kind": "before", "place": wards[:2], "then": wards[2]},
            {"kind": "visits", "place": wards[-2:], "min": 1, "wish": True},
        ]

    settings = {"rules": Rules.from_dict(rules), "seed": seed}
    request = Request(f"{size} {seed} {mode}, {kind}", Instance.from_dict(lists), periods, mode, settings)
    if not is_replan:
        return request
    closure = Rule("closed", place=chance.choice(wards), period=2)
    return request.as_replan(closure, Rule("away", names[-1], period=periods))


def seeded_pool_request(seed: int) -> Request:
    """A problem for one pool. Some have short lists, some a team of three, and every fourth is a re-plan."""
    chance = random.Random(f"pool {seed}")
    people = (9, 12, 31)[seed % 3]
    pool = random_pool(chance, people, listed=chance.choice([1, 0.7]))
    rounds = chance.choice([3, min(people - 2, 12)])
    request = Request(f"pool {seed}", pool, rounds, "rotate", {"trio": chance.random() < 0.4, "seed": seed})
    if seed % 4 == 3:
        return request.as_replan(Rule("away", "p0", period=2))
    return request


def _of_programme(name: str, programme: Programme, mode: Mode) -> Request:
    settings = {"rules": Rules.from_dict({"rules": programme.rules}), "costs": programme.costs}
    return Request(f"{name} {mode}", Instance.from_dict(programme.lists), programme.periods, mode, settings)


def random_pool(chance: random.Random, people: int, listed: float) -> Pool:
    """Everyone lists each other person with the chance `listed`, in a random order."""
    names = [f"p{number}" for number in range(people)]
    lists = {}
    for name in names:
        others = [other for other in names if other != name and chance.random() < listed]
        lists[name] = chance.sample(others, len(others))
    return Pool.from_dict({"people": lists})
