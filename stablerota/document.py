"""The JSON form of an instance, as Python dictionaries and lists."""

from array import array
from collections.abc import Mapping
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from stablerota.errors import InputError, Problem
from stablerota.instance import DEFAULT_LABELS, Instance
from stablerota.limits import MAX_CAPACITY
from stablerota.side import Side


def instance_from_document(document: Mapping[str, Any]) -> Instance:
    if not isinstance(document, Mapping) or not all(isinstance(document.get(key), Mapping) for key in DEFAULT_LABELS):
        raise InputError('An instance is an object whose "left" and "right" each give a list for every name.')
    labels = DEFAULT_LABELS | dict(document.get("labels") or {})
    problems: list[Problem] = []
    left = _side(labels["left"], document["left"], document["right"], problems)
    right = _side(labels["right"], document["right"], document["left"], problems)
    capacities = np.ones(len(right), np.int64)
    for place, capacity in (document.get("capacities") or {}).items():
        if place not in right.numbers:
            problems.append(Problem(f'There is a capacity for "{place}", who is not among the {right.label}.'))
        elif type(capacity) is not int or not 0 <= capacity <= MAX_CAPACITY:
            problems.append(Problem(f'The capacity of "{place}" must be a whole number, 0 or more.'))
        else:
            capacities[right.numbers[place]] = capacity
    if problems:
        raise InputError(problems)
    return Instance(left, right, capacities)


def _side(label: str, lists: Mapping[str, Any], others: Mapping[str, Any], problems: list[Problem]) -> Side:
    numbers = {name: number for number, name in enumerate(others)}
    raters, choices, keys = array("i"), array("i"), array("i")
    for rater, (name, ranking) in enumerate(lists.items()):
        seen = set()
        for key, tie in enumerate(ranking or ()):
            for choice in tie if isinstance(tie, list | tuple) else (tie,):
                if choice not in numbers:
                    problems.append(Problem(f'"{name}" lists "{choice}", who is not on the other side.'))
                elif choice not in seen:
                    seen.add(choice)
                    raters.append(rater)
                    choices.append(numbers[choice])
                    keys.append(key)
    return Side.from_entries(label, list(lists), raters, choices, keys, [ranking is None for ranking in lists.values()])


def document_from_instance(instance: Instance) -> dict[str, Any]:
    left, right = instance.left, instance.right
    document: dict[str, Any] = {}
    if (labels := {"left": left.label, "right": right.label}) != DEFAULT_LABELS:
        document["labels"] = labels
    document |= {"left": _lists(left, right), "right": _lists(right, left)}
    seats = zip(right.names, instance.capacities.tolist(), strict=True)
    if capacities := {place: capacity for place, capacity in seats if capacity != 1}:
        document["capacities"] = capacities
    return document


def _lists(side: Side, other: Side) -> dict[str, Any]:
    names, ranks = np.array(other.names, object), side.ranks
    lists: dict[str, Any] = {}
    for name, indifferent, (start, end) in zip(side.names, side.accepts_all, pairwise(side.offsets), strict=True):
        ranked = zip(ranks[start:end].tolist(), names[side.choices[start:end]].tolist(), strict=True)
        ties = ([choice for _, choice in tie] for _, tie in groupby(ranked, key=lambda entry: entry[0]))
        lists[name] = None if indifferent else [tie[0] if len(tie) == 1 else tie for tie in ties]
    return lists
