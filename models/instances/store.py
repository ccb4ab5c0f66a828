"""Storing, finding and deleting instances."""

from collections.abc import Iterable, Sequence
from typing import Any

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from models.chains.discard import discard_jobs
from models.db.database import EVERYTHING, Filter, find, storable
from models.errors import NotFoundError
from models.instances.lineage import add_ancestors
from models.instances.plan_defaults import inherit_defaults
from models.tables.base import MAX_ID
from models.tables.instances import StoredInstance
from models.tables.jobs import Job
from stablerota.base.limits import MAX_NAME_LENGTH
from stablerota.preferences.instance import Instance
from stablerota.preferences.renames import Renames


def new_instance(
    instance: Instance,
    name: str,
    *,
    owner_id: int | None = None,
    parent: StoredInstance | None = None,
    notes: Iterable[object] = (),
    warnings: Iterable[object] = (),
) -> StoredInstance:
    """Make a row for `add_instance`. Packing a large instance takes seconds, so do it before the transaction."""
    left = instance.left
    right = instance.right
    implied_entries = int(left.accepts_all.sum()) * len(right) + int(right.accepts_all.sum()) * len(left)
    entries = len(left.choices) + len(right.choices) + implied_entries
    if instance.two_sided:
        places = len(right)
        right_label = storable(right.label)
    else:
        # A pool's people are both of its sides, so it has no places, and each entry was counted twice.
        places = 0
        right_label = ""
        entries //= 2
    return StoredInstance(
        name=_tidy(name),
        owner_id=owner_id,
        parent_id=parent.id if parent else None,
        # A later version gets its real number when its ancestors are recorded.
        version=1,
        left_label=storable(left.label),
        right_label=right_label,
        people=len(left),
        places=places,
        entries=entries,
        notes=[str(note) for note in notes],
        warnings=[str(warning) for warning in warnings],
        data=instance.to_bytes(),
    )


def add_instance(
    session: Session, row: StoredInstance, renames: Renames | None = None, for_one_rota: bool = False
) -> StoredInstance:
    """Store an instance. If it has a parent, record its ancestry, and copy the parent's plan defaults.

    `renames` says who has another name than in the parent. A version that is `for_one_rota` is not offered to the other
    rotas that use its parent.
    """
    if row.parent_id is not None:
        # The parent is locked before the insert, so that a deleted parent is a NotFoundError and not a broken key.
        lock_against_deletion(session, row.parent_id)
    session.add(row)
    session.flush()
    if row.parent_id is not None:
        renames = renames or Renames()
        if not row.two_sided:
            # In a pool, the people are also the places.
            renames = Renames(renames.people, renames.people)
        add_ancestors(session, row, row.parent_id, renames, for_one_rota)
        inherit_defaults(session, row.id, row.parent_id, renames)
    return row


def get_instance(session: Session, instance_id: int) -> StoredInstance | None:
    return find(session, StoredInstance, instance_id)


def lock_against_deletion(session: Session, instance_id: int) -> StoredInstance:
    """Return an instance, with a lock that stops anyone from deleting it until this transaction ends."""
    row = find(session, StoredInstance, instance_id, with_for_update={"read": True, "key_share": True})
    if row is None:
        raise _missing(instance_id)
    return row


def load_instance(session: Session, instance_id: int) -> Instance:
    data = None
    if 0 < instance_id <= MAX_ID:
        data = session.scalar(select(StoredInstance.data).where(StoredInstance.id == instance_id))
    if data is None:
        raise _missing(instance_id)
    return Instance.from_bytes(data)


def mapping_and_proposed_rules(
    session: Session, instance_id: int
) -> tuple[dict[str, Any] | None, dict[str, Any] | None]:
    """Return the mapping with which an instance's tables were read, and the rules that those tables propose."""
    query = select(StoredInstance.mapping, StoredInstance.proposed_rules).where(StoredInstance.id == instance_id)
    row = session.execute(query).first()
    if row is None:
        raise _missing(instance_id)
    return row.mapping, row.proposed_rules


def list_instances(
    session: Session, visible: Filter = EVERYTHING, *, before: int | None = None, limit: int = 50
) -> Sequence[StoredInstance]:
    """Return a page of instances, newest first. `before` is the previous page's last id."""
    query = select(StoredInstance).where(visible).order_by(StoredInstance.id.desc()).limit(limit)
    if before is not None and before <= MAX_ID:
        query = query.where(StoredInstance.id < max(before, 0))
    return session.scalars(query).all()


def rename_instance(session: Session, instance_id: int, name: str) -> StoredInstance:
    row = lock_against_deletion(session, instance_id)
    row.name = _tidy(name)
    return row


def delete_instance(session: Session, instance_id: int) -> None:
    """Delete an instance and its jobs, running or not. Its later versions stay."""
    if get_instance(session, instance_id) is None:
        return
    # The jobs go first. A job that is finishing holds its own lock and then inserts plans that refer to its instance,
    # so locking the instance first could deadlock with it.
    discard_jobs(session, Job.instance_id == instance_id)
    # Once the instance is locked no job can be added, but one may have been added just before.
    find(session, StoredInstance, instance_id, with_for_update=True)
    discard_jobs(session, Job.instance_id == instance_id)
    session.execute(delete(StoredInstance).where(StoredInstance.id == instance_id))


def _tidy(name: str) -> str:
    return storable(name).strip()[:MAX_NAME_LENGTH] or "Untitled"


def _missing(instance_id: int) -> NotFoundError:
    return NotFoundError(f"There is no instance {instance_id}.")
