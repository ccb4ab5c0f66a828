"""Kept periods are a record, whatever becomes of the instance."""

import json
import random

import pytest

from stablerota.preferences.instance import Instance
from stablerota.preferences.renames import Renames
from stablerota.publishing import Timetable
from stablerota.rota import MODES, Rota, plan_rota, replan, why_not_at


def shuffled(rng, people, places):
    """An instance with random lists, of which about one in five leaves a name out."""

    def random_list(names):
        length = len(names) - 1 if rng.random() < 0.2 else len(names)
        return rng.sample(names, length)

    left = {name: random_list(places) for name in people}
    right = {name: random_list(people) for name in places}
    capacities = {place: rng.randint(1, 2) for place in places}
    return Instance.from_dict({"left": left, "right": right, "capacities": capacities})


def after_random_edits(rng, names, mark):
    """The names after some have left, been renamed or joined, and the renames. The first two names stay."""
    names = names[:2] + [name for name in names[2:] if rng.random() < 0.6]
    renamed = {name: f"{name}{mark}" for name in names[2:] if rng.random() < 0.5}
    new_names = [renamed.get(name, name) for name in names]
    if rng.random() < 0.6:
        new_names.append(f"new {mark}")
    return new_names, renamed


def placements(timetable, periods):
    return [{who: where for who, where in matching.items() if where} for matching in timetable.matchings[:periods]]


@pytest.mark.parametrize("mode", [MODES[0], *(pytest.param(mode, marks=pytest.mark.slow) for mode in MODES[1:])])
def test_no_edit_followed_by_a_replan_changes_a_kept_period(mode):
    departed = 0
    for seed in range(25):
        rng = random.Random(seed)
        people = list("abcde")
        places = list("WXYZ")
        rota = plan_rota(shuffled(rng, people, places), 4, mode, effort=0)
        for step in (2, 3, 4):
            people, new_people = after_random_edits(rng, people, f"p{step}")
            places, new_places = after_random_edits(rng, places, f"q{step}")
            instance = shuffled(rng, people, places)
            kept = rng.randint(1, step - 1)
            renames = Renames(new_people, new_places) if seed % 2 else Renames()
            record = [renames.matching(matching) for matching in rota.matchings[:kept]]
            if not any(
                matching.get(who) in places for matching in map(renames.matching, rota.matchings) for who in people
            ):
                break
            by_name = replan(instance, rota.matchings, kept + 1, mode, renames=renames, effort=0)
            after = replan(instance, rota, kept + 1, mode, renames=renames, effort=0)
            stored = Rota.from_json(instance, json.loads(json.dumps(after.to_json())))
            assert by_name.matchings[:kept] == after.matchings[:kept] == stored.matchings[:kept] == record
            assert stored.measures() == after.measures()
            assert stored.blocking_pairs[:kept] == rota.blocking_pairs[:kept]
            assert stored.filled == sum(bool(place) for matching in stored.matchings for place in matching.values())
            shown = placements(Timetable.of(instance, stored.matchings), kept)
            assert shown == [{who: where for who, where in matching.items() if where} for matching in record]
            departed += any(who not in people for matching in shown for who in matching)
            rota = stored
    assert departed > 10


@pytest.mark.parametrize("mode", MODES)
def test_a_joiner_was_not_waiting_and_blocked_nothing_before_she_joined(mode):
    earlier = [{"Ann": "ICU"}, {"Ann": "ER"}, {"Ann": "Lab"}]
    wards = ["ICU", "ER", "Lab"]
    lists = {"left": {"Ann": wards, "Bo": wards}, "right": {ward: ["Bo", "Ann"] for ward in wards}}
    rota = replan(Instance.from_dict(lists), earlier, 3, mode)
    assert rota.unplaced == 0
    assert rota.worst_off.periods_unplaced == 0
    assert rota.blocking_pairs[:2] == [0, 0]
    assert why_not_at(rota, "Bo", "ICU", 1) == "Bo had not joined yet in period 1."


def test_kept_periods_keep_the_ranks_of_their_time():
    lists = {"left": {"Ann": ["ICU", "ER"]}, "right": {"ICU": None, "ER": None}}
    earlier = plan_rota(Instance.from_dict(lists), 2)
    rota = replan(Instance.from_dict(lists | {"left": {"Ann": ["ER", "ICU"]}}), earlier, 2)
    assert rota.matchings == [{"Ann": "ICU"}, {"Ann": "ER"}]
    assert rota.first_choices == 2
    assert rota.blocking_pairs == [0, 0]


def test_someone_who_left_stays_apart_from_whoever_takes_their_name():
    assert Renames({"Bo": "Ann"}).matching({"Ann": "ICU", "Bo": "ER"}) == {"Ann (former)": "ICU", "Ann": "ER"}
