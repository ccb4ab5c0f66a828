"""Numbers are reserved in one transaction and written in another. Anything may happen between the two."""

import random

import pytest
from sqlalchemy import func, select, text

from models.chains.discard import has_discarded, purge_some
from models.chains.queries import page_of_chains
from models.chains.score_runs import score_spread
from models.jobs.control import cancel_job, delete_job, pause_job
from models.jobs.leases import StopKind, claim, release_lease
from models.jobs.workers import record_heartbeat
from models.tables.base import utc_now
from models.tables.chains import ScoreRun, StoredChain
from models.tables.jobs import ACTIVE, QueueName, Shard
from stablerota import families
from stablerota.chains.space import chain_space
from tests.conftest import run_jobs, store
from tests.support.database import add_member, ask, change
from tests.support.faults import flaws, job_now, unwritten
from worker import listing
from worker.steps import run_step
from worker.submit import resume, submit

INSTANCE = families.blocks(3)
SPACE = chain_space(INSTANCE)
BATCH = 50


class Killed(BaseException):
    pass


def die():
    raise Killed


class Listing:
    """An enumeration of 1,000 chains in several shards, whose turns store one batch each."""

    def __init__(self, database, monkeypatch, slots=3, owner_id=None):
        self.database = database
        self._interruptions = []
        write = listing._Lister._write

        def interrupted_write(*arguments):
            if self._interruptions:
                self._interruptions.pop()()
            return write(*arguments)

        monkeypatch.setattr(listing._Lister, "_write", interrupted_write)
        for name in ("_BATCH_BYTES", "_FIRST_BATCH_BYTES"):
            monkeypatch.setattr(listing, name, BATCH * (SPACE.code_bytes + 1))
        for slot in range(slots):
            change(database, record_heartbeat, str(slot), 1, 0, utc_now())
        self.id = submit(database, store(database, INSTANCE), "enumerate", owner_id=owner_id).id
        assert run_step(database, change(database, claim, [QueueName.QUICK])) is None
        self.turn()

    @property
    def job(self):
        return job_now(self.database, self.id)

    def turn(self, before_writing=None):
        """Run one step of listing, and call `before_writing` between its reserving and its writing.

        Return the step's lease if that call killed the worker.
        """
        if lease := change(self.database, claim, [QueueName.LISTING]):
            self._interruptions = [before_writing] if before_writing else []
            try:
                stop = run_step(self.database, lease)
            except Killed:
                return lease
            assert stop is None or stop.kind == StopKind.INTERRUPTED, stop
            if stop:
                change(self.database, release_lease, lease, *stop)
        return None

    def leave_a_hole(self):
        """One worker dies before it writes, and another then writes later numbers."""
        dead = self.turn(die)
        self.turn()
        assert unwritten(self.database) == {(self.id, self.job.stored + 1)}
        assert self.rows() == self.job.stored + BATCH
        return dead

    def rows(self):
        return ask(self.database, lambda session: session.scalar(select(func.count(StoredChain.number))))

    def assert_ends(self, state="done"):
        self._interruptions = []
        run_jobs(self.database)
        assert flaws(self.database, self.id, SPACE, state) == []


@pytest.fixture
def short_slices(any_database, reconfigured):
    """A database whose slices are so short that each step stores one batch."""
    return reconfigured(any_database, slice_seconds=1e-6)


@pytest.fixture
def enumeration(short_slices, monkeypatch):
    return Listing(short_slices, monkeypatch)


def test_a_job_is_split_into_as_many_shards_as_there_are_slots(short_slices, monkeypatch):
    enumeration = Listing(short_slices, monkeypatch, slots=20)
    assert ask(short_slices, lambda session: session.scalar(select(func.count(Shard.cursor)))) == 20
    enumeration.assert_ends()


def test_rows_are_written_while_nothing_of_the_job_is_locked(postgresql_database, reconfigured, monkeypatch):
    database = reconfigured(postgresql_database, slice_seconds=1e-6)
    enumeration = Listing(database, monkeypatch, owner_id=add_member(database))
    insert = listing.UnnumberedChains.insert
    locked = []

    def insert_and_lock(*arguments):
        insert(*arguments)
        with database.write() as session:
            locked.extend(session.execute(text("SELECT 1 FROM jobs, shards, users FOR UPDATE NOWAIT")))

    monkeypatch.setattr(listing.UnnumberedChains, "insert", insert_and_lock)
    enumeration.turn()
    assert locked


def test_readers_see_nothing_beyond_a_range_that_is_not_written(enumeration):
    enumeration.leave_a_hole()
    stored = enumeration.job.stored
    for order in ("number", "total"):
        page = ask(enumeration.database, page_of_chains, enumeration.id, order=order, limit=1000)
        assert sorted(page.chains.numbers) == list(range(1, stored + 1))
    assert sum(chains for _, chains in ask(enumeration.database, score_spread, enumeration.id)) == stored


def test_other_workers_list_a_dead_workers_range_again_without_waiting_for_its_lease(enumeration):
    dead = enumeration.leave_a_hole()
    before = enumeration.job.stored
    for _ in range(20):
        enumeration.turn()
    assert enumeration.job.stored > before + BATCH
    change(enumeration.database, release_lease, dead, StopKind.CRASHED, "Killed.")
    enumeration.assert_ends()


@pytest.mark.parametrize(("action", "state"), [(pause_job, "paused"), (cancel_job, "cancelled")])
def test_a_job_that_is_stopped_has_no_gap_and_no_row_beyond_stored(enumeration, action, state):
    enumeration.leave_a_hole()
    stored = enumeration.job.stored
    change(enumeration.database, action, enumeration.id)
    assert enumeration.rows() == stored
    enumeration.assert_ends(state)
    if state == "paused":
        resume(enumeration.database, enumeration.id)
        enumeration.assert_ends()


def test_a_worker_that_wakes_after_its_numbers_went_to_other_chains_writes_nothing(enumeration):
    def start_afresh():
        change(enumeration.database, pause_job, enumeration.id)
        resume(enumeration.database, enumeration.id)
        enumeration.turn(die)

    enumeration.turn(start_afresh)
    change(enumeration.database, pause_job, enumeration.id)
    resume(enumeration.database, enumeration.id)
    enumeration.assert_ends()


def test_a_limit_may_be_lowered_into_numbers_that_are_reserved(enumeration):
    enumeration.leave_a_hole()
    limit = enumeration.job.stored + 7
    resume(enumeration.database, enumeration.id, limit)
    enumeration.assert_ends("paused")
    assert enumeration.job.stored == limit


def test_reserved_numbers_count_towards_the_quota(short_slices, monkeypatch):
    enumeration = Listing(short_slices, monkeypatch, owner_id=add_member(short_slices, max_chains=4 * BATCH + 7))
    enumeration.leave_a_hole()
    enumeration.assert_ends("paused")
    assert enumeration.job.stored == 4 * BATCH + 7


def test_deleting_a_job_clears_its_rows_beyond_stored_too(enumeration):
    enumeration.leave_a_hole()
    change(enumeration.database, delete_job, enumeration.id)
    while ask(enumeration.database, has_discarded):
        change(enumeration.database, purge_some)
    assert (
        enumeration.rows()
        == ask(enumeration.database, lambda session: session.scalar(select(func.count(ScoreRun.kind))))
        == 0
    )


@pytest.mark.parametrize("seed", range(3))
def test_any_mixture_of_deaths_overtaking_and_pauses_stores_each_chain_once(enumeration, seed):
    chance = random.Random(seed)
    dead = []

    def pause():
        change(enumeration.database, pause_job, enumeration.id)
        assert flaws(enumeration.database, enumeration.id, SPACE, "paused") == []
        resume(enumeration.database, enumeration.id)

    def turn():
        mishap = chance.choices([None, die, turn, pause], [4, 3, 3, 1])[0]
        if lease := enumeration.turn(mishap):
            dead.append(lease)

    while enumeration.job.state in ACTIVE:
        turn()
        if dead and chance.random() < 0.4:
            change(enumeration.database, release_lease, dead.pop(0), StopKind.INTERRUPTED, "Killed.")
    assert flaws(enumeration.database, enumeration.id, SPACE) == []
