"""Synthetic rota problems, in their JSON forms. The same size and seed give the same problem."""

import random
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Programme:
    """The inputs of one rota, such as a training programme's."""

    lists: dict[str, Any]
    periods: int
    rules: list[dict[str, Any]] = field(default_factory=list)
    costs: dict[tuple[str, str], float] | None = None


def _rankings(chance: random.Random, people: list[str], places: list[str]) -> dict[str, list[str]]:
    """A place's appeal to someone is its popularity plus their own taste, both standard normal."""
    popularity = [chance.gauss(0, 1) for _ in places]
    rankings = {}
    for person in people:
        appeal = {place: shared + chance.gauss(0, 1) for place, shared in zip(places, popularity, strict=True)}
        rankings[person] = sorted(appeal, key=appeal.__getitem__, reverse=True)
    return rankings


def _places_rank_nobody(rankings: dict[str, Any], seats: dict[str, int]) -> dict[str, Any]:
    return {"left": rankings, "right": dict.fromkeys(seats), "capacities": seats}


def electives(students: int, seed: int = 0) -> Programme:
    """Four terms of twenty courses, with a seat for everyone and none to spare."""
    seats = {f"w{number}": students // 20 for number in range(20)}
    rankings = _rankings(random.Random(seed), [f"p{number}" for number in range(students)], list(seats))
    return Programme(_places_rank_nobody(rankings, seats), 4)


def training(doctors: int, seed: int = 0) -> Programme:
    """Six periods in twelve departments, with a rule of each kind. Its numbers are for every thirty doctors."""
    chance = random.Random(seed)
    periods = 6
    scale = doctors // 30
    names = [f"d{number}" for number in range(doctors)]
    ward_counts = {"Medicine": 4, "Surgery": 3, "Community": 3}
    specialties = {name: [f"{name} {number + 1}" for number in range(count)] for name, count in ward_counts.items()}
    wards = [ward for members in specialties.values() for ward in members]
    seats = {"Emergency": 6 * scale} | dict.fromkeys(["Intensive care", *wards], 3 * scale)
    lists = _places_rank_nobody(_rankings(chance, names, list(seats)), seats)
    lists["groups"] = {"left": {"Seniors": names[::3]}, "right": specialties}
    rules: list[dict[str, Any]] = [
        {"kind": "staffing", "place": ["Emergency", *wards], "min": scale},
        {"kind": "staffing", "place": "Emergency", "person": "Seniors", "min": scale},
        {"kind": "quota", "place": "Surgery", "max": 7 * scale},
        {"kind": "visits", "place": "Emergency", "min": 1, "max": 1},
        {"kind": "visits", "place": "Surgery", "min": 1, "max": 2},
        {"kind": "visits", "place": "Medicine", "min": 1},
        {"kind": "before", "place": "Medicine", "then": "Intensive care"},
        {"kind": "stay", "place": "Community 1", "length": 2},
    ]
    # Of every thirty doctors, three are kept apart, two are kept together, and four have a period of leave.
    singled_out = chance.sample(names, 9 * scale)
    for first in range(0, len(singled_out), 9):
        nine = singled_out[first : first + 9]
        rules.append({"kind": "apart", "person": nine[:3]})
        rules.append({"kind": "together", "person": nine[3:5]})
        rules += [{"kind": "away", "person": doctor, "period": chance.randint(1, periods)} for doctor in nine[5:]]
    return Programme(lists, periods, rules)


def clerkships(students: int, seed: int = 0, taken: int = 10) -> Programme:
    """A medical school's year: twelve disciplines at three hospitals. Each student does `taken` of the disciplines.

    It has leave, bans, required counts, prerequisites, seats and minimums by period, and costs in place of rankings.
    """
    chance = random.Random(seed)
    periods = 12
    hospitals = 3
    names = [f"s{number}" for number in range(students)]
    disciplines = {f"D{number}": [f"D{number} at H{site}" for site in range(hospitals)] for number in range(12)}
    wards = [ward for members in disciplines.values() for ward in members]
    core_wards, optional_wards = wards[:18], wards[18:]
    mean_heads = students * taken / periods / len(wards)
    lists = _places_rank_nobody(dict.fromkeys(names), dict.fromkeys(wards, round(2 * mean_heads) + 1))
    lists["groups"] = {"right": disciplines | {"Core": core_wards, "Options": optional_wards}}

    rules: list[dict[str, Any]] = [{"kind": "visits", "place": discipline, "max": 1} for discipline in disciplines]
    prerequisites = (("D0", "D1"), ("D1", "D6"), ("D2", "D7"), ("D3", "D8"))
    rules += [{"kind": "before", "place": first, "then": then} for first, then in prerequisites]

    for period in range(1, periods + 1):
        for ward in wards:
            seats = max(round(mean_heads * chance.uniform(0.9, 1.9)), 1)
            rules.append({"kind": "capacity", "place": ward, "period": period, "capacity": seats})
        # In the first periods, only wards with no prerequisite can be sure of students.
        must_be_staffed = chance.sample(wards if period > 3 else core_wards[6:], 6)
        rules.append(
            {"kind": "staffing", "place": must_be_staffed, "period": period, "min": max(int(mean_heads / 2), 1)}
        )

    costs = {}
    ward_costs = {ward: chance.randint(0, 5) for ward in wards}
    # The last hospital is open to everyone.
    bannable_wards = wards[::hospitals] + wards[1::hospitals]
    for student in names:
        core_count = chance.choice([5, 6])
        for group, count in (("Core", core_count), ("Options", taken - core_count)):
            rules.append({"kind": "visits", "person": student, "place": group, "min": count, "max": count})
        rules.append({"kind": "away", "person": student, "period": chance.randint(1, periods)})
        rules.append({"kind": "never", "person": student, "place": chance.sample(bannable_wards, 3)})
        discipline_costs = [chance.randint(0, 5) for _ in disciplines]
        hospital_costs = [chance.randint(0, 5) for _ in range(hospitals)]
        for number, ward in enumerate(wards):
            discipline, hospital = divmod(number, hospitals)
            costs[student, ward] = float(ward_costs[ward] + discipline_costs[discipline] + hospital_costs[hospital])
    return Programme(lists, periods, rules, costs)
