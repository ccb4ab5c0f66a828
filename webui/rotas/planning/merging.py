"""Storing the merge of two versions of a rota's preferences."""

from collections.abc import Sequence

from models.instances import get_instance
from models.lineage import common_ancestor, renames_between
from models.polls.closing import closed_into
from models.rotas.versions import VersionGraph, add_merged_version, version_ids
from models.tables.instances import StoredInstance
from stablerota.base.report import Report, some
from stablerota.errors import InputError
from stablerota.formats import Reading
from stablerota.preferences.instance import Instance
from stablerota.preferences.merging.versions import Merge, Version, merge
from webui.access import instance_or_404, visible
from webui.instances.store import unsaved_row
from webui.service import database, service


def with_changes_of(own: StoredInstance, other: StoredInstance, notes: Sequence[str] = ()) -> StoredInstance | None:
    """A version with the changes of both, or None if they cannot be merged. The viewer must be able to see both.

    Unless there is such a version already, it is stored as the viewer's, with `notes` before its own.
    """
    with database().read() as session:
        base_id = common_ancestor(session, own.id, other.id)
        if base_id is None:
            return None
        if base_id in (own.id, other.id):
            return other if base_id == own.id else own
        graph = VersionGraph.around(session, own.id)
        made_before = graph.merges_of(own.id, other.id) & version_ids(session, graph, visible(StoredInstance))
    if made_before:
        return instance_or_404(max(made_before))

    # A late answer also overrules an older edit that is taken up only after it.
    loser, winner = (other, own) if graph.last_closing(own.id) > other.id else (own, other)
    if (merged := _merged(base_id, loser, winner)) is None:
        return None
    if winner is own:
        merged = Merge(merged.instance, merged.from_theirs, merged.from_ours, merged.overruled)
    report = Report(notes=[*notes, f"It has the changes of both version {own.version} and version {other.version}."])
    if merged.overruled:
        names = some(merged.overruled, 10)
        report.note(f"Both changed the lists or seats of {names}. Those of version {winner.version} are used.")
    row = unsaved_row(Reading.of(merged.instance, report), own.name, own, merged.from_ours)
    with database().write() as session:
        return add_merged_version(session, row, merged, other.id)


def _merged(base_id: int, loser: StoredInstance, winner: StoredInstance) -> Merge | None:
    base = _stored_or_closed_into(base_id)
    if base is None:
        return None
    with database().read() as session:
        to_loser, to_winner = (renames_between(session, base_id, each.id) for each in (loser, winner))
    ours = Version(service().instance(loser.id), to_loser)
    theirs = Version(service().instance(winner.id), to_winner)
    try:
        return merge(base, ours, theirs)
    except InputError:
        return None


def _stored_or_closed_into(instance_id: int) -> Instance | None:
    """A poll remembers what it was closed into, even if that version has been deleted."""
    with database().read() as session:
        if get_instance(session, instance_id) is None:
            return closed_into(session, instance_id)
    return service().instance(instance_id)
