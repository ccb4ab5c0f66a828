"""Reading preferences from the files that people bring, and writing them back. See docs/planning/input-formats.md."""

from stablerota.base.names import NameIndex
from stablerota.base.report import AmbiguousInputError, Question
from stablerota.formats.costs import read_costs
from stablerota.formats.dictionaries import instance_from_dictionaries
from stablerota.formats.files.cells import csv_cell, csv_lines, write_cell
from stablerota.formats.files.json_text import load_json
from stablerota.formats.files.loading import read_table
from stablerota.formats.files.source import Source
from stablerota.formats.log import ReadingLog
from stablerota.formats.mapping.model import Column, InputMapping, TableMapping
from stablerota.formats.options import ReadOptions
from stablerota.formats.reading import Reading, propose_mapping, read_instance, read_sources
from stablerota.formats.write.export import write_workbook

__all__ = [
    "AmbiguousInputError",
    "Column",
    "InputMapping",
    "NameIndex",
    "Question",
    "ReadOptions",
    "Reading",
    "ReadingLog",
    "Source",
    "TableMapping",
    "csv_cell",
    "csv_lines",
    "instance_from_dictionaries",
    "load_json",
    "propose_mapping",
    "read_costs",
    "read_instance",
    "read_sources",
    "read_table",
    "write_cell",
    "write_workbook",
]
