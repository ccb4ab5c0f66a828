"""Time one task in a peer's own environment. `peer_runner.py TASK LISTS.npy ANSWER.npy` prints the seconds taken.

Turning the lists into the form that a peer wants is not timed.
"""

import sys
import time
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

Task = Callable[[], Any]

# The `matching` package deep-copies a graph of players, which passes Python's usual limit.
_RECURSION_LIMIT = 100_000


def _numeric(function: str, lists: NDArray[Any]) -> Task:
    left_ranks, right_ranks = (np.argsort(lists) + 1).astype(np.int16)
    solver = getattr(import_module("gale_shapley_algorithm.numeric"), function)
    return lambda: solver(left_ranks, right_ranks)


def _numbered_from_one(lists: NDArray[Any]) -> dict[int, list[int]]:
    """Turn one side's lists into a dictionary, with members and their choices numbered from 1."""
    return dict(enumerate((lists + 1).tolist(), 1))


def _matching(lists: NDArray[Any]) -> Task:
    sys.setrecursionlimit(_RECURSION_LIMIT)
    game = import_module("matching.games").StableMarriage
    left, right = map(_numbered_from_one, lists)

    def task() -> list[int]:
        solution = game.create_from_dictionaries(left, right).solve()
        place_of = {person.name: place.name for person, place in solution.items()}
        return [place_of[person] - 1 for person in left]

    return task


def _algmatch(lists: NDArray[Any]) -> Task:
    problem = import_module("algmatch").StableMarriageProblem
    left, right = map(_numbered_from_one, lists)

    def task() -> list[int]:
        # The package puts a letter before each number, as in "m1" and "w1".
        pairs = problem(dictionary={"men": left, "women": right}).get_stable_matching()["man_sided"]
        return [int(pairs[f"m{person}"][1:]) - 1 for person in left]

    return task


def _matching_roommates(lists: NDArray[Any]) -> Task:
    sys.setrecursionlimit(_RECURSION_LIMIT)
    game = import_module("matching.games").StableRoommates
    people = _numbered_from_one(lists)

    def task() -> list[int]:
        solution = game.create_from_dictionary(people).solve()
        # Someone without a partner gets 0, which becomes the index -1.
        partner_of = {person.name: partner.name if partner else 0 for person, partner in solution.items()}
        return [partner_of[person] - 1 for person in people]

    return task


def _algmatch_roommates(lists: NDArray[Any]) -> Task:
    problem = import_module("algmatch").StableRoommatesProblem
    people = _numbered_from_one(lists)

    def task() -> list[int]:
        pairs = problem(dictionary=people).get_stable_matching()
        return [int(pairs[f"r{person}"][1:]) - 1 for person in people]

    return task


TASKS: dict[str, Callable[[NDArray[Any]], Task]] = {
    "gale-shapley-algorithm one": lambda lists: _numeric("gale_shapley", lists),
    "gale-shapley-algorithm all": lambda lists: _numeric("enumerate_stable_matchings", lists),
    "matching one": _matching,
    "algmatch one": _algmatch,
    "matching roommates": _matching_roommates,
    "algmatch roommates": _algmatch_roommates,
}

if __name__ == "__main__":
    name, lists_path, answer_path = sys.argv[1:]
    prepared = TASKS[name](np.load(lists_path))
    started = time.perf_counter()
    answer = prepared()
    print(time.perf_counter() - started)
    np.save(answer_path, answer)
