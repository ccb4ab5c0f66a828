"""Rota planning: the whole `rota` command, reading included, on real preferences and on a large strict instance."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from benchmarks.report import Row, best_of, require
from stablerota import blocking_pairs, families, read_instance

_CASES = Path(os.environ.get("STABLEROTA_TEST_CASES", Path(__file__).parents[2] / "shared" / "cases"))
_WPI = [
    _CASES / "wpi-2018" / f"{name}.csv" for name in ("student_preference", "project_preference", "project_capacity")
]
_SECONDS = 10


def rows() -> Iterator[Row]:
    if _WPI[0].exists():
        yield from _real_preferences()
    else:
        yield Row("Rotas for WPI 2018", "not run: set STABLEROTA_TEST_CASES to the folder that holds wpi-2018")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "uniform.json")
        path.write_text(json.dumps(families.uniform(1000).to_dict()))
        _, times, rota = _plan([path], "stable")
    exact = rota["optimal"] and rota["repeats"] == 1580
    yield Row(
        "`stable` rota, `uniform 1000`, 4 periods", f"{rota['repeats']:,} repeats; {times}", "1,580, proved", exact
    )


def _real_preferences() -> Iterator[Row]:
    instance = read_instance(*_WPI)
    slowest, times, rota = _plan(_WPI, "stable")
    require(not any(blocking_pairs(instance, matching) for matching in rota["matchings"]), "a period is not stable")
    yield Row(
        "`stable` rota, WPI 2018, 4 periods",
        f"{rota['repeats']} repeats (lower bound {rota['lower_bound']}), {rota['filled']:,} filled; {times}",
        f"at most 650, 3,708 filled, under {_SECONDS} s",
        rota["repeats"] <= 650 and rota["filled"] == 3708 and slowest < _SECONDS,
    )

    slowest, times, rota = _plan(_WPI, "rotate")
    together = {pair for matching in rota["matchings"] for pair in matching.items() if pair[1]}
    unmet = {pair for matching in rota["matchings"] for pair in blocking_pairs(instance, matching)} - together
    require(len(together) == rota["filled"], "a rotating rota repeats a pair")
    yield Row(
        "`rotate` rota, WPI 2018, 4 periods",
        f"{len(unmet)} unmet blocking pairs, {len(together):,} filled; {times}",
        f"none, 3,708 filled, under {_SECONDS} s",
        not unmet and len(together) == 3708 and slowest < _SECONDS,
    )


def _plan(files: Sequence[Path], mode: str) -> tuple[float, str, dict[str, Any]]:
    """Run the command as after an install, with nothing compiled, and then again. The slower time, both, the rota."""
    command = [sys.executable, "-m", "cli", "rota", *map(str, files), "--periods", "4", "--mode", mode, "--json"]
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        (cold, first), (warm, second) = (
            best_of(1, lambda: subprocess.run(command, env=environment, capture_output=True, check=True).stdout)
            for _ in range(2)
        )
    require(first == second, "two runs gave different rotas")
    return max(cold, warm), f"{warm:.1f} s, first ever run {cold:.1f} s", json.loads(first)
