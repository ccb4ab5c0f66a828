"""Merging the two versions of one member's list."""

from collections.abc import Hashable, Set
from dataclasses import dataclass, replace
from functools import cached_property

# Identifies a person, place or group in all three versions, whatever it is called in each.
Key = Hashable


@dataclass(frozen=True)
class KeyedList:
    """One member's list, with keys in place of names."""

    ties: tuple[frozenset[Key], ...] = ()
    # The list closes with `*`.
    takes_rest: bool = False
    # The member accepts everyone equally, which is null in the JSON form.
    accepts_all: bool = False
    refused: frozenset[Key] = frozenset()

    @property
    def named(self) -> frozenset[Key]:
        """Those whom the list ranks by name."""
        return frozenset().union(*self.ties)

    @property
    def mentioned(self) -> frozenset[Key]:
        """Those whom the list ranks or refuses by name."""
        return self.named | self.refused

    @property
    def accepts_unnamed(self) -> bool:
        return self.takes_rest or self.accepts_all

    @property
    def says_nothing(self) -> bool:
        """Whether the list accepts everyone, and neither ranks nor refuses anyone."""
        return self.accepts_unnamed and not self.ties and not self.refused

    def among(self, keys: Set[Key]) -> "KeyedList":
        """The list without those who are not in `keys`."""
        ties = tuple(tie.intersection(keys) for tie in self.ties if not tie.isdisjoint(keys))
        return replace(self, ties=ties, refused=self.refused.intersection(keys))


@dataclass(frozen=True)
class OtherSideMembers:
    """The members of the other side, whom a list can name, sorted by which of the versions have them."""

    in_both: frozenset[Key]
    only_ours: frozenset[Key]
    only_theirs: frozenset[Key]
    # Those of `in_both` that the base has too. Only their order shows whether a list was changed.
    in_all_three: frozenset[Key]

    @cached_property
    def added_by_theirs(self) -> frozenset[Key]:
        return self.only_theirs | (self.in_both - self.in_all_three)

    @cached_property
    def in_ours(self) -> frozenset[Key]:
        return self.in_both | self.only_ours

    @cached_property
    def in_theirs(self) -> frozenset[Key]:
        return self.in_both | self.only_theirs


def merged_list(
    base: KeyedList | None, ours: KeyedList | None, theirs: KeyedList | None, choices: OtherSideMembers
) -> tuple[KeyedList | None, bool]:
    """The merged list, and whether a change in `ours` was overruled. None is a list that a version lacks."""
    base_order = _order_in(base, choices)
    our_order = _order_in(ours, choices)
    their_order = _order_in(theirs, choices)
    we_changed = our_order != base_order
    they_changed = their_order != base_order
    if ours is None or theirs is None:
        # A member that one version added, or a list for one period that one version added or dropped.
        keeps_ours = not they_changed
    elif base is None:
        # Both added this member. An answer that says nothing is no reason to drop a list.
        keeps_ours = theirs.says_nothing
    else:
        they_mention_newcomers = not theirs.mentioned.isdisjoint(choices.added_by_theirs)
        keeps_ours = not they_changed and (we_changed or not they_mention_newcomers)

    if keeps_ours:
        # If both versions added someone, and `theirs` names or refuses them, then `theirs` still wins on that point.
        newcomers = choices.only_theirs
        if theirs is not None:
            newcomers |= choices.added_by_theirs & theirs.mentioned
        merged = _with_newcomers(ours, choices.in_ours - newcomers, theirs, newcomers)
    else:
        merged = _with_newcomers(theirs, choices.in_theirs, ours, choices.only_ours)
    is_overruled = we_changed and not keeps_ours and our_order != their_order
    return merged, is_overruled


def _order_in(keyed: KeyedList | None, choices: OtherSideMembers) -> KeyedList | None:
    """What a list says of those whom all three versions have. Adding or removing a member does not change that."""
    return None if keyed is None else keyed.among(choices.in_all_three)


def _with_newcomers(
    winner: KeyedList | None, known: frozenset[Key], other: KeyedList | None, newcomers: frozenset[Key]
) -> KeyedList | None:
    """Add the `newcomers` to the winning list, at about the ranks that the `other` version's list gives them.

    The winning list decides the order of the `known` members, and anyone else is dropped from it.
    """
    if winner is None:
        return None
    winner = winner.among(known)
    if other is None:
        return winner
    refused = winner.refused | (other.refused & newcomers)
    if winner.accepts_all or winner.says_nothing:
        return replace(winner, refused=refused)

    ties = list(winner.ties)
    for position, tie in enumerate(other.ties):
        new = tie & newcomers
        if not new:
            continue
        tied_with = tie & known
        # Someone who is alone at the head of a list is a first choice, however short the list is.
        comes_last = position == len(other.ties) - 1 and (position > 0 or bool(tied_with))
        same_rank = max(len(ties) - 1, 0) if comes_last else position
        if tied_with and same_rank < len(ties) and tied_with <= ties[same_rank]:
            ties[same_rank] |= new
        else:
            ties.insert(len(ties) if comes_last else position, new)
    unnamed = newcomers - other.named - other.refused
    if unnamed and other.accepts_unnamed and not winner.takes_rest:
        ties.append(unnamed)
    return replace(winner, ties=tuple(ties), refused=refused)
