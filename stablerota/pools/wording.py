"""Sentences about a pool's stable matchings, for the commands and the pages alike."""

from collections.abc import Sequence

from stablerota.chains.conditions import Condition

# The people of an odd cycle whose preferences a sentence spells out.
_MOST_NAMED = 9


def describe_condition(condition: Condition) -> str:
    """Word a condition for a pool, where its `place` is the partner."""
    if condition.kind == "at":
        return f'"{condition.person}" is with "{condition.place}" in matching {condition.matching}'
    relation = "with" if condition.kind == "use" else "never with"
    return f'"{condition.person}" is {relation} "{condition.place}"'


def no_matching_where(conditions: Sequence[Condition], what: str = "stable matching") -> str:
    return f"There is no {what} in which {' and '.join(map(describe_condition, conditions))}."


def why_none(odd_cycle: Sequence[str], ties_broken: bool) -> str:
    """Explain, from one odd cycle, why no matching is stable.

    >>> print(why_none(["Ann", "Bo", "Cy"], False))  # doctest: +NORMALIZE_WHITESPACE
    No matching is stable, because of a cycle of 3 people: Ann prefers Bo to Cy, Bo prefers Cy to Ann, Cy prefers Ann
    to Bo. In any pairing, two would rather have each other.
    """
    # With ties, the order may be the lottery's and not the person's own preference.
    wording = "{} puts {} before {}" if ties_broken else "{} prefers {} to {}"
    steps = []
    for index, name in enumerate(odd_cycle[:_MOST_NAMED]):
        successor = odd_cycle[(index + 1) % len(odd_cycle)]
        predecessor = odd_cycle[index - 1]
        steps.append(wording.format(name, successor, predecessor))
    if len(odd_cycle) > _MOST_NAMED:
        steps.append("and so on")
    cycle = f"a cycle of {len(odd_cycle):,} people: {', '.join(steps)}"
    if ties_broken:
        return (
            f"No lottery that was tried gives a stable matching. The first leaves {cycle}. "
            "Another way to break the ties might still give one."
        )
    return f"No matching is stable, because of {cycle}. In any pairing, two would rather have each other."
