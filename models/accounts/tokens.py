"""API tokens and browser logins."""

import hashlib
import secrets
from collections.abc import Sequence
from datetime import timedelta

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from models.db.database import Filter, find, storable
from models.errors import NotFoundError
from models.tables.accounts import Token, TokenKind, User
from models.tables.base import utc_now
from stablerota.errors import InputError

# A browser must log in again after this long. API tokens do not expire.
LOGIN_LIFETIME = timedelta(days=14)
# The most characters in a token's name.
MAX_TOKEN_NAME = 100
# The random bytes in a secret.
_SECRET_BYTES = 32


def add_token(session: Session, user_id: int, name: str, kind: TokenKind = TokenKind.API) -> tuple[Token, str]:
    """Make a token, and return its row and its secret. Only a digest is stored, so the secret cannot be read later."""
    name = storable(name).strip()
    if not 0 < len(name) <= MAX_TOKEN_NAME:
        raise InputError(f"Give the token a name of 1 to {MAX_TOKEN_NAME} characters, to say what it is for.")
    session.execute(delete(Token).where(_expired()))
    secret = f"srt_{secrets.token_urlsafe(_SECRET_BYTES)}"
    token = Token(user_id=user_id, kind=kind, name=name, digest=_digest(secret))
    session.add(token)
    session.flush()
    return token, secret


def token_holder(session: Session, secret: str, kind: TokenKind) -> User | None:
    """Return the account that a secret belongs to, or None if the secret is unknown, revoked or expired."""
    query = select(User).join(Token).where(Token.digest == _digest(secret), Token.kind == kind, ~_expired())
    return session.scalar(query)


def list_tokens(session: Session, user_id: int) -> Sequence[Token]:
    query = select(Token).where(Token.user_id == user_id, Token.kind == TokenKind.API).order_by(Token.id)
    return session.scalars(query).all()


def revoke_token(session: Session, user_id: int, token_id: int) -> None:
    token = find(session, Token, token_id)
    if token is None or (token.user_id, token.kind) != (user_id, TokenKind.API):
        raise NotFoundError(f"This account has no token {token_id}.")
    session.delete(token)


def end_login(session: Session, secret: str) -> None:
    session.execute(delete(Token).where(Token.digest == _digest(secret)))


def _expired() -> Filter:
    return (Token.kind == TokenKind.LOGIN) & (Token.created_at < utc_now() - LOGIN_LIFETIME)


def _digest(secret: str) -> str:
    # A secret of 256 random bits needs no slow hash.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
