"""Doing the work of one lease, and saying how it went wrong if it did."""

import logging
from collections.abc import Callable
from typing import Any

from models.chains.batches import Batch
from models.db.database import Database, describe, is_disk_full, is_outage
from models.jobs.leases import Lease, LeaseLostError, Setback, Trouble, begin_turn
from models.jobs.outcomes import store_sample, store_total
from models.tables.jobs import Step
from stablerota.chains.counting import count_chains, sample_chains
from stablerota.chains.space import ChainSpace
from stablerota.errors import StablerotaError, TooLargeError
from stablerota.jobs.chains import CountOptions, SolveOptions
from worker import rota_job
from worker.listing import DiskFullError, list_slice, prepare, stored_space
from worker.turn import Turn

_log = logging.getLogger(__name__)
# What a mistake in the code raises. Errors of the database, the files or the network are not among them: they may pass.
_MISTAKES = (
    ArithmeticError,
    AssertionError,
    AttributeError,
    LookupError,
    NameError,
    NotImplementedError,
    TypeError,
    ValueError,
)


def attempt(database: Database, lease: Lease) -> Trouble | None:
    """Take one turn. Unless it returns None, the caller must give the lease back."""
    try:
        with database.write(durable=False) as session:
            job = begin_turn(session, lease)
        _STEPS[lease.step](Turn(database, lease, job))
    except LeaseLostError:
        return Setback.INTERRUPTED, "The work is no longer wanted from this worker."
    except StablerotaError as error:
        return Setback.REFUSED, str(error)
    except Exception as error:
        if isinstance(error, DiskFullError) or is_disk_full(error):
            cause = str(error) if isinstance(error, DiskFullError) else "The database's disk is full."
            return Setback.PAUSED, f"{cause} Free some space, then resume the job."
        if isinstance(error, MemoryError):
            return Setback.REFUSED, "The job needs more memory than this worker's machine has. Make it smaller."
        if is_outage(error):
            return Setback.INTERRUPTED, describe(error)
        _log.exception("The work raised an error.", extra=lease.log_fields)
        return Setback.FAULTY if isinstance(error, _MISTAKES) else Setback.CRASHED, describe(error)
    return None


def _solve(turn: Turn) -> None:
    options = SolveOptions.parse(turn.job.options)
    result = options.run(options.market(turn.instance())).to_json()
    with turn.database.write() as session:
        turn.finish(session, result)


def _count(turn: Turn) -> None:
    options = CountOptions.parse(turn.job.options)
    market = options.market(turn.instance())
    space = options.space(market)
    result = _counted(turn, space) | {"seed": market.seed, "ties_broken": market.had_ties} | options.why_empty(market)
    sample = note = None
    if options.sample and not space.is_empty:
        try:
            codes = sample_chains(space, options.sample, market.seed, **_budget(turn))
            sample = Batch(codes, space.scores(codes))
        except TooLargeError as error:
            note = str(error)
    with turn.database.write() as session:
        if sample:
            store_sample(session, turn.lease, turn.job.owner_id, space.to_bytes(), sample)
        store_total(session, turn.lease, result["chains"], result.get("estimate"))
        turn.finish(session, result, note)


def _total(turn: Turn) -> None:
    result = _counted(turn, stored_space(turn))
    with turn.database.write() as session:
        store_total(session, turn.lease, result["chains"], result.get("estimate"))


def _counted(turn: Turn, space: ChainSpace) -> dict[str, Any]:
    return {"length": space.length} | count_chains(space, **_budget(turn)).to_json()


def _budget(turn: Turn) -> dict[str, Any]:
    settings = turn.database.settings
    return {"seconds": settings.count_seconds, "megabytes": settings.count_megabytes}


_STEPS: dict[Step, Callable[[Turn], None]] = {
    Step.SOLVE: _solve,
    Step.COUNT: _count,
    Step.ROTA: rota_job.run,
    Step.PREPARE: prepare,
    Step.CHAINS: list_slice,
    Step.TOTAL: _total,
}
