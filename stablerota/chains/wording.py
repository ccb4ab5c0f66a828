"""Sentences about results, for commands and pages alike."""

from collections.abc import Sequence
from decimal import Decimal

# The pairs of a bottleneck that a sentence names. It only counts the rest.
_MOST_PAIRS_NAMED = 6
# From here on, an estimate is written as a power of ten, because its zeros would pass for exact digits.
ESTIMATES_IN_FULL = 10**6
# From here on, an exact number is written as a power of ten, because it is too long to read.
_EXACT_NUMBERS_IN_FULL = 10**18


def large_number(number: int, estimated: bool = False) -> str:
    """Write a number in full, or as a power of ten if it is too large for that.

    >>> large_number(195472), large_number(55 * 10**44), large_number(66_000_000, estimated=True)
    ('195,472', '5.5 × 10^45', '6.6 × 10^7')
    """
    limit = ESTIMATES_IN_FULL if estimated else _EXACT_NUMBERS_IN_FULL
    if number < limit:
        return f"{number:,}"
    mantissa, exponent = f"{Decimal(number):.1e}".split("e+")
    return f"{mantissa} × 10^{exponent}"


def lottery_note(seed: int) -> str:
    return f"Ties were broken once, by a lottery with seed {seed}. Another seed may give another answer."


def why_not_more(bottleneck: Sequence[Sequence[str]]) -> str:
    """Explain, from the bottleneck's pairs, why there is no larger set of disjoint stable matchings.

    >>> why_not_more([("Ann", "ICU")])
    'Every stable matching puts Ann at ICU, so no two can differ for everyone.'
    """
    if not bottleneck:
        return "Nobody can be matched: no person and place with a free seat accept each other."
    named = [f"{person} at {place}" for person, place in bottleneck[:_MOST_PAIRS_NAMED]]
    if len(bottleneck) == 1:
        return f"Every stable matching puts {named[0]}, so no two can differ for everyone."
    more = f"; and {len(bottleneck) - len(named):,} more" if len(bottleneck) > len(named) else ""
    return (
        f"Every stable matching holds at least one of these {len(bottleneck):,} pairs, so among "
        f"{len(bottleneck) + 1:,} matchings one would come twice: {'; '.join(named)}{more}."
    )
