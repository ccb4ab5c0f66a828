"""The pictures of a job's pages, as files."""

from typing import Literal

from apiflask import APIBlueprint, FileSchema
from flask import Response
from pydantic import Field

from models.chains.score_runs import Score
from models.errors import ConflictError, NotFoundError
from models.tables.jobs import Job
from stablerota.base.arrays import Int32s
from stablerota.base.limits import MAX_CHAINS
from stablerota.matchings.chain import Chain
from webui import pictures
from webui.access import job_or_404
from webui.chains.browsing import chain_or_404
from webui.chains.context import spread_of
from webui.downloads import file_response
from webui.schemas import Query
from webui.service import service

blueprint = APIBlueprint("api_pictures", __name__, tag="Chains")


class PictureQuery(Query):
    of: Literal["matching", "left-ranks", "right-ranks", "lattice", "rotations", "spread"] = "matching"
    chain: int = Field(
        default=1,
        ge=1,
        le=MAX_CHAINS,
        description="The answer of a solve is its chain 1. A spread marks it if it is given.",
    )
    matching: int = Field(default=1, ge=1, le=MAX_CHAINS, description="Which of the chain's matchings to draw.")
    score: Score = Field(default="total", description="Which score's spread to draw.")

    @property
    def marks_chain(self) -> bool:
        return "chain" in self.model_fields_set


@blueprint.get("/jobs/<int:job_id>/picture.svg")
@blueprint.input(PictureQuery, location="query")
@blueprint.output(FileSchema, content_type="image/svg+xml")
def picture(job_id: int, query_data: PictureQuery) -> Response:
    """One picture as SVG. If it would be too large to read, or empty, a 409 says so."""
    job = job_or_404(job_id)
    drawn = _draw(job, query_data)
    if drawn.svg is None:
        raise ConflictError(drawn.html.striptags())
    return file_response(pictures.svg_file(drawn.svg), _file_title(job, query_data), "svg")


def _file_title(job: Job, asked: PictureQuery) -> str:
    title = f"{job.instance.name} job {job.id}"
    if job.stored and (asked.of != "spread" or asked.marks_chain):
        title += f" chain {asked.chain}"
    if asked.of == "matching":
        return f"{title} matching {asked.matching}"
    if asked.of == "spread":
        return f"{title} spread of {asked.score} rank"
    return f"{title} {asked.of}"


def _draw(job: Job, asked: PictureQuery) -> pictures.Picture:
    instance = service().instance(job.instance_id)
    places = _places(job, asked.chain)
    match asked.of:
        case "matching":
            if asked.matching > len(places):
                raise NotFoundError(f"There is no matching {asked.matching:,}: the chain has {len(places):,}.")
            return pictures.matching_picture(instance, places[asked.matching - 1], f"Matching {asked.matching}")
        case "left-ranks" | "right-ranks":
            left_picture, right_picture = pictures.rank_pictures(instance, places)
            return left_picture if asked.of == "left-ranks" else right_picture
        case "lattice":
            return pictures.lattice_picture(instance, job.options["seed"], places)
        case "rotations":
            return pictures.poset_picture(instance, job.options["seed"], places)
        case "spread":
            marked = getattr(Chain.of(instance, places), f"{asked.score}_rank") if asked.marks_chain else None
            return spread_of(job, asked.score, marked)


def _places(job: Job, number: int) -> Int32s:
    """Return the places of one of the job's chains. The answer of a solve counts as its chain 1."""
    if job.kind == "solve" and job.result and job.result["matchings"] and number == 1:
        return Chain.of(service().instance(job.instance_id), job.result["matchings"]).places
    return chain_or_404(job, number)
