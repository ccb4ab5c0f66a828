from dataclasses import replace

import numpy as np
import pytest

from stablerota.errors import InputError
from stablerota.preferences.instance import Instance
from stablerota.rota import MODES, Placement, Rota, Rule, Rules, compare, plan_all

PLACES = ["A", "B", "C", "D"]
ALIKE = Instance.from_dict({"left": dict.fromkeys(["Ann", "Bo", "Cy"], PLACES), "right": dict.fromkeys(PLACES)})


def compared(*plans, rules=()):
    """Compare plans as rotas of each mode in turn. A plan has a word for each period, with a letter for each person."""
    rotas = []
    for plan, mode in zip(plans, MODES, strict=False):
        rows = [["-ABCD".index(letter) - 1 for letter in word] for word in plan.split()]
        rotas.append(Rota(ALIKE, np.array(rows, np.int32), Rules(rules), mode))
    return compare(*rotas)


@pytest.mark.parametrize(
    ("plans", "mode", "reason"),
    [
        (("ABC BC-", "ABC B-A", "ABD ABD"), "fair", "1 more seat empty"),
        (("AB- BA-", "AB- B-A", "BC- CB-"), "rotate", "without a place for 2 periods"),
        (("ABC ABC", "ABC BCA", "ABD BCA"), "rotate", "1 fewer unwanted placement"),
        (("ABC ABC", "ABC ACB", "ABC CAB"), "fair", "3 fewer repeats"),
        (("ABC ABC ABC", "ABC BCA CBA", "ABC BCA CAB"), "fair", "worst-off person (mean rank 2.00 against 2.33)"),
    ],
)
def test_the_recommendation_weighs_the_unplaced_the_unwanted_and_the_worst_off(plans, mode, reason):
    comparison = compared(*plans)
    assert comparison.recommended == mode
    assert reason in comparison.reason
    assert "each other" not in comparison.reason


def test_wishes_come_before_the_drawbacks():
    wish = Rule("visits", "Ann", "A", min=2, wish=True)
    comparison = compared("ABC ABC", "ABC BCA", "ABC CAB", rules=[wish])
    assert comparison.recommended == "stable"
    assert "breaks the wishes more" in comparison.reason


def test_a_plan_is_beaten_only_by_one_that_is_no_worse_on_any_figure():
    assert compared("ABC ABC", "ABC BCA", "ABC CAB").beaten == {"stable": "rotate"}
    cheap = compared("ABC ABC", "ABC BCA")
    assert compare(replace(cheap.stable, cost=0), replace(cheap.rotate, cost=1)).beaten == {}


def test_the_rows_of_three_plans_say_nothing_of_rankings_that_places_did_not_give():
    rows = {measure: values for measure, *values in compared("ABC ABC", "ABC BCA", "ABD BCA").rows}
    assert rows["Unwanted placements"] == ["0", "0", "1"]
    assert not rows.keys() & {"Blocking pairs", "Unmet blocking pairs", "Total rank"}


def test_all_three_modes_get_the_options_and_share_the_progress():
    done = []
    comparison = plan_all(ALIKE, 2, fixed=[Placement(1, "Ann", "D")], seed=3, progress=done.append)
    document = comparison.to_json()
    assert [(document[mode]["mode"], document[mode]["matchings"][0]["Ann"]) for mode in MODES] == [
        (mode, "D") for mode in MODES
    ]
    assert done == sorted(done)
    assert done[-1] == 1
    assert comparison.recommended not in document["beaten"]
    with pytest.raises(InputError, match="a fair one"):
        compare(comparison.stable, comparison.rotate, comparison.stable)
