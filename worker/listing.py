"""The steps of an enumeration, which lists chains and stores them in batches.

Each batch goes through three stages, so that the job is locked only briefly:

1. Find the chains, with no lock.
2. Reserve numbers for them and move the shard's cursor, in one transaction under the job's lock.
3. Write the rows, in another transaction without that lock.

A worker may die between stages 2 and 3. The reservation holds the cursor and size of its batch, so any other worker can
then list the same chains again and write them.
"""

import logging
import time
from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from models.chains.batches import UnnumberedChains
from models.chains.queries import load_space
from models.chains.reservations import ReservedRange, is_abandoned, mark_written, reservations_of
from models.chains.score_runs import MAX_BATCH
from models.jobs.leases import LeaseLostError
from models.jobs.listing import begin_listing, end_slice, request_numbers, spare_listing_slots
from models.jobs.outcomes import store_total
from models.jobs.status import disk_problem
from models.tables.jobs import ACTIVE, Job
from stablerota.chains.space import ChainSpace
from stablerota.jobs.chains import EnumerateOptions
from worker.step_context import StepContext

# A batch is sized to take this long. Longer ones would lock the job less often, but be stored later.
_BATCH_SECONDS = 0.125
# The most bytes of codes in a batch, which bounds its memory.
_BATCH_BYTES = 4 * 2**20
# The bytes of codes in a job's first batch, which is small so that chains appear soon. Later ones aim for no fewer.
_FIRST_BATCH_BYTES = 8 * 2**10
# A batch is at most this many times the size of the one before, since the timing of a small batch is a poor guide.
_MOST_GROWTH = 8

_log = logging.getLogger(__name__)


class DiskFullError(Exception):
    """Too little space is left to go on."""


def prepare(context: StepContext) -> None:
    """Build the space of chains and store the first few, before anything is counted."""
    options = EnumerateOptions.parse(context.job.options)
    market = options.market(context.instance())
    space = options.space(market)
    if space.is_empty:
        with context.database.write() as session:
            store_total(session, context.lease, "0", None)
            context.finish(session, None, options.why_empty(market)["explanation"])
        return
    packed = space.to_bytes()
    with context.database.write() as session:
        begin_listing(session, context.lease, packed, space.length, space.start)
    lister = _Lister(context, space, space.start)
    lister.store_batch()
    lister.end()


def list_slice(context: StepContext) -> None:
    """Store chains for one slice of time, then queue the rest, split into several shards if workers could share it."""
    slice_seconds = context.database.settings.slice_seconds
    deadline = time.monotonic() + slice_seconds
    lister = _Lister(context, stored_space(context), context.lease.cursor)
    # An earlier holder of this shard may have reserved numbers and died before writing their chains.
    for reserved in lister.reservations():
        if reserved.shard_id == context.lease.shard_id:
            lister.ensure_written(reserved)

    # A job that takes less than a slice is not worth splitting. Unsplit, it keeps the order of `stablerota enumerate`.
    is_large = _has_run_for(context.job, slice_seconds)
    parts: Sequence[bytes] = ()
    while lister.store_batch():
        is_out_of_time = time.monotonic() >= deadline
        if is_large or is_out_of_time:
            parts = lister.split_for_spare_slots()
        if parts or is_out_of_time:
            break
    lister.end(parts)


def _has_run_for(job: Job, seconds: float) -> bool:
    if job.served_at is None or job.started_at is None:
        return False
    return job.served_at - job.started_at >= timedelta(seconds=seconds)


def stored_space(context: StepContext) -> ChainSpace:
    """Return the space that `prepare` stored. If it is missing, the job has been deleted."""
    with context.database.read() as session:
        space = load_space(session, context.job.id)
    if space is None:
        raise LeaseLostError
    return space


class _Lister:
    """Lists and stores the chains of one shard. It uses only `batch`, `scores`, `split` and `code_bytes` of a space."""

    def __init__(self, context: StepContext, space: ChainSpace, cursor: bytes | None) -> None:
        self._database = context.database
        self._lease = context.lease
        self._owner_id = context.job.owner_id
        self._space = space
        self._cursor = cursor
        bytes_per_chain = space.code_bytes + 1
        self._max_size = max(min(_BATCH_BYTES // bytes_per_chain, MAX_BATCH), 1)
        # With a slow or distant database every batch takes too long, and smaller ones would only make that worse.
        self._min_size = max(_FIRST_BATCH_BYTES // bytes_per_chain, 1)
        self._size = context.lease.batch_size or self._min_size
        # How many more chains the job may reserve. One full batch is assumed until a request for numbers reports it.
        self._room = self._max_size

    def store_batch(self) -> bool:
        """Store the next batch, or an overdue one that blocks it. Return whether there may be another."""
        while self._cursor is not None and self._room:
            if self._try_batch(self._cursor):
                break
        return self._cursor is not None and self._room > 0

    def reservations(self) -> list[ReservedRange]:
        """Return the reservations of all the job's shards."""
        with self._database.read() as session:
            return reservations_of(session, self._lease.job_id)

    def ensure_written(self, reserved: ReservedRange) -> None:
        """Wait for whoever is writing a reservation. If nobody is, its worker may have died, so write it here."""
        if reserved.written:
            return
        # The writer may be frozen. The wait then fails after half a lease, before this idle process is itself taken
        # for frozen and charged with a crash.
        patience = self._database.settings.lease_seconds / 2
        with self._database.write(patience=patience, durable=False) as session:
            if not is_abandoned(session, reserved):
                return
        _log.debug("Listing again the chains from %d.", reserved.first_number, extra=self._lease.log_fields)
        codes, cursor = self._space.batch(reserved.cursor, reserved.size)
        while len(codes) < reserved.size:
            assert cursor is not None
            more_codes, cursor = self._space.batch(cursor, reserved.size - len(codes))
            codes = np.concatenate([codes, more_codes])
        self._write(reserved, UnnumberedChains(codes, self._space.scores(codes)))

    def split_for_spare_slots(self) -> Sequence[bytes]:
        """Return the cursors to split the shard into, or none if the job already has a shard for every slot."""
        assert self._cursor is not None
        with self._database.read() as session:
            spare_slots = spare_listing_slots(session, self._lease.job_id)
        if not spare_slots:
            return []
        parts = self._space.split(self._cursor, spare_slots + 1)
        return parts if len(parts) > 1 else []

    def end(self, parts: Sequence[bytes] = ()) -> None:
        """End the slice and give up the lease. The shard is split into `parts`, if there are any."""
        if parts:
            self._write_earlier_reservations()
        with self._database.write() as session:
            job = end_slice(
                session, self._lease, self._owner_id, cursor=self._cursor, parts=parts, batch_size=self._size
            )
        if job.state not in ACTIVE:
            _log.info("The job is %s, with %d chains.", job.state, job.stored, extra={"job": job.id})

    def _write_earlier_reservations(self) -> None:
        """Make sure that every reservation before this shard's last one is written.

        A shard can be split only when all that it has reserved counts as stored, and `stored` advances in order.
        """
        reservations = self.reservations()
        own_starts = [reserved.first_number for reserved in reservations if reserved.shard_id == self._lease.shard_id]
        last_own_start = max(own_starts, default=0)
        for reserved in reservations:
            if reserved.first_number < last_own_start:
                self.ensure_written(reserved)

    def _try_batch(self, cursor: bytes) -> bool:
        """Find a batch, ask for its numbers and write it. Return False if it was too large for the room left."""
        if problem := disk_problem(self._database.settings):
            raise DiskFullError(problem)
        started = time.monotonic()
        codes, next_cursor = self._space.batch(cursor, min(self._size, self._room))
        batch = UnnumberedChains(codes, self._space.scores(codes))
        seconds = time.monotonic() - started

        # This commit need not wait for the disk, because the durable commit of the rows follows it.
        with self._database.write(durable=False) as session:
            grant = request_numbers(
                session, self._lease, self._owner_id, cursor=cursor, size=len(batch), next_cursor=next_cursor
            )
        self._room = grant.room
        if grant.overdue:
            self.ensure_written(grant.overdue)
        elif grant.reserved:
            self._cursor = next_cursor
            seconds += self._write(grant.reserved, batch)
            self._adapt_size(len(batch), seconds)
        return bool(grant.reserved or grant.overdue)

    def _adapt_size(self, chains: int, seconds: float) -> None:
        """Size the next batch to take `_BATCH_SECONDS`, given that the last one took `seconds` for `chains`."""
        ideal_size = int(chains * _BATCH_SECONDS / seconds) if seconds else self._max_size
        self._size = min(max(ideal_size, self._min_size), self._size * _MOST_GROWTH, self._max_size)

    def _write(self, reserved: ReservedRange, batch: UnnumberedChains) -> float:
        """Write a batch, unless another worker has. Return the seconds that the insert took, without any lock wait."""
        with self._database.write() as session:
            # Marking comes first because it locks the reservation. A second writer waits there, and then skips it.
            must_insert = mark_written(session, reserved)
            started = time.monotonic()
            if must_insert:
                batch.insert(session, reserved.job_id, reserved.first_number)
            return time.monotonic() - started
