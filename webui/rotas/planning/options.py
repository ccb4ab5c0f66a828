"""The checks that refuse a mistake in a rota job before it is queued."""

from typing import Any

from sqlalchemy.orm import Session

from models.accounts.sharing import visible_to_owner_of
from models.instances.plan_defaults import default_rules, get_defaults
from models.jobs.control import job_with_key
from models.rotas.inputs import rules_of
from models.rotas.options import RotaOptions
from models.rotas.requests import resolve_rota_job
from models.rotas.store import draft_of, get_rota, list_rotas, load_plan, require_draft, rota_ids_among
from models.tables.instances import StoredInstance
from models.tables.rotas import StoredRota
from stablerota.errors import InputError
from stablerota.publishing import Schedule
from stablerota.rota import check_rules
from stablerota.rota.model.costs import CostTable, costs_of_rows
from webui.access import job_or_404, require_rota, viewer, visible
from webui.instances.store import proposed_rules
from webui.rotas.limits import require_storable
from webui.rotas.planning.date_fields import next_month
from webui.service import database, service


def checked_options(options: RotaOptions, stored: StoredInstance, idempotency_key: str | None = None) -> dict[str, Any]:
    """Return the options to store with the job. Unknown names, rules that conflict and a stale draft are refused."""
    to_store = options.stored()
    _require_access(options)
    instance = service().instance(stored.id)
    proposed = proposed_rules(stored).to_dict()["rules"]
    with database().read() as session:
        # A request that is sent again is answered with its job, though that job has changed the draft by now.
        earlier_job = job_with_key(session, viewer().id, idempotency_key) if idempotency_key else None
        if earlier_job and to_store == {name: value for name, value in earlier_job.options.items() if name != "seen"}:
            return earlier_job.options
        if options.rota:
            rota = get_rota(session, options.rota)
            require_draft(rota, options.based_on)
            to_store["seen"] = _state_of(session, rota)
        elif not to_store.keys() & {"rules", "chain", "check"}:
            # A new rota that gives no rules takes the absences from its poll, and the rules that its tables propose.
            periods = options.periods or len(options.dates or ())
            absences = default_rules(get_defaults(session, stored.id), instance, periods)["rules"]
            if absences or proposed:
                to_store["rules"] = {"rules": absences + proposed}
        request = resolve_rota_job(session, stored.id, instance, to_store)
    require_storable(instance, request.periods)
    request.options.check_for(instance)
    if request.inputs["costs"]:
        instance.need_two_sides("A table of costs")
    # The cost table and the indexed matchings are made only for the errors that they raise.
    CostTable(instance, costs_of_rows(request.inputs["costs"] or ()), request.periods)
    for matching in options.check or ():
        instance.index_matching(matching)
    names = request.period_names or options.period_names
    check_rules(instance, rules_of(request.inputs), request.periods, names, from_period=options.from_period or 1)
    return to_store


def form_defaults(stored: StoredInstance) -> tuple[dict[str, Any], Schedule | None]:
    """Return the options and dates with which the form for a new rota starts.

    They come from the poll that collected the preferences, if one did, and from the rules that their tables propose.
    """
    with database().read() as session:
        defaults = get_defaults(session, stored.id)
    absences = default_rules(defaults, service().instance(stored.id))["rules"]
    rules = {"rules": absences + proposed_rules(stored).to_dict()["rules"]}
    if defaults is None:
        return {"rules": rules}, Schedule(next_month())
    schedule = Schedule.from_dict(defaults.schedule) if defaults.schedule else None
    return {"periods": defaults.periods, "rules": rules}, schedule


def counted_already(rota: StoredRota | None) -> list[int]:
    """Return the ids of the rotas that this one's draft counts as history. All its planners may go on counting them."""
    if rota is None or rota.draft is None:
        return []
    with database().read() as session:
        return list(load_plan(session, rota.draft.id).inputs.get("history", ()))


def is_readable(rota_id: int) -> bool:
    """Whether the viewer may open a rota. For an admin even a missing one passes, and is reported when it is read."""
    with database().read() as session:
        return viewer().is_admin or bool(list_rotas(session, visible(StoredRota) & (StoredRota.id == rota_id)))


def _state_of(session: Session, rota: StoredRota) -> dict[str, Any]:
    """Record what a rota is like as its re-plan is queued, for the job's option "seen"."""
    state: dict[str, Any] = {"draft": draft_of(rota).id, "title": rota.title}
    if closed := _closed_history(session, rota):
        state["closed_history"] = closed
    return state


def _closed_history(session: Session, rota: StoredRota) -> list[int]:
    """Return the rotas in the draft's history that neither the viewer nor the rota's owner may open any longer."""
    counted = set(load_plan(session, draft_of(rota).id).inputs.get("history", ()))
    is_open = visible(StoredRota) | visible_to_owner_of(session, rota, StoredRota)
    return sorted(counted - rota_ids_among(session, counted, is_open))


def _require_access(options: RotaOptions) -> None:
    """Refuse options that name a rota, a chain or history that the viewer may not use."""
    rota = require_rota(options.rota, change=True) if options.rota else None
    if options.chain:
        job_or_404(options.chain.job, brief=True)
    for rota_id in sorted(set(options.history or ()) - set(counted_already(rota))):
        if not is_readable(rota_id):
            raise InputError(f"There is no rota {rota_id} that you can see, to count as history.")
