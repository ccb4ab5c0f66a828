"""Storing the merge of two versions of a rota's preferences."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from models.instances.lineage import renames_between
from models.instances.store import get_instance
from models.polls.closing import instance_at_closing
from models.rotas.versions import VersionGraph, add_merged_version, version_ids
from models.tables.instances import StoredInstance
from stablerota.base.report import Report, first_few_quoted
from stablerota.errors import InputError
from stablerota.formats import Reading
from stablerota.preferences.instance import Instance
from stablerota.preferences.merging.versions import Merge, Version, merge
from stablerota.preferences.renames import Renames
from webui.access import instance_or_404, visible
from webui.instances.store import unsaved_row
from webui.service import database, service

# Members whose overruled changes a note names. The rest are only counted.
_MOST_NAMED = 10


def with_changes_of(own: StoredInstance, other: StoredInstance, notes: Sequence[str] = ()) -> StoredInstance | None:
    """Return a version with the changes of both, or None if they cannot be merged.

    The viewer must be able to see both versions. Unless there is such a version already, it is stored as the viewer's,
    with `notes` before its own.
    """
    with database().read() as session:
        graph = VersionGraph.around(session, own.id)
        seen = version_ids(session, graph, visible(StoredInstance))
    if other.id in graph.included_in(own.id):
        return own
    if own.id in graph.included_in(other.id):
        return other
    if made_before := graph.merges_of(own.id, other.id) & seen:
        return instance_or_404(max(made_before))

    # Where both changed the same list, `other` wins. The exception is that a poll's late answers overrule an older
    # edit, so `own` wins if it has answers that were stored after `other`.
    own_wins = graph.last_closing(own.id) > other.id
    winner = own if own_wins else other
    loser = other if own_wins else own
    merged = _merged(graph, loser.id, winner.id)
    if merged is None:
        return None
    if own_wins:
        # From here on, "ours" must mean `own`.
        merged = replace(merged, from_ours=merged.from_theirs, from_theirs=merged.from_ours)
    report = Report(notes=[*notes, f"It has the changes of both version {own.version} and version {other.version}."])
    if merged.overruled:
        names = first_few_quoted(merged.overruled, _MOST_NAMED)
        report.note(f"Both changed the lists or seats of {names}. Those of version {winner.version} are used.")
    row = unsaved_row(Reading.of(merged.instance, report), own.name, parent=own, renames=merged.from_ours)
    with database().write() as session:
        return add_merged_version(session, row, merged, other.id)


def _merged(graph: VersionGraph, loser_id: int, winner_id: int) -> Merge | None:
    """Merge two versions without storing the result. Return None if they cannot be merged."""
    base = _base_of(graph, loser_id, winner_id)
    loser = _load_version(loser_id)
    winner = _load_version(winner_id)
    if base is None or loser is None or winner is None:
        return None
    ours = Version(loser, base.renames_to(loser_id))
    theirs = Version(winner, base.renames_to(winner_id))
    try:
        return merge(base.instance, ours, theirs)
    except InputError:
        return None


class _MergeBase(NamedTuple):
    """All that two versions have in common."""

    instance: Instance
    # The ids of the versions that the base is made of, each with the renames that lead from that version to the base.
    sources: Mapping[int, Renames]

    def renames_to(self, version_id: int) -> Renames:
        """Return the renames that lead from the base to a later version."""
        people: dict[str, str] = {}
        places: dict[str, str] = {}
        with database().read() as session:
            for source_id, to_base in self.sources.items():
                renames = to_base.undone().then(renames_between(session, source_id, version_id))
                people.update(renames.people)
                places.update(renames.places)
        return Renames(people, places)


def _base_of(graph: VersionGraph, one_id: int, other_id: int) -> _MergeBase | None:
    """Find the common ancestor of two versions, for a three-way merge.

    If both descend from the same two versions, the base is the merge of those two. With only one of them as the base,
    what came from the other would pass for a new change.
    """
    match graph.bases_of(one_id, other_id):
        case [only] if instance := _load_version(only):
            return _MergeBase(instance, {only: Renames()})
        case [older, newer] if merged := _merged(graph, older, newer):
            return _MergeBase(merged.instance, {older: merged.from_ours, newer: merged.from_theirs})
        case _:
            return None


def _load_version(instance_id: int) -> Instance | None:
    """Load a version. If it has been deleted, the poll whose answers it held may still have a copy."""
    with database().read() as session:
        if get_instance(session, instance_id) is None:
            return instance_at_closing(session, instance_id)
    return service().instance(instance_id)
