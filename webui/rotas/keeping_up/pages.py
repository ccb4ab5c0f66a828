"""One step each: someone leaves, someone joins, and the rota that follows this one."""

from collections.abc import Callable
from typing import Any, NamedTuple

from flask import flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from models.instances import delete_instance
from models.lineage import renames_between
from models.rotas import store as rotas
from models.rotas.inputs import carried_onto
from models.tables.instances import StoredInstance
from models.tables.rotas import Plan, StoredRota
from stablerota.errors import InputError, StablerotaError
from stablerota.formats.editing import SideChanges, edited, list_from_text
from stablerota.preferences.instance import Instance
from stablerota.rota import Rule, Rules
from stablerota.rota.wording import listed
from webui.errors import problems_of, status_of
from webui.instances.store import save
from webui.rotas.drafts import known_name, planned_timetable, rebuilt, rota_or_404
from webui.rotas.grid.table import Grid, GridQuery
from webui.rotas.keeping_up.rules import with_rule, without_placing
from webui.rotas.pages import blueprint
from webui.rotas.planning.pages import start_job
from webui.rotas.planning.preferences import CurrentPreferences, current_preferences
from webui.rotas.planning.rule_editor import rules_in_words
from webui.schemas import Query, parse
from webui.service import database, service

# A flashed message travels in the cookie, which holds about 4 KB.
_LONGEST_FLASH = 1000


class _Step(NamedTuple):
    """What to re-plan with, for one person who leaves or joins."""

    person: str
    stored: StoredInstance
    rules: Rules
    # The rules that no longer apply to the person, as they were.
    narrowed: list[Rule]
    # The first period to change.
    first: int


class _Seen(Query):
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
    instance, rules = service().instance(stored.id), _rules(rota, stored)
    named = [name for rule in rules.rules if rule.kind == "leaves" and not rule.wish for name in rule.values("person")]
    if leavers := [instance.left.names[person] for person in instance.left.members(named)]:
        without = edited(instance, SideChanges(remove=leavers), SideChanges(), {})
        stored = save(without, stored.name, stored, for_one_rota=True)
        flash(f"Those who left are not in it: {listed(leavers, 10)}."[:_LONGEST_FLASH], "success")
    return redirect(url_for("rotas.new", instance_id=stored.id, after=rota.id), 303)


def _replan(rota: StoredRota, take_step: Callable[[StoredRota, StoredInstance], _Step]) -> ResponseReturnValue:
    plan = rotas.draft_of(rota)
    try:
        rotas.require_draft(rota, parse(_Seen, request.form).based_on)
        current = current_preferences(rota)
        step = take_step(rota, current.stored)
        response = _start(rota, step, current.stored)
    except StablerotaError as error:
        shown = {"rota": rota, "made": rebuilt(plan), "grid": Grid(planned_timetable(rota, plan), GridQuery())}
        return render_template("rotas/keeping_up/again.html", problems=problems_of(error), **shown), status_of(error)
    _flash_preferences(rota, current)
    if step.narrowed:
        sentences = rules_in_words(Rules(step.narrowed), rotas.schedule_of(rota))
        flash(f"These rules no longer apply to {step.person}: {listed(sentences)}."[:_LONGEST_FLASH], "warning")
    return response


def _start(rota: StoredRota, step: _Step, before: StoredInstance) -> ResponseReturnValue:
    """Queue the re-plan. The checks need a stored version, so one that was made for a refused step is deleted."""
    options = {"rota": rota.id, "based_on": rota.draft_id, "from_period": step.first, "rules": step.rules.to_dict()}
    try:
        return start_job(step.stored, options)
    except (StablerotaError, HTTPException):
        if step.stored.id != before.id:
            with database().write() as session:
                delete_instance(session, step.stored.id)
        raise


def _flash_preferences(rota: StoredRota, current: CurrentPreferences) -> None:
    """These steps have no form to say which preferences they use."""
    stored = current.stored
    if stored.id != rotas.draft_of(rota).instance_id:
        flash(
            " ".join([f"This uses version {stored.version} of the preferences.", *stored.notes])[:_LONGEST_FLASH],
            "success",
        )
    for warning in current.warnings:
        flash(warning, "warning")


def _leaving(rota: StoredRota, stored: StoredInstance) -> _Step:
    asked = parse(_Leaver, request.form)
    instance = service().instance(stored.id)
    plan = rotas.draft_of(rota)
    if asked.leaver is None or not 1 <= asked.leaves_after < plan.periods:
        raise InputError("Choose who leaves, and the last period that they work.")
    with database().read() as session:
        renames = renames_between(session, plan.instance_id, stored.id)
    person = known_name(instance.left, renames.person(asked.leaver))
    rules, last = with_rule(_rules(rota, stored), Rule("leaves", person, period=asked.leaves_after))
    rules, narrowed = without_placing(rules, person, range(asked.leaves_after + 1, plan.periods + 1), instance)
    return _Step(person, stored, rules, narrowed, last + 1)


def _joining(rota: StoredRota, stored: StoredInstance) -> _Step:
    asked, instance, plan = parse(_Joiner, request.form), service().instance(stored.id), rotas.draft_of(rota)
    if not (name := " ".join(asked.joiner.split())) or not 1 <= asked.joins_from <= plan.periods:
        raise InputError("Give the name of who joins, and the first period that they work.")
    rules, known = _rules(rota, stored), instance.left.index.find(name)
    if known is not None:
        name = instance.left.names[known]
        leavings = (rule for rule in rules.rules if (rule.kind, rule.person, rule.wish) == ("leaves", name, False))
        if any(max(rule.values("period")) < asked.joins_from for rule in leavings):
            raise InputError(
                f"{name} has left by then. To bring them back, go to Re-plan, remove the rule that they leave, "
                "and add one that they are away in between."
            )
        joins_later = any((rule.kind, rule.person) == ("joins", name) for rule in rules.rules)
        if not joins_later and _has_had_a_place(name, plan, stored):
            raise InputError(f"{name} is on this rota already. If this is someone else, add something to the name.")
    if known is None or asked.ranking.strip() or "group" in request.form:
        changes = _entry(instance, name, asked.ranking, request.form.getlist("group"))
        reading = edited(instance, changes, SideChanges(), {}, list_back=True)
        instance, stored = reading.instance, save(reading, stored.name, stored, for_one_rota=True)
    rules, first = with_rule(rules, Rule("joins", name, period=asked.joins_from))
    rules, narrowed = without_placing(rules, name, range(1, asked.joins_from), instance)
    return _Step(name, stored, rules, narrowed, first)


def _has_had_a_place(name: str, plan: Plan, stored: StoredInstance) -> bool:
    """The name is as these preferences have it, which may not be as the plan has it."""
    with database().read() as session:
        renames = renames_between(session, plan.instance_id, stored.id)
    return any(renames.matching(matching).get(name) for matching in rebuilt(plan).matchings)


def _entry(instance: Instance, name: str, text: str, groups: list[str]) -> SideChanges:
    """Without a list, a newcomer takes any place. That is spelt out, so that places which rank list them in turn."""
    people, lists = instance.left, dict[str, Any]()
    if text.strip() or name not in people.numbers:
        anyone = None if people.accepts_all.all() and not instance.two_sided else [list(instance.right.names)]
        lists[name] = list_from_text(text, instance.right.index) or anyone
    joined = filter(people.groups.__contains__, map(people.spelling, groups))
    members = people.named_groups
    return SideChanges(lists, groups={group: list(dict.fromkeys([*members[group], name])) for group in joined})


def _rules(rota: StoredRota, stored: StoredInstance) -> Rules:
    """Those of the draft, in the names of these preferences."""
    instance = service().instance(stored.id)
    with database().read() as session:
        plan = rotas.load_plan(session, rotas.draft_of(rota).id)
        carried = carried_onto(session, plan, stored.id, instance)
    return Rules.from_dict(carried.options["rules"])
