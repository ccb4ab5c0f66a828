"""The inputs that a plan was made with, and how they are carried over to another version of the preferences.

A *loaded* plan is one from `load_plan`, which has its inputs and its result.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from sqlalchemy.orm import Session

from models.instances.lineage import renames_between
from models.instances.plan_defaults import default_rules, get_defaults
from models.rotas.store import get_rota
from models.rotas.versions import lacks_late_answers
from models.tables.rotas import Plan
from stablerota.base.report import first_few_quoted
from stablerota.jobs.rota import SearchOptions
from stablerota.preferences.instance import Instance
from stablerota.preferences.renames import Renames
from stablerota.preferences.side import Side
from stablerota.rota import Change, Rule, Rules
from stablerota.rota.model.placement import Placement
from stablerota.rota.named import LooseRenames, spellings
from stablerota.rota.rules.rule import LostRule
from stablerota.rota.wording import PeriodNames, listed

# A note on what was left out or changed lists at most this many items.
MAX_ITEMS_IN_NOTE = 20

# A plan's inputs are the options below, and these further keys:
# - "counted": the matchings of the rotas that "history" names, in the order of their ids;
# - "counted_periods": how many of those matchings came from each rota;
# - "edits": the cells that were set by hand;
# - "identities": the names that people's calendar events go by, as in a Timetable.
DEFAULT_INPUTS: dict[str, Any] = SearchOptions().model_dump() | {"rules": {}, "costs": None, "history": []}


def rules_of(inputs: Mapping[str, Any]) -> Rules:
    """Return a plan's rules, with the matchings of the earlier rotas added to their history."""
    rules = Rules.from_dict(inputs["rules"])
    return Rules(rules.rules, (*rules.history, *inputs["counted"]))


def edits_of(inputs: Mapping[str, Any]) -> list[Change]:
    """Return the cells that were set by hand, each with the place that the planner had given it."""
    return [Change(edit["period"], edit["person"], edit["was"], edit["place"]) for edit in inputs.get("edits", ())]


def stored_edits(edits: Iterable[Change]) -> list[dict[str, Any]]:
    """Return edits in the form that a plan's inputs hold. This is the reverse of `edits_of`."""
    return [{"person": edit.person, "period": edit.period, "place": edit.after, "was": edit.before} for edit in edits]


def fixed_cells(edits: Iterable[Change]) -> tuple[Placement, ...]:
    return tuple(Placement(edit.period, edit.person, edit.after) for edit in edits)


@dataclass(frozen=True)
class CarriedInputs:
    """A plan's options for planning again, in today's names, and what was lost because it names someone who left."""

    options: dict[str, Any]
    edits: list[Change]
    lost_rules: Sequence[LostRule]
    lost_costs: Sequence[Sequence[Any]]
    lost_edits: Sequence[Change]
    # The absences that were added to the rules, and those that were removed, because answers to a poll have changed.
    added_absences: Sequence[Rule] = ()
    removed_absences: Sequence[Rule] = ()
    # Whether the poll has still later answers, which these preferences do not have.
    lacks_answers: bool = False

    def notes(self, period_names: PeriodNames, own_rules: Rules | None = None) -> Iterator[str]:
        """Yield a note for the user on each thing that was lost or changed.

        `own_rules` are the rules that a job gives in place of the carried ones, if it gives any.
        """
        if self.lacks_answers:
            yield "The poll has been closed again since these preferences were made. Its late answers are not used."
        yield from lost_rules_in_words(self.lost_rules, period_names)
        costs = [f"{person} at {place}" for person, place, *_ in self.lost_costs]
        edits = [f"{edit.person} at {edit.after or 'no place'}" for edit in self.lost_edits]
        for what, pairs in (("costs", costs), ("changes by hand", edits)):
            if pairs:
                examples = first_few_quoted(pairs, MAX_ITEMS_IN_NOTE)
                yield f"These {what} are left out, as they name someone who has gone: {examples}."
        yield from self._notes_on_absences(period_names, own_rules)

    def _notes_on_absences(self, period_names: PeriodNames, own_rules: Rules | None) -> Iterator[str]:
        """Say which of the poll's changed absences the rules follow, and which they do not."""
        in_force = set(self.added_absences if own_rules is None else own_rules.rules)
        rules_by_outcome = {
            "Added, as": [rule for rule in self.added_absences if rule in in_force],
            "Removed, as": [rule for rule in self.removed_absences if rule not in in_force],
            "Not among the rules, although": [rule for rule in self.added_absences if rule not in in_force],
            "Still among the rules, although": [rule for rule in self.removed_absences if rule in in_force],
        }
        for outcome, rules in rules_by_outcome.items():
            if rules:
                sentences = (rule.describe(period_names) for rule in rules)
                yield f"{outcome} answers to the poll have changed: {listed(sentences, MAX_ITEMS_IN_NOTE)}."


def lost_rules_in_words(losses: Iterable[LostRule], period_names: PeriodNames) -> list[str]:
    return [loss.describe(period_names) for loss in losses]


def carried_with_poll_answers(session: Session, plan: Plan, instance_id: int, instance: Instance) -> CarriedInputs:
    """Carry a loaded plan's options over to a stored instance.

    This does what `carried_over` does. If the preferences came from a poll that has been closed again, it also brings
    the absences among the rules up to date.
    """
    renames = renames_between(session, plan.instance_id, instance_id)
    # Only a poll of the rota's owner counts. The planners may not learn even that somebody else's was closed again.
    owner_id = get_rota(session, plan.rota_id).owner_id
    lacks_answers = lacks_late_answers(session, instance_id, owner_id)
    carried = replace(carried_over(plan, instance, renames), lacks_answers=lacks_answers)

    old_defaults = get_defaults(session, plan.instance_id)
    new_defaults = get_defaults(session, instance_id)
    if new_defaults is None or new_defaults is old_defaults:
        return carried
    old_absences = set()
    if old_defaults:
        old_absences = {(renames.person(name), period) for name, period in old_defaults.absences}
    new_absences = Rules.from_dict(default_rules(new_defaults, instance, plan.periods)).rules

    rules = Rules.from_dict(carried.options["rules"])
    added = [
        rule for rule in new_absences if (rule.person, rule.period) not in old_absences and rule not in rules.rules
    ]
    withdrawn = {Rule("away", name, period=period) for name, period in old_absences} - set(new_absences)
    removed = [rule for rule in rules.rules if rule in withdrawn]
    kept = [rule for rule in rules.rules if rule not in withdrawn]
    options = carried.options | {"rules": replace(rules, rules=(*kept, *added)).to_dict()}
    return replace(carried, options=options, added_absences=added, removed_absences=removed)


def carried_over(plan: Plan, instance: Instance, renames: Renames) -> CarriedInputs:
    """Carry a loaded plan's options over to an instance. `renames` leads from the plan's instance to this one."""
    options = {name: plan.inputs.get(name, default) for name, default in DEFAULT_INPUTS.items()}
    options |= {"periods": plan.periods, "mode": plan.mode}
    rules, lost_rules = rules_carried(Rules.from_dict(options["rules"]), instance, renames)
    costs, lost_costs = costs_carried(options["costs"] or (), instance, renames)
    edits, lost_edits = _edits_carried(edits_of(plan.inputs), instance, renames)
    options |= {"rules": rules.to_dict(), "costs": costs or None}
    return CarriedInputs(
        options=options, edits=edits, lost_rules=lost_rules, lost_costs=lost_costs, lost_edits=lost_edits
    )


def _edits_carried(edits: Iterable[Change], instance: Instance, renames: Renames) -> tuple[list[Change], list[Change]]:
    """Rename the edits. Return those that still apply, and those whose person or new place has gone."""

    def renamed_place(place: str | None) -> str | None:
        return _spelt(instance.right, renames.place(place)) if place else place

    kept = []
    lost = []
    for edit in edits:
        person = _spelt(instance.left, renames.person(edit.person))
        renamed = Change(edit.period, person, renamed_place(edit.before), renamed_place(edit.after))
        if _knows(instance, person, renamed.after):
            kept.append(renamed)
        else:
            lost.append(renamed)
    return kept, lost


def rules_carried(rules: Rules, instance: Instance, renames: Renames) -> tuple[Rules, list[LostRule]]:
    """Rename the rules. Return those that still apply, and what was lost of the others, in whole or in part."""
    return rules.renamed(LooseRenames(renames, instance)).without_leavers(instance)


def costs_carried(costs: Iterable[Sequence[Any]], instance: Instance, renames: Renames) -> tuple[list[Any], list[Any]]:
    """Rename rows of costs. Return those that still apply, and those whose person or place has gone."""
    renames = LooseRenames(renames, instance)
    kept = []
    lost = []
    for old_person, old_place, *cost_and_period in costs:
        person = renames.person(old_person)
        place = renames.place(old_place)
        row = [person, place, *cost_and_period]
        if _knows(instance, person, place):
            kept.append(row)
        else:
            lost.append(row)
    return kept, lost


def identities_carried(plan: Plan, instance: Instance, renames: Renames) -> dict[str, str]:
    """Map each person's present name to the name that their calendar events go by, where the two differ."""
    old_identities = plan.inputs.get("identities", {})
    planned_people = [person for matching in plan.result["matchings"] for person in matching]
    people = dict.fromkeys([*old_identities, *planned_people])
    identities = {renames.person(person): old_identities.get(person, person) for person in people}
    taken = set(identities.values())
    # A newcomer may have the name that someone else used to have, and must not take over that person's events.
    for name in instance.left.names:
        if name not in identities and name in taken:
            candidates = (f"{name} ({number})" for number in count(2))
            identities[name] = next(candidate for candidate in candidates if candidate not in taken)
    return {name: identity for name, identity in identities.items() if name != identity}


def _spelt(side: Side, name: str) -> str:
    """Return a name as the side spells it, or unchanged if the side has no such member."""
    return spellings(side, [name]).get(name, name)


def _knows(instance: Instance, person: str, place: str | None) -> bool:
    """Return whether the instance has the person, and the place if one is given."""
    if instance.left.index.find(person) is None:
        return False
    return place is None or instance.right.index.find(place) is not None
