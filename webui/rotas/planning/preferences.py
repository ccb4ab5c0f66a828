"""The preferences that a rota is planned with next: those of its draft, with the changes made to them since.

A later version comes from an edit, or from a *closing*: each time that a poll is closed, its answers are stored as a
version. *Late answers* are those of a poll that was reopened and closed again. To *take up* a version is to merge its
changes into the draft's preferences.
"""

from collections.abc import Iterator, Set
from dataclasses import dataclass
from typing import NamedTuple

from models.accounts.sharing import visible_to_owner_of
from models.rotas import store as rotas
from models.rotas.versions import VersionGraph, version_ids
from models.tables.instances import StoredInstance
from models.tables.rotas import StoredRota
from webui.access import instance_or_404, may_change, viewer, visible
from webui.rotas.planning.merging import with_changes_of
from webui.service import database


class CurrentPreferences(NamedTuple):
    stored: StoredInstance
    # A sentence for each later change that `stored` lacks.
    warnings: list[str]


@dataclass(frozen=True)
class _RotaVersions:
    """The versions of one rota's preferences, by id."""

    rota: StoredRota
    of_draft: StoredInstance  # The version that the draft was planned with.
    graph: VersionGraph
    seen_by_viewer: Set[int]
    # The versions that may be planned with although the viewer did not ask for them. Not every one that the viewer
    # sees qualifies, because planning with a version opens it to all who plan the rota.
    usable: Set[int]

    @staticmethod
    def of(rota: StoredRota) -> "_RotaVersions":
        of_draft = instance_or_404(rotas.draft_of(rota).instance_id)
        who = viewer().id
        with database().read() as session:
            graph = VersionGraph.around(session, of_draft.id)
            seen_by_viewer = version_ids(session, graph, visible(StoredInstance))
            usable = version_ids(session, graph, visible_to_owner_of(session, rota, StoredInstance))
        # A second planner's edits of someone else's preferences were made for the rota, so they are usable.
        # The account that the preferences first came from may have edited them for another purpose.
        first_owner = graph.owners[min(graph.owners)]
        if who != first_owner:
            usable |= graph.owned_by(who)
        return _RotaVersions(rota, of_draft, graph, seen_by_viewer, usable=usable & seen_by_viewer)

    @property
    def editors(self) -> set[int | None]:
        """The accounts whose edits are taken up. The form offers a link to anyone else's."""
        return {viewer().id, self.rota.owner_id, self.of_draft.owner_id}

    @property
    def planned_with(self) -> set[int]:
        return {plan.instance_id for plan in self.rota.plans}

    def to_take_up(self, among: Set[int]) -> list[int]:
        """Return those of the versions `among` whose changes the draft's preferences should take in."""
        return self.graph.to_take_up(self.of_draft.id, among, self.editors, self.planned_with)


def current_preferences(rota: StoredRota) -> CurrentPreferences:
    """Return the draft's preferences, with the later edits and late answers that the viewer and the owner may see.

    This may store a version: changes that were made side by side are merged the first time that they are asked for.
    """
    versions = _RotaVersions.of(rota)
    return _brought_up_to_date(versions, versions.usable)


def preferences_for_job(rota: StoredRota, asked: StoredInstance | None) -> CurrentPreferences:
    """Return the preferences that a request to the API re-plans with.

    `asked` is the version that the request names, if any. It is used as it is, unless it is the latest closing of the
    rota's poll. A closing holds only the poll's answers, without the joiners and edits that the rota has had since.
    Whoever names it wants the late answers and does not mean to drop those, so it is merged in.
    """
    if asked is None:
        return current_preferences(rota)
    versions = _RotaVersions.of(rota)
    is_latest_closing = asked.id == max(versions.graph.closings & versions.seen_by_viewer, default=None)
    if is_latest_closing and not versions.graph.comes_wholly_from(versions.of_draft.id, asked.id):
        return _brought_up_to_date(versions, versions.usable | {asked.id})
    return CurrentPreferences(asked, [])


def rotas_awaiting(stored: StoredInstance) -> list[StoredRota]:
    """Return the viewer's rotas that still have a poll's earlier answers, if it was closed again into `stored`."""
    readable = visible(StoredRota)
    with database().read() as session:
        graph = VersionGraph.around(session, stored.id)
        earlier = [version for version in graph.owners if stored.id in graph.later_closings(version)]
        outdated = rotas.list_rotas(session, readable & rotas.drafted_on(earlier))
    return [rota for rota in outdated if may_change(rota)]


def _brought_up_to_date(versions: _RotaVersions, usable: Set[int]) -> CurrentPreferences:
    """Merge the later versions among `usable` into the draft's preferences, one after another."""
    stored = versions.of_draft
    warnings = []
    # Only the last version's notes are shown, so each merge repeats the notes of the merge before it.
    merge_notes: list[str] = []
    for later in map(instance_or_404, versions.to_take_up(usable)):
        merged = with_changes_of(stored, later, merge_notes)
        if merged is None:
            warnings.append(
                f"Version {later.version} of the preferences has changes that could not be merged with this rota's "
                "own, and are not used. Make them again here, or switch to that version under Re-plan."
            )
            continue
        if merged.id not in (stored.id, later.id):
            merge_notes = merged.notes
        stored = merged
    return CurrentPreferences(stored, [*warnings, *_warnings_of_versions_left_out(versions, usable, stored)])


def _warnings_of_versions_left_out(versions: _RotaVersions, usable: Set[int], used: StoredInstance) -> Iterator[str]:
    graph = versions.graph
    seen = versions.seen_by_viewer
    # To learn what is missed, ask what would be taken up if more versions were usable.
    for version in sorted(set(versions.to_take_up(seen)) - usable - {used.id}):
        yield (
            f"Version {instance_or_404(version).version} of the preferences is not shared with the owner of this rota, "
            "and is not used. If you switch to it under Re-plan, all who plan this rota can read it."
        )
    owners_hidden = graph.owned_by(versions.rota.owner_id) - seen
    if not owners_hidden.isdisjoint(versions.to_take_up(usable | owners_hidden)):
        yield (
            "The owner of this rota has newer preferences, which are not shared with you and are not used. "
            "Ask them to share those, or to re-plan."
        )
    for version in graph.left_by_undo(versions.of_draft.id, usable, versions.editors, versions.planned_with):
        if version not in graph.included_in(used.id):
            yield (
                f"Version {instance_or_404(version).version} of the preferences is an edit for a plan that is no "
                "longer the draft, and is not used."
            )
