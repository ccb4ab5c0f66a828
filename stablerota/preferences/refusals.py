"""Refusals: the choices that people said they cannot take.

A `Side` holds them as indices. These functions write them by name, and copy them to the lists by period.
"""

import numpy as np

from stablerota.base.arrays import NOBODY
from stablerota.preferences.side import PeriodLists, Side


def named_refusals(people: Side, others: Side) -> dict[str, list[str]]:
    """Return the refusals by name, as the JSON key "cannot" has them. Those who refuse nothing are left out."""
    named: dict[str, list[str]] = {}
    refusers, refused = people.refused
    for person, other in zip(refusers.tolist(), refused.tolist(), strict=True):
        named.setdefault(people.names[person], []).append(others.names[other])
    return named


def refusing_in_periods(people: Side, period_lists: PeriodLists, places: int) -> PeriodLists:
    """Copy the refusals of the main lists to the lists by period.

    A list for a period overrules the refusal of a place that it names, for that period.
    """
    if people.refusals is None:
        return period_lists
    refusers, refused = people.refused
    by_period = {}
    for number, (period_people, period_places) in period_lists.items():
        # A period's side has only the people with a list of their own, so their indices differ from the main side's.
        period_index = np.full(len(people), NOBODY)
        period_index[[people.numbers[name] for name in period_people.names]] = np.arange(len(period_people))
        has_list = period_index[refusers] != NOBODY
        refusing = period_people.with_refusals(period_index[refusers[has_list]], refused[has_list], places)
        by_period[number] = (refusing, period_places)
    return by_period
