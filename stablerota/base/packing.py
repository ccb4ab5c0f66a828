"""The container for stored objects: a NumPy .npz archive with a JSON header that names its format version."""

import io
import json
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stablerota.errors import InputError


def pack(kind: str, version: int, header: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> bytes:
    """Write an archive. `kind` says what it holds, and `version` is the version of that kind's format."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open("header.json", "w") as member:
            member.write(json.dumps({"kind": kind, "version": version, **header}).encode())
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    return buffer.getvalue()


def kind_of(data: bytes) -> str | None:
    """Return the kind that an archive says it holds, or None if the data is not an archive. `unpack` says why not."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return str(json.loads(archive.read("header.json"))["kind"])
    except (zipfile.BadZipFile, KeyError, ValueError):
        return None


def unpack(kind: str, version: int, data: bytes) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """Read an archive's header and arrays. Raise InputError if it is broken, of another kind or of a newer version."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            header = json.loads(archive.read("header.json"))
            arrays = {
                name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
                for name in archive.namelist()
                if name.endswith(".npy")
            }
    except (zipfile.BadZipFile, KeyError, ValueError) as error:
        raise InputError(f"This is not a stored {kind}: {error}") from error
    if header["kind"] != kind:
        raise InputError(f"This is a stored {header['kind']}, not a stored {kind}.")
    if header["version"] > version:
        raise InputError(f"This {kind} has format {header['version']}, from a newer stablerota. Upgrade to open it.")
    return header, arrays
