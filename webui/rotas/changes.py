"""The page of all that a plan changes: against what people were last told, or else against the first plan."""

from collections.abc import Iterator, Mapping
from itertools import zip_longest
from typing import NamedTuple

from flask import render_template, request
from pydantic import Field

from models.lineage import renames_between
from models.rotas import store as rotas
from models.tables.rotas import Plan, Publication, StoredRota
from stablerota.matchings.teams import partners_in
from stablerota.preferences.instance import NamedMatching
from stablerota.publishing import periods_of
from stablerota.rota import Change
from stablerota.rota.named import respelled
from webui.access import rota_readers
from webui.display import here
from webui.rotas.drafts import published_timetable, rebuilt, rota_or_404
from webui.rotas.grid.table import ROWS_A_PAGE
from webui.rotas.pages import blueprint
from webui.schemas import Query, parse
from webui.service import database


class _Asked(Query):
    plan: int | None = None
    # Compare with the plan that this one was made from.
    last_step: bool = False
    page: int = Field(default=1, ge=1)


class _Baseline(NamedTuple):
    """What a plan is compared with: a published version, a plan, or a version and its plan."""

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
    rota, asked = rota_or_404(rota_id), parse(_Asked, request.args)
    plan = rotas.draft_of(rota) if asked.plan is None else rotas.plan_of(rota, asked.plan)
    made, baseline = rebuilt(plan), _baseline_of(rota, plan)
    has_last_step = bool(plan.from_period or plan.adjustment)
    # The plan before may have been deleted, but a plan remembers what its own step changed.
    is_last_step = has_last_step and (asked.last_step or baseline.plan is plan)
    if is_last_step:
        found, steps = list(made.changes), [plan]
    else:
        found = list(_changes_since(baseline, plan))
        steps = rota.steps_to(plan, without=baseline.plan) if baseline.plan else []
    is_one_step = baseline.plan is not None and baseline.plan.id in (plan.id, plan.based_on)
    end = asked.page * ROWS_A_PAGE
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
        periods=periods_of(rotas.schedule_of(rota), max((change.period for change in found), default=0)),
        moved=len({change.person for change in found}),
        total=len(found),
        shown=found[end - ROWS_A_PAGE : end],
        previous=here(page=asked.page - 1) if asked.page > 1 else None,
        next=here(page=asked.page + 1) if end < len(found) else None,
    )


def _baseline_of(rota: StoredRota, plan: Plan) -> _Baseline:
    """The latest version that is not this plan. Without one, the plan from scratch that this one goes back to."""
    if told := next((version for version in reversed(rota.publications) if version.plan_id != plan.id), None):
        return _Baseline(next((each for each in rota.plans if each.id == told.plan_id), None), told)
    line = rota.line_of(plan)
    return _Baseline(next((each for each in line if not each.from_period and not each.adjustment), line[-1]))


def _matchings_of(baseline: _Baseline, instance_id: int) -> list[NamedMatching]:
    """In the names of this instance, so that a rename is no change."""
    if told := baseline.publication:
        matchings, planned_with = published_timetable(told).matchings, told.instance_id or instance_id
    else:
        assert baseline.plan
        matchings, planned_with = rebuilt(baseline.plan).matchings, baseline.plan.instance_id
    with database().read() as session:
        return list(map(renames_between(session, planned_with, instance_id).matching, matchings))


def _changes_since(baseline: _Baseline, plan: Plan) -> Iterator[Change]:
    made = rebuilt(plan)
    earlier = respelled(made.instance, _matchings_of(baseline, plan.instance_id))
    periods = zip_longest(earlier, respelled(made.instance, made.matchings), fillvalue=NamedMatching())
    for number, matchings in enumerate(periods, 1):
        before, after = matchings if made.instance.two_sided else map(_with_all_partners, matchings)
        for person in {**after, **before}:
            if before.get(person) != after.get(person):
                yield Change(number, person, before.get(person), after.get(person))


def _with_all_partners(matching: Mapping[str, str | None]) -> NamedMatching:
    """In a team of three, a matching names only one of each person's partners."""
    return {person: " and ".join(partners) or None for person, partners in partners_in(matching).items()}
