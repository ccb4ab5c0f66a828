import json
import random
from dataclasses import replace

import pytest

from stablerota.errors import InputError
from stablerota.formats import AmbiguousInputError, InputMapping, Source, propose_mapping, write_workbook
from stablerota.formats.csv_export import csv_files
from stablerota.preferences.instance import Instance
from tests.stablerota.formats.files import read, reading
from tests.stablerota.formats.shapes import random_case

QUALTRICS = (
    "StartDate,RecordedDate,ResponseId,Q1,Q2_1,Q2_2 / "
    "Start Date,Recorded Date,Response ID,Your name,Rank the wards - ICU,Rank the wards - ER / "
    + ",".join(['"{""ImportId"":""x""}"'] * 6)
    + " / 2027-01-04 09:00,2027-01-04 09:03,R_1,Ann,1,2 / 2027-01-04 10:00,2027-01-04 10:03,R_2,Bo,2,1"
)


def as_saved(mapping):
    return InputMapping.from_dict(json.loads(mapping.to_json()))


def test_a_mapping_reads_its_own_files_again_with_no_question():
    for seed in range(40):
        case, options = random_case(random.Random(seed)), {}
        while True:
            try:
                first = reading(*case.sources, **options)
                break
            except AmbiguousInputError as error:
                for q in error.questions:
                    options.setdefault(q.option, []).append(q.answer(case.answers[q.file][q.option]))
        assert read(*case.sources, mapping=as_saved(first.mapping)) == first.instance.to_dict(), case.description


def test_next_terms_export_may_have_another_name_a_title_and_other_columns():
    mapping = as_saved(reading("Name,Home,1st,2nd / Ann,Lab,ICU,ER / Bo,ER,ER,Lab", role="Home:group").mapping)
    later = reading(
        Source("autumn.csv", b"Autumn\nPhone,1st,2nd,3rd,Home,Name\n123,ER,ICU,Lab,ICU,Cy"), mapping=mapping
    )
    assert later.instance.to_dict()["left"] == {"Cy": ["ER", "ICU", "Lab"]}
    assert later.instance.left.named_groups == {"ICU": ["Cy"]}
    assert [warning.split(": ")[1] for warning in later.warnings] == [
        'Left out column 1 ("Phone"), which the mapping does not have.',
        'Gave the role "choice" to column 4 ("3rd"), which the mapping does not have.',
    ]


@pytest.mark.parametrize(
    ("roles", "message"),
    [({2: "wish"}, 'no role "wish"'), ({2: "rating"}, "choices or ratings"), ({2: "limit"}, 'the role "group"')],
)
def test_roles_that_cannot_go_together_are_refused(roles, message):
    source = Source("a.csv", b"Name,1st,2nd\nAnn,ICU,ER")
    mapping = propose_mapping([source])
    with pytest.raises(InputError, match=message):
        read(source, mapping=replace(mapping, tables=(mapping.tables[0].with_roles(roles),)))


@pytest.mark.parametrize(
    ("document", "message"),
    [([], "is an object"), ({"version": 2, "tables": []}, "newer"), ({"tables": [{"file": "a", "rows": 1}]}, "0.rows")],
)
def test_a_damaged_mapping_is_refused(document, message):
    with pytest.raises(InputError, match=message):
        InputMapping.from_dict(document)


@pytest.mark.parametrize(
    ("table", "options", "ranking"),
    [
        (QUALTRICS, {}, ["ICU", "ER"]),
        ("Name,ICU,ER,Lab / Ann,Maybe,Yes,No / Bo,Yes,Yes,Maybe", {}, ["ER", "ICU"]),
        ("Name,ICU,ER,Lab / Ann,B,A,B / Bo,A,A,C", {"words": "A>B"}, ["ER", ["ICU", "Lab"]]),
        ("Name,ICU,ER,Lab / Ann,x,,x / Bo,,x, / Cy,x,x,", {"words": "x"}, [["ICU", "Lab"]]),
        ("Name,GPA,ICU,ER / Ann,3.4,2,1 / Bo,3.9,1,2 / Cy,2.8,1,2", {}, ["ER", "ICU"]),
        ("Name,Troy,Mobile,Selma / Ann,3,1,2 / Bo,1,2,3", {}, ["Mobile", "Selma", "Troy"]),
        ("Name,Pref1,Pref2,Site preference / Ann,A,B,North / Bo,B,A,South / Cy,A,B,North", {}, ["A", "B"]),
    ],
)
def test_columns_are_judged_as_a_whole(table, options, ranking):
    assert read(table, **options)["left"]["Ann"] == ranking
    if options:
        with pytest.raises(InputError, match="--words"):
            read(table)


@pytest.mark.parametrize(("start", "line_end"), [("", "\r"), ("```\n", "\n"), ("sep=,\n", "\r\n")])
def test_preflib_is_known_however_it_was_saved(start, line_end):
    lines = ["# DATA TYPE: toi", "# ALTERNATIVE NAME 1: A", "# ALTERNATIVE NAME 2: B", "2: {1,2}", "1: 2"]
    assert list(read(start + line_end.join(lines))["left"].values()) == [[["A", "B"]], [["A", "B"]], ["B"]]


def test_a_stray_full_stop_neither_turns_the_table_round_nor_adds_a_member_unsaid():
    table = "Name,Ward,Rank / Ann,ICU,1 / Ann.,ER,2 / Bo,ER,1 / Bo,ICU,2"
    with pytest.raises(AmbiguousInputError, match='The numbers suggest that "Ward" rates'):
        reading(table)
    warnings = reading(table, raters="rows").warnings
    assert warnings[0].startswith('Both "Ann" and "Ann." are among the People')


def test_json_below_a_comment_is_not_taken_for_a_table():
    with pytest.raises(InputError, match="JSON has no comments"):
        read('// Spring / {"left": {"Ann": ["ICU", "ER"]}, "right": {"ICU": null, "ER": null}}')


RICH = {
    "left": {"Ann": ["ICU", "*"], "Bo": [["ER", "ICU"]], "Cy": ["*"], "Di": None},
    "right": {"ICU": ["Bo", "*"], "ER": None, "Lab": []},
    "capacities": {"ER": 2},
    "groups": {"left": {"Senior": ["Ann"], "Nights": ["Ann", "Cy"]}, "right": {"Acute": ["ICU", "ER"]}},
    "periods": {"2": {"left": {"Bo": ["Lab", "*"]}, "right": {"ICU": ["Cy"]}}},
}


@pytest.mark.parametrize("document", [RICH, {"people": {"Ann": ["Bo", "Cy"], "Bo": [["Ann", "Cy"]], "Cy": ["Ann"]}}])
@pytest.mark.parametrize("files_of", [csv_files, lambda instance: [Source("a.xlsx", write_workbook(instance))]])
def test_exports_carry_groups_lists_by_period_and_stars(document, files_of):
    instance = Instance.from_dict(document)
    assert read(*files_of(instance)) == instance.to_dict()


def test_what_csv_cannot_keep_is_not_exported_as_csv():
    with pytest.raises(InputError, match="would not read back the same"):
        csv_files(Instance.from_dict({"left": {"Ann": None, "ANN": None}, "right": {"ICU": None}}))
