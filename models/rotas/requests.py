"""What a rota job's options mean, once the rotas and chains that they refer to have been looked up.

A job stores its options as they were given, and as "seen" how its rota stood at that moment. The web server reads
them to refuse mistakes at once, and the worker reads them again when it starts.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from sqlalchemy.orm import Session

from models.chains.queries import chains_numbered, load_space
from models.errors import NotFoundError
from models.jobs.control import get_job
from models.lineage import renames_between
from models.rotas.history import HISTORY_GONE, history_for
from models.rotas.inputs import DEFAULT_INPUTS, Carried, carried_onto, identities_carried, stored_edits
from models.rotas.store import draft_of, get_rota, load_plan, plan_of, schedule_of
from models.tables.rotas import Plan, StoredRota
from stablerota.errors import InputError
from stablerota.jobs.rota import PlanOptions
from stablerota.preferences.instance import Instance, NamedMatching
from stablerota.preferences.renames import Renames
from stablerota.publishing import Schedule, periods_of
from stablerota.publishing.schedule import require_periods
from stablerota.rota import MAX_PERIODS, Change, Rule, Rules
from stablerota.rota.rules.kinds import KINDS
from stablerota.rota.wording import in_periods, listed


@dataclass(frozen=True)
class RotaRequest:
    periods: int
    options: PlanOptions
    schedule: Schedule | None
    inputs: dict[str, Any]
    # The chain to use, or the rota to check.
    matchings: Sequence[NamedMatching] = ()
    # When a rota is planned again: its loaded plan, the renames since, and what could not be carried over from it.
    base: Plan | None = None
    renames: Renames = field(default_factory=Renames)
    notes: Sequence[str] = ()

    @property
    def period_names(self) -> list[str] | None:
        return names_of_periods(self.schedule, self.periods)


def names_of_periods(schedule: Schedule | None, count: int) -> list[str] | None:
    """For the planner's sentences, which say "period 3" where there are no dates."""
    return [period.name for period in periods_of(schedule, count)] if schedule else None


def schedule_in(options: Mapping[str, Any]) -> Schedule | None:
    return PlanOptions.parse(
        {name: options.get(name) for name in ("start", "length", "dates", "period_names")}
    ).schedule()


def read_request(session: Session, instance_id: int, instance: Instance, options: Mapping[str, Any]) -> RotaRequest:
    """What is left out comes from the rota that is planned again, or else is the default."""
    given, handed_on = dict(DEFAULT_INPUTS), dict[str, Any]()
    schedule = schedule_in(options)
    matchings: Sequence[NamedMatching] = ()
    base, renames, notes = None, Renames(), []
    if "rota" in options:
        rota = get_rota(session, options["rota"])
        base, schedule = load_plan(session, _base_of(rota, instance_id, options).id), schedule_of(rota)
        renames, names = (
            renames_between(session, base.instance_id, instance_id),
            names_of_periods(schedule, base.periods),
        )
        carried = carried_onto(session, base, instance_id, instance)
        own_rules = Rules.from_dict(options["rules"]) if "rules" in options else None
        given, notes = given | carried.options, list(carried.losses(names, own_rules))
        edits, released = _edits_that_stay(instance, carried, options)
        if released:
            cells = [f"{edit.person} {in_periods([edit.period], names)}" for edit in released]
            notes.append(f"These changes by hand are released, as the person is not there then: {listed(cells, 20)}.")
        handed_on = {"edits": stored_edits(edits), "identities": identities_carried(base, instance, renames)}
        if "from_period" in options:
            _check_replanning(instance, options, carried.options, names)
    elif "chain" in options:
        matchings, given["seed"] = stored_chain(session, instance_id, instance, **options["chain"])
        given["periods"] = min(len(matchings), MAX_PERIODS)
    elif "check" in options:
        matchings = options["check"]
        given["periods"] = len(matchings)
    if "dates" in options:
        given["periods"] = len(options["dates"])
    given |= options
    if base is None:
        require_periods(schedule, given["periods"])
    closed = options.get("seen", {}).get("closed_history", ())
    history = history_for(session, given["history"], instance_id, base, closed)
    if history.keys() != set(given["history"]):
        given["history"] = [rota_id for rota_id in given["history"] if rota_id in history]
        notes.append(HISTORY_GONE)
    inputs = {name: given[name] for name in DEFAULT_INPUTS} | handed_on
    inputs["counted"] = [matching for matchings in history.values() for matching in matchings]
    inputs["counted_periods"] = list(map(len, history.values()))
    plan = PlanOptions.parse({name: given.get(name) for name in PlanOptions.model_fields})
    return RotaRequest(given["periods"], plan, schedule, inputs, matchings, base, renames, notes)


def _edits_that_stay(
    instance: Instance, carried: Carried, options: Mapping[str, Any]
) -> tuple[list[Change], list[Change]]:
    """An edit outlasts any new rule, but not the news that its person has left or has yet to join."""
    periods, known = options.get("periods", carried.options["periods"]), Rules.from_dict(carried.options["rules"]).rules
    edits, absent = [edit for edit in carried.edits if edit.period <= periods], set[tuple[int, int]]()
    for rule in Rules.from_dict(options.get("rules", {})).resolved(instance).rules if edits else ():
        if rule.kind in ("joins", "leaves") and not rule.wish and rule not in known:
            applied = KINDS[rule.kind](rule, instance, periods)
            absent |= set(product(applied.people.tolist(), (applied.periods + 1).tolist()))
    first, people = options.get("from_period", 1), instance.left.numbers
    gone = [edit for edit in edits if edit.period >= first and (people[edit.person], edit.period) in absent]
    return [edit for edit in edits if edit not in gone], gone


def _base_of(rota: StoredRota, instance_id: int, options: Mapping[str, Any]) -> Plan:
    """The draft that the caller saw. A re-plan that brings nothing of its own can undo nothing, so it takes today's."""
    draft = draft_of(rota)
    brings_nothing = options.keys() - {"seen"} == {"rota", "from_period"} and instance_id == draft.instance_id
    return draft if brings_nothing or "seen" not in options else plan_of(rota, options["seen"]["draft"])


def stored_chain(
    session: Session, instance_id: int, instance: Instance, job: int, number: int = 1
) -> tuple[list[NamedMatching], int]:
    """A chain of a job, and the seed that broke its ties. The answer of a solve is its chain 1."""
    row = get_job(session, job)
    if row is None or row.instance_id != instance_id:
        raise NotFoundError(f"There is no job {job} on instance {instance_id}.")
    if row.kind == "solve" and row.result and number == 1:
        return row.result["matchings"], row.options["seed"]
    space = load_space(session, job) if number <= row.stored else None
    if space is None or not len(chains := chains_numbered(session, job, [number])):
        raise NotFoundError(f"Job {job} has no chain {number:,}.")
    return [instance.name_matching(matching) for matching in space.decode(chains.codes)[0]], row.options["seed"]


def _check_replanning(
    instance: Instance, options: Mapping[str, Any], draft: Mapping[str, Any], names: list[str] | None
) -> None:
    periods = draft["periods"]
    if options.get("periods", periods) != periods:
        raise InputError(f"Re-planning keeps the rota's {periods} periods. To change them, plan it afresh.")
    if options["from_period"] > periods:
        raise InputError(f"The rota ends with period {periods}, so there is no period {options['from_period']}.")
    known = set(Rules.from_dict(draft["rules"]).rules)
    for rule in Rules.from_dict(options.get("rules", {})).rules:
        is_past = KINDS[rule.kind].is_past(rule, options["from_period"])
        if is_past and rule not in known and not _narrows_one_of(rule, known, instance):
            raise InputError(
                f'The new rule "{rule.describe(names)}" is about a period that stays as it is. '
                "Re-plan from that period, or change the rule."
            )


def _narrows_one_of(rule: Rule, known: Iterable[Rule], instance: Instance) -> bool:
    """Whether a known rule says the same of these people and more, as when a joiner is taken out of one."""
    alike = (other for other in known if other.person and other.kind == rule.kind)
    alike = (other for other in alike if replace(other, person=rule.person) == rule)
    people = instance.left.members
    return any(set(people(rule.values("person"))) <= set(people(other.values("person"))) for other in alike)
