"""The limit on wrong passwords."""

from werkzeug.exceptions import TooManyRequests

from models.accounts.rate_limits import RateLimit
from models.accounts.users import name_key
from webui.service import database

# The window over which wrong passwords are counted. The message below gives it in words.
_WINDOW_SECONDS = 300
# The tightest limit is on a name and an address together, so that a stranger cannot easily lock somebody out.
_BY_NAME_AND_ADDRESS = RateLimit("login", 5, _WINDOW_SECONDS)
# This stops one address from trying many names. It is looser, since many people may share an address.
_BY_ADDRESS = RateLimit("login from an address", 30, _WINDOW_SECONDS)
# This stops many addresses from trying one name.
_BY_NAME = RateLimit("login to a name", 50, _WINDOW_SECONDS)


def count_attempt(name: str, address: str) -> None:
    """Count an attempt before its password is checked, so that parallel guesses gain nothing."""
    key = name_key(name)
    with database().write() as db:
        is_allowed = (
            _BY_ADDRESS.allows(db, address)
            and _BY_NAME.allows(db, key)
            and _BY_NAME_AND_ADDRESS.take(db, f"{address} {key}")
        )
        if not is_allowed:
            raise TooManyRequests(
                "Too many wrong passwords. Wait five minutes, then try again.", retry_after=_WINDOW_SECONDS
            )


def settle_attempt(name: str, address: str, succeeded: bool) -> None:
    """Record how an attempt ended. A success clears the tightest limit, and a failure counts against the others."""
    key = name_key(name)
    with database().write() as db:
        if succeeded:
            _BY_NAME_AND_ADDRESS.clear(db, f"{address} {key}")
        else:
            _BY_ADDRESS.record(db, address)
            _BY_NAME.record(db, key)
