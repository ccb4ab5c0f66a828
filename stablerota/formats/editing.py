"""Making a changed copy of an instance."""

import json
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from stablerota.base.arrays import Bools
from stablerota.base.names import NameIndex, name_fault, quoted
from stablerota.base.report import Report, some
from stablerota.errors import InputError, Problem
from stablerota.formats.reading import Reading
from stablerota.formats.tables.lists import split_cell
from stablerota.preferences.groups import grouped
from stablerota.preferences.instance import Instance, instance_from_document
from stablerota.preferences.pool import Pool
from stablerota.preferences.side import REST, Side
from stablerota.preferences.writing import Ranking

EVERYONE = "*"
# A star alone has always meant "everyone equally", so the list of a star alone is written otherwise.
NO_ANSWER = "(no answer)"
_NAME_IN_TIE = re.compile(r'\s*+("(?:[^"\\]|\\.)*+"(?=\s*+(?:=|$))|[^=]+)')


@dataclass(frozen=True)
class SideChanges:
    """Every name here is as it was before `rename`. A list for a new name adds that member.

    `groups` gives the members of new and changed groups, or None for one that goes. `rename` may name groups too.
    `periods` gives a member all their lists by period, in place of those that they had.
    """

    lists: Mapping[str, Any] = field(default_factory=dict)
    remove: Collection[str] = ()
    rename: Mapping[str, str] = field(default_factory=dict)
    label: str | None = None
    groups: Mapping[str, Collection[str] | None] = field(default_factory=dict)
    periods: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


def edited(
    instance: Instance, left: SideChanges, right: SideChanges, capacities: Mapping[str, Any], list_back: bool = False
) -> Reading:
    """With `list_back`, whoever a new member chooses gets that member as a last choice in turn."""
    if not instance.two_sided:
        if capacities or any(vars(right).values()) or left.groups or left.periods:
            instance.need_two_sides("A change to places, capacities, groups or lists by period")
        return _edited_pool(instance, left, list_back)
    document, report = instance.to_dict(), Report()
    document["labels"] = {"left": left.label or instance.left.label, "right": right.label or instance.right.label}
    document["left"] |= left.lists
    document["right"] |= right.lists
    document["capacities"] = document.get("capacities", {}) | dict(capacities)
    document["groups"] = {"left": _groups(instance.left, left), "right": _groups(instance.right, right)}
    for key, changes in (("left", left), ("right", right)):
        _set_period_lists(document.setdefault("periods", {}), key, changes)
    _lift_refusals(document, left, instance.right, report)
    changed = instance_from_document(document, report)
    if list_back:
        people = _listing_back(changed.left, changed.right, len(instance.right))
        changed = replace(changed, left=people, right=_listing_back(changed.right, changed.left, len(instance.left)))
    people_kept, places_kept = _kept(changed.left, left, report), _kept(changed.right, right, report)
    people = _renamed(_reduced(changed.left, left, places_kept), left.rename)
    places = _renamed(_reduced(changed.right, right, people_kept).of_places(), right.rename)
    by_period = {
        number: (
            _renamed(_reduced(own_people, left, places_kept), left.rename),
            _renamed(_reduced(own_places, right, people_kept).of_places(), right.rename),
        )
        for number, (own_people, own_places) in changed.period_lists.items()
    }
    _check_names(people, left.rename, report)
    _check_names(places, right.rename, report)
    report.raise_if_unresolved()
    _note_changes(instance.left, left, report)
    _note_changes(instance.right, right, report)
    if capacities:
        report.note(f"Set the capacities of {some(list(capacities), 10)}.")
    by_period = {number: sides for number, sides in by_period.items() if any(sides)}
    return Reading.of(Instance(people, places, changed.capacities[places_kept], by_period), report)


def _edited_pool(pool: Instance, changes: SideChanges, list_back: bool) -> Reading:
    document, report = pool.to_dict(), Report()
    document["labels"] = {"people": changes.label or pool.left.label}
    document["people"] |= changes.lists
    _lift_refusals(document, changes, pool.left, report)
    people = instance_from_document(document, report).left
    if list_back:
        people = _listing_back(people, people, len(pool.left))
    people = _renamed(_reduced(people, changes, _kept(people, changes, report)), changes.rename)
    _check_names(people, changes.rename, report)
    report.raise_if_unresolved()
    _note_changes(pool.left, changes, report)
    return Reading.of(Pool.of(people), report)


def _lift_refusals(document: dict[str, Any], changes: SideChanges, others: Side, report: Report) -> None:
    """Take out of the key "cannot" whatever a person's new list names."""
    refusals = document.get("cannot", {})
    for person in (name for name in changes.lists if name in refusals):
        numbers = map(others.index.find, _names_in(changes.lists[person]))
        listed = {others.names[number] for number in numbers if number is not None}
        if lifted := [name for name in refusals[person] if name in listed]:
            refusals[person] = [name for name in refusals[person] if name not in listed]
            report.note(f"{quoted(person)} had refused {some(lifted, 10)}. The new list overrules that.")


def _names_in(ranking: Any) -> Iterator[str]:
    """The names in a list and its ties. The list has not been checked yet, so it may be anything."""
    for item in ranking if isinstance(ranking, list | tuple) else ():
        yield from map(str, item if isinstance(item, list | tuple | set | frozenset) else [item])


def _note_changes(before: Side, changes: SideChanges, report: Report) -> None:
    done = {
        "Added these": [name for name in changes.lists if name not in before.numbers],
        "Changed the lists of these": [name for name in changes.lists if name in before.numbers],
        "Changed the lists by period of these": list(changes.periods),
        "Removed these": list(changes.remove),
        "Renamed these": [name for name in changes.rename if name not in before.groups],
        "Renamed these groups of": [name for name in changes.rename if name in before.groups],
        "Set these groups of": [name for name, members in changes.groups.items() if members is not None],
        "Removed these groups of": [name for name, members in changes.groups.items() if members is None],
    }
    for verb, names in done.items():
        if names:
            report.note(f"{verb} {before.label}: {some(names, 10)}.")


def _groups(side: Side, changes: SideChanges) -> dict[str, list[str]]:
    groups = {**side.named_groups, **changes.groups}
    return {name: list(members) for name, members in groups.items() if members is not None}


def _set_period_lists(periods: dict[str, Any], key: str, changes: SideChanges) -> None:
    for name, lists in changes.periods.items():
        for sides in periods.values():
            sides.get(key, {}).pop(name, None)
        for period, ranking in lists.items():
            periods.setdefault(period, {}).setdefault(key, {})[name] = ranking


def _listing_back(side: Side, other: Side, first_new: int) -> Side:
    start = other.offsets[first_new]
    raters, choices = other.choices[start:], other.raters[start:]
    listed = side.raters.astype(np.int64) * len(other) + side.choices
    missing = ~np.isin(raters.astype(np.int64) * len(other) + choices, listed) & ~side.accepts_all[raters]
    entries = (side.raters, raters), (side.choices, choices), (side.ranks, np.full(len(raters), len(other) + 1))
    raters, choices, keys = (np.concatenate([own, added[missing]]) for own, added in entries)
    return side.with_entries(raters, choices, keys)


def _kept(side: Side, changes: SideChanges, report: Report) -> Bools:
    kept, index = np.ones(len(side), bool), NameIndex(side.names, side.label)
    for name in (*changes.remove, *(name for name in changes.rename if name not in side.groups)):
        if name not in index.exact:
            report.refuse(Problem(index.unknown(name)))
        elif name in changes.remove:
            kept[index.exact[name]] = False
    if not kept.any():
        report.refuse(Problem(f"At least one of the {side.label} must stay."))
    return kept


def _reduced(side: Side, changes: SideChanges, others_kept: Bools) -> Side:
    removed, named = set(changes.remove), side.without_rest()
    kept, raters = np.array([name not in removed for name in side.names], bool), named.raters
    stays, numbers = kept[raters] & others_kept[named.choices], np.cumsum(kept) - 1
    names = [name for name in side.names if name not in removed]
    other_numbers, others = np.cumsum(others_kept) - 1, int(others_kept.sum())
    raters, choices = numbers[raters[stays]], other_numbers[named.choices[stays]]
    smaller = Side.from_entries(side.label, names, raters, choices, named.ranks[stays], named.accepts_all[kept])
    groups = {name: tuple(int(numbers[m]) for m in members if kept[m]) for name, members in side.groups.items()}
    refusers, refused = side.refused
    holds = kept[refusers] & others_kept[refused]
    smaller = smaller.with_refusals(numbers[refusers[holds]], other_numbers[refused[holds]], others)
    return replace(smaller, groups=groups).with_rest(side.takes_rest[kept], others)


def _renamed(side: Side, new_names: Mapping[str, str]) -> Side:
    groups = {new_names.get(name, name): members for name, members in side.groups.items()}
    if len(groups) < len(side.groups):
        raise InputError(f"Two groups of the {side.label} would have the same name.")
    return replace(side, names=tuple(new_names.get(name, name) for name in side.names), groups=groups)


def _check_names(side: Side, new_names: Mapping[str, str], report: Report) -> None:
    for name in dict.fromkeys(new_names.values()):
        if fault := name_fault(name) or ("is given twice" if side.names.count(name) > 1 else None):
            report.refuse(Problem(f"The name {quoted(name)} {fault}."))
    if new_names:
        grouped(side, side.named_groups, report)


def list_as_text(ranking: Ranking) -> str:
    """A line for each rank. A name that could be misread is in quotation marks.

    >>> print(list_as_text(["ICU", ["ER", "A=E"]]))
    ICU
    ER = "A=E"
    """

    def written(name: str) -> str:
        is_plain = name.isprintable() and name == name.strip() and not re.search('["=;>|]', name)
        return (
            name
            if is_plain and name not in (EVERYONE, NO_ANSWER)
            else json.dumps(name, ensure_ascii=not name.isprintable())
        )

    if ranking is None:
        return EVERYONE
    lines = [" = ".join(map(written, [tie] if isinstance(tie, str) else tie)) for tie in ranking]
    if ranking[-1:] == [REST]:
        lines[-1] = REST if len(ranking) > 1 else NO_ANSWER
    return "\n".join(lines)


def list_from_text(text: str, others: NameIndex) -> list[list[str]] | None:
    """Undo `list_as_text`. Names are not checked."""
    if text.strip() == EVERYONE:
        return None
    if text.strip().lower() == NO_ANSWER:
        return [[REST]]
    ties = []
    for line in filter(None, map(str.strip, text.splitlines())):
        if '"' in line:
            ties.append([_unquoted(name.strip()) for name in _NAME_IN_TIE.findall(line)])
        else:
            ties += split_cell(line, lambda name: others.find(name) is not None)
    return ties


def _unquoted(name: str) -> str:
    try:
        return str(json.loads(name)) if name.startswith('"') else name
    except ValueError:
        raise InputError(f"The quotation marks in {quoted(name)} do not pair up.") from None
