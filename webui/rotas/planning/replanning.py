"""What the form for re-planning starts from, and how it catches up when someone else has changed the draft."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from models.instances.lineage import lacks_edits_of, renames_between
from models.rotas import store as rotas
from models.rotas.inputs import carried_with_poll_answers, costs_carried, lost_rules_in_words, rules_carried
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
    """Fill in the form from a plan, on the preferences `stored`. Any `options` override those of the plan."""
    instance = service().instance(stored.id)
    schedule = rotas.schedule_of_rota(rota)
    with database().read() as session:
        carried = carried_with_poll_answers(session, rotas.load_plan(session, plan.id), stored.id, instance)
        lacks_edits = lacks_edits_of(session, stored.id, plan.instance_id)
    form = PlanForm.filled(instance, carried.options | dict(options), schedule)
    # A period that has begun should usually stay as it is, so by default the re-plan starts with the next one.
    current = current_period(form.periods)
    from_period = min(current.number + 1, len(form.periods)) if current else 1
    form.values.setdefault("from_period", from_period)
    form.notes = list(carried.notes(names_of_periods(schedule, plan.periods)))
    if lacks_edits:
        form.notes.append("The draft was planned with edits to the preferences that this version does not have.")
    return form


def follow_edit(form: PlanForm, before: StoredInstance, stored: StoredInstance) -> None:
    """Carry a form's rules from the preferences `before` to the version `stored`, saved while the form was open."""
    with database().read() as session:
        renames = renames_between(session, before.id, stored.id)
    form.rules, lost = rules_carried(form.rules, form.instance, renames)
    form.notes += lost_rules_in_words(lost, [period.name for period in form.periods])


def caught_up(typed: PlanForm, stored: StoredInstance, rota: StoredRota, seen: Plan) -> tuple[PlanForm, StoredInstance]:
    """Move what was typed into the form for the plan `seen` onto a form for the rota's present draft.

    This is a three-way merge, with the untouched form for `seen` as its base. Return the new form and the
    preferences that it is for.
    """
    draft = rotas.draft_of(rota)
    target = _preferences_of_both(stored, seen, draft)
    with database().read() as session:
        renames = renames_between(session, stored.id, target.id)
    base = replan_form(rota, seen, target, {})
    form = replan_form(rota, draft, target, {})
    their_changes = {"added": _only_in(form.rules, base.rules), "removed": _only_in(base.rules, form.rules)}

    typed_rules, lost_rules = rules_carried(typed.rules, form.instance, renames)
    form.rules = _merged_rules(base.rules, typed_rules, form.rules)
    typed_costs, _ = costs_carried(typed.costs, form.instance, renames)
    if typed_costs != base.costs:
        form.costs = typed_costs
    form.values |= {name: value for name, value in typed.values.items() if value != base.values.get(name)}

    form.problems = ["Someone changed the draft while you had this form open. It now has their changes and yours."]
    for verb, changed in their_changes.items():
        form.problems += [f"They {verb}: {sentence}." for sentence in rules_in_words(changed, form.schedule)]
    form.notes += lost_rules_in_words(lost_rules, names_of_periods(form.schedule, draft.periods))
    return form, target


def _merged_rules(base: Rules, ours: Rules, theirs: Rules) -> Rules:
    """Apply to `theirs` what `ours` has added to `base` and removed from it."""
    added = _only_in(ours, base).rules
    removed = set(_only_in(base, ours).rules)
    rules = tuple(rule for rule in dict.fromkeys([*theirs.rules, *added]) if rule not in removed)
    history = theirs.history if list(ours.history) == list(base.history) else ours.history
    return replace(ours, rules=rules, history=history)


def _preferences_of_both(stored: StoredInstance, seen: Plan, draft: Plan) -> StoredInstance:
    """Return the form's preferences, with any changes that the draft's have had since the plan `seen`."""
    if draft.instance_id == seen.instance_id:
        return stored
    of_draft = instance_or_404(draft.instance_id)
    if stored.id == seen.instance_id:
        return of_draft
    return with_changes_of(of_draft, stored) or stored


def _only_in(rules: Rules, others: Rules) -> Rules:
    """Return those of `rules` that are not among `others`."""
    known = set(others.rules)
    return Rules([rule for rule in rules.rules if rule not in known])
