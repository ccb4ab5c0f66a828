"""What the next rota takes over from the one before."""

import re
from dataclasses import replace
from datetime import timedelta

from dateutil.relativedelta import relativedelta

from models.instances.lineage import renames_between
from models.rotas import store as rotas
from models.rotas.inputs import carried_over
from models.tables.instances import StoredInstance
from models.tables.rotas import StoredRota
from stablerota.base.limits import MAX_NAME_LENGTH
from stablerota.errors import InputError
from stablerota.publishing import Schedule
from stablerota.rota import Rules
from webui.rotas.planning.form import PlanForm
from webui.rotas.planning.rule_editor import rules_in_words
from webui.service import database, service
from webui.wording import words_for

# A year such as "2027", or a span such as "2027/28". The groups are the year, the separator and the last two digits.
_YEARS = re.compile(r"\b((?:19|2[0-9])[0-9]{2})(?:([-–/])([0-9]{2})\b(?![-/]))?\b")
# Characters of a title that are left free for a number such as " (2)".
_ROOM_FOR_NUMBER = 8


def following_form(rota: StoredRota, stored: StoredInstance) -> PlanForm:
    """Fill in the form for the rota that follows this one.

    It has the same options, the rules and costs that name no period, and everything so far as history.
    """
    instance = service().instance(stored.id)
    schedule = rotas.schedule_of_rota(rota)
    with database().read() as session:
        plan = rotas.load_plan(session, rotas.draft_of(rota).id)
        carried = carried_over(plan, instance, renames_between(session, plan.instance_id, stored.id))
    options = carried.options
    rules = Rules.from_dict(carried.options["rules"])
    later = next_schedule(schedule, plan.periods) if schedule else None
    years = later.start.year - schedule.start.year if later and schedule else 0
    options |= {
        "title": next_title(rota.title, years),
        "history": [*options["history"], rota.id],
        "rules": replace(rules, rules=[rule for rule in rules.rules if rule.period is None]).to_dict(),
        # A row is a person, a place and a cost. One that has a period as well is left out.
        "costs": [row for row in options["costs"] or () if len(row) == 3],
    }
    form = PlanForm.filled(instance, options, later)
    noun = words_for(instance).place
    form.notes = [f"{rota.title} counts as history, so a {noun} that someone had in it is a repeat."]
    form.notes += [loss.describe() for loss in carried.lost_rules if loss.rule.period is None]
    dated = Rules([rule for rule in rules.rules if rule.period is not None and rule.kind != "joins"])
    form.notes += [f"Left out, as it names a period: {sentence}." for sentence in rules_in_words(dated, schedule)]
    if instance.period_lists:
        form.notes.append("Some lists are for one period only. They apply to the period with the same number.")
    return form


def next_title(title: str, years: int) -> str:
    """Move the years in a title on by `years`. If that changes nothing, give the title the next number.

    >>> [next_title(title, 1) for title in ("Doctors 2027/28", "Wards", "Wards (2)")], next_title("Spring 2027", 0)
    (['Doctors 2028/29', 'Wards (2)', 'Wards (3)'], 'Spring 2027 (2)')
    """

    def moved(match: re.Match[str]) -> str:
        year, separator, end_year = match.groups()
        if not separator:
            return str(int(year) + years)
        return f"{int(year) + years}{separator}{(int(end_year) + years) % 100:02}"

    if years and _YEARS.search(title):
        return _YEARS.sub(moved, title)
    numbered = re.fullmatch(r"(.*) \(([0-9]{1,3})\)", title, re.DOTALL)
    stem = numbered[1] if numbered else title
    number = int(numbered[2]) + 1 if numbered else 2
    return f"{stem[: MAX_NAME_LENGTH - _ROOM_FOR_NUMBER]} ({number})"


def next_schedule(schedule: Schedule, periods: int) -> Schedule | None:
    """Return the dates of the rota that follows one with this many periods, or None if it cannot have any.

    Periods of equal length go on from the last day. Periods with their own dates move on by as few whole years as
    will put them after the last day.
    """
    try:
        if not schedule.dates:
            last = schedule.period(periods).last_day
            return Schedule(last + timedelta(days=1), schedule.length, schedule.unit) if last else None
        years = relativedelta(schedule.dates[-1][1], schedule.start).years + 1
        # The last day of a month stays the last, in a leap year too.
        day = timedelta(days=1)
        shift = relativedelta(years=years)
        names = [next_title(name, years) if _YEARS.search(name) else name for name in schedule.names]
        return Schedule.of_dates([(first + shift, last + day + shift - day) for first, last in schedule.dates], names)
    except InputError:
        return None
