"""Who may read an instance, a job or a rota. They are shared separately, since only an instance shows whole lists."""

from collections.abc import Sequence

from sqlalchemy import Select, delete, select
from sqlalchemy.orm import Session

from models.accounts.users import user_named
from models.db.database import EVERYTHING, Filter, find
from models.errors import NotFoundError
from models.tables.accounts import User
from models.tables.base import MAX_ID
from models.tables.instances import StoredInstance
from models.tables.jobs import Job
from models.tables.rotas import Plan, StoredRota
from models.tables.sharing import InstanceShare, JobShare, RotaShare
from stablerota.errors import InputError

Shareable = StoredInstance | Job | StoredRota

_SHARES: dict[type[Shareable], type[InstanceShare | JobShare | RotaShare]] = {
    StoredInstance: InstanceShare,
    Job: JobShare,
    StoredRota: RotaShare,
}


def visible_to(table: type[Shareable], user_id: int) -> Filter:
    """Return the filter for the rows that an account owns or that are shared with it.

    An account also sees the preferences behind the rotas that it plans.
    """
    shares = _SHARES[table]
    shared_ids = select(shares.item_id).where(shares.user_id == user_id)
    owned_or_shared = (table.owner_id == user_id) | table.id.in_(shared_ids)
    if table is StoredInstance:
        planned_with = select(Plan.instance_id).where(Plan.rota_id.in_(_rotas_planned_by(user_id)))
        return owned_or_shared | table.id.in_(planned_with)
    return owned_or_shared


def visible_to_owner_of(session: Session, rota: StoredRota, table: type[Shareable]) -> Filter:
    """Return the filter for the rows that a rota's owner may read.

    A rota with no owner belongs to the admins, who may read every row.
    """
    owner = session.get(User, rota.owner_id) if rota.owner_id else None
    return EVERYTHING if owner is None or owner.is_admin else visible_to(table, owner.id)


def is_visible_to(session: Session, item: Shareable, user_id: int) -> bool:
    table = type(item)
    return session.scalar(select(table.id).where(table.id == item.id, visible_to(table, user_id))) is not None


def is_planned_by(session: Session, rota: StoredRota, user_id: int) -> bool:
    """Return whether the account is a planner's, and either owns the rota or may plan it by a share."""
    return session.scalar(_rotas_planned_by(user_id).where(StoredRota.id == rota.id)) is not None


def shared_with(session: Session, item: Shareable) -> Sequence[tuple[User, bool]]:
    """Return each account that the item is shared with, and whether that account may also plan it."""
    shares = _SHARES[type(item)]
    query = select(User, shares).join(shares).where(shares.item_id == item.id).order_by(User.name_key)
    return [(user, isinstance(row, RotaShare) and row.may_plan) for user, row in session.execute(query)]


def share(session: Session, item: Shareable, name: str, *, may_plan: bool = False) -> User:
    """Let the named account read the item, and with `may_plan` also plan a rota. This replaces any earlier share."""
    user = user_named(session, name)
    if user.id == item.owner_id:
        raise InputError(f"{user.name} owns this already.")
    if may_plan and not isinstance(item, StoredRota):
        raise InputError("Only a rota can be shared for planning.")
    if may_plan and user.role == "member":
        raise InputError(f"{user.name} is not a planner. Share it for reading, or ask an admin to make them one.")
    # The lock keeps the item from being deleted before the share is inserted, and makes simultaneous shares queue up.
    if find(session, type(item), item.id, with_for_update={"key_share": True}) is None:
        raise NotFoundError("This has just been deleted.")
    rights = {"may_plan": may_plan} if isinstance(item, StoredRota) else {}
    session.merge(_SHARES[type(item)](item_id=item.id, user_id=user.id, **rights))
    return user


def unshare(session: Session, item: Shareable, user_id: int) -> None:
    shares = _SHARES[type(item)]
    if user_id <= MAX_ID:
        session.execute(delete(shares).where(shares.item_id == item.id, shares.user_id == user_id))


def _rotas_planned_by(user_id: int) -> Select[int]:
    shared_ids = select(RotaShare.item_id).where(RotaShare.user_id == user_id, RotaShare.may_plan)
    is_planner = select(User.id).where(User.id == user_id, User.is_planner).exists()
    return select(StoredRota.id).where(is_planner, (StoredRota.owner_id == user_id) | StoredRota.id.in_(shared_ids))
