"""Submitting and controlling jobs, with the work done in this process."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from sqlalchemy import func, select

from models.chains.discard import has_discarded, purge_some
from models.chains.queries import load_space, page_of_chains
from models.errors import ConflictError, NotFoundError, QuotaError
from models.instances.store import delete_instance, get_instance, list_instances, load_instance, rename_instance
from models.jobs.control import cancel_job, delete_job, get_job, list_jobs, pause_job
from models.jobs.progress import progress_of, update_rate
from models.jobs.status import service_status
from models.tables.base import utc_now
from models.tables.chains import ScoreRun, StoredChain
from models.tables.jobs import Job
from stablerota import families
from stablerota.chains.conditions import Condition
from stablerota.chains.solution import solve
from stablerota.chains.space import chain_space
from stablerota.errors import InputError, StablerotaError
from tests.conftest import run_jobs, store
from tests.support.database import add_member, ask, change
from tests.support.faults import flaws, job_now
from worker.submit import resume, submit


def run(database, instance, kind, owner_id=None, **options):
    """Submit a job, do all waiting work, and return the job as it then is."""
    job = submit(database, store(database, instance), kind, options, owner_id=owner_id)
    run_jobs(database)
    return job_now(database, job.id)


def row_count(database, table):
    return ask(database, lambda session: session.scalar(select(func.count()).select_from(table)))


def at_once(action, times=8):
    """Call `action` in several threads at once, and return each call's result or refusal."""

    def outcome(_):
        try:
            return action()
        except StablerotaError as error:
            return error

    with ThreadPoolExecutor(times) as pool:
        return list(pool.map(outcome, range(times)))


def test_an_instance_reads_back_the_same_and_an_edit_is_a_new_version(any_database):
    document = {"left": {"Ann": ["ICU"], "Bo": []}, "right": {"ICU": None}}
    first = store(any_database, document, "  Spring\0 ", notes=["read as JSON"])
    parent = ask(any_database, get_instance, first)
    second = store(any_database, document, parent=parent)
    assert ask(any_database, load_instance, first).to_dict() == document
    assert (parent.name, parent.people, parent.entries, parent.notes) == ("Spring\ufffd", 2, 3, ["read as JSON"])
    change(any_database, rename_instance, second, "Summer")
    change(any_database, delete_instance, first)
    assert [(row.name, row.version, row.parent_id) for row in ask(any_database, list_instances)] == [
        ("Summer", 2, None)
    ]


@pytest.mark.parametrize("row_id", [0, -1, 99, 2**31, 10**30])
def test_an_id_of_any_size_is_simply_not_found(any_database, row_id):
    assert ask(any_database, get_job, row_id) is None
    assert ask(any_database, list_jobs, before=row_id) == []
    change(any_database, delete_job, row_id)
    for action in (pause_job, cancel_job, load_instance):
        with pytest.raises(NotFoundError):
            change(any_database, action, row_id)
    with pytest.raises(NotFoundError):
        submit(any_database, row_id, "solve")


def test_a_solve_gives_what_the_library_gives(any_database):
    instance = families.tangled(8, 1)
    condition = Condition("use", "m1", "w1")
    job = run(any_database, instance, "solve", best=True, conditions=[condition.to_dict()])
    assert job.state == "done"
    assert job.result == solve(instance, best="total", conditions=[condition]).to_json()


def test_a_solve_takes_a_table_of_costs(database):
    job = run(database, families.blocks(1), "solve", costs=[["m1.1", "w5.1", -2.5]])
    assert job.result["cost"] == -2.5


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        ("guess", {}, "no kind of job"),
        ("enumerate", {"limit": 0}, "limit"),
        ("enumerate", {"limit": 10**30}, "limit"),
        ("enumerate", {"best": True}, "best"),
        ("solve", {"seed": "1"}, "seed"),
        ("solve", {"best": "cost"}, "table of costs"),
        ("solve", {"costs": [["m1", "w1", float("nan")]]}, "costs"),
        ("solve", {"costs": [["m1", "w1", 1], ["m1", "w1", 2]]}, "twice"),
        ("solve", {"costs": [["m1", "nowhere", 1]]}, "nowhere"),
        ("count", {"conditions": [{"kind": "use", "person": "nobody", "place": "w1"}]}, "nobody"),
        ("count", {"conditions": [{"kind": "at", "person": "m1", "place": "w1"}]}, "which matching"),
    ],
)
def test_bad_options_are_refused_by_name_and_nothing_is_stored(database, kind, options, words):
    with pytest.raises(InputError, match=words):
        submit(database, store(database, families.cyclic(3)), kind, options)
    assert row_count(database, Job) == 0


@pytest.mark.parametrize("kind", ["solve", "count", "enumerate"])
def test_conditions_that_no_chain_meets_fail_the_job_with_a_plain_message(database, kind):
    job = run(database, families.cyclic(3), kind, conditions=[{"kind": "avoid", "person": "m1", "place": "w1"}])
    assert job.state == "failed"
    assert '"m1" is never at "w1"' in job.reason


def test_a_count_can_store_a_random_sample(any_database):
    job = run(any_database, families.blocks(30), "count", sample=20)
    assert (job.result["chains"], job.total, job.stored) == (str(10**30), str(10**30), 20)
    codes = ask(any_database, page_of_chains, job.id).chains.codes
    assert len({chain.tobytes() for chain in ask(any_database, load_space, job.id).decode(codes)}) == 20


def test_a_count_past_its_budget_is_labelled_as_an_estimate(database, reconfigured):
    hurried = reconfigured(database, count_seconds=0.05)
    count = run(hurried, families.tangled(32, 0), "count", sample=5)
    assert (count.state, count.total, count.result["chains"], count.stored) == ("done", None, None, 0)
    assert count.reason
    listing = run(hurried, families.tangled(32, 0), "enumerate", limit=10)
    assert listing.total is None
    assert min(int(count.estimate), int(listing.estimate)) > 10**6


def test_an_enumeration_pauses_exactly_at_its_limit_and_resumes_with_a_higher_one(any_database):
    job = run(any_database, families.blocks(4), "enumerate", limit=7)
    assert (job.state, job.stored, job.total) == ("paused", 7, "10000")
    assert "limit of 7" in job.reason
    with pytest.raises(ConflictError, match="higher"):
        resume(any_database, job.id)
    with pytest.raises(InputError, match="above the 7"):
        resume(any_database, job.id, 7)
    for limit, state in ((9_999, "paused"), (10_000, "done")):
        resume(any_database, job.id, limit)
        run_jobs(any_database)
        assert (job_now(any_database, job.id).state, job_now(any_database, job.id).stored) == (state, limit)
    assert flaws(any_database, job.id, chain_space(families.blocks(4))) == []


def test_a_market_where_nobody_can_be_matched_has_one_chain(any_database):
    job = run(any_database, {"left": {"Ann": []}, "right": {"ICU": []}}, "enumerate")
    assert (job.state, job.stored, job.total, job.length) == ("done", 1, "1", 1)


def test_pause_and_cancel_keep_work_from_starting_and_are_safe_to_repeat(any_database):
    job = submit(any_database, store(any_database, families.blocks(2)), "enumerate")
    assert [change(any_database, pause_job, job.id).state for _ in range(2)] == ["paused"] * 2
    run_jobs(any_database)
    assert [resume(any_database, job.id).state for _ in range(2)] == ["queued"] * 2
    assert [change(any_database, cancel_job, job.id).state for _ in range(2)] == ["cancelled"] * 2
    run_jobs(any_database)
    assert job_now(any_database, job.id).stored == 0
    with pytest.raises(ConflictError, match="is cancelled"):
        resume(any_database, job.id)
    with pytest.raises(ConflictError, match="is done"):
        change(any_database, pause_job, run(any_database, families.cyclic(3), "solve").id)


def test_a_job_pauses_when_the_disk_is_nearly_full_and_resumes_when_it_is_not(any_database, reconfigured):
    job = run(reconfigured(any_database, min_free_megabytes=10**12), families.blocks(3), "enumerate")
    assert (job.state, job.stored) == ("paused", 0)
    assert "disk is nearly full" in job.reason
    resume(any_database, job.id)
    run_jobs(any_database)
    assert flaws(any_database, job.id, chain_space(families.blocks(3))) == []


def test_one_idempotency_key_makes_one_job_for_each_owner(any_database):
    instance = store(any_database, families.cyclic(3))
    ann = add_member(any_database, max_jobs=1)
    assert len({job.id for job in at_once(lambda: submit(any_database, instance, "solve", idempotency_key="k"))}) == 1
    assert len({submit(any_database, instance, "solve", owner_id=ann, idempotency_key="k").id for _ in range(2)}) == 1
    assert row_count(any_database, Job) == 2
    with pytest.raises(ConflictError, match="different request"):
        submit(any_database, instance, "solve", {"seed": 1}, idempotency_key="k")


def test_the_quota_of_running_jobs_holds_under_a_race_and_on_resume(any_database):
    instance = store(any_database, families.cyclic(3))
    ann = add_member(any_database, max_jobs=2)
    outcomes = at_once(lambda: submit(any_database, instance, "solve", owner_id=ann))
    first, _ = (job for job in outcomes if not isinstance(job, QuotaError))
    change(any_database, pause_job, first.id)
    submit(any_database, instance, "solve", owner_id=ann)
    with pytest.raises(QuotaError, match="running jobs is 2"):
        resume(any_database, first.id)


def test_the_quota_of_chains_is_exact_across_jobs_that_run_together(any_database):
    instance = store(any_database, families.blocks(5))
    ann = add_member(any_database, max_chains=33_333)
    jobs = [submit(any_database, instance, "enumerate", owner_id=ann).id for _ in range(3)]
    at_once(lambda: run_jobs(any_database), 3)
    ended = [job_now(any_database, job) for job in jobs]
    assert sum(job.stored for job in ended) == 33_333
    assert all(job.state == "paused" and "quota of 33,333" in job.reason for job in ended)
    with pytest.raises(QuotaError):
        resume(any_database, jobs[0])
    with pytest.raises(QuotaError):
        submit(any_database, instance, "count", {"sample": 1}, owner_id=ann)
    change(any_database, delete_job, max(ended, key=lambda job: job.stored).id)
    assert run(any_database, families.blocks(1), "enumerate", owner_id=ann).state == "done"


def test_an_admin_has_no_quota(database):
    admin = add_member(database, is_admin=True, max_jobs=0, max_chains=0)
    assert run(database, families.blocks(2), "enumerate", owner_id=admin).stored == 100


def test_deleting_is_immediate_and_the_rows_go_in_small_steps(any_database, monkeypatch):
    monkeypatch.setattr("models.chains.discard._RUNS_A_STEP", 100)
    kept, doomed = (run(any_database, families.blocks(size), "enumerate") for size in (2, 5))
    change(any_database, delete_instance, doomed.instance_id)
    assert ask(any_database, get_job, doomed.id) is None
    change(any_database, purge_some)
    assert 100 < row_count(any_database, StoredChain) < 100_100
    while ask(any_database, has_discarded):
        change(any_database, purge_some)
    assert row_count(any_database, StoredChain) == 100
    assert ask(any_database, lambda session: set(session.scalars(select(ScoreRun.job_id)))) == {kept.id}
    assert flaws(any_database, kept.id, chain_space(families.blocks(2))) == []
    assert run(any_database, families.cyclic(3), "solve").id > doomed.id


def test_deleting_a_job_shrinks_an_sqlite_database(database):
    job = run(database, families.blocks(5), "enumerate")
    before = ask(database, service_status).database_bytes
    change(database, delete_job, job.id)
    while ask(database, has_discarded):
        change(database, purge_some)
    assert ask(database, service_status).database_bytes < before / 5


@pytest.mark.parametrize(
    ("total", "estimate", "target", "estimated"),
    [
        (None, None, 1000, False),
        ("500", None, 500, False),
        ("9" * 5000, None, 1000, False),
        (None, "400", 400, True),
        (None, "150", 1000, False),
    ],
    ids=["uncounted", "counted", "vast", "estimated", "underestimated"],
)
def test_progress_aims_at_the_limit_or_the_total_whichever_comes_first(total, estimate, target, estimated):
    job = Job(state="running", limit=1000, stored=0, total=total, estimate=estimate)
    now = utc_now()
    update_rate(job, now - timedelta(seconds=2))
    job.stored = 200
    update_rate(job, now)
    progress = progress_of(job)
    assert (progress.target, progress.estimated, progress.rate) == (target, estimated, 100)
    assert (progress.fraction, progress.seconds_left) == (200 / target, (target - 200) / 100)
