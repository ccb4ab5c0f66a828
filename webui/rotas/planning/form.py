"""The form for planning. Rules, costs and history travel in hidden fields, so that an error loses no upload."""

import json
from collections.abc import Callable, Mapping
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
from stablerota.rota.teams.rules import of_partners
from webui.errors import problems_of
from webui.mappings.uploads import TableUpload
from webui.rotas.planning.date_fields import posted_dates
from webui.rotas.planning.rule_editor import RuleEditor, rules_in_words
from webui.schemas import Query, parse

_PLAIN_FIELDS = ("title", "periods", "mode", "from_period", *SearchOptions.model_fields)


class _Numbers(Query):
    periods: int | None = Field(default=None, ge=1, le=MAX_PERIODS)
    from_period: int | None = None


def choices_of(side: Side) -> list[tuple[str, str]]:
    return [(side.names[number], side.names[number]) for number in alphabetical(side.names)]


@dataclass
class PlanForm:
    """`values` has the plain options as the API takes them; the rest is what the form has gathered."""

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
        values = {name: options[name] for name in (*_PLAIN_FIELDS, "history") if name in options}
        return PlanForm(
            instance, values, schedule, Rules.from_dict(options.get("rules", {})), options.get("costs") or []
        )

    def read_post(self) -> None:
        """Take in all that can be read, and note a problem for each part that cannot."""
        steps: list[Callable[[], None]] = [self._read_kept, self._read_plain, self._read_dates, self._read_rule]
        for step in [*steps, self._read_rules_file, self._read_history_file, self._read_costs_file]:
            try:
                step()
            except StablerotaError as error:
                self.problems += problems_of(error)

    def options(self) -> dict[str, Any]:
        return self.values | {"rules": self.rules.to_dict(), "costs": self.costs}

    @property
    def periods(self) -> list[Period]:
        return periods_of(self.schedule, self.values["periods"])

    @property
    def has_short_lists(self) -> bool:
        people = self.instance.left
        choices = len(self.instance.right) if self.instance.two_sided else len(people) - 1
        return people.leaves_some_out(choices)

    @property
    def sentences(self) -> list[str]:
        return list(rules_in_words(self.rules if self.instance.two_sided else of_partners(self.rules), self.schedule))

    @property
    def kept(self) -> dict[str, str]:
        rules = self.rules.to_dict()
        return {
            "rules": json.dumps(rules["rules"]),
            "history": json.dumps(rules["history"]),
            "costs": json.dumps(self.costs),
        }

    def as_posted(self) -> list[tuple[str, str]]:
        """Fields that bring the form back as it is now, with what its files held, and do not start planning."""
        gathered = {f"kept_{name}": text for name, text in self.kept.items()} | {"show": "form"}
        typed = request.form.items(multi=True)
        return [*((name, text) for name, text in typed if name not in {*gathered, "groups"}), *gathered.items()]

    def _read_kept(self) -> None:
        rules, history, costs = (
            load_json(Source("the form", request.form.get(f"kept_{name}", "[]").encode()))
            for name in ("rules", "history", "costs")
        )
        self.rules = Rules.from_dict({"rules": rules, "history": history})
        self.costs = list(RotaOptions.parse({"periods": 1, "costs": costs}).costs or ())

    def _read_plain(self) -> None:
        self.values |= {name: request.form.get(name) or None for name in ("title", "mode")}
        self.values["history"] = request.form.getlist("history", int)
        self.values |= {"trio": False} | SearchOptions.typed(request.form)
        numbers = parse(_Numbers, request.form)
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
            flash(earlier.note[:500], "warning")

    def _read_costs_file(self) -> None:
        if file := TableUpload("costs_file"):
            self.costs = rows_of_costs(file.take(read_costs, self.instance, periods=self.periods))

    def _add(self, more: Rules) -> None:
        self.rules = Rules(tuple(dict.fromkeys((*self.rules.rules, *more.rules))), (*self.rules.history, *more.history))
