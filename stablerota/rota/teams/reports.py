"""What to tell the user about a pool's rota: its figures, what is proved, and what falls short."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from stablerota.base.report import counted
from stablerota.rota.model.rota import Mode
from stablerota.rota.reports.figures import first_choices_of
from stablerota.rota.teams.rota import PoolRota
from stablerota.rota.wording import listed

_AIM_WORDS = {
    "filled": "pairs more people",
    "changes": "makes fewer changes",
    "waiting": "shares the sitting out more evenly",
    "trios": "shares the teams of three more evenly",
    "unmet_blocking_pairs": "has fewer unmet blocking pairs",
    "total_rank": "has a lower total rank",
}


def pool_figures(rota: PoolRota) -> dict[str, str]:
    always = {
        "Repeats": f"{rota.repeats:,}",
        "Partners per person": f"{rota.places_per_person:.2f}",
        "Periods without a partner": f"{rota.unplaced:,}",
    }
    if trios := sum(len(team) > 2 for teams in rota.teams for team in teams):
        always["Teams of three"] = f"{trios:,}"
    if not has_preferences(rota):
        return always
    worst = rota.worst_off and str(rota.worst_off).replace("no place in", "no partner in")
    return always | {
        "Blocking pairs": f"{sum(rota.blocking_pairs):,}",
        "Unmet blocking pairs": f"{rota.unmet_blocking_pairs:,}",
        **first_choices_of(rota),
        "Total rank": f"{rota.total_rank:,}",
        "Worst-off person": worst or "nobody",
    }


def has_preferences(rota: PoolRota) -> bool:
    return bool((rota.instance.left.ranks > 1).any())


def notes_on(rota: PoolRota, mode: Mode, trio: bool) -> Iterator[str]:
    if mode != "rotate":
        promise = "" if rota.repeats else ": nobody has a partner twice"
        yield f"One pool has one kind of rota, the rotating one{promise}."
    if rota.replanned_from:
        people = counted(len({change.person for change in rota.changes}), "person", "people")
        made = f"Re-planning made {counted(len(rota.changes), 'change')}, for {people}."
        yield made if rota.changes else "Nobody had to change partner."
    yield _on_proof(rota)
    if rota.judged.sits_out[len(rota.kept) :].any():
        yield from _on_sitting_out(rota, trio)
    if rota.repeats and (pins := _repeating_pins(rota)):
        yield f"Rules ask for repeats, and come first: {listed(pins)}."


def _on_proof(rota: PoolRota) -> str:
    if not rota.proved:
        return (
            f"This is the best rota that the search found. It gives people a partner {counted(rota.filled, 'time')}, "
            f"and it is proved that no rota without repeats does so more than {rota.fill_bound:,} times."
        )
    aims = [aim for aim in rota.proved if has_preferences(rota) or aim not in ("unmet_blocking_pairs", "total_rank")]
    claim = f"no rota without repeats {', or then '.join(_AIM_WORDS[aim] for aim in aims)}"
    if "total_rank" in aims and rota.judged.no_answer.any():
        # The search cannot lower the rank by having someone who answered sit out in place of someone who did not.
        claim += " while those who gave no answer have as many partners"
    if rota.optimal:
        return f"This rota is proved best: {claim}."
    return f"It is proved that {claim}. In what remains, it is the best that the search found."


def _on_sitting_out(rota: PoolRota, trio: bool) -> Iterator[str]:
    judged, pool = rota.judged, rota.instance
    waits, present = judged.sits_out.sum(axis=0), ~judged.compiled.away
    each = f"{waits.min()} to {waits.max()}" if waits.min() < waits.max() else str(waits.max())
    yield f"Each person is without a partner in {each} of the periods."
    if not trio and (present.sum(axis=1) % 2).any():
        yield "With an odd number of people, someone must sit out. A team of three would avoid that."
    possible, people = np.diff(pool.pairs.offsets), len(pool.left)
    short = (possible < np.minimum(present.sum(axis=0), people - 1)) & (waits > 0)
    if short.any():
        names = [name for name, is_short in zip(pool.left.names, short, strict=True) if is_short]
        are_some_left_out = pool.left.leaves_some_out(people - 1)
        advice = " Treating those who were left out as a last choice would give them more." if are_some_left_out else ""
        yield f"Two are partners only if each lists the other, which leaves too few for {listed(names)}.{advice}"
    if rota.periods > (most := people - 1 + people % 2):
        yield f"{counted(people, 'person has', 'people have')} new partners for at most {counted(most, 'period')}."


def _repeating_pins(rota: PoolRota) -> list[str]:
    pins = [rule for rule in dict.fromkeys(rota.rules.resolved(rota.instance).rules) if rule.kind == "at"]
    matchings = (*rota.judged.compiled.named_history, *rota.matchings)
    uses = Counter(pair for matching in matchings for pair in {frozenset(each) for each in matching.items()})
    return [
        f'"{rule.describe()}"' for rule in pins if uses[frozenset(rule.values("person") + rule.values("place"))] > 1
    ]
