"""Small pieces of the sentences that users read."""

from collections.abc import Iterable, Sequence

PeriodNames = Sequence[str] | None

# What a rota of each mode is called. A rota that was made elsewhere has the mode None.
MODE_WORDS = {"stable": "stable", "rotate": "rotating", "fair": "fair", None: "given"}

LONGER_SEARCH = "A longer search might find a better rota."

# The most items that a sentence lists. It gives the number of the others.
USUAL_LIST = 6
# The most items that a sentence lists when they are long, as rules are, or when it has more than one list.
SHORT_LIST = 3


def period_name(number: int, names: PeriodNames) -> str:
    """What to call a period, counted from 1, in the middle of a sentence."""
    if names and number <= len(names):
        return names[number - 1]
    return f"period {number}"


def listed(items: Iterable[str], most: int = USUAL_LIST, joined_by: str = "and", rest: str = "others") -> str:
    """Join items as a sentence lists them. If there are more than `most`, the last item counts the rest.

    >>> listed("ab"), listed("abcde", most=3)
    ('a and b', 'a, b and 3 others')
    """
    words = list(items)
    if len(words) > most:
        named = words[: most - 1]
        words = [*named, f"{len(words) - len(named):,} {rest}"]
    if len(words) <= 1:
        return "".join(words)
    return f"{', '.join(words[:-1])} {joined_by} {words[-1]}"


def in_periods(numbers: Iterable[int], names: PeriodNames, most: int = USUAL_LIST) -> str:
    """Say when something happens, as in "in March and April". The periods count from 1."""
    return "in " + listed((period_name(number, names) for number in numbers), most)
