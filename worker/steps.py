"""Running the step that a lease is for, and classifying the error if it fails."""

import logging
from collections.abc import Callable
from typing import Any

from models.chains.batches import UnnumberedChains
from models.db.database import Database, describe_error, is_disk_full, is_outage
from models.jobs.leases import LEASE_LOST, EarlyStop, Lease, LeaseLostError, StopKind, begin_step
from models.jobs.outcomes import store_sample, store_total
from models.tables.jobs import ShardStep
from stablerota.chains.counting import count_chains, sample_chains
from stablerota.chains.space import ChainSpace
from stablerota.errors import StablerotaError, TooLargeError
from stablerota.jobs.chains import CountOptions, SolveOptions
from worker import rota_job
from worker.listing import DiskFullError, list_slice, prepare, stored_space
from worker.step_context import StepContext

_log = logging.getLogger(__name__)
# The errors that a bug in our code raises. Those of the database, files or network are left out: they may be temporary.
_BUG_ERRORS = (
    ArithmeticError,
    AssertionError,
    AttributeError,
    LookupError,
    NameError,
    NotImplementedError,
    TypeError,
    ValueError,
)


def run_step(database: Database, lease: Lease) -> EarlyStop | None:
    """Run the lease's step. Return None if it finished; otherwise the caller must release the lease."""
    try:
        with database.write(durable=False) as session:
            job = begin_step(session, lease)
        _STEPS[lease.step](StepContext(database, lease, job))
    except Exception as error:
        return _stop_for(error, lease)
    return None


def _stop_for(error: Exception, lease: Lease) -> EarlyStop:
    """Decide what an error means for the job. An unexpected error is logged with its traceback."""
    if isinstance(error, LeaseLostError):
        return LEASE_LOST
    if isinstance(error, StablerotaError):
        return EarlyStop(StopKind.REFUSED, str(error))
    if isinstance(error, DiskFullError) or is_disk_full(error):
        cause = str(error) if isinstance(error, DiskFullError) else "The database's disk is full."
        return EarlyStop(StopKind.PAUSED, f"{cause} Free some space, then resume the job.")
    if isinstance(error, MemoryError):
        return EarlyStop(StopKind.REFUSED, "The job needs more memory than this worker's machine has. Make it smaller.")
    if is_outage(error):
        return EarlyStop(StopKind.INTERRUPTED, describe_error(error))
    _log.exception("The work raised an error.", extra=lease.log_fields)
    kind = StopKind.BUG if isinstance(error, _BUG_ERRORS) else StopKind.CRASHED
    return EarlyStop(kind, describe_error(error))


def _solve(context: StepContext) -> None:
    options = SolveOptions.parse(context.job.options)
    market = options.market(context.instance())
    result = options.run(market).to_json()
    with context.database.write() as session:
        context.finish(session, result)


def _count(context: StepContext) -> None:
    """Count the chains, and store a random sample of them if the job asks for one."""
    options = CountOptions.parse(context.job.options)
    market = options.market(context.instance())
    space = options.space(market)
    result = _count_result(context, space)
    result |= {"seed": market.seed, "ties_broken": market.had_ties}
    result |= options.why_empty(market)
    sample = note = None
    if options.sample and not space.is_empty:
        try:
            codes = sample_chains(space, options.sample, market.seed, **_budget(context))
            sample = UnnumberedChains(codes, space.scores(codes))
        except TooLargeError as error:
            note = str(error)
    with context.database.write() as session:
        if sample:
            store_sample(session, context.lease, context.job.owner_id, space.to_bytes(), sample)
        store_total(session, context.lease, result["chains"], result.get("estimate"))
        context.finish(session, result, note)


def _total(context: StepContext) -> None:
    """Count the chains of an enumeration, while other shards list them."""
    result = _count_result(context, stored_space(context))
    with context.database.write() as session:
        store_total(session, context.lease, result["chains"], result.get("estimate"))


def _count_result(context: StepContext, space: ChainSpace) -> dict[str, Any]:
    return {"length": space.length} | count_chains(space, **_budget(context)).to_json()


def _budget(context: StepContext) -> dict[str, Any]:
    settings = context.database.settings
    return {"seconds": settings.count_seconds, "megabytes": settings.count_megabytes}


_STEPS: dict[ShardStep, Callable[[StepContext], None]] = {
    ShardStep.SOLVE: _solve,
    ShardStep.COUNT: _count,
    ShardStep.ROTA: rota_job.run,
    ShardStep.PREPARE: prepare,
    ShardStep.CHAINS: list_slice,
    ShardStep.TOTAL: _total,
}
