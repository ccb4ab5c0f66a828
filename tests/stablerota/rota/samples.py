"""Seeded random instances and rules, in their JSON forms."""

import random

from stablerota.errors import InfeasibleError
from stablerota.preferences.instance import Instance
from stablerota.rota import RULE_FIELDS, Rules, check_rules, plan_rota


def document(seed, people, places, *, ties=0.0, listed=1.0, capacities=(1,), opposed=True):
    """Random lists. `ties` is the chance that a name ties with the one before, and `listed` that it is listed.

    With `opposed` interests, places like the people who dislike them, which gives many stable matchings.
    """
    chance = random.Random(seed)
    left = [f"m{i}" for i in range(people)]
    right = [f"w{j}" for j in range(places)]
    # Each person starts at another place and goes round them all, with a little noise.
    dislike = {}
    for i, person in enumerate(left):
        for j, place in enumerate(right):
            dislike[person, place] = (j - i) % places + chance.gauss(0, 0.45)

    def ranking(others, key):
        kept = [other for other in others if chance.random() < listed]
        order = sorted(kept, key=key if opposed else lambda _: chance.random())
        groups = []
        for other in order:
            starts_a_group = chance.random() >= ties
            if starts_a_group or not groups:
                groups.append([])
            groups[-1].append(other)
        return [group if len(group) > 1 else group[0] for group in groups]

    return {
        "left": {person: ranking(right, lambda place, person=person: dislike[person, place]) for person in left},
        "right": {place: ranking(left, lambda person, place=place: -dislike[person, place]) for place in right},
        "capacities": {place: chance.choice(capacities) for place in right},
    }


def small_document(seed, ties=0.0, most=5):
    """Random lists with at most `most` people, which are small enough to try every matching."""
    chance = random.Random(seed)
    if seed % 7 < 3:
        size = chance.randint(3, min(most, 4))
        return document(seed, size, size, ties=ties)
    people = chance.randint(2, most)
    places = chance.randint(2, min(most, 4))
    capacities = chance.choice([(1,), (1,), (1, 2), (0, 1, 1, 2, 10**18)])
    return document(
        seed, people, places, ties=ties, listed=chance.choice([1, 1, 0.8]), capacities=capacities, opposed=seed % 4 > 0
    )


def rules_for(
    lists, periods, seed, count=3, kinds=("never", "at", "away", "closed", "capacity"), first=1, history=True
):
    """Rules that do not conflict, and sometimes a history."""
    chance = random.Random(seed)
    instance = Instance.from_dict(lists)
    people = list(lists["left"])
    places = list(lists["right"])
    rules = []
    for _ in range(count):
        kind = chance.choice(kinds)
        values = {
            "person": chance.choice(people),
            "place": chance.choice(places),
            "period": chance.randint(first, periods),
            "capacity": chance.randint(0, 3),
        }
        pair = [people.index(values["person"])], [places.index(values["place"])]
        if kind == "at" and instance.pairs.find(*pair)[0] < 0:
            continue
        rules.append({"kind": kind} | {field: values[field] for field in RULE_FIELDS[kind]})
        try:
            check_rules(instance, Rules.from_dict({"rules": rules}), periods)
        except InfeasibleError:
            rules.pop()
    earlier_periods = chance.choice([0, 0, 1, 2]) if history else 0
    earlier = [{person: chance.choice(places) for person in people} for _ in range(earlier_periods)]
    return {"rules": rules, "history": earlier}


def planned(lists, periods, mode, rules=None, **options):
    """Plan a rota from the JSON forms of the lists and the rules, and return its JSON form."""
    return plan_rota(Instance.from_dict(lists), periods, mode, rules=Rules.from_dict(rules or {}), **options).to_json()
