"""running/ holds what 0.1.0 leaves when it is killed: an enumeration in two shards, of which one is held, its count,
also held, and a solve that waits; and the message that it had put in its queue."""

import gzip
import json
from pathlib import Path

import pytest

from models.db.schema import migrate
from stablerota import families
from stablerota.chains.space import chain_space
from tests.support.database import ask
from tests.support.faults import flaws, job_now, settled
from worker.broker.app import celery_app

RUNNING = Path(__file__).with_name("running")


def first_chains(session, last):
    return session.connection().exec_driver_sql(f"SELECT * FROM chains WHERE number <= {last} ORDER BY number").all()


@pytest.mark.parametrize("broker", [pytest.param("embedded", marks=pytest.mark.slow), "redis"])
def test_jobs_left_running_finish_after_the_upgrade_with_the_old_message_still_queued(
    tmp_path, forked_service, request, broker
):
    settings = request.getfixturevalue("redis_settings") if broker == "redis" else {}
    with forked_service(tmp_path, **settings) as service:
        database = service.database
        Path(database.engine.url.database).write_bytes(gzip.decompress((RUNNING / "0.1.0.sqlite3.gz").read_bytes()))
        message = json.loads((RUNNING / "0.1.0.message.json").read_text())
        with celery_app(database.settings).connection_for_write() as connection:
            connection.default_channel._put(message["properties"]["delivery_info"]["routing_key"], message)
        before = ask(database, first_chains, 10_000)
        migrate(database)
        assert (job_now(database, 1).state, job_now(database, 1).stored) == ("running", len(before))
        service.worker()
        assert settled(database, 1).stored > len(before) > 0
        assert flaws(database, 1, chain_space(families.blocks(4))) == []
        assert ask(database, first_chains, len(before)) == before
        assert settled(database, 2).state == "done"
        assert " error " not in service.log.read_text()
