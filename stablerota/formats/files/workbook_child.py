"""The script that `workbook` runs: a workbook on standard input, its sheets as codes on standard output.

It imports nothing of the package, to start quickly. A refusal is one word on standard error.
python-calamine gives error values and formulas with no saved value as empty cells, so those *faults* are looked for
here.
"""

import contextlib
import io
import marshal
import posixpath
import re
import sys
import zipfile
from array import array
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, count, product, repeat
from typing import Any, NoReturn
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, PasswordError, SheetVisibleEnum

# `table.UNSAVED_FORMULA` has the same text.
_UNSAVED = "#UNSAVED!"
# A part of a workbook without any of these has no formula and no error, and need not be parsed again.
_SUSPECT = re.compile(rb"""t=["']e["']|<(?:\w+:)?f[ />]|:formula=|value-type=["']error""")
# A part is searched for that pattern in pieces of this size, to bound the memory.
_PIECE_BYTES = 2**22
# The pieces overlap by this much, which is enough for a match that is cut in two.
_OVERLAP_BYTES = 20
# A whole number below this size is written in digits, and a larger one as a float.
_LARGEST_IN_DIGITS = 1e19

# The text of each faulty cell of a sheet, by its row and column from 0.
_Faults = defaultdict[int, dict[int, str]]


def _refuse(word: str) -> NoReturn:
    sys.stderr.write(word)
    sys.exit(1)


def _limit_memory(size: int) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        # Some systems refuse this limit, and a lower one may be in force.
        with contextlib.suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_AS, (size, size))


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < _LARGEST_IN_DIGITS:
        return str(int(value))
    return str(value)


def _tag(name: str) -> str:
    """Return the name of an element or attribute without its namespace."""
    return name.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_tag(name): value for name, value in element.items()}


def _may_have_faults(archive: zipfile.ZipFile, path: str) -> bool:
    with archive.open(path) as part:
        tail = b""
        while piece := part.read(_PIECE_BYTES):
            if _SUSPECT.search(tail + piece):
                return True
            tail = piece[-_OVERLAP_BYTES:]
    return False


def _elements_to_search(archive: zipfile.ZipFile, path: str, *tags: str) -> Iterator[ElementTree.Element]:
    """Yield each element with one of these tags as it ends. A part with no formula or error yields nothing."""
    if not _may_have_faults(archive, path):
        return
    with archive.open(path) as part:
        for _, element in ElementTree.iterparse(part):
            if _tag(element.tag) in tags:
                yield element
                element.clear()


def _column_number(reference: str) -> int:
    """Return the column of a reference such as "AB12", counted from 1, or 0 if it has no letters."""
    number = 0
    for letter in reference.rstrip("0123456789").upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _xlsx_faults(archive: zipfile.ZipFile, faults: defaultdict[str, _Faults]) -> None:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    paths = {link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:] for link in links}
    workbook = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    for sheet in map(_attributes, workbook.iterfind(".//{*}sheet")):
        path = paths.get(sheet.get("id"), "")
        if path not in archive.namelist():
            continue
        # A row or a cell that does not give its position follows the one before it.
        row_number = 0
        for row in _elements_to_search(archive, path, "row"):
            row_number = int(row.get("r", row_number + 1))
            column = 0
            for cell in row:
                column = _column_number(cell.get("r", "")) or column + 1
                kind = cell.get("t")
                value = cell.findtext("{*}v")
                is_saved = value or kind == "inlineStr" or (kind == "str" and value is not None)
                if kind == "e" or (not is_saved and cell.find("{*}f") is not None):
                    faults[sheet["name"]][row_number - 1][column - 1] = value or _UNSAVED


def _ods_faults(archive: zipfile.ZipFile, faults: defaultdict[str, _Faults]) -> None:
    sheet_faults: _Faults = defaultdict(dict)
    top = 0
    for element in _elements_to_search(archive, "content.xml", "table-row", "table"):
        if _tag(element.tag) == "table":
            # A sheet ends after its rows, and only then is its name seen.
            faults[_attributes(element).get("name", "")] = sheet_faults
            sheet_faults = defaultdict(dict)
            top = 0
            continue
        height = int(_attributes(element).get("number-rows-repeated", 1))
        left = 0
        for cell in element:
            attributes = _attributes(cell)
            width = int(attributes.get("number-columns-repeated", 1))
            # A cell may have a value-type in each of two namespaces, of which `attributes` keeps only one.
            is_error = any(value == "error" for name, value in cell.items() if _tag(name) == "value-type")
            is_unsaved = "formula" in attributes and "value-type" not in attributes and cell.find("{*}p") is None
            if is_error or is_unsaved:
                text = "".join(cell.itertext()) or _UNSAVED
                for row, column in product(range(top, top + height), range(left, left + width)):
                    sheet_faults[row][column] = text
            left += width
        top += height


def _xls_faults(data: bytes, faults: defaultdict[str, _Faults]) -> None:
    import xlrd

    for sheet in xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True).sheets():
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    faults[sheet.name][row][column] = xlrd.error_text_from_code[sheet.cell_value(row, column)]


def _faults(data: bytes) -> defaultdict[str, _Faults] | None:
    """Find the faulty cells of each sheet. Return None if the workbook cannot be searched for them."""
    faults: defaultdict[str, _Faults] = defaultdict(lambda: defaultdict(dict))
    try:
        if not data.startswith(b"PK"):
            _xls_faults(data, faults)
        else:
            archive = zipfile.ZipFile(io.BytesIO(data))
            find_faults = _ods_faults if "content.xml" in archive.namelist() else _xlsx_faults
            find_faults(archive, faults)
    except MemoryError:
        _refuse("memory")
    except Exception:
        # The parser accepts more than these readers do, such as xlsb.
        return None
    return faults


def _coded(sheet: CalamineSheet, faults: dict[int, dict[int, str]]) -> tuple[list[str], bytes, bytes, bytes]:
    """Return a sheet as `Table.from_codes` takes it: the texts, the codes, and the width and number of each row."""
    code_of: defaultdict[Any, int] = defaultdict(count(1).__next__, {"": 0})
    codes = array("i")
    widths = array("i")
    rows = array("i")
    # The parser leaves out the empty columns on the left, and the last rows if they hold only faults.
    margin = [""] * (sheet.start[1] if sheet.start else 0)
    last_parsed_row = sheet.end[0] if sheet.end else -1
    parsed_rows = sheet.iter_rows() if sheet.start else ()
    missing_rows: Iterator[list[Any]] = repeat([], max(faults, default=-1) - last_parsed_row)
    for number, row in enumerate(chain(parsed_rows, missing_rows)):
        if row.count("") < len(row) or number in faults:
            # True and 1 are the same key of a dictionary, so truth values become text first.
            cells = margin + [str(cell).upper() if cell is True or cell is False else cell for cell in row]
            for column, text in faults.get(number, {}).items():
                cells += [""] * (column + 1 - len(cells))
                cells[column] = text
            while cells[-1] == "":
                cells.pop()
            codes.extend(map(code_of.__getitem__, cells))
            widths.append(len(cells))
            rows.append(number + 1)
    return list(map(_text, code_of)), codes.tobytes(), widths.tobytes(), rows.tobytes()


def main(most_bytes: int, most_cells: int, most_sheets: int) -> None:
    _limit_memory(most_bytes)
    # Each sheet has its name, whether it is hidden, its merged ranges, and then its cells as `_coded` gives them.
    sheets: list[tuple[Any, ...]] = []
    data = sys.stdin.buffer.read()
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if len(workbook.sheet_names) > most_sheets:
            _refuse("sheets")
        faults = _faults(data)
        for index, metadata in enumerate(workbook.sheets_metadata):
            if metadata.visible != SheetVisibleEnum.Visible:
                sheets.append((metadata.name, True, [], []))
                continue
            sheet = workbook.get_sheet_by_index(index)
            most_cells -= sheet.height * (sheet.end[1] + 1 if sheet.end else 0)
            if most_cells < 0:
                _refuse("cells")
            merged = [(*first, *last) for first, last in sheet.merged_cell_ranges or ()]
            sheet_faults = faults[metadata.name] if faults else {}
            sheets.append((metadata.name, False, merged, *_coded(sheet, sheet_faults)))
    except PasswordError:
        _refuse("password")
    except CalamineError:
        _refuse("damaged")
    sys.stdout.buffer.write(marshal.dumps((faults is not None, sheets)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
