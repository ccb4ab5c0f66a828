"""Reading the parts of a rota's JSON that earlier releases got wrong.

A document is *outdated* if 0.2.0 or an earlier release wrote it. Those releases counted the place of someone who
gave no answer as their first choice.
"""

from collections.abc import Iterator, Mapping
from itertools import compress
from typing import Any

from stablerota.preferences.instance import Instance
from stablerota.rota.model.answers import without_answer
from stablerota.rota.model.kept import KeptPeriod
from stablerota.rota.wording import LONGER_SEARCH

_RANK_BOUNDS = ("people_rank", "total_rank", "worst_mean_rank")


def is_outdated(document: Mapping[str, Any]) -> bool:
    """Whether 0.2.0 or an earlier release wrote the document."""
    # Every later release writes this figure.
    return "no_answer" not in document


def kept_periods_in(instance: Instance, document: Mapping[str, Any]) -> Iterator[KeptPeriod]:
    """The document's kept periods.

    An outdated record does not say who gave no answer, so that is taken from the lists of the plan that holds it.
    """
    for index, figures in enumerate(document.get("kept", ())):
        period = KeptPeriod(dict(document["matchings"][index]), **figures)
        if "no_answer_from" not in figures:
            gave_no_answer = without_answer(instance.in_period(index + 1))
            period = period.without_ranks_of(list(compress(instance.left.names, gave_no_answer)))
        yield period


def bounds_in(instance: Instance, document: Mapping[str, Any]) -> dict[str, float]:
    """The document's bounds, less any outdated bounds on ranks that counted people who gave no answer."""
    bounds = dict(document.get("bounds", {}))
    if is_outdated(document) and _lacks_some_answer(instance):
        return {name: bound for name, bound in bounds.items() if name not in _RANK_BOUNDS}
    return bounds


def _lacks_some_answer(instance: Instance) -> bool:
    """Whether someone gave no answer, in the main lists or in those of any period."""
    all_lists = [instance, *map(instance.in_period, instance.period_lists)]
    return any(without_answer(lists).any() for lists in all_lists)


def notes_in(document: Mapping[str, Any]) -> tuple[str, ...]:
    """The document's notes, less any outdated sentences about bounds, whose figures may be wrong or useless."""
    notes = document.get("notes", ())
    if not is_outdated(document):
        return tuple(notes)
    notes = (note for note in notes if "that is as good on the earlier aims has" not in note)
    return tuple(LONGER_SEARCH if note.endswith("More effort may find a better rota.") else note for note in notes)
