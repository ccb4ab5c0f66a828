"""Checking and changing passwords, under the limit on wrong guesses."""

from flask import request, session

from models.accounts.tokens import add_token
from models.accounts.users import find_user, hash_password, password_matches, set_password
from models.tables.accounts import TokenKind, User
from stablerota.errors import InputError
from webui.access import LOGIN_KEY, account_id, viewer
from webui.accounts.login_limit import count_attempt, settle_attempt
from webui.service import database


def authenticate(name: str, password: str) -> User | None:
    """Return the account with this name and password, or None. Too many wrong guesses get a 429."""
    address = request.remote_addr or ""
    count_attempt(name, address)
    with database().read() as db:
        user = find_user(db, name)
    is_correct = password_matches(user, password)
    settle_attempt(name, address, is_correct)
    return user if is_correct else None


def start_login(user_id: int) -> None:
    """Log this browser in to an account."""
    with database().write() as db:
        _, secret = add_token(db, user_id, "browser", TokenKind.LOGIN)
    # Somebody may have planted the cookie before the login, so nothing in it is kept.
    session.clear()
    session.permanent = True
    session[LOGIN_KEY] = secret


def change_own_password(current: str, new: str) -> None:
    """Change the viewer's password, and log out all their other browsers."""
    user_id = account_id()
    if authenticate(viewer().name, current) is None:
        raise InputError("The current password is wrong.")
    password_hash = hash_password(new)
    with database().write() as db:
        set_password(db, user_id, password_hash)
    if not viewer().by_token:
        start_login(user_id)
