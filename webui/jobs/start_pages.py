"""The forms that start a solve, a count or an enumeration."""

import json
import secrets
from typing import Any, Literal

from flask import Blueprint, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from pydantic import Field

from stablerota.base.limits import MAX_CHAINS
from stablerota.chains.conditions import Condition
from stablerota.errors import InputError, StablerotaError
from stablerota.formats import Source, read_costs
from stablerota.jobs.chains import CHAIN_JOBS
from stablerota.preferences.instance import Instance
from webui.access import instance_or_404, job_or_404, viewer
from webui.errors import problems_of, status_of
from webui.mappings.uploads import TableUpload
from webui.names import known_name
from webui.schemas import Query, parse
from webui.service import database, service
from worker.submit import submit

blueprint = Blueprint("start", __name__)

_CONDITION_FIELDS = ("person", "kind", "place", "matching")


class _EarlierJob(Query):
    like: int | None = None


class _ConditionFields(Query):
    person: str
    kind: Literal["use", "avoid"]
    place: str
    matching: int | None = Field(default=None, ge=1, le=MAX_CHAINS)


@blueprint.route("/instances/<int:instance_id>/<any(solve, count, enumerate):kind>", methods=["GET", "POST"])
def form(instance_id: int, kind: str) -> ResponseReturnValue:
    row = instance_or_404(instance_id)
    instance = service().instance(instance_id)
    earlier = _earlier_options()
    conditions = _typed_conditions() if request.method == "POST" else earlier.get("conditions", [])
    earlier_costs = json.dumps(earlier["costs"]) if "costs" in earlier else ""
    costs = request.form.get("kept_costs", earlier_costs)
    problems = []
    status = 200
    if request.method == "POST":
        try:
            if upload := TableUpload("costs"):
                costs = _costs_text(upload, instance)
            options = _posted_options(kind, instance, conditions, costs)
            # "once" is a random value that the form was sent with. So a double click repeats the key and makes one
            # job, while going back and changing the form makes another.
            key = request.form.get("once") and json.dumps([request.form["once"], request.path, options])
            job = submit(database(), instance_id, kind, options, owner_id=viewer().id, idempotency_key=key)
            return redirect(url_for("jobs.show", job_id=job.id), 303)
        except StablerotaError as error:
            problems = problems_of(error)
            status = status_of(error)
    page = render_template(
        "jobs/start.html",
        row=row,
        instance=instance,
        kind=kind,
        earlier=earlier,
        conditions=conditions,
        costs=costs,
        problems=problems,
        once=secrets.token_hex(16),
        model=CHAIN_JOBS[kind],
    )
    return page, status


def _earlier_options() -> dict[str, Any]:
    """Return the options of the job named by ?like=JOB, if any.

    The form starts from them, so that the new job is about the same chains.
    """
    like = parse(_EarlierJob, request.args).like
    return {} if like is None else job_or_404(like).options


def _typed_conditions() -> list[dict[str, str]]:
    """Return the form's rows of conditions as they were typed, without the blank ones."""
    columns = (request.form.getlist(name) for name in _CONDITION_FIELDS)
    typed = (dict(zip(_CONDITION_FIELDS, values, strict=True)) for values in zip(*columns, strict=False))
    return [condition for condition in typed if condition["person"] or condition["place"]]


def _costs_text(upload: TableUpload, instance: Instance) -> str:
    """Read a table of costs into JSON.

    A browser cannot be handed a file back, so after an error the form carries this text in a hidden field.
    """
    costs = upload.take(read_costs, instance)
    return json.dumps([[*pair, cost] for pair, cost in costs.items()])


def _posted_options(kind: str, instance: Instance, conditions: list[dict[str, str]], costs: str) -> dict[str, Any]:
    """Return the form's fields as the options of a job of this kind."""
    # A field of another kind of job is passed on too, so that it is refused and not silently ignored.
    names = {option.name for model in CHAIN_JOBS.values() for option in model.shown_options()}
    options: dict[str, Any] = {name: request.form[name] for name in names if request.form.get(name)}
    options |= CHAIN_JOBS[kind].values_from_form(request.form)
    options["conditions"] = [_checked_condition(instance, number, typed) for number, typed in enumerate(conditions, 1)]
    # One group of radio buttons, "best", sets either of the options "side" and "best".
    if options.get("best") in ("left", "right"):
        options["side"] = options.pop("best")
    if options.get("best") == "cost":
        if not costs:
            raise InputError("The least cost needs a table of costs. Choose a file.")
        table = read_costs(Source("costs.json", costs.encode()), instance)
        options["costs"] = [[*pair, cost] for pair, cost in table.items()]
    elif request.files.get("costs"):
        raise InputError(
            "A table of costs counts only when you ask for the least cost. Choose that, or start without it."
        )
    return options


def _checked_condition(instance: Instance, number: int, typed: dict[str, str]) -> dict[str, Any]:
    try:
        asked = parse(_ConditionFields, typed)
        person = known_name(instance.left, asked.person)
        place = known_name(instance.right, asked.place)
        # Using a pair in one given matching is a condition of its own kind.
        kind: Literal["use", "avoid", "at"] = "at" if asked.kind == "use" and asked.matching else asked.kind
        return Condition(kind, person, place, asked.matching).to_dict()
    except InputError as error:
        raise InputError(f"Condition {number}: {error}") from None
