"""What a plan was planned with, and how that follows the rota onto another version of its preferences."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from sqlalchemy.orm import Session

from models.lineage import renames_between
from models.plan_defaults import default_rules, get_defaults
from models.rotas.store import get_rota
from models.rotas.versions import lacks_late_answers
from models.tables.rotas import Plan
from stablerota.base.report import some
from stablerota.jobs.rota import SearchOptions
from stablerota.preferences.instance import Instance
from stablerota.preferences.renames import Renames
from stablerota.preferences.side import Side
from stablerota.rota import Change, Rule, Rules
from stablerota.rota.model.placement import Placement
from stablerota.rota.named import LooseRenames, spellings
from stablerota.rota.rules.rule import Loss
from stablerota.rota.wording import PeriodNames, listed

# A plan's inputs are these options; "counted", the matchings of the rotas that "history" names, in the order of their
# ids, and "counted_periods", how many each of them has; "edits", the cells set by hand; and
# "identities", as in a Timetable.
DEFAULT_INPUTS: dict[str, Any] = SearchOptions().model_dump() | {"rules": {}, "costs": None, "history": []}


def rules_of(inputs: Mapping[str, Any]) -> Rules:
    """The rules with all their history."""
    rules = Rules.from_dict(inputs["rules"])
    return Rules(rules.rules, (*rules.history, *inputs["counted"]))


def edits_of(inputs: Mapping[str, Any]) -> list[Change]:
    """The cells that were set by hand, each with the place that the planner had given it."""
    return [Change(edit["period"], edit["person"], edit["was"], edit["place"]) for edit in inputs.get("edits", ())]


def stored_edits(edits: Iterable[Change]) -> list[dict[str, Any]]:
    return [{"person": edit.person, "period": edit.period, "place": edit.after, "was": edit.before} for edit in edits]


def fixed_cells(edits: Iterable[Change]) -> tuple[Placement, ...]:
    return tuple(Placement(edit.period, edit.person, edit.after) for edit in edits)


@dataclass(frozen=True)
class Carried:
    """A plan's options for planning again, in today's names, and what had to go because it names someone who has."""

    options: dict[str, Any]
    edits: list[Change]
    lost_rules: Sequence[Loss]
    lost_costs: Sequence[Sequence[Any]]
    lost_edits: Sequence[Change]
    # The absences that were added to the rules, and taken out, because answers to a poll have changed.
    late_answers: tuple[Sequence[Rule], Sequence[Rule]] = ((), ())
    # Whether the poll has still later answers, which these preferences do not have.
    lacks_answers: bool = False

    def losses(self, period_names: PeriodNames, own_rules: Rules | None = None) -> Iterator[str]:
        """`own_rules` are those that a job gives in place of the carried ones."""
        if self.lacks_answers:
            yield "The poll has been closed again since these preferences were made. Its late answers are not used."
        yield from lost_rules_in_words(self.lost_rules, period_names)
        costs = [f"{person} at {place}" for person, place, *_ in self.lost_costs]
        edits = [f"{edit.person} at {edit.after or 'no place'}" for edit in self.lost_edits]
        for what, pairs in (("costs", costs), ("changes by hand", edits)):
            if pairs:
                yield f"These {what} are left out, as they name someone who has gone: {some(pairs, 20)}."
        added, removed = self.late_answers
        in_force = set(added if own_rules is None else own_rules.rules)
        outcomes = {
            "Added, as": [rule for rule in added if rule in in_force],
            "Removed, as": [rule for rule in removed if rule not in in_force],
            "Not among the rules, although": [rule for rule in added if rule not in in_force],
            "Still among the rules, although": [rule for rule in removed if rule in in_force],
        }
        for outcome, rules in outcomes.items():
            if rules:
                sentences = (rule.describe(period_names) for rule in rules)
                yield f"{outcome} answers to the poll have changed: {listed(sentences, 20)}."


def lost_rules_in_words(losses: Iterable[Loss], period_names: PeriodNames) -> list[str]:
    return [loss.describe(period_names) for loss in losses]


def carried_onto(session: Session, plan: Plan, instance_id: int, instance: Instance) -> Carried:
    """`carried_over`, with the absences that have changed since if the poll behind the preferences was reopened."""
    renames = renames_between(session, plan.instance_id, instance_id)
    # Of somebody else's poll, the rota's planners may not learn even that it was closed again.
    lacks_answers = lacks_late_answers(session, instance_id, get_rota(session, plan.rota_id).owner_id)
    carried = replace(carried_over(plan, instance, renames), lacks_answers=lacks_answers)
    old, new = get_defaults(session, plan.instance_id), get_defaults(session, instance_id)
    if new is None or new is old:
        return carried
    before = {(renames.person(name), period) for name, period in (old.absences if old else ())}
    now = Rules.from_dict(default_rules(new, instance, plan.periods)).rules
    rules = Rules.from_dict(carried.options["rules"])
    added = [rule for rule in now if (rule.person, rule.period) not in before and rule not in rules.rules]
    withdrawn = {Rule("away", name, period=period) for name, period in before} - set(now)
    removed = [rule for rule in rules.rules if rule in withdrawn]
    rules = replace(rules, rules=(*(rule for rule in rules.rules if rule not in withdrawn), *added))
    return replace(carried, options=carried.options | {"rules": rules.to_dict()}, late_answers=(added, removed))


def carried_over(plan: Plan, instance: Instance, renames: Renames) -> Carried:
    """The plan must be loaded. `renames` leads from its instance to this one."""
    options = {name: plan.inputs.get(name, default) for name, default in DEFAULT_INPUTS.items()}
    options |= {"periods": plan.periods, "mode": plan.mode}
    rules, lost_rules = rules_carried(Rules.from_dict(options["rules"]), instance, renames)
    costs, lost_costs = costs_carried(options["costs"] or (), instance, renames)
    edits, lost_edits = list[Change](), list[Change]()
    for edit in edits_of(plan.inputs):
        person = _spelt(instance.left, renames.person(edit.person))
        before, after = (place and _spelt(instance.right, renames.place(place)) for place in (edit.before, edit.after))
        (edits if _knows(instance, person, after) else lost_edits).append(Change(edit.period, person, before, after))
    options |= {"rules": rules.to_dict(), "costs": costs or None}
    return Carried(options, edits, lost_rules, lost_costs, lost_edits)


def rules_carried(rules: Rules, instance: Instance, renames: Renames) -> tuple[Rules, list[Loss]]:
    """Those that still apply, and those that do not or only in part."""
    return rules.renamed(LooseRenames(renames, instance)).without_leavers(instance)


def costs_carried(costs: Iterable[Sequence[Any]], instance: Instance, renames: Renames) -> tuple[list[Any], list[Any]]:
    """Those that still apply, and those that do not."""
    kept, lost, renames = list[Any](), list[Any](), LooseRenames(renames, instance)
    for person, place, *rest in costs:
        row = [renames.person(person), renames.place(place), *rest]
        (kept if _knows(instance, *row[:2]) else lost).append(row)
    return kept, lost


def identities_carried(plan: Plan, instance: Instance, renames: Renames) -> dict[str, str]:
    """For each person whose calendar events go by another name than their own: that name."""
    before = plan.inputs.get("identities", {})
    people = dict.fromkeys([*before, *(person for matching in plan.result["matchings"] for person in matching)])
    identities = {renames.person(person): before.get(person, person) for person in people}
    taken = set(identities.values())
    # A newcomer may have the name that someone else used to have.
    for name in instance.left.names:
        if name not in identities and name in taken:
            identities[name] = next(free for number in count(2) if (free := f"{name} ({number})") not in taken)
    return {name: identity for name, identity in identities.items() if name != identity}


def _spelt(side: Side, name: str) -> str:
    return spellings(side, [name]).get(name, name)


def _knows(instance: Instance, person: str | None, place: str | None) -> bool:
    sides = (instance.left, person), (instance.right, place)
    return all(name is None or side.index.find(name) is not None for side, name in sides)
