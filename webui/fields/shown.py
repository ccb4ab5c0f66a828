"""A plan's or a job's stored JSON, without the fields that the viewer may not see."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from models.rotas.store import list_rotas, rota_ids_among
from models.tables.jobs import Job, JobState
from models.tables.rotas import Plan, StoredRota
from webui.access import may_change, may_see, viewer, visible
from webui.fields.audiences import JOB_OPTIONS, PLAN_INPUTS, PLAN_RESULT, Audience, Fields, result_fields
from webui.service import database, service


@dataclass(frozen=True)
class _Rights:
    """The rights of a viewer who may open a plan or a job, which decide the fields that they see."""

    reads_lists: bool
    reads_history: bool = False
    # Returns the people whom a sentence could name. It is called only if the viewer may not read the lists.
    load_people: Callable[[], Collection[str]] = lambda: ()

    def shown(self, document: Mapping[str, Any], fields: Fields) -> dict[str, Any]:
        """Copy a document without the fields that the viewer may not see."""
        if viewer().is_admin:
            return dict(document)
        return {
            name: self._open_part(value, fields[name])
            for name, value in document.items()
            if self._may_see(fields.get(name), value)
        }

    def open_sentences(self, sentences: Sequence[str]) -> list[str]:
        """Keep every sentence for those who may read the lists. For anyone else, keep those that name nobody."""
        people = () if self.reads_lists else self.load_people()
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

    def _open_part(self, value: Any, audience: Audience | Fields) -> Any:
        """Filter the inside of a field that the viewer may see: its sentences, or its own fields."""
        if isinstance(audience, Audience):
            is_sentences = audience is Audience.READERS_UNLESS_IT_NAMES_SOMEONE and isinstance(value, list)
            return self.open_sentences(value) if is_sentences else value
        if isinstance(value, list):
            return [self.shown(item, audience) for item in value]
        return None if value is None else self.shown(value, audience)


def plan_inputs(rota: StoredRota, plan: Plan) -> dict[str, Any]:
    """Return what the viewer may see of a plan's inputs. The plan must come from `load_plan`."""
    history = set(plan.inputs.get("history", ()))
    readable = visible(StoredRota)
    with database().read() as session:
        reads_history = rota_ids_among(session, history, readable) == history
    rights = _Rights(reads_lists=may_change(rota), reads_history=reads_history)
    return rights.shown(plan.inputs, PLAN_INPUTS)


def plan_result(rota: StoredRota, plan: Plan) -> dict[str, Any]:
    """Return what the viewer may see of a plan's result. The plan must come from `load_plan`."""
    return _rights_to_plan(rota, plan).shown(plan.result, PLAN_RESULT)


def plan_notes(notes: Sequence[str], rota: StoredRota, plan: Plan) -> list[str]:
    """Keep those of a plan's notes that the viewer may see."""
    return _rights_to_plan(rota, plan).open_sentences(notes)


def job_options(job: Job) -> dict[str, Any]:
    """Return what the viewer may see of a job's options."""
    return _Rights(reads_lists=False).shown(job.options, JOB_OPTIONS)


def job_result(job: Job) -> dict[str, Any] | None:
    """Return what the viewer may see of a job's result, or None if it has none."""
    if job.result is None:
        return None
    rights = _Rights(reads_lists=_reads_lists_behind(job), load_people=_people_loader(job.instance_id))
    return rights.shown(job.result, result_fields(job.kind, job.result))


def job_reason(job: Job) -> str | None:
    """Return why a job paused or failed, as far as the viewer may know it.

    The reason why no rota exists can quote the lists, as in "Ann cannot go to ICU". So it is shown only to those who
    may read the lists, and to whoever started the job, who could read them then.
    """
    is_about_lists = job.kind == "rota" and job.state == JobState.FAILED
    if is_about_lists and job.owner_id != viewer().id and not may_see(job.instance):
        return "It could not be planned. The reason is shown to those who can read its preferences."
    return job.reason


def _rights_to_plan(rota: StoredRota, plan: Plan) -> _Rights:
    return _Rights(reads_lists=may_change(rota), load_people=_people_loader(plan.instance_id))


def _reads_lists_behind(job: Job) -> bool:
    """Whether the viewer may read all the preferences that a job's result draws on.

    A re-plan also draws on the earlier preferences of its rota, which only the rota's planners may read.
    """
    if "rota" not in job.options:
        return may_see(job.instance)
    with database().read() as session:
        rotas = list_rotas(session, StoredRota.id == job.options["rota"])
    return may_see(job.instance) and any(map(may_change, rotas))


def _people_loader(instance_id: int) -> Callable[[], Collection[str]]:
    return lambda: service().instance(instance_id).left.names
