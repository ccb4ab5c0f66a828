"""Names as people type them: what makes one valid, when two are the same, and which is nearest."""

import re
import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches
from functools import cached_property
from itertools import groupby

from stablerota.base.limits import MAX_NAME_LENGTH

# NUL and lone surrogates, which cannot be stored as text.
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
# A whole number followed by ".0" or ",00", as a spreadsheet may save an id.
_SAVED_AS_DECIMAL = re.compile(r"(0|-?[1-9][0-9]*)[.,]0{1,2}")
# This table turns quotes and dashes into their ASCII forms, and deletes invisible characters.
_LOOKALIKES = str.maketrans("‘’ʼ`´“”‐‑–—", "'''''\"\"----", "\u200b\u200e\u200f\u2060\ufeff\u00ad")
_RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9¹²³]", re.IGNORECASE)
# The zero-width non-joiner and joiner are kept, because they shape the letters of Persian and of Indic scripts.
_JOINERS = "\u200c\u200d"
# The characters in a file's stem. At four bytes each and with a suffix, they fit the 255 bytes of a file's name.
_STEM_LENGTH = 50
# The characters that a key is made from. Longer text cannot be a name, and a cell may hold megabytes.
_MOST_KEY_CHARACTERS = 5 * MAX_NAME_LENGTH
# Comparisons that one index may spend on suggestions, so that a file full of unknown names is still refused quickly.
_SUGGESTION_BUDGET = 300_000


def without_decimals(text: str) -> str:
    """Restore an id that a spreadsheet saved as a decimal number.

    >>> [without_decimals(text) for text in ("1.0", "007", "1.5")]
    ['1', '007', '1.5']
    """
    match = _SAVED_AS_DECIMAL.fullmatch(text) if text.endswith("0") else None
    return match[1] if match else text


def name_key(name: str) -> str:
    """Return a key that ignores case, spacing, Unicode form and the style of quotes and dashes."""
    name = name[:_MOST_KEY_CHARACTERS]
    if not name.isascii() or "`" in name:
        name = unicodedata.normalize("NFKC", name.translate(_LOOKALIKES))
        # Folding the dotted and dotless i together keeps Turkish names equal in either case.
        name = unicodedata.normalize("NFKC", name.casefold()).replace("ı", "i").replace("i\u0307", "i")
    return without_decimals(" ".join(name.lower().split()))


def words_in(text: str) -> list[str]:
    """Return the runs of letters and digits. Unlike `\\w`, this keeps vowel signs and other marks with their letters.

    >>> words_in("प्रिया O'Neil")
    ['प्रिया', 'O', 'Neil']
    """
    runs = ["".join(chars) for is_word, chars in groupby(text, _is_word_character) if is_word]
    words = [run.strip(_JOINERS) for run in runs]
    return [word for word in words if word]


def _is_word_character(char: str) -> bool:
    is_letter_mark_or_number = unicodedata.category(char)[0] in "LMN"
    return is_letter_mark_or_number or char == "_" or char in _JOINERS


def file_stem(name: str) -> str:
    """Turn a name into a file name that is safe on any system. The result is empty if there is no letter or digit.

    >>> file_stem("../Zoë O'Neil")
    'Zoë-O-Neil'
    """
    stem = "-".join(words_in(unicodedata.normalize("NFC", name)))[:_STEM_LENGTH]
    return f"{stem}-" if _RESERVED_ON_WINDOWS.fullmatch(stem) else stem


def is_printable(text: str) -> bool:
    """Return whether the text can be shown unchanged, on one line."""
    return text.isprintable() or all(char.isprintable() or char in _JOINERS for char in text)


def printable(text: str) -> str:
    """Replace each character that cannot be stored with the replacement character."""
    return _UNSTORABLE.sub("\ufffd", text)


def quoted(text: str, most: int = 60) -> str:
    """Quote a user's text for a message, so that it is short, on one line and safe to print."""
    shown = "".join(char if is_printable(char) else repr(char)[1:-1] for char in text[:most])
    return f'"{shown}…"' if len(text) > most else f'"{shown}"'


def name_fault(name: str) -> str | None:
    """Say why this cannot be a name, as the end of a sentence. Return None for a valid name."""
    if not name_key(name):
        return "is empty"
    if len(name) > MAX_NAME_LENGTH:
        return f"is longer than the limit of {MAX_NAME_LENGTH} characters"
    if _UNSTORABLE.search(name):
        return "holds a NUL or a broken character"
    return None


class NameIndex:
    """Finds a name by its exact spelling, or else whatever its case and spacing, where that leaves no doubt.

    Parameters
    ----------
    names : sequence of str
    label : str
        What messages call the named things together, such as "Wards".

    Examples
    --------
    >>> wards = NameIndex(["ICU", "Théâtre"], "Wards")
    >>> wards.find(" icu "), wards.find("Theatre")
    (0, None)
    >>> wards.unknown("Theatre")
    'There is no "Theatre" among the Wards. Did you mean "Théâtre"?'
    """

    def __init__(self, names: Sequence[str], label: str) -> None:
        self.names = names
        self.label = label
        self.exact = {name: number for number, name in enumerate(names)}
        self._nearest: dict[str, str | None] = {}

    @cached_property
    def _by_key(self) -> dict[str, list[int]]:
        numbers: dict[str, list[int]] = {}
        for number, name in enumerate(self.names):
            numbers.setdefault(name_key(name), []).append(number)
        return numbers

    def find(self, text: str) -> int | None:
        """Return the index of the name, or None if the text matches no name or several."""
        if text in self.exact:
            return self.exact[text]
        numbers = self._by_key.get(name_key(text), ())
        return numbers[0] if len(numbers) == 1 else None

    def lookalikes(self) -> list[list[str]]:
        """Return the groups of names that only their exact spelling tells apart."""
        return [[self.names[n] for n in numbers] for numbers in self._by_key.values() if len(numbers) > 1]

    def nearest(self, text: str) -> str | None:
        """Suggest the name that was probably meant. Return None if none is close, or the budget is spent."""
        key = name_key(text[:MAX_NAME_LENGTH])
        comparisons_spent = len(self._nearest) * len(self.names)
        if key not in self._nearest and comparisons_spent <= _SUGGESTION_BUDGET:
            self._nearest[key] = self._closest_name(key)
        return self._nearest.get(key)

    def _closest_name(self, key: str) -> str | None:
        # A first name alone, or an id that lost its zeros, is nearer than its spelling suggests.
        close_keys = [known for known in self._by_key if key in known.split() or key.lstrip("0") == known.lstrip("0")]
        if len(close_keys) != 1:
            close_keys = get_close_matches(key, self._by_key, n=1)
        if not close_keys:
            return None
        numbers = self._by_key[close_keys[0]]
        return self.names[numbers[0]]

    def unknown(self, text: str) -> str:
        """Write the message for a name that `find` does not know."""
        nearest = self.nearest(text)
        hint = f" Did you mean {quoted(nearest)}?" if nearest else ""
        return f"There is no {quoted(text)} among the {self.label}.{hint}"
