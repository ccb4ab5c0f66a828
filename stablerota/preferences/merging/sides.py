"""One side of a version with keys in place of names, so that it can be compared with versions that renamed some."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from stablerota.base.names import name_key
from stablerota.preferences.merging.lists import Key, KeyedList
from stablerota.preferences.side import Side, rest_mark
from stablerota.preferences.writing import Ranking

# Stands for a member's main list, beside the numbers of the periods in which they have another.
MAIN_LIST = "main"


@dataclass(frozen=True)
class KeyedSide:
    """One side of one version, in which members and groups are identified by key."""

    label: str
    # The names of the members and of the groups.
    names: Mapping[Key, str]
    members: list[Key]
    groups: Mapping[Key, list[Key]]
    # By member, and then by period or `MAIN_LIST`.
    lists: Mapping[Key, Mapping[str, KeyedList]]


def keys_of(side: Side, base: Side, renamed: Callable[[str], str]) -> dict[str, Key]:
    """The key of each member and group. `renamed` gives the name in this version of one that the base has."""
    base_names = {renamed(name): name for name in (*base.names, *base.groups)}
    keys: dict[str, Key] = {}
    taken: set[Key] = set()
    for name in (*side.names, *side.groups):
        if name in base_names:
            keys[name] = ("in the base", base_names[name])
        else:
            # If both versions added a name, it is the same member, however they capitalised it.
            loose = ("added", name in side.groups, name_key(name))
            # But two such spellings within one version are two members, and each needs a key.
            keys[name] = ("added exactly", name) if loose in taken else loose
        taken.add(keys[name])
    return keys


def keyed_side(
    side: Side, document: Mapping[str, Any], part: str, keys: Mapping[str, Key], other_keys: Mapping[str, Key]
) -> KeyedSide:
    """Put keys in place of a side's names. `document` is the version's JSON form, which has its lists under `part`."""
    refusals = {} if part == "right" else document.get("cannot", {})
    lists = {
        keys[name]: {MAIN_LIST: _keyed_list(ranking, refusals.get(name, ()), other_keys)}
        for name, ranking in document[part].items()
    }
    for period, sides in document.get("periods", {}).items():
        for name, ranking in sides.get(part, {}).items():
            lists[keys[name]][period] = _keyed_list(ranking, (), other_keys)
    if part == "right":
        # A place's star becomes null when the last name before it is removed. That is no change to its list.
        for member_lists in lists.values():
            for period, keyed in member_lists.items():
                if keyed.accepts_all:
                    member_lists[period] = KeyedList(takes_rest=True)
    return KeyedSide(
        label=side.label,
        names={key: name for name, key in keys.items()},
        members=[keys[name] for name in side.names],
        groups={keys[group]: [keys[name] for name in names] for group, names in side.named_groups.items()},
        lists=lists,
    )


def _keyed_list(ranking: Ranking, refused: Iterable[str], keys: Mapping[str, Key]) -> KeyedList:
    ties = [[tie] if isinstance(tie, str) else tie for tie in ranking or ()]
    # A star can also be somebody's name.
    takes_rest = ties[-1:] == [[rest_mark(keys)]]
    named = ties[:-1] if takes_rest else ties
    return KeyedList(
        ties=tuple(frozenset(keys[name] for name in tie) for tie in named),
        takes_rest=takes_rest,
        accepts_all=ranking is None,
        refused=frozenset(keys[name] for name in refused),
    )


def named_list(keyed: KeyedList, names: Mapping[Key, str]) -> list[list[str]] | None:
    """The list in the JSON form, without its refusals."""
    if keyed.accepts_all:
        return None
    ties = [sorted(names[key] for key in tie) for tie in keyed.ties]
    return [*ties, [rest_mark(names.values())]] if keyed.takes_rest else ties
