"""The figures of a stored plan, such as its repeats and first choices.

If an earlier release stored figures that are now counted differently, they are worked out again.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from models.rotas.store import load_plan
from models.tables.jobs import Job
from models.tables.rotas import Plan
from stablerota.rota import Rota, figures
from stablerota.rota.model.outdated import is_outdated, notes_in
from stablerota.rota.model.rota import rota_type
from stablerota.rota.reports.promises import Promise
from webui.rotas.drafts import rebuilt
from webui.rotas.limits import can_judge
from webui.rotas.routing import blueprint
from webui.service import Service, service

# The parts of a result that grow with the rota, and that no summary needs.
_BULKY = ("matchings", "teams", "kept", "changes", "fixed", "broken_wishes")
# Summaries that stay in memory. Each is small, but making one loads the whole plan.
_CACHED_SUMMARIES = 64


@dataclass(frozen=True)
class PlanSummary:
    figures: Mapping[str, str]  # Each figure as text, under its heading.
    measures: Mapping[str, Any]  # The figures as numbers, under the keys of the result.
    promise: Promise  # Whether the plan keeps its mode's promise, such as having no repeats.
    notes: Sequence[str]
    is_corrected: bool  # Whether a figure differs from the one that was stored.


class FirstChoices(NamedTuple):
    placements: int  # The placements that are a first choice.
    among: int  # The placements of those who answered.
    no_answer: int  # The placements of those who did not.


def read_summary(app_service: Service, plan_id: int) -> PlanSummary:
    with app_service.database.read() as session:
        plan = load_plan(session, plan_id)
    result = plan.result
    written_figures = plan.figures
    if is_outdated(result) and can_judge(app_service.instance(plan.instance_id), plan.periods):
        rota = rebuilt(plan)
        result = result | rota.measures()
        written_figures = figures(rota)
    measures = {name: value for name, value in result.items() if name not in _BULKY}
    is_corrected = any(written_figures.get(name, text) != text for name, text in plan.figures.items())
    return PlanSummary(
        figures=written_figures,
        measures=measures,
        promise=Promise.from_json(result),
        notes=notes_in(plan.result),
        is_corrected=is_corrected,
    )


# Plans never change, and their ids are never reused.
_cached_summary = lru_cache(maxsize=_CACHED_SUMMARIES)(read_summary)


@blueprint.app_template_global()
def plan_summary(plan: Plan) -> PlanSummary:
    return _cached_summary(service(), plan.id)


@blueprint.app_template_global()
def first_choices_in(job: Job, result: Mapping[str, Any]) -> FirstChoices:
    """Count the first choices in the result of an audit, or in one rota that the job planned."""
    instance = service().instance(job.instance_id)
    checked = job.options.get("check")
    # "blocking_pairs" has an entry for each period.
    if is_outdated(result) and can_judge(instance, len(result["blocking_pairs"])):
        if checked:
            lists = instance.with_last_choices() if job.options.get("last_choice") else instance
            places = np.array([instance.index_matching(matching) for matching in checked], np.int32)
            rota_class = rota_type(instance)
            rota = rota_class(lists, places)
        else:
            rota = Rota.from_json(instance, result)
        return FirstChoices(rota.first_choices, rota.filled - rota.no_answer, rota.no_answer)
    no_answer = result.get("no_answer", 0)
    return FirstChoices(result["first_choices"], result["filled"] - no_answer, no_answer)


@blueprint.app_template_global()
def gave_no_answer(rota: Rota, person: str, period: int) -> bool:
    """Whether a person gave no answer, going by their present list for a period. Periods are counted from 1."""
    people = rota.instance.in_period(period).left
    return bool(people.gave_no_answer[people.numbers[person]])
