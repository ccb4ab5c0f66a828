"""What a rota job's options mean, once the rotas and chains that they refer to have been looked up.

A job stores its options as they were given. Under the key "seen" it also stores how its rota stood at that moment. The
web server reads the options in order to refuse mistakes at once, and the worker reads them again when it starts.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from sqlalchemy.orm import Session

from models.chains.queries import chains_numbered, load_space
from models.errors import NotFoundError
from models.instances.lineage import renames_between
from models.jobs.control import get_job
from models.rotas.history import HISTORY_GONE, history_for
from models.rotas.inputs import (
    DEFAULT_INPUTS,
    MAX_ITEMS_IN_NOTE,
    CarriedInputs,
    carried_with_poll_answers,
    identities_carried,
    stored_edits,
)
from models.rotas.store import draft_of, get_rota, load_plan, plan_of, schedule_of_rota
from models.tables.rotas import Plan, StoredRota
from stablerota.errors import InputError
from stablerota.jobs.rota import PlanOptions
from stablerota.preferences.instance import Instance, NamedMatching
from stablerota.preferences.renames import Renames
from stablerota.publishing import Schedule, periods_of
from stablerota.publishing.schedule import require_periods
from stablerota.rota import MAX_PERIODS, Change, Rule, Rules
from stablerota.rota.rules.kind import KINDS
from stablerota.rota.rules.phrases import quoted_rule
from stablerota.rota.wording import in_periods, listed


@dataclass(frozen=True)
class ResolvedRotaJob:
    """Everything that a rota job needs, with nothing left to look up. `inputs` is stored with each plan."""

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
    """Return the periods' names for the planner's sentences, or None with no schedule. It then says "period 3"."""
    return [period.name for period in periods_of(schedule, count)] if schedule else None


def schedule_in(options: Mapping[str, Any]) -> Schedule | None:
    """Return the schedule that a job's options give, if they give one."""
    date_options = {name: options.get(name) for name in ("start", "length", "dates", "period_names")}
    return PlanOptions.parse(date_options).schedule()


@dataclass
class _StartingPoint:
    """What a job starts from, before its own options are applied: nothing, a rota, a chain or matchings to check."""

    schedule: Schedule | None
    # Values for the options that the job leaves out.
    defaults: dict[str, Any] = field(default_factory=dict)
    # Inputs that pass from the base plan to the new one, and that no option sets.
    inherited_inputs: dict[str, Any] = field(default_factory=dict)
    matchings: Sequence[NamedMatching] = ()
    base: Plan | None = None
    renames: Renames = field(default_factory=Renames)
    notes: Sequence[str] = ()


def resolve_rota_job(
    session: Session, instance_id: int, instance: Instance, options: Mapping[str, Any]
) -> ResolvedRotaJob:
    """Resolve a job's options. One that is left out comes from the rota that is planned again, or is the default."""
    start = _starting_point(session, instance_id, instance, options)
    values = DEFAULT_INPUTS | start.defaults
    if "dates" in options:
        values["periods"] = len(options["dates"])
    values |= options
    if start.base is None:
        require_periods(start.schedule, values["periods"])

    notes = list(start.notes)
    closed_history = options.get("seen", {}).get("closed_history", ())
    history = history_for(session, values["history"], instance_id, start.base, closed_history)
    if history.keys() != set(values["history"]):
        values["history"] = [rota_id for rota_id in values["history"] if rota_id in history]
        notes.append(HISTORY_GONE)

    inputs = {name: values[name] for name in DEFAULT_INPUTS} | start.inherited_inputs
    inputs["counted"] = [matching for matchings in history.values() for matching in matchings]
    inputs["counted_periods"] = [len(matchings) for matchings in history.values()]
    return ResolvedRotaJob(
        periods=values["periods"],
        options=PlanOptions.parse({name: values.get(name) for name in PlanOptions.model_fields}),
        schedule=start.schedule,
        inputs=inputs,
        matchings=start.matchings,
        base=start.base,
        renames=start.renames,
        notes=notes,
    )


def _starting_point(
    session: Session, instance_id: int, instance: Instance, options: Mapping[str, Any]
) -> _StartingPoint:
    schedule = schedule_in(options)
    if "rota" in options:
        return _start_from_rota(session, instance_id, instance, options)
    if "chain" in options:
        matchings, seed = stored_chain(session, instance_id, instance, **options["chain"])
        defaults = {"seed": seed, "periods": min(len(matchings), MAX_PERIODS)}
        return _StartingPoint(schedule, defaults=defaults, matchings=matchings)
    if "check" in options:
        return _StartingPoint(schedule, defaults={"periods": len(options["check"])}, matchings=options["check"])
    return _StartingPoint(schedule)


def _start_from_rota(
    session: Session, instance_id: int, instance: Instance, options: Mapping[str, Any]
) -> _StartingPoint:
    """Carry the options and edits of a rota's draft over to this instance."""
    rota = get_rota(session, options["rota"])
    base = load_plan(session, _base_of(rota, instance_id, options).id)
    schedule = schedule_of_rota(rota)
    renames = renames_between(session, base.instance_id, instance_id)
    period_names = names_of_periods(schedule, base.periods)
    carried = carried_with_poll_answers(session, base, instance_id, instance)

    own_rules = Rules.from_dict(options["rules"]) if "rules" in options else None
    notes = list(carried.notes(period_names, own_rules))
    edits, released = _kept_and_released_edits(instance, carried, options)
    if released:
        cells = [f"{edit.person} {in_periods([edit.period], period_names)}" for edit in released]
        cell_list = listed(cells, MAX_ITEMS_IN_NOTE)
        notes.append(f"These changes by hand are released, as the person is not there then: {cell_list}.")

    inherited_inputs = {"edits": stored_edits(edits), "identities": identities_carried(base, instance, renames)}
    if "from_period" in options:
        _check_replanning(instance, options, carried.options, period_names)
    return _StartingPoint(
        schedule, defaults=carried.options, inherited_inputs=inherited_inputs, base=base, renames=renames, notes=notes
    )


def _kept_and_released_edits(
    instance: Instance, carried: CarriedInputs, options: Mapping[str, Any]
) -> tuple[list[Change], list[Change]]:
    """Divide the edits into those that stay and those that are released.

    An edit overrides any new rule, except one saying that its person has left by then or has yet to join.
    """
    periods = options.get("periods", carried.options["periods"])
    old_rules = Rules.from_dict(carried.options["rules"]).rules
    edits = [edit for edit in carried.edits if edit.period <= periods]
    if not edits:
        return [], []

    # Pairs of a person's index and a period's number.
    absent: set[tuple[int, int]] = set()
    for rule in Rules.from_dict(options.get("rules", {})).resolved(instance).rules:
        if rule.kind in ("joins", "leaves") and not rule.wish and rule not in old_rules:
            applied = KINDS[rule.kind](rule, instance, periods)
            absent.update(product(applied.people.tolist(), (applied.periods + 1).tolist()))

    from_period = options.get("from_period", 1)
    kept = []
    released = []
    for edit in edits:
        if edit.period >= from_period and (instance.left.numbers[edit.person], edit.period) in absent:
            released.append(edit)
        else:
            kept.append(edit)
    return kept, released


def _base_of(rota: StoredRota, instance_id: int, options: Mapping[str, Any]) -> Plan:
    """Return the plan to start from, which is normally the draft that the user saw when they submitted the job.

    A re-plan with no options or preferences of its own cannot undo anyone's work, so it starts from today's draft.
    """
    draft = draft_of(rota)
    only_replans = options.keys() - {"seen"} == {"rota", "from_period"} and instance_id == draft.instance_id
    if only_replans or "seen" not in options:
        return draft
    return plan_of(rota, options["seen"]["draft"])


def stored_chain(
    session: Session, instance_id: int, instance: Instance, job: int, number: int = 1
) -> tuple[list[NamedMatching], int]:
    """Return a job's chain as matchings, and the seed that broke its ties. A solve's answer is its chain 1."""
    row = get_job(session, job)
    if row is None or row.instance_id != instance_id:
        raise NotFoundError(f"There is no job {job} on instance {instance_id}.")
    if row.kind == "solve" and row.result and number == 1:
        return row.result["matchings"], row.options["seed"]
    space = load_space(session, job) if number <= row.stored else None
    chains = None if space is None else chains_numbered(session, job, [number])
    if space is None or not chains:
        raise NotFoundError(f"Job {job} has no chain {number:,}.")
    matchings = space.decode(chains.codes)[0]
    return [instance.name_matching(matching) for matching in matchings], row.options["seed"]


def _check_replanning(
    instance: Instance, options: Mapping[str, Any], draft_options: Mapping[str, Any], names: list[str] | None
) -> None:
    """Refuse a re-plan that changes the number of periods, or adds a rule about a period that is kept."""
    periods = draft_options["periods"]
    if options.get("periods", periods) != periods:
        raise InputError(f"Re-planning keeps the rota's {periods} periods. To change them, plan it afresh.")
    if options["from_period"] > periods:
        raise InputError(f"The rota ends with period {periods}, so there is no period {options['from_period']}.")
    known = set(Rules.from_dict(draft_options["rules"]).rules)
    for rule in Rules.from_dict(options.get("rules", {})).rules:
        is_past = KINDS[rule.kind].is_past(rule, options["from_period"])
        if is_past and rule not in known and not _narrows_one_of(rule, known, instance):
            raise InputError(
                f"The new rule {quoted_rule(rule, names)} is about a period that stays as it is. "
                "Re-plan from that period, or change the rule."
            )


def _narrows_one_of(rule: Rule, known: Iterable[Rule], instance: Instance) -> bool:
    """Return whether a known rule says the same about these people and perhaps more.

    That happens when a joiner is taken out of a rule, which makes the rule look new.
    """

    def people_of(named_in: Rule) -> set[Any]:
        return set(instance.left.members(named_in.values("person")))

    for other in known:
        if not other.person or other.kind != rule.kind:
            continue
        if replace(other, person=rule.person) == rule and people_of(rule) <= people_of(other):
            return True
    return False
