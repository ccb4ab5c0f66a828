"""Built-in instances to try things on. Every name and preference in them is made up."""

import json
import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from itertools import chain
from typing import Any

from stablerota.errors import InputError
from stablerota.preferences.instance import Instance

__all__ = ["load_example"]


@dataclass(frozen=True)
class Example:
    """A built-in instance, with what the command and the pages say about it."""

    title: str
    description: str
    periods: int  # A good length for a rota.
    build: Callable[[], Instance] = field(repr=False)
    rules: Sequence[Mapping[str, Any]] = ()  # The rules of its rota, in their JSON form.


def _from_file(name: str) -> Instance:
    return Instance.from_dict(json.loads(files(__name__).joinpath(name).read_bytes()))


def _groups(sizes: Sequence[int]) -> Instance:
    """Build Latin squares of these sizes side by side, as groups whose members also rank the other groups.

    Earlier groups come anywhere in a list, which makes chains differ in rank. Later groups come last, so every stable
    matching still keeps the groups apart.
    """
    generator = random.Random(0)
    people = _group_names("m", sizes)
    places = _group_names("w", sizes)
    left = _group_lists(people, places, shift=0, generator=generator)
    right = _group_lists(places, people, shift=1, generator=generator)
    return Instance.from_dict({"left": left, "right": right})


def _group_names(prefix: str, sizes: Sequence[int]) -> list[list[str]]:
    return [[f"{prefix}{member + 1}.{group}" for member in range(size)] for group, size in enumerate(sizes)]


def _group_lists(
    raters: list[list[str]], choices: list[list[str]], shift: int, generator: random.Random
) -> dict[str, list[str]]:
    """Write one side's lists. Rater i ranks their own group in cyclic order, from its member i + `shift`."""
    lists = {}
    for group, names in enumerate(raters):
        for member, rater in enumerate(names):
            first = (member + shift) % len(names)
            ranking = choices[group][first:] + choices[group][:first]
            for name in chain(*choices[:group]):
                # Python keeps only `random()` the same between its releases.
                position = int(generator.random() * (len(ranking) + 1))
                ranking.insert(position, name)
            lists[rater] = [*ranking, *chain(*choices[group + 1 :])]
    return lists


EXAMPLES = {
    "wards": Example(
        title="Hospital wards (made up)",
        description="24 invented staff and 6 wards with 26 seats, with ties on both sides. Plan a rota of 6 periods.",
        periods=6,
        build=lambda: _from_file("wards.json"),
        rules=[
            {"kind": "staffing", "min": 3},
            {"kind": "staffing", "place": "Acute wards", "person": "Seniors", "min": 1},
            {"kind": "visits", "place": "Emergency", "min": 1},
            {"kind": "before", "person": "First-years", "place": "Emergency", "then": "Intensive care"},
            {"kind": "apart", "person": ["Ada", "Bo"]},
            {"kind": "together", "person": ["Cleo", "Dev"], "wish": True},
        ],
    ),
    "small": Example(
        title="Four trainees (made up)",
        description=(
            "4 invented trainees and 4 teams. Small enough to see every stable matching, and 3 that share no pair."
        ),
        periods=3,
        build=lambda: _from_file("small.json"),
    ),
    "many-chains": Example(
        title="Ten thousand chains",
        description=(
            "23 people and 23 places with 10,000 longest chains of 3 matchings each, to sort, filter and compare."
        ),
        periods=3,
        build=lambda: _groups([3, 5, 5, 5, 5]),
    ),
    "long-listing": Example(
        title="A longer listing",
        description="30 people and 30 places with 214,375 longest chains of 4 matchings each. Watch them being stored.",
        periods=4,
        build=lambda: _groups([4, 5, 7, 7, 7]),
    ),
}
# The pool is not in EXAMPLES, because programs hand each of those to `solve`, which needs two sides.
ALL_EXAMPLES = EXAMPLES | {
    "pairs": Example(
        title="Lab partners (made up)",
        description="12 invented students who rank each other, to work in pairs. Plan 4 rounds with no partner twice.",
        periods=4,
        build=lambda: _from_file("pairs.json"),
    ),
}


def load_example(key: str) -> Instance:
    """A built-in instance.

    Parameters
    ----------
    key : str
        Such as "wards" or "small". ``stablerota generate --help`` lists them all.

    Returns
    -------
    Instance
        A new copy.

    Raises
    ------
    InputError
        If there is no such example.

    Examples
    --------
    >>> len(load_example("wards").left)
    24
    """
    if key not in ALL_EXAMPLES:
        raise InputError(f'There is no example "{key}". There are: {", ".join(ALL_EXAMPLES)}.')
    return ALL_EXAMPLES[key].build()
