"""The refusals in preferences that a poll closed into, and in the versions that were edited from them.

Until now a poll's "Cannot" was stored only as a gap in a list. A poll leaves no other gaps, so each one is a refusal.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op

from stablerota.preferences.instance import Instance
from stablerota.preferences.renames import Renames

revision = "0011"
down_revision = "0010"

_POLL_NOTE = "Collected by a poll."
_instances = sa.table("instances", sa.column("id"), sa.column("notes", sa.JSON), sa.column("data", sa.LargeBinary))
_ancestors = sa.table(
    "instance_ancestors", sa.column("instance_id"), sa.column("ancestor_id"), sa.column("renames", sa.JSON)
)

Refusals = dict[str, list[str]]


def upgrade() -> None:
    connection = op.get_bind()
    refusals: dict[int, Refusals] = {}
    # A version has a higher id than its ancestors, so theirs are known when its turn comes.
    for row in connection.execute(sa.select(_instances.c.id, _instances.c.notes).order_by(_instances.c.id)).all():
        is_from_poll = _POLL_NOTE in row.notes
        inherited = {} if is_from_poll else _inherited(connection, row.id, refusals)
        if not is_from_poll and not inherited:
            continue
        this_row = _instances.c.id == row.id
        instance = Instance.from_bytes(connection.execute(sa.select(_instances.c.data).where(this_row)).scalar_one())
        gaps = _gaps(instance)
        refusals[row.id] = gaps if is_from_poll else _in_both(gaps, inherited)
        if refusals[row.id]:
            data = Instance.from_dict(instance.to_dict() | {"cannot": refusals[row.id]}).to_bytes()
            connection.execute(sa.update(_instances).where(this_row).values(data=data))


def _inherited(connection: sa.Connection, instance_id: int, refusals: dict[int, Refusals]) -> Refusals:
    """Those of the nearest ancestor that has not been deleted, under the names that this version has."""
    nearest: Any = connection.execute(
        sa.select(_ancestors.c.ancestor_id, _ancestors.c.renames)
        .where(_ancestors.c.instance_id == instance_id, _ancestors.c.ancestor_id.in_(sa.select(_instances.c.id)))
        .order_by(_ancestors.c.ancestor_id.desc())
    ).first()
    if nearest is None:
        return {}
    renames = Renames(**nearest.renames or {})
    theirs = refusals.get(nearest.ancestor_id, {})
    return {renames.person(person): list(map(renames.place, places)) for person, places in theirs.items()}


def _gaps(instance: Instance) -> Refusals:
    """What each person's list does not accept."""
    people, gaps = instance.left, {}
    for number, person in enumerate(people.names):
        accepted = set(people.choices[people.offsets[number] : people.offsets[number + 1]].tolist())
        if not instance.two_sided:
            accepted.add(number)
        if not people.accepts_all[number] and len(accepted) < len(instance.right):
            gaps[person] = [name for other, name in enumerate(instance.right.names) if other not in accepted]
    return gaps


def _in_both(gaps: Refusals, inherited: Refusals) -> Refusals:
    common = {person: set(places).intersection(inherited.get(person, ())) for person, places in gaps.items()}
    return {person: sorted(places) for person, places in common.items() if places}
