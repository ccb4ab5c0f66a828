"""Numbers as they are typed: decimal commas, grouped thousands, percentages, and ranks in words."""

import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# Each language has a text here, with a pattern for each ordinal from the first, and spaces between the patterns.
_ORDINAL_WORDS = (
    "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth thirteenth fourteenth "
    "fifteenth sixteenth seventeenth eighteenth nineteenth twentieth",
    "erste[rs]?|erst(?=wunsch|wahl) zweite[rs]?|zweit(?=wunsch|wahl) dritte[rs]?|dritt(?=wunsch|wahl) "
    "vierte[rs]?|viert(?=wunsch|wahl) funfte[rs]? sechste[rs]? siebte[rs]? achte[rs]? neunte[rs]? zehnte[rs]?",
    "premiere? deuxieme|seconde troisieme quatrieme cinquieme sixieme septieme huitieme neuvieme dixieme",
    "primer[oa]?|primeir[oa] segund[oa] tercer[oa]?|terceir[oa] [cq]uart[oa] quint[oa] sext[oa] sep?tim[oa]",
    "prim[oa] second[oa] terz[oa]",
    "eerste tweede derde vierde vijfde zesde",
)
_ORDINALS = [
    (re.compile(rf"\b(?:{word})(?:wunsch|wahl)?\b"), rank)
    for language in _ORDINAL_WORDS
    for rank, word in enumerate(language.split(), 1)
]
_ANY_ORDINAL = "|".join(word for language in _ORDINAL_WORDS for word in language.split())
CHOICE_WORDS = (
    r"choices?|pref\w*|options?|picks?|wish(?:es)?|\w*wahl|\w*wunsch\w*|praferenz\w*|choix|v(?:oe|œ)ux?|opcion(?:es)?"
    r"|eleccion|opcao|escolha|scelta|keuze|voorkeur|wybor|volba|val|valg"
)
_RANK_NOUN = rf"(?:{CHOICE_WORDS}|rank|rang|place|platz|priority|prio)"
_SUFFIX = r"(?:st|nd|rd|th|er|ere|re|e|eme|de|ste|o|a|°|\.)"
_RANK = re.compile(
    # "Place 1" and "Option 1" are as likely to be names.
    rf"(?:(?:(?!place|platz|option){_RANK_NOUN} ?#?|#) ?\d{{1,6}}|\d{{1,6}}(?:st|nd|rd|th|er|ere|eme|\.)"
    rf"|\d{{1,6}}{_SUFFIX}? ?{_RANK_NOUN}"
    rf"|(?:{_ANY_ORDINAL}) ?{_RANK_NOUN}?)(?: ?\(.*\))?"
)
# This matches a number with a label, such as "5 - Strongly agree" or "3 stars".
_LABELLED = re.compile(r"(-?\d{1,6}) ?(?:[-–:=] ?[^\W\d].*|\([^\W\d].*\)|stars?|points?|pts)")
# For each decimal mark, this matches a number whose thousands are grouped.
_GROUPED = {
    "point": re.compile(r"[-+]?[1-9]\d{0,2}(?:[, '’]\d{3})+(?:\.\d*)?"),
    "comma": re.compile(r"[-+]?[1-9]\d{0,2}(?:[. '’]\d{3})+(?:,\d*)?"),
}
# In "1,234" and "1.234", the mark could be for decimals or for thousands.
_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN_NUMBER = re.compile(r"[-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?")
# A longer text is not searched for an ordinal.
_LONGEST_HEADING = 5000
# A text of this length or more is no rank in words and no decorated number, so no pattern is tried on it.
_TOO_LONG_FOR_A_NUMBER = 60
# Two numbers that differ by no more than this share of their size differ only by floating-point noise.
RELATIVE_NOISE = 1e-9
# Near zero, a difference of this share of the largest number, or of 1 if that is less, is noise too.
_NOISE_NEAR_ZERO = 1e-12
# However large two numbers are, a greater difference than this is real. It keeps whole numbers apart.
_MOST_NOISE = 0.5


def plain(text: str) -> str:
    """Return the text in lower case and without accents, to compare it with the words that the readers know."""
    if text.isascii():
        return text.lower()
    return "".join(char for char in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(char))


def ordinal_in(text: str) -> int | None:
    """Return the ordinal in a text, in digits or in words. Failing that, return its last number, or None.

    >>> [ordinal_in(text) for text in ("Choice 12", "Your second choice for 2026", "Zweitwunsch", "Ward")]
    [12, 2, 2, None]
    """
    if len(text) > _LONGEST_HEADING:
        return None
    text = plain(text)
    if match := re.search(r"(?<!\d)(\d{1,5})(?:st|nd|rd|th)\b", text):
        return int(match[1])
    if rank := next((rank for word, rank in _ORDINALS if word.search(text)), None):
        return rank
    numbers = re.findall(r"(?<!\d)\d{1,5}(?!\d)", text)
    return int(numbers[-1]) if numbers else None


def is_worded_rank(text: str) -> bool:
    """Whether the whole text is a rank such as "2nd", "Choice 2" or "Zweitwunsch"."""
    return len(text) < _TOO_LONG_FOR_A_NUMBER and _RANK.fullmatch(plain(text)) is not None


def parse_number(text: str, decimal: str = "point") -> float:
    """The number or rank in a cell, or NaN. `decimal` settles only what could be read either way.

    >>> [parse_number(text) for text in ("9,5", "1,234", "1.234,5", "85%", "2nd choice", "Third", "nan")]
    [9.5, 1234.0, 1234.5, 85.0, 2.0, 3.0, nan]
    """
    if decimal == "comma" and _EITHER_MARK.fullmatch(text):
        return float(text.replace(".", "").replace(",", "."))
    try:
        number = float(text)
        return number if math.isfinite(number) and "_" not in text else math.nan
    except ValueError:
        return _parse_decorated(text) if len(text) < _TOO_LONG_FOR_A_NUMBER else math.nan


def _parse_decorated(text: str) -> float:
    """Parse what `float` does not: a rank in words, or a number with a label, a unit, groups or a decimal comma."""
    if is_worded_rank(text):
        return float(ordinal_in(text.partition("(")[0]) or 0)
    if match := _LABELLED.fullmatch(text):
        return float(match[1])
    text = text.replace("−", "-").strip("%€$£= ")
    if _GROUPED["point"].fullmatch(text):
        return float(re.sub("[, '’]", "", text))
    if _GROUPED["comma"].fullmatch(text) and not _EITHER_MARK.fullmatch(text):
        text = re.sub("[. '’]", "", text)
    if not _PLAIN_NUMBER.fullmatch(text):
        return math.nan
    number = float(text.replace(",", "."))
    return number if math.isfinite(number) else math.nan


def decimal_mark(texts: Iterable[str]) -> tuple[str | None, str | None]:
    """Return the decimal mark that these numbers use, and one of them that reads differently under each mark.

    The mark is "point" or "comma". It is None if the numbers show neither, or both.
    """
    marks = set()
    doubtful = None
    for text in texts:
        if _EITHER_MARK.fullmatch(text):
            doubtful = text
        elif "," in text or "." in text:
            last_mark = max(",.", key=text.rfind)
            # The last mark is the decimal one, unless it comes again and so groups thousands.
            if text.count(last_mark) == 1:
                marks.add("comma" if last_mark == "," else "point")
            else:
                marks.add("point" if last_mark == "," else "comma")
    mark = marks.pop() if len(marks) == 1 else None
    return mark, doubtful


def without_noise(values: Floats) -> Floats:
    """Give one value to those that differ only as floating-point arithmetic makes them differ."""
    distinct, inverse = np.unique(values, return_inverse=True)
    if len(distinct) < 2:
        return values
    size = np.abs(distinct)
    with np.errstate(over="ignore"):
        noise = np.minimum(RELATIVE_NOISE * size[1:], _MOST_NOISE) + _NOISE_NEAR_ZERO * min(size.max(), 1.0)
        apart = np.diff(distinct) > noise
    first_of_run = np.maximum.accumulate(np.where(np.append(True, apart), np.arange(len(distinct)), 0))
    return distinct[first_of_run][inverse]
