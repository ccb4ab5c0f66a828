"""What an admin does to accounts, from a page or through the API."""

from typing import Self

from pydantic import BaseModel, Field, model_validator

from models.accounts.users import add_user, get_user, hash_password, set_password, set_quota, set_role
from models.tables.accounts import Role, User
from models.tables.base import MAX_ID
from stablerota.base.limits import MAX_CHAINS
from webui.access import account_id
from webui.service import database


class _RoleChoice(BaseModel):
    role: Role | None = None
    is_admin: bool | None = Field(default=None, description="Another way to give or take the role of admin.")

    @model_validator(mode="after")
    def _require_agreement(self) -> Self:
        if self.role and self.is_admin not in (None, self.role == "admin"):
            raise ValueError('"role" and "is_admin" disagree')
        return self

    def role_after(self, present_role: Role) -> Role:
        """Return the role that an account has once this choice is applied to it."""
        if self.role:
            return self.role
        if self.is_admin:
            return "admin"
        if self.is_admin is False and present_role == "admin":
            return "member"
        return present_role


class NewUser(_RoleChoice):
    name: str
    password: str


class UserChanges(_RoleChoice):
    """Only the fields that are given change. A quota of null goes back to the one in the settings."""

    password: str | None = None
    max_jobs: int | None = Field(default=None, ge=0, le=MAX_ID)
    max_chains: int | None = Field(default=None, ge=0, le=MAX_CHAINS)


def create_user(new: NewUser) -> User:
    # This call answers 409 if there are no accounts yet. The first account locks out everyone else, so it has to be
    # made on the command line.
    account_id()
    password_hash = hash_password(new.password)
    with database().write() as session:
        return add_user(session, new.name, password_hash, role=new.role_after("member"))


def change_user(user_id: int, changes: UserChanges) -> User:
    password_hash = None if changes.password is None else hash_password(changes.password)
    with database().write() as session:
        user = get_user(session, user_id)
        role = changes.role_after(user.role)
        if role != user.role:
            set_role(session, user_id, role)
        if password_hash:
            set_password(session, user_id, password_hash)
        quota_changes = changes.model_dump(include={"max_jobs", "max_chains"}, exclude_unset=True)
        set_quota(session, user_id, **quota_changes)
        return user
