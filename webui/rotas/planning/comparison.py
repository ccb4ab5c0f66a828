"""The plans that one run made, side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from models.tables.rotas import Plan, StoredRota
from stablerota.rota.reports.comparison import worth_showing
from stablerota.rota.reports.recommendation import beaten, not_offered, recommend
from stablerota.rota.wording import LONGER_SEARCH
from webui.rotas.drafts import rebuilt
from webui.rotas.figures import PlanSummary, read_summary
from webui.rotas.limits import can_judge
from webui.rotas.routing import blueprint
from webui.service import service


@dataclass(frozen=True)
class Compared:
    """What the page of plans shows of one run."""

    plans: Sequence[Plan]  # The plans that are shown.
    beaten: Mapping[Plan, Plan]  # The plans that are left out, each with one that is as good on every figure.
    not_offered: Sequence[Plan]  # The plans that are left out because they break their mode's promise.
    summaries: Mapping[Plan, PlanSummary]
    reasons: Mapping[Plan, str]  # The recommended plan, with the reason for it.
    measures: Sequence[str]  # The headings of the figures to show.
    places_rank: bool  # Whether the places rank the people.

    def notes(self, plan: Plan) -> list[str]:
        """Return a plan's notes without the offer of a longer search, which the page makes once for all plans."""
        return [note for note in self.summaries[plan].notes if note != LONGER_SEARCH]

    @property
    def longer_search(self) -> str | None:
        return LONGER_SEARCH if any(LONGER_SEARCH in self.summaries[plan].notes for plan in self.plans) else None


@blueprint.app_template_global()
def compared(rota: StoredRota, plans: Sequence[Plan]) -> Compared:
    """Decide which of one run's plans to show, and which to recommend."""
    places_rank = bool(plans) and service().instance(plans[0].instance_id).places_rank
    summaries = {plan: read_summary(service(), plan.id) for plan in plans}
    broken = not_offered({plan: summary.promise for plan, summary in summaries.items()})
    reasons = _reasons(summaries, broken)
    losers = beaten({plan: summary.measures for plan, summary in summaries.items()}, places_rank, broken)
    # The draft is always shown. So is the recommended plan, which may be a beaten one if release 0.1.0 chose it.
    may_be_left_out = [plan for plan in plans if plan not in reasons and plan.id != rota.draft_id]
    left_out = [plan for plan in broken if plan in may_be_left_out]
    losers = {plan: winner for plan, winner in losers.items() if plan in may_be_left_out and plan not in left_out}
    return Compared(
        plans=[plan for plan in plans if plan not in losers and plan not in left_out],
        beaten=losers,
        not_offered=left_out,
        summaries=summaries,
        reasons=reasons,
        measures=worth_showing(summaries[plans[0]].figures if plans else (), places_rank),
        places_rank=places_rank,
    )


def _reasons(summaries: Mapping[Plan, PlanSummary], broken: Sequence[Plan]) -> dict[Plan, str]:
    """Return the recommended plan with the reason for it.

    An earlier release may have recommended a plan by wrong figures, or one that is no longer offered. The choice is
    then made again, if the rota is small enough.
    """
    stored = {plan: plan.recommendation for plan in summaries if plan.recommendation}
    is_stale = any(summary.is_corrected for summary in summaries.values()) or any(plan in stored for plan in broken)
    if not stored or not is_stale:
        return stored
    if not all(can_judge(service().instance(plan.instance_id), plan.periods) for plan in stored):
        return stored
    plans = {rebuilt(plan): plan for plan in summaries}
    best, reason = recommend(list(plans))
    return {plans[best]: reason}
