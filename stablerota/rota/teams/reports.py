"""What to tell the user about a pool's rota: its figures, what is proved, and what falls short."""

from collections import Counter
from collections.abc import Iterator
from itertools import compress

import numpy as np

from stablerota.base.report import counted
from stablerota.rota.model.rota import Mode
from stablerota.rota.reports.figures import blocking_figures, first_choices_of
from stablerota.rota.reports.notes import on_changes_made, on_repeating_pins, on_waits
from stablerota.rota.rules.rule import Rule
from stablerota.rota.teams.rota import PoolRota
from stablerota.rota.wording import listed

# For each aim, what a better rota would do. The words follow "no rota without repeats".
_AIM_WORDS = {
    "filled": "pairs more people",
    "changes": "makes fewer changes",
    "waiting": "shares the sitting out more evenly",
    "trios": "shares the teams of three more evenly",
    "unmet_blocking_pairs": "has fewer unmet blocking pairs",
    "total_rank": "has a lower total rank",
}
# These aims mean nothing in a pool in which nobody prefers one partner to another.
_AIMS_ABOUT_PREFERENCES = ("unmet_blocking_pairs", "total_rank")


def pool_figures(rota: PoolRota) -> dict[str, str]:
    """The text of each figure, by its heading. Ranks and blocking pairs are there only if someone has preferences."""
    figures = {
        "Repeats": f"{rota.repeats:,}",
        "Partners per person": f"{rota.places_per_person:.2f}",
        "Periods without a partner": f"{rota.unplaced:,}",
    }
    trios = sum(len(team) > 2 for teams in rota.teams for team in teams)
    if trios:
        figures["Teams of three"] = f"{trios:,}"
    if _has_preferences(rota):
        figures |= blocking_figures(rota)
        figures |= first_choices_of(rota)
        figures["Total rank"] = f"{rota.total_rank:,}"
        figures["Worst-off person"] = str(rota.worst_off or "nobody").replace("no place in", "no partner in")
    return figures


def _has_preferences(rota: PoolRota) -> bool:
    return bool((rota.instance.left.ranks > 1).any())


def pool_notes_on(rota: PoolRota, asked_mode: Mode, trio: bool) -> Iterator[str]:
    """The notes on a planned rota. `trio` says whether a team of three was allowed."""
    if asked_mode != "rotate":
        promise = "" if rota.repeats else ": nobody has a partner twice"
        yield f"One pool has one kind of rota, the rotating one{promise}."
    if rota.replanned_from:
        yield on_changes_made(rota) if rota.changes else "Nobody had to change partner."
    yield _on_proof(rota)
    if rota.judged.sits_out[len(rota.kept) :].any():
        yield on_waits(rota, "partner")
        yield from _why_some_sit_out(rota, trio)
    pins = _repeating_pins(rota) if rota.repeats else []
    if pins:
        yield on_repeating_pins(pins)


def _on_proof(rota: PoolRota) -> str:
    if not rota.proved:
        return (
            f"This is the best rota that the search found. It gives people a partner {counted(rota.filled, 'time')}, "
            f"and it is proved that no rota without repeats does so more than {rota.fill_bound:,} times."
        )
    aims = list(rota.proved)
    if not _has_preferences(rota):
        aims = [aim for aim in aims if aim not in _AIMS_ABOUT_PREFERENCES]
    claim = "no rota without repeats " + ", or then ".join(_AIM_WORDS[aim] for aim in aims)
    if "total_rank" in aims and rota.judged.no_answer.any():
        # The search cannot lower the rank by having someone who answered sit out in place of someone who did not.
        claim += " while those who gave no answer have as many partners"
    if rota.optimal:
        return f"This rota is proved best: {claim}."
    return f"It is proved that {claim}. In what remains, it is the best that the search found."


def _why_some_sit_out(rota: PoolRota, trio: bool) -> Iterator[str]:
    """The causes that apply: an odd number of people, short lists, and more periods than there are partners."""
    pool = rota.instance
    present = ~rota.judged.compiled.away
    if not trio and (present.sum(axis=1) % 2).any():
        yield "With an odd number of people, someone must sit out. A team of three would avoid that."

    possible_partners = np.diff(pool.pairs.offsets)
    partners_needed = np.minimum(present.sum(axis=0), pool.full_list_length)
    has_too_few = (possible_partners < partners_needed) & rota.judged.sits_out.any(axis=0)
    if has_too_few.any():
        people = listed(compress(pool.left.names, has_too_few))
        note = f"Two are partners only if each lists the other, which leaves too few for {people}."
        if pool.left.leaves_some_out(pool.full_list_length):
            note += " Treating those who were left out as a last choice would give them more."
        yield note

    size = len(pool.left)
    round_robin_periods = size if size % 2 else size - 1
    if rota.periods > round_robin_periods:
        subject = counted(size, "person has", "people have")
        yield f"{subject} new partners for at most {counted(round_robin_periods, 'period')}."


def _repeating_pins(rota: PoolRota) -> list[Rule]:
    """The rules of the kind "at" whose two people are together more than once, counting the history."""
    uses = Counter[frozenset[str | None]]()
    for matching in (*rota.judged.compiled.named_history, *rota.matchings):
        uses.update({frozenset(pair) for pair in matching.items()})
    rules = dict.fromkeys(rota.rules.resolved(rota.instance).rules)
    pins = [rule for rule in rules if rule.kind == "at"]
    return [pin for pin in pins if uses[frozenset(pin.values("person") + pin.values("place"))] > 1]
