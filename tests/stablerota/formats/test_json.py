import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stablerota.errors import InputError
from stablerota.formats import Source, instance_from_dictionaries, load_json
from stablerota.preferences.instance import Instance
from tests.stablerota.formats.files import read, reading

SMALL = {"left": {"Ann": ["ICU"]}, "right": {"ICU": None}}
names = st.sampled_from(["left", "right", "labels", "capacities", "Ann", "ICU", "", "\0", "\ud800", "1"])
values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | names,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(names, inner, max_size=3),
    max_leaves=12,
)
sides = st.dictionaries(names, values, min_size=1, max_size=2)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    values | st.fixed_dictionaries({"left": sides, "right": sides}, optional={"labels": values, "capacities": values})
)
def test_any_value_gives_an_instance_that_reads_back_or_a_printable_refusal(value):
    try:
        document = Instance.from_dict(value).to_dict()
    except InputError as error:
        assert str(error).encode()  # noqa: PT017
    else:
        assert Instance.from_dict(document).to_dict() == document


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"left": []}, '"left" must be an object with a list for every name, not a list'),
        ({"left": {}}, '"left" is empty'),
        ({"left": {"Ann": "ICU"}}, 'The choices of "Ann" must be a list or null, not the text "ICU"'),
        ({"left": {"Ann": [[["ICU"]]]}}, "a tie inside a tie"),
        ({"left": {"Ann": [True]}}, "holds true where a name should be"),
        ({"left": {"Ann": ["IUC"]}}, 'In the list of "Ann": There is no "IUC" among the Places. Did you mean "ICU"'),
        ({"left": {" ": []}}, "is empty"),
        ({"left": {"x" * 201: []}}, "longer than the limit of 200"),
        ({"left": {"a\0": []}}, "NUL or a broken character"),
        ({"left": {"a\ud800": []}}, "NUL or a broken character"),
        ({"labels": {"left": 3}}, 'The label of "left" must be text'),
        ({"capacities": {"ER": 1}}, 'In "capacities": There is no "ER"'),
        *(({"capacities": {"ICU": bad}}, 'capacity of "ICU"') for bad in (-1, 1.5, True, "2", None, 10**19)),
    ],
)
def test_a_fault_in_the_document_is_named(change, problem):
    with pytest.raises(InputError, match=problem):
        read(json.dumps(SMALL | change))


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ('{"left": {\n "Ann": [],\n "\\u0041nn": []}}', 'row 3, column 2: "Ann" is given twice'),
        ('{"left": {"Ann": [],}}', "row 1, column 2[01]: This is not valid JSON: .*comma"),
        ('{"left": ', "it ends too soon"),
        ('{"left": NaN}', "it holds NaN"),
        ('{"left": ' + "9" * 5000 + "}", "too many digits"),
        ("[" * 100_000, "nested deeper than the limit of 32"),
    ],
    ids=range(6),
)
def test_bad_json_is_refused_with_its_place(text, problem):
    with pytest.raises(InputError, match=problem):
        load_json(Source("a.json", text.encode()))


def test_brackets_and_quotes_inside_names_are_not_nesting():
    value = ['\\"' + "[" * 50, "\\", "{" * 50]
    assert load_json(Source("a.json", json.dumps(value).encode())) == value


def test_unknown_keys_are_noted_and_repeats_and_lookalikes_are_warned_about():
    document = {"left": {"Ann": ["ICU", [" icu "]], "ANN": ["ICU"]}, "right": {"ICU": None}, "capacities": {"ICU": 2.0}}
    result = reading(json.dumps(document | {"source": "a book"}))
    assert result.instance.to_dict()["left"] == {"Ann": ["ICU"], "ANN": ["ICU"]}
    assert 'a.csv: Ignored the key "source".' in result.notes
    assert result.warnings == (
        'a.csv: "Ann", "ANN" look alike, and were kept as different names.',
        'a.csv: "Ann" lists "ICU" again. The better rank counts.',
    )


def test_the_dictionaries_of_the_matching_package_read_as_arguments_as_one_file_or_as_three():
    parts = {"resident_prefs": {1: [7, 8], 2: (8,)}, "hospital_prefs": {7: [1], 8: [2, 1]}, "capacities": {7: 2, 8: 1}}
    expected = {"left": {"1": ["7", "8"], "2": ["8"]}, "right": {"7": ["1"], "8": ["2", "1"]}, "capacities": {"7": 2}}
    assert instance_from_dictionaries(*parts.values()).to_dict() == expected
    assert read(json.dumps(parts)) == read(*map(json.dumps, parts.values())) == expected
