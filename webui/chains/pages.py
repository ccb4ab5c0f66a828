"""One stored chain, and two compared."""

from typing import Annotated

from flask import Blueprint, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from pydantic import Field

from models.jobs.stars import set_star, starred_numbers
from stablerota.base.limits import MAX_CHAINS
from stablerota.errors import InputError
from stablerota.matchings.chain import Chain
from webui.access import job_or_404, viewer
from webui.chains.browsing import chain_or_404
from webui.chains.context import chain_context, score_names
from webui.chains.grid import GridView, grid_by_person
from webui.errors import flash_refusal
from webui.schemas import Query, parse
from webui.service import database, service

blueprint = Blueprint("chains", __name__)


class _PickedChains(Query):
    chain: list[Annotated[int, Field(ge=0, le=MAX_CHAINS)]]


@blueprint.get("/jobs/<int:job_id>/chains")
def jump(job_id: int) -> ResponseReturnValue:
    """Go to the chain whose number was typed."""
    job = job_or_404(job_id)
    numbers = _picked_numbers()
    if numbers and 0 < numbers[0] <= job.stored:
        return redirect(url_for(".show", job_id=job_id, number=numbers[0]))
    if numbers:
        flash_refusal(InputError(f"There is no chain {numbers[0]:,}. So far {job.stored:,} are stored."))
    return redirect(url_for("jobs.show", job_id=job_id))


@blueprint.get("/jobs/<int:job_id>/chains/<int:number>")
def show(job_id: int, number: int) -> str:
    job = job_or_404(job_id)
    chain = Chain.of(service().instance(job.instance_id), chain_or_404(job, number))
    with database().read() as session:
        starred = number in starred_numbers(session, job_id, viewer().id)
    return render_template("chains/show.html", job=job, number=number, starred=starred, **chain_context(job, chain))


@blueprint.get("/jobs/<int:job_id>/compare")
def compare(job_id: int) -> ResponseReturnValue:
    job = job_or_404(job_id)
    numbers = _picked_numbers()
    if len(numbers) != 2:
        flash_refusal(InputError("Tick exactly two chains to compare them."))
        return redirect(url_for("jobs.show", job_id=job_id))
    instance = service().instance(job.instance_id)
    view = parse(GridView, request.args)
    first, second = (Chain.of(instance, chain_or_404(job, number)) for number in numbers)
    differs = first.places != second.places
    return render_template(
        "chains/compare.html",
        job=job,
        numbers=numbers,
        chains=(first, second),
        view=view,
        score_names=score_names(job),
        grid=grid_by_person(instance, first.places, view, second.places),
        differences=int(differs.sum()),
        movers=int(differs.any(axis=0).sum()),
    )


@blueprint.post("/jobs/<int:job_id>/chains/<int:number>/star")
def star(job_id: int, number: int) -> ResponseReturnValue:
    job_or_404(job_id)
    with database().write() as session:
        set_star(session, job_id, viewer().id, number, request.form.get("starred") == "true")
    # The page's script sends this header, and changes the star itself.
    if request.headers.get("Prefer") == "return=minimal":
        return "", 204
    return redirect(url_for(".show", job_id=job_id, number=number), 303)


def _picked_numbers() -> list[int]:
    return parse(_PickedChains, {"chain": request.args.getlist("chain")}).chain
