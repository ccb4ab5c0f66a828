"""The figures of how well wishes were met, against counts from their definitions in docs/planning/figures.md."""

import json
import random
from collections import Counter
from math import comb

import pytest

from stablerota.preferences.instance import Instance
from stablerota.rota import (
    MODES,
    Placement,
    Rota,
    Rule,
    Rules,
    audit,
    figures,
    plan_all,
    plan_rota,
    replan,
    why_never_moves,
    why_not_at,
)
from stablerota.rota.adjusting import adjusted
from stablerota.rota.reports.choices import choices_of

PEOPLE = ["Ann", "Bo", "Cy", "Di", "Ed"]
PLACES = ["A", "B", "C", "D"]
PERIODS = 3
NO_ANSWER = ["*"]


def random_list(chance, choices):
    order = chance.sample(choices, len(choices))
    return chance.choice([order, [*order[:-2], order[-2:]], order[:2], [order[0], "*"], [*order, "*"], NO_ANSWER])


def random_lists(chance):
    left = {person: chance.choice([None, [], *[random_list(chance, PLACES)] * 5]) for person in PEOPLE}
    own = {person: random_list(chance, PLACES) for person in chance.sample(PEOPLE, 2)}
    lists = {"left": left, "right": dict.fromkeys(PLACES), "capacities": dict.fromkeys(PLACES, 2)}
    return lists | ({"periods": {"2": {"left": own}}} if chance.random() < 0.5 else {})


def list_in(lists, person, period, last_choice):
    ranking = lists.get("periods", {}).get(str(period), {}).get("left", {}).get(person, lists["left"][person])
    return [*ranking, "*"] if last_choice and ranking is not None and "*" not in ranking else ranking


def rank_and_unwanted(ranking, place, choices):
    """The rank that a list gives a place, or 0 if it gives none, and whether the place is unwanted."""
    if ranking is None:
        return 1, False
    ties = [tie if isinstance(tie, list) else [tie] for tie in ranking if tie != "*"]
    named = [name for tie in ties for name in tie]
    if place not in named:
        return (len(named) + 1 if "*" in ranking else 0), True
    position = next(position for position, tie in enumerate(ties) if place in tie)
    rank = sum(map(len, ties[:position])) + 1
    is_last_of_several = position > 0 and position == len(ties) - 1
    return rank, len(named) == len(choices) and is_last_of_several


def by_definition(lists, matchings, last_choice):
    ranks = {person: [] for person in PEOPLE}
    unwanted = 0
    no_answer = 0
    waits = Counter()
    asked = set()
    for period, matching in enumerate(matchings, 1):
        for person, place in matching.items():
            ranking = list_in(lists, person, period, last_choice)
            if ranking not in (NO_ANSWER, []):
                asked.add(person)
            if place is None:
                waits[person] += 1
            elif ranking == NO_ANSWER:
                no_answer += 1
            else:
                rank, is_unwanted = rank_and_unwanted(ranking, place, PLACES)
                if rank:
                    ranks[person].append(rank)
                unwanted += is_unwanted
    means = {person: sum(own) / max(len(own), 1) for person, own in ranks.items()}
    worst = max((person for person in PEOPLE if person in asked), key=lambda person: (waits[person], means[person]))
    return {
        "first_choices": sum(own.count(1) for own in ranks.values()),
        "people_rank": sum(map(sum, ranks.values())),
        "worst_mean_rank": round(max(means.values()), 4),
        "unwanted": unwanted,
        "worst_off": {"person": worst, "mean_rank": round(means[worst], 2) or None, "periods_unplaced": waits[worst]},
        "no_answer": no_answer,
    }


def random_rota(chance):
    return [{person: chance.choice([*PLACES, *PLACES, None]) for person in PEOPLE} for _ in range(PERIODS)]


@pytest.mark.parametrize("last_choice", [False, True])
def test_an_audit_counts_wishes_as_the_definitions_do(last_choice):
    with_no_answer = 0
    for chance in map(random.Random, range(150)):
        lists = random_lists(chance)
        matchings = random_rota(chance)
        instance = Instance.from_dict(lists)
        found = audit(instance.with_last_choices() if last_choice else instance, matchings).to_json()
        expected = by_definition(lists, matchings, last_choice)
        assert {name: found.get(name) for name in expected} == expected, lists
        with_no_answer += expected["no_answer"] > 0
    assert with_no_answer > 50


@pytest.mark.parametrize("last_choice", [False, True])
def test_plans_kept_periods_and_changes_by_hand_count_wishes_as_the_definitions_do(last_choice):
    for seed in range(9):
        chance = random.Random(seed)
        mode = MODES[seed % 3]
        lists = random_lists(chance)
        settings = {"last_choice": last_choice, "effort": 0}
        instance = Instance.from_dict(lists)
        first = plan_rota(instance, PERIODS, mode, **settings)
        again = replan(instance, first, 3, mode, rules=Rules([Rule("closed", place="A", period=3)]), **settings)
        stored = Rota.from_json(instance, json.loads(json.dumps(again.to_json())), again.rules)
        moved = adjusted(stored, [Placement(2, person, chance.choice(PLACES)) for person in PEOPLE[:3]])
        for rota in first, again, stored, moved:
            found = rota.to_json()
            expected = by_definition(lists, rota.matchings, last_choice)
            assert {name: found.get(name) for name in expected} == expected, lists
        assert first.bounds["total_rank" if mode == "stable" else "people_rank"] <= first.total_rank


SILENT = {"left": {"Ann": ["A", "B"], "Bo": NO_ANSWER}, "right": {"A": None, "B": None}}


def test_a_late_answer_does_not_rewrite_a_kept_period():
    first = plan_rota(Instance.from_dict(SILENT), 2, "stable")
    answered = Instance.from_dict(SILENT | {"left": {"Ann": ["A", "B"], "Bo": ["B", "A"]}})
    shown = figures(replan(answered, first, 2, "stable"))
    assert shown["First choices"] == "3 of 3"
    assert shown["Not counted (no answer)"] == "1 placement"


def test_someone_who_only_said_what_they_cannot_take_gave_no_ranking():
    lists = Instance.from_dict({"left": {"Bo": NO_ANSWER}, "right": dict.fromkeys(PLACES), "cannot": {"Bo": ["A"]}})
    rota = audit(lists, [{"Bo": "B"}, {"Bo": "C"}, {"Bo": "A"}]).rota
    assert rota.first_choices == 0
    assert rota.unwanted == 1
    assert rota.worst_off is None
    assert [(choice.place, choice.rank) for choice in choices_of(rota, "Bo")] == [(place, 0) for place in PLACES]


def test_a_comparison_and_its_answers_give_no_rank_to_someone_who_gave_no_answer():
    comparison = plan_all(Instance.from_dict(SILENT), 2)
    rows = {measure: values for measure, *values in comparison.rows}
    assert rows["First choices"] == ["2 of 2", "1 of 2", "1 of 2"]
    assert rows["People's rank"] == ["2", "3", "3"]
    assert "ranks add up to 3 against 2" in comparison.reason or "ranks add up to 2 against 3" in comparison.reason
    said = why_never_moves(comparison.stable, "Bo") + why_not_at(comparison.stable, "Bo", "A", 1)
    assert "gave no answer" in said
    assert "rank 1" not in said
    assert "just as much" not in said


def test_people_who_gave_no_answer_earn_a_fair_rota_no_allowance():
    """The least rank is 6, and 7 would help the worst-off. Counting 1 for each of the silent, 2% would allow that."""
    left = {"Ann": ["A", "B"], "Bo": ["B", "C"], "Cy": ["C", "D"], "Di": ["A", "E", "D"]}
    silent = {f"p{number}": NO_ANSWER for number in range(60)}
    right = {place: list(left) for place in "ABCD"} | {"E": [], "Hall": list(silent)}
    instance = Instance.from_dict({"left": left | silent, "right": right, "capacities": {"Hall": 60}})
    rota = plan_rota(instance, 1, "fair")
    assert rota.matchings[0]["Di"] == "D"
    assert rota.people_rank == 6
    assert rota.bounds["people_rank"] == 6


def test_nothing_is_proved_of_a_mean_that_has_periods_with_no_answer():
    rota = plan_rota(Instance.from_dict(SILENT | {"periods": {"2": {"left": {"Ann": NO_ANSWER}}}}), 2, "fair")
    assert rota.proved[-1] == "people_rank"
    assert "worst_mean_rank" not in rota.bounds
    assert rota.optimal is False


@pytest.mark.parametrize("last_choice", [False, True])
def test_a_pool_counts_wishes_as_the_definitions_do(last_choice):
    for chance in map(random.Random, range(60)):
        others = {person: [other for other in PEOPLE if other != person] for person in PEOPLE}
        complete = {person: chance.sample(choices, len(choices)) for person, choices in others.items()}
        silent = [] if last_choice else NO_ANSWER
        lists = {person: chance.choice([own, [own[0], "*"], silent]) for person, own in complete.items()}
        a, b, c, d, e = chance.sample(PEOPLE, len(PEOPLE))
        pool = Instance.from_dict({"people": lists})
        rota = audit(pool.with_last_choices() if last_choice else pool, [{a: b, b: a, c: d, d: e, e: c}]).rota
        partners = {a: [b], b: [a], c: [d, e], d: [c, e], e: [c, d]}
        answered = {who: own for who, own in partners.items() if lists[who] != silent}
        fared = [[rank_and_unwanted(lists[who], other, others[who]) for other in own] for who, own in answered.items()]
        assert rota.first_choices == sum(min(own)[0] == 1 for own in fared)
        assert rota.total_rank == sum(rank for own in fared for rank, _ in own)
        assert rota.unwanted == sum(any(is_unwanted for _, is_unwanted in own) for own in fared)
        assert rota.no_answer == 5 - len(answered)
        assert not answered or rota.worst_off.person in answered


def repeats_by_definition(history, matchings, length):
    def repeats(periods):
        uses = Counter(pair for matching in periods for pair in matching.items() if pair[1])
        return sum(comb(count // length, 2) for count in uses.values())

    return repeats([*history, *matchings]) - repeats(history)


@pytest.mark.parametrize("length", [1, 2])
@pytest.mark.parametrize("removed", ["Ann", "A"])
def test_repeats_keep_the_history_and_the_stays_of_whoever_was_removed(removed, length):
    def instance(gone=None):
        people, places = ([name for name in names if name != gone] for names in (PEOPLE[:3], PLACES[:3]))
        seats = dict.fromkeys(places, 3)
        return Instance.from_dict({"left": dict.fromkeys(people), "right": dict.fromkeys(places), "capacities": seats})

    def stays(chance, count):
        matchings = [{person: chance.choice("AAB") for person in PEOPLE[:3]} for _ in range(count)]
        return [matching for matching in matchings for _ in range(length)]

    for chance in map(random.Random, range(4)):
        history = stays(chance, 2)
        earlier = stays(chance, 3)
        rules = Rules([Rule("stay", length=length)] if length > 1 else [], history)
        first = audit(instance(), earlier, rules).rota
        rest, _ = rules.without_leavers(instance(removed))
        rota = replan(instance(removed), first, 2 * length + 1, "fair", rules=rest, effort=0)
        assert rota.repeats == repeats_by_definition(history, rota.matchings, length)
        seen = [{each[person] for each in rota.matchings} - {None} for person in rota.instance.left.names]
        assert rota.places_per_person == pytest.approx(sum(map(len, seen)) / len(seen))
