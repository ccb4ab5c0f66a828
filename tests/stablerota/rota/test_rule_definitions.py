"""What happens when a kind of rule or a type of constraint is defined: the checks, the registry and the defaults."""

import sys
from dataclasses import dataclass

import numpy as np
import pytest

from stablerota.rota import RULE_FIELDS, Rule
from stablerota.rota.rules import kinds
from stablerota.rota.rules.constraint import Constraint, merge_alike
from stablerota.rota.rules.kind import KINDS, RuleKind
from stablerota.rota.rules.kinds.counts import CountConstraint, hard_counts

RELEASED_ORDER = "staffing quota visits never at away joins leaves closed capacity apart together before stay"
RULE = Rule("apart")


def do_nothing(*arguments):
    pass


CONSTRAINT_PARTS = dict.fromkeys(("breach_by_spot", "breach_at", "add_rows"), do_nothing)
KIND_PARTS = {
    "name": "idle",
    "title": "Someone is idle",
    "meaning": "These people are idle.",
    "form": "{person} is idle",
    "sentence": do_nothing,
    "constraints": do_nothing,
}


@pytest.fixture(autouse=True)
def registry_is_left_as_it_was():
    before = list(KINDS.items()), list(RULE_FIELDS.items())
    yield
    assert (list(KINDS.items()), list(RULE_FIELDS.items())) == before


def without(parts, missing):
    return {name: part for name, part in parts.items() if name != missing}


@pytest.mark.parametrize("missing", CONSTRAINT_PARTS)
def test_a_constraint_that_lacks_a_part_cannot_be_defined(missing):
    with pytest.raises(TypeError, match=rf"^Unfinished lacks `{missing}` \([^`]+\)\.$"):
        type("Unfinished", (Constraint,), without(CONSTRAINT_PARTS, missing))


def test_a_constraint_cannot_change_its_breach_and_inherit_its_rows():
    with pytest.raises(TypeError, match="has a breach of its own, but lacks `add_rows`"):
        type("OtherCount", (CountConstraint,), {"breach_by_spot": do_nothing})


@pytest.mark.parametrize("missing", KIND_PARTS)
def test_a_kind_that_lacks_a_part_cannot_be_defined(missing):
    with pytest.raises(TypeError, match=rf"^Unfinished lacks `{missing}` \([^`]+\)\.$"):
        type("Unfinished", (RuleKind,), without(KIND_PARTS, missing) | {"required": ("person",)})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"name": "away"}, 'lacks a `name` of its own: AwayKind has "away"'),
        ({"optional": ("colour",)}, "takes colour, which `FIELDS` and `Rule` lack"),
        ({"optional": ("place",)}, "must have its fields and no others. Check place"),
        ({"form": "{person} is idle in {period}"}, "must have its fields and no others. Check period"),
    ],
)
def test_a_kind_whose_parts_disagree_cannot_be_defined(changes, message):
    with pytest.raises(TypeError, match=message):
        type("Muddled", (RuleKind,), KIND_PARTS | {"required": ("person",)} | changes)


def test_a_base_class_may_be_incomplete_but_its_subclasses_may_not():
    for base in (Constraint, RuleKind):
        family = type(base)("Family", (base,), {}, abstract=True)
        with pytest.raises(TypeError, match="Member lacks"):
            type("Member", (family,), {})


def test_the_released_kinds_keep_their_order():
    released = RELEASED_ORDER.split()
    assert list(KINDS) == list(RULE_FIELDS)
    assert [name for name in KINDS if name in released] == released


def test_a_new_file_among_the_kinds_is_found_and_takes_its_place_in_the_menu(tmp_path, monkeypatch):
    (tmp_path / "sick.py").write_text(
        "from stablerota.rota.rules.kinds.availability import AwayKind\n"
        "class SickKind(AwayKind):\n"
        "    name = 'sick'\n"
        "    menu_position = AwayKind.menu_position + 1\n"
    )
    monkeypatch.setattr(kinds, "__path__", [*kinds.__path__, str(tmp_path)])
    kinds.import_kinds()
    try:
        assert "away sick" in " ".join(RULE_FIELDS)
        assert Rule("sick", "Ann", period=1).describe() == "Ann is away in period 1"
    finally:
        del KINDS["sick"], RULE_FIELDS["sick"], sys.modules[f"{kinds.__name__}.sick"], kinds.sick


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupedConstraint(Constraint):
    """A type with a field that cannot be hashed as it is, and with fields that are named like those of a count."""

    groups: tuple
    each_place: bool = True
    breach_by_spot = breach_at = add_rows = do_nothing


class PersonalConstraint(GroupedConstraint):
    by_person = True


def constraint_on(constraint_type, people, group=(0, 1)):
    return constraint_type(rule=RULE, wish=False, people=np.array(people, np.int32), groups=(np.array(group),))


def people_after_merging(*constraints):
    return [constraint.people.tolist() for constraint in merge_alike(constraints)]


def test_a_type_that_gives_no_hints_is_never_merged_or_dropped():
    assert people_after_merging(*(constraint_on(GroupedConstraint, [person]) for person in (0, 1))) == [[0], [1]]
    assert not constraint_on(GroupedConstraint, []).is_vacuous


def test_constraints_by_person_are_merged_only_if_they_are_alike_and_share_nobody():
    first = constraint_on(PersonalConstraint, [2, 0])
    assert people_after_merging(first, constraint_on(PersonalConstraint, [1])) == [[0, 1, 2]]
    assert people_after_merging(first, constraint_on(PersonalConstraint, [0])) == [[0, 2], [0]]
    assert people_after_merging(first, constraint_on(PersonalConstraint, [1], group=[0])) == [[0, 2], [1]]


def test_proofs_do_not_take_a_subclass_of_a_count_for_a_count():
    other_count = type("OtherCount", (CountConstraint,), CONSTRAINT_PARTS)
    scope = dict.fromkeys(("people", "places", "periods"), np.zeros(1, np.int32))
    plain = CountConstraint(rule=RULE, wish=False, low=1, **scope)
    assert hard_counts([plain, other_count(rule=RULE, wish=False, low=1, **scope)]) == [plain]
