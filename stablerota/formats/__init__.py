"""Reading preferences from the files that people bring, and writing them back. See docs/input-formats.md."""

from stablerota.document import instance_from_dictionaries
from stablerota.formats.cells import csv_cell, csv_lines, write_cell
from stablerota.formats.costs import read_costs
from stablerota.formats.export import write_workbook
from stablerota.formats.json_text import load_json
from stablerota.formats.loading import read_table
from stablerota.formats.options import ReadOptions
from stablerota.formats.reading import Reading, read_instance, read_sources
from stablerota.formats.source import Source
from stablerota.names import NameIndex
from stablerota.report import AmbiguousInputError, Question

__all__ = [
    "AmbiguousInputError",
    "NameIndex",
    "Question",
    "ReadOptions",
    "Reading",
    "Source",
    "csv_cell",
    "csv_lines",
    "instance_from_dictionaries",
    "load_json",
    "read_costs",
    "read_instance",
    "read_sources",
    "read_table",
    "write_cell",
    "write_workbook",
]
