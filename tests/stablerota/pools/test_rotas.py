import random
from collections import Counter
from dataclasses import replace
from itertools import combinations

import pytest

from stablerota import InfeasibleError, InputError, Rule, Rules, load_example, plan_rota, pools, replan, rota_from_chain
from stablerota.pools import Pool, PoolRota
from stablerota.preferences.renames import Renames
from stablerota.rota import figures
from tests.stablerota.pools.brute_rotas import PoolCase, pairs_in, random_case, teams_of


def inputs_of(case):
    rules = Rules.from_dict({"rules": case.rules, "history": case.history})
    return Pool.from_dict({"people": case.lists}), {"rules": rules, "trio": case.trio}


def names_alone(people):
    return Pool.from_dict({"people": [f"p{number}" for number in range(people)]})


def test_small_rotas_are_the_best_in_every_aim_and_say_so():
    met = Counter()
    for case in map(random_case, range(120)):
        pool, settings = inputs_of(case)
        rotas = case.rotas()
        rota = plan_rota(pool, case.periods, "rotate", effort=0.05, **settings)
        teams = list(map(teams_of, rota.matchings))
        assert teams in rotas
        assert case.score(teams) == min(map(case.score, rotas))
        assert rota.optimal is True
        idle, _, _, trios, unmet, _ = case.score(teams)
        assert rota.unplaced == idle
        assert rota.unmet_blocking_pairs == unmet
        assert rota.total_rank == case.total_rank(teams)
        assert rota.blocking_pairs == [len(case.blocking(each, period)) for period, each in enumerate(teams, 1)]
        assert rota.fill_bound == rota.filled
        assert list(rota.violations()) == []
        met.update({"idle": idle > 0, "trios": trios > 0, "unmet": unmet > 0, "history": len(case.history)})
        met.update(rule["kind"] for rule in case.rules)
    assert len(met) == 7
    assert min(met.values()) >= 10


def test_without_effort_only_what_is_true_is_claimed():
    unproved = 0
    for case in map(random_case, range(60)):
        pool, settings = inputs_of(case)
        rota = plan_rota(pool, case.periods, effort=0, **settings)
        best = min(map(case.score, case.rotas()))
        score = case.score(list(map(teams_of, rota.matchings)))
        aims = ("filled", "changes", "waiting", "trios", "unmet_blocking_pairs", "total_rank")
        assert all(score[aims.index(aim)] == best[aims.index(aim)] for aim in rota.proved)
        assert rota.fill_bound >= rota.filled + score[0] - best[0]
        unproved += score != best and not rota.optimal
    assert unproved >= 5


def test_a_replan_keeps_the_past_and_changes_as_little_as_it_can():
    changed = 0
    for seed in range(60):
        case = replace(random_case(seed), rules=[])
        if case.periods == 1:
            continue
        pool, settings = inputs_of(case)
        chance = random.Random(seed)
        earlier = plan_rota(pool, case.periods, effort=0.05, **settings)
        before = list(map(teams_of, earlier.matchings))
        case = replace(case, rules=[{"kind": "away", "person": chance.choice(case.people), "period": case.periods}])
        rota = replan(pool, earlier if seed % 2 else earlier.matchings, 2, effort=0.05, **inputs_of(case)[1])
        teams = list(map(teams_of, rota.matchings))
        rotas = case.rotas(before[:1])
        assert teams in rotas
        assert case.score(teams, before) == min(case.score(each, before) for each in rotas)
        assert len(rota.changes) == case.score(teams, before)[1]
        assert rota.optimal is True
        changed += bool(rota.changes)
    assert changed >= 15


def test_a_replan_follows_a_rename_a_leaver_and_a_newcomer():
    earlier = plan_rota(Pool.from_dict({"people": ["Ann", "Bo", "Cy", "Di"]}), 3)
    rota = replan(Pool.from_dict({"people": ["Anna", "Bo", "Cy", "Ed"]}), earlier, 2, renames=Renames({"Ann": "Anna"}))
    renamed = [Renames({"Ann": "Anna"}, {"Ann": "Anna"}).matching(each) for each in earlier.matchings]
    assert rota.matchings == renamed[:1] + [Renames({"Di": "Ed"}, {"Di": "Ed"}).matching(each) for each in renamed[1:]]
    assert rota.filled == 12
    assert rota.repeats == 0
    assert rota.unplaced == 0
    assert len(rota.changes) == 6


@pytest.mark.parametrize(("people", "periods", "waits"), [(20, 19, 0), (7, 7, 1), (2, 1, 0), (1, 2, 2), (4, 5, 2)])
def test_names_alone_get_a_whole_round_robin(people, periods, waits):
    pool = names_alone(people)
    rota = plan_rota(pool, periods)
    assert sorted(map(sorted, (team for teams in rota.teams for team in teams))) == sorted(
        map(sorted, combinations(pool.people.names, 2))
    )
    assert set(rota.waits.tolist()) == {waits}
    assert rota.optimal is True
    assert "Total rank" not in figures(rota)


def test_a_team_of_three_leaves_nobody_out_and_goes_round():
    rota = plan_rota(names_alone(15), 5, trio=True)
    assert Counter(person for teams in rota.teams for team in teams if len(team) == 3 for person in team) == Counter(
        rota.instance.left.names
    )
    assert rota.unplaced == 0
    assert rota.repeats == 0
    assert figures(rota)["Teams of three"] == "5"


def test_a_larger_rota_has_the_figures_that_the_definitions_give_and_comes_again_with_its_seed():
    chance = random.Random(0)
    people = [f"p{number}" for number in range(31)]
    lists = {person: chance.sample([other for other in people if other != person], 24) for person in people}
    case = PoolCase(lists, 6, False, [{"kind": "away", "person": "p0", "period": 2}], [])
    pool, settings = inputs_of(case)
    rota, again = (plan_rota(pool, 6, effort=0.1, seed=3, **settings) for _ in range(2))
    teams = list(map(teams_of, rota.matchings))
    assert len(set().union(*map(pairs_in, teams))) == 6 * 15
    assert case.score(teams) == (5, 0, 5, 0, rota.unmet_blocking_pairs, rota.total_rank)
    assert rota.matchings == again.matchings


def test_those_left_out_of_short_lists_can_be_a_last_choice():
    pool = Pool.from_dict({"people": {"Ann": ["Bo"], "Bo": ["Ann"], "Cy": ["Ann"], "Di": []}})
    strict = plan_rota(pool, 3)
    lenient = plan_rota(pool, 3, last_choice=True)
    assert strict.filled == 2
    assert lenient.filled == 12
    assert any("last choice" in note for note in strict.notes)


@pytest.mark.parametrize(
    ("rules", "error", "message"),
    [
        ([Rule("closed", place="p0", period=1)], InputError, 'The kind "closed" needs two sides. One pool takes only'),
        ([Rule("apart", ["p0", "p1"])], InputError, 'use "never"'),
        ([Rule("never", "p0", "p1", wish=True)], InputError, "takes no wishes"),
        ([Rule("at", "p0", ["p1", "p2"], 1)], InputError, "one person and one partner"),
        ([Rule("at", "p0", "P0", 1)], InputError, "two different people"),
        ([Rule("never", "p0", "q")], InputError, 'The rule "p0 is never with q"'),
        ([Rule("away", "p0", period=3)], InputError, "only 2 periods"),
        (
            [Rule("never", "p0", "p1"), Rule("at", "p1", "p0", 1)],
            InfeasibleError,
            '^The rules "p0 is never with p1" and "p1 is with p0 in period 1" conflict.$',
        ),
        ([Rule("at", "p0", "p1", 1), Rule("at", "p2", "p1", 1)], InfeasibleError, '"p2 is with p1 in period 1"'),
        ([Rule("at", "p0", "p1", 1), Rule("away", "p1", period=1)], InfeasibleError, '"p1 is away in period 1"'),
    ],
)
def test_rules_that_a_pool_cannot_take_say_why(rules, error, message):
    with pytest.raises(error, match=message):
        plan_rota(names_alone(4), 2, rules=Rules(rules))


def test_costs_are_refused_and_another_mode_is_noted():
    with pytest.raises(InputError, match="needs two sides"):
        plan_rota(names_alone(4), 2, costs={("p0", "p1"): 1})
    assert "one kind of rota" in plan_rota(names_alone(4), 2, "stable").notes[0]


def test_disjoint_stable_matchings_make_a_stable_rota():
    pool = load_example("pairs")
    rota = rota_from_chain(pool, pools.solve(pool).chain, 3)
    assert isinstance(rota, PoolRota)
    assert rota.mode == "stable"
    assert rota.blocking_pairs == [0, 0, 0]
    assert rota.repeats == 6
    with pytest.raises(InputError, match="not all stable"):
        rota_from_chain(pool, [{}])
