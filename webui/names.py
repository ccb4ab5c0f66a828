"""Reading the names that users type, and finding whom they mean."""

from collections.abc import Sequence

from stablerota.base.names import NameIndex, name_key
from stablerota.errors import InputError
from stablerota.preferences.side import Side


def single_spaced(text: str) -> str:
    """Trim the text, and turn each run of spaces and line breaks into one space."""
    return " ".join(text.split())


def member_number(side: Side, typed_name: str) -> int:
    """Return the number of the member that a typed name means, whatever its case and spacing."""
    names = NameIndex(side.names, side.label)
    number = names.find(typed_name)
    if number is None:
        raise InputError(names.unknown(typed_name))
    return number


def known_name(side: Side, typed_name: str) -> str:
    """Return the stored spelling of a name from a form. Browsers rewrite the line breaks in what they send."""
    return side.names[member_number(side, typed_name)]


def search_names(names: Sequence[str], text: str) -> list[int]:
    """Return the positions of the names that contain the text, whatever its case and spacing."""
    wanted = name_key(text)
    if not wanted:
        return list(range(len(names)))
    return [position for position, name in enumerate(names) if wanted in name_key(name)]
