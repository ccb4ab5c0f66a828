"""Answers to "why?" about two sides. Each says only what the lists, the rules and the rota show to be true.

Throughout, `who` and `where` are the indices of a person and a place, and an `index` is a period counted from 0.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from stablerota.base.arrays import NOBODY, Bools, Int64s
from stablerota.preferences.instance import Instance, NamedMatching
from stablerota.rota.model.rota import Rota
from stablerota.rota.period import WORST
from stablerota.rota.reports.moves import MoveChecker
from stablerota.rota.rules.phrases import quoted_rule
from stablerota.rota.rules.rule import Rule
from stablerota.rota.solvers.stable.pruning import prune
from stablerota.rota.wording import SHORT_LIST, PeriodNames, in_periods, listed

# An answer tries to prove that no stable rota moves someone only if that takes at most this many pairs to examine.
_MOST_PAIRS_TO_PROVE = 2_000_000
# An answer tries at most this many of a person's moves against the rules. More would name more rules, and take longer.
_MOST_MOVES_TRIED = 200


def why_not_at(rota: Rota, who: int, where: int, period: int, period_names: PeriodNames) -> str:
    """Say why a person is not at a place in a period. The first reason that applies is given."""
    person = rota.instance.left.names[who]
    place = rota.instance.right.names[where]
    compiled = rota.judged.compiled
    index = period - 1
    when = in_periods([period], period_names)
    if rota.places[index, who] == where:
        return f"{person} is at {place} {when}."
    for cell in rota.fixed:
        if cell.period == period and cell.person == person:
            done = f"put at {cell.place}" if cell.place else "left without a place"
            return f"{person} was {done} by hand {when}."
    if period <= len(rota.kept):
        return _on_kept_period(rota.kept[index].matching, person, when)
    rule = next(compiled.cells.rules_excluding(index, who, where), None)
    if rule:
        return f"A rule says that {rule.describe(period_names)}."
    lists = compiled.lists(index)
    if lists.left.refuses(who, where):
        return f"{person} said that they cannot take {place}."
    pair = int(lists.pairs.find([who], [where])[0])
    if pair == NOBODY:
        clause = not_on_the_list(lists, who, where)
        has_lists_of_its_own = lists is not rota.instance
        return f"{clause} {when}." if has_lists_of_its_own else f"{clause}."
    if not compiled.capacities[index, where]:
        return f"{place} has no seats {when}."
    return " ".join(_why_possible_pair_is_apart(rota, pair, index, period_names))


def not_on_the_list(lists: Instance, who: int, where: int) -> str:
    """For a pair that is not acceptable, a clause that says which of the two left the other out."""
    people = lists.left
    person = people.names[who]
    place = lists.right.names[where]
    their_list = people.choices[people.offsets[who] : people.offsets[who + 1]]
    if people.accepts_all[who] or where in their_list:
        return f"{person} is not on the list of {place}"
    return f"{place} is not on the list of {person}"


def _on_kept_period(matching: NamedMatching, person: str, when: str) -> str:
    """Say only where the person was, since today's lists do not explain a kept period."""
    if person not in matching:
        return f"{person} had not joined yet {when}."
    fact = f"was at {matching[person]}" if matching[person] else "had no place"
    return f"{person} {fact} {when}. That period was kept as it was."


def _why_possible_pair_is_apart(rota: Rota, pair: int, index: int, period_names: PeriodNames) -> Iterator[str]:
    """The sentences for a pair that the lists allow, and that no rule excludes outright."""
    judged = rota.judged
    pairs = judged.pairs_in(index)
    who = int(pairs.person[pair])
    where = int(pairs.place[pair])
    person = rota.instance.left.names[who]
    place = rota.instance.right.names[where]
    when = in_periods([index + 1], period_names)
    market, held = judged.market(index)
    cutoff = market.cutoffs(held)[where]
    present_rank = rota.ranks[index, who]
    would_rather_move = not present_rank or pairs.left_rank[pair] < present_rank
    ever_meet = judged.ever_together([who], [where])[0]
    obstacles = _rules_against_move(rota, MoveChecker(judged), index, who, where)

    # 1. What the person thinks of the place that they have.
    yield from _on_present_place(rota, pair, index, when)

    # 2. Whether the place would take them.
    if not market.seats[where]:
        yield f"Rules give every seat at {place} to others {when}."
    elif cutoff <= pairs.right_rank[pair]:
        yield _on_full_place(rota, pair, index, when, cutoff=cutoff, open_seats=market.seats[where])
        if judged.no_answer[index, who] and not present_rank:
            yield f"{person} gave no answer, and so takes only spare seats."
    elif would_rather_move:
        has_room = "has an empty seat" if cutoff == WORST else f"prefers {person} to someone it has"
        yield f"{person} would rather be at {place} {when}, and {place} {has_room}: they are a blocking pair."
        if rota.mode == "rotate" and not ever_meet and not obstacles and not rota.fixed:
            repeats = "few repeats" if rota.repeats else "no repeat"
            yield f"Stability gave way here, to fill the most seats with {repeats} and to share any waiting fairly."

    # 3. What else stands in the way: rules, a turn at another time, changes by hand and re-planning.
    if obstacles:
        yield f"With the rest of the rota as it is, that move would break {_quoted(obstacles, period_names)}."
    if ever_meet:
        yield _on_their_turn(rota, who, where, period_names)
    put_by_hand = [cell.person for cell in rota.fixed if cell.period == index + 1 and cell.place == place]
    if put_by_hand:
        verb = "was" if len(put_by_hand) == 1 else "were"
        yield f"{listed(put_by_hand)} {verb} put at {place} by hand."
    if rota.replanned_from:
        yield "The rota was re-planned to move as few people as it could."


def _on_present_place(rota: Rota, pair: int, index: int, when: str) -> Iterator[str]:
    """Say so if the pair's person likes the place that they have at least as much as the pair's place."""
    pairs = rota.judged.pairs_in(index)
    who = pairs.person[pair]
    present_rank = rota.ranks[index, who]
    if not present_rank:
        return
    person = rota.instance.left.names[who]
    place = rota.instance.right.names[pairs.place[pair]]
    rank = pairs.left_rank[pair]
    fact = f"{person} is at {rota.matchings[index][person]} {when}"
    if rota.judged.no_answer[index, who]:
        yield f"{fact}, and gave no answer, so no place counts as better than another."
    elif present_rank < rank:
        yield f"{fact}, and prefers it: rank {present_rank}, against rank {rank} for {place}."
    elif present_rank == rank:
        yield f"{fact}, and likes it just as much as {place}."


def _on_full_place(rota: Rota, pair: int, index: int, when: str, *, cutoff: int, open_seats: int) -> str:
    """Say who fills the pair's place, and how the place ranks them against the pair's person."""
    lists = rota.judged.compiled.lists(index)
    where = lists.pairs.place[pair]
    holders = [lists.left.names[holder] for holder in np.flatnonzero(rota.places[index] == where)]
    fact = f"{lists.right.names[where]} is full {when} with {listed(holders)}"
    if lists.right.accepts_all[where]:
        return f"{fact}."
    exception = ", apart from those whom a rule puts there," if open_seats < len(holders) else ""
    comparison = "above" if cutoff < lists.pairs.right_rank[pair] else "at least as high as"
    return f"{fact}, whom{exception} it ranks {comparison} {lists.left.names[lists.pairs.person[pair]]}."


def _on_their_turn(rota: Rota, who: int, where: int, period_names: PeriodNames) -> str:
    """Say when a person and a place that meet at some time are together."""
    person = rota.instance.left.names[who]
    place = rota.instance.right.names[where]
    periods = (np.flatnonzero(rota.places[:, who] == where) + 1).tolist()
    only_once = ", and a rotating rota has no repeats" if rota.mode == "rotate" and not rota.repeats else ""
    if periods:
        return f"{person} has a turn at {place} {in_periods(periods, period_names)}{only_once}."
    return f"{person} had a turn at {place} in an earlier rota{only_once}."


def _rules_against_move(rota: Rota, checker: MoveChecker, index: int, who: int, where: int) -> list[Rule]:
    """The hard rules that one move would break or, if there are none, the wishes."""
    judged = rota.judged
    displaceable = judged.movable_holders(index, where) if judged.is_full(index, where) else None
    hard_rules = checker.rules_against(index, who, where, displaceable, wishes=False)
    return hard_rules or checker.rules_against(index, who, where, displaceable, wishes=True)


def _quoted(rules: Iterable[Rule], period_names: PeriodNames) -> str:
    """List some rules as alternatives, as in 'the rule "..." or the wish "..."'."""
    phrases = []
    for rule in rules:
        noun = "wish" if rule.wish else "rule"
        phrases.append(f"the {noun} {quoted_rule(rule, period_names)}")
    return listed(phrases, SHORT_LIST, "or")


def why_never_moves(rota: Rota, who: int, period_names: PeriodNames) -> str:
    """Say why a person has the same place in every period, or none at all."""
    compiled = rota.judged.compiled
    person = rota.instance.left.names[who]
    in_each_period = (matching.get(person) for matching in rota.matchings)
    visited = [place for place in dict.fromkeys(in_each_period) if place]
    if len(visited) > 1:
        return f"{person} does move, between {listed(visited)}."
    only_place = visited[0] if visited else None

    if not compiled.free[:, who].any():
        rules = dict.fromkeys(
            rule for index in range(rota.periods) for rule in compiled.cells.rules_settling(index, who)
        )
        return f"Rules settle every period: {listed(rule.describe(period_names) for rule in rules)}."
    ranks, would_take = _other_places(rota, who)
    if not (ranks < WORST).any():
        opening = f"{only_place} is the only one" if only_place else "There is none"
        label = rota.instance.right.label
        return f"{opening} of the {label} that is open to {person}, by the lists, capacities and rules."
    periods_placed = (np.flatnonzero(rota.places[:, who] != NOBODY) + 1).tolist()
    if len(periods_placed) == 1:
        return f"{person} has a place only {in_periods(periods_placed, period_names)}, so there is no move to make."

    sentences = list(_reasons_from_lists(rota, who, ranks, would_take, only_place))
    sentences += _reasons_from_rules(rota, who, ranks, period_names)
    periods_by_hand = sorted(cell.period for cell in rota.fixed if cell.person == person)
    if periods_by_hand:
        sentences.append(f"It was set by hand where {person} is {in_periods(periods_by_hand, period_names)}.")
    sentences += _reasons_from_stability(rota, who, only_place)
    return " ".join(sentences)


def _other_places(rota: Rota, who: int) -> tuple[Int64s, Bools]:
    """Where a person who never moves could go, as two arrays by period and place.

    The first has the person's rank of the place. It is WORST for their own place, and for one that is not open to
    them. The second says whether the place would take them.
    """
    compiled = rota.judged.compiled
    shape = (rota.periods, len(rota.instance.right))
    ranks = np.full(shape, WORST, np.int64)
    would_take = np.zeros(shape, bool)
    for index in np.flatnonzero(compiled.free[:, who]).tolist():
        market, held = rota.judged.market(index)
        pairs = market.pairs
        their_pairs = np.arange(pairs.offsets[who], pairs.offsets[who + 1])
        has_seats = compiled.capacities[index, pairs.place[their_pairs]] > 0
        open_pairs = their_pairs[market.allowed[their_pairs] & has_seats]
        places = pairs.place[open_pairs]
        ranks[index, places] = pairs.left_rank[open_pairs]
        would_take[index, places] = pairs.right_rank[open_pairs] < market.cutoffs(held)[places]
    only_place = rota.places[:, who].max()
    if only_place != NOBODY:
        ranks[:, only_place] = WORST
    return ranks, would_take


def _reasons_from_lists(
    rota: Rota, who: int, ranks: Int64s, would_take: Bools, only_place: str | None
) -> Iterator[str]:
    """Say what the lists make of a person's other places. `ranks` and `would_take` come from `_other_places`."""
    instance = rota.instance
    person = instance.left.names[who]
    stated_rank = rota.judged.answered_ranks[:, who].max()
    if not only_place:
        yield f"{person} never has a place."
    elif stated_rank:
        yield f"{person} stays at {only_place}, which is of rank {stated_rank} for {person}."
    else:
        yield f"{person} stays at {only_place}."

    # In a period without a place, other places are compared with the one that the person has at other times.
    # Someone who never has a place prefers any that is open.
    present_ranks = rota.ranks[:, who]
    rank_when_unplaced = present_ranks.max() or WORST - 1
    rank_to_match = np.where(present_ranks > 0, present_ranks, rank_when_unplaced)[:, None]
    as_good = ranks <= rank_to_match
    best_first = np.argsort(ranks.min(axis=0), kind="stable")

    def names_of(is_named: ArrayLike) -> str:
        return listed(instance.right.names[place] for place in best_first[np.take(is_named, best_first)])

    always_full = names_of(as_good.any(axis=0) & ~(as_good & would_take).any(axis=0))
    if always_full:
        liking = "would be as happy or happier at" if stated_rank else "could be at"
        holders = "by rule or to someone ranked at least as high" if instance.places_rank else "to others"
        yield f"{person} {liking} {always_full}, but every seat there goes {holders}."
    blocking = names_of(((ranks < rank_to_match) & would_take).any(axis=0))
    if blocking:
        yield f"{person} would rather be at {blocking}, and would be welcome there: that is a blocking pair."
    tied = names_of(((ranks == rank_to_match) & would_take).any(axis=0))
    if tied:
        gave_no_answer = rota.judged.no_answer[:, who].all()
        liking = f"gave no answer, and could be at {tied}" if gave_no_answer else f"likes {tied} just as much"
        yield f"{person} {liking}, but a move there needs others to move too."
    if not as_good.any():
        yield f"Any other place would be a step down for {person}."


def _reasons_from_rules(rota: Rota, who: int, ranks: Int64s, period_names: PeriodNames) -> Iterator[str]:
    """Name the rules and wishes that the person's moves to their other places would break."""
    if not rota.judged.compiled.constraints:
        return
    checker = MoveChecker(rota.judged)
    first_planned = len(rota.kept)
    moves = np.argwhere(ranks[first_planned:] < WORST)
    rules_by_move = [
        _rules_against_move(rota, checker, first_planned + offset, who, where)
        for offset, where in moves[:_MOST_MOVES_TRIED].tolist()
    ]
    rules = dict.fromkeys(rule for broken in rules_by_move for rule in broken)
    if rules:
        every_move_breaks_one = len(moves) <= _MOST_MOVES_TRIED and all(rules_by_move)
        which = "any single move" if every_move_breaks_one else "some moves"
        yield f"With the rest of the rota as it is, {which} would break {_quoted(rules, period_names)}."


def _reasons_from_stability(rota: Rota, who: int, only_place: str | None) -> Iterator[str]:
    """For a stable rota that was planned from scratch, say whether another stable rota could move the person."""
    if rota.mode != "stable" or rota.replanned_from or rota.fixed or any(rota.blocking_pairs):
        return
    person = rota.instance.left.names[who]
    if _is_proved_never_stable_elsewhere(rota, who):
        place = "another place" if only_place else "a place"
        yield f"No stable rota can give {person} {place}. A rotating rota may."
    elif rota.optimal:
        yield f"No stable rota that moves {person} is better than this one. A rotating rota puts variety first."
    else:
        yield f"The search found no stable way to move {person} that cuts repeats. A rotating rota puts that first."


def _is_proved_never_stable_elsewhere(rota: Rota, who: int) -> bool:
    """Whether it is proved that no stable matching of any period gives the person another place.

    The proof is by `prune`, which strikes out pairs that no stable matching can have.
    """
    compiled = rota.judged.compiled
    # Periods with the same lists, people and seats need to be pruned only once.
    distinct_markets = {}
    for index in np.flatnonzero(compiled.free[:, who]).tolist():
        market = compiled.market(index)
        distinct_markets[market.pairs, market.free.tobytes(), market.seats.tobytes()] = market
    if sum(len(market.pairs) for market in distinct_markets.values()) > _MOST_PAIRS_TO_PROVE:
        return False
    only_place = rota.places[:, who].max()
    for market in distinct_markets.values():
        is_elsewhere = (market.pairs.person == who) & (market.pairs.place != only_place)
        if (prune(market).live & is_elsewhere).any():
            return False
    return True
