"""The page of all that a plan changes, against the last published version or else against the first plan."""

from collections.abc import Iterator, Mapping
from itertools import zip_longest
from typing import NamedTuple

from flask import render_template, request
from pydantic import Field

from models.instances.lineage import renames_between
from models.rotas import store as rotas
from models.tables.rotas import Plan, Publication, StoredRota
from stablerota.matchings.teams import partners_in
from stablerota.preferences.instance import NamedMatching
from stablerota.publishing import periods_of
from stablerota.rota import Change
from stablerota.rota.named import respelled
from webui.access import rota_readers
from webui.display import here
from webui.paging import items_on_page
from webui.rotas.drafts import published_timetable, rebuilt, rota_or_404
from webui.rotas.grid.table import ROWS_A_PAGE
from webui.rotas.routing import blueprint
from webui.schemas import Query, parse
from webui.service import database


class _ChangesQuery(Query):
    plan: int | None = None
    # Compare with the plan that this one was made from.
    last_step: bool = False
    page: int = Field(default=1, ge=1)


class _Baseline(NamedTuple):
    """What a plan is compared with: an earlier plan, or a published version with its plan if that still exists."""

    plan: Plan | None
    publication: Publication | None = None

    @property
    def name(self) -> str:
        if self.publication:
            return f"published version {self.publication.version}"
        assert self.plan
        return f"plan {self.plan.attempt}"


@blueprint.get("/rotas/<int:rota_id>/changes")
@rota_readers
def changes(rota_id: int) -> str:
    rota = rota_or_404(rota_id)
    asked = parse(_ChangesQuery, request.args)
    plan = rotas.draft_of(rota) if asked.plan is None else rotas.plan_of(rota, asked.plan)
    made = rebuilt(plan)
    baseline = _baseline_of(rota, plan)
    # A step is a re-plan or a change by hand. A plan from scratch has none.
    has_last_step = bool(plan.from_period or plan.adjustment)
    # The plan before may have been deleted, but a plan remembers what its own step changed.
    is_last_step = has_last_step and (asked.last_step or baseline.plan is plan)
    if is_last_step:
        moves = list(made.changes)
        steps = [plan]
    else:
        moves = list(_changes_since(baseline, plan))
        steps = rota.steps_to(plan, without=baseline.plan) if baseline.plan else []
    is_one_step = baseline.plan is not None and baseline.plan.id in (plan.id, plan.based_on)
    has_next_page = asked.page * ROWS_A_PAGE < len(moves)
    return render_template(
        "rotas/changes.html",
        rota=rota,
        plan=plan,
        made=made,
        against="the plan before this one" if is_last_step else baseline.name,
        is_first=baseline.plan is plan and not has_last_step,
        is_last_step=is_last_step,
        has_more_steps=has_last_step and not is_one_step,
        steps=steps,
        periods=periods_of(rotas.schedule_of_rota(rota), max((change.period for change in moves), default=0)),
        moved=len({change.person for change in moves}),
        total=len(moves),
        shown=items_on_page(moves, asked.page, ROWS_A_PAGE),
        previous=here(page=asked.page - 1) if asked.page > 1 else None,
        next=here(page=asked.page + 1) if has_next_page else None,
    )


def _baseline_of(rota: StoredRota, plan: Plan) -> _Baseline:
    """Choose the latest published version of another plan, or else the plan from scratch that this one comes from."""
    for publication in reversed(rota.publications):
        if publication.plan_id != plan.id:
            published_plan = next((other for other in rota.plans if other.id == publication.plan_id), None)
            return _Baseline(published_plan, publication)
    ancestors = rota.line_of(plan)
    for ancestor in ancestors:
        if not ancestor.from_period and not ancestor.adjustment:
            return _Baseline(ancestor)
    return _Baseline(ancestors[-1])


def _matchings_of(baseline: _Baseline, instance_id: int) -> list[NamedMatching]:
    """Return the baseline's matchings in the names of this instance, so that a rename does not count as a change."""
    if publication := baseline.publication:
        matchings = published_timetable(publication).matchings
        planned_with = publication.instance_id or instance_id
    else:
        assert baseline.plan
        matchings = rebuilt(baseline.plan).matchings
        planned_with = baseline.plan.instance_id
    with database().read() as session:
        renames = renames_between(session, planned_with, instance_id)
    return [renames.matching(matching) for matching in matchings]


def _changes_since(baseline: _Baseline, plan: Plan) -> Iterator[Change]:
    made = rebuilt(plan)
    earlier = respelled(made.instance, _matchings_of(baseline, plan.instance_id))
    now = respelled(made.instance, made.matchings)
    periods = zip_longest(earlier, now, fillvalue=NamedMatching())
    for number, (before, after) in enumerate(periods, 1):
        if not made.instance.two_sided:
            before = _with_all_partners(before)
            after = _with_all_partners(after)
        for person in {**after, **before}:
            if before.get(person) != after.get(person):
                yield Change(number, person, before.get(person), after.get(person))


def _with_all_partners(matching: Mapping[str, str | None]) -> NamedMatching:
    """Give each person all their partners as one text. In a team of three, a matching names only one of them."""
    return {person: " and ".join(partners) or None for person, partners in partners_in(matching).items()}
