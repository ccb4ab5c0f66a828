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
from models.instances import add_instance
from models.lineage import add_ancestors, related_to
from models.plan_defaults import get_defaults, inherit_defaults
from models.tables.instances import Ancestor, StoredInstance
from models.tables.polls import Poll, PollClosing
from stablerota.preferences.merging.versions import Merge


@dataclass(frozen=True)
class VersionGraph:
    """All the versions of one instance. `owners` has those that are stored; any other may have been deleted."""

    owners: Mapping[int, int | None]
    ancestors: Mapping[int, Set[int]]
    # Those from which a version came by plain steps alone.
    plain_ancestors: Mapping[int, Set[int]]
    # The versions that a poll was closed into.
    closings: Set[int]
    # The versions that were made by merging two others.
    merges: Set[int]

    @staticmethod
    def around(session: Session, instance_id: int) -> "VersionGraph":
        versions = select(StoredInstance.id).where(related_to(session, instance_id))
        owners = {row.id: row.owner_id for row in session.execute(versions.add_columns(StoredInstance.owner_id))}
        ancestors, plain_ancestors = defaultdict[int, set[int]](set), defaultdict[int, set[int]](set)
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
        return VersionGraph(owners, ancestors, plain_ancestors, set(closings), merges)

    def owned_by(self, user_id: int | None) -> set[int]:
        return {version for version, owner in self.owners.items() if owner == user_id}

    def included_in(self, version: int) -> set[int]:
        """The versions whose changes this one has, itself among them."""
        return {version, *self.ancestors[version]}

    def last_closing(self, version: int) -> int:
        """The latest closing of the poll whose answers this version has, or 0."""
        return max(self.included_in(version) & self.closings, default=0)

    def later_closings(self, version: int) -> set[int]:
        """The closings whose answers this version lacks."""
        last = self.last_closing(version)
        return {closing for closing in self.closings if closing > last}

    def comes_wholly_from(self, version: int, earlier: int) -> bool:
        """Whether the version is or descends from the earlier one, with nothing merged in from beside that one."""
        included = self.included_in(version)
        since = (included - self.included_in(earlier)).intersection(self.owners)
        return earlier in included and all(earlier in self.ancestors[each] for each in since)

    def merges_of(self, one: int, other: int) -> set[int]:
        """The versions that have the changes of these two, and no others."""
        both = self.included_in(one) | self.included_in(other)
        return {version for version in self.merges if self.ancestors[version] == both}

    def bases_of(self, one: int, other: int) -> list[int]:
        """The latest versions that both include, oldest first. There are several if each has merged the same ones."""
        common = self.included_in(one) & self.included_in(other)
        # A closing that has been deleted no longer lists its ancestors, which are the earlier closings.
        earlier_closings = sorted(common & self.closings)[:-1]
        return sorted(common.difference(earlier_closings, *(self.ancestors[each] for each in common)))

    def to_take_up(
        self, version: int, usable: Set[int], editors: Collection[int | None], planned_with: Set[int]
    ) -> list[int]:
        """The `usable` versions with changes that a rota on `version` lacks and should have, oldest first.

        `planned_with` are the versions of all the rota's plans.
        """
        included = self.included_in(version)
        # The version itself, and each one from which a branched step led towards it.
        latest_included = included.difference(*(self.plain_ancestors[each] for each in included))
        found = set()
        for source in latest_included | self.later_closings(version):
            found |= {source, *self._newest_edits(source, usable, editors)}
        # Someone may have edited a version that the rota has moved on from.
        # An edit that the rota has planned with and then left stays out.
        for source in (included & planned_with) - latest_included:
            found |= self._newest_edits(source, usable, editors) - planned_with
        found = (found & usable) - included
        return sorted(found.difference(*(self.ancestors[each] for each in found)))

    def left_by_undo(
        self, version: int, usable: Set[int], editors: Collection[int | None], planned_with: Set[int]
    ) -> list[int]:
        """Edits that no plan has used, of versions that the rota went back from. They carry what was undone."""
        undone = planned_with - self.included_in(version)
        edits = set[int]().union(*(self._newest_edits(source, usable, editors) for source in undone))
        return sorted(edits - planned_with)

    def _newest_edits(self, source: int, usable: Set[int], editors: Collection[int | None]) -> set[int]:
        """For each of the `editors`, and for the source's own owner: their latest version that was edited from it.

        A later closing of the poll is no edit, as it is made from the answers alone. Nor is an edit of that closing.
        A merge is none either: it has no change of its own, and the versions that it merged are found by themselves.
        """
        trusted = {*editors, self.owners[source]} if source in self.owners else set(editors)
        later_closings = {closing for closing in self.closings if closing > source}
        newest = {}
        for version in sorted(usable - self.merges):
            plain = self.plain_ancestors[version]
            if source in plain and self.owners[version] in trusted and later_closings.isdisjoint({version, *plain}):
                newest[self.owners[version]] = version
        return set(newest.values())


def version_ids(session: Session, graph: VersionGraph, among: Filter) -> set[int]:
    """Those of the graph's versions that pass a filter."""
    return set(session.scalars(select(StoredInstance.id).where(StoredInstance.id.in_(graph.owners), among)))


def lacks_late_answers(session: Session, instance_id: int, owner_id: int | None) -> bool:
    """Whether a poll of this account has been closed again since the answers that the version has."""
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
            session.flush()
        inherit_defaults(session, row.id, theirs_id, merge.from_theirs)
    add_ancestors(session, row, theirs_id, merge.from_theirs, branched=True)
    link = (Ancestor.instance_id == row.id) & (Ancestor.ancestor_id == theirs_id)
    session.execute(update(Ancestor).where(link).values(merged_in=True))
    return row
