"""Reading, exporting, comparing and starring stored chains."""

import json
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
from apiflask import APIBlueprint, FileSchema
from flask import Response
from pydantic import Field

from models.chains.score_runs import Score, score_spread
from models.errors import ConflictError
from models.jobs.stars import set_star, starred_numbers
from stablerota.base.limits import MAX_CHAINS
from stablerota.base.media_types import MEDIA_TYPES
from stablerota.chains.enumeration import codes_per_batch
from stablerota.exports.batches import Writer
from stablerota.exports.parquet import parquet_chains
from stablerota.exports.text import csv_chains, json_chains
from stablerota.matchings.chain import Chain
from webui.access import job_or_404, viewer
from webui.chains.browsing import (
    ChainFilter,
    ChainWindow,
    Selection,
    chain_batches,
    chain_or_404,
    chain_page,
    count_matches,
)
from webui.chains.grid import chain_as_csv
from webui.downloads import file_response
from webui.schemas import Query, Reply
from webui.service import database, service

blueprint = APIBlueprint("api_chains", __name__, tag="Chains")

# A page with up to this many cells is sent in one write, which is quicker. A larger page is streamed, since a
# thousand chains of a large instance are gigabytes.
_CELLS_IN_ONE_WRITE = 200_000
# How long one request may count matches. A longer time finishes more counts, but keeps a thread from other requests.
_COUNT_SECONDS = 5.0
_RANKS = Field(default=False, description="Add each chain's left, right and worst rank.")


class PageQuery(ChainWindow):
    ranks: bool = _RANKS


class LinesQuery(Selection):
    ranks: bool = _RANKS


class ChainReply(Reply):
    number: int
    matchings: list[dict[str, str | None]] = Field(description="From best for the left side to best for the right.")
    total_rank: int
    left_rank: int | None = None
    right_rank: int | None = None
    worst_rank: int | None = None


class ChainPage(Reply):
    chains: list[ChainReply]
    next: int | None = Field(description="The next `after`, or `before`. Null when no more are stored now.")


class MatchesReply(Reply):
    matches: int = Field(description="How many of chains 1 to `checked` match.")
    checked: int
    stored: int
    complete: bool = Field(description="Whether every chain that is stored now has been checked.")


class TwoChains(Query):
    first: int = Field(ge=1, le=MAX_CHAINS)
    second: int = Field(ge=1, le=MAX_CHAINS)


class Difference(Reply):
    matching: int
    person: str
    first: str
    second: str


class ChainComparisonReply(Reply):
    differences: list[Difference]


class SpreadQuery(Query):
    score: Score = "total"


class ScoreCount(Reply):
    score: int
    chains: int


class Spread(Reply):
    counts: list[ScoreCount] = Field(description="Each value of the score, lowest first.")


class Stars(Reply):
    numbers: list[int]


@blueprint.get("/jobs/<int:job_id>/chains")
@blueprint.input(PageQuery, location="query")
@blueprint.output(ChainPage)
def index(job_id: int, query_data: PageQuery) -> Response:
    """A page of stored chains.

    A filter looks at a bounded number of chains, so a short or empty page can still have a `next`.
    """
    job = job_or_404(job_id, brief=True)
    page = chain_page(job, query_data)
    objects: Iterable[bytes] = ()
    is_small = True
    if len(page.chains):
        instance = service().instance(job.instance_id)
        space = service().space(job.id)
        objects = json_chains(instance, space, [page.chains], query_data.ranks, ending=", ")
        is_small = len(page.chains) * space.length * len(instance.left) <= _CELLS_IN_ONE_WRITE

    parts = _page_as_json(objects, page.next)
    return Response(b"".join(parts) if is_small else parts, mimetype="application/json")


def _page_as_json(objects: Iterable[bytes], next_number: int | None) -> Iterator[bytes]:
    """Wrap the chains, each of which ends in a comma, in the JSON object of a page."""
    # Each part is held back until the next arrives, so that the last one can lose its comma.
    held_back = b'{"chains": ['
    for part in objects:
        yield held_back
        held_back = part
    yield held_back.removesuffix(b", ") + f'], "next": {json.dumps(next_number)}}}\n'.encode()


@blueprint.get("/jobs/<int:job_id>/chains/count")
@blueprint.input(ChainFilter, location="query")
@blueprint.output(MatchesReply)
def count(job_id: int, query_data: ChainFilter) -> dict[str, Any]:
    """How many stored chains match a filter.

    It looks for a few seconds at most. If the answer is not `complete`, ask again and it goes on from there.
    """
    matches = count_matches(job_or_404(job_id), query_data, _COUNT_SECONDS)
    return matches._asdict() | {"complete": matches.complete}


@blueprint.get("/jobs/<int:job_id>/chains.csv")
@blueprint.input(Selection, location="query")
@blueprint.output(FileSchema, content_type=MEDIA_TYPES["csv"])
def as_csv(job_id: int, query_data: Selection) -> Response:
    """Every stored chain, with a row for each matching and a column for each person."""
    return _export(job_id, query_data, csv_chains, "csv")


@blueprint.get("/jobs/<int:job_id>/chains.jsonl")
@blueprint.input(LinesQuery, location="query")
@blueprint.output(FileSchema, content_type=MEDIA_TYPES["jsonl"])
def as_lines(job_id: int, query_data: LinesQuery) -> Response:
    """Every stored chain, with a line of JSON for each."""
    return _export(job_id, query_data, partial(json_chains, ranks=query_data.ranks), "jsonl")


@blueprint.get("/jobs/<int:job_id>/chains.parquet")
@blueprint.input(Selection, location="query")
@blueprint.output(FileSchema, content_type=MEDIA_TYPES["parquet"])
def as_parquet(job_id: int, query_data: Selection) -> Response:
    """Every stored chain, with the columns of the CSV. If the server lacks pyarrow, a 422 says so."""
    return _export(job_id, query_data, parquet_chains, "parquet")


def _export(job_id: int, selection: Selection, writer: Writer, extension: str) -> Response:
    job = job_or_404(job_id)
    instance = service().instance(job.instance_id)
    space = service().space(job.id)
    parts = writer(instance, space, chain_batches(job, selection, codes_per_batch(space)))
    return file_response(parts, f"{job.instance.name} job {job.id}", extension)


@blueprint.get("/jobs/<int:job_id>/chains/<int:number>")
@blueprint.output(ChainReply)
def show(job_id: int, number: int) -> dict[str, Any]:
    """One stored chain, with all its ranks."""
    job = job_or_404(job_id)
    chain = Chain.of(service().instance(job.instance_id), chain_or_404(job, number))
    fields = {name: getattr(chain, name) for name in ChainReply.model_fields if name != "number"}
    return {"number": number, **fields}


@blueprint.get("/jobs/<int:job_id>/chains/<int:number>.csv")
@blueprint.output(FileSchema, content_type="text/csv")
def one_as_csv(job_id: int, number: int) -> Response:
    """One stored chain, with a row for each person and a column for each matching."""
    job = job_or_404(job_id)
    rows = chain_as_csv(service().instance(job.instance_id), chain_or_404(job, number))
    return file_response(rows, f"{job.instance.name} job {job.id} chain {number}", "csv")


@blueprint.get("/jobs/<int:job_id>/result.csv")
@blueprint.output(FileSchema, content_type="text/csv")
def result_as_csv(job_id: int) -> Response:
    """The chain that a solve found, with a row for each person and a column for each matching."""
    job = job_or_404(job_id)
    if job.kind != "solve" or job.result is None:
        raise ConflictError(f"Job {job.id} is not a solve that is done.")
    if not job.result["matchings"]:
        raise ConflictError(f"Job {job.id} found no matchings.")
    instance = service().instance(job.instance_id)
    rows = chain_as_csv(instance, Chain.of(instance, job.result["matchings"]).places)
    return file_response(rows, f"{job.instance.name} job {job.id}", "csv")


@blueprint.get("/jobs/<int:job_id>/comparison")
@blueprint.input(TwoChains, location="query")
@blueprint.output(ChainComparisonReply)
def compare(job_id: int, query_data: TwoChains) -> dict[str, Any]:
    """Where two stored chains differ."""
    job = job_or_404(job_id)
    first = chain_or_404(job, query_data.first)
    second = chain_or_404(job, query_data.second)
    instance = service().instance(job.instance_id)
    people = instance.left.names
    places = instance.right.names
    differences = [
        Difference(
            matching=index + 1,
            person=people[person],
            first=places[first[index, person]],
            second=places[second[index, person]],
        )
        for index, person in np.argwhere(first != second).tolist()
    ]
    return {"differences": differences}


@blueprint.get("/jobs/<int:job_id>/spread")
@blueprint.input(SpreadQuery, location="query")
@blueprint.output(Spread)
def spread(job_id: int, query_data: SpreadQuery) -> dict[str, Any]:
    """How a score is spread over the stored chains."""
    job_or_404(job_id)
    with database().read() as session:
        counts = score_spread(session, job_id, query_data.score)
    return {"counts": [ScoreCount(score=score, chains=chains) for score, chains in counts]}


@blueprint.get("/jobs/<int:job_id>/stars")
@blueprint.output(Stars)
def stars(job_id: int) -> dict[str, Any]:
    """The numbers of the chains that the caller has starred."""
    job_or_404(job_id)
    with database().read() as session:
        return {"numbers": starred_numbers(session, job_id, viewer().id)}


@blueprint.put("/jobs/<int:job_id>/stars/<int:number>")
@blueprint.output({}, 204)
def star(job_id: int, number: int) -> str:
    """Star a chain."""
    return _set_star(job_id, number, starred=True)


@blueprint.delete("/jobs/<int:job_id>/stars/<int:number>")
@blueprint.output({}, 204)
def unstar(job_id: int, number: int) -> str:
    """Take a chain's star away."""
    return _set_star(job_id, number, starred=False)


def _set_star(job_id: int, number: int, starred: bool) -> str:
    job_or_404(job_id)
    with database().write() as session:
        set_star(session, job_id, viewer().id, number, starred)
    return ""
