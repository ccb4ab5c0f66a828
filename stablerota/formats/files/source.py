"""A file to read, wherever it came from."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from stablerota.base.limits import MAX_UPLOAD_BYTES
from stablerota.base.names import printable
from stablerota.errors import InputError, Problem

TOO_LARGE = f"The input is larger than the limit of {MAX_UPLOAD_BYTES // 2**20} MB."
# Larger chunks are no faster to count in, and take more memory.
CHUNK_BYTES = 2**20


@dataclass(frozen=True)
class Source:
    """A file, or pasted cells.

    Parameters
    ----------
    name : str
        What messages and options call it.
    data : bytes
        The content, which decides the format.

    Raises
    ------
    InputError
        If it is larger than 512 MB.

    Examples
    --------
    >>> Source("staff.csv", b"Ann,ICU").stem
    'staff'
    """

    name: str
    data: bytes = field(repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", printable(self.name))
        if len(self.data) > MAX_UPLOAD_BYTES:
            raise InputError(Problem(TOO_LARGE, self.name))

    @classmethod
    def from_path(cls, path: str | os.PathLike[str]) -> "Source":
        """Read a file. Raises InputError if it cannot be opened or is too large."""
        path = Path(path)
        try:
            if path.stat().st_size > MAX_UPLOAD_BYTES:
                raise InputError(Problem(TOO_LARGE, printable(path.name)))
            with path.open("rb") as file:
                # A pipe has no size to check beforehand.
                return cls(path.name, file.read(MAX_UPLOAD_BYTES + 1))
        except OSError as error:
            raise InputError(Problem(f"Cannot open the file: {error.strerror}.", printable(str(path)))) from error

    @property
    def stem(self) -> str:
        """The name without its folder and its ending."""
        return PureWindowsPath(self.name).stem


def chunks_of(data: bytes | memoryview) -> Iterator[bytes]:
    return (bytes(data[start : start + CHUNK_BYTES]) for start in range(0, len(data), CHUNK_BYTES))
