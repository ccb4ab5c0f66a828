"""The placements of the earlier rotas that a plan counts as history."""

from collections.abc import Collection, Iterable, Iterator
from itertools import compress, islice

from sqlalchemy.orm import Session

from models.errors import NotFoundError
from models.instances import load_instance
from models.lineage import renames_between
from models.rotas.inputs import rules_of
from models.rotas.store import draft_of, get_rota, list_rotas, load_plan, load_timetable
from models.tables.rotas import Plan, StoredRota
from stablerota.errors import InputError
from stablerota.preferences.instance import NamedMatching
from stablerota.rota import Rota

HISTORY_GONE = "An earlier rota that counted as history has been deleted or is not open to you, and no longer counts."

# By the id of each earlier rota.
History = dict[int, list[NamedMatching]]


def history_for(
    session: Session, rota_ids: Iterable[int], instance_id: int, base: Plan | None, closed: Collection[int]
) -> History:
    """In the names of this instance. `base` is the loaded plan that is planned again, if there is one.

    Of the rotas that it counted, one that has gone is left out. One that is `closed` to the planners is not read
    again, and counts as it did then.
    """
    counted = set(base.inputs.get("history", ())) if base else set()
    still_there = list_rotas(session, StoredRota.id.in_(counted), limit=len(counted))
    gone = counted - {rota.id for rota in still_there if rota.draft or rota.latest}
    as_before = dict(_counted_by(session, base, instance_id)) if base and closed else {}
    history = {}
    for rota_id in sorted(set(rota_ids) - gone):
        if rota_id not in closed:
            history[rota_id] = _as_it_is_now(session, rota_id, instance_id)
        elif rota_id in as_before:
            history[rota_id] = as_before[rota_id]
    return history


def _counted_by(session: Session, plan: Plan, instance_id: int) -> Iterator[tuple[int, list[NamedMatching]]]:
    """Each rota's part of what a plan counted. A plan of 0.2.0 does not say where several parts divide."""
    rota_ids, matchings = sorted(set(plan.inputs["history"])), plan.inputs["counted"]
    lengths = plan.inputs.get("counted_periods", [len(matchings)] if len(rota_ids) == 1 else [])
    renamed = map(renames_between(session, plan.instance_id, instance_id).matching, matchings)
    for rota_id, length in zip(rota_ids, lengths, strict=False):
        yield rota_id, list(islice(renamed, length))


def _as_it_is_now(session: Session, rota_id: int, instance_id: int) -> list[NamedMatching]:
    """What people were told is what happened, so the latest published version counts before the draft."""
    try:
        rota = get_rota(session, rota_id)
    except NotFoundError:
        raise InputError(f"There is no rota {rota_id} to count as history. It may have been deleted.") from None
    told = rota.latest
    if told and told.plan_id is None:
        # Without its plan, a version cannot tell those who waited from those who were away.
        whole = load_timetable(session, told).matchings
        matchings: list[NamedMatching] = [{who: place for who, place in each.items() if place} for each in whole]
        planned_with = told.instance_id or instance_id
    else:
        plan = load_plan(session, told.plan_id if told and told.plan_id else draft_of(rota).id)
        matchings, planned_with = _of_those_there(session, plan), plan.instance_id
    return list(map(renames_between(session, planned_with, instance_id).matching, matchings))


def _of_those_there(session: Session, plan: Plan) -> list[NamedMatching]:
    """A plan's matchings without those who were away, since in a history no place means having waited for one."""
    matchings: list[NamedMatching] = plan.result["matchings"]
    if not any(None in matching.values() for matching in matchings):
        return matchings
    rota = Rota.from_json(load_instance(session, plan.instance_id), plan.result, rules_of(plan.inputs))
    waiting = [set(compress(rota.instance.left.names, row)) for row in rota.judged.sits_out]
    return [
        {person: place for person, place in matching.items() if place or person in waited}
        for matching, waited in zip(matchings, waiting, strict=True)
    ]
