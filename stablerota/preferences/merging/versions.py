"""Merging whole versions: their members, names, lists, groups and capacities."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple, TypeVar

from stablerota.base.names import name_key
from stablerota.preferences.instance import Instance
from stablerota.preferences.merging.lists import Key, OtherSideMembers, merged_list
from stablerota.preferences.merging.sides import MAIN_LIST, KeyedSide, keyed_side, keys_of, named_list
from stablerota.preferences.renames import Renames

Value = TypeVar("Value")


class Version(NamedTuple):
    """One of the two changed versions of the base."""

    instance: Instance
    # These lead from the base to this version.
    renames: Renames


@dataclass(frozen=True)
class Merge:
    """The result of `merge`."""

    instance: Instance
    # These two lead from the names in each version to those in the result.
    from_ours: Renames
    from_theirs: Renames
    # Those whose list or capacity both versions changed, so that the change in `ours` is not in the result.
    overruled: list[str]


def merge(base: Instance, ours: Version, theirs: Version) -> Merge:
    """The base with the changes of both versions. Whoever either version removed is removed.

    Raises InputError if the result is not a valid instance, as when the two versions together removed everyone.

    >>> def version(ann, bo):
    ...     lists = {"left": {"Ann": ann, "Bo": bo}, "right": {"ICU": None, "ER": None}}
    ...     return Version(Instance.from_dict(lists), Renames())
    >>> base, ours, theirs = version(["ICU"], ["ICU"]), version(["ER"], ["ICU"]), version(["ICU"], ["ER"])
    >>> merge(base.instance, ours, theirs).instance.to_dict()["left"]
    {'Ann': ['ER'], 'Bo': ['ER']}
    """
    versions = Version(base, Renames()), ours, theirs
    keyed = [_keyed_sides(version, base) for version in versions]
    people = _ThreeSides(*(keyed_people for keyed_people, _ in keyed))
    places = _ThreeSides(*(keyed_places for _, keyed_places in keyed))
    left = people.merged_lists(places)
    if base.two_sided:
        right = places.merged_lists(people)
        capacities, overruled_capacities = _merged_capacities(places, [version.instance for version in versions])
        document = {
            "labels": {"left": people.label, "right": places.label},
            "left": left.main,
            "right": right.main,
            "capacities": capacities,
            "groups": {"left": people.groups, "right": places.groups},
            "periods": {
                period: {"left": left.by_period.get(period, {}), "right": right.by_period.get(period, {})}
                for period in sorted(left.by_period | right.by_period, key=int)
            },
        }
        overruled = [*left.overruled, *dict.fromkeys([*right.overruled, *overruled_capacities])]
    else:
        document = {"labels": {"people": people.label}, "people": left.main}
        overruled = left.overruled
    return Merge(
        Instance.from_document(document | {"cannot": left.refusals}),
        from_ours=Renames(people.renames_from(people.ours), places.renames_from(places.ours)),
        from_theirs=Renames(people.renames_from(people.theirs), places.renames_from(places.theirs)),
        overruled=overruled,
    )


def _keyed_sides(version: Version, base: Instance) -> tuple[KeyedSide, KeyedSide]:
    """The people and the places. In a pool both are the people."""
    instance = version.instance
    document = instance.to_dict()
    people = keys_of(instance.left, base.left, version.renames.person)
    if not instance.two_sided:
        pool = keyed_side(instance.left, document, "people", people, people)
        return pool, pool
    places = keys_of(instance.right, base.right, version.renames.place)
    return (
        keyed_side(instance.left, document, "left", people, places),
        keyed_side(instance.right, document, "right", places, people),
    )


class _MergedLists(NamedTuple):
    """One side's lists as the JSON form has them."""

    main: dict[str, Any]
    by_period: dict[str, dict[str, Any]]
    refusals: dict[str, list[str]]
    overruled: list[str]


@dataclass(frozen=True)
class _ThreeSides:
    """The same side in the three versions. The properties describe it after the merge."""

    base: KeyedSide
    ours: KeyedSide
    theirs: KeyedSide

    @property
    def label(self) -> str:
        return _merged_value(self.base.label, self.ours.label, self.theirs.label)

    @cached_property
    def members(self) -> list[Key]:
        return _merged_keys(self.base.members, self.ours.members, self.theirs.members)

    @cached_property
    def group_keys(self) -> list[Key]:
        return _merged_keys(list(self.base.groups), list(self.ours.groups), list(self.theirs.groups))

    @cached_property
    def names(self) -> dict[Key, str]:
        base = self.base.names
        ours = self.ours.names
        theirs = self.theirs.names
        keys = [*self.members, *self.group_keys]
        names = {key: _merged_value(base.get(key), ours.get(key), theirs.get(key)) or "" for key in keys}
        # The versions may have given one name to two different members, who must stay apart.
        from_theirs = {name_key(name) for key, name in names.items() if name == theirs.get(key)}
        in_use = set(map(name_key, names.values()))
        for key, name in names.items():
            if name != theirs.get(key) and name_key(name) in from_theirs:
                numbered = (f"{name} ({number})" for number in count(2))
                names[key] = next(free for free in numbered if name_key(free) not in in_use)
        return names

    @property
    def groups(self) -> dict[str, list[str]]:
        present = set(self.members)
        groups = {}
        for group in self.group_keys:
            members = _merged_keys(*(side.groups.get(group, []) for side in (self.base, self.ours, self.theirs)))
            groups[self.names[group]] = [self.names[key] for key in members if key in present]
        return groups

    @cached_property
    def choices(self) -> OtherSideMembers:
        """This side's members, as the choices that the other side's lists can name."""
        present = frozenset(self.members)
        ours = present.intersection(self.ours.members)
        theirs = present.intersection(self.theirs.members)
        in_both = ours & theirs
        return OtherSideMembers(
            in_both=in_both,
            only_ours=ours - theirs,
            only_theirs=theirs - ours,
            in_all_three=in_both.intersection(self.base.members),
        )

    def renames_from(self, side: KeyedSide) -> dict[str, str]:
        """The new name of each member or group that one version's `side` calls something else."""
        return {old: self.names[key] for key, old in side.names.items() if self.names.get(key, old) != old}

    def merged_lists(self, others: "_ThreeSides") -> _MergedLists:
        """Merge every list of this side. `others` is the side that the lists rank."""
        result = _MergedLists(main={}, by_period={}, refusals={}, overruled=[])
        for key in self.members:
            name = self.names[key]
            base = self.base.lists.get(key, {})
            ours = self.ours.lists.get(key, {})
            theirs = self.theirs.lists.get(key, {})
            is_overruled = False
            # These are the refusals that `ours` did not have. The main list, which the loop meets first, sets them.
            newly_refused: frozenset[Key] = frozenset()
            for period in {**ours, **theirs}:
                merged, overruled = merged_list(base.get(period), ours.get(period), theirs.get(period), others.choices)
                is_overruled |= overruled
                if merged is None:
                    continue
                if period == MAIN_LIST:
                    newly_refused = merged.refused - ours[period].refused if period in ours else frozenset()
                elif not merged.named.isdisjoint(newly_refused) and merged != theirs.get(period):
                    # A list for one period would overrule a refusal, which was not known when the list was written.
                    merged = merged.among(merged.named - newly_refused)
                    is_overruled = True
                lists = result.main if period == MAIN_LIST else result.by_period.setdefault(period, {})
                lists[name] = named_list(merged, others.names)
                if merged.refused:
                    result.refusals[name] = sorted(others.names[other] for other in merged.refused)
            if is_overruled:
                result.overruled.append(name)
        return result


def _merged_capacities(places: _ThreeSides, instances: Sequence[Instance]) -> tuple[dict[str, Any], list[str]]:
    """The capacities by name, and the places at which a change in `ours` was overruled."""
    sides = zip((places.base, places.ours, places.theirs), instances, strict=True)
    seats: list[Mapping[Key, int]] = [
        dict(zip(side.members, instance.capacities.tolist(), strict=True)) for side, instance in sides
    ]
    capacities = {}
    overruled = []
    for key in places.members:
        base, ours, theirs = (version_seats.get(key) for version_seats in seats)
        capacity = _merged_value(base, ours, theirs)
        capacities[places.names[key]] = capacity
        if ours not in (base, capacity):
            overruled.append(places.names[key])
    return capacities, overruled


def _merged_value(base: Value, ours: Value, theirs: Value) -> Value:
    """Take the value of `theirs` if that version changed it, and otherwise the value of `ours`."""
    return ours if theirs == base else theirs


def _merged_keys(base: Sequence[Key], ours: Sequence[Key], theirs: Sequence[Key]) -> list[Key]:
    """All that either version added, and all that neither removed."""
    removed = set(base) - (set(ours) & set(theirs))
    return [key for key in dict.fromkeys([*ours, *theirs]) if key not in removed]
