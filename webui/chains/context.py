"""What the templates need to show one chain, or a list of them."""

from typing import Any, NamedTuple

import numpy as np
from flask import request

from models.chains.queries import Chains
from models.chains.score_runs import SCORES, Score, score_spread
from models.jobs.stars import starred_numbers
from models.tables.jobs import Job
from stablerota.base.arrays import NOBODY
from stablerota.errors import InputError
from stablerota.exports.parquet import has_parquet
from stablerota.matchings.chain import Chain
from stablerota.overlaps.result import shared_pairs
from stablerota.overlaps.wording import verdict
from webui import pictures
from webui.access import viewer
from webui.chains.browsing import ChainWindow, chain_or_404, chain_page, count_matches
from webui.chains.grid import GridView, first_choice_share, grid_by_person, grid_by_place, placed_without_answer
from webui.display import in_sentence
from webui.errors import problems_of
from webui.schemas import parse
from webui.service import database, service

# A list of chains names the people who differ from chain 1. That means decoding every chain on the page, so it is done
# only up to this many cells. A cell is one person in one matching.
_MOST_PREVIEWED_CELLS = 2_000_000
# With more matchings than this, a table of the pairs that each two of them share cannot be read.
_MOST_TABULATED = 30
# How long a page may count the chains that pass its filter. It then shows the count so far, and asks again.
_COUNT_SECONDS = 0.3


class ChainRow(NamedTuple):
    """One line of the list of chains."""

    number: int
    scores: dict[Score, int]
    movers: list[str] | None  # The people whose places differ from those in chain 1, if that was worked out.


def score_names(job: Job) -> dict[Score, str]:
    """Return the heading of each score that the job's chains have. A pool has no score for each side."""
    if not job.instance.two_sided:
        return {"total": "Total rank", "worst": "Worst rank"}
    return {
        "total": "Total rank",
        "left": f"Rank by {in_sentence(job.instance.left_label)}",
        "right": f"Rank by {in_sentence(job.instance.right_label)}",
        "worst": "Worst rank",
    }


def chain_context(job: Job, chain: Chain) -> dict[str, Any]:
    """Return the variables of chains/chain.html, which shows one chain as a grid or as pictures."""
    instance = chain.instance
    places = chain.places
    view = parse(GridView, request.args)
    context: dict[str, Any] = {
        "chain": chain,
        "view": view,
        "score_names": score_names(job),
        "placed": int((places[0] != NOBODY).sum()),
        "first_choice_share": first_choice_share(instance, places),
        "without_answer": placed_without_answer(instance, places),
    }
    if view.view == "places" and instance.two_sided:
        return context | {"grid": grid_by_place(instance, places, view)}
    if view.view != "pictures":
        return context | {"grid": grid_by_person(instance, places, view)}
    seed = job.options["seed"]
    columns = view.columns(len(chain))
    return context | {
        "drawings": [pictures.matching_picture(instance, places[index], f"Matching {index + 1}") for index in columns],
        "rank_pictures": pictures.rank_pictures(instance, places),
        "lattice": pictures.lattice_picture(instance, seed, places),
        "poset": pictures.poset_picture(instance, seed, places),
        "spread": spread_of(job, "total", chain.total_rank) if job.stored else None,
    }


def overlaps_context(job: Job, result: dict[str, Any]) -> dict[str, Any]:
    """Return the variables that show the result of a search for matchings with small overlaps."""
    context = {"verdict": verdict(result)}
    if not result["matchings"]:
        return context
    chain = Chain.of(service().instance(job.instance_id), result["matchings"])
    shared = shared_pairs(chain).tolist() if 1 < len(chain) <= _MOST_TABULATED else None
    return context | chain_context(job, chain) | {"shared": shared}


def list_context(job: Job) -> dict[str, Any]:
    """Return the variables of chains/list.html, which shows a page of the job's stored chains."""
    context = {
        "instance": service().instance(job.instance_id),
        "score_names": score_names(job),
        "parquet": has_parquet(),
    }
    try:
        window = parse(ChainWindow, request.args)
        page = chain_page(job, window)
    except InputError as error:
        return context | {"window": ChainWindow(), "problems": problems_of(error)}
    rows = _chain_rows(job, page.chains)
    earlier, later = _neighbouring_pages(window, rows, page.next)
    with database().read() as session:
        stars = set(starred_numbers(session, job.id, viewer().id))
    spread = None
    if "spread" in request.args:
        spread = spread_of(job, "total" if window.sort == "number" else window.sort)
    return context | {
        "window": window,
        "rows": rows,
        "earlier": earlier,
        "later": later,
        "stars": stars,
        "matches": count_matches(job, window, _COUNT_SECONDS),
        "spread": spread,
    }


def _neighbouring_pages(
    window: ChainWindow, rows: list[ChainRow], next_number: int | None
) -> tuple[int | None, int | None]:
    """Return the `before` of the page before this one, and the `after` of the page after it.

    `next_number` leads on in the direction in which the user is paging.
    """
    if window.before:
        last_number = rows[-1].number if rows else window.before
        return next_number, last_number
    if window.after:
        first_number = rows[0].number if rows else window.after
        return first_number, next_number
    return None, next_number


def _chain_rows(job: Job, chains: Chains) -> list[ChainRow]:
    instance = service().instance(job.instance_id)
    space = service().space(job.id)
    movers: list[list[str] | None] = [None] * len(chains)
    if 0 < len(chains) * space.length * len(instance.left) <= _MOST_PREVIEWED_CELLS:
        moved = (space.decode(chains.codes) != chain_or_404(job, 1)).any(axis=1)
        movers = [[instance.left.names[person] for person in np.flatnonzero(row)] for row in moved]
    columns = np.column_stack([chains.total_ranks, chains.ranks]).tolist()
    scores = [dict(zip(SCORES, row, strict=True)) for row in columns]
    return [ChainRow(*fields) for fields in zip(chains.numbers.tolist(), scores, movers, strict=True)]


def spread_of(job: Job, score: Score, marked: int | None = None) -> pictures.Picture:
    """Draw how a score is spread over the job's stored chains. `marked` is the score of one chain."""
    with database().read() as session:
        value_counts = score_spread(session, job.id, score)
    values, counts = np.array(value_counts).reshape(-1, 2).T
    names = score_names(job)
    if score not in names:
        return pictures.not_drawn("One pool has no sides, so only the total and the worst rank have a spread.")
    return pictures.spread_picture(values, counts, names[score], marked)
