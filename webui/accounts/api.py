"""The caller's own account, and an admin's management of all accounts."""

from datetime import datetime
from typing import Any

from apiflask import APIBlueprint
from pydantic import Field

from models.accounts.quotas import quota_of
from models.accounts.tokens import add_token, list_tokens, revoke_token
from models.accounts.users import get_user, list_users, remove_user
from models.tables.accounts import Role
from webui.access import account_id, admin_only, viewer
from webui.accounts.passwords import change_own_password
from webui.accounts.user_admin import NewUser, UserChanges, change_user, create_user
from webui.schemas import Body, Reply
from webui.service import database

blueprint = APIBlueprint("api_accounts", __name__, tag="Accounts")


class QuotaReply(Reply):
    jobs: int
    max_jobs: int
    chains: int
    max_chains: int


class Me(Reply):
    id: int | None = Field(description="Null while the service has no accounts.")
    name: str
    role: Role
    is_admin: bool
    quota: QuotaReply | None


class PasswordChange(Body):
    current: str
    new: str


class TokenRequest(Body):
    name: str


class TokenReply(Reply):
    id: int
    name: str
    created_at: datetime


class NewToken(TokenReply):
    token: str = Field(description="The secret. It is shown this once.")


class Tokens(Reply):
    tokens: list[TokenReply]


class UserRequest(Body, NewUser):
    pass


class UserUpdate(Body, UserChanges):
    """Only the fields that are given change. A quota of null goes back to the one in the settings."""


class Account(Reply):
    id: int
    name: str
    role: Role
    is_admin: bool
    max_jobs: int | None
    max_chains: int | None
    created_at: datetime


class Accounts(Reply):
    users: list[Account]


@blueprint.get("/me")
@blueprint.output(Me)
def me() -> dict[str, Any]:
    """Who the caller is, and how much of their quota is in use."""
    who = viewer()
    with database().read() as session:
        quota = quota_of(session, who.id)
    return {"id": who.id, "name": who.name, "role": who.role, "is_admin": who.is_admin, "quota": quota}


@blueprint.put("/me/password")
@blueprint.input(PasswordChange)
@blueprint.output({}, 204)
def password(json_data: PasswordChange) -> str:
    """Change the caller's password."""
    change_own_password(json_data.current, json_data.new)
    return ""


@blueprint.get("/me/tokens")
@blueprint.output(Tokens)
def tokens() -> dict[str, Any]:
    """The caller's API tokens, without their secrets."""
    with database().read() as session:
        return {"tokens": list_tokens(session, account_id())}


@blueprint.post("/me/tokens")
@blueprint.input(TokenRequest)
@blueprint.output(NewToken, 201)
def new_token(json_data: TokenRequest) -> NewToken:
    """Make an API token."""
    with database().write() as session:
        token, secret = add_token(session, account_id(), json_data.name)
    return NewToken(id=token.id, name=token.name, created_at=token.created_at, token=secret)


@blueprint.delete("/me/tokens/<int:token_id>")
@blueprint.output({}, 204)
def revoke(token_id: int) -> str:
    """Revoke one of the caller's API tokens."""
    with database().write() as session:
        revoke_token(session, account_id(), token_id)
    return ""


@blueprint.get("/users")
@admin_only
@blueprint.output(Accounts)
def users() -> dict[str, Any]:
    """Every account."""
    with database().read() as session:
        return {"users": list_users(session)}


@blueprint.post("/users")
@admin_only
@blueprint.input(UserRequest)
@blueprint.output(Account, 201)
def add(json_data: UserRequest) -> Account:
    """Add an account. The first one is made with `stablerota user add`."""
    return Account.model_validate(create_user(json_data))


@blueprint.patch("/users/<int:user_id>")
@admin_only
@blueprint.input(UserUpdate)
@blueprint.output(Account)
def change(user_id: int, json_data: UserUpdate) -> Account:
    """Change an account's password, role or quota."""
    return Account.model_validate(change_user(user_id, json_data))


@blueprint.delete("/users/<int:user_id>")
@admin_only
@blueprint.output({}, 204)
def remove(user_id: int) -> str:
    """Remove an account. Its instances, jobs and rotas stay."""
    with database().write() as session:
        remove_user(session, user_id)
    return ""


@blueprint.get("/users/<int:user_id>/tokens")
@admin_only
@blueprint.output(Tokens)
def tokens_of(user_id: int) -> dict[str, Any]:
    """An account's API tokens, without their secrets."""
    with database().read() as session:
        return {"tokens": list_tokens(session, get_user(session, user_id).id)}


@blueprint.delete("/users/<int:user_id>/tokens/<int:token_id>")
@admin_only
@blueprint.output({}, 204)
def revoke_for(user_id: int, token_id: int) -> str:
    """Revoke one of an account's API tokens."""
    with database().write() as session:
        revoke_token(session, user_id, token_id)
    return ""
