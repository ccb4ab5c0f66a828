"""Reading pages of a large job over HTTP."""

import json
import random
import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from benchmarks.report import Row, require
from models.chains.score_runs import SCORES
from models.jobs.control import cancel_job
from stablerota import families
from tests.support.faults import job_now
from tests.support.servers import Service, store

_ORDERS = ("number", *SCORES)
# The chains on a page.
_PAGE = 50
# The threads that read pages at the same time.
_READERS = 10
# The times that a page is fetched, of which the median time is taken.
_REPEATS = 9
# The random positions in each order whose pages are compared with the first page.
_POSITIONS = 10
# The pages that the readers fetch between them while a job writes.
_PAGES_UNDER_LOAD = 2000


def paging_rows(service: Service, name: str, job_id: int) -> Iterator[Row]:
    stored = job_now(service.database, job_id).stored
    chance = random.Random(0)

    def seconds(order: str, after: int) -> float:
        started = time.perf_counter()
        page = service.fetch(f"/api/v1/jobs/{job_id}/chains?sort={order}&after={after}&limit={_PAGE}")
        elapsed = time.perf_counter() - started
        require(after > 0 or len(json.loads(page)["chains"]) == _PAGE, "a full first page")
        return elapsed

    def typical(order: str, after: int) -> float:
        return statistics.median(seconds(order, after) for _ in range(_REPEATS))

    firsts = {order: typical(order, 0) for order in _ORDERS}
    positions = [*chance.sample(range(stored), _POSITIONS), stored - _PAGE]
    ratio = max(typical(order, after) / first for order, first in firsts.items() for after in positions)
    measured = f"first {max(firsts.values()) * 1000:.0f} ms; the slowest {ratio:.1f}× the first in its order"
    yield Row(f"{name}: any page of {_PAGE} of those, by number or by a score", measured, "2×", ratio <= 2)

    request = {"instance": store(service.database, families.blocks(14)), "kind": "enumerate", "limit": 10**15}
    writing = service.api("/jobs", request)["id"]
    pages = [(chance.choice(_ORDERS), chance.randrange(1, stored)) for _ in range(_PAGES_UNDER_LOAD)]
    with ThreadPoolExecutor(_READERS) as pool:
        times = list(pool.map(lambda page: seconds(*page), pages))
    with service.database.write() as session:
        require(cancel_job(session, writing).stored > 0, "the job that writes meanwhile")
    percentile_95 = statistics.quantiles(times, n=20)[-1]
    measured = f"95% under {percentile_95 * 1000:.0f} ms; median {statistics.median(times) * 1000:.0f} ms"
    work = f"{name}: those pages with {_READERS} readers, while a job writes"
    yield Row(work, measured, "100 ms", percentile_95 < 0.1)
