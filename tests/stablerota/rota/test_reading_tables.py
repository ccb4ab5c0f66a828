import openpyxl
import pytest

from stablerota.errors import InputError
from stablerota.formats import ReadingLog, ReadOptions, Source, read_costs
from stablerota.preferences.instance import Instance
from stablerota.publishing import Schedule, periods_of
from stablerota.rota import RULE_FIELDS, Rule, Rules
from stablerota.rota.reading import read_rota, read_rules
from tests.stablerota.formats.files import as_xlsx, saved

LISTS = {"left": dict.fromkeys(["Ann", "Bo", "Cy"]), "right": dict.fromkeys(["ICU", "ER"])}
WARDS = Instance.from_dict(LISTS | {"groups": {"left": {"Seniors": ["Ann", "Cy"]}}})
MONTHS = periods_of(Schedule.parse("2027-03-01"), 4)


def source(text):
    return Source("file.csv", text.replace(" / ", "\n").encode())


def rules(text, **options):
    return read_rules(source(text), WARDS, periods=MONTHS, **options).rules


@pytest.mark.parametrize("kind", RULE_FIELDS)
def test_every_kind_of_rule_is_read_with_every_field_and_as_a_wish(kind):
    cells = {"person": "bo; SENIORS", "place": "icu", "then": "er", "period": "April", "min": "1.0"}
    values = {"person": ["Bo", "Seniors"], "place": "ICU", "then": "ER", "period": 2, "min": 1}
    fields = RULE_FIELDS[kind]
    table = f"Rule,Wish,{','.join(fields)} / {kind},Yes,{','.join(cells.get(name, '2') for name in fields)}"
    assert rules(table) == (Rule(kind, wish=True, **{name: values.get(name, 2) for name in fields}),)


@pytest.mark.parametrize(
    ("cells", "periods"),
    [
        ("2-3", [2, 3]),
        ("1, 3", [1, 3]),
        ("Apr to June", [2, 3, 4]),
        ('"March 2027, May"', [1, 3]),
        ("2027-04-12", [2]),
        ("46478", [2]),
        ("25/3/2027 - 2/4/2027", [1, 2]),
        ("all", [1, 2, 3, 4]),
    ],
)
def test_periods_go_by_number_name_date_or_span(cells, periods):
    assert [rule.period for rule in rules(f"Rule,Person,Period / away,Ann,{cells} / Total,1")] == periods


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("Rule,Person,Period / away,Ann,4/5/2027", 'could mean "April 2027" or "May 2027"'),
        ("Rule,Person,Period / away,Ann,December", 'names from "March 2027" to "June 2027"'),
        ("Rule,Person,From,To / away,Ann,May,April", '"April" is before "May"'),
        ("Rule,Person,Period,Capacity / away,Ann,1, 3", "takes no capacity"),
        ("Rule,Person,Period,Wish / away,Ann,1,perhaps", 'row 2, column 4: Whether a rule is only a wish is "yes"'),
        ("Rule,Person,Period / away,Ann,#REF!", "a spreadsheet's error"),
        ("Person,Period / Ann,1", 'a column "rule"'),
    ],
)
def test_a_doubtful_rule_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        rules(table)


def test_no_cell_or_sheet_of_rules_is_dropped_without_a_warning(caplog):
    sheets = {
        "Read me": [["Fill in the other sheets"]],
        "Rules": [["What", "Doctor", "Period", "Notes", "Approved"], ["off", "Ann", 1, 3, "JK"]],
        "Away": [["Name", "From", "To"], ["Bo", "May", "2027-12-31"]],
    }
    book = Source("r.xlsx", as_xlsx(sheets))
    log = ReadingLog()
    found = read_rules(book, WARDS, periods=MONTHS, log=log)
    assert [(rule.person, rule.period) for rule in found.rules] == [("Ann", 1), ("Bo", 3), ("Bo", 4)]
    assert [warning.split(": ")[1][:25] for warning in log.warnings] == [
        "Left out, as it seems to ",
        'The heading "Approved" is',
        'Left out "3". If it is on',
    ]
    assert read_rules(book, WARDS, periods=MONTHS, options=ReadOptions(mapping=log.mapping)) == found
    assert caplog.messages == log.warnings[2:]


def test_json_rules_may_name_their_periods_too():
    assert Rules(rules('[{"kind": "away", "person": "ann", "period": ["May", 1]}]')).to_dict()["rules"] == [
        {"kind": "away", "person": "Ann", "period": period} for period in (3, 1)
    ]


@pytest.mark.parametrize(
    "table",
    [
        "No,Name,Band,46447,46478,Total / 1,Ann,5,ICU,ICU,2 / 2,Bo,6,ER,ICU,2 / Total,,,2,2,4",
        "Ward,Beds,March,April / ICU,9,Ann,Ann; Bo / ER,4,Bo, / Total,13,2,2",
        "Name,Ward,Month / Bo,ICU,April / Ann,ICU,March-April / Bo,ER,March",
        "Name,Ward,From,To / Ann,ICU,1,2 / Bo,ER,1, / Bo,ICU,2,2",
        "Name,Ward,Start,End / Ann,ICU,1/3/2027,30/4/2027 / Bo,ER,1/3/2027,31/3/2027 / Bo,ICU,1/4/2027,30/4/2027",
        "Name,Ward,Start,End / Ann,ICU,46447,46508 / Bo,ER,46447,46478 / Bo,ICU,46478,46508",
        "Name,Week,May,June / Ann,1,ICU,ICU / Bo,1,ER,ICU",
        "Name,Rotation,Month / Ann,ICU,all / Bo,ER,May / Bo,ICU,June",
        "Name,Ward,Term / Ann,ICU,2026-2027 / Ann,ICU,2027-2028 / Bo,ICU,2027-2028 / Bo,ER,2026-2027",
        "Name,Ward,Block / Ann,ICU,Week 1-4 / Bo,ER,Week 1-4 / Ann,ICU,Week 5-8 / Bo,ICU,Week 5-8",
    ],
)
def test_totals_details_serials_and_stays_make_no_difference_to_a_rota(table):
    log = ReadingLog()
    wanted = [{"Ann": "ICU", "Bo": "ER", "Cy": None}, {"Ann": "ICU", "Bo": "ICU", "Cy": None}]
    assert read_rota(source(table), WARDS, log=log).matchings == wanted
    assert read_rota(source(table), WARDS, options=ReadOptions(mapping=log.mapping)).matchings == wanted


def test_a_heading_may_span_periods():
    assert [each["Ann"] for each in read_rota(source("Name,1-2,3 / Ann,ICU,ER"), WARDS).matchings] == [
        "ICU",
        "ICU",
        "ER",
    ]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Ann,ICU,1, 3 / Bo,ER,2", "row 2, column 4: This cell has no heading"),
        ("Ann,ICU,1-2 / Bo,ER,1 / Bo,ER,Induction", "spans"),
    ],
)
def test_a_stay_that_could_lose_a_period_is_refused(rows, message):
    with pytest.raises(InputError, match=message):
        read_rota(source(f"Name,Ward,Period / {rows}"), WARDS)


def test_a_merged_cell_is_a_stay():
    workbook = openpyxl.Workbook()
    for row in (["Spring rota"], ["Name", "May", "June", "July"], ["Ann", "ICU"], ["Bo", "ICU", "ER"]):
        workbook.active.append(row)
    for cells in ("A1:D1", "B3:C3", "C4:D4"):
        workbook.active.merge_cells(cells)
    matchings = read_rota(Source("rota.xlsx", saved(workbook)), WARDS).matchings
    assert [(each["Ann"], each["Bo"]) for each in matchings] == [("ICU", "ICU"), ("ICU", "ER"), (None, "ER")]


def test_a_column_of_places_that_is_no_period_can_be_left_out_for_every_year():
    log = ReadingLog()
    first = source("Name,Home,May / Ann,ER,ICU")
    assert read_rota(first, WARDS, options=ReadOptions(role="Home:ignored"), log=log).period_names == ["May"]
    later = read_rota(source("Name,June,July,Home / Ann,ICU,ER,ER"), WARDS, options=ReadOptions(mapping=log.mapping))
    assert later.period_names == ["June", "July"]


@pytest.mark.parametrize(
    "table",
    [
        "Name,Grade,ICU,ER,Total / Ann,senior,2,,2 / Bo,junior,-,3,3 / Total,,2,3,5",
        "ER,ICU,Name / ,2,Ann / 3,,Bo",
        "Name,Ward,Date,Miles / Ann,ICU,46447,2 / Bo,ER,46478,3 / Total,,,5",
    ],
)
def test_totals_details_and_serials_make_no_difference_to_costs(table):
    assert read_costs(source(table), WARDS) == {("Ann", "ICU"): 2, ("Bo", "ER"): 3}
