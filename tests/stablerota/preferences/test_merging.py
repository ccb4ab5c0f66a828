"""Merging two versions, against making both edits one after the other."""

import random

import pytest

from stablerota.formats.editing import SideChanges, edit_instance
from stablerota.preferences.instance import Instance
from stablerota.preferences.merging.versions import Version, merge
from stablerota.preferences.renames import Renames

PEOPLE, PLACES = ["a", "b", "c", "d", "e", "f"], ["U", "V", "W", "X", "Y", "Z"]


def random_list(rng, others):
    if rng.random() < 0.15:
        return None
    ties = []
    for name in rng.sample(others, rng.randint(1, len(others))):
        if ties and rng.random() < 0.3:
            ties[-1].append(name)
        else:
            ties.append([name])
    return [*ties, ["*"]] if rng.random() < 0.3 else ties


def random_instance(rng, two_sided):
    if not two_sided:
        return Instance.from_dict({"people": {p: random_list(rng, [q for q in PEOPLE if q != p]) for p in PEOPLE}})
    return Instance.from_dict(
        {
            "left": {person: random_list(rng, PLACES[1:]) for person in PEOPLE},
            "right": {place: random_list(rng, PEOPLE) for place in PLACES},
            "cannot": dict.fromkeys(rng.sample(PEOPLE, 2), PLACES[:1]),
            "groups": {"left": {"Juniors": PEOPLE[::2]}},
            "periods": {"2": {"left": {rng.choice(PEOPLE): random_list(rng, PLACES[1:])}}},
        }
    )


def random_changes(rng, listed, removed, renamed, others):
    """A new list, a newcomer, a removal and a rename. The lists name only `others`."""
    others = [name for name in others if name != listed]
    lists = {name: random_list(rng, others) for name in (listed, f"new {listed}")}
    return SideChanges(lists, remove=[removed], rename={renamed: f"{renamed}2"})


def meaning(instance, rewritten):
    """What the instance says, whatever the order of its members and within its ties.

    Whether a `rewritten` list takes the other version's newcomer depends on which edit came first, so that is left out.
    """

    def lists(side, other):
        entries = zip(side.raters, side.choices, side.ranks, strict=True)
        ranks = {(side.names[rater], other.names[choice]): rank for rater, choice, rank in entries}
        ranks = {(who, whom): rank for (who, whom), rank in ranks.items() if not (who in rewritten and "new" in whom)}
        return ranks, dict(zip(side.names, side.accepts_all, strict=True)), side.named_groups

    seats = dict(zip(instance.right.names, instance.capacities, strict=True))
    periods = [instance.in_period(number) for number in (1, 2)]
    sides = [(lists(each.left, each.right), lists(each.right, each.left)) for each in periods]
    return sides, seats, instance.to_dict().get("cannot", {})


@pytest.mark.parametrize("two_sided", [True, False])
def test_changes_to_different_members_merge_as_if_one_came_after_the_other(two_sided):
    for seed in range(150):
        rng = random.Random(seed)
        base = random_instance(rng, two_sided)
        people, places = rng.sample(PEOPLE, 6), rng.sample(PLACES, 6)
        edits = []
        for half in (0, 1):
            # The first two of each side get new lists, and are neither removed nor renamed.
            left = random_changes(rng, *people[half::2], places[:2] if two_sided else people[:2])
            right = random_changes(rng, *places[half::2], people[:2])
            edits.append((left, right, {places[half]: 5}) if two_sided else (left, SideChanges(), {}))
        ours, theirs = (version(base, *edit) for edit in edits)
        merged = merge(base, ours, theirs)
        in_turn = edit_instance(ours.instance, *edits[1]).instance
        rewritten = {name for edit in edits for side in edit[:2] for name in side.lists}
        assert meaning(merged.instance, rewritten) == meaning(in_turn, rewritten), seed
        assert (merged.from_ours.people, merged.from_theirs.people) == (theirs.renames.people, ours.renames.people)


def version(base, left, right=None, capacities=None, **options):
    right = right or SideChanges()
    instance = edit_instance(base, left, right, capacities or {}, **options).instance
    return Version(instance, Renames(left.rename, right.rename))


BASE = Instance.from_dict(
    {"left": {"Ann": ["ICU", "ER"], "Bo": ["ER", "ICU"]}, "right": {"ICU": ["Ann", "Bo"], "ER": None}}
)


def test_a_list_that_one_version_reordered_gets_the_newcomers_of_both():
    ours = version(BASE, SideChanges({"Di": ["ICU"]}), list_back=True)
    theirs = version(BASE, SideChanges({"Ed": ["ICU"]}), SideChanges({"ICU": ["Ed", "Bo", "Ann"]}))
    for merged in (merge(BASE, ours, theirs), merge(BASE, theirs, ours)):
        assert (merged.instance.to_dict()["right"]["ICU"], merged.overruled) == (["Ed", "Bo", "Ann", "Di"], [])


def test_a_closing_star_survives_beside_a_place_called_star():
    base = version(BASE, SideChanges({"Ann": ["ER", "*"]})).instance
    ours = version(base, SideChanges(), SideChanges(rename={"ICU": "*"}))
    theirs = version(base, SideChanges({"Bo": ["ICU"]}))
    assert merge(base, ours, theirs).instance.to_dict()["left"] == {"Ann": ["ER", "**"], "Bo": ["*"]}


def test_a_new_first_choice_joins_a_list_that_the_other_version_reordered():
    ours = version(BASE, SideChanges({"Ann": ["ER", "ICU"]}))
    theirs = version(BASE, SideChanges({"Ann": ["Lab", "ICU", "ER"]}), SideChanges({"Lab": None}))
    assert merge(BASE, ours, theirs).instance.to_dict()["left"]["Ann"] == ["Lab", "ER", "ICU"]


def test_newcomers_who_were_tied_with_others_stay_tied_with_them():
    base = version(BASE, SideChanges(), SideChanges({"ICU": [["Ann", "Bo"]]})).instance
    ours, theirs = (
        version(base, SideChanges({name: ["ICU"]}), SideChanges({"ICU": [["Ann", "Bo", name]]}))
        for name in ("Di", "Ed")
    )
    assert merge(base, ours, theirs).instance.to_dict()["right"]["ICU"] == [["Ann", "Bo", "Di", "Ed"]]


@pytest.mark.parametrize(("refused", "expected"), [([], ["ER", "Lab"]), (["Lab"], ["ER"])])
def test_a_new_place_that_a_star_accepted_comes_last_in_a_rewritten_list_unless_it_was_refused(refused, expected):
    lists = {"left": {"Ann": ["ICU", "*"]}, "right": {"ICU": None, "ER": None}}
    base = Instance.from_dict(lists)
    later = Instance.from_dict(lists | {"right": lists["right"] | {"Lab": None}, "cannot": {"Ann": refused}})
    merged = merge(base, version(base, SideChanges({"Ann": ["ER"]})), Version(later, Renames())).instance.to_dict()
    assert (merged["left"]["Ann"], merged.get("cannot", {}).get("Ann", [])) == (expected, refused)


def test_theirs_wins_where_both_changed_the_same_and_the_loss_is_named():
    ours = version(BASE, SideChanges({"Ann": ["ER"], "Bo": ["ER"]}), capacities={"ICU": 2, "ER": 4})
    theirs = version(BASE, SideChanges({"Ann": ["ICU"], "Bo": ["ER"]}), capacities={"ICU": 3, "ER": 4})
    merged = merge(BASE, ours, theirs)
    assert (merged.instance.to_dict(), merged.overruled) == (theirs.instance.to_dict(), ["Ann", "ICU"])


@pytest.mark.parametrize(("answer", "kept"), [(["*"], ["ER"]), (["ICU"], ["ICU"])])
def test_a_name_that_both_added_is_one_person(answer, kept):
    merged = merge(BASE, version(BASE, SideChanges({"di": ["ER"]})), version(BASE, SideChanges({"Di": answer})))
    assert merged.instance.to_dict()["left"] == BASE.to_dict()["left"] | {"Di": kept}
    assert merged.from_ours.people == {"di": "Di"}


def test_two_people_who_were_given_the_same_name_stay_two():
    ours, theirs = version(BASE, SideChanges({"Anne": ["ER"]})), version(BASE, SideChanges(rename={"Ann": "Anne"}))
    merged = merge(BASE, ours, theirs)
    assert merged.instance.to_dict()["left"] == {"Anne": ["ICU", "ER"], "Bo": ["ER", "ICU"], "Anne (2)": ["ER"]}
    assert merged.from_ours.people == {"Ann": "Anne", "Anne": "Anne (2)"}
