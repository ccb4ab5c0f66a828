"""The steps that lead from one plan of a rota to another, in words."""

from models.rotas.requests import names_of_periods
from models.rotas.store import schedule_of_rota
from models.tables.rotas import Plan, StoredRota
from stablerota.base.report import counted
from stablerota.rota.wording import period_name

# A warning names this many of the latest steps, and only counts the earlier ones.
_MOST_STEPS_NAMED = 3


def step_in_words(rota: StoredRota, plan: Plan) -> str:
    """Say what was done to make this plan, with no full stop."""
    if plan.adjustment:
        return f"{plan.adjustment}, by hand"
    if plan.from_period:
        names = names_of_periods(schedule_of_rota(rota), plan.from_period)
        return f"Re-planned from {period_name(plan.from_period, names)}"
    return "Planned again from scratch"


def dropped_work(rota: StoredRota, plan: Plan) -> str | None:
    """Warn of the work in the draft that would go if this plan became the draft. Return None if there is none."""
    steps = rota.steps_to(rota.draft, without=plan) if rota.draft else []
    if not steps:
        return None
    named = [step_in_words(rota, step) for step in steps[-_MOST_STEPS_NAMED:]]
    if earlier := len(steps) - len(named):
        named.append(f"and {counted(earlier, 'earlier step')}")
    return f"This plan lacks {counted(len(steps), 'change')} that the draft has had: {'; '.join(named)}."
