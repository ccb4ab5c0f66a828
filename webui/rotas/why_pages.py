"""The page that says what became of a person's choices, and why they are not somewhere."""

from typing import Literal

from flask import render_template, request

from models.rotas import store as rotas
from models.rotas.requests import names_of_periods
from stablerota.rota.reports.choices import choices_of
from webui.names import known_name
from webui.rotas.drafts import explain, marks_of, planned_timetable, rebuilt, rota_or_404
from webui.rotas.grid.table import Grid, GridQuery
from webui.rotas.limits import heavy_work
from webui.rotas.routing import blueprint
from webui.schemas import Query, parse


class _WhyFields(Query):
    person: str | None = None
    ask: Literal["place", "stays"] | None = None
    place: str | None = None
    period: int | None = None


@blueprint.get("/rotas/<int:rota_id>/why")
def why(rota_id: int) -> str:
    rota = rota_or_404(rota_id)
    question = parse(_WhyFields, request.args)
    plan = rotas.draft_of(rota)
    made = rebuilt(plan)
    marks = marks_of(rota, plan)
    timetable = planned_timetable(rota, plan)
    person = question.person
    choices = []
    if person and person not in timetable.numbers:
        person = known_name(made.instance.left, person)
    if marks and person in made.instance.left.numbers and made.instance.two_sided:
        with heavy_work():
            choices = choices_of(made, person, names_of_periods(timetable.schedule, made.periods))
    # The form always sends a place and a period, but the question why someone never moves takes neither.
    place = None if question.ask == "stays" else question.place
    period = None if question.ask == "stays" else question.period
    return render_template(
        "rotas/why.html",
        rota=rota,
        made=made,
        grid=Grid(timetable, GridQuery(), marks),
        person=person,
        choices=choices,
        place=question.place and known_name(made.instance.right, question.place),
        question=question,
        answer=explain(rota, person, place, period) if person and question.ask else None,
        period=period,
    )
