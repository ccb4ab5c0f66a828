"""Sides as the header and arrays of an archive."""

from collections.abc import Mapping
from typing import Any

from stablerota.preferences.side import Side

_SIDE_ARRAYS = ("offsets", "choices", "tied_ranks", "accepts_all", "rest_ranks", "refusals")


def pack_sides(**sides: Side) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the header and the arrays of an archive. Each side is stored under its keyword."""
    header = {key: {"label": side.label, "names": side.names, "groups": side.groups} for key, side in sides.items()}
    arrays = {f"{key}_{name}": getattr(side, name) for key, side in sides.items() for name in _SIDE_ARRAYS}
    return header, {name: array for name, array in arrays.items() if array is not None}


def unpack_side(key: str, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> Side:
    """Rebuild the side that `pack_sides` stored under `key`."""
    lists: dict[str, Any] = {name: arrays.get(f"{key}_{name}") for name in _SIDE_ARRAYS}
    groups = {name: tuple(members) for name, members in header[key].get("groups", {}).items()}
    return Side(header[key]["label"], tuple(header[key]["names"]), **lists, groups=groups)
