"""Who may see a poll. Its owner and admins see all of it, and the holder of a link sees only their own answer."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from flask import abort, request
from werkzeug.exceptions import TooManyRequests

from models.accounts.rate_limits import RateLimit
from models.db.database import EVERYTHING, Filter, find
from models.polls.members import member_with_link
from models.tables.polls import Poll, PollMember
from webui.access import by_link, require_planner, viewer
from webui.addresses import public_address
from webui.service import database

# The window over which uses of a link are counted. The message below gives it in words.
_WINDOW_SECONDS = 600
# How often a link may be read, which is far more than a person needs. Uses are counted by link and not by IP address,
# since a whole hospital may share one address.
_READS = RateLimit("read an answer", 300, _WINDOW_SECONDS)
# How often an answer may be saved through a link, which is also far more than a person needs.
_SAVES = RateLimit("save an answer", 40, _WINDOW_SECONDS)


def visible_polls() -> Filter:
    require_planner()
    return EVERYTHING if viewer().is_admin else Poll.owner_id == viewer().id


def poll_or_404(poll_id: int) -> Poll:
    require_planner()
    with database().read() as session:
        poll = find(session, Poll, poll_id)
    if poll is None or not (viewer().is_admin or poll.owner_id == viewer().id):
        abort(404, f"There is no poll {poll_id} that you can see. It may have been deleted, or be someone else's.")
    return poll


def link_holders(view: Callable[..., Any]) -> Callable[..., Any]:
    """Open a route to whoever has its `token`, with a rate limit. Put it right below the route's decorator."""

    @wraps(view)
    def limited(token: str) -> Any:
        _count_use(token)
        return view(token=token)

    return by_link(limited)


def _count_use(token: str) -> None:
    """Count a use of a link, or refuse it. An unknown or exhausted link is refused without a write."""
    limit = _SAVES if request.method in ("POST", "PUT") else _READS
    with database().read() as session:
        member_with_link(session, token)
        allowed = limit.allows(session, token)
    if allowed:
        with database().write() as session:
            allowed = limit.take(session, token)
    if not allowed:
        raise TooManyRequests(
            "This link has been used too often. Try again in ten minutes.", retry_after=_WINDOW_SECONDS
        )


def link_of(member: PollMember) -> str | None:
    """Return a member's private address, or None if they have no link."""
    return member.token and public_address("answers.form", token=member.token)
