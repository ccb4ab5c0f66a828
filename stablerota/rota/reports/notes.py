"""What to tell the user about a planned rota: what is proved, and what falls short.

These are the notes on a rota of two sides. The notes on a pool's rota share the sentences that are public here.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import compress, islice

import numpy as np

from stablerota.base.arrays import NOBODY, Bools
from stablerota.base.report import counted
from stablerota.rota.model.rota import Rota
from stablerota.rota.reports.findings import blocking_findings
from stablerota.rota.reports.proofs import on_proofs
from stablerota.rota.rules.phrases import quoted_rule
from stablerota.rota.rules.rule import Rule
from stablerota.rota.wording import PeriodNames, listed

# The most broken wishes that get a note each. An audit lists the rest.
_MOST_WISHES_NOTED = 10
# The most blocking pairs that get a note each. An audit lists the rest.
_MOST_BLOCKING_PAIRS_NOTED = 5


def with_notes(rota: Rota, period_names: PeriodNames = None) -> Rota:
    """The rota with its notes written afresh."""
    return replace(rota, notes=tuple(notes_on(rota, period_names)))


def notes_on(rota: Rota, period_names: PeriodNames = None) -> Iterator[str]:
    """The notes on a rota of two sides, in the order in which they are shown."""
    if rota.replanned_from:
        yield _on_replanning(rota)
    yield from on_proofs(rota)
    yield from rota.judged.compiled.warnings(period_names)
    yield from _on_wishes(rota, period_names)
    yield from _on_the_never_placed(rota)
    if not rota.last_choice:
        yield from _on_unlisted_spare_seats(rota)
    if rota.mode == "stable":
        yield from _on_blocking(rota, period_names)
    elif rota.mode == "rotate":
        yield from _on_rotating(rota, period_names)


def on_changes_made(rota: Rota) -> str:
    """Say how many changes a re-plan made, and for how many people."""
    people = {change.person for change in rota.changes}
    return f"Re-planning made {counted(len(rota.changes), 'change')}, for {counted(len(people), 'person', 'people')}."


def on_waits(rota: Rota, noun: str) -> str:
    """Say how often people go without a "place" or a "partner", whichever `noun` is."""
    waits = rota.judged.sits_out.sum(axis=0)
    how_many = f"{waits.min()} to {waits.max()}" if waits.min() < waits.max() else str(waits.max())
    return f"Each person is without a {noun} in {how_many} of the periods."


def on_repeating_pins(pins: Iterable[Rule], period_names: PeriodNames = None) -> str:
    """Name the rules that ask for repeats in a rotating rota."""
    quoted = listed(quoted_rule(rule, period_names) for rule in pins)
    return f"Rules ask for repeats, and come first: {quoted}."


def _on_replanning(rota: Rota) -> str:
    if not rota.changes:
        return "Nobody had to move."
    proof = "No re-plan makes fewer." if rota.optimal else "That is the fewest that the search found."
    return f"{on_changes_made(rota)} {proof}"


def _on_wishes(rota: Rota, period_names: PeriodNames) -> Iterator[str]:
    if rota.judged.has_wishes and not rota.wishes_broken:
        yield "Every wish is met."
    violations = rota.judged.compiled.violations(rota.places, period_names, wishes=True)
    for violation in islice(violations, _MOST_WISHES_NOTED):
        yield f"A wish is not met: {violation.message}"
    remaining = sum(1 for _ in violations)
    if remaining:
        yield f"Wishes are not met in {counted(remaining, 'more case')}. A check of the rota lists them all."


def _on_the_never_placed(rota: Rota) -> Iterator[str]:
    is_never_placed = (rota.places == NOBODY).all(axis=0) & rota.judged.sits_out.any(axis=0)
    # `places` lacks the kept placements at places that have since been removed.
    placed_when_kept = {person for period in rota.kept for person, place in period.matching.items() if place}
    people = [name for name in compress(rota.instance.left.names, is_never_placed) if name not in placed_when_kept]
    if people:
        verb = "has" if len(people) == 1 else "have"
        yield f"{listed(people)} {verb} no place in any period."


def _on_unlisted_spare_seats(rota: Rota) -> Iterator[str]:
    """Suggest the option `last_choice`, if it could give a seat to someone who waits."""
    could_be_seated = np.zeros(len(rota.instance.left), bool)
    for index in rota.judged.planned_indices:
        could_be_seated |= rota.judged.sits_out[index] & _left_out_a_spare_seat(rota, index)
    people = list(compress(rota.instance.left.names, could_be_seated))
    if people:
        yield (
            f"There are spare seats at places that {listed(people)} did not list. To offer them, treat the places "
            "that people left out as their last choice: that is an option in the form, and --last-choice."
        )


def _left_out_a_spare_seat(rota: Rota, index: int) -> Bools:
    """For each person, whether a period has a spare seat at a place that they neither listed nor refused."""
    compiled = rota.judged.compiled
    people = compiled.lists(index).left
    has_spare_seat = rota.judged.head_counts[index] < compiled.capacities[index]
    spare_and_listed = np.bincount(people.raters[has_spare_seat[people.choices]], minlength=len(people))
    refusers, refused_places = people.refused
    spare_and_refused = np.bincount(refusers[has_spare_seat[refused_places]], minlength=len(people))
    return np.asarray(~people.accepts_all & (spare_and_listed + spare_and_refused < has_spare_seat.sum()))


def _on_blocking(rota: Rota, period_names: PeriodNames) -> Iterator[str]:
    """Say why a rota of the stable mode has blocking pairs in the periods that were planned, and name the first."""
    count = sum(rota.blocking_pairs[len(rota.kept) :])
    if not count:
        return
    cause = "rules and the changes by hand" if rota.fixed else "rules"
    opening = f"The {cause} force" if "blocking_pairs" in rota.proved else f"With the {cause} kept, the search left"
    if rota.instance.places_rank:
        amount = counted(count, "blocking pair")
    else:
        amount = f"{counted(count, 'case')} in which someone would rather have an empty seat"
    yield f"{opening} {amount}, so this rota is not stable."
    findings = blocking_findings(rota, period_names).findings
    in_planned_periods = (finding for finding in findings if finding.periods[-1] > len(rota.kept))
    for finding in islice(in_planned_periods, _MOST_BLOCKING_PAIRS_NOTED):
        yield finding.message


def _on_rotating(rota: Rota, period_names: PeriodNames) -> Iterator[str]:
    """Say why a rotating rota leaves people without a place, or has repeats."""
    if rota.unplaced:
        if rota.repeat_free_periods is not None and rota.repeat_free_periods < rota.periods:
            yield f"The most periods that can be filled with no repeat at all is {rota.repeat_free_periods:,}."
        yield on_waits(rota, "place")
    if not rota.repeats:
        return
    pins = rota.judged.compiled.repeating_pins()
    if pins:
        yield on_repeating_pins(pins, period_names)
    elif "repeats" in rota.proved and not rota.kept and not rota.fixed:
        yield f"The rules force {counted(rota.repeats, 'repeat')}, and come first."
