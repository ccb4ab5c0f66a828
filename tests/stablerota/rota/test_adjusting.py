"""Changes by hand, what they break, and the words for them."""

import json
import random
from collections import Counter
from dataclasses import replace

import pytest

from stablerota.errors import InputError
from stablerota.preferences.instance import Instance
from stablerota.rota import Change, Rota, Rule, Rules, audit, plan_rota, replan, why_never_moves, why_not_at
from stablerota.rota.adjusting import adjusted, describe_changes
from stablerota.rota.model.placement import Placement
from stablerota.rota.reports.choices import choices_of
from stablerota.rota.reports.faults import faults_of
from tests.stablerota.rota.test_kept_periods import shuffled

PEOPLE = list("abcde")
PLACES = list("WXYZ")
NUMBERED = Instance.from_dict(
    {
        "labels": {"left": "Students", "right": "Projects"},
        "left": {"5": ["5", "7", "9"], "6": ["5", "7"]},
        "right": {"5": ["6", "5"], "7": None, "9": None},
    }
)


def rota_of(instance, matchings, *rules):
    return audit(instance, matchings, Rules(rules)).rota


@pytest.mark.parametrize("kept", [0, 2])
def test_just_the_given_cells_change_and_the_figures_are_those_of_the_new_rota(kept):
    for seed in range(30):
        rng = random.Random(seed)
        instance = shuffled(rng, PEOPLE, PLACES)
        rota = plan_rota(instance, 3, effort=0)
        rota = replan(instance, rota, kept + 1, effort=0) if kept else rota
        cells = {(rng.randint(1, 3), rng.choice(PEOPLE)): rng.choice([*PLACES, None]) for _ in range(3)}
        new = adjusted(rota, [Placement(period, who.upper(), to) for (period, who), to in cells.items()])

        wanted = [
            {who: cells.get((period, who), each[who]) for who in PEOPLE}
            for period, each in enumerate(rota.matchings, 1)
        ]
        stored = Rota.from_json(instance, json.loads(json.dumps(new.to_json())))
        assert stored.matchings == wanted
        assert stored.measures() == rota_of(instance, wanted).measures()
        assert not (new.changes and new.optimal)
        heads = Counter((period, place) for period, each in enumerate(wanted, 1) for place in each.values() if place)
        over = {spot for spot, count in heads.items() if count > instance.capacities[instance.right.numbers[spot[1]]]}
        faults = faults_of(stored, new.changes)
        assert {(*fault.periods, *fault.places) for fault in faults if fault.kind == "capacity"} == over


def test_a_change_to_a_kept_period_leaves_those_who_have_gone_in_it():
    lists = {"left": {"Ann": ["ICU", "ER", "Lab"], "Bo": ["ER"]}, "right": dict.fromkeys(["ICU", "ER", "Lab"])}
    earlier = plan_rota(Instance.from_dict(lists), 2)
    rota = replan(Instance.from_dict(lists | {"left": {"Ann": ["ICU", "ER", "Lab"]}}), earlier, 2)
    new = adjusted(rota, [Placement(1, "Ann", "Lab")])
    assert new.matchings[0] == {"Ann": "Lab", "Bo": "ER"}
    assert new.kept[0].ranks == {"Ann": 3, "Bo": 1}
    assert faults_of(new, new.changes) == []


@pytest.mark.parametrize(
    ("moves", "message"),
    [
        ([(3, "5", "7")], "There is no period 3"),
        ([(1, "8", "7")], 'There is no "8" among the Students'),
        ([(1, "5", "8")], 'There is no "8" among the Projects'),
        ([(1, "5", "7"), (1, "5.0", None)], "5 is given two places in period 1"),
    ],
)
def test_a_move_that_makes_no_sense_is_refused(moves, message):
    with pytest.raises(InputError, match=message):
        adjusted(plan_rota(NUMBERED, 2), [Placement(*move) for move in moves])


def test_a_fault_marks_the_cell_that_was_changed_by_hand():
    rules = Rule("staffing", place="7", min=1), Rule("visits", "5", "7", min=1), Rule("never", "6", "9")
    rota = adjusted(rota_of(NUMBERED, [{"5": "7", "6": "5"}], *rules), [Placement(1, "5", "5")])
    faults = faults_of(rota, rota.changes)
    assert [fault.message for fault in faults] == [
        "Project 5 has 2 people in period 1, and 1 seat.",
        'Project 7 has 0 people in period 1, against "project 7 has at least 1 person in every period".',
        'Student 5 spends 0 periods at project 7, against "student 5 spends at least 1 period at project 7".',
    ]
    assert [fault.cells(rota.changes) for fault in faults] == [{("5", 1)}] * 3
    assert faults[0].cells([]) == {("5", 1), ("6", 1)}


def test_sentences_say_what_a_number_stands_for():
    rota = plan_rota(NUMBERED, 2)
    assert (
        why_not_at(rota, "5", "5", 1) == "Project 5 is full in period 1 with student 6, whom it ranks above student 5."
    )
    assert why_never_moves(rota, "6").startswith("Student 6 stays at project 5")
    swap = [Change(1, "5", "7", "5"), Change(1, "6", "5", "7")]
    assert describe_changes(rota, swap) == "Swapped student 5 and student 6 in period 1"
    assert describe_changes(rota, swap[:1], ["March"]) == "Moved student 5 to project 5 in March"


def test_an_answer_says_what_was_done_by_hand():
    move = Placement(1, "5", "9")
    rota = replace(adjusted(plan_rota(NUMBERED, 2), [move]), fixed=(move,))
    assert why_not_at(rota, "5", "7", 1) == "Student 5 was put at project 9 by hand in period 1."


def test_each_choice_says_what_became_of_it():
    rota = rota_of(NUMBERED, [{"5": "7", "6": "5"}] * 2)
    assert [(choice.place, choice.rank, choice.outcome) for choice in choices_of(rota, "5")] == [
        ("5", 1, "It is full in every period, with people whom it ranks at least as high."),
        ("7", 2, "Has it in period 1 and period 2."),
        ("9", 3, "Has a choice that is as good or better in every period."),
    ]
    rota = rota_of(NUMBERED, [{"5": "5", "6": "9"}, {"5": "9", "6": "9"}], Rule("never", "6", "7"))
    assert [choice.outcome for choice in choices_of(rota, "6")] == [
        "It is full in period 1, though it ranks student 6 above someone who is there. "
        "It has an empty seat in period 2.",
        "A rule says that student 6 is never at project 7.",
        "Has it in period 1 and period 2.",
    ]
