"""Small pieces of the sentences that users read."""

from collections.abc import Iterable, Sequence

PeriodNames = Sequence[str] | None

# What a rota of each mode is called.
MODE_WORDS = {"stable": "stable", "rotate": "rotating", "fair": "fair", None: "given"}

LONGER_SEARCH = "A longer search might find a better rota."


def period_name(number: int, names: PeriodNames) -> str:
    """What to call a period, counted from 1, in the middle of a sentence."""
    return names[number - 1] if names and number <= len(names) else f"period {number}"


def listed(items: Iterable[str], most: int = 6, joined_by: str = "and", rest: str = "others") -> str:
    """
    >>> listed("ab"), listed("abcde", most=3)
    ('a and b', 'a, b and 3 others')
    """
    words = list(items)
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1:,} {rest}"]
    return f"{', '.join(words[:-1])} {joined_by} {words[-1]}" if len(words) > 1 else "".join(words)


def in_periods(numbers: Iterable[int], names: PeriodNames, most: int = 6) -> str:
    return "in " + listed((period_name(number, names) for number in numbers), most)
