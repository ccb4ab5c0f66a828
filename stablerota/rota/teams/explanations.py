"""Answers to "why?" about a pool's rota. Each says only what the lists, the rules and the rota show to be true."""

from collections.abc import Iterator

from stablerota.base.arrays import NOBODY
from stablerota.rota.reports.explanations import not_on_the_list
from stablerota.rota.teams.rota import PoolRota
from stablerota.rota.teams.rules import with_mirror_images
from stablerota.rota.wording import PeriodNames, in_periods, listed


def why_not_with(rota: PoolRota, who: int, whom: int, period: int, period_names: PeriodNames) -> str:
    """Say why two people, given by index, are not together in a period. The first reason that applies is given."""
    people = rota.instance.left
    person = people.names[who]
    partner = people.names[whom]
    index = period - 1
    when = in_periods([period], period_names)
    if who == whom:
        return "Nobody can be their own partner."
    if partner in rota.partners[index].get(person, ()):
        return f"{person} is with {partner} {when}."
    if period <= len(rota.kept):
        return f"That period was kept as it was. {_who_is_with(rota, person, index)} {when}."
    cells = rota.judged.compiled.cells
    excluding_rules = [*cells.rules_excluding(index, who, whom), *cells.rules_excluding(index, whom, who)]
    if excluding_rules:
        rule_as_given = with_mirror_images(rota.rules.resolved(rota.instance))[excluding_rules[0]]
        return f"A rule says that {rule_as_given.describe(period_names)}."
    for one, other in ((who, whom), (whom, who)):
        if people.refuses(one, other):
            return f"{people.names[one]} said that they cannot be with {people.names[other]}."
    if rota.instance.pairs.find([who], [whom])[0] == NOBODY:
        return f"{not_on_the_list(rota.instance, who, whom)}."
    return " ".join(_why_possible_partners_are_apart(rota, who, whom, index, period_names))


def _why_possible_partners_are_apart(
    rota: PoolRota, who: int, whom: int, index: int, period_names: PeriodNames
) -> Iterator[str]:
    """The sentences for two people whom the lists and the rules would allow to be together."""
    pairs = rota.instance.pairs
    people = rota.instance.left.names
    when = in_periods([index + 1], period_names)
    ever_meet = bool(rota.judged.ever_together([who], [whom])[0])
    if ever_meet:
        yield _on_their_turn(rota, people[who], people[whom], period_names)

    rank_to_beat = rota.judged.rank_to_beat(index)
    both_would_rather = True
    for one, other in ((who, whom), (whom, who)):
        rank_of_other = pairs.left_rank[pairs.find([one], [other])[0]]
        present_rank = rank_to_beat[one]
        fact = f"{_who_is_with(rota, people[one], index)} {when}"
        if rank_of_other < present_rank:
            yield f"{fact}, and would rather be with {people[other]}."
            continue
        both_would_rather = False
        if rank_of_other == present_rank:
            yield f"{fact}, and has no preference for {people[other]}."
        else:
            yield f"{fact}, and prefers that: rank {present_rank}, against rank {rank_of_other} for {people[other]}."

    if both_would_rather and not ever_meet:
        yield "They are a blocking pair, and are never together."
        if rota.mode == "rotate":
            yield "Pairing as many as can be with no repeat, and sharing any sitting out, come before stability."
    if rota.replanned_from:
        yield "The rota was re-planned to change as few teams as it could."


def _on_their_turn(rota: PoolRota, person: str, partner: str, period_names: PeriodNames) -> str:
    """Say when two people who meet at some time are together."""
    periods = [period for period, partners in enumerate(rota.partners, 1) if partner in partners.get(person, ())]
    turn = f"are together {in_periods(periods, period_names)}" if periods else "were together in an earlier rota"
    only_once = "" if rota.repeats else ", and nobody has a partner twice"
    return f"{person} and {partner} {turn}{only_once}."


def why_no_other_partner(rota: PoolRota, who: int) -> str:
    """Say why a person, given by index, has the same partner in every period, or none at all."""
    person = rota.instance.left.names[who]
    in_each_period = (partners.get(person, ()) for partners in rota.partners)
    partners_ever = list(dict.fromkeys(other for others in in_each_period for other in others))
    if len(partners_ever) > 1:
        return f"{person} does change partner, and is with {listed(partners_ever)}."
    if partners_ever:
        fact = f"{person} is only ever with {partners_ever[0]}."
    else:
        fact = f"{person} has no partner in any period."
    return f"{fact} {_why_no_more_partners(rota, who, len(partners_ever))}"


def _why_no_more_partners(rota: PoolRota, who: int, partner_count: int) -> str:
    person = rota.instance.left.names[who]
    compiled = rota.judged.compiled
    pairs = rota.instance.pairs
    if compiled.free[:, who].sum() <= partner_count:
        return "The rota has only one period." if rota.periods == 1 else "Rules settle the other periods."
    their_pairs = slice(pairs.offsets[who], pairs.offsets[who + 1])
    possible_partners = pairs.place[their_pairs]
    if len(possible_partners) <= partner_count:
        nobody = "Nobody else" if partner_count else "Nobody"
        return f"{nobody} both lists {person} and is on their list."
    could_still_meet = compiled.allowed[their_pairs] & ~rota.judged.ever_together(who, possible_partners)
    if not could_still_meet.any():
        return "Every other possible partner is ruled out by a rule, or was theirs in an earlier rota."
    if rota.mode == "rotate":
        return "Their other possible partners are with someone else, or away."
    return "The rota was not planned to give them another."


def _who_is_with(rota: PoolRota, person: str, index: int) -> str:
    """A clause that says whom a person is with in a period."""
    partners = rota.partners[index].get(person)
    if partners is None:
        return f"{person} had not joined yet"
    return f"{person} is with {listed(partners)}" if partners else f"{person} has no partner"
