"""A digest of all the source that a kernel can be compiled from.

Compiled code holds the kernels that it calls, the constants that it reads and the layout of its named tuples. All of
them come from its own file or from one that it imports, at any depth.
"""

import hashlib
import re
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from stablerota.base.import_time import IMPORTED_AT

_LIBRARY = "stablerota"
_LIBRARY_ROOT = Path(__file__).parents[2]
# The hexadecimal digits of a digest. They become part of each cached file's name.
_DIGEST_LETTERS = 16
# Imports are found by pattern, since parsing every file would slow each start. At worst, a line that only looks like an
# import adds a file to the digest.
_IMPORT = re.compile(r"\n[ \t]*(?:from +(\.*)([\w.]*) +import\b|import +([\w., ]+))")


class _ModuleSource(NamedTuple):
    digest: bytes
    imports: frozenset[str]


@cache
def source_digest(module: str, file: Path) -> str | None:
    """Return a digest of a module and all that it imports.

    Return None if this process may have loaded other code than the files now hold.
    """
    depth = module.count(".")
    if file.stem == "__init__":
        depth += 1
    if not file.is_file() or depth >= len(file.parents):
        return None
    root = file.parents[depth]
    # The name comes from the path, because `module` is "__main__" for a script.
    own_name = _name_of(root, file)
    own_package = own_name.partition(".")[0] if depth else None
    sources: dict[str, _ModuleSource] = {}
    waiting = {own_name}
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        # Other packages, such as NumPy, are left out. A module outside any package may import its neighbours.
        if own_package and top not in (own_package, _LIBRARY):
            continue
        source = _read(_LIBRARY_ROOT if top == _LIBRARY else root, name)
        if source is None:
            return None
        sources[name] = source
        waiting |= source.imports - sources.keys()
    digests = b"".join(sources[name].digest for name in sorted(sources))
    return hashlib.sha256(digests).hexdigest()[:_DIGEST_LETTERS]


@cache
def _read(root: Path, name: str) -> _ModuleSource | None:
    """Read one module. One that does not exist counts as empty. Return None if the file cannot be trusted."""
    path = root / name.replace(".", "/")
    if path.is_dir():
        # A package counts whole, since a name that is taken from it may be a module, or be loaded lazily from one.
        return _ModuleSource(b"", frozenset(_name_of(root, file) for file in path.rglob("*.py")))
    file = path.with_suffix(".py")
    try:
        data = file.read_bytes()
        changed_at = file.stat().st_ctime
    except FileNotFoundError:
        return _ModuleSource(b"", frozenset())
    except OSError:
        return None
    if IMPORTED_AT < changed_at <= time.time():
        # The install was upgraded under this process, which may hold the file as it was before.
        return None
    imports = frozenset(_imported_names(name, data.decode(errors="replace")))
    return _ModuleSource(hashlib.sha256(data).digest(), imports)


def _imported_names(importer: str, text: str) -> Iterator[str]:
    """Yield the full name of each module or package that the source text of `importer` imports."""
    for dots, origin, plain_names in _IMPORT.findall(f"\n{text}"):
        if plain_names:
            # `import a.b` binds `a`, through which all of that package can be reached.
            yield from re.findall(r"(?:^|,) *(\w+)", plain_names)
        else:
            package = importer.split(".")[: -len(dots)] if dots else []
            if name := ".".join([*package, origin]).strip("."):
                yield name


def _name_of(root: Path, file: Path) -> str:
    return ".".join(file.relative_to(root).with_suffix("").parts)
