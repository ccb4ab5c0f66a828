"""Changing cells of a rota by hand. Nobody else moves, and no list, rule or capacity stands in the way."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from stablerota.base.arrays import NOBODY
from stablerota.errors import InputError
from stablerota.rota.model.costs import CostTable, RotaCosts
from stablerota.rota.model.kept import KeptPeriod
from stablerota.rota.model.placement import Placement
from stablerota.rota.model.rota import Change, Rota
from stablerota.rota.reports.nouns import name_with_noun
from stablerota.rota.wording import SHORT_LIST, PeriodNames, in_periods, listed

Value = TypeVar("Value")


def resolved_cells(rota: Rota, cells: Iterable[Placement]) -> list[Placement]:
    """The cells with their names spelt as in the instance, and each cell only once.

    It refuses an unknown name or period, and two places for one cell.
    """
    people = rota.instance.left
    places = rota.instance.right
    by_cell: dict[tuple[int, str], Placement] = {}
    for cell in cells:
        rota.require_period(cell.period)
        place = None if cell.place is None else places.names[places.number(cell.place)]
        person = people.names[people.number(cell.person)]
        placement = Placement(cell.period, person, place)
        if by_cell.setdefault((cell.period, person), placement) != placement:
            raise InputError(f"{person} is given two places in period {cell.period}.")
    return list(by_cell.values())


def adjusted(rota: Rota, moves: Iterable[Placement], costs: RotaCosts | None = None) -> Rota:
    """The rota with just these cells changed, which become its `changes`. It drops what planning had proved."""
    instance = rota.instance
    instance.need_two_sides("Changing by hand")
    places = rota.places.copy()
    changes = []
    for move in resolved_cells(rota, moves):
        index = move.period - 1
        before = rota.matchings[index].get(move.person)
        if before != move.place:
            changes.append(Change(move.period, move.person, before, move.place))
            place = NOBODY if move.place is None else instance.right.numbers[move.place]
            places[index, instance.left.numbers[move.person]] = place
    if not changes:
        return replace(rota, changes=())
    without_records = Rota(instance, places, rota.rules, mode=rota.mode, seed=rota.seed, last_choice=rota.last_choice)
    new = replace(
        without_records,
        kept=_corrected_records(rota, without_records, changes),
        changes=tuple(changes),
        replanned_from=rota.replanned_from,
        fixed=rota.fixed,
    )
    if not costs:
        return new
    return replace(new, cost=CostTable(instance, costs, new.periods).total(new.matchings))


def describe_changes(rota: Rota, changes: Sequence[Change], period_names: PeriodNames = None) -> str:
    """Sum up some changes in a sentence with no full stop, such as "Swapped Ann and Bo in March"."""
    names = dict.fromkeys(change.person for change in changes)
    people = [name_with_noun(rota.instance.left, name) for name in names]
    periods = sorted({change.period for change in changes})
    when = in_periods(periods, period_names, SHORT_LIST)
    if len(changes) == 1:
        place = changes[0].after
        where = "no place" if place is None else name_with_noun(rota.instance.right, place)
        return f"Moved {people[0]} to {where} {when}"
    if len(changes) == 2 and _is_swap(*changes):
        return f"Swapped {listed(people)} {when}"
    return f"Moved {listed(people, SHORT_LIST)} {when}"


def _is_swap(one: Change, other: Change) -> bool:
    return one.period == other.period and one.before == other.after and one.after == other.before


def _corrected_records(old: Rota, new: Rota, changes: Sequence[Change]) -> tuple[KeptPeriod, ...]:
    """The old rota's kept periods, with the changes made to them. `new` has the changed places and keeps no period."""
    records = list(old.kept)
    old_by_todays_lists = replace(old, kept=())
    for index, record in enumerate(old.kept):
        moved = {change.person: change.after for change in changes if change.period == index + 1}
        if moved:
            before = old_by_todays_lists.judged.record(index)
            after = new.judged.record(index)
            # If today's lists would give the record that was kept, they can be trusted with the whole period.
            records[index] = after if record == before else _patched(record, moved, before, after)
    return tuple(records)


def _patched(record: KeptPeriod, moved: Mapping[str, str | None], before: KeptPeriod, after: KeptPeriod) -> KeptPeriod:
    """A record in which today's lists judge the people who `moved`, and the others keep their figures.

    `before` and `after` are the period as today's lists judge it, without and with the moves.
    """
    unwanted_by = _patched_names(record.unwanted_by, after.unwanted_by, moved)
    if len(record.unwanted_by) == record.unwanted:
        unwanted = len(unwanted_by)
    else:
        # A record that 0.2.0 made has the number of unwanted placements, but not the names.
        unwanted = max(record.unwanted + after.unwanted - before.unwanted, 0)
    return replace(
        record,
        matching={**record.matching, **moved},
        waiting=_patched_names(record.waiting, after.waiting, moved),
        ranks=_patched_values(record.ranks, after.ranks, moved),
        places_rank=max(record.places_rank + after.places_rank - before.places_rank, 0),
        blocking=_patched_values(record.blocking, after.blocking, moved),
        unfilled_seats=max(record.unfilled_seats + after.unfilled_seats - before.unfilled_seats, 0),
        unwanted=unwanted,
        no_answer_from=_patched_names(record.no_answer_from, after.no_answer_from, moved),
        unwanted_by=unwanted_by,
    )


def _patched_names(recorded: Sequence[str], today: Sequence[str], moved: Container[str]) -> list[str]:
    """A list of people that follows `today` for those who moved, and the record for everyone else."""
    unmoved = [person for person in recorded if person not in moved]
    return unmoved + [person for person in today if person in moved]


def _patched_values(
    recorded: Mapping[str, Value], today: Mapping[str, Value], moved: Mapping[str, object]
) -> dict[str, Value]:
    """Values by person that follow `today` for those who moved, and the record for everyone else."""
    unmoved = {person: value for person, value in recorded.items() if person not in moved}
    return unmoved | {person: today[person] for person in moved if person in today}
