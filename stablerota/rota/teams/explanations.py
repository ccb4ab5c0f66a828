"""Answers to "why?" about a pool's rota. Each says only what the lists, the rules and the rota show to be true."""

from collections.abc import Iterator

from stablerota.base.arrays import NOBODY
from stablerota.rota.teams.rota import PoolRota
from stablerota.rota.teams.rules import both_ways
from stablerota.rota.wording import PeriodNames, in_periods, listed


def why_not_with(rota: PoolRota, who: int, whom: int, period: int, period_names: PeriodNames) -> str:
    people = rota.instance.left
    person, partner = people.names[who], people.names[whom]
    index, when, cells = period - 1, in_periods([period], period_names), rota.judged.compiled.cells
    if who == whom:
        return "Nobody can be their own partner."
    if partner in rota.partners[index].get(person, ()):
        return f"{person} is with {partner} {when}."
    if period <= len(rota.kept):
        return f"That period was kept as it was. {_standing(rota, person, index)} {when}."
    for rule in (*cells.excluding(index, who, whom), *cells.excluding(index, whom, who)):
        return f"A rule says that {both_ways(rota.rules.resolved(rota.instance))[rule].describe(period_names)}."
    for one, other in ((who, whom), (whom, who)):
        if people.refuses(one, other):
            return f"{people.names[one]} said that they cannot be with {people.names[other]}."
    if rota.instance.pairs.find([who], [whom])[0] == NOBODY:
        wants = people.accepts_all[who] or whom in people.choices[people.offsets[who] : people.offsets[who + 1]]
        return f"{person} is not on the list of {partner}." if wants else f"{partner} is not on the list of {person}."
    return " ".join(_reasons(rota, who, whom, index, period_names))


def _reasons(rota: PoolRota, who: int, whom: int, index: int, names: PeriodNames) -> Iterator[str]:
    pairs, people, when = rota.instance.pairs, rota.instance.left.names, in_periods([index + 1], names)
    person, partner, to_beat, keen = people[who], people[whom], rota.judged.rank_to_beat(index), 0
    turns = [number for number, each in enumerate(rota.partners, 1) if partner in each.get(person, ())]
    met = bool(rota.judged.met([who], [whom])[0])
    if met:
        once = ", and nobody has a partner twice" if not rota.repeats else ""
        turn = f"are together {in_periods(turns, names)}" if turns else "were together in an earlier rota"
        yield f"{person} and {partner} {turn}{once}."
    for one, other in ((who, whom), (whom, who)):
        rank, own = pairs.left_rank[pairs.find([one], [other])[0]], to_beat[one]
        standing = f"{_standing(rota, people[one], index)} {when}"
        if rank < own:
            keen += 1
            yield f"{standing}, and would rather be with {people[other]}."
        elif rank == own:
            yield f"{standing}, and has no preference for {people[other]}."
        else:
            yield f"{standing}, and prefers that: rank {own}, against rank {rank} for {people[other]}."
    if keen == 2 and not met:
        yield "They are a blocking pair, and are never together."
        if rota.mode == "rotate":
            yield "Pairing as many as can be with no repeat, and sharing any sitting out, come before stability."
    if rota.replanned_from:
        yield "The rota was re-planned to change as few teams as it could."


def why_no_other_partner(rota: PoolRota, who: int) -> str:
    person = rota.instance.left.names[who]
    partners = list(dict.fromkeys(other for each in rota.partners for other in each.get(person, ())))
    if len(partners) > 1:
        return f"{person} does change partner, and is with {listed(partners)}."
    fact = f"{person} is only ever with {partners[0]}." if partners else f"{person} has no partner in any period."
    compiled, pairs = rota.judged.compiled, rota.instance.pairs
    own = slice(pairs.offsets[who], pairs.offsets[who + 1])
    if compiled.free[:, who].sum() <= len(partners):
        why = "The rota has only one period." if rota.periods == 1 else "Rules settle the other periods."
    elif own.stop - own.start <= len(partners):
        why = f"Nobody {'else ' if partners else ''}both lists {person} and is on their list."
    elif not (compiled.allowed[own] & ~rota.judged.met(who, pairs.place[own])).any():
        why = "Every other possible partner is ruled out by a rule, or was theirs in an earlier rota."
    else:
        why = "Their other possible partners are with someone else, or away."
        why = why if rota.mode == "rotate" else "The rota was not planned to give them another."
    return f"{fact} {why}"


def _standing(rota: PoolRota, person: str, index: int) -> str:
    partners = rota.partners[index].get(person)
    if partners is None:
        return f"{person} had not joined yet"
    return f"{person} is with {listed(partners)}" if partners else f"{person} has no partner"
