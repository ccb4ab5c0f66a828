"""The form for planning. Rules, costs and history travel in hidden fields, so that an error loses no upload."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from flask import flash, request
from pydantic import Field

from models.rotas.options import RotaOptions
from models.rotas.requests import schedule_in
from stablerota.errors import InputError, StablerotaError
from stablerota.formats import Source, load_json, read_costs
from stablerota.jobs.rota import SearchOptions
from stablerota.preferences.instance import Instance
from stablerota.preferences.side import Side
from stablerota.publishing import Period, Schedule, periods_of
from stablerota.publishing.timetable import alphabetical
from stablerota.rota import MAX_PERIODS, Rules
from stablerota.rota.model.costs import rows_of_costs
from stablerota.rota.reading import read_rota, read_rules
from stablerota.rota.teams.rules import worded_for_pool
from webui.errors import problems_of
from webui.mappings.uploads import TableUpload
from webui.rotas.planning.date_fields import posted_dates
from webui.rotas.planning.rule_editor import RuleEditor, rules_in_words
from webui.schemas import Query, parse

# The options that have an ordinary field each, unlike the rules, the costs and the dates.
_PLAIN_FIELDS = ("title", "periods", "mode", "from_period", *SearchOptions.model_fields)
# Characters of the note on how a file of history was read. It is flashed, and shares the cookie with other notes.
_LONGEST_NOTE = 500


class _PeriodFields(Query):
    periods: int | None = Field(default=None, ge=1, le=MAX_PERIODS)
    from_period: int | None = None


def choices_of(side: Side) -> list[tuple[str, str]]:
    """Return a side's names in alphabetical order, as the values and labels of a menu."""
    return [(side.names[number], side.names[number]) for number in alphabetical(side.names)]


def period_choices(periods: Sequence[Period]) -> list[tuple[int, str]]:
    """Return the periods as the values and labels of a menu."""
    return [(period.number, period.name) for period in periods]


@dataclass
class PlanForm:
    """The state of the form for planning. `values` has the plain options, as the API takes them."""

    instance: Instance
    values: dict[str, Any]
    schedule: Schedule | None
    rules: Rules = field(default_factory=Rules)
    costs: list[Any] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @cached_property
    def editor(self) -> RuleEditor:
        return RuleEditor(self.instance)

    @staticmethod
    def filled(instance: Instance, options: Mapping[str, Any], schedule: Schedule | None) -> "PlanForm":
        """Make a form that starts from the options of a job."""
        values = {name: options[name] for name in (*_PLAIN_FIELDS, "history") if name in options}
        rules = Rules.from_dict(options.get("rules", {}))
        return PlanForm(instance, values, schedule, rules=rules, costs=options.get("costs") or [])

    def read_post(self) -> None:
        """Take in all that can be read, and note a problem for each part that cannot."""
        steps: list[Callable[[], None]] = [
            self._read_kept,
            self._read_plain,
            self._read_dates,
            self._read_rule,
            self._read_rules_file,
            self._read_history_file,
            self._read_costs_file,
        ]
        for step in steps:
            try:
                step()
            except StablerotaError as error:
                self.problems += problems_of(error)

    def options(self) -> dict[str, Any]:
        """Return the form's contents as the options of a rota job, without the dates."""
        return self.values | {"rules": self.rules.to_dict(), "costs": self.costs}

    @property
    def periods(self) -> list[Period]:
        return periods_of(self.schedule, self.values["periods"])

    @property
    def has_short_lists(self) -> bool:
        return self.instance.left.leaves_some_out(self.instance.full_list_length)

    @property
    def sentences(self) -> list[str]:
        """The rules in words."""
        rules = self.rules if self.instance.two_sided else worded_for_pool(self.rules)
        return list(rules_in_words(rules, self.schedule))

    @property
    def kept(self) -> dict[str, str]:
        """The JSON for each of the hidden fields, whose names are these keys after "kept_"."""
        rules = self.rules.to_dict()
        return {
            "rules": json.dumps(rules["rules"]),
            "history": json.dumps(rules["history"]),
            "costs": json.dumps(self.costs),
        }

    def as_posted(self) -> list[tuple[str, str]]:
        """Return the fields to post in order to see this form again as it is now, with what its files held.

        They include the button "show", so posting them does not start planning.
        """
        gathered = {f"kept_{name}": text for name, text in self.kept.items()} | {"show": "form"}
        not_repeated = {*gathered, "groups"}
        typed = [(name, text) for name, text in request.form.items(multi=True) if name not in not_repeated]
        return [*typed, *gathered.items()]

    def _read_kept(self) -> None:
        rules, history, costs = (
            load_json(Source("the form", request.form.get(f"kept_{name}", "[]").encode()))
            for name in ("rules", "history", "costs")
        )
        self.rules = Rules.from_dict({"rules": rules, "history": history})
        # The costs are checked as the API would check them. "periods" is there only to make the options valid.
        self.costs = list(RotaOptions.parse({"periods": 1, "costs": costs}).costs or ())

    def _read_plain(self) -> None:
        self.values |= {name: request.form.get(name) or None for name in ("title", "mode")}
        self.values["history"] = request.form.getlist("history", int)
        # A box that is not ticked is not posted.
        self.values["trio"] = False
        self.values |= SearchOptions.values_from_form(request.form)
        numbers = parse(_PeriodFields, request.form)
        self.values |= numbers.model_dump(exclude={"periods"})
        if numbers.periods:
            self.values["periods"] = numbers.periods
        elif "periods" in request.form:
            raise InputError(f"Say how many periods the rota has, from 1 to {MAX_PERIODS}.")

    def _read_dates(self) -> None:
        if request.form.keys() & {"start", "dating"}:
            self.schedule = schedule_in(posted_dates())

    def _read_rule(self) -> None:
        self.rules = self.editor.applied_to(self.rules)

    def _read_rules_file(self) -> None:
        if file := TableUpload("rules_file"):
            self._add(file.take(read_rules, self.instance, periods=self.periods))

    def _read_history_file(self) -> None:
        if file := TableUpload("history_file"):
            earlier = file.take(read_rota, self.instance, leavers=True)
            self._add(Rules(history=earlier.matchings))
            flash(earlier.note[:_LONGEST_NOTE], "warning")

    def _read_costs_file(self) -> None:
        if file := TableUpload("costs_file"):
            self.costs = rows_of_costs(file.take(read_costs, self.instance, periods=self.periods))

    def _add(self, more: Rules) -> None:
        distinct_rules = tuple(dict.fromkeys((*self.rules.rules, *more.rules)))
        self.rules = Rules(distinct_rules, history=(*self.rules.history, *more.history))
