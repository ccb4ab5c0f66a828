"""The answer to a request for small overlaps, and the steps towards it that two sides and a pool share."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from stablerota.base.arrays import NOBODY, Int32s, Int64s
from stablerota.errors import InputError
from stablerota.matchings.chain import Chain
from stablerota.matchings.market import Market

# The time that a search gets unless the user sets another.
DEFAULT_SECONDS = 10.0
# The most matchings that may be asked for. The work grows with the square of their number.
MAX_SIZE = 1000


@dataclass(frozen=True, eq=False)
class Overlaps:
    """Distinct stable matchings of which any two share few pairs, or the reason why there are none.

    Attributes
    ----------
    status : {"found", "impossible", "unknown"}
        "impossible" is proved. "unknown" means that the time ran out first.
    chain : Chain
        The matchings, by the people's ranks, best first. They need not dominate each other. Empty unless found.
    size : int
        How many matchings were asked for.
    allowed : int or None
        The most pairs that two of them were allowed to share. None asks for the least.
    overlap : int or None
        The most pairs that two of them do share.
    lower_bound : int or None
        Among `size` stable matchings, some two share at least this many pairs. None if fewer matchings exist.
    seed : int
        The seed of the lottery. Where `ties_broken`, what is proved holds for that lottery alone.
    ties_broken : bool
        Whether the lists had ties.

    Examples
    --------
    >>> from stablerota import families, small_overlaps
    >>> result = small_overlaps(families.pinned(4), 3, overlap=0)
    >>> result.status, result.lower_bound
    ('impossible', 1)
    """

    status: Literal["found", "impossible", "unknown"]
    chain: Chain
    size: int
    allowed: int | None
    overlap: int | None
    lower_bound: int | None
    seed: int
    ties_broken: bool

    @property
    def optimal(self) -> bool:
        """Whether it is proved that no `size` stable matchings overlap less."""
        return self.overlap is not None and self.overlap == self.lower_bound

    def to_json(self) -> dict[str, Any]:
        """Return what ``solve --size`` prints with ``--json``."""
        return {
            "status": self.status,
            "length": len(self.chain),
            **self.chain.to_json(),
            "size": self.size,
            "allowed": self.allowed,
            "overlap": self.overlap,
            "lower_bound": self.lower_bound,
            "optimal": self.optimal,
            "seed": self.seed,
            "ties_broken": self.ties_broken,
        }


def shared_pairs(chain: Chain) -> Int64s:
    """Return the matrix of how many pairs each two matchings share."""
    rows = []
    for matching in chain.places:
        has_same_place = (chain.places == matching) & (matching != NOBODY)
        rows.append(has_same_place.sum(axis=1))
    people = np.array(rows, np.int64)
    # In a pool, both members of a pair have been counted.
    return people if chain.instance.two_sided else people // 2


def check_request(size: int, allowed: int | None, seconds: float) -> None:
    if not isinstance(size, int | np.integer) or not 1 <= size <= MAX_SIZE:
        raise InputError(f"The size is a whole number from 1 to {MAX_SIZE:,}, not {size!r}.")
    if allowed is not None and (not isinstance(allowed, int | np.integer) or allowed < 0):
        raise InputError(f"The overlap is a whole number, 0 or more, not {allowed!r}.")
    if not seconds >= 0:
        raise InputError(f"The time budget is 0 or more seconds, not {seconds!r}.")


def too_few(market: Market, size: int, allowed: int | None) -> Overlaps:
    """Make the answer for when there are fewer than `size` stable matchings."""
    no_matchings = market.chain(np.empty((0, len(market.left)), np.int32))
    return Overlaps(
        status="impossible",
        chain=no_matchings,
        size=size,
        allowed=allowed,
        overlap=None,
        lower_bound=None,
        seed=market.seed,
        ties_broken=market.had_ties,
    )


def answer(market: Market, matchings: Int32s, overlap: int, lower_bound: int, allowed: int | None) -> Overlaps:
    """Make the answer from the best distinct matchings that were found, which share up to `overlap` pairs."""
    impossible = replace(too_few(market, len(matchings), allowed), lower_bound=lower_bound)
    if allowed is None or overlap <= allowed:
        return replace(impossible, status="found", chain=market.chain(matchings), overlap=overlap)
    if lower_bound > allowed:
        return impossible
    return replace(impossible, status="unknown")
