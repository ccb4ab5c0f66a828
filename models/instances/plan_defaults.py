"""The periods and absences that came with an instance, from which a new rota starts."""

from typing import Any

from sqlalchemy.orm import Session

from models.tables.polls import PlanDefaults
from stablerota.preferences.instance import Instance
from stablerota.preferences.renames import Renames


def get_defaults(session: Session, instance_id: int) -> PlanDefaults | None:
    return session.get(PlanDefaults, instance_id)


def inherit_defaults(session: Session, instance_id: int, parent_id: int, renames: Renames) -> None:
    """Copy the parent's defaults, if it has any, to a new version, and apply that version's renames to the absences."""
    inherited = get_defaults(session, parent_id)
    if inherited is None:
        return
    away = {renames.person(name): periods for name, periods in inherited.away.items()}
    session.add(
        PlanDefaults(instance_id=instance_id, periods=inherited.periods, schedule=inherited.schedule, away=away)
    )


def default_rules(defaults: PlanDefaults | None, instance: Instance, periods: int | None = None) -> dict[str, Any]:
    """Return the absences as rules in their JSON form.

    People who are no longer in the instance are left out, and so are absences after period number `periods`.
    """
    if defaults is None:
        return {"rules": []}
    rules = []
    for name, period in defaults.absences:
        is_in_rota = not periods or period <= periods
        if is_in_rota and name in instance.left.numbers:
            rules.append({"kind": "away", "person": name, "period": period})
    return {"rules": rules}
