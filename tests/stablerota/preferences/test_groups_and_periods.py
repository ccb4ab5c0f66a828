import json

import pytest

from stablerota import Instance, Market, solve
from stablerota.errors import InputError, TooLargeError
from stablerota.formats.editing import SideChanges, edit_instance, list_as_text, list_from_text
from stablerota.formats.write.export import json_lines

DOCUMENT = {
    "left": {"Ann": ["ICU", "*"], "Bo": [["ICU", "ER"]], "Cy": ["*"]},
    "right": {"ICU": None, "ER": ["Cy", "*"], "Lab": None},
    "groups": {"left": {"Seniors": ["Bo", "Ann"]}, "right": {"Acute": ["ICU", "ER"], "Spare": []}},
    "periods": {"2": {"left": {"Bo": ["Lab", "*"], "Ann": []}}, "3": {"right": {"ICU": ["Bo"]}}},
}


def ranks(instance):
    pairs = instance.pairs
    return dict(zip(instance.name_pairs(pairs.person, pairs.place), pairs.left_rank.tolist(), strict=True))


def test_groups_periods_and_stars_survive_every_written_form():
    instance = Instance.from_dict(DOCUMENT)
    assert instance.to_dict() == DOCUMENT
    assert Instance.from_bytes(instance.to_bytes()).to_dict() == DOCUMENT
    assert json.loads("".join(json_lines(instance))) == DOCUMENT


def test_a_closing_star_is_one_last_tie_and_a_period_replaces_only_its_own_lists():
    instance, silent = Instance.from_dict(DOCUMENT), {("Cy", place): 1 for place in DOCUMENT["right"]}
    ann = {("Ann", "ICU"): 1, ("Ann", "ER"): 2, ("Ann", "Lab"): 2}
    assert ranks(instance) == ann | {("Bo", "ICU"): 1, ("Bo", "ER"): 1} | silent
    assert ranks(instance.in_period(2)) == {("Bo", "Lab"): 1, ("Bo", "ICU"): 2, ("Bo", "ER"): 2} | silent
    assert [person for person, place in ranks(instance.in_period(3)) if place == "ICU"] == ["Bo"]
    assert instance.in_period(1) is instance


def test_a_place_called_star_is_still_a_place():
    instance = Instance.from_dict({"left": {"Ann": ["*"], "Bo": ["ER"]}, "right": {"*": None, "ER": None}})
    assert ranks(instance) == {("Ann", "*"): 1, ("Bo", "ER"): 1}
    lenient = Instance.from_dict(instance.with_last_choices().to_dict())
    assert lenient.to_dict()["left"]["Bo"] == ["ER", "**"]
    assert ("Bo", "*") in lenient.name_pairs(lenient.pairs.person, lenient.pairs.place)


@pytest.mark.parametrize("clay", [None, ["Cai", "Ada", "Ben"], ["Cai", "*"]])
def test_someone_who_gave_no_answer_displaces_nobody(clay):
    lists = {"left": {"Cai": [], "Ada": ["Clay"], "Ben": ["Clay"]}, "right": {"Clay": clay, "Film": None}}
    instance = Instance.from_dict(lists | {"capacities": {"Clay": 2}}).with_last_choices()
    for seed in range(10):
        assert solve(Market(instance, seed)).chain.matchings == [{"Cai": "Film", "Ada": "Clay", "Ben": "Clay"}]


def test_an_edit_carries_groups_periods_and_stars():
    left = SideChanges({"Di": ["ER"]}, ["Ann"], {"Bo": "Bob", "Seniors": "Leads"}, groups={"New": ["Di", "Bo"]})
    right = SideChanges({"Ward": None}, ["ICU"], {"Lab": "Labs"}, groups={"Spare": None})
    instance = edit_instance(Instance.from_dict(DOCUMENT), left, right, {}, list_back=True).instance
    assert instance.to_dict() == {
        "left": {"Bob": ["ER"], "Cy": ["*"], "Di": ["ER"]},
        "right": {"ER": ["Cy", "*"], "Labs": None, "Ward": None},
        "groups": {"left": {"Leads": ["Bob"], "New": ["Di", "Bob"]}, "right": {"Acute": ["ER"]}},
        "periods": {"2": {"left": {"Bob": ["Labs", "*"]}}},
    }
    assert ranks(instance.in_period(2))["Bob", "Ward"] == 2
    with pytest.raises(InputError, match='"Seniors" is also the name'):
        edit_instance(Instance.from_dict(DOCUMENT), SideChanges(rename={"Cy": "seniors"}), SideChanges(), {})


@pytest.mark.parametrize("ranking", [["ICU", "*"], ["*"], None])
def test_the_editors_text_keeps_a_star(ranking):
    typed = list_from_text(list_as_text(ranking), Instance.from_dict(DOCUMENT).right.index)
    assert Instance.from_dict({"left": {"Ann": typed}, "right": {"ICU": None}}).to_dict()["left"]["Ann"] == ranking


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"groups": {"Seniors": ["Ann"]}}, '"groups" must be an object with "left", "right" or both'),
        ({"groups": {"left": {"ann": ["Bo"]}}}, '"ann" is also the name of one of the People'),
        ({"groups": {"left": {"A": [], "a": []}}}, '"a" is given twice'),
        ({"groups": {"left": {"A": "Bo"}}}, '"A" must be a list of names'),
        ({"groups": {"right": {"A": ["ICV"]}}}, 'In the group "A": .* Did you mean "ICU"'),
        ({"periods": []}, '"periods" must be an object'),
        ({"periods": {"0": {}}}, '"0" is not a number from 1 to 104'),
        ({"periods": {"2": {"Ann": []}}}, 'Period 2 must be an object with "left"'),
        ({"periods": {"2": {"left": {"Anne": []}}}}, 'In period 2: There is no "Anne"'),
        ({"periods": {"2": {"left": {"Ann": ["X"]}}}}, 'In period 2: In the list of "Ann"'),
        ({"periods": {"2": {"left": {"Ann": [], "ann": []}}}}, 'In period 2: "ann" is given twice'),
        ({"left": DOCUMENT["left"] | {"Cy": ["*", "ER"]}}, "must come last"),
    ],
)
def test_faults_are_named(change, message):
    with pytest.raises(InputError, match=message):
        Instance.from_dict(DOCUMENT | change)


def test_a_small_file_of_stars_cannot_ask_for_a_huge_instance():
    with pytest.raises(TooLargeError, match="close with"):
        Instance.from_dict({"left": {n: [0, "*"] for n in range(3000)}, "right": dict.fromkeys(range(3000))})
