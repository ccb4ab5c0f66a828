"""From bytes to text. A file that does not mark its encoding is judged by whether its words look like words."""

import codecs
import re
import unicodedata
from collections.abc import Sequence
from itertools import islice, pairwise

from stablerota.base.names import quoted
from stablerota.base.report import AmbiguousInputError, Question, Report
from stablerota.errors import InputError, Problem
from stablerota.formats.files.source import Source

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# These are the accented letters of each Western European language.
_WESTERN = ("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíñóúüªº", "àáâãçéêíóôõúªº", "àèéìòùíóúïç", "åæøé", "åäöéšž")
# Each code page with its name, and the accented letters of each language that it serves, or else its script.
_CODE_PAGES: dict[str, tuple[str, tuple[str, ...] | str]] = {
    "cp1252": ("Western European", _WESTERN),
    "cp1250": ("Central European", ("ąćęłńóśźż", "áäčďéěíĺľňóôřšťúůýž", "áéíóöőúüű", "ăâîşţ", "čćđšž", "äöüß")),
    "cp1254": ("Turkish", ("âçğıi̇îöşüû",)),
    "cp1257": ("Baltic", ("ąčęėįšųūž", "āčēģīķļņšūž", "äõöüšž")),
    "mac_roman": ("Western European, Mac", _WESTERN),
    "cp850": ("Western European, DOS", _WESTERN),
    "cp1251": ("Cyrillic", "CYRILLIC"),
    "cp1253": ("Greek", "GREEK"),
    "cp1255": ("Hebrew", "HEBREW"),
    "cp1256": ("Arabic", "ARABIC"),
    "cp874": ("Thai", "THAI"),
    "cp932": ("Japanese", "CJK|HIRAGANA|KATAKANA|IDEOGRAPHIC"),
    "gbk": ("Simplified Chinese", "CJK"),
    "cp950": ("Traditional Chinese", "CJK"),
    "cp949": ("Korean", "HANGUL"),
}
_PUNCTUATION = "\xa0‘’“”„–—…•·«»€°´、。，（）\u3000"
_WORD = re.compile(f"[^\\x00-\\x40\\x5b-\\x60\\x7b-\\x7f{_PUNCTUATION}]+")
# A code page is judged from at most this much of a file, and of each file beside it.
_SAMPLE_BYTES = 100_000
# The sample has at most this many of the lines that are not plain ASCII.
_SAMPLE_LINES = 2000
# A sampled line starts this far before its first byte that is not ASCII, so that its word is whole.
_LEAD_BYTES = 40
# A code page's fit is the share of this many accented words that look like words in it.
_WORDS_JUDGED = 500
# A code page needs this fit to be chosen, unless the files beside it settle the matter.
_GOOD_FIT = 0.8
# A code page is a rival of the best one if its fit is at most this much lower.
_RIVAL_MARGIN = 0.1
# Western European text is so common that it wins a tie for the best fit, if the fit is this high.
_WESTERN_FIT = 0.9
# To be chosen by letter frequency, a code page must lead the next by this much in charset_normalizer's coherence.
_COHERENCE_LEAD = 0.2
# A word in Latin script has at most about this share of accented letters.
_MOST_ACCENTED_SHARE = 0.7
# A question offers this many code pages.
_PAGES_OFFERED = 6
# UTF-16 without a byte-order mark is recognised from the NULs in this many bytes.
_HEAD_BYTES = 2000
# In UTF-16, more than one byte in this many is a NUL.
_BYTES_PER_NUL = 20
# In UTF-16, one half of the bytes, even or odd, has more than this many times the NULs of the other.
_NUL_IMBALANCE = 4


def decode(source: Source, encoding: str | None, report: Report, beside: Sequence[Source] = ()) -> str:
    """Return the text of a file. With no `encoding`, detect it.

    The files `beside` this one hold the same names, so those that are in Unicode can tell its code page.
    """
    if encoding is None:
        encoding = unicode_encoding(source.data)
    if encoding is None:
        encoding, example = _code_page(source, beside)
        shown = f", as in {quoted(example)}" if example else ""
        report.note(f"Read as {_CODE_PAGES[encoding][0]} text ({encoding}){shown}.", source.name)
    try:
        text = source.data.decode(encoding)
    except UnicodeDecodeError as error:
        line = source.data.count(b"\n", 0, error.start) + 1
        message = f"This is not valid {encoding} text. Save the file as UTF-8, or name its encoding."
        raise InputError(Problem(message, source.name, line)) from error
    except (LookupError, ValueError) as error:
        raise InputError(Problem(f"There is no text encoding called {quoted(encoding)}.", source.name)) from error
    # DOS programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        message = "This holds a NUL byte, so it is damaged, or is not text, JSON or a workbook."
        raise InputError(Problem(message, source.name, text.count("\n", 0, text.index("\0")) + 1))
    return text


def unicode_encoding(data: bytes) -> str | None:
    """Return the form of Unicode that the data is in, or None if it must be in a code page."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:_HEAD_BYTES]
    even_nuls = head[::2].count(0)
    odd_nuls = head[1::2].count(0)
    fewer_nuls, more_nuls = sorted((even_nuls, odd_nuls))
    if more_nuls > len(head) / _BYTES_PER_NUL and fewer_nuls < more_nuls / _NUL_IMBALANCE:
        return "utf-16-be" if even_nuls > odd_nuls else "utf-16-le"
    if data.isascii():
        return "utf-8"
    if b"\0" in head:
        return "latin-1"  # Any bytes decode, so that the file is then refused for its NULs.
    text = data.decode("utf-8", "replace")
    broken = text.count("\ufffd") - data.count("\ufffd".encode())
    sound = len(text) - len(text.encode("ascii", "ignore")) - broken
    # If most characters beyond ASCII are sound UTF-8, the file is damaged UTF-8. A code page would garble them.
    return "utf-8" if sound >= broken else None


def _accented_words(text: str) -> list[str]:
    return list(dict.fromkeys(word for word in _WORD.findall(text) if not word.isascii()))


def _sample(data: bytes) -> bytes:
    """Return the lines that are not plain ASCII, each from a little before its first byte that is not."""
    pieces = []
    for match in islice(re.finditer(rb"[\x80-\xff][^\r\n]*", data), _SAMPLE_LINES):
        lead = data[max(match.start() - _LEAD_BYTES, 0) : match.start()]
        pieces.append(lead.split(b"\n")[-1] + match[0])
    return b"\n".join(pieces)[:_SAMPLE_BYTES]


def _words_in_unicode_files(sources: Sequence[Source]) -> set[str]:
    words: set[str] = set()
    for source in sources:
        start = source.data[:_SAMPLE_BYTES]
        if encoding := unicode_encoding(start):
            text = unicodedata.normalize("NFC", start.decode(encoding, "ignore"))
            words.update(_accented_words(text.casefold()))
    return words


def _code_page(source: Source, beside: Sequence[Source]) -> tuple[str, str]:
    """Return the file's code page and a word that shows it, or raise a question if it is in doubt.

    The first of these that holds decides:

    1. In one code page, most accented words are also in the files `beside` this one.
    2. One code page fits well and has no rival. Its fit is the share of accented words that look like words.
    3. Western European fits very well, and no worse than the best.
    4. Of the rivals, one is well ahead by the frequencies of its letters.
    """
    sample = _sample(source.data)
    known_words = _words_in_unicode_files(beside)
    words_by_page = {page: _accented_words(sample.decode(page, "replace")) for page in _CODE_PAGES}
    shared = {page: sum(word.casefold() in known_words for word in words) for page, words in words_by_page.items()}
    fit = {page: _share_of_words(words, _CODE_PAGES[page][1]) for page, words in words_by_page.items()}
    ranked = sorted(words_by_page, key=lambda page: (-shared[page], -fit[page]))
    best = ranked[0]
    close_pages = [page for page in reversed(ranked) if fit[page] >= fit[best] - _RIVAL_MARGIN]
    # Pages that give the same words are one reading, for which the best ranked of them stands.
    rivals = list({tuple(words_by_page[page]): page for page in close_pages}.values())

    chosen: str | None = None
    if shared[best] > len(words_by_page[best]) / 2 or (fit[best] >= _GOOD_FIT and len(rivals) == 1):
        chosen = best
    elif fit["cp1252"] >= max(_WESTERN_FIT, fit[best]):
        chosen = "cp1252"
    elif fit[best] >= _GOOD_FIT:
        chosen = _by_letter_frequency(sample, rivals)
    if chosen is None:
        choices = {page: _describe_page(page, words_by_page[page]) for page in ranked[:_PAGES_OFFERED]}
        text = "The file does not say its text encoding. Which of these is spelled right?"
        raise AmbiguousInputError([Question(source.name, "encoding", text, choices)])
    return chosen, next(iter(words_by_page[chosen]), "")


def _describe_page(page: str, words: list[str]) -> str:
    examples = ", ".join(words[:3])
    return f"{_CODE_PAGES[page][0]}: {examples[:60]}"


def _share_of_words(words: list[str], letters: tuple[str, ...] | str) -> float:
    judged = words[:_WORDS_JUDGED]
    if not judged:
        return 1.0
    return sum(_looks_like_word(word, letters) for word in judged) / len(judged)


def _looks_like_word(word: str, letters: tuple[str, ...] | str) -> bool:
    """Whether a decoded word is plausible in one of a code page's languages.

    `letters` has the accented letters of each of those languages, or else is a pattern for the code page's script.
    """
    # The wrong code page tends to put capitals in the middle of words.
    if any(first.islower() and second.isupper() and not second.isascii() for first, second in pairwise(word)):
        return False
    if isinstance(letters, str):
        return all(re.match(letters, unicodedata.name(char, "")) for char in word)
    triples = zip(word, word[1:], word[2:], strict=False)
    if any(first.isupper() and second.isupper() and third.islower() for first, second, third in triples):
        return False
    accented = [char for char in word.lower() if not char.isascii()]
    is_of_one_language = any(set(accented) <= set(alphabet) for alphabet in letters)
    return is_of_one_language and len(accented) <= _MOST_ACCENTED_SHARE * len(word) + 0.5


def _by_letter_frequency(sample: bytes, pages: list[str]) -> str | None:
    """Return the code page whose letters are clearly the most like those of a real language, or None."""
    from charset_normalizer import from_bytes

    matches = sorted(from_bytes(sample, cp_isolation=pages), key=lambda match: -match.coherence)
    if not matches:
        return None
    best = matches[0]
    runner_up = matches[1].coherence if len(matches) > 1 else 0
    return best.encoding if best.coherence - runner_up >= _COHERENCE_LEAD and best.encoding in pages else None
