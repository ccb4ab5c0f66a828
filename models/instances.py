"""Storing, finding and deleting instances."""

from collections.abc import Iterable, Sequence
from typing import Any

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from models.db.database import EVERYTHING, Filter, find, storable
from models.discard import discard_jobs
from models.errors import NotFoundError
from models.lineage import add_ancestors
from models.plan_defaults import inherit_defaults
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
    """A row for `add_instance`. Packing a large instance takes seconds, so do it before the transaction."""
    left, right = instance.left, instance.right
    implied = int(left.accepts_all.sum()) * len(right) + int(right.accepts_all.sum()) * len(left)
    return StoredInstance(
        name=_tidy(name),
        owner_id=owner_id,
        parent_id=parent.id if parent else None,
        # A version with ancestors gets its number when they are recorded.
        version=1,
        left_label=storable(left.label),
        right_label=storable(right.label) if instance.two_sided else "",
        people=len(left),
        places=len(right) if instance.two_sided else 0,
        entries=(len(left.choices) + len(right.choices) + implied) // (1 if instance.two_sided else 2),
        notes=[str(note) for note in notes],
        warnings=[str(warning) for warning in warnings],
        data=instance.to_bytes(),
    )


def add_instance(
    session: Session, row: StoredInstance, renames: Renames | None = None, for_one_rota: bool = False
) -> StoredInstance:
    """`renames` says who has another name than in the parent. A version `for_one_rota` is offered to no other."""
    if row.parent_id is not None:
        hold_instance(session, row.parent_id)
    session.add(row)
    session.flush()
    if row.parent_id is not None:
        renames = renames or Renames()
        renames = renames if row.two_sided else Renames(renames.people, renames.people)
        add_ancestors(session, row, row.parent_id, renames, for_one_rota)
        inherit_defaults(session, row.id, row.parent_id, renames)
    return row


def get_instance(session: Session, instance_id: int) -> StoredInstance | None:
    return find(session, StoredInstance, instance_id)


def hold_instance(session: Session, instance_id: int) -> StoredInstance:
    """The instance, which nobody can delete until this transaction ends."""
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


def how_read(session: Session, instance_id: int) -> tuple[dict[str, Any] | None, dict[str, Any] | None]:
    """The mapping of its tables, and the rules that they propose."""
    query = select(StoredInstance.mapping, StoredInstance.proposed_rules).where(StoredInstance.id == instance_id)
    if (row := session.execute(query).first()) is None:
        raise _missing(instance_id)
    return row.mapping, row.proposed_rules


def list_instances(
    session: Session, visible: Filter = EVERYTHING, *, before: int | None = None, limit: int = 50
) -> Sequence[StoredInstance]:
    """Newest first. `before` is the id that ended the page before."""
    query = select(StoredInstance).where(visible).order_by(StoredInstance.id.desc()).limit(limit)
    if before is not None and before <= MAX_ID:
        query = query.where(StoredInstance.id < max(before, 0))
    return session.scalars(query).all()


def rename_instance(session: Session, instance_id: int, name: str) -> StoredInstance:
    row = hold_instance(session, instance_id)
    row.name = _tidy(name)
    return row


def delete_instance(session: Session, instance_id: int) -> None:
    """Its jobs go with it, running or not. Its later versions stay."""
    if get_instance(session, instance_id) is None:
        return
    # Jobs first, because one that is finishing checks its instance; then again for any submitted meanwhile.
    discard_jobs(session, Job.instance_id == instance_id)
    find(session, StoredInstance, instance_id, with_for_update=True)
    discard_jobs(session, Job.instance_id == instance_id)
    session.execute(delete(StoredInstance).where(StoredInstance.id == instance_id))


def _tidy(name: str) -> str:
    return storable(name).strip()[:MAX_NAME_LENGTH] or "Untitled"


def _missing(instance_id: int) -> NotFoundError:
    return NotFoundError(f"There is no instance {instance_id}.")
