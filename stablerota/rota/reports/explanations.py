"""Answers to "why?" about two sides. Each says only what the lists, the rules and the rota show to be true."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from stablerota.base.arrays import NOBODY, Bools, Int64s
from stablerota.preferences.instance import NamedMatching
from stablerota.rota.model.rota import Rota
from stablerota.rota.period import WORST
from stablerota.rota.reports.moves import MoveChecker
from stablerota.rota.rules.rule import Rule
from stablerota.rota.solvers.stable.pruning import prune
from stablerota.rota.wording import PeriodNames, in_periods, listed

# Past so many pairs, over all periods that differ, an answer does not try to prove that no stable rota moves someone.
_MOST_PAIRS_TO_PROVE = 2_000_000
# An answer tries so many moves of one person against the rules.
_MOST_MOVES_TRIED = 200


def why_not_at(rota: Rota, who: int, where: int, period: int, period_names: PeriodNames) -> str:
    person, place = rota.instance.left.names[who], rota.instance.right.names[where]
    compiled, index, when = rota.judged.compiled, period - 1, in_periods([period], period_names)
    if rota.places[index, who] == where:
        return f"{person} is at {place} {when}."
    if cell := next((each for each in rota.fixed if (each.period, each.person) == (period, person)), None):
        return f"{person} was {f'put at {cell.place}' if cell.place else 'left without a place'} by hand {when}."
    if period <= len(rota.kept):
        return _on_record(rota.kept[index].matching, person, when)
    if rule := next(compiled.cells.excluding(index, who, where), None):
        return f"A rule says that {rule.describe(period_names)}."
    lists = compiled.lists(index)
    if lists.left.refuses(who, where):
        return f"{person} said that they cannot take {place}."
    pair = int(lists.pairs.find([who], [where])[0])
    if pair == NOBODY:
        left, then = lists.left, "" if lists is rota.instance else f" {when}"
        wants = left.accepts_all[who] or where in left.choices[left.offsets[who] : left.offsets[who + 1]]
        missing, owner = (person, place) if wants else (place, person)
        return f"{missing} is not on the list of {owner}{then}."
    if not compiled.capacities[index, where]:
        return f"{place} has no seats {when}."
    return " ".join(_reasons(rota, pair, period, period_names))


def _on_record(matching: NamedMatching, person: str, when: str) -> str:
    """Today's lists do not explain a kept period."""
    if person not in matching:
        return f"{person} had not joined yet {when}."
    where = f"was at {matching[person]}" if matching[person] else "had no place"
    return f"{person} {where} {when}. That period was kept as it was."


def _reasons(rota: Rota, pair: int, period: int, names: PeriodNames) -> Iterator[str]:
    judged, index, when = rota.judged, period - 1, in_periods([period], names)
    lists = judged.compiled.lists(index)
    who, where = int(lists.pairs.person[pair]), int(lists.pairs.place[pair])
    person, place = lists.left.names[who], lists.right.names[where]
    actual, own, rank = rota.matchings[index][person], rota.ranks[index, who], lists.pairs.left_rank[pair]
    market, held = judged.market(index)
    cutoff, standing = market.cutoffs(held)[where], lists.pairs.right_rank[pair]
    met, obstacles = judged.met([who], [where])[0], _obstacles(rota, MoveChecker(judged), index, who, where)

    if own and judged.no_answer[index, who]:
        yield f"{person} is at {actual} {when}, and gave no answer, so no place counts as better than another."
    elif 0 < own < rank:
        yield f"{person} is at {actual} {when}, and prefers it: rank {own}, against rank {rank} for {place}."
    elif own == rank:
        yield f"{person} is at {actual} {when}, and likes it just as much as {place}."
    if not market.seats[where]:
        yield f"Rules give every seat at {place} to others {when}."
    elif cutoff <= standing:
        holders = [lists.left.names[other] for other in np.flatnonzero(rota.places[index] == where)]
        how = "above" if cutoff < standing else "at least as high as"
        but = ", apart from those whom a rule puts there," if market.seats[where] < len(holders) else ""
        ranking = "" if lists.right.accepts_all[where] else f", whom{but} it ranks {how} {person}"
        yield f"{place} is full {when} with {listed(holders)}{ranking}."
        if judged.no_answer[index, who] and not own:
            yield f"{person} gave no answer, and so takes only spare seats."
    elif not 0 < own <= rank:
        has_room = "has an empty seat" if cutoff == WORST else f"prefers {person} to someone it has"
        yield f"{person} would rather be at {place} {when}, and {place} {has_room}: they are a blocking pair."
        if rota.mode == "rotate" and not met and not obstacles and not rota.fixed:
            repeats = "few repeats" if rota.repeats else "no repeat"
            yield f"Stability gave way here, to fill the most seats with {repeats} and to share any waiting fairly."
    if obstacles:
        yield f"With the rest of the rota as it is, that move would break {_quoted(obstacles, names)}."

    turns = (np.flatnonzero(rota.places[:, who] == where) + 1).tolist()
    no_repeat = ", and a rotating rota has no repeats" if rota.mode == "rotate" and not rota.repeats else ""
    if turns:
        yield f"{person} has a turn at {place} {in_periods(turns, names)}{no_repeat}."
    elif met:
        yield f"{person} had a turn at {place} in an earlier rota{no_repeat}."
    if by_hand := [cell.person for cell in rota.fixed if (cell.period, cell.place) == (period, place)]:
        yield f"{listed(by_hand)} {'was' if len(by_hand) == 1 else 'were'} put at {place} by hand."
    if rota.replanned_from:
        yield "The rota was re-planned to move as few people as it could."


def _obstacles(rota: Rota, moves: MoveChecker, index: int, person: int, place: int) -> list[Rule]:
    """The hard rules that one move would break, or else the wishes."""
    compiled, holders = rota.judged.compiled, None
    if rota.judged.head_counts[index, place] >= compiled.capacities[index, place]:
        holders = np.flatnonzero((rota.places[index] == place) & compiled.free[index])
    hard = moves.against(index, person, place, holders, wishes=False)
    return hard or moves.against(index, person, place, holders, wishes=True)


def _quoted(rules: Iterable[Rule], names: PeriodNames) -> str:
    return listed((f'the {"wish" if rule.wish else "rule"} "{rule.describe(names)}"' for rule in rules), 3, "or")


def why_never_moves(rota: Rota, who: int, period_names: PeriodNames) -> str:
    instance, compiled = rota.instance, rota.judged.compiled
    person = instance.left.names[who]
    visited = [place for place in dict.fromkeys(matching.get(person) for matching in rota.matchings) if place]
    if len(visited) > 1:
        return f"{person} does move, between {listed(visited)}."
    if not compiled.free[:, who].any():
        rules = dict.fromkeys(rule for index in range(rota.periods) for rule in compiled.cells.settling(index, who))
        return f"Rules settle every period: {listed(rule.describe(period_names) for rule in rules)}."
    ranks, welcome = _options(rota, who)
    if not (ranks < WORST).any():
        which = f"{visited[0]} is the only one" if visited else "There is none"
        return f"{which} of the {instance.right.label} that is open to {person}, by the lists, capacities and rules."
    stays = (np.flatnonzero(rota.places[:, who] != NOBODY) + 1).tolist()
    if len(stays) == 1:
        return f"{person} has a place only {in_periods(stays, period_names)}, so there is no move to make."
    home = visited[0] if visited else None
    sentences = [*_by_the_lists(rota, who, ranks, welcome, home), *_by_the_rules(rota, who, ranks, period_names)]
    if by_hand := [cell.period for cell in rota.fixed if cell.person == person]:
        sentences.append(f"It was set by hand where {person} is {in_periods(sorted(by_hand), period_names)}.")
    return " ".join([*sentences, *_by_stability(rota, who, home)])


def _options(rota: Rota, who: int) -> tuple[Int64s, Bools]:
    """By period and other place: its rank, or WORST where it is not open; and whether it would take the person."""
    compiled, shape = rota.judged.compiled, (rota.periods, len(rota.instance.right))
    ranks, welcome = np.full(shape, WORST, np.int64), np.zeros(shape, bool)
    for index in np.flatnonzero(compiled.free[:, who]).tolist():
        market, held = rota.judged.market(index)
        pairs = np.arange(*market.pairs.offsets[who : who + 2])
        pairs = pairs[market.allowed[pairs] & (compiled.capacities[index, market.pairs.place[pairs]] > 0)]
        places = market.pairs.place[pairs]
        ranks[index, places] = market.pairs.left_rank[pairs]
        welcome[index, places] = market.pairs.right_rank[pairs] < market.cutoffs(held)[places]
    if (home := rota.places[:, who].max()) != NOBODY:
        ranks[:, home] = WORST
    return ranks, welcome


def _by_the_lists(rota: Rota, who: int, ranks: Int64s, welcome: Bools, home: str | None) -> Iterator[str]:
    instance, own = rota.instance, rota.ranks[:, who]
    person, worst = instance.left.names[who], own.max()
    stated = rota.judged.answered_ranks[:, who].max()
    liked = f", which is of rank {stated} for {person}" if stated else ""
    yield f"{person} stays at {home}{liked}." if home else f"{person} never has a place."
    own = np.where(own > 0, own, worst or WORST - 1)[:, None]

    def named(places: ArrayLike) -> str:
        best_first = np.argsort(ranks.min(axis=0), kind="stable")
        return listed(instance.right.names[place] for place in best_first[np.take(places, best_first)])

    wanted, gave_no_answer = ranks <= own, rota.judged.no_answer[:, who].all()
    if full := named(wanted.any(axis=0) & ~(wanted & welcome).any(axis=0)):
        liking = f"{person} would be as happy or happier at" if stated else f"{person} could be at"
        holder = "by rule or to someone ranked at least as high" if instance.places_rank else "to others"
        yield f"{liking} {full}, but every seat there goes {holder}."
    if missed := named(((ranks < own) & welcome).any(axis=0)):
        yield f"{person} would rather be at {missed}, and would be welcome there: that is a blocking pair."
    if equal := named(((ranks == own) & welcome).any(axis=0)):
        liking = f"gave no answer, and could be at {equal}" if gave_no_answer else f"likes {equal} just as much"
        yield f"{person} {liking}, but a move there needs others to move too."
    if not wanted.any():
        yield f"Any other place would be a step down for {person}."


def _by_the_rules(rota: Rota, who: int, ranks: Int64s, names: PeriodNames) -> Iterator[str]:
    moves, options = MoveChecker(rota.judged), np.argwhere(ranks[len(rota.kept) :] < WORST)
    tried = options[:_MOST_MOVES_TRIED].tolist() if rota.judged.compiled.constraints else []
    obstacles = [_obstacles(rota, moves, len(rota.kept) + index, who, place) for index, place in tried]
    if rules := dict.fromkeys(rule for each in obstacles for rule in each):
        which = "any single move" if len(tried) == len(options) and all(obstacles) else "some moves"
        yield f"With the rest of the rota as it is, {which} would break {_quoted(rules, names)}."


def _by_stability(rota: Rota, who: int, home: str | None) -> Iterator[str]:
    if rota.mode != "stable" or rota.replanned_from or rota.fixed or any(rota.blocking_pairs):
        return
    person = rota.instance.left.names[who]
    if _never_stably_elsewhere(rota, who):
        yield f"No stable rota can give {person} {'another' if home else 'a'} place. A rotating rota may."
    elif rota.optimal:
        yield f"No stable rota that moves {person} is better than this one. A rotating rota puts variety first."
    else:
        yield f"The search found no stable way to move {person} that cuts repeats. A rotating rota puts that first."


def _never_stably_elsewhere(rota: Rota, who: int) -> bool:
    """True only if that is proved."""
    compiled, home = rota.judged.compiled, rota.places[:, who].max()
    markets = {}
    for index in np.flatnonzero(compiled.free[:, who]).tolist():
        market = compiled.period(index)
        markets[market.pairs, market.free.tobytes(), market.seats.tobytes()] = market
    if sum(len(market.pairs) for market in markets.values()) > _MOST_PAIRS_TO_PROVE:
        return False
    return not any(
        (prune(market).live & (market.pairs.person == who) & (market.pairs.place != home)).any()
        for market in markets.values()
    )
