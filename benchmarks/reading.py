"""How reading scales, that the documented limits can be reached, and what a refusal costs."""

import io
import json
import subprocess
import sys
import tempfile
import time
import tracemalloc
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.report import Row, best_of, in_fresh_process, peak_megabytes, require
from stablerota.base.limits import MAX_UNPACKED_BYTES
from stablerota.errors import InputError
from stablerota.families import uniform
from stablerota.formats import Source, read_instance, read_sources
from stablerota.formats.write.export import workbook_of

# The WPI data has this many students.
_STUDENTS = 927
# The WPI data has this many project centres.
_CENTRES = 47
# The large files have this many people.
_PEOPLE = 50_000
# The large files have this many places.
_PLACES = 1000
# Each person lists this many places, which list them back. That makes 10 million entries.
_CHOICES = 100
# Solving from JSON may take this many times as long as `json.load` alone.
_MOST_TIMES_JSON_LOAD = 2.5
# Ten times the input may take this many times the time and the memory.
_MOST_GROWTH = 12


def rows() -> Iterator[Row]:
    yield _scaling()
    with tempfile.TemporaryDirectory() as folder:
        for shape, paths in _large_files(Path(folder)):
            seconds, megabytes, entries = in_fresh_process(_read, paths)
            require(entries == 2 * _PEOPLE * _CHOICES, f"{shape} gave {entries:,} entries")
            yield Row(f"Reading 50,000 people and 10 million entries: {shape}", f"{seconds:.1f} s, {megabytes:,.0f} MB")
        yield _solving_large_json(Path(folder) / "uniform.json")
    for what, make in _OVERSIZED_FILES.items():
        seconds, megabytes = in_fresh_process(_refuse, make())
        yield Row(f"Refusing {what}", f"{seconds:.2f} s, {megabytes:,.0f} MB")


def _solving_large_json(path: Path) -> Row:
    """Compare `solve` on a large JSON file with `json.load` alone. Each is timed as a whole process."""
    path.write_text(json.dumps(uniform(2000).to_dict()))
    load = ["-c", "import json, sys; json.load(open(sys.argv[1]))", str(path)]
    solve = ["-m", "stablerota", "solve", str(path), "--json"]
    runs = [[in_fresh_process(_run, command) for command in (load, solve)] for _ in range(3)]
    load_runs, solve_runs = zip(*runs, strict=True)
    load_time, load_peak = min(load_runs)
    solve_time, solve_peak = min(solve_runs)
    return Row(
        f"`solve` on the {path.stat().st_size / 1e6:.0f} MB JSON of `uniform 2000`, against `json.load` alone",
        f"{solve_time:.1f} s and {solve_peak:,.0f} MB, against {load_time:.1f} s and {load_peak:,.0f} MB "
        f"({solve_time / load_time:.1f}×)",
        f"at most {_MOST_TIMES_JSON_LOAD}×, in less memory",
        solve_time <= _MOST_TIMES_JSON_LOAD * load_time and solve_peak < load_peak,
    )


def _run(arguments: list[str]) -> tuple[float, float]:
    """Run Python with these arguments, and return its time in seconds and its peak memory in megabytes."""
    import resource

    seconds, _ = best_of(1, lambda: subprocess.run([sys.executable, *arguments], capture_output=True, check=True))
    return seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024


def _scaling() -> Row:
    small_time, small_peak = _measure(_grids(_STUDENTS), reads=10)
    large_time, large_peak = _measure(_grids(10 * _STUDENTS), reads=1)
    time_ratio = large_time / small_time
    memory_ratio = large_peak / small_peak
    return Row(
        "Reading score grids the size of the WPI data, and ten times that",
        f"{small_time:.2f} s and {large_time:.2f} s ({time_ratio:.1f}×); "
        f"{small_peak / 2**20:.0f} MB and {large_peak / 2**20:.0f} MB ({memory_ratio:.1f}×)",
        "about 10× or less",
        max(time_ratio, memory_ratio) <= _MOST_GROWTH,
    )


def _grids(students: int) -> list[Source]:
    """As in the WPI files, students give 0, 0.5 or 1, and about three in ten of the centres' scores are distinct."""
    rng = np.random.default_rng(0)
    shape = (students, _CENTRES)
    scores = {"students": rng.integers(0, 3, shape) / 2, "centres": rng.choice(rng.random(students * 14), shape)}
    top = ",".join(["StudentID \\ ProjectID", *map(str, range(1, _CENTRES + 1))])
    texts = {}
    for name, grid in scores.items():
        lines = [",".join(map(str, [float(number), *row])) for number, row in enumerate(grid.tolist(), 1)]
        texts[name] = [top, *lines]
    texts["capacities"] = ["ProjectID,Capacity", *(f"{number},{students // 40}" for number in range(1, _CENTRES + 1))]
    return [Source(f"{name}.csv", "\n".join(lines).encode()) for name, lines in texts.items()]


def _measure(sources: list[Source], reads: int) -> tuple[float, int]:
    # Both sizes are timed over as long a stretch, since a short run is likelier to fall in a quiet moment.
    seconds, [reading, *_] = best_of(3, lambda: [read_sources(sources) for _ in range(reads)])
    require(len(reading.instance.pairs) == len(reading.instance.left) * _CENTRES, "the grids lost entries")
    tracemalloc.start()
    read_sources(sources)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds / reads, peak


def _large_files(folder: Path) -> Iterator[tuple[str, list[Path]]]:
    """Write one large instance in each format in turn, and yield the format's name with its files."""
    rng = np.random.default_rng(0)
    chosen = np.array([rng.choice(_PLACES, _CHOICES, replace=False) for _ in range(_PEOPLE)])
    people = np.array([f"Nurse {number}" for number in range(_PEOPLE)], object)
    places = np.array([f"Site {number}" for number in range(_PLACES)], object)
    people_by_place = np.argsort(chosen, None) // _CHOICES
    list_ends = np.cumsum(np.bincount(chosen.ravel()))
    applicants = np.split(people_by_place, list_ends[:-1])
    sides = {
        "left": dict(zip(people, places[chosen].tolist(), strict=True)),
        "right": {place: people[numbers].tolist() for place, numbers in zip(places, applicants, strict=True)},
    }
    (folder / "instance.json").write_text(json.dumps(sides))
    yield "JSON", [folder / "instance.json"]
    shapes: dict[str, tuple[str, Callable[[str, list[str]], str]]] = {
        "lists in CSV": ("Name,Choices\n", lambda name, listed: f"{name},{','.join(listed)}\n"),
        "long tables in CSV": (
            "Rater,Rated,Rank\n",
            lambda name, listed: "".join(f"{name},{choice},{rank}\n" for rank, choice in enumerate(listed, 1)),
        ),
    }
    for shape, (header, lines) in shapes.items():
        for side, lists in sides.items():
            (folder / f"{side}.csv").write_text(header + "".join(map(lines, lists, lists.values())))
        yield shape, [folder / f"{side}.csv" for side in sides]


def _read(paths: list[Path]) -> tuple[float, float, int]:
    seconds, instance = best_of(1, lambda: read_instance(*paths))
    return seconds, peak_megabytes(), len(instance.left.choices) + len(instance.right.choices)


def _refuse(data: bytes) -> tuple[float, float]:
    """Return the time that a refusal takes, and the peak memory of this process or of its workbook parser."""
    import resource

    started = time.perf_counter()
    try:
        read_sources([Source("upload", data)])
    except InputError:
        child = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
        return time.perf_counter() - started, max(peak_megabytes(), child)
    raise SystemExit("Wrong answer: a file past the limits was read")


def _zip_bomb() -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive, archive.open("sheet.xml", "w") as member:
        for _ in range(MAX_UNPACKED_BYTES // 2**20 + 1):
            member.write(bytes(2**20))
    return buffer.getvalue()


def _sparse_sheet() -> bytes:
    buffer = io.BytesIO()
    small = zipfile.ZipFile(io.BytesIO(workbook_of({"Staff": [["Ann"], ["Bo"]]})))
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in small.namelist():
            archive.writestr(name, small.read(name).replace(b'r="A2"', b'r="XFD1048576"'))
    return buffer.getvalue()


def _too_many_entries() -> bytes:
    choices = ",".join(f"w{number}" for number in range(1000)).encode()
    return b"Name,Choices\n" + b"".join(b"P%d,%s\n" % (number, choices) for number in range(50_001))


_OVERSIZED_FILES: dict[str, Callable[[], bytes]] = {
    "a 1 MB workbook that unpacks to over 1 GB": _zip_bomb,
    "a sheet with cells in its two far corners": _sparse_sheet,
    "JSON nested a million deep": lambda: b"[" * 10**6,
    "100 MB of commas": lambda: b"," * 10**8,
    "3 million rows of lists": lambda: b"Name,1st,2nd\n" + b"".join(b"P%d,ICU,ER\n" % n for n in range(3 * 10**6)),
    "50,001,000 entries in lists": _too_many_entries,
}
