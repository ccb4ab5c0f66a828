"""What a search for small overlaps found, in words, for the command and the page alike."""

from collections.abc import Mapping
from typing import Any

from stablerota.base.report import counted


def verdict(result: Mapping[str, Any]) -> tuple[str, str]:
    """Return a headline and its explanation, given the JSON form of `Overlaps`."""
    matchings = counted(result["size"], "stable matching")
    bound = result["lower_bound"]
    scope = ", with the ties broken as they were" if result["ties_broken"] else ""
    if bound is None:
        headline = "There is no stable matching" if result["size"] == 1 else f"There are fewer than {matchings}"
        return headline, f"This is proved{scope}."
    if result["size"] == 1:
        return "One stable matching", "Ask for two or more to see how little they can overlap."

    wanted = f"{matchings} of which any two share {_at_most(result['allowed'] or 0)}"
    bound_in_words = f"Among so many, some two always share at least {counted(bound, 'pair')}"
    if result["status"] == "impossible":
        return f"There are no {wanted}", f"{bound_in_words}. This is proved{scope}."
    if result["status"] == "unknown":
        return "The time ran out", f"The search neither found nor ruled out {wanted}. Give it more seconds."

    headline = f"{matchings} of which any two share {_at_most(result['overlap'])}"
    if result["optimal"]:
        return headline, f"This is proved to be the least overlap{scope}."
    sentences = ["A smaller overlap is not ruled out."]
    if bound:
        sentences.append(f"{bound_in_words}{scope}.")
    if result["allowed"] is None:
        sentences.append("More seconds may narrow the gap.")
    else:
        sentences.append("Set no overlap to look for the least.")
    return headline, " ".join(sentences)


def _at_most(pairs: int) -> str:
    return f"at most {counted(pairs, 'pair')}" if pairs else "no pair"
