"""The placements of the earlier rotas that a plan counts as history."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import compress, islice

from sqlalchemy.orm import Session

from models.errors import NotFoundError
from models.instances.lineage import renames_between
from models.instances.store import load_instance
from models.rotas.inputs import rules_of
from models.rotas.store import draft_of, get_rota, list_rotas, load_plan, load_timetable
from models.tables.rotas import Plan, StoredRota
from stablerota.errors import InputError
from stablerota.preferences.instance import NamedMatching
from stablerota.rota import Rota

HISTORY_GONE = "An earlier rota that counted as history has been deleted or is not open to you, and no longer counts."

# The matchings of each earlier rota, by its id.
History = dict[int, list[NamedMatching]]


def history_for(
    session: Session, rota_ids: Iterable[int], instance_id: int, base: Plan | None, closed: Collection[int]
) -> History:
    """Return the matchings of earlier rotas, in the names of this instance.

    `base` is the loaded plan that is being planned again, if there is one. A rota that `base` counted and that has
    since gone is left out. `closed` holds the ids of the rotas that the planners may no longer open. Those are not read
    again, and count as they did in `base`.
    """
    counted_before = set(base.inputs.get("history", ())) if base else set()
    still_stored = list_rotas(session, StoredRota.id.in_(counted_before), limit=len(counted_before))
    gone = counted_before - {rota.id for rota in still_stored if rota.draft or rota.latest}
    history_before = dict(_counted_by(session, base, instance_id)) if base and closed else {}
    history = {}
    for rota_id in sorted(set(rota_ids) - gone):
        if rota_id not in closed:
            history[rota_id] = _current_matchings(session, rota_id, instance_id)
        elif rota_id in history_before:
            history[rota_id] = history_before[rota_id]
    return history


def _counted_by(session: Session, plan: Plan, instance_id: int) -> Iterator[tuple[int, list[NamedMatching]]]:
    """Yield the id of each rota that a plan counted as history, with the matchings that came from it."""
    rota_ids = sorted(set(plan.inputs["history"]))
    matchings = plan.inputs["counted"]
    # A plan of release 0.2.0 does not say how many matchings came from each rota, so they can be attributed only if
    # it counted a single rota.
    default_lengths = [len(matchings)] if len(rota_ids) == 1 else []
    lengths = plan.inputs.get("counted_periods", default_lengths)
    renames = renames_between(session, plan.instance_id, instance_id)
    renamed = map(renames.matching, matchings)
    for rota_id, length in zip(rota_ids, lengths, strict=False):
        yield rota_id, list(islice(renamed, length))


def _current_matchings(session: Session, rota_id: int, instance_id: int) -> list[NamedMatching]:
    """Return a rota's matchings in the names of this instance.

    The latest published version is preferred to the draft, because what people were told is what happened.
    """
    try:
        rota = get_rota(session, rota_id)
    except NotFoundError:
        raise InputError(f"There is no rota {rota_id} to count as history. It may have been deleted.") from None
    published = rota.latest
    if published and published.plan_id is None:
        # Its plan has been deleted. Those who waited for a place cannot be told from those who were away, so only
        # those who had a place are counted.
        matchings = [_placed_only(matching) for matching in load_timetable(session, published).matchings]
        planned_with = published.instance_id or instance_id
    else:
        plan_id = published.plan_id if published and published.plan_id else draft_of(rota).id
        plan = load_plan(session, plan_id)
        matchings = _without_absentees(session, plan)
        planned_with = plan.instance_id
    renames = renames_between(session, planned_with, instance_id)
    return [renames.matching(matching) for matching in matchings]


def _placed_only(matching: Mapping[str, str | None]) -> NamedMatching:
    return {person: place for person, place in matching.items() if place}


def _without_absentees(session: Session, plan: Plan) -> list[NamedMatching]:
    """Return a plan's matchings without those who were away. In a history, having no place means waiting for one."""
    matchings: list[NamedMatching] = plan.result["matchings"]
    if not any(None in matching.values() for matching in matchings):
        return matchings
    rota = Rota.from_json(load_instance(session, plan.instance_id), plan.result, rules_of(plan.inputs))
    waiting = [set(compress(rota.instance.left.names, row)) for row in rota.judged.sits_out]
    return [
        {person: place for person, place in matching.items() if place or person in waited}
        for matching, waited in zip(matchings, waiting, strict=True)
    ]
