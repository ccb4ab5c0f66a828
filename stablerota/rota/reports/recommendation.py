"""Which of several rotas for the same people to choose, and which are not worth a look."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from stablerota.base.report import counted
from stablerota.rota.model.rota import Rota
from stablerota.rota.reports.promises import Promise
from stablerota.rota.wording import MODE_WORDS, listed

Key = TypeVar("Key")

_LESS_IS_BETTER = ("repeats", "unplaced", "longest_wait", "wishes_broken", "unwanted", "people_rank", "worst_mean_rank")
_MORE_IS_BETTER = ("first_choices", "places_per_person")


def not_offered(promises: Mapping[Key, Promise]) -> list[Key]:
    """The rotas that break their mode's promise, unless all do and there would be nothing to offer."""
    broken = [key for key, promise in promises.items() if promise.is_broken]
    return broken if len(broken) < len(promises) else []


def beaten(documents: Mapping[Key, Mapping[str, Any]], places_rank: bool, left_out: Collection[Key]) -> dict[Key, Key]:
    """Of rotas in their JSON form: for each that another equals or beats on every figure, and beats on one, that one.

    The one named is not itself beaten, and is none of those that are `left_out`.
    """
    scores = {key: _scores(document, places_rank) for key, document in documents.items()}

    def beats(one: Key, other: Key) -> bool:
        if one in left_out or scores[one] == scores[other]:
            return False
        return all(a <= b for a, b in zip(scores[one], scores[other], strict=True))

    unbeaten = [key for key in scores if not any(beats(other, key) for other in scores)]
    return {key: next(other for other in unbeaten if beats(other, key)) for key in scores if key not in unbeaten}


def _scores(document: Mapping[str, Any], places_rank: bool) -> list[float]:
    """Less is better. A plan that 0.1.0 stored lacks some figures."""
    worst = document["worst_off"] or {}
    scores = [document.get(name) or 0 for name in (*_LESS_IS_BETTER, "cost", "total_rank")]
    scores += [-document[name] for name in _MORE_IS_BETTER]
    if "worst_mean_rank" not in document:
        scores += [worst.get("periods_unplaced", 0), worst.get("mean_rank") or 0]
    return scores + ([sum(document["blocking_pairs"]), document["unmet_blocking_pairs"]] if places_rank else [])


def recommend(rotas: Sequence[Rota]) -> tuple[Rota, str]:
    """The best, and why. Of equals, the first."""
    left_out = not_offered(dict(enumerate(map(Promise.of, rotas))))
    documents = dict(enumerate(rota.measures() | {"cost": rota.cost} for rota in rotas))
    losers = {*beaten(documents, _ranked(rotas[0]), left_out), *left_out}
    best = min((rota for number, rota in enumerate(rotas) if number not in losers), key=_standing)
    reasons: list[str] = []
    for number, rival in enumerate(rotas):
        if number in left_out:
            why = Promise.of(rival).why_not_offered(_ranked(rival))
            reasons.append(f"The {MODE_WORDS[rival.mode]} rota is not offered: {why}.")
        # A rota that is not offered may stand better than the one that is recommended.
        if rival is not best and (number not in left_out or _standing(best) <= _standing(rival)):
            reasons += _reasons(best, rival)
    if _ranked(best) and not any(best.blocking_pairs):
        reasons.append("In it, no two would rather have each other.")
    elif _ranked(best) and not best.unmet_blocking_pairs:
        reasons.append("In it, any two who would rather have each other get their turn together in some period.")
    return best, " ".join(reasons)


def _ranked(rota: Rota) -> bool:
    return rota.instance.places_rank


def _standing(rota: Rota) -> tuple[float, ...]:
    """People without a place come first, then wishes, and then the drawbacks, which are weighed against each other."""
    weight = sum(_drawbacks(rota).values()) + _worst_off(rota)
    return rota.unplaced, _longest_wait(rota), rota.wishes_broken, weight, rota.cost or 0, rota.people_rank


def _drawbacks(rota: Rota) -> dict[str, int]:
    unmet = {"unmet blocking pair": rota.unmet_blocking_pairs} if _ranked(rota) else {}
    return {"repeat": rota.repeats, "unwanted placement": rota.unwanted, **unmet}


def _worst_off(rota: Rota) -> float:
    """Each step down the worst-off person's list, in each period, weighs as much as one drawback."""
    return round(rota.worst_mean_rank * rota.periods, 6)


def _longest_wait(rota: Rota) -> int:
    return int(rota.waits.max())


def _reasons(best: Rota, rival: Rota) -> Iterator[str]:
    theirs = f"{MODE_WORDS[rival.mode]} rota"
    if (empty := rival.unplaced - best.unplaced) > 0:
        yield f"The {theirs} would leave {counted(empty, 'more seat')} empty, while people go without a place."
    elif _longest_wait(rival) > _longest_wait(best):
        longest = counted(_longest_wait(rival), "period")
        yield f"The {theirs} leaves someone without a place for {longest}, and this one shares out the waiting."
    elif rival.wishes_broken > best.wishes_broken:
        yield f"The {theirs} breaks the wishes more: by {rival.wishes_broken:,}, against {best.wishes_broken:,}."
    else:
        gains = list(_advantages(best, rival, "fewer", "better"))
        losses = list(_advantages(rival, best, "more", "worse"))
        price = f", at the price of {listed(losses)}" if losses else ""
        if rival.mode == "rotate" and best.mode == "stable" and rival.repeats >= best.repeats:
            yield "Rotating would add no variety."
        if gains:
            yield f"Against the {theirs} it has {listed(gains)}{price}."
        elif not losses:
            yield f"The {theirs} does no better."


def _advantages(one: Rota, other: Rota, amount: str, quality: str) -> Iterator[str]:
    """What `one` does better, in the words given, so that they can also be told from the other's side."""
    for (name, own), theirs in zip(_drawbacks(one).items(), _drawbacks(other).values(), strict=True):
        if own < theirs:
            yield counted(theirs - own, f"{amount} {name}")
    if round(one.worst_mean_rank, 2) < round(other.worst_mean_rank, 2):
        ranks = sorted((one.worst_mean_rank, other.worst_mean_rank), reverse=quality == "worse")
        yield f"{quality} choices for the worst-off person (mean rank {ranks[0]:.2f} against {ranks[1]:.2f})"
    if (one.cost or 0) < (other.cost or 0):
        yield f"a {quality} cost"
    if one.people_rank < other.people_rank:
        ranks = sorted((one.people_rank, other.people_rank), reverse=quality == "worse")
        yield f"{quality} choices overall (ranks add up to {ranks[0]:,} against {ranks[1]:,})"
