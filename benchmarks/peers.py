"""Other stable-matching packages, each installed in an environment of its own under .bench/."""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from stablerota.base.arrays import Int32s, Ints

VERSIONS = {"gale-shapley-algorithm": "1.8.1", "matching": "1.4.3", "algmatch": "1.5.2"}
_HERE = Path(__file__).parent


@cache
def _recent_python() -> str:
    """Find a Python that is recent enough for the peers."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    candidates = [sys.executable, "python3.12", "python3.13", *map(str, sorted(pyenv.glob("versions/3.*/bin/python")))]
    if chosen := os.environ.get("PEER_PYTHON"):
        candidates.insert(0, chosen)
    for python in candidates:
        try:
            subprocess.run(
                [python, "-c", "import sys; assert sys.version_info >= (3, 12)"], capture_output=True, check=True
            )
        except (OSError, subprocess.CalledProcessError):
            continue
        return python
    raise SystemExit("The peers need Python 3.12 or later. Set PEER_PYTHON to one.")


def _python_of(peer: str) -> Path:
    """Return the interpreter of a peer's environment, which is made on first use."""
    home = _HERE.parent / ".bench" / f"{peer}-{VERSIONS[peer]}"
    python = home / "bin" / "python"
    ready = home / "ready"
    if not ready.exists():
        subprocess.run([_recent_python(), "-m", "venv", home], check=True)
        install = ["-m", "pip", "install", "--quiet", "numpy", f"{peer}=={VERSIONS[peer]}"]
        subprocess.run([python, *install], check=True, stdout=sys.stderr)
        ready.touch()
    return python


def time_peer(peer: str, task: str, lists: Int32s, runs: int = 1) -> tuple[float, Ints]:
    """Have a peer do a task of peer_runner.py on complete lists. Return its least time in seconds, and its answer."""
    with TemporaryDirectory() as folder:
        lists_path = Path(folder, "lists.npy")
        answer_path = Path(folder, "answer.npy")
        np.save(lists_path, lists)
        runner = [str(_python_of(peer)), str(_HERE / "peer_runner.py")]
        command = [*runner, f"{peer} {task}", str(lists_path), str(answer_path)]
        seconds = min(float(subprocess.check_output(command)) for _ in range(runs))
        return seconds, np.load(answer_path)
