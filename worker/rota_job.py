"""A rota job: plan, re-plan, make a rota of a stored chain, or check a rota made elsewhere."""

from dataclasses import replace
from typing import Any

from models.instances.store import load_instance
from models.rotas.inputs import edits_of, fixed_cells, rules_of
from models.rotas.requests import ResolvedRotaJob, resolve_rota_job
from models.rotas.store import add_plans, add_rota
from models.tables.rotas import Plan
from stablerota.preferences.instance import Instance
from stablerota.rota import Comparison, Rota, audit, figures
from stablerota.rota.model.costs import costs_of_rows
from worker.step_context import StepContext


def run(context: StepContext) -> None:
    job = context.job
    instance = context.instance()
    with context.database.read() as session:
        request = resolve_rota_job(session, job.instance_id, instance, job.options)
    if "check" in job.options:
        _audit_and_store(context, instance, request)
    else:
        _store_plans(context, request, _plan(context, instance, request))


def _audit_and_store(context: StepContext, instance: Instance, request: ResolvedRotaJob) -> None:
    if request.options.last_choice:
        instance = instance.with_last_choices()
    period_names = context.job.options.get("period_names")
    report = audit(instance, request.matchings, rules_of(request.inputs), period_names).to_json()
    with context.database.write() as session:
        context.finish(session, report)


def _store_plans(context: StepContext, request: ResolvedRotaJob, planned: Rota | Comparison) -> None:
    """Finish the job and add its plans to their rota, which is created if the job does not name one."""
    if isinstance(planned, Comparison):
        rotas_by_mode: dict[str, Any] = {mode: _with_notes(rota, request) for mode, rota in planned.rotas.items()}
        planned = replace(planned, **rotas_by_mode)
        plans_by_mode = {mode: _plan_row(context, request, rota) for mode, rota in planned.rotas.items()}
        plans_by_mode[planned.recommended].recommendation = planned.reason
        plans = list(plans_by_mode.values())
    else:
        planned = _with_notes(planned, request)
        plans = [_plan_row(context, request, planned)]
    result = planned.to_json()

    job = context.job
    with context.database.write() as session:
        # Finishing comes first. It checks the lease, and it locks the job, which must be locked before the rota.
        context.finish(session, result)
        rota_id = job.options.get("rota")
        if not rota_id:
            title = job.options.get("title", job.instance.name)
            rota_id = add_rota(session, title, request.schedule, job.owner_id).id
        add_plans(session, rota_id, plans)


def _plan(context: StepContext, instance: Instance, request: ResolvedRotaJob) -> Rota | Comparison:
    return request.options.run(
        instance,
        rules=rules_of(request.inputs),
        costs=costs_of_rows(request.inputs["costs"] or ()) or None,
        earlier=_earlier(context, instance, request.base) if request.base and request.options.from_period else (),
        renames=request.renames,
        chain=request.matchings if "chain" in context.job.options else None,
        fixed=fixed_cells(edits_of(request.inputs)),
        period_names=request.period_names,
        progress=context.progress,
    )


def _with_notes(rota: Rota, request: ResolvedRotaJob) -> Rota:
    """Put the notes on what could not be carried over from the earlier plan before the planner's own."""
    return replace(rota, notes=(*request.notes, *rota.notes))


def _earlier(context: StepContext, instance: Instance, base: Plan) -> Rota:
    """Return the rota that is being re-planned, on the version of the preferences that it was made from."""
    if base.instance_id != context.job.instance_id:
        with context.database.read() as session:
            instance = load_instance(session, base.instance_id)
    return Rota.from_json(instance, base.result, rules_of(base.inputs))


def _plan_row(context: StepContext, request: ResolvedRotaJob, rota: Rota) -> Plan:
    return Plan(
        instance_id=context.job.instance_id,
        job_id=context.job.id,
        based_on=request.base.id if request.base else None,
        mode=rota.mode,
        periods=rota.periods,
        from_period=rota.replanned_from,
        figures=figures(rota),
        inputs=request.inputs,
        result=rota.to_json(),
    )
