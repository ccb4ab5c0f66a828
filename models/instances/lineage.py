"""How the versions of an instance descend from each other, and who was renamed on the way."""

from dataclasses import asdict

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from models.db.database import EVERYTHING, Filter
from models.tables.instances import Ancestor, StoredInstance
from stablerota.preferences.renames import Renames


def add_ancestors(session: Session, version: StoredInstance, source_id: int, renames: Renames, branched: bool) -> None:
    """Record that a new version descends from a source and from all the source's ancestors, and number the version.

    `renames` leads from the source, which may have been deleted. With `branched`, the rotas that use the source do not
    take up the new version, as `models.rotas.versions` explains. Ancestors that are already recorded stay as they are.
    """
    already_recorded = _ancestors(session, version.id)
    branched_query = select(Ancestor.ancestor_id).where(Ancestor.instance_id == source_id, Ancestor.branched)
    branched_before = set(session.scalars(branched_query))
    for ancestor_id, renames_to_source in _ancestors(session, source_id).items():
        if ancestor_id in already_recorded:
            continue
        renames_since = renames_to_source.then(renames)
        session.add(
            Ancestor(
                instance_id=version.id,
                ancestor_id=ancestor_id,
                branched=branched or ancestor_id in branched_before,
                renames=asdict(renames_since) if renames_since else None,
            )
        )
    session.flush()
    version.version = _next_version_number(session, version.id)


def related_to(session: Session, instance_id: int) -> Filter:
    """Return the filter for every version of the same instance."""
    first = min(_ancestors(session, instance_id))
    later = select(Ancestor.instance_id).where(Ancestor.ancestor_id == first)
    return (StoredInstance.id == first) | StoredInstance.id.in_(later)


def renames_between(session: Session, old_id: int, new_id: int) -> Renames:
    """Return the renames from one version to another, by way of their latest common ancestor, if they have one."""
    old_ancestors = _ancestors(session, old_id)
    new_ancestors = _ancestors(session, new_id)
    common = old_ancestors.keys() & new_ancestors.keys()
    if not common:
        return Renames()
    latest = max(common)
    return old_ancestors[latest].undone().then(new_ancestors[latest])


def lacks_edits_of(session: Session, instance_id: int, other_id: int) -> bool:
    """Return whether the two are versions of one instance, and the first does not descend from the other."""
    ancestors = _ancestors(session, instance_id)
    if other_id in ancestors:
        return False
    return bool(ancestors.keys() & _ancestors(session, other_id).keys())


def newest_version(session: Session, instance: StoredInstance, among: Filter = EVERYTHING) -> StoredInstance:
    """Return the latest version that descends from this one with no branched step, or else this one."""
    later = select(StoredInstance).join(Ancestor, Ancestor.instance_id == StoredInstance.id)
    later = later.where(Ancestor.ancestor_id == instance.id, ~Ancestor.branched, among)
    return session.scalar(later.order_by(StoredInstance.id.desc()).limit(1)) or instance


def _next_version_number(session: Session, instance_id: int) -> int:
    """Return a number above that of every related version, so that two edits of one version get different numbers."""
    related = related_to(session, instance_id)
    # The oldest version is locked before the numbers are read, so that two simultaneous saves cannot get the same one.
    oldest = select(StoredInstance.id).where(related).order_by(StoredInstance.id).limit(1)
    session.execute(oldest.with_for_update(key_share=True))
    others = select(func.max(StoredInstance.version)).where(related, StoredInstance.id != instance_id)
    return (session.scalar(others) or 0) + 1


def _ancestors(session: Session, instance_id: int) -> dict[int, Renames]:
    """Return the renames since each of a version's ancestors, by id. The version counts as its own ancestor."""
    ancestors = {instance_id: Renames()}
    for row in session.scalars(select(Ancestor).where(Ancestor.instance_id == instance_id)):
        ancestors[row.ancestor_id] = Renames(**row.renames) if row.renames else Renames()
    return ancestors
