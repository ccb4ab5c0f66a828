"""A rota job: plan, re-plan, make a rota of a stored chain, or check a rota made elsewhere."""

from dataclasses import replace
from typing import Any

from models.instances import load_instance
from models.rotas.inputs import edits_of, fixed_cells, rules_of
from models.rotas.requests import RotaRequest, read_request
from models.rotas.store import add_plans, add_rota
from models.tables.rotas import Plan
from stablerota.preferences.instance import Instance
from stablerota.rota import Comparison, Rota, audit, figures
from stablerota.rota.model.costs import costs_of_rows
from worker.turn import Turn


def run(turn: Turn) -> None:
    job, instance = turn.job, turn.instance()
    with turn.database.read() as session:
        request = read_request(session, job.instance_id, instance, job.options)
    if "check" in job.options:
        names = job.options.get("period_names")
        lists = instance.with_last_choices() if request.options.last_choice else instance
        report = audit(lists, request.matchings, rules_of(request.inputs), names).to_json()
        with turn.database.write() as session:
            turn.finish(session, report)
        return

    made = _plan(turn, instance, request)
    if isinstance(made, Comparison):
        noted: dict[str, Any] = {mode: _with_notes(rota, request) for mode, rota in made.rotas.items()}
        made = replace(made, **noted)
        plans = [_row(turn, request, rota) for rota in made.rotas.values()]
        plans[list(made.rotas).index(made.recommended)].recommendation = made.reason
    else:
        made = _with_notes(made, request)
        plans = [_row(turn, request, made)]
    result = made.to_json()
    with turn.database.write() as session:
        turn.finish(session, result)
        title = job.options.get("title", job.instance.name)
        add_plans(
            session, job.options.get("rota") or add_rota(session, title, request.schedule, job.owner_id).id, plans
        )


def _plan(turn: Turn, instance: Instance, request: RotaRequest) -> Rota | Comparison:
    return request.options.run(
        instance,
        rules=rules_of(request.inputs),
        costs=costs_of_rows(request.inputs["costs"] or ()) or None,
        earlier=_earlier(turn, instance, request.base) if request.base and request.options.from_period else (),
        renames=request.renames,
        chain=request.matchings if "chain" in turn.job.options else None,
        fixed=fixed_cells(edits_of(request.inputs)),
        called=request.period_names,
        progress=turn.progress,
    )


def _with_notes(rota: Rota, request: RotaRequest) -> Rota:
    """What could not be carried over from the earlier plan comes first."""
    return replace(rota, notes=(*request.notes, *rota.notes))


def _earlier(turn: Turn, instance: Instance, base: Plan) -> Rota:
    """The plan to change, with the lists that it was made from."""
    if base.instance_id != turn.job.instance_id:
        with turn.database.read() as session:
            instance = load_instance(session, base.instance_id)
    return Rota.from_json(instance, base.result, rules_of(base.inputs))


def _row(turn: Turn, request: RotaRequest, rota: Rota) -> Plan:
    return Plan(
        instance_id=turn.job.instance_id,
        job_id=turn.job.id,
        based_on=request.base and request.base.id,
        mode=rota.mode,
        periods=rota.periods,
        from_period=rota.replanned_from,
        figures=figures(rota),
        inputs=request.inputs,
        result=rota.to_json(),
    )
