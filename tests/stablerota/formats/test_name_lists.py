"""Names as they are pasted into a poll."""

import pytest

from stablerota.base.report import Report
from stablerota.errors import InputError
from stablerota.formats.name_lists import ListedName, read_names

PEOPLE = [ListedName("Ann Li", "a@example.org"), ListedName("Bo O'Neil", "bo.o'neil@example.org")]
PLACES = [ListedName("Ward 7", seats=3), ListedName("Ear, nose and throat", seats=12)]


def read(text, **options):
    report = Report()
    entries = read_names(text, "List", report, **options)
    report.raise_if_unresolved()
    return entries, report.notes


@pytest.mark.parametrize(
    "text",
    [
        "Ann Li, {a}\r\nBo O'Neil,{b}\r\n\r\n",
        "\ufeff Ann\u00a0 Li <{a}>\nBo O'Neil ({b})",
        "{a}\tAnn\tLi\n{b}\tBo\tO'Neil",
        '"Ann Li" <{a}>; Bo O\'Neil <{b}>;',
        "Ann Li <{a}>, Bo O'Neil <{b}>",
        "1. Ann Li - {a}\n2. Bo O'Neil - {b}",
        "Last name,First name,Year,E-mail address\nLi,Ann,2,{a}\nO'Neil,Bo,,{b}",
        "ID;Student name;Email\n17;Ann Li;{a}\n;;\n18;Bo O'Neil;{b}",
        '"Ann Li","{a}"\n"Bo O\'Neil","{b}"',
    ],
)
def test_people(text):
    assert read(text.format(a=PEOPLE[0].email, b=PEOPLE[1].email))[0] == PEOPLE


@pytest.mark.parametrize(
    "text",
    [
        "Ward 7, 3\nEar, nose and throat,12",
        "Ward 7\t3.0\t\nEar, nose and throat\t12",
        "Ward 7 (3 seats)\nEar, nose and throat: 12",
        "• Ward 7 - 3\n• Ear, nose and throat x12",
        "Ward 7, 3; Ear, nose and throat, 12",
        'Department,Capacity\nWard 7,3\n"Ear, nose and throat",12',
        "Ward 7,3\nEar, nose and throat,12\nTotal,15",
        "Places\tSeats\nWard 7\t3\nEar, nose and throat\t12",
        "Department\nWard 7;3\nEar, nose and throat;12",
    ],
)
def test_places(text):
    assert read(text, with_seats=True)[0] == PLACES


@pytest.mark.parametrize(
    ("text", "with_seats"),
    [
        ("Smith, Ann\nLi, Bo", False),
        ("Smith, Ann", False),
        ("Max\nDr Who\nStudent 5", False),
        ("Ward\nSmith", False),
        ("17\n007", False),
        ("प्रिया शर्मा\n李明", False),
        ("Ward 1\nWard 2", True),
        ("Clinic\nLab\nCovid-19\nBox 4", True),
        ("101\n102", True),
    ],
)
def test_a_line_that_is_only_a_name_stays_whole(text, with_seats):
    assert read(text, with_seats=with_seats) == (list(map(ListedName, text.splitlines())), [])


def test_what_is_left_out_is_reported():
    assert read("Doctors\nAnn\nBo") == (
        [ListedName("Ann"), ListedName("Bo")],
        ['List: Took "Doctors" for a heading, not a name.'],
    )
    assert read("Name,Phone\nAnn,1\nBo,2")[1] == ['List: Left out the column "Phone".']


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ICU 3\nER 2", 'If 3 is the number of seats, write "ICU, 3"'),
        ("ICU, 3\nER, -1", 'row 2: The seats of "ER" must be a whole number'),
        ("ICU, 3\nER, two", "row 2: .* no number of seats"),
        ("ICU, 2, 4\nER, 1, 3", "row 1: .* one number"),
        ("ICU\t2\t4\nER\t1\t3", "row 1: .* one number"),
        ("3\tICU\n2\tER", "row 1: Put the name first"),
        ("Ward,Seats\nICU,3\nER,", "row 3: .* no number of seats"),
        ("Our wards\nWard,Seats\nICU,3", "row 2: These look like headings"),
        ('Ward,Seats\n"Ear\nand nose",3', "row 3: The quotation marks"),
        ("ICU, 2-4\nER, 1", "row 1: .* whole number"),
        ("Ward,Seats\nICU,3\nER,many", 'row 3: The seats of "ER"'),
        ("Ward,Seats\nICU,3\nEar, nose,2", "row 3: There are more cells than headings"),
        ("Ward,Seats\nICU,3\n,2", "row 3: The name is missing"),
        ("ICU a@example.org b@example.org\nER", "row 1: There are several email addresses"),
        ("ICU <a@example>\nER", "row 1: .* is not an email address"),
        ("ICU\n" + "a@" * 5000, "row 2: This is too long"),
        ("a\n" * 20, "the limit is 10"),
    ],
)
def test_doubt_is_refused_with_its_place(text, message):
    with pytest.raises(InputError, match=message):
        read(text, with_seats=True, most=10)
