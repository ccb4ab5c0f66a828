import json
import random

import pytest

from stablerota.errors import InputError
from stablerota.formats import Source
from stablerota.preferences.instance import Instance
from stablerota.publishing import Schedule, Timetable, to_csv, to_workbook
from stablerota.rota import Rule, plan_rota
from stablerota.rota.reading import read_rota, read_rules


def market(people, places):
    lists = {"left": dict.fromkeys(people), "right": dict.fromkeys(places), "capacities": dict.fromkeys(places, 2)}
    return Instance.from_dict(lists | {"labels": {"left": "Staff", "right": "Wards"}})


WARDS = market(["Ann", "Bo", "Lee, Cy"], ["ICU", "ER"])
ROTA = [{"Ann": "ICU", "Bo": "ICU", "Lee, Cy": "ER"}, {"Ann": "ER", "Bo": None, "Lee, Cy": "ICU"}]
LAYOUTS = [
    'Name,May,June\nAnn,ICU,ER\nBo,ICU,\n"Lee, Cy",ER,ICU',
    "Summer rota\n\n;May;June;Notes\n ANN ;icu;er;part time\nBo;ICU;-\nLee, Cy;ER;ICU",
    "Ann\tICU\tER\nBo\tICU\toff\nLee, Cy\tER\tICU",
    'Ward,1,2\nICU,"Ann, Bo","Lee, Cy"\nER,"Lee, Cy",Ann',
    "Ward;May;June\nICU;Ann;Lee, Cy\n;Bo;\nER;Lee, Cy;Ann",
    "Month;Ann;Bo;Lee, Cy\nMay;ICU;ICU;ER\nJune;ER;;ICU",
    'Month;ICU;ER\nMay;"Ann\nBo";Lee, Cy\nJune;Lee, Cy;Ann',
    "Period;Ward;Name\n2;ER;Ann\n1;ICU;Ann\n1;ICU;Bo\n1;ER;Lee, Cy\n2;ICU;Lee, Cy",
    "Who;Where;When\nAnn;ER;Week 10\nAnn;ICU;Week 9\nBo;ICU;Week 9\nLee, Cy;ER;Week 9\nLee, Cy;ICU;Week 10",
    "Ann;ER;Jan 2028\nAnn;ICU;Dec 2027\nBo;ICU;Dec 2027\nLee, Cy;ER;Dec 2027\nLee, Cy;ICU;Jan 2028",
    json.dumps({"matchings": ROTA}),
    json.dumps(ROTA).lower(),
]


def source(text):
    return Source("file.txt", text.encode())


@pytest.mark.parametrize("text", LAYOUTS)
def test_the_layouts_that_people_use_give_the_same_rota(text):
    assert read_rota(source(text), WARDS).matchings == ROTA


@pytest.mark.parametrize("layout", ["people", "places", "list", "workbook"])
@pytest.mark.parametrize("periods", [1, 3])
@pytest.mark.parametrize(
    "instance",
    [
        WARDS,
        market("1234567", "123"),
        market("abc", "abc"),
        market(["=1+1", 'a "b"\nc', "NA", "-", "May"], ["off", "<b>x</b>"]),
    ],
)
def test_every_export_reads_back(instance, periods, layout):
    rota = plan_rota(instance, periods, "rotate", effort=0)
    for schedule in (None, Schedule.parse("2027-11-01")):
        timetable = Timetable.of(instance, rota.places, schedule)
        data = to_workbook(timetable) if layout == "workbook" else to_csv(timetable, layout)
        assert read_rota(Source("rota", data), instance).matchings == rota.matchings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Name,May\nAnne,ICU\nBo,ER", 'row 2, column 1: There is no "Anne" among the Staff. Did you mean "Ann"'),
        ("Name,May,June\nAnn,ICU,ER\nBo,ER,ICY", 'row 3, column 3: There is no "ICY" among the Wards'),
        ("Name,May\nAnn,ICU\nAnn,ER", 'row 3, column 1: "Ann" is at both "ICU" and "ER" in May'),
        ("Name,May\nAnn,ICU\n,ER\nBo,ER", "row 3, column 1: This row has no name"),
        ("Name,Ward,Period\nAnn,ICU,1\nBo,ER,", "row 3, column 3: Each row needs a person and a period"),
        ("Name,May,June", "no assignments"),
        ("Just a title", "a column of names"),
        ('{"matchings": []}', "no assignments"),
        ('{"left": {}}', 'a list of "matchings"'),
    ],
)
def test_a_bad_rota_is_refused_with_the_cause_and_the_cell(text, message):
    with pytest.raises(InputError, match=f"file.txt.*{message}"):
        read_rota(source(text), WARDS)


def test_an_earlier_rota_may_name_people_who_have_left_and_the_note_says_so():
    file = read_rota(source("Name,May\nAnn,ICU\nBo,ER\nZed,ER"), WARDS, leavers=True)
    assert file.matchings == [{"Ann": "ICU", "Bo": "ER", "Zed": "ER"}]
    assert file.note.endswith('It gives no place to "Lee, Cy". It names "Zed", which the lists do not.')


@pytest.mark.parametrize(
    "text",
    [
        "My rules\nRule;Staff;Place;Period;Capacity;Why\nNever;ann;icu\naway;Bo;;2-3;;course\n\ncapacity;;ER;1.0;3",
        '[{"kind": "never", "person": "ann", "place": "ICU"}, {"kind": "away", "person": "Bo", "period": [2, 3]},'
        ' {"kind": "capacity", "place": "er", "period": 1, "capacity": 3}]',
    ],
)
def test_rules_are_read_from_a_table_or_from_json(text):
    away = Rule("away", "Bo", period=2), Rule("away", "Bo", period=3)
    assert read_rules(source(text), WARDS).rules == (
        Rule("never", "Ann", "ICU"),
        *away,
        Rule("capacity", None, "ER", 1, 3),
    )


def test_all_the_bad_rules_of_a_table_are_reported_at_once():
    with pytest.raises(InputError) as refusal:
        read_rules(source("rule,person,period\naway,Anne,1\nwander,Bo,1\naway,Bo,March\naway,Bo,1"), WARDS)
    assert [(problem.row, problem.column) for problem in refusal.value.problems] == [(2, 2), (3, None), (4, None)]


@pytest.mark.parametrize("reader", [read_rota, read_rules])
def test_a_damaged_file_is_read_or_refused_but_never_crashes(reader):
    chance = random.Random(0)
    outcomes = set()
    texts = (
        LAYOUTS
        if reader is read_rota
        else ["rule,person,place,period\nat,Ann,ICU,1-2\nnever,Bo,ER", '{"rules": [], "history": [{"Ann": "ER"}]}']
    )
    for _ in range(400):
        text = chance.choice(texts)
        start = chance.randrange(len(text))
        inserted = chance.choice(["", "\n", ";", ",", '"', "0"])
        end = start + chance.randrange(30)
        try:
            reader(source(text[:start] + inserted + text[end:]), WARDS)
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
