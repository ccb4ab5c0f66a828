"""Random steps through the life of a rota. After each, nothing is lost, and no account has more than it may."""

import random

import pytest

from tests.support.web import app_on
from tests.webui.walk.checks import Auditor, check_that_nothing_is_lost
from tests.webui.walk.office import Office

# How many times a walk takes each step. Only their order and details are random, so that every walk takes them all.
STEPS = {
    Office.answer_late: 4,
    Office.add_to_the_poll: 1,
    Office.rename_in_the_poll: 3,
    Office.edit_the_preferences: 4,
    Office.edit_by_hand: 2,
    Office.replan_with_the_form: 3,
    Office.replan_with_the_api: 3,
    Office.join: 2,
    Office.leave: 2,
    Office.publish: 2,
    Office.share_the_rota: 4,
    Office.share_a_version: 3,
    Office.share_a_job: 1,
    Office.withdraw: 2,
    Office.let_the_partner_plan_a_rota: 3,
    Office.delete_a_version: 3,
    Office.delete_the_history: 1,
}


def walk(database, seed):
    rng = random.Random(seed)
    steps = [step for step, times in STEPS.items() for _ in range(times)]
    rng.shuffle(steps)
    with app_on(database) as app:
        office = Office(app, rng)
        auditors = [Auditor(office, name) for name in office.others]
        # The last re-plan must bring in all that is still waiting.
        for step in [*steps, Office.replan_with_the_form, Office.replan_with_the_api]:
            print(step.__name__)
            step(office)
            check_that_nothing_is_lost(office)
            for auditor in auditors:
                auditor.check()
        assert office.in_step_from


# In walks 10 and 40, both planners merge the same two versions.
@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (2, 3, 4, 5, 10, 40))])
def test_a_walk_on_sqlite(database, seed):
    walk(database, seed)


@pytest.mark.slow
def test_a_walk_on_postgresql(postgresql_database):
    walk(postgresql_database, 6)
