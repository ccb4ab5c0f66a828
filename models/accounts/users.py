"""Adding, changing and removing accounts. Once there is an account, there is always an admin."""

import unicodedata
from collections.abc import Sequence
from functools import cache

from sqlalchemy import delete, select, update
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session
from werkzeug.security import check_password_hash, generate_password_hash

from models.db.database import find, plain_rows, storable
from models.errors import ConflictError, NotFoundError
from models.tables.accounts import Role, Token, TokenKind, User
from models.tables.rotas import StoredRota
from models.tables.stars import SINGLE_USER, Star
from stablerota.base.names import is_printable
from stablerota.errors import InputError

# The most characters in an account's name.
MAX_USER_NAME = 100
# The fewest characters in a password.
MIN_PASSWORD = 8


def hash_password(password: str) -> str:
    """Check and hash a new password. Hashing is slow on purpose, so do it before the transaction."""
    if len(password) < MIN_PASSWORD:
        raise InputError(f"A password needs at least {MIN_PASSWORD} characters.")
    return generate_password_hash(_normal(password))


def password_matches(user: User | None, password: str) -> bool:
    """Check a password. This takes as long for an unknown user, so that timing does not reveal which names exist."""
    password_hash = user.password_hash if user else _decoy_hash()
    matches = check_password_hash(password_hash, _normal(password))
    return matches and user is not None


def name_key(name: str) -> str:
    """Return the form in which account names are compared, which ignores case and surrounding spaces."""
    return _normal(name).strip().casefold()


def has_accounts(session: Session) -> bool:
    # This runs for every request, so it bypasses the ORM.
    return bool(plain_rows(session, "SELECT 1 FROM users LIMIT 1"))


def list_users(session: Session) -> Sequence[User]:
    return session.scalars(select(User).order_by(User.name_key)).all()


def find_user(session: Session, name: str) -> User | None:
    return session.scalar(select(User).where(User.name_key == name_key(name)))


def user_named(session: Session, name: str) -> User:
    if (user := find_user(session, name)) is None:
        raise InputError(f'There is no account called "{storable(name)}".')
    return user


def get_user(session: Session, user_id: int) -> User:
    if (user := find(session, User, user_id)) is None:
        raise NotFoundError(f"There is no account {user_id}.")
    return user


def add_user(session: Session, name: str, password_hash: str, *, role: Role = "member") -> User:
    """Add an account. The first one is always an admin, and takes over the stars that were given before it."""
    name = name.strip()
    if not (0 < len(name) <= MAX_USER_NAME and is_printable(name)):
        raise InputError(f"An account's name is 1 to {MAX_USER_NAME} printable characters on one line.")
    is_first = not has_accounts(session)
    user = User(name=name, name_key=name_key(name), password_hash=password_hash)
    _give_role(user, "admin" if is_first else role)
    session.add(user)
    try:
        session.flush()
    except IntegrityError:
        raise ConflictError(f'There is already an account called "{name}".') from None
    if is_first:
        session.execute(update(Star).where(Star.user_id == SINGLE_USER).values(user_id=user.id))
    return user


def set_password(session: Session, user_id: int, password_hash: str) -> None:
    """Change a password, and log the account out of every browser. Its API tokens stay valid."""
    get_user(session, user_id).password_hash = password_hash
    session.execute(delete(Token).where(Token.user_id == user_id, Token.kind == TokenKind.LOGIN))


def set_role(session: Session, user_id: int, role: Role) -> None:
    if role != "admin":
        _refuse_if_last_admin(session, user_id)
    _give_role(get_user(session, user_id), role)


def set_quota(session: Session, user_id: int, **limits: int | None) -> None:
    """Change `max_jobs`, `max_chains` or both. None goes back to the quota in the settings."""
    user = get_user(session, user_id)
    user.max_jobs = limits.get("max_jobs", user.max_jobs)
    user.max_chains = limits.get("max_chains", user.max_chains)


def remove_user(session: Session, user_id: int) -> None:
    """Remove an account. Its instances, jobs and rotas stay, for admins and for those they are shared with."""
    _refuse_if_last_admin(session, user_id)
    session.delete(get_user(session, user_id))
    # These two columns have no foreign key that would do this.
    session.execute(update(StoredRota).where(StoredRota.owner_id == user_id).values(owner_id=None))
    session.execute(delete(Star).where(Star.user_id == user_id))


def _give_role(user: User, role: Role) -> None:
    user.is_admin = role == "admin"
    user.is_planner = role == "planner"


def _refuse_if_last_admin(session: Session, user_id: int) -> None:
    # Locking every admin stops two of them from removing each other at the same moment.
    admin_ids = session.scalars(select(User.id).where(User.is_admin).order_by(User.id).with_for_update()).all()
    if list(admin_ids) == [user_id]:
        raise ConflictError("This is the only admin. Make another account an admin first.")


def _normal(text: str) -> str:
    return unicodedata.normalize("NFKC", storable(text))


@cache
def _decoy_hash() -> str:
    return generate_password_hash("")
