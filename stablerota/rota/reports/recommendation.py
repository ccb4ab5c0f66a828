"""Which of several rotas for the same people to choose, and which are not worth a look."""

import operator
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from stablerota.base.report import counted
from stablerota.rota.model.rota import Rota
from stablerota.rota.reports.promises import Promise
from stablerota.rota.wording import MODE_WORDS, listed

Key = TypeVar("Key")

_LESS_IS_BETTER = (
    "repeats",
    "unplaced",
    "longest_wait",
    "wishes_broken",
    "unwanted",
    "people_rank",
    "worst_mean_rank",
    "cost",
    "total_rank",
)
_MORE_IS_BETTER = ("first_choices", "places_per_person")
# A rota's weight is rounded to this many decimals, so that an error of floating point cannot break a tie.
_WEIGHT_DECIMALS = 6


def not_offered(promises: Mapping[Key, Promise]) -> list[Key]:
    """The rotas that break their mode's promise. It is empty if they all do, since one must still be offered."""
    broken = [key for key, promise in promises.items() if promise.is_broken]
    return broken if len(broken) < len(promises) else []


def figures_to_compare(rota: Rota) -> dict[str, Any]:
    """The part of a rota's JSON that `beaten` reads."""
    return rota.measures() | {"cost": rota.cost}


def beaten(documents: Mapping[Key, Mapping[str, Any]], places_rank: bool, left_out: Collection[Key]) -> dict[Key, Key]:
    """Map each rota that is beaten to a rota that beats it. The rotas are given in their JSON form.

    One rota beats another if it is no worse on any figure, and is better on at least one. The rota that is named
    as the better one is never beaten itself, and is never among those that are `left_out`.
    """
    scores = {key: _scores(document, places_rank) for key, document in documents.items()}

    def beats(one: Key, other: Key) -> bool:
        if one in left_out or scores[one] == scores[other]:
            return False
        return all(ours <= theirs for ours, theirs in zip(scores[one], scores[other], strict=True))

    unbeaten = [key for key in scores if not any(beats(other, key) for other in scores)]
    losers = [key for key in scores if key not in unbeaten]
    return {loser: next(key for key in unbeaten if beats(key, loser)) for loser in losers}


def _scores(document: Mapping[str, Any], places_rank: bool) -> list[float]:
    """A rota's figures, signed so that less is always better. A plan that 0.1.0 stored lacks some of them."""
    scores = [document.get(name) or 0 for name in _LESS_IS_BETTER]
    scores += [-document[name] for name in _MORE_IS_BETTER]
    if "worst_mean_rank" not in document:
        worst_off = document["worst_off"] or {}
        scores += [worst_off.get("periods_unplaced", 0), worst_off.get("mean_rank") or 0]
    if places_rank:
        scores += [sum(document["blocking_pairs"]), document["unmet_blocking_pairs"]]
    return scores


def recommend(rotas: Sequence[Rota]) -> tuple[Rota, str]:
    """The best of some rotas, and the reason in plain words. Of rotas that are equally good, the first wins."""
    by_number = dict(enumerate(rotas))
    promises = {number: Promise.of(rota) for number, rota in by_number.items()}
    documents = {number: figures_to_compare(rota) for number, rota in by_number.items()}
    left_out = not_offered(promises)
    losers = {*beaten(documents, rotas[0].instance.places_rank, left_out), *left_out}
    best = min((rota for number, rota in by_number.items() if number not in losers), key=_sort_key)

    sentences = []
    for number, rival in by_number.items():
        if number in left_out:
            why = promises[number].why_not_offered(rival.instance.places_rank)
            sentences.append(f"The {MODE_WORDS[rival.mode]} rota is not offered: {why}.")
            # A rota that is not offered may be better than the recommended one, and then there is no more to say.
            if _sort_key(rival) < _sort_key(best):
                continue
        if rival is not best:
            sentences += _why_better(best, rival)
    if best.instance.places_rank:
        sentences += _on_stability(best)
    return best, " ".join(sentences)


def _sort_key(rota: Rota) -> tuple[float, ...]:
    """A key that is least for the best rota.

    Periods without a place matter most, then the longest wait, and then broken wishes. After those, the drawbacks are
    added up into one weight. The cost and the people's rank settle ties.
    """
    # Each step down the worst-off person's list, in each period, weighs as much as one drawback.
    steps_down = round(rota.worst_mean_rank * rota.periods, _WEIGHT_DECIMALS)
    weight = sum(_drawbacks(rota).values()) + steps_down
    return rota.unplaced, _longest_wait(rota), rota.wishes_broken, weight, rota.cost or 0, rota.people_rank


def _drawbacks(rota: Rota) -> dict[str, int]:
    """The number of each kind of drawback, by the singular noun for it."""
    drawbacks = {"repeat": rota.repeats, "unwanted placement": rota.unwanted}
    if rota.instance.places_rank:
        drawbacks["unmet blocking pair"] = rota.unmet_blocking_pairs
    return drawbacks


def _longest_wait(rota: Rota) -> int:
    return int(rota.waits.max())


def _on_stability(best: Rota) -> Iterator[str]:
    if not any(best.blocking_pairs):
        yield "In it, no two would rather have each other."
    elif not best.unmet_blocking_pairs:
        yield "In it, any two who would rather have each other get their turn together in some period."


def _why_better(best: Rota, rival: Rota) -> Iterator[str]:
    """Say what the recommended rota does better than a rival, by the first part of `_sort_key` that differs."""
    rival_name = f"{MODE_WORDS[rival.mode]} rota"
    if rival.unplaced > best.unplaced:
        seats = counted(rival.unplaced - best.unplaced, "more seat")
        yield f"The {rival_name} would leave {seats} empty, while people go without a place."
    elif _longest_wait(rival) > _longest_wait(best):
        longest = counted(_longest_wait(rival), "period")
        yield f"The {rival_name} leaves someone without a place for {longest}, and this one shares out the waiting."
    elif rival.wishes_broken > best.wishes_broken:
        yield f"The {rival_name} breaks the wishes more: by {rival.wishes_broken:,}, against {best.wishes_broken:,}."
    else:
        if rival.mode == "rotate" and best.mode == "stable" and rival.repeats >= best.repeats:
            yield "Rotating would add no variety."
        gains = list(_differences(best, rival, gains=True))
        losses = list(_differences(best, rival, gains=False))
        if gains:
            price = f", at the price of {listed(losses)}" if losses else ""
            yield f"Against the {rival_name} it has {listed(gains)}{price}."
        elif not losses:
            yield f"The {rival_name} does no better."


def _differences(best: Rota, rival: Rota, *, gains: bool) -> Iterator[str]:
    """Phrases for what the recommended rota does better than a rival or, without `gains`, for what it does worse."""
    differs = operator.lt if gains else operator.gt
    amount = "fewer" if gains else "more"
    quality = "better" if gains else "worse"
    for (noun, ours), theirs in zip(_drawbacks(best).items(), _drawbacks(rival).values(), strict=True):
        if differs(ours, theirs):
            yield counted(abs(theirs - ours), f"{amount} {noun}")
    if differs(round(best.worst_mean_rank, 2), round(rival.worst_mean_rank, 2)):
        ranks = f"mean rank {best.worst_mean_rank:.2f} against {rival.worst_mean_rank:.2f}"
        yield f"{quality} choices for the worst-off person ({ranks})"
    if differs(best.cost or 0, rival.cost or 0):
        yield f"a {quality} cost"
    if differs(best.people_rank, rival.people_rank):
        yield f"{quality} choices overall (ranks add up to {best.people_rank:,} against {rival.people_rank:,})"
