"""Reading the JSON of a rota that 0.2.0 or an earlier release wrote. It counted no answer as a first choice."""

from collections.abc import Iterator, Mapping
from itertools import compress
from typing import Any

from stablerota.preferences.instance import Instance
from stablerota.rota.model.answers import without_answer
from stablerota.rota.model.kept import KeptPeriod
from stablerota.rota.wording import LONGER_SEARCH

_RANK_BOUNDS = ("people_rank", "total_rank", "worst_mean_rank")


def is_outdated(document: Mapping[str, Any]) -> bool:
    return "no_answer" not in document


def kept_periods_in(instance: Instance, document: Mapping[str, Any]) -> Iterator[KeptPeriod]:
    """An outdated record does not say who gave no answer, so the lists of the plan that holds it stand in."""
    for index, figures in enumerate(document.get("kept", ())):
        period = KeptPeriod(dict(document["matchings"][index]), **figures)
        if "no_answer_from" not in figures:
            silent = compress(instance.left.names, without_answer(instance.in_period(index + 1)))
            period = period.without_ranks_of(list(silent))
        yield period


def bounds_in(instance: Instance, document: Mapping[str, Any]) -> dict[str, float]:
    """Without outdated bounds on ranks that counted people who gave no answer."""
    bounds = dict(document.get("bounds", {}))
    every_list = (instance, *map(instance.in_period, instance.period_lists)) if is_outdated(document) else ()
    if any(without_answer(lists).any() for lists in every_list):
        return {name: bound for name, bound in bounds.items() if name not in _RANK_BOUNDS}
    return bounds


def notes_in(document: Mapping[str, Any]) -> tuple[str, ...]:
    """Without outdated sentences about bounds, which may quote a wrong figure or be far off the mark."""
    notes = document.get("notes", ())
    if not is_outdated(document):
        return tuple(notes)
    notes = (note for note in notes if "that is as good on the earlier aims has" not in note)
    return tuple(LONGER_SEARCH if note.endswith("More effort may find a better rota.") else note for note in notes)
