"""Choosing among a job's stored chains: by order, by a pair that they hold, and by stars."""

from collections.abc import Callable, Iterator
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from models.chains.queries import Chains, Codes, Order, Page, chains_numbered, page_of_chains, stream_chains
from models.chains.score_runs import score_column
from models.chains.tallies import Matches
from models.errors import NotFoundError
from models.jobs.control import get_job
from models.stars import starred_numbers
from models.tables.jobs import Job
from stablerota.base.arrays import Bools, Int32s
from stablerota.base.limits import MAX_CHAINS
from stablerota.base.names import NameIndex
from stablerota.errors import InputError
from stablerota.preferences.side import Side
from webui.access import viewer
from webui.schemas import Query
from webui.service import database, service


class ChainFilter(Query):
    person: str | None = Field(default=None, description="With `place`: only chains that hold this pair.")
    place: str | None = None
    matching: int | None = Field(default=None, ge=1, le=MAX_CHAINS, description="Hold the pair in this matching.")
    starred: bool = Field(default=False, description="Only the chains that the caller has starred.")

    @model_validator(mode="after")
    def _whole_pair(self) -> Self:
        if (self.person is None) != (self.place is None) or (self.matching and self.person is None):
            raise ValueError("To filter by a pair, give both of its names")
        return self


class Selection(ChainFilter):
    sort: Literal["number", "total", "left", "right", "worst"] = Field(
        default="number", description="Lowest first. Equal ranks go by number."
    )
    descending: bool = Field(default=False, description="The same order from its other end.")


class Window(Selection):
    after: int = Field(default=0, ge=0, le=MAX_CHAINS, description="The number of the chain before the page.")
    before: int | None = Field(default=None, ge=1, le=MAX_CHAINS, description="Page backwards from this chain.")
    limit: int = Field(default=50, ge=1, le=1000)

    @model_validator(mode="after")
    def _one_direction(self) -> Self:
        if self.after and self.before:
            raise ValueError("Give `after` or `before`, not both")
        return self


def index_in(side: Side, name: str) -> int:
    """The member that a typed name means, whatever its case and spacing."""
    names = NameIndex(side.names, side.label)
    if (found := names.find(name)) is None:
        raise InputError(names.unknown(name))
    return found


def chain_or_404(job: Job, number: int) -> Int32s:
    """The places of a stored chain, a row for each matching."""
    with database().read() as session:
        found = chains_numbered(session, job.id, [number])
    if not len(found):
        stored = f"Its chains are numbered 1 to {job.stored:,}." if job.stored else "It has stored none."
        raise NotFoundError(f"Job {job.id} has no chain {number:,}. {stored}")
    places: Int32s = service().space(job.id).decode(found.codes)[0]
    return places


def chain_page(job: Job, window: Window) -> Page:
    if not job.stored:
        return Page(Chains.from_rows([]), None)
    keep = _pair_filter(job, window)
    if window.starred:
        return _slice(_starred(job, keep, window.sort, window.descending), window)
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
    """Every selected chain that is stored by now. Bad input is refused at once, and the batches need no request."""
    if not job.stored:
        return iter(())
    keep, store = _pair_filter(job, selection), database()
    if selection.starred:
        return iter([_starred(job, keep, selection.sort, selection.descending)])
    if selection.sort == "number" and not selection.descending:
        return (_kept(batch, keep) for batch in stream_chains(store, job.id, job.stored, size))

    def by_pages() -> Iterator[Chains]:
        after: int | None = 0
        while after is not None:
            with store.read() as session:
                page = page_of_chains(
                    session, job.id, selection.sort, after=after, limit=size, keep=keep, descending=selection.descending
                )
                # Break the download, so that a part cannot pass for the whole.
                if page.next is None and get_job(session, job.id) is None:
                    raise LookupError(f"Job {job.id} was deleted while its chains were being read.")
            yield page.chains[page.chains.numbers <= job.stored]
            after = page.next

    return by_pages()


def count_matches(job: Job, wanted: ChainFilter, seconds: float) -> Matches:
    """How many stored chains pass a filter, as far as the time allows. Another call goes on from there."""
    keep = _pair_filter(job, wanted) if job.stored else None
    if wanted.starred:
        return Matches(len(_starred(job, keep)), job.stored, job.stored)
    if keep is None:
        return Matches(job.stored, job.stored, job.stored)
    tally = service().tally(job.id, wanted.person, wanted.place, wanted.matching)
    return tally.advance(database(), job.stored, service().space(job.id).code_bytes, keep, seconds)


def _pair_filter(job: Job, selection: ChainFilter) -> Callable[[Codes], Bools] | None:
    if selection.person is None or selection.place is None:
        return None
    instance, space = service().instance(job.instance_id), service().space(job.id)
    person, place = index_in(instance.left, selection.person), index_in(instance.right, selection.place)
    if (selection.matching or 1) > space.length:
        raise InputError(f"There is no matching {selection.matching:,}: each chain has {space.length:,}.")
    matchings = [selection.matching - 1] if selection.matching else range(space.length)
    return lambda codes: np.logical_or.reduce([space.holds(codes, person, place, index) for index in matchings])


def _kept(chains: Chains, keep: Callable[[Codes], Bools] | None) -> Chains:
    return chains[keep(chains.codes)] if keep and len(chains) else chains


def _starred(
    job: Job, keep: Callable[[Codes], Bools] | None, order: Order = "number", descending: bool = False
) -> Chains:
    with database().read() as session:
        chains = _kept(chains_numbered(session, job.id, starred_numbers(session, job.id, viewer().id)), keep)
    keys = chains.numbers if order == "number" else score_column(chains.ranks, order)
    ranking = np.argsort(keys, kind="stable")[:: -1 if descending else 1]
    return Chains(chains.numbers[ranking], chains.ranks[ranking], chains.codes[ranking])


def _slice(chains: Chains, window: Window) -> Page:
    """A page of chains that are all in memory. If the chain that marks the place has lost its star, the first page."""
    numbers = chains.numbers.tolist()
    if window.before in numbers:
        end = numbers.index(window.before)
        start = max(end - window.limit, 0)
        return Page(chains[start:end], numbers[start] if start else None)
    start = numbers.index(window.after) + 1 if window.after in numbers else 0
    end = start + window.limit
    return Page(chains[start:end], numbers[end - 1] if end < len(numbers) else None)
