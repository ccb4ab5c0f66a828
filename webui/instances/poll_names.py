"""Turning an upload that holds only names, and no preferences, into the fields of the form for a new poll."""

from stablerota.formats import ReadingLog, TableMapping
from stablerota.formats.headings import Hint, hint_of
from stablerota.formats.mapping.model import Role
from stablerota.formats.tables.members import joined_names, name_columns

# A longer table is not offered for a poll: no poll takes so many names, and they would all travel in the page.
_MOST_NAMES = 20_000
# Columns are numbered from 1, so this one has only empty cells.
_NO_COLUMN = 0


def names_for_poll(log: ReadingLog) -> dict[str, str]:
    """Return the text for the fields "people" and "places" of a new poll.

    The result is empty unless every table is a list of names, and one of them lists people. A line holds a name,
    and then a person's email address or a place's seats if the table has them.
    """
    lines: dict[str, list[str]] = {}
    for table, mapping in log.tables.items():
        if mapping.whose == "ignored":
            continue
        if mapping.shape != "names" or not mapping.having(Role.NAME) or len(table.row_numbers) > _MOST_NAMES:
            return {}
        seats_column = mapping.number_of(Role.CAPACITY) or _NO_COLUMN
        # A second table of names is taken to list the places.
        lists_places = seats_column != _NO_COLUMN or mapping.whose == "right" or "people" in lines
        detail_column = seats_column if lists_places else _email_column(mapping)
        body = log.headed[table].body
        names = joined_names(body, name_columns(mapping), mapping.name_separator)
        detail_codes = body.column(detail_column).aligned(names.rows)
        field_lines = lines.setdefault("places" if lists_places else "people", [])
        for name, code in zip(names.names(), detail_codes, strict=True):
            detail = body.vocabulary.texts[code]
            field_lines.append(", ".join(filter(None, [name, detail])))
    if "people" not in lines:
        return {}
    return {field: "\n".join(field_lines) for field, field_lines in lines.items()}


def _email_column(mapping: TableMapping) -> int:
    for column in mapping.columns:
        if column.role != Role.NAME and hint_of(column.heading) is Hint.EMAIL:
            return column.number
    return _NO_COLUMN
