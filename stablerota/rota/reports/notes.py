"""What to tell the user about a planned rota: what is proved, and what falls short."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from stablerota.base.arrays import NOBODY
from stablerota.base.report import counted
from stablerota.rota.model.rota import Rota
from stablerota.rota.reports.findings import blocking_findings
from stablerota.rota.reports.proofs import on_proofs
from stablerota.rota.wording import PeriodNames, listed

# Broken wishes and forced blocking pairs past so many are left to an audit.
_MOST_TOLD = 10


def notes_on(rota: Rota, period_names: PeriodNames = None) -> Iterator[str]:
    if rota.replanned_from:
        yield _on_changes(rota)
    yield from on_proofs(rota)
    yield from rota.judged.compiled.warnings(period_names)
    yield from _on_wishes(rota, period_names)
    yield from _on_the_unplaced(rota)
    if rota.mode == "stable":
        yield from _on_blocking(rota, period_names)
    elif rota.mode == "rotate":
        yield from _on_rotating(rota, period_names)


def _on_changes(rota: Rota) -> str:
    if not rota.changes:
        return "Nobody had to move."
    people = counted(len({change.person for change in rota.changes}), "person", "people")
    proof = "No re-plan makes fewer." if rota.optimal else "That is the fewest that the search found."
    return f"Re-planning made {counted(len(rota.changes), 'change')}, for {people}. {proof}"


def _on_wishes(rota: Rota, names: PeriodNames) -> Iterator[str]:
    compiled = rota.judged.compiled
    if not rota.wishes_broken and any(constraint.wish for constraint in compiled.constraints):
        yield "Every wish is met."
    broken = compiled.violations(rota.places, names, wishes=True)
    yield from (f"A wish is not met: {each.message}" for each in islice(broken, _MOST_TOLD))
    if more := sum(1 for _ in broken):
        yield f"Wishes are not met in {counted(more, 'more case')}. A check of the rota lists them all."


def _on_the_unplaced(rota: Rota) -> Iterator[str]:
    people, judged = rota.instance.left, rota.judged
    never = (rota.places == NOBODY).all(axis=0) & judged.sits_out.any(axis=0)
    placed = {person for period in rota.kept for person, place in period.matching.items() if place}
    if names := [people.names[person] for person in np.flatnonzero(never) if people.names[person] not in placed]:
        yield f"{listed(names)} {'has' if len(names) == 1 else 'have'} no place in any period."
    # Those who wait, in a period with a seat to spare at a place that they left out.
    could_sit = np.zeros(len(people), bool)
    for index in range(len(rota.kept), rota.periods) if not rota.last_choice else ():
        lists, spare = judged.compiled.lists(index).left, judged.head_counts[index] < judged.compiled.capacities[index]
        listed_spare = np.bincount(lists.raters[spare[lists.choices]], minlength=len(people))
        refusers, refused = lists.refused
        # A place that they refused would not be offered either.
        listed_spare += np.bincount(refusers[spare[refused]], minlength=len(people))
        could_sit |= judged.sits_out[index] & ~lists.accepts_all & (listed_spare < spare.sum())
    if names := [people.names[person] for person in np.flatnonzero(could_sit)]:
        yield (
            f"There are spare seats at places that {listed(names)} did not list. To offer them, treat the places "
            "that people left out as their last choice: that is an option in the form, and --last-choice."
        )


def _on_blocking(rota: Rota, names: PeriodNames) -> Iterator[str]:
    if not (count := sum(rota.blocking_pairs[len(rota.kept) :])):
        return
    cause = "rules and the changes by hand" if rota.fixed else "rules"
    forced = f"The {cause} force" if "blocking_pairs" in rota.proved else f"With the {cause} kept, the search left"
    what = counted(count, "blocking pair")
    if not rota.instance.places_rank:
        what = f"{counted(count, 'case')} in which someone would rather have an empty seat"
    yield f"{forced} {what}, so this rota is not stable."
    findings = (each for each in blocking_findings(rota, names).found if each.periods[-1] > len(rota.kept))
    yield from (finding.message for finding in islice(findings, _MOST_TOLD // 2))


def _on_rotating(rota: Rota, names: PeriodNames) -> Iterator[str]:
    if rota.unplaced and rota.repeat_free_periods is not None and rota.repeat_free_periods < rota.periods:
        yield f"The most periods that can be filled with no repeat at all is {rota.repeat_free_periods:,}."
    if rota.unplaced:
        waits = rota.judged.sits_out.sum(axis=0)
        each = f"{waits.min()} to {waits.max()}" if waits.min() < waits.max() else str(waits.max())
        yield f"Each person is without a place in {each} of the periods."
    if forced := [f'"{rule.describe(names)}"' for rule in rota.judged.compiled.repeating_pins() if rota.repeats]:
        yield f"Rules ask for repeats, and come first: {listed(forced)}."
    elif rota.repeats and "repeats" in rota.proved and not rota.kept and not rota.fixed:
        yield f"The rules force {counted(rota.repeats, 'repeat')}, and come first."
