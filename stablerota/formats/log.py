"""What the readers made of each table."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from stablerota.base.report import Report
from stablerota.formats.files.table import Table
from stablerota.formats.mapping.model import InputMapping, TableMapping
from stablerota.formats.tables.headed import HeadedTable


@dataclass
class ReadingLog:
    """How files were read. Readers fill it in as they go, so after a refusal it shows how far they came.

    Attributes
    ----------
    notes : list of str
        How each table was read, and what was left out.
    warnings : list of str
        What is valid but looks odd.
    mapping : InputMapping
        The role of each table and column.

    Examples
    --------
    >>> from stablerota import Instance
    >>> from stablerota.formats import Source, read_costs
    >>> instance, log = Instance.from_dict({"left": {"Ann": None}, "right": {"ICU": None}}), ReadingLog()
    >>> _ = read_costs(Source("costs.csv", b"Ward,Name,Miles\\nICU,Ann,4"), instance, log=log)
    >>> [column.role for column in log.mapping.tables[0].columns]
    ['place', 'person', 'cost']
    """

    notes: list[str] = field(default_factory=list, init=False)
    warnings: list[str] = field(default_factory=list, init=False)
    # The mapping of each table.
    tables: dict[Table, TableMapping] = field(default_factory=dict, init=False, repr=False)
    # Each table, as it was split into headings and body.
    headed: dict[Table, HeadedTable] = field(default_factory=dict, init=False, repr=False)
    # For a table that holds no preferences, this has the roles that its columns can have, with their titles.
    roles: dict[Table, Mapping[str, str]] = field(default_factory=dict, init=False, repr=False)
    # This is the part of the mapping that is about no single table, such as the labels.
    general: InputMapping = field(default_factory=InputMapping, init=False, repr=False)

    @property
    def mapping(self) -> InputMapping:
        return replace(self.general, tables=tuple(self.tables.values()))

    def leave_out(self, table: Table) -> None:
        self.tables[table] = replace(self.tables[table], whose="ignored")

    def absorb(self, report: Report) -> None:
        """Take over a report's notes and warnings."""
        self.notes += report.notes
        self.warnings += report.warnings
