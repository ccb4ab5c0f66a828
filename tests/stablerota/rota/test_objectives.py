"""The figure of a rota that each objective is about."""

from dataclasses import replace

from stablerota.preferences.instance import Instance
from stablerota.rota import MODES, Change, audit
from stablerota.rota.model.objectives import figure_of, objectives_of


def test_each_objective_has_its_figure_or_none():
    lists = {"left": {"Ann": ["ICU", "ER"], "Bo": ["ICU"]}, "right": {"ICU": ["Ann", "Bo"], "ER": ["Ann"]}}
    rota = audit(Instance.from_dict(lists), [{"Ann": "ER", "Bo": "ICU"}] * 3).rota
    rota = replace(rota, cost=2.5, changes=(Change(1, "Ann", "ICU", "ER"),))
    objectives = {name for mode in MODES for name in objectives_of(mode, replanning=True, wishes=True, costs=True)}
    assert {name: figure_of(rota, name) for name in objectives} == {
        "blocking_pairs": 3,
        "unmet_blocking_pairs": 1,
        "filled": 6,
        "wishes_broken": 0,
        "changes": 1,
        "repeats": 6,
        "cost": 2.5,
        "people_rank": 9,
        "places_rank": 9,
        "total_rank": 18,
        "worst_mean_rank": 2,
        "waiting": None,
        "evenness": None,
    }
