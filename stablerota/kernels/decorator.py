"""The decorator for hot loops. Kernels take arrays and return arrays."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

from stablerota.kernels.sources import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk wherever Numba finds a folder it may write to.

    Numba notices only changes to a kernel's own file, and not to the files that it imports. But Numba names its cached
    files after the function. So a digest of all the source that the kernel can reach is added to the function's name,
    and code that was compiled from other source is never found.
    """
    file = Path(function.__code__.co_filename).absolute()
    digest = source_digest(function.__module__, file)
    if digest is None:
        return cast(Function, njit(nogil=True)(function))
    function.__qualname__ += f"_{digest}"
    try:
        compiled = njit(cache=True, nogil=True)(function)
    except RuntimeError:
        # A read-only install with a read-only home: compile in each process.
        return cast(Function, njit(nogil=True)(function))
    # With NUMBA_DISABLE_JIT, Numba hands the function back.
    if compiled is not function:
        _remove_outdated(Path(compiled.stats.cache_path), file.stem, digest)
    return cast(Function, compiled)


@cache
def _remove_outdated(folder: Path, module: str, digest: str) -> None:
    """Delete a module's cached kernels of other digests. Numba never does, so each upgrade would leave another copy."""
    with suppress(OSError):
        for file in folder.glob(f"{module}.*.nb[ic]"):
            if digest not in file.name:
                file.unlink(missing_ok=True)
