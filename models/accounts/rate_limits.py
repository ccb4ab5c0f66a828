"""Limits on how often something may be tried. They are counted in the database, so all web servers share them."""

import hashlib
from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from models.db.database import clock, lock_name
from models.tables.attempts import Attempt


@dataclass(frozen=True)
class RateLimit:
    """A limit of `times` attempts by one key, such as an address, within any span of `seconds`."""

    name: str
    times: int
    seconds: int

    def allows(self, session: Session, key: str) -> bool:
        """Return whether the key has an attempt left. This writes nothing."""
        recent = select(func.count()).where(Attempt.digest == self._digest(key), Attempt.expires_at > clock(session))
        return session.scalars(recent).one() < self.times

    def record(self, session: Session, key: str) -> None:
        """Count an attempt, and clear away the expired attempts of every key."""
        now = clock(session)
        expired = select(Attempt.id).where(Attempt.expires_at <= now).with_for_update(skip_locked=True)
        session.execute(delete(Attempt).where(Attempt.id.in_(expired)))
        session.add(Attempt(digest=self._digest(key), expires_at=now + timedelta(seconds=self.seconds)))

    def take(self, session: Session, key: str) -> bool:
        """Record an attempt if the key has one left, and return whether it had."""
        # The lock comes before the check, so that simultaneous requests cannot all take the last attempt.
        lock_name(session, self._digest(key))
        allowed = self.allows(session, key)
        if allowed:
            self.record(session, key)
        return allowed

    def clear(self, session: Session, key: str) -> None:
        session.execute(delete(Attempt).where(Attempt.digest == self._digest(key)))

    def _digest(self, key: str) -> str:
        return hashlib.sha256(f"{self.name}:{key}".encode(errors="surrogatepass")).hexdigest()
