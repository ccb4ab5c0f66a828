"""Small files to fill in. Their sample rows show a tie, a short list and a place that accepts everyone."""

from dataclasses import dataclass

from stablerota.formats.files.cells import Cell, csv_lines
from stablerota.formats.write.export import choice_headings, workbook_of

_Rows = list[list[Cell]]

_PEOPLE: _Rows = [
    ["Name", *choice_headings(3)],
    ["Ann", "ICU", "Outpatients", "Theatre"],
    ["Bo", "Theatre = ICU", "Outpatients"],
    ["Cy", "Outpatients", "Theatre"],
]
_PLACES: _Rows = [
    ["Place", "Capacity", *choice_headings(3)],
    ["ICU", 2, "Bo", "Ann"],
    ["Outpatients", 1, "Ann", "Cy", "Bo"],
    ["Theatre", 1, "*"],
]
_GRID: _Rows = [["Name", "ICU", "Outpatients", "Theatre"], ["Ann", 1, 2, 3], ["Bo", 1, 3, 1], ["Cy", None, 1, 2]]


@dataclass(frozen=True)
class TemplateFile:
    """A file to download and fill in. It is a workbook if it has several sheets, and otherwise CSV."""

    description: str
    sheets: dict[str, _Rows]

    def content(self) -> bytes:
        if len(self.sheets) > 1:
            return workbook_of(self.sheets)
        # Excel needs the byte-order mark to take a CSV file for UTF-8.
        return "".join(csv_lines(*self.sheets.values())).encode("utf-8-sig")


TEMPLATES = {
    "preferences.xlsx": TemplateFile("A workbook with a sheet for each side", {"People": _PEOPLE, "Places": _PLACES}),
    "people.csv": TemplateFile("People's lists", {"People": _PEOPLE}),
    "people-grid.csv": TemplateFile("People's ranks, as a grid", {"People": _GRID}),
    "places.csv": TemplateFile("Places' lists and capacities", {"Places": _PLACES}),
    "capacities.csv": TemplateFile("Capacities alone", {"Capacities": [row[:2] for row in _PLACES]}),
}
