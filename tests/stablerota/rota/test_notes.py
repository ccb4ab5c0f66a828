from dataclasses import replace

import numpy as np
import pytest

from stablerota.errors import InfeasibleError
from stablerota.jobs.rota import PlanOptions
from stablerota.preferences.instance import Instance
from stablerota.rota import Rota, Rule, Rules, plan_rota
from stablerota.rota.model.objectives import MODES, objectives_of
from stablerota.rota.reports.notes import notes_on

PEOPLE = {"Ann": ["ER", "ICU"], "Bo": ["ER", "ICU"], "Cy": ["ER"]}
LISTS = Instance.from_dict({"left": PEOPLE, "right": {"ER": None, "ICU": None}, "capacities": {"ER": 3, "ICU": 3}})
GIVEN = Rota(LISTS, np.array([[0, 1, 0], [0, 1, 0]], np.int32), mode="stable")


def notes_text(rota):
    return " ".join(notes_on(rota))


@pytest.mark.parametrize("mode", MODES)
def test_a_rota_is_called_best_only_if_every_aim_is_proved(mode):
    aims = objectives_of(mode)
    assert "is proved best" in notes_text(replace(GIVEN, mode=mode, proved=aims))
    for count in range(aims.index("total_rank" if mode == "stable" else "people_rank") + 1):
        assert "proved best" not in notes_text(replace(GIVEN, mode=mode, proved=aims[:count]))


def test_an_open_aim_comes_with_its_bound_unless_that_says_nothing():
    rota = replace(GIVEN, proved=("blocking_pairs", "filled"))
    near, far = (notes_text(replace(rota, bounds={"total_rank": bound})) for bound in (12, 7))
    assert "total rank is 14, which is within 17% of the best" in near
    assert "within" not in far
    text = notes_text(replace(rota, bounds={"repeats": 0}, lower_bound=0))
    assert "A longer search might find a better rota." in text
    assert "than 0" not in text


def test_a_fair_rota_says_when_it_has_spent_on_the_worst_off():
    rota = replace(GIVEN, mode="fair", proved=objectives_of("fair"))
    assert "within 2%" in notes_text(replace(rota, bounds={"people_rank": 7}))
    assert "within 2%" not in notes_text(replace(rota, bounds={"people_rank": 8}))


def test_blocking_pairs_that_rules_force_are_told_with_the_rule():
    text = " ".join(plan_rota(LISTS, 1, rules=Rules([Rule("staffing", place="ICU", min=1)])).notes)
    assert "The rules force 1 case in which someone would rather have an empty seat" in text
    assert 'Granting it would break "ICU has at least 1 person in every period"' in text


def test_notes_list_broken_wishes_and_overruled_lists_by_the_names_of_the_periods():
    rules = Rules([Rule("at", "Cy", "ICU", 2), Rule("never", "Cy", "ICU", wish=True)])
    options = PlanOptions(periods=2, mode="fair")
    text = " ".join(options.run(LISTS, rules=rules, costs=None, period_names=["May", "June"]).notes)
    assert 'A wish is not met: Cy is at ICU in June, against "Cy is never at ICU, if possible".' in text
    assert 'The rule "Cy is at ICU in June": the lists do not allow Cy at ICU' in text


def test_a_conflict_names_its_periods():
    rules = Rules([Rule("staffing", min=2, period=2)])
    with pytest.raises(InfeasibleError, match=r"No rota exists.*in June"):
        PlanOptions(periods=2, mode="all").run(LISTS, rules=rules, costs=None, period_names=["May", "June"])
