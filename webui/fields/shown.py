"""A plan's or a job's stored JSON, without the fields that the viewer may not see."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from models.rotas.store import list_rotas, rota_ids_among
from models.tables.jobs import Job, State
from models.tables.rotas import Plan, StoredRota
from webui.access import may_change, may_see, viewer, visible
from webui.fields.audiences import JOB_OPTIONS, PLAN_INPUTS, PLAN_RESULT, Audience, Fields, result_fields
from webui.service import database, service


@dataclass(frozen=True)
class _Rights:
    """What the viewer, who may open a plan or a job, may see of it."""

    reads_lists: bool
    reads_history: bool = False
    # Gives the people whom its sentences can name. It is called only if the viewer does not read the lists.
    people: Callable[[], Collection[str]] = lambda: ()

    def shown(self, document: Mapping[str, Any], fields: Fields) -> dict[str, Any]:
        if viewer().is_admin:
            return dict(document)
        open_fields = ((name, value) for name, value in document.items() if self._may_see(fields.get(name), value))
        return {name: self._part_of(value, fields[name]) for name, value in open_fields}

    def open_sentences(self, sentences: Sequence[str]) -> list[str]:
        """All of them for those who read the lists, and for anyone else those that name nobody."""
        people = () if self.reads_lists else self.people()
        return [sentence for sentence in sentences if not any(name in sentence for name in people)]

    def _may_see(self, audience: Audience | Fields | None, value: Any) -> bool:
        match audience:
            case None:
                return False
            case Audience.LIST_READERS:
                # A null tells nothing, and programs may expect the key.
                return self.reads_lists or value is None
            case Audience.HISTORY_READERS:
                return self.reads_history
            case Audience.READERS_UNLESS_IT_NAMES_SOMEONE if isinstance(value, str):
                return bool(self.open_sentences([value]))
            case _:
                return True

    def _part_of(self, value: Any, audience: Audience | Fields) -> Any:
        if isinstance(audience, Audience):
            is_sentences = audience is Audience.READERS_UNLESS_IT_NAMES_SOMEONE and isinstance(value, list)
            return self.open_sentences(value) if is_sentences else value
        if isinstance(value, list):
            return [self.shown(each, audience) for each in value]
        return None if value is None else self.shown(value, audience)


def plan_inputs(rota: StoredRota, plan: Plan) -> dict[str, Any]:
    """The plan must be loaded."""
    history = set(plan.inputs.get("history", ()))
    readable = visible(StoredRota)
    with database().read() as session:
        reads_history = rota_ids_among(session, history, readable) == history
    return _Rights(may_change(rota), reads_history).shown(plan.inputs, PLAN_INPUTS)


def plan_result(rota: StoredRota, plan: Plan) -> dict[str, Any]:
    """The plan must be loaded."""
    return _Rights(may_change(rota), people=_people_of(plan.instance_id)).shown(plan.result, PLAN_RESULT)


def plan_notes(notes: Sequence[str], rota: StoredRota, plan: Plan) -> list[str]:
    """Those of a plan's notes that a page may show."""
    return _Rights(may_change(rota), people=_people_of(plan.instance_id)).open_sentences(notes)


def job_options(job: Job) -> dict[str, Any]:
    return _Rights(reads_lists=False).shown(job.options, JOB_OPTIONS)


def job_result(job: Job) -> dict[str, Any] | None:
    if job.result is None:
        return None
    rights = _Rights(_reads_lists_behind(job), people=_people_of(job.instance_id))
    return rights.shown(job.result, result_fields(job.kind, job.result))


def job_reason(job: Job) -> str | None:
    """Why no rota exists can lie in the lists, as in "Ann cannot go to ICU". Whoever started the job had them."""
    is_about_lists = job.kind == "rota" and job.state == State.FAILED
    if is_about_lists and job.owner_id != viewer().id and not may_see(job.instance):
        return "It could not be planned. The reason is shown to those who can read its preferences."
    return job.reason


def _reads_lists_behind(job: Job) -> bool:
    """A re-plan also tells of the earlier preferences of its rota, which only the rota's planners may read."""
    if "rota" not in job.options:
        return may_see(job.instance)
    with database().read() as session:
        rotas = list_rotas(session, StoredRota.id == job.options["rota"])
    return may_see(job.instance) and any(map(may_change, rotas))


def _people_of(instance_id: int) -> Callable[[], Collection[str]]:
    return lambda: service().instance(instance_id).left.names
