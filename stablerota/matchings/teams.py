"""Teams of one pool, in a matching. In a pair each names the other, and in a team of three each the next."""

from collections.abc import Iterator, Mapping

import numpy as np

from stablerota.base.arrays import NOBODY, Bools, Int32s
from stablerota.errors import InputError
from stablerota.preferences.side import Side


def partners_in(matching: Mapping[str, str | None]) -> dict[str, list[str]]:
    """For everyone who is named: those whom they name or who name them, in alphabetical order.

    >>> partners_in({"Ann": "Cy", "Cy": "Bo", "Bo": "Ann", "Di": None})
    {'Ann': ['Bo', 'Cy'], 'Cy': ['Ann', 'Bo'], 'Bo': ['Ann', 'Cy'], 'Di': []}
    """
    partners = {person: set[str]() for person in matching}
    for person, partner in matching.items():
        if partner is not None and partner != person:
            partners[person].add(partner)
            partners.setdefault(partner, set()).add(person)
    return {person: sorted(others) for person, others in partners.items()}


def teams_in(matching: Mapping[str, str | None]) -> list[list[str]]:
    """Each team once, in the order of the matching.

    >>> teams_in({"Ann": "Cy", "Bo": None, "Cy": "Ann"})
    [['Ann', 'Cy']]
    """
    teams: dict[frozenset[str], list[str]] = {}
    for person, others in partners_in(matching).items():
        if others:
            teams.setdefault(frozenset((person, *others)), [person, *others])
    return list(teams.values())


def matching_of(teams: list[list[str]]) -> dict[str, str]:
    """
    >>> matching_of([["Ann", "Bo", "Cy"]])
    {'Ann': 'Bo', 'Bo': 'Cy', 'Cy': 'Ann'}
    """
    return {person: team[(at + 1) % len(team)] for team in teams for at, person in enumerate(team)}


def unrequited(successors: Int32s) -> Bools:
    """Who has a successor that does not have them."""
    return np.asarray((successors != NOBODY) & (successors[successors] != np.arange(len(successors))))


def cycles_of(successors: Int32s) -> Iterator[list[int]]:
    """The cycles of more than two people, each from its lowest index."""
    seen: set[int] = set()
    for start in np.flatnonzero(unrequited(successors)).tolist():
        if start not in seen:
            cycle = [start]
            while (following := int(successors[cycle[-1]])) != start:
                cycle.append(following)
            seen.update(cycle)
            yield cycle


def require_pairs(people: Side, partners: Int32s) -> None:
    """Refuse a matching in which someone's partner is not with them."""
    are_own_partner = partners == np.arange(len(people))
    for person in np.flatnonzero(unrequited(partners) | are_own_partner):
        name, partner = people.names[person], people.names[partners[person]]
        raise InputError(f'"{name}" is with "{partner}", but "{partner}" is not with "{name}".')
