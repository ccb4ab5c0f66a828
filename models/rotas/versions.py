"""Which later versions of its preferences a rota takes up when it is planned again.

Versions are known by their ids, and a higher id is a later version. In this example a poll was closed into version 1,
someone joined the rota in version 2, and the poll was closed again into version 3. Version 4 merges the two:

    1 ---------- 3         Plain steps: an edit, or closing the poll again. Any rota on 1 takes up 3.
     :            :        Branched steps: a joiner, or being merged in. Other rotas do not follow these.
      2 ---------- 4
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Set
from dataclasses import dataclass

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from models.db.database import Filter
from models.instances.lineage import add_ancestors, related_to
from models.instances.plan_defaults import get_defaults, inherit_defaults
from models.instances.store import add_instance
from models.tables.instances import Ancestor, StoredInstance
from models.tables.polls import Poll, PollClosing
from stablerota.preferences.merging.versions import Merge


@dataclass(frozen=True)
class VersionGraph:
    """All the versions of one instance, and how they descend from each other."""

    # The owner of each version that is still stored. A version that is missing here may have been deleted.
    owners: Mapping[int, int | None]
    ancestors: Mapping[int, Set[int]]
    # The ancestors from which each version came by plain steps alone.
    plain_ancestors: Mapping[int, Set[int]]
    # The versions that a poll was closed into.
    closings: Set[int]
    # The versions that were made by merging two others.
    merges: Set[int]

    @staticmethod
    def around(session: Session, instance_id: int) -> "VersionGraph":
        """Load the graph of the instance that this version belongs to."""
        versions = select(StoredInstance.id).where(related_to(session, instance_id))
        owners = {row.id: row.owner_id for row in session.execute(versions.add_columns(StoredInstance.owner_id))}
        ancestors: defaultdict[int, set[int]] = defaultdict(set)
        plain_ancestors: defaultdict[int, set[int]] = defaultdict(set)
        merges = set()
        links = select(Ancestor.instance_id, Ancestor.ancestor_id, Ancestor.branched, Ancestor.merged_in)
        for link in session.execute(links.where(Ancestor.instance_id.in_(versions))):
            ancestors[link.instance_id].add(link.ancestor_id)
            if not link.branched:
                plain_ancestors[link.instance_id].add(link.ancestor_id)
            if link.merged_in:
                merges.add(link.instance_id)
        every_id = set(owners).union(*ancestors.values())
        closings = session.scalars(select(PollClosing.instance_id).where(PollClosing.instance_id.in_(every_id)))
        return VersionGraph(
            owners=owners, ancestors=ancestors, plain_ancestors=plain_ancestors, closings=set(closings), merges=merges
        )

    def owned_by(self, user_id: int | None) -> set[int]:
        return {version for version, owner in self.owners.items() if owner == user_id}

    def included_in(self, version: int) -> set[int]:
        """Return the versions whose changes this one has: itself and its ancestors."""
        return {version, *self.ancestors[version]}

    def last_closing(self, version: int) -> int:
        """Return the latest closing of the poll whose answers this version has, or 0 if there is none."""
        return max(self.included_in(version) & self.closings, default=0)

    def later_closings(self, version: int) -> set[int]:
        """Return the closings whose answers this version lacks."""
        last = self.last_closing(version)
        return {closing for closing in self.closings if closing > last}

    def comes_wholly_from(self, version: int, earlier: int) -> bool:
        """Return whether a version is `earlier` or descends from it, with no other line of versions merged in."""
        included = self.included_in(version)
        added_since = (included - self.included_in(earlier)).intersection(self.owners)
        return earlier in included and all(earlier in self.ancestors[added] for added in added_since)

    def merges_of(self, one: int, other: int) -> set[int]:
        """Return the merged versions that have the changes of these two, and no others."""
        both = self.included_in(one) | self.included_in(other)
        return {version for version in self.merges if self.ancestors[version] == both}

    def bases_of(self, one: int, other: int) -> list[int]:
        """Return the latest versions that both include, oldest first.

        There can be several, if each of the two has merged the same versions.
        """
        common = self.included_in(one) & self.included_in(other)
        # A closing that has been deleted no longer lists its ancestors, which are the earlier closings.
        earlier_closings = sorted(common & self.closings)[:-1]
        return sorted(self._latest_of(common).difference(earlier_closings))

    def to_take_up(
        self, version: int, usable: Set[int], editors: Collection[int | None], planned_with: Set[int]
    ) -> list[int]:
        """Return the `usable` versions with changes that a rota on `version` lacks and should have, oldest first.

        `editors` are the accounts whose edits the rota follows. `planned_with` are the versions of all its plans.
        """
        included = self.included_in(version)
        # 1. Find the tips: the version itself, and each version from which a branched step led towards it.
        tips = included.difference(*(self.plain_ancestors[ancestor] for ancestor in included))
        # 2. Take the later closings of the poll, and the newest edits of those and of the tips.
        candidates = set()
        for source in tips | self.later_closings(version):
            candidates |= {source, *self._newest_edits(source, usable, editors)}
        # 3. Someone may also have edited a version that the rota has moved on from. Take those edits too, except any
        # that the rota has planned with and then left.
        for source in (included & planned_with) - tips:
            candidates |= self._newest_edits(source, usable, editors) - planned_with
        # 4. Drop what the rota already has, and what another candidate includes.
        return sorted(self._latest_of((candidates & usable) - included))

    def left_by_undo(
        self, version: int, usable: Set[int], editors: Collection[int | None], planned_with: Set[int]
    ) -> list[int]:
        """Return the edits, unused by any plan, of versions that the rota went back from.

        The rota does not take these up, because they include the changes that were undone.
        """
        undone = planned_with - self.included_in(version)
        edits = set[int]().union(*(self._newest_edits(source, usable, editors) for source in undone))
        return sorted(edits - planned_with)

    def _latest_of(self, versions: set[int]) -> set[int]:
        """Return those of these versions that are not an ancestor of another of them."""
        return versions.difference(*(self.ancestors[version] for version in versions))

    def _newest_edits(self, source: int, usable: Set[int], editors: Collection[int | None]) -> set[int]:
        """Return the latest edit of `source` by each of the `editors`, and by the source's own owner.

        A later closing of the poll does not count as an edit, because it is made from the answers alone. Nor does an
        edit of such a closing. A merge does not count either: it has no change of its own, and the versions that it
        merged are found separately.
        """
        trusted = {*editors, self.owners[source]} if source in self.owners else set(editors)
        later_closings = {closing for closing in self.closings if closing > source}
        newest_by_owner = {}
        for version in sorted(usable - self.merges):
            plain_ancestors = self.plain_ancestors[version]
            if source not in plain_ancestors or self.owners[version] not in trusted:
                continue
            if later_closings.isdisjoint({version, *plain_ancestors}):
                newest_by_owner[self.owners[version]] = version
        return set(newest_by_owner.values())


def version_ids(session: Session, graph: VersionGraph, among: Filter) -> set[int]:
    """Return the ids of the graph's versions that pass a filter."""
    return set(session.scalars(select(StoredInstance.id).where(StoredInstance.id.in_(graph.owners), among)))


def lacks_late_answers(session: Session, instance_id: int, owner_id: int | None) -> bool:
    """Return whether a poll of this account has been closed again since the answers that a version has."""
    last = VersionGraph.around(session, instance_id).last_closing(instance_id)
    same_poll = select(PollClosing.poll_id).where(PollClosing.instance_id == last)
    later = select(PollClosing.instance_id).join(Poll).where(Poll.id.in_(same_poll), Poll.owner_id == owner_id)
    return session.scalar(later.where(PollClosing.instance_id > last).limit(1)) is not None


def add_merged_version(session: Session, row: StoredInstance, merge: Merge, theirs_id: int) -> StoredInstance:
    """Store a merge as the next version of its parent. It is not offered to the rotas that use `theirs_id`."""
    add_instance(session, row, merge.from_ours)
    graph = VersionGraph.around(session, row.id)
    # Only a poll sets the absences, so those that came with the later closing hold.
    if graph.last_closing(theirs_id) > graph.last_closing(row.id):
        if inherited := get_defaults(session, row.id):
            session.delete(inherited)
            # The row must be gone before its replacement, which has the same key, is added.
            session.flush()
        inherit_defaults(session, row.id, theirs_id, merge.from_theirs)
    add_ancestors(session, row, theirs_id, merge.from_theirs, branched=True)
    link = (Ancestor.instance_id == row.id) & (Ancestor.ancestor_id == theirs_id)
    session.execute(update(Ancestor).where(link).values(merged_in=True))
    return row
