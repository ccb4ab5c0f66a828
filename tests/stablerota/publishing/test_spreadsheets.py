"""What users wrote, in the margins of a workbook's printed pages."""

import io
import re
import zipfile
from xml.etree import ElementTree

import pytest

from stablerota import Instance
from stablerota.publishing import Timetable, to_workbook

INSTANCE = Instance.from_dict({"left": {"Ann": ["ICU"]}, "right": {"ICU": None}})


def margins(text):
    """Each different header and footer of a workbook that has this text as its title and its edition."""
    data = to_workbook(Timetable.of(INSTANCE, [{"Ann": "ICU"}], None, text), text)
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        sheets = [ElementTree.fromstring(book.read(name)) for name in book.namelist() if "worksheets/sheet" in name]
    assert len(sheets) == 3
    return {(sheet.findtext(".//{*}oddHeader"), sheet.findtext(".//{*}oddFooter")) for sheet in sheets}


def printed_on_the_left(margin, codes):
    """It must hold no code but those at its end."""
    assert len(margin.encode("utf-16-le")) <= 2 * 255
    return re.fullmatch(f"&L((?:[^&]|&&)*){codes}", margin)[1].replace("&&", "&")


@pytest.mark.parametrize(
    "text", ["O&G rota", "A&E &&G", "&[Picture] &[Page]", '&"Arial"&12 &P &R', "2027 & 2028 &", "<b>", "😀" * 20]
)
def test_text_is_printed_as_it_was_written(text):
    [(header, footer)] = margins(text)
    assert printed_on_the_left(header, "&R&A") == text
    assert printed_on_the_left(footer, "&CPage &P of &N") == text


@pytest.mark.parametrize("text", ["x" * 300, "&" * 300, "😀" * 300, "&G😀" * 100])
def test_long_text_is_cut_to_what_excel_takes(text):
    [(header, footer)] = margins(text)
    assert printed_on_the_left(header, "&R&A") == text[:100]
    assert printed_on_the_left(footer, "&CPage &P of &N") == text[:100]
