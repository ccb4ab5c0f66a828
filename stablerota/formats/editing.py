"""Making a changed copy of an instance."""

import json
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from stablerota.base.arrays import Bools
from stablerota.base.names import NameIndex, name_fault, quoted
from stablerota.base.report import Report, first_few_quoted
from stablerota.errors import InputError, Problem
from stablerota.formats.reading import Reading
from stablerota.formats.tables.lists import split_cell
from stablerota.preferences.groups import grouped
from stablerota.preferences.instance import Instance
from stablerota.preferences.pool import Pool
from stablerota.preferences.side import REST, Side
from stablerota.preferences.writing import Ranking

# In the text of a list, a star alone accepts everyone equally.
EVERYONE = "*"
# In JSON, a star alone means that someone gave no answer. As text that star is EVERYONE, so these words replace it.
NO_ANSWER = "(no answer)"
# This matches one name of a tie, in quotation marks or bare.
_NAME_IN_TIE = re.compile(r'\s*+("(?:[^"\\]|\\.)*+"(?=\s*+(?:=|$))|[^=]+)')
# A note about a change names at most this many members.
_MOST_NAMES_NOTED = 10


@dataclass(frozen=True)
class SideChanges:
    """The changes to one side. Every name here is as it was before `rename`. A list for a new name adds that member.

    `groups` gives the members of new and changed groups, or None for one that goes. `rename` may name groups too.
    `periods` gives a member all their lists by period, in place of those that they had.
    """

    lists: Mapping[str, Any] = field(default_factory=dict)
    remove: Collection[str] = ()
    rename: Mapping[str, str] = field(default_factory=dict)
    label: str | None = None
    groups: Mapping[str, Collection[str] | None] = field(default_factory=dict)
    periods: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


def edit_instance(
    instance: Instance, left: SideChanges, right: SideChanges, capacities: Mapping[str, Any], list_back: bool = False
) -> Reading:
    """Apply the changes to a copy of the instance, and note what was done.

    With `list_back`, whoever a new member chooses gets that member as a last choice in turn.
    """
    if not instance.two_sided:
        if capacities or any(vars(right).values()) or left.groups or left.periods:
            instance.need_two_sides("A change to places, capacities, groups or lists by period")
        return _edited_pool(instance, left, list_back)
    report = Report()

    # 1. Add and replace in the JSON form, so that reading it checks the new lists, groups and capacities.
    document = instance.to_dict()
    document["labels"] = {"left": left.label or instance.left.label, "right": right.label or instance.right.label}
    document["left"] |= left.lists
    document["right"] |= right.lists
    document["capacities"] = document.get("capacities", {}) | dict(capacities)
    document["groups"] = {"left": _changed_groups(instance.left, left), "right": _changed_groups(instance.right, right)}
    periods = document.setdefault("periods", {})
    _set_period_lists(periods, "left", left)
    _set_period_lists(periods, "right", right)
    _lift_refusals(document, left, instance.right, report)
    changed = Instance.from_document(document, report)
    if list_back:
        people = _listing_back(changed.left, changed.right, first_new=len(instance.right))
        places = _listing_back(changed.right, changed.left, first_new=len(instance.left))
        changed = replace(changed, left=people, right=places)

    # 2. Remove and rename, in the main lists and in those of each period.
    people_kept = _kept(changed.left, left, report)
    places_kept = _kept(changed.right, right, report)

    def removed_and_renamed(people: Side, places: Side) -> tuple[Side, Side]:
        people = _renamed(_without_removed(people, left, places_kept), left.rename)
        places = _renamed(_without_removed(places, right, people_kept).of_places(), right.rename)
        return people, places

    people, places = removed_and_renamed(changed.left, changed.right)
    by_period = {number: removed_and_renamed(*sides) for number, sides in changed.period_lists.items()}
    _check_names(people, left.rename, report)
    _check_names(places, right.rename, report)
    report.raise_if_unresolved()
    # 3. Say what was done.
    _note_changes(instance.left, left, report)
    _note_changes(instance.right, right, report)
    if capacities:
        report.note(f"Set the capacities of {first_few_quoted(list(capacities), _MOST_NAMES_NOTED)}.")
    by_period = {number: sides for number, sides in by_period.items() if any(sides)}
    return Reading.of(Instance(people, places, changed.capacities[places_kept], by_period), report)


def _edited_pool(pool: Instance, changes: SideChanges, list_back: bool) -> Reading:
    report = Report()
    document = pool.to_dict()
    document["labels"] = {"people": changes.label or pool.left.label}
    document["people"] |= changes.lists
    _lift_refusals(document, changes, pool.left, report)
    people = Instance.from_document(document, report).left
    if list_back:
        people = _listing_back(people, people, len(pool.left))
    kept = _kept(people, changes, report)
    people = _renamed(_without_removed(people, changes, kept), changes.rename)
    _check_names(people, changes.rename, report)
    report.raise_if_unresolved()
    _note_changes(pool.left, changes, report)
    return Reading.of(Pool.of(people), report)


def _lift_refusals(document: dict[str, Any], changes: SideChanges, others: Side, report: Report) -> None:
    """Take out of the key "cannot" whatever a person's new list names."""
    refusals = document.get("cannot", {})
    for person, ranking in changes.lists.items():
        if person not in refusals:
            continue
        numbers = map(others.index.find, _names_in(ranking))
        listed = {others.names[number] for number in numbers if number is not None}
        if lifted := [name for name in refusals[person] if name in listed]:
            refusals[person] = [name for name in refusals[person] if name not in listed]
            report.note(
                f"{quoted(person)} had refused {first_few_quoted(lifted, _MOST_NAMES_NOTED)}. "
                "The new list overrules that."
            )


def _names_in(ranking: Any) -> Iterator[str]:
    """The names in a list and its ties. The list has not been checked yet, so it may be anything."""
    if not isinstance(ranking, list | tuple):
        return
    for item in ranking:
        tie = item if isinstance(item, list | tuple | set | frozenset) else [item]
        yield from map(str, tie)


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
            report.note(f"{verb} {before.label}: {first_few_quoted(names, _MOST_NAMES_NOTED)}.")


def _changed_groups(side: Side, changes: SideChanges) -> dict[str, list[str]]:
    groups = {**side.named_groups, **changes.groups}
    return {name: list(members) for name, members in groups.items() if members is not None}


def _set_period_lists(periods: dict[str, Any], key: str, changes: SideChanges) -> None:
    """In the JSON object "periods", replace all the lists of each member whom the changes to the side `key` name."""
    for name, lists in changes.periods.items():
        for sides in periods.values():
            sides.get(key, {}).pop(name, None)
        for period, ranking in lists.items():
            periods.setdefault(period, {}).setdefault(key, {})[name] = ranking


def _listing_back(side: Side, other: Side, first_new: int) -> Side:
    """Add each new member of the `other` side, as a last choice, to the lists of those whom they chose.

    The new members are those from the index `first_new` on.
    """
    start = other.offsets[first_new]
    chosen = other.choices[start:]
    newcomers = other.raters[start:]
    # Unlike `pair_keys`, these keys are dense, which lets `np.isin` use a lookup table in place of sorting.
    listed_keys = side.raters.astype(np.int64) * len(other) + side.choices
    is_listed = np.isin(chosen.astype(np.int64) * len(other) + newcomers, listed_keys)
    missing = ~is_listed & ~side.accepts_all[chosen]
    last_ranks = np.full(int(missing.sum()), len(other) + 1)
    return side.with_entries(
        np.concatenate([side.raters, chosen[missing]]),
        np.concatenate([side.choices, newcomers[missing]]),
        np.concatenate([side.ranks, last_ranks]),
    )


def _kept(side: Side, changes: SideChanges, report: Report) -> Bools:
    """For each member, whether they stay. An unknown name among those to remove or rename is reported."""
    kept = np.ones(len(side), bool)
    index = side.index
    renamed_members = [name for name in changes.rename if name not in side.groups]
    for name in (*changes.remove, *renamed_members):
        if name not in index.exact:
            report.refuse(Problem(index.unknown(name)))
        elif name in changes.remove:
            kept[index.exact[name]] = False
    if not kept.any():
        report.refuse(Problem(f"At least one of the {side.label} must stay."))
    return kept


def _without_removed(side: Side, changes: SideChanges, others_kept: Bools) -> Side:
    """Drop the side's removed members, and every mention of the other side's. Those who stay get new indices."""
    removed = set(changes.remove)
    kept = np.array([name not in removed for name in side.names], bool)
    new_index = np.cumsum(kept) - 1
    other_new_index = np.cumsum(others_kept) - 1
    other_count = int(others_kept.sum())

    named = side.without_rest()
    raters = named.raters
    entry_stays = kept[raters] & others_kept[named.choices]
    smaller = Side.from_entries(
        side.label,
        names=[name for name in side.names if name not in removed],
        raters=new_index[raters[entry_stays]],
        choices=other_new_index[named.choices[entry_stays]],
        keys=named.ranks[entry_stays],
        accepts_all=named.accepts_all[kept],
    )
    refusers, refused = side.refused
    refusal_stays = kept[refusers] & others_kept[refused]
    refusers = new_index[refusers[refusal_stays]]
    refused = other_new_index[refused[refusal_stays]]
    smaller = smaller.with_refusals(refusers, refused, other_count)
    groups = {
        name: tuple(int(new_index[member]) for member in members if kept[member])
        for name, members in side.groups.items()
    }
    return replace(smaller, groups=groups).with_rest(side.takes_rest[kept], other_count)


def _renamed(side: Side, new_names: Mapping[str, str]) -> Side:
    groups = {new_names.get(name, name): members for name, members in side.groups.items()}
    if len(groups) < len(side.groups):
        raise InputError(f"Two groups of the {side.label} would have the same name.")
    return replace(side, names=tuple(new_names.get(name, name) for name in side.names), groups=groups)


def _check_names(side: Side, new_names: Mapping[str, str], report: Report) -> None:
    for name in dict.fromkeys(new_names.values()):
        if fault := name_fault(name):
            report.refuse(Problem(f"The name {quoted(name)} {fault}."))
        elif side.names.count(name) > 1:
            report.refuse(Problem(f"The name {quoted(name)} is given twice."))
    if new_names:
        # This reports a group and a member that now have the same name.
        grouped(side, side.named_groups, report)


def list_as_text(ranking: Ranking) -> str:
    """Write a list as text to edit, with a line for each rank. A name that could be misread is in quotation marks.

    >>> print(list_as_text(["ICU", ["ER", "A=E"]]))
    ICU
    ER = "A=E"
    """

    def written(name: str) -> str:
        is_plain = name.isprintable() and name == name.strip() and not re.search('["=;>|]', name)
        if is_plain and name not in (EVERYONE, NO_ANSWER):
            return name
        return json.dumps(name, ensure_ascii=not name.isprintable())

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
