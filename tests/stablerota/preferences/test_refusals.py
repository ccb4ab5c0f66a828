"""What someone cannot take is more than what they left out: nothing but listing it offers it to them again."""

import random

import pytest

from stablerota.errors import InputError
from stablerota.formats.editing import SideChanges, edit_instance
from stablerota.preferences.instance import Instance
from stablerota.rota import audit, plan_rota, replan, why_not_at

WARDS = {"right": {"ICU": None, "ER": None, "Lab": None}}
ANN = WARDS | {"left": {"Ann": ["ER"], "Bo": ["ER"]}, "cannot": {"Ann": ["ICU"]}}
POOL = {"people": {"Ann": ["Bo"], "Bo": ["Ann"], "Cy": ["Ann"], "Di": []}, "cannot": {"Ann": ["Cy"]}}


def random_document(rng, is_pool):
    people = [f"P{number}" for number in range(rng.randint(2, 6))]
    places = people if is_pool else [f"W{number}" for number in range(rng.randint(1, 4))]
    lists, cannot = {}, {}
    for person in people:
        others = rng.sample([name for name in places if name != person], len(places) - is_pool)
        refused, listed = sorted(rng.randint(0, len(others)) for _ in range(2))
        cannot[person] = others[:refused]
        lists[person] = rng.choice([others[refused:listed], [*others[refused:listed], "*"], [], None])
    if is_pool:
        return {"people": lists, "cannot": cannot}
    by_period = {"2": {"left": {people[0]: rng.choice([None, ["*"], []])}}}
    seats = {place: rng.randint(1, 3) for place in places}
    return {"left": lists, "right": dict.fromkeys(places), "capacities": seats, "periods": by_period, "cannot": cannot}


def accepted(instance):
    return set(instance.name_pairs(instance.pairs.person, instance.pairs.place))


def refused_in(document):
    return {(person, other) for person, others in document["cannot"].items() for other in others}


@pytest.mark.parametrize("is_pool", [False, True])
def test_last_choices_are_every_pair_that_nobody_refused_however_the_instance_was_kept(is_pool):
    for seed in range(150):
        document = random_document(random.Random(seed), is_pool)
        instance, refused = Instance.from_dict(document), refused_in(document)
        expected = {(person, other) for person in instance.left.names for other in instance.right.names} - refused
        if is_pool:
            expected = {(one, other) for one, other in expected if one != other and (other, one) not in refused}
        for kept in (instance, Instance.from_bytes(instance.to_bytes()), Instance.from_dict(instance.to_dict())):
            assert kept.to_dict() == instance.to_dict(), seed
            assert ("cannot" in kept.to_dict()) == bool(refused), seed
            lenient = kept.with_last_choices()
            assert accepted(lenient) == expected, seed
            assert not refused & (accepted(kept) | accepted(lenient.in_period(2))), seed
            assert Instance.from_dict(lenient.to_dict()).to_dict() == lenient.to_dict(), seed


@pytest.mark.parametrize(("is_pool", "mode"), [(False, "stable"), (False, "rotate"), (False, "fair"), (True, "rotate")])
def test_no_plan_or_replan_gives_what_was_refused(is_pool, mode):
    for seed in range(12):
        document = random_document(random.Random(seed), is_pool)
        instance, careless = Instance.from_dict(document), Instance.from_dict(document | {"cannot": {}})
        earlier = plan_rota(careless, 3, mode, last_choice=True, effort=0.1)
        for rota in (
            plan_rota(instance, 3, mode, last_choice=True, effort=0.1),
            replan(instance, earlier, 1, mode, last_choice=True, effort=0.1),
        ):
            given = {pair for matching in rota.matchings for pair in matching.items()}
            given |= {pair[::-1] for pair in given if is_pool}
            assert not given & refused_in(document), seed


def test_someone_who_refused_everything_did_answer():
    document = WARDS | {"left": {"Ann": [], "Bo": []}, "cannot": {"Ann": ["ICU", "ER", "Lab"]}}
    lenient = Instance.from_dict(document).with_last_choices()
    assert lenient.to_dict()["left"] == {"Ann": [], "Bo": ["*"]}
    assert lenient.left.gave_no_answer.tolist() == [False, True]


def test_a_list_for_one_period_may_name_a_refused_place():
    instance = Instance.from_dict(ANN | {"periods": {"2": {"left": {"Ann": ["ICU"]}}}}).with_last_choices()
    assert [("Ann", "ICU") in accepted(instance.in_period(period)) for period in (1, 2, 3)] == [False, True, False]
    assert "cannot" not in instance.in_period(2).to_dict()


def test_an_audit_and_an_answer_to_why_know_of_the_refusal():
    lenient = Instance.from_dict(ANN).with_last_choices()
    assert audit(lenient, [{"Ann": "Lab", "Bo": "ICU"}]).valid
    assert audit(lenient, [{"Ann": "ICU", "Bo": "Lab"}]).counts["unacceptable"] == 1
    rota = plan_rota(Instance.from_dict(ANN), 1, last_choice=True)
    assert why_not_at(rota, "Ann", "ICU", 1) == "Ann said that they cannot take ICU."
    pairs = plan_rota(Instance.from_dict(POOL), 1, last_choice=True)
    for asked in (("Ann", "Cy"), ("Cy", "Ann")):
        assert why_not_at(pairs, *asked, 1) == "Ann said that they cannot be with Cy."


@pytest.mark.parametrize(
    ("lists", "cannot"),
    [
        ({"left": {"Ann": ["ER"], "Bo": ["ER"]}, "right": {"ER": None, "ICU": None}}, {"Ann": ["ICU"], "Bo": ["ICU"]}),
        ({"people": {"Ann": ["Bo"], "Bo": None, "Cy": None, "Di": None}}, {"Ann": ["Cy", "Di"]}),
    ],
)
def test_the_notes_do_not_advise_a_last_choice_where_all_that_is_left_out_was_refused(lists, cannot):
    def is_advised(document):
        return any("last choice" in note for note in plan_rota(Instance.from_dict(document), 3, "rotate").notes)

    assert is_advised(lists)
    assert not is_advised(lists | {"cannot": cannot})


@pytest.mark.parametrize(
    ("cannot", "message"),
    [
        (["Ann"], '"cannot" must be an object such as'),
        ({"Anne": ["ICU"]}, 'In "cannot": There is no "Anne" among the People. Did you mean "Ann"?'),
        ({"Ann": "ICU"}, 'In "cannot": "Ann" must have a list of names.'),
        ({"Ann": [["ICU"]]}, 'In "cannot": "Ann" must have a list of names.'),
        ({"Ann": ["ICUU"]}, 'In "cannot", for "Ann": There is no "ICUU" among the Places.'),
        ({"Ann": ["er"]}, '"Ann" has "ER" both in their list and in "cannot".'),
    ],
)
def test_a_bad_refusal_is_explained(cannot, message):
    with pytest.raises(InputError) as caught:
        Instance.from_dict(ANN | {"cannot": cannot})
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("people", "places", "expected"),
    [
        ({"rename": {"Ann": "Bo", "Bo": "Ann"}}, {"rename": {"ICU": "ITU"}}, {"Bo": ["ITU"]}),
        ({"remove": ["Bo"]}, {"remove": ["ER"]}, {"Ann": ["ICU"]}),
        ({"remove": ["Ann"]}, {}, None),
        ({}, {"remove": ["ICU"]}, None),
        ({"lists": {"Cy": ["ICU"]}, "groups": {"All": ["Ann", "Cy"]}}, {"lists": {"X": ["Ann"]}}, {"Ann": ["ICU"]}),
        ({"lists": {"Ann": ["Lab", "*"]}}, {}, {"Ann": ["ICU"]}),
        ({"lists": {"Ann": None}}, {}, {"Ann": ["ICU"]}),
        ({"periods": {"Ann": {"2": ["Lab", "*"]}}}, {}, {"Ann": ["ICU"]}),
        ({"lists": {"Ann": [["Lab", "icu"]]}}, {}, None),
    ],
)
def test_refusals_follow_an_edit_until_the_place_is_listed_again(people, places, expected):
    changed = edit_instance(
        Instance.from_dict(ANN), SideChanges(**people), SideChanges(**places), {}, list_back=True
    ).instance
    assert changed.to_dict().get("cannot") == expected
    for period in (1, 2):
        assert not accepted(changed.with_last_choices().in_period(period)) & refused_in({"cannot": expected or {}})


def test_refusals_follow_an_edit_of_a_pool():
    def after(**changes):
        return edit_instance(Instance.from_dict(POOL), SideChanges(**changes), SideChanges(), {}, list_back=True)

    moved = after(remove=["Bo"], rename={"Cy": "Cyd"}, lists={"Ed": ["Ann"]})
    assert moved.instance.to_dict()["cannot"] == {"Ann": ["Cyd"]}
    lifted = after(lists={"Ann": ["Cy"]})
    assert "cannot" not in lifted.instance.to_dict()
    assert '"Ann" had refused "Cy". The new list overrules that.' in lifted.notes
