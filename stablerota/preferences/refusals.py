"""What people said that they cannot take. A `Side` holds the refusals; here they are named, and spread to periods."""

import numpy as np

from stablerota.base.arrays import NOBODY
from stablerota.preferences.side import PeriodLists, Side


def named_refusals(people: Side, others: Side) -> dict[str, list[str]]:
    """The key "cannot" of the JSON form. It has only those who refuse something."""
    named: dict[str, list[str]] = {}
    refusers, refused = people.refused
    for person, other in zip(refusers.tolist(), refused.tolist(), strict=True):
        named.setdefault(people.names[person], []).append(others.names[other])
    return named


def refusing_in_periods(people: Side, period_lists: PeriodLists, places: int) -> PeriodLists:
    """The lists by period, with the refusals of the main lists. A place that one of them names is open then."""
    if people.refusals is None:
        return period_lists
    refusers, refused = people.refused
    by_period = {}
    for number, (own, theirs) in period_lists.items():
        positions = np.full(len(people), NOBODY)
        positions[[people.numbers[name] for name in own.names]] = np.arange(len(own))
        has_list = positions[refusers] != NOBODY
        by_period[number] = own.with_refusals(positions[refusers[has_list]], refused[has_list], places), theirs
    return by_period
