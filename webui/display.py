"""How numbers, times and ranks are written in pages, and what else every template can use."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from importlib.metadata import version
from typing import NamedTuple
from urllib.parse import urlencode

from flask import Flask, g, request, url_for

from models.accounts.sharing import Shareable
from models.accounts.users import list_users
from models.tables.base import utc_now
from models.tables.jobs import Job
from stablerota.chains.solution import AIMS
from stablerota.chains.wording import ESTIMATES_IN_FULL
from webui.access import may_change, may_see, reads_rotas, viewer
from webui.addresses import links_reach_others, public_address
from webui.service import database
from webui.wording import places_heading, words_for

# Ranks are coloured in bands. These are the best rank of each band, and its label in the legend.
_RANK_BANDS = ((1, "1st"), (2, "2nd"), (3, "3rd–4th"), (5, "5th–9th"), (10, "10th or lower"))
_SECONDS_A_DAY = 86_400
_TIME_UNITS = (("year", 365 * _SECONDS_A_DAY), ("day", _SECONDS_A_DAY), ("hour", 3600), ("minute", 60), ("second", 1))
# A moment within this many seconds is "just now".
_JUST_NOW_SECONDS = 120
# A moment longer ago than this many seconds is shown as a date.
_RECENT_SECONDS = 14 * _SECONDS_A_DAY
# From this size on, a number has too many digits to read and is written as a power of ten.
_NUMBERS_IN_FULL = 10**18
_JOB_TITLES = {"solve": "Disjoint matchings", "count": "Count of chains", "enumerate": "List of chains"}
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


class _NavigationLink(NamedTuple):
    label: str
    address: str
    is_current: bool


def install_display(app: Flask) -> None:
    """Give every template the filters and functions of this module."""
    app.jinja_env.lstrip_blocks = True
    filters = (number, estimate, counted, ordinal, duration, ago, rank_class, in_sentence, first_sentences, job_title)
    app.jinja_env.filters.update({function.__name__: function for function in filters})
    app.jinja_env.globals.update(
        aims=AIMS,
        here=here,
        owner_name=_owner_name,
        job_crumbs=_job_crumbs,
        navigation=_navigation,
        may_change=may_change,
        may_see=may_see,
        links_reach_others=links_reach_others,
        public_address=public_address,
        rank_bands=_RANK_BANDS,
        words_for=words_for,
        places_heading=places_heading,
        version=version("stablerota"),
    )


def number(value: int | str) -> str:
    """Write a whole number or a string of digits in full, or as a power of ten if it is too long to read."""
    exact = Decimal(value)
    if abs(exact) < _NUMBERS_IN_FULL:
        return f"{exact:,}"
    return _power_of_ten(exact, decimals=2)


def estimate(value: int | str) -> str:
    """Write an estimate. It has two significant digits, and a long row of zeros would suggest more."""
    if Decimal(value) < ESTIMATES_IN_FULL:
        return number(value)
    return _power_of_ten(Decimal(value), decimals=1)


def _power_of_ten(value: Decimal, decimals: int) -> str:
    digits, _, power = f"{value:.{decimals}e}".partition("e+")
    return f"{digits} × 10{power.translate(_SUPERSCRIPTS)}"


def counted(count: int | str, singular: str, plural: str | None = None) -> str:
    """Write a number with its noun, as in "1 chain" or "2 chains"."""
    if Decimal(count) == 1:
        return f"{number(count)} {singular}"
    return f"{number(count)} {plural or singular + 's'}"


def ordinal(rank: int) -> str:
    """Write a rank as "1st", "2nd" and so on."""
    if rank % 100 in (11, 12, 13):
        return f"{rank:,}th"
    ending = {1: "st", 2: "nd", 3: "rd"}.get(rank % 10, "th")
    return f"{rank:,}{ending}"


def duration(seconds: float) -> str:
    """Write a length of time in the largest unit that fits into it twice."""
    for unit, unit_seconds in _TIME_UNITS:
        if seconds >= 2 * unit_seconds:
            return counted(round(seconds / unit_seconds), unit)
    return counted(max(round(seconds), 1), "second")


def ago(moment: datetime) -> str:
    """Say how long ago a moment was, or give its date if it is not recent."""
    seconds = (utc_now() - moment).total_seconds()
    if seconds < _JUST_NOW_SECONDS:
        return "just now"
    if seconds < _RECENT_SECONDS:
        return f"{duration(seconds)} ago"
    return f"{moment.day} {moment:%b %Y}"


def rank_class(rank: int | None) -> str:
    """Return the CSS class that colours a rank, or nothing if there is no rank."""
    if not rank:
        return ""
    band_starts = [best_rank for best_rank, _ in _RANK_BANDS]
    return f"rank-{bisect_right(band_starts, rank)}"


def in_sentence(label: str) -> str:
    """Write a side's label for the middle of a sentence: "Wards" becomes "wards", but "GPs" stays."""
    return label.lower() if label[1:].islower() else label


def first_sentences(sentences: Sequence[str], most: int) -> list[str]:
    """Keep the first `most` sentences, and add one that counts the rest if there are more."""
    if len(sentences) <= most:
        return list(sentences)
    return [*sentences[:most], f"And {number(len(sentences) - most)} more."]


def job_title(job: Job) -> str:
    """Name a job after what it does, with its id. Pages call a job a "run"."""
    options = job.options
    if job.kind == "solve" and "size" in options:
        return f"Matchings with small overlaps #{job.id}"
    if "check" in options:
        return f"Check of a rota #{job.id}"
    if job.kind != "rota":
        return f"{_JOB_TITLES[job.kind]} #{job.id}"
    # A re-plan records under "seen" the title that its rota had when the job was started.
    title = options["seen"].get("title") if "seen" in options else options.get("title")
    action = "re-plan" if "rota" in options else "plan"
    return f"{title or job.instance.name}: {action} #{job.id}"


def here(**changes: object) -> str:
    """Return this page's address with some parameters changed. A value of None removes its parameter."""
    kept = [(name, value) for name, value in request.args.items(multi=True) if name not in changes and value]
    changed = [(name, str(value)) for name, value in changes.items() if value is not None]
    query = urlencode(kept + changed)
    return f"{request.script_root}{request.path}?{query}".removesuffix("?")


def _owner_name(item: Shareable) -> str | None:
    """Return the name of an item's owner, or None if it predates accounts or its owner was removed."""
    if "owner_names" not in g:
        with database().read() as session:
            g.owner_names = {user.id: user.name for user in list_users(session)}
    name: str | None = g.owner_names.get(item.owner_id)
    return name


def _job_crumbs(job: Job) -> list[tuple[str, str | None]]:
    """Return the breadcrumbs above a job. The instance is a link only for those who may open it."""
    address = url_for("instances.show", instance_id=job.instance_id) if may_see(job.instance) else None
    return [("Runs", url_for("jobs.index")), (job.instance.name, address)]


def _navigation() -> list[_NavigationLink]:
    """Return a link to each section of the site that the viewer may use."""
    who = viewer()
    # Each row is a label, an endpoint, the prefixes of the section's blueprints, and whether to show the link.
    sections = [
        ("Rotas", "rotas.index", ("rota",), reads_rotas()),
        ("Polls", "polls.index", ("polls",), who.may_plan),
        ("Preferences", "instances.index", ("instance", "start"), True),
        ("Runs", "jobs.index", ("jobs", "chains"), True),
        ("Admin", "admin.index", ("admin",), who.is_admin),
        ("Account", "account.show", ("account",), who.id is not None),
        ("Help", "help.tutorial", ("help",), True),
    ]
    current_blueprint = request.blueprint or ""
    return [
        _NavigationLink(label, url_for(endpoint), is_current=current_blueprint.startswith(prefixes))
        for label, endpoint, prefixes, is_shown in sections
        if is_shown
    ]
