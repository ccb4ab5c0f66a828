"""Which later versions of its preferences a rota takes up when it is planned again."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Set
from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from models.db.database import Filter
from models.instances import add_instance
from models.lineage import add_ancestors, related_to
from models.plan_defaults import get_defaults, inherit_defaults
from models.tables.instances import Ancestor, StoredInstance
from models.tables.polls import PollClosing
from stablerota.preferences.merging.versions import Merge


@dataclass(frozen=True)
class VersionGraph:
    """All the versions of one instance, by id. An ancestor or a closing may have been deleted."""

    owners: Mapping[int, int | None]
    ancestors: Mapping[int, Set[int]]
    # The ancestors from which a version came by plain edits, with no step that was made for one rota alone.
    edited_from: Mapping[int, Set[int]]
    # The versions that a poll was closed into.
    closings: Set[int]

    @staticmethod
    def around(session: Session, instance_id: int) -> "VersionGraph":
        versions = select(StoredInstance.id).where(related_to(session, instance_id))
        owners = {row.id: row.owner_id for row in session.execute(versions.add_columns(StoredInstance.owner_id))}
        ancestors, edited_from = defaultdict[int, set[int]](set), defaultdict[int, set[int]](set)
        links = select(Ancestor.instance_id, Ancestor.ancestor_id, Ancestor.branched)
        for link in session.execute(links.where(Ancestor.instance_id.in_(versions))):
            ancestors[link.instance_id].add(link.ancestor_id)
            if not link.branched:
                edited_from[link.instance_id].add(link.ancestor_id)
        every_id = set(owners).union(*ancestors.values())
        closings = session.scalars(select(PollClosing.instance_id).where(PollClosing.instance_id.in_(every_id)))
        return VersionGraph(owners, ancestors, edited_from, set(closings))

    def held_by(self, version: int) -> set[int]:
        """The versions whose changes this one has, itself included."""
        return {version, *self.ancestors[version]}

    def last_closing(self, version: int) -> int:
        """The latest closing of the poll whose answers this version has, or 0."""
        return max(self.held_by(version) & self.closings, default=0)

    def later_closings(self, version: int) -> set[int]:
        """The closings whose answers this version lacks."""
        last = self.last_closing(version)
        return {closing for closing in self.closings if closing > last}

    def is_all_since(self, earlier: int, version: int) -> bool:
        """Whether the version descends from the earlier one, and has no changes that were made beside that one."""
        since = self.held_by(version) - self.held_by(earlier)
        return earlier in self.held_by(version) and all(
            earlier in self.ancestors[each] for each in since & {*self.owners}
        )

    def to_take_up(self, version: int, usable: Set[int], editors: Collection[int | None]) -> list[int]:
        """The versions with changes that a rota on `version` lacks and should have, oldest first.

        They are the newest edit of each line of versions that the rota's own came from, and the same for each later
        closing of its poll. Only `usable` versions count, and only the edits of `editors` or of a line's own owner.
        """
        held = self.held_by(version)
        # A line ends at the version itself, and wherever a step for one rota alone branched off or was merged in.
        line_ends = held.difference(*(self.edited_from[each] for each in held))
        starts = line_ends | self.later_closings(version)
        newest = {self._newest_edit(start, usable, editors) for start in starts}.intersection(usable) - held
        return sorted(newest.difference(*(self.ancestors[each] for each in newest)))

    def _newest_edit(self, start: int, usable: Set[int], editors: Collection[int | None]) -> int:
        """Closing the poll again leaves out earlier edits, so it starts a line of its own."""
        trusted = {*editors, self.owners[start]} if start in self.owners else set(editors)
        later_closings = {closing for closing in self.closings if closing > start}
        edits = (
            version
            for version in usable
            if start in self.edited_from[version]
            and self.owners[version] in trusted
            and later_closings.isdisjoint({version, *self.edited_from[version]})
        )
        return max(edits, default=start)


def version_ids(session: Session, graph: VersionGraph, among: Filter) -> set[int]:
    """Those of the graph's versions that pass a filter."""
    return set(session.scalars(select(StoredInstance.id).where(StoredInstance.id.in_(graph.owners), among)))


def add_merged_version(session: Session, row: StoredInstance, merge: Merge, theirs_id: int) -> StoredInstance:
    """Store a merge as the next version of its parent. It is not offered to the rotas that use `theirs_id`."""
    add_instance(session, row, merge.from_ours)
    graph = VersionGraph.around(session, row.id)
    # Only a poll sets the absences, so those that came with the later closing hold.
    if graph.last_closing(theirs_id) > graph.last_closing(row.id):
        if inherited := get_defaults(session, row.id):
            session.delete(inherited)
            session.flush()
        inherit_defaults(session, row.id, theirs_id, merge.from_theirs)
    add_ancestors(session, row, theirs_id, merge.from_theirs, branched=True)
    return row
