import json
import random
from itertools import permutations

import pytest

from stablerota.formats import AmbiguousInputError, Source, read_instance
from tests.stablerota.formats.files import as_ods, as_xls, as_xlsx, read, reading, unordered
from tests.stablerota.formats.shapes import random_case
from tests.support.needs import shared_cases

STAFF = "Name,1st choice,2nd choice / Ann,ICU,ER / Bo,ER,ICU / Cy,ER"
WARDS = "Ward,Capacity,1st choice,2nd choice,3rd choice / ICU,2,Bo,Ann / ER,1,Ann,Cy,Bo"
SEATS = "Ward,Capacity / ICU,2 / ER,1"
LEFT = {"Ann": ["ICU", "ER"], "Bo": ["ER", "ICU"], "Cy": ["ER"]}
RIGHT = {"ICU": ["Bo", "Ann"], "ER": ["Ann", "Cy", "Bo"]}
EXPECTED = {"left": LEFT, "right": RIGHT, "capacities": {"ICU": 2}}
ONE_SIDED = EXPECTED | {"right": {"ICU": None, "ER": None}}

STAFF_TABLES = {
    "no header": "Ann,ICU,ER / Bo,ER,ICU / Cy,ER",
    "other columns": "Email,Name,Current ward,1st,2nd,Why this choice? / a@x.org,Ann,ER,ICU,ER,I like it"
    " / b@x.org,Bo,ICU,ER,ICU / c@x.org,Cy,ICU,ER,,ICU is far",
    "emails and no header": "Ann,a@x.org,ICU,ER / Bo,b@x.org,ER,ICU / Cy,c@x.org,ER",
    "running numbers": "No.,Name,Choice 1,Choice 2 / 1,Ann,ICU,ER / 2,Bo,ER,ICU / 3,Cy,ER",
    "a data frame's index": ",name,pref_1,pref_2 / 0,Ann,ICU,ER / 1,Bo,ER,ICU / 2,Cy,ER,",
    "running numbers and no header": "1,Ann,ICU,ER / 2,Bo,ER,ICU / 3,Cy,ER",
    "shuffled columns": "Second choice,First choice,Name / ER,ICU,Ann / ICU,ER,Bo / ,ER,Cy",
    "a grid with its names last": "ER,ICU,Name / 2,1,Ann / 1,2,Bo / 1,,Cy",
    "a code fence": "```csv / Ann,ICU,ER / Bo,ER,ICU / Cy,ER / ```",
    "a department first": "Department,Name,1st,2nd / ER,Ann,ICU,ER / Surgery,Bo,ER,ICU / ICU,Cy,ER",
    "a column of other numbers": "Name,Band,1st,2nd / Ann,5,ICU,ER / Bo,6,ER,ICU / Cy,5,ER",
    "questions in full": 'Name,Where to?,"If not, your second choice?" / Ann,ICU,ER / Bo,ER,ICU / Cy,ER',
    "a Markdown table": "|Name|1st|2nd| / |---|---|---| / |Ann|ICU|ER| / |Bo|ER|ICU| / |Cy|ER||",
    "a grid from R": "ICU,ER / Ann,1,2 / Bo,2,1 / Cy,NA,1",
    "long with distances": "Name,Ward,Distance / Ann,ICU,1.5 / Ann,ER,22 / Bo,ICU,20 / Bo,ER,10 / Cy,ER,7",
    "long with both": "Name,Ward,Rank,Score / Ann,ICU,1,9 / Ann,ER,2,5 / Bo,ICU,2,3 / Bo,ER,1,8 / Cy,ER,1,7",
    "numbered headings": "Name,1,2 / Ann,ICU,ER / Bo,ER,ICU / Cy,ER",
    "one heading for all choices": "Name,Preferences / Ann,ICU,ER / Bo,ER,ICU / Cy,ER",
    "a list in one cell": 'Name,Wards / Ann,"ICU, ER" / Bo,ER > ICU / Cy,ER',
    "typed lines": "Ann: ICU, ER / Bo: ER, ICU / Cy: ER",
    "French": "Prénom;Vœu 1;Vœu 2;Remarques / Ann;ICU;ER;merci / Bo;ER;ICU / Cy;ER",
    "Russian": "Имя,Первый,Второй / Ann,ICU,ER / Bo,ER,ICU / Cy,ER",
    "placeholders": "Name,Choice 1,Choice 2 / Ann,ICU,ER / Bo,ER,ICU / Cy,ER,-",
    "a title, a date and a footnote": "Rota / Exported on,3 May / ,, / Name,1st,2nd / Ann,ICU,ER / Bo,ER,ICU / Cy,ER / "
    " / Source: the ward office",
    "headings twice": "Name,1st,2nd / Ann,ICU,ER / Name,1st,2nd / Bo,ER,ICU / Cy,ER",
    "empty columns": ",,Name,,1st,2nd / ,,Ann,,ICU,ER / ,,Bo,,ER,ICU / ,,Cy,,ER",
    "a declared separator": "sep=; / Ann;ICU;ER / Bo;ER;ICU / Cy;ER",
    "lists down columns": "Ann,Bo,Cy / ICU,ER,ER / ER,ICU",
    "lists down numbered columns": "Rank,Ann,Bo,Cy / 1,ICU,ER,ER / 2,ER,ICU",
    "ranks in words": "Name,ICU,ER / Ann,First,Second / Bo,2nd choice,1st choice / Cy,,#1",
    "a grid with extras": "Name,Email,Age,ICU,ER,Comments / Ann,a@x.org,30,1,2,none / Bo,,41,2,1 / Cy,,29,n/a,1",
    "a turned grid of ranks": ",Ann,Bo,Cy / ICU,1,2, / ER,2,1,1",
    "a turned grid of scores": "Ward,Ann,Bo,Cy / ICU,.9,.1, / ER,.2,.7,.3",
    "percentages with a total": "Name,ICU,ER / Ann,80%,20% / Bo,35%,65% / Cy,,100% / Total,115%,185%",
    "long with no header": "Ann,ICU,1 / Ann,ER,2 / Bo,ICU,2 / Bo,ER,1 / Cy,ER,1",
    "long with scores that look like ranks": "Name,Ward,Score / Ann,ICU,2 / Ann,ER,1 / Bo,ICU,1 / Bo,ER,2 / Cy,ER,1",
    "long with the ward first": "Ward,Name,Rank / ICU,Ann,1 / ICU,Bo,2 / ER,Ann,2 / ER,Bo,1 / ER,Cy,1",
    "long with the rank between": "Name,Choice,Ward / Ann,1,ICU / Ann,2,ER / Bo,1,ER / Bo,2,ICU / Cy,1,ER",
    "long with merged cells": "Name,Ward,Rank / Ann,ICU,1 / ,ER,2 / Bo,ER,1 / ,ICU,2 / Cy,ER,1",
    "Google with ranks as rows": "Timestamp,Name,Wards [1st choice],Wards [2nd choice] / 1/2/2026 9:00:00,Ann,ICU,ER"
    " / 1/2/2026 9:01:00,Bo,ER,ICU / 1/2/2026 9:02:00,Cy,ER",
    "Google in German": "Zeitstempel,Wohin? [ICU],Wohin? [ER],Wie heißt du? / 02.01.2026 09:00:00,1,2,Ann"
    " / 02.01.2026 09:01:00,2,1,Bo / 02.01.2026 09:02:00,,1,Cy",
    "Google with an edited answer on top": "Timestamp,Name,Top choice,2nd choice / 1/13/2026 1:00:00 PM,Ann,ICU,ER"
    " / 1/13/2026 9:00:00 AM,ann,ER / 1/14/2026 9:01:00,Bo,ER,ICU / 1/14/2026 9:02:00,Cy,ER",
    "Google with ratings": "Timestamp,Name,Rate each ward [ICU],Rate each ward [ER] / 2026-01-02 09:00,Ann,2,1"
    " / 2026-01-02 09:01,Bo,1 - poor,5 - great / 2026-01-02 09:02,Cy,,3",
    "anonymous Microsoft": "Id,Start time,Completion time,Email,Name,Last modified time,"
    "Who are you?,Your order,Anything else?"
    " / 1,1/2/26 9:00:00,1/2/26 9:01:00,anonymous,,,Ann,ICU;ER;,No"
    " / 2,1/2/26 9:02:00,1/2/26 9:03:00,anonymous,,,Bo,ER;ICU;"
    " / 3,1/2/26 9:04:00,1/2/26 9:05:00,anonymous,,,Cy,ER;",
}


@pytest.mark.parametrize("staff", STAFF_TABLES.values(), ids=STAFF_TABLES)
def test_the_same_preferences_read_alike_from_every_kind_of_table(staff):
    assert read(staff, WARDS) == EXPECTED
    assert read(staff, SEATS) == ONE_SIDED


@pytest.mark.parametrize(
    "files",
    [
        ["ICU,2,Bo,Ann / ER,1,Ann,Cy,Bo"],
        ["Ward,1st,2nd,3rd,Number of places / ICU,Bo,Ann,,2 / ER,Ann,Cy,Bo,1"],
        ["Ward,Seats,Ann,Bo,Cy / ICU,2,2,1, / ER,1,1,3,2"],
        ["Name,ICU,ER / Capacity,2,1 / Ann,2,1 / Bo,1,3 / Cy,,2"],
        ["Ward,Name,Rank,Capacity / ICU,Bo,1,2 / ICU,Ann,2,2 / ER,Ann,1,1 / ER,Cy,2,1 / ER,Bo,3,1"],
        ["ICU,Bo,Ann / ER,Ann,Cy,Bo", "icu,2.0 / er,1"],
        ["ICU,Bo,Ann / ER,Ann,Cy,Bo", "ICU,ER / 2,1"],
        ["ICU,Bo,Ann / ER,Ann,Cy,Bo", "Ward,Nurses / ICU,2 / ER,1"],
        ["Timestamp,Ward,How many places?,R [Ann],R [Bo],R [Cy] / 1/1/26 9:00,ICU,2,2,1, / 1/1/26 9:01,ER,1,1,3,2"],
        ["3rd,2nd,1st,Ward / ,Ann,Bo,ICU / Bo,Cy,Ann,ER", "Capacity,Ward / 2E+00,ICU / １,ER"],
        ["Name,icu,er / Ann,2,1 / Bo,1,3 / Cy,,2", SEATS],
        ["ICU,Bo,Ann / ER,Ann,Cy,Bo", "Ward,Building,Min,Max / ICU,North,1,2 / ER,South,0,1 / Total,,1,3"],
        ["Places,Choice 1,Choice 2,Choice 3 / ICU,Bo,Ann / ER,Ann,Cy,Bo", "Places,Capacity / ICU,2 / ER,"],
    ],
)
def test_capacities_are_found_wherever_they_are_and_show_which_side_is_which(files):
    for order in permutations([STAFF, *files]):
        assert read(*order) == EXPECTED


@pytest.mark.parametrize(
    "table",
    [
        "Rater,Rated,Rank / Ann,ICU,1 / Ann,ER,2 / Bo,ER,1 / Bo,ICU,2 / Cy,ER,1 / ICU,Bo,1 / ICU,Ann,2 / ER,Ann,1"
        " / ER,Cy,2 / ER,Bo,3",
        "ER,Ann,1 / Ann,ICU,1 / ICU,Bo,1 / Ann,ER,2 / Bo,ER,1 / Bo,ICU,2 / Cy,ER,1 / ICU,Ann,2 / ER,Cy,2 / ER,Bo,3",
        "Side,From,To,Score / ward,ICU,Bo,9 / ward,ICU,Ann,8 / ward,ER,Ann,9 / ward,ER,Cy,8 / ward,ER,Bo,7"
        " / staff,Ann,ICU,9 / staff,Ann,ER,8 / staff,Bo,ER,9 / staff,Bo,ICU,8 / staff,Cy,ER,9",
        "Student,Ward,Ward's rank,Student's rank / Ann,ICU,2,1 / Ann,ER,1,2 / Bo,ICU,1,2 / Bo,ER,3,1 / Cy,ER,2,1",
        "Student,Ward,Student score,Ward score / Ann,ICU,9,8 / Ann,ER,8,9 / Bo,ICU,8,9 / Bo,ER,9,7 / Cy,ER,9,8",
    ],
)
def test_one_long_table_can_hold_both_sides(table):
    assert read(table, SEATS) == EXPECTED


def test_one_side_alone_gives_places_that_accept_everyone_and_take_one_each():
    assert read(STAFF) == {"left": LEFT, "right": {"ICU": None, "ER": None}}
    assert read(WARDS) == EXPECTED | {"left": {"Bo": None, "Ann": None, "Cy": None}}


def test_a_template_in_which_places_left_their_lists_empty_lets_them_accept_everyone():
    assert read(STAFF, "Ward,Capacity,Choice 1,Choice 2 / ICU,2,, / ER,1,,") == ONE_SIDED


@pytest.mark.parametrize(
    ("files", "options"),
    [
        ([STAFF, SEATS, "Cy / Ann / Bo"], {}),
        ([STAFF, SEATS, "Name / Cy / Ann / Bo"], {}),
        ([STAFF, "Name,Score / Ann,71.5 / Bo,60 / Cy,88", SEATS], {}),
        (["Name,Priority,1st,2nd / Ann,2,ICU,ER / Bo,3,ER,ICU / Cy,1,ER", SEATS], {}),
        (["Name,Priority,ICU,ER / Ann,2,1,2 / Bo,3,2,1 / Cy,1,,1", SEATS], {}),
        (["Name,GPA,1st,2nd / Ann,3.5,ICU,ER / Bo,2.9,ER,ICU / Cy,3.8,ER", SEATS], {"priority": "gpa"}),
        (["Cy,ER / Ann,ICU,ER / Bo,ER,ICU", SEATS], {"priority": "rows"}),
    ],
)
def test_places_can_share_a_priority_order_and_each_lists_only_those_who_chose_it(files, options):
    assert read(*files, **options) == EXPECTED | {"right": {"ICU": ["Ann", "Bo"], "ER": ["Cy", "Ann", "Bo"]}}


def test_stray_spaces_do_not_make_a_column_of_choices_look_like_names():
    # In this case, every name in the last column of choices has spaces around it that it has nowhere else.
    case = random_case(random.Random(1353), ["text"])
    assert unordered(read(*case.sources)) == unordered(case.document)


def test_headings_that_come_again_in_another_case_are_no_member():
    staff = "Name,1st,2nd / Ann,ICU,ER / NAME ,1ST,2nd / Bo,ER,ICU"
    assert read(staff, "Ward,Capacity / ICU,1 / ER,2")["left"] == {"Ann": ["ICU", "ER"], "Bo": ["ER", "ICU"]}


def test_given_and_family_names_are_joined_as_the_other_side_writes_them():
    staff = "Last name,First name,1st,2nd / Lee,Ann,ICU,ER / Lee,Bo,ER,ICU"
    assert list(read(staff, "ICU,Ann Lee,Bo Lee / ER,Bo Lee")["left"]) == ["Ann Lee", "Bo Lee"]
    assert list(read(staff, 'ICU,"Lee, Ann","Lee, Bo" / ER,"Lee, Bo"')["left"]) == ["Lee, Ann", "Lee, Bo"]


def test_the_column_of_names_is_the_one_that_the_other_side_uses():
    staff = "Student ID,Name,Email,1st,2nd / 501,Ann,a@x.org,ICU,ER / 502,Bo,b@x.org,ER,ICU"
    for names in (["501", "502"], ["Ann", "Bo"], ["a@x.org", "b@x.org"]):
        wards = "Ward,1st,2nd / ICU,{0},{1} / ER,{1},{0}".format(*names)
        assert list(read(staff, wards)["left"]) == names


def test_names_that_look_like_something_else_stay_names_with_the_spelling_of_their_own_row():
    staff = "Name,1st,2nd / NA,may,NONE / 007,None,MAY / 7,May / 12.0,A=E"
    wards = "Ward,1st,2nd,3rd / May,na,7.0,007 / None,007 = NA / A=E,12"
    assert read(staff, wards) == {
        "left": {"NA": ["May", "None"], "007": ["None", "May"], "7": ["May"], "12": ["A=E"]},
        "right": {"May": ["NA", "7", "007"], "None": [["007", "NA"]], "A=E": ["12"]},
    }


def test_an_empty_row_accepts_nobody_and_a_star_accepts_everyone():
    assert read("Ann / Bo,* / Cy,ICU", "ICU,Ann,Bo,Cy")["left"] == {"Ann": [], "Bo": None, "Cy": ["ICU"]}


def test_zero_scores_are_acceptable_unless_a_lowest_score_is_set_and_noise_is_a_tie():
    staff = "Name,ICU,ER,Lab / Ann,0.3,0.30000000000000004,0 / Bo,,0.49999999999999994,0.4999"
    seats = "ICU,1 / ER,1 / Lab,1"
    assert read(staff, seats)["left"] == {"Ann": [["ICU", "ER"], "Lab"], "Bo": ["ER", "Lab"]}
    assert read(staff, seats, min_score=0.5)["left"] == {"Ann": [], "Bo": ["ER"]}


@pytest.mark.parametrize("save", [as_xlsx, as_xls, as_ods])
def test_a_workbook_has_a_sheet_for_each_side_in_any_order_beside_others(save):
    sheets = {
        "Read me": [["Fill in the other sheets."], ["Ask the office if in doubt."]],
        "Capacities": [["Ward", "Capacity"], ["ICU", 2], ["ER", 1]],
        "Wards": [[], ["", "Ward", "Ann", "Bo", "Cy"], ["", "ICU", 2, 1], ["", "ER", 1, 3, 2]],
        "Staff": [row.split(",") for row in STAFF.split(" / ")],
    }
    result = reading(Source("rota", save(sheets)))
    assert result.instance.to_dict() == EXPECTED
    assert result.suggested_labels == {"left": "Staff", "right": "Wards"}
    assert result.warnings == ("rota [Read me]: Left out, as the sheet shares no names with the others.",)


@pytest.mark.slow
@pytest.mark.parametrize(("cases", "containers"), [(600, ["text"]), (30, ["xlsx", "xls", "ods"])])
def test_random_instances_in_random_shapes_read_back_and_few_need_a_question(cases, containers):
    asked = 0
    for seed in range(cases):
        case, options, document = random_case(random.Random(seed), containers), {}, None
        for _ in range(4):
            try:
                document = read(*case.sources, **options)
                break
            except AmbiguousInputError as error:
                for question in error.questions:
                    answer = question.answer(case.answers[question.file][question.option])
                    options.setdefault(question.option, []).append(answer)
        assert unordered(document) == unordered(case.document), f"seed {seed}: {case.description}"
        asked += bool(options)
    assert asked <= cases / 8


def test_every_folder_of_shapes_gives_the_expected_instance():
    folder = shared_cases("shapes")
    expected = json.loads((folder / "expected.json").read_bytes())
    found = {case.name: read_instance(*sorted(case.iterdir())).to_dict() for case in folder.iterdir() if case.is_dir()}
    assert found
    assert found == dict.fromkeys(found, expected)


def test_the_wpi_files_read_with_no_options_in_the_usual_order_and_in_name_order():
    folder = shared_cases("wpi-2018")
    paths = [folder / f"{name}.csv" for name in ("student_preference", "project_preference", "project_capacity")]
    result = reading(*map(Source.from_path, paths))
    instance = result.instance
    assert (len(instance.left), len(instance.right), len(instance.pairs)) == (927, 47, 927 * 47)
    assert (instance.left.names[0], instance.capacities[0]) == ("1", 19)
    assert instance.to_dict()["left"]["1"][0] == ["8", "9", "10", "31", "36", "40", "47"]
    assert (result.warnings, result.suggested_labels) == ((), {"left": "Students", "right": "Projects"})
    assert read_instance(*sorted(paths)).to_dict() == instance.to_dict()
