"""Writing chains out, and estimating their number."""

import json
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO
from urllib.request import ProxyHandler, build_opener

import stablerota as sr
from benchmarks.report import Row, best_of, require
from stablerota import families
from tests.support.servers import Service, store, wait_for

# The chains of `blocks 6`.
_CHAINS = 10**6
# The chains that are made into objects, to time `json.dumps` and to check the exported text against it.
_OBJECTS = 20_000
# The seeds of `tangled 32`, up to 11, whose exact count takes only seconds.
_COUNTABLE_SEEDS = (0, 1, 2, 4, 5, 6, 7, 11)
# This program runs the command, and then prints the most memory that it held.
_MEASURED_COMMAND = """import sys, benchmarks.report, cli.main
cli.main.main(standalone_mode=False)
print(benchmarks.report.peak_megabytes(), file=sys.stderr)"""


def export_rows() -> Iterator[Row]:
    instance = families.blocks(6)
    chains = islice(sr.maximum_chains(instance), _OBJECTS)
    objects = [{"number": number, **chain.to_json()} for number, chain in enumerate(chains, 1)]
    seconds, lines = best_of(3, lambda: [json.dumps(document) for document in objects])
    baseline_rate = _OBJECTS / seconds
    expected_start = "\n".join(lines).encode()

    def json_row(how: str, seconds: float) -> Row:
        rate = _CHAINS / seconds
        speedup = rate / baseline_rate
        measured = f"{speedup:.1f}× ({rate:,.0f} chains a second against {baseline_rate:,.0f})"
        return Row(f"JSON Lines of `blocks 6` {how}, against `json.dumps` of objects", measured, "4×", speedup >= 4)

    with TemporaryDirectory() as folder:
        path = Path(folder, "blocks.json")
        path.write_text(json.dumps(instance.to_dict()))
        seconds, peak = best_of(2, lambda: _run_enumerate(path, expected_start, "--json"))
        yield json_row("from the command, start-up included", seconds)

        peak_for_tenth = _run_enumerate(path, expected_start, "--json", "--limit", str(_CHAINS // 10))
        work = "Its peak memory, against that for a tenth of the chains"
        yield Row(work, f"{peak:.0f} MB against {peak_for_tenth:.0f} MB", "within 10%", peak < 1.1 * peak_for_tenth)

        for name in "chains.csv", "chains.parquet":
            file = path.with_name(name)
            seconds, _ = best_of(1, partial(_run_enumerate, path, b"", "--output", str(file)))
            measured = f"{_CHAINS / seconds:,.0f} chains a second; {file.stat().st_size / 1e6:,.0f} MB"
            yield Row(f"The same chains to `{name}`", measured)

        yield json_row("over HTTP from SQLite", _download_seconds(instance, Path(folder)))


def _download_seconds(instance: sr.Instance, folder: Path) -> float:
    """Have a service store all the chains, and time their download."""
    with Service(folder) as service:
        service.serve()
        job = service.api("/jobs", {"instance": store(service.database, instance), "kind": "enumerate"})["id"]
        wait_for(lambda: service.api(f"/jobs/{job}")["stored"] == _CHAINS, "the chains", pause=0.2)
        address = f"{service.url}/api/v1/jobs/{job}/chains.jsonl"
        without_proxy = build_opener(ProxyHandler({}))
        # Shards store their chains in any order, so only the start of the text is known.
        expected_start = b'{"number": 1, "matchings": [{'
        seconds, _ = best_of(1, lambda: _drain(without_proxy.open(address), expected_start))
    return seconds


def _run_enumerate(path: Path, expected_start: bytes, *flags: str) -> float:
    """Run `stablerota enumerate` to its end, and return its peak memory in megabytes."""
    command = [sys.executable, "-c", _MEASURED_COMMAND, "enumerate", str(path), *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout
        assert process.stderr
        _drain(process.stdout, expected_start)
        return float(process.stderr.read().split()[-1])


def _drain(stream: IO[bytes], expected_start: bytes) -> None:
    """Check how a stream begins, and read the rest without keeping it."""
    with stream:
        require(stream.read(len(expected_start)) == expected_start, "the text is not that of json.dumps")
        while stream.read(2**20):
            pass


def estimate_rows() -> Iterator[Row]:
    covered = 0
    error_factors = []
    interval_factors = []
    for instance, truth in _known_counts():
        result = sr.count_chains(instance, seconds=0)
        assert result.estimate
        assert result.trial_range
        low, high = result.trial_range
        if low <= truth <= high:
            covered += 1
        error_factors.append(max(result.estimate / truth, truth / result.estimate))
        interval_factors.append(high / low)
    work = f"Estimates for {len(error_factors)} instances of known counts, with `--seconds 0`"
    measured = (
        f"{covered} intervals hold the truth, and the widest spans {max(interval_factors):.1f}×; "
        f"the worst estimate is off by {max(error_factors):.2f}×"
    )
    yield Row(work, measured, "18 hold; within 5×", covered >= 18 and max(error_factors) <= 5)


def _known_counts() -> Iterator[tuple[sr.Instance, int]]:
    """Yield instances with their true numbers of chains."""
    # Irving and Leather's recurrence for the stable matchings of `doubling`.
    matchings = {1: 1, 2: 2}
    for size in 4, 8, 16, 32, 64:
        matchings[size] = 3 * matchings[size // 2] ** 2 - 2 * matchings[size // 4] ** 4
    for size in 32, 64:
        yield families.pinned(size), matchings[size]

    countable = [families.tangled(32, seed) for seed in _COUNTABLE_SEEDS]
    countable += [families.tangled(16, seed) for seed in range(8)]
    countable += [families.uniform(1000), families.blocks(30)]
    for instance in countable:
        exact = sr.count_chains(instance, seconds=600, megabytes=2000).exact
        assert exact
        yield instance, exact
