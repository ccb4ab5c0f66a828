"""The preferences that a rota is planned with next: those of its draft, with the changes made to them since."""

from typing import NamedTuple

from models.instances import get_instance
from models.lineage import common_ancestor, renames_between
from models.polls.closing import closed_into
from models.rotas import store as rotas
from models.rotas.versions import VersionGraph, add_merged_version, version_ids
from models.tables.instances import StoredInstance
from models.tables.rotas import StoredRota
from stablerota.base.report import Report, some
from stablerota.errors import InputError
from stablerota.formats import Reading
from stablerota.preferences.instance import Instance
from stablerota.preferences.merging.versions import Version, merge
from webui.access import instance_or_404, may_change, viewer, visible
from webui.instances.store import unsaved_row
from webui.service import database, service

_NOT_SHARED = (
    "The owner of this rota has newer preferences, which are not shared with you and are not used. "
    "Ask them to share those, or to re-plan."
)


class CurrentPreferences(NamedTuple):
    stored: StoredInstance
    # A sentence for each later change that is not in them.
    warnings: list[str]


def current_preferences(rota: StoredRota) -> CurrentPreferences:
    """Those of the draft, with the later edits and late answers that the viewer may see.

    Only edits by the viewer and by the owners of the rota and of the preferences count. Others' are only offered.
    If changes were made to two versions side by side, their merge is stored, once, as a new version.
    """
    stored = instance_or_404(rotas.draft_of(rota).instance_id)
    editors = {viewer().id, rota.owner_id, stored.owner_id}
    graph, usable = _versions_around(stored)
    warnings = []
    for later_id in graph.to_take_up(stored.id, usable, editors):
        later = instance_or_404(later_id)
        if merged := with_changes_of(stored, later):
            stored = merged
        else:
            warnings.append(
                f"Version {later.version} of the preferences has changes that could not be merged with this rota's "
                "own, and are not used. Make them again here, or switch to that version under Re-plan."
            )
    hidden = {version for version, owner in graph.owners.items() if owner == rota.owner_id} - usable
    if hidden.intersection(graph.to_take_up(rotas.draft_of(rota).instance_id, usable | hidden, editors)):
        warnings.append(_NOT_SHARED)
    return CurrentPreferences(stored, warnings)


def preferences_for_job(rota: StoredRota, asked: StoredInstance | None) -> StoredInstance:
    """What a request to the API re-plans with. It may name preferences, or leave them to the rota.

    A poll closes into its answers alone. Naming its latest closing asks for the late answers, and is not meant to
    drop the joiners and edits that the rota has had since it first took the poll's answers.
    """
    if asked is None:
        return current_preferences(rota).stored
    own = instance_or_404(rotas.draft_of(rota).instance_id)
    graph, usable = _versions_around(own)
    is_latest_closing = asked.id == max(graph.closings & usable, default=None)
    if is_latest_closing and not graph.is_all_since(asked.id, own.id):
        return current_preferences(rota).stored
    return asked


def rotas_awaiting(stored: StoredInstance) -> list[StoredRota]:
    """If a poll was closed again into these preferences: the viewer's rotas that still have its earlier answers."""
    readable = visible(StoredRota)
    with database().read() as session:
        graph = VersionGraph.around(session, stored.id)
        earlier = [version for version in graph.owners if stored.id in graph.later_closings(version)]
        found = rotas.list_rotas(session, readable & rotas.drafted_on(earlier))
    return [rota for rota in found if may_change(rota)]


def with_changes_of(ours: StoredInstance, theirs: StoredInstance) -> StoredInstance | None:
    """A version with the changes of both, or None if they cannot be merged. The viewer must be able to see both."""
    with database().read() as session:
        base_id = common_ancestor(session, ours.id, theirs.id)
        if base_id is None:
            return None
        if base_id in (ours.id, theirs.id):
            return theirs if base_id == ours.id else ours
        to_ours, to_theirs = (renames_between(session, base_id, each.id) for each in (ours, theirs))
    base = _stored_or_closed_into(base_id)
    if base is None:
        return None
    our_version = Version(service().instance(ours.id), to_ours)
    their_version = Version(service().instance(theirs.id), to_theirs)
    try:
        merged = merge(base, our_version, their_version)
    except InputError:
        return None

    report = Report(notes=[f"It has the changes of both version {ours.version} and version {theirs.version}."])
    if merged.overruled:
        names = some(merged.overruled, 10)
        report.note(f"Both changed the lists or seats of {names}. Those of version {theirs.version} are used.")
    row = unsaved_row(Reading.of(merged.instance, report), ours.name, ours, merged.from_ours)
    with database().write() as session:
        return add_merged_version(session, row, merged, theirs.id)


def _versions_around(stored: StoredInstance) -> tuple[VersionGraph, set[int]]:
    """All the versions of these preferences, and the ids of those that the viewer may see."""
    with database().read() as session:
        graph = VersionGraph.around(session, stored.id)
        return graph, version_ids(session, graph, visible(StoredInstance))


def _stored_or_closed_into(instance_id: int) -> Instance | None:
    """A poll remembers what it was closed into, even if that version has been deleted."""
    with database().read() as session:
        if get_instance(session, instance_id) is None:
            return closed_into(session, instance_id)
    return service().instance(instance_id)
