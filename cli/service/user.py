"""`stablerota user`: accounts and API tokens."""

import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager

import click
from sqlalchemy.orm import Session

from models.accounts import tokens, users
from models.accounts.quotas import quota_of
from models.db.database import Database
from models.db.schema import migrate
from models.settings import load_settings
from models.tables.accounts import Role
from models.tables.base import MAX_ID
from stablerota.base.limits import MAX_CHAINS


@contextmanager
def _transaction() -> Iterator[Session]:
    with closing(Database(load_settings())) as database:
        migrate(database)
        with database.write() as session:
            yield session


def _new_password_hash() -> str:
    # A password is never taken as an argument, because other users of the machine could read it there.
    if sys.stdin.isatty():
        return users.hash_password(click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    return users.hash_password(sys.stdin.readline().rstrip("\r\n"))


def _role(admin: bool | None, planner: bool) -> Role | None:
    """Return the role that the flags ask for, if any. `admin` is True for --admin and False for --member."""
    if admin is None:
        return "planner" if planner else None
    if planner:
        raise click.UsageError("An account has one role: admin, planner or member.")
    return "admin" if admin else "member"


@click.group("user")
def user() -> None:
    """Manage accounts and API tokens.

    A password is asked for at a terminal, and otherwise is the first line of standard input.
    """


@user.command()
@click.argument("name")
@click.option("--admin", is_flag=True, help="Make an admin. The first account is always one.")
@click.option("--planner", is_flag=True, help="Make a planner, who plans and publishes their own and shared rotas.")
def add(name: str, admin: bool, planner: bool) -> None:
    """Add an account. After the first, everything needs a login."""
    role = _role(admin or None, planner) or "member"
    password_hash = _new_password_hash()
    with _transaction() as session:
        added = users.add_user(session, name, password_hash, role=role)
    article = "an" if added.is_admin else "a"
    click.echo(f"Added {added.name} as {article} {added.role}.")


@user.command("list")
def list_() -> None:
    """List the accounts, their quotas and their API tokens."""
    with _transaction() as session:
        accounts = users.list_users(session)
        for account in accounts:
            summary: str = account.role
            if quota := quota_of(session, account.id):
                summary += f", {quota.jobs} of {quota.max_jobs} jobs, {quota.chains:,} of {quota.max_chains:,} chains"
            click.echo(f"{account.name}: {summary}")
            for api_token in tokens.list_tokens(session, account.id):
                click.echo(f"  token {api_token.id}: {api_token.name}, made {api_token.created_at:%Y-%m-%d}")
    if not accounts:
        click.echo("There are no accounts. To make the first, run: stablerota user add NAME", err=True)


@user.command()
@click.argument("name")
def password(name: str) -> None:
    """Set a password, and log the account out of every browser."""
    password_hash = _new_password_hash()
    with _transaction() as session:
        users.set_password(session, users.user_named(session, name).id, password_hash)
    click.echo(f"Changed the password of {name}.")


@user.command()
@click.argument("name")
@click.option("--admin/--member", default=None, help="Change the role.")
@click.option("--planner", is_flag=True, help="Change the role to planner.")
@click.option("--max-jobs", type=click.IntRange(0, MAX_ID), help="The quota of running jobs.")
@click.option("--max-chains", type=click.IntRange(0, MAX_CHAINS), help="The quota of stored chains.")
@click.option("--default-quota", is_flag=True, help="Go back to the quotas in the settings.")
def change(name: str, admin: bool | None, planner: bool, default_quota: bool, **limits: int | None) -> None:
    """Change an account's role or quota."""
    # A limit of None resets that quota, so a flag that was left out is passed on only with --default-quota.
    if not default_quota:
        limits = {key: value for key, value in limits.items() if value is not None}
    role = _role(admin, planner)
    if role is None and not limits:
        raise click.UsageError("Say what to change.")
    with _transaction() as session:
        user_id = users.user_named(session, name).id
        if role:
            users.set_role(session, user_id, role)
        users.set_quota(session, user_id, **limits)
    click.echo(f"Changed {name}.")


@user.command()
@click.argument("name")
def remove(name: str) -> None:
    """Remove an account. Its instances, jobs and rotas stay."""
    with _transaction() as session:
        users.remove_user(session, users.user_named(session, name).id)
    click.echo(f"Removed {name}.")


@user.command()
@click.argument("name")
@click.option("--label", default="command line", show_default=True, help="What the token is for.")
def token(name: str, label: str) -> None:
    """Make an API token and print it, this once."""
    with _transaction() as session:
        _, secret = tokens.add_token(session, users.user_named(session, name).id, label)
    click.echo(secret)


@user.command()
@click.argument("name")
@click.argument("number", type=int)
def revoke(name: str, number: int) -> None:
    """Revoke an API token, by the number that `list` shows."""
    with _transaction() as session:
        tokens.revoke_token(session, users.user_named(session, name).id, number)
    click.echo(f"Revoked token {number}.")
