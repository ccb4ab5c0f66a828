"""Tables in text: CSV in its dialects, TSV, and cells pasted from a spreadsheet."""

import csv
import io
import re
from array import array
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import count, islice

from stablerota.base.limits import MAX_CELLS, MAX_UPLOAD_BYTES
from stablerota.base.report import Report
from stablerota.errors import InputError, Problem
from stablerota.formats.files.table import Table

_DELIMITERS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ","}
# Excel lets a file declare its delimiter on a first line such as "sep=;".
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
# This matches the start of a line such as "Ann: ICU, ER".
_NAME_AND_COLON = re.compile(r'^([^:,;\t"\r\n]+):(?= |\r?$)', re.MULTILINE)
_DOCUMENT_START = re.compile(r"\s*<(\?xml|!doctype|html|table)|%PDF-|\{\\rtf", re.IGNORECASE)
# A document or a web page is recognised from this many characters.
_DOCUMENT_CHARACTERS = 200
# The delimiter is judged from at most this many characters.
_SAMPLE_CHARACTERS = 200_000
# The delimiter is judged from at most this many lines.
_SAMPLE_LINES = 200
# If each of the first so many lines has a colon after its name, the colon is a delimiter too.
_COLON_LINES = 50
# To tell whether spaces separate cells, this many lines or words are looked for in the other files.
_LOOKED_UP = 20
# Words are choices, and not parts of names, if they recur so often that at most this share of them are distinct.
_MOST_DISTINCT_SHARE = 0.7


def too_many_cells() -> str:
    return f"The table has more than the limit of {MAX_CELLS:,} cells."


def table_from_text(name: str, text: str, delimiter: str | None, report: Report, beside: Sequence[bytes] = ()) -> Table:
    """Parse a table, and detect its delimiter if none is named.

    `beside` has the starts of the other files. They show whether a space separates cells or is part of a name.
    """
    if _DOCUMENT_START.match(text[:_DOCUMENT_CHARACTERS]):
        raise InputError(Problem("This is a document or a web page, not a table. Save it as CSV or xlsx.", name))
    mark = _DELIMITERS.get(delimiter or "")
    if declared := _DECLARED.match(text):
        mark = mark or declared[1]
        text = text[declared.end() :]
    if delimiter == "space" or (not mark and _is_spaced(text[:_SAMPLE_CHARACTERS], beside)):
        report.note("Took spaces as what separates the cells.", name)
        mark = " "
        text = text.replace("\t", " ")
    mark = mark or _find_delimiter(text[:_SAMPLE_CHARACTERS])
    if text.count(mark) + max(text.count("\n"), text.count("\r")) > MAX_CELLS:
        raise InputError(Problem(too_many_cells(), name))
    lines = [line for line in text[:_SAMPLE_CHARACTERS].splitlines()[:_COLON_LINES] if line.strip()]
    if len(lines) > 1 and all(map(_NAME_AND_COLON.match, lines)):
        text = _NAME_AND_COLON.sub(lambda match: match[1] + mark, text)
    # One cell may hold a whole list. The setting is global, so it is only ever raised.
    csv.field_size_limit(max(csv.field_size_limit(), MAX_UPLOAD_BYTES))
    return replace(_parse(name, text, mark), delimiter=mark)


def _parse(name: str, text: str, mark: str) -> Table:
    code_of: defaultdict[str, int] = defaultdict(count(1).__next__, {"": 0})
    codes = array("i")
    widths = array("i")
    rows = array("i")
    # This extra last line reveals an unclosed quote, which swallows it with the rest of the file.
    sentinel = "\0"
    lines = io.TextIOWrapper(io.BytesIO(f"{text}\n{sentinel}".encode(errors="replace")), "utf-8", newline="")
    number = 0
    row = [sentinel]
    try:
        for number, row in enumerate(csv.reader(lines, delimiter=mark, skipinitialspace=True), 1):
            if any(row):
                codes.extend(map(code_of.__getitem__, row))
                widths.append(len(row))
                rows.append(number)
    except (csv.Error, ValueError) as error:
        raise InputError(Problem(f"This cannot be read as CSV: {error}.", name, number + 1)) from error
    if row != [sentinel]:
        raise InputError(Problem("A quotation mark opens here and never closes.", name, number, len(row)))
    # The sentinel is the last item of each.
    return Table.from_codes(name, list(code_of)[:-1], codes[:-1], widths[:-1], rows[:-1])


def _most(flags: Sequence[object]) -> bool:
    """Whether more than half of the flags are true."""
    return sum(map(bool, flags)) * 2 > len(flags)


def _is_spaced(sample: str, beside: Sequence[bytes]) -> bool:
    """Whether spaces separate the cells, and are not just inside names such as "Ann Lee".

    They do if each line is a name and then numbers, or a name and then words that other lines or files have too.
    """
    lines = [line.strip() for line in sample.splitlines()[:_SAMPLE_LINES] if line.strip() and not line.startswith("#")]
    rows = [line.split() for line in lines]
    if len(lines) < 2 or not _most([len(row) > 1 for row in rows]):
        return False
    has_other_delimiter = (
        re.search(r"[,;|]", "".join(lines))
        or _most(["\t" in line for line in lines])
        or _most([_NAME_AND_COLON.match(line) for line in lines])
    )
    if has_other_delimiter:
        return False
    # If the other files hold most of these lines whole, each line is one name.
    looked_up = [line.encode(errors="replace") for line in lines[:_LOOKED_UP]]
    if sum(line in other for line in looked_up for other in beside) * 2 > len(looked_up):
        return False

    later_words = [word for row in rows[1:] for word in row[1:]]
    numbers = sum(re.fullmatch(r"-?[\d.]+", word) is not None for word in later_words)
    is_wide = max(map(len, rows)) > 2
    if numbers * 2 >= len(later_words):
        # With two words to a line, "Ward 1" and "Ward 2" are names, but "ICU 1" and "ER 2" are not.
        return is_wide or len({row[0] for row in rows}) == len(rows)
    looked_up = [word.encode(errors="replace") for word in later_words[:_LOOKED_UP]]
    if any(all(word in other for word in looked_up) for other in beside):
        return True
    words = rows[0][1:] + later_words
    return is_wide and len(set(words)) <= _MOST_DISTINCT_SHARE * len(words)


def _find_delimiter(sample: str) -> str:
    """Return the mark that splits the most lines. Among equals, return the one that most often comes first."""
    unquoted = re.sub(r'"[^"]*"', "x", sample)
    lines = list(islice((line for line in unquoted.splitlines() if line.strip()), _SAMPLE_LINES))
    lines_split = {mark: sum(mark in line for line in lines) for mark in _DELIMITERS.values()}
    most = max(lines_split.values())
    if not most:
        return ","
    # Tabs are never typed inside a cell, while a title or a comment may well hold a comma.
    if lines_split["\t"] > most / 2 and any("\t" in line.strip() for line in lines):
        return "\t"
    tied = [mark for mark in lines_split if lines_split[mark] == most]
    if "," in tied and len(tied) > 1:
        # "Lee, Ann" and "9,5" hold commas that separate nothing.
        lines = [re.sub(r", |(?<=\d),(?=\d)", "", line) for line in lines]
    firsts = [match[0] for line in lines if (match := re.search(f"[{''.join(tied)}]", line))]
    return max(tied, key=firsts.count)
