"""The rota job: plan, re-plan, or make a rota of a chain."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from stablerota.base.limits import MAX_NAME_LENGTH
from stablerota.errors import InfeasibleError, InputError
from stablerota.jobs.options import JobOptions, OfferedAs
from stablerota.preferences.instance import Instance
from stablerota.preferences.renames import Renames
from stablerota.publishing import Schedule
from stablerota.rota import (
    MAX_EFFORT,
    MAX_PERIODS,
    MODES,
    Comparison,
    Mode,
    Rota,
    plan_all,
    plan_both,
    plan_rota,
    replan,
    rota_from_chain,
)
from stablerota.rota.named import NamedMatchings
from stablerota.rota.reports.notes import with_notes
from stablerota.rota.rules.conflict import RuleConflictError
from stablerota.rota.two_sided import TRIO_NEEDS_POOL

ModeChoice = Literal[Mode, "both", "all"]
# The choices that plan in several modes and compare the rotas, each with the function that does so.
_COMPARING = {"both": plan_both, "all": plan_all}
Dates = Annotated[
    list[Annotated[list[str], Field(min_length=2, max_length=2)]],
    Field(
        min_length=1, max_length=MAX_PERIODS, examples=[[["2027-09-06", "2027-12-17"], ["2028-01-05", "2028-03-31"]]]
    ),
]
PeriodNameList = Annotated[list[Annotated[str, Field(max_length=MAX_NAME_LENGTH)]], Field(max_length=MAX_PERIODS)]


class SearchOptions(JobOptions):
    """The options that are keywords of the planner. A stored plan keeps them, and hands them on to a re-plan."""

    seed: Annotated[int, OfferedAs("Lottery number")] = Field(
        default=0, ge=0, description="Settles ties. The same number gives the same rota."
    )
    effort: Annotated[float, OfferedAs("Effort")] = Field(
        default=1.0, ge=0, le=MAX_EFFORT, description="Higher takes longer, and may find a better rota."
    )
    last_choice: Annotated[
        bool, OfferedAs("Treat places that someone left out as their last choice", advanced=False)
    ] = Field(
        default=False,
        description="Anyone may then be given a place that they did not list, unless they said that they cannot "
        "take it. Those who gave no answer get only spare seats.",
    )
    trio: Annotated[bool, OfferedAs()] = Field(
        default=False, description="For one pool: allow one team of three in a period, so that nobody need sit out."
    )


class PlanOptions(SearchOptions):
    periods: Annotated[int | None, OfferedAs()] = Field(
        default=None, ge=1, le=MAX_PERIODS, description="How many periods to plan."
    )
    mode: Annotated[ModeChoice, OfferedAs()] = Field(
        default="stable",
        description="stable: no blocking pair. rotate: no repeats. Rules come first, and may force either. "
        "fair: the most seats filled, and the luck shared. all: compare the three, and recommend one. "
        "both: compare the first two.",
    )
    from_period: Annotated[int | None, OfferedAs(metavar="I")] = Field(
        default=None,
        ge=1,
        le=MAX_PERIODS,
        description="When re-planning: keep the earlier periods, and move as few people as possible.",
    )
    title: Annotated[str | None, OfferedAs()] = Field(
        default=None, description="The rota's name, for its pages, workbook and calendars."
    )
    start: Annotated[str | None, OfferedAs(metavar="DATE")] = Field(
        default=None, description="The first day, such as 2027-03-01.", examples=["2027-03-01"]
    )
    length: Annotated[str, OfferedAs()] = Field(
        default="1 month", description='Of a period, such as "14 days" or "4 weeks".', examples=["4 weeks"]
    )
    dates: Dates | None = Field(
        default=None, description="In place of `start` and `length`: each period's first and last day."
    )
    period_names: PeriodNameList | None = Field(default=None, description="What to call each period.")

    @model_validator(mode="after")
    def _one_kind_of_dates(self) -> Self:
        if self.dates and self.model_fields_set & {"start", "length"}:
            raise ValueError('"dates" takes the place of "start" and "length"')
        return self

    @model_validator(mode="after")
    def _one_mode_to_replan(self) -> Self:
        if self.from_period and self.mode in _COMPARING:
            raise ValueError("Re-planning from a period takes one mode, stable, rotate or fair")
        return self

    def schedule(self) -> Schedule | None:
        """The dates of the periods, or None if the options give none."""
        names = self.period_names or ()
        if self.dates:
            return Schedule.of_dates(self.dates, names)
        return None if self.start is None else Schedule.parse(self.start, self.length, names)

    def search_settings(self) -> dict[str, Any]:
        """The values of the `SearchOptions`, as keyword arguments for the planner."""
        return {name: getattr(self, name) for name in SearchOptions.model_fields}

    def check_for(self, instance: Instance) -> None:
        """Refuse an option that is for the other kind of instance, so that a front end can do so before it plans."""
        if self.trio and instance.two_sided:
            raise InputError(TRIO_NEEDS_POOL)

    def run(
        self,
        instance: Instance,
        *,
        earlier: Rota | NamedMatchings = (),
        renames: Renames | None = None,
        chain: NamedMatchings | None = None,
        period_names: Sequence[str] | None = None,
        **inputs: Any,
    ) -> Rota | Comparison:
        """Plan a rota, compare several, re-plan the `earlier` one from `from_period` on, or make one of a `chain`.

        Notes and errors call the periods by their `period_names`. `inputs` are the fields of `PlanSettings`
        that are not options here, such as the rules. They go to the planner as they are.
        """
        if chain is not None:
            return rota_from_chain(instance, chain, self.periods, seed=self.seed)
        try:
            result = self._plan(instance, earlier, renames, self.search_settings() | inputs)
        except RuleConflictError as conflict:
            raise InfeasibleError(conflict.describe(period_names)) from None
        if not period_names or not instance.two_sided:
            return result
        if isinstance(result, Comparison):
            rotas: dict[str, Any] = {
                mode: _with_period_names(rota, period_names) for mode, rota in result.rotas.items()
            }
            return replace(result, **rotas)
        return _with_period_names(result, period_names)

    def _plan(
        self, instance: Instance, earlier: Rota | NamedMatchings, renames: Renames | None, settings: dict[str, Any]
    ) -> Rota | Comparison:
        earlier_periods = earlier.periods if isinstance(earlier, Rota) else len(earlier)
        periods = self.periods or earlier_periods
        mode = self._mode_for(instance)
        if mode == "both" or mode == "all":
            return _COMPARING[mode](instance, periods, **settings)
        if self.from_period:
            return replan(instance, earlier, self.from_period, mode, renames=renames, **settings)
        return plan_rota(instance, periods, mode, **settings)

    def _mode_for(self, instance: Instance) -> ModeChoice:
        """The mode to ask the planner for.

        A pool has only rotating rotas, so there is nothing to compare. Another single mode that the user named is
        passed on, so that the rota's notes can say that it was not used.
        """
        named_one_mode = self.mode in MODES and "mode" in self.model_fields_set
        return self.mode if instance.two_sided or named_one_mode else "rotate"


def _with_period_names(rota: Rota, period_names: Sequence[str]) -> Rota:
    """The rota with notes that call the periods by these names. The notes name periods only to speak of rules."""
    return with_notes(rota, period_names) if rota.rules.rules else rota
