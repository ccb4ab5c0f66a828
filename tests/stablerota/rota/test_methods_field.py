"""A rota records the names of the planner's methods that ran."""

import json
from dataclasses import replace

from stablerota.families import cyclic
from stablerota.rota import Rota, rota_from_chain
from stablerota.rota.adjusting import adjusted
from stablerota.rota.model.placement import Placement

INSTANCE = cyclic(2)
OF_A_CHAIN = rota_from_chain(INSTANCE, [{"m1": "w1", "m2": "w2"}], 1)
PLANNED = replace(OF_A_CHAIN, methods=("second", "first"))


def test_methods_are_written_as_a_list_and_read_back_in_order():
    assert PLANNED.to_json()["methods"] == ["second", "first"]
    stored = json.loads(json.dumps(PLANNED.to_json()))
    assert Rota.from_json(INSTANCE, stored).methods == ("second", "first")


def test_a_rota_stored_by_an_earlier_release_has_no_methods():
    stored = PLANNED.to_json()
    del stored["methods"]
    assert Rota.from_json(INSTANCE, stored).methods == ()


def test_a_rota_of_a_chain_or_changed_by_hand_has_no_methods():
    assert OF_A_CHAIN.methods == ()
    assert adjusted(PLANNED, [Placement(1, "m1", None)]).methods == ()
