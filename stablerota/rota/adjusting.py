"""Changing cells of a rota by hand. Nobody else moves, and no list, rule or capacity stands in the way."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from stablerota.base.arrays import NOBODY
from stablerota.errors import InputError
from stablerota.rota.model.costs import CostTable, RotaCosts
from stablerota.rota.model.kept import KeptPeriod
from stablerota.rota.model.placement import Placement
from stablerota.rota.model.rota import Change, Rota
from stablerota.rota.reports.nouns import called
from stablerota.rota.wording import PeriodNames, in_periods, listed


def resolved(rota: Rota, cells: Iterable[Placement]) -> list[Placement]:
    """With names spelt as in the instance, and each cell once. Refuses an unknown name or period."""
    people, places, found = rota.instance.left, rota.instance.right, dict[tuple[int, str], Placement]()
    for cell in cells:
        rota.require_period(cell.period)
        place = None if cell.place is None else places.names[places.number(cell.place)]
        exact = Placement(cell.period, people.names[people.number(cell.person)], place)
        if found.setdefault((exact.period, exact.person), exact) != exact:
            raise InputError(f"{exact.person} is given two places in period {exact.period}.")
    return list(found.values())


def adjusted(rota: Rota, moves: Iterable[Placement], costs: RotaCosts | None = None) -> Rota:
    """The rota with just these cells changed, which are its `changes`. What planning had proved no longer holds."""
    instance, places, changes = rota.instance, rota.places.copy(), []
    instance.need_two_sides("Changing by hand")
    for move in resolved(rota, moves):
        if (before := rota.matchings[move.period - 1].get(move.person)) != move.place:
            changes.append(Change(move.period, move.person, before, move.place))
            place = NOBODY if move.place is None else instance.right.numbers[move.place]
            places[move.period - 1, instance.left.numbers[move.person]] = place
    if not changes:
        return replace(rota, changes=())
    given = Rota(instance, places, rota.rules, rota.mode, rota.seed, last_choice=rota.last_choice)
    kept = _corrected(rota, given, changes)
    new = replace(given, kept=kept, changes=tuple(changes), replanned_from=rota.replanned_from, fixed=rota.fixed)
    return replace(new, cost=CostTable(instance, costs, new.periods).total(new.matchings)) if costs else new


def in_words(rota: Rota, changes: Sequence[Change], period_names: PeriodNames = None) -> str:
    """What some changes come to, with no full stop."""
    people = [called(rota.instance.left, name) for name in dict.fromkeys(change.person for change in changes)]
    when = in_periods(sorted({change.period for change in changes}), period_names, 3)
    first, last = changes[0], changes[-1]
    if len(changes) == 1:
        where = "no place" if first.after is None else called(rota.instance.right, first.after)
        return f"Moved {people[0]} to {where} {when}"
    if len(changes) == 2 and (first.period, first.before, first.after) == (last.period, last.after, last.before):
        return f"Swapped {listed(people)} {when}"
    return f"Moved {listed(people, 3)} {when}"


def _corrected(old: Rota, new: Rota, changes: Sequence[Change]) -> tuple[KeptPeriod, ...]:
    """The kept periods. Today's lists give the figures of those who move, and the record keeps the others'."""
    kept, today = list(old.kept), replace(old, kept=())
    for index in {change.period - 1 for change in changes if change.period <= len(kept)}:
        record, before, after = kept[index], today.judged.record(index), new.judged.record(index)
        moved = {change.person: change.after for change in changes if change.period == index + 1}
        unwanted_by = [who for who in record.unwanted_by if who not in moved]
        unwanted_by += [who for who in after.unwanted_by if who in moved]
        no_answer_from = [who for who in record.no_answer_from if who not in moved]
        no_answer_from += [who for who in after.no_answer_from if who in moved]
        if len(record.unwanted_by) == record.unwanted:
            unwanted = len(unwanted_by)
        else:
            # A record that 0.2.0 made has no names.
            unwanted = max(record.unwanted + after.unwanted - before.unwanted, 0)
        patched = replace(
            record,
            matching=record.matching | moved,
            waiting=[who for who in record.waiting if who not in moved] + [w for w in after.waiting if w in moved],
            ranks={who: rank for who, rank in record.ranks.items() if who not in moved}
            | {who: after.ranks[who] for who in moved if who in after.ranks},
            places_rank=max(record.places_rank + after.places_rank - before.places_rank, 0),
            blocking={who: places for who, places in record.blocking.items() if who not in moved}
            | {who: after.blocking[who] for who in moved if who in after.blocking},
            unfilled_seats=max(record.unfilled_seats + after.unfilled_seats - before.unfilled_seats, 0),
            unwanted=unwanted,
            no_answer_from=no_answer_from,
            unwanted_by=unwanted_by,
        )
        kept[index] = after if record == before else patched
    return tuple(kept)
