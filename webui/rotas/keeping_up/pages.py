"""The buttons that keep a rota up to date in one change: someone leaves, someone joins, or the next rota begins."""

from collections.abc import Callable
from typing import Any, NamedTuple

from flask import flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from models.instances.lineage import renames_between
from models.instances.store import delete_instance
from models.rotas import store as rotas
from models.rotas.inputs import carried_with_poll_answers
from models.tables.instances import StoredInstance
from models.tables.rotas import Plan, StoredRota
from stablerota.errors import InputError, StablerotaError
from stablerota.formats.editing import SideChanges, edit_instance, list_from_text
from stablerota.preferences.instance import Instance
from stablerota.rota import Rule, Rules
from stablerota.rota.wording import listed
from webui.errors import flash_shortened, problems_of, status_of
from webui.instances.store import save
from webui.names import known_name, single_spaced
from webui.rotas.drafts import planned_timetable, rebuilt, rota_or_404
from webui.rotas.grid.table import Grid, GridQuery
from webui.rotas.keeping_up.rules import with_rule, without_placing
from webui.rotas.planning.pages import start_job
from webui.rotas.planning.preferences import CurrentPreferences, current_preferences
from webui.rotas.planning.rule_editor import rules_in_words
from webui.rotas.routing import blueprint
from webui.schemas import Query, parse
from webui.service import database, service

# People who have left that a message names. The rest are only counted.
_MOST_LEAVERS_NAMED = 10


class _PersonChange(NamedTuple):
    """What to re-plan with, for one person who leaves or joins."""

    person: str
    stored: StoredInstance
    rules: Rules
    # The rules that no longer apply to the person, as they were.
    narrowed: list[Rule]
    # The first period to change.
    from_period: int


class _SeenDraft(Query):
    based_on: int | None = None


class _Leaver(Query):
    leaver: str | None = None
    leaves_after: int = 0


class _Joiner(Query):
    joiner: str = ""
    joins_from: int = 0
    ranking: str = ""


@blueprint.post("/rotas/<int:rota_id>/leaver")
def leaver(rota_id: int) -> ResponseReturnValue:
    return _replan(rota_or_404(rota_id), _leaving)


@blueprint.post("/rotas/<int:rota_id>/joiner")
def joiner(rota_id: int) -> ResponseReturnValue:
    return _replan(rota_or_404(rota_id), _joining)


@blueprint.get("/rotas/<int:rota_id>/preferences")
def preferences(rota_id: int) -> ResponseReturnValue:
    """Lead to the editor, with the version that re-planning would use."""
    stored = current_preferences(rota_or_404(rota_id)).stored
    return redirect(url_for("instances.edit", instance_id=stored.id, rota=rota_id))


@blueprint.post("/rotas/<int:rota_id>/next")
def follow(rota_id: int) -> ResponseReturnValue:
    """Lead to the form for the next rota, on preferences without those who have left."""
    rota = rota_or_404(rota_id)
    current = current_preferences(rota)
    _flash_preferences(rota, current)
    stored = current.stored
    instance = service().instance(stored.id)
    rules = _draft_rules(rota, stored)
    leaving_rules = [rule for rule in rules.rules if rule.kind == "leaves" and not rule.wish]
    named = [name for rule in leaving_rules for name in rule.values("person")]
    leavers = [instance.left.names[person] for person in instance.left.members(named)]
    if leavers:
        without = edit_instance(instance, SideChanges(remove=leavers), SideChanges(), {})
        stored = save(without, stored.name, parent=stored, for_one_rota=True)
        flash_shortened(f"Those who left are not in it: {listed(leavers, _MOST_LEAVERS_NAMED)}.", "success")
    return redirect(url_for("rotas.new", instance_id=stored.id, after=rota.id), 303)


def _replan(
    rota: StoredRota, read_change: Callable[[StoredRota, StoredInstance], _PersonChange]
) -> ResponseReturnValue:
    """Re-plan with the change that `read_change` reads from the form. If it is refused, show the forms again."""
    plan = rotas.draft_of(rota)
    try:
        rotas.require_draft(rota, parse(_SeenDraft, request.form).based_on)
        current = current_preferences(rota)
        change = read_change(rota, current.stored)
        response = _start_replan(rota, change, current.stored)
    except StablerotaError as error:
        page = render_template(
            "rotas/keeping_up/again.html",
            rota=rota,
            made=rebuilt(plan),
            grid=Grid(planned_timetable(rota, plan), GridQuery()),
            problems=problems_of(error),
        )
        return page, status_of(error)
    _flash_preferences(rota, current)
    if change.narrowed:
        sentences = rules_in_words(Rules(change.narrowed), rotas.schedule_of_rota(rota))
        flash_shortened(f"These rules no longer apply to {change.person}: {listed(sentences)}.", "warning")
    return response


def _start_replan(rota: StoredRota, change: _PersonChange, before: StoredInstance) -> ResponseReturnValue:
    """Queue the re-plan.

    A joiner's version of the preferences is stored first, because the job's checks need it. If they refuse the job,
    that version is deleted again. `before` is the version that the change started from.
    """
    options = {
        "rota": rota.id,
        "based_on": rota.draft_id,
        "from_period": change.from_period,
        "rules": change.rules.to_dict(),
    }
    try:
        return start_job(change.stored, options)
    except (StablerotaError, HTTPException):
        if change.stored.id != before.id:
            with database().write() as session:
                delete_instance(session, change.stored.id)
        raise


def _flash_preferences(rota: StoredRota, current: CurrentPreferences) -> None:
    """Say which preferences are used, since these steps have no form that would show it."""
    stored = current.stored
    if stored.id != rotas.draft_of(rota).instance_id:
        sentences = [f"This uses version {stored.version} of the preferences.", *stored.notes]
        flash_shortened(" ".join(sentences), "success")
    for warning in current.warnings:
        flash(warning, "warning")


def _leaving(rota: StoredRota, stored: StoredInstance) -> _PersonChange:
    """Read who leaves, and after which period."""
    asked = parse(_Leaver, request.form)
    instance = service().instance(stored.id)
    plan = rotas.draft_of(rota)
    if asked.leaver is None or not 1 <= asked.leaves_after < plan.periods:
        raise InputError("Choose who leaves, and the last period that they work.")
    with database().read() as session:
        renames = renames_between(session, plan.instance_id, stored.id)
    person = known_name(instance.left, renames.person(asked.leaver))
    rules, last_unchanged = with_rule(_draft_rules(rota, stored), Rule("leaves", person, period=asked.leaves_after))
    absent = range(asked.leaves_after + 1, plan.periods + 1)
    rules, narrowed = without_placing(rules, person, absent, instance)
    return _PersonChange(person, stored, rules, narrowed, from_period=last_unchanged + 1)


def _joining(rota: StoredRota, stored: StoredInstance) -> _PersonChange:
    """Read who joins. A new name, list or group is stored as a version of the preferences for this rota alone."""
    asked = parse(_Joiner, request.form)
    instance = service().instance(stored.id)
    plan = rotas.draft_of(rota)
    name = single_spaced(asked.joiner)
    if not name or not 1 <= asked.joins_from <= plan.periods:
        raise InputError("Give the name of who joins, and the first period that they work.")
    rules = _draft_rules(rota, stored)
    number = instance.left.index.find(name)
    if number is not None:
        name = instance.left.names[number]
        _require_able_to_join(name, asked.joins_from, rules, plan, stored)
    if number is None or asked.ranking.strip() or "group" in request.form:
        changes = _joiner_changes(instance, name, asked.ranking, request.form.getlist("group"))
        reading = edit_instance(instance, changes, SideChanges(), {}, list_back=True)
        instance = reading.instance
        stored = save(reading, stored.name, parent=stored, for_one_rota=True)
    rules, from_period = with_rule(rules, Rule("joins", name, period=asked.joins_from))
    rules, narrowed = without_placing(rules, name, range(1, asked.joins_from), instance)
    return _PersonChange(name, stored, rules, narrowed, from_period)


def _require_able_to_join(name: str, joins_from: int, rules: Rules, plan: Plan, stored: StoredInstance) -> None:
    """Refuse someone in the preferences who has left by that period, or who is on the rota already."""
    own_rules = [rule for rule in rules.rules if rule.person == name]
    leavings = [rule for rule in own_rules if rule.kind == "leaves" and not rule.wish]
    if any(max(rule.values("period")) < joins_from for rule in leavings):
        raise InputError(
            f"{name} has left by then. To bring them back, go to Re-plan, remove the rule that they leave, "
            "and add one that they are away in between."
        )
    joins_later = any(rule.kind == "joins" for rule in own_rules)
    if not joins_later and _has_had_a_place(name, plan, stored):
        raise InputError(f"{name} is on this rota already. If this is someone else, add something to the name.")


def _has_had_a_place(name: str, plan: Plan, stored: StoredInstance) -> bool:
    """Whether the plan places this person. The name is the one in `stored`, which the plan may not use yet."""
    with database().read() as session:
        renames = renames_between(session, plan.instance_id, stored.id)
    return any(renames.matching(matching).get(name) for matching in rebuilt(plan).matchings)


def _joiner_changes(instance: Instance, name: str, ranking: str, groups: list[str]) -> SideChanges:
    """Return the changes that give a joiner their typed list and put them in these groups."""
    people = instance.left
    lists: dict[str, Any] = {}
    if ranking.strip() or name not in people.numbers:
        lists[name] = list_from_text(ranking, instance.right.index) or _list_of_everyone(instance)
    new_members = {}
    for group in map(people.spelling, groups):
        if group in people.groups:
            new_members[group] = list(dict.fromkeys([*people.named_groups[group], name]))
    return SideChanges(lists, groups=new_members)


def _list_of_everyone(instance: Instance) -> list[list[str]] | None:
    """Return the list of a joiner who takes any place.

    The names are spelt out, so that those who rank will list the joiner in turn. A pool in which nobody ranks has no
    need of that.
    """
    if not instance.two_sided and instance.left.accepts_all.all():
        return None
    return [list(instance.right.names)]


def _draft_rules(rota: StoredRota, stored: StoredInstance) -> Rules:
    """Return the rules of the draft, in the names of these preferences."""
    instance = service().instance(stored.id)
    with database().read() as session:
        plan = rotas.load_plan(session, rotas.draft_of(rota).id)
        carried = carried_with_poll_answers(session, plan, stored.id, instance)
    return Rules.from_dict(carried.options["rules"])
