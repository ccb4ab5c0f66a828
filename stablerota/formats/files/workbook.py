"""Tables in xlsx, xls and ods workbooks.

The parser allocates a sheet's whole bounding box and aborts its process when it cannot, so it runs in a child.
"""

import io
import marshal
import subprocess
import sys
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from stablerota.base.limits import MAX_CELLS, MAX_TABLES, MAX_UNPACKED_BYTES
from stablerota.base.names import printable
from stablerota.base.report import Report
from stablerota.errors import InputError, Problem
from stablerota.formats.files.source import Source
from stablerota.formats.files.table import Table

# An xlsx or ods file starts with these bytes.
_ZIP = b"PK\x03\x04"
# An xls file starts with these, and so does a workbook that has a password.
_OLE = b"\xd0\xcf\x11\xe0"
_CHILD = Path(__file__).with_name("workbook_child.py")
# The child is stopped after this long.
_TIMEOUT_SECONDS = 300
# The child may use this much memory for a workbook of any size.
_BASE_MEMORY_BYTES = 2**29
# It may use this many bytes more for each byte of the unpacked workbook.
_MEMORY_PER_BYTE = 8
# An xls file is compact, so each of its bytes counts as this many unpacked ones.
_XLS_EXPANSION = 4
_DAMAGED = "This is not a workbook that can be read: it is damaged, or another kind of file."
# The child refuses a workbook with one of these words.
_REFUSALS = {
    "password": "The workbook is protected by a password. Save a copy without one.",
    "damaged": _DAMAGED,
    "sheets": f"The workbook has more than the limit of {MAX_TABLES} sheets.",
    "cells": f"The workbook spans more than the limit of {MAX_CELLS:,} cells. Delete stray cells far from the table.",
    "memory": "The workbook passes the limit on memory for its size. Delete stray cells far from the table, or save "
    "each sheet as CSV.",
}


def is_workbook(source: Source) -> bool:
    return source.data.startswith((_ZIP, _OLE))


def tables_from_workbook(source: Source, report: Report) -> list[Table]:
    """Return a table for each visible sheet that holds anything."""
    errors_were_sought, sheets = marshal.loads(_run_child(source))
    if not errors_were_sought:
        message = "Cells with errors such as #DIV/0! cannot be told from empty ones here. To be sure, save it as xlsx."
        report.warn(Problem(message, source.name))
    tables = []
    for title, is_hidden, merged, written, *arrays in sheets:
        sheet = printable(title)
        name = f"{source.name} [{sheet}]"
        if is_hidden:
            report.note("Left out, as the sheet is hidden.", name)
            continue
        codes, widths, rows = (np.frombuffer(array, np.int32) for array in arrays)
        if table := Table.from_codes(name, written, codes, widths, rows):
            tables.append(replace(table, sheet=sheet, stem=sheet, merged=merged))
    if len(tables) == 1:
        return [replace(tables[0], name=source.name, stem=f"{source.stem} {tables[0].stem}")]
    return tables


def _run_child(source: Source) -> bytes:
    """Parse the workbook in a child process, within limits on time and memory, and return the child's output."""
    is_zip = source.data.startswith(_ZIP)
    size = _unpacked_size(source) if is_zip else _XLS_EXPANSION * len(source.data)
    most_memory = _BASE_MEMORY_BYTES + _MEMORY_PER_BYTE * size
    command = [sys.executable, "-P", str(_CHILD), str(most_memory), str(MAX_CELLS), str(MAX_TABLES)]
    try:
        child = subprocess.run(command, input=source.data, capture_output=True, timeout=_TIMEOUT_SECONDS, check=False)
    except subprocess.TimeoutExpired as error:
        message = f"The workbook took more than {_TIMEOUT_SECONDS} seconds to read."
        raise InputError(Problem(message, source.name)) from error
    if not child.returncode:
        return child.stdout
    refusal = child.stderr.decode(errors="replace")
    if refusal not in _REFUSALS:
        # The child crashed, so it could give no word of its own.
        refusal = "memory" if is_zip and b"memory" in child.stderr.lower() else "damaged"
    raise InputError(Problem(_REFUSALS[refusal], source.name))


def _unpacked_size(source: Source) -> int:
    """Return the size of a zipped workbook's contents. Raise InputError if it is damaged or too large."""
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            # Testing each file also shows that it is no larger than it claims. An archive that is too large is not
            # tested, since it is refused below.
            is_sound = size > MAX_UNPACKED_BYTES or archive.testzip() is None
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError(Problem(_DAMAGED, source.name)) from error
    if size > MAX_UNPACKED_BYTES:
        message = f"The workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20:,} MB."
        raise InputError(Problem(message, source.name))
    if not is_sound:
        raise InputError(Problem(_DAMAGED, source.name))
    return size
