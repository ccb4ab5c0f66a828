"""What the form for re-planning starts from, and how it catches up when someone else has changed the draft."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from models.lineage import lacks_edits_of, renames_between
from models.rotas import store as rotas
from models.rotas.inputs import carried_onto, costs_carried, lost_rules_in_words, rules_carried
from models.rotas.requests import names_of_periods
from models.tables.instances import StoredInstance
from models.tables.rotas import Plan, StoredRota
from stablerota.rota import Rules
from webui.access import instance_or_404
from webui.rotas.grid.table import current_period
from webui.rotas.planning.form import PlanForm
from webui.rotas.planning.merging import with_changes_of
from webui.rotas.planning.rule_editor import rules_in_words
from webui.service import database, service


def replan_form(rota: StoredRota, plan: Plan, stored: StoredInstance, options: Mapping[str, Any]) -> PlanForm:
    """Filled in from a plan, and then from `options`."""
    instance, schedule = service().instance(stored.id), rotas.schedule_of(rota)
    with database().read() as session:
        carried = carried_onto(session, rotas.load_plan(session, plan.id), stored.id, instance)
        sidelined = lacks_edits_of(session, stored.id, plan.instance_id)
    form = PlanForm.filled(instance, carried.options | dict(options), schedule)
    # What has begun has usually been lived, so the change starts with the period after today's.
    current = current_period(form.periods)
    form.values.setdefault("from_period", min(current.number + 1, len(form.periods)) if current else 1)
    form.notes = list(carried.losses(names_of_periods(schedule, plan.periods)))
    if sidelined:
        form.notes.append("The draft was planned with edits to the preferences that this version does not have.")
    return form


def follow_edit(form: PlanForm, before: StoredInstance, stored: StoredInstance) -> None:
    """Bring the rules of a form onto the version of the preferences that was saved while it was open."""
    with database().read() as session:
        renames = renames_between(session, before.id, stored.id)
    form.rules, lost = rules_carried(form.rules, form.instance, renames)
    form.notes += lost_rules_in_words(lost, [period.name for period in form.periods])


def caught_up(typed: PlanForm, stored: StoredInstance, rota: StoredRota, seen: Plan) -> tuple[PlanForm, StoredInstance]:
    """The form for today's draft, with all that was typed into the form for the plan `seen`."""
    draft = rotas.draft_of(rota)
    target = _preferences_of_both(stored, seen, draft)
    with database().read() as session:
        renames = renames_between(session, stored.id, target.id)
    before, form = (replan_form(rota, plan, target, {}) for plan in (seen, draft))
    own, lost = rules_carried(typed.rules, form.instance, renames)
    theirs = {"added": _only_in(form.rules, before.rules), "removed": _only_in(before.rules, form.rules)}
    removed = set(_only_in(before.rules, own).rules)
    rules = dict.fromkeys([*form.rules.rules, *_only_in(own, before.rules).rules])
    history = form.rules.history if list(own.history) == list(before.rules.history) else own.history
    form.rules = replace(own, rules=tuple(rule for rule in rules if rule not in removed), history=history)
    if (costs := costs_carried(typed.costs, form.instance, renames)[0]) != before.costs:
        form.costs = costs
    form.values |= {name: value for name, value in typed.values.items() if value != before.values.get(name)}

    form.problems = ["Someone changed the draft while you had this form open. It now has their changes and yours."]
    for verb, changed in theirs.items():
        form.problems += [f"They {verb}: {sentence}." for sentence in rules_in_words(changed, form.schedule)]
    form.notes += lost_rules_in_words(lost, names_of_periods(form.schedule, draft.periods))
    return form, target


def _preferences_of_both(stored: StoredInstance, seen: Plan, draft: Plan) -> StoredInstance:
    """The form's preferences, with any changes that the draft's have had since the plan `seen`."""
    if draft.instance_id == seen.instance_id:
        return stored
    drafts_own = instance_or_404(draft.instance_id)
    if stored.id == seen.instance_id:
        return drafts_own
    return with_changes_of(drafts_own, stored) or stored


def _only_in(rules: Rules, others: Rules) -> Rules:
    known = set(others.rules)
    return Rules([rule for rule in rules.rules if rule not in known])
