"""The teams of one pool, written as a matching.

Each person names one *successor*. In a pair each names the other, and in a team of three each names the next.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from stablerota.base.arrays import NOBODY, Bools, Int32s
from stablerota.errors import InputError
from stablerota.preferences.side import Side


def partners_in(matching: Mapping[str, str | None]) -> dict[str, list[str]]:
    """Return each person's teammates, in alphabetical order: those whom they name, and those who name them.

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
    """Return each team once, in the order of the matching.

    >>> teams_in({"Ann": "Cy", "Bo": None, "Cy": "Ann"})
    [['Ann', 'Cy']]
    """
    teams: dict[frozenset[str], list[str]] = {}
    for person, others in partners_in(matching).items():
        if others:
            teams.setdefault(frozenset((person, *others)), [person, *others])
    return list(teams.values())


def matching_of(teams: list[list[str]]) -> dict[str, str]:
    """Write teams as a matching, in which each member names the next.

    >>> matching_of([["Ann", "Bo", "Cy"]])
    {'Ann': 'Bo', 'Bo': 'Cy', 'Cy': 'Ann'}
    """
    return {person: team[(index + 1) % len(team)] for team in teams for index, person in enumerate(team)}


def unrequited(successors: Int32s) -> Bools:
    """Return, for each person, whether they have a successor who does not name them in return."""
    is_named_back = successors[successors] == np.arange(len(successors))
    return np.asarray((successors != NOBODY) & ~is_named_back)


def cycles_of(successors: Int32s) -> Iterator[list[int]]:
    """Yield the cycles of more than two people, each starting from its lowest index."""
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
    is_own_partner = partners == np.arange(len(people))
    unpaired = np.flatnonzero(unrequited(partners) | is_own_partner)
    if len(unpaired):
        name = people.names[unpaired[0]]
        partner = people.names[partners[unpaired[0]]]
        raise InputError(f'"{name}" is with "{partner}", but "{partner}" is not with "{name}".')
