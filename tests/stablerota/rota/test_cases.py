"""Small everyday problems, each with the result that an administrator expects."""

from collections import Counter

import pytest

from stablerota.preferences.instance import Instance
from stablerota.rota import MODES, Rule, Rules, plan_all, plan_both, plan_rota

every_mode = pytest.mark.parametrize("mode", MODES)


def instance(people, seats, **more):
    return Instance.from_dict({"left": people, "right": dict.fromkeys(seats), "capacities": seats, **more})


@every_mode
def test_eight_people_with_six_seats_each_sit_out_one_of_four_periods(mode):
    people = dict.fromkeys(["Ada", "Ben", "Cai", "Dov", "Eli", "Fay", "Gus", "Hal"])
    waits = plan_rota(instance(people, {"Red": 3, "Blue": 3}), 4, mode).waits
    # A rotating rota gives nobody a team twice, so it fills less.
    assert waits.tolist() == [2 if mode == "rotate" else 1] * 8


@every_mode
def test_whoever_waited_in_the_history_gets_a_seat(mode):
    lists = instance(dict.fromkeys(["Ada", "Ben", "Cai"]), {"Desk": 1, "Gate": 1})
    history = [{"Ada": None, "Ben": "Desk", "Cai": "Gate"}] * 2
    assert plan_rota(lists, 1, mode, rules=Rules(history=history)).matchings[0]["Ada"] is not None


@every_mode
def test_two_people_with_one_place_each_do_not_sit_out_together(mode):
    rota = plan_rota(instance({"Ada": ["Desk"], "Ben": ["Gate"]}, {"Desk": 1, "Gate": 1}), 2, mode)
    assert all(any(matching.values()) for matching in rota.matchings)


@pytest.mark.parametrize("plan", [plan_both, plan_all])
def test_in_the_recommended_plan_everyone_has_one_popular_activity(plan):
    activities = ["Sail", "Climb", "Knit", "Chess"]
    comparison = plan(
        instance(dict.fromkeys(["Ada", "Ben", "Cai", "Dov"], activities), dict.fromkeys(activities, 1)), 2
    )
    assert (comparison.rotas[comparison.recommended].ranks <= 2).sum(axis=0).tolist() == [1] * 4


@every_mode
def test_a_closing_star_means_anything_else_last(mode):
    lists = instance({name: ["Clay", "*"] for name in ("Ada", "Ben", "Cai")}, {"Clay": 2, "Film": 2})
    rota = plan_rota(lists, 1, mode)
    assert Counter(rota.matchings[0].values()) == {"Clay": 2, "Film": 1}
    assert rota.unwanted == 1


@every_mode
def test_someone_who_gave_no_answer_can_have_a_spare_seat_and_the_notes_say_how(mode):
    lists = instance({"Cai": [], "Ada": ["Clay", "Film"], "Ben": ["Clay", "Film"]}, {"Clay": 2, "Film": 2})
    rota = plan_rota(lists, 1, mode)
    assert rota.matchings[0]["Cai"] is None
    assert any("Cai" in note and "last choice" in note for note in rota.notes)
    assert plan_rota(lists, 1, mode, last_choice=True).matchings == [{"Cai": "Film", "Ada": "Clay", "Ben": "Clay"}]


@every_mode
def test_each_course_reaches_its_minimum(mode):
    people = {name: ["Clay", "Film"] for name in ("Ada", "Ben", "Cai")} | {"Dov": ["Film", "Clay"]}
    rota = plan_rota(instance(people, {"Clay": 4, "Film": 4}), 1, mode, rules=Rules([Rule("staffing", min=2)]))
    assert Counter(rota.matchings[0].values()) == {"Clay": 2, "Film": 2}
    assert rota.people_rank == 5


@every_mode
def test_a_supervisor_takes_one_student_over_all_their_projects(mode):
    people = {"Ada": ["Tides", "Owls"], "Ben": ["Moss", "Owls"]}
    seats = {"Tides": 1, "Moss": 1, "Owls": 1}
    lists = instance(people, seats, groups={"right": {"Orr": ["Tides", "Moss"]}})
    rota = plan_rota(lists, 1, mode, rules=Rules([Rule("quota", place="Orr", max=1)]))
    assert rota.matchings[0] in ({"Ada": "Tides", "Ben": "Owls"}, {"Ada": "Owls", "Ben": "Moss"})


@every_mode
def test_seniors_are_spread_over_the_wards(mode):
    north = ["North", "South"]
    south = ["South", "North"]
    people = {"Ada": north, "Ben": north, "Cai": south, "Dov": south}
    lists = instance(people, {"North": 2, "South": 2}, groups={"left": {"senior": ["Ada", "Ben"]}})
    rota = plan_rota(lists, 1, mode, rules=Rules([Rule("staffing", "senior", min=1)]))
    assert {rota.matchings[0][name] for name in ("Ada", "Ben")} == {"North", "South"}
    assert rota.unplaced == 0


@every_mode
def test_everyone_has_their_first_choice_of_each_period(mode):
    first = {"Ada": ["Eye", "Ear"], "Ben": ["Ear", "Eye"]}
    second = {"Ada": ["Ear", "Eye"], "Ben": ["Eye", "Ear"]}
    rota = plan_rota(instance(first, {"Eye": 1, "Ear": 1}, periods={"2": {"left": second}}), 2, mode)
    assert rota.matchings == [{"Ada": "Eye", "Ben": "Ear"}, {"Ada": "Ear", "Ben": "Eye"}]
    assert rota.first_choices == 4
