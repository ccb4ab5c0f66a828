"""Rota planning: the whole `rota` command, reading included, on real preferences and on synthetic programmes."""

import csv
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.cases import WPI_FILES, WPI_STUDENTS
from benchmarks.programmes import Programme, clerkships, electives, training
from benchmarks.report import Row, best_of, require
from stablerota import families, read_instance


class _ElectivesTarget(NamedTuple):
    students: int
    least_rank: int  # The least people's rank.
    worst_rank_sum: int  # The worst person's sum of ranks that reweighting a plain flow reaches.


class _TrainingTarget(NamedTuple):
    doctors: int
    rank_bound: int  # A lower bound on the people's rank.
    percent: int  # How near to that bound the rota must come.
    seconds: int


# The periods of the rotas for WPI, for `uniform 1000` and for `electives`.
_PERIODS = 4
# The most by which a people's rank may exceed the least, as a factor.
_NEAR_LEAST_RANK = 1.02

# The placements in a full rota for WPI's 927 students.
_WPI_PLACEMENTS = 927 * _PERIODS
# The least people's rank of such a rota with no repeats.
_WPI_LEAST_RANK = 6747
# The target for the repeats of a stable rota.
_WPI_MOST_REPEATS = 432
# The target for a rotating rota's placements that the student scored 0.
_WPI_MOST_SCORED_ZERO = 330
# The target for the time of each mode.
_WPI_SECONDS = 10

# The fewest repeats of a stable rota for `uniform 1000`.
_UNIFORM_REPEATS = 1580

_ELECTIVES = (
    _ElectivesTarget(students=200, least_rank=4146, worst_rank_sum=29),
    _ElectivesTarget(students=1000, least_rank=21148, worst_rank_sum=31),
    _ElectivesTarget(students=10000, least_rank=209813, worst_rank_sum=33),
)
# The target for the time of each.
_ELECTIVES_SECONDS = 20
# The target for the peak memory of each.
_ELECTIVES_MEGABYTES = 500

_TRAINING = (
    _TrainingTarget(doctors=30, rank_bound=656, percent=2, seconds=5),
    _TrainingTarget(doctors=120, rank_bound=2633, percent=3, seconds=20),
    _TrainingTarget(doctors=600, rank_bound=13065, percent=5, seconds=60),
)

# Runs the command, and prints its peak memory as the last line of its standard error.
_COMMAND = (
    "import atexit, sys; from benchmarks.report import peak_megabytes; from cli.main import main; "
    "atexit.register(lambda: print(peak_megabytes(), file=sys.stderr)); main()"
)
# The tests' checker, which shares no code with the library. It has no type annotations, so mypy must not follow it.
_Oracle = import_module("tests.stablerota.rota.solvers.oracle").Oracle


@dataclass(frozen=True)
class _CommandRun:
    rota: dict[str, Any]
    seconds: float
    megabytes: float


def rows() -> Iterator[Row]:
    if WPI_STUDENTS.exists():
        yield from _real_preferences()
    else:
        yield Row("Rotas for WPI 2018", "not run: set STABLEROTA_TEST_CASES to the folder that holds wpi-2018")
    yield _uniform()
    yield from _electives()
    yield from _training()
    yield _clerkships()


def _real_preferences() -> Iterator[Row]:
    oracle = _Oracle(read_instance(*WPI_FILES).to_dict(), _PERIODS)
    for mode in ("stable", "rotate", "fair"):
        run, times = _run_cold_and_warm(WPI_FILES, mode)
        matchings = run.rota["matchings"]
        require(
            oracle.is_allowed(matchings) and _placements(oracle, matchings) == _WPI_PLACEMENTS, "a rota is not full"
        )
        repeats = oracle.repeats(matchings)
        broken_promises = oracle.blocking_pairs(matchings) if mode == "stable" else repeats
        require(not broken_promises, "a mode's promise is broken")

        unmet = oracle.unmet_blocking_pairs(matchings)
        rank = oracle.people_rank(matchings)
        scored_zero = _placements_scored_zero(matchings)
        if mode == "stable":
            target = f"at most {_WPI_MOST_REPEATS} repeats"
            is_met = repeats <= _WPI_MOST_REPEATS
        elif mode == "rotate":
            target = f"no unmet blocking pair, at most {_WPI_MOST_SCORED_ZERO} scored 0"
            is_met = not unmet and scored_zero <= _WPI_MOST_SCORED_ZERO
        else:
            target = f"people's rank within 2% of {_WPI_LEAST_RANK:,}"
            is_met = rank <= _NEAR_LEAST_RANK * _WPI_LEAST_RANK
        yield Row(
            f"`{mode}` rota, WPI 2018, {_PERIODS} periods",
            f"{repeats} repeats, {unmet} unmet blocking pairs, people's rank {rank:,}, {scored_zero} scored 0; {times}",
            f"{target}, under {_WPI_SECONDS} s",
            is_met and run.seconds < _WPI_SECONDS,
        )


def _placements_scored_zero(matchings: Sequence[dict[str, str]]) -> int:
    """Read WPI's scores straight from its file, where students and projects are named by numbers."""
    with WPI_STUDENTS.open(encoding="utf-8-sig") as file:
        header, *lines = csv.reader(file)
    scores = {}
    for student, *student_scores in lines:
        for project, score in zip(header[1:], student_scores, strict=True):
            scores[float(student), float(project)] = float(score)
    placements = [(float(student), float(project)) for matching in matchings for student, project in matching.items()]
    return sum(scores[placement] == 0 for placement in placements)


def _uniform() -> Row:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "uniform.json")
        path.write_text(json.dumps(families.uniform(1000).to_dict()))
        run, times = _run_cold_and_warm([path], "stable")
    return Row(
        f"`stable` rota, `uniform 1000`, {_PERIODS} periods",
        f"{run.rota['repeats']:,} repeats; {times}",
        f"{_UNIFORM_REPEATS:,}, proved",
        run.rota["optimal"] and run.rota["repeats"] == _UNIFORM_REPEATS,
    )


def _electives() -> Iterator[Row]:
    for target in _ELECTIVES:
        for mode in ("rotate", "fair"):
            run, oracle = _run_and_check(electives(target.students), mode)
            rank = oracle.people_rank(run.rota["matchings"])
            worst_rank_sum = _PERIODS * oracle.worst_mean_rank(run.rota["matchings"])
            # Each part of the target, and whether it is met.
            parts = {f"within 2% of {target.least_rank:,}": rank <= _NEAR_LEAST_RANK * target.least_rank}
            if mode == "fair":
                parts[f"worst at most {target.worst_rank_sum}"] = worst_rank_sum <= target.worst_rank_sum
            parts[f"{_ELECTIVES_SECONDS} s"] = run.seconds < _ELECTIVES_SECONDS
            parts[f"{_ELECTIVES_MEGABYTES} MB"] = run.megabytes < _ELECTIVES_MEGABYTES
            yield Row(
                f"`{mode}` rota, `electives {target.students}`",
                f"people's rank {rank:,}, worst person's {worst_rank_sum}; {run.seconds:.1f} s, {run.megabytes:.0f} MB",
                ", ".join(parts),
                all(parts.values()),
            )


def _training() -> Iterator[Row]:
    _run_and_check(training(30), "fair")  # Compiles the relaxation's kernel, which is not to be timed.
    for target in _TRAINING:
        run, oracle = _run_and_check(training(target.doctors), "fair")
        rank = oracle.people_rank(run.rota["matchings"])
        yield Row(
            f"`fair` rota, `training {target.doctors}`",
            f"people's rank {rank:,} (own bound {run.rota['bounds']['people_rank']:,}); {run.seconds:.1f} s",
            f"within {target.percent}% of {target.rank_bound:,}, {target.seconds} s",
            100 * rank <= (100 + target.percent) * target.rank_bound and run.seconds < target.seconds,
        )


def _clerkships() -> Row:
    students = 40
    # Each student has one period that is neither leave nor required.
    run, _ = _run_and_check(clerkships(students), "fair", unplaced=students)
    measured = f"cost {run.rota['cost']:,.0f} (own bound {run.rota['bounds']['cost']:,.0f}); {run.seconds:.1f} s"
    return Row(f"`fair` rota, `clerkships {students}`", measured)


def _placements(oracle: Any, matchings: Sequence[dict[str, str]]) -> int:
    """The oracle negates this figure, so that less is better."""
    return -int(oracle.filled(matchings))


def _run_and_check(programme: Programme, mode: str, unplaced: int = 0) -> tuple[_CommandRun, Any]:
    """Plan a programme, and stop the benchmark unless the rota is valid. Returns the run, and the rota's oracle."""
    with tempfile.TemporaryDirectory() as folder:
        run = _run_command(_write_inputs(programme, Path(folder)), programme.periods, mode)
    oracle = _Oracle(programme.lists, programme.periods, programme.rules)
    matchings = run.rota["matchings"]
    require(oracle.is_allowed(matchings) and not oracle.rules_broken(matchings), "a rota breaks a rule")
    free_cells = programme.periods * len(oracle.people) - len(oracle.away)
    is_full = _placements(oracle, matchings) == free_cells - unplaced
    require(is_full and not oracle.repeats(matchings), "a rota is not full, or repeats")
    return run, oracle


def _write_inputs(programme: Programme, folder: Path) -> list[object]:
    """Write a programme's files, and return the arguments that name them."""
    lists = folder / "lists.json"
    lists.write_text(json.dumps(programme.lists))
    rules = folder / "rules.json"
    rules.write_text(json.dumps({"rules": programme.rules}))
    if not programme.costs:
        return [lists, "--rules", rules]
    costs = folder / "costs.csv"
    lines = [f"{person},{place},{cost}\n" for (person, place), cost in programme.costs.items()]
    costs.write_text("person,place,cost\n" + "".join(lines))
    return [lists, "--rules", rules, "--costs", costs]


def _run_command(arguments: Sequence[object], periods: int, mode: str, **environment: str) -> _CommandRun:
    options = [f"--periods={periods}", f"--mode={mode}", "--json"]
    command = [sys.executable, "-c", _COMMAND, "rota", *map(str, arguments), *options]
    run_once = partial(subprocess.run, command, env=os.environ | environment, capture_output=True, check=True)
    seconds, process = best_of(1, run_once)
    return _CommandRun(json.loads(process.stdout), seconds, megabytes=float(process.stderr.split()[-1]))


def _run_cold_and_warm(files: Sequence[Path], mode: str) -> tuple[_CommandRun, str]:
    """Run the command with nothing compiled, as after an install, and again. Returns the slower, and both times."""
    with tempfile.TemporaryDirectory() as cache:
        cold = _run_command(files, _PERIODS, mode, NUMBA_CACHE_DIR=cache)
        warm = _run_command(files, _PERIODS, mode, NUMBA_CACHE_DIR=cache)
    require(cold.rota == warm.rota, "two runs gave different rotas")
    slower = max(cold, warm, key=lambda run: run.seconds)
    return slower, f"{warm.seconds:.1f} s, first ever run {cold.seconds:.1f} s"
