"""Choosing among a job's stored chains: sorting them, and filtering them by a pair or by the viewer's stars."""

from collections.abc import Callable, Iterator
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from models.chains.queries import Chains, Codes, Order, Page, chains_numbered, page_of_chains, stream_chains
from models.chains.score_runs import score_column
from models.chains.tallies import MatchCount
from models.db.database import Database
from models.errors import NotFoundError
from models.jobs.control import get_job
from models.jobs.stars import starred_numbers
from models.tables.jobs import Job
from stablerota.base.arrays import Bools, Int32s
from stablerota.base.limits import MAX_CHAINS
from stablerota.errors import InputError
from webui.access import viewer
from webui.names import member_number
from webui.schemas import Query
from webui.service import database, service

# A chain is stored as a compact code, which the job's `ChainSpace` decodes. A filter takes a batch of codes, and says
# of each whether its chain is kept.
_CodeFilter = Callable[[Codes], Bools]


class ChainFilter(Query):
    """Which of a job's chains to keep."""

    person: str | None = Field(default=None, description="With `place`: only chains that hold this pair.")
    place: str | None = None
    matching: int | None = Field(default=None, ge=1, le=MAX_CHAINS, description="Hold the pair in this matching.")
    starred: bool = Field(default=False, description="Only the chains that the caller has starred.")

    @model_validator(mode="after")
    def _require_whole_pair(self) -> Self:
        has_one_name = (self.person is None) != (self.place is None)
        if has_one_name or (self.matching and self.person is None):
            raise ValueError("To filter by a pair, give both of its names")
        return self


class Selection(ChainFilter):
    """Which chains to keep, and in what order."""

    sort: Literal["number", "total", "left", "right", "worst"] = Field(
        default="number", description="Lowest first. Equal ranks go by number."
    )
    descending: bool = Field(default=False, description="The same order from its other end.")


class ChainWindow(Selection):
    """One page of the selected chains."""

    after: int = Field(default=0, ge=0, le=MAX_CHAINS, description="The number of the chain before the page.")
    before: int | None = Field(default=None, ge=1, le=MAX_CHAINS, description="Page backwards from this chain.")
    limit: int = Field(default=50, ge=1, le=1000)

    @model_validator(mode="after")
    def _require_one_direction(self) -> Self:
        if self.after and self.before:
            raise ValueError("Give `after` or `before`, not both")
        return self


def chain_or_404(job: Job, number: int) -> Int32s:
    """Return the places of a stored chain, with a row for each matching."""
    with database().read() as session:
        chains = chains_numbered(session, job.id, [number])
    if not len(chains):
        stored = f"Its chains are numbered 1 to {job.stored:,}." if job.stored else "It has stored none."
        raise NotFoundError(f"Job {job.id} has no chain {number:,}. {stored}")
    places: Int32s = service().space(job.id).decode(chains.codes)[0]
    return places


def chain_page(job: Job, window: ChainWindow) -> Page:
    """Return the page of a job's chains that the window asks for."""
    if not job.stored:
        return Page(Chains.from_rows([]), None)
    keep = _pair_filter(job, window)
    if window.starred:
        return _page_in_memory(_starred_chains(job, keep, window.sort, window.descending), window)
    with database().read() as session:
        return page_of_chains(
            session,
            job.id,
            window.sort,
            after=window.after,
            before=window.before,
            limit=window.limit,
            keep=keep,
            descending=window.descending,
        )


def chain_batches(job: Job, selection: Selection, size: int) -> Iterator[Chains]:
    """Return every selected chain that is stored by now, in batches.

    This is not a generator, so bad input is refused at once. The batches can be read after the request has ended.
    """
    if not job.stored:
        return iter(())
    keep = _pair_filter(job, selection)
    if selection.starred:
        return iter([_starred_chains(job, keep, selection.sort, selection.descending)])
    if selection.sort == "number" and not selection.descending:
        batches = stream_chains(database(), job.id, job.stored, size)
        return (_filtered(batch, keep) for batch in batches)
    return _sorted_batches(database(), job, selection, size, keep)


def _sorted_batches(
    store: Database, job: Job, selection: Selection, size: int, keep: _CodeFilter | None
) -> Iterator[Chains]:
    """Yield the chains in the selection's order, with a transaction for each batch."""
    after: int | None = 0
    while after is not None:
        with store.read() as session:
            page = page_of_chains(
                session, job.id, selection.sort, after=after, limit=size, keep=keep, descending=selection.descending
            )
            # The error breaks off the download, so that a part cannot pass for the whole.
            if page.next is None and get_job(session, job.id) is None:
                raise LookupError(f"Job {job.id} was deleted while its chains were being read.")
        # Chains that have been stored since the download began are left out.
        yield page.chains[page.chains.numbers <= job.stored]
        after = page.next


def count_matches(job: Job, wanted: ChainFilter, seconds: float) -> MatchCount:
    """Count the stored chains that pass a filter, for `seconds` at most. Another call resumes the count."""
    keep = _pair_filter(job, wanted) if job.stored else None
    if wanted.starred:
        return MatchCount(matches=len(_starred_chains(job, keep)), checked=job.stored, stored=job.stored)
    if keep is None:
        return MatchCount(matches=job.stored, checked=job.stored, stored=job.stored)
    tally = service().tally(job.id, wanted.person, wanted.place, wanted.matching)
    return tally.advance(database(), job.stored, service().space(job.id).code_bytes, keep, seconds)


def _pair_filter(job: Job, selection: ChainFilter) -> _CodeFilter | None:
    """Return the test for the pair that the selection names, or None if it names no pair."""
    if selection.person is None or selection.place is None:
        return None
    instance = service().instance(job.instance_id)
    space = service().space(job.id)
    person = member_number(instance.left, selection.person)
    place = member_number(instance.right, selection.place)
    if (selection.matching or 1) > space.length:
        raise InputError(f"There is no matching {selection.matching:,}: each chain has {space.length:,}.")
    matchings = [selection.matching - 1] if selection.matching else range(space.length)
    return lambda codes: np.logical_or.reduce([space.holds(codes, person, place, index) for index in matchings])


def _filtered(chains: Chains, keep: _CodeFilter | None) -> Chains:
    return chains[keep(chains.codes)] if keep and len(chains) else chains


def _starred_chains(job: Job, keep: _CodeFilter | None, order: Order = "number", descending: bool = False) -> Chains:
    with database().read() as session:
        numbers = starred_numbers(session, job.id, viewer().id)
        chains = _filtered(chains_numbered(session, job.id, numbers), keep)
    keys = chains.numbers if order == "number" else score_column(chains.ranks, order)
    positions = np.argsort(keys, kind="stable")
    if descending:
        positions = positions[::-1]
    return Chains(chains.numbers[positions], chains.ranks[positions], chains.codes[positions])


def _page_in_memory(chains: Chains, window: ChainWindow) -> Page:
    """Cut a page out of the starred chains.

    If the chain that the window starts from has lost its star, this returns the first page.
    """
    numbers = chains.numbers.tolist()
    if window.before in numbers:
        end = numbers.index(window.before)
        start = max(end - window.limit, 0)
        return Page(chains[start:end], numbers[start] if start else None)
    start = numbers.index(window.after) + 1 if window.after in numbers else 0
    end = start + window.limit
    return Page(chains[start:end], numbers[end - 1] if end < len(numbers) else None)
