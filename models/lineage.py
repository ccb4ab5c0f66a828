"""How the versions of an instance descend from each other, and who was renamed on the way."""

from dataclasses import asdict

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from models.db.database import EVERYTHING, Filter
from models.tables.instances import Ancestor, StoredInstance
from stablerota.preferences.renames import Renames


def add_ancestors(session: Session, version: StoredInstance, source_id: int, renames: Renames, branched: bool) -> None:
    """Record that a new version descends from a source, and from all that the source descends from.

    `renames` leads from the source, which may have been deleted. Ancestors that are recorded already stay as they are.
    """
    known = _ancestors(session, version.id)
    apart = set(
        session.scalars(select(Ancestor.ancestor_id).where(Ancestor.instance_id == source_id, Ancestor.branched))
    )
    for ancestor_id, earlier in _ancestors(session, source_id).items():
        if ancestor_id not in known:
            since = earlier.then(renames)
            row = Ancestor(instance_id=version.id, ancestor_id=ancestor_id, branched=branched or ancestor_id in apart)
            row.renames = asdict(since) if since else None
            session.add(row)
    session.flush()
    version.version = _next_version_number(session, version.id)


def related_to(session: Session, instance_id: int) -> Filter:
    """The filter for every version of the same instance."""
    first = min(_ancestors(session, instance_id))
    later = select(Ancestor.instance_id).where(Ancestor.ancestor_id == first)
    return (StoredInstance.id == first) | StoredInstance.id.in_(later)


def renames_between(session: Session, old_id: int, new_id: int) -> Renames:
    """From one version to any other, by way of the latest that both descend from. Unrelated instances have none."""
    old, new = _ancestors(session, old_id), _ancestors(session, new_id)
    if not (shared := old.keys() & new.keys()):
        return Renames()
    return old[max(shared)].undone().then(new[max(shared)])


def lacks_edits_of(session: Session, instance_id: int, other_id: int) -> bool:
    """Whether the two are versions of one instance, and the first does not descend from the other."""
    own = _ancestors(session, instance_id)
    return other_id not in own and bool(own.keys() & _ancestors(session, other_id).keys())


def newest_version(session: Session, instance: StoredInstance, among: Filter = EVERYTHING) -> StoredInstance:
    """The latest that descends from this one, or else itself."""
    later = select(StoredInstance).join(Ancestor, Ancestor.instance_id == StoredInstance.id)
    later = later.where(Ancestor.ancestor_id == instance.id, ~Ancestor.branched, among)
    return session.scalar(later.order_by(StoredInstance.id.desc()).limit(1)) or instance


def _next_version_number(session: Session, instance_id: int) -> int:
    """One more than any version of the same instance has, so that two edits of one version get different numbers."""
    related = related_to(session, instance_id)
    # Locking the oldest version makes those who save at the same moment take turns.
    oldest = select(StoredInstance.id).where(related).order_by(StoredInstance.id).limit(1)
    session.execute(oldest.with_for_update(key_share=True))
    others = select(func.max(StoredInstance.version)).where(related, StoredInstance.id != instance_id)
    return (session.scalar(others) or 0) + 1


def _ancestors(session: Session, instance_id: int) -> dict[int, Renames]:
    """The renames since each ancestor, and since the version itself."""
    rows = session.scalars(select(Ancestor).where(Ancestor.instance_id == instance_id))
    return {instance_id: Renames()} | {row.ancestor_id: Renames(**row.renames or {}) for row in rows}
